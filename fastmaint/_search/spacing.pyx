"""Logarithmic grids. NumPy takes several calls for each, and holds the GIL through them."""

from fastmaint._kernel.clib cimport ceil, exp, log

import numpy as np

# More would not fit in memory, and mean that an edge is 0 or infinite.
cdef double MOST_STEPS = 1e9


cdef Py_ssize_t steps_between(double start, double end, double step, double most) except -1:
    cdef double steps = ceil(abs(log(end / start)) / step)
    if not steps < MOST_STEPS:
        raise ValueError(f"no grid goes from {start} to {end} in steps of {step}")
    return <Py_ssize_t>min(steps, most)


def geometric(double low, double high, double step, double most):
    """Return a grid with about this step in the logarithm, both ends included."""
    cdef Py_ssize_t i, count = steps_between(low, max(low, high), step, most) or 1
    cdef double width = log(high / low) / count
    result = np.empty(count + 1)
    cdef double[::1] out = result
    for i in range(count + 1):
        out[i] = low * exp(i * width)
    return result


def stretches(edges, steps):
    """Return a grid from each edge towards the next, with that stretch's step in the logarithm.

    The last edge is left out.
    """
    cdef Py_ssize_t i, count, filled = 0
    cdef double start, width
    counts = [
        steps_between(edges[i], edges[i + 1], steps[i], MOST_STEPS) for i in range(len(steps))]
    result = np.empty(sum(counts))
    cdef double[::1] out = result
    for stretch, count in enumerate(counts):
        start = edges[stretch]
        width = log(edges[stretch + 1] / start) / max(count, 1)
        for i in range(count):
            out[filled + i] = start * exp(i * width)
        filled += count
    return result
