from .figures cimport Goal
from .basins cimport Basins

# What one interval's sweep over the counts may skip, and what it has found.
cdef struct Column:
    double ceiling  # counts that cannot rank below this are skipped
    double endless_ceiling  # and so is endless inspection
    double listed  # but no count up to this
    double most  # the last count that `least` is taken over
    double least, endless  # ranks; infinite if none was found
    bint last  # no shorter interval can pass either ceiling

# What a whole scan may skip. Policies are skipped once they cannot come within the margin of the
# ceiling, which falls to the best rank found up to the count `most`.
cdef struct Bounds:
    double ceiling, most, margin
    double listed  # no count up to this is skipped
    double budget  # of the scanner's work


cdef class Scanner:
    cdef Goal goal
    cdef double earliest, horizon
    cdef readonly double work

    cdef int restart(self, double interval) noexcept nogil
    cdef void sweep(self, Basins basins, const unsigned char[::1] wanted,
                    Column* column) noexcept nogil
    cdef int collect(self, Basins basins, const double[::1] intervals,
                     const unsigned char[::1] wanted, Bounds bounds) noexcept nogil
