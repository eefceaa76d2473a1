"""What a user gives has an effect, or a note says that it has none."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, DATA, STUDIES_OF_A_PART, YANG, assert_agrees, close, weibull
from scipy import integrate

import fastmaint as fm
from fastmaint._core.description import unused_input
from fastmaint.cli.main import main
from fastmaint.planning import parameters

ADVICE = DATA / "advice"
CONSTANT = fm.Exponential(scale=10)


def answer(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def cost_of_quarterly_rounds():
    """Sum the windows of cbm_today.toml, whose delay is uniform from 1 to 3 months."""

    def alive(age):
        return np.exp(-((age / 70) ** 1.5))

    def over_windows(outcome):
        def at(wait):
            ages = 3 * np.arange(1, 500) - wait
            return (1.5 / 70 * (ages / 70) ** 0.5 * alive(ages)).sum() * outcome(wait)

        return integrate.quad(at, 0, 3, points=[1], epsrel=1e-10)[0]

    failures = over_windows(lambda wait: max(wait - 1, 0) / 2)
    defective = over_windows(lambda wait: wait - max(wait - 1, 0) ** 2 / 4)
    inspections = alive(3 * np.arange(500)).sum() - failures
    return (15 * inspections + 1500 + 10500 * failures) / (70 * math.gamma(5 / 3) + defective)


def test_an_interval_alone_in_a_study_is_inspection_without_end(capsys):
    advice = answer(capsys, "optimize", ADVICE / "cbm_today.toml")["advice"]
    assert advice["today"]["cost_rate"] == close(cost_of_quarterly_rounds(), 1e-7)
    assert round(advice["saving"], 3) == 0.547


def test_so_it_is_in_a_flag(capsys):
    found = answer(capsys, "evaluate", ADVICE / "cbm_range.toml", "--interval", 3)
    assert (found["inspections"], found["interval"]) == ("inf", 3)


@pytest.mark.parametrize(
    ("age", "count"), [(10, 3), (9, 2), (0.3 * 30, 2), (2, 0), (math.inf,) * 2]
)
def test_inspections_go_on_until_the_age_limit_but_not_on_it(age, count):
    assert BEARING.evaluate(interval=3, age=age) == BEARING.evaluate(count, 3, age)
    assert BEARING.simulate(interval=3, age=age, cycles=50).inspections == count
    for method, more in ("forecast", {"horizon": 5}), ("next_step", {"current_age": 1}):
        ask = getattr(BEARING, method)
        assert ask(interval=3, age=age, **more) == ask(count, 3, age, **more)


def test_arrays_and_the_policies_without_inspections():
    assert BEARING.evaluate(interval=[0, 2, 4], age=9).inspections.tolist() == [0, 4, 2]
    assert BEARING.evaluate(0, 3, 10).cost_rate == BEARING.evaluate(age=10).cost_rate


def test_the_other_models_that_inspect():
    waiting = fm.OpportunisticInspection(weibull(4, 2), 1, 0.03, 1, 8, 0.5, 2)
    assert waiting.evaluate(interval=0.5, opportunity_age=2.2, age=3.5).inspections == 4
    assert waiting.evaluate(interval=0.5).inspections == math.inf
    block = fm.BlockInspection(weibull(4, 2), 1, 0.03, 1, 8)
    assert block.evaluate(interval=1, period=4) == block.evaluate(3, 1, period=4)
    with pytest.raises(fm.InputError, match="period must be finite"):
        replace(block, timing="age").evaluate(interval=1, period=math.inf)
    assert YANG.evaluate(38) == YANG.evaluate(38, math.inf)


def test_a_flag_for_the_interval_sets_a_policy_without_inspections_aside(tmp_path, capsys):
    study = tmp_path / "study.toml"
    study.write_text((ADVICE / "cbm.toml").read_text() + "[policy]\ninspections = 0\nage = 10\n")
    assert answer(capsys, "evaluate", study, "--interval", 3)["inspections"] == 3
    study.write_text(study.read_text() + "interval = 3\n")
    assert "interval has no effect" in answer(capsys, "evaluate", study)["notes"][0]


MODELS = [fm.read_study(path).model for path in STUDIES_OF_A_PART]
MODELS += [replace(YANG, minor_repair_downtime=5)]
MODELS += [fm.FailureFinding(CONSTANT, 1, 5, 99, common_cause=0.1)]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_every_parameter_changes_a_figure_or_is_named(model):
    policy = model.optimize().policy
    named = [sentence.split()[0] for sentence in unused_input(model, {})]
    if isinstance(model, fm.ThreeStageInspection):
        policy = {"interval": 20, "periods": 4}
    elif isinstance(model, fm.FailureFinding):
        policy = {"interval": 1}
    elif isinstance(model, fm.OpportunisticReplacement):
        policy = policy | {"age": 1.2 * policy["opportunity_age"]}
    figures = model.evaluate(**policy).as_dict() | {"error": None}
    for path, value in parameters.listed(model).items():
        if isinstance(value, float):
            try:
                other = parameters.changed(model, {path: 1.05 * value or 0.05})
            except fm.InputError:
                continue
            has_effect = other.evaluate(**policy).as_dict() | {"error": None} != figures
            assert has_effect or path in " ".join(unused_input(other, {})), path
            assert not (has_effect and path in named), path


def test_a_study_of_a_schedule_keeps_its_floor_in_other_commands(tmp_path, capsys):
    study = tmp_path / "study.toml"
    text = (ADVICE / "cbm_range.toml").read_text()
    study.write_text(text + "[optimize]\nschedule = true\nmin_mtbof = 5000\n")
    floored = fm.read_study(study).model.optimize(min_mtbof=5000)
    assert answer(capsys, "sensitivity", study)["optimum"]["cost_rate"] == close(floored.cost_rate)


@pytest.mark.parametrize(
    "model",
    [
        fm.BlockReplacement(weibull(10, 0.7), 1, 5),
        fm.BlockInspection(CONSTANT, 0.1, 5, 1, 1.1, parts=3, replacement_setup_cost=1),
        fm.PeriodicReplacement(CONSTANT, 5, 1),
        fm.PeriodicReplacement(weibull(10, 0.7), 5, 1, discount_rate=0.1),
        fm.FailureCountReplacement(CONSTANT, 5, 1),
        fm.ImperfectMaintenance(CONSTANT, 1.1, 0.3, 1, 5, 1),
    ],
    ids=lambda model: type(model).__name__,
)
def test_never_replacing_can_be_simulated(model):
    best = model.optimize()
    assert math.inf in np.hstack(list(best.policy.values()))
    assert_agrees(model.simulate(**best.policy, seed=1), best)


def test_the_command_says_that_never_replacing_is_best(capsys):
    assert main(["simulate", str(ADVICE / "never.toml"), "--seed", "1", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["cost_rate"] == close(5 / 10, 0.015)
    assert "to failure" in printed.err


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (fm.PeriodicReplacement(weibull(10, 0.7), 5, 1), "rate dies away"),
        (fm.FailureFinding(CONSTANT, 100, 100, 0.01), "stays failed for good"),
    ],
)
def test_an_optimum_with_nothing_to_simulate_says_why(model, reason):
    with pytest.raises(fm.InputError, match=reason):
        model.simulate(**model.optimize().policy)
