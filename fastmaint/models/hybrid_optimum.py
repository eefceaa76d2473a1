"""From a search of even hybrid policies to the optimum, with its candidates and baselines."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastmaint import _batch, _checks, _search, limits
from fastmaint._kernel.hybrid import MEASURES
from fastmaint._search import INFEASIBLE, TIE, Goal
from fastmaint.errors import InfeasibleError, InputError
from fastmaint.models.hybrid_results import HybridOptimum, HybridResult
from fastmaint.models.hybrid_search import FIRST_RANGE, HybridSearch, Policies
from fastmaint.results import Result, unstacked

if TYPE_CHECKING:
    from fastmaint.models.hybrid import HybridInspection


class Held(NamedTuple):
    """What the user has fixed or bounded; None leaves it free."""

    max_inspections: int | None = None
    inspections: float | None = None
    interval: float | None = None
    age: float | None = None

    @classmethod
    def checked(
        cls, model: "HybridInspection", most: Any, count: Any, interval: Any, age: Any
    ) -> "Held":
        """Return the checked arguments of `optimize`."""
        limit = limits.SEARCHED_INSPECTIONS
        most = _checks.bound("max_inspections", most, 0, limit)
        if count is not None:
            count = _checks.count("inspections", count, 0, limit, never=True)
            if most is not None and count > most:
                raise InputError(f"inspections = {count:g} is above max_inspections = {most}")
        interval = _checks.optional("interval", interval, _checks.POSITIVE)
        age = _checks.optional("age", age, _checks.POSITIVE_OR_NEVER)
        if count is not None and age is not None and (interval or count == math.inf):
            model._checked_policy(count, interval or 1.0, age)
        return cls(most, count, interval, age)


def results(
    model: "HybridInspection", policies: Policies, objective: str, rtol: float, rule: int
) -> tuple[HybridResult, ...]:
    """Evaluate policies to the tolerance asked for."""
    rows = model._kernel.evaluate_many(*policies[:3], rtol, rule)
    columns = model._completed(dict(zip(MEASURES, rows, strict=True)), objective)
    columns["converged"] = columns["converged"] > 0
    _batch.warn_unless(columns["converged"], rtol)
    if not model.discount_rate:
        columns["present_value"] = [None] * policies.ranks.size
    counts = [_checks.whole(count) for count in policies.inspections.tolist()]
    policy = {"inspections": counts, "interval": policies.intervals, "age": policies.ages}
    return unstacked(HybridResult, columns | policy)


def _candidates(search: HybridSearch, held: Held) -> tuple[Policies, Policies, bool]:
    """Return the best policy for each count, the best endless one, and whether a limit bound."""
    endless = search.inspection_only_starts()
    if held.inspections == math.inf or search.age not in (None, math.inf):
        endless = HybridSearch(search.model, search.goal, held.interval).polish(endless)
        if held.inspections == math.inf:
            return endless, endless, False
    room = search.most_that_fit()
    if held.inspections is not None:
        least = most = int(held.inspections)
    else:
        bound = FIRST_RANGE if held.max_inspections is None else held.max_inspections
        least, most = 0, min(bound, room)
    if search.age in (None, math.inf):  # polished together, which saves SciPy calls
        found = search.best_for_each(least, most, endless)
        found, endless = found.take(slice(-1)), found.take(slice(-1, None))
    else:
        found = search.best_for_each(least, most)
    if held.inspections is not None:
        return found, endless, False
    if held.max_inspections is not None:
        return (
            found,
            endless,
            most < room + (room == limits.SEARCHED_INSPECTIONS)
            and _search.simplest(found.ranks) == most,
        )
    found, at_edge = search.widen(found, endless if search.age in (None, math.inf) else None, room)
    return found, endless, at_edge and room == limits.SEARCHED_INSPECTIONS


def optimize(
    model: "HybridInspection", goal: Goal, held: Held, rtol: float, rule: int
) -> HybridOptimum:
    """Return the best even policy."""
    search = HybridSearch(model, goal, held.interval, held.age)
    found, endless, at_edge = _candidates(search, held)
    if held.age is None and found.inspections[0] == 0:
        age_only = found.take([0])
    else:
        age_only = HybridSearch(model, goal).best_for_each(0, 0)
    never = Policies(*np.array([[0.0], [0.0], [math.inf], [0.0]]))
    everything = Policies.joined(found, age_only, endless, never)
    *candidates, by_age, by_inspection, by_failure = results(
        model, everything, goal.objective, rtol, rule
    )

    index = _search.simplest(found.ranks)
    best, rank = candidates[index], float(found.ranks[index])
    competes = (
        held.max_inspections is None and held.inspections is None and held.age in (None, math.inf)
    )
    # A long schedule that only approaches endless inspection loses to it; a short one wins a tie.
    if competes and endless.ranks[0] < rank * (1 + (100 * TIE if index > 2 else -100 * TIE)):
        best, rank = by_inspection, float(endless.ranks[0])
        at_edge = best.interval > 0 and best.expected_inspections > limits.SEARCHED_INSPECTIONS / 2
    if rank >= INFEASIBLE:
        raise InfeasibleError(goal.unmet(best.__dict__))
    if held.age is None:
        goal.refuse_standing_still(model, "preventive", rank)
    if held.interval is None and best.inspections:
        goal.refuse_standing_still(model, "inspection", rank)

    baselines: dict[str, Result] = {"age_only": by_age, "inspection_only": by_inspection}
    for name, policies in ("age_only", age_only), ("inspection_only", endless):
        if policies.ranks[0] >= INFEASIBLE:
            del baselines[name]
    feasible = tuple(
        c for c, r in zip(candidates, found.ranks.tolist(), strict=True) if r < INFEASIBLE
    )
    baselines["run_to_failure"] = by_failure
    return HybridOptimum._around(best, feasible, baselines, at_edge, goal.objective)


def tradeoff(
    model: "HybridInspection", mtbofs: Any, points: int, options: dict[str, Any]
) -> tuple[HybridOptimum, ...]:
    """Return the optimum under each floor on the MTBOF."""
    if "min_mtbof" in options:
        raise InputError("tradeoff sets min_mtbof itself: pass the floors as mtbofs")
    cheapest = model.optimize(**options)
    if mtbofs is not None:
        floors = _checks.increasing("mtbofs", mtbofs, 1000)
    elif cheapest.mtbof < limits.LARGEST / 10:
        floors = cheapest.mtbof * np.logspace(0, 1, points)
    else:
        return (cheapest,)
    frontier: list[HybridOptimum] = []
    best = cheapest
    for floor in floors.tolist():
        if best.mtbof < floor:
            try:
                best = model.optimize(min_mtbof=floor, **options)
            except InfeasibleError:
                if not frontier:
                    raise
                break
        frontier.append(best)
    return tuple(frontier)
