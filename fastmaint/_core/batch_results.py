"""Results whose fields are arrays: their columns, their cells, and making one from its cells."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.values import Named, Value, fields_of, stored_fields

OBJECTIVES = "cost_rate", "expected_cost", "availability"


def columns_of(result: Any) -> dict[str, Any]:
    """Return the policy and the figures of a result, each as one flat array."""
    shape = np.shape(result.error)
    figures = {name: getattr(result, name) for name in [*result.measures, "error", "converged"]}
    return {
        name: np.broadcast_to(
            _as_array([own], ()) if isinstance(own, tuple) else own, shape
        ).ravel()
        for name, own in (result.policy | figures).items()
        if own is not None
    }


def cell_of(value: Any, index: int) -> Any:
    """Return one entry of a batch, counted flat, with whatever all entries share."""
    if isinstance(value, np.ndarray):
        entry = value.flat[index]
        return entry.item() if isinstance(entry, np.generic) else entry
    if isinstance(value, Mapping):
        return Named({name: cell_of(own, index) for name, own in value.items()})
    if isinstance(value, Value):
        return type(value)(**cell_of(stored_fields(value), index))
    return value


def _as_array(values: Sequence[Any], shape: tuple[int, ...]) -> Any:
    """Return values in this shape. A tuple stays one entry."""
    if not isinstance(values[0], tuple):
        return checks.frozen(np.array(values).reshape(shape))
    array: Any = np.fromiter(values, object, len(values))
    return checks.frozen(array.reshape(shape))


def stacked(
    results: Sequence[Any], policies: Sequence[Mapping[str, Any]], shape: tuple[int, ...]
) -> Any:
    """Return results as one batch. None stands for a policy that is impossible."""
    first = next(filter(None, results))
    if not shape:
        return first
    fields = fields_of(first)
    for name, value in fields.items():
        if name in first.policy:
            each = [
                policy.get(name, math.nan) if own is None else policy.get(name, getattr(own, name))
                for own, policy in zip(results, policies, strict=True)
            ]
            is_whole = isinstance(value, int) and all(own % 1 == 0 for own in each)
            fields[name] = _as_array(
                [type(value)(own) for own in each] if is_whole else each, shape
            )
        elif isinstance(value, float) or name == "converged":
            missing = True if name == "converged" else math.nan
            each = [missing if own is None else getattr(own, name) for own in results]
            fields[name] = _as_array(each, shape)
        elif isinstance(value, int):  # the size of a simulation, which some policies need none of
            fields[name] = max(getattr(own, name) for own in filter(None, results))
    return type(first)(**fields)


def lengths_of(schedules: Any) -> Any:
    """Return the length of one tuple of times, or of each in an array."""
    return len(schedules) if isinstance(schedules, tuple) else np.vectorize(len)(schedules)


def objectives_of(result: Any) -> list[str]:
    """Return the objectives that a result has figures for, the usual one first."""
    return [name for name in OBJECTIVES if getattr(result, name, None) is not None]


def scores_of(result: Any, objective: Any) -> Any:
    """Return an objective's figures, with the sign that makes the best one the least."""
    figures = np.asarray(
        getattr(result, checks.choice("objective", objective, objectives_of(result)))
    )
    return -figures if objective == "availability" else figures
