"""Age replacement of Weibull lives, in the long run and without discounting.

That is the everyday case, and its first-order condition has one root at most. So it needs none of
the grid and the brackets of fleet.pyx, and each lane of a vector can have a law of its own.
"""

from fastmaint._kernel.clib cimport INFINITY, tgamma
from fastmaint._kernel.csrc cimport FM_BLOCK, FM_ROUNDINGS, fm_ages, fm_roundoff, pad
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.ranks cimport tie

# Rows of the answer. The error of the uptime stands for those of the chances too.
cpdef enum:
    AGE, UPTIME, PLANNED, FAILURES, ERROR, ROWS

# Closer to 1, rounding swamps the first-order condition.
cdef double LEAST_WEAR = 1.001
cdef double EASY_TARGET = 0.01  # for a lane that has no work


cdef struct Asset:
    double scale, shape, preventive, failure


cdef inline bint wears(const Asset* a) noexcept nogil:
    return a.shape > 1 and a.failure > a.preventive


cdef bint solve(const Asset* assets, int count, double* out, Py_ssize_t stride) noexcept nogil:
    """Write the rows of up to a block of assets, and tell whether all of them could be solved."""
    cdef double shapes[FM_BLOCK]
    cdef double targets[FM_BLOCK]
    cdef fm_ages found
    cdef const Asset* a
    cdef double shape = 0, mean_share = 0, roundoff = 0, cost
    cdef bint any_wears = False
    cdef int i
    for i in range(count):
        a = assets + i
        shapes[i], targets[i] = 2, EASY_TARGET  # a stand-in that is quickly solved
        if wears(a):
            if a.shape < LEAST_WEAR:
                return False
            shapes[i], targets[i] = a.shape, a.preventive / (a.failure - a.preventive)
            any_wears = True
    pad(shapes, count)
    if any_wears and not simd.weibull_ages(shapes, targets, pad(targets, count), &found):
        return False
    for i in range(count):
        a = assets + i
        if a.shape != shape:
            shape, mean_share = a.shape, tgamma(1 + 1 / a.shape)
            # The error of both parts of the ratio, with the condition that fm_law_init finds.
            roundoff = 2 * fm_roundoff(FM_ROUNDINGS, 2 * shape)
        out[AGE * stride + i], out[UPTIME * stride + i] = INFINITY, a.scale * mean_share
        out[PLANNED * stride + i], out[FAILURES * stride + i] = 0, 1
        if wears(a):
            cost = a.preventive * found.sf[i] + a.failure * found.cdf[i]
            if cost * mean_share < a.failure * found.alive[i] * (1 - tie()):  # than never
                out[AGE * stride + i] = a.scale * found.age[i]
                out[UPTIME * stride + i] = a.scale * found.alive[i]
                out[PLANNED * stride + i], out[FAILURES * stride + i] = found.sf[i], found.cdf[i]
        out[ERROR * stride + i] = roundoff * out[UPTIME * stride + i]
    return True


def solve_one(double scale, double shape, double preventive_cost, double failure_cost):
    """Return the rows of one asset; None if it cannot be solved."""
    cdef Asset asset = Asset(scale, shape, preventive_cost, failure_cost)
    cdef double rows[ROWS]
    return rows if solve(&asset, 1, rows, 1) else None


def solve_many(const double[:] scales, const double[:] shapes, const double[:] preventive_costs,
               const double[:] failure_costs, double[:, :] out):
    """Write each row, whose columns must adjoin. Tell whether all were solved."""
    cdef Asset assets[FM_BLOCK]
    cdef Py_ssize_t i, first = 0, total = out.shape[1], stride = out.strides[0] // sizeof(double)
    cdef int count
    cdef bint solved = True
    with nogil:
        while solved and first < total:
            count = min(total - first, <Py_ssize_t>FM_BLOCK)
            for i in range(first, first + count):
                assets[i - first] = Asset(scales[i], shapes[i], preventive_costs[i],
                                          failure_costs[i])
            solved = solve(assets, count, &out[0, first], stride)
            first += count
    return solved
