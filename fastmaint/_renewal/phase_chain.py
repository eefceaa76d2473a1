"""The long run of a part on a fixed calendar, as a Markov chain on its phase.

No replacement moves a calendar of shutdowns or of routes, so one part's life depends on when the
last one ended. That phase is the state, and the chain starts afresh whenever a part goes in on one
of the calendar's dates. What is still to come from a state is taken as a polynomial on each of some
panels, and its equation is met at Gauss's nodes (collocation). States that have a chance of their
own get equations of their own. Panels are halved while their last coefficients, weighed by how
often the chain is there, add up to more than the tolerance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from fastmaint._core.types import Array, Indices

ORDERS = 8
"""Polynomials on a panel. The quadrature takes its outputs in fours."""

NODES, WEIGHTS = legendre.leggauss(ORDERS)
TO_VALUES = legendre.legvander(NODES, ORDERS - 1)
TO_COEFFICIENTS = np.linalg.inv(TO_VALUES)

NO_CHANCE = 1e-13
"""A chance too small to follow."""

NARROWEST = 1e-10
"""Of a panel, as a share of all. Edges that are closer differ by rounding."""

PANEL_GAIN = 2
"""The panels are so much finer than the result, which leaves room for the integrals' errors."""


class Lives(NamedTuple):
    """What one part does from each state. The states are the nodes, and then the exact ones."""

    amounts: dict[str, Array]
    costs: Array
    lengths: Array
    errors: Array
    """Of those, as shares."""
    moments: Array
    """[state, panel, order]: the Legendre moments of the next part's state."""
    to_exact: Array
    """[state, exact state]: the chance of each of those. A fresh start is left out."""
    moment_errors: Array


class Solution(NamedTuple):
    """The means for one part on some panels, and the relative error that each panel may add."""

    amounts: dict[str, float]
    doubts: Array
    error: float
    """That of the integrals."""
    edges: Array
    to_come: Array
    """Each panel's coefficients of the relative cost until the next fresh start."""


def located(edges: Array, states: Array) -> tuple[Indices, Array]:
    """Return the panel of each state, and the values of its polynomials there."""
    panels = np.clip(np.searchsorted(edges, states) - 1, 0, edges.size - 2)
    places = 2 * (states - edges[panels]) / np.diff(edges)[panels] - 1
    return panels, legendre.legvander(np.clip(places, -1, 1), ORDERS - 1).astype(float)


def _on_panels(lives_of: Callable[[Array, Array], Lives], edges: Array, exact: Array) -> Solution:
    from scipy.linalg import lu_factor, lu_solve

    nodes = (edges[:-1, None] + np.diff(edges)[:, None] * (NODES + 1) / 2).ravel()
    size = nodes.size + exact.size
    lives = lives_of(edges, np.append(nodes, exact))
    steps = np.hstack([(lives.moments @ TO_COEFFICIENTS).reshape(size, -1), lives.to_exact])
    # The leak keeps the equations regular where states that are never reached go in a circle.
    factors = lu_factor(np.eye(size) - (1 - NO_CHANCE) * steps, check_finite=False)
    visits = lu_solve(factors, np.eye(1, size, nodes.size)[0], trans=1)
    visits /= visits.sum()
    cost, length = visits @ lives.costs, visits @ lives.lengths
    relative = lives.costs - cost / length * lives.lengths
    to_come = lu_solve(factors, relative)[: nodes.size].reshape(-1, ORDERS)
    last_terms = np.abs(to_come @ TO_COEFFICIENTS[-2:].T).sum(axis=1)
    shares = np.abs(visits[: nodes.size]).reshape(-1, ORDERS).sum(axis=1)
    slips = np.abs(visits) @ (lives.moment_errors * np.ptp(to_come) / cost + 2 * lives.errors)
    return Solution(
        {name: visits @ own for name, own in lives.amounts.items()},
        shares * last_terms / cost,
        slips,
        edges,
        to_come @ TO_COEFFICIENTS.T,
    )


def solve(
    lives_of: Callable[[Array, Array], Lives],
    edges: Array,
    exact: Array,
    *,
    rtol: float,
    most_panels: int,
) -> Solution:
    """Return the solution on fine enough panels. A fresh start is the first `exact` state.

    `lives_of` takes the edges and the states. The first edges must include any jumps.
    """
    while True:
        solution, allowed = _on_panels(lives_of, edges, exact), rtol / PANEL_GAIN
        doubts, widths = solution.doubts, np.diff(edges)
        is_divisible = widths > NARROWEST * np.ptp(edges)
        coarse = np.flatnonzero((doubts > allowed / doubts.size) & is_divisible)
        coarse = coarse[np.argsort(-doubts[coarse])][: max(most_panels - doubts.size, 0)]
        if doubts.sum() <= allowed or not coarse.size:
            return solution
        edges = np.union1d(edges, edges[coarse] + widths[coarse] / 2)
