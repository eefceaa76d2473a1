"""Work on threads, fork, and print what the child's threads make of the same work.

It has a process of its own, which forks only once its threads have left the system. A thread lives
on for a moment after `join`, and AddressSanitizer's own locks do not survive a fork at that time.
"""

import multiprocessing
import os
import sys
import time

import numpy as np
from cases import BEARING


def threaded_cost(_):
    return BEARING.evaluate(5, 0.85, np.full(5000, 10.25), workers=2).cost_rate[-1]


def threads():
    return set(os.listdir("/proc/self/task"))


before = threads()
threaded_cost(0)
deadline = time.monotonic() + 60
while threads() - before:
    assert time.monotonic() < deadline, "a thread outlived its call"
    time.sleep(0.01)
with multiprocessing.get_context("fork").Pool(1) as pool:
    sys.stdout.write(str(pool.map_async(threaded_cost, [0]).get(timeout=120)[0]))
