"""Round policies, their latitude, and the saving against today."""

import functools
import json
import math
import time

import numpy as np
import pytest
from cases import BEARING, DATA, EXAMPLES, STUDIES_OF_A_PART, YANG, close, weibull
from scipy import integrate, optimize

import fastmaint as fm
from fastmaint.cli.main import main
from fastmaint.report._captions import sensitivity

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
    assert advice.rounded.policy == {"inspections": 4, "interval": 1, "age": 10}
    assert "every year" in advice.describe("year")
    for name in "interval", "age":  # at an end, the best of the rest is 1% dearer
        for end in advice.ranges[name]:
            assert BEARING.optimize(**{name: end}).cost_rate == close(1.01 * 0.22378944, 1e-4)


def test_a_floor_holds_for_all_advice():
    advice = fm.advise(BEARING, time_unit="year", today={"age": 10}, min_mtbof=150)
    assert advice.rounded.mtbof >= 150 * (1 - 1e-9)
    assert "Today's policy misses the target that the best one meets." in advice.notes


def test_what_is_left_out_is_said():
    advice = fm.advise(BEARING, today={"inspections": 3}, time_limit=0)
    assert (advice.rounded, dict(advice.ranges), advice.saving) == (None, {}, None)
    assert "could not be compared" in advice.notes[0]
    assert all("longer than time_limit" in note for note in advice.notes[1:])
    assert "margin was not checked" in advice.notes[-1]


def test_nothing_is_rounded_where_nothing_is_planned():
    advice = fm.advise(fm.AgeReplacement(fm.Exponential(scale=9), 1, 5))
    assert (advice.rounded, dict(advice.ranges)) == (None, {})


@pytest.mark.parametrize("path", STUDIES_OF_A_PART, ids=lambda path: path.stem)
def test_every_example_gets_whole_advice(path):
    study = fm.read_study(path)
    advice = study.advise()
    assert not advice.notes
    assert (advice.rounding_loss or 0) <= 0.01
    assert advice.cliff is None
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
    assert str(table).count("misses the target") == 2
    assert not any(r.misses_floor for r in fm.sensitivity(MODEL).responses)


def test_a_floor_is_read_from_the_optimum_however_it_was_stated():
    stated = {"min_reliability": (1, math.exp(-1 / 300))}
    best = BEARING.optimize(**stated)
    assert dict(best.floors) == {"mtbof": close(300)}
    by_chance, by_time = (
        {
            (r.parameter, r.factor)
            for r in fm.sensitivity(BEARING, **own).responses
            if r.misses_floor
        }
        for own in (stated, {"min_mtbof": 300})
    )
    assert ("delay.scale", 0.8) in by_chance == by_time
    advice = fm.advise(BEARING, best, today={"age": 10}, time_unit="year")
    assert advice.optimum is best
    assert advice.rounded.mtbof >= 300 * (1 - 1e-9)
    assert advice.notes == ("Today's policy misses the target that the best one meets.",)


def test_the_simplest_form_leads_at_an_interval_that_plants_use():
    model = fm.HybridInspection(weibull(70, 1.5), fm.Exponential(scale=9), 55, 1500, 12000)
    advice = fm.advise(model, time_unit="month")
    assert 12 < advice.optimum.inspections < math.inf
    usual = [7 * 12 / 365.25 * weeks for weeks in (1, 2, 4)] + [1, 2, 3, 4, 6, 12]
    interval = min(usual, key=lambda own: model.evaluate(math.inf, own).cost_rate)
    assert advice.rounded.policy == {"inspections": math.inf, "interval": interval, "age": math.inf}
    assert advice.rounding_loss <= 0.01


def test_inspections_that_need_no_end_of_their_own_run_up_to_a_round_age_limit():
    advice = fm.read_study(EXAMPLES / "gearboxes.toml").advise()
    assert advice.rounded.policy == {"inspections": 23, "interval": 2, "age": 48}
    assert "Inspect every 2 months. Replace" in " ".join(advice.describe("month").split())


def test_an_age_limit_that_saves_next_to_nothing_is_dropped():
    model = fm.AgeReplacement(weibull(10, 1.5), 1, 2.2)
    advice = fm.advise(model)
    assert (advice.optimum.age < math.inf, advice.rounded.age) == (True, math.inf)
    assert advice.rounding_loss == close(
        2.2 / 10 / math.gamma(5 / 3) / advice.optimum.cost_rate - 1
    )


def test_rounding_goes_back_where_the_first_time_leaves_none_for_the_second():
    model = fm.HybridInspection(weibull(110, 5.5), 110 / 23, 0.085, 1, 7.2)
    advice = fm.advise(model, min_mtbof=4275.3, time_unit="month")
    assert advice.rounded.mtbof >= 4275.3
    assert (advice.rounded.interval, advice.rounded.age) == (54, 59.5)


@pytest.mark.slow
def test_a_list_with_an_empty_period_gets_advice():
    advice = fm.read_study(DATA / "advice" / "imperfect_advice.toml").advise()
    assert not advice.notes
    assert advice.rounding_loss <= 0.01


def test_a_saving_says_how_many_parts_it_is_for():
    study = fm.Study(MODEL, policy={"age": 900}, forecast={"horizon": 9, "current_age": [0] * 40})
    saved = cost(900) - cost(493.047)
    assert (
        study.advise()
        .summary("hour")
        .advice.startswith(
            "Against today's policy, the best one "
            f"saves {saved:.4g} per hour (18.6%) for one part, "
            f"and {40 * saved:.4g} per hour for all 40."
        )
    )


def test_a_range_has_no_hole_where_a_count_changes():
    model = fm.FailureFinding(fm.LogLogistic(scale=2170, shape=4.8), 0.88, 100, 0)
    advice = fm.advise(model, min_availability=0.998)
    low, high = advice.ranges["interval"]
    grid = model.evaluate(np.linspace(low, high, 200)[:, None], np.arange(1, 80))
    least = np.where(grid.availability >= 0.998 - 1e-9, grid.cost_rate, math.inf).min(axis=1)
    assert least.max() <= 1.01 * advice.optimum.cost_rate < 1.002 * least.max()
    assert high < 48.054


def test_nor_between_the_ripples_of_a_cyclic_rate():
    model = fm.PeriodicReplacement(fm.CyclicIntensity([-2, 0.028], 2.3, 2, 1), 4.9, 1)
    advice = fm.advise(model)
    costs = model.evaluate(np.linspace(*advice.ranges["period"], 2000)).cost_rate
    assert costs.max() == close(1.01 * advice.optimum.cost_rate, 5e-4)
    assert costs.max() <= 1.01 * advice.optimum.cost_rate


@pytest.mark.parametrize("given", [True, False], ids=["as an option", "on the optimum"])
def test_ranges_keep_to_the_step(given):
    model = fm.read_study(DATA / "advice" / "cbm_range.toml").model
    advice = fm.advise(model, model.optimize(step=3), **{"step": 3} if given else {})
    assert advice.ranges["interval"] == (3, 3)
    ages = np.arange(3, 300, 3)
    alike = ages[model.evaluate(interval=3, age=ages).cost_rate <= 1.01 * advice.optimum.cost_rate]
    assert advice.ranges["age"] == (alike.min(), alike.max())
    assert "on steps of 3 months" in advice.describe("month")


def test_a_policy_that_beats_the_optimum_takes_its_place():
    dearer = BEARING.optimize(inspections=9, interval=0.5, age=9)
    advice = fm.advise(BEARING, dearer, time_unit="year")
    assert advice.optimum.cost_rate == close(0.22378944, 1e-4)
    assert advice.rounding_loss == close(advice.rounded.cost_rate / advice.optimum.cost_rate - 1)
    assert "The search had missed this policy" in advice.notes[0]


def test_no_trial_breaks_a_bound_of_the_search():
    advice = fm.advise(YANG, min_periods=2)
    assert advice.optimum.policy == YANG.optimize(min_periods=2).policy
    assert advice.rounded.periods >= 2


def test_the_time_limit_stops_a_search_that_is_under_way(monkeypatch):
    """The clock jumps past the limit as the search with a step begins, which takes a minute."""
    model = fm.read_study(DATA / "advice" / "imperfect_slow.toml").model
    best, optimize, clock, ended = model.optimize(30), type(model).optimize, time.monotonic, []

    @functools.wraps(optimize)
    def late_search(self, *arguments, **options):
        monkeypatch.setattr(time, "monotonic", lambda: clock() + 1000)
        ended.append(optimize(self, *arguments, **options))

    monkeypatch.setattr(type(model), "optimize", late_search)
    advice = fm.advise(model, best, time_limit=500, max_periods=30)
    assert not ended
    assert "no policy in round numbers: it would take longer than time_limit" in advice.notes[0]
    assert optimize(model, 2).converged  # the deadline is gone


def test_a_loss_without_bound_is_put_into_words():
    table = fm.sensitivity(fm.PeriodicReplacement(fm.Uniform(low=5, high=10), 50, 1))
    assert math.inf in [response.loss for response in table.responses]
    assert "inf%" not in str(table) + sensitivity(table)
    assert "without any bound" in sensitivity(table)


def test_a_policy_today_whose_failures_overflow_gets_a_note():
    model = fm.ImperfectMaintenance(fm.Uniform(low=9, high=11), 1, 0.3, 1, 4, 1)
    advice = fm.advise(model, today={"intervals": [12]}, max_periods=3)
    assert "could not be compared: the expected failures overflow" in advice.notes[0]
