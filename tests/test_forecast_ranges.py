"""The simulation behind a forecast's ranges has the mean that the renewal equation gives."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, YANG, close, weibull
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import fastmaint as fm

RUNS, DEAREST = 20_000, 40
PRICED = replace(YANG, inspection_cost=2, preventive_cost=5, repair_cost=9, failure_cost=40)


def assert_has_the_exact_mean(forecast):
    (fleet,) = forecast._in_service()
    assets, runs = np.divmod(np.arange(fleet.size * RUNS), RUNS)
    totals = fleet.walk(forecast.ends)(assets, runs, np.random.default_rng(1))
    for name, drawn in zip(("failures", "replacements", "cost"), totals, strict=True):
        exact = getattr(forecast, name)
        largest = DEAREST if name == "cost" else 1  # of an event too rare for any run to meet
        noise = 4.5 * drawn.std(axis=1) / math.sqrt(RUNS) + 15 * largest / RUNS
        assert (np.abs(drawn.mean(axis=1) - exact) <= noise + 1e-3 * exact.max()).all(), name


def test_a_part_in_service_pays_for_its_inspections():
    model = fm.HybridInspection(weibull(1000, 3), 5, 1, 10, 100)
    forecast = model.forecast(10, 5, 60, horizon=20, period=10, current_age=[22])
    assert np.array(forecast.ranges()["cost"]) == close(np.full((2, 2), 2.0))


def test_so_does_one_under_three_stages():
    model = replace(PRICED, normal=weibull(1e5, 3), inspection_downtime=0)
    forecast = model.forecast(5, 12, horizon=20, period=10, current_age=[22])
    assert np.array(forecast.ranges()["cost"]) == close(np.full((2, 2), 4.0), 1e-6)


AGES = st.lists(st.integers(0, 110), min_size=1, max_size=3).map(lambda own: np.divide(own, 100))


@given(AGES, st.floats(0.5, 12), st.sampled_from([0, 0.3]), st.sampled_from([0, 0.05]))
def test_the_hybrid_policy(ages, horizon, miss, downtime):
    model = replace(
        BEARING,
        inspection_cost=0.5,
        false_negative=miss,
        defective_cost=10 * miss,
        inspection_downtime=downtime,
        failure_downtime=3 * downtime,
    )
    assert_has_the_exact_mean(
        model.forecast(12, 1.1, 14, horizon=horizon, period=horizon / 4, current_age=14 * ages)
    )


@given(AGES, st.floats(10, 200), st.sampled_from(["halve", "continue", "repair"]))
def test_three_stages(ages, horizon, response):
    model = replace(PRICED, minor_response=response, minor_repair_cost=3, minor_repair_downtime=4)
    assert_has_the_exact_mean(
        model.forecast(19, 6, horizon=horizon, period=horizon / 4, current_age=114 * ages)
    )


def test_age_replacement():
    model = fm.AgeReplacement(weibull([40, 30, 25], 2.5), 1, 5)
    assert_has_the_exact_mean(model.forecast(20, horizon=45, period=9, current_age=[0, 13, 30]))


@pytest.mark.parametrize("minor", [3000, fm.Uniform(low=2990, high=3010)])
def test_a_stage_that_ends_abruptly_keeps_all_its_defects(minor):
    """A part fails 5,990 after its defect, unless the visit at 32,750 has seen that."""
    normal = weibull(41900, 1.7)
    unseen = 0.59 * np.diff(normal.cdf([36050 - 5990, 32750]))[0]
    failing = unseen + np.diff(normal.cdf([32750, 39300 - 5990]))[0]
    model = fm.ThreeStageInspection(normal, minor, 2990, 0.41, 1, 3, 10, 50)
    chance = model.next_step(6550, 9, current_age=36050).failure_probability
    assert chance == close(failing / (unseen + normal.sf(32750)), 1e-5)


def test_a_fixed_minor_stage_far_ahead_is_as_in_the_long_run():
    model = replace(PRICED, minor=17.3)
    forecast = model.forecast(19, 6, horizon=40_000, period=10_000)
    assert forecast.cost[-1] == close(10_000 * model.evaluate(19, 6).cost_rate, 3e-4)


@pytest.mark.parametrize("shape", [0.1, 0.2, 0.4])
@pytest.mark.parametrize("share", [1, 0.3])
def test_the_defects_at_the_pole_of_a_shifted_law_are_all_counted(shape, share):
    """Over the cumulative hazard in place of the age, the pole is gone."""
    shifted = fm.Weibull(scale=1, shape=shape, location=0.1)
    defect = shifted if share == 1 else fm.Mixture([shifted, weibull(1e9, 9)], [share, 1 - share])
    model = fm.HybridInspection(defect, fm.Exponential(scale=0.05), 10, 1, 1, false_negative=0.3)

    def failing(hazard):
        return math.exp(-hazard) * -math.expm1((hazard ** (1 / shape) - 0.1) / 0.05)

    exact = share * integrate.quad(failing, 0, 0.1**shape, epsrel=1e-12)[0]
    assert model.next_step(age=0.2, current_age=0).failure_probability == close(exact, 1e-7)
    assert model.evaluate(age=0.2, rtol=1e-7).failure_probability == close(exact, 1e-7)
