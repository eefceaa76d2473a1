"""Fits to lifetimes and to inspection histories. All records here are simulated or made up."""

import math

import numpy as np
import pandas as pd
import pytest
from cases import BEARING, close, weibull
from scipy import integrate, optimize, stats

import fastmaint as fm

INF = math.inf
Z = np.array([23.0, 19, 37, 38, 40, 36, 172, 48, 113, 90])
TIES = {"ages": [2, 8, 9, 20, 20], "failed": [1, 1, 1, 1, 0], "counts": [1, 9, 5, 10, 75]}


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ({"ages": Z}, (68.80202, 1.470289, -50.087578)),
        ({"ages": [*Z, 0], "failed": [True] * 10 + [False]}, (68.80202, 1.470289, -50.087578)),
        (
            {"ages": [1, 2, 3, 4, 5] + [6] * 100, "failed": [1] * 5 + [0] * 100},
            (71.83222, 1.215545, -28.970338),
        ),
        ({"lower": [1, 10, 100], "upper": [10, 100, 1000]}, (73.3931, 0.653056, -3.715218)),
        (
            {"lower": [2, 5, 8, 12], "upper": [5, 8, 12, INF], "entry": 2, "counts": [6, 5, 4, 5]},
            (8.28919, 1.218778, -27.536442),
        ),
        (TIES, (40.07245, 1.809364, -128.274236)),
    ],
)
def test_reference_fits(records, expected):
    fit = fm.fit(fm.Weibull, **records)
    assert (fit.law.scale, fit.law.shape, fit.log_likelihood) == close(expected, 1e-6)
    assert fit.aic == close(4 - 2 * expected[2], 1e-6)


@pytest.mark.parametrize("unit", [1e6, 1e-6])
def test_the_time_unit_only_rescales(unit):
    law = fm.fit(fm.Weibull, Z * unit).law
    assert (law.scale, law.shape) == close((68.80202 * unit, 1.470289), 1e-6)


@pytest.mark.parametrize(
    ("kind", "twin"),
    [
        (fm.Weibull, lambda p: stats.weibull_min(p[1], scale=p[0])),
        (fm.Gamma, lambda p: stats.gamma(p[1], scale=p[0])),
        (fm.LogNormal, lambda p: stats.lognorm(p[1], scale=math.exp(p[0]))),
        (fm.Exponential, lambda p: stats.expon(scale=p[0])),
    ],
)
def test_every_kind_of_censoring_for_every_law(kind, twin):
    lower, upper = np.array([[3, 0, 4, 9, 12, 7, 2, 15.0], [3, 2, 6, INF, 12, 11, 2, INF]])
    entry, counts = np.array([[0, 0, 1, 5, 6, 0, 0, 10], [2, 1, 3, 4, 1, 2, 1, 3]])

    def depth(parameters):
        law = twin(np.abs(parameters))
        chance = np.where(
            lower == upper, law.pdf(np.maximum(lower, 1)), law.cdf(upper) - law.cdf(lower)
        )
        return -counts @ np.log(chance / law.sf(entry))

    fit = fm.fit(kind, lower=lower, upper=upper, entry=entry, counts=counts)
    found = list(fit.parameters.values())
    rival = optimize.minimize(
        depth, 1.2 * np.array(found), method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12}
    )
    assert fit.log_likelihood == close(-rival.fun)
    assert found == close(rival.x, 1e-5)


def test_a_held_shape_has_a_closed_form():
    fit = fm.fit(fm.Weibull, Z, Z < 100, fixed={"shape": 2})
    assert (fit.law.scale, fit.law.shape) == (close(math.sqrt((Z**2).sum() / 8)), 2)
    assert fit.standard_errors["scale"] == close(fit.law.scale / (2 * math.sqrt(8)), 1e-4)


def test_profile_intervals_sit_where_the_likelihood_has_dropped():
    fit = fm.fit(fm.Weibull, Z, interval_method="profile")
    assert fit.interval_method == "profile likelihood"
    for shape in fit.intervals["shape"]:
        scale = np.mean(Z**shape) ** (1 / shape)
        drop = fit.log_likelihood - stats.weibull_min.logpdf(Z, shape, scale=scale).sum()
        assert 2 * drop == close(stats.chi2.ppf(0.95, 1), 1e-4)


def test_pandas_columns():
    frame = pd.DataFrame(
        {"age": Z, "failed": pd.array(Z < 100, dtype="boolean")}, index=range(50, 60)
    )
    assert (
        fm.fit(fm.Weibull, frame["age"], frame["failed"]).law == fm.fit(fm.Weibull, Z, Z < 100).law
    )


@pytest.mark.parametrize("kind", [fm.Weibull, fm.Gamma, fm.LogNormal])
@pytest.mark.parametrize(
    "records",
    [
        {"ages": [1, 2, 5], "failed": [0, 0, 1]},
        {"ages": [4, 4, 4]},
        {"ages": [1, 2], "failed": [0, 0]},
        {"lower": [0, 0], "upper": [3, 5]},
        {"lower": [1, 2], "upper": [4, 3]},
        {"lower": [0, 5], "upper": [5, INF], "counts": [3, 9]},
    ],
)
def test_no_finite_estimate_is_never_a_success(kind, records):
    with pytest.raises(fm.FitError, match="no finite estimate"):
        fm.fit(kind, **records)


@pytest.mark.parametrize(
    ("records", "named"),
    [
        ({"ages": [3, 0, 5]}, r"ages\[1\] is a failure at age 0"),
        ({"ages": [3, math.nan]}, r"ages\[1\]"),
        ({"ages": [3, 4], "failed": [1, 2]}, r"failed\[1\]"),
        ({"ages": [3, 4], "failed": ["yes", "no"]}, "failed"),
        ({"ages": [3, 4], "failed": [1]}, "failed has shape"),
        ({"ages": [3, 4], "entry": [0, 5]}, r"entry\[1\]"),
        ({"lower": [3, 4], "upper": [5, 2]}, r"upper\[1\]"),
        ({"ages": [3, 4], "fixed": {"shap": 2}}, "did you mean 'shape'"),
    ],
)
def test_bad_input_is_named(records, named):
    with pytest.raises(fm.InputError, match=named):
        fm.fit(fm.Weibull, **records)


def coverage(fits, truth):
    return np.mean(
        [
            [
                fit.intervals[name][0] < value < fit.intervals[name][1]
                for name, value in truth.items()
            ]
            for fit in fits
        ],
        axis=0,
    )


def test_a_mixture_is_recovered_with_honest_intervals():
    samples = (BEARING.defect.sample(600, seed=seed) for seed in range(25))
    fits = [fm.fit(fm.Weibull, np.minimum(x, 20), x < 20, components=2) for x in samples]
    truth = {
        "weak_scale": 3,
        "weak_shape": 2.5,
        "strong_scale": 18,
        "strong_shape": 5,
        "weak_weight": 0.1,
    }
    assert all(fit.mixture_supported for fit in fits)
    assert np.mean([list(fit.parameters.values()) for fit in fits], axis=0) == close(
        list(truth.values()), 0.06
    )
    assert 0.9 < coverage(fits, truth).mean() < 0.995


def test_one_population_gives_no_support_for_two():
    fits = [
        fm.fit(fm.Weibull, weibull(10, 2).sample(200, seed=seed), components=2)
        for seed in range(10)
    ]
    assert not any(fit.mixture_supported for fit in fits)


def test_a_mixture_does_not_spike_on_ties():
    fit = fm.fit(fm.Weibull, **TIES, components=2)
    assert (fit.mixture_supported, fit.law.shape) == (False, close(1.809364, 1e-6))


@pytest.mark.parametrize("seed", range(6))
def test_records_cut_at_seven_years_cannot_determine_the_strong_population(seed):
    lives = fm.Mixture(BEARING.defect.components, [0.01, 0.99]).sample(2296, seed=seed)
    records = {"ages": np.minimum(lives, 7), "failed": lives < 7, "components": 2}
    try:
        said = " ".join(fm.fit(fm.Weibull, **records).notes)
    except fm.FitError as error:
        said = str(error)
    assert "cannot determine the strong" in said
    held = fm.fit(fm.Weibull, **records, fixed={"strong_scale": 18, "strong_shape": 5})
    assert held.law.components[1] == weibull(18, 5)
    assert held.parameters["weak_weight"] == pytest.approx(0.01, abs=0.008)


def histories(defect, delay, count, seed, last=12.5):
    """Simulate units that are inspected yearly and watched up to an age."""
    rng = np.random.default_rng(seed)
    arrival = defect.sample(count, seed=rng)
    failure, due = arrival + delay.sample(count, seed=rng), np.ceil(arrival)
    ends = np.minimum(np.minimum(failure, due), last)
    outcomes = np.where(ends == last, "running", np.where(failure < due, "failure", "defect"))
    return ends, outcomes, [np.arange(1, min(n, last)) for n in due]


def test_the_likelihood_of_histories():
    ages, outcomes, clean = histories(weibull(8, 2), weibull(0.6, 1.4), 60, 1)
    fit = fm.fit_histories(ages, outcomes, clean, delay=fm.Weibull)
    defect, delay = (
        stats.weibull_min(law.shape, scale=law.scale) for law in (fit.defect, fit.delay)
    )
    total = 0
    for age, outcome, own in zip(ages, outcomes, clean, strict=True):
        g = delay.pdf if outcome == "failure" else delay.sf
        chance = integrate.quad(
            lambda x, g=g, age=age: defect.pdf(x) * g(age - x), max(own, default=0), age
        )[0]
        total += math.log(chance + defect.sf(age) * (outcome == "running"))
    assert fit.log_likelihood == pytest.approx(total, abs=1e-4)


def test_histories_recover_both_laws_with_honest_intervals():
    fits = [
        fm.fit_histories(*histories(weibull(10, 2.5), BEARING.delay, 200, seed))
        for seed in range(100)
    ]
    truth = {"defect_scale": 10, "defect_shape": 2.5, "delay_scale": 0.5}
    assert np.mean([list(fit.parameters.values()) for fit in fits], axis=0) == close(
        list(truth.values()), 0.04
    )
    assert (coverage(fits, truth) > 0.88).all()


def test_histories_of_weak_and_strong_parts():
    fit = fm.fit_histories(
        *histories(BEARING.defect, BEARING.delay, 700, 1, last=20.5), components=2
    )
    errors = (np.array(list(fit.parameters.values())) - [3, 2.5, 18, 5, 0.1, 0.5]) / list(
        fit.standard_errors.values()
    )
    assert np.abs(errors).max() < 3.5


def test_histories_without_a_failure_say_nothing_of_the_delay():
    with pytest.raises(fm.FitError, match="delay"):
        fm.fit_histories([3, 5, 4, 8, 6], ["defect"] * 5, [2, 4, 3, 7, 5])
    with pytest.raises(fm.InputError, match=r"inspections\[0\]"):
        fm.fit_histories([3], ["failure"], [[1, 4]])
