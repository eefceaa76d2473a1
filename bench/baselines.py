"""What a competent user would write for the bearing with NumPy and SciPy."""

import numpy as np
from scipy.optimize import minimize

NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def bearing_law(x):
    weak, strong = (x / 3) ** 2.5, (x / 18) ** 5
    weak_sf, strong_sf = 0.1 * np.exp(-weak), 0.9 * np.exp(-strong)
    return 2.5 * weak * weak_sf + 5 * strong * strong_sf, weak_sf + strong_sf


def gauss_cost(inspections, interval, age):
    """The single integrals on 32 Gauss points a stretch, all stretches in one array."""
    edges = np.append(interval * np.arange(inspections + 1), age)
    starts, ends, widths = edges[:-1, None], edges[1:, None], np.diff(edges)
    x = starts + widths[:, None] * NODES
    weighted, sf = bearing_law(x)
    sf_start = bearing_law(starts)[1]
    delay_cdf = -np.expm1(-2 * (ends - x))
    failed = widths * ((weighted / x * delay_cdf) @ WEIGHTS)
    length = widths @ (sf_start[:, 0] - ((sf_start - sf) * delay_cdf) @ WEIGHTS)
    inspected = (sf_start[:-1, 0] - failed[:-1]).sum()
    return (0.05 * inspected + 1 + 9 * failed.sum()) / length


def gauss_optimum(most):
    """L-BFGS-B over the interval and the gap after the last inspection, one start per count."""
    return min(
        minimize(
            lambda v, k=k: gauss_cost(k, v[0], k * v[0] + v[1]),
            [5 / max(k, 1), 5],
            method="L-BFGS-B",
            bounds=[(1e-3, 30), (1e-6, 60)],
        ).fun
        for k in range(most + 1)
    )


def simulated_cost(inspections, interval, age, cycles, seed):
    """Return the cost rate, its standard error and the times between failures."""
    rng = np.random.default_rng(seed)
    weak = rng.random(cycles) < 0.1
    defect = np.where(weak, 3, 18) * rng.standard_exponential(cycles) ** np.where(weak, 0.4, 0.2)
    failure = defect + rng.exponential(0.5, cycles)
    due = np.ceil(defect / interval)
    removal = np.where(due <= inspections, due * interval, age)
    failed = failure < removal
    length = np.minimum(failure, removal)
    cost = 0.05 * np.minimum(due - failed, inspections) + 1 + 9 * failed
    rate = cost.sum() / length.sum()
    error = (cost - rate * length).std() * np.sqrt(cycles) / length.sum()
    return rate, error, np.diff(np.cumsum(length)[failed])
