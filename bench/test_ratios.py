"""Each job against what a competent user would write, or against another package."""

import warnings

import baselines
import naive
import numpy as np
import pytest
from cases import BEARING
from conftest import against
from jobs import (
    BEARING_COST,
    FAILURE_COSTS,
    WEIBULL_DELAY,
    best_age,
    exact_ages,
    exact_costs,
    policies,
)

from fastmaint._kernel import laws

TIMES = [0.85, 1.7, 2.55, 3.4, 4.25]


def one_call():
    return BEARING.evaluate(inspections=5, interval=0.85, age=10.25).cost_rate


def on_scipy():
    return naive.hybrid(*naive.BEARING, (0.05, 1, 10), TIMES, 10.25)[0]


@pytest.mark.parametrize(
    ("name", "theirs", "target"),
    [
        ("SciPy quad, dblquad", on_scipy, 250),
        ("NumPy, 32-point Gauss", lambda: baselines.gauss_cost(5, 0.85, 10.25), 6),
    ],
)
def test_one_call(race, name, theirs, target):
    job, error = "bearing, one evaluate", against(BEARING_COST)
    assert race(job, name, one_call, theirs, target, error, rounds=60)[0] < 1e-9


def test_a_batch_against_scipy(race):
    batch = policies()
    errors = race(
        "10,000 policies",
        "SciPy, per policy",
        lambda: BEARING.evaluate(*batch).cost_rate,
        on_scipy,
        800,
        against(exact_costs(batch)),
        repeats=10_000,
        rounds=40,
        their_error=against(BEARING_COST),
    )
    assert errors[0] < 1e-9


def test_a_batch_against_the_baseline_level(race):
    batch, level = policies(), laws.level()

    def ours():
        return WEIBULL_DELAY.evaluate(*batch).cost_rate

    def capped():
        laws.cap_level("baseline")
        try:
            return ours()
        finally:
            laws.cap_level(level)

    job, error = "10,000 policies, Weibull delay", against(exact_costs(batch, delay_shape=2))
    target = {"x86-64-v4": 1.2}.get(level)  # a large batch spends little on the laws
    assert max(race(job, "our baseline CPU level", ours, capped, target, error)) < 1e-9


def by_relife(failure_cost):
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        policy = AgeReplacementPolicy(Weibull(2.5, 1 / 1000))
        return policy.compute_optimal_ar(cf=failure_cost, cp=np.ones_like(failure_cost)[()])


def by_repyability(failure_cost):
    import repyability
    import surpyval

    unit = repyability.NonRepairable(surpyval.Weibull.from_params([1000, 2.5]))
    unit.set_costs_planned_and_unplanned(1, failure_cost)
    return unit.find_optimal_replacement()


@pytest.mark.parametrize("peer", [by_relife, by_repyability])
def test_one_asset(race, peer):
    errors = race(
        "age replacement, one asset",
        peer.__name__.removeprefix("by_"),
        lambda: best_age(5.0),
        lambda: peer(5.0),
        100,
        against(exact_ages([5])),
        rounds=30,
    )
    assert errors[0] < 1e-9


def test_a_fleet(race):
    errors = race(
        "10,000 assets",
        "relife",
        lambda: best_age(FAILURE_COSTS),
        lambda: by_relife(FAILURE_COSTS),
        20,
        against(exact_ages(FAILURE_COSTS)),
    )
    assert errors[0] < 1e-9


def test_the_simulation(race):
    errors = race(
        "1,000,000 simulated cycles",
        "NumPy",
        lambda: BEARING.simulate(5, 0.85, 10.25, cycles=10**6, seed=1).cost_rate,
        lambda: baselines.simulated_cost(5, 0.85, 10.25, 10**6, 1)[0],
        1.9,
        against(BEARING_COST),
        rounds=20,
    )
    assert errors[0] < 1e-2
