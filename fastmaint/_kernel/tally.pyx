"""Run a simulator block by block, and keep the sums that estimates and their errors need.

An estimate is a ratio of two records' sums over all cycles. Its standard error needs the sums of
their squares and of their product, so nothing is kept of a single cycle but the time between
failures.
"""

from .clib cimport memcpy
from .csrc cimport padded
from .laws cimport seed_stream, simd
from .quadrature cimport ones
from .status cimport OK, check

import numpy as np

RECORDS = tuple([name.lower() for name in Record.__members__][:RECORD_COUNT])

# The pairs whose ratio is estimated, and whose products are therefore summed.
cdef int[3] ABOVE = [COST, UPTIME, UPTIME]
cdef int[3] BELOW = [PAID_TIME, CALENDAR_TIME, FAILURES]


cdef tuple run_cycles(Simulator simulator, void* context, uint64_t key, uint64_t stream,
                      Py_ssize_t count):
    """Return the records' sums, sums of their products, and the uptime between failures.

    The last of those stretches runs from the last failure to the end.
    """
    cdef Cycles room[2]
    cdef Cycles* cycles = <Cycles*>((<size_t>room + 63) // 64 * 64)  # aligned for the vector loads
    cdef fm_random random
    cdef Py_ssize_t done = 0, failures = 0
    cdef int i, j, n, status = OK
    cdef double clock = 0, failed
    sums, products = np.zeros(RECORD_COUNT), np.zeros((RECORD_COUNT, RECORD_COUNT))
    stretches = np.empty(count + 1)
    cdef double[::1] total = sums, stretch = stretches
    cdef double[:, ::1] product = products
    with nogil:
        seed_stream(&random, key, stream)
        while done < count:
            n = min(count - done, <Py_ssize_t>FM_BLOCK)
            status = simulator(context, &random, n, cycles)
            if status:
                break
            for i in range(n):  # free of branches, since failures come at random
                clock += cycles.record[<int>UPTIME][i]
                stretch[failures] = clock
                failed = cycles.record[<int>FAILURES][i]
                failures += failed > 0
                clock *= failed == 0
            for i in range(<int>RECORD_COUNT):
                for j in range(n, padded(n)):
                    cycles.record[i][j] = 0
                total[i] += simd.dot(cycles.record[i], ones, padded(n))
                product[i, i] += simd.dot(cycles.record[i], cycles.record[i], padded(n))
            for i in range(3):
                product[ABOVE[i], BELOW[i]] += simd.dot(cycles.record[ABOVE[i]],
                                                        cycles.record[BELOW[i]], padded(n))
            done += n
        stretch[failures] = clock
    check(status)
    return sums, products, stretches[:failures + 1].copy()


cdef struct Replay:
    const double* records
    Py_ssize_t count, done


cdef int replay(void* context, fm_random* random, int n, Cycles* cycles) noexcept nogil:
    cdef Replay* r = <Replay*>context
    cdef int k
    for k in range(<int>RECORD_COUNT):
        memcpy(cycles.record[k], r.records + k * r.count + r.done, n * sizeof(double))
    r.done += n
    return OK


def tally(const double[:, ::1] records):
    """Return what run_cycles does, for cycles that were simulated elsewhere: one row per record."""
    if records.shape[0] != RECORD_COUNT:
        raise ValueError(f"records needs {RECORD_COUNT} rows")
    cdef Replay r = Replay(records=&records[0, 0], count=records.shape[1], done=0)
    return run_cycles(replay, &r, 0, 0, r.count)
