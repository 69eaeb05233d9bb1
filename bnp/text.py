"""Users' text on a terminal, where it must not act."""

import re

ERASE_LINE = "\r\x1b[K"

# Control characters, line separators, and the marks that reverse the direction of text.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """The text on one line, with what a terminal would obey spelled out instead."""
    return _ACTIVE.sub(lambda match: ascii(match[0])[1:-1], text)
