import math

import numpy as np
import pytest
from cases import assert_agrees, close, weibull
from scipy import optimize, stats

import fastmaint as fm


def test_the_textbook_case_and_its_shortcut():
    model = fm.SequentialInspection(weibull(500, 2), 10, 1)
    best, shortcut = model.optimize(), model.approximate()
    assert best.times[:3] == pytest.approx([205.611, 307.621, 392.283], abs=1e-3)
    assert best.expected_cost == pytest.approx(89.1030, abs=1e-4)
    assert shortcut.times[:2] == pytest.approx([177.845, 282.311], abs=1e-3)
    assert shortcut.expected_cost == pytest.approx(89.569, abs=1e-3)


@pytest.mark.parametrize("cost", [1e-6, 0.1, 1e6])
def test_an_exponential_life_is_inspected_evenly(cost):
    interval = optimize.brentq(lambda x: math.expm1(x) - x - cost, 0, 50, xtol=1e-15)
    best = fm.SequentialInspection(fm.Exponential(scale=1), cost, 1).optimize()
    assert best.expected_cost == close((cost + interval) / -math.expm1(-interval) - 1)
    assert best.times[0] == close(interval, 1e-3)


def test_a_uniform_life_ends_in_finitely_many_inspections():
    # Barlow and Proschan's solution: n gaps that shrink by c_inspect / c_down each.
    k = np.arange(1, 11)
    best = fm.SequentialInspection(stats.uniform(0, 100), 2, 1).optimize()
    assert best.times == close(tuple(10 * k + k * (10 - k)), 1e-6)


@pytest.mark.parametrize(
    "life",
    [
        fm.Mixture([weibull(3, 6), weibull(18, 9)], [0.3, 0.7]),
        fm.LogNormal(mu=2, sigma=0.9),
        weibull(10, 0.6),
    ],
)
def test_no_nearby_or_shorter_sequence_is_better(life):
    model = fm.SequentialInspection(life, 0.5, 1)
    best = model.optimize()
    for dropped in range(4):
        start = np.log(np.diff(np.delete(best.times, dropped)[:6], prepend=0))

        def cost(logs):
            early = np.exp(logs).cumsum()
            return model.evaluate(
                [*early, *(t for t in best.times if t > early[-1] * 1.01)]
            ).expected_cost

        assert optimize.minimize(
            cost, start, method="L-BFGS-B", bounds=[(-3, 3.5)] * start.size, options={"maxiter": 15}
        ).fun >= best.expected_cost * (1 - 1e-9)
    assert_agrees(model.simulate([3, 5, 9], seed=1), model.evaluate([3, 5, 9]))
