"""The density of the true wear at a cycle's inspections, summed over all of them.

With k the density of the wear from one inspection to the next, and c(x) the chance that a reading
of the true wear x is below the threshold, that density solves

    v(y) = k(y) + ∫ k(y - x) c(x) v(x) dx.

On each cell, v is a polynomial that meets this equation in its Legendre moments, as in
_renewal/calendar_tasks.py. k enters by its exact moments, so its pole at 0 does no harm.
"""

from fastmaint._kernel.clib cimport erfc, free, malloc, memcpy, memset, sqrt
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.marches cimport ORDERS, fill_moments
from fastmaint._kernel.status cimport NO_MEMORY

from numpy.polynomial import legendre

cdef enum:
    SQUARE = TERMS * TERMS
    PIECES = 9  # at most, into which the errors of a reading cut one cell

cdef double REACH = 8  # standard deviations of a reading, past which its chance is 6e-16
cdef double PIECE = 2  # standard deviations, over which a Gauss rule has that chance to rounding
cdef double MOMENT_SHARE = 1e-2, FINEST = 1e-13  # of the tolerance, for the moments; and its least
cdef double NO_CHANCE = 1e-30  # of a step so long that the march leaves it out

POLYNOMIAL_TERMS = TERMS
cdef double[ORDERS] NODES, WEIGHTS
NODES = legendre.leggauss(ORDERS)[0]
WEIGHTS = legendre.leggauss(ORDERS)[1]


cdef double last_kept(const Unit* unit) noexcept nogil:
    """Return the greatest true wear with which a unit may stay in service."""
    return min(unit.threshold + REACH * unit.error, unit.limit)


cdef double chance_kept(const Unit* unit, double wear) noexcept nogil:
    if wear <= unit.threshold - REACH * unit.error or unit.error == 0:
        return 1
    return erfc((wear - unit.threshold) / (sqrt(2) * unit.error)) / 2


cdef int cuts_in(const Unit* unit, int cell, double* cuts) noexcept nogil:
    """Write the ends of the pieces of a cell in which that chance is smooth. Return how many."""
    cdef double score = -REACH, end = (cell + 1) * unit.width, cut
    cdef int pieces = 0
    cuts[0] = cell * unit.width
    while score < REACH and unit.error > 0:
        cut, score = unit.threshold + score * unit.error, score + PIECE
        if cuts[pieces] < cut < end:
            pieces += 1
            cuts[pieces] = cut
    cuts[pieces + 1] = end
    return pieces + 1


cdef void fill_keeping(const Unit* unit, int cell, double* keeping) noexcept nogil:
    """Write the matrix that turns the moments of v in a cell into those of c v."""
    cdef double[PIECES + 1] cuts
    cdef double[TERMS] values
    cdef double wear, weight, place
    cdef int piece, node, a, b
    memset(keeping, 0, SQUARE * sizeof(double))
    if chance_kept(unit, (cell + 1) * unit.width) == 1:
        for a in range(TERMS):
            keeping[a * TERMS + a] = unit.pause
        return
    for piece in range(cuts_in(unit, cell, cuts)):
        for node in range(ORDERS):
            wear = cuts[piece] + (cuts[piece + 1] - cuts[piece]) * (NODES[node] + 1) / 2
            weight = WEIGHTS[node] / 2 * (cuts[piece + 1] - cuts[piece]) / unit.width
            weight *= unit.pause * chance_kept(unit, wear)
            place = 2 * (wear / unit.width - cell) - 1
            values[0], values[1] = 1, place
            for a in range(2, TERMS):
                values[a] = ((2 * a - 1) * place * values[a - 1] - (a - 1) * values[a - 2]) / a
            for a in range(TERMS):
                for b in range(TERMS):
                    keeping[a * TERMS + b] += weight * values[a] * (2 * b + 1) * values[b]


cdef void solve(double* matrix, double* values, int size) noexcept nogil:
    """Solve in place. The matrix is the identity less a contraction, so it needs no pivots."""
    cdef double factor
    cdef int a, b, row
    for a in range(size):
        for row in range(a + 1, size):
            factor = matrix[row * TERMS + a] / matrix[a * TERMS + a]
            values[row] -= factor * values[a]
            for b in range(a, size):
                matrix[row * TERMS + b] -= factor * matrix[a * TERMS + b]
    for a in reversed(range(size)):
        for b in range(a + 1, size):
            values[a] -= matrix[a * TERMS + b] * values[b]
        values[a] /= matrix[a * TERMS + a]


cdef int fill_moves(const Unit* unit, const double* shifts, const double* chances,
                    const double* survivals, double* moves) noexcept nogil:
    """Write [new moment, lag, old moment], and return the number of lags that count."""
    cdef int lag, order, passes, a, b, lags = 1
    cdef double chance
    cdef const double* shift
    while lags < unit.cells and (lags < 2 or survivals[(lags - 2) * ORDERS] > NO_CHANCE):
        lags += 1
    for lag in range(lags):
        for passes in range(2 if lag + 1 < lags else 1):
            for order in range(ORDERS):
                chance = unit.worth * chances[lag * ORDERS + order]
                shift = shifts + (2 * order + passes) * SQUARE
                for a in range(TERMS):
                    for b in range(TERMS):
                        moves[(a * unit.cells + lag + passes) * TERMS + b] += (
                            chance * shift[a * TERMS + b])
    return lags


cdef int march(const Unit* unit, const double* shifts, int rule, double rtol,
               double* in_service) noexcept nogil:
    """Write the moments of c v as [degree, cell, moment].

    The last cell comes first, so that a sum over the lags is a dot product.
    """
    cdef int cell, degree, terms, lags, a, b, c, status, cells = unit.cells
    cdef double[SQUARE] keeping, in_the_cell, matrix
    cdef double[TERMS] density
    cdef double* own
    cdef double* chances = <double*>malloc(cells * (2 * ORDERS + SQUARE) * sizeof(double))
    if chances == NULL:
        return NO_MEMORY
    memset(chances, 0, cells * (2 * ORDERS + SQUARE) * sizeof(double))
    memset(in_service, 0, cells * DEGREES * TERMS * sizeof(double))
    cdef double* survivals = chances + cells * ORDERS
    cdef double* moves = survivals + cells * ORDERS
    status = fill_moments(unit.steps, unit.width, cells, rule, max(MOMENT_SHARE * rtol, FINEST),
                          chances, survivals)
    lags = fill_moves(unit, shifts, chances, survivals, moves)
    for cell in range(0 if status else cells):
        if not cell or chance_kept(unit, (cell + 1) * unit.width) < 1:
            fill_keeping(unit, cell, keeping)
            memset(in_the_cell, 0, SQUARE * sizeof(double))
            for a in range(TERMS):
                in_the_cell[a * TERMS + a] = 1
                for c in range(TERMS):
                    for b in range(TERMS):
                        in_the_cell[a * TERMS + b] -= (
                            moves[a * cells * TERMS + c] * keeping[c * TERMS + b])
        for degree in range(DEGREES):
            terms, own = TERMS - degree, in_service + (degree * cells + cells - 1 - cell) * TERMS
            for a in range(terms):
                density[a] = unit.worth * chances[cell * ORDERS + a] + simd.dot(
                    moves + a * cells * TERMS, own, min(cell + 1, lags) * TERMS)
            memcpy(matrix, in_the_cell, SQUARE * sizeof(double))
            solve(matrix, density, terms)
            for a in range(TERMS):
                for b in range(terms):
                    own[a] += keeping[a * TERMS + b] * density[b]
    free(chances)
    return status
