"""From a search of three-stage policies to the optimum, with its candidates and baselines."""

import math
from collections.abc import Callable

from fastmaint._core.values import fields_of
from fastmaint._kernel.ranks import UNMET
from fastmaint._search import optima
from fastmaint._search.goals import Goal
from fastmaint._search.policy import Policy
from fastmaint.errors import InfeasibleError
from fastmaint.models.three_stage.problem import ThreeStageProblem
from fastmaint.models.three_stage.results import ThreeStageOptimum, ThreeStageResult
from fastmaint.models.three_stage.search import ThreeStageSearch


def optimize(
    problem: ThreeStageProblem,
    goal: Goal,
    evaluate: Callable[[float, float], ThreeStageResult[float]],
    *,
    least: int,
    most: int | None,
    interval: float | None,
) -> ThreeStageOptimum:
    """Return the best policy within a range of periods. `interval` is None unless it is held."""

    def result(policy: Policy) -> ThreeStageResult[float]:
        return evaluate(policy.interval, policy.count)

    search = ThreeStageSearch(problem, goal, interval)
    found, limited_by = search.find(least, most)
    best = result(found)
    if found.rank >= UNMET:
        raise InfeasibleError(goal.unmet(fields_of(best), cut_short=limited_by == "work"))
    if interval is None:
        for event in ("inspection", "preventive") if found.count > 1 else ("preventive",):
            cost, downtime, _ = problem.prices[event]
            goal.refuse_standing_still(
                f"{event}_cost",
                f"{event}_downtime",
                cost=cost,
                downtime=downtime,
                cost_rate=found.rank,
            )
    baselines = {}
    if found.count == 1 and interval is None:
        baselines["age_only"] = best
    else:
        by_age = (ThreeStageSearch(problem, goal, None) if interval else search).age_only()
        if by_age.rank < UNMET:
            baselines["age_only"] = result(by_age)
    baselines["run_to_failure"] = result(Policy(1, math.inf, math.inf, search.never))

    def candidates() -> tuple[ThreeStageResult[float], ...]:
        listed = ThreeStageSearch(problem, goal, interval).listed(least, most, found)
        return tuple(result(policy) for policy in listed if policy.rank < UNMET)

    return optima.inspection_optimum(
        ThreeStageOptimum,
        best,
        candidates=candidates,
        baselines=baselines,
        limited_by=limited_by,
        goal=goal,
    )
