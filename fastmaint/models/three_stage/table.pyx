"""The windows of later lags as polynomials in the phase.

A normal stage with kinks or peaks needs hundreds of phases, but the windows only depend on the
minor and the severe stage. Where the minor law is smooth, they are integrated at Chebyshev's points
and interpolated by the barycentric formula. The last two coefficients are added to their errors.
"""

from fastmaint._kernel.clib cimport M_PI, cos, fabs, memcpy
from fastmaint._kernel.status cimport NO_MEMORY, OK, grow

cdef double LEBESGUE = 3  # the most by which interpolation magnifies the points' own errors
cdef double TOLERANCE_SHARE = 1.0 / 4  # that the polynomials may take


cdef double place_of(int point) noexcept nogil:
    """Return a point as a share of the interval. Both ends are among them."""
    return (1 - cos(M_PI * point / (POINTS - 1))) / 2


cdef inline double weight_of(int point) noexcept nogil:
    return (-1 if point % 2 else 1) * (0.5 if point == 0 or point == POINTS - 1 else 1)


cdef int fill_table(Table* table, const Window* windows, int each, double rtol) noexcept nogil:
    """Take the windows at all points. The table is ready if its polynomials meet the tolerance."""
    cdef double[4] sizes = [0, 0, 0, 0]
    cdef double[4] doubts = [0, 0, 0, 0]
    cdef double cosines[POINTS]
    cdef double last, before, error
    cdef const Window* w
    cdef int i, k, point
    if each > table.capacity:
        if grow(<void**>&table.windows, POINTS * each * sizeof(Window)):
            return NO_MEMORY
        table.capacity = each
    memcpy(table.windows, windows, POINTS * each * sizeof(Window))
    for point in range(POINTS):
        cosines[point] = 1 - 2 * place_of(point)
    for i in range(each):
        for k in range(4):
            last = before = error = 0
            for point in range(POINTS):
                w = windows + point * each + i
                last += weight_of(point) * w.value[k]
                before += weight_of(point) * cosines[point] * w.value[k]
                error = max(error, w.error[k])
                sizes[k] += w.weight * w.value[k] / POINTS
            last = 2 * (fabs(last) + fabs(before)) / (POINTS - 1)
            doubts[k] += windows[i].weight * last
            table.windows[i].error[k] = LEBESGUE * error + last
    table.each, table.is_ready = each, True
    for k in range(4):
        table.is_ready = table.is_ready and doubts[k] <= TOLERANCE_SHARE * rtol * sizes[k]
    return OK


cdef void interpolate(const Table* table, double place, Window* windows) noexcept nogil:
    """Write the values and errors of one phase's windows."""
    cdef double shares[POINTS]
    cdef double value[4]
    cdef double total = 0, distance
    cdef int i, k, point
    for point in range(POINTS):
        distance = place - place_of(point)
        shares[point] = weight_of(point) / (distance if distance else 1e-100)
        total += shares[point]
    for i in range(table.each):
        value[:] = [0, 0, 0, 0]
        for point in range(POINTS):
            for k in range(4):
                value[k] += shares[point] * table.windows[point * table.each + i].value[k]
        for k in range(4):
            windows[i].value[k] = max(value[k] / total, 0.0)
            windows[i].error[k] = table.windows[i].error[k]
