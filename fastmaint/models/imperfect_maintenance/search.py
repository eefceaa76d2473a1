"""The search for the best intervals of imperfect maintenance.

For a guess g of the cost rate, a cycle's cost less g times its length is a sum of terms in one
effective age each, tied only by their order. So dynamic programming finds the best ages on a grid.
Repeating it with g set to the last cost rate finds the best rate (Dinkelbach 1967), and SciPy
polishes that.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array, Indices
from fastmaint._kernel.ranks import TIE
from fastmaint._search import curves, dinkelbach
from fastmaint.laws.cyclic import CyclicIntensity
from fastmaint.models.imperfect_maintenance.problem import ImperfectProblem
from fastmaint.models.periodic_replacement import PeriodicReplacement

LOG_AGES, EVEN_AGES = 500, 300
"""Of the grid, about 2% apart. It only has to find the basin, as SciPy does the rest."""

AGES_PER_CYCLE, MOST_CYCLIC_AGES = 16, 5000
"""Further ages under a cyclic rate, where each cycle has a basin of its own."""

SAME_RATE = 1e-5
"""The change of the rate at which the path has stopped changing."""

OVERFLOW = 1e100
"""Stands for a rate or a count that overflows, so that differences of them stay numbers."""

STAND_IN_FAILURES = np.array([1.0, 50.0])
"""Where no period pays on its own, the ages of so many failures give the grid its range."""

EARLIEST, LATEST, MOST_FAILURES = 1e-3, 2.5, 1e12
"""The grid runs between these multiples of those periods, and ends before costs overflow."""

LEAST_SHARE, STEEPEST = 1e-9, 1e9
"""Keep the polish finite where an interval shrinks to nothing, or the rate has a pole."""

POLISH: Any = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 300}
"""L-BFGS-B goes on to rounding, since the cost is very flat in the intervals."""

SHORTCUT_SHARES = np.geomspace(1e-3, 1e2, 400)
"""The shortcut's failures per period that are tried, as multiples of a guess: 3% apart."""

MOST_GROWTH, MOST_ADDED = 3, 0.5
"""The polish may lengthen an interval by the first factor, and by the second share of its age more.
That lets one of length 0 open, and keeps clear of ages that overflow."""


def _hazards(problem: ImperfectProblem, ages: Array) -> Array:
    values, _ = problem.intensity.engine.rate_kernel.values(np.maximum(ages, 0.0).ravel())
    return np.asarray(np.minimum(values, OVERFLOW).reshape(2, *ages.shape))


def _age_grid(problem: ImperfectProblem, periods: int) -> Array:
    """Return effective ages from 0 to past the period that a whole cycle's fixed cost would buy."""
    rate = problem.intensity
    fixed = problem.replacement_cost + periods * problem.maintenance_cost
    cheapest = min(problem.maintenance_cost, problem.replacement_cost)
    periods_alone = (
        PeriodicReplacement(rate, np.array([cheapest, fixed]), problem.repair_cost)
        .optimize()
        .period
    )
    spans = np.where(periods_alone < math.inf, periods_alone, rate.engine.age_at(STAND_IN_FAILURES))
    last = min(LATEST * spans.max(), float(rate.engine.age_at(MOST_FAILURES)))
    grid = np.concatenate(
        [
            [0.0],
            np.geomspace(spans.min() * EARLIEST, last, LOG_AGES),
            np.linspace(0, last, EVEN_AGES),
        ]
    )
    if isinstance(rate, CyclicIntensity) and rate.amplitude:
        grid = np.append(
            grid,
            np.linspace(
                0, last, int(min(AGES_PER_CYCLE * last * rate.frequency, MOST_CYCLIC_AGES))
            ),
        )
    return np.unique(grid)


def _polished(
    problem: ImperfectProblem, lengths: Array, multipliers: Array, shares: Array
) -> tuple[Array, float]:
    from scipy.optimize import Bounds, minimize

    count, total = lengths.size, lengths.sum()
    fixed = problem.fixed_cost(count)
    chain = np.eye(count)  # ends = chain @ lengths
    for k in range(1, count):
        chain[k, :k] = shares[k] * chain[k - 1, :k]
    passed_on, later = np.append(shares[1:], 0.0), np.append(multipliers[1:], 0.0)
    scale = np.sqrt(np.maximum(chain @ lengths, LEAST_SHARE * total) * total)

    def log_cost(v: Array) -> tuple[float, Array]:
        ends, time = chain @ (v * scale), max(v @ scale, LEAST_SHARE * total)
        (rate, next_rate), (failures, undone) = _hazards(
            problem, np.array([ends, passed_on * ends])
        )
        cost = problem.repair_cost * max(multipliers @ failures - later @ undone, 0.0) + fixed
        slope = problem.repair_cost * (multipliers * rate - later * passed_on * next_rate) @ chain
        gradient = np.clip((slope / cost - 1 / time) * scale, -STEEPEST, STEEPEST)
        return math.log(cost / time * total / fixed), gradient

    start = lengths / scale
    found = minimize(
        log_cost,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(0 * start, MOST_GROWTH * start + MOST_ADDED * scale / total),
        options=POLISH,
    )
    return found.x * scale, math.exp(found.fun) * fixed / total


def still_gains(problem: ImperfectProblem, lengths: Array, cost_rate: float) -> bool:
    """Tell whether one more polish improves on some intervals, as the last ran out of steps."""
    return _polished(problem, lengths, *problem.factors(lengths.size))[1] < cost_rate * (
        1 - SAME_RATE
    )


def best_intervals(problem: ImperfectProblem, least: int, most: int) -> list[Array]:
    """Return the best intervals for each number of periods in the range."""
    never = problem.repair_cost * float(problem.intensity.engine.last_hazard())
    if never == 0:
        return [np.array([math.inf] + [0.0] * (n - 1)) for n in range(least, most + 1)]
    multipliers, shares = problem.factors(most + 1 if most < problem.most_periods else most)
    grid = _age_grid(problem, most)
    totals = _hazards(problem, grid)[1]
    undone = {share: _hazards(problem, share * grid)[1] for share in set(shares.tolist())}
    # For each age, the latest age on the grid at which the period before it can have ended.
    latest = {share: np.searchsorted(share * grid, grid, "right") - 1 for share in undone}

    def cheapest(count: int, rate: float) -> Indices:
        values = problem.repair_cost * totals - rate * grid
        tables = []
        for k in range(1, count):
            values = (
                values
                + rate * shares[k] * grid
                - problem.repair_cost * multipliers[k] * undone[shares[k]]
            )
            tables.append(values)
            values = np.minimum.accumulate(values)[latest[shares[k]]]
            values = values + problem.repair_cost * multipliers[k] * totals - rate * grid
        path = [int(values.argmin())]
        for k in range(count - 1, 0, -1):
            path.append(int(tables[k - 1][: latest[shares[k]][path[-1]] + 1].argmin()))
        return np.array(path[::-1])

    def cheapest_at(count: int, rate: float) -> tuple[Array, float]:
        path = cheapest(count, rate)
        lengths = grid[path] - shares[:count] * np.append(0.0, grid[path[:-1]])
        before = [0.0] + [undone[shares[k]][path[k - 1]] for k in range(1, count)]
        repairs = problem.repair_cost * multipliers[:count] @ (totals[path] - before)
        cost = problem.fixed_cost(count) + repairs
        return lengths, cost / lengths.sum() if lengths.any() else 2 * rate

    found = []
    rate = float(((problem.replacement_cost + problem.repair_cost * totals[1:]) / grid[1:]).min())
    for count in range(least, most + 1):
        fixed = problem.fixed_cost(count)
        lengths, rate, _ = dinkelbach.least_rate(partial(cheapest_at, count), rate, SAME_RATE)
        if not lengths.any():  # every age on the grid is too late
            lengths[0] = grid[1]
        lengths, cost = _polished(problem, lengths, multipliers[:count], shares[:count])
        if count == 1:
            lengths[0] = (
                PeriodicReplacement(problem.intensity, fixed, problem.repair_cost).optimize().period
            )
        elif never <= cost * (1 + TIE):
            lengths = np.array([math.inf] + [0.0] * (count - 1))
        found.append(np.where(lengths < limits.SMALLEST, 0.0, lengths))
    return found


def steady_interval(problem: ImperfectProblem) -> float:
    """Return the best interval for maintaining for ever; inf if that saves nothing."""
    share = problem.factors(2)[1][1]
    never = problem.repair_cost * float(problem.intensity.engine.last_hazard())
    if never == 0:
        return math.inf

    def cost(ends: Array) -> Array:
        after, before = _hazards(problem, np.array([ends, share * ends]))[1]
        failures = np.where(after < OVERFLOW, after - before, OVERFLOW)
        return np.asarray(
            (problem.maintenance_cost + problem.repair_cost * failures) / ((1 - share) * ends)
        )

    grid = _age_grid(problem, 1)[1:]
    end, least = curves.lowest(cost, np.union1d(grid, grid / (1 - share)))
    return float(end * (1 - share)) if least < never * (1 - TIE) else math.inf


def equal_failures(problem: ImperfectProblem, most: int, guess: float) -> Array:
    """Return the best intervals, for up to `most` periods, that each expect as many failures."""
    multipliers, shares = problem.factors(most)
    fixed = problem.replacement_cost + problem.maintenance_cost * np.arange(most)[:, None]

    def sequences(failures: Array) -> tuple[Array, Array]:
        lengths, start = np.empty((most, failures.size)), np.zeros(failures.size)
        for k in range(most):
            end = problem.intensity.engine.age_at(
                _hazards(problem, start)[1] + failures / multipliers[k]
            )
            lengths[k] = np.maximum(end - start, 0.0)
            start = end * shares[min(k + 1, most - 1)]
        repairs = problem.repair_cost * np.arange(1, most + 1)[:, None] * failures
        return lengths, (fixed + repairs) / lengths.cumsum(axis=0)

    failures, _ = curves.lowest(lambda x: sequences(x)[1].min(axis=0), guess * SHORTCUT_SHARES)
    lengths, costs = sequences(np.array([failures]))
    return lengths[: costs.argmin() + 1, 0]
