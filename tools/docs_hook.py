"""For MkDocs: the docstrings name things by Sphinx's roles, which Markdown does not know."""

import re
from typing import Any


def on_page_content(html: str, **_: Any) -> str:
    return re.sub(r":(?:class|func|meth|mod):<code>[~.]?", "<code>", html)
