"""Evaluation and simulation of the hybrid policy."""

import dataclasses
import json
import math
import pickle
from dataclasses import replace

import naive
import numpy as np
import pytest
from cases import BEARING, RULES, assert_agrees, close, law, lines, weibull
from scipy import integrate, stats

import fastmaint as fm

INF = math.inf
EXTENSIONS = [
    {},
    {"false_positive": 0.08},
    {"false_negative": 0.4, "defective_cost": 2},
    {"sudden_share": 0.3},
    {"inspection_downtime": 0.05, "preventive_downtime": 0.2, "failure_downtime": 1.5},
    {"discount_rate": 0.15},
    {"skip_probability": 0.3},
    {
        "skip_probability": 0.4,
        "false_positive": 0.1,
        "false_negative": 0.2,
        "sudden_share": 0.1,
        "defective_cost": 3,
        "inspection_downtime": 0.6,
        "preventive_downtime": 0.5,
        "discount_rate": 0.3,
    },
    {
        "false_positive": 0.03,
        "false_negative": 0.3,
        "sudden_share": 0.2,
        "defective_cost": 3,
        "inspection_downtime": 0.2,
        "preventive_downtime": 0.5,
        "failure_downtime": 2,
        "discount_rate": 0.1,
        "delay": weibull(1.2, 1.7),
    },
]


@pytest.mark.parametrize("rule", RULES)
def test_the_bearing(rule):
    result = BEARING.evaluate(inspections=5, interval=0.85, age=10.25, rule=rule)
    assert result.cost_rate == close(0.223806716087448)
    assert result.cycle_length == close(9.44918986911266)
    assert result.failure_probability == close(0.0971759629515417)
    assert result.mtbof == close(9.44918986911266 / 0.0971759629515417)
    assert type(result.cost_rate) is float
    assert type(result.inspections) is int


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
def test_hard_cases_meet_the_tolerance_and_the_stated_error(rule, rtol, level):
    for case in lines("hybrid_values.jsonl"):
        model = fm.HybridInspection(law(case["defect"]), law(case["delay"]), *case["costs"])
        result = model.evaluate(
            case["inspections"], case["interval"], case["age"], rtol=rtol, rule=rule
        )
        for name in "cost_rate", "cycle_length", "failure_probability":
            assert getattr(result, name) == close(case[name], rtol), case
        assert abs(result.cost_rate - case["cost_rate"]) <= result.error + 1e-13 * case["cost_rate"]
        assert result.error <= rtol * result.cost_rate


@pytest.mark.parametrize(("times", "age"), [([], 9), ([1, 2.5, 3.1, 9], 12), ([2, 4, 6], 6)])
def test_the_papers_double_integrals(times, age):
    result = BEARING.evaluate_schedule(times, age)
    expected = naive.hybrid(*naive.BEARING, (0.05, 1, 10), times, age)
    assert (result.cost_rate, result.cycle_length, result.failure_probability) == close(
        expected, 1e-7
    )


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("interval", [1e-12, 1e-4, 0.02, 1, 300])
def test_inspection_only_against_its_closed_form(interval, rule):
    # Every interval is alike for exponential laws, here of rates 1 and 2.
    model = fm.HybridInspection(fm.Exponential(scale=1), fm.Exponential(scale=0.5), 0.05, 1, 10)
    arrives = -math.expm1(-interval)
    length = 1 + arrives / 2
    inspections = 1 / arrives - arrives
    result = model.evaluate(INF, interval, INF, rule=rule)
    assert result.failure_probability == close(arrives)
    assert result.cost_rate == close((0.05 * inspections + 1 + 9 * arrives) / length)


def test_a_heavy_tail_under_endless_inspection():
    model = replace(BEARING, defect=fm.LogNormal(mu=0, sigma=1.5))
    assert model.evaluate(INF, 0.5, INF).cost_rate == close(
        model.evaluate(10**6, 0.5, INF).cost_rate
    )


def test_run_to_failure_and_a_last_inspection_before_it():
    life = 0.3 * math.gamma(1.4) + 16.2 * math.gamma(1.2) + 0.5
    assert BEARING.evaluate().cost_rate == close(10 / life)
    expected = naive.hybrid(*naive.BEARING, (0.05, 1, 10), [1, 2], 60)[0]
    assert BEARING.evaluate(2, 1, INF).cost_rate == close(expected, 1e-7)


@pytest.mark.parametrize("rule", RULES)
def test_fallible_inspections_match_the_published_calculator(rule):
    model = replace(BEARING, false_positive=0.1, false_negative=0.15, defective_cost=0.01)
    assert model.evaluate_schedule([2, 4, 6, 8], 10, rule=rule).cost_rate == close(0.26375063335)


@pytest.mark.parametrize("extension", EXTENSIONS, ids=lambda e: "+".join(e)[:40])
@pytest.mark.parametrize(
    "policy", [(5, 0.85, 10.25), (0, 0, 12), (4, 3, 12), (3, 1, INF), (INF, 0.7, INF)]
)
def test_the_simulation_agrees(extension, policy):
    model = replace(BEARING, **extension)
    result = model.evaluate(*policy)
    assert_agrees(model.simulate(*policy, cycles=400_000, seed=2), result)
    assert model.evaluate(*policy, rule="simpson", rtol=1e-6).cost_rate == close(
        result.cost_rate, 1e-6
    )


@pytest.mark.parametrize("extension", EXTENSIONS[-2:])
def test_the_simulation_agrees_on_a_free_schedule(extension):
    model, times = replace(BEARING, **extension), [1.5, 2.2, 4, 9]
    result = model.evaluate_schedule(times, 11)
    assert_agrees(model.simulate(times=times, age=11, cycles=400_000, seed=3), result)


def test_the_present_value_of_failures_at_a_constant_rate():
    # Each of 1/4 failures a year costs 10, which at 5% is worth 2.5 / 0.05.
    model = fm.HybridInspection(
        fm.Exponential(scale=4), BEARING.delay, 0, 1, 10, sudden_share=1, discount_rate=0.05
    )
    assert model.evaluate().present_value == close(50)


def test_standard_errors_and_times_between_failures():
    runs = [BEARING.simulate(5, 0.85, 10.25, cycles=5000, seed=seed) for seed in range(300)]
    for name in "cost_rate", "mtbof":
        scatter = np.std([run.estimates[name] for run in runs])
        assert np.mean([run.standard_errors[name] for run in runs]) == close(scatter, 0.15)
    run = BEARING.simulate(5, 0.85, 10.25, cycles=200_000, seed=1)
    assert run.times_between_failures.size == round(run.failure_probability * 200_000)
    assert run.times_between_failures.mean() == close(run.mtbof, 1e-3)
    assert run == BEARING.simulate(5, 0.85, 10.25, cycles=200_000, seed=1, workers=2)
    assert run != BEARING.simulate(5, 0.85, 10.25, cycles=200_000, seed=2)


@pytest.mark.parametrize("rule", RULES)
def test_scipy_distributions_stand_in_for_laws(rule):
    parts = [stats.weibull_min(2.5, scale=3), stats.weibull_min(5, scale=18)]
    model = replace(BEARING, defect=fm.Mixture(parts, [0.1, 0.9]), delay=stats.expon(scale=0.5))
    assert model.evaluate(5, 0.85, 10.25, rule=rule).cost_rate == close(0.223806716087448)
    assert model.evaluate(INF, 0.4, INF, rule=rule).cost_rate == close(
        BEARING.evaluate(INF, 0.4, INF).cost_rate
    )
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "defect",
    [
        stats.uniform(1.3, 4),
        stats.triang(0.3, scale=6),
        stats.lomax(2.5, scale=3),
        stats.fisk(3, loc=0.7),
    ],
    ids=lambda d: d.dist.name,
)
def test_kinks_jumps_and_heavy_tails(defect, rule):
    delay = stats.uniform(0.2, 0.5)
    model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
    corners = [0.7, 1.3, 1.8, 5.3, 6]
    failures = sum(
        integrate.quad(
            lambda x, b=b: defect.pdf(x) * delay.cdf(b - x),
            a,
            b,
            epsabs=1e-13,
            points=[x for x in (*corners, b - 0.2, b - 0.7) if a < x < b],
        )[0]
        for a, b in ((0, 2), (2, 4), (4, 7))
    )
    result = model.evaluate(2, 2, 7, rule=rule)
    assert result.failure_probability == close(failures)
    assert_agrees(model.simulate(2, 2, 7, seed=1), result)


def test_arrays_broadcast():
    counts, ages = np.array([[0], [2], [5]]), np.array([6.0, 10.25, INF])
    batch = BEARING.evaluate(counts, 0.85, ages)
    assert batch.cost_rate.shape == batch.interval.shape == (3, 3)
    for (i, j), cost in np.ndenumerate(batch.cost_rate):
        assert cost == BEARING.evaluate(int(counts[i, 0]), 0.85, ages[j]).cost_rate


def test_an_unmet_tolerance_is_never_silent():
    with pytest.warns(fm.AccuracyWarning, match="rtol=1e-17") as caught:
        result = BEARING.evaluate(5, 0.85, 10.25, rtol=1e-17)
    assert caught[0].filename == __file__
    assert not result.converged
    assert result.cost_rate == close(0.223806716087448, 1e-13)


def test_models_and_results_are_values():
    best = BEARING.optimize(6)
    for value in BEARING, best:
        copy = pickle.loads(pickle.dumps(value))
        assert copy == value
        assert hash(copy) == hash(value)
        with pytest.raises(dataclasses.FrozenInstanceError):
            value.failure_cost = 3
    assert (
        json.loads(json.dumps(best.as_dict(), allow_nan=False))["baselines"]["run_to_failure"][
            "age"
        ]
        == "inf"
    )


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: replace(BEARING, failure_cost=math.nan), "failure_cost.*nan"),
        (lambda: replace(BEARING, preventive_cost=0), "preventive_cost"),
        (lambda: replace(BEARING, inspection_cost=-1), "inspection_cost.*-1"),
        (lambda: replace(BEARING, false_negative=1.2), "false_negative"),
        (lambda: replace(BEARING, delay="0.5"), "delay must be a distribution"),
        (lambda: BEARING.evaluate(2.5, 1, 10), "inspections.*whole.*2.5"),
        (lambda: BEARING.evaluate(-1, 1, 10), "inspections"),
        (lambda: BEARING.evaluate(True, 1, 10), "inspections"),
        (lambda: BEARING.evaluate(5, 0, 10), "interval"),
        (lambda: BEARING.evaluate(5, age=10), "interval is needed"),
        (lambda: BEARING.evaluate(5, 3, 10), "5 x 3 lies beyond age = 10"),
        (lambda: BEARING.evaluate(5, 1, [10, math.nan]), r"age\[1\]"),
        (lambda: BEARING.evaluate(0, 1, 0), "age"),
        (lambda: BEARING.evaluate([1, 2], [1, 2, 3], 10), "broadcast"),
        (lambda: BEARING.evaluate(5, 1, 10, rule="romberg"), "rule"),
        (lambda: BEARING.evaluate(5, 1, 10, rtol=0.0), "rtol"),
        (lambda: BEARING.evaluate_schedule([1, 3, 2], 10), r"times\[2\]"),
        (lambda: BEARING.evaluate_schedule([1, 11], 10), "beyond age"),
        (lambda: BEARING.simulate(5, 1, 10, cycles=0), "cycles"),
        (lambda: BEARING.simulate(5, 1, 10, seed=-1), "seed"),
        (lambda: BEARING.optimize(max_inspections=2.5), "max_inspections"),
        (lambda: BEARING.optimize(min_reliability=(5, 1.5)), "min_reliability"),
        (lambda: BEARING.optimize(objective="availability"), "downtime"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(fm.InputError, match=named):
        call()
