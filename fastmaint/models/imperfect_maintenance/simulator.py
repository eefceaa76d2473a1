"""The simulation of imperfect maintenance.

It walks a machine through its periods by the definition of the two factors, and draws the failures
from the rate by thinning. It shares neither the effective ages nor the cumulative hazard with
`evaluate`, so that the two check each other.
"""

import math
from collections.abc import Sequence

import numpy as np

from fastmaint import simulation
from fastmaint._core.types import Numbers, Rng
from fastmaint.laws._thinning import (
    POINTS_AT_ONCE,
    Envelope,
    counter,
    envelope_for_counting,
    refuse_too_many,
)
from fastmaint.models.imperfect_maintenance.problem import Factor, ImperfectProblem
from fastmaint.simulation import Simulation

DOUBLINGS = 60
"""A steady state is taken as the state after 2**60 maintenances."""


def _factor(given: Factor, maintenance: int) -> float:
    if callable(given):
        return float(given(maintenance))
    return given[maintenance - 1] if isinstance(given, Sequence) else given


def _cycle(problem: ImperfectProblem, lengths: list[float]) -> list[Envelope]:
    age, multiplier, envelopes = 0.0, 1.0, []
    for done, length in enumerate(lengths):
        if done:
            age *= _factor(problem.age_factor, done)
            multiplier *= _factor(problem.hazard_factor, done)
        if age + length > age:
            envelopes.append(
                envelope_for_counting(
                    problem.intensity.engine, age, age + length, factor=multiplier
                )
            )
        age += length
    return envelopes


def _late_period(problem: ImperfectProblem, length: float) -> Envelope:
    kept = _factor(problem.age_factor, 1)
    age = kept * length
    for _ in range(DOUBLINGS):  # twice the periods leave their own age, and a share of the earlier
        age, kept = age + kept * age, kept * kept
    return envelope_for_counting(problem.intensity.engine, age, age + length)


def simulate(
    problem: ImperfectProblem,
    lengths: list[float],
    *,
    replace: bool,
    cycles: int,
    seed: int | None,
    workers: int,
) -> Simulation:
    """Return the estimates from many machines."""
    policy = {"intervals": tuple(lengths), "replace": replace}
    if math.inf in lengths:
        maintenances = range(1, lengths.index(math.inf) + 1)
        multiplier = math.prod(_factor(problem.hazard_factor, k) for k in maintenances)
        rate = multiplier * float(problem.intensity.engine.last_hazard())
        repairs = simulation.repairs_for_ever(rate, problem.repair_cost)
        return simulation.without_period(repairs, policy, cycles, seed, workers)
    if replace:
        envelopes, uptime = _cycle(problem, lengths), sum(lengths)
        visits = problem.replacement_cost + sum(problem.maintenance_cost for _ in lengths[1:])
    else:
        envelopes, uptime = [_late_period(problem, lengths[-1])], lengths[-1]
        visits = problem.maintenance_cost
    doubtful = [envelope.doubtful_points for envelope in envelopes]
    points = sum(envelope.points for envelope in envelopes)
    refuse_too_many("this list of intervals", points=points, dated=sum(doubtful), cycles=cycles)

    count_failures = counter(envelopes)

    def draw(rng: Rng, count: int) -> dict[str, Numbers]:
        failures = count_failures(rng, count)
        cost = visits + problem.repair_cost * failures
        return {"cost": cost, "uptime": uptime, "failures": failures}

    size = POINTS_AT_ONCE / (1 + sum(doubtful))
    return simulation.simulate(
        simulation.vectorised(draw),
        policy,
        ("cost_rate", "mtbof", "expected_failures"),
        cycles,
        seed,
        workers,
        stream_cycles=int(np.clip(size, 1, simulation.STREAM_CYCLES)),
    )
