cdef enum:
    MOST_NODES = 88  # of the finest level in rules.pyx

# A rule on (0, 1). Its arrays run on with zero weights to a whole number of vectors.
cdef struct Rule:
    int count, lanes
    double after[MOST_NODES]  # the nodes
    double before[MOST_NODES]  # 1 - the nodes, to their own precision
    double weight[MOST_NODES]

cdef int crowding_for(double order) noexcept nogil
cdef void make_rule(Rule* rule, int count, int left, int right) noexcept nogil
cdef void make_projection(const double* places, int count, int degree, int pieces,
                          double* matrix) noexcept nogil
