"""The strongest rivals: what an expert would write for one law, at our tolerance of 1e-9.

Each has its law built in, and a fixed rule that was tuned to the job that it runs.
None checks its input, estimates its error, or adapts to another law.
"""

import math

import numba
import numpy as np
from scipy import optimize, special
from scipy.optimize import elementwise


def unit_gauss(count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def bearing_rule(count):
    """Return nodes and weights, as [even stretches or the last, node].

    The density starts like x^1.5, for which plain Gauss nodes miss the tolerance.
    """
    nodes, weights = unit_gauss(count)
    return np.array([nodes**2, nodes]), np.array([2 * nodes * weights, weights])


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def bearing_at(x):
    """Return x times the density, and the survival function. The powers need no logarithm."""
    early, late = x * (1 / 3), x * (1 / 18)
    weak, strong = early * early * math.sqrt(early), late**5
    weak_sf, strong_sf = 0.1 * math.exp(-weak), 0.9 * math.exp(-strong)
    return 2.5 * weak * weak_sf + 5 * strong * strong_sf, weak_sf + strong_sf


@numba.njit(fastmath=True, error_model="numpy")
def numba_costs(inspections, intervals, ages, delay_shape, rule):
    """The bearing on one Gauss rule a stretch. The even stretches share the delay's values."""
    nodes, weights = rule
    costs, delay_weights = np.empty(ages.size), np.empty(nodes.shape[1])
    for policy in range(ages.size):
        failures = length = inspected = start = 0.0
        sf_start = 1.0
        for stretch in range(inspections + 1):
            kind = int(stretch == inspections)
            width = ages[policy] - start if kind else intervals[policy]
            if kind or stretch == 0:
                for i in range(delay_weights.size):
                    exponent = (2 * width * (1 - nodes[kind, i])) ** delay_shape
                    delay_weights[i] = weights[kind, i] * (1 - math.exp(-exponent))
            failed = lost = 0.0
            for i in range(delay_weights.size):
                x = start + width * nodes[kind, i]
                weighted, sf = bearing_at(x)
                failed += delay_weights[i] * weighted / x
                lost += delay_weights[i] * (sf_start - sf)
            failures += width * failed
            length += width * (sf_start - lost)
            if not kind:
                inspected += sf_start - width * failed
                start += width
                sf_start = bearing_at(start)[1]
        costs[policy] = (0.05 * inspected + 1 + 9 * failures) / length
    return costs


def numpy_costs(inspections, intervals, ages, delay_shape, rule):
    """The same rule broadcast over the batch, in pieces that stay in the cache."""
    nodes, weights = (np.repeat(rows, [inspections, 1], axis=0) for rows in rule)

    def law(x):
        early, late = x * (1 / 3), x * (1 / 18)
        weak, strong = early * early * np.sqrt(early), np.square(late * late) * late
        weak_sf, strong_sf = 0.1 * np.exp(-weak), 0.9 * np.exp(-strong)
        return 2.5 * weak * weak_sf + 5 * strong * strong_sf, weak_sf + strong_sf

    def piece(intervals, ages):
        edges = np.column_stack([intervals[:, None] * np.arange(inspections + 1), ages])
        starts, widths = edges[:, :-1], np.diff(edges)
        x = starts[..., None] + widths[..., None] * nodes
        (weighted, sf), sf_start = law(x), law(starts)[1]
        delay = weights * (1 - np.exp(-((widths[..., None] * (2 - 2 * nodes)) ** delay_shape)))
        failed = widths * np.einsum("psn,psn->ps", weighted / x, delay)
        length = widths * (sf_start - np.einsum("psn,psn->ps", sf_start[..., None] - sf, delay))
        inspected = (sf_start - failed)[:, :-1].sum(axis=1)
        return (0.05 * inspected + 1 + 9 * failed.sum(axis=1)) / length.sum(axis=1)

    starts = range(0, ages.size, 100)
    return np.concatenate([piece(intervals[i : i + 100], ages[i : i + 100]) for i in starts])


def age_by_brentq(scale, shape, preventive_cost, failure_cost):
    """Solve h(T) int_0^T S - F(T) = c_p / (c_f - c_p) in z = (T / scale)^shape."""
    power, target = 1 / shape, preventive_cost / (failure_cost - preventive_cost)
    factor = math.gamma(power)

    def slope(z):
        return factor * z ** (1 - power) * special.gammainc(power, z) + math.expm1(-z) - target

    least = target / (shape - 1)
    return scale * optimize.brentq(slope, least, 40, xtol=1e-300, rtol=1e-9) ** power


def ages_by_find_root(scale, shape, preventive_cost, failure_costs):
    """The same condition for many costs at once."""
    power, targets = 1 / shape, preventive_cost / (failure_costs - preventive_cost)
    factor = math.gamma(power)

    def slope(z, target):
        return factor * z ** (1 - power) * special.gammainc(power, z) + np.expm1(-z) - target

    bracket = targets / (shape - 1), 40.0
    found = elementwise.find_root(slope, bracket, args=(targets,), tolerances={"xrtol": 1e-9})
    return scale * found.x**power


def crowded_gauss(count, power=4):
    """Return a Gauss rule on (0, 1) that crowds both ends, where the stages are singular."""
    nodes, weights = unit_gauss(count)
    crowding = (nodes * (1 - nodes)) ** (power - 1) / special.beta(power, power)
    return special.betainc(power, power, nodes), weights * crowding


def three_stage(interval, periods, rule):
    """Return the paper's availability, uptime and chance of failure, on a product rule.

    A lag is the number of periods since the minor defect came. One set of integrals serves the
    defects of all periods, and the two half periods together serve the whole one.
    """

    def weibull(x, rate, shape):
        z = (rate * x) ** shape
        sf = np.exp(-z)
        return shape * z / x * sf, sf

    def severe_cdf(x):
        return -np.expm1(-((0.0189 * x) ** 2.98))

    nodes, weights = rule
    half, left = interval / 2, interval * nodes[::-1]
    ages = interval * (np.arange(periods)[:, None] + nodes)
    density, sound = weibull(ages, 0.016, 1.14)
    ending = (interval * weights * density)[::-1]
    reaching = np.cumsum(ending[::-1], axis=0)[::-1]
    going_on = reaching - ending
    sound_ends = np.exp(-((0.016 * interval * np.arange(1, periods + 1)) ** 1.14))
    minor_ends = np.exp(-((0.018 * (left + half * np.arange(2 * periods - 1)[:, None])) ** 1.78))

    pdf, sf = weibull(left[:, None] * nodes, 0.018, 1.78)
    cdf = severe_cdf(left[:, None] * nodes[::-1])
    failed = left * ((pdf * cdf) @ weights)
    running = 1 - failed
    failures = reaching[0] @ failed
    uptime = interval * (sound @ weights).sum()
    uptime += reaching[0] @ (left * (1 - ((1 - sf) * cdf) @ weights))
    inspections = sound_ends[:-1].sum() + going_on[0] @ running
    by_age = sound_ends[-1] + ending[0] @ running

    starts = left + half * np.arange(2 * periods - 2)[:, None]
    pdf, sf = weibull(starts[..., None] + half * nodes, 0.018, 1.78)
    kernels = (half * weights * severe_cdf(half * (nodes[::-1] + np.array([[0], [1]])))).T
    failing = pdf @ kernels
    lost = sf @ kernels
    first, middle = minor_ends[:-1:2], minor_ends[1::2]
    unseen = 0.4 ** np.arange(1, periods)[:, None]
    seen, alive = 1 - unseen, half - kernels.sum(axis=0)
    whole = failing[::2, :, 1] + failing[1::2, :, 0]
    early, late = failing[:, :, 0].reshape(-1, 2, nodes.size).swapaxes(0, 1)
    running = unseen * (first - whole) + seen * (middle - late)
    time = unseen * (first * alive.sum() + lost[::2, :, 1]) + lost[1::2, :, 0]
    time += seen * ((first + middle) * alive[0] + lost[::2, :, 0])
    failures += np.vdot(reaching[1:], unseen * whole + seen * (early + late))
    uptime += np.vdot(reaching[1:], time)
    inspections += np.vdot(going_on[1:], running) + np.vdot(reaching[1:], seen * (first - early))
    by_age += np.vdot(ending[1:], running)
    downtime = inspections + 3 * by_age + 10 * (1 - by_age - failures) + 50 * failures
    return np.array([uptime / (uptime + downtime), uptime, failures])
