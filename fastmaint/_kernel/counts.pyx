"""Expected times that depend on a count: to the n-th failure, and to the last of n units.

The mean of a time is the integral of the chance that it has not yet come. Under minimal repair the
number of failures by an age is Poisson, so that chance is a gamma tail at the cumulative hazard.
For the last of n units it is 1 - F^n. The caller says at which ages it falls from 1 to 0.
"""

from .clib cimport INFINITY, free
from .csrc cimport FM_ALMOST_ZERO, FM_EXPONENTIAL, FM_GAMMA, fm_law, fm_row
from .laws cimport new_law, set_law, simd
from .panels cimport Terrain, add_range
from .quadrature cimport (
    COLUMN, EACH, Block, Quadrature, close_quadrature, integrate, ones, open_quadrature, zeros,
)
from .rates cimport Meter, RateKernel, open_meter, read_meter
from .status cimport NO_MEMORY, OK, check
from .tolerances cimport finest_rtol

import numpy as np

cpdef enum Wait:
    UNTIL_FAILURE, BETWEEN_FAILURES, LAST_OF_UNITS

cdef double SERIES_BELOW = 1e-3  # five terms of log(1 - s) then give every digit
# The integrand magnifies the hazard's error, so that is this much finer.
cdef double HAZARD_GAIN = 64
# The outer integral is so much finer than the result, which adds the hazard's error to it.
cdef double OUTER_GAIN = 4


cdef struct Count:
    int kind
    double count
    Meter meter
    fm_law* standard  # a law of scale 1 that turns the cumulative hazard into a probability


cdef int count_terms(void* context, Block* block) noexcept nogil:
    cdef Count* c = <Count*>context
    cdef double* chance = block.scratch
    cdef double* first = chance + COLUMN
    cdef double* second = first + COLUMN
    cdef double s
    cdef int i, status = OK
    if c.kind == LAST_OF_UNITS:  # 1 - F^n, as the exponential cdf at -n log F
        simd.law(c.meter.rate.law, block.x, block.n, NULL, first, second)
        for i in range(block.n):
            first[i] = max(first[i], FM_ALMOST_ZERO)
        simd.log(first, block.n, first)
        for i in range(block.n):
            s = second[i]
            if s < SERIES_BELOW:
                first[i] = -s * (1 + s * (1 / 2. + s * (1 / 3. + s * (1 / 4. + s / 5))))
            first[i] *= -c.count
        simd.law(c.standard, first, block.n, NULL, chance, NULL)
    else:  # the chance of fewer than n failures so far, or of just n - 1
        status = read_meter(&c.meter, block.x, block.n, first, second)
        if status == OK:
            simd.law(c.standard, second, block.n,
                     chance if c.kind == BETWEEN_FAILURES else NULL, NULL,
                     chance if c.kind == UNTIL_FAILURE else NULL)
    for i in range(4):
        block.left[i], block.right[i] = zeros, ones
    block.left[0] = chance
    return status


def expected_times(RateKernel kernel, *, int kind, const double[:] counts,
                   const double[:, :] cuts, double rtol, int rule):
    """Return the rows expected time and error. Each count has a rising row of ages to cut at.

    Before the first cut the chance is taken as 1 (as 0 between failures), and past the last as 0.
    """
    cdef Count c
    cdef Quadrature q
    cdef Terrain terrain
    cdef double row[9]
    cdef fm_row standard = fm_row(kind=FM_EXPONENTIAL if kind == LAST_OF_UNITS else FM_GAMMA,
                                  weight=1, scale=1, shape=1, location=0, age=0)
    cdef Py_ssize_t i, j
    cdef int status = OK
    result = np.empty((2, counts.shape[0]))
    cdef double[:, ::1] out = result
    with nogil:
        c.kind, c.standard = kind, new_law(1, 0)
        open_meter(&c.meter, &kernel.rate, rule, rtol / HAZARD_GAIN)
        open_quadrature(&q, rule, EACH, 4, 3, count_terms, &c)
        q.rtol = max(rtol / OUTER_GAIN, finest_rtol())
        terrain = c.meter.sums.terrain
        terrain.power = max(terrain.power, 2)
        for i in range(counts.shape[0]):
            if c.standard == NULL:
                status = NO_MEMORY
                break
            c.count = standard.shape = counts[i]
            set_law(c.standard, &standard)
            q.noise = c.standard.roundoff * (1 + kernel.rate.law.roundoff / finest_rtol())
            for j in range(cuts.shape[1] - 1):
                if cuts[i, j] < cuts[i, j + 1] < INFINITY:
                    status = status or add_range(&q, &terrain, 0, cuts[i, j],
                                                 cuts[i, j + 1] - cuts[i, j], 0)
            status = status or integrate(&q, row, 0, 1)
            if status:
                break
            out[0, i] = row[0] + (0 if kind == BETWEEN_FAILURES else cuts[i, 0])
            out[1, i] = row[4] + q.noise * row[0] + c.meter.sums.worst * out[0, i]
        close_quadrature(&q)
        close_quadrature(&c.meter.sums.q)
        free(c.standard)
    check(status)
    return result
