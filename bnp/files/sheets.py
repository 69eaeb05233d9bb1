"""The grids of cells in a CSV file or a workbook, before any header is looked for."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from bnp.clock import DAY, format_clock, plain
from bnp.errors import InputError
from bnp.files.documents import Document
from bnp.problem import Cell

MAX_ROWS = 500_000
MAX_COLUMNS = 500
MAX_UNPACKED_BYTES = 128 * 2**20

_DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as rows: a worksheet, or text split at one delimiter."""

    origin: str
    rows: Iterator[tuple[int, list[Cell]]]
    """The rows that are not empty, with their numbers. Text is trimmed; an empty cell is None."""
    delimiter: str | None = None


def sheets(document: Document) -> list[Sheet]:
    """The visible worksheets of a workbook, or text split at each delimiter that it may have."""
    if document.is_workbook:
        return _worksheets(document)
    origin, text = str(document.path), document.text
    declared = _DECLARED_DELIMITER.match(text)
    delimiters = declared[1] if declared and declared[1] != '"' else _DELIMITERS
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    return [Sheet(origin, _numbered(origin, _split(origin, text, it)), it) for it in delimiters]


def _numbered(origin: str, rows: Iterable[list[Any]]) -> Iterator[tuple[int, list[Cell]]]:
    filled = 0
    for number, row in enumerate(rows, 1):
        cells = [_trimmed(it) or None if isinstance(it, str) else it for it in row]
        if any(cell is not None for cell in cells):
            filled += 1
            yield number, cells
        # A worksheet has 2**20 rows, and a formatted one may list them all, though empty.
        if filled > MAX_ROWS or number > 2**20:
            raise InputError(f"{origin}: the table has more than {MAX_ROWS:,} rows")


def _trimmed(text: str) -> str:
    return text.strip().strip("\u200b\ufeff").strip()


def _split(origin: str, text: str, delimiter: str) -> Iterator[list[str]]:
    # Strict parsing finds a quote that is never closed, which would swallow the rows after it.
    # It also objects to spaces after a closing quote, so these go first.
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    lines = (padding.sub('"', line) for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{origin}: line {line}: check the quotation marks ({error})") from None


def _worksheets(document: Document) -> list[Sheet]:
    import openpyxl

    file = io.BytesIO(document.content)
    try:
        # The zip reader never unpacks more than the size that an entry declares.
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except Exception as error:  # A damaged workbook raises nearly anything.
        raise document.error(f"cannot be read as an xlsx workbook: {error}") from None
    found = []
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            origin = f"{document.path}, sheet {sheet.title!r}"
            found.append(Sheet(origin, _numbered(origin, _cells(origin, sheet, book.epoch))))
    return found


def _cells(origin: str, sheet: Any, epoch: datetime.datetime) -> Iterator[list[Cell]]:
    # Some programs declare a smaller sheet than they write.
    sheet.reset_dimensions()
    rows = sheet.iter_rows()
    try:
        while True:
            with warnings.catch_warnings(action="ignore"):
                row = next(rows, None)
            if row is None:
                return
            yield [_value(cell, epoch) for cell in row[:MAX_COLUMNS]]
    except Exception as error:
        raise InputError(f"{origin}: the sheet is damaged: {error}") from None


def _value(cell: Any, epoch: datetime.datetime) -> Cell:
    """A number stays a number. Anything else becomes the text that the spreadsheet shows."""
    value = cell.value
    if value is None:
        return None
    if isinstance(value, str):
        return re.sub(r"_x(00[0-9A-F]{2})_", lambda code: chr(int(code[1], 16)), value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
            return str(value).zfill(len(cell.number_format))
        return plain(value)
    if isinstance(value, datetime.datetime) and value.year <= 1904:
        # A time of 24:00 or later is stored as one of the first days of the calendar.
        from openpyxl.utils.datetime import to_excel

        return format_clock(to_excel(value, epoch) * DAY)
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta(0):
        return format_clock(value.total_seconds() / 60)
    return str(value)
