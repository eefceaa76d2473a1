"""Integrals from 0 up to every point of a block: sort the points, and sum the pieces between.

Each stretch between neighbouring points is an owner of one adaptive integral, whose tolerance is
relative to the running sum. A whole block then costs little more than its furthest point. The
integral of a survival function has a closed form for the built-in laws, unless it is discounted.
"""

from .clib cimport INFINITY, NAN, fabs, qsort
from .csrc cimport FM_ALMOST_INFINITE, FM_BLOCK, FM_LANES, pad
from .laws cimport Law, is_memoryless, last_landmark, simd, survival
from .panels cimport add_range
from .quadrature cimport (
    COLUMN, GAUSS, RUNNING, Block, close_quadrature, integrate, open_quadrature, zeros,
)
from .status cimport OK, check
from .tolerances cimport finest_rtol, no_digits_below

import numpy as np


# Added to the cdf and taken off again, so that no work goes into the digits of a cdf of 1e-100.
cdef double LIFT = 1e-12
cdef double MEAN_RTOL = 1e-13  # callers take differences of limited means, which loses digits


cdef struct Point:
    double value[4]
    double error[4]
    double x
    int index


cdef int by_age(const void* a, const void* b) noexcept nogil:
    return ((<Point*>a).x > (<Point*>b).x) - ((<Point*>a).x < (<Point*>b).x)


cdef void open_cumulative(Cumulative* c, const fm_law* law, double discount, int rule, double rtol,
                          Integrand integrand, void* context) noexcept nogil:
    """Prepare for an integrand of two outputs, shaped by this law, that discounts its values."""
    open_quadrature(&c.q, rule, RUNNING, 4, 4, integrand, context)
    c.q.rtol = max(rtol, finest_rtol())
    c.discount, c.end, c.worst = discount, FM_ALMOST_INFINITE, 0
    c.terrain = Terrain(ahead=law, behind=NULL, power=1, longest=INFINITY)
    if law != NULL:
        c.terrain.power = law.power
        c.q.noise = law.roundoff
    if discount > 0:
        c.terrain.longest = <double>LONGEST_DISCOUNTED_PANEL / discount
        c.end = <double>LAST_DISCOUNT_TIME / discount


cdef int cumulate(Cumulative* c, const double* x, int n, double* first,
                  double* second) noexcept nogil:
    """Write the integrals of both outputs (second may be NULL) for at most a block of points."""
    cdef Point points[FM_BLOCK]
    cdef int i, k, status = OK
    cdef double reached = 0
    cdef bint ordered = True
    for i in range(n):
        points[i].x, points[i].index = min(max(x[i], 0.0), c.end), i
        ordered = ordered and (i == 0 or x[i] >= x[i - 1])
    if not ordered:
        qsort(points, n, sizeof(Point), by_age)
    for i in range(n):
        status = status or add_range(&c.q, &c.terrain, i, reached, points[i].x - reached, 0)
        reached = points[i].x
    status = status or integrate(&c.q, <double*>points, sizeof(Point) // sizeof(double), n)
    if status:
        c.q.count = 0
        return status
    for i in range(n):
        first[points[i].index] = points[i].value[0]
        if second != NULL:
            second[points[i].index] = points[i].value[1]
        for k in range(1 + (second != NULL)):
            c.worst = max(c.worst,
                          points[i].error[k] / (fabs(points[i].value[k]) + no_digits_below()))
    return OK


cdef void discount_factors(double discount, const double* x, int n, double* out) noexcept nogil:
    cdef int i
    for i in range(n):
        out[i] = -discount * x[i]
    simd.exp(out, n, out)


cdef int survival_terms(void* context, Block* block) noexcept nogil:
    cdef Cumulative* c = <Cumulative*>context
    cdef double* sf = block.scratch
    cdef double* cdf = sf + COLUMN
    cdef double* factor = cdf + COLUMN
    cdef int i
    simd.law(c.terrain.ahead, block.x, block.n, NULL, cdf if c.discount > 0 else NULL, sf)
    discount_factors(c.discount, block.x, block.n, factor)
    if c.discount > 0:
        for i in range(block.n):
            cdf[i] += LIFT
    block.left[0], block.left[1] = sf, (<const double*>cdf if c.discount > 0 else zeros)
    block.right[0] = block.right[1] = factor
    block.left[2] = block.left[3] = block.right[2] = block.right[3] = zeros
    return OK


cdef void open_survival(Cumulative* c, const fm_law* law, double discount, int rule,
                        double rtol) noexcept nogil:
    open_cumulative(c, law, discount, rule, rtol, survival_terms, c)


cdef int time_alive(Cumulative* c, const double* x, int n, double* alive) noexcept nogil:
    """Write the undiscounted integral of the survival function up to each x."""
    cdef const fm_law* law = c.terrain.ahead
    cdef double finite[FM_BLOCK]
    cdef int i, status = OK
    if not law.irregular:
        simd.limited_mean(law, x, n, alive)
    else:
        for i in range(n):
            finite[i] = x[i] if x[i] < INFINITY else 0
        status = cumulate(c, finite, n, alive, NULL)
    for i in range(n):
        if x[i] == INFINITY:
            alive[i] = law.mean
    return status


cdef int discounted_life(Cumulative* c, const double* x, int n, double* alive, double* cdf,
                         double* sf) noexcept nogil:
    """Write, all discounted: the time alive before x, a failure before x, and survival to x."""
    cdef const fm_law* law = c.terrain.ahead
    cdef double factor[FM_BLOCK]
    cdef double dead[FM_BLOCK]
    cdef double speed
    cdef int i, status
    simd.law(law, x, n, NULL, cdf, sf)
    if c.discount == 0:
        return time_alive(c, x, n, alive)
    if is_memoryless(law):  # it and the discount combine
        speed = 1 + c.discount * law.mean
        for i in range(n):
            factor[i] = speed * x[i]
        simd.law(law, factor, n, NULL, cdf, sf)
        for i in range(n):
            cdf[i] /= speed
            alive[i] = law.mean * cdf[i]
        return OK
    status = cumulate(c, x, n, alive, dead)
    if status:
        return status
    discount_factors(c.discount, x, n, factor)
    for i in range(n):
        # By parts, so that both terms are positive and no density is needed.
        cdf[i] = factor[i] * cdf[i] + max(c.discount * dead[i] - LIFT * (1 - factor[i]), 0.0)
        sf[i] *= factor[i]
    return OK


cdef double time_left(Cumulative* c, double age) noexcept nogil:
    """Return the undiscounted integral of the survival function from age on, or NaN."""
    cdef double x[FM_LANES]
    cdef double alive[FM_LANES]
    cdef const fm_law* law = c.terrain.ahead
    if age == 0:
        return law.mean
    if age >= last_landmark(law) and survival(law, age) == 0:
        return 0
    x[0] = age
    if time_alive(c, x, pad(x, 1), alive):
        return NAN
    return max(law.mean - alive[0], 0.0)


def limited_means(Law law, const double[::1] ages):
    """Return the integral of the survival function up to each age."""
    cdef Cumulative c
    cdef double x[FM_BLOCK]
    cdef Py_ssize_t first = 0, count = ages.shape[0]
    cdef int i, n, status = OK
    result = np.empty(count + FM_LANES)
    cdef double[::1] out = result
    with nogil:
        open_survival(&c, law.law, 0, GAUSS, MEAN_RTOL)
        while first < count and status == OK:
            n = min(count - first, <Py_ssize_t>FM_BLOCK)
            for i in range(n):
                x[i] = ages[first + i]
            status = time_alive(&c, x, pad(x, n), &out[first])
            first += n
        close_quadrature(&c.q)
    check(status)
    return result[:count]


def discounted_lives(Law law, const double[::1] ages, double discount_rate):
    """Return as discounted rows: the time alive before each age, a failure by it, and survival."""
    cdef Cumulative c
    cdef double x[FM_BLOCK]
    cdef Py_ssize_t first = 0, count = ages.shape[0]
    cdef int i, n, status = OK
    result = np.empty((3, count + FM_LANES))
    cdef double[:, ::1] out = result
    with nogil:
        open_survival(&c, law.law, discount_rate, GAUSS, MEAN_RTOL)
        while first < count and status == OK:
            n = min(count - first, <Py_ssize_t>FM_BLOCK)
            for i in range(n):
                x[i] = ages[first + i]
            status = discounted_life(&c, x, pad(x, n), &out[0, first], &out[1, first],
                                     &out[2, first])
            first += n
        close_quadrature(&c.q)
    check(status)
    return result[:, :count]
