"""Where the climbs begin, from the ages of the failures."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastmaint._core.types import Array
from fastmaint.fitting.families import Family

SPREADS = 0.1, 5.0
"""Of the log age. Ties or stray records can suggest others, from which no climb recovers."""

NEARLY_ALL = 0.999
"""Caps the share of units that run, or are weak, so that its log stays finite."""

CUT_SHARES = 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 1.0
"""Of the failures: a start calls those up to each share weak."""

LATE_CUT, UNSEEN_LEAD, UNSEEN_SPREAD = 0.6, 1.0, 0.3
"""Past the first share, the strong parts may also lie beyond the records, by the second in log
age and with the third as their spread."""

BUMPS = (0.0, 0.3), (0.15, 0.5), (0.35, 0.7), (0.5, 0.85), (0.7, 1.0), (0.1, 0.9)
BUMP_SHARE = 0.5
"""A start also calls half of the failures between two shares a bump on the law of them all."""

SPREADS_TO_LAST = 3
"""Where nearly all units run, a start's spread reaches the last of them in so many deviations."""


class Sample(NamedTuple):
    """The failures' log ages and counts, the log of the greatest age, and the count of units."""

    logs: Array
    counts: Array
    last: float
    units: float


def moments(logs: Array, counts: Array) -> tuple[float, float]:
    """Return the mean and the deviation of log ages, the latter kept within reason."""
    centre = float(np.average(logs, weights=counts))
    spread = np.sqrt(np.average((logs - centre) ** 2, weights=counts))
    return centre, float(np.clip(spread, *SPREADS))


def single_start(family: Family, sample: Sample) -> Array:
    """Return a start from the failures' log ages, moved later for the units still running."""
    centre, spread = moments(sample.logs, sample.counts)
    running = 1 - sample.counts.sum() / sample.units
    spread = max(spread, running * (sample.last - centre) / SPREADS_TO_LAST)
    return np.array(family.start(centre - spread * math.log1p(-running * NEARLY_ALL), spread))


def _log_odds(share: float) -> float:
    return math.log(share * NEARLY_ALL / (1 - share * NEARLY_ALL))


def _sorted(sample: Sample) -> tuple[Array, Array, Array]:
    order = np.argsort(sample.logs)
    counts = sample.counts[order]
    return sample.logs[order], counts, counts.cumsum() / counts.sum()


def mixture_starts(family: Family, sample: Sample) -> Iterator[Array]:
    """Yield starts that call the first few, or most, or all failures the weak population."""
    logs, counts, shares = _sorted(sample)
    for cut in sorted({min(int(np.searchsorted(shares, s)) + 1, logs.size) for s in CUT_SHARES}):
        weak = counts[:cut].sum()
        first = family.start(*moments(logs[:cut], counts[:cut]))
        laters = []
        if cut >= LATE_CUT * logs.size:
            laters.append(family.start(sample.last + UNSEEN_LEAD, UNSEEN_SPREAD))
        if cut < logs.size:
            rest = Sample(logs[cut:], counts[cut:], sample.last, sample.units - weak)
            laters.append(list(single_start(family, rest)))
        for later in laters:
            yield np.array([*first, *later, _log_odds(weak / sample.units)])


def bump_starts(family: Family, sample: Sample, single: Array) -> Iterator[Array]:
    """Yield starts with a small population anywhere among the failures, beside the single law."""
    logs, counts, shares = _sorted(sample)
    for low, high in BUMPS:
        part = slice(np.searchsorted(shares, low), np.searchsorted(shares, high) + 1)
        bump = family.start(*moments(logs[part], counts[part]))
        yield np.array([*bump, *single, _log_odds(BUMP_SHARE * counts[part].sum() / sample.units)])
