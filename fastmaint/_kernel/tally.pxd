from .clib cimport INFINITY, floor, log, log1p, uint64_t
from .csrc cimport FM_BLOCK, FM_LANES, fm_random

# What is recorded of each simulated cycle. PAID_TIME is the calendar time that costs are spread
# over: discounted whenever they are.
cpdef enum Record:
    COST, PAID_TIME, UPTIME, FAILURES, INSPECTIONS, CALENDAR_TIME, RECORD_COUNT

cdef struct Cycles:
    double record[RECORD_COUNT][FM_BLOCK + FM_LANES]

# Simulates the first n cycles of a block; FM_BLOCK draws at a time keep the streams in step.
ctypedef int (*Simulator)(void* context, fm_random* random, int n, Cycles* cycles) noexcept nogil

cdef tuple run_cycles(Simulator simulator, void* context, uint64_t key, uint64_t stream,
                      Py_ssize_t count)


cdef inline double tries_before(double chance, double uniform) noexcept nogil:
    """Draw how many tries go by before an event of this chance first happens."""
    return floor(log(uniform) / log1p(-chance)) if chance > 0 else INFINITY
