from .csrc cimport fm_law

cdef enum:
    ORDERS = 16  # of the moments, and the Gauss nodes that give them in a smooth cell
    MOST_TERMS = ORDERS // 2  # of a density's polynomial

cdef int fill_moments(const fm_law* law, double step, Py_ssize_t cells, int rule, double rtol,
                      double* chances, double* survivals) noexcept nogil
