"""The hybrid policy's part in a forecast, for assets whose inspections so far found nothing."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import InputError, LimitError
from fastmaint.models.hybrid import timeline
from fastmaint.models.hybrid.problem import HybridProblem
from fastmaint.planning.forecast import (
    Forecast,
    Group,
    Prices,
    age_grid,
    forecast_of,
    last_age,
    period_ends,
)
from fastmaint.planning.prospects import Prospects


def _prospects(problem: HybridProblem, times: Array, limit: float, last: float) -> Prospects:
    grid = age_grid([problem.defect, problem.delay], last, times)

    def running(ages: Array, side: Literal["left", "right"]) -> tuple[Array, Array]:
        passed = np.searchsorted(times, ages, side).astype(float)
        sound, defective = timeline.still_running(problem.kernel, times, passed, ages)
        alive = np.maximum(sound + defective, 1e-300)
        return alive, defective / alive

    # Only a cell that starts at an inspection starts otherwise than the one before it ended.
    at_end, share_at_end = running(grid[1:], "left")
    at_start, share_at_start = np.append(1.0, at_end[:-1]), np.append(0.0, share_at_end[:-1])
    inspected = np.isin(grid[:-1], times)
    at_start[inspected], share_at_start[inspected] = running(grid[:-1][inspected], "right")
    share = running(times, "left")[1]
    removed = (1 - problem.false_negative) * share + problem.false_positive * (1 - share)
    final = np.array([limit] if limit <= last else [])
    return Prospects(
        ages=grid,
        hazards=np.append(0.0, np.maximum(np.log(at_start / at_end), 0).cumsum()),
        defective=(share_at_start + share_at_end) / 2,
        stops=np.append(times, final),
        removed=np.append(removed, np.ones(final.size)),
        inspected=np.append(np.ones(times.size), np.zeros(final.size)),
        limit=limit,
    )


def _inspection_ages(policy: Mapping[str, Any], last: float) -> Array:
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


def forecast(
    problem: HybridProblem,
    policy: Mapping[str, Any],
    *,
    horizon: Any,
    period: Any,
    current_age: Any,
    rtol: Any,
) -> Forecast:
    """Return the forecast of one checked policy."""
    ends, limit = period_ends(horizon, period), policy["age"]
    ages = checks.array("current_age", current_age, checks.NON_NEGATIVE).ravel()
    if not ages.size:
        raise InputError("current_age is empty: a forecast needs at least one asset")
    last = last_age([problem.defect, problem.delay], limit, ages, ends[-1])
    prospects = _prospects(problem, _inspection_ages(policy, last), limit, last)
    prices = Prices(
        failure=problem.failure_cost,
        preventive=problem.preventive_cost,
        inspection=problem.inspection_cost,
        defective_time=problem.defective_cost,
    )
    return forecast_of([Group(prospects, ages, prices, problem.discount_rate)], ends, rtol)
