"""All the windows between the multiples of one step.

The ages are cut into cells of that step. What the defects of one cell bring to a later stop is an
integral of the defect's density in that cell against the delay's outcomes in another. cells.pyx
makes that a dot product, and a pair for which that is too rough goes to the adaptive rules. Summed
from the last cell down, the pairs give every window, and a policy is a sum of a few windows.
"""

from fastmaint._kernel.clib cimport memcpy, memset
from fastmaint._kernel.delays cimport set_delay_tolerance
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.status cimport INEXACT, OK, check, poll
from fastmaint._kernel.windows cimport (
    DEFECTIVE, GOOD, Window, close_process, integrate_windows, open_process, reserve_windows,
)

from .cells cimport OUTCOMES
from .kernel cimport HybridKernel
from .ledger cimport add_sudden

import numpy as np

cdef enum:
    WINDOWS_AT_ONCE = 128  # enough to fill the blocks, and few enough to share one tolerance
    CELLS_BETWEEN_POLLS = 256

# The rows of the sums. The earlier ones are those before the present cell's dot products.
cdef enum:
    RUNNING, EARLIER, ERRORS

# Of the tolerance. A policy adds up the errors of several totals, each from many windows.
cdef double PAIR_SHARE = 1.0 / 64
cdef double FEWEST_DEFECTS = 1e-12  # a cell with fewer counts as this in a shared tolerance


cdef inline void gather(const double* values, const Py_ssize_t* places, Py_ssize_t count,
                        bint are_in_a_row, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if are_in_a_row and count:
        memcpy(out, values + places[0], count * sizeof(double))
        return
    for i in range(count):
        out[i] = values[places[i]]


cdef class Lattice:
    """The windows from each date to each stop, of one model after another.

    `stops` and `dates` count in steps. The dates rise from 0, and are the last of the stops.
    `noise` is the relative error that comes of taking the times as multiples.
    """

    def __cinit__(self, *, double step, stops, dates, double rtol, int rule, double noise,
                  Py_ssize_t most_pairs):
        cdef Py_ssize_t count = stops.max()
        self.stops, self.dates, self.rule = stops, dates, rule
        self.ages_follow = (np.diff(stops[:len(stops) - len(dates)]) == 1).all()
        self.dates_follow = dates[len(dates) - 1] < len(dates)
        self.rtol, self.rounding = PAIR_SHARE * rtol, noise
        self.cells = Cells(count, step=step, rtol=self.rtol, rule=rule)
        self.good, self.sound = self.cells.good, self.cells.sound
        self.is_stop = is_stop = np.zeros(count + 1, np.uint8)
        is_stop[stops] = True
        self.rough_lags = np.empty(count, np.intp)
        self.pairs = np.empty((most_pairs + count + 1, 2), np.intp)
        self.windows = np.zeros((len(dates), OUTCOMES, len(stops)))
        self.errors = np.empty((OUTCOMES, len(stops)))
        self.sums = np.empty((3, OUTCOMES, count + 1))

    def fill(self, HybridKernel kernel, double discount):
        """Work out one model. Tell whether no more than `most_pairs` needed the adaptive rules."""
        self.kernel = kernel
        with nogil:
            status = self.build(&kernel.model, discount)
        check(status)
        return status == OK

    cdef int build(self, const Hybrid* model, double discount) noexcept nogil:
        """Do the same, and return INEXACT for too many pairs. The model must outlive its use."""
        cdef Py_ssize_t pairs
        self.model = model
        open_process(&self.process, model.defect, model.delay, discount, self.rule, True)
        set_delay_tolerance(&self.process.delays, self.rtol)
        cdef int status = self.cells.sample(&self.process)
        if status == OK:
            pairs = self.list_adaptive_pairs()
            status = INEXACT if pairs < 0 else self.sum_windows(pairs)
        close_process(&self.process)
        return status

    cdef Py_ssize_t list_adaptive_pairs(self) noexcept nogil:
        """List those that count, the last cell first. Return how many, or -1 for too many.

        A rough cell always has the pair with its own end, which gives its good time.
        """
        cdef const double* lag_tails = &self.cells.lag_tails[0]
        cdef Py_ssize_t i, cell, lag, lags = 0, count = 0, cells = self.cells.count
        cdef double tail, of_cells = 0, of_lags = 0
        cdef bint has_none
        for i in range(cells):
            of_cells, of_lags = max(of_cells, self.cells.cell_tails[i]), max(of_lags, lag_tails[i])
        for lag in range(cells):
            if lag == 0 or not lag_tails[lag] * of_cells <= self.rtol:
                self.rough_lags[lags] = lag
                lags += 1
        for cell in range(cells - 1, -1, -1):
            tail = self.cells.cell_tails[cell]
            has_none = not self.cells.is_rough[cell] and tail * of_lags <= self.rtol
            for i in range(0 if has_none else lags):
                lag = self.rough_lags[i]
                if cell + lag >= cells:
                    break
                if (self.is_stop[cell + 1 + lag] and not tail * lag_tails[lag] <= self.rtol
                        or self.cells.is_rough[cell] and lag == 0):
                    self.pairs[count, 0], self.pairs[count, 1] = cell, cell + 1 + lag
                    count += 1
            if count + cells >= self.pairs.shape[0]:
                return -1
        tail = of_cells * of_lags
        self.noise = self.rounding + self.cells.noise + (tail if tail < self.rtol else self.rtol)
        return count

    cdef int integrate_pairs(self, Py_ssize_t first, int count) noexcept nogil:
        """Leave the windows of these pairs in the process. Each counts alike in the tolerance."""
        cdef double step = self.cells.step
        cdef Window* w
        cdef Py_ssize_t cell
        cdef int i, status = reserve_windows(&self.process, count)
        for i in range(0 if status else count):
            w, cell = self.process.windows + i, self.pairs[first + i, 0]
            w.start, w.width = cell * step, step
            w.lead = (self.pairs[first + i, 1] - cell - 1) * step
            w.weight = 1 / max(self.sound[cell] - self.sound[cell + 1], FEWEST_DEFECTS)
        return status or integrate_windows(&self.process, count, self.rtol)

    cdef void keep(self, int row, Py_ssize_t date, double* out) noexcept nogil:
        """Write some sums as [outcome, stop], with the defects that give no warning.

        The dates before the one at this place meet none, and are left as they are.
        """
        cdef const Py_ssize_t* stops = &self.stops[0]
        cdef const double* sums
        cdef Py_ssize_t i, count = self.stops.shape[0], ages = count - self.dates.shape[0]
        cdef double[OUTCOMES] own
        cdef int k
        for k in range(OUTCOMES):
            sums = &self.sums[row, k, 0]
            gather(sums, stops, ages, self.ages_follow, out + k * count)
            gather(sums, stops + ages + date, count - ages - date, self.dates_follow,
                   out + k * count + ages + date)
        for i in range(count if self.model.sudden_share > 0 else 0):
            own = [out[i], out[count + i], out[2 * count + i]]
            add_sudden(self.model, self.process.discount, own)
            out[i], out[count + i], out[2 * count + i] = own[0], own[1], own[2]

    cdef int sum_windows(self, Py_ssize_t pairs) noexcept nogil:
        cdef Py_ssize_t cell, stop, pair = 0, date = self.dates.shape[0] - 1
        cdef Py_ssize_t cells = self.cells.count, size = OUTCOMES * (cells + 1) * sizeof(double)
        cdef const Window* w
        cdef int k, status = OK
        memset(&self.sums[0, 0, 0], 0, 3 * size)
        self.good_error = 0
        for cell in range(cells, -1, -1):
            if pair < pairs and self.pairs[pair, 0] == cell:
                memcpy(&self.sums[<int>EARLIER, 0, 0], &self.sums[<int>RUNNING, 0, 0], size)
            for k in range(OUTCOMES if cell < cells else 0):
                simd.add_weighted_rows(&self.cells.outcomes[k, 0, 0], cells - cell, cells,
                                       &self.cells.density[cell, 0],
                                       &self.sums[<int>RUNNING, k, cell + 1])
            while pair < pairs and self.pairs[pair, 0] == cell:
                if pair % WINDOWS_AT_ONCE == 0:
                    status = self.integrate_pairs(
                        pair, min(pairs - pair, <Py_ssize_t>WINDOWS_AT_ONCE))
                    if status:
                        return status
                w, stop = self.process.windows + pair % WINDOWS_AT_ONCE, self.pairs[pair, 1]
                for k in range(OUTCOMES):
                    self.sums[<int>RUNNING, k, stop] = self.sums[<int>EARLIER, k, stop] + w.value[k]
                    self.sums[<int>ERRORS, k, stop] += w.error[k]
                if self.cells.is_rough[cell] and w.lead == 0:
                    self.good[cell + 1] = w.value[GOOD]
                    self.good_error += w.error[GOOD]
                pair += 1
            if cell % CELLS_BETWEEN_POLLS == 1 and cell > 1:
                status = poll()
                if status:
                    return status
            if date >= 0 and self.dates[date] == cell:
                self.keep(RUNNING, date, &self.windows[date, 0, 0])
                date -= 1
        for stop in range(1, cells + 1):
            self.good[stop] += self.good[stop - 1]
            for k in range(OUTCOMES):
                self.sums[<int>ERRORS, k, stop] += self.cells.lost
            self.sums[<int>ERRORS, <int>DEFECTIVE, stop] += (
                self.process.delays.slip + self.cells.lost * stop * self.cells.step)
        self.keep(ERRORS, 0, &self.errors[0, 0])
        return OK
