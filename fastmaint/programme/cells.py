"""The cells of a worksheet: numbers with units, ranges, and words."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any, NamedTuple

from fastmaint._core import calendar, checks
from fastmaint._core.titles import key
from fastmaint._core.wording import Units
from fastmaint.errors import InputError
from fastmaint.programme import titles
from fastmaint.programme.titles import Title

LONGEST_CELL = 200
"""Letters of a time or a range."""

_AMOUNT = re.compile(r"(?:every\s+)?([^a-z]*?\d(?:e[+-]?\d+)?)[\s-]*([a-z][a-z .]*)?")
_RANGE = re.compile(
    r"\s+to\s+|\s*\.\.+\s*|\s*[\u2013\u2014~]\s*|(?<=[\d\s])-\s*(?=\d)|(?<=[a-df-z])-\s*(?=\d)"
)


class Span(NamedTuple):
    """A time that lies anywhere between two."""

    low: float
    high: float


def is_blank(cell: Any) -> bool:
    """Tell whether a cell says nothing, as with "TBC" or a dash."""
    if isinstance(cell, str):
        return key(cell) in titles.BLANKS
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def text_of(cell: Any) -> str:
    """Return a cell as text. A tag that a spreadsheet has made a number loses its point."""
    if isinstance(cell, list | tuple):
        return " + ".join(map(str, cell))
    return " ".join(
        str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).split()
    )


def plain_number(cell: Any) -> float:
    """Return a number from a table in Python, where the decimal mark is a point."""
    try:
        if isinstance(cell, str):
            return float(cell.removesuffix("%")) / (100 if cell.endswith("%") else 1)
        if isinstance(cell, Real) and not isinstance(cell, bool):
            return float(cell)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"is {checks.shown(cell)}, which is not a number")


@dataclass(frozen=True)
class CellReader:
    """Turns cells into values, with times in one unit."""

    number: Callable[[Any], float]
    time_unit: str | None

    def length_of(self, unit: str | None) -> float:
        """Return how many of the study's units make one of these."""
        if unit is None or key(unit) in map(
            key, (Units(self.time_unit).singular, Units(self.time_unit).plural)
        ):
            return 1.0
        ours = calendar.time_unit(self.time_unit)
        theirs = titles.SHORT_UNITS.get(unit) or calendar.time_unit(unit)
        if ours is None or theirs is None:
            wanted = (
                f"the time_unit is {self.time_unit!r}"
                if self.time_unit
                else "no time_unit is given"
            )
            raise InputError(f"is in {Units(unit).plural}, but {wanted}")
        return calendar.SECONDS[theirs] / calendar.SECONDS[ours]

    def _amount(self, text: str) -> tuple[float, str | None]:
        """Return the number and the unit of "3 months", "6-monthly" or "weekly"."""
        if key(text) in titles.EVERY:
            return titles.EVERY[key(text)]
        if not (found := _AMOUNT.fullmatch(text)) or not found[2]:
            return self.number(text), None
        count, unit = titles.EVERY.get(key(found[2]), (1, found[2].strip()))
        return count * self.number(found[1]), unit

    def time(self, cell: Any, title: Title) -> float | Span:
        """Return a time, or a range of them."""
        if isinstance(cell, date):
            raise InputError("is a date, as a spreadsheet makes of 6-12: write 6 to 12")
        if isinstance(cell, str) and key(cell) in titles.NEVER_WORDS:
            return math.inf
        if isinstance(cell, str) and len(cell) < LONGEST_CELL:
            amounts = [
                self._amount(own) for own in _RANGE.split(cell.casefold().strip(), maxsplit=1)
            ]
        else:
            ends = cell if isinstance(cell, tuple) and cell else [cell]
            amounts = [(self.number(own), None) for own in ends]
        times = []
        for count, unit in amounts:
            stated = unit or amounts[-1][1]
            is_inverse = title.is_per_unit and not stated and count
            times.append(
                (1 / count if is_inverse else count) * self.length_of(stated or title.unit)
            )
        return times[0] if len(times) == 1 else Span(min(times), max(times))

    def hours(self, cell: Any, title: Title) -> float:
        """Return crew hours, which the study's unit does not touch."""
        is_text = isinstance(cell, str) and len(cell) < LONGEST_CELL
        count, word = self._amount(cell.casefold()) if is_text else (self.number(cell), None)
        unit = calendar.time_unit(word or title.unit or "hour")
        if unit not in ("hour", "minute"):
            raise InputError(f"is {checks.shown(cell)}, but must be in hours or minutes")
        return count * calendar.SECONDS[unit] / calendar.SECONDS["hour"]

    def value(self, cell: Any, title: Title) -> Any:
        """Return what a cell that is not blank says."""
        role = str(title.role)
        kind = titles.COLUMNS[role][0]
        if kind == "law" or (
            role == "pf_interval"
            and callable(getattr(cell, "mean", None))
            and not isinstance(cell, Real)
        ):
            return cell
        if kind == "text":
            return text_of(cell)
        if kind == "truth":
            if key(cell) not in titles.TRUTHS:
                raise InputError(f"is {checks.shown(cell)}: write yes or no")
            return titles.TRUTHS[key(cell)]
        if kind == "time":
            time = self.time(cell, title)
            if isinstance(time, Span) and role != "pf_interval":
                raise InputError(f"is {checks.shown(cell)}: write one time")
            return time
        if kind == "hours":
            return self.hours(cell, title)
        shape: float | None = titles.matched(str(cell), titles.PATTERNS)
        if role == "shape" and shape:
            return cell
        has_sign = isinstance(cell, str) and "%" in cell
        value = self.number(cell) * (1.0 if has_sign else title.factor)
        return value / self.length_of(title.unit) if kind == "rate" else value
