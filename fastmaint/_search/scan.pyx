"""The loop of a rough scan: intervals from long to short, until none can do better.

A model's scanner sweeps the counts of one interval. It stops at the first whose inspections alone
cost more than the ceiling, which falls as better policies turn up. The scan ends once that happens
before `earliest`, the age by which inspections can first be of use.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, log, round
from fastmaint._kernel.status cimport OK, WORK_BETWEEN_POLLS, check, poll

import numpy as np


def ladder(double last, double step, extra):
    """Return whole counts from 1 to `last`, about `step` apart in the logarithm, and infinity.

    The `extra` counts, from 1 up and in order, are among them.
    """
    cdef Py_ssize_t i = 0, size = 0
    cdef double rung = 1, count = 0, ratio = exp(step)
    cdef const double[::1] others = np.array([*extra, INFINITY], float)
    result = np.empty(others.shape[0] + <Py_ssize_t>(2 * (log(last) + 1) / step) + 3)
    cdef double[::1] counts = result
    while count < INFINITY:
        count = counts[size] = min(rung, others[i])
        size += 1
        while others[i] == count < INFINITY:
            i += 1
        if rung == count:
            rung = min(max(round(rung * ratio), rung + 1), last) if rung < last else INFINITY
    return result[:size]


cdef class Scanner:
    """A subclass supplies `restart` and `sweep`. `work` is counted in points of a law."""

    cdef int restart(self, double interval) noexcept nogil:
        return OK

    cdef void sweep(self, Basins basins, const unsigned char[::1] wanted,
                    Column* column) noexcept nogil:
        column.last = True

    cdef int collect(self, Basins basins, const double[::1] intervals,
                     const unsigned char[::1] wanted, Bounds bounds) noexcept nogil:
        cdef Column column
        cdef double best_endless = INFINITY, polled = self.work, widened = 1 + bounds.margin
        cdef int j, status = OK, endless = wanted.shape[0] - 1
        for j in range(intervals.shape[0]):
            status = basins.start_column(intervals[j]) or self.restart(intervals[j])
            if self.work > polled + WORK_BETWEEN_POLLS:
                polled, status = self.work, status or poll()
            if status or self.work > bounds.budget:
                break
            column = Column(
                ceiling=bounds.ceiling * widened, most=bounds.most, least=INFINITY,
                endless=INFINITY, endless_ceiling=best_endless * widened if wanted[endless] else 0,
                listed=bounds.listed, last=False)
            self.sweep(basins, wanted, &column)
            if wanted[endless] and column.endless > 0:
                basins.record(endless, 0, column.endless, INFINITY)
                best_endless = min(best_endless, column.endless)
            if column.last:
                break
            bounds.ceiling = min(bounds.ceiling, column.least)
        return status or basins.finish()

    def scan(self, *, const double[::1] intervals, const double[::1] counts,
             const unsigned char[::1] wanted, Bounds bounds):
        """Return the basins of the counts that are wanted.

        The intervals fall. The counts are a ladder from 1 that ends in infinity, for endless
        inspection.
        """
        cdef Basins basins = Basins(counts)
        cdef int status
        with nogil:
            status = self.collect(basins, intervals, wanted, bounds)
        check(status)
        return basins.table()
