"""Tables that show themselves as text and as HTML."""

import html
from collections.abc import Iterator, Sequence
from typing import NamedTuple

MAX_ROWS = 60
"""A longer table shows its first and its last rows."""
PADDING = "padding: 0.2em 0.6em"


class Table(NamedTuple):
    """Its cells are text, numbers or None. Without rows it is only its caption."""

    caption: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str | float | None]] = ()

    def cells(self) -> list[list[str]]:
        rows, half = list(self.rows), MAX_ROWS // 2
        if len(rows) > MAX_ROWS:
            rows[half:-half] = [["..."] * len(self.header)]
        return [[text(cell) for cell in row] for row in [self.header, *rows]]

    def numeric(self) -> list[bool]:
        columns = zip(*self.rows, strict=True)
        return [not any(isinstance(cell, str) for cell in column) for column in columns]

    def lines(self) -> Iterator[str]:
        yield text(self.caption)
        if self.rows:
            cells, numeric = self.cells(), self.numeric()
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            for row in cells:
                layout = zip(row, widths, numeric, strict=True)
                padded = (it.rjust(n) if right else it.ljust(n) for it, n, right in layout)
                yield f"  {'  '.join(padded)}".rstrip()

    def markup(self) -> Iterator[str]:
        yield f"<p><b>{html.escape(text(self.caption))}</b></p>"
        if self.rows:
            sides = ["right" if numeric else "left" for numeric in self.numeric()]
            yield "<table>"
            for place, row in enumerate(self.cells()):
                tag = "td" if place else "th"
                cells = (
                    f'<{tag} style="text-align: {side}; {PADDING}">{html.escape(cell)}</{tag}>'
                    for cell, side in zip(row, sides, strict=True)
                )
                yield f"<tr>{''.join(cells)}</tr>"
            yield "</table>"


class Shown:
    """Gives a class with tables its two ways to be displayed."""

    def _tables(self) -> list[Table]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(line for table in self._tables() for line in table.lines())

    def _repr_html_(self) -> str:
        return "\n".join(line for table in self._tables() for line in table.markup())


def text(value: object) -> str:
    """A number without its rounding noise, or anything else in characters that only print."""
    if isinstance(value, float):
        return f"{round(value, 4) + 0.0:.10g}"
    spelled = "" if value is None else str(value)
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in spelled)
