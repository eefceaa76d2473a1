"""The bootstrap and the sensitivity table."""

import math

import numpy as np
import pytest
from cases import BEARING, EXAMPLES, close, table, weibull
from test_fitting import histories

import fastmaint as fm


def fitted_model(count, seed):
    fit = fm.fit(fm.Weibull, weibull(1000, 2.5).sample(count, seed=seed))
    return fm.AgeReplacement(fit.law, 1, 5), fit


def test_the_bootstrap_matches_the_scatter_over_fresh_records():
    truth = fm.AgeReplacement(weibull(1000, 2.5), 1, 5)
    ages = np.array([fitted_model(200, seed)[0].optimize().age for seed in range(300)])
    losses = truth.evaluate(ages).cost_rate - truth.optimize().cost_rate
    spread = fm.bootstrap(*fitted_model(200, 1000), samples=300, seed=1)
    assert spread.draws["age"].std() == close(ages.std(), 0.25)
    assert spread.expected_loss == close(losses.mean(), 0.4)
    assert spread.intervals["age"][0] < 493.05 < spread.intervals["age"][1]


def test_the_seed_decides_and_the_workers_do_not():
    runs = [
        fm.bootstrap(*fitted_model(50, 1), samples=20, seed=seed, workers=n)
        for seed, n in ((1, 1), (1, 2), (2, 1))
    ]
    assert runs[0] == runs[1] != runs[2]


def test_histories_and_intensities_carry_through():
    fit = fm.fit_histories(*histories(weibull(10, 4), BEARING.delay, 150, 1))
    cyclic = fm.fit_intensity(
        fm.CyclicIntensity([0, 0.4], 0.5).sample(12, seed=1), end=12, frequency=1
    )
    for model, own in (
        (fm.HybridInspection(fit.defect, fit.delay, 0.05, 1, 10), fit),
        (fm.PeriodicReplacement(cyclic.intensity, 9, 1), cyclic),
    ):
        spread = fm.bootstrap(model, own, samples=20, seed=1)
        assert (
            spread.intervals["cost_rate"][0]
            < spread.optimum.cost_rate
            < spread.intervals["cost_rate"][1]
        )


def test_thin_records_and_foreign_models_are_refused():
    thin = fm.fit(fm.Weibull, [3, 5, 4, 6], [1, 1, 0, 1], covariates={"load": [1, 2, 3, 2.5]})
    with pytest.raises(fm.FitError, match="too thin"):
        fm.bootstrap(fm.AgeReplacement(thin.law, 1, 5), thin, samples=50, seed=1)
    with pytest.raises(fm.InputError, match="does not use the fitted distribution"):
        fm.bootstrap(BEARING, thin)


def test_the_bearings_sensitivity_repeats_the_papers_rows():
    rows = table("scarf_table_1.csv")
    found = {
        (r.parameter, round(r.value, 9)): r.figures["cost_rate"]
        for r in fm.sensitivity(BEARING, change=0.5).responses
    }
    same = {
        ("defect[0].weight", 0.05): 12,
        ("defect[0].weight", 0.15): 13,
        ("inspection_cost", 0.025): 14,
        ("delay.scale", 0.25): 10,
    }
    for key, row in same.items():
        assert found[key] == pytest.approx(rows[row]["cost"], abs=1e-8)


@pytest.mark.parametrize(
    "name",
    [
        "cyclic_rate",
        "failure_count",
        "imperfect_maintenance",
        "parallel_system",
        "sequential_inspection",
    ],
)
def test_a_dearer_cost_never_lowers_the_optimum(name):
    responses = fm.sensitivity(fm.read_study(EXAMPLES / f"{name}.toml").model).responses
    changes = [r.change / (r.factor - 1) for r in responses if r.parameter.endswith("_cost")]
    assert min(changes) > 0
    assert math.isclose(sum(changes) / 2, 1, abs_tol=0.05)  # cost is homogeneous in its prices
