"""The three ways to set limits, for a parameter or for a point of the fitted curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array
from fastmaint._core.values import Named
from fastmaint.errors import InputError
from fastmaint.fitting.copies import Copies
from fastmaint.fitting.families import Family
from fastmaint.fitting.forms import DENSITY, SURVIVAL
from fastmaint.fitting.maximum import Likelihood, Peak, Surface
from fastmaint.fitting.profiles import FINE, ROUGH, Profile
from fastmaint.fitting.scales import Parameter

METHODS = {
    "wald": "Wald, on the log scale (log odds for a weight)",
    "profile": "profile likelihood",
    "bootstrap": "profile likelihood, calibrated by a parametric bootstrap",
}

FEW_FAILURES = 15
"""With fewer, a 95% interval that is not calibrated misses clearly more than one time in twenty."""

VAGUE_VARIANCE = 1.0
"""In theta: the 95% interval then spans more than a factor of 50."""


class Settings(NamedTuple):
    """How limits are wanted."""

    confidence: float
    method: str
    seed: int | None = None

    @classmethod
    def checked(cls, confidence: Any, method: Any, seed: Any = None) -> "Settings":
        """Return the settings that the arguments of a fit state."""
        level = checks.number("confidence", confidence, checks.STRICT_PROBABILITY)
        checks.choice("interval_method", method, METHODS)
        own_seed = checks.seed(seed)
        return cls(level, method, own_seed if method == "bootstrap" else None)

    @property
    def score(self) -> float:
        """The normal quantile of the level."""
        return NormalDist().inv_cdf((1 + self.confidence) / 2)

    def refuse_bootstrap(self, what: str) -> None:
        """Refuse the one method that not every fit has."""
        if self.method == "bootstrap":
            raise InputError(f"interval_method='bootstrap' is not for {what}: use 'profile'")


def narrow_note(failures: float, *, has_remedy: bool) -> list[str]:
    """Return the warning for intervals that are not calibrated, if they need it."""
    if failures >= FEW_FAILURES:
        return []
    remedy = ": the interval method 'bootstrap' corrects that" if has_remedy else ""
    return [f"With under {FEW_FAILURES} failures these intervals run narrow{remedy}."]


@dataclass
class Limits:
    """Sets limits around one peak. With `copies`, their scores are calibrated."""

    surface: Surface
    peak: Peak
    settings: Settings
    copies: Copies | None = None
    profile: Profile = field(init=False)

    def __post_init__(self) -> None:
        self.profile = Profile(self.surface, self.peak, ROUGH if self.copies else FINE)

    @property
    def _normal_scores(self) -> tuple[float, float]:
        return -self.settings.score, self.settings.score

    def of_parameter(self, index: int) -> list[float]:
        """Return a parameter's limits, on the scale of theta."""
        centre, error = float(self.peak.theta[index]), math.sqrt(self.peak.covariance[index, index])
        scores = self._normal_scores
        if self.settings.method == "wald" or not error:
            return [centre + score * error for score in scores]
        if self.copies:
            scores = self.copies.scores_of_parameter(index, self.settings.confidence)
        return [self.profile.of_parameter(index, score) for score in scores]

    def of_quantity(
        self, quantity: Likelihood, scores: tuple[float, float] | None = None
    ) -> list[float]:
        """Return the limits of a function of theta."""
        centre = float(quantity(self.peak.theta)[0])
        error, scores = math.sqrt(self.profile.variance(quantity)), scores or self._normal_scores
        if self.settings.method == "wald":
            return [centre + score * error for score in scores]

        def miss_at(value: float) -> Likelihood:
            return lambda theta: quantity(theta) - value * np.eye(1, theta.size + 1)[0]

        return [self.profile.of_equation(miss_at, centre, error, score) for score in scores]

    def _log_hazard(self, family: Family, log_age: float, less: float = 0.0) -> Likelihood:
        size = len(family.names)  # any further parameters leave this law alone

        def quantity(theta: Array) -> Array:
            rows = np.zeros(theta.size + 1)
            rows[: size + 1] = family.log_hazard(theta[:size], np.array([log_age]))[:, 0]
            rows[0] -= less
            return rows

        return quantity

    def _hazard_scores(self, family: Family, log_age: float) -> tuple[float, float]:
        if self.copies and self.profile.variance(self._log_hazard(family, log_age)) > 0:
            return self.copies.scores_of_hazard(log_age, self.settings.confidence)
        return self._normal_scores

    def of_hazard(self, family: Family, age: float) -> list[float]:
        """Return the limits of the log of the cumulative hazard at an age."""
        log_age = math.log(age / family.unit)
        scores = self._hazard_scores(family, log_age)
        return self.of_quantity(self._log_hazard(family, log_age), scores)

    def of_quantile(self, family: Family, age: float) -> list[float]:
        """Return the limits of the log of the quantile whose estimate is this age."""
        log_age, theta = math.log(age / family.unit), self.peak.theta[: len(family.names)]
        hazard = self._log_hazard(family, log_age)
        level = float(hazard(self.peak.theta)[0])
        density, alive = (
            family.logs(part, theta, np.array([log_age])) for part in (DENSITY, SURVIVAL)
        )
        slope = math.exp(density[0, 0] - alive[0, 0] + log_age - level)  # of log H against log age
        error = math.sqrt(self.profile.variance(hazard)) / slope if slope else math.inf
        low, high = self._hazard_scores(family, log_age)

        def limit(score: float) -> float:
            if self.settings.method == "wald" or error == math.inf:
                return log_age + score * error
            return self.profile.of_equation(
                lambda at: self._log_hazard(family, at, level), log_age, error, score
            )

        return [limit(score) + math.log(family.unit) for score in (-high, -low)]

    def estimates(self, parameters: Sequence[Parameter], log_likelihood: float) -> dict[str, Any]:
        """Return the fields of a fit, on the user's scale. `notes` names the limits it lacks."""
        values, errors, intervals, notes = {}, {}, {}, []
        for i, (own, theta) in enumerate(zip(parameters, self.peak.theta.tolist(), strict=True)):
            values[own.name] = own.from_theta(theta)
            errors[own.name] = own.slope(theta) * math.sqrt(self.peak.covariance[i, i])
            limits = self.of_parameter(i)
            low, high = map(own.from_theta, limits)
            intervals[own.name] = low, high
            lacking = {"lower": math.isinf(limits[0]), "upper": math.inf in (limits[1], high)}
            sides = " or ".join(side for side, lacks in lacking.items() if lacks)
            if sides and own.way != "gap":  # a location has ends of its own
                notes.append(f"The records set no {sides} limit on {own.name}.")
        if blocked := self.profile.blocked - {own.name for own in parameters if own.way == "gap"}:
            notes.append(
                f"Some limits hold only while {', '.join(sorted(blocked))} stays "
                "within the range that is searched, and would otherwise be wider."
            )
        return {
            "parameters": Named(values),
            "standard_errors": Named(errors),
            "intervals": Named(intervals),
            "confidence": self.settings.confidence,
            "interval_method": METHODS[self.settings.method],
            "log_likelihood": log_likelihood,
            "aic": 2 * self.surface.free.size - 2 * log_likelihood,
            "notes": tuple(notes),
        }


def users_covariance(parameters: Sequence[Parameter], peak: Peak) -> Array:
    """Return the covariance of the parameters on the user's scale."""
    slopes = [own.slope(theta) for own, theta in zip(parameters, peak.theta.tolist(), strict=True)]
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(np.outer(slopes, slopes) * peak.covariance)


def vague_parameters(parameters: Sequence[Parameter], peak: Peak) -> list[str]:
    """Return the parameters that the records say next to nothing about."""
    return [
        own.name
        for i, own in enumerate(parameters)
        if peak.covariance[i, i] > VAGUE_VARIANCE and own.way != "gap"
    ]


def vague_note(names: Sequence[str], source: str = "records") -> list[str]:
    """Return the note on such parameters, if there are any."""
    text = (
        f"The {source} hardly determine {', '.join(names)}: consider holding that at a known value."
    )
    return [text] if names else []
