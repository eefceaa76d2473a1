"""How much younger an overhaul makes a machine, from its failures under minimal repair.

Each overhaul multiplies the effective age by b. Given b, the failures are those of a power law that
is watched between known effective ages, whose scale has a closed form. The likelihood may have
several peaks in b, so its profile is scanned over the whole range and each peak is then refined.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from fastmaint._core import checks, defaults, wording
from fastmaint._core.types import Array, ArrayLike
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import FitError, InputError
from fastmaint.fitting.lifetimes import LawFit, fit
from fastmaint.laws import Weibull
from fastmaint.results import Described

FACTORS = np.union1d(np.linspace(0, 1, 81), np.geomspace(1e-4, 1 / 80, 12))
"""That are scanned. Near 0 the likelihood changes fastest."""

SHAPES = 0.05, 50.0

TELLING_WIDTH = 0.5
"""A wider interval of the age factor leaves it open whether overhauls do much or little."""


class Stretches:
    """The time between overhauls of all machines, and the failures within it."""

    def __init__(self, machines: Sequence[tuple[Array, Array, float]]) -> None:
        lengths, places, offsets, first = [], [], [], 0
        for failures, overhauls, end in machines:
            starts = np.append(0.0, overhauls)
            within = np.searchsorted(overhauls, failures)  # at one time, the failure comes first
            lengths.append(np.diff(starts, append=end))
            places.append(first + within)
            offsets.append(failures - starts[within])
            first += starts.size
        self.lengths, self.offsets = np.concatenate(lengths), np.concatenate(offsets)
        self.places = np.concatenate(places)
        self.numbers = np.concatenate([np.arange(own.size) for own in lengths])
        """Of the overhauls before each stretch."""

    def starts(self, factor: float) -> Array:
        """Return the effective age at the start of each."""
        starts = np.zeros(self.lengths.size)
        for number in range(1, self.numbers.max() + 1):
            own = np.flatnonzero(self.numbers == number)
            starts[own] = factor * (starts[own - 1] + self.lengths[own - 1])
        return starts

    def profile(self, factor: float) -> float:
        """Return the highest log-likelihood under one age factor."""
        from scipy.optimize import minimize_scalar

        starts, count = self.starts(factor), self.offsets.size
        unit = (starts + self.lengths).max()
        logs = np.log((starts[self.places] + self.offsets) / unit).sum()

        def depth(log_shape: float) -> float:
            shape = math.exp(log_shape)
            spent = (((starts + self.lengths) / unit) ** shape - (starts / unit) ** shape).sum()
            return float(
                count - count * math.log(count * shape / spent / unit) - (shape - 1) * logs
            )

        return -float(
            minimize_scalar(
                depth, bounds=tuple(np.log(SHAPES)), method="bounded", options={"xatol": 1e-8}
            ).fun
        )

    def fitted(self, factor: float, confidence: float) -> LawFit:
        """Return the power law under one age factor, with each gap between events as a record."""
        starts = self.starts(factor)
        owners = np.append(self.places, np.arange(starts.size))
        ages = np.append(self.offsets, self.lengths)
        order = np.lexsort((ages, owners))
        entry = np.where(np.diff(owners[order], prepend=-1) == 0, np.roll(ages[order], 1), 0.0)
        shifts = starts[owners[order]]
        return fit(
            Weibull,
            shifts + ages[order],
            order < self.offsets.size,
            shifts + entry,
            confidence=confidence,
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OverhaulFit(Described):
    """What overhauls do to a machine whose failure rate is a power law.

    Attributes
    ----------
    age_factor : float
        By which an overhaul multiplies the effective age: 0 is as new, and 1 as old as before.
    interval : tuple of float
        The least and the greatest factor that the profile likelihood allows.
    is_determined : bool
        Whether that is narrower than a half.
    peaks : tuple of tuple of float
        The age factor and the log-likelihood at each of its peaks.
    log_likelihood, confidence : float
        At the estimate, and of the interval.
    rate : LawFit
        The failure rate of a new machine, with the age factor held at its estimate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> found = fm.fit_overhauls([[6, 8, 9, 15, 17, 19]], overhauls=[[10]], end=[20])
    >>> round(found.age_factor, 1), found.is_determined
    (0.0, False)
    """

    age_factor: float
    interval: tuple[float, float]
    is_determined: bool
    peaks: tuple[tuple[float, float], ...] = field(repr=False)
    log_likelihood: float
    confidence: float
    rate: LawFit = field(repr=False)

    def _summary(self, units: Units) -> Summary:
        low, high = (wording.figure(own, 2) for own in self.interval)
        advice = (
            f"An overhaul multiplies the age by {wording.figure(self.age_factor, 2)}; the "
            f"{100 * self.confidence:g}% interval is {low} to {high}."
        )
        if not self.is_determined:
            advice += " So the records cannot tell whether overhauls do much or little."
        figures = [
            (wording.title(name), wording.figure(own)) for name, own in self.rate.parameters.items()
        ]
        return Summary(advice, [*figures, ("Log-likelihood", f"{self.log_likelihood:.3f}")])


def _machines(times: Any, overhauls: Any, end: Any) -> list[tuple[Array, Array, float]]:
    ends = np.atleast_1d(checks.array("end", end, checks.POSITIVE))
    for name, own in ("times", times), ("overhauls", overhauls):
        checks.need(name, own, list, tuple, np.ndarray)
        if ends.ndim > 1 or len(own) != ends.size:
            raise InputError(
                f"{name} must have a list for each of the {ends.size:,} machines in end"
            )
    machines = []
    for i, last in enumerate(ends.tolist()):
        own = [
            np.sort(checks.sequence(f"{name}[{i}]", ages[i], checks.POSITIVE))
            for name, ages in (("times", times), ("overhauls", overhauls))
        ]
        if max(ages.max(initial=0) for ages in own) > last:
            raise InputError(f"machine {i} has an event after its end, {last:g}")
        machines.append((own[0], own[1], last))
    return machines


def fit_overhauls(
    times: Sequence[ArrayLike],
    *,
    overhauls: Sequence[ArrayLike],
    end: ArrayLike,
    confidence: float = defaults.CONFIDENCE,
) -> OverhaulFit:
    """Fit the `age_factor` of `ImperfectMaintenance`, with a power law, by maximum likelihood.

    Failures are minimal repairs at the rate h(y) of the effective age y, which each overhaul
    multiplies by b. The log-likelihood is Σ log h(y) over the failures, less ∫ h(y) dt.

    Parameters
    ----------
    times, overhauls : sequence of array
        For each machine, the time since new of each failure, and of each overhaul.
    end : array
        The time up to which each was watched.
    confidence : float
        The level of the interval.

    Returns
    -------
    OverhaulFit
        Its `is_determined` says whether the records can tell.

    Examples
    --------
    >>> import fastmaint as fm
    >>> found = fm.fit_overhauls([[6, 8, 9, 15, 17, 19]], overhauls=[[10]], end=[20])
    >>> found.rate.failures
    6
    """
    from scipy.optimize import brentq, minimize_scalar

    confidence = checks.number("confidence", confidence, checks.STRICT_PROBABILITY)
    stretches = Stretches(_machines(times, overhauls, end))
    if not stretches.offsets.size or not stretches.lengths[stretches.numbers > 0].any():
        raise FitError("an age factor needs failures, and some time after an overhaul")
    profile = dict(zip(FACTORS.tolist(), map(stretches.profile, FACTORS.tolist()), strict=True))
    heights, peaks = np.array([-math.inf, *profile.values(), -math.inf]), {}
    for i in np.flatnonzero(
        (heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])
    ).tolist():
        around = FACTORS[max(i - 1, 0)], FACTORS[min(i + 1, FACTORS.size - 1)]
        found = minimize_scalar(
            lambda own: -stretches.profile(own),
            bounds=around,
            method="bounded",
            options={"xatol": 1e-7},
        )
        height, factor = max(
            (-float(found.fun), float(found.x)), (float(heights[i + 1]), float(FACTORS[i]))
        )
        peaks[factor] = height
    best = max(peaks, key=peaks.__getitem__)
    level = peaks[best] - NormalDist().inv_cdf((1 + confidence) / 2) ** 2 / 2
    factors = sorted(profile := profile | peaks)
    allowed = [i for i, own in enumerate(factors) if profile[own] >= level]
    low, high = (
        float(brentq(lambda own: stretches.profile(own) - level, factors[inside], factors[outside]))
        if 0 <= outside < len(factors)
        else factors[inside]
        for inside, outside in ((allowed[0], allowed[0] - 1), (allowed[-1], allowed[-1] + 1))
    )
    return OverhaulFit(
        age_factor=best,
        interval=(low, high),
        is_determined=high - low < TELLING_WIDTH,
        peaks=tuple(peaks.items()),
        log_likelihood=peaks[best],
        confidence=confidence,
        rate=stretches.fitted(best, confidence),
    )
