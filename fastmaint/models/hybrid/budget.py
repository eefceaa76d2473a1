"""The hybrid policy's profile for assets in service, whose inspections so far found nothing."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.models.hybrid import timeline
from fastmaint.models.hybrid.problem import HybridProblem
from fastmaint.planning import courses, next_steps
from fastmaint.planning.next_steps import NextStep
from fastmaint.planning.profiles import Grid, Profile, dates_up_to, multiples_up_to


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


def profile(problem: HybridProblem, policy: Mapping[str, Any], last: float, grid: Grid) -> Profile:
    """Return how a cycle unfolds up to an age."""
    times = inspection_ages(policy, last)
    ages = grid(times)
    before, stops = running(problem, times, ages, "left"), np.searchsorted(ages, times)
    after = before.copy()
    after[:, stops] = running(problem, times, times, "right")
    alive = np.minimum.accumulate(np.array([before, after]).sum(axis=1).T.ravel())
    drops = -np.diff(alive)  # at each age, and then up to the next
    return Profile(
        ages,
        {"failure": drops[1::2], "defective": (after[1, :-1] + before[1, 1:]) / 2 * np.diff(ages)},
        {
            "inspection": (times, (1 - problem.skip_probability) * alive[2 * stops]),
            "preventive": (times, drops[2 * stops]),
        },
        running=float(alive[-1]),
    )


def inspection_ages(policy: Mapping[str, Any], last: float) -> Array:
    """Return a policy's inspections up to an age."""
    if "times" in policy:
        return dates_up_to(np.array(policy["times"], float), last)
    return multiples_up_to(policy["interval"], policy["inspections"], last)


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
