"""Age and periodic replacement of one asset or of a fleet, through the kernel they share."""

import math
from typing import Any

import numpy as np

from fastmaint import _batch, _checks, _threads
from fastmaint._kernel import fleet, weibull_age
from fastmaint._kernel.replacement import CRITERIA
from fastmaint._types import Array, Numbers
from fastmaint.errors import InputError, NumericalError
from fastmaint.laws import Law, Weibull

COLUMNS = ("limit", *fleet.MEASURES)
WEIBULL_PIECE = 2**15
"""Assets in one call of the closed form: a few milliseconds, for threads and for Ctrl-C."""


def fleet_shape(law: Any, **numbers: Numbers) -> tuple[int, ...]:
    """Return the shape that a law's parameters and these numbers broadcast to."""
    shapes = {name: getattr(value, "shape", ()) for name, value in numbers.items()}
    return _checks.common_shape(**{"the law's parameters": law._shape}, **shapes)


def need_one_asset(shape: tuple[int, ...], task: str) -> None:
    """Refuse a fleet where only one asset makes sense."""
    if shape:
        raise InputError(f"{task} takes one asset, but this model's parameters have shape {shape}")


def solve(
    law: Law,
    numbers: tuple[Numbers, Numbers, Numbers, Numbers],
    shape: tuple[int, ...],
    criterion: str,
    accuracy: tuple[float, int],
    workers: int,
    *,
    optimize: bool = False,
) -> dict[str, Numbers]:
    """Return the limit and the measures of each asset, at its given limit or the best up to that.

    The numbers are the preventive cost, the failure cost, the discount rate and the limit.
    """
    options = CRITERIA.index(criterion), optimize, *accuracy
    shared = None if law._shape else law._compiled

    def work(part: slice) -> Array:
        assets = np.stack([_batch.piece(values, shape, part) for values in numbers], axis=1)
        return fleet.solve(shared, None if shared else law._table(shape, part), assets, *options).T

    if shape or workers != 1:
        fields = _batch.run(work, COLUMNS, shape, workers)
        undefined = np.isnan(fields["cost_rate"]).any()
    else:
        row = fleet.solve(shared, None, np.array([numbers], float), *options)[0].tolist()
        fields = dict(zip(COLUMNS, row, strict=True))
        undefined = math.isnan(fields["cost_rate"])
    if undefined:
        raise NumericalError(
            "the cost is outside the range of double precision: check the sizes of the times"
        )
    return judged(fields, numbers[2], accuracy[0])


def solve_weibull(
    law: Weibull, costs: tuple[Numbers, Numbers], shape: tuple[int, ...], rtol: float, workers: int
) -> tuple[dict[str, Numbers], dict[str, Numbers]] | None:
    """Return the long-run measures of the best ages and of never; None if any asset resists."""
    count, known = math.prod(shape), len(weibull_age.MEASURES)
    columns = [np.broadcast_to(v, shape).reshape(count) for v in (law.scale, law.shape, *costs)]
    rows = np.empty((known + len(weibull_age.NEVER_MEASURES), count))

    def work(part: slice) -> bool:
        scales, shapes, preventive, failure = (column[part] for column in columns)
        return weibull_age.solve_many(scales, shapes, preventive, failure, rows[:, part])

    if not all(list(_threads.in_order(work, _threads.slices(count, WEIBULL_PIECE), workers))):
        return None
    shaped = [_batch.settled(row.reshape(shape)) for row in rows]
    best = dict(zip(weibull_age.MEASURES, shaped[:known], strict=True))
    best["mtbof"] = _batch.ratio(best["cycle_length"], best["failure_probability"])
    never = dict(zip(weibull_age.NEVER_MEASURES, shaped[known:], strict=True))
    never["mtbof"] = never["cycle_length"]
    for name, value in ("age", math.inf), ("failure_probability", 1.0):
        never[name] = _batch.settled(np.broadcast_to(value, shape))
    return judged(best, 0.0, rtol), judged(never, 0.0, rtol)


def judged(fields: dict[str, Numbers], discount_rate: Numbers, rtol: float) -> dict[str, Numbers]:
    """Add `converged` and `present_value` to a cost rate and its error."""
    fields["converged"] = _batch.settled(fields["error"] <= rtol * fields["cost_rate"])
    _batch.warn_unless(fields["converged"], rtol)
    fields["present_value"] = None
    if isinstance(discount_rate, np.ndarray) or discount_rate:
        with np.errstate(divide="ignore", invalid="ignore"):
            worth = np.where(
                discount_rate > 0, np.divide(fields["cost_rate"], discount_rate), math.inf
            )
        fields["present_value"] = _batch.settled(worth)
    return fields
