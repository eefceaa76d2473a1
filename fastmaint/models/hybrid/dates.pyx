"""The cheapest schedule on a calendar of equal steps: a shortest path over its dates.

When inspections miss nothing, a stretch between two dates is priced by those two alone. Going back
from the last date, each step's arrivals are added to the price of every stop that their delay can
reach. All later stops get the same amount, so one running minimum serves for them. The work is the
number of dates times the steps within the longest delay.

Where both laws are smooth over a step, its arrivals are priced by the three-point Gauss rule.
"""

from fastmaint._kernel.clib cimport INFINITY, memset
from fastmaint._kernel.status cimport OK, check, poll
from fastmaint._kernel.windows cimport GOOD
from fastmaint._search.piecewise cimport (
    POINTS, SAMPLED_AT, Piecewise, convolve, integral_to, last_edge, locate, value_at,
)
from fastmaint._search.sketch cimport SKETCHED_DENSITY, SKETCHED_SURVIVAL

from .ledger cimport ENTRIES, SOUND, Ledger, book_end, book_inspection, priced
from .sketch cimport HybridSketch

import numpy as np

cdef enum:
    INSPECTING, ENDING
    PAIRS_BETWEEN_POLLS = 1 << 24  # some ten milliseconds

cdef double[POINTS] GAUSS_WEIGHTS = [5 / 18., 8 / 18., 5 / 18.]
cdef double MOST_CELLS = 3  # of a fine sketch within one step, for the Gauss rule to hold
cdef double NEGLIGIBLE = 1e-12  # a gain that is only rounding, and a chance of no part left
cdef double ROUGH_LAG_POINTS = 40  # what a lag costs that needs the adaptive rule


cdef bint is_smooth(const Piecewise* p, double start, double step) noexcept nogil:
    cdef int first = locate(p.edges, p.count, start), last = locate(p.edges, p.count, start + step)
    return start > 0 and last - first <= MOST_CELLS


cdef inline double priced_stop(const double* prices, const double* stop) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(ENTRIES):
        total += prices[k] * stop[k]
    return total


cdef class CalendarNetwork:
    """The dates 0, step, ..., dates x step, and then never."""

    cdef HybridSketch sketch
    cdef double step
    cdef Py_ssize_t dates, lags
    cdef double prices[2][ENTRIES]  # of what a stop meets
    cdef double[:, :, ::1] fates  # [kind of stop, Gauss point, lag]: the price of one arrival
    cdef unsigned char[::1] rough_lag
    cdef double[:, ::1] totals  # [kind of stop, date]: the price of the best way on through it

    def __cinit__(self, HybridSketch sketch, *, double step, Py_ssize_t dates):
        self.sketch, self.step, self.dates = sketch, step, dates
        self.lags = <Py_ssize_t>min(last_edge(&sketch.delay) / step + 1, <double>dates)
        self.fates, self.totals = np.empty((2, POINTS, self.lags)), np.empty((2, dates + 1))
        self.rough_lag = np.array([not is_smooth(&sketch.delay, lag * step, step)
                                   for lag in range(self.lags)], np.uint8)

    @property
    def work(self):
        """The work of one path, in points of a law."""
        return self.dates * (self.lags / 2 + ROUGH_LAG_POINTS * np.count_nonzero(self.rough_lag))

    cdef void set_prices(self, const Ledger* weights) noexcept nogil:
        cdef double stop[ENTRIES]
        cdef Ledger ledgers[2]
        cdef Py_ssize_t lag
        cdef int k, kind, i
        for k in range(ENTRIES):
            memset(stop, 0, sizeof(stop))
            memset(ledgers, 0, sizeof(ledgers))
            stop[k] = 1
            book_inspection(&self.sketch.kernel.model, &self.sketch.terms, stop,
                            &ledgers[<int>INSPECTING])
            book_end(stop, &ledgers[<int>ENDING])
            for kind in range(2):
                self.prices[kind][k] = priced(weights, &ledgers[kind])
        memset(stop, 0, sizeof(stop))
        for lag in range(self.lags):
            for i in range(POINTS):
                for k in range(GOOD):
                    stop[k] = value_at(&self.sketch.delay, k, (lag + 1 - SAMPLED_AT[i]) * self.step)
                for kind in range(2):
                    self.fates[kind, i, lag] = (
                        0 if self.rough_lag[lag] else priced_stop(self.prices[kind], stop))

    cdef double add_arrivals(self, Py_ssize_t date) noexcept nogil:
        """Add the step after this date to the stops within reach; return its price at others."""
        cdef Piecewise* law = &self.sketch.ages
        cdef double start = date * self.step, end = start + self.step, mass
        cdef Py_ssize_t lag, lags = min(self.lags, self.dates - date)
        cdef bint smooth = is_smooth(law, start, self.step)
        cdef double stop[ENTRIES]
        cdef double* total
        cdef const double* fate
        cdef int i, kind
        memset(stop, 0, sizeof(stop))
        if smooth:
            for i in range(POINTS):
                mass = GAUSS_WEIGHTS[i] * self.step * value_at(
                    law, SKETCHED_DENSITY, start + SAMPLED_AT[i] * self.step)
                for kind in range(2):
                    total, fate = &self.totals[kind, date + 1], &self.fates[kind, i, 0]
                    for lag in range(lags):
                        total[lag] += mass * fate[lag]
        for lag in range(lags):
            if self.rough_lag[lag] or not smooth:
                convolve(law, &self.sketch.delay, start, end, end + lag * self.step, stop)
                for kind in range(2):
                    self.totals[kind, date + 1 + lag] += priced_stop(self.prices[kind], stop)
        convolve(law, &self.sketch.delay, start, end, INFINITY, stop)
        return priced_stop(self.prices[<int>ENDING], stop)

    def cheapest(self, Ledger weights, *, Py_ssize_t most):
        """Return the inspections and then the age limit, at these prices of a ledger's entries.

        Returns None if that takes more than `most` inspections.
        """
        cdef Piecewise* law = &self.sketch.ages
        cdef double life = integral_to(law, SKETCHED_SURVIVAL, INFINITY), left = 0, value = 0
        cdef double far = 0, sound, keep = self.sketch.terms.keep
        cdef Py_ssize_t date, n, pairs = 0, far_choice = -self.dates - 1
        cdef int kind, status = OK
        choices = np.empty(self.dates, np.intp)  # negative for the age limit
        cdef Py_ssize_t[::1] choice = choices
        with nogil:
            self.set_prices(&weights)
            for date in range(self.dates - 1, -1, -1):
                # Uptime is priced from each date to the end of life, and taken off at the next.
                sound = value_at(law, SKETCHED_SURVIVAL, (date + 1) * self.step)
                for kind in range(2):
                    self.totals[kind, date + 1] = (self.prices[kind][SOUND] * sound
                                                   - weights.good_time * left)
                self.totals[<int>INSPECTING, date + 1] += (
                    keep * value if date < self.dates - 1 else INFINITY)
                n = date + 1 + self.lags  # this stop passes out of the delay's reach
                for kind in range(2):
                    if n <= self.dates and self.totals[kind, n] < far - NEGLIGIBLE * abs(far):
                        far, far_choice = self.totals[kind, n], n if kind == INSPECTING else -n
                far += self.add_arrivals(date)
                value, choice[date] = far, far_choice
                for kind in range(1, -1, -1):
                    for n in range(min(date + self.lags, self.dates), date, -1):
                        if self.totals[kind, n] < value:
                            value = self.totals[kind, n]
                            choice[date] = n if kind == INSPECTING else -n
                left = life - integral_to(law, SKETCHED_SURVIVAL, date * self.step)
                value += weights.good_time * left
                pairs += self.lags
                if pairs > PAIRS_BETWEEN_POLLS:
                    pairs, status = 0, poll()
                    if status:
                        break
        check(status)
        path, sound = [choice[0]], 1
        while path[len(path) - 1] > 0 and len(path) <= most:
            date = path[len(path) - 1]
            sound *= keep
            gone = sound * value_at(law, SKETCHED_SURVIVAL, date * self.step) < NEGLIGIBLE
            path.append(-self.dates - 1 if gone and date * self.step > self.lags * self.step
                        else choice[date])
        dates = np.abs(path)
        if path[len(path) - 1] > 0:
            return None
        return np.where(dates > self.dates, INFINITY, dates * self.step)
