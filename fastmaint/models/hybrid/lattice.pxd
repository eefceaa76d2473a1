from fastmaint._kernel.windows cimport Process

from .cells cimport Cells
from .ledger cimport Hybrid


cdef class Lattice:
    cdef const Hybrid* model
    cdef object kernel
    cdef Cells cells
    cdef Process process
    cdef int rule
    cdef double rtol, rounding, noise, good_error
    cdef const Py_ssize_t[::1] stops, dates
    cdef bint ages_follow, dates_follow  # each other, one step apart
    cdef unsigned char[::1] is_stop
    cdef Py_ssize_t[::1] rough_lags
    cdef Py_ssize_t[:, ::1] pairs  # room for the cell and the stop of each that is adaptive
    cdef double[::1] good, sound  # up to each multiple of the step, and at it
    cdef double[:, :, ::1] windows  # [date, outcome, stop], of all defects between the two
    cdef double[:, ::1] errors  # [outcome, stop], absolute, from the adaptive pairs
    cdef double[:, :, ::1] sums  # [running, earlier or error, outcome, multiple of the step]

    cdef int build(self, const Hybrid* model, double discount) noexcept nogil
    cdef Py_ssize_t list_adaptive_pairs(self) noexcept nogil
    cdef int integrate_pairs(self, Py_ssize_t first, int count) noexcept nogil
    cdef void keep(self, int row, Py_ssize_t date, double* out) noexcept nogil
    cdef int sum_windows(self, Py_ssize_t pairs) noexcept nogil
