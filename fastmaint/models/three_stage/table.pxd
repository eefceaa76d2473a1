from fastmaint._kernel.windows cimport Window

cdef enum:
    POINTS = 17  # at the third lag, a pole of the minor law leaves an error of 1e-12 with so many

cdef struct Table:
    Window* windows  # [point, window]
    int each, capacity
    bint is_ready

cdef double place_of(int point) noexcept nogil
cdef int fill_table(Table* table, const Window* windows, int each, double rtol) noexcept nogil
cdef void interpolate(const Table* table, double place, Window* windows) noexcept nogil
