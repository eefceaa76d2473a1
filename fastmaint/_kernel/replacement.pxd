from .csrc cimport FM_BLOCK, fm_law
from .cumulative cimport Cumulative

cpdef enum Criterion:
    AGE, ONE_CYCLE, PERIODIC

cdef struct Curve:
    const fm_law* law
    int criterion
    double discount
    Cumulative sums
    # For competing modes with their own costs, as shares of the failure cost; otherwise NULL.
    const double* prices
    double preventive_price
    Cumulative priced

# A block of age limits. The cost is planned * preventive cost + unplanned * failure cost, and it
# rises where `rise` exceeds the preventive cost over the extra cost of a failure.
cdef struct Points:
    double x[FM_BLOCK]
    double planned[FM_BLOCK]
    double unplanned[FM_BLOCK]
    double rise[FM_BLOCK]

cdef void open_curve(Curve* c, const fm_law* law, int criterion, double discount, int rule,
                     double rtol) noexcept nogil
cdef void price_modes(Curve* c, const double* prices, double preventive_price) noexcept nogil
cdef void close_curve(Curve* c) noexcept nogil
cdef int trace(Curve* c, Points* p, int n) noexcept nogil
cdef double relative_error(const Curve* c) noexcept nogil
