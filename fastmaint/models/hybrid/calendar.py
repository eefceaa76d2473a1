"""Even hybrid policies on multiples of a step.

With the interval held at a multiple, the search with a free age limit gives a bound for each count.
Where that could win, the age limit is held at the multiples on either side of its own. A coarse
calendar may have its best policy in quite another valley, so its early dates are also exhausted.
"""

import math
from contextlib import nullcontext, suppress
from functools import partial

import numpy as np

from fastmaint import limits
from fastmaint._core import variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME, TIE, UNMET
from fastmaint._renewal import grids
from fastmaint._search import steps
from fastmaint._search.goals import Goal, ranks_of
from fastmaint._search.policy import Policy, simpler_first
from fastmaint.errors import InfeasibleError
from fastmaint.models.hybrid import optimum
from fastmaint.models.hybrid.arguments import POLICY
from fastmaint.models.hybrid.description import DESCRIPTION
from fastmaint.models.hybrid.grid import on_lattice
from fastmaint.models.hybrid.problem import Held, HybridProblem
from fastmaint.models.hybrid.results import HybridOptimum
from fastmaint.results import Result

LATER_VALLEYS = 2
"""Counts are listed until their inspections reach so many times the best age limit."""

EXHAUSTED_STEPS = 128
"""Every policy whose age limit is within so many steps is worked out, in a few milliseconds."""

RANKING = Accuracy(1e-6)
"""Enough to rank those: the search then takes the best of them up."""


def _best_cell(problem: HybridProblem, goal: Goal, *axes: Array) -> Policy:
    """Return the best policy over counts, intervals and ages."""
    counts, intervals, ages = axes
    declared = {name: DESCRIPTION.variables[name] for name in POLICY}
    wanted = "cost_rate", "mtbof", "lost", "worst_error"
    figures = grids.filled_in(
        on_lattice(problem, counts, intervals, ages, RANKING, wanted) or {},
        dict(zip(declared, np.ix_(*axes), strict=True)),
        RANKING.rtol,
        partial(variables.is_valid, declared),
        lambda some: problem.figures(list(some.values()), RANKING, 1, wanted),
    )
    ranks = ranks_of(goal.heights(figures)) if figures else np.full((1, 1, 1), math.inf)
    count, interval, age = np.unravel_index(ranks.argmin(), ranks.shape)
    return Policy(counts[count], intervals[interval], ages[age], ranks.min())


def _by_exhaustion(problem: HybridProblem, goal: Goal, held: Held, step: float) -> Policy | None:
    """Return the best policy that inspects and has an early age limit, if any meets the floors."""
    last = problem.defect.engine.span()[1] + problem.delay.engine.span()[1]
    dates: Array = step * np.arange(
        1, min(math.ceil(last / step), EXHAUSTED_STEPS) + 1, dtype=float
    )
    ages = np.array([held.age]) if held.age else dates
    intervals = np.array([held.interval]) if held.interval else dates
    found = []
    # Long intervals leave room for few inspections, so they go in bands that double.
    for band in np.split(intervals, 2 ** np.arange(1, intervals.size.bit_length()) - 1):
        room = min(ages[-1], dates[-1]) * (1 + SAME_TIME) // band[0]
        least = max(held.counts[0], 1)
        if least <= (most := min(held.counts[1], room)):
            found.append(_best_cell(problem, goal, np.arange(least, most + 1.0), band, ages))
    return min((own for own in found if own.rank < UNMET), key=simpler_first, default=None)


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
    early = _by_exhaustion(problem, goal, held, step)
    found = []
    with suppress(InfeasibleError) if early else nullcontext():
        found.append(steps.over_intervals(solve, valleys, step, goal.objective))
    if early and not any(loss(own) <= early.rank * (1 + TIE) for own in found):
        found.append(search(float(early.interval), float(early.age)))
    best = min(found, key=loss)
    (plain,) = problem.results(
        [(free.inspections, free.interval, free.age)], goal.objective, accuracy
    )
    return steps.with_baseline(best, plain, step)
