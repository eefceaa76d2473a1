"""Follow simulated parts through their inspections and opportunities."""

import math
from functools import partial

import numpy as np

from fastmaint import limits
from fastmaint._core.event_log import EventLog
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import LimitError
from fastmaint.models.opportunistic.problem import Policy, RandomProblem
from fastmaint.models.opportunistic.shutdowns import CalendarProblem


def at_random(problem: RandomProblem, policy: Policy, log: EventLog) -> None:
    """Simulate cycles from one new part to the next."""
    failures = defects = problem.law.sample(log.size, seed=log.rng)
    planned = np.full(log.size, policy.age)
    if hybrid := problem.hybrid:
        failures = defects + hybrid.delay.sample(log.size, seed=log.rng)
        inspect = partial(
            log.inspect, policy.interval, last=policy.inspections, skips=hybrid.skip_probability
        )
        alarms = inspect(0.0, defects, reacts=hybrid.false_positive)
        found = inspect(
            np.where(alarms < math.inf, math.inf, defects),
            failures,
            reacts=1 - hybrid.false_negative,
        )
        planned = np.minimum(planned, np.minimum(alarms, found))
    opportunities = policy.opportunity_age + log.rng.exponential(1 / problem.rate, log.size)
    log.end_at_first(preventive=planned, failure=failures, opportunity=opportunities)


def by_the_calendar(
    problem: CalendarProblem, policy: Policy, log: EventLog, ages: Array | float = 0.0
) -> None:
    """Simulate cycles from a shutdown to the next replacement at one, each of one part or more.

    The first part of each has this age at the start.
    """
    going, parts, log.is_one_cycle = log.cycles, 0, False
    law, born = problem.law, -np.broadcast_to(ages, log.size)
    hazards = law.cumulative_hazard(-born) + log.rng.exponential(size=log.size)
    failures = born + law.engine.age_at(hazards)
    while going.size:
        parts += going.size
        if parts > limits.PARTS_PER_OPPORTUNITY * log.size and not log.until:
            raise LimitError(
                f"fewer than one part in {limits.PARTS_PER_OPPORTUNITY:,} is replaced at a "
                "shutdown, which is too few to simulate: lower opportunity_age"
            )
        earliest = (born + policy.opportunity_age) / problem.interval
        shutdown = np.maximum(np.ceil(earliest * (1 - SAME_TIME)), 1) * problem.interval
        is_usable = shutdown <= (born + policy.age) * (1 + SAME_TIME)
        planned = np.where(is_usable, shutdown, np.maximum(born + policy.age, 0))
        has_failed, ends = failures < planned, np.minimum(failures, planned)
        is_taken = is_usable & ~has_failed
        for event, is_own in [
            ("failure", has_failed),
            ("opportunity", is_taken),
            ("preventive", ~(has_failed | is_taken)),
        ]:
            log.add(event, going[is_own], ends[is_own])
        log.lengths[going], goes_on = ends, ~is_taken & (ends < (log.until or math.inf))
        going, born = going[goes_on], ends[goes_on]
        failures = born + law.sample(going.size, seed=log.rng) if going.size else born
