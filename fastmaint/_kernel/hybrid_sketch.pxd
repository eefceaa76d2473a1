from .hybrid cimport HybridKernel
from .ledger cimport Terms
from .piecewise cimport Piecewise


cdef class HybridSketch:
    cdef HybridKernel kernel
    cdef Terms terms
    cdef Piecewise ages, delay

    cdef void meet(self, double start, double time, double* stop) noexcept nogil
