"""The grids of a search over counts: logarithmic, and as fine as the laws are sharp.

A law's spread sets the step, within limits. Intervals take the step of the ages, and that of the
delay over the stretch where a delay spans a few of them. Counts go one by one at first, and then
up a ladder.
"""

import math
from typing import NamedTuple

import numpy as np

from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._search.scan import ladder
from fastmaint._search.spacing import stretches

RUNGS_PER_DOUBLING = 8
"""Listed counts lie 9% apart, which draws a smooth curve."""

BESIDE_BEST = np.arange(-2, 3)
"""The counts beside the best are listed too, so that its lead shows."""


class GridStep(NamedTuple):
    """The step of a logarithmic grid, from the spread of the law that it has to resolve."""

    per_spread: float
    finest: float
    coarsest: float

    def for_spread(self, spread: float) -> float:
        """Return the step for a law of this spread."""
        return min(max(self.per_spread * spread, self.finest), self.coarsest)


AGE_STEP = GridStep(per_spread=0.6, finest=0.004, coarsest=0.13)
"""In log age: two points across the narrowest peak. A sharper one is a cliff, which the finest step
still places within the margin. See test_plant_search.py."""

DELAY_STEP = GridStep(per_spread=0.8, finest=0.004, coarsest=0.12)
"""In log interval, where a delay spans a few intervals: it has a basin for each whole number."""


def interval_grid(
    shortest: float, longest: float, step: float, fine: tuple[float, float, float]
) -> Array:
    """Return falling intervals. `fine` holds the ends of a stretch with a finer step, and that."""
    low, high, fine_step = fine
    low, high = max(low, shortest), min(high, longest)
    if fine_step >= step or low >= high:
        steps = math.ceil(math.log(longest / shortest) / step) + 1
        return stretches((longest, longest * math.exp(-steps * step)), (step * (1 + SAME_TIME),))
    return stretches((longest, high, low, shortest / math.e**step), (step, fine_step, step))


def listed_counts(least: int, most: int, best: float, every: int) -> Array:
    """Return the counts for `candidates`: all up to `every`, a ladder, and those at the best."""
    counts = np.arange(least, min(most, max(every, least)) + 1.0)
    if most > counts[-1]:
        rungs = ladder(most, math.log(2) / RUNGS_PER_DOUBLING, ())
        counts = np.concatenate([counts, rungs, best + BESIDE_BEST])
    return np.unique(counts[(counts >= least) & (counts <= most)])
