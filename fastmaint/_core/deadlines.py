"""A time limit on work in the kernel, which then raises `OutOfTime` as it would for Ctrl-C."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fastmaint._core import checks
from fastmaint._kernel.status import OutOfTime, this_thread

__all__ = ["OutOfTime", "after", "check", "left", "until"]


def after(time_limit: Any) -> float:
    """Return the deadline for a call that starts now."""
    return time.monotonic() + checks.number("time_limit", time_limit, checks.NON_NEGATIVE)


def left(deadline: float) -> float:
    """Return the seconds until a deadline; 0 if it has passed."""
    return max(deadline - time.monotonic(), 0.0)


def check() -> None:
    """Raise `OutOfTime` if this thread's deadline has passed. It is for work outside the kernel."""
    if this_thread.deadline is not None and not left(this_thread.deadline):
        raise OutOfTime


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Stop this thread's work at the deadline, and that of the threads which it starts."""
    if not left(deadline):
        raise OutOfTime
    outer = this_thread.deadline
    this_thread.deadline = deadline if outer is None else min(deadline, outer)
    try:
        yield
    finally:
        this_thread.deadline = outer
