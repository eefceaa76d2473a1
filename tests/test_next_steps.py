"""What is due next. The chances are checked against parts that are drawn and followed here."""

import math

import numpy as np
import pytest
from cases import close, weibull

import fastmaint as fm

DRAWS = 400_000


def assert_like_the_share(chance, failed, running):
    share = failed[running].mean()
    assert abs(chance - share) < 4.5 * math.sqrt(share * (1 - share) / running.sum()) + 1e-5


def test_an_age_limit():
    model = fm.AgeReplacement(weibull([40, 40, 30, 40], 2.5), 1, 5)
    step = model.next_step([20, 20, math.inf, 20], current_age=[15, 26, 3, 20])
    assert step.action.tolist() == ["replace", "replace", "run to failure", "replace"]
    assert step.due_in.tolist() == [5, -6, math.inf, 0]
    first = 1 - math.exp((15 / 40) ** 2.5 - 0.5**2.5)
    assert step.failure_probability == close([first, 0, 1, 0])
    assert all(words in str(step) for words in ("in 5 time units", "6 time units ago", "never"))


def test_an_age_that_no_part_reaches_has_no_chance():
    model = fm.AgeReplacement(fm.Uniform(low=0, high=10), 1, 5)
    assert math.isnan(model.next_step(20, current_age=12).failure_probability)


def test_a_cyclic_rate():
    rate = fm.CyclicIntensity([-1.0, 0.1], 0.5, 2.0, 0.0)
    ages = np.linspace(1, 3, 200_001)
    rise = rate.rate(ages).mean() * 2
    step = fm.PeriodicReplacement(rate, 5, 1).next_step(3, current_age=1)
    assert step.failure_probability == close(1 - math.exp(-rise), 1e-5)


@pytest.mark.parametrize("miss", [0, 0.4])
@pytest.mark.parametrize(
    ("age", "action", "due"),
    [(0, "inspect", 2), (4, "inspect", 6), (5.5, "inspect", 6), (7, "replace", 9)],
)
def test_the_hybrid_policy(miss, age, action, due):
    rng = np.random.default_rng(1)
    defect = 8 * rng.weibull(2, DRAWS)
    failure = defect + 2 * rng.weibull(1.5, DRAWS)
    running = failure > age
    for time in 2, 4, 6:
        running &= ~((time <= age) & (defect < time) & (rng.random(DRAWS) > miss))
    model = fm.HybridInspection(weibull(8, 2), weibull(2, 1.5), 0.05, 1, 10, false_negative=miss)
    for step in (
        model.next_step(3, 2, 9, current_age=age),
        model.next_step(times=[2, 4, 6], age=9, current_age=age),
    ):
        assert (step.action, step.due_in) == (action, due - age)
        assert_like_the_share(step.failure_probability, failure < due, running)


def test_thousands_of_inspections_and_the_ends_of_the_hybrid_policy():
    model = fm.HybridInspection(fm.Exponential(scale=1000), fm.Exponential(scale=1), 0.01, 1, 10)
    step = model.next_step(math.inf, 0.1, current_age=0.1 * 30_001)
    assert (step.action, step.due_in) == ("inspect", close(0.1))
    # Both stages forget their age, so the part is as new after a clean inspection.
    assert step.failure_probability == close(
        1 - (math.exp(-1e-4) - 1e-3 * math.exp(-0.1)) / 0.999, 1e-4
    )
    assert model.next_step(2, 1, current_age=5).action == "run to failure"
    assert model.next_step(2, 1, 4, current_age=[9, 4]).due_in.tolist() == [-5, 0]


@pytest.mark.parametrize(
    ("age", "action", "due"), [(10, "inspect", 40), (50, "inspect", 80), (80, "replace", 120)]
)
def test_three_stages(age, action, due):
    rng = np.random.default_rng(2)
    minor, severe, failure = np.cumsum(
        [scale * rng.weibull(shape, DRAWS) for scale, shape in [(60, 1.2), (30, 1.8), (15, 3)]], 0
    )
    running = failure > age
    for time in 40, 80:
        is_seen = (severe < time) | ((minor < time) & (rng.random(DRAWS) < 0.6))
        running &= ~((time <= age) & is_seen)
    stages = weibull(60, 1.2), weibull(30, 1.8), weibull(15, 3)
    step = fm.ThreeStageInspection(*stages, 0.6, 1, 3, 10, 50).next_step(
        40, 3, current_age=[130, age, 1]
    )
    assert (step.action[1], step.due_in[:2].tolist()) == (action, [-10, due - age])
    assert_like_the_share(step.failure_probability[1], failure < due, running)


def test_a_hidden_failure_counts_from_the_last_inspection():
    model = fm.SequentialInspection(weibull(100, 2), 10, 1)
    step = model.next_step([60, 90], current_age=[10, 60, 155])
    assert step.due_in.tolist() == [50, 30, 25]
    assert step.failure_probability == close(-np.expm1([-0.36, 0.36 - 0.81, 1.5**2 - 1.8**2]))


def test_imperfect_maintenance():
    model = fm.ImperfectMaintenance(weibull(1, 2), 1.1, 0.3, 1, 8, 2)
    step = model.next_step([1.0, 0.8], current_age=[0.5, 1.5, 2])
    assert step.action.tolist() == ["maintain", "replace", "replace"]
    assert step.failure_probability == close(-np.expm1([-0.75, -1.1 * (1.1**2 - 0.8**2), 0]))
    endless = fm.ImperfectMaintenance(weibull(1, 2), 1, 0.5, 1, 8, 2)
    step = endless.next_step([1], replace=False, current_age=2.5)  # 1, 0.5, 1.5, 0.75, then 1.25
    assert (step.action, step.due_in) == ("maintain", 0.5)
    assert step.failure_probability == close(-math.expm1(1.25**2 - 1.75**2))
