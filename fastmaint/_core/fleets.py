"""Models whose parameters are arrays: taking them apart, asking each, and joining the answers."""

import inspect
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from fastmaint._core import batch_results, batches, checks, stops, threads
from fastmaint._core.description import description_of
from fastmaint._core.model import Model
from fastmaint._core.types import Indices
from fastmaint._core.values import Value, asset_of, fields_of
from fastmaint.errors import InputError

Owner = TypeVar("Owner", bound=Model)
Method = TypeVar("Method", bound=Callable[..., Any])


def _per_asset(model: Model, named: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments that broadcast with the fleet: arrays of variables and of bounds."""
    description = description_of(model)
    declared, arrays = {**description.search_options, **description.variables}, {}
    for name, value in named.items():
        if name not in declared or value is None:
            continue
        if declared[name].takes == "number" and name != "step":
            arrays[name] = checks.floats(name, value)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "Ob":  # from an earlier result
            arrays[name] = value
    return {name: own for name, own in arrays.items() if own.ndim}


def _ask_each(model: Model, verb: str, named: dict[str, Any]) -> Any:
    arrays = _per_asset(model, named)
    shape = checks.common_shape(
        fleet=model.fleet_shape, **{name: own.shape for name, own in arrays.items()}
    )
    if 0 in shape:
        raise InputError("a parameter of the model or the policy is empty: give at least one value")
    size, workers = math.prod(model.fleet_shape), named.pop("workers", 1)
    owners = np.broadcast_to(np.arange(size).reshape(model.fleet_shape), shape).ravel()
    order = np.argsort(owners, kind="stable")
    takes_arrays = verb == "evaluate" and all(own.dtype == float for own in arrays.values())
    calls = order.reshape(size if takes_arrays else order.size, -1)
    flat = {name: np.broadcast_to(own, shape).ravel() for name, own in arrays.items()}

    def ask(cells: Indices) -> Any:
        own = {
            name: row[cells] if cells.size > 1 else row.item(cells[0]) for name, row in flat.items()
        }
        try:
            with batches.hushed():
                result = getattr(model.asset(owners[cells[0]]), verb)(**named | own)
        except ValueError as error:
            raise type(error)(f"asset {owners[cells[0]]}: {error}") from None
        return batch_results.without_candidates(result)

    result = batch_results.joined(list(threads.in_order(ask, list(calls), workers)), order, shape)
    if not np.all(result.converged):
        missed = np.size(result.converged) - np.count_nonzero(result.converged)
        batches.warn(f"{missed:,} of {order.size:,} results miss the tolerance: see `converged`")
    if getattr(result, "stopped_by", None) == "work":
        batches.warn(stops.NOTES["work"])
    return result


def for_each_asset(method: Method) -> Method:
    """Let a model's method serve a fleet, asset by asset unless the model has a way of its own."""

    @wraps(method)
    def for_any(self: Model, /, *arguments: Any, **keywords: Any) -> Any:
        if not self.fleet_shape:
            return method(self, *arguments, **keywords)
        verb = method.__name__
        named = inspect.signature(getattr(self, verb)).bind(*arguments, **keywords).arguments
        if self._solves_at_once(verb, _per_asset(self, named)):
            return method(self, *arguments, **keywords)
        return _ask_each(self, verb, dict(named))

    return cast(Method, for_any)


def _structure(value: Any) -> Hashable:
    """Return what two models must share to stand in one fleet: all but their plain numbers."""
    if isinstance(value, Value) and "distribution" not in fields_of(value):
        fields = fields_of(value)
        fields.pop("weights", None)  # of a mixture, which may be arrays unlike other lists
        return type(value), *map(_structure, fields.values())
    if isinstance(value, tuple) and any(isinstance(own, Value) for own in value):
        return tuple(map(_structure, value))
    return float if type(value) is float else value


def _stacked(values: Sequence[Any]) -> Any:
    first = values[0]
    if all(own is first or own == first for own in values):
        return first
    if isinstance(first, Value):
        fields = [fields_of(own) for own in values]
        return type(first)(**{name: _stacked([own[name] for own in fields]) for name in fields[0]})
    return (
        list(map(_stacked, zip(*values, strict=True))) if type(first) is tuple else np.array(values)
    )


def fleets_of(models: Sequence[Owner]) -> list[tuple[Owner, list[int]]]:
    """Return single models as few fleets, each with the places of its own.

    Models that are all alike come back as one of them, whose figures broadcast.
    """
    groups = defaultdict(list)
    for place, model in enumerate(models):
        groups[_structure(model)].append(place)
    return [(_stacked([models[place] for place in own]), own) for own in groups.values()]


def flattened(model: Owner, rows: Indices) -> Owner:
    """Return the fleet of these assets, counted flat, in the shape of `rows`."""
    own: Owner = asset_of(model, model.fleet_shape, rows)
    return own
