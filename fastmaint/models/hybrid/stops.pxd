from fastmaint._kernel.windows cimport Process

from .ledger cimport ENTRIES, Hybrid, Terms
from .lookup cimport Tables

cdef enum:
    MOST_STOPS = 256  # in one call of meet_stops

# Stop i is inspection i for i <= count, and then the age limit. count may be infinite.
cdef struct Schedule:
    double count, interval, age
    const double* times  # NULL for even spacing

cdef struct Stop:
    double value[ENTRIES]
    double error[ENTRIES]
    double sf, good  # survival to the stop and GOOD before it, without any weight

cdef struct Inspector:
    const Hybrid* model
    Terms terms
    Process process
    const Tables* tables  # to look up what they have, or NULL
    double rtol
    int depth  # inspections in a row that a defect may be missed at before it is written off

cdef void open_inspector(Inspector* s, const Hybrid* model, double discount, int rule,
                         bint interruptible) noexcept nogil
cdef int set_tolerance(Inspector* s, double rtol, double count) noexcept nogil
cdef int meet_stops(Inspector* s, const Schedule* schedule, const double* indices, int count,
                    Stop* stops) noexcept nogil


cdef inline double stop_time(const Schedule* schedule, double index) noexcept nogil:
    if index > schedule.count:
        return schedule.age
    if schedule.times == NULL or index == 0:
        return index * schedule.interval
    return schedule.times[<Py_ssize_t>index - 1]
