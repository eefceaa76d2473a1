"""From a search of even hybrid policies to the optimum, with its candidates and baselines."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core.checks import Accuracy
from fastmaint._core.values import fields_of
from fastmaint._kernel.ranks import UNMET
from fastmaint._search import kinks, optima
from fastmaint._search.breakpoints import SecondLook
from fastmaint._search.counts import ENDLESS_TIE
from fastmaint._search.finish import finish
from fastmaint._search.goals import Goal
from fastmaint._search.grids import listed_counts
from fastmaint._search.policy import Policy, simpler_first
from fastmaint.errors import InfeasibleError
from fastmaint.models.hybrid.problem import Held, HybridProblem
from fastmaint.models.hybrid.results import HybridOptimum, HybridResult
from fastmaint.models.hybrid.search import HybridSearch

FEWEST_LISTED, EVERY_COUNT = 16, 128
"""Without a maximum, `candidates` goes a quarter past the best count, and to the first of these at
least. Past the second it thins to a ladder."""

FEW_COUNTS = 48
"""A range that the user keeps this short is solved count by count, for little more than a second
scan for its candidates would take."""

SIMPLER_THAN_ENDLESS = 2
"""A schedule of so few inspections is simpler than an endless one, and wins a tie with it."""

LISTED_PAST_BEST = 1.25
"""The list of counts goes on past the best, so that its curve shows the rise."""


class Found(NamedTuple):
    """The best policy, the best simpler ones, and the limit that may hide a better one."""

    best: Policy
    age_only: Policy
    endless: Policy
    limited_by: str | None
    listed: list[Policy] | None = None
    """The best policy of each count, if the search has solved them all."""


def _uninspected(search: HybridSearch, age_only: Policy) -> Policy:
    return search.solve(0, 0.0, search.held_age) if search.held_age else age_only


def _with_held_count(search: HybridSearch, count: float) -> Found:
    age_only = search.without_inspections()
    endless = search.without_end(search.survey(math.inf, 0, 0.0).endless)
    if count == math.inf:
        return Found(endless, age_only, endless, None)
    if count == 0:
        return Found(_uninspected(search, age_only), age_only, endless, None)
    return Found(search.best_for_each(np.array([float(count)]))[0], age_only, endless, None)


def _over_counts(search: HybridSearch, max_inspections: int | None) -> Found:
    room = search.most_that_fit()
    most = min(limits.SEARCHED_INSPECTIONS if max_inspections is None else max_inspections, room)
    age_only = search.without_inspections()
    best = _uninspected(search, age_only)
    age_is_free = search.held_age in (None, math.inf)
    listed = None
    if max_inspections is not None and 0 < most <= FEW_COUNTS:
        survey = search.survey(1, most, best.rank, listed=most)
        endless = search.without_end(survey.endless)
        listed = [best, *search.solve_each(range(1, int(most) + 1), survey.within)]
        best = search.solve(*min(listed, key=simpler_first)[:3])  # the list is less precise
    else:
        survey, solved, inspected = search.survey_and_walk(
            1, most, best.rank, or_endless=age_is_free and max_inspections is None
        )
        endless = search.without_end(survey.endless, solved)
        best = min(best, inspected or best, key=simpler_first)
    endless_rank = endless.rank if age_is_free else math.inf
    rival_rank = endless_rank if max_inspections is None else math.inf
    lead = ENDLESS_TIE if best.count > SIMPLER_THAN_ENDLESS else -ENDLESS_TIE
    if rival_rank < best.rank * (1 + lead):
        best = endless

    hides_better = most < room and (
        (best.count == most > 0)
        or endless_rank < best.rank * (1 - ENDLESS_TIE)
        or search.better_beyond(survey, room, best.rank)
    )
    limit = "count" if most == limits.SEARCHED_INSPECTIONS else "max_inspections"
    return Found(best, age_only, endless, limit if hides_better else None, listed)


def _find_by_slopes(search: HybridSearch, held: Held) -> Found:
    if held.inspections is None and search.problem.inspects_in_vain:
        found = _with_held_count(search, 0)
    elif held.inspections is None:
        found = _over_counts(search, held.max_inspections)
    else:
        found = _with_held_count(search, held.inspections)
    if found.best.interval > 0 or found.best.count == 0:
        found = found._replace(best=finish(search.landscape, found.best))
    return found._replace(limited_by="work") if search.cut_short else found


def _with_last_gap(search: HybridSearch, held: Held, found: Found) -> Found:
    best = found.best
    for delay in search.problem.delay.engine.fixed_times:
        best = kinks.on_last_gap(
            search.landscape,
            best,
            delay,
            counts=held.counts,
            held_interval=held.interval,
            held_age=held.age,
        )
    return found._replace(best=best)


def _with_fixed_delays(search: HybridSearch, held: Held) -> Found:
    found, delays = _find_by_slopes(search, held), search.problem.delay.engine.fixed_times
    if not delays:
        return found
    found = _with_last_gap(search, held, found)
    starts = () if held.interval else (found.best.interval, found.endless.interval)
    near = {each for start in starts for each in kinks.intervals_near(delays, start)}
    for interval in sorted(near):
        if held.age and interval * (held.inspections or 0) > held.age:
            continue
        on_kink = HybridSearch(search.problem, search.goal, interval, held.age)
        own = held._replace(interval=interval)
        other = _with_last_gap(on_kink, own, _find_by_slopes(on_kink, own))
        if other.endless.rank < found.endless.rank:
            found = found._replace(endless=other.endless)
        if other.best.count and other.best.rank < found.best.rank * (1 + ENDLESS_TIE):
            found = found._replace(best=other.best, limited_by=other.limited_by)
    return found


def find(search: HybridSearch, held: Held) -> Found:
    """Return the best even policy, as the search ranks it."""
    found, stages = _with_fixed_delays(search, held), (search.problem.defect, search.problem.delay)
    if found.limited_by == "work":
        return found
    look = SecondLook(search.landscape, stages, held.counts, held.interval, held.age)
    best = look.improve(found.best)
    if best.count == math.inf:
        found = found._replace(endless=best)
    elif best.count == 0 and not held.age:
        found = found._replace(age_only=best)
    elif found.best.count != best.count == held.max_inspections:
        found = found._replace(limited_by="max_inspections")
    return found._replace(best=best)


def _candidates(
    problem: HybridProblem, goal: Goal, held: Held, found: Found, accuracy: Accuracy
) -> tuple[HybridResult[float], ...]:
    policies = [found.best]
    if found.listed is not None:
        policies = [found.best if p.count == found.best.count else p for p in found.listed]
    elif held.inspections is None:
        search = HybridSearch(problem, goal, held.interval, held.age)
        most, every = held.max_inspections, EVERY_COUNT
        if most is None:
            wanted = (
                found.best.count * LISTED_PAST_BEST // 1 + 2 if found.best.count < math.inf else 0
            )
            most = int(min(max(wanted, FEWEST_LISTED), limits.SEARCHED_INSPECTIONS))
        elif most <= limits.LISTED_COUNTS:
            every = most
        most = int(min(most, search.most_that_fit()))
        policies = [found.best if found.best.count == 0 else _uninspected(search, found.age_only)]
        if most > 0:
            counts = listed_counts(1, most, found.best.count, every)
            policies += search.candidates(counts, found.best)
    feasible = [policy[:3] for policy in policies if policy.rank < UNMET]
    return problem.results(feasible, goal.objective, accuracy)


def baselines(
    problem: HybridProblem, goal: Goal, found: Found, accuracy: Accuracy, **first: Policy
) -> dict[str, HybridResult[float]]:
    """Evaluate these policies and the simpler ones, but for those that miss a floor."""
    policies = first | {"age_only": found.age_only, "inspection_only": found.endless}
    named = {name: policy[:3] for name, policy in policies.items() if policy.rank < UNMET}
    named["run_to_failure"] = (0, 0.0, math.inf)
    results = problem.results(list(named.values()), goal.objective, accuracy)
    return dict(zip(named, results, strict=True))


def refuse_standing_still(problem: HybridProblem, goal: Goal, held: Held, best: Policy) -> None:
    """Refuse prices under which the part is best kept out of service."""
    if best.rank < UNMET and held.age is None:
        goal.refuse_standing_still(
            "preventive_cost",
            "preventive_downtime",
            cost=problem.preventive_cost,
            downtime=problem.preventive_downtime,
            cost_rate=best.rank,
        )
    if best.rank < UNMET and held.interval is None and best.count:
        goal.refuse_standing_still(
            "inspection_cost",
            "inspection_downtime",
            cost=problem.inspection_cost,
            downtime=problem.inspection_downtime,
            cost_rate=best.rank,
        )


def optimize(problem: HybridProblem, goal: Goal, held: Held, accuracy: Accuracy) -> HybridOptimum:
    """Return the best even policy."""
    found = find(HybridSearch(problem, goal, held.interval, held.age), held)
    if found.best.rank >= UNMET:
        (nearest,) = problem.results([found.best[:3]], goal.objective, accuracy)
        raise InfeasibleError(goal.unmet(fields_of(nearest), cut_short=found.limited_by == "work"))
    refuse_standing_still(problem, goal, held, found.best)
    simpler = baselines(problem, goal, found, accuracy, best=found.best)
    best = simpler.pop("best")
    candidates = partial(_candidates, problem, goal, held, found, accuracy)
    return optima.inspection_optimum(
        HybridOptimum,
        best,
        candidates=candidates,
        baselines=simpler,
        limited_by=found.limited_by,
        goal=goal,
    )
