"""Where in the calendar of shutdowns a failure leaves the next part.

A part's state is the age u at which its first usable shutdown comes. If it fails at x, the next
part's state is u - x, moved by whole shutdown intervals back into the range of states. This takes
the integrals of the discounted density against Legendre polynomials on each panel of that range.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, floor
from fastmaint._kernel.cumulative cimport LONGEST_DISCOUNTED_PANEL
from fastmaint._kernel.laws cimport Law, simd
from fastmaint._kernel.csrc cimport fm_law
from fastmaint._kernel.panels cimport Terrain, add_range
from fastmaint._kernel.quadrature cimport (
    COLUMN, JOINT, Block, Quadrature, close_quadrature, integrate, open_quadrature,
)
from fastmaint._kernel.status cimport OK, check
from fastmaint._kernel.tolerances cimport finest_rtol

import numpy as np

cdef enum:
    ORDERS = 8  # as in phase_chain.py


cdef struct Calendar:
    const fm_law* law
    Quadrature q
    const double* edges
    int panels
    double interval, discount_rate
    const double* fold  # Chebyshev coefficients of the density's sum over whole intervals
    int terms


cdef double folded(const Calendar* c, double age) noexcept nogil:
    cdef double z = 2 * age / c.interval - 1, later = 0, latest = 0
    cdef int k
    for k in range(c.terms - 1, 0, -1):
        later, latest = c.fold[k] + 2 * z * later - latest, later
    return c.fold[0] + z * later - latest


cdef int moments(void* context, Block* block) noexcept nogil:
    cdef Calendar* c = <Calendar*>context
    cdef double* density = block.scratch
    cdef double* legendre = density + COLUMN
    cdef double z
    cdef int i, k, owner
    simd.law(c.law, block.x, block.n, density, NULL, NULL)
    for i in range(block.n):
        if c.discount_rate:
            density[i] *= exp(-c.discount_rate * block.x[i])
        if c.terms and block.x[i] < 2 * c.interval:  # a fold leaves no node in the second interval
            density[i] += folded(c, block.x[i])
        owner = block.panels[i // block.each].owner
        z = 2 * block.y[i] / (c.edges[owner + 1] - c.edges[owner]) - 1
        legendre[i], legendre[COLUMN + i] = 1, z
    for k in range(2, ORDERS):
        for i in range(block.n):
            legendre[k * COLUMN + i] = (
                (2 - 1. / k) * legendre[COLUMN + i] * legendre[(k - 1) * COLUMN + i]
                - (1 - 1. / k) * legendre[(k - 2) * COLUMN + i]
            )
    for k in range(ORDERS):
        block.left[k], block.right[k] = density, legendre + k * COLUMN
    return OK


cdef void beside_the_chance(void* context, double* totals) noexcept nogil:
    cdef int k
    for k in range(1, ORDERS):
        totals[k] = totals[0]


cdef int add_failures(Calendar* c, double state, double first, double last) noexcept nogil:
    """Add the panels for failures between two ages."""
    cdef double rate = c.discount_rate
    cdef double longest = LONGEST_DISCOUNTED_PANEL / rate if rate else INFINITY
    cdef Terrain terrain = Terrain(ahead=c.law, behind=NULL, power=c.law.power, longest=longest)
    cdef double turn = max(floor(first / c.interval) - 1, 0.0), shifted, low, high
    cdef int p, status = OK
    while status == OK and (turn - 1) * c.interval < last:
        shifted = state + turn * c.interval
        for p in range(c.panels):
            low, high = max(shifted - c.edges[p + 1], first), min(shifted - c.edges[p], last)
            if low < high:
                status = status or add_range(&c.q, &terrain, p, low, high - low,
                                             shifted - c.edges[p] - high)
        turn += 1
    return status


def failure_moments(Law law, const double[::1] edges, const double[::1] states,
                    const double[::1] ends, const double[::1] fold, *, double interval,
                    double folded_to, double discount_rate, double rtol, int rule):
    """Return the integrals up to each state's end, indexed [state, panel, order], and their errors.

    If `fold` has terms, it stands for the failures from the age `interval` to `folded_to`.
    """
    cdef Calendar c
    cdef Py_ssize_t i
    cdef int status = OK
    result = np.ones((states.shape[0], edges.shape[0] - 1, 2 * ORDERS + 1))  # the last is a weight
    cdef double[:, :, ::1] out = result
    c.law, c.edges, c.panels, c.interval = law.law, &edges[0], edges.shape[0] - 1, interval
    c.terms, c.discount_rate = fold.shape[0], discount_rate
    c.fold = &fold[0] if c.terms else NULL
    with nogil:
        open_quadrature(&c.q, rule, JOINT, ORDERS, ORDERS + 1, moments, &c)
        c.q.rtol, c.q.noise = max(rtol, finest_rtol()), c.law.roundoff
        c.q.yardstick = beside_the_chance
        for i in range(states.shape[0]):
            if c.terms:
                status = add_failures(&c, states[i], 0, interval)
            status = status or add_failures(&c, states[i], folded_to if c.terms else 0, ends[i])
            status = status or integrate(&c.q, &out[i, 0, 0], 2 * ORDERS + 1, c.panels)
            if status:
                break
        close_quadrature(&c.q)
    check(status)
    return result[:, :, :ORDERS], result[:, :, ORDERS].sum(axis=1)
