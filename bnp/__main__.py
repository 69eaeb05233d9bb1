"""``python -m bnp`` is the ``bnp`` command."""

import sys

from bnp.cli import main

sys.exit(main())
