"""The defect's density and the delay's outcomes, as a polynomial on each cell of a lattice.

Each polynomial is kept as its values at the cell's Gauss nodes, so the integral of a product of two
is a dot product. A smooth function gives its own values. Near 0, a breakpoint or a peak, the
adaptive rule gives its Legendre moments instead, and with those the polynomial that integrates
alike (product integration). Either way the last two coefficients are the cell's tail, and the
relative error of a dot product is about the product of its two tails.
"""

from fastmaint._kernel.clib cimport INFINITY, fabs
from fastmaint._kernel.csrc cimport FM_BLOCK, fm_law, pad
from fastmaint._kernel.cumulative cimport discount_factors
from fastmaint._kernel.delays cimport delay_outcomes
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.panels cimport Terrain, add_range, next_cut
from fastmaint._kernel.quadrature cimport (
    COLUMN, EACH, Block, close_quadrature, integrate, open_quadrature, zeros,
)
from fastmaint._kernel.status cimport OK
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND

import numpy as np
from numpy.polynomial import legendre

cdef enum:
    MOMENTS = OUTCOMES * NODES

# A Gauss rule's error is the tail squared, if the coefficients fall as they have. From a breakpoint
# one cell away they may fall by only this factor.
cdef double SLOWEST_FALL = 1e-6
# Of the tolerance: a cell of the far tail with fewer defects is left to the error, however rough.
cdef double NEGLIGIBLE_SHARE = 1e-10

cdef double[NODES] PLACES, WEIGHTS
cdef double[NODES][NODES] POLYNOMIALS  # [order, node], each times 2 order + 1
nodes, weights = legendre.leggauss(NODES)
PLACES, WEIGHTS = (nodes + 1) / 2, weights / 2
scaled = (legendre.legvander(nodes, NODES - 1) * (2 * np.arange(NODES) + 1)).T
POLYNOMIALS = scaled
cdef double[2][NODES] LAST_TERMS = scaled[NODES - 2:] * weights / 2


cdef inline double dot(const double* first, const double* second) noexcept nogil:
    cdef double total = 0
    cdef int j
    for j in range(NODES):
        total += first[j] * second[j]
    return total


cdef inline double tail_of(const double* values, double size) noexcept nogil:
    cdef double last = fabs(dot(LAST_TERMS[0], values)) + fabs(dot(LAST_TERMS[1], values))
    return last / size if last != 0 else 0


cdef inline double tail_of_outcomes(const double* values, int stride) noexcept nogil:
    cdef const double* found = values + FOUND * stride
    cdef const double* defective = values + DEFECTIVE * stride
    cdef double failed = dot(WEIGHTS, values)
    return (tail_of(values, failed) + tail_of(found, failed + dot(WEIGHTS, found))
            + tail_of(defective, dot(WEIGHTS, defective)))


cdef inline double gauss_error(double tail) noexcept nogil:
    return tail * max(tail, SLOWEST_FALL)


cdef inline bint is_clear(const fm_law* law, Py_ssize_t cell, double step) noexcept nogil:
    """Tell whether this cell and the one before it lie past 0, and have no breakpoint or peak."""
    return cell > 0 and next_cut(law, (cell - 1) * step, (cell + 1) * step) == INFINITY


cdef int moment_terms(void* context, Block* block) noexcept nogil:
    cdef Process* p = (<Cells>context).process
    cdef double step = (<Cells>context).step, place
    cdef double* values = block.scratch
    cdef double* orders = values + OUTCOMES * COLUMN
    cdef int i, k
    for i in range(block.n):
        orders[i], orders[COLUMN + i] = 1, 2 * (block.x[i] / step - (<Cells>context).cell) - 1
    for k in range(2, NODES):
        for i in range(block.n):
            place = orders[COLUMN + i]
            orders[k * COLUMN + i] = ((2 - 1.0 / k) * place * orders[(k - 1) * COLUMN + i]
                                      - (1 - 1.0 / k) * orders[(k - 2) * COLUMN + i])
    for k in range(MOMENTS):
        block.left[k] = values + k // NODES * COLUMN
        block.right[k] = orders + k % NODES * COLUMN
    if (<Cells>context).of_delay:
        return delay_outcomes(&p.delays, block.x, block.n, values + FAILED * COLUMN,
                              values + FOUND * COLUMN, values + DEFECTIVE * COLUMN)
    simd.law(p.defect, block.x, block.n, values, NULL, NULL)
    discount_factors(p.discount, block.x, block.n, values + COLUMN)
    for i in range(block.n):
        values[i] *= values[COLUMN + i]
    for k in range(NODES, MOMENTS):
        block.left[k] = zeros
    return OK


cdef void by_the_means(void* context, double* totals) noexcept nogil:
    """Make each moment's error relative to its function's mean. Defects found count among all."""
    cdef int k
    totals[FOUND * NODES] += totals[FAILED * NODES]
    for k in range(MOMENTS):
        totals[k] = totals[k - k % NODES]


cdef class Cells:
    """So many cells of one step, whose polynomials each have the relative error `rtol` at most."""

    def __cinit__(self, Py_ssize_t count, *, double step, double rtol, int rule):
        self.count, self.step, self.rtol = count, step, rtol
        self.density, self.outcomes = np.empty((count, NODES)), np.empty((OUTCOMES, NODES, count))
        self.cell_tails, self.lag_tails = np.empty((2, count))
        self.good, self.sound = np.zeros((2, count + 1))
        self.is_rough = np.empty(count, np.uint8)
        open_quadrature(&self.moments, rule, EACH, MOMENTS, OUTCOMES + NODES, moment_terms,
                        <void*>self)
        self.moments.rtol, self.moments.yardstick = rtol, by_the_means

    def __dealloc__(self):
        close_quadrature(&self.moments)

    cdef int sample(self, Process* process) noexcept nogil:
        """Fill the cells from the laws of a process, at its discount rate."""
        self.process, self.moments.noise = process, process.q.noise
        self.noise = self.lost = 0
        self.sample_sound()
        cdef int status = self.sample_defect() or self.sample_delay()
        self.noise = 2 * self.noise + process.q.noise + process.delays.error
        return status

    cdef int lay_nodes(self, Py_ssize_t first, double* x) noexcept nogil:
        """Write the nodes of a block of cells from this one on, and return how many cells."""
        cdef int i, j, count = min(self.count - first, <Py_ssize_t>(FM_BLOCK // NODES))
        for i in range(count):
            for j in range(NODES):
                x[i * NODES + j] = self.step * (first + i + PLACES[j])
        return count

    cdef int project(self, Py_ssize_t cell, bint of_delay, double* values,
                     double* tail) noexcept nogil:
        """Write the values [outcome, node] with the moments of a rough cell, and their tail."""
        cdef const fm_law* law = self.process.delay if of_delay else self.process.defect
        cdef Terrain terrain = Terrain(ahead=law, behind=NULL, power=law.power,
                                       longest=self.process.terrain.longest)
        cdef double[2 * MOMENTS] row
        cdef double error = 0
        cdef int j, k, status
        self.cell, self.of_delay = cell, of_delay
        status = (add_range(&self.moments, &terrain, 0, cell * self.step, self.step, 0)
                  or integrate(&self.moments, row, 2 * MOMENTS, 1))
        if status:
            self.moments.count = 0
            return status
        for j in range(MOMENTS):
            values[j] = 0
            for k in range(NODES):
                values[j] += POLYNOMIALS[k][j % NODES] * row[j - j % NODES + k] / self.step
        tail[0] = tail_of_outcomes(values, NODES)
        by_the_means(NULL, row)
        for k in range(MOMENTS):
            error = max(error, row[MOMENTS + k] / row[k]) if row[k] > 0 else error
        if error > 2 * self.rtol:
            tail[0] = INFINITY
        else:
            self.noise = max(self.noise, error)
        return OK

    cdef void sample_sound(self) noexcept nogil:
        cdef double[FM_BLOCK] x, sf, worth
        cdef Py_ssize_t first = 0
        cdef int i, count
        self.sound[0] = 1
        while first < self.count:
            count = min(self.count - first, <Py_ssize_t>FM_BLOCK)
            for i in range(count):
                x[i] = self.step * (first + i + 1)
            simd.law(self.process.defect, x, pad(x, count), NULL, NULL, sf)
            discount_factors(self.process.discount, x, pad(x, count), worth)
            for i in range(count):
                self.sound[first + i + 1] = sf[i] * worth[i]
            first += count

    cdef int sample_defect(self) noexcept nogil:
        """Fill in the density, and the good time within each cell."""
        cdef const fm_law* law = self.process.defect
        cdef double[FM_BLOCK] x, pdf, sf, worth
        cdef double[MOMENTS] projected
        cdef const double* values
        cdef double tail
        cdef Py_ssize_t cell, first = 0
        cdef int i, j, count, status = OK
        while first < self.count and status == OK:
            count = self.lay_nodes(first, x)
            simd.law(law, x, count * NODES, pdf, NULL, sf)
            if self.process.discount > 0:
                discount_factors(self.process.discount, x, count * NODES, worth)
                for j in range(count * NODES):
                    pdf[j] *= worth[j]
                    sf[j] *= worth[j]
            for i in range(count):
                cell, values = first + i, pdf + i * NODES
                tail = tail_of(values, dot(WEIGHTS, values))
                self.is_rough[cell] = not (gauss_error(tail) <= self.rtol
                                           and is_clear(law, cell, self.step))
                if not self.is_rough[cell]:
                    self.noise = max(self.noise, gauss_error(tail))
                elif self.sound[cell] < NEGLIGIBLE_SHARE * self.rtol:
                    self.is_rough[cell], self.lost = False, max(self.lost, self.sound[cell])
                    values, tail = zeros, 0
                elif law.irregular:  # it may have a pole, which only the windows can follow
                    values, tail = zeros, INFINITY
                else:
                    status = status or self.project(cell, False, projected, &tail)
                    values = projected
                self.cell_tails[cell] = tail
                self.good[cell + 1] = self.step * dot(WEIGHTS, sf + i * NODES)
                for j in range(NODES):
                    self.density[cell, j] = self.step * WEIGHTS[j] * values[j]
            first += count
        return status

    cdef int sample_delay(self) noexcept nogil:
        """Fill in the outcomes. A defect late in its cell has a short lag, so the nodes turn."""
        cdef double[FM_BLOCK] y
        cdef double[OUTCOMES][FM_BLOCK] sampled
        cdef double[MOMENTS] projected
        cdef const double* values
        cdef double tail
        cdef Py_ssize_t lag, first = 0
        cdef int i, j, k, stride, count, status = OK
        while first < self.count and status == OK:
            count = self.lay_nodes(first, y)
            status = delay_outcomes(&self.process.delays, y, count * NODES, sampled[FAILED],
                                    sampled[FOUND], sampled[DEFECTIVE])
            for i in range(0 if status else count):
                lag, values, stride = first + i, &sampled[0][i * NODES], FM_BLOCK
                tail = tail_of_outcomes(values, stride)
                if gauss_error(tail) <= self.rtol and is_clear(self.process.delay, lag, self.step):
                    self.noise = max(self.noise, gauss_error(tail))
                else:
                    status = status or self.project(lag, True, projected, &tail)
                    values, stride = projected, NODES
                self.lag_tails[lag] = tail
                for k in range(OUTCOMES):
                    for j in range(NODES):
                        self.outcomes[k, NODES - 1 - j, lag] = values[k * stride + j]
            first += count
        return status
