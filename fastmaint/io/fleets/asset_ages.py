"""How old each asset of a list is: by a column of ages, or by the date of its installation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import calendar
from fastmaint._core.titles import key
from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.io.cells.dates import OPEN_ENDS, DateStyle, is_bare_year
from fastmaint.io.layouts import titles
from fastmaint.io.notes import doubt, quoted, shortened
from fastmaint.io.tables.table import Table

ROLES = AGE, INSTALLED = "current_age", "installed"
SURE_AGES = frozenset({"current_age", "age_now", "age_today", "present_age"})
LIKELY_AGES = frozenset({"age", "asset_age", "time_in_service", "running_hours", "operating_hours"})
"""These may mean something else, so they count only where a flag asks for ages."""

DAY = calendar.SECONDS["day"]
UNIX = datetime(1970, 1, 1)
LAST_DAY = (date.max - UNIX.date()).days


class Dating(NamedTuple):
    """What the user has said about today."""

    as_of: Any = None
    date_order: str | None = None
    needs_ages: bool = False

    @property
    def is_asked(self) -> bool:
        """Whether the list must tell the ages."""
        return self.needs_ages or self.as_of is not None


@dataclass
class Ages:
    """Each row's age in the study's unit. It is NaN where `causes` says why there is none."""

    values: Array
    today: float
    """In seconds from 1970."""
    unit_seconds: int | None
    """None if the study's unit is not one of the calendar."""
    causes: dict[int, str] = field(default_factory=dict)
    is_derived: bool = False
    """Whether any differs from the number in the file."""

    def dates(self, waits: Array) -> Any:
        """Return the day on which each wait ends, today at the earliest; "" if it never does."""
        days = np.floor((self.today + np.maximum(waits, 0) * (self.unit_seconds or 0)) / DAY)
        is_dated, found = days <= LAST_DAY, np.full(days.shape, "", object)
        found[is_dated] = days[is_dated].astype("datetime64[D]").tolist()
        return found


def role_of(title: str, dating: Dating) -> str | None:
    """Return what a column tells of the ages, going by its title."""
    names = {key(title), titles.name_and_unit(title)[0]}
    if names & SURE_AGES or (dating.is_asked and names & LIKELY_AGES):
        return AGE
    is_installed = any(names & tier for tier in titles.LIVES["installed"])
    return INSTALLED if dating.is_asked and is_installed else None


def columns_of(table: Table, given: Mapping[str, str], dating: Dating) -> dict[int, str]:
    """Return the role of each column that tells the ages. `given` overrules the titles."""
    said = {key(title): key(name) for title, name in given.items()}
    found = {}
    for role in ROLES:
        own = [i for i, title in enumerate(table.header) if said.get(key(title)) == role]
        if not {*said.values()} & {*ROLES}:
            own = [
                i
                for i, title in enumerate(table.header)
                if key(title) not in said and role_of(title, dating) == role
            ]
            own = [i for i in own if role_of(table.header[i], Dating())] or own
        if len(own) > 1:
            text = (
                f"{quoted(table.header[i] for i in own)} could each be {role}: say which with "
                f"--column TITLE={role}"
            )
            if dating.is_asked:
                raise InputError(text)
            table.notes.append(doubt(text))
        elif own:
            found[own[0]] = role
    if dating.is_asked and not found:
        raise InputError(
            f"none of its columns ({quoted(table.header)}) tells the ages: say --column "
            f"TITLE={AGE}, or --column TITLE={INSTALLED} for dates"
        )
    return found


def _today(dating: Dating, style: DateStyle) -> float:
    if dating.as_of is None:
        return (datetime.combine(date.today(), datetime.min.time()) - UNIX).total_seconds()
    try:
        today = style.read(dating.as_of)
    except InputError as error:
        raise InputError(f"as_of {error}") from None
    if math.isnan(today):
        raise InputError(f"as_of is {dating.as_of!r}, which is no day: write it as 2020-04-03")
    return today


def _enter_dates(ages: Ages, table: Table, column: int, style: DateStyle) -> None:
    title, (codes, cells) = table.header[column], table.coded(column)
    times, causes = np.full(len(cells), math.nan), {}
    for code, cell in enumerate(cells):
        try:
            times[code] = style.read(cell)
        except InputError as error:
            causes[code] = f"{title} {error}"
        if times[code] > ages.today + DAY:
            times[code], causes[code] = math.nan, f"{title} lies after {_day(ages.today)}"
    for row in np.flatnonzero(np.isin(codes, list(causes))).tolist():
        ages.causes[row] = causes[codes[row]]
    ages.values = np.maximum(ages.today - times[codes], 0) / (ages.unit_seconds or math.nan)
    ages.is_derived = True
    if any(map(is_bare_year, cells)):
        table.notes.append(f"A bare year under {shortened(title)} was taken as its start.")


def _enter_numbers(
    ages: Ages, table: Table, column: int, decimal: str | None, unit: str | None
) -> None:
    title = table.header[column]
    pieces = list(table.numbers(column, table.number_style([column], decimal), OPEN_ENDS))
    values = np.concatenate([own for own, _ in pieces])
    stated = titles.name_and_unit(title)[1]
    if stated and ages.unit_seconds not in (None, calendar.SECONDS[stated]):
        values = values * calendar.SECONDS[stated] / (ages.unit_seconds or math.nan)
        ages.is_derived = True
        table.notes.append(
            doubt(f"{shortened(title)} was turned into the study's {unit!r} by the calendar")
        )
    is_given = (values >= 0) & (values < math.inf)
    ages.values[is_given] = values[is_given]
    ages.causes = {row: cause for row, cause in ages.causes.items() if not is_given[row]}
    bad = dict.fromkeys(np.flatnonzero(~is_given & ~np.isnan(values)).tolist(), "must be 0 or more")
    for row, cause in (bad | {row: own for _, part in pieces for row, own in part.items()}).items():
        ages.values[row], ages.causes[row] = math.nan, f"{title} {cause}"


def _day(seconds: float) -> str:
    return (UNIX + timedelta(seconds=seconds)).date().isoformat()


def read_ages(
    table: Table, columns: Mapping[int, str], dating: Dating, decimal: str | None, unit: str | None
) -> Ages:
    """Return the ages. Where a row has both, its age goes before its date."""
    places = {role: i for i, role in columns.items()}
    cells = table.coded(places[INSTALLED])[1] if INSTALLED in places else []
    style = DateStyle(cells, dating.date_order, table.epoch)
    seconds = calendar.SECONDS.get(calendar.time_unit(unit) or "")
    ages = Ages(np.full(len(table), math.nan), _today(dating, style), seconds)
    if INSTALLED in places and seconds:
        _enter_dates(ages, table, places[INSTALLED], style)
    if AGE in places:
        _enter_numbers(ages, table, places[AGE], decimal, unit)
    elif not seconds:
        raise InputError(
            f"{shortened(table.header[places[INSTALLED]])} has dates, so the study's time_unit "
            'must be one of the calendar, such as "day" or "year"'
        )
    for row in np.flatnonzero(np.isnan(ages.values)).tolist():
        ages.causes.setdefault(row, "it has no age")
    if not seconds:
        table.notes.append("There are no dates, as the study's time_unit is not of the calendar.")
    else:
        clock = ", with the assets running round the clock" if seconds < DAY else ""
        origin = "" if dating.as_of is not None else " Give --as-of for another day."
        table.notes.append(f"Ages and dates count from {_day(ages.today)}{clock}.{origin}")
    return ages
