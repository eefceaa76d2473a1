"""Shortest paths over a grid of ages: the best schedules on that grid."""

from libc.math cimport INFINITY

import numpy as np


def cheapest_schedule(const double[:, ::1] inspect, const double[:, ::1] finish, double keep):
    """Return the grid indices of the inspections, then of the end, on the cheapest path from 0.

    inspect[m, n] and finish[m, n] are the prices of the next stop at n after one at m. Everything
    after an inspection counts `keep` times as much.
    """
    cdef Py_ssize_t m, n, count = inspect.shape[0]
    cdef double[::1] value = np.full(count, INFINITY)
    cdef Py_ssize_t[::1] choice = np.zeros(count, np.intp)  # negative for the end
    with nogil:
        for m in range(count - 2, -1, -1):
            for n in range(count - 1, m, -1):
                if finish[m, n] < value[m]:
                    value[m], choice[m] = finish[m, n], -n
            for n in range(m + 1, count - 1):
                if inspect[m, n] + keep * value[n] < value[m]:
                    value[m], choice[m] = inspect[m, n] + keep * value[n], n
    m = choice[0]
    path = [m]
    while m > 0:
        m = choice[m]
        path.append(m)
    return np.abs(path)


def cheapest_checks(const double[::1] ages, const double[::1] sf, double check_time):
    """Return the grid indices that minimise the sum of (check_time + next gap) times survival."""
    cdef Py_ssize_t m, n, count = ages.shape[0]
    cdef double[::1] value = np.zeros(count)
    cdef Py_ssize_t[::1] choice = np.zeros(count, np.intp)
    cdef double price
    with nogil:
        for m in range(count - 2, -1, -1):
            value[m] = INFINITY
            for n in range(m + 1, count):
                price = (check_time + ages[n] - ages[m]) * sf[m]
                if price > value[m]:
                    break
                if price + value[n] <= value[m]:
                    value[m], choice[m] = price + value[n], n
    path, m = [], 0
    while m < count - 1:
        m = choice[m]
        path.append(m)
    return np.array(path)
