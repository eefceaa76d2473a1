"""The totals of a three-stage cycle for every number of periods, in one pass.

What a minor defect brings so many lags after its arrival does not depend on the age limit. So for
each phase, the events of a period are a convolution of the arrivals with those of each lag. A limit
of N periods takes the periods before the last with their visits, and the last with its replacement.

Smooth stages take their lags from the product rules of product.pyx. The limits that those do not
serve take the adaptive windows of phases.pyx, at Gauss nodes on its panels. Either way the rules
are refined until two levels agree, and their difference is the error.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, fabs, free, malloc, memcpy, memset, pow
from fastmaint._kernel.csrc cimport FM_BLOCK, FM_LANES, fm_panel, pad, padded
from fastmaint._kernel.lattice cimport negligible_beside
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.prices cimport annuity
from fastmaint._kernel.quadrature cimport GAUSS
from fastmaint._kernel.status cimport NO_MEMORY, OK
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD, Window

from .crowded cimport MOST_NODES, Rule, make_rule
from .ledger cimport (
    AGE_UNSEEN, CONTINUE, FAILURE_SLIP, FAILURE_UNSEEN, HALVE, INSPECTIONS, REPAIR,
    REPAIR_UNSEEN, TOTALS, UPTIME, Reach, book_lag, failures_in, is_plain,
)
from .phases cimport (
    Phases, book_by_period, close_phases, fade_of, normal_periods, open_phases, plan_all_lags,
)
from .product cimport (
    KERNELS, LEAST_FAILURES, MOST_EVEN, NEXT_CDF, NEXT_DENSITY, OWN_CDF, OWN_DENSITY, FirstHalf,
    FirstLag, Product, judge, kernel_error, open_product, sum_first_half, sum_first_lag,
    take_level,
)
from .rules cimport EVEN_LANES, LEVELS

cdef enum:
    LONGEST = FM_BLOCK  # periods in one pass
    LINES = 2 * <int>TOTALS  # of a period: its totals if the limit ends it, and if a visit does
    GAUSS_LEVELS = 6

# The lines of a period under the product rules: four for each window, which are weighted by lag.
cdef enum:
    UNSEEN = 0
    ROUNDING = 4  # in the failures. It has two lines, as they go in pairs
    SEEN = 6  # the whole period, or its late half
    SEEN_EARLY = 10
    WINDOW_LINES = 14

cdef enum:
    LINE_FAILED, LINE_FOUND, LINE_TIME, LINE_MINOR

MOST_PERIODS = LONGEST

cdef int[GAUSS_LEVELS] GAUSS_NODES = [8, 12, 18, 28, 42, 64]
# Of the tolerance. Short limits see few of the windows, whose errors are relative to all of them.
cdef double INNER_SHARE = 1.0 / 16
cdef double LAST_MINORS = 1e-16  # the lags end once so few minor defects are left
cdef double EASY_SHARE = 1e-3  # of the tolerance: with less error, a lower level may do next time


cdef struct Pass:
    const ThreeStage* model
    double interval, fade
    int periods, lags, line  # line: the periods, padded
    double left_out  # the chance of a minor defect that outlasts the lags
    double* arrivals  # [node, period], with the rule's weights
    double* sums  # [line, period], with room to run over
    double* uptime  # of the normal stage in each period
    double* sound  # the weight of the parts that are still normal at each period's end
    double* weights  # of each period


cdef inline double* sums_of(const Pass* s, int line) noexcept nogil:
    return s.sums + line * (s.line + FM_LANES)


cdef void clear_sums(Pass* s) noexcept nogil:
    memset(s.sums, 0, LINES * (s.line + FM_LANES) * sizeof(double))
    memset(s.uptime, 0, s.line * sizeof(double))


cdef void convolve(Pass* s, const double* arrivals, int nodes, const double* values, int line,
                   int lag) noexcept nogil:
    """Add two lines of one lag to their sums. Their values at the nodes lie MOST_NODES apart."""
    cdef double first[LONGEST]
    cdef double second[LONGEST]
    cdef double* later = sums_of(s, line) + lag
    cdef double* other = sums_of(s, line + 1) + lag
    cdef int j, count = padded(s.periods - lag)
    simd.mix_rows(arrivals, count, s.line, nodes, values, values + MOST_NODES, first, second)
    for j in range(count):
        later[j] += first[j]
    for j in range(count):
        other[j] += second[j]


cdef void lay_arrivals(Pass* s, const double* phases, const double* weights,
                       int nodes) noexcept nogil:
    """Take the normal stage at these phases of each period, and add to its uptime."""
    cdef double starts[LONGEST]
    cdef double x[FM_BLOCK]
    cdef double sf[FM_BLOCK]
    cdef double* density
    cdef double weight, worth
    cdef int i, j, rows, first = 0
    for j in range(s.line):
        starts[j] = j * s.interval
    while first < nodes:
        rows = min(nodes - first, FM_BLOCK // s.line)
        simd.shift_rows(starts, s.line, phases + first, rows, x)
        simd.law(s.model.normal, x, rows * s.line, s.arrivals + first * s.line, NULL, sf)
        for i in range(rows):
            density, weight = s.arrivals + (first + i) * s.line, weights[first + i]
            worth = exp(-s.model.discount * phases[first + i]) if s.model.discount > 0 else 1
            for j in range(s.line):
                density[j] *= weight * s.weights[j]
            for j in range(s.line):
                s.uptime[j] += worth * weight * s.weights[j] * sf[i * s.line + j]
        first += rows


cdef void add_period(const Pass* s, int period, const double* ending, const double* going_on,
                     Ledger* before, Ledger* out) noexcept nogil:
    """Write the totals under a limit at this period's end, and go on to the next period."""
    cdef int k
    before.value[<int>UPTIME] += s.uptime[period]
    out[0] = before[0]
    for k in range(TOTALS):
        out.value[k] += ending[k]
        before.value[k] += going_on[k]
    out.value[<int>AGE_UNSEEN] += s.sound[period]
    before.value[<int>INSPECTIONS] += s.sound[period]
    before.normal_visits += s.sound[period]


cdef int last_in_doubt(const Pass* s, Ledger* fine, const Ledger* coarse, double noise,
                       double missed, double rtol, double* worst) noexcept nogil:
    """Write the errors of a level, and return the longest limit that misses the tolerance, or 0."""
    cdef double error
    cdef int n, last = 0
    worst[0] = 0
    for n in range(s.periods):
        error = judge(fine + n, coarse + n, noise, missed)
        last = last if error <= rtol else n + 1
        worst[0] = max(worst[0], error)
    return last


# The minor law over one lag at some nodes: its cdf at the start, the middle and the end, and each
# half against the kernels. All is linear in these and in `whole`, so a lag may come in two parts.
cdef struct Lag:
    const double* start
    const double* middle
    const double* end
    const double* early[<int>KERNELS]
    const double* late[<int>KERNELS]
    double whole


cdef inline void write_window(double* lines, double share, double whole, double before,
                              double after, double failed, double time) noexcept nogil:
    lines[LINE_FAILED * MOST_NODES] = share * failed
    lines[LINE_FOUND * MOST_NODES] = share * (after - before - failed)
    lines[LINE_TIME * MOST_NODES] = share * time
    lines[LINE_MINOR * MOST_NODES] = share * (whole - after)


cdef void add_lag(Pass* s, const Product* p, const Lag* lag, int number, const double* arrivals,
                  int nodes) noexcept nogil:
    cdef double lines[<int>WINDOW_LINES * <int>MOST_NODES]
    cdef const double* sums = &p.kernel_sums[0]
    cdef double unseen = pow(1 - s.model.detection, number), t = s.interval, whole = lag.whole
    cdef double unhalved = 1 if s.model.response == CONTINUE else unseen
    cdef double noise = p.noise * (2 * sums[<int>OWN_DENSITY] + unhalved * sums[<int>NEXT_DENSITY])
    cdef double start, middle, end, failed, time
    cdef int i, line, count = SEEN if s.model.response == REPAIR else SEEN_EARLY
    for i in range(nodes):
        start, end = lag.start[i], lag.end[i]
        failed = (lag.early[<int>NEXT_DENSITY][i] + lag.late[<int>OWN_DENSITY][i]
                  - start * (sums[<int>NEXT_DENSITY] + sums[<int>OWN_DENSITY]))
        time = (t * (whole - start) - lag.early[<int>NEXT_CDF][i] - lag.late[<int>OWN_CDF][i]
                + start * (sums[<int>NEXT_CDF] + sums[<int>OWN_CDF]))
        write_window(lines + UNSEEN * MOST_NODES + i, unseen, whole, start, end, failed, time)
        write_window(lines + SEEN * MOST_NODES + i, 1 - unseen, whole, start, end, failed, time)
        lines[ROUNDING * MOST_NODES + i], lines[(ROUNDING + 1) * MOST_NODES + i] = noise * end, 0
    if s.model.response == HALVE:
        count = WINDOW_LINES
        for i in range(nodes):
            start, middle, end = lag.start[i], lag.middle[i], lag.end[i]
            write_window(
                lines + SEEN_EARLY * MOST_NODES + i, 1 - unseen, whole, start, middle,
                lag.early[<int>OWN_DENSITY][i] - start * sums[<int>OWN_DENSITY],
                t / 2 * (whole - start) - lag.early[<int>OWN_CDF][i] + start * sums[<int>OWN_CDF])
            write_window(
                lines + SEEN * MOST_NODES + i, 1 - unseen, whole, middle, end,
                lag.late[<int>OWN_DENSITY][i] - middle * sums[<int>OWN_DENSITY],
                t / 2 * (whole - middle) - lag.late[<int>OWN_CDF][i] + middle * sums[<int>OWN_CDF])
    for line in range(0, count, 2):
        convolve(s, arrivals, nodes, lines + line * MOST_NODES, line, number)


cdef void add_singular_lags(Pass* s, Product* p) noexcept nogil:
    """Add lag 0, and the part of lag 1 that starts at the minor law's singular end."""
    cdef double lines[4 * <int>MOST_NODES]
    cdef double nothing[MOST_NODES]
    cdef FirstLag first
    cdef FirstHalf half
    cdef Lag lag
    cdef int i, k, nodes = p.level.phases.count
    sum_first_lag(p, &first)
    for i in range(nodes):
        write_window(lines + i, 1, 1, 0, first.turned[i], first.failed[i], first.time[i])
    for k in range(0, 4, 2):
        convolve(s, s.arrivals, nodes, lines + k * MOST_NODES, UNSEEN + k, 0)
    if s.lags > 1:
        sum_first_half(p, &half)
        memset(nothing, 0, sizeof(nothing))
        lag.start, lag.middle, lag.end, lag.whole = first.turned, nothing, nothing, 0
        for k in range(KERNELS):
            lag.early[k], lag.late[k] = half.against[k], nothing
        add_lag(s, p, &lag, 1, s.arrivals, nodes)


cdef void add_even_lags(Pass* s, Product* p, double* arrivals) noexcept nogil:
    """Add all that the even nodes serve. `arrivals` is room for their weights."""
    cdef double against[<int>KERNELS][MOST_EVEN]
    cdef double shares[2][MOST_NODES]
    cdef double nothing[MOST_NODES]
    cdef Lag lag
    cdef int degree = p.level.degree, nodes = 2 * degree + 1, lanes = padded(degree + 1)
    cdef int i, k, at, number, phases = p.level.phases.count
    for k in range(0, nodes, 2):
        for i in range(phases):
            at = i * padded(nodes) + k
            shares[0][i], shares[1][i] = p.level.phases_to_even[at], p.level.phases_to_even[at + 1]
        simd.mix_rows(s.arrivals, s.line, s.line, phases, shares[0], shares[1],
                      arrivals + k * s.line, arrivals + (k + 1) * s.line)
    for k in range(0, KERNELS, 2):
        simd.mix_rows(p.even_cdf, padded(2 * degree * s.lags - degree + 1), 1, degree + 1,
                      p.even_kernels + k * lanes, p.even_kernels + (k + 1) * lanes, against[k],
                      against[k + 1])
    memset(nothing, 0, sizeof(nothing))
    for number in range(1, s.lags):
        at, lag.whole = 2 * degree * (number - 1), 1
        lag.start = &p.even_cdf[at] if number > 1 else &nothing[0]
        lag.middle, lag.end = p.even_cdf + at + degree, p.even_cdf + at + 2 * degree
        for k in range(KERNELS):
            lag.early[k] = &against[k][at] if number > 1 else &nothing[0]
            lag.late[k] = against[k] + at + degree
        add_lag(s, p, &lag, number, arrivals, nodes)


cdef inline void read_window(const Pass* s, int line, int period, Window* w) noexcept nogil:
    w.value[FAILED] = sums_of(s, line + LINE_FAILED)[period]
    w.value[FOUND] = sums_of(s, line + LINE_FOUND)[period]
    w.value[GOOD], w.value[DEFECTIVE] = sums_of(s, line + LINE_TIME)[period], 0
    w.sf_end = sums_of(s, line + LINE_MINOR)[period]
    w.error[:] = [0, 0, 0, 0]


cdef void sum_product_level(Pass* s, Product* p, int level, Ledger* out) noexcept nogil:
    cdef double phases[MOST_NODES]
    cdef double weights[MOST_NODES]
    cdef double totals[2][<int>TOTALS]
    cdef Window unseen[3]  # each as book_lag takes them
    cdef Window seen[3]
    cdef Ledger before
    cdef Reach reach
    cdef int i, period
    take_level(p, level)
    clear_sums(s)
    for i in range(p.level.phases.count):
        phases[i] = s.interval * p.level.phases.after[i]
        weights[i] = s.interval * p.level.phases.weight[i]
    lay_arrivals(s, phases, weights, p.level.phases.count)
    add_singular_lags(s, p)
    if s.lags > 1:
        add_even_lags(s, p, s.arrivals + MOST_NODES * s.line)
    memset(&before, 0, sizeof(before))
    memset(unseen, 0, sizeof(unseen))
    for period in range(s.periods):
        read_window(s, UNSEEN, period, unseen)
        read_window(s, SEEN, period, seen)
        read_window(s, SEEN_EARLY, period, seen + 1)
        seen[2] = seen[0]
        memset(totals, 0, sizeof(totals))
        for i in range(2):
            reach = Reach(ending=1 - i, going_on=i)
            book_lag(s.model, 1, unseen, 1, reach, totals[i])
            book_lag(s.model, 1, seen, 0, reach, totals[i])
            totals[i][<int>FAILURE_SLIP] = fabs(sums_of(s, ROUNDING)[period])
        add_period(s, period, totals[0], totals[1], &before, out + period)


cdef int sum_by_products(Pass* s, double rtol, int* level, Ledger* coarse,
                         Ledger* out) noexcept nogil:
    """Return the longest limit that the product rules do not serve, or 0."""
    cdef Product p
    cdef double worst = INFINITY
    cdef int k, n, last = s.periods
    if not open_product(&p, s.model, s.interval, s.lags):
        return last
    sum_product_level(s, &p, level[0] - 1, out)
    for k in range(level[0], LEVELS):
        memcpy(coarse, out, s.periods * sizeof(Ledger))
        sum_product_level(s, &p, k, out)
        last = last_in_doubt(s, out, coarse, p.noise, kernel_error(&p), rtol, &worst)
        level[0] = k
        if last == 0:
            break
    level[0] = max(level[0] - (worst < EASY_SHARE * rtol), 1)
    for n in range(last, s.periods):
        if not failures_in(out + n) > LEAST_FAILURES:
            last = n + 1
    return last


cdef int add_nodes(Pass* s, Phases* phases, double* x, double* y, double* weights, int nodes,
                   double* by_period) noexcept nogil:
    """Add all lags at these phases. The arrivals are laid out already."""
    cdef double lines[2 * <int>MOST_NODES]
    cdef const double* own
    cdef int i, lag, line
    cdef bint is_empty
    cdef int status = book_by_period(phases, x, y, weights, nodes, by_period)
    for lag in range(0 if status else phases.rows):
        for line in range(0, LINES, 2):
            is_empty = True
            for i in range(nodes):
                own = by_period + (i * phases.rows + lag) * LINES + line
                lines[i], lines[MOST_NODES + i] = own[0], own[1]
                is_empty = is_empty and own[0] == 0 and own[1] == 0
            if not is_empty:
                convolve(s, s.arrivals, nodes, lines, line, lag)
    return status


cdef int add_fixed_arrival(Pass* s, Phases* phases, double* by_period) noexcept nogil:
    """Add a normal stage of fixed length, which has one phase."""
    cdef double period = normal_periods(phases), length = s.model.normal.mean, weight = 1
    cdef double left = (period + 1) * s.interval - length, phase = s.interval - left
    cdef int j
    for j in range(s.line):
        s.arrivals[j] = s.weights[j] * (j == period)
        s.uptime[j] = s.weights[j] * annuity(s.model.discount, s.interval if j < period
                                             else phase if j == period else 0)
    return add_nodes(s, phases, &phase, &left, &weight, 1, by_period)


cdef int add_panel(Pass* s, Phases* phases, const fm_panel* panel, const Rule* rule,
                   double* by_period) noexcept nogil:
    cdef double x[MOST_NODES]
    cdef double y[MOST_NODES]
    cdef double weights[MOST_NODES]
    cdef double t, slope, width = panel.high - panel.low
    cdef int i
    for i in range(rule.lanes):
        t = panel.low + width * rule.after[i]
        slope = panel.span * pow(t, panel.power - 1)
        x[i], y[i] = panel.x + slope * t, panel.y - slope * t
        weights[i] = fabs(slope) * panel.power * width * rule.weight[i]
    lay_arrivals(s, x, weights, rule.count)
    return add_nodes(s, phases, x, y, weights, rule.count, by_period)


cdef int sum_gauss_level(Pass* s, Phases* phases, int level, double* by_period,
                         Ledger* out) noexcept nogil:
    cdef double totals[<int>LINES]
    cdef Ledger before
    cdef Rule rule
    cdef int i, period, status = OK
    clear_sums(s)
    make_rule(&rule, GAUSS_NODES[level], 1, 1)
    if s.model.normal.has_atoms:
        status = add_fixed_arrival(s, phases, by_period)
    for i in range(phases.q.count):
        status = status or add_panel(s, phases, phases.q.panels + i, &rule, by_period)
    memset(&before, 0, sizeof(before))
    for period in range(s.periods):
        for i in range(LINES):
            totals[i] = sums_of(s, i)[period]
        add_period(s, period, totals, totals + <int>TOTALS, &before, out + period)
    return status


cdef inline bint is_limited_by_windows(const Ledger* totals, double rtol) noexcept nogil:
    """Tell whether the inner errors take half the tolerance. More phases would not help then."""
    return 2 * totals.value[<int>FAILURE_SLIP] > rtol * failures_in(totals)


cdef int sum_by_windows(Pass* s, Phases* phases, double rtol, int* level, Ledger* coarse,
                        Ledger* out) noexcept nogil:
    cdef double worst = INFINITY, noise = phases.q.noise
    cdef int k, last, status = plan_all_lags(phases, s.lags)
    cdef double* by_period = <double*>malloc(MOST_NODES * phases.rows * LINES * sizeof(double))
    if by_period == NULL:
        return NO_MEMORY
    status = status or sum_gauss_level(s, phases, level[0] - 1, by_period, out)
    for k in range(level[0], GAUSS_LEVELS):
        memcpy(coarse, out, s.periods * sizeof(Ledger))
        status = status or sum_gauss_level(s, phases, k, by_period, out)
        level[0] = k
        last = last_in_doubt(s, out, coarse, noise, 0, rtol, &worst)
        if status or last == 0 or is_limited_by_windows(out + last - 1, rtol):
            break
    level[0] = max(level[0] - (worst < EASY_SHARE * rtol), 1)
    free(by_period)
    return status


cdef void lay_periods(Pass* s) noexcept nogil:
    """Weigh the periods, and count the lags that matter."""
    cdef double x[LONGEST]
    cdef double sf[LONGEST]
    cdef double unseen = 1, one_period = exp(-s.model.discount * s.interval)
    cdef int j
    for j in range(s.line):
        x[j], s.weights[j] = (j + 1) * s.interval, exp(-s.fade * j) if s.fade > 0 else 1
    simd.law(s.model.normal, x, s.line, NULL, NULL, s.sound)
    simd.law(s.model.minor, x, s.line, NULL, NULL, sf)
    for j in range(s.line):
        s.sound[j] *= s.weights[j] * one_period
    s.lags, s.left_out = s.periods, 0
    for j in range(s.periods - 2):
        if s.model.response == REPAIR:
            unseen *= 1 - (1 - s.model.skip_probability) * s.model.detection
        if unseen * sf[j] < LAST_MINORS:
            s.lags, s.left_out = j + 2, unseen * sf[j]
            break


cdef void write_off(const Pass* s, double chance, Ledger* out) noexcept nogil:
    """Let each limit's error carry so many parts that the sums leave out."""
    cdef double[FM_LANES] x, worst_failure
    cdef int n
    x[0] = s.interval if s.model.skip_probability == 0 else s.periods * s.interval
    simd.law(s.model.severe, x, pad(x, 1), NULL, worst_failure, NULL)
    for n in range(1, s.periods):
        out[n].error[<int>FAILURE_UNSEEN] += chance * worst_failure[0]
        out[n].error[<int>REPAIR_UNSEEN] += chance
        out[n].error[<int>UPTIME] += chance * (n + 1) * s.interval
        out[n].error[<int>INSPECTIONS] += chance * 2 * n


cdef int sum_all_periods(const ThreeStage* model, double interval, int periods, double rtol,
                         int rule, Levels* levels, Ledger* out) noexcept nogil:
    """Write the totals under a limit of 1, 2, ... periods, each with its error."""
    cdef int line = padded(periods), status = OK
    cdef int doubles = (MOST_NODES + EVEN_LANES + 3) * line + LINES * (line + FM_LANES)
    cdef double* room = <double*>malloc(doubles * sizeof(double) + periods * sizeof(Ledger))
    cdef Ledger* coarse = <Ledger*>(room + doubles)
    cdef double skip = model.skip_probability
    cdef Phases phases
    cdef Pass s
    if room == NULL:
        return NO_MEMORY
    s = Pass(model=model, interval=interval, fade=fade_of(model, interval), periods=periods, lags=0,
             line=line, left_out=0, uptime=room, sound=room + line, weights=room + 2 * line,
             arrivals=room + 3 * line, sums=room + (MOST_NODES + EVEN_LANES + 3) * line)
    lay_periods(&s)
    if rule == GAUSS and is_plain(model):
        s.periods = sum_by_products(&s, rtol, &levels.product, coarse, out)
        s.lags = min(s.lags, s.periods)
    if s.periods:
        open_phases(&phases, model, interval, s.periods, INNER_SHARE * rtol,
                    negligible_beside(1, rtol), rule, True)
        status = sum_by_windows(&s, &phases, rtol, &levels.phases, coarse, out)
        if 0 < phases.depth < 2 * periods:  # the severe defects that outlast more skips
            s.left_out += pow(skip, phases.depth + 1) / (1 - skip)
        close_phases(&phases)
    s.periods = periods
    write_off(&s, s.left_out, out)
    free(room)
    return status
