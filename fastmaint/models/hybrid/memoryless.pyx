"""The windows of many policies from one table, when the delay is exponential.

Such a defect has no memory. So follow a part that is never inspected, and let G(t) be the chance
that it is defective at age t, and H(t) that it has failed by then. With e the chance that a defect
outlasts the window (a, b), that window's own defects are what is left after the earlier ones:

    FOUND = G(b) - e G(a)        FAILED = H(b) - H(a) - (1 - e) G(a)

The table has Chebyshev pieces, whose values come from the adaptive rule. It lasts for one call. Its
errors are absolute, so they show what those differences lose, and a policy that loses too much is
integrated in the usual way.
"""

from fastmaint._kernel.clib cimport (
    DBL_EPSILON, INFINITY, M_PI, cos, exp, expm1, fabs, free, memcpy, memset,
)
from fastmaint._kernel.csrc cimport FM_TERMS
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.panels cimport next_cut
from fastmaint._kernel.status cimport INEXACT, NO_MEMORY, OK, make_room
from fastmaint._kernel.windows cimport (
    DEFECTIVE, FAILED, FOUND, GOOD, integrate_windows, nodes_used, reserve_windows,
)

# The columns of the table: H, G, the chance of a sound part, and the time spent sound so far.
cdef enum:
    HAS_FAILED, HAS_DEFECT, IS_SOUND, SOUND_TIME

cdef enum:
    WINDOWS_AT_ONCE = 64  # their states lie on the stack, and stay in the cache
    NODES_PER_FIT = 2000  # on average, past which the table no longer pays

# Far below the default tolerance, since the differences may lose several digits.
cdef double TABLE_RTOL = 1e-13
# After a piece that fits, the next is wider, and at least this share of its age.
cdef double WIDTH_GROWTH = 1.4, LEAST_WIDTH = 1e-3
# A piece may add one part in this of the tolerance on what came before it.
cdef double PIECE_PARTS = 8
cdef double TAIL_MARGIN = 2  # the terms that are left out may add as much again as the last two
cdef double TERM_ROUNDINGS = 8  # of each coefficient, in its making and in Horner's rule
# Lebesgue's constant of these nodes, rounded up: how much a fit magnifies their errors.
cdef double LEBESGUE = 3

cdef double NODES[FM_TERMS]  # from 0 to 1
cdef double TRANSFORM[FM_TERMS][FM_TERMS]  # [node, term]
cdef double POWERS[FM_TERMS][FM_TERMS]  # [term, power]: coefficients of the Chebyshev polynomials


cdef void make_matrices():
    cdef int node, term, power, last = FM_TERMS - 1
    for node in range(FM_TERMS):
        NODES[node] = (1 - cos(M_PI * node / last)) / 2
        for term in range(FM_TERMS):
            TRANSFORM[node][term] = (
                cos(M_PI * (term * (last - node) % (2 * last)) / last) / last
                * (2.0 if 0 < node < last else 1.0) * (1.0 if 0 < term < last else 0.5))
    POWERS[0][0] = POWERS[1][1] = 1
    for term in range(2, FM_TERMS):
        for power in range(term + 1):
            POWERS[term][power] = ((2 * POWERS[term - 1][power - 1] if power else 0)
                                   - POWERS[term - 2][power])


make_matrices()


cdef struct State:
    double value[4]
    double error[4]


cdef inline void carry_on(const Course* c, double width, const double* before, const double* window,
                          double* after) noexcept nogil:
    """Add a window's values, or its errors, to those at its start."""
    cdef double exponent = -c.rate * width
    after[HAS_FAILED] = (before[HAS_FAILED] + window[FAILED]
                         - expm1(exponent) * c.failing * before[HAS_DEFECT])
    after[HAS_DEFECT] = window[FOUND] + exp(exponent) * before[HAS_DEFECT]
    after[SOUND_TIME] = before[SOUND_TIME] + window[GOOD]


cdef int advance(const Course* c, Process* p, const double* ages, int steps,
                 State* states) noexcept nogil:
    """From the state at the first age, find those at so many more."""
    cdef Window* w
    cdef int i, status = reserve_windows(p, steps)
    if status:
        return status
    for i in range(steps):
        w = p.windows + i
        w.start, w.width, w.lead, w.weight = ages[i], ages[i + 1] - ages[i], 0, 1
    p.known[FAILED] = states.value[HAS_FAILED] / PIECE_PARTS
    p.known[FOUND] = states.value[HAS_DEFECT] / PIECE_PARTS
    p.known[DEFECTIVE], p.known[GOOD] = 0, states.value[SOUND_TIME] / PIECE_PARTS
    status = integrate_windows(p, steps, TABLE_RTOL)
    if status:
        return status
    for i in range(steps):
        w = p.windows + i
        carry_on(c, w.width, states[i].value, w.value, states[i + 1].value)
        carry_on(c, w.width, states[i].error, w.error, states[i + 1].error)
        states[i + 1].value[IS_SOUND] = w.sf_end
        states[i + 1].error[IS_SOUND] = p.q.noise * w.sf_end
    return OK


cdef bint fit(const State* states, double noise, fm_quartet* piece) noexcept nogil:
    """Fit a piece to the states at its nodes, and tell whether it is close enough."""
    cdef double series[FM_TERMS][4]
    cdef double miss, size, rounding
    cdef int node, term, power, k
    cdef bint close = True
    memset(series, 0, sizeof(series))
    memset(piece.series, 0, sizeof(piece.series))
    for node in range(1, FM_TERMS):
        for term in range(FM_TERMS):
            for k in range(4):
                series[term][k] += (TRANSFORM[node][term]
                                    * (states[node].value[k] - states[0].value[k]))
    for term in range(FM_TERMS - 1, -1, -1):
        for power in range(term + 1):
            for k in range(4):
                piece.series[power][k] += POWERS[term][power] * series[term][k]
    for k in range(4):
        piece.series[0][k] += states[0].value[k]
        miss = TAIL_MARGIN * (fabs(series[FM_TERMS - 1][k]) + fabs(series[FM_TERMS - 2][k]))
        size = 1 if k == IS_SOUND else states[FM_TERMS // 2].value[k]
        if k == HAS_DEFECT:
            size += states[FM_TERMS // 2].value[HAS_FAILED]
        close = close and miss <= max(TABLE_RTOL, noise) * size
        rounding, piece.error[k] = 0, 0
        for node in range(FM_TERMS):
            rounding += TERM_ROUNDINGS * DBL_EPSILON * fabs(piece.series[node][k])
            piece.error[k] = max(piece.error[k], LEBESGUE * states[node].error[k])
        piece.error[k] += miss + rounding
    return close


cdef int add_piece(Course* c, const fm_quartet* piece) noexcept nogil:
    if make_room(<void**>&c.pieces, c.count, &c.capacity, sizeof(fm_quartet)):
        return NO_MEMORY
    c.pieces[c.count] = piece[0]
    c.count += 1
    return OK


cdef int trace_course(Course* c, Process* p, double first, double last,
                      int most_fits) noexcept nogil:
    """Tabulate from the first age towards the last, until so many pieces have been tried."""
    cdef State states[FM_TERMS]
    cdef double ages[FM_TERMS]
    cdef fm_quartet piece
    cdef double width = first / 2
    cdef long long most_nodes = nodes_used(p) + NODES_PER_FIT * most_fits
    cdef int node, status
    memset(c, 0, sizeof(Course))
    memset(states, 0, sizeof(State))
    c.mean_delay, c.rate = p.delay.mean, 1 / p.delay.mean + p.discount
    c.failing = 1 / (1 + p.discount * p.delay.mean)
    ages[0], ages[1] = 0, first
    status = advance(c, p, ages, 1, states)
    states[0], piece.left = states[1], first
    while status == OK and piece.left < last and most_fits > 0 and nodes_used(p) < most_nodes:
        piece.right = min(piece.left + width, next_cut(p.defect, piece.left, piece.left + width))
        width, most_fits = piece.right - piece.left, most_fits - 1
        piece.stretch = 2 / width
        for node in range(FM_TERMS):
            ages[node] = piece.left + width * NODES[node]
        status = advance(c, p, ages, FM_TERMS - 1, states)
        if status == OK and fit(states, p.q.noise, &piece):
            status = add_piece(c, &piece)
            states[0], piece.left = states[FM_TERMS - 1], piece.right
            width = max(WIDTH_GROWTH * width, LEAST_WIDTH * piece.left)
        else:
            width /= 2
    ages[0], ages[1] = piece.left, INFINITY
    status = status or advance(c, p, ages, 1, states)
    c.at_infinity, c.infinity_error = states[1].value, states[1].error
    return status


cdef void close_course(Course* c) noexcept nogil:
    free(c.pieces)


cdef inline void subtract(const Course* c, const double* start, const double* end, double sign,
                          double gone, double* window) noexcept nogil:
    """Write a window from the values at its ends (sign -1), or its errors from theirs (sign 1)."""
    cdef double earlier = start[HAS_DEFECT]
    cdef double not_its_own = start[HAS_FAILED] + gone * c.failing * earlier
    window[FAILED] = max(end[HAS_FAILED] + sign * not_its_own, 0.0)
    window[FOUND] = max(end[HAS_DEFECT] + sign * (1 - gone) * earlier, 0.0)
    window[DEFECTIVE] = c.mean_delay * window[FAILED]
    window[GOOD] = max(end[SOUND_TIME] + sign * start[SOUND_TIME], 0.0)


cdef inline void wait(const Course* c, double gone, double* window) noexcept nogil:
    """Follow a window's defects through a lead, in which this share of them goes."""
    window[FAILED] += gone * c.failing * window[FOUND]
    window[FOUND] *= 1 - gone
    window[DEFECTIVE] = c.mean_delay * window[FAILED]


cdef int look_up_some(const Course* c, Window* windows, int count) noexcept nogil:
    cdef double ages[2 * WINDOWS_AT_ONCE]
    cdef State states[2 * WINDOWS_AT_ONCE]
    cdef int starts[WINDOWS_AT_ONCE]  # in those two; each window's end follows its start
    cdef double first = c.pieces[0].left, last = c.pieces[c.count - 1].right
    cdef const State* start
    cdef Window* w
    cdef double width = 0, gone = 0, gone_later
    cdef int i, n = 0
    if count <= 0:
        return OK
    for i in range(count):
        w = windows + i
        if n == 0 or not fabs(ages[n - 1] - w.start) <= 2 * DBL_EPSILON * w.start:
            ages[n] = w.start
            n += 1
        starts[i], ages[n] = n - 1, w.start + w.width
        n += 1
    simd.quartets(c.pieces, c.count, ages, n, <double*>states)
    for i in range(n):
        if ages[i] == 0:
            memset(states + i, 0, sizeof(State))
            states[i].value[IS_SOUND] = 1
        elif ages[i] == INFINITY:
            memcpy(states[i].value, c.at_infinity, sizeof(c.at_infinity))
            memcpy(states[i].error, c.infinity_error, sizeof(c.infinity_error))
        elif not first <= ages[i] <= last:
            return INEXACT
    for i in range(count):
        w, start = windows + i, states + starts[i]
        if w.width != width:
            width, gone = w.width, -expm1(-c.rate * w.width)
        subtract(c, start.value, start[1].value, -1, gone, w.value)
        subtract(c, start.error, start[1].error, 1, gone, w.error)
        w.sf_start, w.sf_end = start.value[IS_SOUND], max(start[1].value[IS_SOUND], 0.0)
        # A sound part is booked wherever a found one is.
        w.error[FOUND] += start[1].error[IS_SOUND]
        if w.lead > 0:
            gone_later = -expm1(-c.rate * w.lead)
            wait(c, gone_later, w.value)
            wait(c, gone_later, w.error)
    return OK


cdef int look_up_windows(const Course* c, Window* windows, int count) noexcept nogil:
    """Do what integrate_windows does. INEXACT means that the table does not reach so far."""
    cdef int first = 0, status = OK if c.count else INEXACT
    while status == OK and first < count:
        status = look_up_some(c, windows + first, min(count - first, <int>WINDOWS_AT_ONCE))
        first += WINDOWS_AT_ONCE
    return status
