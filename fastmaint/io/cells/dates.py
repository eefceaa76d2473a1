"""Dates as people write them, as seconds from 1970. An ambiguous one is never guessed."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.calendar import SECONDS
from fastmaint._core.types import Array
from fastmaint.errors import InputError
from fastmaint.io.cells.numbers import LONGEST_CELL, VOTES, plain_text

DATE_ORDERS = ("dmy", "mdy")
EPOCH = datetime(1899, 12, 30)
"""What a spreadsheet's day numbers count from, unless its workbook says 1904."""

OPEN_ENDS = frozenset(["*", "-", "--", ".", "na", "n/a", "nan", "nat", "null", "none", "#n/a"])
"""What people and programs write for an end that has not come."""

FIRST_YEAR, OPEN_YEAR = 1800, 2999
"""A bare year is no earlier than the first. From the second on, a date means "still in service"."""

MONTHS = str.split(
    "january february march april may june july august september october november december"
)
ZONES = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **{"west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"jst": 9, "awst": 8, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
"""Hours ahead of UTC."""

_UNIX = datetime(1970, 1, 1)
_CLOCK = re.compile(
    r"[t, ]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?"
    rf"({'|'.join(ZONES)})? ?(?:([+-])(\d\d?):?(\d\d)?)?"
    r"(?: ?[(\[][\w/ ]+[)\]])?$"
)
_ISO = re.compile(r"(?:(?:1[89]|20)\d\d-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?\n)*+", re.A)

YEARS_AHEAD = 10
"""A year of two digits that would lie further ahead is of the last century."""

FEWEST_SWAPPED = 5
"""Real dates, all with a day up to 12, which chance gives about once in a hundred."""

_SHORT_YEAR = re.compile(r"\d\d-\d\d-\d\d(?!\d)")

LAST_TODAY = 2
"""Days from now by which today has ended in every time zone."""


def now() -> float:
    """Return the end of today, in any time zone."""
    return datetime.now(UTC).timestamp() + LAST_TODAY * SECONDS["day"]


def day_of(seconds: float) -> str:
    """Return a time as an ISO date."""
    return (_UNIX + timedelta(seconds=seconds)).date().isoformat()


def is_bare_year(cell: Any) -> bool:
    """Tell whether a cell holds a year and no more."""
    text = plain_text(str(cell))
    return bool(re.fullmatch(r"\d{4}(\.0+)?", text)) and float(text) >= FIRST_YEAR


def _clock(found: re.Match[str]) -> float:
    hour, minute, second, half, zone, sign, zone_hours, zone_minutes = found.groups()
    hours = int(hour) % 12 if half else int(hour)
    if half == "pm":
        hours += 12
    ahead = 3600 * ZONES.get(zone, 0)
    if sign:
        ahead = int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    return 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", ".")) - ahead


def _day(year: str, month: str, day: str) -> float | None:
    named = [i for i, name in enumerate(MONTHS, 1) if len(month) > 2 and name.startswith(month)]
    if len(year) not in (2, 4):
        return None
    try:
        full = int(year)
        if len(year) == 2:  # records lie in the past, and plans not far ahead
            full += 2000 if 2000 + full <= date.today().year + YEARS_AHEAD else 1900
        return (datetime(full, named[0] if named else int(month), int(day)) - _UNIX).total_seconds()
    except ValueError:
        return None


def _days(text: str, epoch: datetime, *, dots_are_open: bool) -> dict[str, float]:
    """Return the start of a day under each order of day and month that it can be read with."""
    if is_bare_year(text):  # in mean years, so that two of them lie a whole number apart
        return dict.fromkeys(DATE_ORDERS, (float(text) - _UNIX.year) * SECONDS["year"])
    if re.fullmatch(r"\d{5}(\.\d+)?|295846\d(\.\d+)?", text):  # a day number, or that of 9999
        since = (epoch - _UNIX).total_seconds() + timedelta(float(text)).total_seconds()
        return dict.fromkeys(DATE_ORDERS, since)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", "", text)
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(parts) != 3 or max(map(len, parts)) > len("september"):
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        orders = dict.fromkeys(DATE_ORDERS, (first, second, third))
    elif not first.isdigit():
        orders = dict.fromkeys(DATE_ORDERS, (third, first, second))
    elif not second.isdigit() or ("." in text and not dots_are_open):  # the day comes first
        orders = dict.fromkeys(DATE_ORDERS, (third, second, first))
    else:
        orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    days = {order: _day(*parts) for order, parts in orders.items()}
    return {order: day for order, day in days.items() if day is not None}


class DateStyle:
    """A file's order of day and month, which is None if no cell shows it."""

    def __init__(self, cells: Iterable[Any], order: str | None, epoch: datetime = EPOCH) -> None:
        # Many timestamps share a day.
        self._days = cache(partial(_days, epoch=epoch, dots_are_open=order == "mdy"))
        self.is_swapped = False
        """Whether a spreadsheet has mixed up the day and the month of its real dates."""
        if order is not None:
            self.order: str | None = checks.choice("date_order", order, DATE_ORDERS)
            return
        unsure = (cell for cell in cells if isinstance(cell, str) and not cell[:4].isdigit())
        telling = (found for found in map(self.readings, unsure) if len(found) == 1)
        votes = [next(iter(found)) for found in islice(telling, VOTES)]
        self.order = max(DATE_ORDERS, key=votes.count) if votes else None

    def doubts(self, cells: list[Any], *, is_stated: bool) -> list[str]:
        """Return what may be wrong with a column's dates, and undo a spreadsheet's swap."""
        texts = [cell for cell in cells if isinstance(cell, str) and cell]
        days = [cell.day for cell in cells if isinstance(cell, datetime)]
        doubts = []
        # Only those that the spreadsheet could not read in its own order have stayed text.
        readings = [found for found in map(self.readings, texts[:VOTES] if days else ()) if found]
        if readings and max(days) <= len(MONTHS) and all(len(own) == 1 for own in readings):
            self.is_swapped = len(days) >= FEWEST_SWAPPED
            doubts.append(
                "real dates, all with a day up to 12, stand beside dates as text, so Excel seems "
                "to have swapped their days and months; "
                + ("they were swapped back" if self.is_swapped else "check them")
            )
        if not is_stated and (short := next(filter(_SHORT_YEAR.match, texts[:VOTES]), None)):
            doubts.append(
                f"in dates such as {short!r}, the year was taken to come last; if it comes first, "
                "write it with four digits, and if not, say --date-order"
            )
        return doubts

    def readings(self, cell: Any) -> dict[str, float]:
        """Return a cell's time under each order that it can be read with."""
        if isinstance(cell, datetime):
            naive = cell.astimezone(UTC).replace(tzinfo=None) if cell.tzinfo else cell
            if self.is_swapped and naive.day <= len(MONTHS):
                naive = naive.replace(day=naive.month, month=naive.day)
            return dict.fromkeys(DATE_ORDERS, (naive - _UNIX).total_seconds())
        text, clock = plain_text(str(cell)), 0.0
        if len(text) > LONGEST_CELL:
            return {}
        if found := _CLOCK.search(text):
            text, clock = text[: found.start()], _clock(found)
        return {order: day + clock for order, day in self._days(text).items()}

    def read(self, cell: Any) -> float:
        """Return a cell's time; NaN if it is empty or marks an open end."""
        if cell == "" or str(cell).casefold() in OPEN_ENDS:
            return math.nan
        found = self.readings(cell)
        if not found:
            raise InputError(
                f"is {checks.shown(cell)}, which is not a date: write it as 2020-04-03"
            )
        if min(found.values()) > (OPEN_YEAR - 1 - _UNIX.year) * SECONDS["year"]:
            return math.nan
        if self.order in found:
            return found[self.order]
        if self.order is not None:
            raise InputError(
                f"is {cell!r}, but the order in this file is {self.order}: write all dates alike"
            )
        if len(set(found.values())) > 1:
            dmy, mdy = (_UNIX + timedelta(seconds=found[order]) for order in DATE_ORDERS)
            raise InputError(
                f"is {cell!r}, which could be {dmy:%d %B} or {mdy:%d %B}: "
                "say which with --date-order dmy or --date-order mdy"
            )
        return next(iter(found.values()))


def iso_dates(cells: list[Any]) -> Array | None:
    """Return the times at once, if every cell is empty or a plain ISO date."""
    try:
        if not _ISO.fullmatch("\n".join(filter(None, cells)) + "\n"):
            return None
        times = np.array(cells, "datetime64[s]")
    except (TypeError, ValueError):
        return None
    return np.where(np.isnat(times), math.nan, times.astype(np.int64))
