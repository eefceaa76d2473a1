"""Checks of a block policy, and of what a search is to hold."""

import math
from typing import Any, NamedTuple

from fastmaint import limits
from fastmaint._core import checks, threads, variables
from fastmaint.errors import ImpossiblePolicyError, LimitError
from fastmaint.models.block_inspection.description import DESCRIPTION
from fastmaint.models.block_inspection.problem import BlockPolicy


class Run(NamedTuple):
    """How to simulate, where that is needed."""

    cycles: int
    seed: int
    workers: int

    @classmethod
    def of(cls, cycles: Any, seed: Any, workers: Any) -> "Run":
        """Return the checked arguments. An exact result may have 0 cycles."""
        count = checks.count("cycles", cycles, 0, limits.CYCLES)
        return cls(count, checks.seed(seed), threads.worker_count(workers))


def policy(inspections: Any, interval: Any, period: Any, *, may_go_on: bool = False) -> BlockPolicy:
    """Return the one policy that these arguments state."""
    given = {"inspections": inspections, "interval": interval, "period": period}
    declared = DESCRIPTION.variables
    count, spacing, end = variables.single(declared, variables.checked(declared, given)).values()
    if count and end == math.inf and not (may_go_on and count == math.inf):
        way_out = (
            ", unless they go on for ever: leave their count out"
            if may_go_on
            else ", as this system is simulated, or has false alarms or discounting"
        )
        raise ImpossiblePolicyError(f"period must be finite where there are inspections{way_out}")
    return BlockPolicy(count, spacing if count else 0.0, end)


def held(inspections: Any, interval: Any, period: Any) -> dict[str, Any]:
    """Return what a search is to hold, which must be finite and fit together."""
    values = {
        "inspections": checks.bound("inspections", inspections, 0, limits.BLOCK_DATES),
        "interval": checks.optional("interval", interval, checks.POSITIVE),
        "period": checks.optional("period", period, checks.POSITIVE),
    }
    if None not in values.values():
        policy(*values.values())
    return values


def check_span(count: int, interval: float, end: float, mean_life: float) -> None:
    """Refuse to simulate a period with too many dates or lives."""
    has_too_many_dates = count and end > limits.BLOCK_DATES * interval
    if has_too_many_dates or end > limits.BLOCK_LIVES * mean_life:
        raise LimitError(
            f"period = {end:g} may span at most {limits.BLOCK_LIVES:,} mean lives and "
            f"{limits.BLOCK_DATES:,} intervals"
        )
