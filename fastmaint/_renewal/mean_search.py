"""The search for the policy that is best on average over weighted models.

It is the usual search, on the mean figures. Its starts are some models' own best policies, and the
local minima of a whole search over those few.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastmaint._core import stops
from fastmaint._core.checks import Accuracy
from fastmaint._core.description import Option
from fastmaint._core.types import Array, Numbers
from fastmaint._kernel.ranks import SAME_TIME, UNMET
from fastmaint._renewal.weighted import Weighted
from fastmaint._search import curves, grid_scan, steps, widening
from fastmaint._search.calendar import CalendarSearch
from fastmaint._search.goals import Request, ranks_of
from fastmaint._search.local import LocalSearch
from fastmaint._search.scan_times import NO_TIMES, ScanTimes
from fastmaint._search.search import PolicySearch, Scan
from fastmaint._search.space import RANKING, Ranked, Space, by_rank
from fastmaint.errors import InputError

MOST_SCANNED, FEWEST_SCANNED, CHEAP_POINTS = 16, 4, 900
"""The few models: the first number of them if a scan of their policy may have so many points."""

MOST_POLISHED = 3
"""Of the starts, each of which has another form or count."""

START_MARGIN = 0.05
"""By which a start may be dearer than the local minimum that it leads to."""

CALENDAR_CELLS, FEWEST_CELLS = 30_000, 20
"""Models times policies in the exhaustion of one form on a calendar, and the fewest policies."""

MOST_FACTORS, LONGEST_WALKED = 8, 30
"""That stretch a list of times at even places; and the longest list that is moved by steps."""

Chosen = tuple[Ranked, str]
"""A policy with its mean rank, and why the search has stopped."""


def _scan_times(models: Weighted) -> ScanTimes:
    """Return times that serve all of a few models."""
    each: list[ScanTimes] = [own.scan_times for own in models.singles()]

    def joined(name: str) -> Array:
        return np.unique(np.concatenate([getattr(own, name) for own in each]))

    return each[len(each) // 2]._replace(
        grid=grid_scan.thinned(joined("grid"), each[0].grid.size),
        breakpoints=joined("breakpoints"),
        delays=joined("delays"),
        fixed=joined("fixed"),
        is_approximate=False,
    )


def _over_times(
    models: Weighted, few: Weighted, request: Request, starts: Sequence[Any], *, scans: bool
) -> Chosen:
    """Search a policy of a few times and a count."""
    declared, times = models.single_variables, _scan_times(few)

    def scan(search: PolicySearch) -> Scan:
        space, own = search.space, search.request
        free = [name for name in space.continuous_among(declared) if name not in own.held]
        policies = [space.tied(policy | dict(own.held), free) for policy in starts]
        if scans:
            found = PolicySearch(Space(declared, few.figures, own), lambda: times).run()
            policies += [minimum.policy for minimum in found.scan.minima if minimum.policy]
        distinct: dict[tuple[Any, ...], Ranked] = {}
        for start in sorted((space.at(policy, RANKING) for policy in policies), key=by_rank):
            counts = (start.policy[name] for name in space.counted.values())
            distinct.setdefault((*space.free_in(start.policy), *counts), start)
        first = list(distinct.values())
        kept = [own._replace(rank=own.rank / (1 + START_MARGIN)) for own in first[:MOST_POLISHED]]
        return Scan(kept, is_dense=True)

    search = PolicySearch(Space(declared, models.figures, request), lambda: times, scan)
    best, stopped_by, _ = free = search.run()
    if request.step is not None and best.rank < UNMET:

        def grid_ranks(axes: Mapping[str, Array]) -> Array:
            cells = dict(zip(axes, np.ix_(*axes.values()), strict=True))
            ranks = ranks_of(search.space.log_figures(cells, RANKING))
            return ranks.reshape([own.size for own in axes.values()])

        cells = max(CALENDAR_CELLS // models.weights.size, FEWEST_CELLS)
        best, stopped_by = CalendarSearch(search, request.step, cells, grid_ranks).run(free)
    return best, stopped_by if scans else stops.gravest([stopped_by, "local_minimum"])


def _over_count(models: Weighted, request: Request, starts: Sequence[Any]) -> Chosen:
    """Search a policy that is one count. No basin lies past the models' own best."""
    space = Space(models.single_variables, models.figures, request)
    ((name, option),), most = space.variables.items(), next(iter(request.most.values()), None)
    if request.step is not None:
        raise InputError("step has no meaning here, as this policy has no time to choose")
    if request.held:
        return space.at(dict(request.held)), "exhaustion"
    reach = max((own[name] for own in starts if own[name] < math.inf), default=0)
    may_be_never = math.inf in option.extremes and most is None
    never = space.at({name: math.inf}) if may_be_never else Ranked(math.inf, {})

    def ranks(counts: Array) -> Array:
        return ranks_of(space.log_figures({name: counts}, widening.LISTING_ACCURACY))

    def is_enough(counts: Array, own: Array) -> bool:
        is_inside = counts[own.argmin()] < widening.WELL_INSIDE * counts[-1]
        return bool((is_inside or never.rank <= min(own.min(), UNMET)) and counts[-1] > reach)

    counts, at_edge = widening.list_counts(ranks, most, is_enough)
    best = space.at({name: float(counts[curves.simplest(ranks(counts), widening.ROUNDING)])})
    if never.rank <= best.rank:
        return never, "bounds"
    return best, ("range" if most is None else f"max_{name}") if at_edge else "bounds"


def _over_list(models: Weighted, request: Request, starts: Sequence[Any]) -> Chosen:
    """Stretch the gaps of the list that is best on average, by factors along its length."""
    ((name, option),) = (own for own in models.variables.items() if own[1].takes == "numbers")

    def ranked(policy: Mapping[str, Any]) -> Ranked:
        rows = request.goal.log_figures(models.figures(policy, RANKING))
        return Ranked(float(ranks_of(rows).item()), dict(policy))

    best = min(map(ranked, starts), key=by_rank)
    first = (
        np.diff(best.policy[name], prepend=0.0)
        if option.lists_ages
        else np.array(best.policy[name])
    )
    if name in request.held or first.max() == math.inf:
        return best, "local_minimum"

    def with_gaps(gaps: Array) -> dict[str, Any]:
        return best.policy | {name: tuple((gaps.cumsum() if option.lists_ages else gaps).tolist())}

    def stretched(factors: Sequence[float]) -> Array:
        return first * np.interp(
            np.linspace(0, 1, first.size), np.linspace(0, 1, len(factors)), factors
        )

    def measure(factors: Mapping[str, Numbers], accuracy: Accuracy) -> dict[str, Numbers]:
        rows = np.column_stack(list(factors.values())).tolist()
        each = [models.figures(with_gaps(stretched(row)), accuracy) for row in rows]
        return {key: np.array([own[key] for own in each]) for key in each[0]}

    factors = dict.fromkeys(map(str, range(min(first.size, MOST_FACTORS))), 1.0)
    space = Space(
        dict.fromkeys(factors, Option("", is_time=True)), measure, replace(request, held={})
    )
    found = LocalSearch(space, ScanTimes(np.ones(1), NO_TIMES, 0)).in_times(factors, list(factors))
    gaps = stretched(list(found.policy.values()))
    if (step := request.step) is None:
        return ranked(with_gaps(gaps)), "local_minimum"

    def on_calendar(numbers: Array) -> float:
        return ranked(with_gaps(step * numbers)).rank if numbers.min() > 0 else math.inf

    numbers = np.maximum(np.diff(np.round(gaps.cumsum() / step + SAME_TIME), prepend=0.0), 1)
    if numbers.size <= LONGEST_WALKED:
        numbers, _ = steps.downhill(on_calendar, numbers)
    return ranked(with_gaps(step * numbers)), "calendar"


def few_to_scan(models: Weighted) -> int:
    """Return over how many models a whole search is affordable."""
    times = getattr(next(models.singles()), "scan_times", None)
    return MOST_SCANNED if times is None or times.points >= CHEAP_POINTS else FEWEST_SCANNED


def best_mean(
    models: Weighted, few: Weighted, request: Request, starts: Sequence[Any], *, scans: bool
) -> Chosen:
    """Return the best policy from these starts. If it `scans`, the `few` models add theirs."""
    declared = models.single_variables
    if not declared:
        return _over_list(models, request, starts)
    starts = [{name: float(policy[name]) for name in declared} for policy in starts]
    if not any(option.is_time for option in declared.values()):
        return _over_count(models, request, starts)
    is_too_dear = next(few.singles()).scan_times.is_approximate
    return _over_times(models, few, request, starts, scans=scans and not is_too_dear)
