"""A Wiener process whose drift differs by unit, with an error in each reading.

One unit's steps over the gaps g are normal, with the mean rate · g and the covariance

    diffusion² diag(g) + spread² g gᵀ + error² tridiag(-1, 2, -1).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from fastmaint._core.types import Array
from fastmaint.fitting.wear.surveys import Block

NODES = 9
"""For each of a unit's rate and the error of its last reading."""


class Terms(NamedTuple):
    """Of either process. The variance is the square of a diffusion."""

    rate: float
    variance: float
    spread: float
    error: float


class States(NamedTuple):
    """What each unit may be at its last reading, as [unit, possibility]."""

    weights: Array
    rates: Array
    offsets: Array
    """The true wear less that which was read."""


def _differences(count: int) -> Array:
    """Return what turns readings into steps."""
    return np.asarray(np.diff(np.eye(count + 1), axis=0))


def covariance(block: Block, terms: Terms) -> Array:
    """Return that of the steps, as [unit, step, step]."""
    gaps, differences = block.gaps, _differences(block.gaps.shape[1])
    own = terms.variance * gaps[..., None] * np.eye(gaps.shape[1])
    own += terms.spread**2 * gaps[..., None] * gaps[:, None]
    return np.asarray(own + terms.error**2 * differences @ differences.T)


def log_likelihood(block: Block, terms: Terms) -> float:
    """Return that of the steps."""
    matrices, misses = covariance(block, terms), block.steps - terms.rate * block.gaps
    squares = (misses * np.linalg.solve(matrices, misses[..., None])[..., 0]).sum()
    return float(
        -(squares + np.linalg.slogdet(matrices)[1].sum() + misses.size * math.log(2 * math.pi)) / 2
    )


def surprises(block: Block, terms: Terms) -> Array:
    """Return how far each reading lies from what the others foretell, in standard deviations."""
    differences = _differences(block.gaps.shape[1])
    solved = np.linalg.solve(covariance(block, terms), differences[None])
    misses = block.steps - terms.rate * block.gaps
    return np.asarray(
        np.einsum("us,usr->ur", misses, solved) / np.sqrt((differences * solved).sum(axis=1))
    )


def posterior(block: Block, terms: Terms) -> tuple[Array, Array]:
    """Return the mean and the covariance of each unit's rate and offset, given its steps."""
    last = np.broadcast_to(_differences(block.gaps.shape[1])[:, -1], block.gaps.shape)
    links = np.stack([terms.spread**2 * block.gaps, -(terms.error**2) * last], axis=-1)
    gains = np.linalg.solve(covariance(block, terms), links)
    means = np.einsum("us,usk->uk", block.steps - terms.rate * block.gaps, gains) + np.array(
        [terms.rate, 0]
    )
    return means, np.diag([terms.spread**2, terms.error**2]) - links.swapaxes(1, 2) @ gains


def states(block: Block, terms: Terms) -> States:
    """Return a Gauss-Hermite rule on that posterior."""
    means, matrices = posterior(block, terms)
    variances, axes = np.linalg.eigh(matrices)
    nodes, weights = hermegauss(NODES)
    scores = np.array(np.meshgrid(nodes, nodes)).reshape(2, -1)
    rates, offsets = (
        means[..., None] + (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ scores
    ).swapaxes(0, 1)
    return States(
        np.broadcast_to(np.outer(weights, weights).ravel() / weights.sum() ** 2, rates.shape),
        rates,
        offsets,
    )


def passing(terms: Terms, rates: Array, margins: Array, waits: Array) -> Array:
    """Return the chance of using up a positive margin within a wait: the inverse Gaussian law."""
    from scipy.special import log_ndtr, ndtr

    scatter = np.sqrt(terms.variance * waits)
    mirrored = 2 * rates * margins / terms.variance + log_ndtr(-(rates * waits + margins) / scatter)
    return np.asarray(ndtr((rates * waits - margins) / scatter) + np.exp(np.minimum(mirrored, 0)))
