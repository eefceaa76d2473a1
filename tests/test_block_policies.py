import math
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, TRAIN, assert_agrees, close, weibull
from scipy import special, stats

import fastmaint as fm


@pytest.mark.parametrize("shape", [0.5, 2, 30])
@pytest.mark.parametrize("lives", [0.1, 1.3, 12])
def test_the_renewal_function_of_a_gamma_life(shape, lives):
    exact = special.gammainc(shape * np.arange(1, 500), lives * shape).sum()
    result = fm.BlockReplacement(fm.Gamma(scale=1, shape=shape), 1, 9).evaluate(lives * shape)
    assert (
        abs(result.cost_rate - (1 + 9 * exact) / (lives * shape))
        <= result.error
        <= 1e-9 * result.cost_rate
    )


@pytest.mark.parametrize("failure_cost", [6, 1e6])
def test_the_best_block_period(failure_cost):
    s = np.geomspace(1e-4, 30, 400_000)
    costs = (1 + failure_cost * (s / 2 + np.expm1(-2 * s) / 4)) / s
    best = fm.BlockReplacement(fm.Gamma(scale=1, shape=2), 1, failure_cost).optimize()
    assert best.cost_rate == close(costs.min())
    assert best.period == close(s[costs.argmin()], 1e-3)


def test_a_life_with_an_end():
    # The renewal function of a uniform life is e^t - 1 up to its end.
    result = fm.BlockReplacement(stats.uniform(0, 1), 1, 9).evaluate(0.8)
    assert result.expected_failures == close(math.expm1(0.8))


def uniform_renewals(period, low, width):
    """Add up the chances of n failures, each a shifted Irwin-Hall law."""
    counts = range(1, int(period.max() / low) + 1)
    return sum(
        (-1) ** k * math.comb(n, k) * np.maximum((period - n * low) / width - k, 0) ** n
        / math.factorial(n)
        for n in counts
        for k in range(n + 1)
    )  # fmt: skip


def test_a_life_with_kinks_between_the_lattices_nodes():
    periods = np.array([1999, 2001, 4567.8, 7123, 8000, 19_999.9])
    result = fm.BlockReplacement(stats.uniform(2000, 6000), 1, 5).evaluate(periods)
    exact = (1 + 5 * uniform_renewals(periods, 2000, 6000)) / periods
    assert (np.abs(result.cost_rate - exact) <= result.error).all()
    assert result.converged.all()


@pytest.mark.parametrize("failure_cost", [2.2, 2.9, 2.99, 3.01, 5])
def test_the_best_period_may_sit_on_a_kink(failure_cost):
    periods = np.linspace(2000, 12_000, 200_001)
    costs = (1 + failure_cost * uniform_renewals(periods, 2000, 6000)) / periods
    best = fm.BlockReplacement(stats.uniform(2000, 6000), 1, failure_cost).optimize()
    assert best.cost_rate == close(costs.min())
    assert best.period == close(periods[costs.argmin()], 1e-4)


def test_fixed_dates_need_not_pay():
    # For this life they pay only if a failure costs over four times as much.
    best = fm.BlockReplacement(fm.Gamma(scale=1, shape=2), 1, 3.9).optimize()
    assert (best.period, best.cost_rate) == (math.inf, close(1.95))


def test_block_replacement_agrees_with_simulation():
    model = fm.BlockReplacement(BEARING.defect, 1, 5)
    assert_agrees(model.simulate(30, seed=1), model.evaluate(30))


def stepped_cost(model, count, interval, period, rng):
    """Walk one period part by part, and charge each visit once."""
    cost = model.parts * model.preventive_cost
    looks, swaps = set(), {period}
    for _ in range(model.parts):
        start = 0.0
        while start < period:
            weak = rng.random() < 0.1
            defect = start + (3 * rng.weibull(2.5) if weak else 18 * rng.weibull(5))
            end, failed = defect + rng.exponential(0.5), True
            origin = start if model.timing == "age" else 0.0
            for date in (round(origin + k * interval, 9) for k in range(1, count + 1)):
                if start < date < min(end, period):
                    cost += model.inspection_cost
                    looks.add(date)
                    if date > defect:
                        end, failed = date, False
            if end < period:
                cost += model.failure_cost if failed else model.preventive_cost
                swaps.add(end)
            start = end
    return (
        cost + len(looks) * model.inspection_setup_cost + len(swaps) * model.replacement_setup_cost
    )


@pytest.mark.parametrize("timing", ["calendar", "age"])
def test_the_block_form_against_a_plain_walk(timing):
    model = replace(
        TRAIN, timing=timing, failure_cost=1, inspection_setup_cost=1, replacement_setup_cost=2
    )
    rng = np.random.default_rng(1)
    rates = np.array([stepped_cost(model, 12, 1.25, 20, rng) for _ in range(6000)]) / 20
    result = model.evaluate(12, 1.25, period=20)
    assert result.cost_rate == pytest.approx(
        rates.mean(), abs=4.5 * rates.std() / math.sqrt(rates.size)
    )
    run = model.simulate(12, 1.25, period=20, seed=0)
    assert run.error == close(rates.std() / math.sqrt(100_000), 0.1)
    assert result.error == run.error if timing == "age" else result.error < 1e-7


def test_without_inspections_it_is_block_replacement():
    parts = fm.BlockInspection(fm.Exponential(scale=1), fm.Exponential(scale=1), 0, 1, 5, parts=4)
    failures = 3 / 2 + math.expm1(-6) / 4
    result = parts.evaluate(period=3)
    assert result.cost_rate == pytest.approx(4 * (1 + 5 * failures) / 3, abs=result.error)


def test_common_random_numbers_make_differences_sharp():
    by_age = replace(TRAIN, timing="age")
    near = [by_age.evaluate(4, 1, period=period, cycles=20_000) for period in (10, 10.01)]
    assert abs(near[0].cost_rate - near[1].cost_rate) < near[0].error / 4
    assert near[0] == by_age.evaluate(4, 1, period=10, cycles=20_000, workers=2)


def test_shared_set_up_costs_favour_the_block_form():
    best = TRAIN.optimize(max_inspections=4, cycles=40_000, workers=2)
    alone = replace(BEARING, inspection_cost=0.14).optimize()
    assert best.baselines["per_part"].cost_rate == close(3 * alone.cost_rate)
    assert best.saving > 5 * best.saving_error > 0
    assert best.cost_rate < TRAIN.evaluate(3, 1.2, period=10).cost_rate + 4 * best.error


@pytest.mark.parametrize("timing", ["calendar", "age"])
def test_the_search_beats_a_grid_and_its_candidates_can_be_repeated(timing):
    model = replace(TRAIN, timing=timing)
    best = model.optimize(max_inspections=6, cycles=60_000)
    grid = [
        model.evaluate(count, span / count, period=period, cycles=60_000).cost_rate
        for count in (2, 4, 6)
        for span in (3, 4, 5)
        for period in (9, 10.5, 12)
    ]
    assert best.cost_rate < min(grid) + best.error
    assert [candidate.inspections for candidate in best.candidates] == list(range(7))
    for candidate in best.candidates:  # these came from lives that were drawn in advance
        assert candidate == model.evaluate(**candidate.policy, cycles=60_000)


def test_bad_input_is_named():
    with pytest.raises(fm.InputError, match="beyond period"):
        TRAIN.evaluate(5, 3, period=10)
    with pytest.raises(fm.InputError, match="parts"):
        replace(TRAIN, parts=0)
    with pytest.raises(fm.LimitError, match="period"):
        fm.BlockReplacement(weibull(1, 2), 1, 5).evaluate(1e9)


def test_block_inspection_owns_up_to_too_few_cycles():
    life, delay = weibull(10, 3), fm.Exponential(scale=1e-9)
    system = fm.BlockInspection(life, delay, 0.05, 0.3, 10, timing="age")
    exact = fm.BlockReplacement(life, 0.3, 10).evaluate(4).cost_rate
    for cycles in 2, 20, 100:
        for seed in range(5):
            with pytest.warns(fm.AccuracyWarning, match="Raise cycles"):
                rough = system.evaluate(period=4, cycles=cycles, seed=seed)
            assert not rough.converged
            assert abs(rough.cost_rate - exact) < 4 * rough.error
    assert "raise cycles" in str(rough)
    with pytest.warns(fm.AccuracyWarning):
        assert not system.optimize(1, cycles=2).converged
    assert system.evaluate(period=4).converged
    with pytest.warns(fm.AccuracyWarning):
        assert not system.evaluate(period=4, rtol=1e-4).converged
