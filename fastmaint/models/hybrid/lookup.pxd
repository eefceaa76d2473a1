from fastmaint._kernel.csrc cimport FM_TERMS
from fastmaint._kernel.windows cimport Window

from .ledger cimport Account

# The arrays of a `Tables` in tables.py, which documents them. Four polynomials lie side by side.
cdef struct Tables:
    Py_ssize_t pieces, most_inspections
    const double* shortest
    const double* longest
    const double* ledgers
    const double* ledger_errors
    Py_ssize_t start_cells, end_cells
    const double* start_edges
    const double* end_edges
    const double* windows
    const double* window_errors
    const double* survivals

cdef enum:
    POLYNOMIALS = 4 * <int>FM_TERMS  # numbers in four of one variable

cdef bint look_up_inspections(const Tables* t, double count, double interval,
                              Account* account) noexcept nogil
cdef bint look_up_windows(const Tables* t, Window* windows, int count) noexcept nogil
