"""The log tails that a fit sums, and their gradients, against mpmath."""

import math

import mpmath
import numpy as np
import pytest

import fastmaint as fm
from fastmaint.fitting.forms import FAILED, FORMS, MANY_AGES, SURVIVAL


def exact_rows(log_tail, theta, log_age):
    """Return a log tail and its derivative in each parameter."""
    with mpmath.workdps(60):
        orders = (0, 0), (1, 0), (0, 1)
        return [float(mpmath.diff(lambda *at: log_tail(*at, log_age), theta, n)) for n in orders]


@pytest.mark.parametrize(("part", "sign"), [(SURVIVAL, -1), (FAILED, 1)])
@pytest.mark.parametrize("score", [-300, -30, -6, -0.4, 0, 0.4, 6, 30, 300])
def test_lognormal_tails_keep_their_digits_on_both_sides(part, sign, score):
    def log_tail(mu, log_sigma, log_age):
        z = sign * (log_age - mu) / mpmath.exp(log_sigma)
        return mpmath.log(mpmath.ncdf(z)) if z < 0 else mpmath.log1p(-mpmath.ncdf(-z))

    theta, log_age = (0.5, 0.0), 0.5 + score
    rows = FORMS[fm.LogNormal].logs(part, np.array(theta), np.array([log_age]))
    assert rows[:, 0] == pytest.approx(exact_rows(log_tail, theta, log_age), rel=1e-12, abs=1e-300)


@pytest.mark.parametrize("count", [1, MANY_AGES])
@pytest.mark.parametrize("shape", [0.01, 0.06, 0.7, 3, 400])
@pytest.mark.parametrize("means", [0.5, 1, 2, 30])
def test_gamma_survival_is_right_for_few_ages_and_for_many(count, shape, means):
    def log_tail(log_scale, log_shape, log_age):
        a, x = mpmath.exp(log_shape), mpmath.exp(log_age - log_scale)
        if x < a:
            return mpmath.log1p(-mpmath.gammainc(a, 0, x, regularized=True))
        return mpmath.log(mpmath.gammainc(a, x, mpmath.inf, regularized=True))

    theta, log_age = (0.0, math.log(shape)), math.log(means * shape)
    rows = FORMS[fm.Gamma].logs(SURVIVAL, np.array(theta), np.full(count, log_age))
    value, *slopes = exact_rows(log_tail, theta, log_age)
    assert rows[0] == pytest.approx(value, rel=1e-11, abs=0)
    assert rows[1:, -1] == pytest.approx(slopes, rel=1e-6, abs=0)
