"""Age and periodic replacement of one asset or of a fleet, through the kernel they share."""

import math
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from fastmaint._core import batches, checks
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array, Numbers
from fastmaint._kernel import fleet
from fastmaint._kernel.replacement import Criterion
from fastmaint.errors import NumericalError
from fastmaint.laws import Law
from fastmaint.laws.base import Hazard

_in_kernel_order = attrgetter(*fleet.ASSET_COLUMNS)


class Terms(NamedTuple):
    """What each asset pays, and its age limit. For a search, that is the latest allowed."""

    preventive: Numbers
    failure: Numbers
    discount: Numbers
    age: Numbers
    mode_prices: Array | None = None
    """The cost of each competing mode, as a share of `failure`."""


def fleet_shape(law: Hazard, **numbers: Numbers) -> tuple[int, ...]:
    """Return the shape that a law's parameters and these numbers broadcast to."""
    shapes = {name: value.shape for name, value in numbers.items() if type(value) is not float}
    if not shapes:
        return law.fleet_shape
    return checks.common_shape(**{"the law's parameters": law.fleet_shape}, **shapes)


def _solve_many(
    law: Law,
    terms: Terms,
    shape: tuple[int, ...],
    criterion: Criterion,
    accuracy: Accuracy,
    workers: int,
    *,
    optimize: bool,
) -> dict[str, Numbers]:
    shared = None if law.fleet_shape else law.engine.compiled

    def work(part: slice) -> Array:
        columns = [batches.piece(values, shape, part) for values in _in_kernel_order(terms)]
        return fleet.solve(
            np.stack(columns, axis=1),
            shared=shared,
            rows=None if shared else law.engine.table(shape, part),
            prices=terms.mode_prices,
            criterion=criterion,
            optimize=optimize,
            rtol=accuracy.rtol,
            rule=accuracy.rule,
        ).T

    return batches.run(work, fleet.ANSWER_COLUMNS, shape, workers)


def solve(
    law: Law,
    terms: Terms,
    *,
    shape: tuple[int, ...],
    criterion: Criterion,
    accuracy: Accuracy,
    workers: int,
    optimize: bool,
) -> dict[str, Numbers]:
    """Return the limit and the measures of each asset, at its given limit or the best up to it."""
    if shape or workers != 1 or terms.mode_prices is not None:
        fields = _solve_many(law, terms, shape, criterion, accuracy, workers, optimize=optimize)
        undefined = np.isnan(fields["cost_rate"]).any()
    else:
        fields = fleet.solve_one(
            law.engine.compiled,
            terms,
            criterion=criterion,
            optimize=optimize,
            rtol=accuracy.rtol,
            rule=accuracy.rule,
        )
        undefined = math.isnan(fields["cost_rate"])
    if undefined:
        raise NumericalError(
            "the cost is outside the range of double precision: check the sizes of the times"
        )
    return judged(fields, terms.discount, accuracy.rtol)


def judged(fields: dict[str, Numbers], discount_rate: Numbers, rtol: float) -> dict[str, Numbers]:
    """Add `converged` and `present_value` to a cost rate and its error."""
    fields["converged"] = batches.published(fields["error"] <= rtol * fields["cost_rate"])
    batches.warn_unless(fields["converged"], rtol)
    fields["present_value"] = None
    if isinstance(discount_rate, np.ndarray) or discount_rate:
        with np.errstate(divide="ignore", invalid="ignore"):
            worth = np.where(
                discount_rate > 0, np.divide(fields["cost_rate"], discount_rate), math.inf
            )
        fields["present_value"] = batches.published(worth)
    return fields
