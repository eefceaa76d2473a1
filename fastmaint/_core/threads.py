"""Work on several threads. The pool lives for one call, since one that outlives it hangs a fork.

It is no `ThreadPoolExecutor`, and does without `threading.Thread` and `Event`. Those have locks
that are taken in Python code, which Ctrl-C can leave held, and a thread then waits for ever. Here
the caller and the threads share only a deque and `SimpleQueue`s, whose operations are whole or not
done at all.
"""

import _thread
import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from fastmaint import limits
from fastmaint._core import checks, deadlines
from fastmaint._kernel.status import this_thread

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

LONGEST_WAIT = 0.05
"""Seconds between two looks for Ctrl-C, which does not end a wait on every system."""


def worker_count(workers: Any) -> int:
    """Return the number of threads; -1 means one per core."""
    if isinstance(workers, int) and workers == -1:
        return os.cpu_count() or 1
    return int(checks.count("workers", workers, 1, limits.WORKERS))


def slices(count: int, size: int) -> list[slice]:
    """Cut a range into pieces."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def in_order(
    work: Callable[[Item], Outcome], items: Sequence[Item], workers: Any
) -> Generator[Outcome, None, None]:
    """Yield the outcome for each item, in order. An exception or Ctrl-C stops every thread."""
    threads = min(worker_count(workers), len(items))
    if threads <= 1:
        yield from map(work, items)
        return
    pool = _Pool(work, items)
    try:
        pool.start(threads)
        yield from pool.outcomes()
    finally:
        pool.stop()


def abandoned_at(deadline: float, work: Callable[[], Outcome]) -> Outcome | None:
    """Return the outcome of foreign code that nothing can stop; None if the deadline comes first.

    It runs on a thread of its own, so that this one can go on at the deadline or on Ctrl-C. The
    work must end soon by itself.
    """
    pool = _Pool(lambda _: work(), [None])
    pool.start(1)
    return next(pool.outcomes(deadline), None)


@contextmanager
def cancelled_by(job: Any) -> Iterator[None]:
    """Stop this thread's work in the kernel, as Ctrl-C would, once `job.is_cancelled` is true."""
    outer, this_thread.pool = this_thread.pool, job
    try:
        yield
    finally:
        this_thread.pool = outer


class _Pool(Generic[Item, Outcome]):
    """Threads that each take the next item, and put what became of it in a queue."""

    def __init__(self, work: Callable[[Item], Outcome], items: Sequence[Item]) -> None:
        from queue import SimpleQueue

        self._work, self._items, self._deadline = work, items, this_thread.deadline
        self._turns = deque(range(len(items)))
        self._finished: SimpleQueue[tuple[int, Any, BaseException | None]] = SimpleQueue()
        self._ended: SimpleQueue[None] = SimpleQueue()
        self._started, self.is_cancelled = 0, False

    def start(self, count: int) -> None:
        """Start the threads. Python does not wait for them when it exits."""
        for _ in range(count):
            _thread.start_new_thread(self._serve, ())
            self._started += 1

    def outcomes(self, deadline: float = math.inf) -> Iterator[Outcome]:
        """Yield each item's outcome in turn until the deadline, or raise what its work raised."""
        from queue import Empty

        arrived: dict[int, tuple[Outcome, BaseException | None]] = {}
        for turn in range(len(self._items)):
            while turn not in arrived:
                try:
                    finished, outcome, error = self._finished.get(timeout=LONGEST_WAIT)
                except Empty:
                    if not deadlines.left(deadline):
                        return
                    continue
                arrived[finished] = outcome, error
            outcome, error = arrived.pop(turn)
            if error is not None:
                raise error
            yield outcome

    def stop(self) -> None:
        """Cancel the work that is left, and wait for the threads to end."""
        self.is_cancelled = True
        for _ in range(self._started):
            self._ended.get()

    def _serve(self) -> None:
        this_thread.pool, this_thread.deadline = self, self._deadline
        try:
            while not self.is_cancelled:
                try:
                    turn = self._turns.popleft()
                except IndexError:
                    return
                try:
                    self._finished.put((turn, self._work(self._items[turn]), None))
                except BaseException as error:  # the caller raises it, after the earlier outcomes
                    self._finished.put((turn, None, error))
                    return
        finally:
            self._ended.put(None)
