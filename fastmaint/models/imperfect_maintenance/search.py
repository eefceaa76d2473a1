"""The search for the best intervals of imperfect maintenance.

For a guess g of the cost rate, a cycle's cost less g times its length is a sum of terms in one
effective age each, tied only by their order. So dynamic programming finds the best ages on a grid.
Repeating it with g set to the last cost rate finds the best rate (Dinkelbach 1967), and SciPy
polishes that. Slopes stall on the kinks of a rate with breakpoints, so the programme is then
repeated on ever finer grids around its own ages.
"""

import math
from collections.abc import Sequence
from functools import partial
from operator import itemgetter

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array, Indices
from fastmaint._kernel.ranks import SAME_TIME, TIE
from fastmaint._search import curves, dinkelbach, finish
from fastmaint._search.scan_times import breakpoints_of
from fastmaint.laws.cyclic import CyclicIntensity
from fastmaint.models.imperfect_maintenance.problem import ImperfectProblem
from fastmaint.models.periodic_replacement import PeriodicReplacement

LOG_STEP, EVEN_AGES = 0.02, 300
"""Of the grid. It only has to find the basin, as the polish does the rest."""

FINEST_SHARE, MOST_AT_ONCE = 4, 12
"""The grid follows a maintenance that takes off at least one part in the first of its step, and so
many maintenances at once on the way to a breakpoint."""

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

MOST_STEPS = 300
"""Of SciPy in one polish."""

FINER_GRIDS = 1 + np.outer(4.0 ** -np.arange(8), np.linspace(-0.06, 0.06, 17))
"""Factors on each age. A grid spans two cells of the last on either side, down to cells of 5e-7."""

SHORTCUT_SHARES = np.geomspace(1e-3, 1e2, 400)
"""The shortcut's failures per period that are tried, as multiples of a guess: 3% apart."""

MOST_GROWTH, MOST_ADDED = 3, 0.5
"""The polish may lengthen an interval by the first factor, and by the second share of its age more.
That lets one of length 0 open, and keeps clear of ages that overflow."""


def hazards(problem: ImperfectProblem, ages: Array) -> Array:
    """Return the failure rate and its integral, stacked."""
    values, _ = problem.intensity.engine.rate_kernel.values(np.maximum(ages, 0.0).ravel())
    return np.asarray(np.minimum(values, OVERFLOW).reshape(2, *ages.shape))


def _breakpoints(problem: ImperfectProblem) -> list[float]:
    rate = problem.intensity
    return [] if isinstance(rate, CyclicIntensity) else breakpoints_of(rate)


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
    # Where two maintenances come at once, the age after the first is an end too. So the factors
    # between the ages, and between a breakpoint and the ages that lead to it, divide the share.
    share = problem.factors(min(2, problem.most_periods))[1][-1]
    fall = max(-math.log(share or 1), LOG_STEP / FINEST_SHARE)
    step = fall / math.ceil(fall / LOG_STEP) if share else LOG_STEP
    spaced = last * np.exp(-np.arange(0, math.log(last / spans.min() / EARLIEST) + step, step))
    with np.errstate(over="ignore"):
        rises = np.exp(fall * np.arange(MOST_AT_ONCE if share else 1))
        kinks = np.outer(_breakpoints(problem), rises)
    grid = np.concatenate([spaced, kinks[kinks < last], np.linspace(0, last, EVEN_AGES)])
    if isinstance(rate, CyclicIntensity) and rate.amplitude:
        grid = np.append(
            grid,
            np.linspace(
                0, last, int(min(AGES_PER_CYCLE * last * rate.frequency, MOST_CYCLIC_AGES))
            ),
        )
    return np.unique(grid)


class Cycle:
    """The cycles of so many periods. Its arrays have a row for each period."""

    def __init__(self, problem: ImperfectProblem, multipliers: Array, shares: Array) -> None:
        self.problem, self.multipliers, self.shares = problem, multipliers, shares
        self.fixed_cost, self.passed_on = problem.fixed_cost(shares.size), np.append(shares[1:], 0)
        self.to_ends = np.eye(shares.size)
        for k in range(1, shares.size):
            self.to_ends[k, :k] = shares[k] * self.to_ends[k - 1, :k]

    def _cost_and_slopes(self, lengths: Array) -> tuple[float, Array]:
        ends, prices = self.to_ends @ lengths, self.problem.repair_cost * self.multipliers
        (last_rates, first_rates), totals = hazards(self.problem, np.array([ends, ends - lengths]))
        failures = np.where(totals[0] < OVERFLOW, np.maximum(totals[0] - totals[1], 0), OVERFLOW)
        slopes = prices * first_rates + (prices * (last_rates - first_rates)) @ self.to_ends
        return self.fixed_cost + float(prices @ failures), slopes

    def rate_of(self, lengths: Array) -> float:
        """Return the cost rate of some intervals."""
        return self._cost_and_slopes(lengths)[0] / lengths.sum() if lengths.any() else math.inf

    def repairs(self, before: Array, after: Array) -> Array:
        """Return what ends add to the repairs, given H before and after their maintenance."""
        multipliers = np.append(self.multipliers, 0.0)[:, None]
        failures = multipliers[:-1] * before - multipliers[1:] * after
        return np.asarray(self.problem.repair_cost * failures)

    def cheapest(
        self, ages: Array, repairs: Array, allowed: Sequence[Indices], rate: float
    ) -> tuple[Array, float]:
        """Return the best intervals at a rate, with an end from each row of ages; and their rate.

        For each later age, `allowed` has how many ages of the row before can lead to it.
        """
        values = repairs - rate * (1 - self.passed_on[:, None]) * ages
        lowest = np.full(ages.shape[1] + 1, math.inf)
        for k, counts in enumerate(allowed):
            np.minimum.accumulate(values[k], out=lowest[1:])
            values[k + 1] += lowest[counts]
        path = [values[-1].argmin()]
        for before, counts in zip(values[-2::-1], allowed[::-1], strict=False):
            path.append(before[: counts[path[-1]]].argmin())
        ends = ages[np.arange(len(path)), path[::-1]]
        lengths = ends - self.shares * np.append(0.0, ends[:-1])
        lengths[lengths <= SAME_TIME * ends] = 0
        return lengths, self.rate_of(lengths) if lengths.any() else 2 * rate

    def on_finer_grids(self, lengths: Array) -> tuple[Array, float]:
        """Return the best intervals that lie near these, and their rate."""
        best = lengths, self.rate_of(lengths)
        for factors in FINER_GRIDS:
            ages = np.outer(self.to_ends @ best[0], factors)
            starts = self.passed_on[:, None] * ages
            allowed = (starts[:-1, None] <= ages[1:, :, None] * (1 + SAME_TIME)).sum(axis=-1)
            repairs = self.repairs(*hazards(self.problem, np.array([ages, starts]))[1])
            best = min(best, self.cheapest(ages, repairs, [*allowed], best[1]), key=itemgetter(1))
        return best

    def by_slopes(self, lengths: Array) -> tuple[Array, float]:
        """Return the best intervals that SciPy meets from these, and their rate."""
        total, best = lengths.sum(), (lengths, math.inf)
        scale = np.sqrt(np.maximum(self.to_ends @ lengths, LEAST_SHARE * total) * total)

        def measure(v: Array) -> finish.LogFigures:
            nonlocal best
            own = np.maximum(lengths + v * scale, 0.0) * (v > -lengths / scale)
            (cost, slopes), time = self._cost_and_slopes(own), max(own.sum(), LEAST_SHARE * total)
            best = min(best, (own, cost / time), key=itemgetter(1))
            gradient = np.clip((slopes / cost - 1 / time) * scale, -STEEPEST, STEEPEST)
            return np.log([cost / time]), gradient[None]

        high = (MOST_GROWTH - 1) * lengths / scale + MOST_ADDED * scale / total
        at_start = measure(np.zeros(lengths.size))
        finish.minimise(
            measure, at_start, -lengths / scale, high, MOST_STEPS, is_near_minimum=False
        )
        return best


def still_gains(problem: ImperfectProblem, lengths: Array, cost_rate: float) -> bool:
    """Tell whether one more polish improves on some intervals, as the last ran out of steps."""
    _, polished = Cycle(problem, *problem.factors(lengths.size)).by_slopes(lengths)
    return polished < cost_rate * (1 - SAME_RATE)


def best_intervals(
    problem: ImperfectProblem, least: int, most: int, shorter: Sequence[float] = ()
) -> list[Array]:
    """Return the best intervals for each number of periods in the range.

    `shorter` has those of one period fewer than `least`, if they are known.
    """
    never = problem.repair_cost * float(problem.intensity.engine.last_hazard())
    if never == 0:
        return [np.array([math.inf] + [0.0] * (n - 1)) for n in range(least, most + 1)]
    multipliers, shares = problem.factors(most)
    grid, has_kinks = _age_grid(problem, most), bool(_breakpoints(problem))
    totals = hazards(problem, grid)[1]
    undone = {share: hazards(problem, share * grid)[1] for share in set(shares.tolist())}
    later = grid * (1 + SAME_TIME)
    allowed = {share: np.searchsorted(share * grid, later, "right") for share in undone}
    found = [np.array(shorter)]
    rate = float(((problem.replacement_cost + problem.repair_cost * totals[1:]) / grid[1:]).min())
    for count in range(least, most + 1):
        cycle = Cycle(problem, multipliers[:count], shares[:count])
        repairs = cycle.repairs(totals, np.array([undone[share] for share in cycle.passed_on]))
        leading = [allowed[share] for share in shares[1:count]]
        cheapest = partial(cycle.cheapest, np.broadcast_to(grid, repairs.shape), repairs, leading)
        starts = [
            dinkelbach.least_rate(cheapest, rate, SAME_RATE).found,
            grid[1] * np.eye(count)[0],
        ]
        # Once the multipliers are so large that rounding misleads the programme, no period pays.
        if found[-1].size == count - 1 and found[-1].sum() < math.inf:
            starts.append(np.append(found[-1], 0.0))
        polish = cycle.on_finer_grids if has_kinks else cycle.by_slopes
        lengths, rate = polish(min(starts, key=cycle.rate_of))
        if count == 1:
            alone = PeriodicReplacement(problem.intensity, cycle.fixed_cost, problem.repair_cost)
            lengths[0] = alone.optimize().period
        elif never <= rate * (1 + TIE):
            lengths = np.array([math.inf] + [0.0] * (count - 1))
        found.append(np.where(lengths < limits.SMALLEST, 0.0, lengths))
    return found[1:]


def steady_interval(problem: ImperfectProblem) -> float:
    """Return the best interval for maintaining for ever; inf if that saves nothing."""
    share = problem.factors(2)[1][1]
    never = problem.repair_cost * float(problem.intensity.engine.last_hazard())
    if never == 0:
        return math.inf

    def cost(ends: Array) -> Array:
        after, before = hazards(problem, np.array([ends, share * ends]))[1]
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
                hazards(problem, start)[1] + failures / multipliers[k]
            )
            lengths[k] = np.maximum(end - start, 0.0)
            start = end * shares[min(k + 1, most - 1)]
        repairs = problem.repair_cost * np.arange(1, most + 1)[:, None] * failures
        return lengths, (fixed + repairs) / lengths.cumsum(axis=0)

    failures, _ = curves.lowest(lambda x: sequences(x)[1].min(axis=0), guess * SHORTCUT_SHARES)
    lengths, costs = sequences(np.array([failures]))
    return lengths[: costs.argmin() + 1, 0]
