"""The jobs that several benchmarks time, and their right answers."""

from dataclasses import replace

import baselines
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
