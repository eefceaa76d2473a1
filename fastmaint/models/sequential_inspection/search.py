"""The search for the best ages at which to inspect for a hidden failure.

A shortest path over a grid finds the right basin, and SciPy polishes the gaps. Their curvatures
hardly depend on each other, so that takes few steps however many ages there are.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array
from fastmaint._kernel import rates
from fastmaint._kernel.cumulative import limited_means
from fastmaint._kernel.laws import ALMOST_ZERO
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._search import curves, log_gaps
from fastmaint._search.finish import LogFigures
from fastmaint._search.grids import GridStep
from fastmaint._search.spacing import geometric
from fastmaint.errors import LimitError
from fastmaint.laws import Law
from fastmaint.laws._engine import RateEngine
from fastmaint.models.sequential_inspection import paths
from fastmaint.models.sequential_inspection.problem import SequentialProblem, survival_sum

LAST_HAZARD = 34.0
"""Ages are listed until the cumulative hazard reaches this, when 2e-15 of the units are left."""

MOST_ON_GRID = 4000
"""Ages past which the square-root rule is so close that no shortest path is needed."""

GRID_POINTS, FEWEST_PARTS, MOST_PARTS = 24_000, 12, 400
"""Of the shortest path, in all and between two ages of that rule: a few milliseconds."""

NEAR_DATES = np.arange(-3, 3)
"""Of a calendar with more dates than that: those tried around each best age."""

LAST_CHANCE = 1 - 1e-15
"""A law with an end is followed to this quantile, since its hazard is infinite at the end."""

POINTS_PER_LANDMARK = 40
"""So that the grid resolves a narrow peak between two inspections of the start."""

SUM_RTOL = 1e-8
"""Of the sums that compare even intervals. The best is evaluated again."""

EVEN_STEP, MOST_INTERVALS = GridStep(per_spread=0.5, finest=0.01, coarsest=0.2), 200
"""The grid of even intervals, in logs: two points across the law's spread, within these limits."""

BELOW_GUESS, ABOVE_GUESS = 3, 4
"""The grid of even intervals reaches by these factors below and above the square-root rule's."""


@dataclass(frozen=True)
class Density(RateEngine):
    """Inspections per unit of time, so that the k-th falls where their integral reaches k."""

    lifetime: Law
    factor: float
    end: float

    def hazards(self, ages: Array) -> Array:
        """Return the density of inspections and their count, stacked."""
        inside = np.minimum(ages, self.end)
        counts = rates.root_hazard_integrals(self.lifetime.engine.compiled, inside.ravel())
        density = np.sqrt(self.lifetime.hazard(inside))
        counts = counts.reshape(ages.shape) + density * (ages - inside)
        return np.asarray(self.factor * np.array([density, counts]))

    def typical_age(self) -> float:
        """Return the mean life."""
        return float(self.lifetime.mean())


def _up_to(ages: Array, end: float) -> Array:
    return np.append(ages[ages < end * (1 - SAME_TIME)], end)


def by_density(problem: SequentialProblem) -> Array:
    """Return the ages at which the square-root rule inspects."""
    law = problem.lifetime
    end = float(law.engine.age_at(LAST_HAZARD))
    if (last := law.ppf(1.0)) < math.inf:  # a quantile may round to that, or past it
        end = min(end, law.ppf(LAST_CHANCE), last * LAST_CHANCE)
    density = Density(law, math.sqrt(problem.downtime_cost / (2 * problem.inspection_cost)), end)
    count = float(density.hazards(np.array(end))[1])
    if count > limits.INSPECTIONS:
        raise LimitError(
            f"inspection_cost is so low beside downtime_cost that the best sequence has some "
            f"{count:.3g} inspections, and the limit is {limits.INSPECTIONS:,}"
        )
    inner = density.age_at(np.arange(1.0, math.ceil(count)))
    return _up_to(inner, end)


class Polished(NamedTuple):
    """Some ages, their cost over the downtime cost, and whether their polish has ended."""

    cost: float
    ages: Array
    is_converged: bool = True


def _polished(law: Law, check_time: float, ages: Array) -> Polished:
    """Move all ages but the last, by the logs of their gaps. Any that pass the last are dropped."""
    gaps, end = np.diff(ages, prepend=0.0)[:-1], ages[-1]
    uptime = limited_means(law.engine.compiled, ages[-1:])[0]
    best = Polished(math.inf, ages)

    def cost_and_slopes(own_gaps: Array) -> tuple[float, Array]:
        nonlocal best
        stops = np.minimum(np.concatenate([[0.0], own_gaps.cumsum(), [end]]), end)
        alive, is_made = law.sf(stops[:-1]), stops[:-1] < end
        prices = (check_time + np.diff(stops)) * is_made
        cost = float(prices @ alive - uptime)
        if cost < best.cost:
            best = Polished(cost, stops[1:])
        by_age = (-np.diff(alive) - prices[1:] * law.pdf(stops[1:-1])) * is_made[1:]
        return cost, log_gaps.slopes(by_age, own_gaps)

    first_cost, _ = cost_and_slopes(gaps)
    if not gaps.size:
        return best
    # The curvature in a gap is about the chance of failing beside its end, over its length.
    failing = -np.diff(np.asarray(law.sf(np.append(0.0, ages))))
    unit = np.sqrt(first_cost / (gaps * np.maximum(failing[:-1], failing[1:]) + ALMOST_ZERO))

    def measure(changes: Array) -> LogFigures:
        cost, slopes = cost_and_slopes(gaps * np.exp(changes))
        return np.log([cost]), (slopes / cost)[None]

    is_converged = log_gaps.minimise(measure, unit)
    return Polished(best.cost, _up_to(best.ages, end), is_converged)


def best_times(problem: SequentialProblem) -> tuple[Array, str]:
    """Return the best inspection ages, and why the search has stopped."""
    law, check_time = problem.lifetime, problem.check_time
    start = by_density(problem)
    starts = [start]
    if start.size <= MOST_ON_GRID:
        parts = min(max(GRID_POINTS // start.size, FEWEST_PARTS), MOST_PARTS)
        edges = np.append(0.0, start)
        grid = np.interp(np.arange(start.size * parts + 1) / parts, np.arange(edges.size), edges)
        marks = law.engine.compiled.landmarks
        peaks = np.interp(
            np.arange(0, marks.size - 1, 1 / POINTS_PER_LANDMARK), np.arange(marks.size), marks
        )
        grid = np.union1d(grid, peaks[peaks < start[-1]])
        starts.append(grid[paths.cheapest_checks(grid, law.sf(grid), check_time)])
    found = (_polished(law, check_time, ages) for ages in starts[::-1])
    best = min(found, key=lambda own: own.cost)
    return best.ages, "tolerance" if best.is_converged else "iterations"


def best_multiples(problem: SequentialProblem, free: Array, step: float) -> tuple[Array, bool]:
    """Return the best ages on a calendar, and whether all its dates were tried.

    If it is fine, those near the `free` ages are.
    """
    last = math.ceil(free[-1] / step)
    counts = np.arange(min(last, GRID_POINTS) + 1.0)
    if last > GRID_POINTS:
        counts = np.union1d(counts, np.ceil(free / step)[:, None] + NEAR_DATES)
    grid = step * counts[(counts >= 0) & (counts <= last)]
    path = paths.cheapest_checks(grid, problem.lifetime.sf(grid), problem.check_time)
    return grid[path], last <= GRID_POINTS


def best_interval(problem: SequentialProblem) -> float:
    """Return the best constant time between inspections."""
    law = problem.lifetime
    check_time = problem.check_time
    guess, last = math.sqrt(2 * check_time * law.mean()), float(law.engine.age_at(LAST_HAZARD))

    def cost(gaps: Array) -> Array:
        sums = [1 + survival_sum(law, gap, gap, SUM_RTOL * gap / law.mean())[0] for gap in gaps]
        return np.asarray((check_time + gaps) * sums - law.mean())

    step = EVEN_STEP.for_spread(law.engine.compiled.spread)
    shortest, longest = min(guess, law.mean()) / BELOW_GUESS, min(ABOVE_GUESS * guess, last)
    grid = geometric(shortest, longest, step, MOST_INTERVALS)
    return curves.lowest(cost, grid)[0]
