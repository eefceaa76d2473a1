"""The loops of a task on a fixed calendar. _renewal/calendar_tasks.py has the method."""

from .clib cimport INFINITY, fabs
from .csrc cimport FM_BLOCK, FM_LANES, fm_law, pad, padded
from .laws cimport Law, simd
from .panels cimport Terrain, add_range, next_cut
from .quadrature cimport (
    COLUMN, EACH, GAUSS, Block, Quadrature, close_quadrature, integrate, open_quadrature,
)
from .status cimport OK, check, poll

import numpy as np
from numpy.polynomial import legendre

cdef enum:
    CELLS_BETWEEN_POLLS = 1024

cdef double MOMENT_RTOL = 1e-12
cdef double VANISHED = 1e-200  # less is taken as 0, since a subnormal number is slow

MOMENTS = ORDERS
cdef double[ORDERS] PLACES
cdef double[ORDERS][ORDERS] WEIGHTS  # [node, order]
nodes, weights = legendre.leggauss(ORDERS)
PLACES, WEIGHTS = (nodes + 1) / 2, legendre.legvander(nodes, ORDERS - 1) * weights[:, None] / 2

cdef struct Cell:
    const fm_law* law
    double start, step
    bint is_early  # whether its function is the cdf, and not the survival


cdef int moment_terms(void* context, Block* block) noexcept nogil:
    cdef const Cell* cell = <Cell*>context
    cdef double* orders = block.scratch + 2 * COLUMN
    cdef int i, k
    simd.law(cell.law, block.x, block.n, NULL, block.scratch + COLUMN, block.scratch)
    for i in range(block.n):
        orders[i], orders[COLUMN + i] = 1, 2 * (block.x[i] - cell.start) / cell.step - 1
    for k in range(2, ORDERS):
        for i in range(block.n):
            orders[k * COLUMN + i] = (
                (2 - 1.0 / k) * orders[COLUMN + i] * orders[(k - 1) * COLUMN + i]
                - (1 - 1.0 / k) * orders[(k - 2) * COLUMN + i]
            )
    for k in range(ORDERS):
        block.left[k], block.right[k] = block.scratch + cell.is_early * COLUMN, orders + k * COLUMN
    return OK


cdef void by_the_mean(void* context, double* totals) noexcept nogil:
    cdef int k
    for k in range(ORDERS):
        totals[k] = totals[0]


cdef int rough_moments(Quadrature* q, const Cell* cell, double* out) noexcept nogil:
    cdef Terrain terrain = Terrain(ahead=cell.law, behind=NULL, power=cell.law.power,
                                   longest=INFINITY)
    cdef double[2 * ORDERS] row
    cdef int k, status = (add_range(q, &terrain, 0, cell.start, cell.step, 0)
                          or integrate(q, row, 2 * ORDERS, 1))
    for k in range(0 if status else ORDERS):
        out[k] = row[k] / cell.step
    return status


cdef inline void by_parts(double left, double right, const double* moments,
                          double* out) noexcept nogil:
    """Write the moments of a function's fall, from its own and from its values at the ends."""
    cdef double[2] slopes = [0, 0]  # a polynomial's derivative is a sum of every other lower one
    cdef int k
    for k in range(ORDERS):
        out[k] = (-left if k % 2 else left) - right + slopes[k % 2]
        slopes[1 - k % 2] += 2 * (2 * k + 1) * moments[k]


cdef int fill_moments(const fm_law* law, double step, Py_ssize_t cells, int rule, double rtol,
                      double* chances, double* survivals) noexcept nogil:
    """Write [cell, order]: the Legendre moments of dF and the means of S. The second start at 0.

    They come from the cdf or from the survival, whichever is less, so both tails keep their digits.
    """
    cdef Quadrature q
    cdef Cell cell = Cell(law=law, start=0, step=step, is_early=True)
    cdef double[FM_BLOCK] x, cdf, sf
    cdef double[FM_BLOCK] edges, edge_cdf, edge_sf
    cdef double* means
    cdef const double* values
    cdef Py_ssize_t first = 0
    cdef int i, k, count, status = OK
    open_quadrature(&q, rule, EACH, ORDERS, ORDERS + 2, moment_terms, &cell)
    q.rtol, q.noise, q.yardstick = rtol, law.roundoff, by_the_mean
    while first < cells and status == OK:
        count = min(cells - first, <Py_ssize_t>(FM_BLOCK // ORDERS))
        for i in range(count + 1):
            edges[i] = (first + i) * step
        for i in range(count * ORDERS):
            x[i] = edges[i // ORDERS] + step * PLACES[i % ORDERS]
        simd.law(law, x, count * ORDERS, NULL, cdf, sf)
        simd.law(law, edges, pad(edges, count + 1), NULL, edge_cdf, edge_sf)
        if first == 0:
            edge_cdf[0], edge_sf[0] = 0, 1
        for i in range(count):
            cell.start, cell.is_early = edges[i], edge_cdf[i + 1] < 0.5
            means = survivals + (first + i) * ORDERS
            values = &cdf[i * ORDERS] if cell.is_early else &sf[i * ORDERS]
            if edges[i] > 0 and next_cut(law, edges[i] - step, edges[i + 1]) == INFINITY:
                for k in range(2):
                    simd.add_weighted_rows(WEIGHTS[k * FM_LANES], ORDERS, ORDERS,
                                           values + k * FM_LANES, means)
            else:
                status = status or rough_moments(&q, &cell, means)
            if not cell.is_early:
                by_parts(edge_sf[i], edge_sf[i + 1], means, chances + (first + i) * ORDERS)
                continue
            for k in range(ORDERS):
                means[k] = -means[k]
            by_parts(-edge_cdf[i], -edge_cdf[i + 1], means, chances + (first + i) * ORDERS)
            means[0] += 1
        first += count
    close_quadrature(&q)
    return status


def legendre_moments(Law law, double step, Py_ssize_t cells):
    """Return [chance or survival, cell, order]: the moments of dF, and the means of S, by cell."""
    cdef int status
    result = np.zeros((2, cells, ORDERS))
    cdef double[:, :, ::1] out = result
    with nogil:
        status = fill_moments(law.law, step, cells, GAUSS, MOMENT_RTOL, &out[0, 0, 0],
                              &out[1, 0, 0])
    check(status)
    return result


cdef inline void scale(double* values, Py_ssize_t count, double factor) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count if factor != 1 else 0):
        values[i] = factor * values[i] if fabs(values[i]) > VANISHED else 0


def march(const double[:, ::1] from_installs, const double[:, ::1] from_defects,
          const double[:, ::1] in_the_cell, *, int terms, Py_ssize_t cells,
          Py_ssize_t cells_per_interval, Py_ssize_t phase,
          double inspections, double alarms, double finds):
    """Follow one position from a new part on. Return a row for each cell.

    A row has the moments of the failures in the cell, the parts that are replaced at its end, and
    the mean chance of a defect. With q moments, a cell's installs have those and one at its start.

    `from_installs` gives q moments of defects and then the chance to be sound at the end.
    `from_defects` gives q of failures, the chance of a defect at the end, and its mean. Their
    columns go by the lag and then by the entry, and are filled up with zeros to a whole vector.
    `in_the_cell` turns a cell's first failures into all of them. The first interval is short by
    `phase` cells. The moments past the first `terms` are left at 0.
    """
    cdef int a, b, q = in_the_cell.shape[0], size = q + 1, status = OK
    cdef double[MOST_TERMS] first
    cdef double* installs
    cdef double* defects
    cdef double replaced = 1, made = 0
    cdef Py_ssize_t cell
    cdef int ages, lags
    # The latest cell comes first, so that a sum over the lags is one dot product.
    cdef double[::1] all_installs = np.zeros(cells * size + FM_LANES)
    cdef double[::1] all_defects = np.zeros(cells * q + FM_LANES)
    result = np.zeros((cells, q + 2))
    cdef double[:, ::1] out = result
    with nogil:
        for cell in range(cells):
            installs = &all_installs[(cells - 1 - cell) * size]
            defects = &all_defects[(cells - 1 - cell) * q]
            ages = min(padded((cell + 1) * size), from_installs.shape[1])
            lags = min(padded((cell + 1) * q), from_defects.shape[1])
            installs[q], replaced = replaced, 0
            for a in range(terms):
                defects[a] = simd.dot(&from_installs[a, 0], installs, ages)
            for a in range(terms):
                first[a] = simd.dot(&from_defects[a, 0], defects, lags)
            for a in range(terms):
                for b in range(terms):
                    installs[a] += in_the_cell[a, b] * first[b]
                out[cell, a] = installs[a]
            for a in range(terms):
                for b in range(terms):
                    defects[a] += from_installs[a, b] * installs[b]
            out[cell, q + 1] = simd.dot(&from_defects[q + 1, 0], defects, lags)
            if (cell + 1 + phase) % cells_per_interval == 0 and made < inspections:
                replaced = finds * simd.dot(&from_defects[q, 0], defects, lags)
                if alarms > 0:
                    replaced += alarms * simd.dot(&from_installs[q, 0], installs, ages)
                scale(defects, lags, 1 - finds)
                scale(installs, ages, 1 - alarms)
                out[cell, q], made = replaced, made + 1
            status = poll() if cell % CELLS_BETWEEN_POLLS == CELLS_BETWEEN_POLLS - 1 else OK
            if status:
                break
    check(status)
    return result
