"""A gamma process with a lognormal factor for each unit, and an error in each reading.

The factor is integrated by a Gauss-Hermite rule around each unit's own likely value. The errors of
a unit's readings form a chain, since each true step is the step that was read, less the new error,
plus the old. That chain is filtered on a grid of errors. A step's density may be infinite at 0, so
the grid takes its mean under a hat function, from the second integral of the gamma density, with
the hat's own variance taken back out. `fit_wear` reports the change on a grid twice as fine.
"""

import math

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from fastmaint._core.types import Array
from fastmaint.fitting.wear import wiener
from fastmaint.fitting.wear.surveys import Block
from fastmaint.fitting.wear.wiener import States, Terms
from fastmaint.laws.wear import log_spread

FACTOR_NODES, WIDENING, NEWTON_STEPS = 13, 1.15, 8
"""Of the rule over a unit's factor, which is a little wider than a normal guess at its scatter."""

ERROR_REACH, ERROR_NODES = 6.0, 24
"""Of the grid of errors, to each side: in standard deviations, and in nodes."""

NARROW = 0.01
"""A hat below this share of a step and of its scatter takes the density at its middle."""

LEAST_DENSITY, CANCELLED = 1e-280, 0.01
"""Of a step; and the share of its terms' sizes below which their sum is taken as that."""


def _factors(block: Block, terms: Terms, detail: int) -> tuple[Array, Array]:
    """Return each unit's nodes, and the logs of their weights under the law of the factor."""
    if not (sigma := log_spread(terms.rate, terms.spread)):
        return np.ones((block.units.size, 1)), np.zeros((block.units.size, 1))
    # The whole wear w of a unit, with its two end errors, is about gamma with the shape k.
    span = block.gaps.sum(axis=1)
    wear = np.maximum(block.steps.sum(axis=1), terms.error / 2) + 1e-9 * terms.rate * span
    with np.errstate(invalid="ignore", divide="ignore"):
        shapes = np.nan_to_num(
            1 / (terms.variance / (terms.rate**2 * span) + 2 * (terms.error / wear) ** 2)
        )
        seen = np.nan_to_num(np.log(wear / (terms.rate * span)), posinf=0.0)
    centre, precision = np.minimum(seen, 0.0), 1 / sigma**2
    centre = np.where(shapes > precision, seen, centre)
    for _ in range(NEWTON_STEPS):
        pull = shapes * np.exp(seen - centre)
        centre += np.clip((pull - shapes - precision * centre - 0.5) / (pull + precision), -1, 1)
    width = WIDENING / np.sqrt(pull + precision)
    nodes, weights = hermegauss(detail * FACTOR_NODES)
    logs = centre[:, None] + width[:, None] * nodes
    ratios = (nodes**2 - (logs / sigma + sigma / 2) ** 2) / 2 + np.log(width / sigma)[:, None]
    return np.exp(logs), ratios + np.log(weights / weights.sum())


def _log_density(shapes: Array, x: Array) -> Array:
    from scipy.special import gammaln

    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(
            np.where(x > 0, (shapes - 1) * np.log(x) - x - gammaln(shapes), -math.inf)
        )


def _hat_means(shapes: Array, x: Array, width: Array) -> Array:
    """Return the standard gamma density under hats at evenly spaced x, but for two at each end."""
    from scipy.special import gammainc, gammaincc

    density, positive = np.exp(_log_density(shapes, x)), np.maximum(x, 0)
    shapes, is_late = np.broadcast_arrays(shapes, x[..., x.shape[-1] // 2, None] > shapes, x)[:2]
    # The two second integrals differ by a straight line. Each keeps its digits in its own tail.
    tails = np.empty(x.shape)
    tails[is_late] = -gammaincc(shapes[is_late], positive[is_late])
    tails[~is_late] = gammainc(shapes[~is_late], positive[~is_late])
    hats = np.diff((x - shapes) * tails + positive * density, 2) / width**2
    sharpened = (
        hats[..., 1:-1] - np.diff(hats, 2) / 12
    )  # weights of a rule, so some may be negative
    is_narrow = width < NARROW * np.minimum(x[..., 2:-2], np.sqrt(np.maximum(shapes[..., 2:-2], 1)))
    return np.asarray(np.where(is_narrow, density[..., 2:-2], sharpened))


def _filtered(block: Block, terms: Terms, detail: int) -> tuple[Array, Array, Array]:
    """Return log chances as [unit, factor, last error], with the factors and the errors."""
    factors, logs = _factors(block, terms, detail)
    shapes = (block.gaps * terms.rate**2 / terms.variance)[:, None]
    scales = factors[..., None] * terms.variance / terms.rate
    if not terms.error:
        steps = _log_density(shapes, block.steps[:, None] / scales) - np.log(scales)
        return (logs + steps.sum(axis=-1))[..., None], factors, np.zeros(1)
    half = detail * ERROR_NODES
    scores, spacing = (
        np.linspace(-ERROR_REACH, ERROR_REACH, 2 * half + 1),
        terms.error * ERROR_REACH / half,
    )
    prior = np.exp(-(scores**2) / 2)
    prior /= prior.sum()
    shifts, chances = (
        spacing * np.arange(-2 * half - 2, 2 * half + 3),
        np.broadcast_to(prior, (*factors.shape, prior.size)),
    )
    lags = 2 * half + np.subtract.outer(np.arange(prior.size), np.arange(prior.size))  # [old, new]
    for step in range(block.steps.shape[1]):
        x = (block.steps[:, step, None, None] + shifts) / scales
        densities = _hat_means(shapes[..., step, None], x, spacing / scales)
        chances = (chances[..., None, :] @ densities[..., lags])[..., 0, :] * prior
        # A reading that is all but impossible starts the chain anew.
        totals = chances.sum(axis=-1)
        is_lost = ~(totals > np.maximum(CANCELLED * np.abs(chances).sum(axis=-1), LEAST_DENSITY))
        chances[is_lost], totals[is_lost] = LEAST_DENSITY * prior, LEAST_DENSITY
        chances, logs = chances / totals[..., None], logs + np.log(totals / scales[..., 0])
    with np.errstate(divide="ignore"):
        return (
            logs[..., None]
            + np.log(np.maximum(chances, 0) / np.maximum(chances, 0).sum(axis=-1, keepdims=True)),
            factors,
            terms.error * scores,
        )


def log_likelihood(block: Block, terms: Terms, detail: int = 1) -> float:
    """Return that of the steps."""
    from scipy.special import logsumexp

    return float(np.sum(logsumexp(_filtered(block, terms, detail)[0], axis=(1, 2))))


def states(block: Block, terms: Terms) -> States:
    """Return the posterior on the nodes of the filter."""
    from scipy.special import softmax

    logs, factors, errors = _filtered(block, terms, 1)
    own = np.broadcast_arrays(softmax(logs, axis=(1, 2)), terms.rate * factors[..., None], -errors)
    return wiener.States(*(each.reshape(block.units.size, -1) for each in own))


def passing(terms: Terms, rates: Array, margins: Array, waits: Array) -> Array:
    """Return the chance of using up a positive margin within a wait."""
    from scipy.special import gammaincc

    shape_rate = terms.rate**2 / terms.variance
    return np.asarray(gammaincc(shape_rate * waits, margins * shape_rate / rates))
