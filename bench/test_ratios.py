"""Each job against what a competent user would write. Only the answers are asserted."""

import warnings

import baselines
import naive
import numpy as np
import pytest
from cases import BEARING, YANG, weibull
from scipy import optimize, special

import fastmaint as fm
from fastmaint._kernel import laws

BEARING_COST = 0.223806716087448
TIMES = [0.85, 1.7, 2.55, 3.4, 4.25]


def against(exact):
    return lambda value: float(np.nan_to_num(np.abs(value / exact - 1), nan=np.inf).max())


def one_call():
    return BEARING.evaluate(inspections=5, interval=0.85, age=10.25).cost_rate


def on_scipy():
    return naive.hybrid(*naive.BEARING, (0.05, 1, 10), TIMES, 10.25)[0]


def many_policies():
    """Return 10,000 policies around the paper's, which is the first."""
    intervals, ages = np.random.default_rng(1).uniform([[0.6], [8]], [[1.1], [12]], (2, 10_000))
    intervals[0], ages[0] = 0.85, 10.25
    return lambda: BEARING.evaluate(5, intervals, ages).cost_rate[0]


def test_one_call_against_scipy(race):
    assert (
        race(
            ("bearing, one evaluate"),
            "SciPy quad, dblquad",
            one_call,
            on_scipy,
            400,
            against(BEARING_COST),
            rounds=60,
        )
        < 1e-9
    )


def test_one_call_against_numpy(race):
    def theirs():
        return baselines.gauss_cost(5, 0.85, 10.25)

    assert (
        race(
            ("bearing, one evaluate"),
            "NumPy, 32-point Gauss",
            one_call,
            theirs,
            8,
            against(BEARING_COST),
            rounds=60,
        )
        < 1e-9
    )


def test_a_batch_against_scipy(race):
    assert (
        race(
            "10,000 policies",
            ("SciPy, per policy"),
            many_policies(),
            on_scipy,
            800,
            against(BEARING_COST),
            10_000,
            40,
        )
        < 1e-9
    )


def test_a_batch_against_the_baseline_level(race):
    batch, level = many_policies(), laws.level()

    def capped():
        laws.cap_level("baseline")
        try:
            return batch()
        finally:
            laws.cap_level(level)

    assert (
        race(
            "10,000 policies",
            ("our baseline CPU level"),
            batch,
            capped,
            2.5,
            against(BEARING_COST),
            rounds=20,
        )
        < 1e-9
    )


@pytest.mark.parametrize(
    (("policy"), "exact", "target"),
    [((38, 2), 0.9272835434430545, 2000), ((12, 10), 0.84571911, 8000)],
)
def test_three_stages(race, policy, exact, target):
    def theirs():
        return naive.three_stage(
            naive.YANG, naive.time_alive(1 / 0.0189, 2.98), 0.6, (1, 3, 10, 50), *policy
        )[0]

    error = race(
        (f"three stages, {policy}"),
        "SciPy dblquad",
        lambda: YANG.evaluate(*policy).availability,
        theirs,
        target,
        against(exact),
        rounds=8,
    )
    assert error < 1e-8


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


def by_us(failure_cost):
    return fm.AgeReplacement(weibull(1000, 2.5), 1, failure_cost).optimize().age


@pytest.mark.parametrize("peer", [by_relife, by_repyability])
def test_one_asset(race, peer):
    name = peer.__name__.removeprefix("by_")
    assert (
        race(
            ("age replacement, one asset"),
            name,
            lambda: by_us(5.0),
            lambda: peer(5.0),
            100,
            against(493.0469576),
            rounds=30,
        )
        < 1e-9
    )


def test_a_fleet(race):
    def slope(age, cost):
        z = (age / 1000) ** 2.5
        return (
            2.5 * z / age * 1000 * special.gamma(1.4) * special.gammainc(0.4, z)
            + np.expm1(-z)
            - 1 / (cost - 1)
        )

    costs = np.random.default_rng(1).uniform(2, 50, 10_000)
    exact = np.array([optimize.brentq(slope, 1, 1e4, args=(cost,)) for cost in costs])
    assert (
        race(
            ("10,000 assets"),
            "relife",
            lambda: by_us(costs),
            lambda: by_relife(costs),
            20,
            against(exact),
        )
        < 1e-9
    )


def test_the_simulation(race):
    error = race(
        "1,000,000 simulated cycles",
        "NumPy",
        lambda: BEARING.simulate(5, 0.85, 10.25, cycles=10**6, seed=1).cost_rate,
        lambda: baselines.simulated_cost(5, 0.85, 10.25, 10**6, 1)[0],
        3,
        against(BEARING_COST),
        rounds=20,
    )
    assert error < 1e-2
