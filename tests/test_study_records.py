"""Studies that take their laws and costs from records."""

import shutil

import numpy as np
import pytest
from cases import close
from reading import FILES, answer

import fastmaint as fm
from fastmaint.cli.main import main


@pytest.fixture
def study(tmp_path):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)

    def written(*lines):
        (tmp_path / "study.toml").write_text("\n".join(lines))
        return tmp_path / "study.toml"

    return written


def test_a_study_takes_its_law_and_costs_from_a_log(study, capsys):
    path = study(
        'model = "age-replacement"',
        'lifetime = { records = "work_orders.csv", layout = "log", as_of = 2025-12-31 }',
        'failure_cost = "records"',
    )
    model = fm.read_study(path).model
    rows = [line.split(",") for line in (FILES / "work_orders.csv").read_text().splitlines()]
    means = [
        np.mean([float(row[4]) for row in rows if row[3] == kind])
        for kind in ("Preventive", "Breakdown")
    ]
    assert [model.preventive_cost, model.failure_cost] == close(means)
    assert model.lifetime.scale == close(622.079, 2e-6)
    best, told = answer(capsys, "optimize", path)
    assert "'Breakdown' as a failure (17 rows)" in told
    assert any("'Order'" in note for note in best["notes"])


def test_a_rate_from_a_log_is_fitted_under_minimal_repair(study):
    law = 'records = "meter_log.csv", layout = "log", law = "cyclic", cyclic = false, degree = 0'
    path = study(
        'model = "periodic-replacement"',
        f"intensity = {{ {law} }}",
        "replacement_cost = 5",
        "repair_cost = 1",
    )
    rows = (FILES / "meter_log.csv").read_text().splitlines()
    days = sum(float(row.split(",")[1]) for row in rows if row.endswith(",0"))
    failures = sum(row.endswith(",1") for row in rows)
    assert fm.read_study(path).model.intensity.rate(9) == close(failures / days, 1e-7)


HYBRID = (
    'model = "hybrid-inspection"',
    "inspection_cost = 0.05",
    "preventive_cost = 1",
    "failure_cost = 10",
)
FROM_HISTORIES = '{ records = "inspections.csv", layout = "histories" }'


def test_a_hybrid_study_from_histories_with_bootstrap_and_report(study, tmp_path, capsys):
    path = study(*HYBRID, f"defect = {FROM_HISTORIES}", f"delay = {FROM_HISTORIES}")
    model = fm.read_study(path).model
    assert (model.defect.scale, model.delay.scale) == close((9.120837, 1.010263), 2e-6)
    assert fm.read_study(study(*HYBRID, f"defect = {FROM_HISTORIES}")).model == model
    spread, _ = answer(capsys, "bootstrap", path, "--samples", 20, "--seed", 1)
    low, high = spread["intervals"]["cost_rate"]
    assert low < spread["optimum"]["cost_rate"] < high
    assert main(["report", str(path), "-o", str(tmp_path / "page.html"), "--samples", "10"]) == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("What the records say: life and P-F interval") == 1
    assert all(text in page for text in ("How sure the advice is", "as a defect found"))


def test_a_guessed_delay_is_held_in_the_fit_of_the_defect(study):
    guessed = fm.read_study(
        study(
            *HYBRID,
            f"defect = {FROM_HISTORIES}",
            'delay = { law = "exponential", scale = 1.010263 }',
        )
    )
    assert guessed.model.defect.shape == close(3.334742, 1e-5)
    assert guessed.fits["defect"].standard_errors["delay_scale"] == 0
