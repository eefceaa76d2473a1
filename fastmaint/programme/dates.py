"""The dates of a calendar, in classes by which packages are due. All count from one origin."""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array, Mask
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import LimitError

LARGEST_DENOMINATOR = 10**5
"""Of the ratio of two times. A week is 112/487 of a month, and an hour 1/8766 of a year."""


def in_ticks(times: Iterable[float]) -> tuple[float, dict[float, int]]:
    """Return the longest time of which all the finite ones are whole multiples, and those."""
    finite = sorted({time for time in times if time < math.inf})
    if not finite:
        return math.inf, {}
    quotients = (time / finite[0] for time in finite)
    ratios = [
        int(own) if own.is_integer() else Fraction(own).limit_denominator(LARGEST_DENOMINATOR)
        for own in quotients
    ]
    parts = math.lcm(*(ratio.denominator for ratio in ratios))
    return finite[0] / parts, {t: int(r * parts) for t, r in zip(finite, ratios, strict=True)}


def common_multiple(times: Iterable[float]) -> float:
    """Return after how long all of these finite times fall due together."""
    tick, ticks = in_ticks(times)
    return tick * min(math.lcm(*ticks.values()), limits.LARGEST)


def is_multiple(longer: float, shorter: float) -> bool:
    """Tell whether one finite time is a whole number of another."""
    ratio = longer / shorter
    return abs(ratio - round(ratio)) <= SAME_TIME * ratio


def first_not_nested(times: Iterable[float]) -> tuple[float, float] | None:
    """Return the first two neighbours of which the longer is no multiple of the shorter."""
    finite = sorted({time for time in times if time < math.inf})
    return next((pair for pair in pairwise(finite) if not is_multiple(*pair[::-1])), None)


def inspection_rate(interval: float, period: float) -> float:
    """Return the inspections per unit of time. None is made on the date of a replacement."""
    if math.inf in (interval, period):
        return 1 / interval
    both = period if is_multiple(period, interval) else common_multiple([interval, period])
    return max(1 / interval - 1 / both, 0.0)


class DateClasses:
    """The sets of some times that fall due together, and how often each set does."""

    def __init__(self, times: Iterable[float]) -> None:
        tick, ticks = in_ticks(times)
        multiples: set[int] = set()
        for own in ticks.values():
            multiples |= {own, *(math.lcm(own, other) for other in multiples)}
            if len(multiples) > limits.DATE_CLASSES:
                raise LimitError(
                    f"the intervals and periods fall due together in over {limits.DATE_CLASSES:,} "
                    "ways: use fewer, or ones that are multiples of each other"
                )
        self.times, ordered = list(ticks), sorted(multiples, reverse=True)
        due = np.array([[each % own == 0 for own in ticks.values()] for each in ordered], bool)
        self._due = dict(zip(ticks, due.T, strict=True)) | {math.inf: np.zeros(len(ordered), bool)}
        self.rates: Array = np.array([1 / each / tick for each in ordered])
        """Of the dates on which just those times are due."""
        for i, own_due in enumerate(due):
            self.rates[i] -= self.rates[:i] @ due[:i, own_due].all(axis=1)

    def of_replacements(self, period: float) -> Mask:
        """Return the classes in which a time is due."""
        return self._due[period]

    def of_inspections(self, interval: float, period: float) -> Mask:
        """Return those in which an interval is due, and its period is not."""
        return self._due[interval] & ~self._due[period]
