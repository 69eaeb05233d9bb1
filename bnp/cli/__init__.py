"""The ``bnp`` command."""

import gc
import io
import os
import sys
from collections.abc import Sequence

from bnp.cli.parser import build_parser
from bnp.cli.terminal import BAD_INPUT, BROKEN_PIPE, INTERRUPTED, complain
from bnp.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    # Imports and instances are many objects that stay; searching them for cycles is wasted time.
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # An id that the terminal's encoding lacks must not cost the user the answer.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = vars(build_parser(arguments).parse_args(arguments))
        # Imported only now, so that --help and a mistyped flag answer at once.
        from bnp.cli.commands import COMMANDS

        status = COMMANDS[options.pop("command")](**options)
        sys.stdout.flush()
    except InputError as error:
        complain(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    return status
