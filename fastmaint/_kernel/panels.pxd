from .csrc cimport fm_law
from .quadrature cimport Quadrature

# Where an integrand has its features. x runs from age 0, and y counts down to a later time.
cdef struct Terrain:
    const fm_law* ahead  # a law of x, or NULL
    const fm_law* behind  # a law of y, or NULL
    int power  # the change of variable at x = 0
    double longest  # panel length

cdef double next_cut(const fm_law* law, double start, double end) noexcept nogil
cdef int add_range(Quadrature* q, const Terrain* terrain, int owner, double start, double width,
                   double lead) noexcept nogil
cdef int add_singular_range(Quadrature* q, const Terrain* terrain, double start, double width,
                            double lead, int start_power, int end_power) noexcept nogil
