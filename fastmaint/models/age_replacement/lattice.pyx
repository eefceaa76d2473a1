"""What parts of any age bring in each period under an age limit T.

Until its first failure, an asset's age is known at every date, so that part of its future has a
closed form and no date is smeared. What follows a failure is smooth. It comes from the renewal
equation on a lattice whose step divides T, so that a planned replacement moves a mass by whole
nodes. Each mass is shared between its two nodes so that its mean stays put, and the error is then
of the second order. The step is halved until two extrapolations from it agree.

Assets that differ only in their ages share one lattice, since the equation is linear.
"""

from fastmaint._kernel.clib cimport INFINITY, ceil, exp, expm1, fabs, floor, free, memcpy, memset
from fastmaint._kernel.csrc cimport FM_BLOCK, FM_LANES, fm_law, fm_row, pad, padded
from fastmaint._kernel.laws cimport Law, new_law, set_functions, simd
from fastmaint._kernel.ranks cimport same_time
from fastmaint._kernel.status cimport OK, check

from fastmaint.planning import courses

import numpy as np

cdef enum:
    MOST_NODES = 4096  # of time, and of age. Past them the FFT of the general method is quicker.
    ROOM = MOST_NODES + 32  # with the padding of a few vectors
    FIRST_NODES = 12  # of the first lattice, within the horizon
    FIRST_CELLS = 4  # and at least so many within the age limit

cdef enum:
    FAILURES, PLANNED, COUNTS

cdef double UNREACHED = courses.UNREACHED_HAZARD, CAPPED = courses.CAPPED_HAZARD
cdef double FULLEST_CELL = 0.3  # with more of a life in one cell, lattices may agree by chance
cdef double SAFETY = 2  # the error is taken as so many times the last change
cdef double NOISE = 1e-13  # of one event
# Horizons past the oldest asset, within which the limit is put on a node.
cdef double LIMIT_IN_REACH = 2


# Assets that are alike but for their ages.
cdef struct Kind:
    const fm_law* law
    double preventive, failure, limit
    double spent  # the cumulative hazard at the limit
    const double* ages
    Py_ssize_t count
    const double* ends
    int periods


cdef struct Lattice:
    double step
    int nodes
    double cells  # within the age limit; infinite if no asset reaches that
    double fullest
    double ages[2 * <int>ROOM]
    double alive[2 * <int>ROOM]
    double lower[<int>ROOM]
    double upper[<int>ROOM]
    double shares[<int>ROOM]
    double weights[<int>ROOM]
    double backwards[<int>ROOM]
    double dated[<int>ROOM]
    double starts[2 * <int>ROOM]
    double counts[<int>COUNTS][<int>ROOM]


cdef void survivals(const fm_law* law, double* ages, int n, double spent,
                    double* out) noexcept nogil:
    """Write the survival at these ages, over that at which the hazard is `spent`."""
    cdef double unused[FM_BLOCK]
    cdef int i, size, done = 0
    pad(ages, n)
    while done < n:
        size = padded(min(n - done, <int>FM_BLOCK))
        simd.hazard(law, ages + done, size, unused, out + done)
        for i in range(done, done + size):
            out[i] = max(spent - out[i], -CAPPED)
        simd.exp(out + done, size, out + done)
        done += size


cdef double hazard_at(const fm_law* law, double age) noexcept nogil:
    cdef double x[FM_LANES]
    cdef double values[2][FM_LANES]
    if age == 0:
        return 0
    x[0] = age
    simd.hazard(law, x, pad(x, 1), values[0], values[1])
    return min(values[1][0], CAPPED)


cdef inline double age_today(const Kind* kind, Py_ssize_t asset) noexcept nogil:
    """One that is due is replaced at once."""
    return kind.ages[asset] if kind.ages[asset] < kind.limit else 0


cdef bint add_first_failure(const Kind* kind, Py_ssize_t asset, double* sums) noexcept nogil:
    """Add an asset's first failure and the planned replacements up to its second, by each end.

    Tell whether a part can reach its age.
    """
    cdef double ages[FM_BLOCK]
    cdef double turns[FM_BLOCK]
    cdef double hazards[2][FM_BLOCK]
    cdef double age = age_today(kind, asset), spent = hazard_at(kind.law, age)
    cdef double slack = same_time() * kind.ends[kind.periods - 1]
    cdef double passes = exp(-kind.spent), reaches = exp(spent - kind.spent)
    cdef double known = 0, chain = 0, last = 1, unfailed
    cdef int i, n, done = 0
    while done < kind.periods:
        n = min(kind.periods - done, <int>FM_BLOCK)
        for i in range(n):
            turns[i] = floor((age + kind.ends[done + i] + slack) / kind.limit)
            ages[i] = age + kind.ends[done + i]
            if turns[i] > 0:
                ages[i] = max(ages[i] - turns[i] * kind.limit, slack)
        simd.hazard(kind.law, ages, pad(ages, n), hazards[0], hazards[1])
        for i in range(n):
            hazards[1][i] = max(spent - hazards[1][i] - turns[i] * kind.spent, -CAPPED)
        simd.exp(hazards[1], pad(hazards[1], n), hazards[1])
        for i in range(n):
            unfailed = hazards[1][i]
            sums[FAILURES * kind.periods + done + i] += 1 - unfailed
            if turns[i] != known:  # `chain` sums the chances to pass 0 to known - 1 limits
                known, last = turns[i], exp(-turns[i] * kind.spent)
                chain = expm1(-known * kind.spent) / expm1(-kind.spent) if kind.spent else known
            if known > 0:
                sums[PLANNED * kind.periods + done + i] += (
                    (reaches + passes) * chain - (known - 1) * unfailed - min(last, unfailed))
            if kind.ages[asset] >= kind.limit:
                sums[PLANNED * kind.periods + done + i] += 1
        done += n
    return spent < UNREACHED


cdef void share_cells(Lattice* lattice, const fm_law* law, double first, int cells) noexcept nogil:
    """Share the failures of each cell from node `first` on, for a part that runs at that node."""
    cdef const double* alive = lattice.alive
    cdef double mean, spent = hazard_at(law, first * lattice.step)
    cdef int i
    for i in range(2 * cells + 1):
        lattice.ages[i] = (first + i / 2.0) * lattice.step
    if first == 0:
        lattice.ages[0] = lattice.ages[1]  # a law takes no age of 0
    survivals(law, lattice.ages, 2 * cells + 1, spent, lattice.alive)
    lattice.alive[0] = 1
    for i in range(cells):
        mean = (alive[2 * i] + 4 * alive[2 * i + 1] + alive[2 * i + 2]) / 6
        lattice.lower[i], lattice.upper[i] = alive[2 * i] - mean, mean - alive[2 * i + 2]
        lattice.fullest = max(lattice.fullest, alive[2 * i] - alive[2 * i + 2])


cdef inline double middle_node(const Lattice* lattice, double age) noexcept nogil:
    return min(max(floor(age / lattice.step + 0.5), 1.0), lattice.cells - 1)


cdef bint seed(Lattice* lattice, const Kind* kind, double youngest, double oldest,
               double* seeds) noexcept nogil:
    """Write the failures of the parts in service, and their planned replacements, on the nodes.

    Each age is shared among three nodes, which keeps its mean and adds no variance.
    """
    cdef double first = middle_node(lattice, youngest) - 1, node, offset, weight
    cdef double span = middle_node(lattice, oldest) + 2 - first
    cdef double cells = min(span + lattice.nodes, lattice.cells - first)
    cdef Py_ssize_t asset
    cdef int i, k, lags
    if cells > MOST_NODES:
        return False
    share_cells(lattice, kind.law, first, <int>cells)
    memset(lattice.shares, 0, <int>span * sizeof(double))
    for asset in range(kind.count):
        node = middle_node(lattice, age_today(kind, asset))
        offset, k = age_today(kind, asset) / lattice.step - node, <int>(node - first)
        lattice.shares[k - 1] += offset * (offset - 1) / 2
        lattice.shares[k] += 1 - offset * offset
        lattice.shares[k + 1] += offset * (offset + 1) / 2
    for k in range(<int>span):
        if lattice.shares[k] == 0:
            continue
        weight, lags = lattice.shares[k] / lattice.alive[2 * k], min(<int>cells - k, lattice.nodes)
        if lags > 0:
            lattice.fullest = max(lattice.fullest,
                                  1 - lattice.alive[2 * k + 2] / lattice.alive[2 * k])
        for i in range(lags):
            seeds[i] += weight * lattice.lower[k + i]
        for i in range(lags):
            seeds[i + 1] += weight * lattice.upper[k + i]
        if lags < lattice.nodes:
            lattice.dated[lags] += weight * lattice.alive[2 * <int>cells]
    return True


cdef void renew(Lattice* lattice, const Kind* kind, double* starts) noexcept nogil:
    """Turn first failures into all the new parts after them, and count what those bring."""
    cdef int nodes = lattice.nodes, cells = <int>min(lattice.cells, <double>nodes)
    cdef int i, k, size = padded(cells), reach
    cdef double* weights = lattice.weights
    cdef double* failures = lattice.counts[<int>FAILURES]
    cdef double* planned = lattice.counts[<int>PLANNED]
    cdef double passes = exp(-kind.spent), earlier
    share_cells(lattice, kind.law, 0, cells)
    memcpy(weights, lattice.lower, cells * sizeof(double))
    weights[cells] = 0
    for i in range(cells):
        weights[i + 1] += lattice.upper[i]
    for i in range(size):
        lattice.backwards[size - 1 - i] = weights[i + 1] if i < cells else 0
    for i in range(nodes):
        if lattice.dated[i] != 0:
            for k in range(min(cells + 1, nodes - i)):
                starts[i + k] += lattice.dated[i] * weights[k]
            if i + cells < nodes:
                lattice.dated[i + cells] += passes * lattice.dated[i]
    memset(starts - size, 0, size * sizeof(double))
    for i in range(nodes):
        reach = min(size, padded(i))
        earlier = simd.dot(starts + i - reach, lattice.backwards + size - reach, reach)
        planned[i] = 0
        if i >= cells:
            starts[i] += passes * starts[i - cells]
            planned[i] = passes * (failures[i - cells] + planned[i - cells])
        starts[i] = (starts[i] + earlier) / (1 - weights[0])
        failures[i] = earlier + weights[0] * starts[i]


cdef bint later_events(Lattice* lattice, const Kind* kind, double youngest, double oldest,
                       double* sums) noexcept nogil:
    """Write the events from each asset's second failure on, by each end. Tell if there was room."""
    cdef double* starts = lattice.starts + <int>ROOM
    cdef double* total = lattice.ages + 1
    cdef double nodes = ceil(kind.ends[kind.periods - 1] / lattice.step) + 3, u
    cdef int i, j, row
    if nodes > MOST_NODES:
        return False
    lattice.nodes, lattice.fullest = <int>nodes, 0
    memset(starts, 0, (lattice.nodes + 1) * sizeof(double))
    memset(lattice.dated, 0, lattice.nodes * sizeof(double))
    if not seed(lattice, kind, youngest, oldest, starts):
        return False
    renew(lattice, kind, starts)
    for row in range(COUNTS):
        (total - 1)[0] = total[0] = 0  # total[i] is the sum up to half a step before node i
        for i in range(lattice.nodes):
            total[i + 1] = total[i] + lattice.counts[row][i]
        for j in range(kind.periods):  # by the cubic through four of those
            u = kind.ends[j] / lattice.step + 0.5
            i = <int>u
            u -= i
            sums[row * kind.periods + j] = (
                u * (u - 1) * ((u + 1) * total[i + 2] - (u - 2) * total[i - 1]) / 6
                + (u + 1) * (u - 2) * ((u - 1) * total[i] - u * total[i + 1]) / 2)
    return True


cdef double judge(const Kind* kind, const double* best, const double* before) noexcept nogil:
    """Return the largest change of one period's cost, with each kind of event counted apart."""
    cdef double worst = 0, change, failures = 0, planned = 0
    cdef int j, n = kind.periods
    for j in range(n):
        change = (kind.failure * fabs(best[j] - before[j] - failures)
                  + kind.preventive * fabs(best[n + j] - before[n + j] - planned))
        failures, planned = best[j] - before[j], best[n + j] - before[n + j]
        worst = change if not change <= worst else worst
    return SAFETY * worst


cdef double solve(Lattice* lattice, const Kind* kind, double rtol, double* sums,
                  double* scratch) noexcept nogil:
    """Write the events by each end. Return the error of any period's cost, or infinity."""
    cdef int i, level = 0, size = COUNTS * kind.periods
    cdef double* fine = scratch
    cdef double* coarse = scratch + size
    cdef double* best = scratch + 2 * size
    cdef double* before = scratch + 3 * size
    cdef double horizon = kind.ends[kind.periods - 1], youngest = INFINITY, oldest = 0
    cdef double error = INFINITY, cost
    cdef Py_ssize_t asset
    memset(sums, 0, size * sizeof(double))
    for asset in range(kind.count):
        youngest = min(youngest, age_today(kind, asset))
        oldest = max(oldest, age_today(kind, asset))
        if not add_first_failure(kind, asset, sums):
            return INFINITY
    lattice.step, lattice.cells = horizon / FIRST_NODES, INFINITY
    if kind.limit < oldest + LIMIT_IN_REACH * horizon:
        lattice.cells = max(ceil(kind.limit / lattice.step), <double>FIRST_CELLS)
        lattice.step = kind.limit / lattice.cells
    while later_events(lattice, kind, youngest, oldest, fine):
        level = level + 1 if lattice.fullest < FULLEST_CELL else 0
        for i in range(size if level > 1 else 0):
            before[i], best[i] = best[i], fine[i] + (fine[i] - coarse[i]) / 3
        if level > 2:
            error = judge(kind, best, before) + NOISE * kind.count * kind.failure
            cost = (kind.failure * (sums[kind.periods - 1] + best[kind.periods - 1])
                    + kind.preventive * (sums[size - 1] + best[size - 1]))
            # The mean periods of all kinds add up to no more than the fleet's costliest.
            if error <= rtol * cost / kind.periods + 2 * NOISE * kind.count * kind.failure:
                for i in range(size):
                    sums[i] += best[i]
                return error
        fine, coarse = coarse, fine
        lattice.step, lattice.cells = lattice.step / 2, 2 * lattice.cells
    return INFINITY


def expected_events(*, Law shared, const double[:, :, ::1] rows, const double[::1] preventive,
                    const double[::1] failure, const double[::1] limits,
                    const Py_ssize_t[::1] firsts, const double[::1] ages, const double[::1] ends,
                    double rtol):
    """Return each kind's failures and planned replacements by each end, and its cost's error.

    Kind k has the law of rows[k] unless one is `shared`, and ages[firsts[k] : firsts[k + 1]].
    Its error is infinite if it needs the general method.
    """
    cdef Py_ssize_t k, kinds = limits.shape[0]
    cdef Kind kind
    events, errors = np.empty((kinds, COUNTS, ends.shape[0])), np.empty(kinds)
    cdef double[:, :, ::1] sums = events
    cdef double[::1] error = errors
    cdef double[::1] scratch = np.zeros(4 * COUNTS * ends.shape[0])
    cdef double[::1] room = np.empty(sizeof(Lattice) // sizeof(double) + 1)
    cdef fm_law* own = new_law(1 if shared is not None else rows.shape[1], 0)
    if own == NULL:
        raise MemoryError
    kind.law = shared.law if shared is not None else own
    kind.ends, kind.periods = &ends[0], ends.shape[0]
    with nogil:
        for k in range(kinds):
            if kind.law == own:
                set_functions(own, <const fm_row*>&rows[k, 0, 0])
            kind.preventive, kind.failure, kind.limit = preventive[k], failure[k], limits[k]
            kind.ages, kind.count = &ages[firsts[k]], firsts[k + 1] - firsts[k]
            kind.spent = hazard_at(kind.law, kind.limit) if kind.limit < INFINITY else CAPPED
            error[k] = solve(<Lattice*>&room[0], &kind, rtol, &sums[k, 0, 0], &scratch[0])
    free(own)
    check(OK)
    return events, errors
