"""The table that sets an optimum against other policies."""

import math
from collections.abc import Mapping
from typing import Any

from fastmaint._core import wording
from fastmaint._core.wording import Units

SAME_COST = 1e-9
"""A baseline within the default tolerance of the optimum is said to be the same."""


def comparisons(best: Any, others: Mapping[str, Any], units: Units) -> list[tuple[str, ...]]:
    """Return the table of an optimum against other policies, which go by their titles."""
    measure, ours = best.measures[best.objective], getattr(best, best.objective)
    table: list[tuple[str, ...]] = [("Compared with", measure.label, "This policy")]
    for title, other in others.items():
        theirs = getattr(other, best.objective)
        table.append((title, measure.text(theirs, units), _verdict(ours, theirs, best.objective)))
    return table


def _verdict(ours: float, theirs: float, objective: str) -> str:
    if math.isclose(ours, theirs, rel_tol=SAME_COST):
        return "is the same"
    if objective == "availability":
        return f"{'gains' if ours > theirs else 'loses'} {100 * abs(ours - theirs):.3g} points"
    if ours < theirs:
        return f"saves {wording.percent(1 - ours / theirs)}"
    return (
        f"costs {wording.percent(ours / theirs - 1)} more"
        if theirs and ours < math.inf
        else "costs more"
    )
