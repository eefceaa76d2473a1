from .descent cimport Policy

cdef enum:
    TRACKS = 3  # age limits kept for one count and interval

cdef struct Basin:
    double count, interval, age
    double estimate  # the rank at the minimum, as the grid suggests it
    double bound  # the least that it could be
    double width  # of the grid there, in log interval

cdef struct Sample:
    double rank, age


cdef class Basins:
    cdef const double[::1] counts
    cdef Sample* columns[3]
    cdef double intervals[3]
    cdef int first[3]
    cdef int last[3]
    cdef int count, capacity
    cdef Basin* found

    cdef int start_column(self, double interval) noexcept nogil
    cdef void record(self, int row, int track, double rank, double age) noexcept nogil
    cdef void record_rest(self, int row, const unsigned char[::1] wanted, double listed,
                          double rank, double age) noexcept nogil
    cdef int finish(self) noexcept nogil
    cdef int collect(self) noexcept nogil


cdef bint leads_to(const Basin* basin, Policy policy, double age_step) noexcept nogil
cdef void mark_lowest(Basin* v, Py_ssize_t size, const double* counts, double age_step,
                      double* rises, unsigned char* lowest) noexcept nogil


cdef inline double most_lowering() noexcept nogil:
    """Return the share by which a parabola may lower a grid point. More means a cliff beside it."""
    return 0.03
