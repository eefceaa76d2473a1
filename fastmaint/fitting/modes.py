"""Fit each failure mode by itself, with the failures of the others as survivors."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, wording
from fastmaint._core.types import Array, Rng
from fastmaint._core.values import Named
from fastmaint.errors import FitError, InputError, LimitError
from fastmaint.fitting.forms import TINY
from fastmaint.fitting.law_fit import LawFit
from fastmaint.fitting.observations import Observations, labels_of
from fastmaint.fitting.problem import NO_FAILURE
from fastmaint.laws import Competing
from fastmaint.laws.base import Hazard


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModeFit(LawFit):
    """A `LawFit` whose law is `Competing`. Each parameter's name starts with that of its mode.

    Attributes
    ----------
    modes : mapping of str to LawFit
        Each mode's own fit.

    Examples
    --------
    >>> import fastmaint as fm
    >>> modes = ["wear", "surge", "wear", "wear", "surge", "wear"]
    >>> fitted = fm.fit("weibull", [9, 2, 11, 8, 7, 12], modes=modes)
    >>> fitted.law.names, fitted.modes["wear"].failures
    (('surge', 'wear'), 4)
    """

    modes: Mapping[str, LawFit] = field(repr=False)

    @property
    def observations(self) -> Observations:
        """The records of all modes together."""
        observations: Observations = self._data
        return observations

    def _hazard_spreads(self, ages: Array) -> Array:
        """Return how far the log of the whole hazard may lie below and above its estimate.

        The modes' estimates are independent, so the distances to their own limits add in squares.
        """
        squares = np.zeros((2, ages.size))
        for own in self.modes.values():
            hazard = np.maximum(own.law.cumulative_hazard(ages), TINY)
            with np.errstate(divide="ignore"):
                ends = np.clip(-np.log(own.sf_interval(ages))[::-1], TINY, 1 / TINY)
            squares += (hazard * (np.log(ends) - np.log(hazard))) ** 2
        return np.asarray(np.sqrt(squares) / np.maximum(self.law.cumulative_hazard(ages), TINY))

    def _survival_limits(self, ages: Array) -> Array:
        below, above = self._hazard_spreads(ages)
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(-self.law.cumulative_hazard(ages) * np.exp([above, -below])))

    def _quantile_limits(self, probabilities: Array) -> Array:
        ages = self.law.ppf(probabilities)
        below, above = self._hazard_spreads(ages)
        slope = ages * self.law.hazard(ages) / self.law.cumulative_hazard(ages)
        with np.errstate(over="ignore"):
            return np.asarray(ages * np.exp(np.array([-above, below]) / slope))

    def _covariance(self) -> Array:
        from scipy.linalg import block_diag

        return np.asarray(block_diag(*(own.covariance for own in self.modes.values())))

    def _subject(self) -> str:
        return f"{wording.counted(len(self.modes), 'failure mode')} in competition"

    def _redrawn(self, rng: Rng) -> dict[str, Hazard]:
        laws: dict[str, Any] = {name: own.resample(rng)["law"] for name, own in self.modes.items()}
        return {"law": Competing(laws)}

    def _calibrated(self, count: int, rng: Rng) -> list[dict[str, Hazard]] | None:
        columns = [own.calibrated_draws(count, rng) for own in self.modes.values()]
        if not any(columns):
            return None
        filled = [
            draws or [own.resample(rng) for _ in range(count)]
            for draws, own in zip(columns, self.modes.values(), strict=True)
        ]
        rows: Any = zip(*filled, strict=False)
        return [
            {"law": Competing([each["law"] for each in row], tuple(self.modes))} for row in rows
        ]


def _own_held(fixed: Mapping[str, float], name: str, names: Sequence[str]) -> dict[str, float]:
    """Return what is held of one mode. A name without a mode holds that parameter of them all."""
    for key in fixed:
        mode = key.rpartition("_")[0]
        if mode and mode not in names:
            raise InputError(f"fixed names the mode {mode!r}: {checks.suggestion(mode, names)}")
    keys = sorted(fixed, key=len)  # a mode's own comes last, and stands
    return {
        key.rpartition("_")[2]: fixed[key] for key in keys if key.rpartition("_")[0] in ("", name)
    }


def fit_modes(
    fit_one: Callable[[Observations, Mapping[str, float]], LawFit],
    observations: Observations,
    modes: Any,
    fixed: Mapping[str, float],
) -> ModeFit:
    """Return the competing law, given the fit of one mode."""
    labels = labels_of("modes", modes, observations.counts.size)
    failed = (observations.upper < math.inf) & (observations.counts > 0)
    if (failed & (labels == "")).any():
        raise InputError(
            f"modes[{np.argmax(failed & (labels == ''))}] is empty, but that unit failed"
        )
    names = np.unique(labels[failed]).tolist()
    if not names:
        raise FitError(NO_FAILURE)
    if len(names) > limits.COMPONENTS:
        raise LimitError(f"modes has {len(names):,} values: the limit is {limits.COMPONENTS:,}")
    fits = {}
    for name in names:
        upper = np.where(labels == name, observations.upper, math.inf)
        own = Observations(observations.lower, upper, observations.entry, observations.counts)
        try:
            fits[name] = fit_one(own, _own_held(fixed, name, names))
        except FitError as error:
            raise FitError(f"for the mode {name!r}, {error}, as in {name}_shape=2") from None

    def joined(part: str) -> Named[Any]:
        return Named(
            {
                f"{name}_{key}": x
                for name, own in fits.items()
                for key, x in getattr(own, part).items()
            }
        )

    notes = [f"{name}: {note}" for name, own in fits.items() for note in own.notes]
    if observations.exact < observations.failures:
        notes.append("A failure within an interval counts for the other modes up to its start.")
    first = fits[names[0]]
    return ModeFit(
        parameters=joined("parameters"),
        standard_errors=joined("standard_errors"),
        intervals=joined("intervals"),
        confidence=first.confidence,
        interval_method=first.interval_method,
        log_likelihood=sum(own.log_likelihood for own in fits.values()),
        aic=sum(own.aic for own in fits.values()),
        law=Competing({name: own.law for name, own in fits.items()}),
        units=first.units,
        failures=int(observations.failures),
        mixture_supported=None,
        undetermined=tuple(
            f"{name}_{key}" for name, own in fits.items() for key in own.undetermined
        ),
        seed=first.seed,
        modes=Named(fits),
        notes=tuple(notes),
        _data=observations,
    )
