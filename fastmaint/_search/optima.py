"""Put what a search has found into an optimum or an approximation."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from fastmaint._core import batches, stops
from fastmaint._core.values import Named, fields_of
from fastmaint.results import Approximation, InspectionOptimum, Optimum, Result

AnyOptimum = TypeVar("AnyOptimum", bound=Optimum[Any])
AnyApproximation = TypeVar("AnyApproximation", bound=Approximation[Any])

Candidates: TypeAlias = Sequence[Result] | Callable[[], Sequence[Result]]
"""The best policy for each count, or a function that lists them when they are first read."""


def optimum(
    kind: type[AnyOptimum],
    best: Result,
    *,
    baselines: Mapping[str, Result],
    stopped_by: str,
    candidates: Candidates = (),
    objective: str = "cost_rate",
    **more: Any,
) -> AnyOptimum:
    """Return the best result as an optimum. `more` has any further fields of its class."""
    fields, at_edge = fields_of(best) | more, stopped_by in stops.EDGE_NOTES
    fields.update(candidates=candidates, baselines=Named(baselines), objective=objective)
    if issubclass(kind, InspectionOptimum):
        fields["limited_by"] = stopped_by if at_edge else None
    if stopped_by == "work":
        batches.warn(stops.NOTES[stopped_by])
    return kind(**fields, stopped_by=stopped_by, at_edge=at_edge)


def approximation(
    kind: type[AnyApproximation], shortcut: Result, exact: Optimum[Any]
) -> AnyApproximation:
    """Return a shortcut's result with its loss against the exact optimum."""
    ours, best = (np.asarray(getattr(result, exact.objective)) for result in (shortcut, exact))
    with np.errstate(all="ignore"):
        loss = np.where(ours <= best, 0.0, ours / best - 1)
    return kind(**fields_of(shortcut), loss=batches.plain(loss), optimum=exact)
