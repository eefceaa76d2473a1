"""The best long-run ages of Weibull parts and their totals, which need no quadrature."""

import math

import numpy as np

from fastmaint._core import threads
from fastmaint._core.totals import Totals, is_set
from fastmaint._core.types import Numbers
from fastmaint._renewal.age_limits import Limited
from fastmaint.laws import Law, Weibull
from fastmaint.models.age_replacement import weibull
from fastmaint.planning.assets import Terms

PIECE = 2**15
"""Assets in one call of the kernel: a few milliseconds, for threads and for Ctrl-C."""


def _rows(given: tuple[Numbers, ...], shape: tuple[int, ...], workers: int) -> list[Numbers] | None:
    """Return the kernel's rows: floats for one asset, and arrays for a fleet."""
    if not shape:
        threads.worker_count(workers)
        return weibull.solve_one(*given)
    count = math.prod(shape)
    columns = [np.broadcast_to(values, shape).reshape(count) for values in given]
    rows = np.empty((weibull.ROWS, count))

    def work(part: slice) -> bool:
        scales, shapes, preventive, failure = (column[part] for column in columns)
        return weibull.solve_many(scales, shapes, preventive, failure, rows[:, part])

    if not all(list(threads.in_order(work, threads.slices(count, PIECE), workers))):
        return None
    return list(rows.reshape(weibull.ROWS, *shape))


def solve(
    law: Law, terms: Terms, shape: tuple[int, ...], workers: int, *, optimize: bool
) -> Limited | None:
    """Return the best ages, or else running to failure; None if that takes the general kernel."""
    if not isinstance(law, Weibull) or is_set(law.location) or is_set(terms.discount):
        return None
    if isinstance(terms.age, np.ndarray) or terms.age < math.inf:
        return None
    if optimize:
        rows = _rows((law.scale, law.shape, terms.preventive, terms.failure), shape, workers)
    else:  # at equal costs no limit pays
        rows = _rows((law.scale, law.shape, 1.0, 1.0), law.fleet_shape, workers)
    if rows is None:
        return None
    ages, uptime, planned, failures, error = rows
    amounts = {"uptime": uptime, "preventive": planned, "failure": failures}
    return Limited(ages, Totals(amounts, {"uptime": error}))
