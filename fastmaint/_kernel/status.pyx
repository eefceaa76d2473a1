"""Status codes, and the way of a Python exception through code that runs without the GIL.

Such code cannot raise. It returns a status, and an exception from a user's distribution or from
Ctrl-C waits in `this_thread`. `check` raises either, once the caller has the GIL again. A deadline
stops the work in the same way as Ctrl-C.
"""

from cpython.exc cimport PyErr_CheckSignals

from .clib cimport realloc

import threading
import time

from fastmaint.errors import LimitError, NumericalError


class OutOfTime(BaseException):
    """The thread's deadline has passed. Like Ctrl-C, it must get past `except Exception`."""


class ThreadState(threading.local):
    """The defaults spare each `check` its failed lookups, which are dear in a short call."""

    error = None  # the exception that waits
    pool = None  # that the thread works for, which Ctrl-C cancels
    deadline = None  # by time.monotonic


this_thread = ThreadState()


cdef int hold(object error) except -1:
    this_thread.error = error
    return 0


cdef bint holding() except -1:
    return this_thread.error is not None


cdef int stop_if_cancelled() except -1:
    pool = this_thread.pool
    if pool is not None and pool.is_cancelled:
        raise KeyboardInterrupt
    deadline = this_thread.deadline
    if deadline is not None and time.monotonic() > deadline:
        raise OutOfTime
    return 0


cdef int poll() noexcept nogil:
    """Let Ctrl-C in."""
    with gil:
        try:
            PyErr_CheckSignals()
            stop_if_cancelled()
        except BaseException as error:
            hold(error)
            return STOPPED
    return OK


cdef int check(int status) except -1:
    """Raise the exception that waits, or the one that the status stands for."""
    if holding():
        error = this_thread.error
        this_thread.error = None
        raise error
    stop_if_cancelled()
    if status == NO_MEMORY:
        raise MemoryError
    if status == TOO_LARGE:
        raise LimitError(
            "this takes more work than one evaluation may: use a longer interval, fewer "
            "inspections or cycles, or a looser rtol"
        )
    if status > INEXACT:
        raise NumericalError(
            "the result is outside the range of double precision: check the sizes of the "
            "times, the costs and the distributions' parameters"
        )
    return 0


cdef int grow(void** memory, size_t size) noexcept nogil:
    cdef void* larger = realloc(memory[0], size)
    if larger == NULL:
        return NO_MEMORY
    memory[0] = larger
    return OK
