"""A table as people save it, in CSV of any dialect or in xlsx, to be read column by column."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from fastmaint._core import threads, wording
from fastmaint._core.types import Array, Indices
from fastmaint.io.cells.dates import EPOCH
from fastmaint.io.cells.numbers import NumberStyle
from fastmaint.io.notes import quoted, shortened
from fastmaint.io.tables.headers import Grid
from fastmaint.io.tables.splitter import Cells

CHUNK = 2**16
"""Cells of a column that are text at one time, so that memory follows the arrays alone."""

DITTOS = frozenset(['"', "''", "\u3003", "\u201d", "\u201c", '-"-', "ditto", "Ditto"])
TOO_WIDE, TOO_NARROW = 1, 2


class Columns:
    """A grid that a reader has made, from lists of cells."""

    def __init__(self, columns: Sequence[Sequence[Any]], lines: Indices) -> None:
        self.columns, self.lines = columns, lines
        self.widths: Indices = np.full(lines.size, len(columns))

    def row(self, row: int) -> list[Any]:
        """Return the cells of one row."""
        return [cells[row] for cells in self.columns]

    def column(self, column: int, rows: Indices) -> list[Any]:
        """Return one cell of each of these rows."""
        return list(map(self.columns[column].__getitem__, rows.tolist()))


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
    decimal: str | None = None
    """What the user has said of the decimal mark."""
    changed: dict[int, dict[int, Any]] = field(default_factory=dict)
    """The columns that a reader has rewritten or added, each by the rows of the grid."""
    flaws: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    """For each row 0, or why it cannot be read."""

    def __len__(self) -> int:
        return self.rows.size

    @cached_property
    def lines(self) -> Indices:
        """Each row's line in the file."""
        return self.grid.lines[self.rows]

    def cells(self, column: int, part: slice = slice(None)) -> list[Any]:
        """Return some cells of a column, as they are written."""
        if column in self.changed:
            return list(map(self.changed[column].__getitem__, self.rows[part].tolist()))
        return self.grid.column(column, self.rows[part])

    def put(self, column: int, cells: Sequence[Any]) -> None:
        """Give a column other cells."""
        self.changed[column] = dict(zip(self.rows.tolist(), cells, strict=True))

    def add(self, title: str, cells: Sequence[Any]) -> None:
        """Add a column."""
        self.put(len(self.header), cells)
        self.header.append(title)

    def drop(self, rows: Any) -> None:
        """Leave out some rows, given by their places or by a mask."""
        self.rows, self.flaws = np.delete(self.rows, rows), np.delete(self.flaws, rows)
        vars(self).pop("lines", None)

    def copy(self) -> "Table":
        """Return a table that can be changed apart from this one."""
        return replace(self, header=[*self.header], notes=[*self.notes], changed={**self.changed})

    def remade(self, columns: Mapping[str, Sequence[Any]], rows: Indices) -> "Table":
        """Return a table of other columns, whose rows stem from these of this one."""
        changed = {
            i: dict(enumerate(own))
            for i, (title, own) in enumerate(columns.items())
            if title not in self.header
        }
        grid = Columns(list(columns.values()), self.lines[rows])
        places, flaws = np.arange(rows.size), self.flaws[rows]
        return replace(
            self, header=[*columns], grid=grid, rows=places, flaws=flaws, changed=changed
        )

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

    def style_of(self, cells: list[Any]) -> NumberStyle:
        """Return the decimal mark that some cells show."""
        return NumberStyle.of([cells], self.delimiter, self.decimal)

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
        if isinstance(self.grid, Cells) and column not in self.changed:
            plain = self.grid.numbers(column, self.rows, ord(style.plain_mark))
            if plain is not None:
                yield plain, {}
                return
        for start, cells in zip(count(0, CHUNK), self.chunks(column), strict=False):
            values, causes = style.read_all(cells, blanks)
            yield values, {start + row: cause for row, cause in causes.items()}

    def flaw(self, row: int) -> str:
        """Say why a row cannot be read."""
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
