"""A large batch looks its totals up in tables, and must not differ for it."""

import math
from dataclasses import replace

import naive
import numpy as np
import pytest
from cases import BEARING, RULES, close, weibull
from scipy import stats

import fastmaint as fm
from fastmaint.models.hybrid.problem import Accuracy

FIGURES = "cost_rate", "cycle_length", "failure_probability", "expected_inspections", "availability"
EVERYTHING = replace(
    BEARING,
    false_positive=0.02,
    false_negative=0.3,
    sudden_share=0.1,
    inspection_downtime=0.01,
    failure_downtime=0.2,
    discount_rate=0.05,
)
MODELS = {
    "bearing": BEARING,
    "every extension": EVERYTHING,
    "early failures": replace(BEARING, defect=weibull(9, 0.6)),
    "sharp": replace(BEARING, defect=weibull(9, 60), delay=fm.Exponential(scale=1e-3)),
    "rare failures": replace(BEARING, defect=weibull(50, 8), delay=fm.Exponential(scale=1e5)),
    "Weibull delay": replace(BEARING, delay=weibull(0.5, 2)),
    "steep delay": replace(EVERYTHING, delay=weibull(2, 0.6)),
    "long, sharp delay": replace(BEARING, delay=fm.LogNormal(mu=1, sigma=0.03)),
    "fixed delay": replace(BEARING, delay=0.7, false_negative=0.1),
    "a rare late step": replace(
        BEARING, delay=fm.Mixture([weibull(0.5, 2), weibull(3, 400)], [1 - 1e-6, 1e-6])
    ),
    "a hidden peak": replace(
        BEARING, defect=fm.Mixture([weibull(18, 5), weibull(4, 900)], [1 - 1e-5, 1e-5])
    ),
    "kinks": replace(BEARING, defect=stats.triang(0.3, 1, 12), discount_rate=0.1),
}


def policies(count):
    """Return counts up to 300 and endless, with age limits from the last inspection to never."""
    rng = np.random.default_rng(3)
    counts = np.floor(np.exp(rng.uniform(-0.5, 5.7, count)))
    intervals = np.exp(rng.uniform(-3, 3, count)) / np.maximum(counts, 1)
    gaps = rng.choice([0, 1e-9, 0.3, 5, 80, math.inf], count)
    usual = rng.uniform([[0], [0.3], [0]], [[7], [1.2], [8]], (3, count - count // 8))
    counts[count // 8 :], intervals[count // 8 :], gaps[count // 8 :] = usual[0] // 1, *usual[1:]
    ages = np.maximum(counts, 1) * intervals + gaps
    counts[(ages == math.inf) & (counts > 100)] = math.inf
    return counts, intervals, ages


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", MODELS)
def test_a_batch_equals_its_policies_one_by_one(name, rule, level):
    model, policy = MODELS[name], policies(1600)
    batch = model.evaluate(*policy, rule=rule)
    assert batch.converged.all()
    for i in range(0, 1600, 11):
        alone = model.evaluate(*(float(values[i]) for values in policy))
        assert abs(batch.cost_rate[i] - alone.cost_rate) <= batch.error[i] + alone.error
        for figure in FIGURES:
            slack = 1e-12 if figure == "expected_inspections" else 1e-250  # rtol covers neither
            expected = pytest.approx(getattr(alone, figure), rel=2e-9, abs=slack)
            assert getattr(batch, figure)[i] == expected, (i, figure)


@pytest.mark.parametrize("name", ["every extension", "Weibull delay"])
def test_most_policies_of_a_batch_need_no_integral_of_their_own(name):
    intervals, ages = np.random.default_rng(1).uniform([[0.6], [8]], [[1.1], [12]], (2, 5000))
    batch = MODELS[name]._problem.batch([np.array(5.0), intervals, ages], Accuracy(1e-9))
    for ledgers, windows in batch.tables:
        assert (ledgers.errors[:, 4] < 1e-9).all()
        assert (windows.errors < 1e-9).all(axis=-1).mean() > 0.5


def test_a_batch_against_the_papers_integrals():
    intervals, ages = np.linspace(0.6, 1.1, 2000), np.linspace(12, 8, 2000)
    batch = BEARING.evaluate(5, intervals, ages)
    for i in 0, 123, 1999:
        times = intervals[i] * np.arange(1, 6)
        expected = naive.hybrid(*naive.BEARING, (0.05, 1, 10), times, ages[i])
        assert (batch.cost_rate[i], batch.cycle_length[i]) == close(expected[:2], 1e-9)


def test_a_cost_that_comes_only_after_many_discount_times():
    model = replace(BEARING, defect=fm.Gamma(scale=1, shape=40), discount_rate=1.7)
    factor = 2.7**-40 / (1 + 1.7 * 0.5)  # the Laplace transform of the whole life
    expected = close(10 * 1.7 * factor / (1 - factor))
    assert model.evaluate().cost_rate == expected
    assert (
        model.evaluate(age=np.append(np.linspace(1, 30, 1400), math.inf)).cost_rate[-1] == expected
    )


def test_policies_beyond_a_table_that_was_cut_short():
    ages = np.geomspace(1e-30, 1e30, 1000)
    batch = BEARING.evaluate(age=ages)
    assert batch.cost_rate == close([BEARING.evaluate(age=age).cost_rate for age in ages])


def test_threads_share_the_table_and_change_no_digit():
    policy = policies(3000)
    assert EVERYTHING.evaluate(*policy, workers=2) == EVERYTHING.evaluate(*policy)
