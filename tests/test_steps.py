"""Policies on multiples of a step, against enumeration."""

import itertools
import math

import numpy as np
import pytest
from cases import BEARING, EXAMPLES, close, weibull

import fastmaint as fm

TWO_PEAKS = fm.Mixture([weibull(4, 8), weibull(15, 9)], [0.12, 0.88])
SEASONS = fm.read_study(EXAMPLES / "cyclic_rate.toml").model
ONE_TIME = [
    fm.AgeReplacement(weibull(10, 2.5), 1, 5),
    fm.AgeReplacement(fm.LogNormal(mu=2, sigma=0.5), 1, 4, discount_rate=0.05),
    fm.AgeReplacement(TWO_PEAKS, 1, 20),
    fm.PeriodicReplacement(weibull(10, 2), 3, 2),
    SEASONS,
    fm.BlockReplacement(TWO_PEAKS, 1, 15),
]


@pytest.mark.parametrize("share", [0.07, 0.43, 0.7, 1.6, 4])
@pytest.mark.parametrize("model", ONE_TIME, ids=lambda model: type(model).__name__)
def test_one_time(model, share):
    free = model.optimize()
    step = share * next(iter(free.policy.values()))
    trials = np.append(step * np.arange(1, max(6 / share, 3)), math.inf)
    best = model.optimize(step=step)
    assert best.cost_rate == close(model.evaluate(trials, rtol=1e-7).cost_rate.min(), 1e-6)
    assert best.baselines["without_step"].policy == pytest.approx(free.policy)


@pytest.mark.parametrize("law", [weibull([10, 20, 30], [2, 3, 0.9]), TWO_PEAKS])
def test_a_fleet(law):
    model = fm.AgeReplacement(law, 1, [5, 19, 30])
    costs = model.evaluate(np.append(2.5 * np.arange(1, 60), math.inf)[:, None]).cost_rate
    assert model.optimize(step=2.5).cost_rate == close(costs.min(axis=0), 1e-8)


@pytest.mark.parametrize(("step", "floor"), [(0.25, 0), (1, 0), (3, 0), (0.5, 150)])
def test_even_hybrid_policies(step, floor):
    grid = itertools.product(range(40), range(1, 13), range(1, int(16 / step)))
    counts, intervals, ages = np.array([p for p in grid if p[0] * p[1] <= p[2]]).T
    every = BEARING.evaluate(counts, step * intervals, step * ages)
    best = BEARING.optimize(step=step, min_mtbof=floor or None)
    assert best.cost_rate == close(every.cost_rate[every.mtbof >= floor].min(), 1e-8)


@pytest.mark.parametrize("step", [7, 30, 50])
def test_three_stages(step):
    model = fm.read_study(EXAMPLES / "three_stage.toml").model
    every = model.evaluate(step * np.arange(1, 20)[:, None], np.arange(1, 30))
    assert model.optimize(step=step).availability == close(every.availability.max(), 1e-8)


def test_sequential_inspection():
    model = fm.SequentialInspection(fm.Uniform(low=0, high=10), 1, 1.5)
    subsets = (dates for n in range(6) for dates in itertools.combinations(range(1, 10), n))
    least = min(model.evaluate([*dates, 10]).expected_cost for dates in subsets)
    assert model.optimize(step=1).expected_cost == close(least)
    fine = model.optimize(step=1e-5)
    assert fine.expected_cost == close(fine.baselines["without_step"].expected_cost, 1e-8)


@pytest.mark.parametrize("step", [2, 5])
def test_imperfect_maintenance(step):
    model = fm.ImperfectMaintenance(weibull(10, 2.5), 1.2, 0.3, 1, 4, 3)
    every = (own for n in range(1, 5) for own in itertools.product(range(1, 8), repeat=n))
    least = min(model.evaluate(step * np.array(own)).cost_rate for own in every)
    assert model.optimize(4, step=step).cost_rate == close(least)


def test_block_inspection():
    model = fm.BlockInspection(weibull(10, 3), fm.Exponential(scale=2), 0.03, 1, 10)
    best = model.optimize(4, step=1, cycles=20_000)
    every = [
        model.evaluate(count, interval, period=period, cycles=20_000).cost_rate
        for count, interval, period in itertools.product(range(5), (1, 2, 3), range(3, 11))
        if count * interval < period
    ]
    assert (best.interval % 1, best.period % 1) == (0, 0)
    assert best.cost_rate < min(every) + best.error


def test_what_no_calendar_allows_is_named():
    with pytest.raises(fm.InputError, match="no multiple of step"):
        BEARING.optimize(interval=0.7, step=0.5)
    with pytest.raises(fm.InfeasibleError, match="shorter step"):
        BEARING.optimize(min_mtbof=300, step=5)
    with pytest.raises(fm.InputError, match="step must be"):
        ONE_TIME[0].optimize(step=0)


def test_a_study_takes_a_step():
    assert fm.Study(ONE_TIME[0]).solve(step=2).age == 6
    assert fm.Study(BEARING).solve(step=1, even=True).interval == 1
    assert isinstance(fm.Study(BEARING).solve(step=1), fm.ScheduleOptimum)
