"""The totals of a three-stage cycle on products of Gauss rules, for stages that are smooth.

The integrals are those of phases.pyx. By parts, a window from a to b needs only
F_minor(y) - F_minor(a) against the severe stage's density and cdf at b - y. With fixed nodes those
two are the same for every phase and lag, and the phases can be summed before anything is booked.

- In lag 0 the window shrinks with the phase, so both laws are needed at every node.
- The first half of lag 1 starts at the minor law's singular end, and takes the crowded rules.
- After that the minor law is smooth. The crowded weights are moved to evenly spaced nodes, so a
  phase plus an offset is a node again, and one row of the law's values serves all lags.

Levels of rules are tried until two in a row agree, and their difference is the error. So is what
the inner rule misses of the severe stage's known cdf. If no level will do, the adaptive sums take
over.
"""

from fastmaint._kernel.clib cimport INFINITY, fabs, memset
from fastmaint._kernel.csrc cimport FM_ALMOST_ZERO, FM_BLOCK, FM_LANES, fm_law, pad, padded
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.quadrature cimport ones
from fastmaint._kernel.windows cimport FAILED

from .crowded cimport Rule
from .ledger cimport (
    AGE_UNSEEN, FAILURE_SEEN, FAILURE_SLIP, FAILURE_UNSEEN, FOUND_SLIP, INSPECTIONS, REPAIR_UNSEEN,
    UPTIME, UPTIME_SLIP, Reach, book_lag, ending_size, failures_in,
)
from .rules cimport LEVELS

cdef enum:
    ENDING, GOING_ON  # as in Reach

# A total's difference between two levels can vanish by chance, so the worst of all counts too.
cdef double SHARED_ERROR = 1.0 / 16
# Failures weigh the severe density unevenly, which can raise its error by so much.
cdef double KERNEL_MARGIN = 4
# No level gains more than this on the last, so a larger miss ends the attempt.
cdef double BEST_GAIN = 1e4
# A smaller chance may have underflowed in its products, and is left to the adaptive sums.
LEAST_FAILURES = 1e-200
# Of a stage's narrowest peak. Over more, the first levels could all miss it.
cdef double WIDTHS_IN_INTERVAL = 40


# The minor law's cdf over half a period, summed over one kind of arrival.
cdef struct Half:
    double start, end
    double against[<int>KERNELS]


cdef void lay_kernels(Product* p) noexcept nogil:
    cdef const Rule* inner = &p.level.inner
    cdef double left[2 * <int>MOST_NODES]
    cdef double half = p.interval / 2
    cdef int i, k, n = inner.lanes, m = padded(p.level.degree + 1)
    left[0] = 0  # the compiler cannot tell that a rule has nodes
    for i in range(n):
        left[i], left[n + i] = half * inner.before[i], half * (1 + inner.before[i])
    simd.law(p.model.severe, left, 2 * n, p.kernels, p.kernels + OWN_CDF * n, NULL)
    for k in range(KERNELS):
        for i in range(n):
            p.kernels[k * n + i] *= half * inner.weight[i]
    simd.weigh_rows(p.kernels, n, KERNELS, ones, ones, p.kernel_sums, p.kernel_sums)
    for k in range(0, KERNELS, 2):
        simd.mix_rows(p.level.inner_to_even, m, m, inner.count, p.kernels + k * n,
                      p.kernels + (k + 1) * n, p.even_kernels + k * m, p.even_kernels + (k + 1) * m)


cdef void lay_even_cdf(Product* p) noexcept nogil:
    cdef double x[FM_BLOCK]
    cdef double step = p.interval / (2 * p.level.degree)
    cdef int i, n, first = 0, count = padded(2 * p.level.degree * p.periods + 2 * FM_LANES)
    while first < count:
        n = min(count - first, <int>FM_BLOCK)
        for i in range(n):
            x[i] = (first + i) * step
        simd.law(p.model.minor, x, n, NULL, p.even_cdf + first, NULL)
        first += n
    p.nodes += count


cdef inline void book(Product* p, int lag, const Window* w, double unseen, int kind) noexcept nogil:
    cdef Reach reach = Reach(ending=kind == ENDING, going_on=kind == GOING_ON)
    book_lag(p.model, lag, w, unseen, reach, p.totals)


cdef void take_level(Product* p, int level) noexcept nogil:
    p.level = &p.model.rules.levels[level]
    lay_kernels(p)
    if p.periods > 1:
        lay_even_cdf(p)


cdef void sum_first_lag(Product* p, FirstLag* out) noexcept nogil:
    cdef const Rule* phases = &p.level.phases
    cdef const Rule* inner = &p.level.inner
    cdef double turned[FM_BLOCK]
    cdef double density[FM_BLOCK]
    cdef double cdf[FM_BLOCK]
    cdef double left[MOST_NODES]
    cdef double lost[MOST_NODES]
    cdef int i, rows, first = 0, n = phases.lanes
    left[0] = 0  # the compiler cannot tell that a rule has nodes
    for i in range(n):
        left[i], out.failed[i], lost[i] = p.interval * phases.before[i], 0, 0
    while first < inner.count:
        rows = min(inner.count - first, FM_BLOCK // n)
        simd.law_of_products(p.model.minor, left, n, inner.after + first, rows, NULL, turned)
        simd.law_of_products(p.model.severe, left, n, inner.before + first, rows, density, cdf)
        simd.add_products(turned, density, n, rows, inner.weight + first, out.failed)
        simd.add_products(turned, cdf, n, rows, inner.weight + first, lost)
        first += rows
    simd.law(p.model.minor, left, n, NULL, out.turned, NULL)
    for i in range(n):
        out.failed[i] *= left[i]
        out.time[i] = left[i] * (1 - lost[i])
    p.nodes += 2 * n * inner.count


cdef void sum_first_half(Product* p, FirstHalf* out) noexcept nogil:
    cdef const Rule* inner = &p.level.inner
    cdef double x[FM_BLOCK]
    cdef double turned[<int>MOST_NODES * <int>MOST_NODES]
    cdef double left[MOST_NODES]
    cdef double offset[MOST_NODES]
    cdef int i, k, rows, first = 0, n = p.level.phases.lanes
    for i in range(n):
        left[i] = p.interval * p.level.phases.before[i]
    for i in range(inner.count):
        offset[i] = p.interval / 2 * inner.after[i]
    while first < inner.count:
        rows = min(inner.count - first, FM_BLOCK // n)
        simd.shift_rows(left, n, offset + first, rows, x)
        simd.law(p.model.minor, x, rows * n, NULL, turned + first * n, NULL)
        first += rows
    for k in range(0, KERNELS, 2):
        simd.mix_rows(turned, n, n, inner.count, p.kernels + k * inner.lanes,
                      p.kernels + (k + 1) * inner.lanes, out.against[k], out.against[k + 1])
    p.nodes += inner.count * n


cdef void book_first_lag(Product* p, const FirstLag* first, const double* ending,
                         const double* going_on) noexcept nogil:
    cdef const double* weights
    cdef Window w[3]  # as book_lag takes them, though this lag has no halves
    cdef int kind, n = p.level.phases.lanes
    for kind in range(2):
        weights = ending if kind == ENDING else going_on
        fill_window(w, p.arrivals[kind], 0, simd.dot(weights, first.turned, n),
                    simd.dot(weights, first.failed, n), simd.dot(weights, first.time, n))
        w[1] = w[2] = w[0]
        book(p, 0, w, 1, kind)


cdef inline void sum_half(const double* kernels, int lanes, const double* ending,
                          const double* going_on, Half* half) noexcept nogil:
    simd.weigh_rows(kernels, lanes, KERNELS, ending, going_on, half[<int>ENDING].against,
                    half[<int>GOING_ON].against)


cdef void sum_singular_half(Product* p, const FirstLag* first, const double* ending,
                            const double* going_on, Half* half) noexcept nogil:
    """Replace all but the end of the first half of lag 1."""
    cdef FirstHalf own
    cdef int k, n = p.level.phases.lanes
    sum_first_half(p, &own)
    for k in range(KERNELS):
        half[<int>ENDING].against[k] = simd.dot(ending, own.against[k], n)
        half[<int>GOING_ON].against[k] = simd.dot(going_on, own.against[k], n)
    half[<int>ENDING].start = simd.dot(ending, first.turned, n)
    half[<int>GOING_ON].start = simd.dot(going_on, first.turned, n)


cdef void sum_even_halves(Product* p, int lag, const double* ending, const double* going_on,
                          Half* early, Half* late) noexcept nogil:
    cdef int kind, i, degree = p.level.degree, nodes = 2 * degree + 1, lanes = padded(nodes)
    cdef double weights[2][EVEN_LANES]
    cdef double sums[2][EVEN_LANES + FM_LANES]
    simd.mix_rows(p.level.phases_to_even, lanes, lanes, p.level.phases.count, ending, going_on,
                  weights[0], weights[1])
    simd.mix_rows(p.even_cdf + 2 * degree * (lag - 1), lanes, 1, nodes, weights[0], weights[1],
                  sums[0], sums[1])
    for kind in range(2):
        for i in range(FM_LANES):
            sums[kind][nodes + i] = 0
        early[kind].start, late[kind].end = sums[kind][0], sums[kind][2 * degree]
        early[kind].end = late[kind].start = sums[kind][degree]
    sum_half(p.even_kernels, padded(degree + 1), sums[0], sums[1], early)
    sum_half(p.even_kernels, padded(degree + 1), sums[0] + degree, sums[1] + degree, late)


cdef inline double rise_against(const Product* p, const Half* half, int kernel,
                                double start) noexcept nogil:
    return half.against[kernel] - start * p.kernel_sums[kernel]


cdef void book_halves(Product* p, int lag, double unseen, int kind, const Half* early,
                      const Half* late) noexcept nogil:
    cdef double arrivals = p.arrivals[kind], start = early.start
    cdef const Half* half
    cdef Window w[3]
    cdef int k
    fill_window(
        w, arrivals, start, late.end,
        rise_against(p, early, NEXT_DENSITY, start) + rise_against(p, late, OWN_DENSITY, start),
        p.interval * (arrivals - start)
        - rise_against(p, early, NEXT_CDF, start) - rise_against(p, late, OWN_CDF, start))
    for k in range(1, 3):
        half = early if k == 1 else late
        fill_window(
            w + k, arrivals, half.start, half.end, rise_against(p, half, OWN_DENSITY, half.start),
            p.interval / 2 * (arrivals - half.start) - rise_against(p, half, OWN_CDF, half.start))
    for k in range(3):  # the rounding in those rises
        w[k].error[FAILED] = p.noise * late.end * p.kernel_sums[<int>OWN_DENSITY]
    w[0].error[FAILED] += p.noise * late.end * p.kernel_sums[<int>NEXT_DENSITY]
    book(p, lag, w, unseen, kind)


cdef void add_lags(Product* p) noexcept nogil:
    """Add the normal stage and every lag. The last lag is reached from the first period alone."""
    cdef const Rule* phases = &p.level.phases
    cdef double x[FM_BLOCK]
    cdef double density[FM_BLOCK]
    cdef double sf[FM_BLOCK]
    cdef double phase[MOST_NODES]
    cdef double weight[MOST_NODES]
    cdef double going_on[MOST_NODES]
    cdef double unseen[MOST_PERIODS]
    cdef double* ending
    cdef FirstLag first
    cdef Half early[2]
    cdef Half late[2]
    cdef int i, kind, period, row, lag, rows, n = phases.lanes, at_once = FM_BLOCK // n
    for i in range(n):
        phase[i], weight[i] = p.interval * phases.after[i], p.interval * phases.weight[i]
        going_on[i] = 0
    sum_first_lag(p, &first)
    p.arrivals[<int>GOING_ON], unseen[0] = 0, 1
    for lag in range(1, p.periods):
        unseen[lag] = unseen[lag - 1] * (1 - p.model.detection)
    for period in range(p.periods):
        row, lag = period % at_once, p.periods - 1 - period
        if row == 0:
            rows = min(at_once, p.periods - period)
            simd.lay_rows(phase, n, period, p.interval, rows, x)
            simd.law(p.model.normal, x, rows * n, density, NULL, sf)
        ending = density + row * n
        for i in range(n):
            ending[i] *= weight[i]
        p.arrivals[<int>ENDING] = simd.dot(ending, ones, n)
        p.totals[<int>UPTIME] += simd.dot(weight, sf + row * n, n)
        if lag == 0:
            book_first_lag(p, &first, ending, going_on)
        else:
            sum_even_halves(p, lag, ending, going_on, early, late)
            if lag == 1:
                sum_singular_half(p, &first, ending, going_on, early)
            for kind in range(2):
                book_halves(p, lag, unseen[lag], kind, early + kind, late + kind)
        for i in range(n):
            going_on[i] += ending[i]
        p.arrivals[<int>GOING_ON] += p.arrivals[<int>ENDING]
    p.nodes += p.periods * n


cdef void book_sound_parts(const ThreeStage* model, double interval, int periods,
                           Ledger* totals) noexcept nogil:
    """Start the totals with the inspections and the replacements of parts without a defect."""
    cdef double x[MOST_PERIODS]
    cdef double sf[MOST_PERIODS]
    cdef int i
    memset(totals, 0, sizeof(Ledger))
    for i in range(periods):
        x[i] = (i + 1) * interval
    simd.law(model.normal, x, pad(x, periods), NULL, NULL, sf)
    for i in range(periods - 1):
        totals.value[<int>INSPECTIONS] += sf[i]
    totals.value[<int>AGE_UNSEEN] = sf[periods - 1]


cdef double kernel_error(const Product* p) noexcept nogil:
    """Return the inner rule's relative error on the severe density, whose integral is known."""
    cdef double x[FM_LANES]
    cdef double cdf[FM_LANES]
    cdef double own = p.kernel_sums[<int>OWN_DENSITY]
    x[0], x[1] = p.interval / 2, p.interval
    simd.law(p.model.severe, x, pad(x, 2), NULL, cdf, NULL)
    return max(fabs(own / cdf[0] - 1), fabs((own + p.kernel_sums[<int>NEXT_DENSITY]) / cdf[1] - 1))


cdef double judge(Ledger* fine, const Ledger* coarse, double noise,
                  double kernel_error) noexcept nogil:
    """Write the finer totals' errors, and return the worst that is relative to what matters."""
    cdef double size[<int>FAILURE_SLIP]
    cdef double shared = 0, worst = 0, failures = failures_in(fine)
    cdef int k
    for k in range(FAILURE_SLIP):
        size[k] = max(fine.value[k], ending_size())
        fine.error[k] = fabs(fine.value[k] - coarse.value[k])
    size[<int>FAILURE_UNSEEN] = size[<int>FAILURE_SEEN] = max(failures, FM_ALMOST_ZERO)
    size[<int>UPTIME] = fine.value[<int>UPTIME]
    for k in range(FAILURE_SLIP):
        shared += SHARED_ERROR * fine.error[k] / size[k]
    fine.error[<int>FAILURE_UNSEEN] += (fine.value[<int>FAILURE_SLIP]
                                        + KERNEL_MARGIN * kernel_error * failures)
    fine.error[<int>UPTIME] += fine.value[<int>UPTIME_SLIP]
    fine.error[<int>REPAIR_UNSEEN] += fine.value[<int>FOUND_SLIP]
    fine.error[<int>AGE_UNSEEN] += fine.value[<int>FOUND_SLIP]
    fine.error[<int>INSPECTIONS] += fine.value[<int>FOUND_SLIP]
    for k in range(FAILURE_SLIP):
        fine.value[k] = max(fine.value[k], 0.0)
        fine.error[k] += shared * fine.value[k] + noise * size[k]
        worst = max(worst, fine.error[k] / size[k])
    return worst if shared + fine.error[<int>FAILURE_UNSEEN] < INFINITY else INFINITY


cdef inline bint is_resolved(const fm_law* law, double interval) noexcept nogil:
    cdef double narrowest = INFINITY
    cdef int k
    for k in range(law.count):
        narrowest = min(narrowest, law.components[k].mean * law.components[k].spread)
        if law.components[k].mode_count or law.components[k].table != NULL:  # peaks may hide
            return interval <= law.shortest_reach
    return interval <= max(law.shortest_reach, WIDTHS_IN_INTERVAL * narrowest)


cdef bint open_product(Product* p, const ThreeStage* model, double interval,
                       double periods) noexcept nogil:
    """Tell whether the rules are worth a try."""
    if not (model.rules.usable and periods <= MOST_PERIODS and is_resolved(model.normal, interval)
            and is_resolved(model.minor, interval) and is_resolved(model.severe, interval)):
        return False
    p.model, p.interval, p.periods, p.nodes = model, interval, <int>periods, 0
    p.noise = model.normal.roundoff + model.minor.roundoff + model.severe.roundoff
    return True


cdef bint sum_by_product(const ThreeStage* model, double interval, double periods, double rtol,
                         Ledger* totals, long long* nodes) noexcept nogil:
    """Write the totals and add to the count of nodes. Tell whether they meet the tolerance."""
    cdef Product p
    cdef Ledger sound, coarse
    cdef double worst = INFINITY, largest_useful = rtol
    cdef int k
    if not open_product(&p, model, interval, periods):
        return False
    p.totals = totals.value
    book_sound_parts(model, interval, p.periods, &sound)
    coarse = sound
    for _ in range(LEVELS - 2):
        largest_useful *= BEST_GAIN
    for k in range(LEVELS):
        totals[0] = sound
        take_level(&p, k)
        add_lags(&p)
        if not failures_in(totals) > LEAST_FAILURES:
            worst = INFINITY
            break
        if k > 0:
            worst = judge(totals, &coarse, p.noise, kernel_error(&p))
            if worst <= rtol or not worst <= largest_useful:
                break
            largest_useful /= BEST_GAIN
        coarse = totals[0]
    nodes[0] += p.nodes
    return worst <= rtol
