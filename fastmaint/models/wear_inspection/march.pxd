from fastmaint._kernel.csrc cimport fm_law

cdef enum:
    TERMS = 8  # of the density's polynomial in a cell
    DEGREES = 3  # that are solved: with TERMS terms, and with one and two fewer

# One unit under one policy. Wear counts in the scale of its gamma law, and time in its shape.
cdef struct Unit:
    double interval, threshold, limit
    double error  # of a reading
    double skips, discount_rate
    double pause  # by which an inspection's downtime discounts what follows
    const fm_law* steps  # the wear from one inspection that is made to the next
    double worth  # the mean discount over that time
    double width  # of a cell
    int cells

cdef double last_kept(const Unit* unit) noexcept nogil
cdef int march(const Unit* unit, const double* shifts, int rule, double rtol,
               double* in_service) noexcept nogil
