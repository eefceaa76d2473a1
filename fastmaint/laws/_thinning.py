"""Draw failures under minimal repair from the rate alone, by thinning (Lewis and Shedler 1979).

The ages are cut into cells, in each of which the rate lies between two bounds. Points fall at
random under the upper bound, and those under the rate are the failures. A point under the lower
bound is one wherever it falls, so it needs a date only if the caller does. The models' integral of
the rate is not used, which lets a simulation check it.

A law's bounds are its rates at both ends of a cell, and cells are halved until those are close.
Only where that fails, at a pole of the rate, does a cell take its mean from the cumulative hazard.
Where a cyclic rate's failures are only counted, thinning would have to date most of them. Each
cell then takes the mean of the rate at Gauss nodes, which still shares nothing with the kernel.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array, Indices, Rng
from fastmaint._kernel.laws import ALMOST_ZERO
from fastmaint.errors import LimitError
from fastmaint.laws._cyclic_engine import CyclicEngine
from fastmaint.laws._engine import LawEngine

CYCLIC_CELLS = 512
"""Enough that the trend is nearly level within each. Changing it changes every seeded run."""

FIRST_CELLS, MOST_CELLS, MOST_HALVINGS = 128, 2**16, 40
"""Cells beside those between a law's landmarks. The last narrows a pole to 1e-14."""

DOUBTFUL_SHARE, DOUBTFUL_POINTS = 1e-4, 1e-2
"""A cell is halved if the gap between its bounds holds this share of all points, or so many."""

INSIDE = 1e-9
"""The share of a cell by which its ends are moved in, to stay on its own side of a jump."""

STEEP = 4.0
"""Bounds that are still this many times apart are those of a pole."""

CELLS_PER_CYCLE, GAUSS_NODES = 4, 8
"""For a cell's mean to six digits. Larger amplitudes have narrower peaks, and get more cells."""

_GAUSS_RULE = np.polynomial.legendre.leggauss(GAUSS_NODES)

FEW_POINTS = 10
"""Up to so many for each machine, dealing the points out is quicker than a Poisson draw each."""


class Envelope(NamedTuple):
    """Bounds on a rate in each cell between the edges. All of them count `factor` times."""

    rate: Callable[[Array], Array]
    edges: Array
    lowest: Array
    highest: Array
    factor: float = 1.0

    def _points_under(self, heights: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(self.factor * heights * np.diff(self.edges))

    @property
    def points(self) -> float:
        """How many points fall under the upper bound, for one machine."""
        return float(self._points_under(self.highest).sum())

    @property
    def certain_points(self) -> float:
        """How many of those lie under the lower bound."""
        return float(self._points_under(self.lowest).sum())

    @property
    def doubtful_points(self) -> float:
        """How many lie between the bounds."""
        with np.errstate(invalid="ignore"):  # both bounds are infinite past the end of a law
            return float(self._points_under(self.highest - self.lowest).sum())

    def _thinned(self, rng: Rng, machines: int, floor: Array) -> tuple[Indices, Array]:
        """Return the machine and the age of each failure among the points above a floor."""
        expected = self._points_under(self.highest - floor)
        if not expected.sum() * machines <= limits.BATCH:
            raise LimitError(
                f"up to age {self.edges[-1]:g} this rate gives some {expected.sum():.3g} failures "
                f"a machine, and one call may draw {limits.BATCH:,}: choose an earlier end"
            )
        counts = rng.poisson(expected * machines)
        ages = rng.random(counts.sum())
        ages *= np.diff(self.edges).repeat(counts)
        ages += self.edges[:-1].repeat(counts)
        heights = rng.random(ages.size)
        heights *= (self.highest - floor).repeat(counts)
        heights += floor.repeat(counts)
        ages = ages.compress(heights < self.rate(ages))
        return rng.integers(machines, size=ages.size), ages

    def date_failures(self, rng: Rng, machines: int) -> tuple[Indices, Array]:
        """Return the machine and the age of each failure."""
        return self._thinned(rng, machines, np.zeros(self.lowest.size))

    def doubtful_failures(self, rng: Rng, machines: int) -> Indices:
        """Return the machine of each failure above the lower bound."""
        return self._thinned(rng, machines, self.lowest)[0]


def counter(envelopes: Sequence[Envelope]) -> Callable[[Rng, int], Indices]:
    """Return a function that draws many machines' numbers of failures under all these rates."""
    certain = sum(envelope.certain_points for envelope in envelopes)
    doubtful = [envelope for envelope in envelopes if envelope.doubtful_points]

    def count_failures(rng: Rng, machines: int) -> Indices:
        failed = [envelope.doubtful_failures(rng, machines) for envelope in doubtful]
        if certain <= FEW_POINTS:
            failed.append(rng.integers(machines, size=rng.poisson(certain * machines)))
        counts = np.bincount(np.concatenate([np.empty(0, np.intp), *failed]), minlength=machines)
        return counts if certain <= FEW_POINTS else counts + rng.poisson(certain, machines)

    return count_failures


def envelope_of(
    engine: CyclicEngine | LawEngine, start: float, end: float, *, factor: float = 1.0
) -> Envelope:
    """Return bounds on a rate times a factor, between two ages."""
    if isinstance(engine, CyclicEngine):
        return _around_trend(engine, start, end)._replace(factor=factor)
    return _around_hazard(engine, start, end, factor)


def envelope_for_counting(
    engine: CyclicEngine | LawEngine, start: float, end: float, *, factor: float = 1.0
) -> Envelope:
    """Return bounds that leave few points in doubt, but may not give the failures true dates."""
    if isinstance(engine, LawEngine):
        return _around_hazard(engine, start, end, factor)
    end = _last_age(engine, start, end)
    cycles = (end - start) * engine.frequency if engine.amplitude else 0.0
    cells = cycles * CELLS_PER_CYCLE * (1 + math.sqrt(abs(engine.amplitude)))
    if cells > MOST_CELLS:
        return envelope_of(engine, start, end, factor=factor)
    edges = np.linspace(start, end, max(math.ceil(cells), FIRST_CELLS) + 1)
    nodes, weights = _GAUSS_RULE
    ages = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    means = engine.rates(ages.ravel()).reshape(ages.shape) @ weights / 2
    return Envelope(engine.rates, edges, means, means, factor)


def refuse_too_many(points: float) -> None:
    """Refuse a simulation with too many points in a cycle."""
    if not points < limits.COUNTED_FAILURES:
        raise LimitError(
            f"this policy brings up to {points:.3g} failures a cycle, too many to draw: use a "
            "shorter period"
        )


def _last_age(engine: CyclicEngine, start: float, end: float) -> float:
    """Return the end of a stretch, or the age within it at which the rate has died out."""
    last, overflows = engine.end
    return end if overflows else max(min(end, last), start)


def _around_trend(engine: CyclicEngine, start: float, end: float) -> Envelope:
    end = _last_age(engine, start, end)
    turns = engine.turns[(engine.turns > start) & (engine.turns < end)]
    # The added edge leaves one cell even where the rate has died out before the start.
    edges = np.union1d(np.linspace(start, end, CYCLIC_CELLS + 1), [*turns, end + ALMOST_ZERO])
    trend, swing = engine.trend(edges), abs(engine.amplitude)
    with np.errstate(over="ignore"):
        lowest = np.exp(np.minimum(trend[1:], trend[:-1]) - swing)
        highest = np.exp(np.maximum(trend[1:], trend[:-1]) + swing)
    return Envelope(engine.rates, edges, lowest, highest)


def _around_hazard(engine: LawEngine, start: float, end: float, factor: float) -> Envelope:
    def rate(ages: Array) -> Array:
        return np.asarray(engine.compiled.values(ages, True)[0])

    marks = engine.compiled.landmarks
    inner = marks[(marks > start) & (marks < end)]
    finer = np.union1d(np.linspace(start, end, FIRST_CELLS + 1), inner)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(MOST_HALVINGS):
            edges, widths = finer, np.diff(finer)
            left, right = rate(edges[:-1] + INSIDE * widths), rate(edges[1:] - INSIDE * widths)
            lowest, highest = np.minimum(left, right), np.maximum(left, right)
            doubtful = (highest - lowest) * widths
            wide = doubtful > min(DOUBTFUL_SHARE * (lowest @ widths), DOUBTFUL_POINTS / factor)
            if not wide.any() or edges.size > MOST_CELLS:
                break
            finer = np.union1d(edges, (edges[:-1] + widths / 2)[wide])
        poles = ~(highest <= STEEP * lowest)
        if edges.size > MOST_CELLS:  # among billions of failures, the trapezoid rule will do
            lowest = highest = (lowest + highest) / 2
        means = np.maximum(np.diff(engine.hazards(edges)[1]), 0) / widths
    lowest, highest = np.where(poles, means, lowest), np.where(poles, means, highest)
    return Envelope(rate, edges, lowest, highest, factor)
