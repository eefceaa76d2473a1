"""The best long-run ages of Weibull parts, which need no quadrature."""

import math

import numpy as np

from fastmaint._core import batches, threads
from fastmaint._core.types import Numbers
from fastmaint.laws import Weibull
from fastmaint.models.age_replacement import weibull
from fastmaint.models.age_replacement.results import AgeResult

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
    return [batches.published(row.reshape(shape)) for row in rows]


def _result(fields: dict[str, Numbers], shape: tuple[int, ...], rtol: float) -> AgeResult:
    converged = batches.published(fields["error"] <= rtol * fields["cost_rate"])
    batches.warn_unless(converged, rtol)
    always: Numbers = np.broadcast_to(1.0, shape) if shape else 1.0
    return AgeResult(**fields, availability=always, present_value=None, converged=converged)


def solve(
    law: Weibull,
    *,
    preventive_cost: Numbers,
    failure_cost: Numbers,
    shape: tuple[int, ...],
    rtol: float,
    workers: int,
) -> tuple[AgeResult, AgeResult] | None:
    """Return the best ages and never; None if any asset needs the general way."""
    rows = _rows((law.scale, law.shape, preventive_cost, failure_cost), shape, workers)
    if rows is None:
        return None
    best = {
        "age": rows[weibull.AGE],
        "cost_rate": rows[weibull.COST_RATE],
        "cycle_length": rows[weibull.CYCLE_LENGTH],
        "failure_probability": rows[weibull.FAILURE_PROBABILITY],
        "mtbof": batches.ratio(rows[weibull.CYCLE_LENGTH], rows[weibull.FAILURE_PROBABILITY]),
        "error": rows[weibull.ERROR],
    }
    never = {
        "age": np.broadcast_to(math.inf, shape) if shape else math.inf,
        "cost_rate": rows[weibull.NEVER_COST_RATE],
        "cycle_length": rows[weibull.NEVER_CYCLE_LENGTH],
        "failure_probability": np.broadcast_to(1.0, shape) if shape else 1.0,
        "mtbof": rows[weibull.NEVER_CYCLE_LENGTH],
        "error": rows[weibull.NEVER_ERROR],
    }
    return _result(best, shape, rtol), _result(never, shape, rtol)
