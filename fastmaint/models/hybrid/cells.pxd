from fastmaint._kernel.quadrature cimport Quadrature
from fastmaint._kernel.windows cimport Process

cdef enum:
    NODES = 8  # in a cell, which fill a vector
    OUTCOMES = 3  # of a defect: FAILED, FOUND and DEFECTIVE


cdef class Cells:
    cdef Py_ssize_t count
    cdef double step, rtol
    cdef double[:, ::1] density  # [cell, node], with its weight
    cdef double[:, :, ::1] outcomes  # [outcome, node, lag]
    cdef double[::1] cell_tails, lag_tails  # the last coefficients, relative; inf for no series
    cdef unsigned char[::1] is_rough  # a cell whose Gauss rule misses its good time
    cdef double[::1] good, sound  # within the cell before each multiple of the step, and at it
    cdef double noise, lost  # the relative error of a pair, and the defects that are left out
    cdef Process* process
    cdef Quadrature moments
    cdef bint of_delay  # whose moments are being taken
    cdef Py_ssize_t cell  # and where

    cdef int sample(self, Process* process) noexcept nogil
    cdef int lay_nodes(self, Py_ssize_t first, double* x) noexcept nogil
    cdef int project(self, Py_ssize_t cell, bint of_delay, double* values,
                     double* tail) noexcept nogil
    cdef void sample_sound(self) noexcept nogil
    cdef int sample_defect(self) noexcept nogil
    cdef int sample_delay(self) noexcept nogil
