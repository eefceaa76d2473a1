"""The best step on quadratic models: least value within a box, with other quadratics kept positive.

For a given first variable the best second one is among a few candidates: the ends, the vertices
and the roots. A coarse grid and golden sections then find the first. Where no point meets the
constraints, the step is the one that misses them least.
"""

from fastmaint._kernel.clib cimport copysign, sqrt

cdef enum:
    GRID = 8  # cells along the first variable, as a floor can make more than one dip
    SECTIONS = 44  # shrink a cell of the grid by 1e-9

cdef double GOLDEN = (3 - sqrt(5.0)) / 2
cdef double ROUNDING = 1e-14  # a root may land on either side of 0


cdef inline double value_at(const Quadratic* b, double first, double second) noexcept nogil:
    return (b.value + first * (b.slope[0] + b.curvature[0] * first / 2 + b.cross_term * second)
            + second * (b.slope[1] + b.curvature[1] * second / 2))


cdef inline Step step_to(const Subproblem* p, double first, double second) noexcept nogil:
    cdef Step step
    cdef int k
    step.v[0], step.v[1] = first, second
    step.value, step.shortfall = value_at(&p.models[0], first, second), 0
    for k in range(1, LOG_FIGURES):
        if p.in_force[k]:
            step.shortfall = max(step.shortfall, -value_at(p.models + k, first, second) - ROUNDING)
    return step


cdef inline bint is_better(Step a, Step b) noexcept nogil:
    return a.shortfall < b.shortfall or (a.shortfall == b.shortfall and a.value < b.value)


cdef inline void consider(const Subproblem* p, double first, double second,
                          Step* best) noexcept nogil:
    cdef Step step
    if p.low[1] <= second <= p.high[1]:
        step = step_to(p, first, second)
        if is_better(step, best[0]):
            best[0] = step


cdef Step best_second(const Subproblem* p, double first) noexcept nogil:
    cdef Step best = step_to(p, first, 0)
    cdef double level, slope, curvature, root
    cdef int k
    if p.low[1] == p.high[1]:
        return best
    consider(p, first, p.low[1], &best)
    consider(p, first, p.high[1], &best)
    for k in range(LOG_FIGURES):
        if not p.in_force[k]:
            continue
        slope = p.models[k].slope[1] + p.models[k].cross_term * first
        curvature = p.models[k].curvature[1]
        consider(p, first, -slope / curvature, &best)
        level = value_at(p.models + k, first, 0)
        if k > 0 and slope * slope >= 2 * curvature * level:
            root = -slope - copysign(sqrt(slope * slope - 2 * curvature * level), slope)
            consider(p, first, root / curvature, &best)
            consider(p, first, 2 * level / root, &best)
    return best


cdef bint newton_step(const Subproblem* p, Step* step) noexcept nogil:
    """Try the minimum of the first model, which is the answer if nothing stands in its way."""
    cdef const Quadratic* b = &p.models[0]
    cdef double determinant = b.curvature[0] * b.curvature[1] - b.cross_term * b.cross_term
    if not (b.curvature[0] > 0 and determinant > 0):
        return False
    step[0] = step_to(p, (b.cross_term * b.slope[1] - b.curvature[1] * b.slope[0]) / determinant,
                      (b.cross_term * b.slope[0] - b.curvature[0] * b.slope[1]) / determinant)
    return (step.shortfall == 0 and p.low[0] <= step.v[0] <= p.high[0]
            and p.low[1] <= step.v[1] <= p.high[1])


cdef Step along_first(const Subproblem* problem) noexcept nogil:
    """Solve a problem whose second variable is held, by swapping the two."""
    cdef Subproblem swapped = problem[0]
    cdef Quadratic* b
    cdef Step step
    cdef int k
    swapped.low[1], swapped.high[1] = problem.low[0], problem.high[0]
    for k in range(LOG_FIGURES):
        b = swapped.models + k
        b.slope[1], b.curvature[1] = b.slope[0], b.curvature[0]
    step = best_second(&swapped, 0)
    step.v[0], step.v[1] = step.v[1], 0
    return step


cdef Step best_step(const Subproblem* problem) noexcept nogil:
    """Return the best step. The box holds 0, and equal ends hold a variable fixed."""
    cdef Step best, step
    cdef double width = (problem.high[0] - problem.low[0]) / GRID, left, right, trial
    cdef int i
    if problem.low[1] == problem.high[1]:
        return along_first(problem)
    if width == 0:
        return best_second(problem, 0)
    if newton_step(problem, &best):
        return best
    best = best_second(problem, 0)
    for i in range(GRID + 1):
        step = best_second(problem, problem.high[0] - i * width if i < GRID else problem.low[0])
        if is_better(step, best):
            best = step
    left, right = max(best.v[0] - width, problem.low[0]), min(best.v[0] + width, problem.high[0])
    for _ in range(SECTIONS):
        trial = right if right - best.v[0] > best.v[0] - left else left
        trial = best.v[0] + GOLDEN * (trial - best.v[0])
        step = best_second(problem, trial)
        if is_better(step, best):
            best, step = step, best
        if step.v[0] < best.v[0]:
            left = step.v[0]
        else:
            right = step.v[0]
    return best
