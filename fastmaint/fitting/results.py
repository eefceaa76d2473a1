"""The shape that every fit shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, wording
from fastmaint._core.types import Array, Rng, SeedLike
from fastmaint._core.values import fields_of
from fastmaint._core.wording import Summary, Units
from fastmaint.laws import Mixture
from fastmaint.laws.base import Hazard
from fastmaint.results import Described

CLOSE_AIC = 2.0
"""A law within this of the best fits about as well."""


def kind_of(law: Hazard) -> type:
    """Return the class of a fitted law, or of both parts of a fitted mixture."""
    return type(law.components[0] if isinstance(law, Mixture) else law)


def law_names(fits: Sequence["Fit"]) -> list[str]:
    """Return a name for each of some fits to the same records, by the laws in which they differ."""
    names = [
        [
            kind_of(law).__name__ + (" mixture" if isinstance(law, Mixture) else "")
            for law in own.laws.values()
        ]
        for own in fits
    ]
    differing = [column for column in zip(*names, strict=True) if len(set(column)) > 1]
    return [" + ".join(own) for own in (zip(*differing, strict=True) if differing else names)]


def _generator(seed: SeedLike) -> Rng:
    return (
        seed if isinstance(seed, np.random.Generator) else np.random.default_rng(checks.seed(seed))
    )


def method_in_words(method: str) -> str:
    """Return a sentence on how far the intervals of this method can be trusted."""
    if method.startswith("Wald"):
        return "The intervals are approximate, and are rough if there are few failures"
    if method.startswith("profile"):
        checked = ", and are checked by simulation" * ("bootstrap" in method)
        return f"The intervals hold the values that fit the records nearly as well{checked}"
    return f"Intervals: {method.replace('laws', 'distributions')}"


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
    covariance : array
        Of the estimates, in the order of `parameters`.
    notes : tuple of str
        What the records leave open. Read them before acting on the fit.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit("weibull", [4, 6, 7, 9, 10, 12, 13, 17])
    >>> [round(limit, 1) for limit in fitted.intervals["shape"]]
    [1.6, 4.7]
    """

    _laws: ClassVar[tuple[str, ...]]

    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    confidence: float
    interval_method: str
    log_likelihood: float
    aic: float
    notes: tuple[str, ...]
    _data: Any = field(repr=False)

    def _exported(self) -> dict[str, Any]:
        fields = {name: value for name, value in fields_of(self).items() if name != "_data"}
        return fields | {"covariance": self.covariance}

    def _identity(self) -> tuple[Any, ...]:
        return self.parameters, self.log_likelihood

    def _headline(self) -> str:
        raise NotImplementedError

    def _redrawn(self, rng: Rng) -> dict[str, Hazard]:
        raise NotImplementedError

    def _covariance(self) -> Array:
        raise NotImplementedError

    def _calibrated(self, count: int, rng: Rng) -> list[dict[str, Hazard]] | None:
        return None

    @property
    def covariance(self) -> Array:
        """Of the estimates, in the order of `parameters`. Its diagonal has the squared errors."""
        return checks.frozen(self._covariance())

    @property
    def laws(self) -> dict[str, Hazard]:
        """The fitted laws or rates, by the attribute that holds each."""
        return {name: getattr(self, name) for name in self._laws}

    def resample(self, seed: SeedLike = None) -> dict[str, Hazard]:
        """Fit again to one bootstrap copy of the records.

        Parameters
        ----------
        seed : int or numpy.random.Generator, optional
            Makes the copy repeatable.

        Returns
        -------
        dict of str to law
            What `laws` would be for that copy.

        Raises
        ------
        FitError
            If the copy gives no estimate.

        Examples
        --------
        >>> import fastmaint as fm
        >>> fitted = fm.fit("weibull", [4, 6, 7, 9, 10, 12, 13, 17])
        >>> list(fitted.resample(seed=1))
        ['law']
        """
        return self._redrawn(_generator(seed))

    def calibrated_draws(self, count: int, seed: SeedLike = None) -> list[dict[str, Hazard]] | None:
        """Return laws whose scatter is what few failures leave open, as `bootstrap` uses them.

        Parameters
        ----------
        count : int
            How many copies of the records to simulate. One without an estimate gives no draw.
        seed : int or numpy.random.Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        list of dict of str to law, or None
            Each as in `laws`. None if this fit has no such draws, or has failures enough for
            `resample`.

        Examples
        --------
        >>> import fastmaint as fm
        >>> fitted = fm.fit("weibull", [4, 6, 7, 9, 10])
        >>> len(fitted.calibrated_draws(20, seed=1))
        20
        """
        count = checks.count("count", count, 1, limits.BOOTSTRAP_SAMPLES)
        return self._calibrated(count, _generator(seed))

    def _summary(self, units: Units) -> Summary:
        rows = [
            (
                name,
                wording.figure(value),
                " to ".join(map(wording.figure, self.intervals[name]))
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
            [f"{method_in_words(self.interval_method)}.", *self.notes],
        )
