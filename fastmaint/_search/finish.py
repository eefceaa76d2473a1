"""SciPy's part in every search of several times: L-BFGS-B, or SLSQP under a floor.

A policy that is a list of times brings its own derivatives. For an even policy, Newton's method in
the kernel has usually left nothing to gain, and this is an independent check of that. It matters
where a law's kink spoils the quadratic fits.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastmaint._core.types import Array
from fastmaint._search.descent import Landscape
from fastmaint._search.policy import Policy

LogFigures = tuple[Array, Array]
"""The log score and each floor's slack, and a row of derivatives for each."""

FINISH_STEPS = 8
"""Evaluations that SciPy may add to an even policy. It seldom asks for any."""

NEAR_WALL = 0.03
"""In units in which the score's curvatures are 1. A further wall is 5e-4 up its side."""

MOST_CORRECTIONS, MOST_TRIALS = 30, 6
"""Of L-BFGS-B: the steps that it remembers, and its tries along a line. It starts near the minimum,
so more tries would only meet noise."""

GAIN_IN_ROUNDINGS, FLAT_SLOPE, FLOORED_GAIN = 500, 2e-6, 1e-10
"""SciPy stops at these gains in the log score, or at this slope. None leaves more than a tie."""

WALL_SLACK = 1e-12
"""Keeps a start that lies on a wall feasible after rounding."""

LEAST_CURVATURE = 1e-6
"""Stands in for the curvature of a flat direction, when the variables are scaled."""

OUT_OF_STEPS = 1
"""L-BFGS-B's `warnflag` for that."""

CORRECTIONS_PER_VARIABLE = 2
"""Of L-BFGS-B: enough to hold the curvature, and each more costs time."""


def minimise(
    measure: Callable[[Array], LogFigures],
    at_start: LogFigures,
    low: Array,
    high: Array,
    steps: int,
    *,
    is_near_minimum: bool = True,
) -> bool:
    """Let SciPy lower the score from 0 within a box, in which its curvatures are about 1.

    Tell whether it has ended within its steps. The caller keeps the best point that `measure` is
    asked for: SciPy's last may miss a floor.
    """
    from scipy.optimize import fmin_l_bfgs_b, minimize

    start, level = np.zeros(low.size), at_start[0][0]
    known, reach = {start.tobytes(): at_start}, NEAR_WALL if is_near_minimum else np.inf

    def log_figures(v: Array) -> LogFigures:
        if v.tobytes() not in known:
            known[v.tobytes()] = measure(np.clip(np.nan_to_num(v), low, high))
        return known[v.tobytes()]

    def score(v: Array) -> tuple[float, Array]:
        values, slopes = log_figures(v)
        return values[0] - level, slopes[0].copy()

    if at_start[0].size == 1:
        # Bounds, and the entry through `minimize`, take long beside a search of a millisecond.
        near = min(high.min(), -low.max()) < reach
        bounds = list(zip(low.tolist(), high.tolist(), strict=True)) if near else None
        *_, outcome = fmin_l_bfgs_b(
            score,
            start,
            bounds=bounds,
            m=min(CORRECTIONS_PER_VARIABLE * low.size, MOST_CORRECTIONS),
            factr=GAIN_IN_ROUNDINGS,
            pgtol=FLAT_SLOPE,
            maxfun=steps,
            maxls=MOST_TRIALS,
        )
        return bool(outcome["warnflag"] != OUT_OF_STEPS)
    # The near walls go in as constraints: given bounds, older SciPy warns when it rounds past one.
    walls = np.vstack([np.eye(low.size), -np.eye(low.size)])
    room = np.append(-low, high) + WALL_SLACK
    walls, room = walls[room < reach], room[room < reach]
    floors: Any = {
        "type": "ineq",
        "fun": lambda v: np.append(log_figures(v)[0][1:], walls @ v + room),
        "jac": lambda v: np.vstack([log_figures(v)[1][1:], walls]),
    }
    options: Any = {"maxiter": steps, "ftol": FLOORED_GAIN}
    found = minimize(score, start, jac=True, method="SLSQP", constraints=floors, options=options)
    return bool(found.nit < steps)


def finish(landscape: Landscape, policy: Policy) -> Policy:
    """Return the best even policy that SciPy meets from this one, at the same count."""
    _, rows, box = landscape.probe(policy[:3], np.zeros(2))
    low, high = np.array(box).T
    if not (high > low).any() or not np.isfinite(rows).all():
        return policy
    unit = 1 / np.sqrt(np.maximum(np.abs(rows[0, 3:]), LEAST_CURVATURE))
    met = [policy]

    def measure(v: Array) -> LogFigures:
        point, probed, _ = landscape.probe(policy[:3], v * unit)
        met.append(Policy(policy.count, *point))
        return probed[:, 0], probed[:, 1:3] * unit

    minimise(measure, (rows[:, 0], rows[:, 1:3] * unit), low / unit, high / unit, FINISH_STEPS)
    return min(met, key=lambda found: found.rank)
