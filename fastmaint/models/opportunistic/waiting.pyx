"""A part that waits for an opportunity, when those come at random.

From the age s on, the wait lasts past t with the chance exp(-rate (t - s)). The time that the part
still runs is the integral of that against R(t), its chance to be running. With a delay, R(t) has
an integral of its own, over the defects that have arisen since the last inspection. An exponential
delay needs none: the chance Q of a defect then follows Q' = f - Q / mean, and the integral of that
equation gives the integral of Q.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, expm1
from fastmaint._kernel.csrc cimport FM_BLOCK, FM_LANES, fm_law, pad
from fastmaint._kernel.cumulative cimport DISCOUNT_TIMES, LONGEST_DISCOUNTED_PANEL
from fastmaint._kernel.laws cimport Law, is_memoryless, simd
from fastmaint._kernel.panels cimport Terrain, add_range, next_cut
from fastmaint._kernel.quadrature cimport (
    COLUMN, EACH, JOINT, Block, Quadrature, close_quadrature, integrate, open_quadrature, zeros,
)
from fastmaint._kernel.status cimport OK, check
from fastmaint._kernel.tolerances cimport finest_rtol

import numpy as np

cpdef enum Total:
    RUNNING_AT_START, TIME, FAILED_WAITING, AT_THE_LIMIT, RELATIVE_ERROR

cdef enum:
    ROW = 8  # four integrals and their errors

# Where each chance starts in the scratch of a block.
cdef enum State:
    SOUND = 0
    DEFECTIVE = COLUMN
    FAILED = 2 * COLUMN
    DEFECTIVE_ERROR = 3 * COLUMN
    FAILED_ERROR = 4 * COLUMN
    WAITING = 5 * COLUMN

cdef double NO_CHANCE = 1e-100  # nothing is asked of the digits of a smaller one
cdef double SHORT_WAIT = 1e-4  # in mean waits: below it, a series keeps the digits
# Of the tolerance. The inner sums are finer, or the outer rule would take their errors for a shape.
cdef double OUTER_SHARE = 1.0 / 8, INNER_SHARE = 1.0 / 64


cdef struct Part:
    const fm_law* defect
    const fm_law* delay  # NULL if a defect is the failure
    Quadrature inner, outer
    double inspected  # the age of the last inspection
    double rate, width
    double rare  # a smaller chance of failure needs only the absolute error of this one
    double least_sound  # among the ages in hand


cdef int arrivals(void* context, Block* block) noexcept nogil:
    """Give the density of defects that have not yet failed, and of those that have."""
    cdef Part* p = <Part*>context
    cdef double* density = block.scratch
    simd.law(p.defect, block.x, block.n, density, NULL, NULL)
    simd.law(p.delay, block.y, block.n, NULL, density + 2 * COLUMN, density + COLUMN)
    block.left[0] = block.left[1] = density
    block.right[0], block.right[1] = density + COLUMN, density + 2 * COLUMN
    block.left[2] = block.left[3] = block.right[2] = block.right[3] = zeros
    return OK


cdef void inner_sizes(void* context, double* totals) noexcept nogil:
    """Just after a failure-free period both are tiny, and their own digits are rounding."""
    totals[0] += (<Part*>context).least_sound
    totals[1] += (<Part*>context).rare


cdef int states(Part* p, const double* ages, int n, double* out) noexcept nogil:
    """Write the columns of `State` at these ages, of which there are whole vectors."""
    cdef double rows[ROW * FM_BLOCK]
    cdef Terrain terrain = Terrain(ahead=p.defect, behind=p.delay, power=p.defect.power,
                                   longest=INFINITY)
    cdef int i, own = 0, status = OK
    simd.law(p.defect, ages, n, NULL, out + FAILED, out + SOUND)
    p.least_sound = 1
    for i in range(n):
        p.least_sound = min(p.least_sound, out[SOUND + i])
        out[DEFECTIVE + i] = out[DEFECTIVE_ERROR + i] = out[FAILED_ERROR + i] = 0
        if p.delay != NULL and ages[i] > p.inspected and (i == 0 or ages[i] != ages[i - 1]):
            status = status or add_range(&p.inner, &terrain, i, p.inspected,
                                         ages[i] - p.inspected, 0)
    if p.delay == NULL:
        return status
    status = status or integrate(&p.inner, rows, ROW, n)
    for i in range(0 if status else n):
        own = own if i and ages[i] == ages[i - 1] else ROW * i
        out[DEFECTIVE + i], out[DEFECTIVE_ERROR + i] = rows[own], rows[own + 4]
        out[FAILED + i], out[FAILED_ERROR + i] = rows[own + 1], rows[own + 5]
    return status


cdef inline bint is_nested(const Part* p) noexcept nogil:
    return p.delay != NULL and not is_memoryless(p.delay)


cdef int while_waiting(void* context, Block* block) noexcept nogil:
    """Give the chances to run and to have failed, and their errors; unless nested, S and f."""
    cdef Part* p = <Part*>context
    cdef double* state = block.scratch
    cdef int i, status = OK
    for i in range(block.n):
        state[WAITING + i] = p.rate * (block.y[i] - p.width)
    simd.exp(state + WAITING, block.n, state + WAITING)
    block.left[0], block.left[1] = state + SOUND, state + FAILED
    if is_nested(p):
        status = states(p, block.x, block.n, state)
        for i in range(block.n):
            state[SOUND + i] += state[DEFECTIVE + i]
        block.left[2], block.left[3] = state + DEFECTIVE_ERROR, state + FAILED_ERROR
    else:
        simd.law(p.defect, block.x, block.n, state + FAILED, NULL, state + SOUND)
        block.left[2] = block.left[3] = zeros
    for i in range(4):
        block.right[i] = state + WAITING
    return status


cdef double rare_failures(const Part* p) noexcept nogil:
    """Return the size of the second integral at which failures are rare."""
    return p.rare / p.rate if is_nested(p) else p.rare


cdef void sizes(void* context, double* totals) noexcept nogil:
    totals[1] += rare_failures(<Part*>context)
    totals[2] = totals[3] = INFINITY  # errors need no digits


cdef int add_wait(Part* p, double start) noexcept nogil:
    """Add the wait's panels. Defects build up again after an inspection, on the delay's scale."""
    cdef double longest = LONGEST_DISCOUNTED_PANEL / p.rate if p.rate else INFINITY
    cdef Terrain terrain = Terrain(ahead=p.defect, behind=NULL, power=p.defect.power,
                                   longest=longest)
    cdef double since = start - p.inspected, passed = since, done = 0, end
    cdef int status = OK
    while status == OK and done < p.width:
        passed = next_cut(p.delay, passed, since + p.width) if is_nested(p) else INFINITY
        end = min(passed - since, p.width)
        status = add_range(&p.outer, &terrain, 0, start + done, end - done, p.width - end)
        done = end
    return status


cdef int wait(Part* p, double start, double limit, double* out) noexcept nogil:
    """Write the totals of one policy."""
    cdef double ages[FM_LANES]
    cdef double ends[WAITING]  # the state at the start, and at the limit
    cdef double row[ROW + 1]
    cdef double left, defective_time, running, failed
    p.width = min(limit - start, DISCOUNT_TIMES / p.rate if p.rate else INFINITY)
    left = exp(-p.rate * p.width) if p.width == limit - start else 0
    ages[0], ages[1], row[ROW] = start, start + p.width if left else start, 1
    cdef int status = states(p, ages, pad(ages, 2), ends)
    status = status or add_wait(p, start) or integrate(&p.outer, row, ROW + 1, 1)
    if status:
        return status
    running = out[<int>RUNNING_AT_START] = ends[<int>SOUND] + ends[<int>DEFECTIVE]
    out[<int>AT_THE_LIMIT] = left * (ends[SOUND + 1] + ends[DEFECTIVE + 1])
    out[<int>TIME], failed = row[0], row[1]
    if is_nested(p):
        failed = max(p.rate * row[1] + left * ends[FAILED + 1] - ends[<int>FAILED], 0)
    elif p.delay != NULL:
        defective_time = max(ends[<int>DEFECTIVE] - left * ends[DEFECTIVE + 1] + row[1], 0)
        defective_time /= p.rate + 1 / p.delay.mean
        out[<int>TIME] += defective_time
        failed = defective_time / p.delay.mean
    out[<int>FAILED_WAITING] = failed
    out[<int>RELATIVE_ERROR] = p.outer.noise + max(
        (row[4] + row[2]) / (row[0] + NO_CHANCE),
        (row[5] + row[3]) / (row[1] + rare_failures(p)),
        (ends[<int>DEFECTIVE_ERROR] + left * ends[DEFECTIVE_ERROR + 1]) / (running + NO_CHANCE),
        (ends[<int>FAILED_ERROR] + left * ends[FAILED_ERROR + 1])
        / (ends[<int>FAILED] + failed + p.rare),
    )
    return OK


def totals(Law defect, Law delay, const double[::1] inspected, const double[::1] starts,
           const double[::1] limits, *, double rate, double rare, double rtol, int rule):
    """Return a row of `Total` for each policy, whose start must be finite.

    The chances are those of a new part, whose inspections find every earlier defect.
    """
    cdef Part p
    cdef Py_ssize_t i
    cdef int status = OK
    result = np.empty((starts.shape[0], RELATIVE_ERROR + 1))
    cdef double[:, ::1] out = result
    p.defect, p.delay, p.rate = defect.law, NULL if delay is None else delay.law, rate
    p.rare = rare
    with nogil:
        open_quadrature(&p.inner, rule, EACH, 4, 3, arrivals, &p)
        open_quadrature(&p.outer, rule, JOINT, 4, 6, while_waiting, &p)
        p.inner.noise = p.defect.roundoff + (0 if p.delay == NULL else p.delay.roundoff)
        p.inner.rtol = max(rtol * INNER_SHARE, finest_rtol())
        p.inner.yardstick = inner_sizes
        p.outer.rtol = max(rtol * OUTER_SHARE, finest_rtol())
        p.outer.noise, p.outer.yardstick = p.inner.noise, sizes
        for i in range(starts.shape[0]):
            p.inspected = inspected[i]
            status = wait(&p, starts[i], limits[i], &out[i, 0])
            if status:
                break
        close_quadrature(&p.inner)
        close_quadrature(&p.outer)
    check(status)
    return result


cdef struct Ending:
    double cost, time
    int start, limit


def best_endings(const double[::1] ages, const double[:, ::1] running, const double[:, ::1] failing,
                 *, double rate, double opportunity_cost, double preventive_cost,
                 double failure_cost, double cost_rate):
    """Return the rows cost, time, and the indices of s and T, for each last inspection on a grid.

    Row i has the chance to be running at each age, and to fail in the cell after it, if the last
    inspection was at ages[i]. The ending makes cost - cost_rate x time least. Going backwards,
    a part that waits is replaced or waits on, and one that does not yet wait starts to or not.
    """
    cdef Py_ssize_t i, j, last = ages.shape[0] - 1
    cdef Ending waiting, early, stop
    cdef double time, waits
    weights = np.empty((3, last))  # of a cell's end, and of a level and a falling chance within it
    cdef double[:, ::1] weight = weights
    for j in range(last):
        waits = rate * (ages[j + 1] - ages[j])
        weight[0, j] = exp(-waits)
        weight[1, j] = -expm1(-waits) / waits
        weight[2, j] = (weight[1, j] - weight[0, j]) / waits if waits > SHORT_WAIT else 0.5
    result = np.empty((4, running.shape[0]))
    cdef double[:, ::1] out = result
    for i in range(running.shape[0]):
        waiting = Ending(cost=failure_cost * running[i, last], time=0, start=last, limit=last)
        early = waiting
        for j in range(last - 1, i - 1, -1):
            time = running[i, j] * weight[1, j] - failing[i, j] * weight[2, j]
            time *= ages[j + 1] - ages[j]
            waiting.cost = (weight[0, j] * waiting.cost + opportunity_cost * rate * time
                            + failure_cost * failing[i, j] * weight[1, j])
            waiting.time, waiting.start = weight[0, j] * waiting.time + time, j
            stop = Ending(cost=preventive_cost * running[i, j], time=0, start=j, limit=j)
            if stop.cost < waiting.cost - cost_rate * waiting.time:
                waiting = stop
            early.cost += failure_cost * failing[i, j]
            early.time += (ages[j + 1] - ages[j]) * (running[i, j] - failing[i, j] / 2)
            if waiting.cost - cost_rate * waiting.time < early.cost - cost_rate * early.time:
                early = waiting
        out[0, i], out[1, i] = early.cost, early.time
        out[2, i], out[3, i] = early.start, early.limit
    return result
