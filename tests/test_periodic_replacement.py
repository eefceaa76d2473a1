"""Periodic replacement, under laws and cyclic rates."""

import math

import numpy as np
import pytest
from cases import RULES, assert_agrees, choi_models, close, table, weibull
from scipy import integrate, special, stats

import fastmaint as fm

INF = math.inf
CURVED = fm.CyclicIntensity([0.2, -0.3, 0.04], 0.8, 1.3, 1)


def curved_rate(t):
    return np.exp(0.2 - 0.3 * t + 0.04 * t * t + 0.8 * np.sin(math.tau * 1.3 * t + 1))


def test_a_weibull_rate():
    model = fm.PeriodicReplacement(weibull(1000, 2.5), 1, 5)
    assert (model.optimize().period, model.optimize().cost_rate) == close(
        (446.65839, 0.00373141), 1e-6
    )
    assert model.approximate().loss == 0


@pytest.mark.parametrize("ratio", [1e-6, 1, 1e6])
@pytest.mark.parametrize("shape", [1.02, 2, 20])
def test_the_weibull_closed_form(shape, ratio):
    best = fm.PeriodicReplacement(weibull(7, shape), ratio, 1).optimize()
    assert best.period == close(7 * (ratio / (shape - 1)) ** (1 / shape), 1e-8)


@pytest.mark.parametrize(
    ("intensity", "cost"),
    [
        (weibull(10, 1), 0.3),
        (weibull(10, 0.8), 0),
        (fm.LogNormal(mu=1, sigma=0.2), 0),
        (stats.expon(scale=10), 0.3),
        (stats.gamma(0.5, scale=10), 0.3),
        (fm.CyclicIntensity([1, -0.1], 0.5), 0),
        (fm.CyclicIntensity([0], 0.5), 3 * special.i0(0.5)),
        (fm.CyclicIntensity([0]), 3),
    ],
)
def test_no_finite_optimum_is_never_with_the_limiting_cost(intensity, cost):
    best = fm.PeriodicReplacement(intensity, 5, 3).optimize()
    assert (best.period, best.cost_rate) == (INF, close(cost))


def test_a_scipy_law_is_followed_past_the_underflow_of_its_tail():
    ours, theirs = fm.Gamma(scale=1, shape=3), stats.gamma(3)
    periods = [fm.PeriodicReplacement(law, 15, 1).optimize().period for law in (ours, theirs)]
    assert periods[1] == close(periods[0], 1e-6)
    assert periods[0] > 1000
    times = [
        fm.FailureCountReplacement(law, 15, 1).evaluate([700, 5000]).cycle_length
        for law in (ours, theirs)
    ]
    assert times[1] == close(times[0])


def test_a_tail_that_rounds_to_zero_is_not_taken_for_wear():
    class Plain(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x * np.exp(-x * x)

        def _cdf(self, x):
            return -np.expm1(-x * x)

    assert fm.PeriodicReplacement(Plain(a=0), 4, 1).optimize().period == close(2)
    with pytest.raises(fm.InputError, match="tail rounds to 0"):
        fm.PeriodicReplacement(Plain(a=0), 1e4, 1).optimize()


def test_chois_tables():
    for row in table("choi_tables.csv"):
        model, plain = choi_models(row)
        found = model.cost_of_ignoring_cycle(plain)
        assert found.optimum.cost_rate == pytest.approx(row["cost"], abs=1e-8), row
        assert found.optimum.period == pytest.approx(row["period"], abs=1e-5), row
        assert found.plain.cost_rate == pytest.approx(row["plain_cost"], abs=1e-6), row
        assert 100 * found.saving == pytest.approx(row["saving_percent"], abs=1e-3), row


def test_by_default_the_cycle_is_averaged_out():
    found = fm.PeriodicReplacement(
        fm.CyclicIntensity([0, 0.5], 1, 1, 4), 5, 1
    ).cost_of_ignoring_cycle()
    level = math.log(special.i0(1))
    assert found.plain_intensity.coefficients == close((level, 0.5))
    period = found.plain.period  # T rate(T) - mean value(T) = 5, without the cycle
    assert math.exp(level) * ((period - 2) * math.exp(period / 2) + 2) == close(5)


@pytest.mark.parametrize("rule", RULES)
def test_the_mean_value_function(rule, level):
    exact = integrate.quad(curved_rate, 0, 9.3, limit=500, epsrel=1e-13)[0]
    assert CURVED.mean_value([9.3, 0]) == close([exact, 0], 1e-12)
    assert CURVED.rate(9.3) == close(curved_rate(9.3), 1e-13)
    assert fm.PeriodicReplacement(CURVED, 2, 3).evaluate(9.3, rule=rule).cost_rate == close(
        (2 + 3 * exact) / 9.3
    )


def test_thousands_of_cycles_and_narrow_humps():
    for coefficients in [0], [0, 0, 1e-30]:
        assert fm.CyclicIntensity(coefficients, 2, 5).mean_value(1000) == close(
            1000 * special.i0(2), 1e-11
        )
    assert fm.CyclicIntensity([-400, 40, -1]).mean_value([1e9, INF]) == close(
        [math.sqrt(math.pi)] * 2, 1e-11
    )


@pytest.mark.parametrize("discount", [0, 0.2])
@pytest.mark.parametrize("cost", [0.05, 3, 40])
def test_a_curved_trend_against_a_dense_grid(cost, discount):
    t = np.linspace(0, 20, 400_001)
    failures = integrate.cumulative_trapezoid(curved_rate(t) * np.exp(-discount * t), t)
    time = integrate.cumulative_trapezoid(np.exp(-discount * t), t)
    least = ((cost * np.exp(-discount * t[1:]) + failures) / time).min()
    assert fm.PeriodicReplacement(
        CURVED, cost, 1, discount_rate=discount
    ).optimize().cost_rate == close(least, 1e-7)


def test_a_level_rate_can_still_reward_replacing_within_the_first_cycle():
    model = fm.PeriodicReplacement(fm.CyclicIntensity([0], 2, 1, math.pi), 0.1, 1)
    assert model.optimize().cost_rate == close(
        model.evaluate(np.linspace(0.01, 3, 30_000)).cost_rate.min(), 1e-6
    )


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_time_unit_only_rescales(unit):
    scaled = fm.CyclicIntensity(
        [0.2 - math.log(unit), -0.3 / unit, 0.04 / unit**2], 0.8, 1.3 / unit, 1
    )
    periods = [fm.PeriodicReplacement(rate, 1e6, 1).optimize().period for rate in (CURVED, scaled)]
    assert periods[1] == close(periods[0] * unit)


@pytest.mark.parametrize("discount", [0, 0.3])
@pytest.mark.parametrize("intensity", [CURVED, fm.Gamma(scale=1, shape=3), weibull(2, 0.6)])
def test_the_simulation_agrees(intensity, discount):
    model = fm.PeriodicReplacement(intensity, 2, 3, discount_rate=discount)
    assert_agrees(model.simulate(5.2, cycles=30_000, seed=1), model.evaluate(5.2))


def test_sampled_failure_times_follow_the_rate():
    times = CURVED.sample(17, start=2, seed=1)
    first, last = CURVED.mean_value([2, 17])
    assert (
        stats.kstest((CURVED.mean_value(times) - first) / (last - first), "uniform").pvalue > 1e-3
    )
    assert times.size == pytest.approx(last - first, abs=4 * math.sqrt(last))
    assert (times == CURVED.sample(17, start=2, seed=1)).all()


@pytest.mark.parametrize("discount_rate", [0, 0.1])
def test_the_simulation_does_not_rest_on_the_cumulative_hazard(discount_rate, monkeypatch):
    law = weibull(1, 2)
    hazards = law.engine.hazards
    monkeypatch.setattr(law.engine, "hazards", lambda ages: 3 * hazards(ages))
    assert law.cumulative_hazard(2) == close(12)
    run = fm.PeriodicReplacement(law, 5, 1, discount_rate=discount_rate).simulate(2, seed=1)
    assert abs(run.expected_failures - 4) < 4 * run.standard_errors["expected_failures"]


def test_a_period_past_the_end_of_a_law_is_not_simulated():
    with pytest.raises(fm.LimitError, match="too many to draw: use a shorter period"):
        fm.PeriodicReplacement(stats.uniform(1, 5), 5, 1).simulate(7)
