"""The likelihood of a Poisson process whose log rate is a polynomial plus a sine.

At a given frequency the log rate is linear in the parameters, so the likelihood is concave and
Newton's method finds its one maximum. Only the frequency has many.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from fastmaint import limits
from fastmaint._core.types import Array
from fastmaint._search import curves
from fastmaint.errors import FitError, LimitError
from fastmaint.fitting.forms import LARGEST_LOG
from fastmaint.laws.cyclic import CyclicIntensity

NODES, WEIGHTS = legendre.leggauss(10)

OVERSAMPLING = 8
"""Frequencies tried within the width of one peak of the spectrum, so that none is stepped over."""

FEWEST_PANELS, PANELS_PER_CYCLE = 32, 3
"""Of ten nodes each: enough for a gentle rate, and a steep one is fitted again on more."""

MOST_STEPS = 60
"""Of Newton's method. The likelihood is concave, so a fit that needs more has no peak."""

WORST_CONDITION, LARGEST_COEFFICIENT = 1e13, 200
"""Past either, the rate is running off to a spike."""

LAST_GAIN, LAST_MOVE, ROUNDING = 1e-11, 1e-4, 1e-9
"""A fit ends below both of the first. A step may lose the last, as a share of the height."""

SAME_COUNT = 1e-8
"""At the peak the expected failures equal those seen. Finer nodes must agree to this."""

FINEST = 8
"""A rate that needs nodes more than this many times finer is a spike."""

BINS_PER_CYCLE, FEWEST_BINS = 24, 256
"""Of the periodogram: binning then takes under 1% from the fastest cycle's peak."""

RIVAL_POWER, MOST_RIVALS = 0.75, 8
"""The periodogram ranks peaks only roughly, so those with this share of the top are fitted."""

RIVAL_DROP, RIVAL_SHARE = 0.5, 0.03
"""A fitted peak is polished if it lies within this of the best, plus this share of their range."""

LIFT = 1e3
"""Keeps the depths positive, since the search compares them by their ratios."""

NEARBY = np.arange(-2, 3)
"""Steps of the periodogram around a peak, within which the likelihood's own peak is sought."""

COVARIANCE_FINENESS = 2
"""Times the first nodes, for the covariance, whose integrand also has the basis twice."""


class Trial(NamedTuple):
    """The best fit at one frequency: Legendre coefficients, then those of the sine and cosine."""

    frequency: float | None
    beta: Array
    log_likelihood: float


@dataclass
class Process:
    """The failure times of all machines, and the rows start and end of their windows."""

    times: Array
    windows: Array
    degree: int

    def __post_init__(self) -> None:
        self.first, last = float(self.windows[0].min()), float(self.windows[1].max())
        self.span, self.middle = last - self.first, (self.first + last) / 2

    def _watched(self, ages: Array) -> Array:
        starts, ends = np.sort(self.windows)
        return np.asarray(np.searchsorted(starts, ages) - np.searchsorted(ends, ages), float)

    def _rule(self, frequency: float | None, fineness: int = 1) -> tuple[Array, Array]:
        """Return nodes and weights for integrals over all the windows."""
        cycles = (frequency or 0.0) * self.span
        if cycles > limits.FITTED_CYCLES:
            raise LimitError(
                f"frequency = {frequency:g} makes {cycles:.3g} cycles over the records: the "
                f"limit is {limits.FITTED_CYCLES:,}"
            )
        panels = fineness * (FEWEST_PANELS + PANELS_PER_CYCLE * math.ceil(cycles))
        edges = np.union1d(self.windows, self.first + self.span * np.arange(panels) / panels)
        middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        weights = np.outer(halves * self._watched(middles), WEIGHTS).ravel()
        ages = (middles[:, None] + halves[:, None] * NODES).ravel()
        return ages[weights > 0], weights[weights > 0]

    def _basis(self, ages: Array, frequency: float | None) -> Array:
        trend = legendre.legvander(2 * (ages - self.middle) / self.span, self.degree).T
        angle = math.tau * (frequency or 0.0) * (ages - self.middle)
        return np.vstack([trend, np.sin(angle), np.cos(angle)]) if frequency else np.asarray(trend)

    def fit(self, frequency: float | None, fineness: int = 1) -> Trial:
        """Return the best fit at this frequency, or without a cycle."""
        ages, weights = self._rule(frequency, fineness)
        basis, seen = self._basis(ages, frequency), self._basis(self.times, frequency).sum(axis=1)
        beta = np.zeros(len(basis))
        beta[0] = math.log(max(self.times.size, 1) / weights.sum())

        def height(beta: Array) -> tuple[float, Array]:
            expected = weights * np.exp(np.minimum(beta @ basis, LARGEST_LOG))
            return float(beta @ seen - expected.sum()), expected

        level, expected = height(beta)
        for _ in range(MOST_STEPS):
            slope = seen - basis @ expected
            information = basis * expected @ basis.T
            if (
                np.linalg.cond(information) > WORST_CONDITION
                or np.abs(beta[1:]).max(initial=0) > LARGEST_COEFFICIENT
            ):
                break
            move = np.linalg.solve(information, slope)
            if move @ slope < LAST_GAIN and np.abs(move).max() < LAST_MOVE:
                return self._confirmed(Trial(frequency, beta + move, level), fineness)
            while (trial := height(beta + move))[0] < level - ROUNDING * abs(level):
                move /= 2
            beta, (level, expected) = beta + move, trial
        raise FitError(
            "the records give no finite estimate: the failures are too few or too bunched for "
            "this trend and cycle. Lower the degree, or give another frequency"
        )

    def _confirmed(self, trial: Trial, fineness: int) -> Trial:
        """Fit again on finer nodes if the rate is steep enough to need them."""
        ages, weights = self._rule(trial.frequency, 2 * fineness)
        expected = weights @ np.exp(trial.beta @ self._basis(ages, trial.frequency))
        if abs(expected / self.times.size - 1) < SAME_COUNT:
            return trial
        if fineness > FINEST or math.hypot(*trial.beta[self.degree + 1 :]) > limits.AMPLITUDES[1]:
            raise FitError("the records give no finite estimate: the fitted rate is a spike")
        return self.fit(trial.frequency, 2 * fineness)

    def search(self, lowest: float, highest: float) -> Trial:
        """Return the best fit over a band of frequencies.

        The periodogram of what the trend leaves over shows the peaks, and the best few are fitted.
        """
        self._rule(highest)
        bins = 2 ** math.ceil(math.log2(BINS_PER_CYCLE * highest * self.span + FEWEST_BINS))
        edges = np.linspace(self.first, self.first + self.span, bins + 1)
        middles = (edges[1:] + edges[:-1]) / 2
        expected = self._watched(middles) * np.exp(self.fit(None).beta @ self._basis(middles, None))
        residual = np.histogram(self.times, edges)[0] - expected * self.times.size / expected.sum()
        power = np.abs(np.fft.rfft(residual, OVERSAMPLING * bins))
        step = 1 / (OVERSAMPLING * self.span)
        frequencies = step * np.arange(power.size)
        power[(frequencies < lowest - step) | (frequencies > highest + step)] = -1
        peaks = np.flatnonzero(
            (power >= np.roll(power, 1))
            & (power >= np.roll(power, -1))
            & (power > RIVAL_POWER * power.max())
        )

        def depth(trials: Array) -> Array:
            return np.array([-self.fit(frequency).log_likelihood for frequency in trials.tolist()])

        guesses = np.clip(
            frequencies[peaks[np.argsort(-power[peaks])[:MOST_RIVALS]]], lowest, highest
        )
        depths = depth(guesses)
        bar = depths.min() + RIVAL_DROP + RIVAL_SHARE * (depths.max() - depths.min())
        found = [
            curves.lowest(
                lambda f: depth(f) - depths.min() + LIFT,
                np.unique(np.clip(guess + step * NEARBY, lowest, highest)),
            )
            for guess in guesses[depths < bar]
        ]
        return self.fit(min(found, key=lambda pair: pair[1])[0])

    def _to_powers(self) -> Array:
        """Return the matrix that turns Legendre coefficients into those of powers of age."""
        matrix = np.zeros((self.degree + 1, self.degree + 1))
        for k in range(self.degree + 1):
            powers = (
                Legendre.basis(k, [self.first, self.first + self.span])
                .convert(kind=Polynomial)
                .coef
            )
            matrix[: len(powers), k] = powers
        return matrix

    def intensity(self, trial: Trial) -> CyclicIntensity:
        """Return a fit as a rate."""
        coefficients = (self._to_powers() @ trial.beta[: self.degree + 1]).tolist()
        if not limits.LOG_RATES[0] <= coefficients[0] <= limits.LOG_RATES[1]:
            raise FitError(
                "the fitted trend overflows at age 0: lower the degree, or count ages from the "
                "machines' start"
            )
        if not trial.frequency:
            return CyclicIntensity(coefficients)
        sine, cosine = trial.beta[-2:].tolist()
        phase = (math.atan2(cosine, sine) - math.tau * trial.frequency * self.middle) % math.tau
        return CyclicIntensity(coefficients, math.hypot(sine, cosine), trial.frequency, phase)

    def covariance(self, trial: Trial, searched: bool) -> Array:
        """Return the covariance of the coefficients, amplitude, phase and a searched frequency."""
        ages, weights = self._rule(trial.frequency, COVARIANCE_FINENESS)
        basis = self._basis(ages, trial.frequency)
        expected, size = weights * np.exp(trial.beta @ basis), self.degree + 1
        of_cycle = 3 if searched else 2
        change = np.eye(size + of_cycle if trial.frequency else size)
        change[:size, :size] = self._to_powers()
        if trial.frequency:
            sine, cosine = trial.beta[-2:].tolist()
            by_phase = sine * basis[-1] - cosine * basis[-2]
            rows = [(sine * basis[-2] + cosine * basis[-1]) / math.hypot(sine, cosine), by_phase]
            basis = np.vstack(
                [basis[:size], *rows, *[by_phase * (ages - self.middle) / self.span] * searched]
            )
            if searched:  # the search's parameter is the turning over the span, about its middle
                change[-1, -1] = 1 / (math.tau * self.span)
                change[-2, -1] = -self.middle / self.span
        return np.asarray(change @ np.linalg.inv(basis * expected @ basis.T) @ change.T)
