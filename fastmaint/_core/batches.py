"""Feed broadcast arrays to the kernel piece by piece, so that memory stays near the output's."""

import inspect
import math
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

import numpy as np

from fastmaint._core import threads
from fastmaint._core.types import Array, FloatOrArray, Indices, Numbers
from fastmaint.errors import AccuracyWarning

PIECE = 4096
"""Policies in one call of the kernel: a few milliseconds, so that Ctrl-C gets in."""

COUNTS_PIECE = 512
"""The same where each count takes an integral of its own."""

SMALLEST_PIECE, FEWEST_PIECES = 128, 8
"""A small batch is still cut up for threads, while a piece outweighs the cost of its call."""


def piece(values: Numbers, shape: tuple[int, ...], part: slice | Indices) -> Array:
    """Return part of the values, broadcast to the shape and flattened."""
    if not getattr(values, "ndim", 0):
        return np.full(
            part.stop - part.start if isinstance(part, slice) else part.size, values, float
        )
    if values.shape == shape and values.flags.c_contiguous and values.flags.aligned:
        return cast(Array, values.reshape(-1)[part])
    return np.broadcast_to(values, shape).flat[part]


def gathered(
    work: Callable[[slice], Mapping[str, Array]], shape: tuple[int, ...], workers: Any, size: int
) -> dict[str, Numbers]:
    """Return work's rows by name, as read-only arrays of this shape or as Python scalars."""
    count, rows = math.prod(shape), dict[str, Array]()

    def fill(part: slice) -> None:
        for name, values in work(part).items():
            if name not in rows:
                rows.setdefault(name, np.empty(count, bool if name == "converged" else float))
            rows[name][part] = values

    # The pieces do not depend on the workers, so neither does any digit of the result.
    for _ in threads.in_order(fill, threads.slices(count, size) or [slice(0, 0)], workers):
        pass
    return {name: published(row.reshape(shape)) for name, row in rows.items()}


def run(
    work: Callable[[slice], Array],
    names: Sequence[str],
    shape: tuple[int, ...],
    workers: Any = 1,
    size: int = PIECE,
    wanted: Collection[str] | None = None,
) -> dict[str, Numbers]:
    """Do as `gathered`, for work that gives its rows in the order of these names.

    Only those that are `wanted` are kept, or else all.
    """
    size = min(size, max(math.prod(shape) // FEWEST_PIECES + 1, SMALLEST_PIECE))
    if shape and 0 < math.prod(shape) <= size:  # one piece needs no threads and no copy
        threads.worker_count(workers)
        table = published(work(slice(0, math.prod(shape))).reshape(len(names), *shape))
        return {
            name: row for name, row in zip(names, table, strict=True) if name in (wanted or names)
        }

    def named(part: slice) -> dict[str, Array]:
        rows = work(part) if part.stop else np.empty((len(names), 0))
        return {name: rows[names.index(name)] for name in wanted or names}

    return gathered(named, shape, workers, size)


def published(values: Any) -> Numbers:
    """Return a Python scalar for a single value, or else a read-only array."""
    if type(values) in (float, bool):
        return values
    values = np.asarray(values)
    if values.ndim == 0:
        return values.item()
    values.flags.writeable = False
    return values


def plain(values: Numbers) -> FloatOrArray:
    """Return a Python float for a single value."""
    return cast(FloatOrArray, values if np.ndim(values) else float(values))


def where(condition: Numbers, if_so: Numbers, otherwise: Numbers) -> Numbers:
    """Do as `np.where`, but keep single values as they are, which takes far less time."""
    if isinstance(condition, bool):
        return if_so if condition else otherwise
    return np.where(condition, if_so, otherwise)


def ratio(top: Numbers, bottom: Numbers) -> Numbers:
    """Return top / bottom as `published` does; inf where the bottom is 0."""
    if isinstance(top, float) and isinstance(bottom, float):
        return float(top) / float(bottom) if bottom else math.inf
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        ratios = np.asarray(np.divide(top, bottom))
    np.copyto(ratios, math.inf, where=np.equal(bottom, 0))
    return published(ratios)


def echo(values: Array, shape: tuple[int, ...], *, whole: bool = False) -> Numbers:
    """Return an argument as the result carries it: its own copy, in the result's shape."""
    own = values.astype(np.int64) if whole and (values < np.inf).all() else values.copy()
    return published(own if own.shape == shape else np.broadcast_to(own, shape))


def warn_unless(converged: Numbers, rtol: float) -> None:
    """Warn of results that miss the tolerance."""
    if converged is True or np.asarray(converged).all():
        return
    missed = np.size(converged) - np.count_nonzero(converged)
    which = f"{missed:,} of {np.size(converged):,} results" if np.ndim(converged) else "the result"
    warn(f"{which} could not be brought within rtol={rtol:g}: see `error` and `converged`")


_unsaid: ContextVar[list[str] | None] = ContextVar("unsaid", default=None)


@contextmanager
def hushed() -> Iterator[list[str]]:
    """Issue no AccuracyWarning from this thread. The caller reads `converged`, or their list."""
    token = _unsaid.set(messages := list[str]())
    try:
        yield messages
    finally:
        _unsaid.reset(token)


def warn(message: str) -> None:
    """Issue an AccuracyWarning at the user's own line."""
    if (messages := _unsaid.get()) is not None:
        messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("fastmaint."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
