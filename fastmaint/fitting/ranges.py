"""Fit a uniform or a triangular law, whose ends no curvature can give limits for.

The likelihood drops to 0 where an end passes a failure. So laws are drawn in proportion to it,
divided by their width, and limits are quantiles of those draws. That weight makes the limits of a
complete uniform sample exact. A crowd of chains draws them by Metropolis steps along the
differences between its members, which find their own size. Nelder and Mead's method finds the peak.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.types import Array, Rng
from fastmaint._core.values import Named
from fastmaint.errors import FitError, InputError, LimitError
from fastmaint.fitting import families
from fastmaint.fitting.adequacy import misfit_note
from fastmaint.fitting.law_fit import LawFit
from fastmaint.fitting.observations import Observations
from fastmaint.laws import Law, Triangular, Uniform
from fastmaint.laws.base import Hazard

RANGE_KINDS: dict[str, type[Law]] = {"uniform": Uniform, "triangular": Triangular}

CHAINS, WARM_UP, KEPT, APART = 100, 150, 20, 6
"""Chains, their steps before the first draw, their draws, and the steps between those."""

FEWEST_FAILURES = 3
"""With fewer distinct ages, the draws of the upper end have no mean."""

PEAK_OPTIONS = {"xatol": 1e-9, "fatol": 1e-10, "maxiter": 2000}
"""Of Nelder and Mead's method, with the parameters as shares of the greatest age."""


def _density_and_survival(corners: Array, ages: Array) -> tuple[Array, Array]:
    """Work out a hundred laws at once, which is far quicker than compiling each."""
    low, mode, high = corners[0], corners[len(corners) // 2], corners[-1]
    within = np.clip(ages, low, high)
    past, left, width = within - low, high - within, high - low
    if len(corners) == 2:
        return (within == ages) / width, left / width
    is_rising = (within < mode) | (mode == high)
    density = 2 * np.where(is_rising, past / (mode - low), left / (high - mode)) / width
    survival = np.where(is_rising, 1 - density * past / 2, density * left / 2)
    return density * (within == ages), survival


class Draws(NamedTuple):
    """A class of law, its records, and a row of draws for each parameter."""

    kind: Any
    observations: Observations
    rows: Array

    def laws(self, rows: Array) -> Law:
        """Return the fleet of laws with these parameters."""
        law: Law = self.kind(**dict(zip(_names(self.kind), rows, strict=True)))
        return law

    def heights(self, rows: Array) -> Array:
        """Return the log-likelihood of each column of parameters."""
        is_law = (np.diff(rows, axis=0, prepend=0) >= 0).all(axis=0)
        is_law &= (rows[-1] - rows[0]) * limits.SHARPEST > rows[-1]
        heights = np.full(is_law.size, -math.inf)
        if is_law.any():
            corners, records = rows[:, is_law, None], self.observations
            with np.errstate(divide="ignore", invalid="ignore"):
                density, alive = _density_and_survival(corners, records.lower)
                within = alive - _density_and_survival(corners, records.upper)[1]
                chances = np.where(records.lower == records.upper, density, within)
                entered = _density_and_survival(corners, records.entry)[1]
                logs = np.log(chances / entered) @ records.counts
            heights[is_law] = np.where(np.isnan(logs), -math.inf, logs)
        return heights


def _names(kind: Any) -> list[str]:
    return [each.name for each in fields(kind)]


def _central(draws: Array, confidence: float) -> Array:
    return np.asarray(np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=-1))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RangeFit(LawFit):
    """A `LawFit` of a `Uniform` or a `Triangular` law. Its limits come from drawn laws.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit("uniform", [4, 6, 7, 9, 10])
    >>> fitted.law
    Uniform(low=4.0, high=10.0)
    """

    def _quantile_limits(self, probabilities: Array) -> Array:
        return _central(
            self._data.laws(self._data.rows).ppf(probabilities[:, None]), self.confidence
        )

    def _survival_limits(self, ages: Array) -> Array:
        return _central(self._data.laws(self._data.rows).sf(ages[:, None]), self.confidence)

    def _covariance(self) -> Array:
        return np.asarray(np.cov(self._data.rows))

    def _subject(self) -> str:
        return f"{type(self.law).__name__} distribution"

    def _redrawn(self, rng: Rng) -> dict[str, Hazard]:
        return {"law": self._data.laws(rng.choice(self._data.rows, axis=1))}

    def _calibrated(self, count: int, rng: Rng) -> list[dict[str, Hazard]] | None:
        return [self._redrawn(rng) for _ in range(count)]


def _drawn(problem: Draws, rng: Rng) -> Array:
    def weights(rows: Array) -> Array:
        return np.asarray(
            problem.heights(rows) - np.log(np.abs(rows[-1] - rows[0]) + limits.SMALLEST)
        )

    rows, kept = problem.rows, []
    now = weights(rows)
    for step in range(1, WARM_UP + KEPT * APART + 1):
        first, second = rng.integers(CHAINS, size=(2, CHAINS))
        trial = rows + rng.random(CHAINS) * (rows[:, first] - rows[:, second])
        tried = weights(trial)
        moves = tried > now - rng.exponential(size=CHAINS)
        rows, now = np.where(moves, trial, rows), np.where(moves, tried, now)
        if step > WARM_UP and step % APART == 0:
            kept.append(rows)
    return np.hstack(kept)


def _peak(problem: Draws, free: list[int]) -> Array:
    from scipy.optimize import minimize

    records = problem.observations
    best = problem.rows[:, problem.heights(problem.rows).argmax()].copy()
    unit = best[-1]

    def depth(shares: Array) -> float:
        best[free] = shares * unit
        return -max(float(problem.heights(best[:, None])[0]), -limits.LARGEST)

    options: Any = PEAK_OPTIONS
    depth(minimize(depth, best[free] / unit, method="Nelder-Mead", options=options).x)
    ages = np.unique([0.0, *records.lower, *records.upper[records.upper < math.inf]])
    for i in free:  # a corner often lies on a record
        moved = best.copy()
        moved[i] = ages[np.abs(ages - best[i]).argmin()]
        best = max(moved, best, key=lambda rows: problem.heights(rows[:, None])[0])
    return best


def fit_range(
    kind: Any,
    observations: Observations,
    fixed: Mapping[str, float] | None,
    confidence: float,
    seed: int,
) -> RangeFit:
    """Return the fit of a uniform or a triangular law."""
    names, records = _names(kind), observations.chosen(observations.counts > 0)
    families.refuse_unknown(fixed, names)
    held = {
        name: checks.number(f"fixed[{name!r}]", x, checks.NON_NEGATIVE)
        for name, x in (fixed or {}).items()
    }
    if records.counts.size > limits.RANGE_RECORDS:
        raise LimitError(
            f"a {kind.__name__} distribution is fitted to {limits.RANGE_RECORDS:,} records at most"
        )
    ages = np.unique(records.upper[records.upper < math.inf])
    if ages.size < FEWEST_FAILURES:
        raise FitError(
            f"the records give no finite estimate: a {kind.__name__} distribution needs failures "
            f"at {FEWEST_FAILURES} ages. State its range from what you know"
        )
    rng, last = np.random.default_rng(seed), max(ages[-1], records.lower.max())
    low = np.full(CHAINS, held["low"]) if "low" in held else ages[0] * rng.random(CHAINS)
    high = (
        np.full(CHAINS, held["high"])
        if "high" in held
        else max(last, held.get("mode", 0)) * (1 + rng.random(CHAINS))
    )
    mode = (
        np.full(CHAINS, held["mode"]) if "mode" in held else rng.uniform(low, np.maximum(low, high))
    )
    corners = {"low": np.minimum(low, mode), "mode": mode, "high": high}
    problem = Draws(kind, records, np.array([corners[name] for name in names]))
    free = [i for i, name in enumerate(names) if name not in held]
    if not free or not np.isfinite(problem.heights(problem.rows)).all():
        raise InputError("fixed must leave a parameter free, and a range that holds every record")
    problem = problem._replace(rows=_drawn(problem, rng))
    best = _peak(problem, free)
    law, height = problem.laws(best), float(problem.heights(best[:, None])[0])
    lows, highs = _central(problem.rows, confidence).tolist()
    errors = [
        0.0 if name in held else float(row.std(ddof=1))
        for name, row in zip(names, problem.rows, strict=True)
    ]
    note = (
        "The likeliest ends hug the extreme records, and the true range is wider. Plan on their "
        "outer limits, or check the advice with the bootstrap."
    )
    return RangeFit(
        parameters=Named(dict(zip(names, best.tolist(), strict=True))),
        standard_errors=Named(dict(zip(names, errors, strict=True))),
        intervals=Named(dict(zip(names, zip(lows, highs, strict=True), strict=True))),
        confidence=confidence,
        interval_method="laws drawn in proportion to their likelihood",
        log_likelihood=height,
        aic=2 * len(free) - 2 * height,
        law=law,
        units=int(records.counts.sum()),
        failures=int(records.failures),
        mixture_supported=None,
        undetermined=(),
        seed=seed,
        notes=(note, *misfit_note(law, records)),
        _data=problem,
    )
