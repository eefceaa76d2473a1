"""Loading takes longer than most answers, so a job loads only the code that it runs."""

import json
import re
import subprocess
import sys

import pytest
from cases import EXAMPLES

FORECASTS = {"fastmaint.planning.forecast", "fastmaint.planning.in_service"}
PICTURES = {"fastmaint.planning.plots", "matplotlib"}


def loaded_by(code):
    """Return the modules that this code adds to those of NumPy, which vary with its version."""
    script = (
        "import atexit, json, sys, numpy; before = set(sys.modules)\n"
        "atexit.register(lambda: print(json.dumps([*set(sys.modules) - before])))\n"
    )
    printed = subprocess.check_output([sys.executable, "-c", script + code], text=True)
    return set(json.loads(printed.splitlines()[-1]))


def loaded_by_command(*words):
    words = list(map(str, words))
    return loaded_by(f"from fastmaint.cli.main import main; sys.exit(main({words!r}))")


@pytest.mark.parametrize("command", ["evaluate", "optimize", "forecast", "fit"])
def test_help_loads_the_descriptions_and_no_model(command):
    loaded = loaded_by_command(command, "--help")
    assert {"fastmaint.models.hybrid", "fastmaint.models.three_stage"} <= loaded
    assert "fastmaint.laws" not in loaded
    inner = {name.split(".")[3] for name in loaded if re.match(r"fastmaint.models.\w+\.", name)}
    assert inner == {"description"}


@pytest.mark.parametrize(
    ("study", "policy"), [("bearing", "hybrid"), ("three_stage", "three_stage")]
)
def test_a_command_loads_one_policy_without_its_forecasts_or_pictures(study, policy):
    loaded = loaded_by_command("evaluate", EXAMPLES / f"{study}.toml")
    assert {name.split(".")[2] for name in loaded if "fastmaint.models." in name} == {policy}
    assert not loaded & {*FORECASTS, *PICTURES, "scipy.optimize", "rich.progress"}
    assert "fastmaint.planning.advice" not in loaded


def test_a_best_age_loads_no_more_than_it_needs():
    loaded = loaded_by(
        "import fastmaint as fm; fm.AgeReplacement(fm.Weibull(scale=9, shape=2), 1, 5).optimize()"
    )
    assert "fastmaint.models.age_replacement.model" in loaded
    assert not loaded & {*FORECASTS, *PICTURES, "numpy.random", "scipy", "html", "difflib"}
