"""The least of a cost along one variable.

A grid shows the basins, and a parabola through each estimates its minimum. Brent's method then
finds the minimum of the few that may be the lowest.
"""

from collections.abc import Callable

import numpy as np

from fastmaint._core.types import Array, Indices, Numbers
from fastmaint._kernel.ranks import TIE
from fastmaint._search import basins

MARGIN, MOST_BASINS = 0.005, 3
"""A parabola misjudges a minimum by less than this share, and more basins that close are ties."""

PRECISION = 1e-9
"""Of a minimum's place. The cost is flat there, so rounding allows no better."""


def simplest(ranks: Numbers, tie: float = TIE) -> int:
    """Return the index of the first rank that ties with the least."""
    ranks = np.asarray(ranks)
    return int(np.argmax(ranks <= ranks.min() * (1 + tie)))


def lowest(cost: Callable[[Array], Array], grid: Array) -> tuple[float, float]:
    """Return the place and cost of the lowest basin of one curve, within a grid's range."""
    from scipy.optimize import minimize_scalar

    costs = cost(grid)
    _, columns, _, estimates = basins.find(costs[None], grid)
    best = float(costs.min()), float(grid[costs.argmin()])
    for j in columns[leaders(np.zeros(columns.size, np.intp), estimates, MARGIN, MOST_BASINS)]:
        bounds = grid[max(j - 1, 0)] / grid[j], grid[min(j + 1, grid.size - 1)] / grid[j]
        found = minimize_scalar(
            lambda x, unit: float(cost(np.array([x * unit]))[0]),
            args=(grid[j],),
            bounds=bounds,
            method="bounded",
            options={"xatol": PRECISION},
        )
        best = min(best, (float(found.fun), float(found.x * grid[j])))
    return best[1], best[0]


def leaders(groups: Indices, ranks: Array, margin: float, most: int) -> Indices:
    """Return the indices of each group's few best, by group and then by rank."""
    order = np.lexsort((ranks, groups))
    first = np.searchsorted(groups[order], groups[order])
    close = ranks[order] <= ranks[order][first] * (1 + margin)
    return order[close & (np.arange(order.size) - first < most)]
