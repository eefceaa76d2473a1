"""The times among which a search over declared variables looks, from the laws of a model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastmaint._core.types import Array
from fastmaint.laws import Law

LOG_TIMES, EVEN_TIMES = 160, 160
"""Spaced by a factor over the whole range, and evenly over the body of the laws."""

PEAK_CHANCES = np.linspace(0.02, 0.98, 25)
"""Each component of the first law has a time at these quantiles, so that no peak is missed."""

EARLY_CHANCE, BODY_CHANCE, LATE_CHANCE = 0.03, 0.99, 1 - 1e-6
"""Of each stage: where its first parts go, where the even times end, and where all times end."""

VISITS_IN_WARNING = 8
"""The most that a grid puts into the mean P-F interval. With more, the cost has one valley."""

BELOW_EARLY = 0.01
"""Times start at this share of the earliest stage's first ages. A search may go on below."""


class Terrain(NamedTuple):
    """What a model tells the search of its times."""

    times: Array
    """Rising, and as close as its laws need. The best times are of their size."""
    kinks: Array
    """Times at which the cost may have a kink."""
    points: int
    """That one grid may have."""
    shortest: float = 0.0
    """The least interval that a grid repeats, as shorter ones are dear. Refining may go below."""
    precision: float = 1e-7
    """Relative, to which a bottom on a kink is sought."""


def spaced(first: float, body: float, last: float) -> Array:
    """Return times from the first to the last, most of them within the body."""
    return np.union1d(
        np.geomspace(first, last, LOG_TIMES), np.linspace(0, body, EVEN_TIMES + 1)[1:]
    )


def kinks_of(laws: Sequence[Law]) -> Array:
    """Return the times at which any of the laws has a breakpoint, or a chance of its own."""
    times = np.concatenate(
        [[*law.engine.compiled.breakpoints, *law.engine.fixed_times] for law in laws]
    )
    return np.unique(times[(times > 0) & (times < np.inf)])


def of_stages(laws: Sequence[Law], points: int, warning: float = 0.0) -> Terrain:
    """Return the terrain of a part that goes through these stages until it fails.

    `warning` is the mean P-F interval, if it has one.
    """
    chances = np.array([EARLY_CHANCE, BODY_CHANCE, LATE_CHANCE])
    early, body, late = np.array([law.engine.quantile(chances) for law in laws]).T
    peaks = np.concatenate([part.quantile(PEAK_CHANCES) for part in laws[0].engine.parts()])
    times = spaced(BELOW_EARLY * min(early.min(), peaks.min()), body.sum(), late.sum())
    return Terrain(np.union1d(times, peaks), kinks_of(laws), points, warning / VISITS_IN_WARNING)
