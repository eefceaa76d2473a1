"""What block inspection gives the search: figures to rank by, and starts.

The figures are exact, or come from parts that all policies share. The starts lie around the best
policy of a single part with each count of inspections.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Numbers
from fastmaint._search import grid_scan
from fastmaint._search.goals import Request
from fastmaint._search.search import MARGINS, Scan
from fastmaint._search.space import ROUGH, Measure, Ranked, Space, by_rank
from fastmaint.models.block_inspection import totals
from fastmaint.models.block_inspection.arguments import Run
from fastmaint.models.block_inspection.estimates import FEWEST_SEARCHED
from fastmaint.models.block_inspection.problem import BlockPolicy, BlockProblem
from fastmaint.simulation import Simulation

ROUGH_SHARE, FEWEST_ROUGH = 8, FEWEST_SEARCHED // 2
"""A scan simulates one in so many of the periods of a search, but at least the second number."""

LONGEST_PERIOD = 20
"""In lives. By then the parts are out of step, and fixed dates only add to the cost."""

ERRORS_INSIDE = 3
"""Standard errors by which a policy must clear a floor, so that fresh parts bear it out."""

START_SHARES, SHORTER_START = (0.7, 1, 1.5), 0.6
"""Starts, as shares of a single part's best age and interval. Shared visits favour shorter
intervals."""

ENDLESS_STARTS = 2.0 ** np.arange(-5, 5)
"""In mean delays: the intervals from which inspections without end are searched."""

LONGEST_START = 3
"""In lives: the period to start from where a single part is best left without an age limit."""

PAST_SINGLE, RUNGS = 1.5, 7
"""The counts of the scan go on to this multiple of a single part's best, in so many steps."""

Figures: TypeAlias = Callable[[BlockPolicy, Accuracy], Mapping[str, Numbers]]
"""Gives those of one policy that its rank needs."""

RANKED = "cost_rate", "mtbof", "lost"


@dataclass(frozen=True, kw_only=True)
class BlockRequest(Request):
    """With how to simulate, and the tolerance of the results."""

    run: Run
    rtol: float


def _with_margins(run: Simulation, cycles: int) -> dict[str, float]:
    """Return a run's figures, with the margins on floors that a run of so many cycles needs."""
    failures = run.expected_failures * cycles
    lost = 1 - run.estimates.get("availability", 1.0)
    noise = run.standard_errors.get("availability", 0.0) * math.sqrt(run.cycles / cycles)
    return {
        "cost_rate": run.cost_rate,
        "mtbof": cycles * run.period / (failures + ERRORS_INSIDE * math.sqrt(failures + 1)),
        "lost": lost + ERRORS_INSIDE * noise,
    }


def sampled(
    sample: Callable[[int], Callable[[BlockPolicy], Simulation]], cycles: int, parts: int
) -> Figures:
    """Return simulated figures. `sample` gives what runs any policy on so many shared periods."""
    whole = max(cycles // parts, min(cycles, FEWEST_SEARCHED))
    on_whole, on_small = sample(whole), sample(max(whole // ROUGH_SHARE, min(whole, FEWEST_ROUGH)))
    return lambda policy, accuracy: _with_margins(
        (on_small if accuracy is ROUGH else on_whole)(policy), whole
    )


def _is_searched(problem: BlockProblem, request: Request, policy: BlockPolicy) -> bool:
    count, interval, period = policy
    if period == math.inf:
        return not count or (count == math.inf and totals.may_go_on(problem))
    longest = min(LONGEST_PERIOD * problem.mean_life, limits.BLOCK_LIVES * problem.defect.mean())
    most_dates = limits.CALENDAR_INTERVALS if totals.is_exact(problem) else limits.BLOCK_DATES
    is_in_reach = not count or period <= most_dates * interval
    is_asked_for = "period" in request.held or (count > 0 and "interval" in request.held)
    return is_in_reach and (period <= longest or is_asked_for)


def measure(problem: BlockProblem, request: Request, figures: Figures) -> Measure:
    """Return the figures of many policies, with NaN for those that are not searched."""

    def of_each(policies: Mapping[str, Numbers], accuracy: Accuracy) -> dict[str, Numbers]:
        columns = (np.ravel(policies[name]).tolist() for name in BlockPolicy._fields)
        rows = []
        for count, interval, period in zip(*columns, strict=True):
            policy = BlockPolicy.of(count, interval, period)
            found = figures(policy, accuracy) if _is_searched(problem, request, policy) else {}
            rows.append([found.get(name, math.nan) for name in RANKED])
        return dict(zip(RANKED, np.transpose(rows), strict=True))

    return of_each


def _around(space: Space, single: Any, life: float) -> Iterator[Ranked]:
    """Yield policies near a single part's, with its count."""
    count, held = single.inspections, space.request.held
    age = held.get("period", min(single.age, LONGEST_START * life))
    spacings = (single.interval, SHORTER_START * single.interval, age / (count + 1))
    trials = set()
    for share, spacing in product(START_SHARES, spacings):
        interval = held.get("interval", min(spacing, age * share / (count + 0.5))) if count else 0.0
        trials.add((interval, held.get("period", max(age * share, interval * (count + 0.5)))))
    for times in sorted(trials):
        yield space.at(BlockPolicy(float(count), *times)._asdict(), ROUGH)


def _finite_starts(problem: BlockProblem, space: Space) -> list[Ranked]:
    request, single = space.request, problem.per_part(shared_by=problem.parts)
    # Only the starts come from a single part, so it need not be refused for standing still.
    floor = limits.SMALLEST if problem.prices.has_downtimes else None
    options: Any = {"objective": request.goal.objective, "min_availability": floor}
    if (count := request.held.get("inspections")) is not None:
        counts = np.array([count])
    else:
        most = request.most.get("inspections", space.variables["inspections"].most)
        last = PAST_SINGLE * single.optimize(most, **options).inspections + grid_scan.FEW
        counts = np.unique(np.minimum([0, *np.geomspace(1, last, RUNGS).round()], most))
    best = [
        min(
            _around(space, single.optimize(inspections=own, **options), problem.mean_life),
            key=by_rank,
        )
        for own in counts.astype(int).tolist()
    ]
    places = grid_scan.minima_of(
        np.array([own.rank if own.policy["inspections"] else math.inf for own in best])
    )
    return [own for place, own in enumerate(best) if place in places or not counts[place]]


def starts(problem: BlockProblem, space: Space, *, is_dense: bool) -> Scan:
    """Return the starts of each form of the policy that the request allows."""
    found = _finite_starts(problem, space)
    for form in space.forms():
        if form.get("period") == math.inf and form.get("inspections") in (0, math.inf):
            intervals = problem.delay.mean() * ENDLESS_STARTS
            policies = (
                BlockPolicy(**{"interval": own} | form)._asdict()
                for own in intervals[: 1 if "interval" in form else None].tolist()
            )
            found.append(min((space.at(own, ROUGH) for own in policies), key=by_rank))
    # A start may lie on the wrong side of a floor, and then says little of its basin.
    share = 0.0 if space.request.goal.floored else 1 / (1 + MARGINS[2])
    kept = [own._replace(rank=share * own.rank) for own in found if own.rank < math.inf]
    return Scan(kept, is_dense=is_dense)
