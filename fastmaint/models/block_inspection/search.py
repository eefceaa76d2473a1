"""The search for the best block inspection, on simulated parts that every trial shares.

Each count starts near the best policy of a single part, and Nelder and Mead's method moves its
interval and period on a small sample. The whole sample then prices what that found. Counts that
come close to the best are searched again on the whole sample, from where they stand.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import threads
from fastmaint._core.types import Array
from fastmaint._search import steps, widening
from fastmaint.models.block_inspection.problem import BlockPolicy, BlockProblem
from fastmaint.models.hybrid import HybridResult

FEWEST_SEARCHED = 2048
"""Periods in the sample however many parts there are, since visits are shared within a period."""

ROUGH_SHARE = 8
"""The small sample has one in so many of those periods."""

FIRST_MARGIN, LAST_MARGIN = 4, 2
"""Counts that are tried past the best of a single part, and that must lie past the best found."""

RANGE_GROWTH = 1.5
"""Slower than doubling, since every further count is simulated."""

LONGEST_PERIOD = 20
"""In lives. By then the parts are out of step, and fixed dates only add to the cost."""

FIRST_STEPS, SECOND_STEPS = (0.15, 0.04), (0.05, 0.01)
"""The first and last sizes of the simplex, in the logs of the period and the interval. A sample
places its own best policy no closer to the true one than the last."""

MOST_TRIALS = 70
"""Of one simplex. It only stops one that wanders along a flat valley."""

CLOSE, MOST_CLOSE = 0.01, 4
"""The second search seldom gains this share, so only so many counts within it get one."""

Cost: TypeAlias = Callable[[BlockPolicy], float]

LEAST_LAST_GAP = 1e-3
"""In intervals: keeps the last inspection before the end of the period."""

START_SHARES, SHORTER_START = (0.7, 1, 1.5), 0.6
"""Starts, as shares of a single part's best age and interval. Shared visits favour shorter
intervals."""

FEWEST_ROUGH = FEWEST_SEARCHED // 2
"""The fewest periods in the small sample, which only has to rank the counts."""

LONGEST_START = 3
"""In lives: the period to start from where a single part is best left without an age limit."""


class Trial(NamedTuple):
    """A policy's cost on the whole sample."""

    cost: float
    policy: BlockPolicy


def _cost_on_common_parts(problem: BlockProblem, cycles: int, seed: int) -> Cost:
    """Return the cost of a policy, simulated on parts that are drawn once."""
    stock = problem.stock(cycles)

    def cost(policy: BlockPolicy) -> float:
        return float(problem.simulate(policy, cycles=cycles, seed=seed, stock=stock).cost_rate)

    return cost


class Search:
    """The search at one count, with the costs on both samples."""

    def __init__(self, problem: BlockProblem, cycles: int, seed: int) -> None:
        whole = max(cycles // problem.parts, min(cycles, FEWEST_SEARCHED))
        small = max(whole // ROUGH_SHARE, min(whole, FEWEST_ROUGH))
        self.exact = _cost_on_common_parts(problem, whole, seed)
        self.rough = _cost_on_common_parts(problem, small, seed)
        self.life = float(problem.defect.mean() + problem.delay.mean())
        self.longest = min(LONGEST_PERIOD * self.life, limits.BLOCK_LIVES * problem.defect.mean())

    def _policy(self, count: int, logs: Array) -> BlockPolicy:
        period = min(math.exp(logs[0]), self.longest)
        if not count:
            return BlockPolicy(count, 0.0, period)
        shortest, widest = 2 * period / limits.BLOCK_DATES, period / (count + LEAST_LAST_GAP)
        return BlockPolicy(count, min(max(math.exp(logs[1]), shortest), widest), period)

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
            return cost(self._policy(count, logs))

        found = minimize(objective, first, method="Nelder-Mead", options=options)
        policy = self._policy(count, found.x)
        return Trial(self.exact(policy), policy)

    def roughly(self, start: HybridResult[float]) -> Trial:
        """Search on the small sample, from the best policy of a single part."""
        count, age = int(start.inspections), min(start.age, LONGEST_START * self.life)
        spacings = (
            (start.interval, SHORTER_START * start.interval, age / (count + 1)) if count else (1.0,)
        )
        grid = [
            _logs(count, spacing, age * share) for share in START_SHARES for spacing in spacings
        ]
        first = min(grid, key=lambda logs: self.rough(self._policy(count, logs)))
        return self._descend(self.rough, count, first, FIRST_STEPS)

    def closely(self, start: BlockPolicy) -> Trial:
        """Search again on the whole sample."""
        return self._descend(self.exact, start.inspections, _logs(*start), SECOND_STEPS)


def over_counts(
    problem: BlockProblem, most: int | None, *, cycles: int, seed: int, workers: int
) -> list[Trial]:
    """Return the best policy of each count from 0.

    Without a maximum, the range widens until the best count lies well inside.
    """
    search, single = Search(problem, cycles, seed), problem.per_part(shared_by=problem.parts)
    first = limit = limits.SEARCHED_BLOCK_INSPECTIONS if most is None else most
    if most is None:
        first = int(single.optimize(limit).inspections) + FIRST_MARGIN
    found: list[Trial] = []
    repeated: set[int] = set()

    def is_enough(end: int) -> bool:
        return min(found).policy.inspections < end - LAST_MARGIN

    for _, end in widening.widening_ranges(
        first=first,
        limit=limit,
        wider=lambda end: int(end * RANGE_GROWTH) + 1,
        is_enough=is_enough,
    ):
        starts = single.optimize(end).candidates[len(found) :]
        found += threads.in_order(search.roughly, starts, workers)
        leaders = sorted(found)[:MOST_CLOSE]
        close = [
            policy
            for cost, policy in leaders
            if cost <= leaders[0].cost * (1 + CLOSE) and policy.inspections not in repeated
        ]
        for trial in threads.in_order(search.closely, close, workers):
            found[trial.policy.inspections] = trial
            repeated.add(trial.policy.inspections)
    return found


def on_calendar(cost: Cost, found: list[Trial], step: float) -> BlockPolicy:
    """Return the best policy on multiples of a step, near those of the counts that could win."""
    known = cache(cost)

    def policy(count: int, multiples: Array) -> BlockPolicy:
        interval, period = (step * multiples).tolist()
        return BlockPolicy(count, interval if count else 0.0, period)

    def priced(count: int, multiples: Array) -> float:
        fits = multiples.min() >= 1 and count * multiples[0] < multiples[1]
        return known(policy(count, multiples)) if fits else math.inf

    best = Trial(math.inf, found[0].policy)
    for depth, (count, interval, period) in sorted(found):
        if depth >= best.cost:
            break
        spacing = max(round(interval / step), 1)
        start = np.array([spacing, max(round(period / step), count * spacing + 1)], float)
        multiples, least = steps.downhill(partial(priced, count), start)
        best = min(best, Trial(least, policy(count, multiples)))
    return best.policy


def _logs(count: int, interval: float, period: float) -> Array:
    return np.log([period, interval] if count else [period])
