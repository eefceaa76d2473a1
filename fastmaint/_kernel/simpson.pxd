cdef enum:
    SAMPLES = 17  # equally spaced nodes of one panel, both ends included
    FRESH_LANES = 24  # lanes that a new panel takes
    HALF_LANES = 8  # and half of a split one, which inherits every other node

cdef const double* fractions(bint fresh) noexcept nogil
cdef void simpson_sums(const double* samples, int outputs, double length,
                       double* sums) noexcept nogil
cdef void inherit(const double* parent, int half, int outputs, double* child) noexcept nogil
