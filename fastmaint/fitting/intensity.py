"""Fit a failure rate with a trend and a cycle to the failure times of repairable machines."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, defaults, wording
from fastmaint._core.types import Array, ArrayLike, Rng
from fastmaint._core.values import Named
from fastmaint.errors import FitError, InputError, InputTypeError
from fastmaint.fitting.adequacy import misfit_note
from fastmaint.fitting.families import Family
from fastmaint.fitting.intervals import Settings, narrow_note
from fastmaint.fitting.law_fit import LawFit
from fastmaint.fitting.observations import Observations, column
from fastmaint.fitting.poisson import Process, Trial
from fastmaint.fitting.results import Fit
from fastmaint.fitting.single import fit_family
from fastmaint.laws import Weibull
from fastmaint.laws._thinning import envelope_of
from fastmaint.laws.cyclic import CyclicIntensity

FEWEST_CYCLES, MOST_CYCLES = 8, 2000
"""The fastest cycle that is sought fits into the records between so many times."""

SLOWEST_CYCLES = 2
"""A slower cycle, which fits into the records fewer times, passes for a trend."""

FAILURES_PER_CYCLE = 2
"""A cycle that sees fewer failures cannot be told from chance."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IntensityFit(Fit):
    """A failure rate fitted to failure times, with the fields of `Fit`.

    Attributes
    ----------
    intensity : CyclicIntensity or Weibull
        Ready for a model. Its amplitude is not negative, and its phase lies in [0, 2 pi). A power
        law is the hazard of a Weibull law.
    plain_intensity : CyclicIntensity
        The best fit without a cycle; for a power law, the constant rate.
    likelihood_ratio, p_value : float or None
        Twice the gain in log-likelihood over that, and the chance of as much if it were true.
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

    intensity: Any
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

    def _covariance(self) -> Array:
        process, _, band = self._data
        if isinstance(self.intensity, Weibull):
            return _power_law(process.times, process.windows, self.confidence).covariance
        found = process.covariance(process.fit(self.parameters.get("frequency")), band is not None)
        return np.pad(found, (0, len(self.parameters) - len(found)))

    def _redrawn(self, rng: Rng) -> dict[str, Any]:
        """Simulate the machines again from the fitted rate, over the same windows."""
        process, frequency, band = self._data
        times = [
            envelope_of(self.intensity.engine, start, end).date_failures(rng, 1)[1]
            for start, end in process.windows.T.tolist()
        ]
        if isinstance(self.intensity, Weibull):
            return {
                "intensity": _power_law(np.concatenate(times), process.windows, self.confidence).law
            }
        copy = Process(np.concatenate(times), process.windows, process.degree)
        return {"intensity": copy.intensity(copy.search(*band) if band else copy.fit(frequency))}


def _power_law(times: Array, windows: Array, confidence: float) -> LawFit:
    """Fit the Weibull law whose hazard is the rate.

    A failure adds log h, as a unit does that entered at its own failure. A window takes away the
    hazard over it, as a survivor does.
    """
    if (times == 0).any():
        raise InputError("times has a failure at age 0, which a power law does not allow")
    starts, ends = windows
    records = Observations(
        np.append(times, ends),
        np.append(times, np.full(ends.size, math.inf)),
        np.append(times, starts),
        np.ones(times.size + ends.size),
    )
    return fit_family(Family(Weibull), records, None, Settings(confidence, "wald"))


def _fit_power_law(process: Process, confidence: float) -> IntensityFit:
    own, constant = _power_law(process.times, process.windows, confidence), process.fit(None)
    ratio = max(2 * (own.log_likelihood - constant.log_likelihood), 0.0)
    p_value = math.erfc(math.sqrt(ratio / 2))
    verdict = "is real" if p_value < 1 - confidence else "may be chance"
    way = "rise" if own.parameters["shape"] > 1 else "fall"
    notes = [f"The {way} of the rate with age {verdict}: p = {p_value:.2g}."]
    notes += [note.partition(" Try ")[0] for note in misfit_note(own.law, own.observations)]
    return IntensityFit(
        intensity=own.law,
        parameters=own.parameters,
        standard_errors=own.standard_errors,
        intervals=own.intervals,
        confidence=confidence,
        interval_method="Wald, on the log scale",
        log_likelihood=own.log_likelihood,
        aic=own.aic,
        plain_intensity=process.intensity(constant),
        likelihood_ratio=ratio,
        p_value=p_value,
        machines=process.windows.shape[1],
        failures=process.times.size,
        notes=(*notes, *narrow_note(process.times.size, has_remedy=False)),
        _data=(process, None, None),
    )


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
    fastest = min(max(process.times.size / FAILURES_PER_CYCLE, FEWEST_CYCLES), MOST_CYCLES)
    return SLOWEST_CYCLES / process.span, fastest / process.span


def _estimates(process: Process, trial: Trial, searched: bool, confidence: float) -> dict[str, Any]:
    rate, covariance = process.intensity(trial), process.covariance(trial, searched)
    values = {f"c{i}": c for i, c in enumerate(rate.coefficients)}
    if trial.frequency:
        values |= {"amplitude": rate.amplitude, "phase": rate.phase, "frequency": rate.frequency}
    errors = dict.fromkeys(values, 0.0)
    errors.update(zip(values, np.sqrt(np.diag(covariance)).tolist(), strict=False))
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
    confidence: float = defaults.CONFIDENCE,
    law: Literal["cyclic", "power"] | type[Weibull] = "cyclic",
) -> IntensityFit:
    """Fit a `CyclicIntensity` or a power law to failure times by maximum likelihood.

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
    law : {"cyclic", "power"}
        "power", or the class `Weibull`, expects (t / scale)^shape failures by age t, as in the
        Crow-AMSAA model. It has no degree and no cycle.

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
    if law is Weibull or checks.choice("law", law, ("cyclic", "power")) == "power":
        if degree != 1 or frequency is not None or frequency_range is not None:
            raise InputError("a power law has no degree and no frequency")
        return _fit_power_law(Process(*_machines(times, start, end), 0), confidence)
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
        notes=(*notes, *narrow_note(process.times.size, has_remedy=False)),
        _data=(process, frequency, band),
    )
