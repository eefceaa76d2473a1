"""The models and reference figures that several test files use."""

import csv
import json
import math
from pathlib import Path

import pytest

import fastmaint as fm

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
STUDIES_OF_A_PART = [
    path for path in sorted(EXAMPLES.glob("*.toml")) if "worksheet" not in path.read_text()
]
RULES = ("gauss", "simpson")


def weibull(scale, shape):
    return fm.Weibull(scale=scale, shape=shape)


def law(description):
    kind, *values = description
    if kind == "mixture":
        return fm.Mixture([law(part) for _, part in values[0]], [w for w, _ in values[0]])
    if kind == "lognormal":
        return fm.LogNormal(mu=values[0], sigma=values[1])
    made = {"weibull": fm.Weibull, "gamma": fm.Gamma, "exponential": fm.Exponential}[kind]
    return made(**dict(zip(("scale", "shape"), values, strict=False)))


def table(name):
    with (DATA / name).open() as file:
        return [
            {key: float(cell or "nan") for key, cell in row.items()} for row in csv.DictReader(file)
        ]


def lines(name):
    return [json.loads(line) for line in (DATA / name).read_text().splitlines()]


def scarf_model(row):
    parts = [weibull(row[f"{kind}_scale"], row[f"{kind}_shape"]) for kind in ("weak", "strong")]
    return fm.HybridInspection(
        fm.Mixture(parts, [row["weak_share"], 1 - row["weak_share"]]),
        fm.Exponential(scale=row["mean_delay"]),
        row["inspection_cost"],
        row["preventive_cost"],
        row["failure_cost"],
    )


def plant_model(case):
    """Return the model of a line of plant_hybrid.jsonl or plant_three_stage.jsonl."""
    if "stages" in case:
        return fm.ThreeStageInspection(*map(law, case["stages"]), **case["terms"])
    return fm.HybridInspection(law(case["defect"]), law(case["delay"]), **case["terms"])


def choi_models(row):
    """Return the model with the cycle, and the paper's fit without it."""
    rate = fm.CyclicIntensity(
        [row["level"], row["trend"]], row["amplitude"], row["frequency"], 1.5 * math.pi
    )
    plain = fm.CyclicIntensity([row["printed_plain_level"], row["printed_plain_trend"]])
    return fm.PeriodicReplacement(rate, row["replacement_cost"], 1), plain


def close(expected, rel=1e-9):
    """Compare by relative error alone: pytest's default would pass any value below 1e-12."""
    return pytest.approx(expected, rel=rel, abs=0)


def assert_agrees(simulation, result):
    """Every estimate that the result also has lies within 4.5 standard errors of it."""
    for name, estimate in simulation.estimates.items():
        exact = getattr(result, name)
        assert abs(estimate - exact) <= 4.5 * simulation.standard_errors[name] + 1e-9 * exact, name
    assert simulation.standard_error < 0.03 * next(iter(simulation.estimates.values()))


BEARING = scarf_model(table("scarf_table_1.csv")[0])
YANG = fm.ThreeStageInspection(
    weibull(1 / 0.016, 1.14), weibull(1 / 0.018, 1.78), weibull(1 / 0.0189, 2.98), 0.6, 1, 3, 10, 50
)


TRAIN = fm.BlockInspection(
    BEARING.defect,
    BEARING.delay,
    0.04,
    0.5,
    9.5,
    parts=3,
    inspection_setup_cost=0.1,
    replacement_setup_cost=0.5,
)
