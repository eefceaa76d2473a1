"""Searches where a law has breakpoints, a delay is fixed, a count is held or a step is coarse."""

from itertools import pairwise, product

import awkward_models
import numpy as np
import pytest
from cases import close, lines
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import fastmaint as fm

CASES = lines("missed_optima.jsonl")
CASES[3] = pytest.param(CASES[3], marks=pytest.mark.slow)


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_a_search_is_as_cheap_as_the_best_policy_known(case):
    model = eval(case["model"], {"fm": fm, "stats": stats})
    best = getattr(model, case["method"])(**eval(f"dict({case['options']})"))
    assert best.cost_rate <= case["cost_rate"] * (1 + awkward_models.ALLOWED)
    assert model.evaluate(**best.policy).cost_rate == pytest.approx(best.cost_rate, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*awkward_models.KINDS, *awkward_models.LISTS])
@settings(max_examples=settings().max_examples // 20)
@given(seed=st.integers(2, 2**32))
def test_no_drawn_model_has_a_cheaper_policy(kind, seed):
    share, told = awkward_models.excess(kind, seed)
    assert share <= awkward_models.ALLOWED, told


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("hybrid", 1018),
        *(("hybrid", seed) for seed in (7341, 990018, 990225)),
        ("opportunities", 1453),
        *(("opportunities", seed) for seed in (950277, 970832)),
        *(("failure-finding", seed) for seed in (1406, 1504, 1519, 1542, 2088, 6154, 6190, 20281)),
        ("sequential", 7027),
        ("sequential", 7045),
        ("sequential", 950032),
    ],
)
def test_brute_force_finds_nothing_cheaper(kind, seed):
    share, told = awkward_models.excess(kind, seed)
    assert share <= awkward_models.ALLOWED, told


@pytest.mark.parametrize("seed", [81, 176, 186, 395, 404, 622])
def test_a_free_schedule_is_no_dearer_than_one_on_a_calendar(seed):
    model = awkward_models.model_of("schedule", np.random.default_rng([78, seed]))
    on_calendar = model.optimize_schedule(step=0.02)
    assert model.optimize_schedule().cost_rate <= on_calendar.cost_rate


@pytest.mark.parametrize("seed", [2, 10, 12, 35])
def test_imperfect_maintenance_ends_its_periods_on_kinks(seed):
    model = awkward_models.model_of("imperfect", np.random.default_rng([77, seed]))
    best = model.optimize(max_periods=30)
    rival = model.evaluate(awkward_models.by_fine_programme(model, best))
    assert best.cost_rate <= rival.cost_rate * (1 + 1e-7)


@pytest.mark.parametrize(
    "rate", [fm.CyclicIntensity([-2, 0.3], amplitude=1, frequency=1), fm.Gamma(scale=1, shape=30)]
)
def test_a_further_period_costs_at_most_its_maintenance(rate):
    listed = fm.ImperfectMaintenance(rate, 2.7, 0.97, 0.1, 1, 2).optimize(40).candidates
    for fewer, more in pairwise(listed):
        assert more.cost_rate <= (fewer.cost_rate + 0.1 / fewer.cycle_length) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_no_sequence_on_a_coarse_calendar_is_cheaper(seed):
    model = awkward_models.model_of("imperfect", np.random.default_rng([3, seed]))
    every = (own for size in (1, 2, 3) for own in product(range(8), repeat=size) if own[0])
    least = min(
        awkward_models.cost_of_list("imperfect", model, 2.5 * np.array(own)) for own in every
    )
    assert model.optimize(3, step=2.5).cost_rate <= least * (1 + 1e-9)


def test_a_calendar_may_have_far_fewer_periods_than_the_best_cycle():
    model = fm.ImperfectMaintenance(fm.Uniform(low=2.7, high=6.34), 1.07, 0.35, 0.234, 1, 0.123)
    best, known = (
        model.optimize(step=1.03),
        model.evaluate(1.03 * np.array([5, *[3] * 6, *[2] * 7])),
    )
    assert best.cost_rate <= known.cost_rate * (1 + 1e-9)
    assert best.periods < 30 < best.baselines["without_step"].periods


def test_only_the_first_of_a_held_count_may_be_of_use():
    model = fm.HybridInspection(fm.Triangular(low=5.37, mode=5.83, high=8.39), 2.85, 0.06, 1, 8.24)
    assert model.optimize(inspections=3).cost_rate <= model.evaluate(3, 8.25).cost_rate


def test_the_age_limit_may_stay_one_delay_after_an_earlier_inspection():
    modes = [fm.Weibull(scale=50, shape=1.65), fm.Triangular(low=2.23, mode=5.6631, high=7)]
    model = fm.HybridInspection(fm.Competing(modes), 2.65, 0.00869, 1, 143, false_negative=0.0896)
    assert model.optimize(inspections=3).cost_rate <= model.evaluate(3, 1.37, 5.39).cost_rate


def test_inspections_that_no_unit_reaches_cost_nothing_however_close():
    parts = [fm.Weibull(scale=2.12, shape=2.66), fm.Uniform(low=7.46, high=21.06)]
    model = fm.SequentialInspection(fm.Mixture(parts, [0.127, 0.873]), 1, 1.24)
    costs = [model.evaluate([12, 21.06, 21.06 + gap]).expected_cost for gap in (1e-13, 1)]
    assert costs[0] == close(costs[1])


def test_five_lives_may_end_on_every_second_shutdown():
    life = fm.Weibull(scale=7.22, shape=1.86, location=1.31)
    model = fm.OpportunisticReplacement(life, 1, 201, 0.439, shutdown_interval=3.41)
    assert model.optimize(rtol=1e-5).cost_rate <= model.evaluate(0.8, 1.3657, rtol=1e-5).cost_rate


def test_the_best_age_under_a_floor_lies_past_the_first_defects():
    model, options = awkward_models.draw("hybrid", 990225)
    by_age = model.optimize(inspections=2, **options).baselines["age_only"]
    assert by_age.mtbof == close(options["min_mtbof"], 1e-6)


def test_a_calendar_may_end_its_inspections_just_before_the_last_defect():
    delay = fm.Weibull(scale=0.5774, shape=3.64, location=0.3456)
    model = fm.HybridInspection(fm.Uniform(low=8, high=24.8), delay, 0.0108, 1, 13.9)
    known = model.evaluate(46, 0.528, 24.816)
    assert model.optimize(step=0.264).cost_rate <= known.cost_rate * (1 + 1e-9)


@pytest.mark.slow
def test_a_wait_for_opportunities_may_begin_before_any_defect():
    defect = fm.Weibull(scale=12.2, shape=0.845, location=7.52)
    model = fm.OpportunisticInspection(defect, 0.276, 0.113, 1, 22, 0.649, 0.545)
    assert model.optimize(inspections=4).cost_rate <= model.evaluate(4, 0.6, 6.5, 7.79).cost_rate


def test_a_mixture_ends_where_its_parts_do():
    law = fm.Mixture([fm.Uniform(low=1, high=3), fm.Uniform(low=2, high=9)], [0.5, 0.5])
    assert law.ppf([0, 0.25, 1]) == close([1, 2, 9])


def test_an_interval_one_rounding_longer_than_the_severe_stage_is_as_long():
    stages = fm.Uniform(low=6.05, high=11.39), fm.Weibull(scale=0.524, shape=1.02), 0.492
    model = fm.ThreeStageInspection(*stages, 0.94, 1, 2, 3, 9)
    assert model.evaluate(np.nextafter(0.492, 1), 21).failure_probability == 0


def test_no_failure_comes_of_rounding():
    """The interval is just as long as the severe stage, so that no defect can outrun a visit."""
    minor = fm.Competing([fm.Weibull(scale=15, shape=0.8), fm.Uniform(low=1, high=4)])
    model = fm.ThreeStageInspection(fm.Weibull(scale=10, shape=3), minor, 1, 0.7, 1, 2, 3, 9)
    assert model.evaluate(1, 12).failure_probability == 0


@pytest.mark.parametrize("response", ["halve", "continue"])
def test_interpolated_lags_agree_with_simpsons_rule(response):
    stages = fm.Triangular(low=1.3, mode=4.1, high=8.9), fm.Weibull(scale=3, shape=1.5), 0.4
    model = fm.ThreeStageInspection(*stages, 0.7, 1, 2, 3, 9, minor_response=response)
    ours, simpsons = (model.evaluate(1.1, 7, rule=rule, rtol=1e-8) for rule in ("gauss", "simpson"))
    assert ours.failure_probability == close(simpsons.failure_probability, 2e-8)
    assert ours.availability == close(simpsons.availability, 2e-8)


@pytest.mark.parametrize("shortest", [0.12139199999999999, 0.121392, 0.155092, 0.1, 0.3])
@pytest.mark.parametrize("onset", [8.77, 2.36, 0.7])
def test_an_age_limit_just_where_the_first_failure_could_come(onset, shortest):
    defect = fm.Weibull(scale=5.46, shape=1.88, location=onset)
    delay = fm.Weibull(scale=0.27, shape=2.42, location=shortest)
    age = round(onset + shortest, 6)
    result = fm.HybridInspection(defect, delay, 0.01, 1, 40).evaluate(1, onset, age)
    assert result.cost_rate == pytest.approx(1.01 / age, rel=1e-9)
