from fastmaint._kernel.csrc cimport fm_law

from .crowded cimport MOST_NODES, Rule

cdef enum:
    LEVELS = 5  # past the last, the adaptive sums take over
    HALF_LANES = 16  # for the most even nodes in half a period, both ends included
    EVEN_LANES = 32  # and in a whole one

# The rules of one product. `inner` spans a window. Where the minor law is smooth, it is taken as a
# polynomial of this degree through evenly spaced nodes in each half period.
cdef struct Level:
    Rule phases, inner
    int degree
    double phases_to_even[<int>MOST_NODES * <int>EVEN_LANES]  # by the time left in the period
    double inner_to_even[<int>MOST_NODES * <int>HALF_LANES]

cdef struct Rules:
    bint usable
    Level levels[LEVELS]

cdef void make_rules(Rules* rules, const fm_law* normal, const fm_law* minor,
                     const fm_law* severe) noexcept nogil
