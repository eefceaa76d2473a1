"""The adaptive rules for an integrand that is written in NumPy.

The integrand gets a block of nodes at a time, so a call into Python serves hundreds of them.
"""

from .clib cimport INFINITY
from .laws cimport Law
from .panels cimport Terrain, add_range
from .quadrature cimport (
    COLUMN, EACH, Block, Quadrature, close_quadrature, integrate, ones, open_quadrature,
)
from .rates cimport Meter, RateKernel, open_meter
from .status cimport OK, STOPPED, check, hold
from .tolerances cimport finest_rtol

import numpy as np

cpdef enum:
    OUTPUTS = 4  # the quadrature takes its outputs in fours


cdef int call(object integrand, Block* block) except -1:
    cdef int i, k
    nodes, ranges = np.empty((2, block.n)), np.empty(block.n, np.intp)
    cdef double[:, ::1] node = nodes
    cdef Py_ssize_t[::1] owner = ranges
    for i in range(block.n):
        node[0, i], node[1, i] = block.x[i], max(block.y[i], 0.0)
        owner[i] = block.panels[i // block.each].owner
    cdef const double[:, :] values = integrand(nodes[0], nodes[1], ranges)
    for k in range(OUTPUTS):
        block.left[k], block.right[k] = block.scratch + k * COLUMN, ones
        for i in range(block.n):
            block.scratch[k * COLUMN + i] = values[k, i] if k < values.shape[0] else 0
    return 0


cdef int call_back(void* context, Block* block) noexcept nogil:
    with gil:
        try:
            call(<object>context, block)
        except BaseException as error:
            hold(error)
            return STOPPED
    return OK


def over_ranges(integrand, const double[:] starts, const double[:] ends, const double[:] leads, *,
                RateKernel ahead, Law behind, double noise, double rtol, int rule):
    """Return for each range the integrals of the outputs, and then their errors.

    `integrand(x, y, ranges)` gives a row for each output. x runs over a range while y falls to its
    lead. Panels are cut to suit the rate `ahead` in x and the law `behind` in y, which may be None.
    """
    cdef Meter meter
    cdef Quadrature q
    cdef Py_ssize_t i
    cdef int status = OK
    result = np.zeros((starts.shape[0], 2 * OUTPUTS))
    cdef double[:, ::1] out = result
    open_meter(&meter, &ahead.rate, rule, rtol)
    cdef Terrain terrain = meter.sums.terrain
    terrain.power, terrain.behind = max(terrain.power, 2), NULL if behind is None else behind.law
    open_quadrature(&q, rule, EACH, OUTPUTS, OUTPUTS, call_back, <void*>integrand)
    q.rtol, q.noise = max(rtol, finest_rtol()), max(noise, finest_rtol())
    with nogil:
        for i in range(starts.shape[0]):
            if starts[i] < ends[i] < INFINITY:
                status = status or add_range(&q, &terrain, i, starts[i], ends[i] - starts[i],
                                             leads[i])
        if status == OK and q.count:
            status = integrate(&q, &out[0, 0], 2 * OUTPUTS, starts.shape[0])
        close_quadrature(&q)
        close_quadrature(&meter.sums.q)
    check(status)
    return result
