"""Calendar units, and the round times that a planner would write down."""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence

SECONDS = {
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86_400,
    "week": 604_800,
    "month": 2_629_800,
    "year": 31_557_600,
}
UNIT_SYMBOLS = {
    "s": "second",
    "sec": "second",
    "min": "minute",
    "h": "hour",
    "hr": "hour",
    "d": "day",
    "wk": "week",
    "mo": "month",
    "y": "year",
    "yr": "year",
    "a": "year",
}

ROUND_COUNTS = {
    "year": (5, 1),
    "month": (6, 3, 1),
    "week": (4, 2, 1),
    "day": (5, 1),
}
"""The steps in which each unit is counted, the roundest first. Hours are left out: they are mostly
read from a meter, which does not follow the calendar."""

USUAL_INTERVALS = {"week": (1, 2, 4), "month": (1, 2, 3, 4, 6)}
"""At which plants run their routes. Whole years are usual too."""

MOST_COUNTED = 130
"""Of a unit below the year. Nobody plans in 312 weeks."""

HALF_YEARS_FROM = 3
"""People say 18 months, but 10.5 years."""

WHOLE = 1e-9
"""A count is whole within this share of itself."""

FINEST_DIGITS = 4
"""Of a round time in a unit that no calendar has."""


def time_unit(word: str | None) -> str | None:
    """Return the calendar unit that a word stands for, if any."""
    word = (word or "").strip().removesuffix(".").casefold()
    for form in word, word.removesuffix("s"):
        if form in SECONDS or form in UNIT_SYMBOLS:
            return UNIT_SYMBOLS.get(form, form)
    return None


def length_in(name: str, unit: str | None) -> float | None:
    """Return a week or a year in a study's unit, if that follows the calendar."""
    own = time_unit(unit)
    return SECONDS[name] / SECONDS[own] if own in ROUND_COUNTS else None


def common_units(times: Sequence[float], unit: str | None) -> tuple[list[float], str] | None:
    """Return the times as whole numbers of the largest calendar unit that allows it, and that."""
    own = time_unit(unit)
    if own not in ROUND_COUNTS or not all(0 < time < math.inf for time in times):
        return None
    for name in ROUND_COUNTS:
        counts = [time * SECONDS[own] / SECONDS[name] for time in times]
        parts = 2 if name == "year" and min(counts) > HALF_YEARS_FROM else 1
        rounded = [round(parts * count) / parts for count in counts]
        if all(math.isclose(*pair, rel_tol=WHOLE) for pair in zip(counts, rounded, strict=True)):
            return rounded, name
    return None


def round_steps(time: float, unit: str | None) -> Iterator[float]:
    """Yield ever finer steps whose multiples near this time are round."""
    own = time_unit(unit)
    for name, counts in ROUND_COUNTS.items() if own in ROUND_COUNTS else ():
        length = SECONDS[name] / SECONDS[str(own)]
        if name == "year" or time <= MOST_COUNTED * length:
            yield from (count * length for count in counts if count * length <= 2 * time)
    power = 10.0 ** math.floor(math.log10(time))
    for digits in range(FINEST_DIGITS):
        yield from (power / 10**digits, power / 10**digits / 2)


def usual_intervals(time: float, unit: str | None) -> list[float]:
    """Return the usual intervals that lie next to this time. A unit off the calendar has none."""
    own = time_unit(unit)
    if own not in ROUND_COUNTS:
        return []
    years = max(math.floor(time * SECONDS[own] / SECONDS["year"]), 1)
    usual = [
        count * SECONDS[name] / SECONDS[own]
        for name, counts in (USUAL_INTERVALS | {"year": (years, years + 1)}).items()
        for count in counts
    ]
    # Two on each side: 4 weeks and a month are nearly one, and the cost may have several minima.
    place = bisect(usual, time)
    return usual[max(place - 2, 0) : place + 2]
