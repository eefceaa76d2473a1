"""The search for the best ages at which to inspect for a hidden failure.

A shortest path over a grid finds the right valley. Each age then meets only its two neighbours in
the cost, so Newton's method needs one tridiagonal solve a step, however many ages there are.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fastmaint import _search, limits
from fastmaint._hazards import Hazard
from fastmaint._kernel import paths, rates
from fastmaint._kernel.grids import geometric
from fastmaint._types import Array
from fastmaint.errors import LimitError
from fastmaint.laws import Law

if TYPE_CHECKING:
    from fastmaint.models.sequential_inspection import SequentialInspection

LAST_HAZARD = 34.0
"""Ages are listed until the cumulative hazard reaches this, when 2e-15 of the units are left."""
MOST_ON_GRID = 4000


@dataclass(frozen=True, eq=False, repr=False)
class Density(Hazard):
    """Inspections per unit of time, so that the k-th falls where their integral reaches k."""

    lifetime: Law
    factor: float
    end: float

    def _hazards(self, ages: Array) -> Array:
        inside = np.minimum(ages, self.end)
        counts = rates.root_hazard_integrals(self.lifetime._compiled, inside.ravel()).reshape(
            ages.shape
        )
        density = np.sqrt(self.lifetime.hazard(inside))
        return np.asarray(self.factor * np.array([density, counts + density * (ages - inside)]))

    def _typical_age(self) -> float:
        return float(self.lifetime.mean())


def by_density(model: "SequentialInspection") -> Array:
    """Return the ages at which the square-root rule inspects."""
    law = model.lifetime
    end = float(
        min(law._age_at(LAST_HAZARD), law.ppf(1 - 1e-15) if law.ppf(1.0) < math.inf else math.inf)
    )
    density = Density(law, math.sqrt(model.downtime_cost / (2 * model.inspection_cost)), end)
    count = density.cumulative_hazard(end)
    if count > limits.INSPECTIONS:
        raise LimitError(
            f"inspection_cost is so low beside downtime_cost that the best sequence has some "
            f"{count:.3g} inspections, and the limit is {limits.INSPECTIONS:,}"
        )
    inner = density._age_at(np.arange(1.0, math.ceil(count)))
    return np.append(inner[inner < end * (1 - 1e-12)], end)


def _cost(law: Law, check_time: float, ages: Array) -> float:
    """Return the cost over the downtime cost, but for a constant."""
    return float(
        ((check_time + np.diff(ages, prepend=0.0)) * law.sf(np.append(0.0, ages[:-1]))).sum()
    )


def _polished(law: Law, check_time: float, ages: Array) -> Array:
    """Move all ages but the last by damped Newton steps, dropping any that run together."""
    from scipy.linalg import LinAlgError, solveh_banded

    damping, cost = 1e-9, _cost(law, check_time, ages)
    for _ in range(200):
        if ages.size < 2:
            break
        gaps, free = np.diff(ages, prepend=0.0), ages[:-1]
        room = np.minimum(gaps[:-1], gaps[1:])
        density, alive = law.pdf(free), law.sf(np.append(0.0, free))
        slope = (law.pdf(free + 1e-3 * room) - law.pdf(free - 1e-3 * room)) / (2e-3 * room)
        gradient = alive[:-1] - alive[1:] - (check_time + gaps[1:]) * density
        size = density + (alive[:-1] - alive[1:]) / gaps[:-1] + 1e-300
        diagonal = 2 * density - (check_time + gaps[1:]) * slope
        try:
            bands = np.array([diagonal + damping * size, -density])[: 1 + (free.size > 1)]
            step = -solveh_banded(bands, gradient, lower=True)
        except LinAlgError:
            damping = max(8 * damping, 1e-6)
            continue
        trial = np.append(free + step, ages[-1])
        trial = np.unique(trial[(trial > 0) & (trial <= ages[-1])])
        new_cost = _cost(law, check_time, trial)
        if new_cost > cost * (1 + 4e-16):
            damping = max(8 * damping, 1e-6)
            if damping > 1e6:
                break
            continue
        ages, cost, damping = trial, new_cost, damping / 16
        if (np.abs(step) / room * np.sqrt(alive[:-1])).max() < 1e-8 or abs(
            gradient @ step
        ) < 1e-19 * cost:
            break
    return ages


def best_times(model: "SequentialInspection") -> Array:
    """Return the best inspection ages."""
    law, check_time = model.lifetime, model.inspection_cost / model.downtime_cost
    start = by_density(model)
    starts = [start]
    if start.size <= MOST_ON_GRID:
        parts = min(max(24_000 // start.size, 12), 400)
        edges = np.append(0.0, start)
        grid = np.interp(np.arange(start.size * parts + 1) / parts, np.arange(edges.size), edges)
        marks = law._compiled.landmarks
        peaks = np.interp(np.arange(0, marks.size - 1, 1 / 40), np.arange(marks.size), marks)
        grid = np.union1d(grid, peaks[peaks < start[-1]])
        starts.append(grid[paths.cheapest_checks(grid, law.sf(grid), check_time)])
    found = [_polished(law, check_time, ages) for ages in starts[::-1]]
    return min(found, key=lambda ages: _cost(law, check_time, ages))


def best_interval(model: "SequentialInspection") -> float:
    """Return the best constant time between inspections."""
    law = model.lifetime
    check_time = model.inspection_cost / model.downtime_cost
    guess, last = math.sqrt(2 * check_time * law.mean()), float(law._age_at(LAST_HAZARD))

    def cost(gaps: Array) -> Array:
        sums = [1 + model._repeats(gap, gap, 1e-8 * gap / law.mean())[0] for gap in gaps]
        return np.asarray((check_time + gaps) * sums - law.mean())

    step = min(max(0.5 * law._compiled.spread, 0.01), 0.2)
    grid = geometric(min(guess, law.mean()) / 3, min(4 * guess, last), step, 200)
    return _search.lowest(cost, grid)[0]
