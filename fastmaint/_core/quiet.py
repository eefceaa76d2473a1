"""Hide a library's warnings from one thread, as when it probes a distribution's far tails.

`warnings.catch_warnings` cannot do that: it swaps the filters of the whole process, and two threads
that overlap in it put back each other's. So one filter is added, which matches in this thread
alone, and is taken out again. No other filter is touched. Where Python keeps its filters by
context, as the free-threaded build does, `catch_warnings` is safe, and the only way.
"""

import contextlib
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

_SILENCED = re.compile(r"scipy\.|openpyxl\.|fastmaint\.laws\.")

# SciPy has calls of catch_warnings of its own, so no two probes may overlap.
_ONE_PROBE = threading.RLock()


class _OwnThreadPattern(threading.local):
    """Stands for a filter's pattern of modules. It matches none until a thread sets `match`."""

    # Compiled code, so that no other thread runs while the filters are being gone through.
    match: Callable[[str], object] = re.compile("(?!)").match


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Silence the warnings of NumPy, SciPy and openpyxl in this thread."""
    if getattr(sys.flags, "context_aware_warnings", False):
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", module=_SILENCED.pattern)
            yield
        return
    pattern = _OwnThreadPattern()
    entry = ("ignore", None, Warning, pattern, 0)
    with _ONE_PROBE, np.errstate(all="ignore"):
        filters: Any = warnings.filters
        pattern.match = _SILENCED.match
        filters.insert(0, entry)
        try:
            yield
        finally:
            del pattern.match  # another thread may have copied the filters meanwhile
            with contextlib.suppress(ValueError):  # or reset them
                filters.remove(entry)
