"""The nested integrals of the three-stage process (Yang, Kang, Zhang and Li 2014).

The outer integral runs over the phase at which the minor defect arrives within an interval. Given
that phase, the minor and severe stages are a delay-time process, so the inner integrals are the
windows of the hybrid policy. A window depends only on its lag, the number of periods since the
arrival, so it serves the arrivals of all periods at once. The lattice adds those up.
A normal stage of fixed length has one phase, and needs neither the lattice nor the outer integral.

Where visits may be skipped, a severe defect goes on to later ones. Each window is then taken again
for each of those, with the time until it as its lead.
"""

from fastmaint._kernel.clib cimport INFINITY, ceil, exp, fmod, free, log, memset
from fastmaint._kernel.csrc cimport FM_BLOCK, FM_FIXED, fm_component, fm_panel, padded
from fastmaint._kernel.delays cimport TABLE_GAIN
from fastmaint._kernel.lattice cimport (
    add_cut, add_phases, close_lattice, fold_landmarks, lattice_sums, open_lattice, plan_lattice,
)
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.panels cimport Terrain, next_cut
from fastmaint._kernel.quadrature cimport (
    COLUMN, JOINT, SIMPSON, Block, close_quadrature, integrate, ones, open_quadrature,
)
from fastmaint._kernel.status cimport NO_MEMORY, OK, TOO_LARGE, grow
from fastmaint._kernel.tolerances cimport finest_rtol
from fastmaint._kernel.windows cimport (
    MOST_NODES, Window, close_process, integrate_windows, nodes_used, open_process, reserve_windows,
    write_survivals,
)

from .ledger cimport (
    CONTINUE, FAILURE_SEEN, FAILURE_SLIP, FAILURE_UNSEEN, FOUND_SLIP, HALVE, UPTIME, UPTIME_SLIP,
    Minors, Reach, book_minor, book_visit, is_halved, minors_after, one_lag_on, weights_of,
)
from .table cimport POINTS, Table, fill_table, interpolate, place_of

cdef enum:
    WINDOWS_AT_ONCE = 384  # enough to fill the blocks, and few enough to stay in the cache
    MOST_SUMMED_PAIRS = 64  # of sharp components; the check on the endings catches any others
    PEAK_CUTS = 4
    PANELS_FOR_TABLE = 3  # over the phase. Fewer have hardly more nodes than a table has points
    MOST_TABULATED = 4096  # windows at one point, which keeps a table within 8 MB

# Simpson's inner errors come close to their tolerance, and the outer rule would chase that noise.
cdef double SIMPSON_INNER_SHARE = 1.0 / 64
# Two stages whose joint width is this much less than the interval and their sum need breakpoints.
cdef double SHARP_IN_INTERVAL = 64, SHARP_IN_SUM = 8
# Those lie so many widths from the mean: a panel for the peak, and one for each flank.
cdef double[PEAK_CUTS] PEAK_WIDTHS = [-6, -2, 2, 6]
cdef double KNOWN_SHARE = 1.0 / 16  # of a batch's totals: safely less than the whole sum will be
cdef double SKIPPED_SHARE = 1e-3  # of the tolerance, for defects that outlast too many skips
cdef double STEEPEST_FADE = 200  # stands for a visit that no normal part passes
cdef int MOST_SKIPS = 2000  # in a row that are followed. The error carries any further ones


cdef int weigh_arrivals(Phases* s, const Block* block) noexcept nogil:
    """Fill two rows for each lag, as in Reach."""
    cdef double x[FM_BLOCK]
    cdef double survival[FM_BLOCK]
    cdef double* ending
    cdef double* going_on
    cdef double last, weight
    cdef int lag, i, n = block.n
    if 2 * s.rows * n > s.capacity:
        if grow(<void**>&s.arrivals, 2 * s.rows * n * sizeof(double)):
            return NO_MEMORY
        s.capacity = 2 * s.rows * n
    for lag in range(s.rows - 1, -1, -1):
        ending = s.arrivals + 2 * lag * n
        going_on, last = ending + n, s.periods - 1 - s.first - lag
        if s.model.normal.has_atoms:
            weight = exp(-s.fade * normal_periods(s))
            ending[0] = weight * (normal_periods(s) == last)
            going_on[0] = weight * (normal_periods(s) < last)
            continue
        if lag == s.rows - 1:
            lattice_sums(&s.lattice, block.x, n, going_on, survival)
        else:
            for i in range(n):
                going_on[i] = ending[2 * n + i] + going_on[2 * n + i]
        if s.periods == INFINITY:
            memset(ending, 0, n * sizeof(double))
            continue
        simd.lay_rows(block.x, n, last, s.interval, 1, x)
        simd.law(s.model.normal, x, n, ending, NULL, NULL)
        weight = exp(-s.fade * last)
        for i in range(n if s.fade > 0 else 0):
            ending[i] *= weight
    return OK


cdef inline Reach reach_at(const Phases* s, const Block* block, int lag, int node) noexcept nogil:
    if lag >= s.rows:  # past the age limit of every arrival
        return Reach(ending=0, going_on=0)
    cdef const double* ending = s.arrivals + 2 * lag * block.n + node
    return Reach(ending=ending[0], going_on=ending[block.n])


cdef inline Reach reach_by_halves(const Phases* s, const Block* block, int halves,
                                  int node) noexcept nogil:
    """Return the reach at the end of a half period, counted from 0. No limit lies halfway."""
    cdef Reach reach = reach_at(s, block, halves // 2, node)
    return reach if halves % 2 else Reach(ending=0, going_on=reach.ending + reach.going_on)


cdef inline Window* lay_with_leads(const Phases* s, double start, double width, double spacing,
                                   double weight, Window* w) noexcept nogil:
    """Lay out a window for its own visit, and for each later one that skips lead to."""
    cdef int skips
    for skips in range(s.depth + 1):
        w.start, w.width, w.lead, w.weight = start, width, skips * spacing, weight
        w += 1
        weight *= s.model.skip_probability
    return w


cdef Window* lay_windows(const Phases* s, const Block* block, int node, Window* w) noexcept nogil:
    """Lay out one phase: each lag's whole window, then its two halves if they are needed.

    Without a block, the phase is a point of the table, and all arrivals count.
    """
    cdef const fm_panel* panel
    cdef double scale = 1, t = s.interval, left = t * place_of(node) if block == NULL else 0
    cdef double weight, whole, start
    cdef Minors minors = minors_after(s.model, &s.weights, s.first)
    cdef Reach reach = Reach(ending=0, going_on=1.0 / POINTS)
    cdef int lag, half
    if block != NULL:
        panel = block.panels + node // block.each
        scale, left = block.jacobian[node] * (panel.high - panel.low), max(block.y[node], 0.0)
    for lag in range(s.lags):
        if block != NULL:
            reach = reach_at(s, block, lag, node)
        weight, start = scale * (reach.ending + reach.going_on), left + (s.first + lag - 1) * t
        whole = weight * (minors.unseen + (minors.seen if s.model.response == CONTINUE else 0))
        if s.first + lag == 0:
            w = lay_with_leads(s, 0, left, t, whole, w)
        else:
            w = lay_with_leads(s, start, t, t, whole, w)
        for half in range(2 if is_halved(s.model, s.first + lag) else 0):
            w = lay_with_leads(s, start + half * t / 2, t / 2, t / 2, weight * minors.seen, w)
        minors = one_lag_on(s.model, &s.weights, minors)
    return w


cdef void book_in_own_periods(const Phases* s, int node, const Window* w, int halves, int stride,
                              double share, int seen) noexcept nogil:
    """Book each visit in its period: once with the age limit at its end, and once without."""
    cdef Reach reach
    cdef double* t
    cdef int skips, goes_on
    for skips in range(s.depth + 1):
        for goes_on in range(2 if halves // 2 < s.rows else 0):
            t = s.by_period + ((node * s.rows + halves // 2) * 2 + goes_on) * TOTALS
            reach.ending = halves % 2 and not goes_on
            reach.going_on = 1 - reach.ending
            if skips == 0:
                book_minor(s.model, w, share, reach, seen, t)
            book_visit(s.model, w + skips, share, reach, seen, t)
        halves += stride
        share *= s.model.skip_probability


cdef inline void book_windows(const Phases* s, const Block* block, int node, const Window* w,
                              int halves, int stride, double share, int seen,
                              double* t) noexcept nogil:
    """Book a window with all its leads. It ends after `halves`, and visits lie `stride` apart."""
    cdef int skips
    if s.by_period != NULL:
        book_in_own_periods(s, node, w, halves, stride, share, seen)
        return
    book_minor(s.model, w, share, reach_by_halves(s, block, halves, node), seen, t)
    for skips in range(s.depth + 1):
        book_visit(s.model, w + skips, share,
                   reach_by_halves(s, block, halves + stride * skips, node), seen, t)
        share *= s.model.skip_probability


cdef Window* sum_scenarios(const Phases* s, Block* block, int node, Window* w) noexcept nogil:
    """Write one node of every total, from the windows of its phase."""
    cdef double t[<int>TOTALS]
    cdef double worth = 1
    cdef Minors minors = minors_after(s.model, &s.weights, s.first)
    cdef int lag, k, leads = s.depth + 1
    memset(t, 0, sizeof(t))
    for lag in range(s.lags):
        book_windows(s, block, node, w, 2 * lag + 1, 2, minors.unseen, 0, t)
        if s.model.response == CONTINUE:
            book_windows(s, block, node, w, 2 * lag + 1, 2, minors.seen, 1, t)
        w += leads
        if is_halved(s.model, s.first + lag):
            book_windows(s, block, node, w, 2 * lag, 1, minors.seen, 1, t)
            book_windows(s, block, node, w + leads, 2 * lag + 1, 1, minors.seen * s.weights.seen, 1,
                         t)
            w += 2 * leads
        minors = one_lag_on(s.model, &s.weights, minors)
    if s.model.discount > 0:
        worth = exp(-s.model.discount * block.x[node])
    for k in range(TOTALS):
        block.scratch[k * COLUMN + node] = worth * t[k]
    for k in range(2 * TOTALS * s.rows if s.by_period != NULL and worth != 1 else 0):
        s.by_period[2 * TOTALS * s.rows * node + k] *= worth
    return w


cdef int normal_terms(Phases* s, Block* block) noexcept nogil:
    """Give the uptime of the normal stage at each phase, over all its periods."""
    cdef double density[FM_BLOCK]
    cdef double* uptime = block.scratch + <int>UPTIME * <int>COLUMN
    cdef int i
    lattice_sums(&s.lattice, block.x, block.n, density, uptime)
    for i in range(block.n):
        uptime[i] *= exp(-s.model.discount * block.x[i])
    return OK


cdef void note_sizes(Phases* s, int count) noexcept nogil:
    """Phases that matter little need not be known to many digits of their own."""
    cdef double[4] totals = [0, 0, 0, 0]
    cdef const Window* w
    cdef int i, k
    for i in range(count):
        w = s.process.windows + i
        for k in range(4):
            totals[k] += w.weight * w.value[k]
    for k in range(4):
        s.process.known[k] = max(s.process.known[k], totals[k] * KNOWN_SHARE)


cdef inline int windows_at_a_phase(const Phases* s) noexcept nogil:
    return s.lags * (3 if s.model.response == HALVE else 1) * (s.depth + 1)


cdef int phase_terms(void* context, Block* block) noexcept nogil:
    cdef Phases* s = <Phases*>context
    cdef int each = windows_at_a_phase(s)
    cdef int group = max(WINDOWS_AT_ONCE // max(each, 1), 1)
    cdef int i, k, panel, count, laid, done = 0, phases = 0
    cdef double inner_rtol = s.rtol * SIMPSON_INNER_SHARE if s.q.rule == SIMPSON else s.rtol
    cdef int nodes[FM_BLOCK]
    cdef Window* w
    cdef int status = weigh_arrivals(s, block) or reserve_windows(&s.process, group * each)
    if status:
        return status
    for k in range(TOTALS):
        block.left[k], block.right[k] = block.scratch + k * COLUMN, ones
        memset(block.scratch + k * COLUMN, 0, block.n * sizeof(double))
    if s.lags == 0:
        return normal_terms(s, block)
    for panel in range(block.count):
        for i in range(block.used + block.panels[panel].extended):
            nodes[phases] = panel * block.each + i
            phases += 1
    while done < phases:
        count, w = min(group, phases - done), s.process.windows
        for i in range(count):
            w = lay_windows(s, block, nodes[done + i], w)
        laid = w - s.process.windows
        if s.table.is_ready:
            write_survivals(&s.process, laid)
            s.process.q.nodes += laid
            for i in range(count):
                interpolate(&s.table, block.y[nodes[done + i]] / s.interval,
                            s.process.windows + i * each)
        else:
            status = integrate_windows(&s.process, laid, inner_rtol)
        if status or nodes_used(&s.process) > MOST_NODES:
            return status or TOO_LARGE
        w = s.process.windows
        for i in range(count):
            w = sum_scenarios(s, block, nodes[done + i], w)
        note_sizes(s, laid)
        done += count
    return OK


cdef void yardstick(void* context, double* t) noexcept nogil:
    cdef const Phases* s = <Phases*>context
    cdef int k
    for k in range(TOTALS):
        t[k] += s.known[k]
    t[FAILURE_UNSEEN] = t[FAILURE_SEEN] = (t[FAILURE_UNSEEN] + t[FAILURE_SEEN]) / 2
    t[FAILURE_SLIP] = t[FOUND_SLIP] = t[UPTIME_SLIP] = INFINITY


cdef inline double width_of(const fm_component* c) noexcept nogil:
    return 0 if c.kind == FM_FIXED else c.mean * c.spread


cdef int cut_in_both_halves(Phases* s, double time) noexcept nogil:
    """Add the phases from which this time ends on a visit, if visits are half an interval apart."""
    cdef double half = s.interval / 2, rest = fmod(time, half)
    return add_cut(&s.cuts, half - rest, 1, 1) or add_cut(&s.cuts, 2 * half - rest, 1, 1)


cdef int cut_at_sums(Phases* s) noexcept nogil:
    """Add cuts around the phases where two sharp stages together just fill the intervals."""
    cdef const fm_component* a
    cdef const fm_component* b
    cdef double width, end
    cdef int i, j, k, pairs = 0
    for i in range(s.model.minor.count):
        for j in range(s.model.severe.count):
            a, b = s.model.minor.components + i, s.model.severe.components + j
            if a.kind == FM_FIXED or b.kind == FM_FIXED:  # it hands the other's ends on unblurred
                for k in range(4):
                    end = a.support[k % 2] + b.support[k // 2]
                    if end < INFINITY and cut_in_both_halves(s, end):
                        return NO_MEMORY
            width = width_of(a) + width_of(b)
            if (SHARP_IN_INTERVAL * width > s.interval or a.mean + b.mean < SHARP_IN_SUM * width
                    or pairs == MOST_SUMMED_PAIRS):
                continue
            pairs += 1
            for k in range(PEAK_CUTS):
                if cut_in_both_halves(s, a.mean + b.mean + PEAK_WIDTHS[k] * width):
                    return NO_MEMORY
    return OK


cdef int cut_phases(Phases* s) noexcept nogil:
    """Add the outer panels. The peaks of later periods fold back into the one interval."""
    cdef const ThreeStage* m = s.model
    cdef Terrain terrain = Terrain(ahead=m.normal, behind=NULL, power=m.normal.power,
                                   longest=INFINITY)
    cdef double t = s.interval, last = s.first + s.lags
    cdef int status = (
        cut_at_sums(s)
        or fold_landmarks(&s.cuts, m.normal, t, 1, min(s.periods - s.first, s.lattice.end / t + 1),
                          False)
        or fold_landmarks(&s.cuts, m.minor, t, max(s.first - 1, 1.0), last, True))
    if s.first == 0:
        terrain.behind = m.minor
    if m.response == HALVE:
        status = status or fold_landmarks(&s.cuts, m.minor, t, max(s.first - 1, 0.0) + 0.5,
                                          last - 1, True)
    return status or add_phases(&s.q, &terrain, &s.cuts, t)


cdef int plan_arrivals(Phases* s, double periods) noexcept nogil:
    """Make the lattice sum the normal stage over so many periods."""
    cdef int status = plan_lattice(&s.lattice, s.interval, s.fade, periods, s.rtol, s.negligible)
    s.error, s.lost = max(s.error, s.lattice.error), max(s.lost, s.lattice.lost)
    s.lost_time = max(s.lost_time, s.lattice.lost_time)
    return status


cdef int at_phases(Phases* s, double* phases, double* left, const double* weights, int count,
                   double* scratch) noexcept nogil:
    """Take the integrand at these phases, which are padded unless there is only one."""
    cdef const double* factors[2 * <int>TOTALS]
    cdef int n = padded(count) if count > 1 else 1
    cdef fm_panel panel = fm_panel(x=0, y=0, span=1, low=0, high=1, power=1, owner=0, extended=0)
    cdef Block block = Block(n=n, count=1, each=n, used=count, panels=&panel, x=phases, y=left,
                             jacobian=weights, scratch=scratch, left=&factors[0],
                             right=&factors[<int>TOTALS])
    return phase_terms(s, &block)


cdef int sum_one_phase(Phases* s, Ledger* out) noexcept nogil:
    """Do as sum_lags, after a normal stage of fixed length."""
    cdef double scratch[<int>TOTALS * <int>COLUMN]
    cdef double left = (normal_periods(s) + 1) * s.interval - s.model.normal.mean
    cdef double phase = s.interval - left
    cdef int k, status = at_phases(s, &phase, &left, ones, 1, scratch)
    for k in range(TOTALS):
        out.value[k], out.error[k] = scratch[k * COLUMN], 0
    return status


cdef int plan_all_lags(Phases* s, int lags) noexcept nogil:
    """Prepare `book_by_period` for so many lags. The panels over the phase are left in `s.q`."""
    s.first, s.lags, s.rows = 0, lags, <int>min(<double>(lags + s.depth), s.periods)
    if s.model.normal.has_atoms:
        return OK
    return plan_arrivals(s, s.periods - s.rows) or cut_phases(s)


cdef int book_by_period(Phases* s, double* phases, double* left, const double* weights, int count,
                        double* out) noexcept nogil:
    """Write the totals of one arrival at each phase, as [phase, lag, ends or goes on, total]."""
    cdef double scratch[<int>TOTALS * <int>COLUMN]
    s.by_period = out
    memset(out, 0, count * s.rows * 2 * TOTALS * sizeof(double))
    return at_phases(s, phases, left, weights, count, scratch)


cdef int tabulate(Phases* s) noexcept nogil:
    """Try a table for the lags at hand, if the minor law is smooth there and it would save work."""
    cdef int lag, point, status, each = windows_at_a_phase(s)
    cdef double start
    if (s.first < 2 or s.q.count < PANELS_FOR_TABLE or each > MOST_TABULATED
            or s.q.rule == SIMPSON):
        return OK
    for lag in range(s.lags):
        start = (s.first + lag - 1) * s.interval
        if next_cut(s.model.minor, start, start + 2 * s.interval) < INFINITY:
            return OK
    status = reserve_windows(&s.process, POINTS * each)
    for point in range(0 if status else POINTS):
        lay_windows(s, NULL, point, s.process.windows + point * each)
    return (status or integrate_windows(&s.process, POINTS * each, s.rtol / TABLE_GAIN)
            or fill_table(&s.table, s.process.windows, each, s.rtol))


cdef int sum_lags(Phases* s, double first, int lags, Ledger* out) noexcept nogil:
    """Write what happens in so many periods, from `first` after the arrival of a minor defect.

    With no lags at all, write the uptime before that arrival.
    """
    cdef double row[2 * <int>TOTALS + 1]
    cdef int k, status
    s.first, s.lags, row[2 * TOTALS] = first, lags, 1
    s.rows = <int>min(<double>(lags + s.depth), s.periods - first) if lags else 0
    if s.model.normal.has_atoms:
        return sum_one_phase(s, out)
    status = (plan_arrivals(s, s.periods - first - s.rows) or cut_phases(s) or tabulate(s)
              or integrate(&s.q, row, 0, 1))
    s.table.is_ready = False
    if status == OK:
        for k in range(TOTALS):
            out.value[k], out.error[k] = row[k], row[TOTALS + k]
    return status


cdef double fade_of(const ThreeStage* model, double interval) noexcept nogil:
    return min(model.discount * interval - log(weights_of(model).normal), STEEPEST_FADE)


cdef void open_phases(Phases* s, const ThreeStage* model, double interval, double periods,
                      double rtol, double negligible, int rule, bint interruptible) noexcept nogil:
    cdef double skip = model.skip_probability
    s.model, s.interval, s.periods = model, interval, periods
    s.rtol, s.negligible = rtol, negligible
    s.weights, s.depth = weights_of(model), 0
    s.fade = fade_of(model, interval)
    if skip > 0 and periods > 1:
        s.depth = <int>min(ceil(log(SKIPPED_SHARE * rtol * (1 - skip)) / log(skip)),
                           2 * periods, <double>MOST_SKIPS)
    s.error = s.lost = s.lost_time = 0
    s.capacity, s.arrivals, s.by_period = 0, NULL, NULL
    s.cuts = Cuts(count=0, capacity=0, phases=NULL)
    s.table = Table(windows=NULL, each=0, capacity=0, is_ready=False)
    open_lattice(&s.lattice, model.normal, rule)
    open_process(&s.process, model.minor, model.severe, model.discount, rule, interruptible)
    open_quadrature(&s.q, rule, JOINT, TOTALS, TOTALS, phase_terms, s)
    s.q.rtol, s.q.yardstick, s.q.interruptible = max(rtol, finest_rtol()), yardstick, False
    s.q.noise = model.normal.roundoff + s.process.q.noise + rtol / TABLE_GAIN


cdef void close_phases(Phases* s) noexcept nogil:
    free(s.arrivals)
    free(s.cuts.phases)
    free(s.table.windows)
    close_lattice(&s.lattice)
    close_process(&s.process)
    close_quadrature(&s.q)


cdef long long phase_nodes(const Phases* s) noexcept nogil:
    """Return how many points have gone through the laws."""
    return nodes_used(&s.process) + s.lattice.nodes + s.lattice.q.nodes + s.q.nodes
