"""Laws as piecewise quadratics, for the scans.

A grid follows the law's log odds, so that both tails keep their relative accuracy, and each cell
gets a quadratic through three samples. A defect law is sketched as its density and survival, and a
delay as the outcomes of a defect. piecewise.pyx convolves the two.
"""

from fastmaint._kernel.clib cimport exp, free, log
from fastmaint._kernel.csrc cimport FM_BLOCK, FM_LANES, pad
from fastmaint._kernel.cumulative cimport discount_factors
from fastmaint._kernel.delays cimport (
    Delays, close_delays, delay_outcomes, open_delays, set_delay_tolerance,
)
from fastmaint._kernel.laws cimport last_landmark, simd
from fastmaint._kernel.status cimport NOT_FINITE, OK
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND

from .piecewise cimport (
    DELAY_OUTPUTS, POINTS, SAMPLED_AT, Fineness, Grid, add_cell, follow_law, last_edge,
    open_piecewise,
)

cdef enum:
    CELLS_AT_ONCE = 168  # their samples fill a block
    AGES_PER_ROUND = 4 * <int>FM_LANES  # of a search for an age: they take little longer than one

# A step of 1 in the log odds keeps a quadratic within 1% of a tail. An age limit can lie far
# out in either tail. Of a delay, the short ones matter most: they are the failures.
cdef Fineness FOR_AGES = Fineness(log_age=0.35, log_odds=1.0, reach=0.15, least_odds=-25,
                                  most_odds=22)
cdef Fineness FOR_DELAYS = Fineness(log_age=1.0, log_odds=0.7, reach=0.125, least_odds=-20,
                                    most_odds=11)

# Of the first landmark: no odds that a sketch asks for lie before it.
cdef double EARLIEST_SHARE = 1e-30
cdef double AGE_PRECISION = 0.01  # as a share of the law's spread: these ages only bound a grid
cdef double DELAY_RTOL = 1e-6  # far below the error of the sketch itself
# No later age is sought, since the moments of a cell there would overflow.
cdef double LAST_AGE = 1e100


cdef Fineness finer(Fineness fineness, double detail) noexcept nogil:
    """The error falls as the cube of the step, and the right tail is followed as much further."""
    fineness.log_age /= detail
    fineness.log_odds /= detail
    fineness.reach /= detail
    fineness.most_odds += 3 * log(detail)
    return fineness


cdef double age_at_odds(const fm_law* law, double log_odds) noexcept nogil:
    """Return an age, to 1% of the law's spread, at which log(F / S) is about this."""
    cdef double x[FM_BLOCK]
    cdef double cdf[FM_BLOCK]
    cdef double sf[FM_BLOCK]
    cdef double low = log(EARLIEST_SHARE * law.landmark[1])
    cdef double high = log(min(last_landmark(law), LAST_AGE))
    cdef double odds = exp(log_odds), step
    cdef int i, n = AGES_PER_ROUND
    while high - low > AGE_PRECISION * min(law.spread, 1.0):
        step = (high - low) / (n + 1)
        for i in range(n):
            x[i] = low + (i + 1) * step
        simd.exp(x, n, x)
        simd.law(law, x, n, NULL, cdf, sf)
        i = 0
        while i < n and cdf[i] < odds * sf[i]:
            i += 1
        low, high = low + i * step, low + (i + 1) * step
    return exp(high)


cdef int sample_cells(const Piecewise* out, const Grid* grid, double* x) noexcept nogil:
    """Write the points of the cells that come next, and return how many cells those are."""
    cdef int cell, i, cells = min(grid.count - out.count, <int>CELLS_AT_ONCE)
    cdef double right, left = last_edge(out)
    for cell in range(cells):
        right = grid.edges[out.count + cell]
        for i in range(POINTS):
            x[POINTS * cell + i] = left + SAMPLED_AT[i] * (right - left)
        left = right
    return cells


cdef int sketch_ages(Piecewise* out, const fm_law* law, double discount, double first,
                     double last, double detail) noexcept nogil:
    """Sketch a law up to `last`, `detail` times finer than for a scan. It is even up to `first`."""
    cdef Grid grid = Grid(count=0, capacity=0, edges=NULL)
    cdef double x[FM_BLOCK]
    cdef double factor[FM_BLOCK]
    cdef double early[FM_LANES]
    cdef double values[2][FM_BLOCK]
    cdef int i, n, cell, cells
    cdef int status = (open_piecewise(out, 2)
                       or follow_law(&grid, law, first, last, finer(FOR_AGES, detail)))
    x[0] = first
    simd.law(law, x, pad(x, 1), NULL, early, NULL)
    while status == OK and out.count < grid.count:
        cells = sample_cells(out, &grid, x)
        n = pad(x, POINTS * cells)
        simd.law(law, x, n, values[<int>SKETCHED_DENSITY], NULL, values[<int>SKETCHED_SURVIVAL])
        if out.count == 0:
            for i in range(POINTS):
                values[<int>SKETCHED_DENSITY][i] = early[0] / first
        discount_factors(discount, x, n, factor)
        for i in range(n):
            values[<int>SKETCHED_DENSITY][i] *= factor[i]
            values[<int>SKETCHED_SURVIVAL][i] *= factor[i]
        for cell in range(cells):
            status = status or add_cell(out, grid.edges[out.count], &values[0][POINTS * cell], 1,
                                        FM_BLOCK)
    free(grid.edges)
    return status


cdef int outcomes_with_sudden(Delays* delays, double sudden_share, const double* y, int n,
                              double[3][FM_BLOCK] out) noexcept nogil:
    cdef int i, status = delay_outcomes(delays, y, n, out[FAILED], out[FOUND], out[DEFECTIVE])
    for i in range(n):
        out[FAILED][i] += sudden_share * (1 - out[FAILED][i])
        out[FOUND][i] *= 1 - sudden_share
        out[DEFECTIVE][i] *= 1 - sudden_share
    return status


cdef int sketch_delay(Piecewise* out, const fm_law* law, double discount,
                      double sudden_share, double detail) noexcept nogil:
    """Sketch the outcomes of a defect as FAILED, FOUND and DEFECTIVE, by the time since it came."""
    cdef Grid grid = Grid(count=0, capacity=0, edges=NULL)
    cdef Delays delays
    cdef double y[FM_BLOCK]
    cdef double values[3][FM_BLOCK]
    cdef Fineness fineness = finer(FOR_DELAYS, detail)
    cdef double first = age_at_odds(law, fineness.least_odds)
    cdef double last = age_at_odds(law, fineness.most_odds + 1)
    cdef int k, cell, cells, status
    if not 0 < first <= last:
        return NOT_FINITE
    open_delays(&delays, law, discount)
    set_delay_tolerance(&delays, DELAY_RTOL)
    status = open_piecewise(out, DELAY_OUTPUTS) or follow_law(&grid, law, first, last, fineness)
    while status == OK and out.count < grid.count:
        cells = sample_cells(out, &grid, y)
        status = outcomes_with_sudden(&delays, sudden_share, y, pad(y, POINTS * cells), values)
        for cell in range(cells):
            status = status or add_cell(out, grid.edges[out.count], &values[0][POINTS * cell], 1,
                                        FM_BLOCK)
    y[0] = last_landmark(law)
    status = status or outcomes_with_sudden(&delays, sudden_share, y, pad(y, 1), values)
    for k in range(DELAY_OUTPUTS):
        out.level[k] = values[k][0]
    close_delays(&delays)
    free(grid.edges)
    return status
