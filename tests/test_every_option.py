"""Every model whose life is a repeating cycle has every option, and gets the figures right."""

import inspect
import math
import re
from dataclasses import replace

import pytest
from cases import DATA, RULES, close, weibull
from hypothesis import given
from hypothesis import strategies as st
from renewal_models import CASES, DELAY, EXACT, LIFE, SIZES, without_limit

import fastmaint as fm
from fastmaint import models
from fastmaint._core.description import FLOORS
from fastmaint.cli.main import main

SEAL = fm.AgeReplacement(weibull(1000, 2.5), 1, 5, preventive_downtime=8, failure_downtime=60)
STAGES = fm.ThreeStageInspection(
    weibull(60, 2),
    fm.Gamma(scale=2, shape=2),
    fm.Gamma(scale=2, shape=3),
    1,
    minor_response="repair",
    inspection_cost=0.05,
    preventive_cost=1,
    repair_cost=1,
    minor_repair_cost=1,
    failure_cost=10,
    discount_rate=0.02,
)


def assert_agrees(run, figures, other_errors=None):
    for name, estimate in run.estimates.items():
        noise = math.hypot(run.standard_errors[name], (other_errors or {}).get(name, 0))
        assert abs(estimate - getattr(figures, name)) <= 5 * noise + 1e-9, name


@pytest.mark.parametrize(
    ("options", "age", "figure", "value"),
    [
        ({}, 496.5627, "cost_rate", 0.003346892585),
        ({"objective": "availability"}, 404.528, "availability", 0.9676348611),
        ({"min_mtbof": 8000}, 251.131417, "cost_rate", 0.004349835966),
        ({"min_reliability": (80, math.exp(-0.01))}, 251.131417, "cost_rate", 0.004349835966),
    ],
)
def test_reference_optima_of_age_replacement(options, age, figure, value):
    best = SEAL.optimize(**options)
    assert (best.age, getattr(best, figure)) == (close(age, 2e-6), close(value, 1e-9))


@pytest.mark.parametrize("rule", RULES)
def test_reference_values(rule):
    block = fm.BlockReplacement(fm.Gamma(scale=10, shape=2), 1, 20, discount_rate=0.05)
    assert block.evaluate(8, rule=rule).cost_rate == close(0.5771142911, 1e-9)
    assert STAGES.evaluate(8, 6, rule=rule).cost_rate == close(0.02939299182, 1e-9)
    valve = fm.FailureFinding(weibull(10, 2.5), 100, 500, 3000, discount_rate=0.07)
    assert valve.evaluate(1, rule=rule).cost_rate == close(260.3425769, 1e-9)
    stops = fm.OpportunisticInspection(
        weibull(4, 2), fm.Exponential(scale=1), 0.03, 1, 8, 0.5, 2, false_negative=0.3
    )
    assert stops.evaluate(4, 0.5, 2.2, 3.5, rule=rule).cost_rate == pytest.approx(0.6433, abs=4e-4)


@pytest.mark.parametrize("name", EXACT)
@given(data=st.data())
def test_the_simulator_agrees_under_any_options(name, data):
    case = CASES[name]
    chosen = data.draw(st.sets(st.sampled_from(case.options)), label="options")
    model = case.with_options(chosen, data.draw(st.floats(0.3, 2.5), label="factor"))
    policy = data.draw(st.sampled_from([case.policy, without_limit(case) or case.policy]))
    run = model.simulate(**policy, cycles=10_000, seed=data.draw(st.integers(0, 999), label="seed"))
    assert_agrees(run, model.evaluate(**policy))


@pytest.mark.parametrize("name", EXACT)
def test_it_agrees_closely_under_all_options_at_once(name):
    model, policy = CASES[name].with_options(), CASES[name].policy
    assert_agrees(model.simulate(**policy, cycles=200_000, seed=1), model.evaluate(**policy))


@pytest.mark.parametrize("name", [name for name in EXACT if name != "series by calendar"])
def test_the_options_fade_into_the_plain_model(name):
    """They take other formulas, or other kernels. With all of them, the block form is simulated."""
    case = CASES[name]
    plain, nearly = (
        own.evaluate(**case.policy) for own in (case.plain, case.with_options(None, 1e-9))
    )
    assert (nearly.cost_rate, nearly.mtbof) == close((plain.cost_rate, plain.mtbof), 1e-7)


def test_three_stages_with_every_defect_repaired_are_a_hybrid_policy():
    terms = {
        name: SIZES[name] for name in ("false_positive", "skip_probability", "inspection_downtime")
    }
    stops = {"preventive_downtime": 0.3, "failure_downtime": 2}
    stages = replace(STAGES, **terms, **stops, repair_downtime=0.3, minor_repair_downtime=0.3)
    delay = fm.Gamma(scale=2, shape=5)
    hybrid = fm.HybridInspection(
        STAGES.normal, delay, 0.05, 1, 10, discount_rate=0.02, **terms, **stops
    )
    ours, theirs = stages.evaluate(8, 6), hybrid.evaluate(5, 8, 48)
    for name in "cost_rate", "availability", "mtbof", "expected_inspections":
        assert getattr(ours, name) == close(getattr(theirs, name), 1e-8)
    assert sum(ours.endings.values()) == close(1, 1e-9)


def test_an_outage_that_outlasts_the_discounting_still_counts_as_lost_time():
    model = fm.FailureFinding(LIFE, 0.1, 1, 6, false_negative=0.95, discount_rate=0.5)
    assert_agrees(model.simulate(2, seed=1), model.evaluate(2))


def test_no_postponement_is_a_hybrid_policy():
    model = CASES["postponed"].with_options()
    hybrid = fm.HybridInspection(
        **{name: getattr(model, name) for name in model.__dataclass_fields__}
    )
    assert model.evaluate(1.7, 0, 7).cost_rate == close(
        hybrid.evaluate(6, 1.7, 11.9).cost_rate, 1e-8
    )


def test_error_rates_that_differ_by_inspection():
    misses, alarms, times = [0.6, 0.1, 0.4], [0.0, 0.2, 0.05], [2, 4.5, 6]
    model = fm.HybridInspection(
        LIFE, DELAY, 0.05, 1, 8, false_negative=misses, false_positive=alarms
    )
    assert_agrees(model.simulate(times=times, age=9, seed=1), model.evaluate(times=times, age=9))
    # An inspection that is blind and free is none.
    blind = replace(
        model, inspection_cost=0, false_negative=[0.3, 1, 0.3], false_positive=[0.1, 0, 0.1]
    )
    fewer = replace(blind, false_negative=0.3, false_positive=0.1).evaluate(times=[2, 6], age=9)
    assert blind.evaluate(times=times, age=9).cost_rate == close(fewer.cost_rate, 1e-9)
    assert model.optimize_schedule().cost_rate <= model.optimize().cost_rate
    with pytest.raises(fm.InputError, match="inspections"):
        model.evaluate(4, 1, 9)


@pytest.mark.parametrize("timing", ["calendar", "age"])
def test_the_two_simulators_of_parts_in_series_agree(timing):
    case = CASES[f"series by {timing}"]
    compiled = case.plain.simulate(**case.policy, seed=1)
    by_events = case.with_options(["discount_rate"], 1e-9).simulate(**case.policy, seed=2)
    assert_agrees(by_events, compiled, compiled.standard_errors)


def test_one_part_in_series_has_the_figures_of_simpler_models():
    terms = {
        name: SIZES[name] for name in ("preventive_downtime", "failure_downtime", "discount_rate")
    }
    series = fm.BlockInspection(LIFE, 1e-9, 0.05, 1, 8, **terms)
    run, exact = (
        series.simulate(period=9, seed=1),
        fm.BlockReplacement(LIFE, 1, 8, **terms).evaluate(9),
    )
    for name in "cost_rate", "availability", "mtbof":
        assert abs(getattr(run, name) - getattr(exact, name)) < 4 * run.standard_errors[name]
    # Discounting hides the end of so long a period.
    series = CASES["series by age"].with_options(factor=2)
    series = replace(series, parts=1, inspection_setup_cost=0, replacement_setup_cost=0)
    hybrid = replace(CASES["hybrid"].with_options(factor=2), defective_cost=0).evaluate(4, 1.7)
    run = series.simulate(4, 1.7, period=120, cycles=20_000, seed=1)
    assert abs(run.cost_rate - hybrid.cost_rate) < 4 * run.error


def test_parts_in_series_share_their_skipped_visits():
    model = fm.BlockInspection(
        weibull(1e6, 3), 1, 0, 1, 8, parts=5, inspection_setup_cost=1, skip_probability=0.5
    )
    assert model.evaluate(4, 1, period=5).cost_rate == close((5 + 4 * 0.5) / 5, 0.005)


@pytest.mark.parametrize("name", CASES)
def test_no_foreign_error_escapes_the_inherited_verbs(name):
    model, policy = CASES[name].plain, CASES[name].policy
    calls = {
        "evaluate": policy,
        "simulate": policy | {"cycles": 50},
        "next_step": policy | {"current_age": 1},
        "forecast": policy | {"horizon": 1, "rtol": 0.5},
        "optimize": policy,
        "plan": {"current_age": 1, "budget": [9]},
    }
    for verb, arguments in calls.items():
        for parameter in inspect.signature(getattr(model, verb)).parameters:
            for wrong in -1, "x", [[1], [1, 2]], math.nan, object():
                if (parameter, wrong) != ("workers", -1):
                    with pytest.raises(fm.InputError):
                        getattr(model, verb)(**arguments | {parameter: wrong})


def test_a_column_that_a_release_only_copied_is_declared():
    released = (DATA / "format_1" / "second_release" / "interface.txt").read_text()
    for description in models.descriptions().values():
        name = description.model().__name__
        known = " ".join(re.findall(rf"^{name}(?:\.optimize)?\(.*", released, re.M))
        if not known:  # no release had this model
            continue
        now = {
            *description.model().__dataclass_fields__,
            *FLOORS.keys() & description.search_options,
        }
        new = {own for own in now if not re.search(rf"\b{own}\b", known)}
        assert new - {"objective", "min_reliability"} <= {*description.opt_in}, name


def test_such_a_column_is_copied_with_a_warning_until_it_is_asked_for(tmp_path, capsys):
    study, assets, plan = (tmp_path / name for name in ("study.toml", "assets.csv", "plan.csv"))
    study.write_text(
        'model = "age-replacement"\nlifetime = { law = "weibull", scale = 1000, shape = 2.5 }\n'
        "preventive_cost = 1\nfailure_cost = 5\npreventive_downtime = 8\n"
    )
    words = ["fleet", str(assets), "--study", str(study), "-o", str(plan)]
    assets.write_text("asset,failure_cost,failure_downtime\na,5,long\n")
    assert main(words) == 0
    assert "only copied, as the study has no failure_downtime" in capsys.readouterr().err
    assets.write_text("asset,failure_cost,failure_downtime\na,5,60\n")
    assert main([*words, "--column", "failure_downtime=failure_downtime"]) == 0
    assert "496.56" in plan.read_text()
