"""Hybrid policies from the windows of a lattice: a whole grid's figures, or many models' scores."""

from fastmaint._kernel.clib cimport INFINITY, NAN, memset
from fastmaint._kernel.csrc cimport FM_LANES, FM_MEASURE_COUNT, padded
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.prices cimport ROWS_AT_ONCE, AmountRows, Amounts, TotalRows, price_rows
from fastmaint._kernel.status cimport OK, check
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD

from .cells cimport OUTCOMES
from .fleet cimport HybridFleet
from .lattice cimport Lattice
from .ledger cimport (
    DEFECTIVE_TIME, ENTRIES, EVENTS, FAILURE, INSPECTION, PREVENTIVE, SOUND, Account, Hybrid,
    Ledger, Terms, at_inspection, book_inspection, downtime_prices, priced, set_terms,
    write_amounts,
)

import numpy as np

from fastmaint._kernel.prices import MEASURES

cdef int WORST_ERROR = MEASURES.index("worst_error")


cdef class Inspections:
    """The inspections of one interval on a lattice, booked one after the other."""

    cdef Lattice lattice
    cdef const Py_ssize_t[::1] date_at  # the place among the dates of each multiple of the step
    cdef Py_ssize_t ages, last  # the stops that are no dates, and the last inspection in steps
    cdef Account account
    cdef double keep  # the weight of a part that is still sound
    cdef double[:, ::1] missed  # [outcome, stop], of the defects that inspections have left in
    cdef bint has_missed

    def __cinit__(self, Lattice lattice):
        self.lattice, self.ages = lattice, lattice.stops.shape[0] - lattice.dates.shape[0]
        self.date_at = np.searchsorted(lattice.dates, np.arange(lattice.cells.count + 1))
        self.missed = np.zeros((OUTCOMES, lattice.stops.shape[0]))

    cdef void restart(self) noexcept nogil:
        memset(&self.account, 0, sizeof(Account))
        if self.has_missed:
            memset(&self.missed[0, 0], 0, OUTCOMES * self.missed.shape[1] * sizeof(double))
        self.last, self.keep, self.has_missed = 0, 1, False

    cdef void book_next(self, Py_ssize_t number, Py_ssize_t interval) noexcept nogil:
        cdef Hybrid model = at_inspection(self.lattice.model, number)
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
        self.has_missed |= terms.carry > 0
        for k in range(OUTCOMES if self.has_missed else 0):
            for i in range(self.missed.shape[1]):
                self.missed[k, i] = terms.carry * (self.missed[k, i] + self.keep * (
                    self.lattice.windows[before, k, i] - self.lattice.windows[now, k, i]))
        self.last, self.keep = end, self.keep * terms.keep

    cdef void weigh_outcomes(self, const Ledger* first, const Ledger* second,
                             double[:, ::1] out) noexcept nogil:
        """Weigh the defects that each age limit meets in two ways, as the rows of `out`.

        Two more rows get the same for the defects that were missed. All end on a whole vector.
        """
        cdef double[OUTCOMES] ours = [first.failures, first.replacements, first.defective_time]
        cdef double[OUTCOMES] theirs = [second.failures, second.replacements, second.defective_time]
        cdef int count = padded(self.ages), line = self.missed.shape[1]
        simd.mix_rows(&self.lattice.windows[self.date_at[self.last], 0, 0], count, line, OUTCOMES,
                      ours, theirs, &out[0, 0], &out[1, 0])
        if self.has_missed:
            simd.mix_rows(&self.missed[0, 0], count, line, OUTCOMES, ours, theirs, &out[2, 0],
                          &out[3, 0])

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
        write_amounts(self.lattice.model, &self.account.value, &value)
        write_amounts(self.lattice.model, &self.account.error, &error)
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
        price_rows(plain.lattice.model.prices, rows, rows + 1 if paid is not None else NULL,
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
                if count > 0 and not (count <= most and 0 < count * interval <= plain.cells.count):
                    write_impossible(outputs, 0, first.ages)
                    continue
                while booked < count:
                    booked += 1
                    first.book_next(booked, interval)
                    if second is not None:
                        second.book_next(booked, interval)
                write_ages(first, second, outputs)
    return result


cdef void score_ages(Inspections own, const Ledger* lost, const Ledger* time,
                     const double[:, ::1] of_sound, double[:, ::1] room) noexcept nogil:
    """Write the score of each age limit after the last inspection into the first row of `room`."""
    cdef double keep = own.keep, good = keep * own.lattice.good[own.last]
    cdef double top = priced(lost, &own.account.value) - lost.good_time * good
    cdef double bottom = priced(time, &own.account.value) - time.good_time * good
    cdef double* tops = &room[0, 0]
    cdef double* bottoms = &room[1, 0]
    cdef const double* sound_tops = &of_sound[0, 0]
    cdef const double* sound_bottoms = &of_sound[1, 0]
    cdef Py_ssize_t j, ages = own.ages
    own.weigh_outcomes(lost, time, room)
    if not own.has_missed:
        for j in range(ages):
            tops[j] = ((top + keep * (tops[j] + sound_tops[j]))
                       / (bottom + keep * (bottoms[j] + sound_bottoms[j])))
        return
    for j in range(ages):
        tops[j] = ((top + keep * (tops[j] + sound_tops[j]) + room[2, j])
                   / (bottom + keep * (bottoms[j] + sound_bottoms[j]) + room[3, j]))


cdef inline double add_scores(const double* scores, Py_ssize_t count, double weight, double* sums,
                              double* least_so_far) noexcept nogil:
    """Add weighted scores to their sums, lower the least of each, and return the least of all."""
    cdef double[2] least = [INFINITY, INFINITY]  # two, so that no comparison waits for the last
    cdef Py_ssize_t j
    for j in range(count):
        sums[j] += weight * scores[j]
        least_so_far[j] = min(least_so_far[j], scores[j])
    for j in range(count // 2):
        least[0], least[1] = min(least[0], scores[j]), min(least[1], scores[count - 1 - j])
    return min(least[0], least[1], scores[count // 2]) if count else INFINITY


def score_models(HybridFleet fleet, Lattice lattice, const Py_ssize_t[::1] counts,
                 const Py_ssize_t[::1] intervals, const double[::1] weights, bint by_availability):
    """Score policies under each model, by their cost rates or by the shares of time lost.

    A row of policies has a count and an interval, in the order of the intervals and then of the
    counts. Its ages are the lattice's, which rise, and a vector's worth of dates follows them.
    Return the weighted sums as [row, age], with 0 where the age comes too soon, and each model's
    least score in each row and at each age.
    """
    cdef Inspections own = Inspections(lattice)
    cdef Py_ssize_t i, j, row, booked = 0, first = 0, ages = own.ages, rows = counts.shape[0]
    cdef Terms terms
    cdef Ledger lost
    cdef double sound, good
    cdef int status = OK
    if lattice.dates.shape[0] < FM_LANES:
        raise ValueError("the lattice has too few dates")
    results = np.zeros((rows, ages)), *(np.full((len(weights), n), INFINITY) for n in (rows, ages))
    cdef double[:, ::1] sums = results[0], by_row = results[1], by_age = results[2]
    cdef double[:, ::1] room = np.empty((4, padded(ages))), of_sound = np.empty((2, ages))
    with nogil:
        for i in range(weights.shape[0]):
            fleet.select(i)
            status = lattice.build(&fleet.model, 0 if by_availability else fleet.prices.discount)
            if status:
                break
            set_terms(&terms, &fleet.model, lattice.process.discount)
            lost = downtime_prices(&terms) if by_availability else terms.cost
            for j in range(ages):
                sound, good = lattice.sound[lattice.stops[j]], lattice.good[lattice.stops[j]]
                of_sound[0, j] = lost.replacements * sound + lost.good_time * good
                of_sound[1, j] = terms.time.replacements * sound + terms.time.good_time * good
            for row in range(rows):
                if row == 0 or intervals[row] != intervals[row - 1]:
                    own.restart()
                    booked = first = 0
                while booked < counts[row]:
                    booked += 1
                    own.book_next(booked, intervals[row])
                while first < ages and lattice.stops[first] < own.last:
                    first += 1
                if first < ages:
                    score_ages(own, &lost, &terms.time, of_sound, room)
                    by_row[i, row] = add_scores(&room[0, first], ages - first, weights[i],
                                                &sums[row, first], &by_age[i, first])
    check(status)
    return results
