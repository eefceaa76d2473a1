"""A law fitted to lifetimes, with limits for its curve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastmaint._core import checks, wording
from fastmaint._core.batches import plain
from fastmaint._core.types import Array, ArrayLike, FloatOrArray, Rng
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import FitError, InputError, InputTypeError
from fastmaint.fitting.intervals import METHODS, Limits, Settings, users_covariance
from fastmaint.fitting.observations import Observations
from fastmaint.fitting.problem import Problem, surface_of
from fastmaint.fitting.results import Fit, method_in_words
from fastmaint.laws import Law
from fastmaint.laws.base import Hazard

LIVES = {"B10 life": 0.1, "Median life": 0.5}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LawFit(Fit):
    """A law fitted to lifetimes, with the fields of `Fit`.

    Attributes
    ----------
    law : Law
        Ready for a model.
    units, failures : int
        In the records.
    mixture_supported : bool or None
        For ``components=2``: whether the likelihood supports two populations. If not, `law` is
        the single law, unless parameters of the mixture are held.
    undetermined : tuple of str
        The parameters that the records say next to nothing about. Hold them with `fixed`.
    rivals : tuple of LawFit
        For the law "best": the fits of the other laws, by rising AIC.
    seed : int or None
        Repeats the intervals of a bootstrap.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit("weibull", [4, 6, 7, 9, 10, 12, 13, 17])
    >>> round(fitted.law.mean(), 1)
    9.8
    """

    _laws = ("law",)

    law: Law
    units: int
    failures: int
    mixture_supported: bool | None
    undetermined: tuple[str, ...]
    rivals: "tuple[LawFit, ...]" = field(default=(), repr=False)
    seed: int | None = None

    @property
    def observations(self) -> Observations:
        """The records as they were fitted: `lower`, `upper`, `entry` and `counts`."""
        observations: Observations = self._data.observations
        return observations

    @property
    def _settings(self) -> Settings:
        method = next(name for name, text in METHODS.items() if text == self.interval_method)
        return Settings(self.confidence, method, self.seed)

    def _limits(self) -> Limits:
        problem: Problem = self._data
        return problem.limits(self._settings)

    def _quantile_limits(self, probabilities: Array) -> Array:
        """Return the rows lower and upper limit, for probabilities between 0 and 1."""
        limits, ages = self._limits(), self.law.ppf(probabilities).tolist()
        with np.errstate(over="ignore"):
            return np.exp([limits.of_quantile(self._data.family, age) for age in ages]).T

    def _survival_limits(self, ages: Array) -> Array:
        """Return the same for ages at which the fitted survival is neither 0 nor 1."""
        limits = self._limits()
        logs = np.array([limits.of_hazard(self._data.family, age) for age in ages.tolist()])
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(-np.exp(logs.T[::-1])))

    def ppf_interval(self, probability: ArrayLike) -> tuple[FloatOrArray, FloatOrArray]:
        """Return the limits of the age by which this share has failed, such as the B10 life.

        Parameters
        ----------
        probability : float or array
            Above 0 and below 1.

        Returns
        -------
        (low, high)
            At the fit's level, and by its method. Wald's are on the log scale.

        Examples
        --------
        >>> import fastmaint as fm
        >>> fitted = fm.fit("weibull", [4, 6, 7, 9, 10, 12, 13, 17])
        >>> [round(age, 1) for age in fitted.ppf_interval(0.1)]
        [2.6, 8.7]
        """
        chances = checks.array("probability", probability, checks.STRICT_PROBABILITY)
        low, high = self._quantile_limits(chances.ravel()).reshape(2, *chances.shape)
        return plain(low), plain(high)

    def sf_interval(self, age: ArrayLike) -> tuple[FloatOrArray, FloatOrArray]:
        """Return the limits of the chance to outlast this age.

        Parameters
        ----------
        age : float or array
            Zero or positive.

        Returns
        -------
        (low, high)
            At the fit's level, and by its method. Wald's are on the log of the cumulative
            hazard.

        Examples
        --------
        >>> import fastmaint as fm
        >>> fitted = fm.fit("weibull", [4, 6, 7, 9, 10, 12, 13, 17])
        >>> [round(chance, 2) for chance in fitted.sf_interval(5)]
        [0.57, 0.98]
        """
        ages = checks.array("age", age, checks.NON_NEGATIVE)
        limits, is_open = np.ones((2, *ages.shape)), ages > 0
        if is_open.any():
            limits[:, is_open] = self._survival_limits(ages[is_open])
        return plain(limits[0]), plain(limits[1])

    def law_for(self, covariates: Mapping[str, Any] | None = None, /, **values: Any) -> Law:
        """Return the law of an asset, or of a fleet, from its covariates.

        Parameters
        ----------
        covariates, **values
            A value or a column for each covariate of the fit, in the units of the records.

        Returns
        -------
        Law
            With array parameters for columns. For a fit without covariates it is `law`.

        Examples
        --------
        >>> import fastmaint as fm
        >>> ages, loads = [9, 12, 15, 11, 4, 7, 5, 8], [1, 1, 1, 1, 3, 3, 3, 3]
        >>> fitted = fm.fit("weibull", ages, covariates={"load": loads})
        >>> fitted.law_for(load=[1, 3]).scale.round(1)
        array([12.5,  6.7])
        """
        if covariates is not None and not hasattr(covariates, "keys"):  # a data frame will do
            raise InputTypeError(
                f"covariates must be like {{'load': 5}}, not {checks.shown(covariates)}"
            )
        return self._law_for({**({} if covariates is None else covariates), **values})

    def _law_for(self, values: dict[str, Any]) -> Law:
        if values:
            raise InputError(f"the fit has no covariate {next(iter(values))!r}, nor any other")
        return self.law

    def _covariance(self) -> Array:
        return users_covariance(self._data.family.parameters(), self._data.summit())

    def _lives(self) -> list[tuple[str, float, float, float]]:
        chances = list(LIVES.values())
        return list(zip(LIVES, self.law.ppf(chances), *self.ppf_interval(chances), strict=True))

    def _exported(self) -> dict[str, Any]:
        lives = {
            name.lower().replace(" ", "_"): {"estimate": age, "interval": limits}
            for name, age, *limits in self._lives()
        }
        return super()._exported() | lives

    def _subject(self) -> str:
        family = self._data.family
        name = family.kind.__name__
        return (
            f"Mixture of two {name} distributions"
            if family.components == 2
            else f"{name} distribution"
        )

    def _headline(self) -> str:
        return (
            f"{self._subject()}, fitted to {wording.counted(self.failures, 'failure')} among "
            f"{wording.counted(self.units, 'unit')}."
        )

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        for name, age, low, high in self._lives():
            limits = f"{wording.figure(low)} to {wording.figure(high)}"
            summary.table.append((name, wording.figure(age), limits))
        if self.seed is not None:
            summary.notes[0] = f"{method_in_words(self.interval_method)}, with seed {self.seed}."
        return summary

    def _redrawn(self, rng: Rng) -> dict[str, Hazard]:
        family, observations, held, theta, _ = self._data
        peak = surface_of(family, observations.resampled(rng), held).peak_from(theta)
        if peak.flaw:
            raise FitError(peak.flaw)
        return {"law": family.law(peak.theta)}

    def _calibrated(self, count: int, rng: Rng) -> list[dict[str, Hazard]] | None:
        copies = self._data.copies(count, rng) if self._data.family.components == 1 else None
        if copies is None:
            return None
        upper = self.observations.upper
        return [{"law": law} for law in copies.plausible_laws(upper[upper < math.inf].max())]
