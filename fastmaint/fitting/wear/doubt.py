"""What the readings leave open about the parameters, for the ranges of an outlook.

On a small survey the likelihood is skewed: the estimates of scatter are too low, and one that is 0
has no curvature at all. So this takes the mean and the covariance of the posterior under flat
priors, by importance sampling on a fixed Sobol sequence. The Wiener likelihood serves both
processes, as it has the same moments and is a hundred times quicker.
"""

import numpy as np

from fastmaint._core.types import Array
from fastmaint.fitting.wear import estimates
from fastmaint.fitting.wear.estimates import Estimate

DRAWS, PASSES, WIDENING = 256, 3, 1.5
"""Each pass draws from a normal law that is so much wider than the last one's posterior."""

FEWEST_UNITS = 4
"""With fewer, a flat prior leaves their spread without a mean, so its estimate is kept."""


def posterior_of(estimate: Estimate) -> tuple[Array, Array]:
    """Return the mean of the four parameters, and their covariance."""
    from scipy.special import ndtri, softmax
    from scipy.stats import qmc

    survey, choice = estimate.survey, estimate.choice._replace(process="wiener")
    normal = estimate if choice == estimate.choice else estimates.estimated(survey, choice)
    units = sum(block.units.size for block in survey.blocks if block.steps.size)
    steps = sum(block.steps.size for block in survey.blocks)
    free = [place for place in choice.free if place != 2 or units >= FEWEST_UNITS]
    if steps <= 2 * len(free):  # too few for such priors too
        return estimate.values, estimate.covariance
    height = estimates.likelihood_of(survey, choice)
    scores = ndtri(qmc.Sobol(len(free), scramble=False).random(DRAWS) + 0.5 / DRAWS)
    floor = np.diag(estimates.first_guess(survey)[free] ** 2 / steps)
    mean, covariance = normal.values.copy(), estimate.covariance.copy()
    among = np.ix_(free, free)
    covariance[among] += floor
    for _ in range(PASSES):
        draws = np.tile(normal.values, (DRAWS, 1))
        draws[:, free] = mean[free] + WIDENING * scores @ np.linalg.cholesky(covariance[among]).T
        is_possible = (draws[:, free] > 0).all(axis=1)
        draws = draws[is_possible]
        weights = softmax([*map(height, draws)] + (scores[is_possible] ** 2).sum(axis=1) / 2)
        mean = weights @ draws
        centred = draws[:, free] - mean[free]
        # The last covariance counts as one more draw, so that no heavy one can end the doubt.
        last = covariance[among] * (weights @ weights)
        covariance = np.diag(np.diag(covariance))
        covariance[among] = (centred.T * weights) @ centred + last
    return np.abs(estimate.values + mean - normal.values), covariance
