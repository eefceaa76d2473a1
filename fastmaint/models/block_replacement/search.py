"""The search for the best period of block replacement.

One lattice gives the renewal function at all of its ages, so a few of them, each an eighth as long
as the last, show every valley of the cost. A finer one around each valley is interpolated, and
Brent's method finds the bottom on that. The cdf is left out of the interpolation, since it brings
the law's breakpoints, and the best period may sit on one.
"""

import numpy as np

from fastmaint._core.types import Array
from fastmaint._search import curves, steps
from fastmaint.laws import Law
from fastmaint.planning import renewal

LONGEST_LIVES = 32
"""Mean lives in the longest period scanned. By then the cost only creeps to that of never."""

SHORTER = 8
"""From one lattice to the next. Its first eighth is too coarse beside the ages there."""

FINER, MOST_CELLS = 32, 2**16
"""The scan's cells within one that just resolves the law, and in all."""

MARGIN, MOST_VALLEYS = 0.01, 3
"""The scan's ages are 0.4% apart at most, so it overrates a valley by less than this."""

SPLINE_MARGIN = 0.05
"""The spline runs this share past both periods, since it is least exact at its ends."""

VALLEY_POINTS = 5
"""The scan has bracketed the valley, so a few points show where to descend."""

BRACKET = [-4, 4]
"""Steps of the scan on either side of a valley, since its rough costs may misplace the bottom."""


def _cells(law: Law, span: float) -> int:
    return min(FINER * renewal.resolving_cells(law, span), MOST_CELLS)


def _scan(law: Law, cost_ratio: float) -> tuple[Array, Array]:
    """Return rising periods, and their cost rates over the failure cost."""
    mean = law.engine.compiled.mean
    periods, costs, span = np.empty(0), np.empty(0), LONGEST_LIVES * mean
    while span > cost_ratio * mean:  # in a shorter one, the fixed dates alone cost too much
        cells = _cells(law, span)
        kept = slice(cells // SHORTER + 1, None)
        ages = np.linspace(0, span, cells + 1)[kept]
        failures = renewal.renewal_function(law, span, cells)[kept]
        periods, costs = np.append(ages, periods), np.append((cost_ratio + failures) / ages, costs)
        span /= SHORTER
    return periods, costs


def _bottom(law: Law, cost_ratio: float, low: float, high: float) -> float:
    """Return the best period between two close ones."""
    from scipy.interpolate import CubicSpline

    span = (1 + SPLINE_MARGIN) * high
    cells = _cells(law, span)
    fine, coarse = (renewal.renewal_function(law, span, n) for n in (cells, cells // 2))
    near = slice(int((1 - SPLINE_MARGIN) * low / span * (cells // 2)), None)
    ages = np.linspace(0, span, coarse.size)[near]
    later_failures = CubicSpline(ages, renewal.richardson(coarse, fine[::2])[near] - law.cdf(ages))

    def cost(periods: Array) -> Array:
        failures = law.engine.compiled.values(periods, False)[1] + later_failures(periods)
        return np.asarray((cost_ratio + failures) / periods)

    breakpoints = law.engine.compiled.breakpoints
    grid = np.union1d(
        np.linspace(low, high, VALLEY_POINTS),
        breakpoints[(breakpoints > low) & (breakpoints < high)],
    )
    return curves.lowest(cost, grid)[0]


def promising_periods(law: Law, cost_ratio: float) -> list[float]:
    """Return the bottom of each valley that may be the deepest, and cheaper than never.

    `cost_ratio` is the preventive cost over the failure cost, and is below 1.
    """
    periods, costs = _scan(law, cost_ratio)
    inner = costs[1:-1]
    bar = min(costs.min(), 1 / law.engine.compiled.mean) * (1 + MARGIN)
    valleys = 1 + np.flatnonzero((inner <= np.minimum(costs[:-2], costs[2:])) & (inner < bar))
    lowest = valleys[costs[valleys].argsort()[:MOST_VALLEYS]]
    ends = periods[np.clip(lowest[:, None] + BRACKET, 0, periods.size - 1)]
    return [_bottom(law, cost_ratio, low, high) for low, high in np.sort(ends, axis=0).tolist()]


def promising_multiples(
    law: Law, cost_ratio: float, bottoms: list[float], step: float
) -> list[float]:
    """Return the multiples of a step beside these bottoms, and those that the scan ranks first."""
    if not bottoms:
        return []
    periods, costs = _scan(law, cost_ratio)
    multiples = np.unique(steps.beside(periods, step))
    ranks = np.interp(multiples, periods, costs, left=np.inf, right=np.inf)
    chosen = np.union1d(multiples[ranks.argsort()[:MOST_VALLEYS]], steps.beside(bottoms, step))
    return [period for period in chosen.tolist() if period <= periods[-1]]
