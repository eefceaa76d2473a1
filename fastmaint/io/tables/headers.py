"""Find the header among the first rows of a file, below any banner and never among the data."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

from fastmaint._core.types import Indices
from fastmaint.io.cells.dates import OPEN_ENDS

TITLE_ROWS = 50
"""Rows among which the header is sought: a report's banner is far shorter."""

_FIGURE = re.compile(
    r"[-+*$\u20ac\u00a3]?[\d.,:/ +eEtTzZ%*-]*\d[\d.,:/ zZ%]*|\d+[- ][A-Za-z]{3}[- ]\d+"
)

Score: TypeAlias = Callable[[list[str]], int]
"""Rates a row as a header, by the titles in it that the reader knows."""

LONGEST_FIGURE = 40
"""Longer than any number, or date with a time and a zone."""

LEAST_WITH_FIGURES = 2
"""The score that a row with figures needs to be a header. One known word could be a status."""


class Grid(Protocol):
    """The rows of a file that are not blank, with their line numbers and their counts of cells."""

    lines: Indices
    widths: Indices

    def row(self, row: int) -> list[Any]:
        """Return the cells of one row."""

    def column(self, column: int, rows: Indices) -> list[Any]:
        """Return one cell of each of these rows."""


class Header(NamedTuple):
    """A choice of header. Its row is -1 if the file starts with data."""

    score: int
    has_data: bool
    width: int
    row: int


def is_figure(cell: Any) -> bool:
    """Tell whether a cell looks like a number or a date."""
    return not isinstance(cell, str) or (
        len(cell) < LONGEST_FIGURE and bool(_FIGURE.fullmatch(cell))
    )


def rows_like_data(grid: Grid, header: Header) -> int:
    """Count the rows above a header that have figures just where the row below it has them."""

    def places(row: int) -> list[int]:
        return [i for i, cell in enumerate(grid.row(row)) if cell != "" and is_figure(cell)]

    below = places(header.row + 1) if header.has_data else []
    return sum(places(row) == below for row in range(header.row)) if below else 0


def find_header(grid: Grid, score: Score) -> Header:
    """Return the best header. Among equals it is the first that has data right below it."""
    count = min(len(grid.lines), TITLE_ROWS + 1)
    rows = [grid.row(i) for i in range(count)]
    figures = [any(map(is_figure, row)) or str(row[0]).casefold() in OPEN_ENDS for row in rows]
    choices, widest_words = list[Header](), 0
    for i, row in enumerate(rows[:TITLE_ROWS]):
        below = rows[i + 1] if i + 1 < count else []
        # A title may be a year. But then nothing above could be the header of this row.
        has_gap = any(str(cell).casefold() in OPEN_ENDS for cell in row)
        if (figures[i] or has_gap) and widest_words >= len(row):
            continue
        if row in rows[:i] and any(figures[rows.index(row) + 1 : i]):
            # A page's repeat of the header: the data began below the first, if not right below.
            first = rows.index(row)
            choices = [own._replace(has_data=own.has_data or own.row == first) for own in choices]
            continue
        points = score([str(cell) for cell in row])
        if figures[i] and points < LEAST_WITH_FIGURES:
            continue
        if len(row) == 1 and len(below) > 1 and not figures[i + 1]:
            points = 0  # a banner such as "Life"
        if not figures[i]:
            widest_words = max(widest_words, len(row))
        choices.append(Header(points, bool(below) and figures[i + 1], len(row), i))
    headless = Header(0, False, len(rows[0]) if rows else 0, -1)
    best = max(choices, key=lambda choice: (choice.score, choice.has_data), default=headless)
    return headless if rows and figures[0] and not best.score and not best.has_data else best
