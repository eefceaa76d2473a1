"""The time that a protective device spends failed and unseen.

One unit that fails at t within a window between two tests is down until that window's end, so its
downtime is a sum of integrals of f(t) (end - t). Where the law changes little from one window to
the next, Gregory's formula gives a whole stretch of them from the differences of the survival
function at its two ends. A stretch that it does not suit is halved, and short ones are integrated.
So the work hardly depends on the number of tests, and a short downtime keeps its digits.

A voting group has a constant rate, and needs one integral of the chance that too few units work.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, expm1, fabs, floor, log, sqrt
from fastmaint._kernel.csrc cimport FM_ALMOST_ZERO, FM_BLOCK, FM_LANES, fm_law, pad
from fastmaint._kernel.cumulative cimport Cumulative, open_survival, time_alive
from fastmaint._kernel.lattice cimport GREGORY
from fastmaint._kernel.laws cimport Law, last_landmark, simd
from fastmaint._kernel.panels cimport Terrain, add_range
from fastmaint._kernel.quadrature cimport (
    JOINT, Block, Quadrature, close_quadrature, integrate, ones, open_quadrature, zeros,
)
from fastmaint._kernel.status cimport OK, check
from fastmaint._kernel.tolerances cimport finest_rtol

import numpy as np

cdef enum:
    END_POINTS = 8  # at each end of a stretch: one vector, for differences up to the seventh
    SHORTEST_STRETCH = 16  # windows; fewer are as quick to integrate

cdef double STRETCHES = 200  # that share the tolerance: few sums have half as many
cdef double NOISE_GAIN = 8  # of the last differences, over the rounding of the law
cdef double NEGLIGIBLE_MISSES = 1e-18  # the chance of so many misses in a row
# A stretch over a wider ratio of ages, as in a heavy tail, is halved in log age.
cdef double WIDEST_RATIO = 4
# Each integral is so much finer than the result, which adds up the errors of several.
cdef double INTEGRAL_GAIN = 8


cdef struct Unit:
    const fm_law* law
    Quadrature q
    Terrain terrain
    double interval
    double downtime, error
    double allowed  # the error of one stretch, as a chance


cdef int late_failures(void* context, Block* block) noexcept nogil:
    simd.law((<Unit*>context).law, block.x, block.n, block.scratch, NULL, NULL)
    for i in range(4):
        block.left[i], block.right[i] = zeros, ones
    block.left[0], block.right[0] = block.scratch, block.y
    return OK


cdef void with_earlier_windows(void* context, double* totals) noexcept nogil:
    totals[0] += (<Unit*>context).downtime


cdef int add_stretch(Unit* u, double first, double last) noexcept nogil:
    """Add the downtime of the windows from test `first` to test `last`, or queue their panels."""
    cdef double ages[2 * END_POINTS]
    cdef double cdf[2 * END_POINTS]
    cdef double sf[2 * END_POINTS]
    cdef double* early
    cdef double* late
    cdef double total, term = 0, before = 0, middle
    cdef int i, order, status = OK
    if last <= first:
        return OK
    for i in range(END_POINTS):
        ages[i] = (first + i) * u.interval
        ages[END_POINTS + i] = max(last - i, 0.0) * u.interval
    simd.law(u.law, ages, 2 * END_POINTS, NULL, cdf, sf)
    if cdf[END_POINTS] < 0.5:  # the smaller of the two has the digits
        for i in range(2 * END_POINTS):
            sf[i] = -cdf[i]
    early, late = sf, sf + END_POINTS
    total = GREGORY[0] * (early[0] - late[0])
    term = total
    if total > u.allowed and last - first < SHORTEST_STRETCH:
        for i in range(<int>(last - first)):
            status = status or add_range(&u.q, &u.terrain, 0, (first + i) * u.interval,
                                         u.interval, 0)
        return status
    if total > u.allowed:
        for order in range(1, END_POINTS):
            for i in range(END_POINTS - order):  # differences that look into the stretch
                early[i], late[i] = early[i] - early[i + 1], late[i] - late[i + 1]
            before, term = term, fabs(GREGORY[order]) * (early[0] + late[0])
            total += term
        term = fabs(before) + fabs(term)
    middle = floor((first + last) / 2)
    if last > WIDEST_RATIO * (first + SHORTEST_STRETCH):
        middle = floor(sqrt(first + SHORTEST_STRETCH) * sqrt(last))
    if term > u.allowed and first < middle < last:
        return add_stretch(u, first, middle) or add_stretch(u, middle, last)
    u.downtime += u.interval * total
    u.error += u.interval * fabs(term)
    return OK


cdef int add_windows(Unit* u, double first, double last) noexcept nogil:
    """Add all windows between two tests. One with a landmark may be rough, and stands alone."""
    cdef double row[9]
    cdef double marked
    cdef int i, status = OK
    for i in range(u.law.landmarks):
        marked = floor(u.law.landmark[i] / u.interval)
        if first <= marked < last:
            status = status or add_stretch(u, first, marked) or add_stretch(u, marked, marked + 1)
            first = marked + 1
    row[8] = 1
    status = status or add_stretch(u, first, last)
    if status or not u.q.count:
        return status
    status = integrate(&u.q, row, 0, 1)
    u.downtime += row[0]
    u.error += row[4]
    return status


cdef double failed_by(const fm_law* law, double age) noexcept nogil:
    cdef double ages[FM_LANES]
    cdef double cdf[FM_LANES]
    if age == INFINITY:
        return 1
    ages[0] = age
    simd.law(law, ages, pad(ages, 1), NULL, cdf, NULL)
    return cdf[0]


cdef double missed_windows(const fm_law* law, double interval, double periods,
                           double miss) noexcept nogil:
    """Return the windows that missed failures add: the sum of miss^i F((periods - i) interval)."""
    cdef double ages[FM_BLOCK]
    cdef double cdf[FM_BLOCK]
    cdef double total = 0, weight = miss, test = periods - 1
    cdef int i, n
    if periods == INFINITY:
        return miss / (1 - miss)
    while test > 0 and weight > NEGLIGIBLE_MISSES * miss:
        n = <int>min(test, <double>FM_BLOCK)
        for i in range(n):
            ages[i] = (test - i) * interval
        simd.law(law, ages, pad(ages, n), NULL, cdf, NULL)
        for i in range(n):
            total, weight = total + weight * cdf[i], weight * miss
        test -= n
    return total


def unit_times(Law law, const double[::1] intervals, const double[::1] periods, *, double miss,
               double rtol, int rule):
    """Return the rows uptime and downtime of one unit's cycle, and a relative error of both.

    Policies in a row with one interval and rising periods share their windows.
    """
    cdef Unit u
    cdef Cumulative alive
    cdef double ages[FM_LANES]
    cdef double uptimes[FM_LANES]
    cdef double done = 0, last
    cdef Py_ssize_t i
    cdef int status = OK
    result = np.empty((3, intervals.shape[0]))
    cdef double[:, ::1] out = result
    with nogil:
        u.law, u.interval = law.law, 0
        u.terrain = Terrain(ahead=u.law, behind=NULL, power=u.law.power, longest=INFINITY)
        open_survival(&alive, u.law, 0, rule, rtol / INTEGRAL_GAIN)
        open_quadrature(&u.q, rule, JOINT, 4, 1, late_failures, &u)
        u.q.rtol, u.q.noise = max(rtol / INTEGRAL_GAIN, finest_rtol()), u.law.roundoff
        u.q.yardstick = with_earlier_windows
        for i in range(intervals.shape[0]):
            last = min(periods[i], floor(last_landmark(u.law) / intervals[i]) + 1)
            if intervals[i] != u.interval or last < done:
                u.interval, u.downtime, u.error, done = intervals[i], 0, 0, 0
            ages[0] = periods[i] * u.interval
            u.allowed = max(rtol / STRETCHES, NOISE_GAIN * u.law.roundoff)
            u.allowed *= failed_by(u.law, ages[0])
            status = add_windows(&u, done, last) or time_alive(&alive, ages, pad(ages, 1), uptimes)
            if status:
                break
            done, out[0, i], out[1, i] = last, uptimes[0], u.downtime
            if miss:
                out[1, i] += u.interval * missed_windows(u.law, u.interval, periods[i], miss)
            out[2, i] = u.error / max(out[1, i], FM_ALMOST_ZERO) + alive.worst + u.law.roundoff
        close_quadrature(&u.q)
        close_quadrature(&alive.q)
    check(status)
    return result


cdef struct Group:
    int units, needed
    double own_rate, common_rate, discount_rate
    const double* starts  # the chance of each number of failed units just after a test
    const double* log_factorial


cdef double exactly(const Group* g, int working, int units, double log_works,
                    double log_fails) noexcept nogil:
    """Return the binomial chance that just so many of these units work."""
    return exp(g.log_factorial[units] - g.log_factorial[working] - g.log_factorial[units - working]
               + working * log_works + (units - working) * log_fails)


cdef double down_at(const Group* g, double time) noexcept nogil:
    cdef double log_works = -g.own_rate * time
    cdef double log_fails = log(max(-expm1(log_works), FM_ALMOST_ZERO))
    cdef double too_few = 0, total = 0
    cdef int i, left
    for i in range(g.needed):
        too_few += exactly(g, i, g.units, log_works, log_fails)
    for i in range(g.units + 1):
        total += g.starts[i] * too_few
        left = g.units - i - 1
        if left >= g.needed - 1:  # one unit fewer matters if it would just have made the number
            too_few += exp(log_works) * exactly(g, g.needed - 1, left, log_works, log_fails)
    return -expm1(-g.common_rate * time) + exp(-g.common_rate * time) * total


cdef int chances_down(void* context, Block* block) noexcept nogil:
    cdef const Group* g = <Group*>context
    cdef int i
    for i in range(block.n):
        block.scratch[i] = down_at(g, block.x[i])
        if g.discount_rate:
            block.scratch[i] *= exp(-g.discount_rate * block.x[i])
    for i in range(4):
        block.left[i], block.right[i] = zeros, ones
    block.left[0] = block.scratch
    return OK


def group_times(Law law, const double[::1] intervals, const double[:, ::1] starts, *, int needed,
                double common_cause, double discount_rate, double rtol, int rule):
    """Return as rows the discounted time down, its relative error, and the chance down at the end.

    Each interval has a row of `starts`, with the chance of 0, 1, ... failed units as it begins.
    """
    cdef double[::1] logs = np.log(np.arange(starts.shape[1]).clip(1)).cumsum()
    cdef Group g = Group(units=starts.shape[1] - 1, needed=needed, starts=NULL,
                         log_factorial=&logs[0], discount_rate=discount_rate,
                         own_rate=(1 - common_cause) / law.law.mean,
                         common_rate=common_cause / law.law.mean)
    cdef Terrain terrain = Terrain(ahead=law.law, behind=NULL, power=1, longest=INFINITY)
    cdef Quadrature q
    cdef double row[9]
    cdef Py_ssize_t i
    cdef int status = OK
    result = np.empty((3, intervals.shape[0]))
    cdef double[:, ::1] out = result
    with nogil:
        open_quadrature(&q, rule, JOINT, 4, 1, chances_down, &g)
        q.rtol = max(rtol / INTEGRAL_GAIN, finest_rtol())
        q.noise, row[8] = g.units * finest_rtol(), 1
        for i in range(intervals.shape[0]):
            g.starts = &starts[i, 0]
            status = add_range(&q, &terrain, 0, 0, intervals[i], 0) or integrate(&q, row, 0, 1)
            if status:
                break
            out[0, i] = row[0]
            out[1, i] = row[4] / max(row[0], FM_ALMOST_ZERO) + q.noise
            out[2, i] = down_at(&g, intervals[i])
        close_quadrature(&q)
    check(status)
    return result
