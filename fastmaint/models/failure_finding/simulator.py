"""Follow simulated devices from test to test."""

import math

import numpy as np

from fastmaint._core.types import Numbers, Rng
from fastmaint.models.failure_finding.problem import FindingProblem


def _records(cost: Numbers, uptime: Numbers, length: Numbers) -> dict[str, Numbers]:
    return {"cost": cost, "uptime": uptime, "calendar_time": length, "paid_time": length}


def one_unit(
    problem: FindingProblem, interval: float, periods: float, rng: Rng, count: int
) -> dict[str, Numbers]:
    """Return cycles from one new unit to the next."""
    lives = problem.lifetime.sample(count, seed=rng)
    misses = rng.geometric(1 - problem.false_negative, count) - 1
    tests = np.minimum(np.floor(lives / interval) + 1 + misses, periods)
    length = tests * interval
    uptime = np.minimum(lives, length)
    cost = problem.replacement_cost + problem.inspection_cost * tests
    return _records(cost + problem.downtime_cost * (length - uptime), uptime, length)


def group(
    problem: FindingProblem, interval: float, periods: float, rng: Rng, count: int
) -> dict[str, Numbers]:
    """Return cycles that end with the whole group's replacement, or else once all units work."""
    mean, common = problem.lifetime.mean(), problem.common_cause
    cost, uptime, length = np.zeros((3, count))
    going, is_failed, test = np.arange(count), np.zeros((count, problem.units), bool), 0
    while going.size:
        test += 1
        with np.errstate(divide="ignore"):
            lives = np.minimum(
                rng.exponential(mean, is_failed.shape) / (1 - common),
                rng.exponential(mean, (going.size, 1)) / common,
            )
        lives[is_failed] = 0
        up = np.minimum(np.sort(lives, axis=1)[:, -problem.needed], interval)
        is_found = (lives < interval) & (rng.random(lives.shape) >= problem.false_negative)
        is_failed = (lives < interval) & ~is_found
        replaced = problem.units if test == periods else is_found.sum(axis=1)
        cost[going] += problem.replacement_cost * replaced + problem.downtime_cost * (interval - up)
        uptime[going] += up
        length[going] += interval
        goes_on = (
            is_failed.any(axis=1) if periods == math.inf else np.full(going.size, test < periods)
        )
        going, is_failed = going[goes_on], is_failed[goes_on]
    return _records(cost + problem.inspection_cost * length / interval, uptime, length)
