"""The hybrid policy's course for assets in service, whose inspections so far found nothing."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any, Literal

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import InputError, LimitError
from fastmaint.models.hybrid import timeline
from fastmaint.models.hybrid.problem import HybridProblem
from fastmaint.planning import courses, next_steps
from fastmaint.planning.courses import INSPECTIONS, PLANNED, Cohort, Course, Courses, Price, dated
from fastmaint.planning.in_service import AlikeAssets, distinct
from fastmaint.planning.next_steps import NextStep


def running(
    problem: HybridProblem, times: Array, ages: Array, side: Literal["left", "right"]
) -> Array:
    """Return the chances to run sound and with a defect, on one side of an inspection's age."""
    passed = np.searchsorted(times, ages, side).astype(float)
    chances = np.array([np.ones(ages.size), np.zeros(ages.size)])
    chances[:, ages > 0] = timeline.still_running(
        problem.kernel, times, passed[ages > 0], ages[ages > 0]
    )
    return chances


def _course(problem: HybridProblem, times: Array, limit: float, grid: Array) -> Course:
    before = running(problem, times, grid, "left")
    stops = np.searchsorted(grid, times)
    # An inspection's age comes twice, with its downtime between.
    ages = np.insert(grid, stops + 1, times)
    chances = np.insert(before, stops + 1, running(problem, times, times, "right"), axis=1)
    after = stops + 1 + np.arange(times.size)
    is_after = np.zeros(ages.size, bool)
    is_after[after] = True
    clocks = ages + problem.inspection_downtime * is_after.cumsum()
    alive = np.minimum.accumulate(chances.sum(axis=0))
    drops = -np.diff(alive)
    planned = Price(problem.preventive_cost, problem.preventive_downtime)
    inspection = Price(problem.inspection_cost, problem.inspection_downtime)
    made = 1 - problem.skip_probability
    reaches = alive[-1:] * (limit <= grid[-1])
    defective = (chances[1, 1:] + chances[1, :-1]) / 2 * np.diff(ages)
    events = [
        dated(clocks[after - 1], made * alive[after - 1], INSPECTIONS, inspection),
        dated(clocks[after], drops[after - 1], PLANNED, planned),
        dated(clocks[-1:], reaches, PLANNED, planned),
    ]
    return Course(
        clocks=clocks,
        failures=np.where(is_after[1:], 0.0, drops),
        running_costs=problem.defective_cost * defective,
        failure_costs=problem.failure_cost,
        failure_downtime=problem.failure_downtime,
        events=np.hstack(events),
        beyond=float(alive[-1] - reaches[0]),
    )


def inspection_ages(policy: Mapping[str, Any], last: float) -> Array:
    """Return a policy's inspections up to an age."""
    most = limits.FORECAST_INSPECTIONS
    if "times" in policy:
        times = np.array(policy["times"], float)
    else:
        spacing = policy["interval"]
        count = min(policy["inspections"], last / spacing + 1 if spacing else math.inf)
        times = spacing * np.arange(1, int(min(count, most + 2)) + 1)
    times = np.minimum(times[times <= last * (1 + SAME_TIME)], last)
    if times.size > most:
        raise LimitError(
            f"a forecast takes {most:,} inspections of one part: use a longer interval"
        )
    return np.asarray(times)


def _cohort(
    problem: HybridProblem, policy: Mapping[str, Any], ages: Array, horizon: float, detail: int
) -> Cohort:
    laws, limit = [problem.defect, problem.delay], policy["age"]
    last = courses.last_age(laws, limit, ages, horizon)
    times = inspection_ages(policy, last)
    if times.size and problem.skip_probability and problem.inspection_downtime:
        raise InputError(
            "a forecast cannot have both skip_probability and inspection_downtime, since the dates "
            "of a part's inspections then depend on those skipped: set one of them to 0"
        )
    course = _course(problem, times, limit, courses.age_grid(laws, last, times, detail))
    own, counts = distinct(ages, limit)
    # An asset whose age is that of an inspection, but for rounding, has had it.
    passed = np.searchsorted(times, own * (1 + SAME_TIME), "right")
    clocks = np.maximum(own, np.append(0.0, times)[passed]) + problem.inspection_downtime * passed
    if own.size and course.alive(clocks[-1:])[0] < math.exp(-courses.UNREACHED_HAZARD):
        raise courses.unreached(own[-1])
    return Cohort(course, clocks, counts)


def _courses(problem: HybridProblem, policy: Mapping[str, Any], ages: Array) -> Courses:
    """Return the source of the one cohort. Past the finest grid of ages, it stays the same."""
    cohort = lru_cache(maxsize=1)(partial(_cohort, problem, policy, ages))
    return lambda horizon, detail: [cohort(horizon, min(detail, courses.FINEST_DETAIL))]


def in_service(problem: HybridProblem, policy: Mapping[str, Any], ages: Array) -> AlikeAssets:
    """Return a fleet under one checked policy."""
    return AlikeAssets(
        courses=partial(_courses, problem, policy),
        ages=ages.ravel(),
        limit=policy["age"],
        planned=Price(problem.preventive_cost, problem.preventive_downtime),
        discount_rate=problem.discount_rate,
    )


def next_step(problem: HybridProblem, policy: Mapping[str, Any], ages: Array) -> NextStep:
    """Return the first stop after each age, under one checked policy."""
    limit = policy["age"]
    if policy.get("inspections") and not policy["interval"]:  # watched without a break
        return next_steps.step("replace", limit, ages, 0.0)
    own, back = np.unique(np.minimum(ages, limit), return_inverse=True)
    if "times" in policy:
        times = np.array(policy["times"], float)
    else:
        times = next_steps.even_times(policy["inspections"], policy["interval"], own[-1])
    times = times[times < limit * (1 - SAME_TIME)]
    passed = np.searchsorted(times, own * (1 + SAME_TIME), "right")
    own = np.maximum(own, np.append(0.0, times)[passed])
    due, alive_then = np.append(times, limit)[passed], np.zeros(own.size)
    stops, stop_of = np.unique(due[due < math.inf], return_inverse=True)
    alive_then[due < math.inf] = running(problem, times, stops, "left").sum(axis=0)[stop_of]
    alive = running(problem, times, own, "right").sum(axis=0)
    chance = 1 - alive_then / np.where(alive > math.exp(-courses.UNREACHED_HAZARD), alive, math.nan)
    action = np.where(passed < times.size, "inspect", "replace")
    back = back.reshape(ages.shape)
    return next_steps.step(action[back], due[back], ages, chance[back])
