"""Fit a failure rate with a trend and a cycle to the failure times of repairable machines."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, wording
from fastmaint._core.types import Array, ArrayLike
from fastmaint._core.values import Named
from fastmaint.errors import FitError, InputError, InputTypeError
from fastmaint.fitting.observations import column
from fastmaint.fitting.poisson import Process, Trial
from fastmaint.fitting.results import Fit
from fastmaint.laws._thinning import envelope_of
from fastmaint.laws.cyclic import CyclicIntensity

FEWEST_CYCLES, MOST_CYCLES = 8, 2000
"""The fastest cycle that is sought fits into the records between so many times."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IntensityFit(Fit):
    """A failure rate fitted to failure times, with the fields of `Fit`.

    Attributes
    ----------
    intensity : CyclicIntensity
        Ready for a model. Its amplitude is not negative, and its phase lies in [0, 2 pi).
    plain_intensity : CyclicIntensity
        The best fit without a cycle.
    likelihood_ratio, p_value : float or None
        Twice the gain in log-likelihood from the cycle, and the chance of as much without one.
        If the frequency was searched for, the p-value allows for that.
    machines, failures : int
        In the records.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit_intensity([2, 5, 6.5, 8, 8.5, 9.5], end=10, cyclic=False)
    >>> round(fitted.intensity.mean_value(10), 3)
    6.0
    """

    _laws = ("intensity",)

    intensity: CyclicIntensity
    plain_intensity: CyclicIntensity
    likelihood_ratio: float | None
    p_value: float | None
    machines: int
    failures: int

    def _headline(self) -> str:
        return (
            f"Failure rate, fitted to {wording.counted(self.failures, 'failure')} of "
            f"{wording.counted(self.machines, 'machine')}."
        )

    def _redrawn(self, rng: np.random.Generator) -> dict[str, Any]:
        """Simulate the machines again from the fitted rate, over the same windows."""
        process, frequency, band = self._data
        times = [
            envelope_of(self.intensity.engine, start, end).date_failures(rng, 1)[1]
            for start, end in process.windows.T.tolist()
        ]
        copy = Process(np.concatenate(times), process.windows, process.degree)
        return {"intensity": copy.intensity(copy.search(*band) if band else copy.fit(frequency))}


def _machines(times: Any, start: Any, end: Any) -> tuple[Array, Array]:
    """Return all failure times together, and the rows start and end of each machine's window."""
    if isinstance(times, str) or not isinstance(times, Iterable):
        raise InputTypeError(
            "times must be a list of failure times, or one for each machine, not "
            f"{checks.shown(times)}"
        )
    listed = list(times)
    several = any(np.ndim(item) for item in listed[:1])
    names = [f"times[{i}]" for i in range(len(listed))] if several else ["times"]
    own = [
        checks.sequence(name, values, checks.NON_NEGATIVE)
        for name, values in zip(names, listed if several else [listed], strict=True)
    ]
    windows = np.array(
        [
            column("start", start, len(own), checks.NON_NEGATIVE),
            column("end", end, len(own), checks.POSITIVE),
        ]
    )
    for name, values, (first, last) in zip(names, own, windows.T.tolist(), strict=True):
        if first >= last:
            raise InputError(f"end = {last:g} must come after start = {first:g} for {name}")
        outside = values[(values < first) | (values > last)]
        if outside.size:
            raise InputError(
                f"{name} has a failure at {outside[0]:g}, outside its window from {first:g} to "
                f"{last:g}"
            )
    return np.concatenate(own), windows


def _band(process: Process, given: Any) -> tuple[float, float]:
    if given is not None:
        band = checks.increasing("frequency_range", given, 2)
        if band.size != 2:
            raise InputError(
                f"frequency_range must be a pair (lowest, highest), not {checks.shown(given)}"
            )
        return float(band[0]), float(band[1])
    # Slower cycles pass for a trend. Faster ones would see under two failures each.
    return 2 / process.span, min(
        max(process.times.size / 2, FEWEST_CYCLES), MOST_CYCLES
    ) / process.span


def _estimates(process: Process, trial: Trial, searched: bool, confidence: float) -> dict[str, Any]:
    rate, covariance = process.intensity(trial), process.covariance(trial, searched)
    values = {f"c{i}": c for i, c in enumerate(rate.coefficients)}
    if trial.frequency:
        values |= {"amplitude": rate.amplitude, "phase": rate.phase, "frequency": rate.frequency}
    errors = dict.fromkeys(values, 0.0) | dict(
        zip(values, np.sqrt(np.diag(covariance)).tolist(), strict=False)
    )
    score = NormalDist().inv_cdf((1 + confidence) / 2)
    intervals = {
        name: (value - score * errors[name], value + score * errors[name])
        for name, value in values.items()
    }
    if trial.frequency:
        intervals["amplitude"] = max(intervals["amplitude"][0], 0.0), intervals["amplitude"][1]
    return {
        "intensity": rate,
        "parameters": Named(values),
        "standard_errors": Named(errors),
        "intervals": Named(intervals),
        "confidence": confidence,
        "interval_method": "Wald, from the Fisher information",
        "log_likelihood": trial.log_likelihood,
        "aic": 2 * len(covariance) - 2 * trial.log_likelihood,
    }


def fit_intensity(
    times: ArrayLike | Sequence[ArrayLike],
    *,
    end: ArrayLike,
    start: ArrayLike = 0.0,
    degree: int = 1,
    cyclic: bool = True,
    frequency: float | None = None,
    frequency_range: tuple[float, float] | None = None,
    confidence: float = 0.95,
) -> IntensityFit:
    """Fit a `CyclicIntensity` to failure times by maximum likelihood.

    Parameters
    ----------
    times : array, or a sequence of arrays
        The ages at failure of one machine, or of each of several.
    end, start : float or array
        The ages between which each machine was watched.
    degree : int
        Of the trend.
    cyclic : bool
        False fits the trend alone.
    frequency : float, optional
        In cycles per unit of time, if it is known.
    frequency_range : (float, float), optional
        Where to search for it otherwise. By default from two cycles over the whole record up to
        one cycle for every two failures.
    confidence : float
        The level of the intervals.

    Returns
    -------
    IntensityFit
        The rate, its parameters, and a test of the cycle.

    Notes
    -----
    The log-likelihood is the sum of log rate(t) over the failures, less the integral of the rate
    over the windows. Without a cycle the likelihood ratio u is chi-squared on two degrees of
    freedom. A search over a band of width B raises the p-value to at most
    exp(-u / 2) (1 + B s sqrt(2 pi u)), with s the deviation of the failure times (Davies 1987).

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit_intensity([2, 5, 6.5, 8, 8.5, 9.5], end=10, cyclic=False)
    >>> round(fitted.parameters["c1"], 2)
    0.2
    """
    degree = checks.count("degree", degree, 0, limits.FITTED_DEGREE)
    confidence = checks.number("confidence", confidence, checks.STRICT_PROBABILITY)
    frequency = checks.optional("frequency", frequency, checks.POSITIVE)
    if sum(given is not None for given in (frequency, frequency_range)) > (1 if cyclic else 0):
        raise InputError(
            "give at most one of frequency and frequency_range, and neither with cyclic=False"
        )
    process = Process(*_machines(times, start, end), degree)
    needed = degree + 4 if cyclic else degree + 1
    if process.times.size < needed:
        raise FitError(
            f"the records give no finite estimate: this fit needs {needed} failures, and has "
            f"{process.times.size}"
        )
    plain = best = process.fit(None)
    band = _band(process, frequency_range) if cyclic and frequency is None else None
    ratio, p_value, notes = None, None, []
    if cyclic:
        best = process.search(*band) if band else process.fit(frequency)
        ratio = max(2 * (best.log_likelihood - plain.log_likelihood), 0.0)
        crossings = (
            (band[1] - band[0]) * float(process.times.std()) * math.sqrt(math.tau * ratio)
            if band
            else 0.0
        )
        p_value = min(math.exp(-ratio / 2) * (1 + crossings), 1.0)
        verdict = (
            "is real"
            if p_value < 1 - confidence
            else "may be chance, and its intervals are not to be trusted"
        )
        notes.append(
            f"The cycle {verdict}: p = {p_value:.2g}{', allowing for the search' if band else ''}."
        )
    return IntensityFit(
        **_estimates(process, best, band is not None, confidence),
        plain_intensity=process.intensity(plain),
        likelihood_ratio=ratio,
        p_value=p_value,
        machines=process.windows.shape[1],
        failures=process.times.size,
        notes=tuple(notes),
        _data=(process, frequency, band),
    )
