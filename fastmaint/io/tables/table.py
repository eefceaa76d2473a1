"""A table as people save it, in CSV of any dialect or in xlsx, to be read column by column."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import compress, count
from pathlib import Path
from typing import Any

import numpy as np

from fastmaint._core import checks, threads, wording
from fastmaint._core.titles import key
from fastmaint._core.types import Array, Indices
from fastmaint.errors import InputError
from fastmaint.io import files
from fastmaint.io.cells.dates import EPOCH
from fastmaint.io.cells.numbers import NumberStyle
from fastmaint.io.keywords import within
from fastmaint.io.notes import lines_named, quoted, shortened
from fastmaint.io.tables.delimited import has_row_names, read_text
from fastmaint.io.tables.headers import Grid, Score, find_header
from fastmaint.io.tables.splitter import Cells
from fastmaint.io.tables.workbooks import read_workbook

CHUNK = 2**16
"""Cells of a column that are text at one time, so that memory follows the arrays alone."""

DITTOS = frozenset(['"', "''", "\u3003", "\u201d", "\u201c", '-"-', "ditto", "Ditto"])
_ODD_SIGNS = "# ", "```", "total", "sum"
_ODD_ROW = re.compile(r"(# |```)|\W*+(?:totals?|sum|sub\W?total|grand\W+total)\W*$", re.I)
"""The first cell of a comment, or of a row of totals."""

TOO_WIDE, TOO_NARROW, TOTALS = 1, 2, 3


@dataclass
class Table:
    """The rows below a header. They count from 0, and `lines` has their places in the file."""

    path: Path
    header: list[str]
    grid: Grid
    rows: Indices
    delimiter: str
    notes: list[str]
    sheet: str | None = None
    epoch: datetime = EPOCH
    flaws: Indices = field(init=False)
    """For each row 0, or why it cannot be read."""

    def __len__(self) -> int:
        return self.rows.size

    @cached_property
    def lines(self) -> Indices:
        """Each row's line in the file."""
        return self.grid.lines[self.rows]

    def cells(self, column: int, part: slice = slice(None)) -> list[Any]:
        """Return some cells of a column, as they are written."""
        return self.grid.column(column, self.rows[part])

    def cell(self, column: int, row: int) -> Any:
        """Return one cell, as it is written."""
        return self.cells(column, slice(row, row + 1))[0]

    def chunks(self, column: int) -> Iterator[list[Any]]:
        """Yield a column piece by piece. A ditto mark stands for the cell above it."""
        above: Any = None
        for part in threads.slices(len(self), CHUNK):
            cells = self.cells(column, part)
            if not DITTOS.isdisjoint(cells):
                note = f"Ditto marks under {shortened(self.header[column])} repeat the cell above."
                if note not in self.notes:
                    self.notes.append(note)
                for i, cell in enumerate(cells):
                    above = cells[i] = above if cell in DITTOS and above is not None else cell
            above = cells[-1]
            yield cells

    def coded(self, column: int) -> tuple[Indices, list[Any]]:
        """Return a column's distinct cells in their order, after each row's index among them."""
        known: dict[Any, int] = {}
        codes = []
        for cells in self.chunks(column):
            for cell in dict.fromkeys(cells):
                known.setdefault(cell, len(known))
            codes.append(np.fromiter(map(known.__getitem__, cells), np.intp, len(cells)))
        return np.concatenate(codes), list(known)

    def number_style(self, columns: Iterable[int], decimal: str | None) -> NumberStyle:
        """Return the decimal mark that these columns show together."""
        is_plain = isinstance(self.grid, Cells) and not self.grid.may_hold_commas
        if is_plain and self.delimiter == "," and decimal is None:
            return NumberStyle(".", self.delimiter)
        chunks = (cells for column in columns for cells in self.chunks(column))
        return NumberStyle.of(chunks, self.delimiter, decimal)

    def numbers(
        self, column: int, style: NumberStyle, blanks: Collection[str] = ()
    ) -> Iterator[tuple[Array, dict[int, str]]]:
        """Yield a column's numbers piece by piece, each with its bad cells' causes by row."""
        if isinstance(self.grid, Cells):
            plain = self.grid.numbers(column, self.rows, ord(style.plain_mark))
            if plain is not None:
                yield plain, {}
                return
        for start, cells in zip(count(0, CHUNK), self.chunks(column), strict=False):
            values, causes = style.read_all(cells, blanks)
            yield values, {start + row: cause for row, cause in causes.items()}

    def flaw(self, row: int) -> str:
        """Say why a row cannot be read."""
        if self.flaws[row] == TOTALS:
            return "this looks like a row of totals; remove it"
        if self.flaws[row] == TOO_NARROW:
            return "a cell is missing, and spaces do not tell which; write * for an open end"
        remedy = f"put quotes round any that holds {self.delimiter!r}"
        if not self.delimiter:
            remedy = "give each column a title"
        elif self.delimiter == "," and len(self.header) == 1:
            remedy = "for decimal commas, say --decimal comma"
        return f"there are more cells than the header's {len(self.header)}; {remedy}"

    def account(self, roles: Mapping[int, str], others: str) -> str:
        """Say which column served as what. `others` is what became of the rest."""
        place = self.path.name if self.sheet is None else f"{self.path.name}, sheet {self.sheet!r}"
        served = [f"{shortened(self.header[i])} as {role}" for i, role in sorted(roles.items())]
        rest = [title for i, title in enumerate(self.header) if i not in roles and title]
        text = f"{place}: {wording.counted(len(self), 'row')}, with {', '.join(served)}."
        return f"{text} {others}: {quoted(rest)}." if rest else text


def _sort_out_rows(table: Table) -> None:
    """Drop comments and repeated headers, and mark the rows that cannot be read."""
    width, titles = len(table.header), [key(title) for title in table.header]
    widths = table.grid.widths[table.rows]
    table.flaws = np.where(widths > width, TOO_WIDE, 0)
    if table.delimiter == " ":
        table.flaws[widths < width] = TOO_NARROW
    skipped = []
    lead = next((i for i, title in enumerate(table.header) if title), 0)
    suspects = np.arange(len(table))
    if isinstance(table.grid, Cells) and not lead and not table.header[0][:1].isdigit():
        suspects = suspects[~table.grid.starts_with_digit(table.rows)]
    for part in threads.slices(suspects.size, CHUNK):
        rows = suspects[part]
        firsts = list(map(str, table.grid.column(0, table.rows[rows])))
        text = "\n".join(firsts).lower()  # far quicker than matching each cell
        odd = map(_ODD_ROW.match, firsts) if any(sign in text for sign in _ODD_SIGNS) else ()
        for row, cell in compress(zip(rows, firsts, strict=True), odd):
            if not cell.startswith(("# ", "```")):
                table.flaws[row] = TOTALS
            elif widths[row] == 1:
                skipped.append(row)
        leads = table.grid.column(lead, table.rows[rows]) if lead else firsts
        if table.header[lead] in leads:
            for row in compress(rows, (cell == table.header[lead] for cell in leads)):
                if list(map(key, table.grid.row(table.rows[row])[:width])) == titles:
                    skipped.append(row)
    if widths.size and widths[-1] == 1 and table.grid.row(table.rows[-1]) == ['"']:
        last = table.grid.lines[table.rows[-1]]
        table.notes.append(f"Line {last} holds only a quote, and was skipped.")
        table.rows, table.flaws = table.rows[:-1], table.flaws[:-1]
    if skipped:
        lines = lines_named(table.grid.lines[table.rows[sorted(skipped)]])
        table.notes.append(f"Skipped as a comment or a repeat of the header: {lines}.")
        table.rows, table.flaws = np.delete(table.rows, skipped), np.delete(table.flaws, skipped)


def _table(
    path: Path,
    data: bytes,
    score: Score,
    encoding: str | None,
    sheet: str | None,
    decimal: str | None,
) -> Table:
    grid: Grid
    epoch, delimiter = EPOCH, ""
    if data.startswith(b"PK\x03\x04"):
        grid, sheet, epoch, notes = within(path, read_workbook, data, score, sheet)
    else:
        text, notes = files.decoded(data, path, encoding)
        cells, delimiter = within(path, read_text, text, score, decimal)
        grid, sheet = cells, None
        if cells.joined_lines:
            lines = lines_named(dict.fromkeys(cells.joined_lines))
            notes.append(f"A quoted cell runs over more than one line at {lines}.")
    if not len(grid.lines):
        raise InputError(f"{path} is empty")
    header = within(path, find_header, grid, score)
    if header.row < 0:
        titles = [f"column {i + 1}" for i in range(header.width)]
        notes.append(f"{path.name} has no header, so its columns go by their numbers.")
    else:
        titles = [" ".join(str(cell).split()) for cell in grid.row(header.row)]
        if delimiter == " " and has_row_names(grid, header):
            titles.insert(0, "")
    if header.row > 0:
        line = grid.lines[header.row]
        notes.append(f"The header is on line {line}; what is above it was taken as a title.")
    rows = np.arange(header.row + 1, len(grid.lines))
    return Table(path, titles, grid, rows, delimiter, notes, sheet, epoch)


def read_table(
    path: Path,
    score: Score,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a table. The header is the row that `score` rates highest, below any title."""
    checks.optional_text(encoding=encoding, sheet=sheet, decimal=decimal)
    data = files.read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file: save it as xlsx or CSV")
    table = _table(path, data, score, encoding, sheet, decimal)
    _sort_out_rows(table)
    if not len(table):
        raise InputError(f"{path} has no rows below its header ({quoted(table.header)})")
    return table
