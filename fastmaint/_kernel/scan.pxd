from .goals cimport Goal
from .valleys cimport Valleys

# What one interval's sweep over the counts may skip, and what it has found.
cdef struct Column:
    double ceiling  # counts that cannot rank below this are skipped
    double endless_ceiling  # and so is endless inspection
    double listed  # but no count up to this
    double most  # the last count that `least` is taken over
    double least, endless  # ranks; infinite if none was found
    bint last  # no shorter interval can pass either ceiling


cdef class Scanner:
    cdef Goal goal
    cdef double earliest, horizon
    cdef readonly double work

    cdef int restart(self, double interval) noexcept nogil
    cdef void sweep(self, Valleys valleys, const unsigned char[::1] wanted,
                    Column* column) noexcept nogil
