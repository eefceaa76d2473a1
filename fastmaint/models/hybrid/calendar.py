"""Even hybrid policies on multiples of a step.

With the interval held at a multiple, the search with a free age limit gives a bound for each count.
Where that could win, the age limit is held at the multiples on either side of its own.
"""

import math
from contextlib import suppress

from fastmaint import limits
from fastmaint._core.checks import Accuracy
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._search import steps
from fastmaint._search.goals import Goal
from fastmaint.errors import InfeasibleError
from fastmaint.models.hybrid import optimum
from fastmaint.models.hybrid.problem import Held, HybridProblem
from fastmaint.models.hybrid.results import HybridOptimum
from fastmaint.results import Result

LATER_VALLEYS = 2
"""Counts are listed until their inspections reach so many times the best age limit."""


def optimize(
    problem: HybridProblem, goal: Goal, held: Held, step: float, accuracy: Accuracy
) -> HybridOptimum:
    """Return the best even policy whose interval and age limit are multiples of the step."""
    steps.check_held(step, interval=held.interval, age=held.age)

    def search(interval: float | None, age: float | None) -> HybridOptimum:
        return optimum.optimize(problem, goal, held._replace(interval=interval, age=age), accuracy)

    def loss(result: Result) -> float:
        return steps.loss(result, goal.objective)

    def solve(interval: float, to_beat: float) -> HybridOptimum | None:
        last = (held.inspections or 0) * interval * (1 - SAME_TIME)
        if held.interval and not math.isclose(interval, held.interval):
            return None
        if held.age and last > held.age:
            return None
        bound = search(interval, held.age)
        if held.age or bound.age == math.inf:
            return bound
        if held.max_inspections is None and held.inspections is None:
            # A later valley that the free search has no need of may suit the calendar better.
            most = min(math.ceil(LATER_VALLEYS * bound.age / interval), limits.INSPECTIONS)
            wider = held._replace(interval=interval, max_inspections=most)
            others = optimum.optimize(problem, goal, wider, accuracy).candidates
        else:
            others = bound.candidates
        found: list[HybridOptimum] = []
        tried = set()
        for valley in sorted([bound, *others], key=loss)[: steps.MOST_VALLEYS]:
            for age in [*steps.beside(valley.age, step).tolist(), math.inf]:
                could_win = loss(valley) < min([to_beat, *map(loss, found)])
                if could_win and age >= last and age not in tried:
                    tried.add(age)
                    with suppress(InfeasibleError):
                        found.append(search(interval, age))
        return min(found, key=loss, default=None)

    free = search(held.interval, held.age)
    valleys = [(0.0, held.interval)] if held.interval else steps.valleys_of(free)
    best = steps.over_intervals(solve, valleys, step, goal.objective)
    (plain,) = problem.results(
        [(free.inspections, free.interval, free.age)], goal.objective, accuracy
    )
    return steps.with_baseline(best, plain, step)
