"""A lower bound on the life from records without a failure, known as Weibayes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fastmaint._core import wording
from fastmaint._core.types import Array, Rng
from fastmaint._core.values import Named
from fastmaint.errors import FitError
from fastmaint.fitting import families
from fastmaint.fitting.families import Family
from fastmaint.fitting.law_fit import LawFit
from fastmaint.fitting.observations import Observations
from fastmaint.fitting.problem import NO_FAILURE, Problem
from fastmaint.laws.base import Hazard

ROOT_PRECISION = 1e-13
"""In the log of the scale."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BoundFit(LawFit):
    """A `LawFit` to records without a failure. Its law is the worst that they leave plausible.

    Under it, the chance that no unit would have failed is 1 - `confidence`. For a Weibull law,
    scale^shape is then the sum of age^shape over -log(1 - confidence). Every interval is one-sided.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit("weibull", [1200, 1800], failed=False, fixed={"shape": 2})
    >>> [round(limit, 1) for limit in fitted.intervals["scale"]]
    [1249.9, inf]
    """

    def _quantile_limits(self, probabilities: Array) -> Array:
        return np.array([self.law.ppf(probabilities), np.full(probabilities.size, math.inf)])

    def _survival_limits(self, ages: Array) -> Array:
        return np.array([self.law.sf(ages), np.ones(ages.size)])

    def _covariance(self) -> Array:
        return np.diag(list(self.standard_errors.values()))

    def _headline(self) -> str:
        return (
            f"{self._subject()} at the lower bound of its life, from "
            f"{wording.counted(self.units, 'unit')} without a failure."
        )

    def _redrawn(self, rng: Rng) -> dict[str, Hazard]:
        raise FitError(
            "with no failure the distribution is a bound, and has no scatter to draw from"
        )

    def _calibrated(self, count: int, rng: Rng) -> list[dict[str, Hazard]] | None:
        return [self._redrawn(rng)]


def fit_bound(
    family: Family, observations: Observations, fixed: Mapping[str, float] | None, confidence: float
) -> BoundFit:
    """Return the least scale that no failure leaves plausible, with all else held."""
    from scipy.optimize import brentq

    watched = observations.lower[
        (observations.lower > observations.entry) & (observations.counts > 0)
    ]
    family = replace(family, unit=float(watched.max(initial=0) or 1))
    parameters = family.parameters()
    held = families.held(parameters, fixed)
    if len(parameters) == 1 or list(held) != list(range(1, len(parameters))) or not watched.size:
        raise FitError(
            f"{NO_FAILURE}. A Weibull distribution with its shape held, as in fixed={{'shape': 2}} "
            "or "
            "--fix shape=2, gives a lower bound"
        )
    likelihood, level = observations.likelihood(family), math.log1p(-confidence)

    def excess(place: float) -> float:
        return float(likelihood(np.array([place, *held.values()]))[0]) - level

    low, high = -1.0, 1.0
    while excess(low) * excess(high) > 0:
        if high > families.FURTHEST_PLACE:
            raise FitError(f"{NO_FAILURE}, and they have run too little to give a bound")
        low, high = (2 * low, high) if excess(low) > 0 else (low, 2 * high)
        high = max(high, -low)
    theta = np.array([brentq(excess, low, high, xtol=ROOT_PRECISION), *held.values()])
    values = {own.name: own.from_theta(x) for own, x in zip(parameters, theta, strict=True)}
    name = parameters[0].name
    note = (
        f"No unit has failed, so this is no estimate: {name} is above "
        f"{wording.figure(values[name])} with {100 * confidence:g}% confidence, if the value that "
        "is held is right. A plan on this bound errs on the safe side, and overstates its costs."
    )
    return BoundFit(
        parameters=Named(values),
        standard_errors=Named(dict.fromkeys(values, 0.0) | {name: math.inf}),
        intervals=Named({own: (x, math.inf if own == name else x) for own, x in values.items()}),
        confidence=confidence,
        interval_method="one-sided, from the chance of no failure",
        log_likelihood=level,
        aic=2 - 2 * level,
        law=family.law(theta),
        units=int(observations.counts.sum()),
        failures=0,
        mixture_supported=None,
        undetermined=(name,),
        notes=(note,),
        _data=Problem(family, observations, held, theta),
    )
