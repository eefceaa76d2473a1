"""Local minima on a grid, where the descents of a search start.

A scan goes through the intervals from long to short, and ranks each count at each. A basin is a
local minimum along the intervals, for one count. Those of neighbouring counts line up in chains,
and only the lowest basin of a chain needs a search.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, fabs, free, log, malloc, memcpy, qsort
from fastmaint._kernel.ranks cimport unmet
from fastmaint._kernel.status cimport NO_MEMORY, OK, make_room

import numpy as np

cdef Basin blank_basin
FIELDS = tuple(<dict>blank_basin)

# Up to this count, one more inspection can change the best interval beyond recognition.
cdef double FEW = 3
cdef double ROUNDING_SLACK = 1e-9  # in log interval, for basins that have no width
# How far a slope is followed where a chain ends, with half a rung to spare.
cdef double CHAIN_END_RUNGS = 1.5
# A parabola through three rungs dips below the middle one by at most the steeper rise over this.
cdef double LOWEST_BETWEEN = 8


def find(const double[:, :] ranks, const double[::1] grid):
    """Return the row, column, place and estimate of every local minimum along the rows.

    Place and estimate are those of a parabola through the minimum and its neighbours.
    """
    cdef Py_ssize_t row, j, count = 0, columns = ranks.shape[1]
    cdef double left, middle, right, shift
    indices = np.empty((2, ranks.shape[0] * (columns // 2 + 1)), np.intp)
    values = np.empty(indices.shape)
    cdef Py_ssize_t[:, ::1] index = indices
    cdef double[:, ::1] value = values
    for row in range(ranks.shape[0]):
        for j in range(columns):
            middle = ranks[row, j]
            left = ranks[row, j - 1] if j > 0 else INFINITY
            right = ranks[row, j + 1] if j + 1 < columns else INFINITY
            if not (middle < left and middle <= right):
                continue
            index[0, count], index[1, count] = row, j
            value[0, count], value[1, count] = grid[j], middle
            if left < unmet() and right < unmet():
                shift = (left - right) / (2 * (left - 2 * middle + right))
                value[0, count] *= exp(fabs(shift) * log(grid[j + (1 if shift > 0 else -1)]
                                                         / grid[j]))
                value[1, count] = max(middle - (left - right) * shift / 4,
                                      (1 - most_lowering()) * middle)
            count += 1
    return indices[0, :count], indices[1, :count], values[0, :count], values[1, :count]


cdef void refine(Basin* v, const Sample* longer, double rank, const Sample* shorter,
                 double up, double down) noexcept nogil:
    """Move a basin to the vertex of a parabola. Its neighbours lie so far off in log interval."""
    cdef double rise = (longer.rank - rank) / up, fall = (shorter.rank - rank) / down
    cdef double curvature = (rise + fall) / (up + down)
    cdef double shift = (fall - curvature * down) / (2 * curvature)
    cdef double before = v.count * v.interval, toward = up if shift > 0 else -down
    cdef double next_age = longer.age if shift > 0 else shorter.age
    v.interval *= exp(shift)
    v.estimate = max(rank - curvature * shift * shift, (1 - most_lowering()) * rank)
    v.bound = v.estimate - (rank - v.estimate)
    if v.age == next_age or v.age == INFINITY:
        return
    if fabs(log(next_age / v.age)) < 2 * fabs(toward):  # the same basin of the age limit
        v.age += (next_age - v.age) * shift / toward
    else:
        v.age += v.count * v.interval - before


cdef class Basins:
    """Collects the basins of one scan, from the last three of its columns."""

    def __cinit__(self, const double[::1] counts):
        cdef int i, column, size = TRACKS * counts.shape[0]
        self.counts = counts
        for column in range(3):
            self.columns[column] = <Sample*>malloc((size + 1) * sizeof(Sample))
            if self.columns[column] == NULL:
                raise MemoryError
            self.first[column], self.last[column] = size, 0
            for i in range(size):
                self.columns[column][i].rank = INFINITY

    def __dealloc__(self):
        for column in range(3):
            free(self.columns[column])
        free(self.found)

    cdef int collect(self) noexcept nogil:
        """Keep the local minima of the middle column."""
        cdef double up = log(self.intervals[0] / self.intervals[1])
        cdef double down = log(self.intervals[1] / self.intervals[2]), rank, lower
        cdef const Sample* longer
        cdef const Sample* shorter
        cdef Basin* v
        cdef int i
        for i in range(self.first[1], self.last[1]):
            longer, shorter = self.columns[0] + i, self.columns[2] + i
            rank = self.columns[1][i].rank
            if not (rank < shorter.rank and rank <= longer.rank):
                continue
            if make_room(<void**>&self.found, self.count, &self.capacity, sizeof(Basin)):
                return NO_MEMORY
            v = self.found + self.count
            self.count += 1
            v[0] = Basin(count=self.counts[i // TRACKS], interval=self.intervals[1],
                         age=self.columns[1][i].age, estimate=rank, bound=rank, width=0)
            if self.intervals[0] > 0:
                v.width = up
            if self.intervals[2] > 0:
                v.width = max(v.width, down)
            lower = min(longer.rank, shorter.rank)
            if max(longer.rank, shorter.rank) < unmet():
                refine(v, longer, rank, shorter, up, down)
            elif lower < unmet():  # the slope goes on, up to a floor or to the age limit
                v.bound = max(2 * rank - lower, rank / 2)
            elif v.width > 0:
                v.bound = rank * (1 - v.width)
        return OK

    cdef int start_column(self, double interval) noexcept nogil:
        cdef int i, status = self.collect()
        cdef Sample* oldest = self.columns[0]
        for i in range(self.first[0], self.last[0]):
            oldest[i].rank = INFINITY
        for i in range(2):
            self.columns[i], self.intervals[i] = self.columns[i + 1], self.intervals[i + 1]
            self.first[i], self.last[i] = self.first[i + 1], self.last[i + 1]
        self.columns[2], self.intervals[2] = oldest, interval
        self.first[2], self.last[2] = TRACKS * self.counts.shape[0], 0
        return status

    cdef void record(self, int row, int track, double rank, double age) noexcept nogil:
        cdef int i = TRACKS * row + track
        if 0 < rank < INFINITY:
            self.columns[2][i] = Sample(rank=rank, age=age)
            self.first[2], self.last[2] = min(self.first[2], i), max(self.last[2], i + 1)

    cdef void record_rest(self, int row, const unsigned char[::1] wanted, double listed,
                          double rank, double age) noexcept nogil:
        """No part is left at this row's count, so all larger ones that fit have the same rank."""
        for row in range(row, self.counts.shape[0] - 1):
            if self.counts[row] > listed:
                break
            if wanted[row] and self.counts[row] * self.intervals[2] <= age:
                self.record(row, TRACKS - 1, rank, age)

    cdef int finish(self) noexcept nogil:
        cdef int status = self.start_column(0) or self.collect()
        if self.count > 1:
            qsort(self.found, self.count, sizeof(Basin), by_count_and_estimate)
        return status

    def table(self):
        """Return a row of FIELDS for each basin, in order of count and then of estimate."""
        result = np.empty((self.count, len(FIELDS)))
        cdef double[:, ::1] rows = result
        if self.count:
            memcpy(&rows[0, 0], self.found, self.count * sizeof(Basin))
        return result


cdef int by_count_and_estimate(const void* first, const void* second) noexcept nogil:
    cdef const Basin* a = <const Basin*>first
    cdef const Basin* b = <const Basin*>second
    if a.count != b.count:
        return -1 if a.count < b.count else 1
    if a.estimate != b.estimate:
        return -1 if a.estimate < b.estimate else 1
    return (a.interval < b.interval) - (a.interval > b.interval)


cdef bint in_one_chain(const Basin* fewer, const Basin* more, double age_step) noexcept nogil:
    """Tell whether either the interval or the last inspection stayed put, and the age limit too."""
    cdef double growth = log(more.count / fewer.count), shift = log(more.interval / fewer.interval)
    cdef double slack = max(fewer.width, more.width) + ROUNDING_SLACK
    if not -growth - slack <= shift <= slack:
        return False
    return (more.age == fewer.age
            or fabs(log(more.age / fewer.age)) <= 2 * age_step + fabs(growth + shift))


cdef bint leads_to(const Basin* basin, Policy policy, double age_step) noexcept nogil:
    """Tell whether a basin is in one chain with a policy."""
    cdef Basin other
    other.count, other.interval, other.age = policy.count, policy.interval, policy.age
    other.width = 0
    if basin.count > other.count:
        return in_one_chain(&other, basin, age_step)
    return in_one_chain(basin, &other, age_step)


cdef inline void note_rise(Basin* basin, const Basin* neighbour, double* rise) noexcept nogil:
    if neighbour.estimate < unmet():
        rise[0] = min(rise[0], neighbour.estimate - basin.estimate)


cdef void mark_lowest(Basin* v, Py_ssize_t size, const double* counts, double age_step,
                      double* rises, unsigned char* lowest) noexcept nogil:
    """Mark each basin that is below its neighbours in a chain. `rises` is room for two each.

    The basins are in order of count, and `counts` are those that were scanned. The best count may
    lie between two of those, so the bounds of the lowest basins are lowered to allow for that.
    """
    cdef Py_ssize_t i, j, row = 0
    cdef double gentle, steep
    for i in range(size):
        lowest[i] = True
        rises[2 * i] = rises[2 * i + 1] = INFINITY  # towards fewer, and towards more
    for i in range(size):
        while counts[row] < v[i].count:
            row += 1
        j = i + 1
        while j < size and v[j].count <= counts[row + 1] < INFINITY:
            if v[j].count > v[i].count and in_one_chain(v + i, v + j, age_step):
                note_rise(v + i, v + j, rises + 2 * i + 1)
                note_rise(v + j, v + i, rises + 2 * j)
                if v[j].estimate < v[i].estimate:
                    lowest[i] = v[i].count <= FEW
                else:
                    lowest[j] = v[j].count <= FEW
            j += 1
        gentle, steep = min(rises[2 * i], rises[2 * i + 1]), max(rises[2 * i], rises[2 * i + 1])
        if lowest[i] and 0 <= gentle < INFINITY and counts[row + 1] - counts[max(row - 1, 0)] > 2:
            # Where a chain ends, as at a floor, its slope may go on for a whole rung.
            v[i].bound -= CHAIN_END_RUNGS * gentle if steep == INFINITY else steep / LOWEST_BETWEEN
