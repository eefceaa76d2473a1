"""The choices that each row has on some packages, with their figures."""

import math
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

from fastmaint._core import batches, executors, progress, threads
from fastmaint._core.types import Array
from fastmaint.errors import InfeasibleError, NumericalError
from fastmaint.programme import dates
from fastmaint.programme.modes import FailureMode
from fastmaint.programme.rates import Failing, Times, rates_of
from fastmaint.programme.site import Figures, Site

Choices: TypeAlias = tuple[Times, ...]
Job: TypeAlias = tuple[Failing, Choices, float]

NEVER: Times = math.inf, math.inf

MOST_INSPECTIONS = 512
"""In one period. By then the period can be far from its best, at next to no loss."""

THREAD_CHUNK = 16
"""Rows in one turn of a thread: some tens of milliseconds."""

THREADED_SECONDS = 0.02
"""For one row. A quicker one spends its time in Python, where threads only wait for each other."""


class Options(NamedTuple):
    """A row's choices, and their figures."""

    choices: Choices
    figures: Figures

    def at(self, places: Sequence[int]) -> "Options":
        """Return some of them."""
        return Options(tuple(self.choices[i] for i in places), self.figures.at(list(places)))


def _rates(job: Job) -> Array:
    with batches.hushed():  # the errors are part of what it returns
        return rates_of(*job)


def _on_threads(
    chunks: Sequence[Sequence[Job]], workers: int
) -> Generator[list[Array], None, None]:
    """Yield the rates of each chunk. Threads join in once a chunk has been slow enough to gain."""
    work = partial(executors.work_through, _rates)
    for done, chunk in enumerate(chunks, 1):
        began = time.perf_counter()
        rates = work(chunk)
        is_slow = time.perf_counter() - began > THREADED_SECONDS * len(chunk)
        yield rates
        if is_slow:
            yield from threads.in_order(work, chunks[done:], workers)
            return


def _failed(job: Job, cause: str) -> Array:
    raise NumericalError(f"the executor could not work out a row: {cause}")


@dataclass
class Pricer:
    """Works out rows for one call, and those that are alike only once."""

    site: Site
    workers: int = 1
    executor: Any = None
    on_progress: Callable[[int, int], Any] | None = None
    _known: dict[Job, Array] = field(default_factory=dict)

    def _work_out(self, jobs: list[Job]) -> None:
        if self.executor is None:
            solved = _on_threads(executors.chunks_of(jobs, THREAD_CHUNK), self.workers)
        else:
            solved = executors.in_order(self.executor, _rates, jobs, _failed)
        done = 0
        with closing(solved):
            for chunk in solved:
                self._known.update(zip(jobs[done : done + len(chunk)], chunk, strict=True))
                done += len(chunk)
                progress.report("priced {:,} of {:,} failure modes", done, len(jobs))
                if self.on_progress is not None:
                    self.on_progress(done, len(jobs))

    def options(
        self, modes: Sequence[FailureMode], choices: Sequence[Choices], rtol: float
    ) -> list[Options]:
        """Return the figures of these choices for each row."""
        jobs = [(Failing.of(mode), own, rtol) for mode, own in zip(modes, choices, strict=True)]
        if unknown := [job for job in dict.fromkeys(jobs) if job not in self._known]:
            self._work_out(unknown)
        return [
            Options(job[1], self.site.figures(mode, job[1], self._known[job]))
            for mode, job in zip(modes, jobs, strict=True)
        ]


def today_of(mode: FailureMode) -> Times:
    """Return how a row is looked after now."""
    return mode.today_interval, mode.today_period


def _pairs(intervals: Sequence[float], periods: Sequence[float], most: float) -> Choices:
    def fit(interval: float, period: float) -> bool:
        if math.inf in (interval, period):
            return True
        return interval < period <= most * interval and dates.is_multiple(period, interval)

    return tuple(
        (interval, period)
        for interval in (math.inf, *reversed(intervals))
        for period in (math.inf, *reversed(periods))
        if fit(interval, period)
    )


def choices_of(
    modes: Sequence[FailureMode],
    intervals: Sequence[tuple[float, ...]],
    periods: Sequence[tuple[float, ...]],
    most_inspections: float = math.inf,
) -> list[Choices]:
    """Return what each row may choose among its rising times, the least work first."""
    pairs = cache(partial(_pairs, most=most_inspections))

    def choices(mode: FailureMode, gaps: tuple[float, ...], ends: tuple[float, ...]) -> Choices:
        if mode.is_held:
            return (mode.locked or today_of(mode),)
        inspects = mode.shows_on_inspection and mode.task_type in ("any", "inspect")
        return pairs(gaps if inspects else (), ends if mode.task_type in ("any", "replace") else ())

    return list(map(choices, modes, intervals, periods))


def within_floors(mode: FailureMode, options: Options) -> Options:
    """Return the choices that are allowed. A row that is held has only one."""
    if mode.is_held:
        return options
    figures = options.figures
    (places,) = (figures.may_meet_floors & (figures.cost < math.inf)).nonzero()
    if not places.size:
        raise InfeasibleError(
            f"{mode.label}: no task that it may have meets its targets and longest intervals. "
            "Add a shorter package, allow another task type, or ease those"
        )
    return options.at(places.tolist())
