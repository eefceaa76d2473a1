"""Age and periodic replacement of one asset or of a fleet, through the kernel they share."""

import math
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from fastmaint._core import batches
from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import annuity
from fastmaint._core.types import Array, Numbers
from fastmaint._kernel import fleet
from fastmaint._kernel.replacement import Criterion
from fastmaint.errors import NumericalError
from fastmaint.laws import Law

_in_kernel_order = attrgetter(*fleet.ASSET_COLUMNS)


class Terms(NamedTuple):
    """What each asset pays, and its age limit. For a search, that is the latest allowed."""

    preventive: Numbers
    failure: Numbers
    discount: Numbers
    age: Numbers
    preventive_downtime: Numbers = 0.0
    failure_downtime: Numbers = 0.0
    mode_prices: Array | None = None
    """The cost of each competing mode, as a share of `failure`."""

    def net_of_downtime(self, cost_rate: Numbers) -> "Terms":
        """Return terms without downtimes, whose costs are less what that time is worth."""
        return self._replace(
            preventive=self.preventive
            - cost_rate * annuity(self.discount, self.preventive_downtime),
            failure=self.failure - cost_rate * annuity(self.discount, self.failure_downtime),
            preventive_downtime=0.0,
            failure_downtime=0.0,
        )


class Solved(NamedTuple):
    """Age limits with their totals. Those per unit of running time are discounted."""

    limit: Numbers
    planned: Numbers
    unplanned: Numbers
    """Planned replacements and failures, per unit of running time."""
    priced: Numbers
    """The same failures, each counted by the share that its mode's cost is of the dearest."""
    length: Numbers
    failures: Numbers
    """Of one cycle."""
    error: Numbers
    """Relative."""


def solve(
    law: Law,
    terms: Terms,
    *,
    shape: tuple[int, ...],
    criterion: Criterion,
    accuracy: Accuracy,
    workers: int = 1,
    optimize: bool = False,
) -> Solved:
    """Return the totals of each asset at its limit, or at the best up to it without downtimes."""
    rtol, rule = accuracy

    def work(part: slice) -> Array:
        assets = np.empty((part.stop - part.start, len(fleet.ASSET_COLUMNS)))
        for k, own in enumerate(_in_kernel_order(terms)):
            assets[:, k] = own if type(own) is float else batches.piece(own, shape, part)
        return fleet.solve(
            assets,
            shared=None if law.fleet_shape else law.engine.compiled,
            rows=law.engine.table(shape, part) if law.fleet_shape else None,
            prices=terms.mode_prices,
            criterion=criterion,
            optimize=optimize,
            rtol=rtol,
            rule=rule,
        ).T

    if shape or workers != 1 or terms.mode_prices is not None:
        fields = batches.run(work, fleet.ANSWER_COLUMNS, shape, workers)
        is_undefined = np.isnan(fields["planned"] + fields["priced"]).any()
    else:
        fields = fleet.solve_one(
            law.engine.compiled, terms, criterion=criterion, optimize=optimize, rtol=rtol, rule=rule
        )
        is_undefined = math.isnan(fields["planned"] + fields["priced"])
    if is_undefined:
        raise NumericalError(
            "the cost is outside the range of double precision: check the sizes of the times"
        )
    unplanned = fields["priced"]
    if terms.mode_prices is not None:
        alike = terms._replace(age=fields["limit"], mode_prices=None)
        unplanned = solve(law, alike, shape=shape, criterion=criterion, accuracy=accuracy).priced
    return Solved(**fields, unplanned=unplanned)
