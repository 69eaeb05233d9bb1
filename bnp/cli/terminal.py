"""What a command shows: complaints, tables, and its exit status."""

import re
import sys
import unicodedata
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bnp.text import printable

if TYPE_CHECKING:
    from bnp.problem import Cell, Table

ANSWERED, CHECK_FAILED, BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 0, 1, 2, 130, 141

_NUMERIC = re.compile(r"[-+]?[\d:.]*( %)?")


def complain(message: str) -> None:
    print(f"bnp: error: {printable(message)}", file=sys.stderr)


def table_lines(table: "Table") -> Iterator[str]:
    """The table in aligned columns, with the leading cells of each group shown once."""
    rows = [[_text(cell) for cell in row] for row in table.rows]
    for index in range(1, len(rows)):
        if table.rows[index][: table.grouped] == table.rows[index - 1][: table.grouped]:
            rows[index][: table.grouped] = [""] * table.grouped
    columns = list(zip(table.header, *rows, strict=True))
    widths = [max(map(_width, column)) for column in columns]
    numeric = [all(map(_NUMERIC.fullmatch, column[1:])) for column in columns]
    for row in table.header, ["-" * width for width in widths], *rows:
        cells = []
        for text, width, to_the_right in zip(row, widths, numeric, strict=True):
            padding = " " * (width - _width(text))
            cells.append(padding + text if to_the_right else text + padding)
        yield "  ".join(cells).rstrip()


def _text(cell: "Cell") -> str:
    if isinstance(cell, float):
        return f"{cell:.10g}"
    return "" if cell is None else printable(str(cell))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in visible)
