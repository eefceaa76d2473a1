"""Simpson's rule on a panel of 16 steps, with Richardson's correction (Lyness 1969).

Samples are stored node by node, with the outputs side by side.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

cdef double every_node[FRESH_LANES]
cdef double odd_nodes[HALF_LANES]
for node in range(FRESH_LANES):
    every_node[node] = min(node / 16.0, 1.0)
for node in range(HALF_LANES):
    odd_nodes[node] = (2 * node + 1) / 16.0


cdef const double* fractions(bint fresh) noexcept nogil:
    return &every_node[0] if fresh else &odd_nodes[0]


cdef inline double fourth_difference(const double* f, int step) noexcept nogil:
    return f[0] + f[4 * step] - 4 * (f[step] + f[3 * step]) + 6 * f[2 * step]


cdef void simpson_sums(const double* samples, int outputs, double length,
                       double* sums) noexcept nogil:
    """Write each output's integral, then each one's error."""
    cdef double third = length / 48, simpson, fine, coarse, surprise, wide
    cdef double difference[4]
    cdef const double* f
    cdef int k, i, m = outputs
    for k in range(outputs):
        simpson = fine = coarse = surprise = 0
        for i in range(4):
            f = samples + 4 * i * m + k
            difference[i] = fourth_difference(f, m)
            simpson += f[0] + f[4 * m] + 4 * (f[m] + f[3 * m]) + 2 * f[2 * m] - difference[i] / 15
            fine += fabs(difference[i])
        for i in range(2):
            wide = fourth_difference(samples + 8 * i * m + k, 2 * m)
            coarse += fabs(wide)
            surprise += fabs(wide - 8 * (difference[2 * i] + difference[2 * i + 1]))
        sums[k] = third * simpson
        # The textbook 1/15 holds only where halving the step divides the error by 16, which makes
        # a wide difference 8 times its two fine ones. What departs from that is added, and where
        # it is far off (a kink, a jump, a peak) the whole change counts.
        sums[m + k] = third * (fine * (0.1 if coarse > 6 * fine else 1.5) + surprise / 8)


cdef void inherit(const double* parent, int half, int outputs, double* child) noexcept nogil:
    """Hand one half of a panel's samples down as the even nodes of a new one."""
    cdef int i
    for i in range(9):
        memcpy(child + 2 * i * outputs, parent + (8 * half + i) * outputs,
               outputs * sizeof(double))
