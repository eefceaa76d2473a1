"""The two slowest reports, from the command line to the file."""

import subprocess
import sys

import numpy as np
from cases import EXAMPLES
from conftest import fact, fastest


def report(folder, *words):
    command = [sys.executable, "-m", "fastmaint", "report", *words, "-o", folder / "report.html"]
    return fastest(lambda: subprocess.run(command, check=True, capture_output=True), rounds=1)[0]


def test_a_report_on_unlike_bearings(tmp_path):
    rows = np.random.default_rng(0).uniform([0, 5, 0.8, 15], [10, 20, 1.2, 21], (1000, 4))
    header = "current_age,failure_cost,preventive_cost,defect[1].scale"
    np.savetxt(tmp_path / "assets.csv", rows, "%.3f", ",", header=header, comments="")
    taken = report(tmp_path, EXAMPLES / "bearing.toml", "--assets", tmp_path / "assets.csv")
    fact("a report on 1,000 unlike hybrid assets", taken, "s", most=16)
    assert "For 1,000 assets, budget" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_report_on_histories(tmp_path):
    fact("a report on histories", report(tmp_path, EXAMPLES / "gearboxes.toml"), "s", most=14)
    assert "How sure the advice is" in (tmp_path / "report.html").read_text(encoding="utf-8")
