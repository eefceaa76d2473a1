"""The shifted, bounded and competing laws in every model, in studies and in assets files."""

import csv
import math

import pytest
from cases import close, weibull
from reading import FILES, answer

import fastmaint as fm
from fastmaint.cli.main import main

LIVES = [
    fm.Weibull(scale=6, shape=1.8, location=4),
    fm.Normal(mu=10, sigma=3),
    fm.Gompertz(scale=3, shape=0.03),
    fm.Competing([weibull(40, 0.9), weibull(11, 4)]),
    fm.Triangular(low=2, mode=9, high=16),
    weibull(14, 3).remaining_life(4),
]
MODELS = {
    "block": lambda law: fm.BlockReplacement(law, 1, 6),
    "periodic": lambda law: fm.PeriodicReplacement(law, 2, 1),
    "count": lambda law: fm.FailureCountReplacement(law, 2, 1),
    "parallel": lambda law: fm.ParallelSystem(law, 1, 20),
    "sequential": lambda law: fm.SequentialInspection(law, 1, 2),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("law", LIVES, ids=lambda law: type(law).__name__)
def test_each_model_meets_its_simulation(law, name):
    model = MODELS[name](law)
    best = model.optimize()
    run = model.simulate(**best.policy, cycles=40_000, seed=3)
    exact = getattr(best, best.objective)
    assert best.converged
    assert abs(getattr(run, best.objective) - exact) <= 4.5 * run.error + 1e-9 * exact


def test_the_studies_with_a_fixed_delay_and_a_location(capsys):
    best = answer(capsys, "optimize", FILES / "fixed_delay.toml")[0]
    assert (best["interval"], best["cost_rate"]) == (1, close(0.1451626, 1e-6))
    assert answer(capsys, "optimize", FILES / "location.toml")[0]["age"] == close(476.3134, 2e-7)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ('{ law = "uniform", low = 1, high = 3 }', fm.Uniform(low=1, high=3)),
        ('{ law = "Log-Logistic", scale = 2, shape = 3 }', fm.LogLogistic(scale=2, shape=3)),
        ('{ law = "gamma", mean = 6, shape = 2 }', fm.Gamma(scale=3, shape=2)),
        ('{ law = "uniform", quantiles = [[0.25, 2], [0.75, 4]] }', fm.Uniform(low=1, high=5)),
        ('{ law = "uniform", low = 0, high = 9, remaining_at = 3 }', fm.Uniform(low=0, high=6)),
        (
            '{ modes = [{ law = "exponential", scale = 6 }, { law = "exponential", scale = 3 }] }',
            fm.Exponential(scale=2),
        ),
    ],
)
def test_a_study_states_a_law_in_any_of_its_forms(text, law, tmp_path):
    study = (FILES / "fixed_delay.toml").read_text().replace("delay = 1", f"delay = {text}")
    (tmp_path / "study.toml").write_text(study)
    read = fm.read_study(tmp_path / "study.toml").model.delay
    assert read.cdf([1.5, 2.5]) == close(law.cdf([1.5, 2.5]))
    assert main(["report", str(tmp_path / "study.toml"), "-o", str(tmp_path / "page.html")]) == 0


def plan_of(tmp_path, study, assets):
    (tmp_path / "assets.csv").write_text(assets)
    words = [
        "fleet",
        tmp_path / "assets.csv",
        "--study",
        FILES / study,
        "-o",
        tmp_path / "plan.csv",
    ]
    assert main(list(map(str, words))) == 0
    with (tmp_path / "plan.csv").open() as file:
        return list(csv.DictReader(file))


def test_each_asset_may_have_its_own_p_f_interval_or_location(tmp_path):
    rows = plan_of(tmp_path, "fixed_delay.toml", "asset,P-F interval\nA,0.5\nB,\n")
    assert [float(row["interval"]) for row in rows] == [0.5, 1]
    rows = plan_of(tmp_path, "location.toml", "asset,location\nA,0\nB,400\n")
    plain = fm.AgeReplacement(weibull(600, 1.8), 1, 5).optimize().age
    assert [float(row["age"]) for row in rows] == close([plain, 476.3134], 2e-7)


def test_a_sensitivity_varies_a_fixed_delay():
    responses = fm.sensitivity(fm.read_study(FILES / "fixed_delay.toml").model).responses
    moved = [each.figures["interval"] for each in responses if each.parameter == "delay"]
    assert moved == close([0.8, 1.2])


def test_a_forecast_with_a_fixed_delay_tends_to_the_long_run():
    model = fm.HybridInspection(weibull(5, 2), 0.7, 0.05, 1, 20)
    late = model.forecast(math.inf, 1, math.inf, horizon=400, period=200).cost[-1] / 200
    assert late == close(model.evaluate(math.inf, 1, math.inf).cost_rate, 1e-3)
