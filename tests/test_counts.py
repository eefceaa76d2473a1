"""Replacement at the N-th failure, parallel systems, and mean times between failures."""

import math

import numpy as np
import pytest
from cases import RULES, assert_agrees, close, table, weibull
from scipy import special, stats

import fastmaint as fm

INF = math.inf
MIXTURE = fm.Mixture([weibull(1, 4), weibull(10, 3)], [0.3, 0.7])


@pytest.mark.parametrize("rule", RULES)
def test_zhaos_table(rule):
    for row in table("zhao_table_1.csv"):
        law, k = weibull(1, row["shape"]), row["k"]
        exact = fm.mean_time_between_failures(law, k, rule=rule)
        assert exact == pytest.approx(row["printed_exact"], abs=5.1e-4)
        assert exact == close(special.poch(k, 1 / row["shape"] - 1) / row["shape"])
        assert fm.mean_time_between_failures(law, k, approximate=True) == pytest.approx(
            row["printed_approximate"], abs=5.1e-4
        )


def test_replacing_at_a_failure():
    model = fm.FailureCountReplacement(weibull(1000, 2.5), 12, 1)
    best = model.optimize()
    assert (best.failures, best.cost_rate) == (8, close(0.00839566, 1e-6))
    assert [c.failures for c in best.candidates] == list(range(1, len(best.candidates) + 1))
    assert model.approximate().failures == 7
    assert model.optimize(max_failures=5).at_edge


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("shape", [0.2, 2.5, 25])
def test_the_time_to_failure_n_has_a_closed_form(shape, rule):
    counts = np.array([1, 2, 30, 5000, 10**6])
    result = fm.FailureCountReplacement(weibull(3, shape), 12, 1).evaluate(counts, rule=rule)
    assert result.cycle_length == close(3 * special.poch(counts, 1 / shape))


@pytest.mark.parametrize("rule", RULES)
def test_the_stated_error_holds_at_a_loose_tolerance(rule):
    counts = np.arange(1, 51)
    result = fm.FailureCountReplacement(weibull(1, 0.689), 1, 1).evaluate(
        counts, rtol=1e-3, rule=rule
    )
    assert (
        np.abs(result.cost_rate - counts / special.poch(counts, 1 / 0.689)) <= result.error
    ).all()


def test_a_cost_ratio_of_a_million():
    # For a Weibull rate the best N is the first with N >= (c_replace - c_repair) / (shape - 1).
    best = fm.FailureCountReplacement(weibull(1000, 2.5), 1e6, 1).optimize()
    assert best.failures == pytest.approx(666_666, abs=1)
    best = fm.ParallelSystem(fm.Exponential(scale=1), 1, 1e6).optimize()
    n = np.arange(1, 200_000)
    assert best.cost_rate == close(((n + 1e6) / np.cumsum(1 / n)).min(), 1e-11)


@pytest.mark.parametrize(
    ("intensity", "cost"),
    [
        (weibull(10, 1), 0.1),
        (weibull(10, 0.7), 0),
        (fm.LogNormal(mu=0, sigma=0.3), 0),
        (fm.CyclicIntensity([0, -0.1], 0.5), 0),
    ],
)
def test_without_wear_never_replace(intensity, cost):
    model = fm.FailureCountReplacement(intensity, 12, 1)
    for best in model.optimize(), model.approximate():
        assert (best.failures, best.cost_rate) == (INF, close(cost))


def test_a_cheap_replacement_comes_at_every_failure():
    assert fm.FailureCountReplacement(weibull(10, 2), 0.5, 1).optimize().failures == 1


@pytest.mark.parametrize("law", [MIXTURE, stats.gamma(3), fm.CyclicIntensity([0, 0.2], 0.7, 0.8)])
def test_failure_counts_agree_with_simulation_and_enumeration(law):
    model = fm.FailureCountReplacement(law, 3, 1)
    assert_agrees(model.simulate(4, cycles=20_000, seed=1), model.evaluate(4))
    assert model.optimize().cost_rate <= model.evaluate(np.arange(1, 60)).cost_rate.min() * (
        1 + 1e-9
    )


@pytest.mark.parametrize("rule", RULES)
def test_a_parallel_system(rule):
    model = fm.ParallelSystem(weibull(1, 2), 1, 20)
    best = model.optimize(rule=rule)
    assert (best.units, best.cost_rate) == (5, close(17.10029718))
    counts = np.arange(1, 40)
    assert (
        model.approximate().units
        == counts[((counts + 20) / np.sqrt(np.cumsum(1 / counts))).argmin()]
    )


@pytest.mark.parametrize("law", [MIXTURE, fm.LogNormal(mu=0, sigma=0.8), stats.uniform(0, 3)])
def test_parallel_systems_agree_with_simulation_and_enumeration(law):
    model = fm.ParallelSystem(law, 1, 50)
    assert_agrees(model.simulate(6, seed=1), model.evaluate(6))
    assert model.optimize().units == 1 + model.evaluate(np.arange(1, 200)).cost_rate.argmin()
