"""The sheet of an xlsx workbook that holds a table, as its user sees it."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple, TypeAlias
from xml.etree import ElementTree

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, wording
from fastmaint._core.extras import install_hint
from fastmaint._core.quiet import quietly
from fastmaint._core.types import Indices
from fastmaint.errors import InputError, LimitError
from fastmaint.io.notes import doubt, quoted
from fastmaint.io.tables.headers import TITLE_ROWS, Header, Score, find_header, is_figure

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^<>]*?ref=[\"']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


Corners: TypeAlias = tuple[int, int, int, int]
"""The left, the top, the right and the bottom of a range, from 1."""


def excel() -> Any:
    """Return openpyxl."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"xlsx files need {install_hint('excel', 'openpyxl')}, or save as CSV"
        ) from None
    return openpyxl


class Sheet:
    """The rows of a sheet that are not blank. Cells are text, or the workbook's own values."""

    def __init__(self, rows: Iterable[Sequence[Any]]) -> None:
        self.rows: list[list[Any]] = []
        lines, size = [], 0
        for line, values in enumerate(rows, 1):
            size += len(values) + 1
            if line > limits.SHEET_ROWS:  # openpyxl yields every row of a gap
                raise LimitError(
                    f"a sheet goes on past row {limits.SHEET_ROWS:,}, the last of xlsx"
                )
            if size > limits.FILE_CELLS:
                raise LimitError(f"a sheet has over {limits.FILE_CELLS:,} cells: save it as CSV")
            cells = list(map(_cleaned, values))
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                self.rows.append(cells)
                lines.append(line)
        self.lines = np.array(lines, np.intp)
        self.widths = np.array(list(map(len, self.rows)), np.intp)

    def row(self, row: int) -> list[Any]:
        """Return the cells of one row."""
        return self.rows[row]

    def column(self, column: int, rows: Indices) -> list[Any]:
        """Return one cell of each of these rows."""
        chosen = (self.rows[row] for row in rows.tolist())
        return [cells[column] if column < len(cells) else "" for cells in chosen]

    def fill_merged(self, ranges: Iterable[Corners], header: Header) -> int:
        """Give each merged cell's value to all that it covers below the header; return how many.

        Text is only passed down. Across a row it is a heading or a remark.
        """
        filled = work = 0
        for left, top, last, bottom in ranges:
            first, end = np.searchsorted(self.lines, [top, bottom + 1]).tolist()
            if not header.row < first < end or self.lines[first] != top or left > header.width:
                continue
            (value,) = self.column(left - 1, np.array([first]))
            right = min(last, header.width) if is_figure(value) else left
            work += (end - first) * right
            if work > limits.FILE_CELLS:
                raise LimitError(f"merged ranges cover over {limits.FILE_CELLS:,} cells")
            for cells in self.rows[first:end]:
                cells += [""] * (right - len(cells))
                cells[left - 1 : right] = [value] * (right - left + 1)
            if value != "":
                filled += (end - first) * (right - left + 1) - 1
        return filled


class ChosenSheet(NamedTuple):
    """A sheet, its name, the date that its day numbers count from, and what is to be said of it."""

    sheet: Sheet
    name: str
    epoch: datetime
    notes: list[str]


def _cleaned(cell: Any) -> Any:
    if not isinstance(cell, str):
        return "" if cell is None else cell
    cell = cell.strip()
    is_forced_text = cell.startswith('="') and cell.endswith('"')
    return cell[2:-1] if is_forced_text else cell


def _xml_of(archive: zipfile.ZipFile, name: str) -> bytes:
    """Return a sheet's XML. openpyxl does not give the merged cells of a sheet that it streams."""
    (book,) = [
        link.attrib["Target"].lstrip("/")
        for link in ElementTree.fromstring(archive.read("_rels/.rels"))
        if link.attrib["Type"].endswith("/officeDocument")
    ]
    folder, file = posixpath.split(book)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{file}.rels")))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    sheets = ElementTree.fromstring(archive.read(book)).findall("{*}sheets/{*}sheet")
    (attributes,) = [sheet.attrib for sheet in sheets if sheet.attrib["name"] == name]
    (target,) = [targets[value] for label, value in attributes.items() if label.endswith("}id")]
    return archive.read(posixpath.normpath(posixpath.join(folder, target)).lstrip("/"))


def _saved_values(page: Any, formulas: Any) -> Iterator[list[Any]]:
    """Yield each row. A formula that was never calculated must not pass for an empty cell."""
    formulas.reset_dimensions()
    for cells, written in zip(page.rows, formulas.values, strict=True):
        yield [
            # A saved result of "" comes without a value, but is marked as text.
            formula if cell.value is None and cell.data_type != "str" else cell.value
            for cell, formula in zip(cells, written, strict=True)
        ]


def _choose(book: Any, score: Score) -> tuple[str, list[str]]:
    headers = {}
    for page in book.worksheets:
        rows = islice(page.values, limits.SHEET_ROWS)
        filled = (row for row in rows if any(cell is not None for cell in row))
        headers[page.title] = find_header(Sheet(islice(filled, TITLE_ROWS + 1)), score)
    return best_sheet(
        headers, [own.title for own in book.worksheets if own.sheet_state == "visible"]
    )


def best_sheet(headers: dict[str, Header], visible: list[str]) -> tuple[str, list[str]]:
    """Return the name of the sheet that fits best, and any warnings."""
    with_data = [name for name in visible if headers[name].score and headers[name].has_data]
    names = with_data or [*visible, *(name for name in headers if name not in visible)]
    top = max(headers[name].score for name in names)
    best = [name for name in names if headers[name].score == top]
    if len(best) > 1 and top:
        raise InputError(f"several sheets fit ({', '.join(best)}): choose one with --sheet")
    notes = []
    if best[0] not in visible:
        notes.append(doubt(f"the sheet {best[0]!r} is hidden, but no other fits; see --sheet"))
    others = [name for name in with_data if name != best[0]]
    if others:
        notes.append(doubt(f"the sheet {best[0]!r} was read, not {quoted(others)}; see --sheet"))
    return best[0], notes


def _read(data: bytes, score: Score, name: str | None) -> ChosenSheet:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(item.file_size for item in archive.infolist()) > limits.FILE_BYTES:
        raise LimitError(f"it unpacks to over {limits.FILE_BYTES >> 20} MiB: save it as CSV")
    book = excel().load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for page in book.worksheets:
        page.reset_dimensions()  # some programs write a wrong size, which would drop rows
    notes: list[str] = []
    if name is None:
        name, notes = _choose(book, score)
    page = book[checks.choice("sheet", name, [page.title for page in book.worksheets])]
    xml = _xml_of(archive, name)
    if _FORMULA.search(xml):
        formulas = excel().load_workbook(io.BytesIO(data), read_only=True)[name]
        sheet = Sheet(_saved_values(page, formulas))
    else:
        sheet = Sheet(page.values)
    ranges = [excel().utils.range_boundaries(text.decode()) for text in _MERGED.findall(xml)]
    return with_merged_cells(ChosenSheet(sheet, name, book.epoch, notes), ranges, score)


def with_merged_cells(chosen: ChosenSheet, ranges: Iterable[Corners], score: Score) -> ChosenSheet:
    """Fill the cells that these ranges cover, and say so."""
    if filled := chosen.sheet.fill_merged(ranges, find_header(chosen.sheet, score)):
        more = wording.counted(filled, "more cell")
        chosen.notes.append(f"Merged cells gave their value to {more}.")
    return chosen


def read_workbook(data: bytes, score: Score, name: str | None) -> ChosenSheet:
    """Return the sheet of this name, or else the visible one whose header reads best."""
    excel()
    try:
        with quietly():  # it warns about styles, which are not read
            return _read(data, score, name)
    except InputError:
        raise
    except Exception as error:  # the reader has no exception of its own for a damaged file
        raise InputError(f"not a readable xlsx workbook: {error}") from None
