from .descent cimport Landscape, Solution
from .basins cimport Basin


cdef int best_of_one(Landscape landscape, const Basin* basins, Py_ssize_t size, double margin,
                     Solution* best) noexcept nogil
