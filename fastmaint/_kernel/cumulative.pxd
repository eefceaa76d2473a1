from .csrc cimport fm_law
from .panels cimport Terrain
from .quadrature cimport Integrand, Quadrature

cdef struct Cumulative:
    Quadrature q
    Terrain terrain
    double discount
    double end  # the integrands are taken as zero past this age
    double worst  # the largest relative error so far

cdef enum:
    DISCOUNT_TIMES = 42  # e^-42 is below rounding, so nothing later than so many counts
    LAST_DISCOUNT_TIME = 700  # after so many, the discount factor underflows
    LONGEST_DISCOUNTED_PANEL = 16  # in discount times: over more, all nodes could miss the decay

cdef void open_cumulative(Cumulative* c, const fm_law* law, double discount, int rule, double rtol,
                          Integrand integrand, void* context) noexcept nogil
cdef void open_survival(Cumulative* c, const fm_law* law, double discount, int rule,
                        double rtol) noexcept nogil
cdef int cumulate(Cumulative* c, const double* x, int n, double* first,
                  double* second) noexcept nogil
cdef void discount_factors(double discount, const double* x, int n, double* out) noexcept nogil
cdef int time_alive(Cumulative* c, const double* x, int n, double* alive) noexcept nogil
cdef int discounted_life(Cumulative* c, const double* x, int n, double* alive, double* cdf,
                         double* sf) noexcept nogil
cdef double time_left(Cumulative* c, double age) noexcept nogil
