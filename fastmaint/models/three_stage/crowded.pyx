"""Gauss rules that crowd their nodes at singular ends, and product integration.

The change of variable is the regularised incomplete beta function with whole parameters p and q,
which starts like t^p and ends like (1 - t)^q. An integral that starts like x^order then has an
error like n^(-2 p order).
"""

from fastmaint._kernel.clib cimport M_PI, ceil, cos, fabs, floor, memset
from fastmaint._kernel.csrc cimport padded

cdef enum:
    MOST_CROWDING = 8  # a start that needs more is left to the adaptive sums

# p times the order. More would starve the middle of the range, which costs more than it gains.
cdef double WANTED_ORDER = 4.5
# Newton's method finds the nodes to rounding.
cdef double LAST_STEP = 1e-15


cdef int crowding_for(double order) noexcept nogil:
    """Return p for an integral that starts like x^order, or 0 if no rule here can take it."""
    if order == floor(order):
        return 1
    return <int>ceil(WANTED_ORDER / order) if order * MOST_CROWDING >= WANTED_ORDER else 0


cdef double legendre(int degree, double x, double* slope) noexcept nogil:
    cdef double value = x, older = 1
    cdef int k
    for k in range(2, degree + 1):
        older, value = value, ((2 * k - 1) * x * value - (k - 1) * older) / k
    slope[0] = degree * (older - x * value) / ((1 - x) * (1 + x))
    return value


cdef void make_gauss(Rule* rule, int count) noexcept nogil:
    cdef double x, step, slope = 1
    cdef int i, mirror
    for i in range((count + 1) // 2):
        x, step = cos(M_PI * (i + 0.75) / (count + 0.5)), 1
        while fabs(step) > LAST_STEP:
            step = legendre(count, x, &slope) / slope
            x -= step
        mirror = count - 1 - i
        rule.after[i] = rule.before[mirror] = (1 - x) / 2
        rule.before[i] = rule.after[mirror] = (1 + x) / 2
        rule.weight[i] = rule.weight[mirror] = 1 / ((1 - x) * (1 + x) * slope * slope)


cdef Rule GAUSS_RULES[(<int>MOST_NODES >> 1) + 1]  # by half the count
for half in range(1, MOST_NODES // 2 + 1):
    make_gauss(GAUSS_RULES + <int>half, 2 * half)


cdef void make_rule(Rule* rule, int count, int left, int right) noexcept nogil:
    """Make a rule with an even count of nodes, and these crowdings at its ends."""
    cdef const Rule* gauss = GAUSS_RULES + count // 2
    cdef int i, j, degree = left + right - 1
    cdef double term, odds
    rule.count, rule.lanes = count, padded(count)
    for i in range(count):
        # The terms of the binomial law: those from `left` on add up to the beta function.
        term, odds = 1, gauss.after[i] / gauss.before[i]
        for _ in range(degree):
            term *= gauss.before[i]
        rule.after[i] = rule.before[i] = 0
        for j in range(degree + 1):
            if j < left:
                rule.before[i] += term
            else:
                rule.after[i] += term
            if j == left:
                rule.weight[i] = gauss.weight[i] * left * term / gauss.after[i]
            term *= odds * (degree - j) / (j + 1)
    for i in range(count, rule.lanes):
        rule.after[i], rule.before[i], rule.weight[i] = 0.5, 0.5, 0


cdef void make_projection(const double* places, int count, int degree, int pieces,
                          double* matrix) noexcept nogil:
    """Write, as [place, lane], the piecewise Lagrange polynomials of even nodes on [0, 1].

    That moves weights from the places to the nodes, for an integrand that is smooth.
    """
    cdef int i, j, piece, lanes = padded(degree * pieces + 1)
    cdef double* row
    cdef double steps, product
    memset(matrix, 0, count * lanes * sizeof(double))
    for j in range(count):
        piece = min(<int>(places[j] * pieces), pieces - 1)
        row, steps = matrix + j * lanes + piece * degree, (places[j] * pieces - piece) * degree
        product = 1
        for i in range(degree + 1):  # the factors of the nodes before i
            row[i] = product
            product *= (steps - i) * (1.0 / (i + 1))
        product = 1
        for i in range(degree, -1, -1):  # and of those after it
            row[i] *= product
            product *= (i - steps) * (1.0 / (degree - i + 1))
