"""Put what a search has found into an optimum or an approximation."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from fastmaint._core import batches
from fastmaint._core.values import Named, fields_of
from fastmaint._search.goals import Goal
from fastmaint.results import EDGE_NOTES, Approximation, InspectionOptimum, Optimum, Result

AnyOptimum = TypeVar("AnyOptimum", bound=Optimum[Any])
AnyInspectionOptimum = TypeVar("AnyInspectionOptimum", bound=InspectionOptimum[Any])
AnyApproximation = TypeVar("AnyApproximation", bound=Approximation[Any])

Candidates: TypeAlias = Sequence[Result] | Callable[[], Sequence[Result]]
"""The best policy for each count, or a function that lists them when they are first read."""


def optimum(
    kind: type[AnyOptimum],
    best: Result,
    *,
    baselines: Mapping[str, Result],
    at_edge: bool,
    candidates: Candidates = (),
    objective: str = "cost_rate",
    **more: Any,
) -> AnyOptimum:
    """Return the best result as an optimum. `more` has any further fields of its class."""
    fields = fields_of(best) | more
    fields.update(
        candidates=candidates, baselines=Named(baselines), at_edge=at_edge, objective=objective
    )
    return kind(**fields)


def inspection_optimum(
    kind: type[AnyInspectionOptimum],
    best: Result,
    *,
    baselines: Mapping[str, Result],
    limited_by: str | None,
    candidates: Candidates,
    goal: Goal,
    step: float | None = None,
) -> AnyInspectionOptimum:
    """Return an optimum that names its limit, and warn if its search was cut short."""
    if limited_by == "work":
        batches.warn(EDGE_NOTES["work"])
    return optimum(
        kind,
        best,
        baselines=baselines,
        at_edge=limited_by is not None,
        candidates=candidates,
        objective=goal.objective,
        floors=goal.floors,
        step=step,
        limited_by=limited_by,
    )


def approximation(
    kind: type[AnyApproximation], shortcut: Result, exact: Optimum[Any]
) -> AnyApproximation:
    """Return a shortcut's result with its loss against the exact optimum."""
    ours, best = (np.asarray(getattr(result, exact.objective)) for result in (shortcut, exact))
    with np.errstate(all="ignore"):
        loss = np.where(ours <= best, 0.0, ours / best - 1)
    return kind(**fields_of(shortcut), loss=batches.plain(loss), optimum=exact)
