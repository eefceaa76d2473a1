"""A law's density and survival, summed over many periods at one phase u within each:

    sum over j < periods of e^(-fade j) f(j interval + u)

Periods over which the law changes fast are summed one by one. Over a run a <= j < b of the others,
Gregory's formula gives the sum of psi(j + theta), with theta = u / interval, as

    int_a^b psi + E_b(theta) - E_a(theta)
    E_c(theta) = sum over k of D^k psi(c) (binomial(theta, k + 1) - G_(k+1))

where D is the forward difference and G are Gregory's coefficients. That is one polynomial in the
phase for any number of periods. Its last differences are its error.
"""

from .clib cimport INFINITY, ceil, exp, fabs, floor, isfinite, log, memset, qsort
from .csrc cimport FM_BLOCK, pad
from .cumulative cimport discount_factors
from .laws cimport power_after, simd
from .panels cimport add_range, add_singular_range, next_cut
from .quadrature cimport COLUMN, JOINT, Block, close_quadrature, integrate, open_quadrature, zeros
from .status cimport NOT_FINITE, NO_MEMORY, OK, TOO_LARGE, make_room

from fastmaint import limits

# Periods within a law's reach, about five deviations, for it to count as smooth. A peak that wide
# leaks e^-50 into the sum: see test_folded_sums_match_the_windows_one_by_one.
cdef double SMOOTH_PERIODS = 16
# Periods between a singular point and a run, at first. The run's ends then retreat as needed.
cdef double CLEARANCE = 8
cdef double SHORTEST_RUN = 24  # a shorter one costs more than its periods one by one
cdef double FASTEST_FADE = 0.25  # differences converge slowly past it, and few periods are left
# A law without a table may hide a kink, which moves a sum of n periods by about 1 / n^2.
cdef double MOST_AUDITED = 1e5
cdef double MOST_DIRECT = limits.SUMMED_PERIODS
# Apart, and off the middle, where errors may cancel.
cdef double AUDITED_PHASE = 0.3, OTHER_AUDITED_PHASE = 0.8
cdef double RETREAT_GROWTH = 1.5  # a run that is still rough is shortened by ever more
# Runs are finer than the sum by the first factor, and an audit allows them the second.
cdef double RUN_GAIN = 16, AUDIT_SLACK = 8
cdef double LONGEST_FADES = 16  # the weight falls by e to this power within one panel, at most
cdef double TOTAL_FADE = 700  # e to this power still fits a double
# The differences that are left out may add as much again as the last two.
cdef double END_MARGIN = 2
# Times its tolerance: a run with a larger error needed no digits of its own.
cdef double RUN_SLACK = 4
# Times the law's roundoff: differences magnify it, so no run can meet less.
cdef double FINEST_RUN = 4

GREGORY[:] = [
    1 / 2., -1 / 12., 1 / 24., -19 / 720., 3 / 160., -863 / 60480., 275 / 24192.,
    -33953 / 3628800., 8183 / 1036800., -3250433 / 479001600.]


cdef struct RunSum:
    double series[2][DIFFERENCES + 1]
    double integral[2]
    double error[2]


cdef int faded_terms(void* context, Block* block) noexcept nogil:
    cdef const Lattice* lattice = <Lattice*>context
    cdef double* pdf = block.scratch
    cdef double* sf = pdf + COLUMN
    cdef double* factor = sf + COLUMN
    simd.law(lattice.law, block.x, block.n, pdf, NULL, sf)
    discount_factors(lattice.fade / lattice.interval, block.x, block.n, factor)
    block.left[DENSITY], block.left[SURVIVAL] = pdf, sf
    block.right[DENSITY] = block.right[SURVIVAL] = factor
    block.left[2] = block.left[3] = block.right[2] = block.right[3] = zeros
    return OK


cdef void open_lattice(Lattice* lattice, const fm_law* law, int rule) noexcept nogil:
    lattice.law, lattice.negligible, lattice.nodes = law, -1, 0
    open_quadrature(&lattice.q, rule, JOINT, 4, 3, faded_terms, lattice)
    lattice.q.noise, lattice.q.interruptible = law.roundoff, False


cdef void close_lattice(Lattice* lattice) noexcept nogil:
    close_quadrature(&lattice.q)


cdef void add_direct(Lattice* lattice, Run run, const double* phases, int n, double* density,
                     double* survival) noexcept nogil:
    cdef double x[FM_BLOCK]
    cdef double pdf[FM_BLOCK]
    cdef double sf[FM_BLOCK]
    cdef double weight, ratio = exp(-lattice.fade) if lattice.fade > 0 else 1
    cdef int rows
    while run.first < run.last:
        rows = <int>min(run.last - run.first, <double>(FM_BLOCK // n))
        simd.lay_rows(phases, n, run.first, lattice.interval, rows, x)
        simd.law(lattice.law, x, pad(x, rows * n), pdf, NULL, sf)
        weight = exp(-lattice.fade * run.first) if lattice.fade > 0 else 1
        simd.add_rows(pdf, n, weight, ratio, rows, density)
        simd.add_rows(sf, n, weight, ratio, rows, survival)
        lattice.nodes += rows * n
        run.first += rows


cdef void write_smooth(const Lattice* lattice, const double* series, const double* phases, int n,
                       double* out) noexcept nogil:
    cdef double theta[FM_BLOCK]
    cdef double factor[FM_BLOCK]
    cdef double coefficient, share, per_interval = 1 / lattice.interval
    cdef int i, k
    for i in range(n):
        theta[i], out[i] = phases[i] * per_interval, series[DIFFERENCES]
    for k in range(DIFFERENCES - 1, -1, -1):
        coefficient, share = series[k], 1.0 / (k + 1)
        for i in range(n):
            out[i] = coefficient + out[i] * (theta[i] - k) * share
    if lattice.fade > 0:  # psi fades within a period too, and the weights do not
        discount_factors(-lattice.fade, theta, pad(theta, n), factor)
        for i in range(n):
            out[i] *= factor[i]


cdef void lattice_sums(Lattice* lattice, const double* phases, int n, double* density,
                       double* survival) noexcept nogil:
    """Write both sums for at most a block of phases."""
    cdef int i
    if lattice.any_smooth:
        write_smooth(lattice, lattice.smooth[<int>DENSITY], phases, n, density)
        write_smooth(lattice, lattice.smooth[<int>SURVIVAL], phases, n, survival)
    else:
        memset(density, 0, n * sizeof(double))
        memset(survival, 0, n * sizeof(double))
    for i in range(lattice.runs):
        add_direct(lattice, lattice.direct[i], phases, n, density, survival)


cdef void find_end(Lattice* lattice, double negligible) noexcept nogil:
    """Find the first landmark past which the chance and the time that are left are negligible."""
    cdef const fm_law* law = lattice.law
    cdef double x[FM_BLOCK]
    cdef double sf[FM_BLOCK]
    cdef double time = 0
    cdef int i, n, last = law.landmarks - 1
    lattice.negligible, lattice.end = negligible, law.landmark[last]
    while last > 1:
        n = min(last - 1, <int>FM_BLOCK)
        for i in range(n):
            x[i] = law.landmark[last - 1 - i]
        simd.law(law, x, pad(x, n), NULL, NULL, sf)
        for i in range(n):
            time += sf[i] * (lattice.end - x[i])
            if not (sf[i] <= negligible and time <= negligible * law.mean):
                return
            lattice.end = x[i]
        last -= n


cdef void end_series(Lattice* lattice, double period, RunSum* end) noexcept nogil:
    """Write E at this period as a Newton series, and its error."""
    cdef double x[PADDED_DIFFERENCES]
    cdef double psi[2][PADDED_DIFFERENCES]
    cdef double weight = exp(-lattice.fade * period), ratio = exp(-lattice.fade)
    cdef int order, i, k
    for i in range(PADDED_DIFFERENCES):
        x[i] = (period + i) * lattice.interval
    simd.law(lattice.law, x, PADDED_DIFFERENCES, psi[<int>DENSITY], NULL, psi[<int>SURVIVAL])
    for i in range(DIFFERENCES):
        psi[<int>DENSITY][i] *= weight
        psi[<int>SURVIVAL][i] *= weight
        weight *= ratio
    for k in range(2):
        end.series[k][0] = end.error[k] = 0
        for order in range(DIFFERENCES):
            end.series[k][order + 1] = psi[k][0]
            end.series[k][0] -= GREGORY[order] * psi[k][0]
            if order >= DIFFERENCES - 2:
                end.error[k] += END_MARGIN * fabs(GREGORY[order] * psi[k][0])
            for i in range(DIFFERENCES - 1 - order):
                psi[k][i] = psi[k][i + 1] - psi[k][i]


cdef int integrate_run(Lattice* lattice, Run run, RunSum* total) noexcept nogil:
    cdef Terrain terrain = Terrain(
        ahead=lattice.law, behind=NULL, power=2,
        longest=LONGEST_FADES * lattice.interval / lattice.fade if lattice.fade > 0 else INFINITY)
    cdef double row[9]
    cdef int k, status
    row[8] = 1
    lattice.q.rtol = lattice.rtol
    status = (add_range(&lattice.q, &terrain, 0, run.first * lattice.interval,
                        (run.last - run.first) * lattice.interval, 0)
              or integrate(&lattice.q, row, 0, 1))
    for k in range(2):
        total.integral[k], total.error[k] = row[k] / lattice.interval, row[4 + k] / lattice.interval
    return status


cdef inline double share_of(const Lattice* lattice, const double* error,
                            const RunSum* total) noexcept nogil:
    """Return errors in both sums as a share of them, leaving aside what `lost` carries."""
    return max(
        error[DENSITY] / (total.integral[<int>DENSITY]
                          + lattice.negligible / (lattice.rtol * lattice.interval)),
        error[SURVIVAL] / (total.integral[<int>SURVIVAL] + lattice.negligible / lattice.rtol))


cdef bint passes_audit(Lattice* lattice, Run run, RunSum* total) noexcept nogil:
    """Compare the series with the sums themselves, at two phases."""
    cdef double[2] phases = [
        AUDITED_PHASE * lattice.interval, OTHER_AUDITED_PHASE * lattice.interval]
    cdef double sums[2][2]
    cdef double series[2]
    cdef double gap[2]
    cdef int k
    memset(sums, 0, sizeof(sums))
    add_direct(lattice, run, phases, 2, sums[<int>DENSITY], sums[<int>SURVIVAL])
    for k in range(2):
        write_smooth(lattice, total.series[k], phases, 2, series)
        gap[k] = fabs(series[0] - sums[k][0]) + fabs(series[1] - sums[k][1])
    return share_of(lattice, gap, total) <= AUDIT_SLACK * lattice.rtol


cdef int sum_run(Lattice* lattice, Run* run, RunSum* total) noexcept nogil:
    """Shorten a run until Gregory's formula holds at both ends, and sum it. It may end up empty."""
    cdef RunSum start, end
    cdef double retreat = CLEARANCE
    cdef int k, order, status = integrate_run(lattice, run[0], total)
    cdef bint shortened = False
    while status == OK:
        end_series(lattice, run.first, &start)
        end_series(lattice, run.last, &end)
        if share_of(lattice, start.error, total) > lattice.rtol:
            run.first += retreat
        elif share_of(lattice, end.error, total) > lattice.rtol:
            run.last -= retreat
        elif shortened:  # the ends must hold against what is left of the integral
            shortened, status = False, integrate_run(lattice, run[0], total)
            continue
        else:
            break
        shortened, retreat = True, floor(RETREAT_GROWTH * retreat)
        if run.last - run.first < SHORTEST_RUN:
            run.last = run.first
            return OK
    if status:
        return status
    for k in range(2):
        for order in range(DIFFERENCES + 1):
            total.series[k][order] = end.series[k][order] - start.series[k][order]
        total.series[k][0] += total.integral[k]
        total.error[k] += start.error[k] + end.error[k]
    if (lattice.law.calls_back and run.last - run.first <= MOST_AUDITED
            and not passes_audit(lattice, run[0], total)):
        run.last = run.first
    return OK if isfinite(total.error[<int>DENSITY]) else NOT_FINITE


cdef int add_run(Lattice* lattice, double start, double end) noexcept nogil:
    """Take the periods between two ages, over which the law is smooth, out of the direct sums."""
    cdef Run* rest = lattice.direct + lattice.runs - 1
    cdef Run run = Run(first=ceil(start / lattice.interval) + CLEARANCE,
                       last=min(floor(end / lattice.interval) - DIFFERENCES, rest.last))
    cdef RunSum total
    cdef int k, order, status
    if not run.last - run.first >= SHORTEST_RUN or lattice.runs > MOST_RUNS:
        return OK
    status = sum_run(lattice, &run, &total)
    if status or run.last == run.first:
        return status
    for k in range(2):
        for order in range(DIFFERENCES + 1):
            lattice.smooth[k][order] += total.series[k][order]
    lattice.any_smooth = True
    for k in range(2):
        if total.error[k] < RUN_SLACK * lattice.rtol * total.integral[k]:
            lattice.error = max(lattice.error, total.error[k] / total.integral[k])
        elif k == DENSITY:  # a run so far out in a tail that it needs no digits of its own
            lattice.lost += total.error[k] * lattice.interval
        else:
            lattice.lost_time += total.error[k] * lattice.interval
    rest[1] = Run(first=run.last, last=rest.last)
    rest.last = run.first
    lattice.runs += 1
    return OK


cdef int add_smooth_runs(Lattice* lattice) noexcept nogil:
    """Find the stretches between the cells of the law that are sharp beside the interval."""
    cdef const fm_law* law = lattice.law
    cdef double start = 0
    cdef int i, status = OK
    for i in range(law.landmarks - 1):
        if law.reach[i] < SMOOTH_PERIODS * lattice.interval:
            status = status or add_run(lattice, start, law.landmark[i])
            start = law.landmark[i + 1]
    return status or add_run(lattice, start, INFINITY)


cdef int plan_lattice(Lattice* lattice, double interval, double fade, double periods,
                      double rtol, double negligible) noexcept nogil:
    """Prepare the sums over so many periods, which may be infinitely many.

    A tail of the law whose chance is `negligible` may be left out.
    """
    cdef double direct = 0, needed
    cdef int i, status = OK
    if negligible != lattice.negligible:
        find_end(lattice, negligible)
    lattice.interval, lattice.fade = interval, min(fade, TOTAL_FADE)
    lattice.rtol = max(rtol / RUN_GAIN, FINEST_RUN * lattice.law.roundoff)
    needed = floor(lattice.end / interval) + 1
    if fade > 0:
        needed = min(needed, floor(-log(negligible) / lattice.fade) + 1)
    lattice.lost = negligible if needed < periods else 0
    lattice.lost_time = lattice.lost * (
        interval + min(lattice.law.mean, interval / fade if fade > 0 else INFINITY))
    lattice.error, lattice.any_smooth, lattice.runs = 0, False, 1
    lattice.direct[0] = Run(first=0, last=min(periods, needed))
    memset(lattice.smooth, 0, sizeof(lattice.smooth))
    if fade < FASTEST_FADE and lattice.direct[0].last >= CLEARANCE + SHORTEST_RUN:
        status = add_smooth_runs(lattice)
    for i in range(lattice.runs):
        direct += lattice.direct[i].last - lattice.direct[i].first
    return status or (TOO_LARGE if direct > MOST_DIRECT else OK)


cdef int add_cut(Cuts* cuts, double phase, int before, int after) noexcept nogil:
    if make_room(<void**>&cuts.phases, cuts.count, &cuts.capacity, sizeof(Cut)):
        return NO_MEMORY
    cuts.phases[cuts.count] = Cut(phase=phase, before=before, after=after)
    cuts.count += 1
    return OK


cdef int fold_landmarks(Cuts* cuts, const fm_law* law, double interval, double first,
                        double last, bint mirrored) noexcept nogil:
    """Add the phases at which a law needs cuts in the periods from `first` up to `last`.

    `mirrored` is for a law of the time that is left in the period. `first` need not be whole.
    """
    cdef double period, start, cut, done = first - 1
    cdef int i, status
    if interval <= law.shortest_reach:
        return OK
    for i in range(1, law.landmarks):
        period = first + floor(law.landmark[i] / interval - first)
        if not done < period < last:
            continue
        done, start = period, period * interval
        cut = next_cut(law, start, start + interval)
        while cut < INFINITY:
            if mirrored:
                status = add_cut(cuts, interval - (cut - start), power_after(law, cut), 1)
            else:
                status = add_cut(cuts, cut - start, 1, power_after(law, cut))
            if status:
                return status
            cut = next_cut(law, cut, start + interval)
    return OK


cdef int ascending(const void* a, const void* b) noexcept nogil:
    cdef double first = (<Cut*>a).phase, second = (<Cut*>b).phase
    return (first > second) - (first < second)


cdef int add_phases(Quadrature* q, const Terrain* terrain, Cuts* cuts,
                    double interval) noexcept nogil:
    """Add the panels of an integral over one period, and forget the cuts."""
    cdef double start = 0
    cdef Cut cut
    cdef int i, power = 1, status = OK
    if cuts.count > 1:
        qsort(cuts.phases, cuts.count, sizeof(Cut), ascending)
    for i in range(cuts.count):
        cut = cuts.phases[i]
        if start < cut.phase < interval:
            status = status or add_singular_range(q, terrain, start, cut.phase - start,
                                                  interval - cut.phase, power, cut.before)
            start, power = cut.phase, cut.after
    cuts.count = 0
    return status or add_singular_range(q, terrain, start, interval - start, 0, power, 1)
