"""Whole grids of hybrid policies whose times are multiples of one step.

The ages are cut into cells of that step. What the defects of one cell bring to a later stop is an
integral of the defect's density in that cell against the delay's outcomes in another. So both laws
are taken once, at the Gauss nodes of each cell, and a pair of cells is a dot product. Summed from
the last cell down, the pairs give every window, and a policy is a sum of a few windows.

A cell is rough if it is near a breakpoint of its law, or if its last Legendre coefficients are too
large for the tolerance. Pairs with a rough cell go to the adaptive rules. The error of the others
is estimated from those coefficients.
"""

from fastmaint._kernel.clib cimport INFINITY, NAN, fabs, memset
from fastmaint._kernel.csrc cimport FM_BLOCK, FM_MEASURE_COUNT, fm_law
from fastmaint._kernel.cumulative cimport discount_factors
from fastmaint._kernel.delays cimport delay_outcomes, set_delay_tolerance
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.panels cimport next_cut
from fastmaint._kernel.prices cimport ROWS_AT_ONCE, AmountRows, Amounts, TotalRows, price_rows
from fastmaint._kernel.status cimport OK, check, poll
from fastmaint._kernel.windows cimport (
    DEFECTIVE, FAILED, FOUND, GOOD, Process, Window, close_process, integrate_windows, open_process,
    reserve_windows,
)

from .kernel cimport HybridKernel
from .ledger cimport (
    DEFECTIVE_TIME, ENTRIES, EVENTS, FAILURE, INSPECTION, PREVENTIVE, SOUND, Account, Hybrid, Terms,
    add_sudden, at_inspection, book_inspection, set_terms, write_amounts,
)

import numpy as np
from numpy.polynomial import legendre

from fastmaint._kernel.prices import MEASURES

cdef enum:
    NODES = 8  # in a cell, which fill a vector
    OUTCOMES = 3  # of a defect: FAILED, FOUND and DEFECTIVE
    WINDOWS_AT_ONCE = 128  # enough to fill the blocks, and few enough to share one tolerance
    CELLS_BETWEEN_POLLS = 256

# Of the tolerance. A policy adds up the errors of several totals, each from many windows.
cdef double SMOOTH_SHARE = 1.0 / 64, ADAPTIVE_SHARE = 1.0 / 64
# A cell's error is its last coefficients squared, if they fall as they have. From a breakpoint
# one cell away they may fall by only this factor.
cdef double SLOWEST_FALL = 1e-6
# Of the tolerance: a cell of the far tail with fewer defects is left to the error, however rough.
cdef double NEGLIGIBLE_SHARE = 1e-12

cdef int WORST_ERROR = MEASURES.index("worst_error")

cdef double[NODES] PLACES, WEIGHTS
cdef double[2][NODES] LAST_TERMS  # weights that give the last two Legendre coefficients
nodes, weights = legendre.leggauss(NODES)
PLACES, WEIGHTS = (nodes + 1) / 2, weights / 2
LAST_TERMS = [
    (k + 0.5) * weights * legendre.Legendre.basis(k)(nodes) for k in (NODES - 2, NODES - 1)
]


cdef inline double mean_of(const double* values) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(NODES):
        total += WEIGHTS[j] * values[j]
    return total


cdef inline double rule_error(const double* values, double size) noexcept nogil:
    """Estimate the Gauss rule's error with this function as a factor, relative to a size."""
    cdef double first = 0, second = 0, tail
    cdef int j
    for j in range(NODES):
        first += LAST_TERMS[0][j] * values[j]
        second += LAST_TERMS[1][j] * values[j]
    tail = (fabs(first) + fabs(second)) / size if first != 0 or second != 0 else 0
    return tail * max(tail, SLOWEST_FALL)


cdef inline bint is_clear(const fm_law* law, Py_ssize_t cell, double step) noexcept nogil:
    """Tell whether this cell and the one before it lie past 0, and have no breakpoint or peak."""
    return cell > 0 and next_cut(law, (cell - 1) * step, (cell + 1) * step) == INFINITY


cdef class Lattice:
    """The windows from each date to each stop, at one discount rate.

    `stops` and `dates` count in steps. The dates rise from 0, and are the last of the stops. If
    more than `most_pairs` would need the adaptive rules, nothing is built.
    """

    cdef HybridKernel kernel
    cdef Process process
    cdef readonly bint is_built
    cdef double step, rtol, noise, lost, good_error
    cdef Py_ssize_t cells
    cdef const Py_ssize_t[::1] stops, dates
    cdef double[:, ::1] density  # [cell, node], with its weight; 0 in a rough cell
    cdef double[:, :, ::1] outcomes  # [outcome, node, lag]; 0 at a rough lag
    cdef unsigned char[::1] is_rough_cell, is_rough_lag
    cdef double[::1] good, sound  # up to each multiple of the step, and at it
    cdef double[:, :, ::1] windows  # [date, outcome, stop], of all defects between the two
    cdef double[:, ::1] errors  # [outcome, stop], absolute, from the adaptive pairs

    def __cinit__(self, HybridKernel kernel, *, double step, stops, dates, double discount,
                  double rtol, int rule, double noise, double most_pairs):
        self.kernel, self.step, self.rtol, self.noise = kernel, step, rtol, noise
        self.stops, self.dates, self.cells = stops, dates, stops.max()
        open_process(&self.process, kernel.model.defect, kernel.model.delay, discount, rule, True)
        set_delay_tolerance(&self.process.delays, ADAPTIVE_SHARE * rtol)
        self.density = np.empty((self.cells, NODES))
        self.outcomes = np.empty((OUTCOMES, NODES, self.cells))
        self.is_rough_cell, self.is_rough_lag = np.empty((2, self.cells), np.uint8)
        self.good, self.sound = np.zeros((2, self.cells + 1))
        with nogil:
            self.sample_defect()
            status = self.sample_delay()
        check(status)
        pairs = self.rough_pairs(most_pairs)
        if pairs is not None:
            self.sum_windows(pairs)
            self.is_built = True

    def __dealloc__(self):
        close_process(&self.process)

    cdef int lay_nodes(self, Py_ssize_t first, double* x) noexcept nogil:
        """Write the nodes of a block of cells from this one on, and return how many cells."""
        cdef int i, j, count = min(self.cells - first, <Py_ssize_t>(FM_BLOCK // NODES))
        for i in range(count):
            for j in range(NODES):
                x[i * NODES + j] = self.step * (first + i + PLACES[j])
        return count

    cdef void sample_defect(self) noexcept nogil:
        """Fill in the density, what is sound at each cell's end, and the good time within it."""
        cdef const fm_law* law = self.process.defect
        cdef double x[FM_BLOCK]
        cdef double pdf[FM_BLOCK]
        cdef double sf[FM_BLOCK]
        cdef double worth[FM_BLOCK]
        cdef double error, worst = 0
        cdef Py_ssize_t cell, first = 0
        cdef int i, j, count
        while first < self.cells:
            count = self.lay_nodes(first, x)
            simd.law(law, x, count * NODES, pdf, NULL, sf)
            discount_factors(self.process.discount, x, count * NODES, worth)
            for j in range(count * NODES):
                pdf[j] *= worth[j]
                sf[j] *= worth[j]
            for i in range(count):
                cell = first + i
                error = rule_error(pdf + i * NODES, mean_of(pdf + i * NODES))
                self.is_rough_cell[cell] = not (error <= SMOOTH_SHARE * self.rtol
                                                and is_clear(law, cell, self.step))
                worst = worst if self.is_rough_cell[cell] else max(worst, error)
                self.good[cell + 1] = self.step * mean_of(sf + i * NODES)
                for j in range(NODES):
                    self.density[cell, j] = (0 if self.is_rough_cell[cell]
                                             else self.step * WEIGHTS[j] * pdf[i * NODES + j])
            for j in range(count * NODES):
                x[j] = self.step * (first + min(j + 1, count))
            simd.law(law, x, count * NODES, NULL, NULL, sf)
            discount_factors(self.process.discount, x, count * NODES, worth)
            for i in range(count):
                self.sound[first + i + 1] = sf[i] * worth[i]
            first += count
        self.sound[0], self.noise = 1, self.noise + worst + self.process.q.noise
        for cell in range(self.cells):
            if self.is_rough_cell[cell] and self.sound[cell] < NEGLIGIBLE_SHARE * self.rtol:
                self.is_rough_cell[cell], self.lost = False, max(self.lost, self.sound[cell])

    cdef int sample_delay(self) noexcept nogil:
        """Fill in the outcomes. A defect late in its cell has a short lag, so the nodes turn."""
        cdef double y[FM_BLOCK]
        cdef double values[OUTCOMES][FM_BLOCK]
        cdef double failed, error, worst = 0
        cdef Py_ssize_t lag, first = 0
        cdef int i, j, k, at, count, status
        while first < self.cells:
            count = self.lay_nodes(first, y)
            status = delay_outcomes(&self.process.delays, y, count * NODES, values[FAILED],
                                    values[FOUND], values[DEFECTIVE])
            if status:
                return status
            for i in range(count):
                lag, at = first + i, i * NODES
                failed = mean_of(values[FAILED] + at)
                error = (rule_error(values[FAILED] + at, failed)
                         + rule_error(values[FOUND] + at, failed + mean_of(values[FOUND] + at))
                         + rule_error(values[DEFECTIVE] + at, mean_of(values[DEFECTIVE] + at)))
                self.is_rough_lag[lag] = not (error <= SMOOTH_SHARE * self.rtol
                                              and is_clear(self.process.delay, lag, self.step))
                worst = worst if self.is_rough_lag[lag] else max(worst, error)
                for k in range(OUTCOMES):
                    for j in range(NODES):
                        self.outcomes[k, NODES - 1 - j, lag] = (0 if self.is_rough_lag[lag]
                                                                else values[k][at + j])
            first += count
        self.noise += worst + self.process.delays.error
        return OK

    cdef object rough_pairs(self, double most):
        """Return the cell and the stop of each rough pair that counts, the last cell first.

        A rough cell always has the pair with its own end, which gives its good time.
        """
        cdef unsigned char[::1] is_stop = np.zeros(self.cells + 1, np.uint8)
        cdef const Py_ssize_t[::1] lags = np.flatnonzero(self.is_rough_lag)
        cdef Py_ssize_t[:, ::1] pairs = np.empty((<Py_ssize_t>most + self.cells, 2), np.intp)
        cdef Py_ssize_t i, cell, stop, count = 0
        for i in range(self.stops.shape[0]):
            is_stop[self.stops[i]] = True
        for cell in range(self.cells - 1, -1, -1):
            for i in range(self.cells - cell if self.is_rough_cell[cell] else lags.shape[0]):
                stop = cell + 1 + (i if self.is_rough_cell[cell] else lags[i])
                if stop <= self.cells and (is_stop[stop] or self.is_rough_cell[cell] and i == 0):
                    pairs[count, 0], pairs[count, 1] = cell, stop
                    count += 1
            if count > most:
                return None
        return pairs[:count]

    cdef int integrate_pairs(self, const Py_ssize_t* pairs, int count) noexcept nogil:
        """Leave the windows of these pairs in the process. Each counts alike in the tolerance."""
        cdef Window* w
        cdef Py_ssize_t cell
        cdef int i, status = reserve_windows(&self.process, count)
        for i in range(0 if status else count):
            w, cell = self.process.windows + i, pairs[2 * i]
            w.start, w.width = cell * self.step, self.step
            w.lead = (pairs[2 * i + 1] - cell - 1) * self.step
            w.weight = 1 / max(self.sound[cell] - self.sound[cell + 1], NEGLIGIBLE_SHARE)
        return status or integrate_windows(&self.process, count, ADAPTIVE_SHARE * self.rtol)

    cdef void add_smooth_pairs(self, Py_ssize_t cell, double[:, ::1] sums) noexcept nogil:
        cdef const double* outcome
        cdef double* later
        cdef double[NODES] density
        cdef double total
        cdef Py_ssize_t lag, cells = self.cells
        cdef int j, k
        for j in range(NODES):
            density[j] = self.density[cell, j]
        for k in range(OUTCOMES):
            outcome, later = &self.outcomes[k, 0, 0], &sums[k, cell + 1]
            for lag in range(cells - cell):
                total = 0
                for j in range(NODES):
                    total += density[j] * outcome[j * cells + lag]
                later[lag] += total

    cdef void keep(self, const double[:, ::1] sums, double* out) noexcept nogil:
        """Write the sums at the stops as [outcome, stop], with the defects that give no warning."""
        cdef Py_ssize_t i, count = self.stops.shape[0]
        cdef double[OUTCOMES] own
        cdef int k
        for k in range(OUTCOMES):
            for i in range(count):
                out[k * count + i] = sums[k, self.stops[i]]
        for i in range(count if self.kernel.model.sudden_share > 0 else 0):
            own = [out[i], out[count + i], out[2 * count + i]]
            add_sudden(&self.kernel.model, self.process.discount, own)
            out[i], out[count + i], out[2 * count + i] = own[0], own[1], own[2]

    cdef int sum_windows(self, const Py_ssize_t[:, ::1] pairs) except -1:
        cdef double[:, ::1] sums = np.zeros((OUTCOMES, self.cells + 1))
        cdef double[:, ::1] errors = np.full((OUTCOMES, self.cells + 1), self.lost)
        cdef Py_ssize_t cell, pair = 0, date = self.dates.shape[0] - 1, count = pairs.shape[0]
        cdef const Window* w
        cdef int k, status = OK
        self.windows = np.empty((self.dates.shape[0], OUTCOMES, self.stops.shape[0]))
        self.errors = np.empty((OUTCOMES, self.stops.shape[0]))
        with nogil:
            for cell in range(self.cells, -1, -1):
                if cell < self.cells and not self.is_rough_cell[cell]:
                    self.add_smooth_pairs(cell, sums)
                while status == OK and pair < count and pairs[pair, 0] == cell:
                    if pair % WINDOWS_AT_ONCE == 0:
                        status = self.integrate_pairs(
                            &pairs[pair, 0], min(count - pair, <Py_ssize_t>WINDOWS_AT_ONCE))
                        if status:
                            break
                    w = self.process.windows + pair % WINDOWS_AT_ONCE
                    for k in range(OUTCOMES):
                        sums[k, pairs[pair, 1]] += w.value[k]
                        errors[k, pairs[pair, 1]] += w.error[k]
                    if self.is_rough_cell[cell] and w.lead == 0:
                        self.good[cell + 1] = w.value[GOOD]
                        self.good_error += w.error[GOOD]
                    pair += 1
                status = status or (poll() if cell % CELLS_BETWEEN_POLLS == 1 and cell > 1 else OK)
                if status:
                    break
                if date >= 0 and self.dates[date] == cell:
                    self.keep(sums, &self.windows[date, 0, 0])
                    date -= 1
            for cell in range(self.cells):
                self.good[cell + 1] += self.good[cell]
                errors[<int>DEFECTIVE, cell + 1] += (self.process.delays.slip
                                                     + self.lost * (cell + 1) * self.step)
            self.keep(errors, &self.errors[0, 0])
        return check(status)


cdef class Inspections:
    """The inspections of one interval on a lattice, booked one after the other."""

    cdef Lattice lattice
    cdef const Py_ssize_t[::1] date_at  # the place among the dates of each multiple of the step
    cdef Py_ssize_t ages, last  # the stops that are no dates, and the last inspection in steps
    cdef Account account
    cdef double keep  # the weight of a part that is still sound
    cdef double[:, ::1] missed  # [outcome, stop], of the defects that inspections have left in

    def __cinit__(self, Lattice lattice):
        self.lattice, self.ages = lattice, lattice.stops.shape[0] - lattice.dates.shape[0]
        self.date_at = np.searchsorted(lattice.dates, np.arange(lattice.cells + 1))
        self.missed = np.zeros((OUTCOMES, lattice.stops.shape[0]))

    cdef void restart(self) noexcept nogil:
        memset(&self.account, 0, sizeof(Account))
        memset(&self.missed[0, 0], 0, OUTCOMES * self.missed.shape[1] * sizeof(double))
        self.last, self.keep = 0, 1

    cdef void book_next(self, Py_ssize_t number, Py_ssize_t interval) noexcept nogil:
        cdef Hybrid model = at_inspection(&self.lattice.kernel.model, number)
        cdef Py_ssize_t i, start = self.last, end = start + interval
        cdef Py_ssize_t before = self.date_at[start], now = self.date_at[end]
        cdef double[ENTRIES] value, error
        cdef Terms terms
        cdef int k
        set_terms(&terms, &model, self.lattice.process.discount)
        for k in range(OUTCOMES):
            value[k] = (self.keep * self.lattice.windows[before, k, self.ages + now]
                        + self.missed[k, self.ages + now])
            error[k] = self.lattice.errors[k, self.ages + now]
        value[GOOD] = self.keep * (self.lattice.good[end] - self.lattice.good[start])
        value[<int>SOUND] = self.keep * self.lattice.sound[end]
        error[GOOD] = error[<int>SOUND] = 0
        book_inspection(&model, &terms, value, &self.account.value)
        book_inspection(&model, &terms, error, &self.account.error)
        for k in range(OUTCOMES if terms.carry > 0 or model.error_rates != NULL else 0):
            for i in range(self.missed.shape[1]):
                self.missed[k, i] = terms.carry * (self.missed[k, i] + self.keep * (
                    self.lattice.windows[before, k, i] - self.lattice.windows[now, k, i]))
        self.last, self.keep = end, self.keep * terms.keep

    cdef void end_at_ages(self, Py_ssize_t first, int count, TotalRows* rows) noexcept nogil:
        """Write the totals with each of some age limits after the last inspection."""
        cdef const double* window = &self.lattice.windows[self.date_at[self.last], 0, first]
        cdef const double* missed = &self.missed[0, first]
        cdef const double* errors = &self.lattice.errors[0, first]
        cdef const Py_ssize_t* ages = &self.lattice.stops[first]
        cdef Py_ssize_t line = self.missed.shape[1]
        cdef double keep = self.keep, noise = self.lattice.noise
        cdef double good_before = self.lattice.good[self.last]
        cdef double met[OUTCOMES][ROWS_AT_ONCE]
        cdef Amounts value, error
        cdef int i, k
        write_amounts(&self.lattice.kernel.model, &self.account.value, &value)
        write_amounts(&self.lattice.kernel.model, &self.account.error, &error)
        error.uptime += self.lattice.good_error
        for k in range(OUTCOMES):
            for i in range(count):
                met[k][i] = keep * window[k * line + i] + missed[k * line + i]
        add_outcomes(&value, met[0], ROWS_AT_ONCE, count, &rows.value)
        add_outcomes(&error, errors, line, count, &rows.error)
        for i in range(count):
            rows.value.uptime[i] += keep * (self.lattice.good[ages[i]] - good_before)
            rows.value.events[<int>PREVENTIVE][i] += keep * self.lattice.sound[ages[i]]
        for i in range(count):
            rows.error.uptime[i] += noise * rows.value.uptime[i]
            rows.error.events[<int>PREVENTIVE][i] += noise * rows.value.events[<int>FAILURE][i]
        for k in range(EVENTS):
            for i in range(count):
                rows.error.events[k][i] += noise * rows.value.events[k][i]


cdef inline void add_outcomes(const Amounts* so_far, const double* outcomes, Py_ssize_t line,
                              int count, AmountRows* rows) noexcept nogil:
    """Write the amounts so far, with the outcomes of the defects that each age limit meets."""
    cdef Amounts a = so_far[0]
    cdef int i
    for i in range(count):
        rows.events[<int>INSPECTION][i] = a.events[<int>INSPECTION]
        rows.events[<int>FAILURE][i] = a.events[<int>FAILURE] + outcomes[FAILED * line + i]
        rows.events[<int>PREVENTIVE][i] = a.events[<int>PREVENTIVE] + outcomes[FOUND * line + i]
    for i in range(count):
        rows.events[<int>DEFECTIVE_TIME][i] = (a.events[<int>DEFECTIVE_TIME]
                                               + outcomes[DEFECTIVE * line + i])
        rows.uptime[i] = a.uptime + outcomes[DEFECTIVE * line + i]


cdef inline void write_impossible(double** outputs, Py_ssize_t first,
                                  Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t i
    cdef int k
    for k in range(FM_MEASURE_COUNT):
        for i in range(first, end if outputs[k] != NULL else first):
            outputs[k][i] = 0 if k == WORST_ERROR else NAN


cdef void write_ages(Inspections plain, Inspections paid, double** outputs) noexcept nogil:
    """Price the age limits, with NaN for those before the last inspection."""
    cdef TotalRows rows[2]
    cdef const Py_ssize_t* ages = &plain.lattice.stops[0]
    cdef double* own[FM_MEASURE_COUNT]
    cdef Py_ssize_t i, soonest, first = 0
    cdef int k, count
    while first < plain.ages and ages[first] < plain.last:
        first += 1
    write_impossible(outputs, 0, first)
    soonest = first
    while first < plain.ages:
        count = min(plain.ages - first, <Py_ssize_t>ROWS_AT_ONCE)
        for k in range(FM_MEASURE_COUNT):
            own[k] = outputs[k] + first if outputs[k] != NULL else NULL
        plain.end_at_ages(first, count, rows)
        if paid is not None:
            paid.end_at_ages(first, count, rows + 1)
        price_rows(&plain.lattice.kernel.prices, rows, rows + 1 if paid is not None else NULL,
                   count, own)
        first += count
    for i in range(soonest, plain.ages):
        if ages[i] < plain.last:  # the ages are not in order
            write_impossible(outputs, i, i + 1)


def measure_grid(Lattice plain, Lattice discounted, const double[::1] counts,
                 const Py_ssize_t[::1] intervals, double most, tuple wanted):
    """Return the `wanted` measures, indexed [measure, count, interval, age].

    Intervals count in steps, and the ages are the stops before the dates. A policy whose
    inspections are more than `most`, or do not fit, has NaN and no error. `discounted` may be None.
    """
    cdef Inspections first = Inspections(plain)
    cdef Inspections second = None if discounted is None else Inspections(discounted)
    cdef const Py_ssize_t[::1] rising = np.argsort(counts)
    cdef const Py_ssize_t[::1] places = np.array([MEASURES.index(name) for name in wanted], np.intp)
    cdef double* outputs[FM_MEASURE_COUNT]
    cdef Py_ssize_t i, j, k, booked, interval
    cdef double count
    result = np.empty((len(wanted), counts.shape[0], intervals.shape[0], first.ages))
    cdef double[:, :, :, ::1] out = result
    memset(outputs, 0, sizeof(outputs))
    with nogil:
        for j in range(intervals.shape[0]):
            booked, interval = 0, intervals[j]
            first.restart()
            if second is not None:
                second.restart()
            for i in range(counts.shape[0]):
                count = counts[rising[i]]
                for k in range(places.shape[0]):
                    outputs[places[k]] = &out[k, rising[i], j, 0]
                if count > 0 and not (count <= most and 0 < count * interval <= plain.cells):
                    write_impossible(outputs, 0, first.ages)
                    continue
                while booked < count:
                    booked += 1
                    first.book_next(booked, interval)
                    if second is not None:
                        second.book_next(booked, interval)
                write_ages(first, second, outputs)
    return result
