"""Read the columns of a records file by their roles, and keep account of how each was taken."""

import math
import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, wording
from fastmaint._core.calendar import SECONDS, time_unit
from fastmaint._core.titles import key
from fastmaint._core.types import Array, Indices, Mask
from fastmaint.errors import InputError
from fastmaint.io.cells import dates
from fastmaint.io.cells.dates import OPEN_ENDS, DateStyle, is_bare_year
from fastmaint.io.cells.numbers import NumberStyle, plain_text
from fastmaint.io.layouts import statuses
from fastmaint.io.layouts.statuses import WORDING, interpret, word
from fastmaint.io.layouts.titles import Tiers, candidates, name_and_unit
from fastmaint.io.notes import doubt, lines_named, quoted, shortened
from fastmaint.io.tables.table import Table
from fastmaint.io.tables.tidying import strip_units

SAMPLE = 1000
"""Rows from which it is judged what kind of cells a column has."""

SCANNED_COLUMNS = 50
"""Ignored columns that are looked at for a second reading."""

ROLES = {
    "age": "the age",
    "status": "the status",
    "entry": "the start of watching",
    "count": "the count of units",
    "installed": "the installation",
    "ended": "the end",
    "lower": "the start of an interval",
    "upper": "the end of an interval",
    "asset": "the asset",
    "date": "the date",
    "cost": "the cost",
    "downtime": "the downtime",
    "spot": "the spot",
    "reading": "the reading",
    "limit": "the limit",
    "site": "the site",
    "class": "the class",
    "text": "the free text",
    "retired": "the retirement",
    "right_truncation": "the right truncation",
    "group": "the group",
    "mode": "the mode of failure",
    "covariate": "a covariate",
    "category": "a category",
}
"""A role that several columns may play is followed by a space and a number."""

ONLY_BY_NAME = ("group", "mode", "covariate", "category", "class", "text")

DATE_SAMPLE = 20
"""Cells tried as dates. A column of dates shows itself in its first few."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user has said about a file."""

    titles: Mapping[str, str]
    """By role. The title "none" leaves a role without a column."""
    words: Mapping[str, Sequence[str]]
    """Further status words, by the name of their option."""
    time_unit: str | None
    as_of: Any
    installed_on: Any
    decimal: str | None
    date_order: str | None
    encoding: str | None
    where: Sequence[str]
    register: Path | None
    class_column: str | None
    """Of the register."""
    records_from: Any
    renews: Mapping[str, Sequence[str]]
    downtime_cost: float | None
    gaps: bool | None


class BadRowsError(InputError):
    """A fault in some rows, without which the others could be read."""

    def __init__(self, message: str, lines: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.lines = lines


def tag_of(name: Any) -> str:
    """Return an asset's name as it is matched: P-101, p101 and P 101 are one, but not P1-01."""
    return " ".join(re.findall(r"\d+|[^\W\d_]+", plain_text(str(name)))) or str(name)


def _with_unit(table: Table, title: str) -> str:
    """Return a title that the user has named, with any unit that it has gained."""
    if key(title) in map(key, table.header):
        return title
    return next((own for own in table.header if key(own.rpartition(" (")[0]) == key(title)), title)


class Reader:
    """A table, and the column that plays each role."""

    def __init__(self, table: Table, roles: Mapping[str, Tiers], options: Options) -> None:
        self.table, self.options = table, options
        for i, title in enumerate(table.header[:SCANNED_COLUMNS]):
            strip_units(table, i, name_and_unit(title)[1], has_lengths="reading" in roles)
        options = replace(
            options, titles={role: _with_unit(table, own) for role, own in options.titles.items()}
        )
        self.candidates = candidates(table.header, roles, options.titles)
        self.columns: dict[str, int] = {}
        self.said: list[str] = []
        self.warnings: list[str] = []
        self.status_words: set[str] = set()
        self._samples: dict[int, list[Any]] = {}
        self._is_numeric: dict[int, bool] = {}
        for role, title in options.titles.items():
            if role not in self.candidates and key(title) != "none":
                raise InputError(
                    f"{table.path} has no column {title!r} for {role.split()[0]}: "
                    f"its columns are {quoted(table.header)}"
                )
        if table.flaws.any():
            row = int(np.flatnonzero(table.flaws)[0])
            lines = table.lines[table.flaws != 0].tolist()
            raise BadRowsError(f"{table.path}, line {table.lines[row]}: {table.flaw(row)}", lines)

    def drop(self, rows: Indices) -> None:
        """Leave out some rows."""
        self.table.drop(rows)
        self._samples.clear()

    def is_filtered_by(self, title: str) -> bool:
        """Tell whether the user has chosen rows by a column."""
        return any(key(own.partition("=")[0]) == key(title) for own in self.options.where)

    def is_named(self, *roles: str) -> bool:
        """Tell whether the user has named the column of any of these roles."""
        return any(role in self.options.titles for role in roles)

    def free_candidates(self, role: str) -> list[tuple[int, int]]:
        """Return the tier and the index of a role's candidates that have no role yet."""
        taken = self.columns.values()
        return [pair for pair in self.candidates.get(role, ()) if pair[1] not in taken]

    def take(self, role: str, among: str | None = None) -> None:
        """Give a role to the best candidate for it, or for another role. A tie is an error."""
        (tier, first), *others = self.candidates[among or role]
        rivals = [self.table.header[i] for own, i in others if own == tier]
        if rivals:
            raise InputError(
                f"{self.table.path}: {quoted([self.table.header[first], *rivals])} could each be "
                f"{ROLES[role.split()[0]]}; choose with --{role}-column, or rename one"
            )
        self.columns[role] = first

    def take_named(self) -> None:
        """Give out the roles that no column gets unless the user names it."""
        for role in self.candidates:
            if role.startswith(ONLY_BY_NAME):
                self.take(role)

    def title(self, role: str) -> str:
        """Return the title of a role's column, in quotes."""
        return shortened(self.table.header[self.columns[role]])

    def unused(self) -> list[int]:
        """Return the first columns that have no role yet."""
        free = (i for i in range(len(self.table.header)) if i not in self.columns.values())
        return list(islice(free, SCANNED_COLUMNS))

    def sample(self, column: int) -> list[Any]:
        """Return the first cells of a column, but for blanks and open ends."""
        if column not in self._samples:
            self._samples[column] = [
                cell
                for cell in self.table.cells(column, slice(SAMPLE))
                if cell != "" and str(cell).casefold() not in OPEN_ENDS
            ]
        return self._samples[column]

    def rough_style(self, cells: list[Any]) -> NumberStyle:
        """Return the style of some cells, with a point where they leave that open."""
        style = self.table.style_of(cells)
        return replace(style, mark=style.mark or ".")

    def rough_numbers(self, cells: list[Any]) -> Array:
        """Return some cells as numbers or NaN, without asking for a doubtful decimal mark."""
        return self.rough_style(cells).read_all(cells)[0]

    def has_numbers(self, column: int) -> bool:
        """Tell whether a column starts with numbers, most of all."""
        if column not in self._is_numeric:
            numbers = self.rough_numbers(self.sample(column))
            self._is_numeric[column] = bool(2 * np.isnan(numbers).sum() < numbers.size)
        return self._is_numeric[column]

    def has_dates(self, *columns: int, past: bool = False) -> bool:
        """Tell whether these columns hold dates. Numbers must all make dates of one kind."""
        filled = [column for column in columns if self.sample(column)]
        style = DateStyle((), None, self.table.epoch)
        if not all(map(self.has_numbers, filled)):
            return any(
                style.readings(cell) for i in filled for cell in self.sample(i)[:DATE_SAMPLE]
            )
        sizes, today = set(), dates.now()
        for cell in {cell for column in filled for cell in self.table.coded(column)[1]}:
            try:
                time = style.read(cell)
            except InputError:
                return False
            if past and time > today:
                return False
            if not math.isnan(time):
                sizes.add(len(str(cell).partition(".")[0]))
        return len(sizes) == 1  # years, day numbers, or dates such as 20200403

    def warn(self, text: str) -> None:
        """Note a second reading that is plausible."""
        self.warnings.append(doubt(text))

    def refusal(self, row: int, role: str, cause: str, rows: Collection[int] = ()) -> InputError:
        """Return the error for one cell. With `rows`, it is a fault of just those."""
        title = self.table.header[self.columns[role]]
        message = f"{self.table.path}, line {self.table.lines[row]}: {title} {cause}"
        if not len(rows) or "say which" in cause:  # an option settles it
            return InputError(message)
        return BadRowsError(message, self.table.lines[list(rows)].tolist())

    def require(self, role: str, good: Mask, cause: str, *, needs_an_option: bool = False) -> None:
        """Refuse the rows that are not good."""
        if not good.all():
            row, rows = (
                int(good.argmin()),
                () if needs_an_option else np.flatnonzero(~good).tolist(),
            )
            cell = self.table.cell(self.columns[role], row)
            raise self.refusal(row, role, f"is {str(cell) or 'empty':.40}, but {cause}", rows)

    def _refuse_cells(self, role: str, causes: Mapping[int, str]) -> None:
        if causes:
            first = next((row for row, own in causes.items() if "say which" in own), min(causes))
            raise self.refusal(first, role, causes[first], causes)

    def number_style(self, *roles: str) -> NumberStyle:
        """Return the decimal mark that the columns of these roles show together."""
        columns = [self.columns[role] for role in roles if role in self.columns]
        return self.table.number_style(columns, self.options.decimal)

    def numbers(
        self, role: str, style: NumberStyle, blanks: Collection[str] | None = None
    ) -> Array:
        """Return a role's numbers. With `blanks`, those words and empty cells are NaN."""
        pieces = list(self.table.numbers(self.columns[role], style, blanks or ()))
        values = np.concatenate([own for own, _ in pieces])
        empty = np.flatnonzero(np.isnan(values)).tolist() if blanks is None else []
        causes = {row: cause for _, own in pieces for row, cause in own.items()}
        self._refuse_cells(role, dict.fromkeys(empty, "is empty") | causes)
        return values

    def counts(self, style: NumberStyle, blank: float = math.nan) -> Array:
        """Return the counts. They are whole, so a mark before three digits groups thousands."""
        if style.mark is None:
            has_commas = any(
                "," in str(cell) for cell in self.table.coded(self.columns["count"])[1]
            )
            style = replace(style, mark="." if has_commas or style.delimiter != ";" else ",")
        counts = np.nan_to_num(
            self.numbers("count", style, None if math.isnan(blank) else ()), nan=blank
        )
        is_whole = (counts >= 0) & (counts < limits.RECORD_UNITS) & (counts == np.floor(counts))
        self.require("count", is_whole, "it must be a whole number from 0")
        return counts

    def date_style(self, *roles: str) -> DateStyle:
        """Return the order of day and month that the columns of these roles show together."""
        columns = [self.columns[role] for role in roles if role in self.columns]
        chunks = (cells for column in columns for cells in self.table.chunks(column))
        cells = (cell for cells in chunks for cell in dict.fromkeys(cells))
        style = DateStyle(cells, self.options.date_order, self.table.epoch)
        firsts = [cell for column in columns for cell in self.sample(column)]
        for text in style.doubts(firsts, is_stated=self.options.date_order is not None):
            self.warn(text)
        return style

    def times(self, role: str, style: DateStyle) -> Array:
        """Return a role's times in seconds, with NaN for an open end."""
        parts: list[Array] = []
        causes: dict[int, str] = {}
        for cells in self.table.chunks(self.columns[role]):
            times = dates.iso_dates(cells)
            if times is None:
                known, bad, start = {}, {}, sum(map(len, parts))
                for cell in dict.fromkeys(cells):
                    try:
                        known[cell] = style.read(cell)
                    except InputError as error:
                        known[cell], bad[cell] = math.nan, str(error)
                causes |= {row: bad[cell] for row, cell in enumerate(cells, start) if cell in bad}
                times = np.fromiter(map(known.__getitem__, cells), float, len(cells))
            parts.append(times)
        self._refuse_cells(role, causes)
        return np.concatenate(parts)

    def option(self, name: str, style: DateStyle | NumberStyle) -> float:
        """Return the date or the reading that an option gives; NaN without it."""
        given = getattr(self.options, name)
        try:
            return math.nan if given is None else style.read(given)
        except InputError as error:
            raise InputError(f"{name} {error}") from None

    def unit_of_dates(self, role: str) -> str:
        """Return the unit for ages that come from dates, of which this role has some."""
        given = self.options.time_unit
        if given and not time_unit(given):
            raise InputError(
                f"time_unit is {given!r}, but ages from dates need one of {', '.join(SECONDS)}"
            )
        in_years = self.has_years(role)
        if in_years:
            self.said.append("A bare year stands for its first day.")
        return time_unit(given) or ("year" if in_years else "day")

    def has_years(self, role: str) -> bool:
        """Tell whether a role's column starts with bare years."""
        cells = self.sample(self.columns[role])
        return bool(cells) and all(map(is_bare_year, cells))

    def unit_of_numbers(self, role: str) -> str | None:
        """Return the unit that the user or a role's title gives. They must agree."""
        given = self.options.time_unit
        stated = name_and_unit(self.table.header[self.columns[role]])[1]
        if stated and time_unit(given) not in (None, stated):
            raise InputError(
                f"{self.table.path} has ages in {stated}s, but time_unit is {given!r}: use one "
                "unit for both"
            )
        return given or stated

    def labels(self, role: str, *, are_tags: bool = False) -> tuple[Indices, list[str]]:
        """Return the names in a column after each row's index among them, in any letter case."""
        codes, cells = self.table.coded(self.columns[role])
        places: dict[str, int] = {}
        forms = (
            map(tag_of, cells)
            if are_tags
            else (plain_text(str(cell)).removesuffix(".") for cell in cells)
        )
        merged = [places.setdefault(form, len(places)) for form in forms]
        firsts = np.unique(merged, return_index=True)[1]
        others = sorted(set(range(len(cells))) - set(firsts.tolist()))
        pairs = [(cells[firsts[merged[i]]], cells[i]) for i in others]
        spelt = [
            i
            for i, (a, b) in zip(others, pairs, strict=True)
            if plain_text(str(a)) != plain_text(str(b))
        ]
        if spelt:
            lines = lines_named(self.table.lines[np.isin(codes, spelt)].tolist())
            self.warn(
                f"names under {self.title(role)} that differ only in punctuation were taken as "
                f"one, such as {quoted(pairs[others.index(spelt[0])])} at {lines}"
            )
        elif pairs:
            self.said.append(
                f"Names under {self.title(role)} that differ only in letter case are one, such as "
                f"{quoted(pairs[0])}."
            )
        return np.array(merged)[codes], [str(cells[i]) for i in firsts.tolist()]

    def given_words(self, meanings: Mapping[str, str]) -> dict[str, str]:
        """Return the user's words, given the meaning of each option that this layout takes."""
        given: dict[str, str] = {}
        for option, words in self.options.words.items():
            if words and option not in meanings:
                raise InputError(f"{option} does not go with this layout")
            given |= {word(text): meanings[option] for text in words if not {*"*?"} & {*text}}
        return given

    def meanings(
        self,
        vocabulary: Mapping[str, str],
        options: Mapping[str, str],
        *,
        no_failure: str,
        settled: Mask | None = None,
        is_lenient: bool = False,
    ) -> tuple[Indices, list[str]]:
        """Return the meanings in the status column after each row's index among them.

        A word is "unknown" if its rows are `settled` in another way, or leniently if they are few.
        """
        codes, cells = self.table.coded(self.columns["status"])
        title = self.table.header[self.columns["status"]]
        words = [word(cell) for cell in cells[: limits.GROUPS]]
        meanings, warning = interpret(
            title, set(words), vocabulary, self.given_words(options), no_failure=no_failure
        )
        unknown = [i for i, text in enumerate(words) if text not in meanings]
        is_open = np.isin(codes, unknown) & (True if settled is None else ~settled)
        meanings |= {words[i]: "unknown" for i in unknown}
        unknown = (
            []
            if is_lenient
            and 2 * is_open.sum() < np.count_nonzero(is_open | ~np.isin(codes, unknown))
            else np.unique(codes[is_open]).tolist()
        )
        if unknown or len(cells) > len(words):
            first, *others = unknown or [len(words)]
            cause = f"is {checks.shown(cells[first]) if cells[first] != '' else 'empty'}"
            if others:
                cause += f", and elsewhere {quoted(cells[i] for i in others)}"
            flags = [f"--{option.replace('_', '-')}" for option in options]
            cause += f": say what it means with {', '.join(flags[:-1])} or {flags[-1]}"
            if "defect" in {*map(statuses.HISTORIES.get, words)} - {*vocabulary.values()}:
                cause += "; for a row per inspection, say --layout histories"
            raise self.refusal(int(np.argmax(codes == first)), "status", cause)
        if warning:
            self.warn(warning)
        self.status_words = set(words)
        rows: dict[str, list[Any]] = {}
        for cell, text, count in zip(cells, words, np.bincount(codes).tolist(), strict=True):
            rows.setdefault(text, [cell, 0])[1] += count
        taken = [
            f"{shortened(cell)} as {WORDING[meanings[text]]} ({wording.counted(count, 'row')})"
            for text, (cell, count) in rows.items()
        ]
        self.said.insert(0, f"Taken under {self.title('status')}: {', '.join(taken)}.")
        return codes, [meanings[text] for text in words]

    def notes(self) -> tuple[str, ...]:
        """Return the account of the columns, then that of the rows, and then each warning."""
        roles = {
            column: " and ".join(
                ROLES[role.split()[0]] for role, own in self.columns.items() if own == column
            )
            for column in self.columns.values()
        }
        account = [self.table.account(roles, "Ignored"), " ".join(self.said)]
        return tuple(filter(None, [*account, *self.table.notes, *dict.fromkeys(self.warnings)]))

    def account(self) -> dict[str, Any]:
        """Return the notes, and the flags that would pin this choice of columns."""
        named = (
            role
            for role, column in self.columns.items()
            if " " not in role and column not in self.table.changed
        )
        flags = (
            f"--{role.replace('_', '-')}-column "
            f"{shlex.quote(self.table.header[self.columns[role]])}"
            for role in named
        )
        return {"notes": self.notes(), "flags": tuple(flags)}
