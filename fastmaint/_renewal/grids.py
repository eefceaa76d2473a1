"""Every policy of a product of axes, as one result.

A model may work out many cells together, sharing what they have in common. Each cell that this
leaves open or in doubt is then evaluated as in any batch.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import batch_results, checks, threads, variables
from fastmaint._core.description import Option
from fastmaint._core.types import Array, Numbers
from fastmaint._core.variables import Policy, Variables
from fastmaint.errors import ImpossiblePolicyError, InputError, InputTypeError, LimitError

CELLS_AT_ONCE = 2**14
"""That are evaluated together: enough for threads, and few beside the result's memory."""


def _checked_entry(name: str, option: Option, value: Any) -> Any:
    if option.takes == "number":
        return checks.number(name, variables.checked_value(name, option, value), checks.NOT_NAN)
    if option.takes == "numbers":  # one number stands for a list of one
        return tuple(
            checks.sequence(
                name, np.atleast_1d(checks.floats(name, value)), checks.NOT_NAN
            ).tolist()
        )
    return value


def _need_size(sizes: Mapping[str, int]) -> None:
    for name, size in sizes.items():
        if not size:
            raise InputError(f"{name} is empty: give at least one value")
    if (cells := math.prod(sizes.values())) > limits.BATCH:
        raise LimitError(
            f"{' x '.join(sizes)} make {cells:,} policies: the limit is {limits.BATCH:,}"
        )


def spread_out(declared: Variables, given: Mapping[str, Any]) -> dict[str, Numbers]:
    """Return checked policies in which each sequence lies along an axis of its own."""
    axes = {}
    for name, value in given.items():
        if value is not None and (own := checks.floats(name, value)).ndim:
            if own.ndim > 1:
                raise InputTypeError(f"{name} must be one flat sequence, not {checks.shown(value)}")
            axes[name] = own
    _need_size({name: own.size for name, own in axes.items()})
    along = {
        name: own.reshape([-1 if name == other else 1 for other in axes])
        for name, own in axes.items()
    }
    try:
        return variables.stated(declared, {**given, **along})
    except InputError:
        for name, own in axes.items():  # to name a wrong value by its place in the sequence
            variables.checked_value(name, declared[name], own)
        raise


def filled_in(
    figures: dict[str, Array],
    policy: Policy,
    rtol: float,
    is_possible: Callable[[Policy], Numbers],
    evaluate: Callable[[Policy], Mapping[str, Array]],
) -> dict[str, Array] | None:
    """Return the figures, with the cells that they lacked. None if no policy is possible.

    An impossible cell has NaN, and a `worst_error` of 0.
    """
    if figures and 0 < figures["worst_error"].max() <= rtol:
        return figures
    shape = np.broadcast_shapes(*map(np.shape, policy.values()))
    possible = np.broadcast_to(is_possible(policy), shape)
    if not possible.any():
        return None
    worst = figures.setdefault("worst_error", np.full(shape, math.nan))
    np.copyto(worst, 0.0, where=~possible)
    for part in threads.slices(worst.size, CELLS_AT_ONCE):
        if (cells := part.start + np.flatnonzero(~(worst.flat[part] <= rtol))).size:
            some = {name: np.broadcast_to(own, shape).flat[cells] for name, own in policy.items()}
            for name, values in evaluate(some).items():
                if name not in figures:
                    figures[name] = np.full(shape, math.nan)
                figures[name].flat[cells] = values
    return figures


def one_by_one(
    evaluate: Callable[..., Any], declared: Variables, given: Mapping[str, Any], **options: Any
) -> Any:
    """Return the grid of a model whose `evaluate` takes one policy at a time."""
    axes: dict[str, Sequence[Any]] = {}
    held = {name: value for name, value in given.items() if value is not None}
    for name, value in held.items():
        if np.iterable(value) and not isinstance(value, str):
            axes[name] = [_checked_entry(name, declared[name], own) for own in value]
        else:
            held[name] = _checked_entry(name, declared[name], value)
    _need_size({name: len(own) for name, own in axes.items()})
    policies = [held | dict(zip(axes, own, strict=True)) for own in product(*axes.values())]
    results: list[Any] = []
    for policy in policies:
        try:
            results.append(evaluate(**policy, **options))
        except ImpossiblePolicyError as error:
            results.append(None)
            refusal = error
    if not any(results):
        raise refusal
    return batch_results.stacked(results, policies, tuple(map(len, axes.values())))
