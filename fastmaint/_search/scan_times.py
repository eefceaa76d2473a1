"""The times at which a search scans, from the laws of a model."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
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

WAIT_CHANCES = np.array([1e-4, 1e-3, 0.01, 0.04, 0.1, 0.2, 0.35, 0.6])
"""Quantiles of the delay: how long after a breakpoint, or an inspection, the next time is tried."""

VISITS_IN_WARNING = 8
"""The most that a grid puts into the mean P-F interval. With more, the cost has one minimum."""

BELOW_EARLY = 0.01
"""Times start at this share of the earliest stage's first ages. A search may go on below."""

NO_TIMES = np.empty(0)


class ScanTimes(NamedTuple):
    """What a model tells the search of its times."""

    grid: Array
    """Rising, and as close as its laws need. The best times are of their size."""
    breakpoints: Array
    """The ages at which the first law has a kink or a jump."""
    points: int
    """That one scan may have."""
    delays: Array = NO_TIMES
    """The breakpoints of the time from a defect to its failure."""
    waits: Array = np.zeros(1)
    """Short times of that kind, from 0 on."""
    fixed: Array = NO_TIMES
    """Times that have a chance of their own. The best interval often divides one of them."""
    finest: float = 0.0
    """The width of the laws' narrowest peak."""
    shortest: float = 0.0
    """The least interval that a grid repeats, as shorter ones are dear. A polish may go below."""
    dear_count: float = math.inf
    """From which an evaluation takes time in proportion to the count."""
    precision: float = 1e-6
    """Relative, to which a minimum on a kink is sought."""
    is_approximate: bool = False
    """Whether the model ranks by a quicker method than its own, but for the `FINAL` accuracy."""
    levels: Array = NO_TIMES
    """The rising values that a scan gives a variable which is a level."""
    is_noisy: bool = False
    """Whether its figures come from a sample, so that their slopes mean nothing."""

    def with_noise(self, precision: float) -> "ScanTimes":
        """Return the same for sampled figures, whose noise drowns any kink."""
        smooth = self._replace(breakpoints=NO_TIMES, delays=NO_TIMES, fixed=NO_TIMES)
        return smooth._replace(precision=precision, is_noisy=True)

    @property
    def is_smooth(self) -> bool:
        """Whether the cost has no kinks."""
        return not (self.breakpoints.size or self.delays.size)


def spaced(first: float, body: float, last: float) -> Array:
    """Return times from the first to the last, most of them within the body."""
    return np.union1d(
        np.geomspace(first, last, LOG_TIMES), np.linspace(0, body, EVEN_TIMES + 1)[1:]
    )


def breakpoints_of(law: Law) -> list[float]:
    """Return the times at which a law has a kink, a jump, or a chance of its own."""
    times = {*law.engine.compiled.breakpoints.tolist(), *law.engine.fixed_times}
    return sorted(time for time in times if 0 < time < math.inf)


def sums_of(groups: Iterable[Sequence[float]]) -> Array:
    """Return the positive sums that take at most one time from each group."""
    sums = np.unique([sum(parts) for parts in product(*((0.0, *own) for own in groups))])
    return sums[1:]


def dividing(times: Array, near: float, each_side: int) -> Array:
    """Return the intervals around this one that divide one of the times evenly."""
    parts = np.floor(times / near)[:, None] + np.arange(1 - each_side, 1 + each_side)
    return np.unique(times[:, None] / np.maximum(parts, 1))


def of_stages(laws: Sequence[Law], points: int, warning: float = 0.0) -> ScanTimes:
    """Return the times for a part that goes through these stages until it fails.

    `warning` is the mean P-F interval, if it has one.
    """
    first, *later = laws
    chances = np.array([EARLY_CHANCE, BODY_CHANCE, LATE_CHANCE, 0.0, *WAIT_CHANCES])
    quantiles = np.array([law.engine.quantile(chances) for law in laws])
    early, body, late = quantiles.T[:3]
    peaks = np.concatenate([part.quantile(PEAK_CHANCES) for part in first.engine.parts()])
    times = spaced(BELOW_EARLY * min(early.min(), peaks.min()), body.sum(), late.sum())
    return ScanTimes(
        grid=np.union1d(times, peaks),
        breakpoints=np.array(breakpoints_of(first)),
        points=points,
        delays=sums_of(map(breakpoints_of, later)),
        waits=np.union1d(0.0, quantiles[1:, 3:].sum(axis=0)),
        fixed=sums_of(law.engine.fixed_times for law in laws),
        finest=min(law.engine.finest_scale for law in laws),
        shortest=warning / VISITS_IN_WARNING,
    )
