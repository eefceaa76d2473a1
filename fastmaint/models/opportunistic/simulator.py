"""Follow simulated parts through their inspections and opportunities."""

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array, Mask, Numbers, Rng
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import LimitError
from fastmaint.models.opportunistic.problem import Policy, Prices, RandomProblem
from fastmaint.models.opportunistic.shutdowns import CalendarProblem


def _price(prices: Prices, has_failed: Mask, is_taken: Mask) -> Array:
    planned = np.where(is_taken, prices.opportunity_cost, prices.preventive_cost)
    return np.where(has_failed, prices.failure_cost, planned)


def at_random(problem: RandomProblem, policy: Policy, rng: Rng, count: int) -> dict[str, Numbers]:
    """Return cycles from one new part to the next."""
    defects = problem.law.sample(count, seed=rng)
    failures = defects + (problem.hybrid.delay.sample(count, seed=rng) if problem.hybrid else 0)
    opportunities = policy.opportunity_age + rng.exponential(1 / problem.rate, count)
    planned, inspections, fees = np.full(count, policy.age), np.zeros(count), 0.0
    if problem.hybrid and policy.inspections:
        finding = np.floor(defects / policy.interval) + 1
        planned = np.where(finding <= policy.inspections, finding * policy.interval, planned)
        before_failure = np.floor(failures / policy.interval)
        inspections = np.minimum(np.minimum(finding, before_failure), policy.inspections)
        fees = problem.hybrid.inspection_cost
    has_failed = failures < np.minimum(planned, opportunities)
    return {
        "cost": _price(problem, has_failed, opportunities < planned) + fees * inspections,
        "uptime": np.minimum(failures, np.minimum(planned, opportunities)),
        "failures": has_failed,
        "inspections": inspections,
    }


def by_the_calendar(
    problem: CalendarProblem, policy: Policy, rng: Rng, count: int
) -> dict[str, Numbers]:
    """Return cycles from one replacement at a shutdown to the next, each of one part or more."""
    cost, clock, failures = np.zeros((3, count))
    going, parts = np.arange(count), 0
    while going.size:
        parts += going.size
        if parts > limits.PARTS_PER_OPPORTUNITY * count:
            raise LimitError(
                f"fewer than one part in {limits.PARTS_PER_OPPORTUNITY:,} is replaced at a "
                "shutdown, which is too few to simulate: lower opportunity_age"
            )
        now, lives = clock[going], problem.law.sample(going.size, seed=rng)
        earliest = (now + policy.opportunity_age) / problem.interval
        shutdown = np.maximum(np.ceil(earliest * (1 - SAME_TIME)), 1) * problem.interval
        is_usable = shutdown <= (now + policy.age) * (1 + SAME_TIME)
        planned = np.where(is_usable, shutdown - now, policy.age)
        has_failed = lives < planned
        cost[going] += _price(problem, has_failed, is_usable)
        clock[going] += np.minimum(lives, planned)
        failures[going] += has_failed
        going = going[has_failed | ~is_usable]
    return {"cost": cost, "uptime": clock, "failures": failures}
