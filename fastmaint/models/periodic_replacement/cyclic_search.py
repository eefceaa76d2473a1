"""Periodic replacement under a cyclic rate: the cost, and the global minimum among many.

Branch and bound discards whole stretches of cycles whose cost cannot beat the best so far. What
is left is a few cycles, in which SciPy solves for the stationary points.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from fastmaint._core import batches
from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import annuity
from fastmaint._core.types import Array
from fastmaint._kernel.laws import ALMOST_INFINITE
from fastmaint._kernel.ranks import COST_ROUNDING, TIE
from fastmaint.errors import NumericalError
from fastmaint.laws._cyclic_engine import CyclicEngine
from fastmaint.planning.assets import Solved, Terms

SPLIT = 8
"""Cells that each kept one is cut into: a round costs about the same for few as for many."""

FIRST_CELLS, POLISHED = 64, 4
"""Cells to start with, and the lowest brackets that are solved in the end, which are near ties."""

LAST_DISCOUNT = 60.0
"""The discount rate times an age past which no cost counts."""

SEARCH_PIECE = 16
"""Machines in one task for a thread."""

CLOSE_ENOUGH = 1e-9
"""Cycles so short that they ripple the cost by less than this share are not told apart."""

LEVEL_SPAN = 1e3
"""In typical ages. A level rate has no best period, so any long range will do."""

OUTWARD, INWARD = 1.5, 0.7 ** np.arange(60.0)[::-1]
"""The step towards the latest period worth trying, and the shares of it that give a first bound."""

CELLS_PER_CYCLE, CELLS_PER_SWING, CELLS_PER_AGE = 16, 8, 500
"""A cell must hold one turn at most. A peak narrows with the root of the amplitude."""

ROUNDING, LIMIT_ERROR = 1e-14, 1e-12
"""Relative: of a root and its cost, and of the cost of never replacing."""

FAILURES_GAIN = 4
"""The failures are so much finer than the cost, whose error also has its own rounding."""


@dataclass
class Machine:
    """One machine's cost curve. `worth` is its failure rate times the discount factor."""

    intensity: CyclicEngine
    replacement_cost: float
    repair_cost: float
    discount: float

    def __post_init__(self) -> None:
        self.worth = self.intensity.discounted(self.discount)
        self.cycle = 1 / self.intensity.frequency if self.intensity.amplitude else math.inf

    def trace(self, periods: Array) -> tuple[Array, Array, Array]:
        """Return the cost rates, the discounted failures, and something of the slope's sign."""
        rate, failures = self.worth.hazards(periods)
        time, factor = annuity(self.discount, periods), np.exp(-self.discount * periods)
        with np.errstate(over="ignore", invalid="ignore"):
            rise = self.repair_cost * (rate / factor * time - failures) - self.replacement_cost
            return (
                (self.replacement_cost * factor + self.repair_cost * failures) / time,
                failures,
                rise,
            )

    def never(self) -> float:
        """Return the cost of never replacing."""
        if self.discount:
            return self.discount * self.repair_cost * self.worth.total_hazard()
        return self.repair_cost * self.intensity.last_hazard()

    def _latest(self) -> float:
        """Return a period past which none can be best."""
        rate = self.intensity
        end = min(self.worth.end[0], LAST_DISCOUNT / self.discount if self.discount else math.inf)
        if rate.polynomial.size == 1 and not self.discount:
            # Without a trend, only a period within the first cycle can save anything.
            return self.cycle if rate.amplitude else LEVEL_SPAN * rate.typical_age()
        age = min(rate.typical_age(), end)
        best = math.inf
        while age < end:  # past the last turn, a rate above the best cost only pulls the cost up
            best = min(best, float(self.trace(np.array([age]))[0][0]))
            lowest = float(rate.trend(age)) - abs(rate.amplitude) + math.log(self.repair_cost)
            rising = rate.polynomial[-1] > 0 and age > rate.turns[-1]
            if rising and lowest > math.log(best + self.discount * self.replacement_cost):
                break
            age *= OUTWARD
        return min(age, end)

    def _bounds(self, starts: Array, ends: Array, failures: Array) -> Array:
        """Bound the cost on each cell, by the rate's troughs or by its mean over whole cycles."""
        low = np.exp(np.minimum(self.worth.trend(starts), self.worth.trend(ends)))
        base = self.replacement_cost + self.repair_cost * failures
        widths, time = ends - starts, annuity(self.discount, starts)
        longest = time + np.exp(-self.discount * starts) * widths
        trough = self.repair_cost * low * math.exp(-abs(self.worth.amplitude))
        bounds = np.minimum(base / time, (base + trough * widths) / longest)
        if self.cycle < widths.max():
            mean = self.repair_cost * low * self.worth.cycle_mean()
            late = base - mean * self.cycle
            bounds = np.maximum(bounds, np.minimum(late / time, (late + mean * widths) / longest))
        return np.asarray(bounds - self.discount * self.replacement_cost)

    def best_period(self) -> float:
        """Return the period of least cost; inf if replacing saves nothing."""
        best, period = self.never() * (1 - TIE), math.inf
        if best == 0:
            return period
        latest = self._latest()
        known = min(best, float(self.trace(latest * INWARD)[0].min()))
        if known == math.inf:
            raise NumericalError("the intensity overflows at once: check its coefficients")
        soonest = self.replacement_cost / known
        soonest = math.log1p(self.discount * soonest) / self.discount if self.discount else soonest
        if soonest >= latest:
            return period
        turns = self.worth.turns
        edges = np.union1d(
            np.geomspace(soonest, latest, FIRST_CELLS + 1),
            turns[(turns > soonest) & (turns < latest)],
        )
        starts, ends = edges[:-1], edges[1:]
        cells = CELLS_PER_CYCLE + CELLS_PER_SWING * math.sqrt(abs(self.worth.amplitude))
        finest = self.cycle / cells
        brackets = []
        while starts.size:
            grid = starts[:, None] + (ends - starts)[:, None] * np.linspace(0, 1, SPLIT + 1)
            costs, failures, rises = self.trace(grid)
            if costs.min() < best:
                best, period = float(costs.min()), float(grid.flat[costs.argmin()])
            starts, ends = grid[:, :-1].ravel(), grid[:, 1:].ravel()
            with np.errstate(over="ignore", invalid="ignore"):
                bounds = self._bounds(starts, ends, failures[:, :-1].ravel())
            wide = ends - starts > np.minimum(finest, ends / CELLS_PER_AGE)
            turning = ((rises[:, :-1] <= 0) & (rises[:, 1:] > 0)).ravel() & ~wide & (bounds < best)
            brackets.append(
                np.array([starts, ends, rises[:, :-1].ravel(), rises[:, 1:].ravel()])[:, turning]
            )
            kept = wide & (bounds < best * (1 - CLOSE_ENOUGH))
            starts, ends = starts[kept], ends[kept]
        return self._deepest(np.hstack(brackets), best, period)

    def _deepest(self, brackets: Array, best: float, period: float) -> float:
        from scipy.optimize import brentq

        def rise(age: float) -> float:
            return min(float(self.trace(np.array([age]))[2][0]), ALMOST_INFINITE)

        starts, ends, below, above = brackets
        guesses = starts + (ends - starts) * below / (below - above)
        for i in np.argsort(self.trace(guesses)[0])[:POLISHED]:
            root = guesses[i]
            if rise(starts[i]) < 0 < rise(ends[i]):
                root = brentq(rise, starts[i], ends[i], xtol=ROUNDING * ends[i])
            cost = float(self.trace(np.array([root]))[0][0])
            if cost < best * (1 + ROUNDING):
                best, period = cost, float(root)
        return period


def solve(
    intensity: CyclicEngine,
    terms: Terms,
    *,
    shape: tuple[int, ...],
    accuracy: Accuracy,
    workers: int,
    optimize: bool,
) -> Solved:
    """Return what `assets.solve` does, for a cyclic rate."""
    rtol, rule = accuracy

    def work(part: slice) -> dict[str, Array]:
        replacement, repair, discounts, periods = (
            batches.piece(v, shape, part).copy()
            for v in (terms.preventive, terms.failure, terms.discount, terms.age)
        )
        if optimize:
            machines = map(partial(Machine, intensity), replacement, repair, discounts)
            periods[:] = [machine.best_period() for machine in machines]
        planned, repairs, errors = np.empty((3, periods.size))
        for discount in np.unique(discounts):
            alike, machine = discounts == discount, Machine(intensity, 1.0, 1.0, discount)
            never = periods[alike] == math.inf
            ages = np.where(never, 0.0, periods[alike])
            (_, failures), error = machine.worth.values(ages, rtol / FAILURES_GAIN, rule)
            time = np.where(never, math.inf, annuity(discount, ages))
            planned[alike] = np.exp(-discount * ages) / time
            repairs[alike] = np.where(
                never, machine.never() if never.any() else 0.0, failures / time
            )
            errors[alike] = (max(error, LIMIT_ERROR) if never.any() else error) + COST_ROUNDING
        return Solved(
            periods, planned, repairs, repairs, periods, intensity.hazards(periods)[1], errors
        )._asdict()

    return Solved(
        **batches.gathered(work, shape, workers, SEARCH_PIECE if optimize else batches.PIECE)
    )
