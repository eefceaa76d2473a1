"""Costs and best age limits for a fleet, under the criteria of replacement.pyx.

Every age at which the cost stops falling is bracketed on a grid and solved, so the optimum is the
global one. The roots of many assets advance in step, a block at a time.
"""

from libc.math cimport INFINITY, fabs, isfinite, log, log1p, pow, sqrt
from libc.stdlib cimport free
from libc.string cimport memcmp

from .csrc cimport FM_BLOCK, FM_LOGNORMAL, fm_law, pad
from .cumulative cimport Cumulative, open_survival, time_alive
from .laws cimport Law, last_knot, new_law, set_law, simd, survival
from .quadrature cimport close_quadrature
from .replacement cimport PERIODIC, TIE, Curve, Points, open_curve, relative_error, trace
from .status cimport NO_MEMORY, OK, check, grow

import numpy as np

cdef double NONE_LEFT = 1e-90  # a search stops here, well within what a law's table covers

MEASURES = ("cost_rate", "cycle_length", "failures", "error")


cdef struct Asset:
    double preventive, failure, discount
    double age  # the limit to evaluate; for a search, the latest allowed

cdef struct Bracket:
    double low, high, below, above  # ages, and how far `rise` misses the target there
    double target
    int asset, side

cdef struct Fleet:
    Curve curve
    Points points
    Bracket brackets[FM_BLOCK]
    int open_brackets
    double* grid  # pairs of age and rise
    int size, capacity
    const Asset* assets
    double* best  # pairs of age and cost


cdef inline double cost_at(const Fleet* f, int point, const Asset* a) noexcept nogil:
    return a.preventive * f.points.planned[point] + a.failure * f.points.unplanned[point]


cdef inline double miss(double rise, double target) noexcept nogil:
    """Measure on a logarithmic scale, on which power laws are straight."""
    return log(rise / target) if 0 < rise < INFINITY else (-INFINITY if rise <= 0 else INFINITY)


cdef bint narrow(Bracket* b, double x, double rise) noexcept nogil:
    """Take in one value, by the rule of Anderson and Bjorck; say if the root is found."""
    cdef double value = miss(rise, b.target), shrink
    cdef int side = 1 if value > 0 else -1
    shrink = 1 - value / (b.above if side > 0 else b.below)
    if side == b.side:
        shrink = shrink if 0 < shrink <= 1 else 0.5
    else:
        shrink = 1
    if side > 0:
        b.high, b.above, b.below = x, value, b.below * shrink
    else:
        b.low, b.below, b.above = x, value, b.above * shrink
    b.side = side
    return fabs(value) < 1e-11 or b.high - b.low < 1e-13 * b.high


cdef int solve_brackets(Fleet* f) noexcept nogil:
    cdef Bracket* b
    cdef int i, step, kept, status
    cdef double cost
    for step in range(200):
        if f.open_brackets == 0:
            break
        for i in range(f.open_brackets):
            b = f.brackets + i
            if isfinite(b.above - b.below) and (step < 8 or step % 2):
                f.points.x[i] = b.low * pow(b.high / b.low, b.below / (b.below - b.above))
            else:
                f.points.x[i] = sqrt(b.low) * sqrt(b.high)
        status = trace(&f.curve, &f.points, f.open_brackets)
        if status:
            return status
        kept = 0
        for i in range(f.open_brackets):
            b = f.brackets + i
            if not narrow(b, f.points.x[i], f.points.rise[i]) and step < 199:
                f.brackets[kept] = b[0]
                kept += 1
                continue
            cost = cost_at(f, i, f.assets + b.asset)
            if cost < f.best[2 * b.asset + 1] and f.points.x[i] < f.assets[b.asset].age:
                f.best[2 * b.asset], f.best[2 * b.asset + 1] = f.points.x[i], cost
        f.open_brackets = kept
    return OK


cdef int lay_grid(Fleet* f, double first, double last) noexcept nogil:
    """Trace the curve at ages close enough that it cannot turn twice between two of them."""
    cdef const fm_law* law = f.curve.law
    cdef bint simple = law.count == 1 and law.components.kind < FM_LOGNORMAL  # monotone hazard
    cdef double x = first, step
    cdef int i, n, status, cell = 0
    f.size = 0
    while x < INFINITY:
        n = 0
        while n < FM_BLOCK and x < INFINITY:
            f.points.x[n] = x
            n += 1
            while cell + 1 < law.knots and law.knot[cell + 1] <= x:
                cell += 1
            step = 7 * x if simple else min(0.25 * x, law.reach[cell] / 16)
            if cell + 1 < law.knots:
                step = min(step, law.knot[cell + 1] - x)
            x = INFINITY if x >= last else min(x + max(step, 1e-9 * x), last)
        if f.size + n > f.capacity:
            f.capacity = 2 * (f.size + n)
            if grow(<void**>&f.grid, 2 * f.capacity * sizeof(double)):
                return NO_MEMORY
        status = trace(&f.curve, &f.points, n)
        if status:
            return status
        for i in range(n):
            f.grid[2 * f.size], f.grid[2 * f.size + 1] = f.points.x[i], f.points.rise[i]
            f.size += 1
    return OK


cdef inline double target_of(const Fleet* f, const Asset* a) noexcept nogil:
    cdef double extra = a.failure if f.curve.criterion == PERIODIC else a.failure - a.preventive
    return a.preventive / extra if extra > 0 else INFINITY


cdef int latest_turn(Fleet* f, double target, double* age) noexcept nogil:
    """Find an age past which no limit can be best, for targets up to this one."""
    cdef const fm_law* law = f.curve.law
    cdef int status, knot = law.knots - 1
    age[0] = last_knot(law)
    if f.curve.criterion != PERIODIC:
        while law.foreign and knot > 1 and survival(law, law.knot[knot - 1]) < NONE_LEFT:
            knot -= 1
            age[0] = law.knot[knot]
        return OK
    if f.curve.discount > 0:
        age[0] = 40 / f.curve.discount
    elif law.last_hazard < INFINITY:  # a later limit saves less than a tie
        age[0] = max(age[0], 1e13 / max(law.last_hazard, 1e-100))
    while f.curve.discount == 0 and law.last_hazard == INFINITY and age[0] < 1e250 * law.unit:
        f.points.x[0] = age[0]
        status = trace(&f.curve, &f.points, 1)
        if status or not f.points.rise[0] < 64 * target:
            return status
        age[0] *= 16
    return OK


cdef int search(Fleet* f, int count) noexcept nogil:
    """Find the best age limits of up to a block of assets that share the open curve."""
    cdef const Asset* a
    cdef double first = INFINITY, last, hardest = 0, target, soonest, discount = f.curve.discount
    cdef int i, j, status
    for i in range(count):
        f.points.x[i] = min(f.curve.law.mean, f.assets[i].age)
    status = trace(&f.curve, &f.points, count)
    for i in range(0 if status else count):
        a = f.assets + i
        target = target_of(f, a)
        if target < INFINITY:  # sooner than this, planned replacements alone cost too much
            soonest = a.preventive / cost_at(f, i, a)
            first = min(first, log1p(discount * soonest) / discount if discount > 0 else soonest)
            hardest = max(hardest, target)
        f.points.x[i] = a.age
    status = status or trace(&f.curve, &f.points, count)
    for i in range(0 if status else count):
        f.best[2 * i], f.best[2 * i + 1] = f.assets[i].age, cost_at(f, i, f.assets + i) * (1 - TIE)
    if status or hardest == 0:
        return status
    status = latest_turn(f, hardest, &last) or lay_grid(f, max(first / 2, 1e-200), last)
    for i in range(count):
        target = target_of(f, f.assets + i)
        for j in range(0 if status else f.size - 1):
            if f.grid[2 * j + 1] <= target and not f.grid[2 * j + 3] <= target < INFINITY:
                f.brackets[f.open_brackets] = Bracket(
                    low=f.grid[2 * j], high=f.grid[2 * j + 2], target=target, asset=i, side=0,
                    below=miss(f.grid[2 * j + 1], target), above=miss(f.grid[2 * j + 3], target))
                f.open_brackets += target < INFINITY
                if f.open_brackets == FM_BLOCK:
                    status = solve_brackets(f)
                    if status:
                        break
    return status or solve_brackets(f)


cdef int measure(Fleet* f, int count, int rule, double* out) noexcept nogil:
    """Write each asset's age and MEASURES, for the ages in f.best."""
    cdef const fm_law* law = f.curve.law
    cdef double length[FM_BLOCK]
    cdef double failures[FM_BLOCK]
    cdef Cumulative life
    cdef int i, status
    for i in range(count):
        f.points.x[i] = f.best[2 * i]
    f.curve.sums.worst = 0
    status = trace(&f.curve, &f.points, count)
    if f.curve.criterion == PERIODIC:
        simd.hazard(law, f.points.x, pad(f.points.x, count), length, failures)
        for i in range(count):
            length[i] = f.points.x[i]
            failures[i] = failures[i] if length[i] < INFINITY else INFINITY
    else:
        simd.law(law, f.points.x, pad(f.points.x, count), NULL, failures, NULL)
        open_survival(&life, law, 0, rule, f.curve.sums.q.rtol)
        status = status or time_alive(&life, f.points.x, pad(f.points.x, count), length)
        close_quadrature(&life.q)
    for i in range(0 if status else count):
        out[0], out[1] = f.points.x[i], cost_at(f, i, f.assets + i)
        out[2], out[3] = length[i], failures[i]
        out[4] = relative_error(&f.curve) * out[1] if out[1] < INFINITY else 0
        out += 5
    return status


def solve(Law shared, const double[:, :, ::1] rows, const double[:, ::1] assets, int criterion,
          bint optimize, double rtol, int rule):
    """Return a row of age and MEASURES for each asset, at its own age or at the best up to that.

    The law is either shared or given by rows[asset, component]. An asset is a row of preventive
    cost, failure cost, discount rate and age.
    """
    cdef Fleet f
    cdef double best[2 * FM_BLOCK]
    cdef Py_ssize_t first = 0, total = assets.shape[0]
    cdef int i, count, status = OK
    cdef bint own = shared is None
    result = np.empty((total, 5))
    cdef double[:, ::1] out = result
    cdef fm_law* law = new_law(rows.shape[1]) if own else shared.law
    if law == NULL:
        raise MemoryError
    with nogil:
        f.grid, f.capacity, f.best = NULL, 0, best
        while first < total and status == OK:
            f.assets, f.open_brackets, count = <const Asset*>&assets[first, 0], 0, 1
            while (count < FM_BLOCK and first + count < total
                   and f.assets[count].discount == f.assets.discount
                   and not (own and memcmp(&rows[first, 0, 0], &rows[first + count, 0, 0],
                                           4 * law.count * sizeof(double)))):
                count += 1
            if own:
                set_law(law, &rows[first, 0, 0])
            open_curve(&f.curve, law, criterion, f.assets.discount, rule, rtol / 8)
            for i in range(count):
                best[2 * i] = f.assets[i].age
            if optimize:
                status = search(&f, count)
            status = status or measure(&f, count, rule, &out[first, 0])
            close_quadrature(&f.curve.sums.q)
            first += count
        free(f.grid)
        if own:
            free(law)
    check(status)
    return result
