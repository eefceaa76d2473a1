"""The compiled scan that the hybrid policy offers to the search, with the minima that it finds."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._search.counts import ENDLESS_TIE
from fastmaint._search.goals import Goal, Request
from fastmaint._search.grids import listed_counts
from fastmaint._search.policy import Policy, simpler_first
from fastmaint._search.search import Scan
from fastmaint._search.space import Ranked
from fastmaint.models.hybrid.arguments import POLICY
from fastmaint.models.hybrid.problem import Held, HybridProblem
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


def _find(search: HybridSearch, held: Held) -> Found:
    if held.inspections is None and search.problem.inspects_in_vain:
        found = _with_held_count(search, 0)
    elif held.inspections is None:
        found = _over_counts(search, held.max_inspections)
    else:
        found = _with_held_count(search, held.inspections)
    if found.best.interval > 0 or found.best.count == 0:
        found = found._replace(best=search.finished(found.best))
    return found._replace(limited_by="work") if search.cut_short else found


def _ranked(policy: Policy) -> Ranked:
    return Ranked(policy.rank, dict(zip(POLICY, policy, strict=False)))


def _for_each_count(
    problem: HybridProblem, goal: Goal, held: Held, found: Found, chosen: Ranked, bar: float
) -> list[Ranked]:
    best = Policy._make([*chosen.policy.values(), chosen.rank])
    policies = [best]
    if found.listed is not None:
        policies = [best if own.count == best.count else own for own in found.listed]
    elif held.inspections is None:
        search = HybridSearch(problem, goal, held.interval, held.age)
        most, every = held.max_inspections, EVERY_COUNT
        if most is None:
            wanted = best.count * LISTED_PAST_BEST // 1 + 2 if best.count < math.inf else 0
            most = int(min(max(wanted, FEWEST_LISTED), limits.SEARCHED_INSPECTIONS))
        elif most <= limits.LISTED_COUNTS:
            every = most
        most = int(min(most, search.most_that_fit()))
        policies = [best if best.count == 0 else _uninspected(search, found.age_only)]
        if most > 0:
            policies += search.candidates(listed_counts(1, most, best.count, every), best, bar)
    return [_ranked(own) for own in policies]


def scan(problem: HybridProblem, request: Request, *, is_smooth: bool) -> Scan:
    """Return the best even policy by slopes, and the best simpler ones."""
    held = Held(request.most.get("inspections"), **request.held)
    search = HybridSearch(problem, request.goal, held.interval, held.age)
    found = _find(search, held)
    others = []
    if held.inspections is None and not held.age:
        others = [found.age_only] + [found.endless] * (held.max_inspections is None)
    return Scan(
        starts=(),
        minima=[_ranked(own) for own in (found.best, *others)],
        stopped_by=found.limited_by or "tolerance",
        is_dense=is_smooth and not search.has_stalled,
        baselines={"age_only": _ranked(found.age_only), "inspection_only": _ranked(found.endless)},
        for_each_count=partial(_for_each_count, problem, request.goal, held, found),
    )
