"""Lay a grid of hybrid policies on a lattice, where its times have a common step and that pays."""

import math

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._search.steps import common_step
from fastmaint.models.hybrid.lattice import Lattice
from fastmaint.models.hybrid.on_lattice import measure_grid
from fastmaint.models.hybrid.problem import HybridProblem

PAIRS_PER_POLICY, ROUGH_PAIRS_PER_POLICY = 200, 2
"""So many pairs of cells take as long as one policy by itself: smooth ones, and rough ones."""

FEWEST_POLICIES = 64
"""With fewer, setting up a lattice takes longer than the adaptive rules do."""

WINDOWS_PER_POLICY, SPARE_WINDOWS = 3, 2**19
"""The table of windows may take about as much memory as the result, and 12 MB more."""

STEEPEST = 16
"""The most by which a figure is taken to magnify the rounding in a time."""


def on_lattice(
    problem: HybridProblem,
    counts: Array,
    intervals: Array,
    ages: Array,
    accuracy: Accuracy,
    wanted: tuple[str, ...],
) -> dict[str, Array] | None:
    """Return the measures over three axes, with NaN where it has none; None without a lattice."""
    policies, is_limited = counts.size * intervals.size * ages.size, ages < math.inf
    if policies < FEWEST_POLICIES or not is_limited.any():
        return None
    last = ages.max(where=is_limited, initial=0.0)
    most = min(counts.max(where=counts < math.inf, initial=0.0), problem.most_inspections)
    fits = (intervals <= last) & (most > 0)
    found = common_step(
        np.concatenate([intervals[fits], ages[is_limited]]),
        math.isqrt(2 * PAIRS_PER_POLICY * policies),
    )
    if found is None:
        return None
    step, rounding = found
    cells = round(last / step)
    spacings = np.where(fits, np.rint(intervals / step), 0).astype(np.intp)
    is_date = np.zeros(cells + 1, bool)
    is_date[0] = True
    for spacing in set(spacings.tolist()) - {0}:
        is_date[: int(most) * spacing + 1 : spacing] = True
    (dates,) = is_date.nonzero()
    stops = np.concatenate([np.where(is_limited, np.rint(ages / step), 0).astype(np.intp), dates])
    if dates.size * stops.size > WINDOWS_PER_POLICY * policies + SPARE_WINDOWS:
        return None

    lattices = []
    for discount in sorted({0.0, problem.discount_rate}):
        lattices.append(
            Lattice(
                step=step,
                stops=stops,
                dates=dates,
                rtol=accuracy.rtol,
                rule=accuracy.rule,
                noise=STEEPEST * rounding,
                most_pairs=min(ROUGH_PAIRS_PER_POLICY * policies, cells * (cells + 1) // 2),
            )
        )
        if not lattices[-1].fill(problem.kernel, discount):
            return None
    plain, discounted = lattices[0], lattices[1] if problem.discount_rate else None
    rows = measure_grid(plain, discounted, counts, spacings, most, wanted)
    if math.inf in ages or math.inf in counts:
        rows[..., ~is_limited] = rows[:, counts == math.inf] = math.nan
    return dict(zip(wanted, rows, strict=True))
