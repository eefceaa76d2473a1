import math
import pickle

import mpmath
import numpy as np
import pytest
from cases import close, weibull
from scipy import stats

import fastmaint as fm
from fastmaint._kernel import cumulative, laws

TWINS = [
    *((weibull(3, k), stats.weibull_min(k, scale=3)) for k in (0.3, 1, 2.5, 25)),
    *((fm.Gamma(scale=2, shape=a), stats.gamma(a, scale=2)) for a in (0.1, 0.6, 2, 23.5, 900)),
    *((fm.LogNormal(mu=1, sigma=s), stats.lognorm(s, scale=math.e)) for s in (0.06, 1, 3)),
    (fm.Exponential(scale=5), stats.expon(scale=5)),
]
TAILS = np.array([1e-12, 1e-6, 0.01, 0.2, 0.5])


def test_exp_and_log_are_accurate_to_the_last_digits(level):
    rng, out = np.random.default_rng(1), np.empty(512)
    x = np.append(rng.uniform(-690, 700, 256), rng.normal(size=256))
    laws.elementary(x, out, False)
    assert out == close([float(mpmath.exp(v)) for v in x], 4.5e-16)
    x = np.exp(x)
    laws.elementary(x, out, True)
    assert out == pytest.approx([float(mpmath.log(v)) for v in x], rel=4.5e-16, abs=2e-16)


@pytest.mark.parametrize(("law", "twin"), TWINS, ids=lambda value: repr(value)[:40])
def test_laws_match_scipy_far_into_both_tails(law, twin, level):
    ages = np.concatenate([twin.ppf(TAILS), twin.isf(TAILS), twin.isf([1e-100])])
    for name in "pdf", "cdf", "sf":
        assert getattr(law, name)(ages) == close(getattr(twin, name)(ages), 2e-11), name
    assert law.hazard(ages) == close(twin.pdf(ages) / twin.sf(ages), 2e-11)
    exact = np.where(
        ages < twin.median(), -np.log1p(-np.minimum(twin.cdf(ages), 0.9)), -twin.logsf(ages)
    )
    assert law.cumulative_hazard(ages) == close(exact, 2e-11)
    assert law.ppf(TAILS) == close(twin.ppf(TAILS))
    assert law.mean() == close(twin.mean(), 1e-13)


@pytest.mark.parametrize(("law", "twin"), TWINS, ids=lambda value: repr(value)[:40])
def test_samples_and_limited_means_follow_the_law(law, twin, level):
    assert stats.kstest(law.sample(20_000, seed=3), twin.cdf).pvalue > 1e-3
    age = twin.ppf(0.7)
    expected = float(mpmath.quad(lambda q: twin.ppf(float(q)), [0, 0.1, 0.7])) + 0.3 * age
    assert cumulative.limited_means(law.engine.compiled, np.array([age]))[0] == close(expected)


def test_hazards_stay_right_where_survival_underflows(level):
    exact = -mpmath.log(mpmath.gammainc(2.5, 5000, mpmath.inf, regularized=True))
    assert fm.Gamma(scale=1, shape=2.5).cumulative_hazard(5000) == close(float(exact), 1e-13)
    exact = -mpmath.log(mpmath.ncdf(-100))
    assert fm.LogNormal(mu=0, sigma=0.1).cumulative_hazard(math.exp(10)) == close(
        float(exact), 1e-13
    )
    mixture = fm.Mixture([weibull(1, 3), weibull(1, 2)], [0.75, 0.25])
    assert mixture.cumulative_hazard(100) == close(1e4 + math.log(4), 1e-13)
    assert mixture.hazard(100) == close(200, 1e-13)


def test_a_long_nested_mixture_is_the_weighted_sum():
    parts = [law for law, _ in TWINS[:-1]] * 4
    inner = fm.Mixture(parts, [1 / len(parts)] * len(parts))
    mixture = fm.Mixture([inner, stats.lomax(3)], [0.6, 0.4])
    ages = np.geomspace(0.01, 2000, 30)
    expected = 0.6 * np.mean([twin.sf(ages) for _, twin in TWINS[:-1]], axis=0) + 0.4 * stats.lomax(
        3
    ).sf(ages)
    assert mixture.sf(ages) == close(expected, 1e-11)
    assert mixture.cdf(mixture.ppf(TAILS)) == close(TAILS)
    assert stats.kstest(mixture.sample(20_000, seed=1), mixture.cdf).pvalue > 1e-3


def test_the_ends_of_the_axis():
    law = weibull(2, 0.5)
    assert (law.pdf(0), law.cdf(0), law.sf(0), law.pdf(-1)) == (math.inf, 0, 1, 0)
    assert (law.pdf(math.inf), law.cdf(math.inf), law.cumulative_hazard(math.inf)) == (
        0,
        1,
        math.inf,
    )
    assert (law.ppf(0), law.ppf(1), weibull(2, 1).pdf(0)) == (0, math.inf, 0.5)
    assert type(law.cdf(1)) is float


def test_array_parameters_broadcast():
    scales, shapes, ages = np.array([1.0, 2, 4]), np.array([[0.7], [3]]), np.array([0.5, 1, 9])
    fleet = weibull(scales, shapes)
    assert fleet.sf(ages) == close(stats.weibull_min.sf(ages, shapes, scale=scales), 1e-12)
    assert pickle.loads(pickle.dumps(fleet)) == fleet
    scales[0] = 99
    assert fleet.scale[0] == 1


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: weibull(math.nan, 2), "scale.*nan"),
        (lambda: weibull(1, 0), "shape"),
        (lambda: weibull([1, -2], 2), r"scale\[1\].*-2"),
        (lambda: weibull("3", 2), "scale"),
        (lambda: weibull(True, 2), "scale"),
        (lambda: fm.LogNormal(mu=0, sigma=-1), "sigma"),
        (lambda: fm.Mixture([weibull(1, 2), weibull(2, 2)], [0.5, 0.6]), "weights.*1.1"),
        (lambda: fm.Mixture([weibull(1, 2)], [0.5, 0.5]), "1 components and 2 weights"),
        (lambda: fm.Mixture([weibull(1, 2), "3"], [0.5, 0.5]), r"components\[1\]"),
        (lambda: fm.AgeReplacement(stats.norm(5), 1, 5), "lifetime.*starts at -inf"),
        (lambda: fm.AgeReplacement(stats.poisson(5), 1, 5), "lifetime.*continuous"),
        (lambda: fm.AgeReplacement(stats.gamma, 1, 5), "lifetime.*parameters"),
        (lambda: fm.AgeReplacement(stats.lomax(0.9), 1, 5), "lifetime.*finite mean"),
        (lambda: weibull(1, 2).ppf(1.5), "probability"),
    ],
)
def test_bad_input_is_named(make, named):
    with pytest.raises(fm.InputError, match=named):
        make()


def test_parameters_are_keyword_only():
    with pytest.raises(TypeError):
        fm.Weibull(3, 2.5)
