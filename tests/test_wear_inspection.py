"""Readings at an interval, with replacement from a threshold on."""

import math
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest
from cases import EXAMPLES, RULES, close
from scipy import integrate, special, stats

import fastmaint as fm

WEAR = fm.GammaWear(rate=1, variance=3)
SHOWN = fm.WearInspection(WEAR, 15, 2, 50, 300)
HIDDEN = fm.WearInspection(WEAR, 15, 5, 50, 100, hidden=True, downtime_cost=25)


@pytest.mark.parametrize("rule", RULES)
def test_reference_values(rule):
    assert SHOWN.evaluate(2, 10, rule=rule).cost_rate == close(7.837235104, 1e-9)
    assert HIDDEN.evaluate(4.6, 9.1478, rule=rule).cost_rate == close(6.432842247, 1e-9)


@pytest.mark.parametrize(
    ("model", "policy", "cost"),
    [(SHOWN, (2.29866, 7.87301), 7.366408549), (HIDDEN, (4.72085, 8.79202), 6.427328246)],
)
def test_reference_optima(model, policy, cost):
    best = model.optimize()
    assert (best.interval, best.threshold) == close(policy, 1e-4)
    assert (best.cost_rate, best.stopped_by) == (close(cost, 1e-9), "tolerance")


def by_quad(shape, threshold, limit):
    """Return N, P and D of the docstring for standard wear, with a term for each inspection."""

    def down(margin):
        return integrate.quad(special.gammaincc, 0, shape, (margin,), epsabs=0, epsrel=1e-11)[0]

    shapes = shape * np.arange(1, (threshold + 12 * math.sqrt(threshold) + 40) / shape)
    brings = [lambda _: 1.0, lambda margin: special.gammaincc(shape, margin), down]

    def summed(function):
        def term(chance):  # in the quantile of each inspection's wear, which has no pole
            wears = special.gammaincinv(shapes, chance * below)
            return below @ [function(limit - min(own, threshold)) for own in wears]

        return function(limit) + integrate.quad(term, 0, 1, epsabs=0, epsrel=1e-8, limit=200)[0]

    below = special.gammainc(shapes, threshold)
    shapes, below = shapes[below > 1e-16], below[below > 1e-16]
    return [summed(function) for function in brings]


@pytest.mark.parametrize(
    ("shape", "threshold", "limit"), [(1.5, 2, 30), (9, 20, 24), (60, 90, 140)]
)
def test_against_plain_integrals(shape, threshold, limit):
    stretches, fails, down = by_quad(shape, threshold, limit)
    model = fm.WearInspection(fm.GammaWear(rate=1, variance=1), limit, 1, 5, 20, hidden=True)
    result = model.evaluate(shape, threshold)
    assert result.expected_inspections == close(stretches, 1e-7)
    assert result.failure_probability == close(fails, 1e-7)
    assert result.cycle_length == close(stretches * shape - down, 1e-7)


def on_a_lattice(threshold, error, limit, cells):
    """Return N and P for exponential steps, by the midpoint rule."""
    wears = (np.arange(cells) + 0.5) * limit / cells
    kept, gaps = stats.norm.cdf(threshold - wears, scale=error), wears[:, None] - wears
    moves = np.where(gaps > 0, np.exp(-np.abs(gaps)), 0.5 * (gaps == 0)) * limit / cells
    masses = kept * np.linalg.solve(np.eye(cells) - moves * kept, np.exp(-wears)) * limit / cells
    return np.array([1 + masses.sum(), math.exp(-limit) + masses @ np.exp(wears - limit)])


@pytest.mark.parametrize(("threshold", "error"), [(3, 0.2), (4.5, 1), (0.5, 0.5)])
def test_the_error_of_a_reading_against_a_lattice(threshold, error):
    coarse, fine = (on_a_lattice(threshold, error, 5, cells) for cells in (400, 800))
    wear = fm.GammaWear(rate=1, variance=1, error=error)
    result = fm.WearInspection(wear, 5, 1, 5, 20, hidden=True).evaluate(1, threshold)
    ours = result.expected_inspections, result.failure_probability
    assert ours == close((4 * fine - coarse) / 3, 1e-8)


def test_a_spread_is_a_mean_over_the_units():
    sigma, (scores, weights) = math.sqrt(math.log(1.09)), np.polynomial.hermite_e.hermegauss(40)
    factors = np.exp(sigma * (scores - sigma / 2))
    units = replace(SHOWN, wear=fm.GammaWear(rate=factors, variance=3 * factors**2))
    each = units.evaluate(2, 10)
    expected = (each.cost_rate * each.cycle_length) @ weights / (each.cycle_length @ weights)
    assert replace(SHOWN, wear=replace(WEAR, spread=0.3)).evaluate(2, 10).cost_rate == close(
        expected
    )


@pytest.mark.parametrize("model", [SHOWN, HIDDEN])
def test_every_term_at_once_against_simulation(model):
    options = {"skip_probability": 0.2, "discount_rate": 0.05, "inspection_downtime": 0.1}
    model = replace(model, wear=replace(WEAR, spread=0.4, error=0.8), **options)
    run, exact = model.simulate(2, 9, cycles=200_000, seed=1), model.evaluate(2, 9)
    for name, estimate in run.estimates.items():
        assert abs(estimate - getattr(exact, name)) < 4 * run.standard_errors[name]


def test_the_limiting_policies_are_simpler_models():
    wear = replace(WEAR, spread=0.3)
    by_age = fm.AgeReplacement(wear.law(15), 50, 300, discount_rate=0.03).optimize()
    baselines = replace(SHOWN, wear=wear, discount_rate=0.03).optimize().baselines
    assert baselines["age_only"].cost_rate == close(by_age.cost_rate, 1e-8)
    never = by_age.baselines["run_to_failure"]
    assert baselines["run_to_failure"].cost_rate == close(never.cost_rate, 1e-8)
    assert HIDDEN.evaluate(math.inf, math.inf).cost_rate == 25
    assert replace(SHOWN, failure_cost=50).optimize().interval == math.inf


def test_a_step_binds_the_interval_and_leaves_the_threshold_free():
    best = SHOWN.optimize(step=1.5)
    grid = SHOWN.grid(interval=[1.5, 3, 4.5], threshold=np.arange(4, 12, 0.01)).best()
    assert (best.interval, best.threshold) == (
        grid.interval,
        pytest.approx(grid.threshold, abs=0.01),
    )
    assert best.cost_rate <= grid.cost_rate


def test_advice_rounds_the_threshold_and_gives_it_a_range():
    advice = fm.advise(SHOWN, time_unit="month")
    assert advice.rounded.threshold % 0.5 == 0
    for end in advice.ranges["threshold"]:
        cost = SHOWN.evaluate(advice.optimum.interval, end).cost_rate
        assert cost == close(1.01 * advice.optimum.cost_rate, 1e-3)


def test_a_study_takes_its_wear_and_its_limit_from_a_survey(tmp_path):
    shutil.copy(EXAMPLES / "thickness.csv", tmp_path)
    (path := tmp_path / "pipes.toml").write_text(
        'model = "wear-inspection"\nwear = { records = "thickness.csv", process = "wiener" }\n'
        "inspection_cost = 1\npreventive_cost = 40\nfailure_cost = 300\n"
    )
    study = fm.read_study(path)
    assert study.model.wear.rate == close(0.226133, 1e-5)
    assert any(note.startswith("limit is the median") for note in study.notes)
    survey = fm.read_records(EXAMPLES / "thickness.csv", layout="readings")
    fitted = fm.fit_wear(**survey.columns, process="wiener")
    model = fm.WearInspection(fitted, study.model.limit, 1, 40, 300)
    assert pickle.loads(pickle.dumps(model)) == study.model


def test_bad_input_is_named():
    with pytest.raises(fm.InputError, match="wear must be a GammaWear"):
        replace(SHOWN, wear=fm.Exponential(scale=1))
    with pytest.raises(fm.LimitError, match=r"give a variance of 0\.006"):
        replace(SHOWN, wear=replace(WEAR, variance=1e-6))
    with pytest.raises(fm.InputError, match="threshold"):
        SHOWN.evaluate(1, -1)
