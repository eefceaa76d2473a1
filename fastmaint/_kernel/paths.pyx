"""Shortest paths over a grid of ages: the best schedules on that grid."""

from libc.math cimport INFINITY

from .ledger cimport ENTRIES

import numpy as np


def cheapest_schedule(const double[:, :, ::1] table, const double[::1] inspecting,
                      const double[::1] finishing, double keep):
    """Return the grid indices of the inspections, then of the end, on the cheapest path from 0.

    table[:, m, n] is what a stop at n meets after one at m, and the two vectors price it.
    Everything after an inspection counts `keep` times as much.
    """
    cdef Py_ssize_t m, n, k, count = table.shape[1]
    cdef double[::1] value = np.full(count, INFINITY)
    cdef Py_ssize_t[::1] choice = np.zeros(count, np.intp)  # negative for the end
    cdef double inspect, finish
    with nogil:
        for m in range(count - 2, -1, -1):
            for n in range(count - 1, m, -1):
                inspect = keep * value[n] if n < count - 1 else INFINITY
                finish = 0
                for k in range(ENTRIES):
                    inspect += inspecting[k] * table[k, m, n]
                    finish += finishing[k] * table[k, m, n]
                if min(inspect, finish) < value[m]:
                    value[m], choice[m] = min(inspect, finish), n if inspect < finish else -n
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
