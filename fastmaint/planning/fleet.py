"""Optimise many models at once, on threads or on any executor."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fastmaint._core import checks, executors, threads
from fastmaint._core.model import Model
from fastmaint._core.values import Value
from fastmaint.errors import InputError, InputTypeError

if TYPE_CHECKING:
    from concurrent.futures import Executor

THREAD_CHUNK = 8
"""The most models in one task of a thread."""


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Value):
    """What became of one model.

    Attributes
    ----------
    status : {"ok", "inexact", "failed"}
        "inexact" means that the tolerance was not met.
    result : result or None
        The optimum, unless it failed.
    message : str
        The cause of a failure.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fm.optimize_all(["pump"])[0].message
    "'pump' is not a model"
    """

    status: Literal["ok", "inexact", "failed"]
    result: Any = None
    message: str = ""


def attempt(search: Callable[[], Any]) -> Outcome:
    """Return the outcome of one asset's search."""
    try:
        result = search()
    except Exception as error:  # whatever one asset raises, the others still get their answers
        cause = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        return Outcome("failed", message=cause)
    return Outcome("ok" if np.all(result.converged) else "inexact", result)


def _solve(model: Any, options: dict[str, Any]) -> Outcome:
    if not isinstance(model, Model):
        return Outcome("failed", message=f"{checks.shown(model)} is not a model")
    return attempt(partial(model.optimize, **options))


def _failed(model: Any, cause: str) -> Outcome:
    return Outcome("failed", message=cause)


def optimize_all(
    models: Iterable[Model],
    *,
    workers: int = 1,
    executor: "Executor | None" = None,
    progress: Callable[[int, int], object] | None = None,
    **options: Any,
) -> list[Outcome]:
    """Optimise any mix of models, and return an `Outcome` for each, in order.

    Parameters
    ----------
    models : iterable of models
        One that fails leaves the others intact.
    workers : int
        Threads; -1 for one per core.
    executor : concurrent.futures.Executor, optional
        In place of threads: a process pool, or Dask's ``client.get_executor()``. It is fed in
        chunks and left open.
    progress : callable, optional
        Called as ``progress(done, total)``, in the calling thread.
    **options
        Passed to every `optimize`.

    Returns
    -------
    list of Outcome
        One for each model.

    Examples
    --------
    >>> import fastmaint as fm
    >>> law = fm.Weibull(scale=10, shape=2)
    >>> models = [fm.AgeReplacement(law, 1, cost) for cost in (5, 10)]
    >>> [round(outcome.result.age, 2) for outcome in fm.optimize_all(models)]
    [5.11, 3.36]
    """
    if isinstance(models, Model) or not isinstance(models, Iterable):
        raise InputTypeError(f"models must be a list of models, not {checks.shown(models)}")
    checks.optional_progress(progress)
    workers = threads.worker_count(workers)
    if executor is not None and (workers > 1 or not hasattr(executor, "submit")):
        raise InputError(
            "executor must be a concurrent.futures executor, and takes the place of workers"
        )
    listed, work = list(models), partial(_solve, options=options)
    if executor is None:
        chunks = executors.chunks_of(listed, THREAD_CHUNK)
        solved = threads.in_order(partial(executors.work_through, work), chunks, workers)
    else:
        solved = executors.in_order(executor, work, listed, _failed)
    outcomes: list[Outcome] = []
    with closing(solved):
        for chunk in solved:
            outcomes += chunk
            if progress is not None:
                progress(len(outcomes), len(listed))
    return outcomes
