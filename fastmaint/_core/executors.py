"""Work on a caller's executor, whose workers may die while it runs."""

from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from fastmaint._core import threads

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

FEWEST_CHUNKS = 32
"""So that the workers end together, and progress is told often."""

LARGEST_CHUNK = 64
"""Items in one task. Sending a task to another process costs about as much as a search."""

CHUNKS_IN_FLIGHT = 256
"""Enough to keep a cluster busy, without pickling a whole fleet at once."""

PATIENCE = 5.0
"""Seconds of waiting for a task, after which the executor is asked whether it still works."""

MAIN_GUARD = ' A script that starts a pool must do so under `if __name__ == "__main__":`.'


def chunks_of(items: Sequence[Item], largest: int) -> list[Sequence[Item]]:
    """Cut the items into tasks."""
    size = min(len(items) // FEWEST_CHUNKS + 1, largest)
    return [items[part] for part in threads.slices(len(items), size)]


def work_through(work: Callable[[Item], Outcome], chunk: Sequence[Item]) -> list[Outcome]:
    """Return the outcome for each item of one task."""
    return [work(item) for item in chunk]


def _lacks_main_guard(error: Exception) -> bool:
    """Tell whether this is a new worker that runs the user's script again. It must end there."""
    return type(error) is RuntimeError and "__main__" in str(error)


def _sent(executor: "Executor", work: Callable[[Any], Any], argument: Any) -> "Future[Any]":
    from concurrent.futures import Future

    try:
        return executor.submit(work, argument)
    except Exception as error:  # a pool that has lost a worker takes no more
        if _lacks_main_guard(error):
            raise
        refused: Future[Any] = Future()
        refused.set_exception(error)
        return refused


def _awaited(executor: "Executor", future: "Future[Any]") -> Any:
    from concurrent.futures import wait

    while not (wait([future], PATIENCE).done or future.cancelled()):
        executor.submit(int)  # raises if it broke just as the task was sent, which then never ends
    return future.result()


def in_order(
    executor: "Executor",
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    failed: Callable[[Item, str], Outcome],
) -> Generator[list[Outcome], None, None]:
    """Yield the outcomes, some at a time. `failed` makes one from why an item has none."""

    def alone(item: Item) -> Any:
        try:
            return _awaited(executor, _sent(executor, work, item))
        except Exception as error:
            hint = MAIN_GUARD if type(error).__name__ == "BrokenProcessPool" else ""
            return failed(item, f"{type(error).__name__}: {error}{hint}")

    chunks = chunks_of(items, LARGEST_CHUNK)
    futures: list[Future[Any]] = []
    try:
        for i, chunk in enumerate(chunks):
            for later in chunks[len(futures) : i + CHUNKS_IN_FLIGHT]:
                futures.append(_sent(executor, partial(work_through, work), later))
            try:
                outcomes = _awaited(executor, futures[i])
            except Exception:  # one item that cannot be sent, say, must not spoil its chunk
                outcomes = list(map(alone, chunk))
            yield outcomes
    finally:
        for future in futures:
            future.cancel()
