"""The cost curves of age replacement and of periodic replacement under minimal repair.

They share one form: linear in the two costs, with a slope whose sign depends on their ratio alone.
So one curve serves all the assets of a fleet that share a law.
"""

from libc.math cimport INFINITY, exp, floor

from .csrc cimport FM_SMOOTH_ORDER, pad
from .cumulative cimport (
    annuity, cumulate, discount_factors, discounted_life, open_cumulative, open_survival,
)
from .laws cimport last_landmark, simd
from .quadrature cimport COLUMN, Block, zeros
from .status cimport OK

# A higher power of the variable would underflow.
cdef double LEAST_ORDER = 0.01, HIGHEST_POWER = 128.0
# Ages below e to minus this power, in the law's unit, are not resolved.
cdef double LOG_SMALLEST = 570


cdef int weighted_terms(void* context, Block* block) noexcept nogil:
    """Discounted failures: per unit of their cycle's length, or under minimal repair."""
    cdef const Curve* c = <Curve*>context
    cdef double* rate = block.scratch
    cdef double* factor = rate + COLUMN
    cdef int i
    if c.criterion == PERIODIC:
        simd.hazard(c.law, block.x, block.n, rate, factor)
    else:
        simd.law(c.law, block.x, block.n, rate, NULL, NULL)
    discount_factors(c.discount, block.x, block.n, factor)
    if c.criterion == ONE_CYCLE:
        for i in range(block.n):
            factor[i] /= annuity(c.discount, max(block.x[i], 1e-250 * c.law.unit))
    for i in range(4):
        block.left[i] = block.right[i] = zeros
    block.left[0], block.right[0] = rate, factor
    return OK


cdef void open_curve(Curve* c, const fm_law* law, int criterion, double discount, int rule,
                     double rtol) noexcept nogil:
    cdef double power
    c.law, c.criterion, c.discount = law, criterion, discount
    if criterion == AGE:
        open_survival(&c.sums, law, discount, rule, rtol)
        return
    open_cumulative(&c.sums, law, discount, rule, rtol, weighted_terms, c)
    c.sums.terrain.power = max(law.power, 2)
    if criterion == ONE_CYCLE:  # dividing by the age lowers the density's order at 0 by one
        c.sums.end = min(c.sums.end, last_landmark(law))
        power = floor(FM_SMOOTH_ORDER / max(law.onset - 1, LEAST_ORDER)) + 1
        c.sums.terrain.power = max(c.sums.terrain.power, <int>min(power, HIGHEST_POWER))


cdef double relative_error(const Curve* c) noexcept nogil:
    cdef double error = 2 * (c.law.roundoff + c.sums.worst)
    if c.criterion == ONE_CYCLE:  # what lies below the smallest age that the laws resolve
        error += exp(-LOG_SMALLEST * (c.law.onset - 1))
    return error


cdef int trace(Curve* c, Points* p, int n) noexcept nogil:
    """Fill in the first n points from their ages, which may be infinite."""
    cdef double hazard[FM_BLOCK]
    cdef double total[FM_BLOCK]
    cdef double time[FM_BLOCK]
    cdef double factor
    cdef int i, status = OK
    n = pad(p.x, n)
    simd.hazard(c.law, p.x, n, hazard, total)
    if c.criterion == AGE:
        status = discounted_life(&c.sums, p.x, n, time, p.unplanned, p.planned)
        if status:
            return status
        for i in range(n):
            p.rise[i] = hazard[i] * time[i] - p.unplanned[i]
            p.planned[i] /= time[i]
            p.unplanned[i] /= time[i]
        return status
    if c.criterion == ONE_CYCLE or c.discount > 0:
        status = cumulate(&c.sums, p.x, n, p.unplanned, NULL)
    if status:
        return status
    for i in range(n):
        time[i] = annuity(c.discount, p.x[i])
        factor = exp(-c.discount * p.x[i]) if c.discount > 0 else 1
        if c.criterion == ONE_CYCLE:
            p.planned[i], p.rise[i] = factor * exp(-total[i]) / time[i], hazard[i] * time[i]
            continue
        if c.discount > 0:
            total[i] = p.unplanned[i]
        p.planned[i], p.rise[i] = factor / time[i], hazard[i] * time[i] - total[i]
        p.unplanned[i] = total[i] / time[i] if time[i] < INFINITY else c.law.last_hazard
    return status
