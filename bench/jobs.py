"""The jobs that several benchmarks time, and their right answers."""

from dataclasses import replace

import baselines
import numba_laws
import numpy as np
import rivals
from cases import BEARING, weibull
from scipy import optimize, special

import fastmaint as fm

BEARING_COST = 0.223806716087448
WEIBULL_DELAY = replace(BEARING, delay=weibull(0.5, 2))
FAILURE_COSTS = np.random.default_rng(1).uniform(2, 50, 10_000)


def yardstick():
    return baselines.gauss_optimum(30)


def policies(count=10_000):
    """Return five inspections with intervals and ages around the paper's, which is the first."""
    intervals, ages = np.random.default_rng(1).uniform([[0.6], [8]], [[1.1], [12]], (2, count))
    intervals[0], ages[0] = 0.85, 10.25
    return 5, intervals, ages


def exact_costs(policies, delay_shape=1):
    return rivals.numpy_costs(*policies, delay_shape, rivals.bearing_rule(64))


def best_age(failure_cost):
    life = fm.Weibull(scale=1000, shape=2.5)
    return fm.AgeReplacement(life, 1, failure_cost).optimize().age


def exact_ages(failure_costs):
    def slope(age, cost):
        z = (age / 1000) ** 2.5
        alive = 1000 * special.gamma(1.4) * special.gammainc(0.4, z)
        return 2.5 * z / age * alive + np.expm1(-z) - 1 / (cost - 1)

    return np.array([optimize.brentq(slope, 1, 1e4, args=(cost,)) for cost in failure_costs])


# Each with the nodes of the product rule and of the lattice, which were tuned to the grid.
DELAYS = {
    "Weibull": (weibull(0.5, 2), (numba_laws.WEIBULL, 0.5, 2.0), (24, 10, 32, 24), (6, 32)),
    "lognormal": (
        fm.LogNormal(mu=np.log(0.45), sigma=0.5),
        (numba_laws.LOGNORMAL, 0.45, 0.5),
        (32, 10, 32, 24),
        (6, 32),
    ),
    "gamma": (
        fm.Gamma(scale=0.2, shape=2.5),
        (numba_laws.GAMMA, 0.2, 2.5),
        (24, 10, 28, 24),
        (6, 32),
    ),
}


def rival_model(scale=0.5, shape=2.0):
    """Return the bearing with this delay, as the rivals in `grid_rivals` take it."""
    return np.array([[3, 2.5, 18, 5, 0.1, scale, shape, 10]])
