"""Maximise the likelihood of one choice of process and terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import progress
from fastmaint._core.types import Array
from fastmaint.errors import FitError
from fastmaint.fitting.wear import gamma, wiener
from fastmaint.fitting.wear.surveys import Survey
from fastmaint.fitting.wear.wiener import Terms

PROCESSES: dict[str, Any] = {"gamma": gamma, "wiener": wiener}

LEAST_SCATTER, MOST = 1e-2, 1e3
"""Of the parameters, over their first guesses. With less scatter, wear is a straight line."""

IDLE_GAIN, DIFFERENCE = 1e-4, 2e-3
"""A term that adds less to the log-likelihood is 0; and the step that gives the curvature."""


class Choice(NamedTuple):
    """A process, and whether each of the two further terms is free."""

    process: str
    unit_spread: bool
    reading_error: bool

    @property
    def free(self) -> list[int]:
        """The places of the free parameters."""
        return [0, 1, *[2] * self.unit_spread, *[3] * self.reading_error]


@dataclass(frozen=True)
class Estimate:
    """The parameters are the rate, the diffusion, the spread and the error, in this order."""

    survey: Survey
    choice: Choice
    values: Array
    height: float

    @property
    def terms(self) -> Terms:
        """As the processes take them."""
        return terms_of(self.values)

    @cached_property
    def covariance(self) -> Array:
        """From the curvature. A parameter on its bound has none."""
        units, found = first_guess(self.survey), np.zeros((4, 4))
        inside = np.flatnonzero(self.values > [0, 1.01 * LEAST_SCATTER * units[1], 0, 0])
        moves, height = (
            np.diag(DIFFERENCE * np.minimum(units, 50 * self.values))[inside],
            likelihood_of(self.survey, self.choice),
        )
        bends = np.zeros((inside.size,) * 2)
        for i, j in zip(*np.triu_indices(inside.size), strict=True):
            corners = [
                a * b * height(self.values + a * moves[i] + b * moves[j])
                for a in (1, -1)
                for b in (1, -1)
            ]
            bends[i, j] = bends[j, i] = -sum(corners) / 4
        if not (np.isfinite(bends).all() and (np.linalg.eigvalsh(bends) > 0).all()):
            raise FitError(
                "the readings cannot tell the terms of this process apart: add readings, or turn "
                "off unit_spread or reading_error"
            )
        sizes = moves.sum(axis=1)
        found[np.ix_(inside, inside)] = np.linalg.inv(bends) * np.outer(sizes, sizes)
        return found


def terms_of(values: Array) -> Terms:
    """Return the terms for some parameters."""
    rate, diffusion, spread, error = np.abs(values).tolist()
    return Terms(rate, diffusion**2, spread, error)


def likelihood_of(survey: Survey, choice: Choice) -> Callable[[Array], float]:
    """Return the log-likelihood as a function of the four parameters."""
    own, blocks = (
        PROCESSES[choice.process].log_likelihood,
        [block for block in survey.blocks if block.steps.size],
    )
    return lambda values: math.fsum(own(block, terms_of(values)) for block in blocks)


def first_guess(survey: Survey) -> Array:
    """Return sizes of the parameters, from the moments of the steps."""
    gaps, steps = (
        np.concatenate([getattr(own, name).ravel() for own in survey.blocks])
        for name in ("gaps", "steps")
    )
    rate = steps.sum() / gaps.sum()
    scatter = max(float((steps - rate * gaps).std()), 1e-6 * rate * gaps.mean())
    return np.array([rate, scatter / math.sqrt(gaps.mean()), rate / 3, scatter / 3])


def _climbed(survey: Survey, choice: Choice, start: Array) -> Estimate:
    from scipy.optimize import minimize

    units, free, height = first_guess(survey), choice.free, likelihood_of(survey, choice)
    size = sum(block.steps.size for block in survey.blocks)

    def values_at(logs: Array) -> Array:
        values = np.zeros(4)
        values[free] = units[free] * np.exp(logs)
        return values

    bounds = np.log([(1 / MOST, MOST), (LEAST_SCATTER, MOST), (1 / MOST, MOST), (1 / MOST, MOST)])[
        free
    ]
    first = np.clip(np.log(np.maximum(start / units, 0.1))[free], *bounds.T)
    options: Any = {"ftol": 1e-13, "gtol": 1e-7, "eps": 1e-6}
    found = minimize(
        lambda logs: -height(values_at(logs)) / size,
        first,
        method="L-BFGS-B",
        jac="3-point" if choice.process == "wiener" else None,
        bounds=bounds,
        options=options,
    )  # type: ignore[call-overload]
    return Estimate(survey, choice, values_at(found.x), -float(found.fun) * size)


def estimated(survey: Survey, choice: Choice) -> Estimate:
    """Return the estimate. A term that the readings do not call for is exactly 0."""
    progress.report("fitting wear")
    never_rises = all((block.steps > 0).all() for block in survey.blocks)
    if choice.process == "gamma" and not (choice.reading_error or never_rises):
        raise FitError(
            "some readings go back or stand still, which gamma wear only allows with a "
            "reading_error"
        )
    best = _climbed(survey, choice._replace(process="wiener"), first_guess(survey))
    if choice.process == "gamma":
        best = _climbed(survey, choice, best.values)
    for place, name in (2, "unit_spread"), (3, "reading_error"):
        values = np.where(np.arange(4) == place, 0.0, best.values)
        if (
            getattr(choice, name)
            and (height := likelihood_of(survey, choice)(values)) > best.height - IDLE_GAIN
        ):
            best = Estimate(survey, choice, values, height)
    return best
