from fastmaint._kernel.csrc cimport fm_law
from fastmaint._kernel.prices cimport PriceList

from .kernel cimport HybridKernel
from .ledger cimport Hybrid


cdef class HybridFleet:
    cdef HybridKernel first
    cdef Hybrid model
    cdef PriceList prices
    cdef fm_law* defect
    cdef fm_law* delay
    cdef const double[:, :, ::1] defect_rows, delay_rows
    cdef const double[:, ::1] numbers
    cdef Py_ssize_t selected

    cdef void select(self, Py_ssize_t i) noexcept nogil
