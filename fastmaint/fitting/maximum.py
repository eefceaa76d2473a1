"""Maximise a log-likelihood, and judge whether the maximum is a real one.

L-BFGS-B climbs from a start. Newton's method finishes, on a curvature from differences of exact
gradients. A peak is real if Newton's steps die away, clear of the bounds, where the likelihood
falls in every direction.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from fastmaint._core.types import Array, Indices
from fastmaint.errors import FitError

Likelihood: TypeAlias = Callable[[Array], Array]
"""Gives the log-likelihood at theta, followed by its gradient."""

DIFFERENCE = 1e-6
"""The step that turns exact gradients into the curvature."""

VAGUE, VAGUEST = 25.0, 2000.0
"""Standard errors in theta. Past the first, the likelihood must be seen to fall. Past the second,
its curvature is noise."""

TEST_STEP, LEAST_FALL = 0.05, 0.25
"""That is seen so many standard errors away, and must be this share of what a parabola falls."""

STRETCH = 3.0
"""L-BFGS-B's first step has length 1, which is to be a third in theta."""

ROUGH_CLIMB = {"ftol": 1e-9, "gtol": 3e-7, "maxiter": 150}
FINE_CLIMB = {"ftol": 1e-14, "gtol": 3e-7, "maxiter": 500}
"""A rough climb only has to tell peaks apart."""

NEWTON_STEPS, HALVINGS = 20, 30
"""Near a real peak three steps do. More mean that a parameter is running off."""

LAST_GAIN, LAST_MOVE = 1e-7, 1e-3
"""Newton's method ends below both. Its last step then leaves about the square of the second."""

NEARBY_STEPS, NEARBY_GAIN = 12, 1e-7
"""From a start nearby. A parabola foretells the last gain to about its own power of 1.5."""

AT_BOUND, SAME_HEIGHT = 1e-3, 1e-3
"""In theta, and between the ends of two climbs to one peak."""

SOUND_PEAKS = 3
"""Finished from the highest rough ones. Their order can still change then."""


@dataclass
class Peak:
    """The end of a climb. `flaw` says why it is no estimate, if it is not."""

    theta: Array
    height: float
    covariance: Array
    flaw: str = ""


@dataclass
class Surface:
    """A log-likelihood over a box, with some parameters held."""

    likelihood: Likelihood
    names: Sequence[str]
    bounds: Array
    held: Mapping[int, float]
    size: float
    """About how many events there are, which scales the curvature."""
    vaguest: float = VAGUE
    """The largest standard error in theta at which a peak may be real."""

    @cached_property
    def free(self) -> Indices:
        """The parameters that may move."""
        return np.array([i for i in range(len(self.names)) if i not in self.held], np.intp)

    def holding(self, index: int, value: float) -> "Surface":
        """Return the surface with one more parameter held."""
        return replace(self, held={**self.held, index: value})

    def at_bound(self, theta: Array) -> list[int]:
        """Return the free parameters that have reached a bound."""
        room = np.minimum(theta - self.bounds[0], self.bounds[1] - theta)
        return [i for i in self.free.tolist() if room[i] < AT_BOUND]

    def climb(self, start: Array, *, rough: bool = False) -> tuple[Array, float]:
        """Return where L-BFGS-B gets to from the start, and the height there."""
        from scipy.optimize import Bounds, minimize

        theta, free = np.clip(start, *self.bounds), self.free
        theta[list(self.held)] = list(self.held.values())
        if not free.size:
            return theta, float(self.likelihood(theta)[0])
        ceiling = math.nan

        def depth(moved: Array) -> tuple[float, Array]:
            nonlocal ceiling
            theta[free] = moved / STRETCH
            rows = self.likelihood(theta) / -self.size
            ceiling = rows[0] + 1 if math.isnan(ceiling) else ceiling
            # Far from the data the depth is astronomical: its logarithm keeps the steps sane.
            excess = max(rows[0] - ceiling, 0.0)
            slopes = rows[1 + free] / STRETCH / (1 + excess)
            return min(rows[0], ceiling) + math.log1p(excess), slopes

        options: Any = ROUGH_CLIMB if rough else FINE_CLIMB
        found = minimize(
            depth,
            theta[free] * STRETCH,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(*self.bounds[:, free] * STRETCH),
            options=options,
        )
        theta[free] = found.x / STRETCH
        return theta, -float(found.fun) * self.size

    def climb_nearby(self, start: Array) -> tuple[Array, float]:
        """Do as `climb`, from so near a peak that Newton's method is far quicker."""
        theta, free = np.clip(start, *self.bounds), self.free
        theta[list(self.held)] = list(self.held.values())
        rows = self.likelihood(theta)
        for _ in range(NEARBY_STEPS if free.size else 0):
            values, vectors = self._bends(theta, rows)
            if not values[0] > self.vaguest**-2:
                break
            move, trial = vectors / values @ vectors.T @ rows[1 + free], theta.copy()
            trial[free] += move
            gain = float(move @ rows[1 + free]) / 2
            if self.at_bound(trial):
                break
            if gain < NEARBY_GAIN:
                return trial, float(rows[0]) + gain
            higher = self.likelihood(trial)
            if not higher[0] > rows[0]:
                break
            theta, rows = trial, higher
        return self.climb(theta)

    def _bends(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        """Return the curvature's eigenvalues, the least first, and their directions."""
        moves = np.eye(theta.size)[self.free] * DIFFERENCE
        changes = np.array([rows - self.likelihood(theta + move) for move in moves])
        curvature = changes[:, 1 + self.free] / DIFFERENCE
        curvature[~np.isfinite(curvature)] = 0
        if len(curvature) == 1:
            return curvature[0], np.ones((1, 1))
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        return values, vectors

    def _falls_away(self, peak: Peak) -> bool:
        """Tell a broad peak from a level ridge, by the best height to either side of it."""
        i = int(np.diag(peak.covariance).argmax())
        move = TEST_STEP * peak.covariance[i] / math.sqrt(peak.covariance[i, i])
        sides = [
            self.holding(i, at[i]).climb(at)[1] for at in (peak.theta + move, peak.theta - move)
        ]
        return peak.height - max(sides) > LEAST_FALL * TEST_STEP**2 / 2

    def summit(self, theta: Array) -> Peak:
        """Finish a climb by Newton's method, which also shows whether it ended on a true peak."""
        free, covariance = self.free, np.zeros((theta.size, theta.size))
        theta, rows = theta.copy(), self.likelihood(theta)

        def ended(flaw: str = "") -> Peak:
            return Peak(theta, float(rows[0]), covariance, flaw)

        for _ in range(NEWTON_STEPS if free.size else 0):
            if stuck := self.at_bound(theta):
                return ended(f"{self.names[stuck[0]]} runs off without limit")
            values, vectors = self._bends(theta, rows)
            flat = f"the likelihood is flat in {self.names[free[np.abs(vectors[:, 0]).argmax()]]}"
            if not values[0] > self.vaguest**-2:
                return ended(flat)
            covariance[np.ix_(free, free)] = inverse = vectors / values @ vectors.T
            move = inverse @ rows[1 + free]
            gain = float(move @ rows[1 + free]) / 2
            if gain < LAST_GAIN and np.abs(move).max() < LAST_MOVE:
                theta[free] += move
                rows = rows + gain
                return ended("" if values[0] > VAGUE**-2 or self._falls_away(ended()) else flat)
            for _ in range(HALVINGS):
                trial = theta.copy()
                trial[free] += move
                higher = self.likelihood(trial := np.clip(trial, *self.bounds))
                if higher[0] >= rows[0]:
                    theta, rows = trial, higher
                    break
                move /= 2
        return ended("the search did not converge" if free.size else "")

    def peak_from(self, start: Array) -> Peak:
        """Return the end of a whole climb."""
        return self.summit(self.climb(start)[0])

    def peaks(self, starts: Iterable[Array], rough: "Surface | None" = None) -> list[Peak]:
        """Return the distinct ends of several climbs, highest first. They begin on `rough`."""
        ends = [(rough or self).climb(start, rough=True) for start in starts]
        found: list[Peak] = []
        last = math.inf
        for theta, height in sorted(ends, key=lambda end: -end[1]):
            if last - height > SAME_HEIGHT and sum(not peak.flaw for peak in found) < SOUND_PEAKS:
                found.append(self.peak_from(theta))
            last = height
        return sorted(found, key=lambda peak: -peak.height)


def no_estimate(peak: Peak, remedy: str) -> FitError:
    """Return the error for a climb that found no peak."""
    return FitError(f"the records give no finite estimate: {peak.flaw}. {remedy}")
