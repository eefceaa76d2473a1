"""Totals and best age limits for a fleet, under the criteria of replacement.pyx.

Every age at which the cost stops falling is bracketed on a grid and solved, so the optimum is the
global one. The roots of many assets advance in step, a block at a time.
"""

from .clib cimport INFINITY, fabs, free, isfinite, log, log1p, memcmp, pow, sqrt
from .csrc cimport FM_BLOCK, FM_HUGE, FM_LOGNORMAL, fm_law, fm_row, pad
from .cumulative cimport Cumulative, open_survival, time_alive
from .laws cimport Law, last_landmark, new_law, set_law, simd, survival
from .quadrature cimport close_quadrature
from .ranks cimport tie
from .replacement cimport (
    PERIODIC, Curve, Points, close_curve, open_curve, price_modes, relative_error, trace,
)
from .status cimport NO_MEMORY, OK, check, grow

import numpy as np

cdef double NONE_LEFT = 1e-90  # a search stops here, well within what a law's table covers
# A root is found once the slope, or its bracket as a share of the age, is down to rounding.
cdef double ROOT_MISS = 1e-11, ROOT_WIDTH = 1e-13
cdef int MOST_STEPS = 200  # enough to reach rounding by the bisections alone
# A smooth slope needs no more. After them, every other step bisects.
cdef int SECANT_STEPS = 8
# A hazard that only rises has one root, so its grid strides. Others could hide a peak.
cdef double SIMPLE_STRIDE = 7, STEPS_PER_REACH = 16
cdef double LONGEST_STEP = 0.25  # as a share of the age, as a hazard near 0 is a power of it
cdef double LEAST_STEP = 1e-9  # as a share of the age, so that rounding cannot stall the grid
cdef double LAST_DISCOUNT_TIMES = 40  # later costs are worth less than a rounding error
cdef double LAST_LIVES = 1e13  # at the hazard's limit
# Go out in such strides until the slope is so far past 0 that it cannot turn again.
cdef double PAST_TARGET = 64, STRIDE = 16
# Illinois' factor, where that of Anderson and Bjorck is not between 0 and 1.
cdef double FALLBACK_SHRINK = 0.5
# Keep the grid within the range of doubles where the hazard's limit or the first age is 0.
cdef double LEAST_HAZARD = 1e-100, EARLIEST_AGE = 1e-200
# The integrals are so much finer than a cost, whose error counts theirs two or three times.
cdef double INTEGRAL_GAIN = 8


cdef struct Asset:
    double preventive, failure, discount
    double age  # the limit to evaluate; for a search, the latest allowed

cdef struct Answer:
    double limit
    double planned, priced  # replacements and failures, as in Points
    double length, failures  # of a cycle, never discounted
    double error  # relative

# The columns of the arrays that cross into Python.
cdef Asset blank_asset
cdef Answer blank_answer
ASSET_COLUMNS = tuple(<dict>blank_asset)
ANSWER_COLUMNS = tuple(<dict>blank_answer)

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
        shrink = shrink if 0 < shrink <= 1 else FALLBACK_SHRINK
    else:
        shrink = 1
    if side > 0:
        b.high, b.above, b.below = x, value, b.below * shrink
    else:
        b.low, b.below, b.above = x, value, b.above * shrink
    b.side = side
    return fabs(value) < ROOT_MISS or b.high - b.low < ROOT_WIDTH * b.high


cdef int solve_brackets(Fleet* f) noexcept nogil:
    cdef Bracket* b
    cdef int i, step, kept, status
    cdef double cost
    for step in range(MOST_STEPS):
        if f.open_brackets == 0:
            break
        for i in range(f.open_brackets):
            b = f.brackets + i
            if isfinite(b.above - b.below) and (step < SECANT_STEPS or step % 2):
                f.points.x[i] = b.low * pow(b.high / b.low, b.below / (b.below - b.above))
            else:
                f.points.x[i] = sqrt(b.low) * sqrt(b.high)
        status = trace(&f.curve, &f.points, f.open_brackets)
        if status:
            return status
        kept = 0
        for i in range(f.open_brackets):
            b = f.brackets + i
            if not narrow(b, f.points.x[i], f.points.rise[i]) and step < MOST_STEPS - 1:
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
    cdef bint simple = law.count == 1 and law.components.kind < FM_LOGNORMAL and not law.irregular
    cdef double x = first, step
    cdef int i, n, status, cell = 0
    f.size = 0
    while x < INFINITY:
        n = 0
        while n < FM_BLOCK and x < INFINITY:
            f.points.x[n] = x
            n += 1
            while cell + 1 < law.landmarks and law.landmark[cell + 1] <= x:
                cell += 1
            if simple:
                step = SIMPLE_STRIDE * x
            else:
                step = min(LONGEST_STEP * x, law.reach[cell] / STEPS_PER_REACH)
            if cell + 1 < law.landmarks:
                step = min(step, law.landmark[cell + 1] - x)
            x = INFINITY if x >= last else min(x + max(step, LEAST_STEP * x), last)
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
    cdef int status, last = law.landmarks - 1
    age[0] = last_landmark(law)
    if f.curve.criterion != PERIODIC:
        while law.irregular and last > 1 and survival(law, law.landmark[last - 1]) < NONE_LEFT:
            last -= 1
            age[0] = law.landmark[last]
        return OK
    if f.curve.discount > 0:
        age[0] = LAST_DISCOUNT_TIMES / f.curve.discount
    elif law.last_hazard < INFINITY:  # a later limit saves less than a tie
        age[0] = max(age[0], LAST_LIVES / max(law.last_hazard, LEAST_HAZARD))
    while f.curve.discount == 0 and law.last_hazard == INFINITY and age[0] < FM_HUGE * law.unit:
        f.points.x[0] = age[0]
        status = trace(&f.curve, &f.points, 1)
        if status or not f.points.rise[0] < PAST_TARGET * target:
            return status
        age[0] *= STRIDE
    return OK


cdef int try_breakpoints(Fleet* f, int count) noexcept nogil:
    """Where the hazard jumps, the best age is the jump itself, which a bracket only comes near."""
    cdef const fm_law* law = f.curve.law
    cdef double cost
    cdef int cell, i, status
    for cell in range(law.landmarks - 1):
        if law.reach[cell] > 0 or law.landmark[cell] == last_landmark(law):
            continue
        f.points.x[0] = law.landmark[cell]
        status = trace(&f.curve, &f.points, 1)
        if status:
            return status
        for i in range(count):
            cost = cost_at(f, 0, f.assets + i)
            if fabs(f.best[2 * i] - law.landmark[cell]) < LEAST_STEP * law.landmark[cell]:
                cost *= 1 - tie()
            if cost < f.best[2 * i + 1] and law.landmark[cell] < f.assets[i].age:
                f.best[2 * i], f.best[2 * i + 1] = law.landmark[cell], cost
    return OK


cdef int search(Fleet* f, int count) noexcept nogil:
    """Find the best age limits of up to a block of assets that share the open curve."""
    cdef const Asset* a
    cdef double first = INFINITY, last, hardest = 0, target, soonest, discount = f.curve.discount
    cdef int i, j, status
    for i in range(count):
        f.points.x[i] = min(f.curve.law.mean, f.assets[i].age)
    status = trace(&f.curve, &f.points, count)
    if status:
        return status
    for i in range(count):
        a = f.assets + i
        target = target_of(f, a)
        if target < INFINITY:  # sooner than this, planned replacements alone cost too much
            soonest = a.preventive / cost_at(f, i, a)
            first = min(first, log1p(discount * soonest) / discount if discount > 0 else soonest)
            hardest = max(hardest, target)
        f.points.x[i] = a.age
    status = trace(&f.curve, &f.points, count)
    if status:
        return status
    for i in range(count):
        f.best[2 * i] = f.assets[i].age
        f.best[2 * i + 1] = cost_at(f, i, f.assets + i) * (1 - tie())
    if hardest == 0:
        return OK
    if f.curve.prices != NULL:  # a mode may cost less than a planned replacement
        first = min(first, f.curve.law.landmark[1])
    status = latest_turn(f, hardest, &last) or lay_grid(f, max(first / 2, EARLIEST_AGE), last)
    if status:
        return status
    for i in range(count):
        target = target_of(f, f.assets + i)
        for j in range(f.size - 1):
            if f.grid[2 * j + 1] <= target and not f.grid[2 * j + 3] <= target < INFINITY:
                f.brackets[f.open_brackets] = Bracket(
                    low=f.grid[2 * j], high=f.grid[2 * j + 2], target=target, asset=i, side=0,
                    below=miss(f.grid[2 * j + 1], target), above=miss(f.grid[2 * j + 3], target))
                f.open_brackets += target < INFINITY
                if f.open_brackets == FM_BLOCK:
                    status = solve_brackets(f)
                    if status:
                        return status
    return solve_brackets(f) or try_breakpoints(f, count)


cdef int measure(Fleet* f, int count, int rule, Answer* out) noexcept nogil:
    """Write each asset's answer, for the ages in f.best."""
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
    if status:
        return status
    for i in range(count):
        out[i] = Answer(limit=f.points.x[i], planned=f.points.planned[i],
                        priced=f.points.unplanned[i], length=length[i], failures=failures[i],
                        error=relative_error(&f.curve))
    return OK


cdef int solve_all(const Asset* assets, Py_ssize_t total, fm_law* law, const fm_row* rows,
                   const double* prices, int criterion, bint optimize, double rtol, int rule,
                   Answer* out) noexcept nogil:
    """Solve blocks of assets with one law and discount rate. Without rows, all share the law."""
    cdef Fleet f
    cdef double best[2 * FM_BLOCK]
    cdef Py_ssize_t first = 0, width = law.count
    cdef int i, count, status = OK
    f.grid, f.capacity, f.best = NULL, 0, best
    while first < total and status == OK:
        f.assets, f.open_brackets, count = assets + first, 0, 1
        while (count < FM_BLOCK and first + count < total
               and f.assets[count].discount == f.assets.discount
               and (prices == NULL or f.assets[count].preventive == f.assets.preventive)
               and not (rows != NULL and memcmp(
                   rows + first * width, rows + (first + count) * width, width * sizeof(fm_row)))):
            count += 1
        if rows != NULL:
            set_law(law, rows + first * width)
        open_curve(&f.curve, law, criterion, f.assets.discount, rule, rtol / INTEGRAL_GAIN)
        if prices != NULL:
            price_modes(&f.curve, prices, f.assets.preventive / f.assets.failure)
        for i in range(count):
            best[2 * i] = f.assets[i].age
        if optimize:
            status = search(&f, count)
        status = status or measure(&f, count, rule, out + first)
        close_curve(&f.curve)
        first += count
    free(f.grid)
    return status


def solve(const double[:, ::1] assets, *, Law shared, const double[:, :, ::1] rows,
          const double[::1] prices, int criterion, bint optimize, double rtol, int rule):
    """Return ANSWER_COLUMNS for each row of ASSET_COLUMNS, at its own age or the best up to that.

    The law is either shared or given by rows[asset, component]. `prices` is None, or has the cost
    of each competing mode as a share of the failure cost.
    """
    cdef bint own = shared is None
    cdef int status
    result = np.empty((assets.shape[0], len(ANSWER_COLUMNS)))
    if assets.shape[0] == 0:
        return result
    cdef double[:, ::1] out = result
    cdef const fm_row* first_row = <const fm_row*>&rows[0, 0, 0] if own else NULL
    cdef const double* first_price = NULL
    if prices is not None:
        first_price = &prices[0]
    cdef fm_law* law = new_law(rows.shape[1], 0) if own else shared.law
    if law == NULL:
        raise MemoryError
    with nogil:
        status = solve_all(<const Asset*>&assets[0, 0], assets.shape[0], law, first_row,
                           first_price, criterion, optimize, rtol, rule, <Answer*>&out[0, 0])
        if own:
            free(law)
    check(status)
    return result


def solve_one(Law law, terms, *, int criterion, bint optimize, double rtol, int rule):
    """Do the same for one asset, without the arrays whose making would outweigh the sums."""
    cdef Asset asset = Asset(preventive=terms.preventive, failure=terms.failure,
                             discount=terms.discount, age=terms.age)
    cdef Answer answer
    cdef int status
    with nogil:
        status = solve_all(&asset, 1, law.law, NULL, NULL, criterion, optimize, rtol, rule, &answer)
    check(status)
    return answer
