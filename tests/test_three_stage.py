import math
from dataclasses import replace

import naive
import numpy as np
import pytest
from cases import RULES, YANG, assert_agrees, close, law, lines, weibull
from scipy import stats

import fastmaint as fm

COSTS = {"inspection_cost": 20, "preventive_cost": 900, "repair_cost": 1200, "failure_cost": 20_000}
RESPONSES = [
    replace(YANG, **COSTS, minor_response=name, minor_repair_downtime=5, minor_repair_cost=500)
    for name in ("halve", "continue", "repair")
]


@pytest.mark.parametrize("rule", RULES)
def test_the_papers_example(rule, level):
    result = YANG.evaluate(interval=38, periods=2, rule=rule)
    assert result.availability == close(0.9272835434430545)
    assert result.cycle_length == close(72.0633738211188)
    assert result.failure_probability == close(0.0110845210658826)
    assert YANG.evaluate(12, 10, rule=rule).availability == pytest.approx(0.84571911, abs=1e-8)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("rtol", [1e-4, 1e-9])
def test_hard_cases(rule, rtol):
    for case in lines("three_stage_values.jsonl"):
        model = fm.ThreeStageInspection(
            *map(law, case["stages"]), case["detection_probability"], *case["downtimes"]
        )
        result = model.evaluate(case["interval"], case["periods"], rtol=rtol, rule=rule)
        for name in "availability", "cycle_length", "failure_probability":
            assert getattr(result, name) == close(case[name], rtol), case
        assert abs(result.availability - case["availability"]) <= result.error + 1e-13
        assert sum(result.endings.values()) == close(1, rtol)


def test_the_papers_scenarios_one_by_one():
    result = YANG.evaluate(30, 3)
    expected = naive.three_stage(
        naive.YANG, naive.time_alive(1 / 0.0189, 2.98), 0.6, (1, 3, 10, 50), 30, 3
    )
    assert (result.availability, result.cycle_length, result.failure_probability) == close(
        expected, 1e-6
    )


def stepped_endings(model, interval, periods, count):
    """Walk simulated parts from visit to visit, and count how their cycles end."""
    rng, endings = np.random.default_rng(1), {}
    stages = np.cumsum(
        [stage.sample(count, seed=rng) for stage in (model.normal, model.minor, model.severe)],
        axis=0,
    )
    for minor, severe, failure in stages.T:
        now, seen, ending = 0.0, False, None
        while ending is None:
            now += interval / 2 if seen and model.minor_response == "halve" else interval
            suffix = "_seen" if seen else "_unseen"
            if failure < now:
                ending = "failure" + suffix
            elif now >= periods * interval:
                ending = "age" + suffix
            elif severe < now:
                ending = "repair" + suffix
            elif minor < now and rng.random() < model.detection_probability:
                seen, ending = True, "minor_repair" if model.minor_response == "repair" else None
        endings[ending] = endings.get(ending, 0) + 1 / count
    return endings


@pytest.mark.parametrize("model", RESPONSES, ids=lambda model: model.minor_response)
def test_each_response_agrees_with_simulation(model):
    for policy in (40, 4), (25, math.inf), (math.inf, 1):
        assert_agrees(model.simulate(*policy, cycles=400_000, seed=1), model.evaluate(*policy))
    counted = stepped_endings(model, 40, 4, 20_000)
    for name, chance in model.evaluate(40, 4).endings.items():
        assert counted.get(name, 0) == pytest.approx(chance, abs=4.5 * math.sqrt(chance / 20_000))


def test_sharp_stages_in_a_long_interval_are_not_missed():
    sharp = [fm.LogNormal(mu=math.log(median), sigma=0.003) for median in (57, 31, 9)]
    model = replace(YANG, normal=sharp[0], minor=sharp[1], severe=sharp[2])
    for interval in 48.4, 97, 28.5:
        assert_agrees(model.simulate(interval, 5, seed=1), model.evaluate(interval, 5))


def test_a_remote_chance_of_failure_keeps_its_digits():
    stages = (
        fm.LogNormal(mu=1.82, sigma=0.29),
        fm.LogNormal(mu=1.82, sigma=0.096),
        weibull(1.26, 7.6),
    )
    model = fm.ThreeStageInspection(*stages, 0.3, 0.01, 0.1, 0.3, 1.4)
    chances = [model.evaluate(0.69, 3, rule=rule).failure_probability for rule in RULES]
    assert chances[0] == close(chances[1], 2e-9)
    assert 0 < chances[0] < 1e-70


def test_scipy_laws_and_arrays():
    model = replace(YANG, minor=stats.weibull_min(1.78, scale=1 / 0.018))
    batch = model.evaluate([[38], [12]], [2, 10])
    assert (batch.availability[0, 0], batch.availability[1, 1]) == pytest.approx(
        (0.92728354, 0.84571911), abs=1e-8
    )


def test_not_inspecting_wins_on_the_papers_example():
    best = YANG.optimize()
    assert (best.periods, best.at_edge) == (1, False)
    assert best.interval == pytest.approx(58.1597, abs=1e-4)
    assert best.availability == pytest.approx(0.93975003, abs=1e-8)
    papers = YANG.optimize(min_periods=2)
    assert (papers.periods, papers.candidates[0].periods) == (2, 2)
    assert papers.interval == pytest.approx(38.7822, abs=1e-4)
    assert papers.availability == pytest.approx(0.92731506, abs=1e-8)
    assert papers.baselines["age_only"].availability == close(best.availability)
    life = sum(stage.mean() for stage in (YANG.normal, YANG.minor, YANG.severe))
    assert papers.baselines["run_to_failure"].availability == close(life / (life + 50))


@pytest.mark.parametrize("floor", [None, 0.9])
@pytest.mark.parametrize("model", RESPONSES, ids=lambda model: model.minor_response)
def test_the_cheapest_policy_beats_a_grid(model, floor):
    best = model.optimize(max_periods=8, min_availability=floor)
    grid = model.evaluate(np.geomspace(8, 90, 50)[:, None], np.arange(1, 9), rtol=1e-6)
    assert best.availability >= (floor or 0)
    assert best.cost_rate <= grid.cost_rate[grid.availability >= (floor or 0)].min()


def test_costs_alone_and_no_age_limit():
    stages = fm.Exponential(scale=100), fm.Exponential(scale=40), weibull(40, 2)
    model = fm.ThreeStageInspection(*stages, 0.6, **COSTS)
    best = model.optimize()
    assert (best.periods, best.availability) == (math.inf, 1)
    assert (
        best.cost_rate
        <= model.evaluate(np.linspace(6, 30, 20)[:, None], [5, 40, 200], rtol=1e-6).cost_rate.min()
    )


def test_a_harmless_failure_means_running_to_it():
    assert replace(YANG, failure_downtime=2).optimize().interval == math.inf


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: replace(YANG, detection_probability=1.1), "detection_probability.*1.1"),
        (lambda: replace(YANG, repair_downtime=-1), "repair_downtime"),
        (lambda: replace(YANG, minor_response="repair"), "minor_repair_downtime"),
        (lambda: replace(YANG, minor_response="ignore"), "minor_response"),
        (lambda: replace(YANG, failure_cost=5), "inspection_cost"),
        (lambda: YANG.evaluate(38, 0), "periods"),
        (lambda: YANG.evaluate(38, 2.5), "periods.*2.5"),
        (lambda: YANG.evaluate(-38, 2), "interval"),
        (lambda: YANG.optimize(min_periods=3, max_periods=2), "max_periods"),
        (lambda: YANG.optimize(objective="cost_rate"), "preventive_cost"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(fm.InputError, match=named):
        call()
