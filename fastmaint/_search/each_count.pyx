"""From a scan's basins to the best policy of each count.

A count's basins are solved from the lowest on, for as long as the scan's error leaves one a
chance. Along consecutive counts, the last three solutions point to the next far more closely than
the scan does, and then a single Newton step is enough.
"""

from fastmaint._kernel.clib cimport INFINITY, fabs
from fastmaint._kernel.ranks cimport tie
from fastmaint._kernel.status cimport OK, check

from .descent cimport GAIN_LEFT, Landscape, Policy, Solution, descend
from .figures cimport has_floors
from .basins cimport Basin

import numpy as np

cdef enum:
    STARTS_PER_COUNT = 6  # more come within the margin only where the landscape is flat

# The scan's parabola places a minimum within one part in this of its basin's width.
cdef double PLACED_WITHIN = 4


cdef Policy extrapolated(const Solution* last, double count) noexcept nogil:
    """Return where three solutions, up to `last`, point to for the next count."""
    cdef Policy a = (last - 2).policy, b = (last - 1).policy, c = last.policy
    # The age of the last inspection changes more evenly than the interval.
    cdef double time = a.count * a.interval + 3 * (c.count * c.interval - b.count * b.interval)
    return Policy(count=count, interval=time / count, age=a.age + 3 * (c.age - b.age))


cdef inline bint lies_in(const Basin* basin, Policy policy) noexcept nogil:
    """Tell whether a policy is as close to a basin as the scan can place that."""
    cdef double close = basin.width / PLACED_WITHIN
    return (fabs(policy.interval / basin.interval - 1) <= close
            and fabs(policy.age / basin.age - 1) <= close)


cdef inline double never_first(Solution solution) noexcept nogil:
    return solution.rank * (1 - tie()) if solution.policy.age == INFINITY else solution.rank


cdef int try_age_limit(Landscape landscape, double gain_left, Solution* best) noexcept nogil:
    """An age limit can ease a floor by less than the scan sees, and so allow a longer interval."""
    cdef Solution found = best[0]
    if landscape.region.held_age:
        return OK
    found.policy.age = (found.policy.count + 1) * found.policy.interval
    cdef int status = descend(landscape, &found.policy, best.rank, gain_left, &found.rank)
    if never_first(found) < never_first(best[0]):
        best[0] = found
    return status


cdef int solve_count(Landscape landscape, const Basin* basins, Py_ssize_t count, Policy trend,
                     double margin, double leading, double gain_left,
                     Solution* best) noexcept nogil:
    """Solve one count's basins. `leading` is the best rank of the counts before it."""
    cdef Solution found
    cdef const Basin* v
    cdef Py_ssize_t i
    cdef int status
    best.rank = INFINITY
    for i in range(min(count, <Py_ssize_t>STARTS_PER_COUNT)):
        v = basins + i
        # The whole margin is for the best count of all. Half of it serves nearly every basin.
        if v.bound > max(best.rank * (1 + margin / 2), min(best.rank, leading) * (1 + margin)):
            continue
        found.policy = trend
        if not lies_in(v, trend):
            found.policy = Policy(count=v.count, interval=v.interval, age=v.age)
        status = descend(landscape, &found.policy, best.rank, gain_left, &found.rank)
        if status:
            return status
        if i == 0 or never_first(found) < never_first(best[0]):
            best[0] = found
    if has_floors(&landscape.goal) and best.policy.age == INFINITY > best.policy.count:
        return try_age_limit(landscape, gain_left, best)
    return OK


cdef int best_of_one(Landscape landscape, const Basin* basins, Py_ssize_t size, double margin,
                     Solution* best) noexcept nogil:
    """Write the best policy of the one count that these basins have."""
    cdef Policy no_trend = Policy(count=0, interval=INFINITY, age=INFINITY)
    return solve_count(landscape, basins, size, no_trend, margin, INFINITY, GAIN_LEFT, best)


def best_of_each(Landscape landscape, const double[:, ::1] table, *, double margin, double budget):
    """Return a row of count, interval, age limit and rank for each count in a table of basins.

    The table is in order of count, and then of estimate. Once the landscape's work has passed the
    budget, the remaining counts are left out.
    """
    cdef Py_ssize_t first = 0, last, solved = 0, size = table.shape[0]
    cdef Policy trend
    cdef double leading = INFINITY
    cdef int status = OK
    result = np.empty((size, 4))
    if size == 0:
        return result
    cdef double[:, ::1] out = result
    cdef const Basin* basins = <const Basin*>&table[0, 0]
    cdef Solution* solutions = <Solution*>&out[0, 0]
    # Among many counts, a rank need only be good enough to tell a tie. The best is finished later.
    cdef double gain_left = tie() / 2 if basins[size - 1].count > basins[0].count else GAIN_LEFT
    with nogil:
        while status == OK and first < size and (solved == 0 or landscape.work <= budget):
            last = first + 1
            while last < size and basins[last].count == basins[first].count:
                last += 1
            trend = Policy(count=0, interval=INFINITY, age=INFINITY)
            if solved >= 3 and solutions[solved - 3].policy.count == basins[first].count - 3:
                trend = extrapolated(solutions + solved - 1, basins[first].count)
            status = solve_count(landscape, basins + first, last - first, trend, margin, leading,
                                 gain_left, solutions + solved)
            leading = min(leading, solutions[solved].rank)
            first, solved = last, solved + 1
    check(status)
    return result[:solved]
