"""The chain of the calendar of shutdowns serves a route of inspections too."""

import numpy as np
from cases import BEARING, close

from fastmaint._renewal import phase_chain

PLACES, SHARES = (own / 2 for own in np.polynomial.legendre.leggauss(32))
PLACES += 0.5
VISITS = np.arange(36)[:, None]


def inspected_every_year(edges, states):
    """Give the bearing's lives, by a plain Gauss rule. A state is the time until the next visit."""
    defect, delay = BEARING.defect, BEARING.delay
    visits = states[:, None, None] + VISITS
    starts = np.maximum(visits - 1, 0)

    def arisen(ages, then):
        widths = np.maximum(ages - starts, 0)[..., None]
        waits = widths * PLACES
        return (widths * defect.pdf(starts[..., None] + widths - waits) * then(waits)) @ SHARES

    left = (edges[:-1, None] + np.diff(edges)[:, None] * PLACES).ravel()
    masses = arisen(visits - left, delay.pdf).sum(axis=1) * np.outer(np.diff(edges), SHARES).ravel()
    terms = masses[..., None] * phase_chain.located(edges, left)[1]
    moments = terms.reshape(states.size, edges.size - 1, PLACES.size, -1).sum(axis=2)
    failures, found = masses.sum(axis=1), arisen(visits, delay.sf).sum(axis=(1, 2))
    # The delay has no memory, so the time with a defect is its mean for each failure.
    lengths = defect.mean() + delay.mean() * failures
    amounts, none = {"failures": failures, "found": found, "time": lengths}, np.zeros(states.size)
    return phase_chain.Lives(amounts, failures, lengths, none, moments, none[:, None], none)


def test_a_route_that_no_failure_moves():
    """The expected rates are those of a march in time over the renewal equations."""
    amounts = phase_chain.solve(
        inspected_every_year, np.array([0.0, 1.0]), np.ones(1), rtol=1e-7, most_panels=4
    ).amounts
    assert amounts["failures"] / amounts["time"] == close(0.03680298772, 1e-7)
    assert amounts["found"] / amounts["time"] == close(0.02802959231, 1e-7)
