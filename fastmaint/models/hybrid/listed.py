"""The hybrid policy where the compiled searches and the compiled simulator do not reach.

With error rates for each inspection, a free schedule is polished from the best even policy of
each count. A forecast whose dates are a matter of chance needs every event dated.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.description import AGE, Option
from fastmaint._core.event_log import EventLog
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import UNMET
from fastmaint._search import optima
from fastmaint._search.calendar import walked
from fastmaint._search.goals import Request
from fastmaint._search.local import LocalSearch
from fastmaint._search.search import PolicySearch
from fastmaint._search.space import Space, by_rank
from fastmaint.errors import InfeasibleError
from fastmaint.models.hybrid.problem import HybridProblem
from fastmaint.models.hybrid.results import HybridResult, ScheduleOptimum

Figures = Callable[[Mapping[str, Array], Accuracy], Mapping[str, Array]]
EvenSearch = Callable[[Request], PolicySearch]


def _best_schedule(
    figures: Figures, even_search: EvenSearch, request: Request
) -> tuple[Array, float]:
    """Return the best times and age that a polish finds. `figures` takes rows of times."""

    def measure(policies: Mapping[str, Any], accuracy: Accuracy) -> Mapping[str, Array]:
        table = np.column_stack(list(policies.values()))
        return figures(
            {"times": np.ascontiguousarray(table[:, :-1]), "age": table[:, -1]}, accuracy
        )

    found = []
    for count in range(request.most["inspections"] + 1):
        even = even_search(replace(request, held={"inspections": count}, step=None))
        if not (start := even.run().best.policy):
            continue
        times, age = start["interval"] * np.arange(1.0, count + 1), start["age"]
        names = [*map(str, range(times.size)), "age"]
        declared = {
            name: (AGE if name == "age" else Option("inspection", is_time=True))._replace(
                after=before
            )
            for before, name in zip([None, *names], names, strict=False)
        }
        space = Space(declared, measure, request)
        policy = dict(zip(names, [*times.tolist(), age], strict=True))
        local = LocalSearch(space, even.local.times)
        best = local.on_kinks(local.in_times(policy, space.free_in(policy)))
        found.append(walked(space, best.policy, request.step) if request.step else best)
    rank, policy, _ = min(found, key=by_rank)
    if rank >= UNMET:
        raise InfeasibleError(
            f"no schedule on multiples of step = {request.step:g} meets the targets"
        )
    *stops, age = policy.values()
    return np.array(stops), age


def optimize(
    problem: HybridProblem,
    request: Request,
    figures: Figures,
    even_search: EvenSearch,
    baselines: Mapping[str, HybridResult[float]],
) -> ScheduleOptimum:
    """Return the best schedule under error rates for each inspection."""
    times, age = _best_schedule(figures, even_search, request)
    goal, is_last = request.goal, times.size == request.most["inspections"]
    return optima.optimum(
        ScheduleOptimum,
        problem.schedule_result(np.unique(times), age, goal.objective, request.accuracy),
        baselines=baselines,
        stopped_by="max_inspections" if is_last else "local_minimum",
        objective=goal.objective,
        floors=goal.floors,
        step=request.step,
    )


def draw(model: Any, policy: Mapping[str, Any], log: EventLog) -> None:
    """Simulate the log's cycles, with a draw for each inspection."""
    from fastmaint.models.hybrid.budget import inspection_ages

    rng, skips = log.rng, model.skip_probability
    defects, delays = (law.sample(log.size, seed=rng) for law in (model.defect, model.delay))
    failures = defects + delays * (rng.random(log.size) >= model.sudden_share)
    planned, last = np.full(log.size, policy["age"]), 0.0
    dates = inspection_ages(policy, min(policy["age"], failures.max(), log.horizon))
    alarms, misses = (
        np.resize(rates, dates.size) for rates in (model.false_positive, model.false_negative)
    )

    def spend_defective(start: float, end: float) -> None:
        ends = np.minimum(np.minimum(failures, planned), end)
        (cycles,) = np.nonzero(np.maximum(defects, start) < ends)
        log.spend("defective", cycles, np.maximum(defects[cycles], start), ends[cycles])

    for date, alarm, miss in zip(dates.tolist(), alarms, misses, strict=True):
        spend_defective(last, date)
        (cycles,) = np.nonzero((failures > date) & (planned >= date))
        cycles, last = cycles[rng.random(cycles.size) >= skips], date
        log.add("inspection", cycles, date)
        planned[
            cycles[rng.random(cycles.size) < np.where(defects[cycles] < date, 1 - miss, alarm)]
        ] = date
    spend_defective(last, math.inf)
    log.end_at_first(preventive=planned, failure=failures)
