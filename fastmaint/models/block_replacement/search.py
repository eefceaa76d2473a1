"""The scan that block replacement offers to the search.

One lattice gives the renewal function at all of its ages, so a few of them, each an eighth as long
as the last, show every local minimum of the cost.
"""

import numpy as np

from fastmaint._core.types import Array
from fastmaint._search.grid_scan import minima_of
from fastmaint._search.space import Ranked
from fastmaint.laws import Law
from fastmaint.planning import renewal

LONGEST_LIVES = 32
"""Mean lives in the longest period scanned. By then the cost only creeps to that of never."""

SHORTER = 8
"""From one lattice to the next. Its first eighth is too coarse beside the ages there."""

FINER, MOST_CELLS = 32, 2**16
"""The scan's cells within one that just resolves the law, and in all."""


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


def starts(law: Law, preventive_cost: float, failure_cost: float) -> list[Ranked]:
    """Return the lowest local minima among the scan's periods."""
    periods, costs = _scan(law, preventive_cost / failure_cost)
    places = minima_of(costs) if costs.size else []
    return [
        Ranked(failure_cost * costs[place], {"period": float(periods[place])})
        for place in places
        if place < costs.size - 1
    ]
