"""Calendar units, and the round times that a planner would write down."""

import math
from collections.abc import Iterator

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
    "hour": (4, 1),
    "minute": (15, 5, 1),
}
"""The steps in which each unit is counted, the roundest first."""

MOST_COUNTED = 130
"""Of a unit below the year. Nobody plans in 312 weeks."""

WHOLE = 1e-9
"""A count is whole within this share of itself."""

FINEST_DIGITS = 4
"""Of a round time in a unit that no calendar has."""


def time_unit(word: str | None) -> str | None:
    """Return the calendar unit that a word stands for, if any."""
    word = (word or "").strip().casefold()
    for form in word, word.removesuffix("s"):
        if form in SECONDS or form in UNIT_SYMBOLS:
            return UNIT_SYMBOLS.get(form, form)
    return None


def whole_units(time: float, unit: str | None) -> tuple[int, str] | None:
    """Return the largest calendar unit of which a time is a whole number, after that number."""
    own = time_unit(unit)
    for name in ROUND_COUNTS if own and 0 < time < math.inf else ():
        count = time * SECONDS[str(own)] / SECONDS[name]
        if abs(count - round(count)) < WHOLE * count:
            return round(count), name
    return None


def round_steps(time: float, unit: str | None) -> Iterator[float]:
    """Yield ever finer steps whose multiples near this time are round."""
    own = time_unit(unit)
    for name, counts in ROUND_COUNTS.items() if own else ():
        length = SECONDS[name] / SECONDS[str(own)]
        if name == "year" or time <= MOST_COUNTED * length:
            yield from (count * length for count in counts if count * length <= 2 * time)
    power = 10.0 ** math.floor(math.log10(time))
    for digits in range(FINEST_DIGITS):
        yield from (power / 10**digits, power / 10**digits / 2)
