"""Periodic replacement under a cyclic rate: the cost, and the global minimum among many.

Branch and bound discards whole stretches of cycles whose cost cannot beat the best so far. What
is left is a few cycles, in which SciPy solves for the stationary points.
"""

import math
from dataclasses import dataclass

import numpy as np

from fastmaint import _batch
from fastmaint._search import TIE
from fastmaint._types import Array, Numbers
from fastmaint.errors import NumericalError
from fastmaint.intensity import CyclicIntensity
from fastmaint.models import _fleet
from fastmaint.simulation import annuity

SPLIT = 8
CLOSE_ENOUGH = 1e-9
"""Cycles so short that they ripple the cost by less than this share are not told apart."""


@dataclass
class Machine:
    """One machine's cost curve. `worth` is its failure rate times the discount factor."""

    intensity: CyclicIntensity
    replacement_cost: float
    repair_cost: float
    discount: float

    def __post_init__(self) -> None:
        self.worth = self.intensity._discounted(self.discount)
        self.cycle = 1 / self.intensity.frequency if self.intensity.amplitude else math.inf

    def trace(self, periods: Array) -> tuple[Array, Array, Array]:
        """Return the cost rates, the discounted failures, and something of the slope's sign."""
        rate, failures = self.worth._hazards(periods)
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
            return self.discount * self.repair_cost * self.worth._total_hazard()
        return self.repair_cost * self.intensity._last_hazard()

    def _latest(self) -> float:
        """Return a period past which none can be best."""
        rate = self.intensity
        end = min(self.worth._end[0], 60 / self.discount if self.discount else math.inf)
        if rate._polynomial.size == 1 and not self.discount:
            return min(self.cycle, 1e3 * rate._typical_age() * (rate.amplitude == 0) or self.cycle)
        age = min(rate._typical_age(), end)
        best = math.inf
        while age < end:  # past the last turn, a rate above the best cost only pulls the cost up
            best = min(best, float(self.trace(np.array([age]))[0][0]))
            lowest = float(rate._trend(age)) - abs(rate.amplitude) + math.log(self.repair_cost)
            rising = rate._polynomial[-1] > 0 and age > rate._turns[-1]
            if rising and lowest > math.log(best + self.discount * self.replacement_cost):
                break
            age *= 1.5
        return min(age, end)

    def _bounds(self, starts: Array, ends: Array, failures: Array) -> Array:
        """Bound the cost on each cell, by the rate's troughs or by its mean over whole cycles."""
        low = np.exp(np.minimum(self.worth._trend(starts), self.worth._trend(ends)))
        base = self.replacement_cost + self.repair_cost * failures
        widths, time = ends - starts, annuity(self.discount, starts)
        longest = time + np.exp(-self.discount * starts) * widths
        trough = self.repair_cost * low * math.exp(-abs(self.worth.amplitude))
        bounds = np.minimum(base / time, (base + trough * widths) / longest)
        if self.cycle < widths.max():
            mean = self.repair_cost * low * self.worth._cycle_mean()
            late = base - mean * self.cycle
            bounds = np.maximum(bounds, np.minimum(late / time, (late + mean * widths) / longest))
        return np.asarray(bounds - self.discount * self.replacement_cost)

    def best_period(self) -> float:
        """Return the period of least cost; inf if replacing saves nothing."""
        best, period = self.never() * (1 - TIE), math.inf
        if best == 0:
            return period
        latest = self._latest()
        known = min(best, float(self.trace(latest * 0.7 ** np.arange(60.0)[::-1])[0].min()))
        if known == math.inf:
            raise NumericalError("the intensity overflows at once: check its coefficients")
        soonest = self.replacement_cost / known
        soonest = math.log1p(self.discount * soonest) / self.discount if self.discount else soonest
        if soonest >= latest:
            return period
        turns = self.worth._turns
        edges = np.union1d(
            np.geomspace(soonest, latest, 65), turns[(turns > soonest) & (turns < latest)]
        )
        starts, ends = edges[:-1], edges[1:]
        finest = self.cycle / (16 + 8 * math.sqrt(abs(self.worth.amplitude)))
        brackets = []
        while starts.size:
            grid = starts[:, None] + (ends - starts)[:, None] * np.linspace(0, 1, SPLIT + 1)
            costs, failures, rises = self.trace(grid)
            if costs.min() < best:
                best, period = float(costs.min()), float(grid.flat[costs.argmin()])
            starts, ends = grid[:, :-1].ravel(), grid[:, 1:].ravel()
            with np.errstate(over="ignore", invalid="ignore"):
                bounds = self._bounds(starts, ends, failures[:, :-1].ravel())
            wide = ends - starts > np.minimum(finest, ends / 500)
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
            return min(float(self.trace(np.array([age]))[2][0]), 1e300)

        starts, ends, below, above = brackets
        guesses = starts + (ends - starts) * below / (below - above)
        for i in np.argsort(self.trace(guesses)[0])[:4]:
            root = guesses[i]
            if rise(starts[i]) < 0 < rise(ends[i]):
                root = brentq(rise, starts[i], ends[i], xtol=1e-14 * ends[i])
            cost = float(self.trace(np.array([root]))[0][0])
            if cost < best * (1 + 1e-14):
                best, period = cost, float(root)
        return period


def solve(
    intensity: CyclicIntensity,
    numbers: tuple[Numbers, Numbers, Numbers, Numbers],
    shape: tuple[int, ...],
    accuracy: tuple[float, int],
    workers: int,
    *,
    optimize: bool,
) -> dict[str, Numbers]:
    """Return what `_fleet.solve` does, for a cyclic rate."""
    rtol, rule = accuracy

    def work(part: slice) -> Array:
        replacement, repair, discounts, periods = (
            _batch.piece(v, shape, part).copy() for v in numbers
        )
        for i in range(periods.size if optimize else 0):
            periods[i] = Machine(intensity, replacement[i], repair[i], discounts[i]).best_period()
        costs, errors = np.empty((2, periods.size))
        for discount in np.unique(discounts):
            alike, machine = discounts == discount, Machine(intensity, 1.0, 1.0, discount)
            never = periods[alike] == math.inf
            ages = np.where(never, 0.0, periods[alike])
            (_, failures), error = machine.worth._values(ages, rtol / 4, rule)
            with np.errstate(all="ignore"):
                top = replacement[alike] * np.exp(-discount * ages) + repair[alike] * failures
                limit = repair[alike] * machine.never() if never.any() else 0.0
                costs[alike] = np.where(never, limit, top / annuity(discount, ages))
            errors[alike] = max(error, 1e-12 * never.any()) + 1e-15
        errors *= np.where(costs < math.inf, costs, 0.0)
        return np.array([periods, costs, periods, intensity._hazards(periods)[1], errors])

    fields = _batch.run(work, _fleet.COLUMNS, shape, workers, size=16 if optimize else _batch.PIECE)
    return _fleet.judged(fields, numbers[2], rtol)
