"""The parametric bootstrap: fit hundreds of simulated copies of the records at once.

With few failures, the signed root of the likelihood ratio is neither centred nor normal. Its
quantiles over the copies take the place of the normal ones. All copies climb together, by Newton's
method within a trust region, as arrays with a column for each.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array, Indices, Mask, Rng
from fastmaint.errors import FitError
from fastmaint.fitting.families import Family
from fastmaint.fitting.maximum import DIFFERENCE, VAGUEST, Peak, Surface
from fastmaint.fitting.observations import Observations
from fastmaint.fitting.profiles import penalised
from fastmaint.fitting.terms import Term, WeibullTerm, merged, total_of
from fastmaint.fitting.watching import simulated_terms
from fastmaint.laws import Law

Heights: TypeAlias = Callable[[Array, Indices], Array]
"""Gives the height and the gradient of some copies, each at its own column of theta."""

CALIBRATED_FAILURES = 200
"""With more, calibration moves a score by less than its own noise."""

FEWEST_COPIES, IN_EACH_TAIL = 799, 20
"""More are drawn where that is needed to have so many beyond each score."""

MOST_STEPS, FIRST_REACH, LEAST_REACH, LAST_GAIN = 60, 2.0, 1e-7, 1e-4
"""Of a climb, with its reach in theta. The gain left moves a score by far less than its noise."""

SOFT_HOLD = 200.0
"""Of the penalty that holds a hazard, over its curvature: a score is then right to 0.3%."""

MOST_LOST = 0.5
"""The share of copies without an estimate past which the rest would mislead."""

MATCHED_SHARES = np.array([0.2, 0.7])
"""Of the hazard at the last failure: a drawn law is matched at two ages within the records."""

REACH_GROWTH, REACH_CUT = 2, 1 / 4
"""On the reach, after a step that gains and one that fails: as is usual for a trust region."""


def _newton_steps(
    heights: Heights, theta: Array, rows: Array, own: Indices, free: Indices
) -> Array:
    """Return each copy's step uphill. A direction that bends the wrong way is followed too."""
    moves = np.eye(len(theta))[free, :, None] * DIFFERENCE
    changes = np.array([(rows - heights(theta + move, own))[1 + free] for move in moves])
    bends, slopes = (changes + changes.swapaxes(0, 1)) / (2 * DIFFERENCE), rows[1 + free]
    if free.size == 1:
        return np.asarray(slopes / np.maximum(abs(bends[0]), VAGUEST**-2))
    steps, is_hard = np.empty(slopes.shape), np.ones(own.size, bool)
    if free.size == 2:  # the usual case, by Cramer's rule
        (a, b), (_, c) = bends
        steps[:] = c * slopes[0] - b * slopes[1], a * slopes[1] - b * slopes[0]
        steps /= a * c - b * b
        is_hard = ~((a > 0) & (a * c - b * b > (a + c) * VAGUEST**-2))
    if is_hard.any():
        values, vectors = np.linalg.eigh(np.nan_to_num(bends.T[is_hard]))
        along = np.einsum("cij,ic->cj", vectors, slopes[:, is_hard])
        along /= np.maximum(abs(values), VAGUEST**-2)
        steps[:, is_hard] = np.einsum("cij,cj->ic", vectors, along)
    return steps


def climb_all(heights: Heights, starts: Array, surface: Surface) -> tuple[Array, Array, Mask]:
    """Return where each copy's climb ends, its height there, and whether that is a peak."""
    theta, free, own = starts.copy(), surface.free, np.arange(starts.shape[1])
    low, high = surface.bounds[:, :, None]
    reach, is_peak = np.full(own.size, FIRST_REACH), np.full(own.size, not free.size)
    with np.errstate(all="ignore"):  # a trial that overflows is merely no better
        rows = heights(theta, own)
        for _ in range(MOST_STEPS if free.size else 0):
            steps = _newton_steps(heights, theta[:, own], rows[:, own], own, free)
            lengths = np.abs(steps).max(axis=0)
            is_peak[own] = np.einsum("ic,ic->c", steps, rows[1 + free][:, own]) < 2 * LAST_GAIN
            goes_on = ~is_peak[own] & (reach[own] > LEAST_REACH)
            own, steps, lengths = own[goes_on], steps[:, goes_on], lengths[goes_on]
            if not own.size:
                break
            trial = theta[:, own]
            trial[free] += steps * np.minimum(reach[own] / lengths, 1)
            tried = heights(trial := np.clip(trial, low, high), own)
            gains = tried[0] > rows[0, own]
            theta[:, own[gains]], rows[:, own[gains]] = trial[:, gains], tried[:, gains]
            reach[own] = np.minimum(reach[own], lengths) * np.where(gains, REACH_GROWTH, REACH_CUT)
    return theta, rows[0], is_peak


@dataclass
class Copies:
    """Simulated records from one fit, each with its own estimate."""

    family: Family
    surface: Surface
    peak: Peak
    terms: list[Term | WeibullTerm]
    theta: Array
    heights: Array

    @classmethod
    def fitted(
        cls,
        family: Family,
        records: Observations,
        surface: Surface,
        peak: Peak,
        count: int,
        rng: Rng,
    ) -> "Copies":
        """Simulate so many copies, and keep those that have an estimate, as the records do."""
        law = family.law(peak.theta)
        terms = merged(family, simulated_terms(records, law, family.unit, count, rng))
        starts = np.tile(peak.theta[:, None], len(terms[0].counts))
        copies = cls(family, surface, peak, terms, starts, np.empty(0))
        theta, heights, is_peak = climb_all(copies.likelihood, starts, surface)
        if is_peak.sum() < (1 - MOST_LOST) * count:
            raise FitError(
                f"{count - is_peak.sum():,} of {count:,} bootstrap samples give no estimate, so "
                "the records are too thin for this distribution: hold a parameter, or fit a "
                "simpler distribution"
            )
        terms = [term.of_copies(is_peak) for term in terms]
        return cls(family, surface, peak, terms, theta[:, is_peak], heights[is_peak])

    def likelihood(self, theta: Array, own: Indices) -> Array:
        """Return the log-likelihood of these copies, and its gradient."""
        is_all = own.size == len(self.terms[0].counts)
        terms = self.terms if is_all else [term.of_copies(own) for term in self.terms]
        return total_of(terms, self.family, theta)

    def _scores(self, misses: Array, held_heights: Array, confidence: float) -> tuple[float, float]:
        roots = np.sort(np.sign(misses) * np.sqrt(2 * np.maximum(self.heights - held_heights, 0)))
        outer = outer_rank(roots.size, confidence)
        return -float(roots[-1 - outer]), -float(roots[outer])

    def _truths(self) -> Array:
        return np.tile(self.peak.theta[:, None], self.heights.size)

    def scores_of_parameter(self, index: int, confidence: float) -> tuple[float, float]:
        """Return the signed scores of a parameter's lower and upper limit."""
        truth = float(self.peak.theta[index])
        held = climb_all(self.likelihood, self._truths(), self.surface.holding(index, truth))[1]
        return self._scores(self.theta[index] - truth, held, confidence)

    def scores_of_hazard(self, log_age: float, confidence: float) -> tuple[float, float]:
        """Return the same for the cumulative hazard at an age."""
        logs = np.array([[log_age]])

        def hazard(theta: Array) -> Array:
            return self.family.log_hazard(theta[..., None], logs)[..., 0]

        truth, *slopes = hazard(self.peak.theta[:, None])[:, 0]
        stiffness = SOFT_HOLD / (slopes @ self.peak.covariance @ slopes)

        def heights(theta: Array, own: Indices) -> Array:
            return penalised(self.likelihood(theta, own), hazard(theta), truth, stiffness)

        held = climb_all(heights, self._truths(), self.surface)[1]
        return self._scores(hazard(self.theta)[0] - truth, held, confidence)

    def plausible_laws(self, last_failure: float) -> list[Law]:
        """Return for each copy the law that lies from the fit as the fit lies from that copy.

        With Q a quantile function, that is Q(p) = Q_fit(F_copy(Q_fit(p))). For a law of location
        and scale in log time, it makes every interval exact in complete samples.
        """
        family, law = self.family, self.family.law(self.peak.theta)
        levels = MATCHED_SHARES * law.cumulative_hazard(last_failure)
        logs = np.log(law.engine.age_at(levels) / family.unit)
        seen = np.exp(family.log_hazard(self.theta[..., None], logs[None])[0])
        matched = np.log(np.clip(law.engine.age_at(seen) / family.unit, *limits.SCALES))

        def closeness(theta: Array, own: Indices) -> Array:
            rows = family.log_hazard(theta[..., None], matched[own])
            rows[0] -= np.log(levels)
            return np.asarray(penalised(np.zeros(1), rows, 0.0, SOFT_HOLD).sum(axis=-1))

        theta = climb_all(closeness, self._truths(), self.surface)[0]
        return [family.law(own, nearest=True) for own in theta.T]


def copies_for(confidence: float) -> int:
    """Return how many copies an interval at this level takes."""
    wanted = max(FEWEST_COPIES, round(2 * IN_EACH_TAIL / (1 - confidence)) - 1)
    return min(wanted, limits.BOOTSTRAP_SAMPLES)


def outer_rank(size: int, confidence: float) -> int:
    """Return how many sorted draws lie outside each end of a central interval."""
    return max(round((1 - confidence) / 2 * (size + 1)) - 1, 0)
