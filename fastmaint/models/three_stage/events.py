"""Follow a three-stage cycle event by event, under any of the model's options."""

import math

import numpy as np

from fastmaint._core.event_log import EventLog
from fastmaint._core.types import Array, Mask
from fastmaint.models.three_stage.problem import ThreeStageProblem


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
