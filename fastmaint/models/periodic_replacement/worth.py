"""The discounted totals of machines that run on from some ages, each under its own terms."""

from typing import Any

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import asset_of
from fastmaint._renewal import minimal_repair
from fastmaint.laws.integrals import ROUNDING
from fastmaint.planning import next_steps
from fastmaint.planning.assets import Terms

NAMES = "uptime", "failure", "preventive"


def from_ages(
    intensity: Any, terms: Terms, ages: Numbers, waits: Array, accuracy: Accuracy
) -> Totals:
    """Return the present value of the events up to a replacement after these waits."""
    shape = np.broadcast_shapes(
        intensity.fleet_shape, *map(np.shape, (terms.discount, terms.failure_downtime))
    )
    whole = np.broadcast_shapes(shape, np.shape(ages), waits.shape)
    ages, waits = np.broadcast_to(ages, whole), np.broadcast_to(waits, whole)
    found = np.zeros((len(NAMES), 2, *whole))
    found[:, 0] = waits, next_steps.hazard_between(intensity, ages, ages + waits), np.ones(whole)
    if not intensity.fleet_shape and not (np.ptp(terms.discount) or np.ptp(terms.failure_downtime)):
        owners, terms, shape = (
            np.zeros(whole),
            Terms._make(np.max(own) if own is not None else None for own in terms),
            (),
        )
    else:
        owners = np.broadcast_to(np.arange(np.prod(shape)).reshape(shape), whole)
    for row in np.flatnonzero(np.broadcast_to(terms.discount, shape)).tolist():
        is_own = owners == row
        totals, passing = minimal_repair.discounted_stretches(
            asset_of(intensity, shape, row).engine,
            ages[is_own],
            waits[is_own],
            1.0,
            accuracy,
            discount_rate=float(asset_of(terms.discount, shape, row)),
            repair_downtime=float(asset_of(terms.failure_downtime, shape, row)),
        )
        totals += Totals.within(ROUNDING, preventive=passing)
        found[:, :, is_own] = [[totals.amounts[name], totals.errors[name]] for name in NAMES]
    return Totals.of(**dict(zip(NAMES, found, strict=True)))
