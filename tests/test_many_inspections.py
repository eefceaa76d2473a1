"""Evaluation with hundreds to millions of inspections."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, RULES, assert_agrees, close, lines, plant_model, weibull
from scipy import integrate, stats

import fastmaint as fm

INF = math.inf
EVERYTHING = {
    "false_positive": 0.002,
    "false_negative": 0.3,
    "sudden_share": 0.1,
    "defective_cost": 2,
    "inspection_downtime": 0.001,
    "preventive_downtime": 0.1,
    "failure_downtime": 1,
    "discount_rate": 0.05,
}
MEASURES = ("cost_rate", "cycle_length", "failure_probability", "expected_inspections")


@pytest.mark.parametrize("rule", RULES)
def test_a_plants_policies(rule, level):
    for case in lines("plant_hybrid.jsonl"):
        result = plant_model(case).evaluate(**case["found"], rule=rule)
        assert abs(result.cost_rate - case["cost_rate"]) <= result.error + 3e-12 * case["cost_rate"]


@pytest.mark.parametrize("extension", [{}, EVERYTHING], ids=["plain", "extended"])
@pytest.mark.parametrize("count", [13, 60, 240])
@pytest.mark.parametrize(
    ("defect", "delay"),
    [
        (weibull(10, 0.5), weibull(0.3, 0.6)),
        (weibull(16, 25), weibull(0.05, 30)),
        (fm.Mixture([weibull(3, 300), weibull(18, 2)], [0.3, 0.7]), fm.Gamma(scale=0.1, shape=3)),
        (fm.LogNormal(mu=1, sigma=1.5), fm.LogNormal(mu=1, sigma=0.9)),
        (stats.triang(0.3, scale=20), stats.uniform(0.01, 0.05)),
    ],
    ids=["singular", "sharp", "a peak within", "heavy", "kinks"],
)
def test_folded_sums_match_the_windows_one_by_one(defect, delay, count, extension):
    model = replace(BEARING, defect=defect, delay=delay, **extension)
    interval = 14 / count
    slow = not isinstance(defect, fm.Law)
    for age in [14.1] if slow else [14, 14 + interval / 3, 19]:
        folded = model.evaluate(count, interval, age)
        stepped = model.evaluate_schedule(interval * np.arange(1, count + 1), age)
        assert abs(folded.cost_rate - stepped.cost_rate) <= folded.error + stepped.error
        for name in MEASURES:
            assert getattr(folded, name) == close(getattr(stepped, name), 2e-9), name


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("count", [50, 20_000, 1_000_000])
def test_missed_defects_and_discounting_against_a_markov_chain(count, rule):
    # With exponential laws every period is alike, so a cycle is a power of one matrix.
    arrive, fail, rate, missed, interval = 1 / 9e4, 1 / 3, 2e-6, 0.3, 1e5 / count
    sound, defective = (math.exp(-(speed + rate) * interval) for speed in (arrive, fail))
    turned = arrive * (sound - defective) / (fail - arrive)
    sound_time, carried_time = (1 - sound) / (arrive + rate), (1 - defective) / (fail + rate)
    turned_time = arrive * (sound_time - carried_time) / (fail - arrive)
    period = np.array(  # from: sound, defective; to: those, cost, time
        [
            [
                sound,
                missed * turned,
                9e4 * fail * turned_time + 2 * (sound + turned) + 5e3 * (1 - missed) * turned,
                sound_time + turned_time,
            ],
            [
                0,
                missed * defective,
                9e4 * fail * carried_time + (2 + 5e3 * (1 - missed)) * defective,
                carried_time,
            ],
            [0, 0, 1, 0],
            [0, 0, 0, 1],
        ]
    )
    *running, cost, time = np.linalg.matrix_power(period, count)[0]
    laws = fm.Exponential(scale=1 / arrive), fm.Exponential(scale=1 / fail)
    model = fm.HybridInspection(*laws, 2, 5e3, 9e4, false_negative=missed, discount_rate=rate)
    result = model.evaluate(count, interval, 1e5, rule=rule)
    assert result.cost_rate == close((cost + 5e3 * sum(running)) / time)


def test_a_remote_chance_of_failure_keeps_its_digits():
    # Hardly any delay is shorter than the interval, and arrivals are even over it.
    model = fm.HybridInspection(weibull(1e4, 3), weibull(10, 20), 1, 100, 1e4)
    assert model.evaluate(INF, 1, INF).failure_probability == close(1e-20 / 21)
    model = replace(model, defect=fm.Gamma(scale=3, shape=3), delay=weibull(1.5, 34))
    expected = model.evaluate_schedule(np.arange(1.0, 201)).failure_probability
    assert model.evaluate(200, 1, INF).failure_probability == close(expected, 2e-9)


@pytest.mark.parametrize("shape", [0.1, 0.7, 3, 40])
def test_a_discounted_delay_against_quadrature(shape, level):
    delay, rate = weibull(2, shape), 0.3
    model = fm.HybridInspection(fm.Exponential(scale=1), delay, 0, 1, 7, discount_rate=rate)

    def failure_within(time):
        end = (time / 2) ** shape  # in the cumulative hazard, where the density is smooth
        return integrate.quad(
            lambda z: math.exp(-z - rate * 2 * z ** (1 / shape)), 0, min(end, 50), epsabs=1e-14
        )[0]

    def arrival(outcome):
        return integrate.quad(
            lambda x: math.exp(-(1 + rate) * x) * outcome(3 - x), 0, 3, epsabs=1e-13, points=[1]
        )[0]

    failed = arrival(failure_within)
    replaced = math.exp(-3 * (1 + rate)) + arrival(lambda y: math.exp(-rate * y) * delay.sf(y))
    expected = rate * (7 * failed + replaced) / (1 - failed - replaced)
    assert model.evaluate(age=3).cost_rate == close(expected, 1e-8)


def test_failures_that_come_after_nearly_every_part_is_condemned():
    # False alarms leave e^-50 of the parts by the time that defects begin.
    defect = fm.LogNormal(mu=0, sigma=0.06)
    model = fm.HybridInspection(
        defect, fm.Exponential(scale=0.01), 0.02, 1, 100, false_positive=0.02
    )
    expected = model.evaluate_schedule(4e-4 * np.arange(1, 5001)).failure_probability
    assert model.evaluate(INF, 4e-4, INF).failure_probability == close(expected, 2e-9)


def test_thousands_of_inspections_agree_with_simulation():
    model = replace(BEARING, delay=weibull(0.01, 2), inspection_cost=1e-4, **EVERYTHING)
    model = replace(model, false_positive=1e-4, inspection_downtime=1e-4)
    for policy in (3000, 0.004, 12.5), (INF, 0.004, INF):
        assert_agrees(model.simulate(*policy, cycles=400_000, seed=1), model.evaluate(*policy))


def test_a_plants_three_stage_policies():
    for case in lines("plant_three_stage.jsonl"):
        for options in {}, {"rule": "simpson", "rtol": 1e-6}:
            result = plant_model(case).evaluate(**case["found"], **options)
            gap = abs(result.cost_rate - case["cost_rate"])
            assert gap <= result.error + 1e-11 * case["cost_rate"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("periods", [300, 30_000, 1_000_000, INF])
def test_a_minor_stage_of_thousands_of_periods(periods, rule):
    # Gamma stages of one scale add up, and unseen minor defects leave the hybrid policy.
    normal, minor, both = (fm.Gamma(scale=1, shape=shape) for shape in (2.5, 1.7, 4.2))
    interval = 6 / min(periods, 1e6)
    severe, costs = weibull(2 * interval, 2), {"preventive_cost": 1, "failure_cost": 9}
    staged = fm.ThreeStageInspection(
        normal, minor, severe, 0, inspection_cost=interval / 10, repair_cost=1, **costs
    )
    hybrid = fm.HybridInspection(both, severe, interval / 10, **costs)
    expected = hybrid.evaluate(periods - 1, interval, periods * interval, rtol=1e-11)
    rtol = 1e-9 if rule == "gauss" else 1e-6
    result = staged.evaluate(interval, periods, rule=rule, rtol=rtol)
    assert abs(result.cost_rate - expected.cost_rate) <= result.error + expected.error
    assert result.failure_probability == close(expected.failure_probability, rtol)


@pytest.mark.parametrize("response", ["halve", "repair"])
def test_rarely_seen_minor_defects_agree_with_simulation(response):
    stages = (
        fm.Mixture([weibull(3, 40), weibull(9, 2)], [0.3, 0.7]),
        weibull(4, 3),
        weibull(0.003, 2),
    )
    model = fm.ThreeStageInspection(
        *stages, 0.001, 1e-4, 0.1, 0.2, 2, minor_response=response, minor_repair_downtime=0.05
    )
    result = model.evaluate(0.002, 5000)
    assert_agrees(model.simulate(0.002, 5000, cycles=400_000, seed=1), result)
    assert sum(result.endings.values()) == close(1)
