"""Simpson's rule on a panel of 16 steps, with Richardson's corrections (Lyness 1969).

The sums on 2, 4, 8 and 16 steps are extrapolated, as in Romberg's method. The error is the last
correction, plus a multiple of the tenth differences for what is not smooth. Where they are less,
the fourth differences count in their place: they magnify noise a hundred times less.

Samples are stored node by node, with the outputs side by side.
"""

from .clib cimport fabs, memcpy

cdef enum:
    SIDE = 4  # outputs that are summed side by side

# Times the step and the differences, these cover a jump, a kink or a power at any place in the
# panel. See test_simpsons_error_covers_rough_integrands.
cdef double FOURTH_FACTOR = 1.5, TENTH_FACTOR = 6

cdef double every_node[FRESH_LANES]
cdef double odd_nodes[HALF_LANES]
for node in range(FRESH_LANES):
    every_node[node] = min(node / 16.0, 1.0)
for node in range(HALF_LANES):
    odd_nodes[node] = (2 * node + 1) / 16.0


cdef const double* fractions(bint fresh) noexcept nogil:
    return &every_node[0] if fresh else &odd_nodes[0]


cdef double WEIGHTS[SAMPLES]
cdef double LAST_CORRECTION[SAMPLES]


cdef void extrapolate_weights():
    cdef double table[5][SAMPLES]  # by the step's power of two
    cdef int level, order, i
    for level in range(5):
        for i in range(SAMPLES):
            table[level][i] = 0 if i % (1 << level) else (1 << level) / (16.0 if i % 16 else 32.0)
    for order in range(1, 5):
        for level in range(5 - order):
            for i in range(SAMPLES):
                LAST_CORRECTION[i] = (table[level][i] - table[level + 1][i]) / (4.0 ** order - 1)
                table[level][i] += LAST_CORRECTION[i]
    memcpy(WEIGHTS, table[0], sizeof(WEIGHTS))


extrapolate_weights()


cdef inline void second_differences(const double* f, int stride, int count,
                                    double* out) noexcept nogil:
    cdef int i, k
    for i in range(count):
        for k in range(SIDE):
            out[i * SIDE + k] = (f[i * stride + k] + f[(i + 2) * stride + k]
                                 - 2 * f[(i + 1) * stride + k])


cdef inline void add_sizes(const double* rows, int count, double* sums) noexcept nogil:
    cdef int i, k
    for k in range(SIDE):
        sums[k] = 0
    for i in range(count):
        for k in range(SIDE):
            sums[k] += fabs(rows[i * SIDE + k])


cdef void simpson_sums(const double* samples, int outputs, double length,
                       double* sums) noexcept nogil:
    """Write each output's integral, then each one's error."""
    cdef double differences[5][<int>SAMPLES * <int>SIDE]  # of order 2, 4 and so on
    cdef double value[SIDE]
    cdef double correction[SIDE]
    cdef double fourth[SIDE]
    cdef double tenth[SIDE]
    cdef const double* f
    cdef int first, i, k
    for first in range(0, outputs, 4):
        f = samples + first
        value[:], correction[:] = [0, 0, 0, 0], [0, 0, 0, 0]
        for i in range(SAMPLES):
            for k in range(SIDE):
                value[k] += WEIGHTS[i] * f[i * outputs + k]
                correction[k] += LAST_CORRECTION[i] * f[i * outputs + k]
        second_differences(f, outputs, SAMPLES - 2, differences[0])
        for i in range(1, 5):
            second_differences(differences[i - 1], SIDE, SAMPLES - 2 - 2 * i, differences[i])
        add_sizes(differences[1], SAMPLES - 4, fourth)
        add_sizes(differences[4], SAMPLES - 10, tenth)
        for k in range(SIDE):
            sums[first + k] = length * value[k]
            sums[outputs + first + k] = length * (
                fabs(correction[k]) + min(FOURTH_FACTOR * fourth[k], TENTH_FACTOR * tenth[k]) / 16)


def panel_sums(const double[:, ::1] samples):
    """Return the integrals over [0, 1] of four columns of 17 samples, and their errors."""
    cdef double sums[2][SIDE]
    if samples.shape[0] != SAMPLES or samples.shape[1] != SIDE:
        raise ValueError("samples must have 17 rows of 4")
    simpson_sums(&samples[0, 0], SIDE, 1, sums[0])
    return sums


cdef void inherit(const double* parent, int half, int outputs, double* child) noexcept nogil:
    """Hand one half of a panel's samples down as the even nodes of a new one."""
    cdef int first, i
    for first in range(0, outputs, 4):  # a copy of a fixed size needs no call
        for i in range(9):
            memcpy(child + 2 * i * outputs + first, parent + (8 * half + i) * outputs + first,
                   SIDE * sizeof(double))
