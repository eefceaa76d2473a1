"""The rough totals of even hybrid policies that share an interval, for any count and age limit.

What an inspection meets is the defect density convolved with one kernel: the delay's outcomes,
weighted by the chance of having been missed. It varies slowly with age once the count is large, so
a ladder of counts serves for all of them.

The stretch from the last inspection to the age limit comes from one table over a grid of ages,
and is convolved directly where it is short. There the missed defects are lumped together, as if
they had all come since some earlier inspection. So a policy costs the same at any count.
"""

cimport cython

from fastmaint._kernel.clib cimport INFINITY, exp, fabs, log, memcpy, memset
from fastmaint._kernel.csrc cimport FM_ALMOST_ZERO
from fastmaint._kernel.gil cimport GilHold, keep_gil, regain_gil, release_gil_if_long
from fastmaint._kernel.status cimport OK
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD
from fastmaint._search.ladder cimport sum_between
from fastmaint._search.piecewise cimport (
    DELAY_OUTPUTS, add_scaled_cell, close_piecewise, convolve, integral_to, locate, open_piecewise,
    value_at,
)
from fastmaint._search.sketch cimport SKETCHED_DENSITY, SKETCHED_SURVIVAL

from .ledger cimport (
    SOUND, Ledger, blank_ledger, book_end, book_end_at_once, book_inspection, downtime_prices,
    priced, uptime_prices,
)

import numpy as np

cdef double STEPS_OF_WEIGHT = 32  # inspections after which a missed defect's weight falls smoothly
cdef double FADE_PER_CELL = 0.25  # from there on, a cell has one weight, so it may fall only little
cdef double MISSED_SHARE = 1e-4  # of the failures, at which the kernel ends
cdef double LEAST_WEIGHT = 1e-13  # of a missed defect: past it, or its inverse, lies only rounding


cdef inline void add_between(const double* row, int stride, double weight, double share, int first,
                             int count, double* out) noexcept nogil:
    """Add a row of the table, interpolated towards the next."""
    cdef double earlier = weight * share, later = weight * (1 - share)
    cdef int n
    for n in range(first, count):
        out[n] += earlier * row[n] + later * row[stride + n]


@cython.final
cdef class Sweep:
    """One interval's inspections, rung by rung, and the totals for any age limit after them."""

    def __cinit__(self, HybridSketch sketch, const double[::1] ages, int first, bint availability):
        self.sketch, self.terms, self.ages = sketch, &sketch.terms, ages
        self.log_keep = log(max(self.terms.keep, FM_ALMOST_ZERO))
        self.ratio = self.terms.carry / max(self.terms.keep, FM_ALMOST_ZERO)
        self.life = integral_to(&sketch.ages, SKETCHED_SURVIVAL, INFINITY)
        self.set_prices(availability)
        self.arrived = np.empty(ages.shape[0])
        self.table = np.empty((ages.shape[0], FIGURES, ages.shape[0]))  # np.zeros releases the GIL
        self.sound = np.empty((FIGURES, ages.shape[0]))
        cdef GilHold gil
        keep_gil(&gil, 0)
        release_gil_if_long(&gil, ages.shape[0] ** 2)
        memset(&self.table[0, 0, 0], 0, FIGURES * ages.shape[0] * ages.shape[0] * sizeof(double))
        self.fill_table(first)
        regain_gil(&gil)

    def __dealloc__(self):
        close_piecewise(&self.kernel)

    cdef void set_prices(self, bint availability) noexcept nogil:
        self.prices[<int>TIME], self.prices[<int>UPTIME] = self.terms.time, uptime_prices()
        self.prices[<int>DOWNTIME] = downtime_prices(self.terms)
        self.prices[<int>FAILURES] = blank_ledger()
        self.prices[<int>FAILURES].failures = 1
        self.prices[<int>PAID] = self.prices[<int>DOWNTIME] if availability else self.terms.cost

    cdef void fill_table(self, int first) noexcept nogil:
        cdef Piecewise* law = &self.sketch.ages
        cdef double stop[ENTRIES]
        cdef Ledger ledger
        cdef int m, n, k
        for n in range(self.ages.shape[0]):
            self.arrived[n] = integral_to(law, SKETCHED_DENSITY, self.ages[n])
        for n in range(first, self.ages.shape[0]):
            ledger = blank_ledger()
            memset(stop, 0, sizeof(stop))
            for m in range(n - 1, -1, -1):
                convolve(law, &self.sketch.delay, self.ages[m], self.ages[m + 1], self.ages[n],
                         stop)
                book_end(stop, &ledger)
                for k in range(FIGURES):
                    self.table[m, k, n] = priced(&self.prices[k], &ledger)
            for k in range(FIGURES):
                self.sound[k, n] = (
                    self.prices[k].replacements * value_at(law, SKETCHED_SURVIVAL, self.ages[n])
                    + self.prices[k].good_time * integral_to(law, SKETCHED_SURVIVAL, self.ages[n]))

    cdef int weigh_delay(self, double horizon) noexcept nogil:
        """Make the kernel: the delay's outcomes, times the ratio for each inspection passed."""
        cdef const Piecewise* delay = &self.sketch.delay
        cdef double passed = 0, weight = 1, right, failing, z = 0, fade = log(self.ratio)
        cdef int cell = 0, status = open_piecewise(&self.kernel, DELAY_OUTPUTS)
        while status == OK and z < horizon:
            right = delay.edges[cell + 1] if cell < delay.count else horizon
            if passed < STEPS_OF_WEIGHT:
                right = min(right, (passed + 1) * self.interval)
            else:
                right = min(right, z + self.interval * max(FADE_PER_CELL / fabs(fade), 1.0))
                weight = exp(fade * ((z + right) / (2 * self.interval) - 0.5))
            status = add_scaled_cell(&self.kernel, right, delay, cell, weight)
            z = right
            if cell < delay.count and z == delay.edges[cell + 1]:
                cell += 1
            if passed < STEPS_OF_WEIGHT and z == (passed + 1) * self.interval:
                passed, weight = passed + 1, weight * self.ratio
            failing = self.kernel.cells[self.kernel.count].moments[0][FAILED] / self.interval
            if not max(MISSED_SHARE * (1 - self.ratio) * failing, LEAST_WEIGHT) < weight < (
                    1 / LEAST_WEIGHT):
                break
        return status

    cdef int restart(self, double interval, double horizon) noexcept nogil:
        self.interval, self.count, self.weight, self.good = interval, 0, 1, 0
        self.ledger = blank_ledger()
        # The last rung lies past the horizon, by at most its own length.
        return self.weigh_delay(2 * horizon + interval) if self.ratio > 0 else OK

    cdef double good_by(self, double age) noexcept nogil:
        return integral_to(&self.sketch.ages, SKETCHED_SURVIVAL, age)

    cdef double meet(self, double count, double* stop) noexcept nogil:
        """Write what this inspection meets, and return the sound time up to it.

        The count need not be whole.
        """
        cdef double time = count * self.interval, start = time - self.interval, weight = 1
        cdef Piecewise* law = &self.sketch.ages
        cdef double before = self.good if count == self.count + 1 else self.good_by(start)
        cdef double good = self.good_by(time)
        cdef int k
        stop[GOOD], stop[SOUND] = good - before, value_at(law, SKETCHED_SURVIVAL, time)
        if self.ratio > 0:
            convolve(law, &self.kernel, 0, time, time, stop)
        else:
            convolve(law, &self.sketch.delay, start, time, time, stop)
        if self.log_keep < 0:
            weight = exp(self.log_keep * (count - 1))
        for k in range(ENTRIES):
            stop[k] = weight * max(stop[k], 0.0)
        return good

    cdef void inspect_to(self, double count) noexcept nogil:
        cdef double total[ENTRIES]
        cdef double middle[ENTRIES]
        cdef int k
        memcpy(total, self.stop, sizeof(total))
        cdef double good = self.meet(count, self.stop)
        if count == self.count + 1:
            memcpy(total, self.stop, sizeof(total))
        else:
            self.meet((self.count + count) / 2, middle)
            for k in range(ENTRIES):
                total[k] = sum_between(total[k], middle[k], self.stop[k], count - self.count)
        book_inspection(&self.sketch.kernel.model, self.terms, total, &self.ledger)
        self.count, self.weight = count, exp(self.log_keep * count) if self.log_keep < 0 else 1
        self.good = good

    cdef double arrived_by(self, double age) noexcept nogil:
        return integral_to(&self.sketch.ages, SKETCHED_DENSITY, age)

    cdef void lump_missed(self) noexcept nogil:
        """Prepare the last stretch, with as many missed defects as the last inspection left."""
        cdef double last = self.count * self.interval, by_last, recent
        cdef double met = (self.stop[FAILED] + self.stop[FOUND]
                           + self.terms.discount * self.stop[DEFECTIVE])
        self.own_weight, self.missed_weight, self.lumped = self.weight, 0, 0
        self.own = self.place_of(last)
        if self.ratio == 0 or self.count == 0 or not met > 0:
            return
        by_last = self.arrived_by(last)
        recent = exp(self.log_keep * (self.count - 1)) * (
            by_last - self.arrived_by(last - self.interval))
        if recent > 0:
            self.lumped = max(last - self.interval * met / recent, 0.0)
        recent = by_last - self.arrived_by(self.lumped)
        if recent > 0:
            self.missed_weight = self.terms.carry * met / recent
            self.own_weight -= self.missed_weight
            self.missed = self.place_of(self.lumped)

    cdef Figures figures_of(self, const Ledger* ledger) noexcept nogil:
        return Figures(paid=priced(&self.prices[<int>PAID], ledger),
                       time=priced(&self.prices[<int>TIME], ledger),
                       uptime=priced(&self.prices[<int>UPTIME], ledger),
                       downtime=priced(&self.prices[<int>DOWNTIME], ledger),
                       failures=ledger.failures)

    cdef Figures ending_at_once(self) noexcept nogil:
        cdef Ledger ledger
        ledger = self.ledger
        book_end_at_once(self.terms, self.stop, &ledger)
        return self.figures_of(&ledger)

    cdef Figures ending_at_next(self) noexcept nogil:
        """End the cycle in place of the next inspection, where no defects need be lumped."""
        cdef Ledger ledger
        cdef double stop[ENTRIES]
        ledger = self.ledger
        self.meet(self.count + 1, stop)
        book_end(stop, &ledger)
        return self.figures_of(&ledger)

    cdef Figures ending_at(self, double age) noexcept nogil:
        cdef Ledger ledger
        cdef double stop[ENTRIES]
        cdef double missed[ENTRIES]
        cdef double last = self.count * self.interval
        cdef int k
        ledger = self.ledger
        convolve(&self.sketch.ages, &self.sketch.delay, last, age, age, stop)
        stop[GOOD] = self.good_by(age) - self.good
        stop[SOUND] = value_at(&self.sketch.ages, SKETCHED_SURVIVAL, age)
        for k in range(ENTRIES):
            stop[k] *= self.weight
        if self.missed_weight > 0:
            convolve(&self.sketch.ages, &self.sketch.delay, self.lumped, last, age, missed)
            for k in range(GOOD):
                stop[k] += self.missed_weight * missed[k]
        book_end(stop, &ledger)
        return self.figures_of(&ledger)

    cdef Place place_of(self, double age) noexcept nogil:
        cdef int cell = locate(&self.ages[0], self.ages.shape[0] - 1, age)
        cdef double mass = self.arrived[cell + 1] - self.arrived[cell], share = 0
        if mass > 0:
            share = min(max((self.arrived[cell + 1] - self.arrived_by(age)) / mass, 0.0), 1.0)
        return Place(cell=cell, share=share)

    cdef void ending_on_grid(self, int figure, int first, double* out) noexcept nogil:
        """Write one figure for every age limit from ages[first] on."""
        cdef const Ledger* prices = &self.prices[figure]
        cdef double weight = self.weight
        cdef double base = priced(prices, &self.ledger) - weight * prices.good_time * self.good
        cdef const double* sound = &self.sound[figure, 0]
        cdef int n, count = self.ages.shape[0]
        for n in range(first, count):
            out[n] = base + weight * sound[n]
        add_between(&self.table[self.own.cell, figure, 0], FIGURES * count, self.own_weight,
                    self.own.share, first, count, out)
        if self.missed_weight > 0:
            add_between(&self.table[self.missed.cell, figure, 0], FIGURES * count,
                        self.missed_weight, self.missed.share, first, count, out)

    cdef double alive(self) noexcept nogil:
        return self.terms.keep * self.stop[SOUND] + self.terms.carry * self.stop[FOUND]

    cdef double least_score(self, bint endless) noexcept nogil:
        """Bound the score of all longer schedules: no failure ahead, and no life wasted."""
        cdef const Ledger* paid = &self.prices[<int>PAID]
        cdef const Ledger* time = &self.prices[<int>TIME]
        cdef double ahead = self.weight * (self.life - self.good) + self.alive() * (
            self.sketch.delay.level[DEFECTIVE] + max(time.failures, time.replacements))
        cdef double ending = 0 if self.terms.discount > 0 else min(paid.failures, paid.replacements)
        cdef double spent = priced(paid, &self.ledger) + self.alive() * ending
        cdef double sound = self.weight * (self.life - self.good)
        # Without false alarms or pauses, endless inspection pays for all the sound time ahead.
        if endless and self.terms.keep == 1 and time.inspections == 0:
            spent += paid.inspections * max(sound / self.interval - self.stop[SOUND], 0.0)
        return spent / (priced(time, &self.ledger) + ahead)
