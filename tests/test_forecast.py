import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, YANG, close, weibull
from scipy import stats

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


@pytest.mark.parametrize("seed", range(30))
def test_a_rough_forecast_knows_its_error(seed):
    rng = np.random.default_rng(seed)
    delay = [weibull(rng.uniform(0.1, 2), 2), fm.Uniform(low=0.3, high=0.6), 0.7][seed % 3]
    count, interval, horizon = rng.integers(9), rng.uniform(0.2, 1.2), rng.choice([3, 10, 60])
    policy = count, interval, count * interval + rng.uniform(0.1, 8)
    outlook = {"horizon": horizon, "period": horizon / 10, "current_age": rng.uniform(0, 7)}
    rough, fine = (
        replace(BEARING, delay=delay).forecast(*policy, **outlook, rtol=own) for own in (0.02, 1e-4)
    )
    assert np.abs(rough.cost - fine.cost).max() <= rough.error + fine.error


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
    starts -= model.inspection_downtime * np.searchsorted(times, age, "right")
    while assets.size:
        n = assets.size
        defect = model.defect.sample(n, seed=rng)
        failure = defect + model.delay.sample(n, seed=rng) * (rng.random(n) >= model.sudden_share)
        end, looks = np.minimum(failure, limit), []
        for time in times:
            looks.append((time < end) & (rng.random(n) >= model.skip_probability))
            chance = np.where(defect < time, 1 - model.false_negative, model.false_positive)
            end = np.where(looks[-1] & (rng.random(n) < chance), time, end)
        kept = (end > age) | (not first)  # a part that would not be running today is drawn again
        down = model.inspection_downtime
        clock = end + down * np.sum(looks, axis=0)

        def book(row, when, amount, assets=assets, starts=starts, kept=kept):
            dates = starts[assets] + when
            np.add.at(
                totals[row],
                (assets, np.searchsorted(ends, dates - 1e-9)),
                amount * kept * (dates > 0),
            )

        book(0, clock, end == failure)
        book(1, clock, end != failure)
        for k, (time, looked) in enumerate(zip(times, looks, strict=True)):
            book(2, time + k * down, looked)
        spans = np.clip(
            np.append(0, ends),
            (starts[assets] + np.minimum(defect, end))[:, None],
            (starts[assets] + end)[:, None],
        )
        totals[3, assets, :-1] += np.diff(spans) * kept[:, None]
        clock += np.where(end == failure, model.failure_downtime, model.preventive_downtime)
        starts[assets] += clock * kept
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
        {"inspection_downtime": 0.13, "preventive_downtime": 0.4, "failure_downtime": 1.1},
        {"skip_probability": 0.4, "false_positive": 0.1, "failure_downtime": 1.1},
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
    with pytest.raises(fm.InputError, match=r"^age or a parameter of the model is empty"):
        PART.forecast([], horizon=45)


@pytest.mark.parametrize(
    "law",
    [weibull(40, 2.5), weibull(30, 0.7), fm.LogNormal(mu=2, sigma=0.3), fm.Uniform(low=5, high=50)],
    ids=repr,
)
@pytest.mark.parametrize(
    ("limit", "ages"), [(6.3, [3.3]), (19.7, [0, 5, 11.7, 20]), (math.inf, [0])]
)
def test_the_kernels_lattice_meets_the_general_method(law, limit, ages):
    """The two share no code but the law. A single competing mode takes the general one."""
    models = fm.AgeReplacement(law, 1, 5), fm.AgeReplacement(fm.Competing([law]), 1, [5])
    own, general = (model.forecast(limit, horizon=30, current_age=ages) for model in models)
    assert np.abs(own.cost - general.cost).max() <= own.error + general.error


def test_more_kinds_than_a_call_of_the_kernel_holds():
    limits = np.linspace(15, 25, 12_000)
    whole = PART.forecast(limits, horizon=12, current_age=10).cost
    parts = [PART.forecast(own, horizon=12, current_age=10).cost for own in np.split(limits, 3)]
    assert whole == close(np.sum(parts, axis=0), 1e-4)


def test_a_range_meets_the_binomial_law_of_a_small_and_a_large_fleet():
    """With so late a limit and so short a period, no asset fails twice."""
    model = fm.AgeReplacement(weibull(40, 6), 1, 5)
    for count in 50, 40_000:
        budget = model.forecast(math.inf, horizon=4, period=4, current_age=[33] * count)
        exact = stats.binom(count, 1 - model.lifetime.sf(37) / model.lifetime.sf(33))
        low, high = budget.ranges()["failures"]
        assert np.append(low, high) == pytest.approx(
            exact.ppf([0.05, 0.95]), abs=0.2 * exact.std() + 0.5
        )
        assert budget.ranges()["cost"][1] == close(5 * high, 0.01)


def test_the_range_of_the_hybrid_policy_meets_a_walk():
    model, times = replace(BEARING, false_negative=0.2), [1, 2, 3, 4.3]
    budget = model.forecast(
        times=times, age=10, horizon=12, period=4, current_age=[2.6] * 10 + [9] * 10
    )
    rng = np.random.default_rng(1)
    costs = sum(
        walked(model, times, 10, age, budget.ends, 30_000, rng)[3].reshape(-1, 10, 3).sum(axis=1)
        for age in (2.6, 9)
    )
    again = pickle.loads(pickle.dumps(budget))
    assert again == budget
    for share, ends in zip((0.2, 0.8), again.ranges(0.2, 0.8)["cost"], strict=True):
        assert ((costs < ends - 1e-6).mean(axis=0) < share + 0.03).all()
        assert ((costs < ends + 1e-6).mean(axis=0) > share - 0.03).all()


def test_the_stock_of_spares():
    stock = PART.forecast(20, horizon=30, current_age=[0] * 50).spares(2, 0.95)
    assert (stock.stock, stock.fill_rate) == (10, close(0.9708098, 1e-7))
    assert "bunch the demand" in stock.notes[0]
    # Constant rates make the demand Poisson, whatever the mix.
    scales = np.linspace(1, 9, 30)
    mixed = fm.AgeReplacement(fm.Exponential(scale=scales), 1, 5).forecast(math.inf, horizon=5)
    demand, stock = stats.poisson(3 * (1 / scales).sum()), mixed.spares(3, 0.99)
    assert (stock.stock, stock.fill_rate) == (
        demand.ppf(0.99) + 1,
        close(demand.cdf(stock.stock - 1), 1e-5),
    )


def three_stage_walk(model, interval, periods, age, ends, count, rng):
    """Follow assets visit by visit; return each one's failures and downtime per period."""
    totals, clock = np.zeros((2, count, ends.size + 1)), np.zeros(count)
    assets, today = np.arange(count), np.full(count, float(age))
    while assets.size:
        n, now = assets.size, today[assets]
        minor, severe, failure = np.cumsum(
            [law.sample(n, seed=rng) for law in (model.normal, model.minor, model.severe)], axis=0
        )
        runs, seen, valid = np.ones(n, bool), np.zeros(n, bool), np.ones(n, bool)
        lag, booked = clock[assets] - now, []
        for half in range(1, 2 * periods + 1):
            at = half * interval / 2
            fails = runs & (failure < at)
            last = runs & ~fails & (half == 2 * periods)
            visit = (
                runs
                & ~fails
                & ~last
                & ((half % 2 == 0) | (seen & (model.minor_response == "halve")))
            )
            found = visit & (severe < at)
            sees = (
                visit
                & ~found
                & ~seen
                & (minor < at)
                & (rng.random(n) < model.detection_probability)
            )
            mends = sees & (model.minor_response == "repair")
            valid &= ~((fails & (failure <= now)) | ((found | sees) & (at <= now)))
            for who, when, down in (
                (fails, failure, model.failure_downtime),
                (last, at, model.preventive_downtime),
                (visit & (at > now), at, model.inspection_downtime),
                (found, at, model.repair_downtime),
                (mends, at, model.minor_repair_downtime),
            ):
                booked.append((who, lag + when, down, who is fails))
                lag = lag + who * down
            ended = fails | last | found | mends
            lag += ended * np.where(fails, failure, at)
            runs, seen = runs & ~ended, seen | sees
        for who, dates, down, is_failure in booked:
            places = assets[who & valid], np.searchsorted(ends, dates[who & valid] - 1e-9)
            totals[0][places] += is_failure
            totals[1][places] += down
        clock[assets[valid]], today[assets[valid]] = lag[valid], 0
        assets = np.flatnonzero(clock <= ends[-1])
    return totals[:, :, :-1]


@pytest.mark.parametrize(
    ("response", "age"), [("halve", 0), ("halve", 50), ("repair", 50), ("continue", 90)]
)
def test_the_three_stage_forecast_against_a_walk(response, age):
    model = replace(YANG, minor_response=response, minor_repair_downtime=4)
    budget = model.forecast(38, 3, horizon=360, period=30, current_age=age)
    counted = three_stage_walk(model, 38, 3, age, budget.ends, 40_000, np.random.default_rng(1))
    for exact, counts in zip((budget.failures, budget.downtime), counted, strict=True):
        errors = counts.std(axis=0) / math.sqrt(len(counts))
        assert (np.abs(exact - counts.mean(axis=0)) <= 4.5 * errors + 1e-4).all()
    assert "stand still" in str(budget)


@pytest.mark.parametrize("policy", [(38, 2), (9, 20), (25, math.inf), (math.inf, 1)])
def test_far_ahead_the_downtime_is_that_of_the_long_run(policy):
    budget = YANG.forecast(*policy, horizon=40_000, period=10_000, current_age=[0, 30])
    assert budget.downtime[-1] == close(
        2 * 10_000 * (1 - YANG.evaluate(*policy).availability), 2e-4
    )
