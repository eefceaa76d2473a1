"""A free schedule's ledger, and its derivative in every inspection time and the age limit.

Each window of arrivals (a, b) is followed through its later stops, at times t, until next to no
missed defect is left. With f the discounted density and D an outcome of the delay, it adds

    W = int_a^b f(x) D(t - x) dx
    dW/da = -f(a) D(t - a)        dW/db = f(b) D(t - b)        dW/dt = int_a^b f(x) D'(t - x) dx

The last needs one more integrand, the delay's density, on the same nodes. So all derivatives
together cost little more than the ledger.
"""

from fastmaint._kernel.clib cimport exp, memcpy, memset
from fastmaint._kernel.csrc cimport FM_BLOCK, FM_FIXED, FM_LANES, FM_LARGEST, pad
from fastmaint._kernel.cumulative cimport DISCOUNT_TIMES, LONGEST_DISCOUNTED_PANEL, discount_factors
from fastmaint._kernel.delays cimport Delays, close_delays, delay_outcomes, open_delays
from fastmaint._kernel.laws cimport simd, survival, work_per_point
from fastmaint._kernel.panels cimport Terrain, add_range
from fastmaint._kernel.quadrature cimport (
    COLUMN, GAUSS, JOINT, Block, Quadrature, close_quadrature, integrate, open_quadrature,
)
from fastmaint._kernel.status cimport OK, check
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD

from .kernel cimport HybridKernel
from .ledger cimport (
    ENTRIES, SOUND, Hybrid, Ledger, Terms, add_sudden, blank_ledger, book_end, book_inspection,
    set_terms,
)

import numpy as np

LEDGER_ENTRIES = tuple(<dict>blank_ledger())

cdef enum:
    FAILING = 3  # the fourth integral: the rate of failure at the stop
    AT_ONCE = 256  # pairs; the two ends of each fill a block

cdef double LEFT_RUNNING = 1e-10  # the share of a window's defects at which it is let go
cdef double RARE = 1e-9  # failures below this share of all defects need no digits of their own
cdef double SLOPE_SLACK = 1e3  # a slope may have this many times a value's relative error


# A window and one stop that its defects reach. The first nine numbers are a row of `integrate`.
cdef struct Pair:
    double value[4]
    double error[4]
    double weight
    Py_ssize_t window, stop
    bint closing  # its failures are not met again

cdef struct Integrands:
    const Hybrid* model
    Delays delays


cdef int pair_terms(void* context, Block* block) noexcept nogil:
    cdef Integrands* c = <Integrands*>context
    cdef double* out = block.scratch
    cdef double* density = out + 4 * COLUMN
    cdef double* factor = density + COLUMN
    cdef int i, k
    simd.law(c.model.defect, block.x, block.n, density, NULL, NULL)
    simd.law(c.model.delay, block.y, block.n, out + FAILING * COLUMN, NULL, NULL)
    if c.delays.discount > 0:
        discount_factors(c.delays.discount, block.x, block.n, factor)
        for i in range(block.n):
            density[i] *= factor[i]
        discount_factors(c.delays.discount, block.y, block.n, factor)
        for i in range(block.n):
            out[FAILING * COLUMN + i] *= factor[i]
    for k in range(4):
        block.left[k], block.right[k] = density, out + k * COLUMN
    return delay_outcomes(&c.delays, block.y, block.n, out + FAILED * COLUMN, out + FOUND * COLUMN,
                          out + DEFECTIVE * COLUMN)


cdef void yardstick(void* context, double* totals) noexcept nogil:
    """A slope needs fewer digits than a value, and neither needs those of very rare failures."""
    totals[FOUND] += totals[FAILED]
    totals[FAILED] += RARE * totals[FOUND]
    totals[FAILING] = SLOPE_SLACK * (
        totals[FAILING] + totals[FAILED] / (<Integrands*>context).model.delay.mean)


cdef class ScheduleSlopes:
    """One model at one discount rate. `work` counts points put through the laws."""

    cdef HybridKernel kernel
    cdef Terms terms
    cdef Integrands integrands
    cdef Delays lives  # the defect law's discounted survival, and its integral
    cdef Quadrature q
    cdef Terrain terrain
    cdef Pair pairs[AT_ONCE]
    cdef Ledger total
    cdef Ledger* slopes  # one for each time, during `measure`
    cdef const double[::1] times
    cdef double[::1] density

    def __cinit__(self, HybridKernel kernel, *, double discount, double rtol):
        cdef const Hybrid* m = &kernel.model
        self.kernel, self.integrands.model = kernel, m
        set_terms(&self.terms, m, discount)
        open_delays(&self.integrands.delays, m.delay, discount)
        open_delays(&self.lives, m.defect, discount)
        self.integrands.delays.many_calls = self.lives.many_calls = True
        self.terrain = Terrain(ahead=m.defect, behind=m.delay, power=m.defect.power,
                               longest=FM_LARGEST)
        if discount > 0:
            self.terrain.longest = LONGEST_DISCOUNTED_PANEL / discount
        open_quadrature(&self.q, GAUSS, JOINT, 4, 6, pair_terms, &self.integrands)
        self.q.rtol, self.q.noise = rtol, m.defect.roundoff + m.delay.roundoff
        self.q.yardstick = yardstick

    def __dealloc__(self):
        close_quadrature(&self.q)
        close_delays(&self.integrands.delays)
        close_delays(&self.lives)

    @property
    def work(self):
        cdef const Hybrid* m = self.integrands.model
        return self.q.nodes * (work_per_point(m.defect) + work_per_point(m.delay))

    @property
    def prices(self):
        """The cost and the calendar time of each entry of a ledger."""
        return as_array(self.terms.cost), as_array(self.terms.time)

    cdef void book(self, double* stop, double weight, Py_ssize_t at, bint closing,
                   Ledger* ledger) noexcept nogil:
        """Book what the stop at times[at] meets, or a derivative of that."""
        cdef int k
        for k in range(ENTRIES):
            stop[k] *= weight
        add_sudden(self.integrands.model, self.terms.discount, stop)
        if at == self.times.shape[0] - 1:
            book_end(stop, ledger)
            return
        book_inspection(self.integrands.model, &self.terms, stop, ledger)
        if closing:
            ledger.failures += self.terms.carry * stop[FAILED]
            ledger.defective_time += self.terms.carry * stop[DEFECTIVE]

    cdef int book_sound_parts(self) noexcept nogil:
        """Book the parts without a defect, and fill in the density at every time."""
        cdef double x[FM_BLOCK]
        cdef double values[4][FM_BLOCK]  # of the defect law: failed, running, waited, density
        cdef double stop[ENTRIES]
        cdef double weight = 1, waited = 0, sound, discount = self.terms.discount
        cdef Py_ssize_t at = 1, count = self.times.shape[0]
        cdef int i, n, status
        while at < count:
            n = <int>min(count - at, <Py_ssize_t>FM_BLOCK)
            memcpy(x, &self.times[at], n * sizeof(double))
            status = delay_outcomes(&self.lives, x, pad(x, n), values[0], values[1], values[2])
            if status:
                return status
            simd.law(self.integrands.model.defect, x, pad(x, n), values[3], NULL, NULL)
            for i in range(n):
                sound, self.density[at] = values[1][i], values[3][i] * exp(-discount * x[i])
                memset(stop, 0, sizeof(stop))
                stop[GOOD], stop[SOUND] = values[2][i] - waited, sound
                self.book(stop, weight, at, False, &self.total)
                stop[GOOD] = sound * (1 - self.terms.keep if at < count - 1 else 1)
                stop[SOUND] = -self.density[at] - discount * sound
                self.book(stop, weight, at, False, self.slopes + at)
                weight, waited, at = weight * self.terms.keep, values[2][i], at + 1
        return OK

    cdef double failing_at_fixed_delays(self, const Pair* p) noexcept nogil:
        """Return the part of a pair's rate of failure that the delay's density leaves out."""
        cdef const Hybrid* m = self.integrands.model
        cdef double x[FM_LANES]
        cdef double density[FM_LANES]
        cdef double rate = 0
        cdef int k
        for k in range(m.delay.count):
            x[0] = self.times[p.stop] - m.delay.components[k].mean
            if (m.delay.components[k].kind == FM_FIXED
                    and self.times[p.window - 1] < x[0] <= self.times[p.window]):
                simd.law(m.defect, x, pad(x, 1), density, NULL, NULL)
                rate += m.delay.components[k].weight * density[0]
        return rate * exp(-self.terms.discount * self.times[p.stop])

    cdef int book_pairs(self, int count) noexcept nogil:
        cdef double y[FM_BLOCK]
        cdef double ends[3][FM_BLOCK]
        cdef double stop[ENTRIES]
        cdef Pair* p
        cdef Py_ssize_t at
        cdef int i, k, side, status = integrate(&self.q, <double*>self.pairs,
                                                sizeof(Pair) // sizeof(double), count)
        for i in range(2 * count):
            p = self.pairs + i // 2
            y[i] = self.times[p.stop] - self.times[p.window - 1 + i % 2]
        status = status or delay_outcomes(&self.integrands.delays, y, pad(y, 2 * count),
                                          ends[FAILED], ends[FOUND], ends[DEFECTIVE])
        if status:
            return status
        stop[GOOD] = stop[SOUND] = 0
        for i in range(count):
            p = self.pairs + i
            if self.integrands.model.delay.has_atoms:
                p.value[<int>FAILING] += self.failing_at_fixed_delays(p)
            memcpy(stop, p.value, GOOD * sizeof(double))
            self.book(stop, p.weight, p.stop, p.closing, &self.total)
            stop[FAILED], stop[DEFECTIVE] = p.value[FAILING], p.value[FOUND]
            stop[FOUND] = -p.value[FAILING] - self.terms.discount * p.value[FOUND]
            self.book(stop, p.weight, p.stop, p.closing, self.slopes + p.stop)
            for side in range(2):
                at = p.window - 1 + side
                for k in range(GOOD):
                    stop[k] = ends[k][2 * i + side]
                self.book(stop, p.weight * self.density[at] * (1 if side else -1), p.stop,
                          p.closing, self.slopes + at)
        return OK

    cdef int add_pair(self, int owner, Py_ssize_t window, Py_ssize_t stop) noexcept nogil:
        cdef double start = self.times[window - 1], width = self.times[window] - start
        if self.terms.discount * width > DISCOUNT_TIMES:
            width = DISCOUNT_TIMES / self.terms.discount
        self.pairs[owner].window, self.pairs[owner].stop = window, stop
        return add_range(&self.q, &self.terrain, owner, start, width,
                         max(self.times[stop] - self.times[window], 0.0)
                         + (self.times[window] - start - width))

    cdef int book_defects(self) noexcept nogil:
        cdef double arrived = 1, missed
        cdef Py_ssize_t window, stop, last = self.times.shape[0] - 1
        cdef bint closing
        cdef int count = 0, status = OK
        for window in range(1, last + 1):
            missed = 1
            for stop in range(window, last + 1):
                closing = missed * self.terms.carry < LEFT_RUNNING or (
                    stop > window and missed * self.terms.carry * survival(
                        self.integrands.model.delay, self.times[stop] - self.times[window])
                    < LEFT_RUNNING)
                self.pairs[count].weight, self.pairs[count].closing = arrived * missed, closing
                status, count = self.add_pair(count, window, stop), count + 1
                if status == OK and count == AT_ONCE:
                    status, count = self.book_pairs(count), 0
                if status:
                    return status
                if closing:
                    break
                missed *= self.terms.carry
            arrived *= self.terms.keep
        return self.book_pairs(count) if count else OK

    def measure(self, stops):
        """Return the ledger of these finite stops, and a row of its derivatives for each stop."""
        cdef int status
        self.times = np.append(0.0, stops)
        self.density = np.zeros(self.times.shape[0])
        slopes = np.zeros((self.times.shape[0], len(LEDGER_ENTRIES)))
        cdef double[:, ::1] rows = slopes
        self.slopes, self.total = <Ledger*>&rows[0, 0], blank_ledger()
        with nogil:
            status = self.book_sound_parts() or self.book_defects()
            self.q.count = 0
        check(status)
        return as_array(self.total), slopes[1:]


cdef as_array(Ledger ledger):
    """Return the entries in the order of LEDGER_ENTRIES."""
    return np.array(list((<dict>ledger).values()))
