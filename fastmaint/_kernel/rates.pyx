"""Failure rates under minimal repair, and their integrals over a block of ages.

A law's cumulative hazard has a closed form. A cyclic rate is integrated in panels shorter than half
a cycle. Under a linear trend each cycle is a fixed multiple of the last, so one cycle and a
geometric series serve any age.
"""

from .clib cimport INFINITY, exp, expm1, fabs, floor, memcpy, memset, sqrt
from .csrc cimport FM_ALMOST_INFINITE, FM_BLOCK, FM_LANES, pad
from .cumulative cimport cumulate, open_cumulative
from .laws cimport Law, simd
from .quadrature cimport COLUMN, GAUSS, Block, close_quadrature, ones, zeros
from .status cimport OK, TOO_LARGE, check

import numpy as np

from fastmaint import limits

PLAIN_RTOL = 1e-12  # of a cumulative hazard that is asked for by itself, and so has no rtol

cdef double MOST_CYCLES = limits.INTENSITY_CYCLES
cdef double EPSILON = 2.3e-16  # one rounding, rounded up
cdef double BASE_ROUNDINGS = 32  # of exp, sine and the sum over a panel together
cdef double DENSITY_RTOL = 1e-10  # the inspection density only gives a search its start
# The fewest to a cycle. A larger amplitude has narrower peaks, and gets more.
cdef double FEWEST_PANELS = 2
# Of the phase, for each cycle that it has gone through and once more.
cdef double PHASE_ROUNDINGS = 4
# With more, a linear trend is quicker as a geometric series of its first cycle.
cdef double FEW_CYCLES = 4
# Stands for an infinite hazard, so that the sums of its root stay finite.
cdef double LARGEST_HAZARD = 1e200
# The root halves the hazard's order at 0, so the law's power is doubled: up to twice this.
cdef int HIGHEST_ROOT_POWER = 6


cdef inline void cyclic_rate(const Rate* r, const double* x, int n, double* out) noexcept nogil:
    simd.cyclic(r.coefficients, r.terms, r.amplitude, r.frequency, r.turns, x, n, out)


cdef inline int one_output(Block* block) noexcept nogil:
    cdef int k
    for k in range(4):
        block.left[k], block.right[k] = zeros, ones
    block.left[0] = block.scratch
    return OK


cdef int cyclic_terms(void* context, Block* block) noexcept nogil:
    cyclic_rate(<Rate*>context, block.x, block.n, block.scratch)
    return one_output(block)


cdef void open_meter(Meter* m, const Rate* rate, int rule, double rtol) noexcept nogil:
    m.rate, m.first_cycle = rate, 0
    open_cumulative(&m.sums, rate.law, 0, rule, rtol, cyclic_terms, <void*>rate)
    m.sums.end = rate.end
    if rate.amplitude != 0:
        m.sums.terrain.longest = 1 / (rate.frequency * (FEWEST_PANELS + sqrt(fabs(rate.amplitude))))


cdef int integrate_cycles(Meter* m, const double* x, int n, double* total) noexcept nogil:
    cdef const Rate* r = m.rate
    cdef double last = 0, size = 0, cycles
    cdef int i
    for i in range(n):
        last = max(last, min(x[i], r.end))
    cycles = last * r.frequency if r.amplitude != 0 else 0
    if cycles > MOST_CYCLES:
        return TOO_LARGE
    for i in range(r.terms - 1, -1, -1):
        size = size * last + fabs(r.coefficients[i])
    # Rounding in the exponent: from its polynomial, and from the phase after many cycles.
    m.sums.q.noise = EPSILON * (
        BASE_ROUNDINGS + size + fabs(r.amplitude) * (PHASE_ROUNDINGS * (1 + cycles)))
    m.sums.worst = max(
        m.sums.worst, EPSILON * (BASE_ROUNDINGS + size + fabs(r.amplitude) + sqrt(cycles)))
    return cumulate(&m.sums, x, n, total, NULL)


cdef int sum_equal_cycles(Meter* m, const double* x, int n, double* total) noexcept nogil:
    """Under a linear trend each cycle is a fixed multiple of the last: a geometric series."""
    cdef const Rate* r = m.rate
    cdef double whole[FM_BLOCK]
    cdef double rest[FM_BLOCK]
    cdef double period = 1 / r.frequency
    cdef double growth = r.coefficients[1] * period if r.terms > 1 else 0, age
    cdef int i, status = OK
    rest[0] = period
    if m.first_cycle == 0:
        status = integrate_cycles(m, rest, 1, &m.first_cycle)
    for i in range(n):
        age = min(max(x[i], 0.0), r.end)
        whole[i] = floor(age * r.frequency)
        rest[i] = min(max(age - whole[i] * period, 0.0), period)
    status = status or integrate_cycles(m, rest, n, total)
    if status:
        return status
    for i in range(n):
        total[i] = total[i] * exp(growth * whole[i]) + m.first_cycle * (
            expm1(growth * whole[i]) / expm1(growth) if growth != 0 else whole[i])
        if growth > 0:
            m.sums.worst = max(m.sums.worst, 2 * EPSILON * fabs(growth * whole[i]))
    return status


cdef int read_meter(Meter* m, const double* x, int n, double* rate, double* total) noexcept nogil:
    """Write the rate and its integral at a padded block of ages."""
    cdef const Rate* r = m.rate
    cdef int i, status
    if r.terms == 0:
        simd.hazard(r.law, x, n, rate, total)
        m.sums.worst = r.law.roundoff
        return OK
    cyclic_rate(r, x, n, rate)
    if r.terms <= 2 and r.amplitude != 0 and r.end * r.frequency > FEW_CYCLES:
        status = sum_equal_cycles(m, x, n, total)
    else:
        status = integrate_cycles(m, x, n, total)
    for i in range(n):
        if r.overflows and x[i] > r.end:
            total[i] = INFINITY
    return status


cdef int root_hazard_terms(void* context, Block* block) noexcept nogil:
    cdef int i
    simd.hazard(<fm_law*>context, block.x, block.n, block.scratch, block.scratch + COLUMN)
    for i in range(block.n):
        block.scratch[i] = sqrt(min(block.scratch[i], LARGEST_HAZARD))
    return one_output(block)


def root_hazard_integrals(Law law, const double[::1] ages):
    """Return the integral of the square root of the hazard up to each age."""
    cdef Cumulative sums
    cdef Py_ssize_t first = 0, count = ages.shape[0]
    cdef int status = OK
    result = np.empty(count)
    cdef double[::1] out = result
    with nogil:
        open_cumulative(&sums, law.law, 0, GAUSS, DENSITY_RTOL, root_hazard_terms, law.law)
        sums.terrain.power = 2 * min(law.law.power, HIGHEST_ROOT_POWER)
        while first < count and status == OK:
            status = cumulate(&sums, &ages[first], min(count - first, <Py_ssize_t>FM_BLOCK),
                              &out[first], NULL)
            first += FM_BLOCK
        close_quadrature(&sums.q)
    check(status)
    return result


cdef class RateKernel:
    """A failure rate, ready to integrate."""

    @staticmethod
    def of_law(Law law):
        cdef RateKernel self = RateKernel()
        self.owned, self.rate.law, self.rate.end = law, law.law, FM_ALMOST_INFINITE
        return self

    @staticmethod
    def cyclic(*, const double[::1] coefficients, double amplitude, double frequency, double turns,
               double[::1] landmarks, double end, bint overflows):
        """Every integral is cut at the landmarks, which start at 0."""
        cdef RateKernel self = RateKernel()
        cdef double[::1] reach = np.zeros(landmarks.shape[0])
        self.owned = coefficients, landmarks, reach
        memset(&self.terrain, 0, sizeof(fm_law))
        self.terrain.power, self.terrain.landmarks = 1, landmarks.shape[0]
        self.terrain.landmark, self.terrain.reach = &landmarks[0], &reach[0]
        self.rate = Rate(law=&self.terrain, coefficients=&coefficients[0],
                         terms=coefficients.shape[0], amplitude=amplitude, frequency=frequency,
                         turns=turns, end=end, overflows=overflows)
        return self

    def values(self, const double[::1] ages, double rtol=PLAIN_RTOL, int rule=GAUSS):
        """Return the rows rate and integral, and the largest relative error of the integrals."""
        cdef Meter meter
        cdef double x[FM_BLOCK]
        cdef Py_ssize_t first = 0, count = ages.shape[0]
        cdef int n, status = OK
        result = np.empty((2, count + FM_LANES))
        cdef double[:, ::1] out = result
        with nogil:
            open_meter(&meter, &self.rate, rule, rtol)
            while first < count and status == OK:
                n = min(count - first, <Py_ssize_t>FM_BLOCK)
                memcpy(x, &ages[first], n * sizeof(double))
                status = read_meter(&meter, x, pad(x, n), &out[0, first], &out[1, first])
                first += n
            close_quadrature(&meter.sums.q)
        check(status)
        return result[:, :count], meter.sums.worst
