"""The cost curves of the report and the live page, against searches with one variable held."""

import math

import numpy as np
import pytest
from cases import BEARING, EXAMPLES
from matplotlib.figure import Figure

import fastmaint as fm
from fastmaint._core.wording import Units
from fastmaint.io.studies.running import search_of
from fastmaint.planning import curves
from fastmaint.planning.near_best import NearBest
from fastmaint.planning.trials import Trials


def curves_of(model, best=None, **options):
    near = NearBest(Trials(model, best or model.optimize(**options), options, math.inf))
    return {own.axis.name: own for own in curves.curves_of(near, near.on_axes(), Units())}


@pytest.mark.parametrize("name", ["interval", "age"])
@pytest.mark.parametrize("example", ["bearing", "cooling_fan"])
def test_each_point_is_near_what_a_search_finds_with_that_value_held(example, name):
    model = fm.read_study(EXAMPLES / f"{example}.toml").model
    curve = curves_of(model)[name]
    places, heights = curve.axis.values[4:-4:4], curve.heights[4:-4:4]
    searched = np.array([model.optimize(**{name: own}).cost_rate for own in places])
    assert (heights >= searched * (1 - 1e-5)).all()
    assert (heights - searched <= 0.001 * curve.least + 0.1 * (searched - curve.least)).all()


def test_the_band_meets_the_closed_form():
    # C(T) = (1 + T²) / T is within 1% of its least, 2, between the roots of T² - 2.02 T + 1.
    model = fm.PeriodicReplacement(fm.Weibull(scale=1, shape=2), 1, 1)
    assert curves_of(model)["period"].band == pytest.approx(sorted(np.roots([1, -2.02, 1])), 1e-4)


def test_a_band_that_leaves_the_picture_says_so():
    model = fm.AgeReplacement(fm.Weibull(scale=10, shape=1.2), 1, 2)
    assert "or more." in curves_of(model)["age"].caption


def test_a_missed_target_leaves_a_gap():
    model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    curve = curves_of(model, min_mtbof=5000)["age"]
    assert (
        np.isnan(curve.heights).tolist()
        == (model.evaluate(curve.axis.values).mtbof < 4999.99).tolist()
    )
    assert "a target is missed" in curve.caption


def test_held_variables_bounds_and_steps_are_kept():
    assert list(curves_of(BEARING, interval=1.0)) == ["age"]
    assert all(own % 0.5 == 0 for own in curves_of(BEARING, step=0.5)["interval"].axis.values)
    curve = curves_of(BEARING, max_inspections=1)["interval"]
    assert np.nanmin(curve.heights) == pytest.approx(BEARING.optimize(1).cost_rate, 1e-5)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda own: own.stem)
def test_every_curve_meets_the_optimum_and_no_legend_covers_it(path):
    study = fm.read_study(path)
    if study.model.is_of_many_parts:
        pytest.skip("a programme has no curve")
    drawn = curves_of(study.model, study.solve(), **search_of(study)[1])
    assert drawn
    for curve in drawn.values():
        assert np.nanmin(curve.heights) == pytest.approx(curve.least, 1e-4)
        curves.draw(curve, ax=(ax := Figure().subplots()))
        assert ax.get_legend().get_window_extent().y0 >= ax.get_window_extent().y1
        assert ax.get_ylim()[0] < curve.least < ax.get_ylim()[1]


@pytest.mark.parametrize(
    "model",
    [
        fm.AgeReplacement(fm.Exponential(scale=10), 1, 5),
        fm.PeriodicReplacement(fm.Exponential(scale=10), 1, 5),
        fm.HybridInspection(fm.Exponential(scale=10), fm.Exponential(scale=1), 5, 1, 2),
        fm.HybridInspection(fm.Exponential(scale=10), fm.Exponential(scale=1), 0.01, 1, 20),
    ],
)
def test_a_policy_that_does_without_a_variable_still_has_its_curves(model):
    for curve in curves_of(model).values():
        assert np.isfinite(curve.heights).sum() > 10
        assert np.nanmin(curve.heights) >= curve.least * (1 - 1e-5)
