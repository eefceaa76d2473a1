"""The cost curves of age replacement and of periodic replacement under minimal repair.

They share one form: linear in the two costs, with a slope whose sign depends on their ratio alone.
So one curve serves all the assets of a fleet that share a law. Where failure modes have their
own costs, each one's hazard counts by its price, in the cost and in the slope alike.
"""

from .clib cimport INFINITY, exp, floor
from .csrc cimport FM_HIGHEST_POWER, FM_SMOOTH_ORDER, FM_TINY, pad
from .cumulative cimport (
    cumulate, discount_factors, discounted_life, open_cumulative, open_survival,
)
from .laws cimport last_landmark, simd
from .prices cimport annuity
from .quadrature cimport COLUMN, Block, close_quadrature, zeros
from .status cimport OK

cdef double LEAST_ORDER = 0.01  # stands in for a lower one, which gets the highest power anyway
# Ages below e to minus this power, in the law's unit, are not resolved.
cdef double LOG_SMALLEST = 570


cdef void priced_hazard(const Curve* c, const double* x, int n, double* out) noexcept nogil:
    cdef double rate[FM_BLOCK]
    cdef double total[FM_BLOCK]
    cdef int i, k
    for k in range(c.law.components.mode_count):
        simd.hazard(c.law.components.modes[k], x, n, rate, total)
        for i in range(n):
            out[i] = (out[i] if k else 0) + c.prices[k] * rate[i]


cdef int weighted_terms(void* context, Block* block) noexcept nogil:
    """Discounted failures: per unit of their cycle's length, or under minimal repair."""
    cdef const Curve* c = <Curve*>context
    cdef double* rate = block.scratch
    cdef double* factor = rate + COLUMN
    cdef int i
    if c.criterion == PERIODIC:
        simd.hazard(c.law, block.x, block.n, rate, factor)
    elif c.prices != NULL:
        priced_hazard(c, block.x, block.n, rate)
        simd.law(c.law, block.x, block.n, NULL, NULL, factor)
        for i in range(block.n):
            rate[i] = rate[i] * factor[i] if factor[i] > 0 else 0
    else:
        simd.law(c.law, block.x, block.n, rate, NULL, NULL)
    discount_factors(c.discount, block.x, block.n, factor)
    if c.criterion == ONE_CYCLE:
        for i in range(block.n):
            factor[i] /= annuity(c.discount, max(block.x[i], FM_TINY * c.law.unit))
    for i in range(4):
        block.left[i] = block.right[i] = zeros
    block.left[0], block.right[0] = rate, factor
    return OK


cdef void open_curve(Curve* c, const fm_law* law, int criterion, double discount, int rule,
                     double rtol) noexcept nogil:
    cdef double power
    c.law, c.criterion, c.discount, c.prices = law, criterion, discount, NULL
    if criterion == AGE:
        open_survival(&c.sums, law, discount, rule, rtol)
        return
    open_cumulative(&c.sums, law, discount, rule, rtol, weighted_terms, c)
    c.sums.terrain.power = max(law.power, 2)
    if criterion == ONE_CYCLE:  # dividing by the age lowers the density's order at 0 by one
        c.sums.end = min(c.sums.end, last_landmark(law))
        power = floor(FM_SMOOTH_ORDER / max(law.onset - 1, LEAST_ORDER)) + 1
        c.sums.terrain.power = max(c.sums.terrain.power, <int>min(power, <double>FM_HIGHEST_POWER))


cdef void price_modes(Curve* c, const double* prices, double preventive_price) noexcept nogil:
    """Give each mode of an open curve's competing law its own cost."""
    c.prices, c.preventive_price = prices, preventive_price
    open_cumulative(&c.priced, c.law, c.discount, c.sums.q.rule, c.sums.q.rtol, weighted_terms, c)
    c.priced.terrain.power = max(c.law.power, 2)
    c.priced.end = min(c.priced.end, last_landmark(c.law))


cdef void close_curve(Curve* c) noexcept nogil:
    close_quadrature(&c.sums.q)
    if c.prices != NULL:
        close_quadrature(&c.priced.q)


cdef int reprice(Curve* c, Points* p, int n, const double* time) noexcept nogil:
    """Turn points with one failure cost into those with a cost for each mode."""
    cdef double hazard[FM_BLOCK]
    cdef double failures[FM_BLOCK]
    cdef double rise
    cdef int i, status = OK
    priced_hazard(c, p.x, n, hazard)
    if c.criterion == AGE:
        status = cumulate(&c.priced, p.x, n, failures, NULL)
    if status:
        return status
    for i in range(n):
        rise = hazard[i] * time[i]
        if c.criterion == AGE:  # for one cycle, the curve's own sums are priced already
            rise, p.unplanned[i] = rise - failures[i], failures[i] / time[i]
        p.rise[i] = (rise - c.preventive_price * p.rise[i]) / (1 - c.preventive_price)
    return OK


cdef double relative_error(const Curve* c) noexcept nogil:
    cdef double error = 2 * (c.law.roundoff + c.sums.worst)
    if c.prices != NULL:
        error += c.priced.worst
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
        return OK if c.prices == NULL else reprice(c, p, n, time)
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
    return OK if c.prices == NULL else reprice(c, p, n, time)
