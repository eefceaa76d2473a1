import json
import subprocess
import sys
import threading

import numpy as np
import pytest
from cases import EXAMPLES, close
from rich.progress import Progress

import fastmaint as fm
from fastmaint.cli import progress
from fastmaint.cli.main import main

BEARING = EXAMPLES / "bearing.toml"
STUDIES = sorted(EXAMPLES.glob("*.toml"))


def refuse_constant(name):
    raise AssertionError(f"{name} is not valid JSON")


@pytest.fixture
def answer(capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=refuse_constant)

    return run


def test_the_main_job_from_a_new_process():
    run = subprocess.run(
        [sys.executable, "-m", "fastmaint", "optimize", BEARING],
        capture_output=True,
        text=True,
        check=True,
    )
    assert run.stdout.startswith("Inspect 5 times, every 0.8518 years")
    assert run.stderr == ""


def test_flags_and_the_policy_table(answer):
    assert answer("optimize", BEARING)["cost_rate"] == pytest.approx(0.22378944, abs=1e-8)
    assert answer("optimize", BEARING, "--min-mtbof", 150)["inspections"] == 16
    assert answer("optimize", BEARING, "--schedule")["cost_rate"] == pytest.approx(
        0.217773, abs=1e-6
    )
    assert answer("evaluate", BEARING)["cost_rate"] == close(0.223806716087448)
    assert answer("evaluate", BEARING, "--times", 0.85, 1.7, 2.55, 3.4, 4.25)["cost_rate"] == close(
        0.223806716087448
    )
    never = answer(
        "evaluate", BEARING, "--inspections", "inf", "--interval", 0.3742, "--age", "inf"
    )
    assert (never["age"], never["cost_rate"]) == ("inf", pytest.approx(0.37264522, abs=1e-8))
    assert answer("optimize", EXAMPLES / "age_replacement.toml", "--approximate")["age"] == close(
        488.35934, 1e-8
    )


@pytest.mark.parametrize("study", STUDIES, ids=lambda path: path.stem)
def test_every_example_simulates_as_it_evaluates(answer, study):
    best = answer("optimize", study)
    objective = best["objective"]
    run = answer("simulate", study, "--seed", 1)
    exact = answer("evaluate", study) if fm.read_study(study).policy else best
    assert run[objective] == pytest.approx(exact[objective], abs=6 * run["standard_error"])
    assert (best[objective] - exact[objective]) * (
        -1 if objective == "availability" else 1
    ) <= 2 * best["error"]


def test_a_tradeoff_without_costs_lists_the_best_availability(answer):
    study = EXAMPLES / "three_stage.toml"
    found = answer("tradeoff", study, "--points", 3, "--max-periods", 6)
    assert "cost_rate" not in found
    model = fm.read_study(study).model
    grid = model.evaluate(np.geomspace(2, 200, 1500)[:, None], np.arange(1, 7))
    assert found["mtbof"][-1] == pytest.approx(10 * found["mtbof"][0], rel=1e-4)
    for floor, availability in zip(found["mtbof"], found["availability"], strict=True):
        by_brute_force = grid.availability[grid.mtbof >= floor].max()
        assert by_brute_force - 1e-9 <= availability <= by_brute_force + 2e-4
    picture = fm.report.plots.tradeoff(model.tradeoff(points=2))
    assert picture.get_ylabel().startswith("Availability")


def test_the_other_commands(answer, capsys):
    budget = answer(
        "forecast", EXAMPLES / "age_replacement.toml", "--horizon", 1125, "--period", 1125
    )
    assert budget["replacements"][0] == pytest.approx(2.034, abs=0.003)
    assert answer("tradeoff", BEARING, "--points", 2, "--max-inspections", 6)["inspections"][0] == 5
    assert answer("sensitivity", BEARING)["responses"][0]["parameter"] == "defect[1].scale"
    assert (
        answer("bootstrap", EXAMPLES / "pumps.toml", "--samples", 20, "--seed", 1)["samples"] == 20
    )
    fit = answer("fit", EXAMPLES / "pump_seals.csv", "--fix", "shape=2.5")
    assert (fit["law"]["shape"], fit["time_unit"]) == (2.5, "month")
    assert fit["intervals"]["scale"][0] < 40 < fit["intervals"]["scale"][1]
    assert main(["evaluate", str(BEARING), "--rtol", "1e-17"]) == 0
    assert "warning: the result could not be brought within" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("failure_cost", "failure_cots", "did you mean 'failure_cost'"),
        ("failure_cost = 10", "", "needs failure_cost"),
        ("failure_cost = 10", "failure_cost = nan", "failure_cost must be"),
        ("failure_cost = 10", 'failure_cost = "ten"', "failure_cost must be a number"),
        ("0.05", "0,05", "decimal point"),
        ("weight = 0.9", "weight = 0.8", "defect: weights must sum to 1"),
        ("weight = 0.9,", "", "defect[1] needs a weight"),
        ("shape = 5", "shap = 5", "defect[1]: the weibull distribution has no 'shap'"),
        ("scale = 3", "scale = -3", "defect[0]: scale must be"),
        ('"exponential"', '"expo"', "delay.law"),
        ("hybrid-inspection", "hybird-inspection", "did you mean 'hybrid-inspection'"),
        ("model =", "modle =", "did you mean 'model'"),
        ("interval =", "intervall =", "[policy] has no 'intervall'"),
        ("inspections = 5", "inspections = 5.5", "inspections must be a whole number"),
        ("age = 10.25", "age = 2", "beyond age"),
        ('time_unit = "year"', "time_unit = 3", "time_unit"),
        ("scale = 0.5", 'records = "absent.csv"', "absent.csv"),
    ],
)
def test_a_bad_study_gets_one_line(tmp_path, capsys, old, new, named):
    (tmp_path / "study.toml").write_text(BEARING.read_text().replace(old, new))
    assert main(["evaluate", str(tmp_path / "study.toml")]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert named in err


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["optimize", "absent.toml"], "absent.toml"),
        (["optimize", EXAMPLES], "cannot read"),
        (["optimize", BEARING, "--max-periods", 3], "has no 'max_periods'"),
        (["optimize", BEARING, "--min-mtbof", "high"], "--min-mtbof"),
        (["optimize", BEARING, "--approximate"], "has no approximate"),
        (["evaluate", EXAMPLES / "pumps.toml"], "--age"),
        (["forecast", EXAMPLES / "sequential_inspection.toml"], "has no forecast"),
        (["report", BEARING, "-o", "absent/report.html"], "cannot write"),
        ([], "COMMAND"),
    ],
)
def test_bad_arguments_get_one_line(capsys, arguments, named):
    assert main(list(map(str, arguments))) == 2
    err = capsys.readouterr().err
    assert err.count("\n") == 1
    assert named in err


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setattr(progress.Console, "is_terminal", True)
    monkeypatch.setenv("TERM", "xterm")


def test_a_quick_search_shows_no_progress(terminal, capsys, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 600)
    assert main(["optimize", str(BEARING)]) == 0
    assert capsys.readouterr().err == ""


def test_a_long_search_shows_its_progress_on_a_terminal(terminal, capsys, monkeypatch):
    drawn, update, enter = threading.Event(), Progress.update, progress._Line.enter

    def draw(display, task, **changes):
        update(display, task, **changes)
        if changes["description"].startswith("Polishing"):
            drawn.set()

    def linger(line, stage):
        """Hold the search until this stage is drawn, however quick the machine."""
        enter(line, stage)
        assert not stage.startswith("Polishing") or drawn.wait(60)

    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setattr(progress._Line, "enter", linger)
    monkeypatch.setattr(Progress, "update", draw)
    assert main(["optimize", str(EXAMPLES / "cooling_fan.toml"), "--schedule"]) == 0
    printed = capsys.readouterr()
    assert "Polishing a schedule of" in printed.err
    assert "Polishing" not in printed.out
