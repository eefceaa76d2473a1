"""Each law's log density and log tails, in parameters that have no bounds.

Times are logs, in a unit near the data's own, so that no result depends on the user's. A function
returns its values and, in the rows after them, their gradient. The parameters may be arrays that
broadcast with the times, which fits many samples at once.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array
from fastmaint.laws import (
    Exponential,
    Gamma,
    Gompertz,
    Law,
    LogLogistic,
    LogNormal,
    Normal,
    Weibull,
)

DENSITY, SURVIVAL, FAILED = range(3)

LARGEST_LOG = 300.0
"""Of a hazard or a slope: far from any peak, and sums of their products stay finite."""

TINY = 1e-280
"""Below it, a chance is about to underflow."""

GAMMA_STEP = 1e-5
"""In the log of a gamma shape, whose derivative has no closed form."""

MANY_AGES = 200
"""From so many on, it pays to build a gamma law, whose vector code is far quicker than SciPy's."""

GUMBEL_MEAN, GUMBEL_SPREAD, LOGISTIC_SPREAD = 0.577, 1.283, 1.814
"""The mean and the deviations of the standard laws, which turn moments into a start."""

LOG_ROOT_TAU = math.log(math.tau) / 2

LARGEST_GAMMA_LOG = LARGEST_LOG / 3
"""Of an age in scales: its product with a shape and with a slope stays finite."""


def _exp(logs: Any) -> Array:
    return np.asarray(np.exp(np.minimum(logs, LARGEST_LOG)))


def _from_log_hazard(part: int, log_hazard: Array, *slopes: Any) -> Array:
    """Return a tail from the log of the cumulative hazard and its gradient."""
    hazard = _exp(log_hazard)
    value = factor = -hazard
    if part == FAILED:
        hazard = np.maximum(hazard, TINY)
        failed = -np.expm1(-hazard)
        value = np.where(hazard > TINY, np.log(failed), log_hazard)
        factor = hazard * np.exp(-hazard) / failed
    return np.array([value, *(factor * slope for slope in slopes)])


def _weibull(part: int, theta: Any, logs: Array) -> Array:
    shape = np.exp(theta[1])
    z = np.minimum(shape * (logs - theta[0]), LARGEST_LOG)
    if part != DENSITY:
        return _from_log_hazard(part, z, -shape, z)
    left = 1 - np.exp(z)
    return np.array([z + left - logs + (theta[1] - 1), -shape * left, 1 + z * left])


def _exponential(part: int, theta: Any, logs: Array) -> Array:
    return _weibull(part, (theta[0], 0.0), logs)[:2]


def _gompertz(part: int, theta: Any, logs: Array) -> Array:
    u = np.maximum(_exp(logs - theta[0]), TINY)
    share = -np.expm1(-u)
    log_hazard, by_scale = theta[1] + u + np.log(share), -u / share
    if part != DENSITY:
        return _from_log_hazard(part, log_hazard, by_scale, 1.0)
    hazard = _exp(log_hazard)
    log_rate = np.minimum(theta[1] + u, LARGEST_LOG) - theta[0]
    return np.array([log_rate - hazard, -1 - u - hazard * by_scale, 1 - hazard])


def _loglogistic(part: int, theta: Any, logs: Array) -> Array:
    shape = np.exp(theta[1])
    z = shape * (logs - theta[0])
    alive, failed = -np.logaddexp(0, z), -np.logaddexp(0, -z)
    if part == DENSITY:
        slope = np.exp(alive) - np.exp(failed)
        return np.array([theta[1] - logs + alive + failed, -shape * slope, 1 + z * slope])
    value, slope = (failed, np.exp(alive)) if part == FAILED else (alive, -np.exp(failed))
    return np.array([value, -shape * slope, z * slope])


def _gaussian(part: int, theta: Any, x: Any) -> Array:
    """Return the terms of a normal law on the whole line."""
    from scipy.special import erfcx

    sigma = np.exp(theta[1])
    z = np.clip((x - theta[0]) / sigma, -limits.SCALES[1], limits.SCALES[1])
    log_density = -z * z / 2 - LOG_ROOT_TAU
    if part == DENSITY:
        return np.array([log_density - theta[1], z / sigma, z * z - 1])
    sign = 1 if part == FAILED else -1
    # One costly function gives both tails and their slopes: the smaller tail over the density.
    ratio = math.sqrt(math.pi / 2) * erfcx(np.abs(z) / math.sqrt(2))
    density = np.exp(log_density)
    smaller, is_smaller = density * ratio, sign * z < 0
    value = np.where(is_smaller, log_density + np.log(ratio), np.log1p(-smaller))
    slope = sign * np.where(is_smaller, 1 / ratio, density / (1 - smaller))
    return np.array([value, -slope / sigma, -slope * z])


def _lognormal(part: int, theta: Any, logs: Array) -> Array:
    rows = _gaussian(part, theta, logs)
    if part == DENSITY:
        rows[0] -= logs
    return rows


def _normal(part: int, theta: Any, logs: Array) -> Array:
    kept = _gaussian(SURVIVAL, theta, np.zeros((1,) * logs.ndim))
    rows = _gaussian(DENSITY if part == DENSITY else SURVIVAL, theta, _exp(logs)) - kept
    if part != FAILED:
        return rows
    hazard = np.maximum(-rows[0], TINY)
    return _from_log_hazard(FAILED, np.log(hazard), *(-rows[1:] / hazard))


def _gamma_tail(part: int, shape: Any, log_x: Array) -> Array:
    from scipy.special import gammainc, gammaincc, gammaln

    x = np.exp(log_x)
    is_one_law = np.ndim(shape) == 0 and limits.SHAPES[0] <= shape <= limits.SHAPES[1]
    if part == SURVIVAL and is_one_law and x.size >= MANY_AGES:
        return -np.asarray(Gamma(scale=1.0, shape=float(shape)).engine.hazards(x)[1])
    height = shape * log_x - x - gammaln(shape)
    failed = gammainc(shape, x)
    alive = gammaincc(shape, x)
    if part == FAILED:
        near, far, beyond = failed, alive, height - np.log(shape)
    else:  # two terms of the continued fraction serve where the tail underflows
        past = np.maximum(x - shape, 1)
        near, far, beyond = alive, failed, height - np.log(past + 1 + (shape - 1) / (past + 3))
    value = np.where(far < near, np.log1p(-np.minimum(far, near)), np.log(np.maximum(near, TINY)))
    return np.where(near > TINY, value, beyond)


def _gamma(part: int, theta: Any, logs: Array) -> Array:
    from scipy.special import digamma, gammaln

    shape, log_x = np.exp(theta[1]), np.minimum(logs - theta[0], LARGEST_GAMMA_LOG)
    x = np.exp(log_x)
    height = shape * log_x - x - gammaln(shape)
    if part == DENSITY:
        return np.array([height - logs, x - shape, shape * (log_x - digamma(shape))])
    step = GAMMA_STEP / np.sqrt(1 + shape)
    value, more, less = (_gamma_tail(part, shape * np.exp(k * step), log_x) for k in (0, 1, -1))
    by_scale = (1 if part == SURVIVAL else -1) * _exp(height - value)
    return np.array([value, by_scale, (more - less) / (2 * step)])


def _weibull_start(centre: float, spread: float) -> list[float]:
    shape = GUMBEL_SPREAD / spread
    return [centre + GUMBEL_MEAN / shape, math.log(shape)]


def _gompertz_start(centre: float, spread: float) -> list[float]:
    log_scale, log_shape = _weibull_start(centre, min(spread, 1.0))
    return [log_scale - log_shape, -math.exp(log_shape)]


class Form(NamedTuple):
    """How one law is fitted."""

    logs: Callable[[int, Any, Array], Array]
    start: Callable[[float, float], list[float]]
    """Gives the parameters for about this mean and deviation of the log time."""
    names: tuple[str, ...]
    shapes: tuple[float, float]
    """The range of the second parameter's log. It only keeps the arithmetic finite."""
    in_mixture: tuple[float, float]
    """The same for a component, which could gain without end by sitting on one age."""


SCALE_AND_SHAPE = "scale", "shape"
ANY_SHAPE = -9.0, math.log(limits.SHAPES[1])
ANY_SIGMA = math.log(limits.SIGMAS[0]), 12.0

FORMS: dict[type[Law], Form] = {
    Weibull: Form(_weibull, _weibull_start, SCALE_AND_SHAPE, ANY_SHAPE, (-2.0, math.log(30))),
    Exponential: Form(
        _exponential, lambda centre, _: [centre + GUMBEL_MEAN], ("scale",), ANY_SHAPE, ANY_SHAPE
    ),
    Gamma: Form(
        _gamma,
        lambda centre, spread: [centre + 2 * math.log(spread), -2 * math.log(spread)],
        SCALE_AND_SHAPE,
        ANY_SHAPE,
        (-2.0, math.log(600)),
    ),
    LogNormal: Form(
        _lognormal,
        lambda centre, spread: [centre, math.log(spread)],
        ("mu", "sigma"),
        ANY_SIGMA,
        (math.log(0.04), 1.5),
    ),
    Normal: Form(
        _normal,
        lambda centre, spread: [math.exp(centre), centre + math.log(min(spread, 1.0))],
        ("mu", "sigma"),
        ANY_SIGMA,
        (math.log(0.01), 5.0),
    ),
    Gompertz: Form(_gompertz, _gompertz_start, SCALE_AND_SHAPE, (-1e4, 30.0), (-30.0, 5.0)),
    LogLogistic: Form(
        _loglogistic,
        lambda centre, spread: [centre, math.log(LOGISTIC_SPREAD / spread)],
        SCALE_AND_SHAPE,
        ANY_SHAPE,
        (-2.0, math.log(45)),
    ),
}
