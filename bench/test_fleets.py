"""Forecasts and budget plans for large fleets. The ages and costs are simulated."""

import tracemalloc
from functools import partial

import numpy as np
from cases import BEARING, weibull
from conftest import fact, fastest, seconds

import fastmaint as fm

LIFE = weibull(40, 2.5)


def own_limits(count):
    rng = np.random.default_rng(1)
    model = fm.AgeReplacement(LIFE, 1, rng.uniform(2, 20, count))
    return partial(
        model.forecast, model.optimize().age, horizon=30, current_age=rng.uniform(0, 30, count)
    )


def test_one_age_limit(race):
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    ages, model = np.random.default_rng(1).uniform(0, 20, 2000), fm.AgeReplacement(LIFE, 1, 5)
    exact = model.forecast(20, horizon=30, current_age=ages, rtol=1e-6).replacements
    policy = AgeReplacementPolicy(Weibull(2.5, 1 / 40))
    errors = race(
        "forecast 2,000 assets for 30 years",
        "relife 3",
        lambda: model.forecast(20, horizon=30, current_age=ages).replacements,
        lambda: policy.annual_number_of_replacements(30, ar=20, a0=ages)[1].sum(axis=1),
        1.25,
        lambda counts: float(np.abs(counts - exact).max() / exact.max()),
    )
    assert errors[0] < 1e-4


def test_own_limits_and_bearings():
    ages = np.random.default_rng(1).uniform(0, 10.25, 10_000)
    own, bearings = fastest(
        own_limits(2000), lambda: BEARING.forecast(5, 0.85, 10.25, horizon=30, current_age=ages)
    )
    fact("forecast with their own limits", 1e6 * own / 2000, "us an asset", most=50)
    fact("forecast 10,000 aged bearings", 1e3 * bearings, "ms", most=100)


def test_a_million_assets():
    few, many = own_limits(100_000), own_limits(1_000_000)
    short = seconds(few)
    tracemalloc.start()
    long, peak = seconds(many), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    fact("forecast 1,000,000 kinds against 100,000", long / short, "times as long", most=15)
    fact("the same, memory at the peak", peak / 1e6, "bytes an asset")


def test_a_plan_under_a_budget():
    rng = np.random.default_rng(1)
    planned = rng.uniform(1, 3, 10_000)
    model = fm.AgeReplacement(LIFE, planned, planned * rng.uniform(2, 10, planned.size))
    plans = []
    time = seconds(lambda: plans.append(model.plan(rng.uniform(0, 40, planned.size), [1200] * 10)))
    fact("plan 10,000 assets over ten periods", time, "s", most=10)
    fact("the same, proven gap", 100 * plans[0].gap, "%", most=0.1)
