"""Results whose fields are arrays: their columns, their cells, and making one from its cells."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastmaint._core import checks, stops
from fastmaint._core.types import Indices
from fastmaint._core.values import Named, Value, fields_of, stored_fields, with_fields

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


def without_candidates(result: Any) -> Any:
    """Return a result that holds on to no search."""
    return with_fields(result, candidates=()) if "candidates" in vars(result) else result


def broadcast(result: Any, shape: tuple[int, ...]) -> Any:
    """Return a result with every entry repeated to this shape."""
    if np.shape(result.error) == shape:
        return result
    size = math.prod(shape)
    return joined([result] * shape[0], np.arange(size), shape)


def _joined_field(values: Sequence[Any], sizes: Sequence[int], order: Indices, shape: Any) -> Any:
    first = next((own for own in values if own is not None), None)
    if first is None or isinstance(first, str):
        return first
    if isinstance(first, Value):
        return joined(values, order, shape)
    if isinstance(first, Mapping):  # a baseline needs all assets, and a missing chance is 0
        are_results = any(isinstance(item, Value) for own in values for item in own.values())
        names = {name: None for own in values for name in own}
        return Named(
            {
                name: _joined_field([own.get(name, 0.0) for own in values], sizes, order, shape)
                for name in names
                if not are_results or all(name in own for own in values)
            }
        )
    if all(size == 1 for size in sizes) and not any(isinstance(own, np.ndarray) for own in values):
        flat = _as_array([math.inf if own is None else own for own in values], (-1,))
    else:
        cells = (_as_array([own], ()) if isinstance(own, tuple) else own for own in values)
        each = (np.ravel(math.inf if own is None else own) for own in cells)
        flat = np.concatenate(list(map(np.broadcast_to, each, sizes)))
    placed = np.empty_like(flat)
    placed[order] = flat
    return checks.frozen(placed.reshape(shape))


def joined(results: Sequence[Any], order: Indices, shape: tuple[int, ...]) -> Any:
    """Return results as one, whose entries go in turn to these flat places of the shape.

    A figure that only some lack is inf in those. An optimum stops by the gravest reason.
    """
    sizes, each = [np.size(own.error) for own in results], list(map(stored_fields, results))
    fields: dict[str, Any] = {}
    for name in each[0]:
        values = [own[name] for own in each]
        if name in ("stopped_by", "limited_by"):
            fields[name] = stops.gravest(filter(None, values)) if any(values) else None
        elif name == "candidates":
            fields[name] = ()
        elif name in ("floors", "step", "seed", "cycles") and values.count(values[0]) == len(
            values
        ):
            fields[name] = values[0]
        else:
            fields[name] = _joined_field(values, sizes, order, shape)
    return type(results[0])(**fields)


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
