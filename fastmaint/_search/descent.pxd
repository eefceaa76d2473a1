from fastmaint._kernel.gil cimport GilHold

from .figures cimport LOG_FIGURES, Figures, Goal

cdef struct Policy:
    double count, interval, age

cdef struct Solution:
    Policy policy
    double rank

# The log of the score, and logs that are negative where a floor is missed.
cdef struct LogFigures:
    double at[<int>LOG_FIGURES]

# The scales of a search, and what the user holds.
cdef struct Region:
    double held_interval, held_age  # 0 where it is free
    double interval_step, age_step  # in logs: the landscape keeps its shape over about this much
    double gap_step  # the same, in time, for an age limit just after the last inspection
    double longest  # interval, or gap before the age limit
    double late  # an age limit past this may do no better than none


cdef class Landscape:
    cdef Goal goal
    cdef Region region
    cdef GilHold gil
    cdef double rtol, polled
    cdef readonly double work
    cdef readonly bint skipped

    cdef int total(self, Policy policy, Figures* figures) noexcept nogil
    cdef int measure(self, Policy policy, LogFigures* logs) noexcept nogil


cdef double GAIN_LEFT  # a basin is solved once its log score can fall by less

cdef int descend(Landscape landscape, Policy* policy, double bar, double gain_left,
                 double* rank) noexcept nogil
cdef int rank_guess(Landscape landscape, Policy guess, double* rank) noexcept nogil
