"""How old each asset of a list is: by a column of ages, or by the date of its installation."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import calendar
from fastmaint._core.titles import key
from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.io.cells.dates import OPEN_ENDS, DateStyle, day_of, is_bare_year
from fastmaint.io.layouts import statuses, titles
from fastmaint.io.notes import doubt, lines_named, quoted, shortened
from fastmaint.io.tables.table import Table

ROLES = AGE, INSTALLED = "current_age", "installed"
SURE_AGES = frozenset({"current_age", "age_now", "age_today", "present_age"})
RENEWED = "the last replacement"
RENEWALS = re.compile(
    r"^(date_)?(of_)?(last|latest)_(replace|renew|change|overhaul)[a-z]*(_date|_on)?$"
    r"|^(date_)?(replaced|renewed)(_on|_date)?$"
)
LIKELY_AGES = frozenset({"age", "asset_age", "time_in_service", "running_hours", "operating_hours"})
"""These may mean something else, so they count only where a flag asks for ages."""

STALE = 0.2
"""The share by which an age may differ from its date without a warning, as it may be rounded."""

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
    if dating.is_asked and any(map(RENEWALS.search, names)):
        return RENEWED
    is_installed = any(names & tier for tier in titles.LIVES["installed"])
    return INSTALLED if dating.is_asked and is_installed else None


def columns_of(table: Table, given: Mapping[str, str], dating: Dating) -> dict[int, str]:
    """Return the role of each column that tells the ages. `given` overrules the titles."""
    said = {key(title): key(name) for title, name in given.items()}
    found = {}
    for role in *ROLES, RENEWED:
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
    if AGE in found.values() and {"next_date", "next_action"} <= {*map(key, table.header)}:
        if {INSTALLED, RENEWED} & {*found.values()} and not said:  # an earlier plan
            (stale,) = (i for i, role in found.items() if role == AGE)
            table.notes.append(
                f"{shortened(table.header[stale])} is of an earlier plan, so the dates count."
            )
            del found[stale]
        else:
            table.notes.append(
                doubt("the ages are those of an earlier plan, and may be out of date")
            )
    if dating.is_asked and not found:
        raise InputError(
            f"none of its columns ({quoted(table.header)}) tells the ages: say --column "
            f"TITLE={AGE}, or --column TITLE={INSTALLED} for dates"
        )
    return found


def skip_retired(table: Table, dating: Dating) -> None:
    """Leave out the assets that a column marks as out of service by today."""
    for i, title in enumerate(table.header):
        is_dated = any(key(title) in tier for tier in titles.REGISTER["retired"][:2])
        if is_dated or re.search("(^|_)(status|state)$", key(title)):
            codes, cells = table.coded(i)
            is_gone = np.array([statuses.LOG.get(key(cell)) == "retired" for cell in cells])
            if is_dated:
                style = DateStyle(cells, dating.date_order, table.epoch)
                times = [min(style.readings(cell).values(), default=math.inf) for cell in cells]
                is_gone |= np.array(times) <= _today(dating, style)
                is_gone |= [key(cell) in statuses.YES for cell in cells]
            if (gone := is_gone[codes]).any() and not gone.all():
                lines = lines_named(table.lines[gone].tolist())
                table.notes.append(
                    doubt(
                        f"{shortened(title)} marks {lines} as out of service, so that was left out"
                    )
                )
                table.drop(gone)
            elif gone.all():
                table.notes.append(doubt(f"{shortened(title)} marks every asset as out of service"))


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
            times[code], causes[code] = math.nan, f"{title} lies after {day_of(ages.today)}"
    for row in np.flatnonzero(np.isin(codes, list(causes))).tolist():
        ages.causes[row] = causes[codes[row]]
    own = np.maximum(ages.today - times[codes], 0) / (ages.unit_seconds or math.nan)
    ages.values = np.fmin(ages.values, own)  # the later of an installation and a replacement
    ages.values[list(ages.causes)] = math.nan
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
    elif stated and ages.unit_seconds is None and unit:
        table.notes.append(
            doubt(
                f"{shortened(title)} is in {stated}s, but was taken to be in the study's "
                f"time_unit, {unit!r}, as nothing converts between them: use one unit for both"
            )
        )
    is_given = (values >= 0) & (values < math.inf)
    ages.values[is_given] = values[is_given]
    ages.causes = {row: cause for row, cause in ages.causes.items() if not is_given[row]}
    bad = dict.fromkeys(np.flatnonzero(~is_given & ~np.isnan(values)).tolist(), "must be 0 or more")
    for row, cause in (bad | {row: own for _, part in pieces for row, own in part.items()}).items():
        ages.values[row], ages.causes[row] = math.nan, f"{title} {cause}"


def read_ages(
    table: Table, columns: Mapping[int, str], dating: Dating, decimal: str | None, unit: str | None
) -> Ages:
    """Return the ages. Where a row has both, its age goes before its date."""
    places = {role: i for i, role in columns.items()}
    dated = [places[role] for role in (INSTALLED, RENEWED) if role in places]
    cells = [cell for column in dated for cell in table.coded(column)[1]]
    style = DateStyle(cells, dating.date_order, table.epoch)
    table.notes += map(doubt, style.doubts(cells, is_stated=dating.date_order is not None))
    seconds = calendar.SECONDS.get(calendar.time_unit(unit) or "")
    ages = Ages(np.full(len(table), math.nan), _today(dating, style), seconds)
    for column in dated if seconds else ():
        _enter_dates(ages, table, column, style)
    if AGE in places:
        by_dates = ages.values.copy()
        _enter_numbers(ages, table, places[AGE], decimal, unit)
        # Hours of running are far fewer than those of the calendar, and that is no fault.
        is_stale = np.abs(by_dates - ages.values) > STALE * by_dates
        if (seconds or 0) >= DAY and is_stale.any():
            lines = lines_named(table.lines[is_stale].tolist())
            table.notes.append(
                doubt(
                    f"the ages and the dates disagree at {lines}, and the ages were taken; for the "
                    f"dates, say --column TITLE={INSTALLED}"
                )
            )
    elif not seconds:
        raise InputError(
            f"{shortened(table.header[dated[0]])} has dates, so the study's time_unit "
            'must be one of the calendar, such as "day" or "year"'
        )
    for row in np.flatnonzero(np.isnan(ages.values)).tolist():
        ages.causes.setdefault(row, "it has no age")
    if not seconds:
        table.notes.append("There are no dates, as the study's time_unit is not of the calendar.")
    else:
        clock = ", with the assets running round the clock" if seconds < DAY else ""
        origin = "" if dating.as_of is not None else " Give --as-of for another day."
        table.notes.append(f"Ages and dates count from {day_of(ages.today)}{clock}.{origin}")
    return ages
