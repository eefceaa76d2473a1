"""What has become of a defect a time y after its arrival, discounted to that arrival.

    waited  = int_0^y e^(-r s) S(s) ds                         the time that the part has run
    running = e^(-r y) S(y)
    failed  = e^(-r y) F(y) + r int_0^y e^(-r s) F(s) ds       by parts: both terms are positive

Where the two integrals have no closed form they are tabulated, once for all the points of an
evaluation. Pieces start at the law's landmarks, and are split until the last Chebyshev coefficients
of both integrands are negligible. Those coefficients are the table's error.
"""

from .clib cimport INFINITY, M_PI, cos, fabs, free, isfinite, memset, qsort, sqrt
from .csrc cimport FM_BLOCK, FM_LANES, FM_TERMS
from .cumulative cimport DISCOUNT_TIMES, discount_factors
from .laws cimport is_memoryless, last_landmark, simd
from .status cimport NOT_FINITE, NO_MEMORY, OK, make_room
from .tolerances cimport narrowest_share

cdef enum:
    MOST_SPLITS = 2000  # ends the refinement of a distribution whose own values are noisy

# Over a wider ratio of ages, every node could lie past the fall of a heavy tail.
cdef double WIDEST_RATIO = 4
# A piece at 0 that is this short beside the law is below rounding, however it bends.
cdef double SHORTEST_START = 1e-16
# The discounted cdf needs no digits of its own below this: it only enters a cost.
cdef double RARE = 1e-6
cdef double FIRST_RTOL = 1e-12  # for a caller that asks for none
cdef double FINEST_TABLE = 1e-15  # rounding allows no finer table
cdef double LAST_TIME = 1e290  # a table ends by then, so that sums over its pieces stay finite
# Up to the first landmark, a defect runs for one part in this of the time at least.
cdef double LEAST_WAITED = 4
# A piece at 0 is cut at one part in this, since a power of the age is rough only there.
cdef double START_CUT = 8

cdef double NODES[16]
cdef double TRANSFORM[16][16]  # [node, term]
for node in range(FM_TERMS):
    NODES[node] = (1 + cos(M_PI * (node + 0.5) / FM_TERMS)) / 2
    for term in range(FM_TERMS):
        TRANSFORM[node][term] = (
            cos(M_PI * term * (node + 0.5) / FM_TERMS) * (2.0 if term else 1.0) / FM_TERMS)


cdef void open_delays(Delays* d, const fm_law* law, double discount) noexcept nogil:
    memset(d, 0, sizeof(Delays))
    d.law, d.discount, d.rtol = law, discount, FIRST_RTOL


cdef void close_delays(Delays* d) noexcept nogil:
    free(d.pieces)


cdef void set_delay_tolerance(Delays* d, double rtol) noexcept nogil:
    """Ask for a table good enough for an integral with this tolerance."""
    rtol = max(rtol / TABLE_GAIN, FINEST_TABLE)
    if rtol != d.rtol:
        d.rtol, d.count, d.error, d.slip = rtol, 0, 0, 0


cdef int add_piece(Delays* d, double left, double right) noexcept nogil:
    if make_room(<void**>&d.pieces, d.count, &d.capacity, sizeof(fm_piece)):
        return NO_MEMORY
    d.pieces[d.count].left, d.pieces[d.count].right = left, right
    d.count += 1
    return OK


cdef inline double table_end(const Delays* d) noexcept nogil:
    cdef double end = min(last_landmark(d.law), LAST_TIME)
    return min(end, DISCOUNT_TIMES / d.discount) if d.discount > 0 else end


cdef int add_first_pieces(Delays* d) noexcept nogil:
    cdef double left = 0, right, end = table_end(d)
    cdef int landmark = 1
    while left < end:
        while d.law.landmark[landmark] <= left:
            landmark += 1
        right = min(d.law.landmark[landmark], end)
        if left > 0:
            right = min(right, WIDEST_RATIO * left)
        if add_piece(d, left, right):
            return NO_MEMORY
        left = right
    return OK


cdef double fit_mean(const double* samples, double* mean) noexcept nogil:
    """Write the series of the running mean of the sampled function, and return its error."""
    cdef double series[<int>FM_TERMS + 2]
    cdef double integral, later = 0, last = 0
    cdef int half, k
    memset(series, 0, sizeof(series))
    for half in range(2):
        simd.add_weighted_rows(TRANSFORM[half * FM_LANES], FM_TERMS, FM_TERMS,
                               samples + half * FM_LANES, series)
    # Integrate term by term from t = -1, and divide by t + 1.
    for k in range(FM_TERMS, 1, -1):
        integral = (series[k - 1] - series[k + 1]) / (2 * k)
        mean[k - 1] = 2 * (integral - last) - later
        later, last = last, mean[k - 1]
    mean[0] = series[0] - series[2] / 2 - last - later / 2
    return fabs(series[FM_TERMS - 1]) + fabs(series[FM_TERMS - 2])


cdef double fit_piece(const Delays* d, fm_piece* p, const double* sf,
                      const double* cdf) noexcept nogil:
    """Fit one piece, and return its error relative to the integrals up to its end."""
    cdef double width = p.right - p.left
    cdef double time = min(p.right, d.law.landmark[1], table_end(d) / DISCOUNT_TIMES
                           if d.discount > 0 else INFINITY) / LEAST_WAITED
    cdef double error = fit_mean(sf, p.mean[0]) * width / max(time, sf[0] * width)
    if d.discount == 0:
        memset(p.mean[1], 0, FM_TERMS * sizeof(double))
        return error
    return max(error, fit_mean(cdf, p.mean[1]) * width
               / (max(cdf[0], cdf[FM_TERMS - 1]) * width + RARE * time))


cdef int split(Delays* d, int index) noexcept nogil:
    """Append both parts of a piece, and leave it empty."""
    cdef double left = d.pieces[index].left, right = d.pieces[index].right
    cdef double middle = sqrt(left) * sqrt(right) if left > 0 else right / START_CUT
    d.pieces[index].left = INFINITY
    return add_piece(d, left, middle) or add_piece(d, middle, right)


cdef int fit_pieces(Delays* d, int first, int count, bint may_split) noexcept nogil:
    """Fit at most a block's worth of pieces, and split those that are not good enough."""
    cdef double y[FM_BLOCK]
    cdef double sf[FM_BLOCK]
    cdef double cdf[FM_BLOCK]
    cdef double factor[FM_BLOCK]
    cdef double error, width
    cdef fm_piece* p
    cdef int i, node, n = count * FM_TERMS
    for i in range(count):
        p = d.pieces + first + i
        for node in range(FM_TERMS):
            y[i * FM_TERMS + node] = p.left + NODES[node] * (p.right - p.left)
    simd.law(d.law, y, n, NULL, cdf, sf)
    discount_factors(d.discount, y, n, factor)
    for i in range(n):
        sf[i] *= factor[i]
        cdf[i] *= factor[i]
    d.nodes += n
    for i in range(count):
        p = d.pieces + first + i
        error, width = fit_piece(d, p, sf + i * FM_TERMS, cdf + i * FM_TERMS), p.right - p.left
        if not isfinite(error):
            return NOT_FINITE
        if p.right < SHORTEST_START * min(d.law.landmark[1], table_end(d)):
            d.slip += width * min(error, 1.0)
        elif (error > max(d.rtol, d.law.roundoff) and may_split
              and width > narrowest_share() * p.right):
            if split(d, first + i):
                return NO_MEMORY
        else:
            d.error += error
    return OK


cdef int by_left_end(const void* a, const void* b) noexcept nogil:
    return ((<fm_piece*>a).left > (<fm_piece*>b).left) - ((<fm_piece*>a).left < (<fm_piece*>b).left)


cdef void join_pieces(Delays* d) noexcept nogil:
    """Put the pieces in order, drop those that were split, and carry the integrals across."""
    cdef double total[2]
    cdef fm_piece* p
    cdef int i, k, term
    qsort(d.pieces, d.count, sizeof(fm_piece), by_left_end)
    while d.pieces[d.count - 1].left == INFINITY:
        d.count -= 1
    total[:] = [0, 0]
    for i in range(d.count):
        p = d.pieces + i
        for k in range(2):
            p.before[k] = total[k]
            for term in range(FM_TERMS):
                total[k] += (p.right - p.left) * p.mean[k][term]


cdef int tabulate(Delays* d) noexcept nogil:
    cdef int count, fitted = 0, status = add_first_pieces(d), most = d.count + 2 * MOST_SPLITS
    while status == OK and fitted < d.count:
        count = min(d.count - fitted, FM_BLOCK // FM_TERMS)
        status = fit_pieces(d, fitted, count, d.count < most)
        fitted += count
    if status:
        d.count = 0
    else:
        join_pieces(d)
    return status


cdef void exponential_outcomes(const Delays* d, const double* y, int n, double* failed,
                               double* running, double* waited) noexcept nogil:
    """The law's rate and the discount rate add up."""
    cdef double faster[FM_BLOCK]
    cdef double speed = 1 + d.discount * d.law.mean, share = 1 / speed, mean = d.law.mean
    cdef int i
    if n <= 0:
        return
    for i in range(n):
        faster[i] = speed * y[i]
    simd.law(d.law, faster, n, NULL, failed, running)
    for i in range(n):
        failed[i] *= share
        waited[i] = mean * failed[i]


cdef int delay_outcomes(Delays* d, const double* y, int n, double* failed, double* running,
                        double* waited) noexcept nogil:
    """Write the three outcomes for a block of times, which may be infinite."""
    cdef double factor[FM_BLOCK]
    cdef double dead[FM_BLOCK]
    cdef double within[FM_BLOCK]
    cdef double end = table_end(d), discount = d.discount
    cdef int i, status
    if is_memoryless(d.law):
        exponential_outcomes(d, y, n, failed, running, waited)
        return OK
    for i in range(n):
        within[i] = min(y[i], end)
    simd.law(d.law, y, n, NULL, failed, running)
    if discount == 0 and not (d.law.irregular or d.many_calls):
        simd.limited_mean(d.law, within, n, waited)
        return OK
    status = OK if d.count else tabulate(d)
    if status:
        return status
    simd.pieces(d.pieces, d.count, within, n, waited, dead)
    if discount > 0:
        discount_factors(discount, within, n, factor)
        for i in range(n):
            failed[i] = factor[i] * failed[i] + discount * max(dead[i], 0.0)
            running[i] *= factor[i]
    return OK
