from .figures cimport LOG_FIGURES

# A quadratic in two variables: value + slope . v + (curvature . v^2) / 2 + cross_term v0 v1.
cdef struct Quadratic:
    double value, cross_term
    double slope[2]
    double curvature[2]

cdef struct Subproblem:
    Quadratic models[<int>LOG_FIGURES]  # the first is made small, and the others stay >= 0
    bint in_force[<int>LOG_FIGURES]
    double low[2]
    double high[2]

cdef struct Step:
    double v[2]
    double value, shortfall  # as the quadratics predict them

cdef Step best_step(const Subproblem* problem) noexcept nogil
