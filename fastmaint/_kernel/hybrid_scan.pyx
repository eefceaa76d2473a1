"""Scan hybrid policies on a grid, to find the valleys in which the search then starts.

For one interval every K is a prefix sum. The stretch from the last inspection to the age limit is
interpolated in one table over a grid of ages, so a whole row of age limits costs no integral.
"""

from libc.math cimport INFINITY, exp, fabs, log
from libc.string cimport memcpy, memset

from .hybrid cimport HybridKernel
from .ledger cimport (
    ENTRIES, REPLACED, SOUND, Hybrid, Terms, add_sudden, book_end, book_end_at_once,
    book_inspection, priced, set_terms,
)
from .quadrature cimport GAUSS
from .status cimport OK, check
from .stops cimport Inspector, Schedule, Stop, meet_stops, open_inspector, set_tolerance
from .windows cimport (
    DEFECTIVE, FAILED, FOUND, GOOD, Process, Window, close_process, integrate_windows,
    open_process, reserve_windows,
)

import numpy as np

cdef enum:
    AHEAD = 32  # stops integrated at a time

# Policies that miss a floor score this times (1 + their shortfall), so the nearest still shows.
cdef double UNMET = 1e100
cdef double SCAN_RTOL = 1e-4


def window_table(HybridKernel kernel, double discount, const double[::1] ages, int first,
                 double rtol):
    """Return what a stop at ages[n] meets after a clean one at ages[m], and survival at each age.

    The table is indexed [entry, m, n], and filled for m < n and n >= first.
    """
    cdef const Hybrid* model = &kernel.model
    cdef int m, n, k, count = ages.shape[0], status = OK
    cdef double stop[ENTRIES]
    cdef double mixed[ENTRIES]
    cdef Process p
    cdef Window* w
    table, survival = np.zeros((ENTRIES, count, count)), np.ones(count)
    cdef double[:, :, ::1] out = table
    cdef double[::1] sf = survival
    with nogil:
        open_process(&p, model.defect, model.delay, discount, GAUSS, True)
        status = reserve_windows(&p, count)
        for n in range(first, count):
            for m in range(0 if status else n):
                w = p.windows + m
                w.start, w.width, w.weight = ages[m], ages[m + 1] - ages[m], 1
                w.lead = ages[n] - ages[m + 1] if m + 1 < n else 0
            status = status or integrate_windows(&p, n, rtol)
            if status:
                break
            memset(stop, 0, sizeof(stop))
            if ages[n] < INFINITY:
                stop[SOUND] = p.windows[n - 1].sf_end * exp(-discount * ages[n])
            for m in range(n - 1, -1, -1):
                sf[m + 1] = p.windows[m].sf_end
                for k in range(4):
                    stop[k] += p.windows[m].value[k]
                memcpy(mixed, stop, sizeof(stop))
                add_sudden(model, discount, mixed)
                for k in range(ENTRIES):
                    out[k, m, n] = mixed[k]
        close_process(&p)
    check(status)
    return table, survival


def price_stops(HybridKernel kernel, double discount):
    """Return how a stop's entries turn into a ledger, and what a ledger's entries weigh.

    That is: the matrices for an inspection and for the end, the costs, the calendar times, and
    the weight with which a sound part goes on.
    """
    cdef Terms terms
    cdef int k
    inspection, end = np.zeros((2, ENTRIES, ENTRIES))
    cdef double[:, ::1] unit = np.eye(ENTRIES), at_inspection = inspection, at_end = end
    set_terms(&terms, &kernel.model, discount)
    for k in range(ENTRIES):
        book_inspection(&kernel.model, &terms, &unit[k, 0], &at_inspection[k, 0])
        book_end(&unit[k, 0], &at_end[k, 0])
    return inspection, end, np.array(terms.cost), np.array(terms.time), terms.keep


cdef class Sweep:
    """One interval's inspections, booked one by one, with the totals for every age limit.

    Column n of `totals` is for ages[n]. The two after those are for an age limit at the last
    inspection and one interval later, where the table is too coarse.
    """

    cdef Inspector inspector
    cdef Schedule schedule
    cdef Stop stops[AHEAD + 1]
    cdef double ledger[ENTRIES]
    cdef double prices[ENTRIES]
    cdef double weight, before, good
    cdef int count, columns, buffered, position
    cdef const double[:, :, ::1] table
    cdef const double[::1] sf
    cdef double[:, ::1] carried, previous, totals
    cdef HybridKernel kernel

    def __cinit__(self, HybridKernel kernel, double discount, ages, int first, bint downtime):
        """With `downtime`, the cost of a policy is the time that it stands still."""
        self.kernel, self.columns = kernel, len(ages)
        open_inspector(&self.inspector, &kernel.model, discount, GAUSS, True)
        self.prices = self.inspector.terms.cost
        if downtime:
            self.prices = self.inspector.terms.time
            self.prices[GOOD] = self.prices[DEFECTIVE] = 0
        self.table, self.sf = window_table(kernel, discount, ages, first, SCAN_RTOL)
        self.carried, self.previous = np.empty((2, GOOD, self.columns))
        self.totals = np.empty((4, self.columns + 2))

    def __dealloc__(self):
        close_process(&self.inspector.process)

    cdef int restart(self, double interval, int most) noexcept nogil:
        self.schedule = Schedule(count=most + 1, interval=interval, age=INFINITY, times=NULL)
        self.count = self.buffered = self.position = 0
        self.weight, self.good = 1, 0
        memset(self.ledger, 0, sizeof(self.ledger))
        memset(&self.carried[0, 0], 0, GOOD * self.columns * sizeof(double))
        cdef int k
        for k in range(GOOD):
            memcpy(&self.previous[k, 0], &self.table[k, 0, 0], self.columns * sizeof(double))
        return set_tolerance(&self.inspector, SCAN_RTOL, most + 1)

    cdef int inspect(self, double last_age) noexcept nogil:
        """Book one more inspection, and keep the stop after it at hand."""
        cdef double indices[AHEAD + 1]
        cdef int i, status
        self.count += 1
        self.position += 1
        if self.position + 1 >= self.buffered:
            self.buffered = <int>min(AHEAD + 1.0, self.schedule.count - self.count + 1,
                                     max(last_age / self.schedule.interval - self.count, 0.0) + 2)
            self.position = 0
            for i in range(self.buffered):
                indices[i] = self.count + i
            status = meet_stops(&self.inspector, &self.schedule, indices, self.buffered, self.stops)
            if status:
                return status
        book_inspection(self.inspector.model, &self.inspector.terms,
                        self.stops[self.position].value, self.ledger)
        self.before, self.weight = self.weight, self.weight * self.inspector.terms.keep
        self.good += self.stops[self.position].good
        return OK

    cdef void total(self, const double* ledger, int column) noexcept nogil:
        self.totals[0, column] = priced(self.prices, ledger)
        self.totals[1, column] = priced(self.inspector.terms.time, ledger)
        self.totals[2, column] = ledger[GOOD] + ledger[DEFECTIVE]
        self.totals[3, column] = ledger[FAILED]

    cdef void total_near_ends(self) noexcept nogil:
        cdef double ledger[ENTRIES]
        memcpy(ledger, self.ledger, sizeof(ledger))
        book_end_at_once(&self.inspector.terms, self.stops[self.position].value, ledger)
        self.total(ledger, self.columns)
        memcpy(ledger, self.ledger, sizeof(ledger))
        book_end(self.stops[self.position + 1].value, ledger)
        self.total(ledger, self.columns + 1)

    cdef void total_grid(self, int cell, int first) noexcept nogil:
        """Total every age limit from ages[first] on; the last inspection lies in `cell`."""
        cdef double share = 1, mass = self.sf[cell] - self.sf[cell + 1]
        cdef double own[GOOD]
        cdef double stop[ENTRIES]
        cdef double carry = self.inspector.terms.carry, replaced, uptime
        cdef const double* p = self.prices
        cdef const double* t = self.inspector.terms.time
        cdef double cost = priced(p, self.ledger), time = priced(t, self.ledger)
        cdef int n, k
        if self.count > 0:
            share = (self.stops[self.position].sf - self.sf[cell + 1]) / mass if mass > 0 else 0
            share = min(max(share, 0.0), 1.0)
        for n in range(first, self.columns):
            for k in range(GOOD):
                own[k] = share * self.table[k, cell, n] + (1 - share) * self.table[k, cell + 1, n]
                stop[k] = self.weight * own[k]
            if carry > 0 and self.count > 0:
                for k in range(GOOD):
                    self.carried[k, n] = carry * (self.carried[k, n]
                                                  + self.before * (self.previous[k, n] - own[k]))
                    self.previous[k, n] = own[k]
                    stop[k] += self.carried[k, n]
            replaced = stop[FOUND] + self.weight * self.table[SOUND, 0, n]
            uptime = stop[DEFECTIVE] + self.weight * (self.table[GOOD, 0, n] - self.good)
            self.totals[0, n] = (cost + p[FAILED] * stop[FAILED] + p[REPLACED] * replaced
                                 + p[DEFECTIVE] * stop[DEFECTIVE])
            self.totals[1, n] = time + t[FAILED] * stop[FAILED] + t[REPLACED] * replaced + uptime
            self.totals[2, n] = self.ledger[GOOD] + self.ledger[DEFECTIVE] + uptime
            self.totals[3, n] = self.ledger[FAILED] + stop[FAILED]

    cdef double least_score(self) noexcept nogil:
        """Bound the score of all longer schedules: no failure ahead, and no life wasted."""
        cdef const Stop* last = self.stops + self.position
        cdef const Terms* terms = &self.inspector.terms
        cdef const Hybrid* model = self.inspector.model
        cdef double alive = terms.keep * last.value[SOUND] + terms.carry * last.value[FOUND]
        cdef double ahead = self.weight * max(model.defect.mean - self.good, 0.0) + alive * (
            model.delay.mean + max(terms.time[FAILED], terms.time[REPLACED]))
        cdef double ending = 0 if terms.discount > 0 else min(self.prices[FAILED],
                                                              self.prices[REPLACED])
        return ((priced(self.prices, self.ledger) + alive * ending)
                / (priced(terms.time, self.ledger) + ahead))


cdef struct Point:
    double age, score, slack


cdef inline void keep(Point* kept, double age, double score) noexcept nogil:
    if score < kept[0].score:
        kept[1] = kept[0]
        kept[0] = Point(age=age, score=score, slack=0)
    elif score < kept[1].score:
        kept[1] = Point(age=age, score=score, slack=0)


cdef inline void keep_vertex(Point* kept, const Point* p) noexcept nogil:
    """Keep the bottom of the parabola through p and its two neighbours."""
    cdef double left = p[0].age - (p - 1).age, right = p[1].age - p[0].age
    cdef double fall = (p[0].score - (p - 1).score) / left, rise = (p[1].score - p[0].score) / right
    cdef double curvature = (rise - fall) / (left + right), slope = fall + curvature * left
    cdef double step = -slope / (2 * curvature) if curvature > 0 else 0
    keep(kept, p.age + step, p.score + max(slope * step / 2, -0.03 * p.score))


cdef void keep_valleys(const Point* row, int count, double flat, Point* kept) noexcept nogil:
    """Keep the two best local minima of a row. `flat` is the score that it levels out at."""
    cdef const Point* p
    cdef double share
    cdef int i, side
    for i in range(count):
        p = row + i
        if p.slack < 0:
            if kept[0].score >= UNMET:
                keep(kept, p.age, UNMET * (1 - p.slack))
                kept[1].score = INFINITY
            continue
        for side in range(-1, 2, 2):
            if 0 <= i + side < count and p[side].slack < 0 and p[side].score < p.score:
                share = p.slack / (p.slack - p[side].slack)
                keep(kept, p.age + share * (p[side].age - p.age),
                     p.score + share * (p[side].score - p.score))
        if ((i > 0 and (p - 1).score <= p.score) or (i + 1 < count and p[1].score < p.score)
                or fabs(p.score - flat) < 1e-9 * p.score):
            continue
        if 0 < i < count - 1 and (p - 1).slack >= 0 and p[1].slack >= 0:
            keep_vertex(kept, p)
        else:
            keep(kept, p.age, p.score)


cdef class Scanner:
    """The tables for one grid of ages, which starts at 0 and ends at infinity or a fixed age."""

    cdef Sweep scored, floored
    cdef const double[::1] ages
    cdef int first
    cdef bint fixed_age, floors
    cdef double min_mtbof, min_availability
    cdef double[:, ::1] row

    def __cinit__(self, HybridKernel kernel, ages, int first, bint fixed_age, bint downtime,
                  double min_mtbof, double min_availability):
        cdef double discount = 0 if downtime else kernel.model.discount
        self.ages, self.first, self.fixed_age = ages, first, fixed_age
        self.min_mtbof, self.min_availability = min_mtbof, min_availability
        self.floors = min_mtbof > 0 or min_availability > 0
        self.scored = self.floored = Sweep(kernel, discount, ages, first, downtime)
        if self.floors and discount > 0:  # floors are never discounted
            self.floored = Sweep(kernel, 0, ages, first, downtime)
        self.row = np.empty((len(ages) + 2, 3))

    cdef inline Point point(self, int column, double age) noexcept nogil:
        cdef double slack = 1, uptime
        if self.floors:
            uptime = self.floored.totals[2, column]
            if self.min_mtbof > 0:
                slack = log(uptime / (max(self.floored.totals[3, column], 1e-300) * self.min_mtbof))
            if self.min_availability > 0:
                slack = min(slack, (uptime / self.floored.totals[1, column] - self.min_availability)
                            / (1 - self.min_availability))
            slack = min(slack, 700.0)
        return Point(age=age, score=self.scored.totals[0, column] / self.scored.totals[1, column],
                     slack=slack)

    cdef void pick(self, int cell, double last, double interval, Point* kept) noexcept nogil:
        cdef Point* row = <Point*>&self.row[0, 0]
        cdef int n, count = 0, columns = self.ages.shape[0]
        cdef int start = min(max(cell + 2, self.first), columns - 1)
        cdef Point end = self.point(columns - 1, self.ages[columns - 1])
        kept[0].score = kept[1].score = INFINITY
        kept[2] = end
        if end.slack < 0:
            kept[2].score = UNMET * (1 - end.slack)
        if self.fixed_age:
            return
        if last > 0:
            row[0] = self.point(columns, last)
            count = 1
            if last + 1.2 * interval < self.ages[start]:
                row[1] = self.point(columns + 1, last + interval)
                count = 2
        for n in range(start, columns - 1):
            row[count] = self.point(n, self.ages[n])
            count += 1
        keep_valleys(row, count, end.score, kept)

    cdef int advance(self, Sweep sweep, int count, int cell, double last_age,
                     bint wanted) noexcept nogil:
        cdef int status = sweep.inspect(last_age) if count > 0 else OK
        if status == OK and (wanted or sweep.inspector.terms.carry > 0):
            sweep.total_grid(cell, max(cell + 1, self.first))
            if count > 0:
                sweep.total_near_ends()
        return status

    def scan(self, const double[::1] intervals, int most, double earliest,
             double ceiling=INFINITY):
        """Return scores and age limits, indexed [track, K, interval]; a score may be infinite.

        The tracks are the best finite age limit, the second best, and the grid's last age. Skipped
        are inspections that end before `earliest`, and those that cannot score below the ceiling.
        """
        cdef int j, count, track, cell, status = OK, cells = self.ages.shape[0] - 1
        cdef double last, last_age = self.ages[cells - (self.ages[cells] == INFINITY)]
        cdef bint wanted, twice = self.floored is not self.scored
        cdef Point kept[3]
        result = np.full((2, 3, most + 1, intervals.shape[0]), INFINITY)
        cdef double[:, :, :, ::1] out = result
        with nogil:
            for j in range(intervals.shape[0]):
                status = status or self.scored.restart(intervals[j], most)
                status = status or self.floored.restart(intervals[j], most)
                cell = 0
                for count in range(0 if j == 0 else 1, most + 1):
                    last = count * intervals[j]
                    if status or last > self.ages[cells] * (1 + 1e-12):
                        break
                    if last > last_age * (1 + 1e-12) and count > 1:  # no part is left to inspect
                        out[0, 2, count, j] = out[0, 2, count - 1, j]
                        out[1, 2, count, j] = self.ages[cells]
                        continue
                    while cell + 1 < cells and self.ages[cell + 1] <= last:
                        cell += 1
                    wanted = count == 0 or last >= earliest
                    status = self.advance(self.scored, count, cell, last_age, wanted)
                    if twice:
                        status = status or self.advance(self.floored, count, cell, last_age, wanted)
                    if status or (count > 0 and self.scored.least_score() > ceiling):
                        break
                    if not wanted:
                        continue
                    self.pick(cell, last, intervals[j], kept)
                    for track in range(3):
                        if kept[track].score < INFINITY:
                            out[0, track, count, j] = kept[track].score
                            out[1, track, count, j] = kept[track].age
        check(status)
        return result[0], result[1]
