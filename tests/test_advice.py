"""Round policies, their latitude, and the saving against today."""

import json
import math

import numpy as np
import pytest
from cases import BEARING, EXAMPLES, close, weibull
from scipy import integrate, optimize

import fastmaint as fm
from fastmaint.cli.main import main

MODEL = fm.AgeReplacement(weibull(1000, 2.5), 1, 5)


def cost(age):
    def alive(time):
        return math.exp(-((time / 1000) ** 2.5))

    return (5 - 4 * alive(age)) / integrate.quad(alive, 0, age)[0]


def test_the_range_the_rounding_and_the_saving():
    least = optimize.minimize_scalar(cost, (300, 500, 900)).fun
    ends = [
        optimize.brentq(lambda age: cost(age) / least - 1.01, *span)
        for span in [(9, 493), (493, 999)]
    ]
    advice = fm.advise(MODEL, today={"age": 900})
    assert advice.ranges["age"] == close(ends, 1e-3)
    assert (advice.rounded.age, advice.rounding_loss) == (500, close(cost(500) / least - 1, 1e-4))
    assert advice.saving == close(1 - least / cost(900), 1e-7)
    assert advice.describe("hour", "EUR").startswith(
        "Against today's policy, the best one saves 0.000"
    )


def test_the_bearing_goes_by_the_calendar():
    advice = fm.advise(BEARING, time_unit="year")
    assert advice.rounded.policy == {"inspections": 5, "interval": close(10 / 12), "age": 10}
    assert "every 10 months" in advice.describe("year")
    for name in "interval", "age":  # at an end, the best of the rest is 1% dearer
        for end in advice.ranges[name]:
            assert BEARING.optimize(**{name: end}).cost_rate == close(1.01 * 0.22378944, 1e-4)


def test_a_floor_holds_for_all_advice():
    advice = fm.advise(BEARING, time_unit="year", today={"age": 10}, min_mtbof=150)
    assert advice.rounded.mtbof >= 150 * (1 - 1e-9)
    assert "Today's policy misses the floor that the best one meets." in advice.notes


def test_what_is_left_out_is_said():
    advice = fm.advise(BEARING, today={"inspections": 3}, time_limit=0)
    assert (advice.rounded, dict(advice.ranges), advice.saving) == (None, {}, None)
    assert "could not be compared" in advice.notes[0]
    assert "longer than time_limit" in advice.notes[1]


def test_nothing_is_rounded_where_nothing_is_planned():
    advice = fm.advise(fm.AgeReplacement(fm.Exponential(scale=9), 1, 5))
    assert (advice.rounded, dict(advice.ranges)) == (None, {})


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_gets_whole_advice(path):
    study = fm.read_study(path)
    advice = study.advise()
    assert not advice.notes
    has_floor = any(name.startswith("min_") for name in study.optimize)
    assert (advice.rounding_loss or 0) <= (0.01 if has_floor else 0.0025)
    for name, (low, high) in advice.ranges.items():
        value = advice.optimum.policy[name]
        assert low <= (1 if np.ndim(value) else value) <= high


def test_the_command_leads_with_the_saving(tmp_path, capsys):
    study = tmp_path / "study.toml"
    study.write_text(
        'model = "age-replacement"\ncurrency = "EUR"\ntime_unit = "hour"\npreventive_cost = 1000\n'
        'failure_cost = 5000\nlifetime = { law = "weibull", scale = 1000, shape = 2.5 }\n'
        "[policy]\nage = 900\n"
    )
    assert main(["optimize", str(study)]) == 0
    saved = 1000 * (cost(900) - cost(493.047))
    assert capsys.readouterr().out.startswith(
        f"Against today's policy, the best one saves {saved:.4g} EUR per hour"
    )
    assert main(["optimize", str(study), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["age"], answer["advice"]["rounded"]["age"]) == (close(493.047, 1e-5), 500)
    assert main(["optimize", str(study), "--brief"]) == 0
    assert capsys.readouterr().out.startswith("Replace at age 493 hours")


def test_a_policy_on_a_floor_is_rounded_to_the_calendar_at_a_little_more_cost():
    study = fm.read_study(EXAMPLES / "relief_valve.toml")
    advice = fm.advise(study.model, time_unit="year", **study.optimize)
    assert advice.rounded.interval == close(16 / 12)
    assert advice.rounded.time_between_accidents >= 1000
    assert 0.0025 < advice.rounding_loss < 0.01


def test_sensitivity_says_when_the_kept_policy_misses_its_floor():
    """Downtime is free here, so the floor binds. Only earlier failures can break it."""
    model = fm.FailureFinding(weibull(25, 2), 300, 2500, 0)
    table = fm.sensitivity(model, min_availability=0.99)
    missed = {(r.parameter, r.factor) for r in table.responses if r.misses_floor}
    assert missed == {("lifetime.scale", 0.8), ("lifetime.shape", 0.8)}
    assert str(table).count("misses the floor") == 2
    assert not any(r.misses_floor for r in fm.sensitivity(MODEL).responses)
