import math
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, close, weibull

import fastmaint as fm

PART = fm.AgeReplacement(weibull(40, 2.5), 1, 5)


@pytest.mark.parametrize(
    ("age", "replacements", "cost"), [(0, 2.034, 3.410), (10, None, 3.807), (30, 3.034, 4.410)]
)
def test_the_simulated_reference_budgets(age, replacements, cost):
    budget = PART.forecast(20, horizon=45, current_age=age)
    assert budget.cost.sum() == pytest.approx(cost, abs=0.003)
    assert replacements is None or budget.replacements.sum() == pytest.approx(
        replacements, abs=0.003
    )


def test_a_date_on_a_periods_edge_is_not_smeared():
    planned = PART.forecast(20, horizon=45).preventive_replacements
    assert planned[:19] == pytest.approx(np.zeros(19), abs=1e-6)
    assert planned[19] == close(math.exp(-(0.5**2.5)), 1e-4)


@pytest.mark.parametrize("life", [30, 0.3, 1e-3, 1e-8])
def test_lives_of_any_length_beside_a_period(life):
    budget = fm.AgeReplacement(fm.Gamma(scale=life / 2, shape=2), 1, 5).forecast(
        math.inf, horizon=5.5
    )
    s = 2 / life * np.append(0, budget.ends)
    exact = np.diff(s / 2 + np.expm1(-2 * s) / 4)
    assert np.abs(5 * exact - budget.cost).max() <= budget.error <= 1e-4 * budget.cost.max()


def test_a_fleet_is_the_sum_of_its_assets():
    scales, limits, ages = np.array([40, 40, 25]), np.array([20, 20, 9.5]), np.array([3, 27, 4.2])
    fleet = fm.AgeReplacement(weibull(scales, 2.5), 1, 5).forecast(
        limits, horizon=30, period=2, current_age=ages
    )
    singles = [
        fm.AgeReplacement(weibull(scale, 2.5), 1, 5)
        .forecast(limit, horizon=30, period=2, current_age=age)
        .cost
        for scale, limit, age in zip(scales, limits, ages, strict=True)
    ]
    assert fleet.cost == pytest.approx(np.sum(singles, axis=0), abs=2e-4)


def walked(model, times, limit, age, ends, count, rng):
    """Follow many assets through their lives; return each one's counts and costs per period."""
    totals = np.zeros((4, count, ends.size + 1))
    starts, assets, first = np.full(count, -float(age)), np.arange(count), True
    while assets.size:
        n = assets.size
        defect = model.defect.sample(n, seed=rng)
        failure = defect + model.delay.sample(n, seed=rng) * (rng.random(n) >= model.sudden_share)
        end, looks = np.minimum(failure, limit), []
        for time in times:
            looks.append(time < end)
            chance = np.where(defect < time, 1 - model.false_negative, model.false_positive)
            end = np.where(looks[-1] & (rng.random(n) < chance), time, end)
        kept = (end > age) | (not first)  # a part that would not be running today is drawn again

        def book(row, when, amount, assets=assets, starts=starts, kept=kept):
            dates = starts[assets] + when
            np.add.at(
                totals[row],
                (assets, np.searchsorted(ends, dates - 1e-9)),
                amount * kept * (dates > 0),
            )

        book(0, end, end == failure)
        book(1, end, end != failure)
        for time, looked in zip(times, looks, strict=True):
            book(2, time, looked)
        spans = np.clip(
            np.append(0, ends),
            (starts[assets] + np.minimum(defect, end))[:, None],
            (starts[assets] + end)[:, None],
        )
        totals[3, assets, :-1] += np.diff(spans) * kept[:, None]
        starts[assets] += end * kept
        first = first and not kept.all()
        assets = assets[~kept] if first else np.flatnonzero(starts <= ends[-1])
    prices = [
        model.failure_cost,
        model.preventive_cost,
        model.inspection_cost,
        model.defective_cost,
    ]
    return *totals[:3, :, :-1], np.tensordot(prices, totals[:, :, :-1], 1)


@pytest.mark.parametrize("age", [0, 2.6])
@pytest.mark.parametrize(
    "extension",
    [
        {},
        {"false_positive": 0.05, "false_negative": 0.3, "sudden_share": 0.2, "defective_cost": 20},
    ],
)
def test_the_hybrid_forecast_against_a_walk(extension, age):
    model, times = replace(BEARING, **extension), [1, 2, 3, 4.3]
    budget = model.forecast(times=times, age=10, horizon=30, period=2, current_age=age)
    counted = walked(model, times, 10, age, budget.ends, 60_000, np.random.default_rng(1))
    for name, counts in zip(
        ("failures", "preventive_replacements", "inspections", "cost"), counted, strict=True
    ):
        errors = counts.std(axis=0) / math.sqrt(len(counts))
        assert (np.abs(getattr(budget, name) - counts.mean(axis=0)) <= 4.5 * errors + 1e-4).all(), (
            name
        )


@pytest.mark.parametrize("policy", [(5, 0.85, 10.25), (math.inf, 0.5, math.inf)])
def test_far_ahead_the_budget_is_the_long_run_cost(policy):
    budget = BEARING.forecast(*policy, horizon=20_000, period=4000, current_age=[0, 3, 12])
    assert budget.cost[-1] == close(3 * 4000 * BEARING.evaluate(*policy).cost_rate, 1e-4)


def test_bad_input_is_named():
    with pytest.raises(fm.InputError, match=r"current_age\[1\]"):
        PART.forecast(20, horizon=45, current_age=[1, -1])
    with pytest.raises(fm.InputError, match="no part reaches"):
        PART.forecast(math.inf, horizon=45, current_age=4000)
    with pytest.raises(fm.LimitError, match="periods"):
        PART.forecast(20, horizon=1e9)
