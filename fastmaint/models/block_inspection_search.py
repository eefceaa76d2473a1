"""The search for the best block inspection, on simulated parts that every trial shares.

Each count starts near the best policy of a single part, and Nelder and Mead's method moves its
interval and period on a small sample. The whole sample then prices what that found. Counts that
come close to the best are searched again on the whole sample, from where they stand.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastmaint import _threads
from fastmaint._types import Array
from fastmaint.models.hybrid import HybridInspection
from fastmaint.models.hybrid_results import HybridResult

MOST_DATES = 100_000
MOST_SEARCHED = 100
LONGEST_PERIOD = 20
"""In lives. By then the parts are out of step, and fixed dates only add to the cost."""

FIRST_STEPS, SECOND_STEPS = (0.15, 0.04), (0.05, 0.01)
"""The first and last sizes of the simplex, in the logs of the period and the interval. A sample
places its own best policy no closer to the true one than the last."""
MOST_TRIALS = 70
CLOSE, MOST_CLOSE = 0.01, 4
"""The second search seldom gains this share, so only so many counts within it get one."""

Cost: TypeAlias = Callable[[int, float, float], float]
"""The simulated cost rate of a count, an interval and a period."""


class Trial(NamedTuple):
    """A policy and its cost on the whole sample."""

    cost: float
    inspections: int
    interval: float
    period: float


@dataclass(frozen=True, kw_only=True)
class Search:
    """One search, with the costs on both samples, a part's mean life and the longest period."""

    exact: Cost
    rough: Cost
    life: float
    longest: float

    def _policy(self, count: int, logs: Array) -> tuple[int, float, float]:
        period = min(math.exp(logs[0]), LONGEST_PERIOD * self.life, self.longest)
        if not count:
            return count, 0.0, period
        shortest, widest = 2 * period / MOST_DATES, period / (count + 1e-3)
        return count, min(max(math.exp(logs[1]), shortest), widest), period

    def _descend(self, cost: Cost, count: int, first: Array, steps: tuple[float, float]) -> Trial:
        from scipy.optimize import minimize

        simplex = first + steps[0] * np.vstack([np.zeros(first.size), np.eye(first.size)])
        options: Any = {
            "initial_simplex": simplex,
            "xatol": steps[1],
            "fatol": math.inf,
            "maxfev": MOST_TRIALS,
        }

        def objective(logs: Array) -> float:
            return cost(*self._policy(count, logs))

        found = minimize(objective, first, method="Nelder-Mead", options=options)
        policy = self._policy(count, found.x)
        return Trial(self.exact(*policy), *policy)

    def _first_search(self, start: HybridResult) -> Trial:
        count, age = start.inspections, min(start.age, 3 * self.life)
        spacings = (start.interval, 0.6 * start.interval, age / (count + 1)) if count else (1.0,)
        grid = [
            _logs(count, spacing, age * share) for share in (0.7, 1, 1.5) for spacing in spacings
        ]
        first = min(grid, key=lambda logs: self.rough(*self._policy(count, logs)))
        return self._descend(self.rough, count, first, FIRST_STEPS)

    def _second_search(self, start: Trial) -> Trial:
        return self._descend(self.exact, start.inspections, _logs(*start[1:]), SECOND_STEPS)

    def over_counts(
        self, single: HybridInspection, most: int | None, workers: int
    ) -> tuple[list[Trial], int]:
        """Return the best policy of each count from 0, and the best count.

        Without a maximum, the range widens until the best count lies well inside.
        """
        limit = MOST_SEARCHED if most is None else most
        reach = limit if most is not None else min(single.optimize(limit).inspections + 4, limit)
        found: list[Trial] = []
        repeated: set[int] = set()
        while True:
            starts = single.optimize(reach).candidates[len(found) :]
            found += _threads.in_order(self._first_search, starts, workers)
            leaders = sorted(found)[:MOST_CLOSE]
            close = [
                trial
                for trial in leaders
                if trial.cost <= leaders[0].cost * (1 + CLOSE) and trial.inspections not in repeated
            ]
            for trial in _threads.in_order(self._second_search, close, workers):
                found[trial.inspections] = trial
                repeated.add(trial.inspections)
            best = min(found).inspections
            if reach == limit or best < reach - 2:
                return found, best
            reach = min(reach * 3 // 2 + 1, limit)


def _logs(count: int, interval: float, period: float) -> Array:
    return np.log([period, interval] if count else [period])
