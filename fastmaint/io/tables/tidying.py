"""Take out of a table what is there for the eye: totals, footers, side notes and rows of units."""

import fnmatch
import re
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from fastmaint._core import checks, threads, wording
from fastmaint._core.calendar import SECONDS
from fastmaint._core.titles import key
from fastmaint._core.types import Mask
from fastmaint.errors import InputError
from fastmaint.io.cells.units import LENGTHS, split_unit, unit_of
from fastmaint.io.notes import lines_named, quoted, shortened
from fastmaint.io.tables.headers import is_figure
from fastmaint.io.tables.table import CHUNK, Table

TOTAL_WORDS = "total", "sum", "gesamt", "totaal", "somme", "razem", "\u0438\u0442\u043e\u0433\u043e"
"""A file without any of these has no row of totals by its words."""

_TOTAL = (
    r"(?:(?:sub|grand|zwischen|gesamt)\W?)?"
    r"(?:total[es]?|totaal|sum|summe|suma|somme|gesamt|razem|\u0438\u0442\u043e\u0433\u043e)"
)
_JUST_TOTAL = re.compile(rf"\W*+{_TOTAL}\W*", re.I)
_TOTAL_OF = re.compile(rf"^{_TOTAL}\b|\b{_TOTAL}\W*$", re.I)
_FOOTER = re.compile(
    r"\W*(printed|page \d|report\b|generated|exported|created|source:|notes?:|end of|\d+ rows)",
    re.I,
)

_SENTENCE = re.compile(r"( .*){3}|: |\d\d[./-]\d\d[./-]\d\d")

LABEL_COLUMNS, MOST_FOOTERS, UNIT_SAMPLE = 3, 5, 200
"""In which a total has its label; lines of a footer; and cells in which a unit is sought."""

_CONDITION = re.compile(r"(.+?)(!=|=)(.*)", re.S)


def _skip(table: Table, rows: Sequence[int], what: str) -> None:
    if len(rows):
        table.notes.append(
            f"Skipped as {what}: {lines_named(table.lines[sorted(set(rows))].tolist())}."
        )
        table.drop(rows)


def complete_header(table: Table, above: Sequence[Any]) -> None:
    """Give a column without a title the one that stands above it, as in a header of two rows."""
    if sum(cell != "" for cell in above) < 2 or any(
        cell != "" and is_figure(cell) for cell in above
    ):
        return
    width = (
        min(len(above), int(np.median(table.grid.widths[table.rows[:UNIT_SAMPLE]])))
        if len(table)
        else 0
    )
    table.header += [""] * (width - len(table.header))
    for i, cell in enumerate(above[:width]):
        table.header[i] = table.header[i] or " ".join(str(cell).split())


def join_units(table: Table) -> None:
    """Put a first row that holds only units into the titles."""
    cells = table.grid.row(table.rows[0]) if len(table) > 1 else []
    units = {
        i: str(cell).strip("()[] ") for i, cell in enumerate(cells) if str(cell).strip("()[]- ")
    }
    # One letter could be a status, or a name.
    if units and len(cells) <= len(table.header) and all(map(unit_of, units.values())):
        below = table.grid.row(table.rows[1])
        if all(i < len(below) and is_figure(below[i]) for i in units):
            for i, unit in units.items():
                table.header[i] += f" ({unit})"
            table.notes.append(f"Line {table.lines[0]} gives the units of the columns.")
            table.drop([0])


def cut_side_notes(table: Table) -> None:
    """End the table at an empty column, if only a few rows reach past it."""
    widths, first = (
        table.grid.widths[table.rows],
        next((i for i, own in enumerate(table.header) if own), 0),
    )
    gap = next((i for i, own in enumerate([*table.header, ""]) if not own and i > first), 0)
    if not gap or widths.max(initial=0) <= gap + 1 or any(cell != "" for cell in table.cells(gap)):
        return
    beyond = [
        any(cell != "" for cell in table.grid.row(row)[gap:])
        for row in table.rows[widths > gap + 1]
    ]
    if 0 < 2 * sum(beyond) < len(table):
        table.notes.append(
            f"What stands beside the table, past the empty column {gap + 1}, was not read."
        )
        del table.header[gap:]
        table.flaws[:] = 0
        table.drop(
            [
                row
                for row in np.flatnonzero(widths > gap + 1).tolist()
                if not any(cell != "" for cell in table.grid.row(table.rows[row])[:gap])
            ]
        )


def skip_totals(table: Table) -> None:
    """Drop each row that says "Total", or that says "P-101 total" and is mostly empty."""
    found, width = [], len(table.header)
    for column in range(min(LABEL_COLUMNS, width)):
        for part in threads.slices(len(table), CHUNK):
            cells = list(map(str, table.cells(column, part)))
            text = "\n".join(cells).casefold()  # far quicker than matching each cell
            labelled = (
                map(_TOTAL_OF.search, cells) if any(own in text for own in TOTAL_WORDS) else ()
            )
            for row, cell in compress(enumerate(cells, part.start), labelled):
                own = table.grid.row(table.rows[row])
                is_first = all(before == "" for before in own[:column])
                is_sparse = 2 * sum(other != "" for other in own) <= width
                if is_first and (_JUST_TOTAL.fullmatch(cell) or is_sparse):
                    found.append(row)
    _skip(table, found, "totals")


def skip_footer(table: Table) -> None:
    """Drop last rows of one cell that read as a footer, or that stand apart as a sentence."""
    found: list[int] = []
    for row in range(len(table) - 1, max(len(table) - 1 - MOST_FOOTERS, 0), -1):
        first, *rest = table.grid.row(table.rows[row])
        if len(table.header) < 2 or is_figure(first) or any(cell != "" for cell in rest):
            break
        is_apart = table.lines[row] > table.lines[row - 1] + 1 and bool(
            _SENTENCE.search(str(first))
        )
        if _FOOTER.match(str(first)) or is_apart:
            found = list(range(row, len(table)))
    _skip(table, found, "a footer")


def strip_units(table: Table, column: int, title_unit: str | None, *, has_lengths: bool) -> None:
    """Move the unit of a column's cells into its title. Units of time become one.

    Unless the file `has_lengths` as its figures, a cell such as "6 in" is a name.
    """

    def split(cell: Any) -> tuple[Any, str | None]:
        number, unit = split_unit(cell)
        return (number, unit) if has_lengths or unit not in LENGTHS else (cell, None)

    if not any(split(cell)[1] for cell in dict.fromkeys(table.cells(column, slice(UNIT_SAMPLE)))):
        return
    pairs = list(map(split, table.cells(column)))
    units = list(dict.fromkeys(filter(None, [title_unit, *(unit for _, unit in pairs)])))
    cells, title = [cell for cell, _ in pairs], shortened(table.header[column])
    if len(units) > 1:
        if not all(unit in SECONDS for unit in units):
            return  # its cells are then refused, if the column is used
        numbers = table.style_of(cells).read_all(cells)[0].tolist()
        cells = [
            number * SECONDS[unit] / SECONDS[units[0]] if unit and np.isfinite(number) else cell
            for number, (cell, unit) in zip(numbers, pairs, strict=True)
        ]
        table.notes.append(
            f"Under {title}, {quoted(units[1:])} became {units[0]}s by the calendar."
        )
    table.put(column, cells)
    if title_unit is None:
        table.header[column] += f" ({units[0]})"


def matches(cell: Any, pattern: str) -> bool:
    """Tell whether a cell fits a pattern with * and ?, in any letter case."""
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    return fnmatch.fnmatchcase(
        text.strip().casefold(), pattern.strip().casefold().replace("[", "[[]")
    )


def keep_where(table: Table, conditions: Sequence[str]) -> None:
    """Keep the rows that meet each of TITLE=VALUES and TITLE!=VALUES. A bar parts the values."""
    places = {key(title): i for i, title in enumerate(table.header)}
    for condition in conditions:
        if not (found := _CONDITION.fullmatch(condition)):
            raise InputError(f"where is {condition!r}: write TITLE=VALUE, or TITLE!=VALUE")
        title, sign, patterns = found[1], found[2], found[3].split("|")
        if key(title) not in places:
            raise InputError(
                f"{table.path} has no column {title!r} for where: "
                f"{checks.suggestion(title, table.header)}"
            )
        codes, cells = table.coded(places[key(title)])
        fits = np.array([[matches(cell, own) for cell in cells] for own in patterns])
        for pattern in compress(patterns, [not own.any() for own in fits]):
            table.notes.append(wording.doubt(f"no row has {title}={pattern}, only {quoted(cells)}"))
        kept: Mask = np.asarray(fits.any(axis=0))[codes] == (sign == "=")
        if not kept.any():
            raise InputError(f"{table.path} has no row with {condition}: it has {quoted(cells)}")
        table.notes.append(
            f"{condition} keeps {kept.sum():,} of {wording.counted(len(table), 'row')}."
        )
        table.drop(~kept)
