"""The simulation of imperfect maintenance.

It walks a machine through its periods by the definition of the two factors, and draws the failures
from the rate by thinning. It shares neither the effective ages nor the cumulative hazard with
`evaluate`, so that the two check each other.
"""

import math
from collections.abc import Sequence

import numpy as np

from fastmaint._core.event_log import EventLog
from fastmaint._renewal import minimal_repair
from fastmaint.models.imperfect_maintenance.problem import Factor, ImperfectProblem
from fastmaint.models.imperfect_maintenance.totals import repeated

DOUBLINGS = 60
"""A steady state is taken as the state after 2**60 maintenances."""


def _factor(given: Factor, maintenance: int) -> float:
    if callable(given):
        return float(given(maintenance))
    return given[maintenance - 1] if isinstance(given, Sequence) else given


def _walked(
    problem: ImperfectProblem, lengths: Sequence[float]
) -> list[tuple[float, float, float]]:
    """Return each period's first effective age, its length and its multiplier."""
    age, multiplier, periods = 0.0, 1.0, []
    for done, length in enumerate(lengths):
        if done:
            age *= _factor(problem.age_factor, done)
            multiplier *= _factor(problem.hazard_factor, done)
        periods.append((age, length, multiplier))
        age += length
    return periods


def _late_period(problem: ImperfectProblem, length: float) -> tuple[float, float, float]:
    kept = _factor(problem.age_factor, 1)
    age = kept * length
    for _ in range(DOUBLINGS):  # twice the periods leave their own age, and a share of the earlier
        age, kept = age + kept * age, kept * kept
    return age, length, 1.0


def draw(
    problem: ImperfectProblem, log: EventLog, lengths: Sequence[float], *, replace: bool
) -> None:
    """Simulate the log's cycles."""
    engine, ending = problem.intensity.engine, "preventive" if replace else "maintenance"
    if math.inf in lengths:
        lengths = lengths[: lengths.index(math.inf) + 1]
    if lengths[-1] == math.inf == log.horizon:
        multiplier = _walked(problem, lengths)[-1][2]
        minimal_repair.draw_settled(log, multiplier * float(engine.last_hazard()))
        return
    log.is_cut_short = lengths[-1] == math.inf or (not replace and log.horizon < math.inf)
    if lengths[-1] == math.inf:
        lengths = [*lengths[:-1], log.horizon]
    elif log.is_cut_short:
        lengths = repeated(np.array(lengths), log.horizon / lengths[-1]).tolist()
    is_steady = not (replace or log.is_cut_short)
    periods = [_late_period(problem, lengths[-1])] if is_steady else _walked(problem, lengths)
    minimal_repair.draw_repairs(log, engine, periods)
    age = 0.0
    for _, length, _ in periods[:-1]:
        age += length
        log.add("maintenance", log.cycles, age)
    if not log.is_cut_short:
        log.add(ending, log.cycles, log.lengths)
