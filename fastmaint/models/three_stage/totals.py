"""The totals and the simulator of a three-stage cycle, under any of the model's options."""

import math

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Mask
from fastmaint.laws.integrals import discount_horizon
from fastmaint.models.three_stage.kernel import TOTAL_NAMES
from fastmaint.models.three_stage.ledger import ENDINGS
from fastmaint.models.three_stage.problem import ThreeStageProblem

FALSE_ALARM = "false_alarm"

SUM_ROUNDING = 1e-14
"""Of the sum of the endings' chances."""


def totals(
    problem: ThreeStageProblem, intervals: Array, periods: Array, rate: float, accuracy: Accuracy
) -> Totals:
    """Return the totals of the events, and beside them the chance of each ending."""
    if problem.skip_probability == 1:
        intervals, periods = intervals * periods, np.ones(periods.size)
    is_far = intervals > discount_horizon(rate)
    intervals, periods = (
        np.where(is_far, discount_horizon(rate), intervals),
        np.where(is_far, 1.0, periods),
    )
    found = problem.kernel.totals(
        intervals, periods, discount_rate=rate, rtol=accuracy.rtol, rule=accuracy.rule
    )
    rows = dict(zip(TOTAL_NAMES, found, strict=True))

    # The kernel counts a visit when it is due. What follows from it comes after its downtime.
    inspections = (1 - problem.skip_probability) * rows["visits"]
    faded = math.exp(-rate * problem.downtimes["inspection"])
    made = (1 - problem.skip_probability) * faded
    endings = {name: rows[name] * (made if "repair" in name else 1) for name in ENDINGS}
    endings[FALSE_ALARM] = made * problem.false_positive * rows["normal_visits"]
    endings[FALSE_ALARM][1] = made * problem.false_positive * rows["visits"][1]

    # The endings are separate integrals, so their sum is a check: a missed peak shows up here.
    chance, slip = sum(endings.values()) + rate * rows["uptime"] + (1 - faded) * inspections
    missed = np.maximum(np.abs(chance - 1) - slip - SUM_ROUNDING, 0)
    endings["failure_unseen"][1] += missed
    rows["uptime"][1] += missed * rows["uptime"][0]
    return Totals.of(
        **endings,
        uptime=rows["uptime"],
        inspection=inspections,
        preventive=endings["age_unseen"] + endings["age_seen"] + endings[FALSE_ALARM],
        repair=endings["repair_unseen"] + endings["repair_seen"],
        failure=endings["failure_unseen"] + endings["failure_seen"],
    )


def draw(problem: ThreeStageProblem, interval: float, periods: float, log: EventLog) -> None:
    """Simulate parts through their stages. One that ends just at a visit has ended before it."""
    stages = problem.normal, problem.minor, problem.severe
    minor, severe, failure = np.cumsum(
        [law.sample(log.size, seed=log.rng) for law in stages], axis=0
    )

    def visits(each: int, is_running: Mask, start: Array, end: Array, reacts: float) -> Array:
        """Inspect so many times in each interval, and return the age at which that reacts."""
        return log.inspect(
            interval / each,
            np.where(is_running, start, math.inf),
            end,
            last=each * periods - 1,
            skips=problem.skip_probability,
            reacts=reacts,
        )

    alarm = visits(1, np.ones(log.size, bool), np.zeros(log.size), minor, problem.false_positive)
    seen = visits(1, alarm == math.inf, minor, severe, problem.detection)
    found = visits(1, np.minimum(alarm, seen) == math.inf, severe, failure, 1.0)
    if problem.minor_response != "repair":
        each = 2 if problem.minor_response == "halve" else 1
        visits(each, seen < math.inf, seen + interval / each / 2, severe, 0.0)
        found = np.minimum(found, visits(each, seen < math.inf, severe, failure, 1.0))
        log.noticed, seen = seen, np.full(log.size, math.inf)
    limit = np.minimum(alarm, interval * periods)
    log.end_at_first(failure=failure, preventive=limit, repair=found, minor_repair=seen)
