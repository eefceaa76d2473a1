"""The shape that every fit shares."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastmaint import _wording
from fastmaint._value import Named
from fastmaint._wording import Summary, Units
from fastmaint.fitting.families import Family
from fastmaint.fitting.maximum import PROFILE, WALD, Peak, Surface
from fastmaint.results import Described, exported


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Described):
    """A maximum-likelihood fit. One that failed raises `FitError`, so there is no flag to check.

    Attributes
    ----------
    parameters, standard_errors : mapping of str to float
        The estimates. A parameter that was held has the error 0.
    intervals : mapping of str to (float, float)
        Confidence intervals at the level `confidence`, by `interval_method`.
    log_likelihood, aic : float
        Akaike's criterion counts the parameters that were free.
    notes : tuple of str
        What the records leave open. Read them before acting on the fit.
    """

    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    confidence: float
    interval_method: str
    log_likelihood: float
    aic: float
    notes: tuple[str, ...]
    _data: Any = field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        """Return the fields, ready for `json.dumps`."""
        return {name: exported(value) for name, value in self._fields().items() if name != "_data"}

    def _identity(self) -> tuple[Any, ...]:
        return self.parameters, self.log_likelihood

    def _headline(self) -> str:
        raise NotImplementedError

    def _redrawn(self, rng: np.random.Generator) -> dict[str, Any]:
        """Return what a fit to a bootstrap copy of the data finds, by the attribute it replaces."""
        raise NotImplementedError

    def _summary(self, units: Units) -> Summary:
        rows = [
            (
                name,
                _wording.figure(value),
                " to ".join(map(_wording.figure, self.intervals[name]))
                if self.standard_errors[name]
                else "held",
            )
            for name, value in self.parameters.items()
        ]
        figures = [("Log-likelihood", f"{self.log_likelihood:.3f}"), ("AIC", f"{self.aic:.3f}")]
        header = ("Parameter", "Estimate", f"{100 * self.confidence:g}% interval")
        return Summary(
            self._headline(),
            figures,
            [header, *rows],
            [f"Intervals: {self.interval_method}.", *self.notes],
        )


def estimates(
    family: Family,
    surface: Surface,
    peak: Peak,
    confidence: float,
    method: str,
    log_likelihood: float,
) -> dict[str, Any]:
    """Return the fields that a peak gives, on the user's scale."""
    limits = (
        surface.profile(peak, confidence) if method == "profile" else surface.wald(peak, confidence)
    )
    values, errors, intervals = {}, {}, {}
    for i, name in enumerate(surface.names):
        value = values[name] = family.from_theta(name, float(peak.theta[i]))
        slope = (
            1.0
            if name.endswith("mu")
            else value * (1 - value)
            if name.endswith("weight")
            else value
        )
        errors[name] = slope * float(np.sqrt(peak.covariance[i, i]))
        low, high = (family.from_theta(name, limit) for limit in limits[:, i].tolist())
        intervals[name] = low, high if high < 1e250 else np.inf
    return {
        "parameters": Named(values),
        "standard_errors": Named(errors),
        "intervals": Named(intervals),
        "confidence": confidence,
        "interval_method": PROFILE if method == "profile" else WALD,
        "log_likelihood": log_likelihood,
        "aic": 2 * surface.free.size - 2 * log_likelihood,
    }


def vague_parameters(surface: Surface, peak: Peak) -> list[str]:
    """Return the parameters whose 95% interval spans more than a factor of about 50."""
    return [name for i, name in enumerate(surface.names) if peak.covariance[i, i] > 1]
