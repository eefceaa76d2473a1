# Sums over all inspections from the terms at a ladder of counts, for the scans.

from fastmaint._kernel.clib cimport INFINITY


cdef inline double sum_between(double before, double middle, double last,
                               double count) noexcept nogil:
    """Sum the `count` terms after `before`, up to `last`, on a parabola through three of them."""
    return (count * (before + 4 * middle + last) / 6 + (last - before) / 2
            + (before - 2 * middle + last) / (3 * count))


cdef inline int next_rung(const double[::1] counts, int rung, double interval,
                          double earliest) noexcept nogil:
    """Return the rung after this one. Well before `earliest` the terms are small, and it leaps."""
    cdef int later = rung + 1
    cdef double longest_leap = 1.5  # in counts: a parabola still follows the terms over it
    while (counts[later] < INFINITY and counts[later + 1] <= longest_leap * counts[rung]
           and counts[later + 1] * interval < earliest / 2):
        later += 1
    return later
