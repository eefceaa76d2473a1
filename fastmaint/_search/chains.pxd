from fastmaint._kernel.ranks cimport with_tie_break

from .descent cimport Policy, Solution

cdef enum:
    MOST_LINKS = 256  # doubling and then golden sections take under 100 for 1e8 counts

# The minima of one basin at the counts solved so far, in order of count.
cdef struct Chain:
    double least, most  # the range of counts
    int size, best
    double widths[2]  # of the last two brackets
    Solution links[MOST_LINKS]

cdef void open_chain(Chain* chain, Solution start, double least, double most) noexcept nogil
cdef bint add_link(Chain* chain, Solution link) noexcept nogil
cdef double next_count(Chain* chain, double bar) noexcept nogil
cdef int make_guesses(const Chain* chain, double count, Policy* guesses) noexcept nogil


cdef inline double simpler_first(Solution solution) noexcept nogil:
    return with_tie_break(solution.rank, solution.policy.count)
