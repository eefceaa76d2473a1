"""Piecewise quadratic functions and their convolutions: the rough arithmetic of the scans.

Each function keeps its own grid, as fine as its law is sharp, and its running moments. Over one
cell of a density, the integral against a kernel is then three differences of the kernel's moments,
however many cells of the kernel lie in between. So a delay 10,000 times shorter than the life costs
nothing extra, and neither law has to be resolved on the other's grid. Results are good to about
1e-3, and never reach the user.
"""

from fastmaint._kernel.clib cimport INFINITY, ceil, free, log, memset, pow, sqrt
from fastmaint._kernel.csrc cimport FM_BLOCK, pad
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.ranks cimport same_time
from fastmaint._kernel.status cimport NO_MEMORY, OK, grow, make_room, next_capacity

SAMPLED_AT[:] = [0.5 - sqrt(0.15), 0.5, 0.5 + sqrt(0.15)]

# Higher moments about 0 have no digits left for a cell that is so much narrower than its distance.
cdef double NARROWEST = 1e-3


cdef struct Quadratic:
    double value, slope, bend


cdef int reserve_cell(Piecewise* p) noexcept nogil:
    cdef int room = next_capacity(p.capacity)
    if p.count + 2 > p.capacity:
        if (grow(<void**>&p.edges, room * sizeof(double))
                or grow(<void**>&p.cells, room * sizeof(Cell))):
            return NO_MEMORY
        p.capacity = room
    return OK


cdef int open_piecewise(Piecewise* p, int outputs) noexcept nogil:
    """Start afresh at 0. The struct must be zeroed, or have been opened before."""
    p.outputs, p.count, p.recent = outputs, 0, 0
    memset(p.level, 0, sizeof(p.level))
    if reserve_cell(p):
        return NO_MEMORY
    p.edges[0] = 0
    memset(p.cells, 0, sizeof(Cell))
    return OK


cdef void close_piecewise(Piecewise* p) noexcept nogil:
    free(p.edges)
    free(p.cells)


cdef inline void finish_cell(Piecewise* p, double right) noexcept nogil:
    """Carry the moments across the cell whose terms have just been written."""
    cdef Cell* c = p.cells + p.count
    cdef double left = last_edge(p), run = right - left, a, b, e, own, first, second
    cdef int k
    for k in range(p.outputs):
        a, b, e = c.terms[0][k] * run, c.terms[1][k] * run * run, c.terms[2][k] * run * run * run
        own = a + b * (1 / 2.) + e * (1 / 3.)
        first = run * (a * (1 / 2.) + b * (1 / 3.) + e * (1 / 4.))
        second = run * run * (a * (1 / 3.) + b * (1 / 4.) + e * (1 / 5.))
        c[1].moments[0][k] = c.moments[0][k] + own
        c[1].moments[1][k] = c.moments[1][k] + left * own + first
        c[1].moments[2][k] = c.moments[2][k] + left * (left * own + 2 * first) + second
    p.count += 1
    p.edges[p.count] = right


cdef int add_cell(Piecewise* p, double right, const double* samples, int point_step,
                  int output_step) noexcept nogil:
    """Extend the functions to `right`, through samples[point * point_step + k * output_step]."""
    cdef double half = (right - last_edge(p)) / 2, per_node = 0.5 / (sqrt(0.15) * half)
    cdef double slope, bend
    cdef const double* f
    cdef Cell* c
    cdef int k
    if reserve_cell(p):
        return NO_MEMORY
    c = p.cells + p.count
    for k in range(p.outputs):
        f = samples + k * output_step
        slope = (f[2 * point_step] - f[0]) / 2 * per_node
        bend = (f[2 * point_step] + f[0] - 2 * f[point_step]) / 2 * per_node * per_node
        c.terms[0][k] = f[point_step] - half * (slope - half * bend)
        c.terms[1][k], c.terms[2][k] = slope - 2 * half * bend, bend
    finish_cell(p, right)
    return OK


cdef int add_scaled_cell(Piecewise* p, double right, const Piecewise* source, int cell,
                         double weight) noexcept nogil:
    """Extend the functions to `right` as a multiple of a cell of the source, or of its level."""
    cdef double shift = last_edge(p) - source.edges[cell]
    cdef const Cell* model = source.cells + cell
    cdef Cell* c
    cdef int k
    if reserve_cell(p):
        return NO_MEMORY
    c = p.cells + p.count
    for k in range(p.outputs):
        if cell == source.count:
            c.terms[0][k], c.terms[1][k], c.terms[2][k] = weight * source.level[k], 0, 0
            continue
        c.terms[0][k] = weight * (model.terms[0][k]
                                  + shift * (model.terms[1][k] + shift * model.terms[2][k]))
        c.terms[1][k] = weight * (model.terms[1][k] + 2 * shift * model.terms[2][k])
        c.terms[2][k] = weight * model.terms[2][k]
    finish_cell(p, right)
    return OK


cdef inline int cell_at(Piecewise* p, double z) noexcept nogil:
    """Locate z. Most points lie next to the last one, and a bisection waits on every load."""
    cdef int cell = p.recent
    if z >= p.edges[cell]:
        cell += cell + 1 < p.count and z >= p.edges[cell + 1]
    else:
        cell -= cell > 0
    if not p.edges[cell] <= z < p.edges[cell + 1]:
        cell = locate(p.edges, p.count, z)
    p.recent = cell
    return cell


cdef double value_at(Piecewise* p, int output, double z) noexcept nogil:
    if z >= last_edge(p):
        return p.level[output]
    cdef int cell = cell_at(p, z)
    cdef const Cell* c = p.cells + cell
    cdef double run = z - p.edges[cell]
    return max(c.terms[0][output] + run * (c.terms[1][output] + run * c.terms[2][output]), 0.0)


cdef double integral_to(Piecewise* p, int output, double z) noexcept nogil:
    """Return the integral from 0, of a function whose level is 0."""
    if not 0 < z < last_edge(p):
        return p.cells[p.count].moments[0][output] if z > 0 else 0
    cdef int cell = cell_at(p, z)
    cdef const Cell* c = p.cells + cell
    cdef double run = z - p.edges[cell]
    return c.moments[0][output] + run * (c.terms[0][output] + run * (
        c.terms[1][output] * (1 / 2.) + run * c.terms[2][output] * (1 / 3.)))


cdef inline Quadratic less(Quadratic a, Quadratic b) noexcept nogil:
    return Quadratic(value=a.value - b.value, slope=a.slope - b.slope, bend=a.bend - b.bend)


cdef inline Quadratic mirrored(const Cell* c, int output, double origin) noexcept nogil:
    """Return a cell's quadratic in v, where `origin` - v is the distance from its left edge."""
    cdef double bend = c.terms[2][output], slope = c.terms[1][output] + origin * bend
    return Quadratic(value=c.terms[0][output] + origin * slope, slope=-slope - origin * bend,
                     bend=bend)


cdef inline void add_integral(const Piecewise* kernel, int outputs, int cell, double z, Quadratic q,
                              double* out) noexcept nogil:
    """Add the integrals of the kernel times a quadratic in z, from 0 to a z within this cell."""
    cdef const Cell* c = kernel.cells + cell
    cdef double left = kernel.edges[cell], run = z - left
    cdef double a = (q.value + left * (q.slope + left * q.bend)) * run
    cdef double b = (q.slope + 2 * left * q.bend) * run * run, e = q.bend * run * run * run
    cdef double own = a + b * (1 / 2.) + e * (1 / 3.)
    cdef double first = run * (a * (1 / 2.) + b * (1 / 3.) + e * (1 / 4.))
    cdef double second = run * run * (a * (1 / 3.) + b * (1 / 4.) + e * (1 / 5.))
    cdef int k
    for k in range(outputs):
        out[k] += (q.value * c.moments[0][k] + q.slope * c.moments[1][k] + q.bend * c.moments[2][k]
                   + own * c.terms[0][k] + first * c.terms[1][k] + second * c.terms[2][k])


cdef inline void walk(Piecewise* density, const Piecewise* kernel, int outputs, double start,
                      double end, double time, double* out) noexcept nogil:
    """Add the convolution cell by cell. At each edge, the density's quadratic changes."""
    cdef double sums[MOST_OUTPUTS]
    cdef double z = time - end, left, middle
    cdef Quadratic before = Quadratic(value=0, slope=0, bend=0), after
    cdef const Cell* c
    cdef int k, cell = cell_at(density, end), at = locate(kernel.edges, kernel.count, z) if z else 0
    memset(sums, 0, sizeof(sums))
    while True:
        c, left = density.cells + cell, density.edges[cell]
        after = mirrored(c, 0, time - left)
        if density.edges[cell + 1] - left < NARROWEST * (time - left):
            middle = (end + max(left, start)) / 2 - left
            after = Quadratic(value=mirrored(c, 0, middle).value, slope=0, bend=0)
        if z > 0:
            add_integral(kernel, outputs, at, z, less(before, after), sums)
        before, end = after, max(left, start)
        z = time - end
        while at + 1 < kernel.count and kernel.edges[at + 1] <= z:
            at += 1
        if end == start or (start == 0 and time <= kernel.edges[at + 1] * (1 + same_time())):
            break
        cell -= 1
    add_integral(kernel, outputs, at, z, before, sums)
    for k in range(outputs):
        out[k] += sums[k]
    if end > start:  # all earlier cells meet one cell of the kernel, and the roles can swap
        for k in range(outputs):
            after = mirrored(kernel.cells + at, k, time - kernel.edges[at])
            out[k] += (after.value * c.moments[0][0] + after.slope * c.moments[1][0]
                       + after.bend * c.moments[2][0])


cdef void convolve(Piecewise* density, const Piecewise* kernel, double start, double end,
                   double time, double* out) noexcept nogil:
    """Write the integrals of density(x) kernel(time - x) from start to end.

    The density is the first of its functions, and `time` is no earlier than `end`.
    """
    cdef double reached = time - last_edge(kernel), mass = 0
    cdef int k
    end = min(end, last_edge(density))
    if start < min(reached, end):
        mass = max(integral_to(density, 0, min(reached, end)) - integral_to(density, 0, start), 0.0)
    for k in range(kernel.outputs):
        out[k] = mass * kernel.level[k]
    start = max(start, reached, 0.0)
    if not start < end:
        return
    if kernel.outputs == DELAY_OUTPUTS:  # a constant count lets the compiler unroll the loops
        walk(density, kernel, DELAY_OUTPUTS, start, end, time, out)
    else:
        walk(density, kernel, MOST_OUTPUTS, start, end, time, out)


cdef int add_edge(Grid* grid, double edge) noexcept nogil:
    if make_room(<void**>&grid.edges, grid.count, &grid.capacity, sizeof(double)):
        return NO_MEMORY
    grid.edges[grid.count] = edge
    grid.count += 1
    return OK


cdef double step_from(const fm_law* law, double age, Fineness fineness) noexcept nogil:
    """Return the next edge: a share of the law's reach, stopping where the law turns sharper."""
    cdef int i = locate(law.landmark, law.landmarks, age)
    cdef double step = min(fineness.log_age * age, fineness.reach * law.reach[i])
    i += 1
    while i < law.landmarks and law.landmark[i] < age + step:
        if fineness.reach * law.reach[i] < step / 2:
            return law.landmark[i]
        i += 1
    return age + max(step, same_time() * age)


cdef int follow_law(Grid* grid, const fm_law* law, double first, double last,
                    Fineness fineness) noexcept nogil:
    """Fill a grid with the right edges of cells: `first`, and on to `last`."""
    cdef double x[FM_BLOCK]
    cdef double cdf[FM_BLOCK]
    cdef double sf[FM_BLOCK]
    cdef double odds, before = 0, parts
    cdef int i, part, n, status
    grid.count = 0
    status = add_edge(grid, first)
    while status == OK and grid.edges[grid.count - 1] < last:
        x[0], n = grid.edges[grid.count - 1], 1
        while n < FM_BLOCK and x[n - 1] < last:
            x[n] = min(step_from(law, x[n - 1], fineness), last)
            n += 1
        simd.law(law, x, pad(x, n), NULL, cdf, sf)
        for i in range(n):
            odds = log(cdf[i] / sf[i]) if sf[i] > 0 else INFINITY
            odds = min(max(odds, fineness.least_odds), fineness.most_odds)
            if i > 0:
                parts = ceil((odds - before) / fineness.log_odds)
                for part in range(1, <int>max(1.0, parts)):
                    status = status or add_edge(grid, x[i - 1] * pow(x[i] / x[i - 1], part / parts))
                status = status or add_edge(grid, x[i])
            before = odds
    return status
