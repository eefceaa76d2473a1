"""Rank even hybrid policies roughly, on a grid of intervals, counts and age limits.

For each interval and count, a row of age limits is ranked: a few just after the last inspection,
on the scale of the delay, and then a grid on the scale of the life. The two best local minima of
that row are kept, and so is never replacing. The age at which a floor binds counts as a minimum.
"""

from fastmaint._kernel.clib cimport INFINITY, fabs
from fastmaint._kernel.ranks cimport same_time, unmet
from fastmaint._kernel.status cimport OK, check
from fastmaint._search.figures cimport Figures, has_floors, rank_of, rough_slack
from fastmaint._search.ladder cimport next_rung
from fastmaint._search.piecewise cimport locate
from fastmaint._search.scan cimport Column, Scanner
from fastmaint._search.sketch cimport age_at_odds
from fastmaint._search.basins cimport TRACKS, Basins, most_lowering

from .sketch cimport HybridSketch
from .sweep cimport DOWNTIME, FAILURES, FIGURES, PAID, TIME, UPTIME, Sweep

import numpy as np

cdef enum:
    SHORT_GAPS = 3
    NEAR_CELLS = 8  # after the last inspection, in which the table overrates a policy

# Short gaps from the last inspection to the age limit, as log odds of the delay.
cdef double[SHORT_GAPS] GAP_ODDS = [-4.5, -2, 0]
cdef double SHORTEST_GAP = 1e-3  # as a share of the age: a shorter one changes nothing that shows
cdef double OUT_OF_RANGE = 1.02  # times the best of a row, which allows for the error of a scan
cdef double OVERRATED = 1.1  # by at most this
cdef double FAR_OFF = 1.3  # times the ceiling: only a candidate can lie there, and one gap will do
cdef double LONG_ODDS = 3  # of the delay, past which nearly all of a cell's defects have failed
cdef double NONE_LEFT = 1e-13  # the chance of a running part, below which no later rung differs
cdef double POINTS_PER_CELL = 100  # a cell takes about as long as so many points of a law
cdef double LEVEL = 1e-9  # a score this close to that of no age limit is no basin of its own
# Of the way to the grid's next age, so that short gaps stay clear of it.
cdef double ROOM_SHARE = 0.8
# A minimum lies below a grid point by at most its rise to a neighbour over this.
cdef double RISE_OVER_DIP = 4


cdef struct Point:
    double age, score, slack


cdef inline void keep(Point* kept, double age, double score) noexcept nogil:
    if score < kept[0].score:
        kept[1] = kept[0]
        kept[0] = Point(age=age, score=score, slack=0)
    elif score < kept[1].score:
        kept[1] = Point(age=age, score=score, slack=0)


cdef inline void keep_vertex(Point* kept, const Point* p) noexcept nogil:
    """Keep the minimum of the parabola through p and its two neighbours."""
    cdef double left = p[0].age - (p - 1).age, right = p[1].age - p[0].age
    cdef double fall = (p[0].score - (p - 1).score) / left, rise = (p[1].score - p[0].score) / right
    cdef double curvature = (rise - fall) / (left + right), slope = fall + curvature * left
    cdef double step = -slope / (2 * curvature) if curvature > 0 else 0
    # Between very unequal steps a parabola overshoots.
    cdef double most = max((p - 1).score, p[1].score) - p.score
    cdef double dip = max(slope * step / 2, -most_lowering() * p.score, -most / RISE_OVER_DIP)
    keep(kept, p.age + step, p.score + dip)


cdef void keep_basins(const Point* row, int count, double flat, bint floors,
                      Point* kept) noexcept nogil:
    """Keep the two best local minima of a row. `flat` is the score that it levels out at."""
    cdef const Point* p
    cdef double share
    cdef int i, side
    kept[0].score = kept[1].score = INFINITY
    for i in range(count):
        p = row + i
        if not floors and 0 < i < count - 1 and min((p - 1).score, p[1].score) < p.score:
            continue  # the short way past most points
        if p.slack < 0:
            if kept[0].score >= unmet():
                keep(kept, p.age, rank_of(p.score, p.slack))
                kept[1].score = INFINITY
            continue
        for side in range(-1, 2, 2):
            if 0 <= i + side < count and p[side].slack < 0 and p[side].score < p.score:
                share = p.slack / (p.slack - p[side].slack)
                keep(kept, p.age + share * (p[side].age - p.age),
                     p.score + share * (p[side].score - p.score))
        if ((i > 0 and (p - 1).score <= p.score) or (i + 1 < count and p[1].score < p.score)
                or fabs(p.score - flat) < LEVEL * p.score):
            continue
        if 0 < i < count - 1 and (p - 1).slack >= 0 and p[1].slack >= 0:
            keep_vertex(kept, p)
        else:
            keep(kept, p.age, p.score)


cdef class HybridScanner(Scanner):
    """The tables for one grid of ages from 0 to infinity. Age limits start at ages[first].

    `scored` and `floored` are the same sketch unless the score is discounted and there are floors.
    `held_age` is 0 if the age limit is free. Inspections that end before `earliest` are skipped.
    """

    cdef Sweep scored, floored
    cdef const double[::1] ages
    cdef int first
    cdef double held_age, long_delay
    cdef double gaps[SHORT_GAPS]
    cdef double[:, ::1] figures, row

    def __cinit__(self, *, HybridSketch scored, HybridSketch floored, goal, ages, int first,
                  double earliest, double held_age):
        self.goal, self.ages, self.earliest, self.held_age = goal, ages, earliest, held_age
        self.first, self.horizon = first, ages[len(ages) - 2]
        self.scored = self.floored = Sweep(scored, ages, first, self.goal.availability)
        if floored is not scored:
            self.floored = Sweep(floored, ages, first, self.goal.availability)
        self.figures = np.empty((FIGURES, len(ages)))
        self.row = np.empty((len(ages) + SHORT_GAPS + 2, 3))
        for i in range(SHORT_GAPS):
            self.gaps[i] = age_at_odds(scored.kernel.model.delay, GAP_ODDS[i])
        self.long_delay = age_at_odds(scored.kernel.model.delay, LONG_ODDS)
        check(OK)

    cdef inline Point point(self, double age, Figures scored, Figures floored) noexcept nogil:
        return Point(age=age, score=scored.paid / scored.time,
                     slack=rough_slack(&self.goal, &floored) if has_floors(&self.goal) else 1)

    cdef Point point_at(self, double age) noexcept nogil:
        cdef Figures figures = self.scored.ending_at(age)
        return self.point(age, figures,
                          figures if self.floored is self.scored else self.floored.ending_at(age))

    cdef Point point_at_once(self, double age) noexcept nogil:
        return self.point(age, self.scored.ending_at_once(), self.floored.ending_at_once())

    cdef int add_grid_points(self, int first, Point* row) noexcept nogil:
        cdef bint floors = has_floors(&self.goal)
        cdef double* scores = &self.figures[<int>PAID, 0]
        cdef const double* times = &self.figures[<int>TIME, 0]
        cdef Figures figures
        cdef int n, k
        for k in range(FIGURES if floors else UPTIME):
            if k < UPTIME:
                self.scored.ending_on_grid(k, first, &self.figures[k, 0])
            else:
                self.floored.ending_on_grid(k, first, &self.figures[k, 0])
        for n in range(first, self.ages.shape[0]):  # a loop of its own, so that it is vectorised
            scores[n] /= times[n]
        for n in range(first, self.ages.shape[0]):
            row[n - first] = Point(age=self.ages[n], score=scores[n], slack=1)
            if floors:
                figures.uptime = self.figures[<int>UPTIME, n]
                figures.downtime = self.figures[<int>DOWNTIME, n]
                figures.failures = self.figures[<int>FAILURES, n]
                row[n - first].slack = rough_slack(&self.goal, &figures)
        return self.ages.shape[0] - first

    cdef Point point_at_next(self, double age) noexcept nogil:
        cdef Figures figures = self.scored.ending_at_next()
        return self.point(age, figures,
                          figures if self.floored is self.scored else self.floored.ending_at_next())

    cdef double sharpen(self, double last, Point* grid, int count, double ceiling) noexcept nogil:
        """Return the grid's least score. If it may count, the points around it are convolved.

        The table spreads a cell's defects evenly, which overrates the failures just after `last`.
        """
        cdef double least = INFINITY
        cdef int i, first, lowest = 0
        for i in range(count + 1):
            if grid[i].slack >= 0 and grid[i].score < least:
                least, lowest = grid[i].score, i
        first = max(lowest - 1, 0)
        if (lowest < NEAR_CELLS and least < OVERRATED * ceiling
                and grid[first].age - last < self.long_delay):
            for i in range(first, min(lowest + 3, count)):
                grid[i] = self.point_at(grid[i].age)
        return least

    cdef int add_short_gaps(self, double last, Point* grid, double rival,
                            double ceiling) noexcept nogil:
        """Put the age limits just after the last inspection before the grid's; return how many."""
        cdef Figures figures = self.scored.ending_at_once()
        cdef Point at_once = self.point(last, figures, figures)
        cdef double room = ROOM_SHARE * (grid.age - last), interval = self.scored.interval
        cdef double gap = min(room, self.gaps[SHORT_GAPS - 1])
        cdef bint next_wanted = self.scored.ratio > 0 and SHORTEST_GAP * last < interval < gap
        cdef Point* first = grid
        cdef int i
        if self.floored is not self.scored:
            at_once = self.point_at_once(last)
        cdef bint far_off = at_once.score > FAR_OFF * ceiling > 0 and not has_floors(&self.goal)
        # At the very best, a gap adds its length to a cycle and nothing to the cost.
        if at_once.score * (1 - gap * self.scored.alive() / figures.time
                            - gap * self.scored.terms.discount) < OUT_OF_RANGE * rival:
            for i in range(SHORT_GAPS - 1, -2, -1):
                gap = self.gaps[i] if i >= 0 else 0
                if has_floors(&self.goal):  # they may hold only within the room, however short
                    gap = min(gap, room * (i + 1) / (SHORT_GAPS + 1))
                if next_wanted and gap < interval:
                    first, next_wanted = first - 1, False
                    first[0] = self.point_at_next(last + interval)
                # The odds of a fixed delay all give one gap, and a parabola needs three ages.
                if (SHORTEST_GAP * last < gap < room and last + gap < first.age
                        and not (far_off and first < grid)):
                    first -= 1
                    first[0] = self.point_at(last + gap)
        (first - 1)[0] = at_once
        return grid - first + 1

    cdef void choose_ages(self, double held_age, double ceiling, Point* kept) noexcept nogil:
        """Write the two best finite age limits after the inspections so far, and the last one."""
        cdef Point* row = <Point*>&self.row[SHORT_GAPS + 2, 0]
        cdef double last = self.scored.count * self.scored.interval
        cdef int count, added, columns = self.ages.shape[0]
        cdef int first = min(max(locate(&self.ages[0], columns, last) + 2, self.first), columns - 1)
        self.work += POINTS_PER_CELL
        self.scored.lump_missed()
        if self.floored is not self.scored:
            self.floored.lump_missed()
        if held_age > 0:
            kept[0].score = kept[1].score = INFINITY
            kept[2] = self.point_at(max(held_age, last))
            kept[2].age, kept[2].score = held_age, rank_of(kept[2].score, kept[2].slack)
            return
        count = self.add_grid_points(first, row) - 1
        kept[2] = row[count]
        if last > 0:
            added = self.add_short_gaps(last, row, self.sharpen(last, row, count, ceiling),
                                        ceiling)
            row, count = row - added, count + added
        keep_basins(row, count, kept[2].score, has_floors(&self.goal), kept)
        kept[2].score = rank_of(kept[2].score, kept[2].slack)

    cdef int restart(self, double interval) noexcept nogil:
        cdef int status = self.scored.restart(interval, self.horizon)
        if self.floored is not self.scored:
            status = status or self.floored.restart(interval, self.horizon)
        return status

    def age_limits(self):
        """Return the rank and the age limit of each basin of replacement without inspections."""
        cdef Point kept[3]
        check(self.restart(self.horizon))
        self.choose_ages(0, 0, kept)
        return [(kept[i].score, kept[i].age) for i in range(3) if kept[i].score < INFINITY]

    cdef void rank_row(self, Basins basins, int rung, Column* column) noexcept nogil:
        cdef Point kept[TRACKS]
        cdef int track
        self.choose_ages(self.held_age, column.ceiling, kept)
        for track in range(TRACKS):
            basins.record(rung, track, kept[track].score, kept[track].age)
            if self.scored.count <= column.most and kept[track].score > 0:
                column.least = min(column.least, kept[track].score)

    cdef void sweep(self, Basins basins, const unsigned char[::1] wanted,
                    Column* column) noexcept nogil:
        cdef const double[::1] counts = basins.counts
        cdef double last = 0, interval = self.scored.interval
        cdef bint within = True
        cdef Point end
        cdef int rung = 0
        while counts[rung] < INFINITY:
            last = counts[rung] * interval
            self.scored.inspect_to(counts[rung])
            if self.floored is not self.scored:
                self.floored.inspect_to(counts[rung])
            self.work += POINTS_PER_CELL / 2
            within = within and (self.held_age == 0 or last <= self.held_age * (1 + same_time()))
            within = within and (
                counts[rung] <= column.listed or self.scored.least_score(False) <= column.ceiling)
            if not within and self.scored.least_score(True) > column.endless_ceiling:
                break
            if within and last >= self.earliest and wanted[rung]:
                self.rank_row(basins, rung, column)
            if last > self.horizon or max(self.scored.alive(), self.floored.alive()) < NONE_LEFT:
                end = self.point_at_once(INFINITY)
                column.endless = rank_of(end.score, end.slack)
                basins.record_rest(rung, wanted, column.listed, column.endless,
                                   self.held_age or INFINITY)
                break
            rung = next_rung(counts, rung, interval, self.earliest)
        column.last = last < self.earliest and column.endless == INFINITY
