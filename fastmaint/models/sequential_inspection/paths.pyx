"""A shortest path over a grid of ages: the best checks for a hidden failure on that grid.

The cost from one check on depends only on its age and on the next one, so dynamic programming from
the last age backwards finds the best next check for every age.
"""

from fastmaint._kernel.clib cimport INFINITY

import numpy as np


def cheapest_checks(const double[::1] ages, const double[::1] sf, double check_time):
    """Return the grid indices that minimise the sum of (check_time + next gap) times survival."""
    cdef Py_ssize_t m, n, best, count = ages.shape[0]
    cdef double[::1] value = np.zeros(count)
    cdef Py_ssize_t[::1] choice = np.zeros(count, np.intp)
    cdef double price, least
    with nogil:
        for m in range(count - 2, -1, -1):
            least, best = INFINITY, 0  # a store in the loop would make it read every array again
            for n in range(m + 1, count):
                price = (check_time + ages[n] - ages[m]) * sf[m]
                if price > least:
                    break
                if price + value[n] <= least:
                    least, best = price + value[n], n
            value[m], choice[m] = least, best
    path, m = [], 0
    while m < count - 1:
        m = choice[m]
        path.append(m)
    return np.array(path)
