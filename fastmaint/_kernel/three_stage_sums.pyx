"""The nested integrals and scenario sums of the three-stage process (Yang et al. 2014).

The outer integral runs over the phase at which the minor defect arrives within an interval. Given
that phase, the minor and severe stages are a delay-time process, so the inner integrals are the
windows of the hybrid policy. They depend only on how many periods have passed since the arrival,
so O(N) windows serve all O(N^2) scenarios.

Only the nearest windows are singular in the phase. The rest, which are most of the work, get an
outer integral of their own that needs half the nodes.
"""

from libc.math cimport INFINITY, fmod, pow
from libc.stdlib cimport free, malloc, qsort
from libc.string cimport memcpy, memset

from .csrc cimport FM_BLOCK, FM_LANES, fm_component, fm_law, pad, padded
from .cumulative cimport Cumulative, open_survival, time_alive
from .laws cimport last_knot, simd
from .panels cimport Terrain, add_range, next_cut
from .quadrature cimport (
    COLUMN, GAUSS, JOINT, Block, Quadrature, close_quadrature, integrate, ones, open_quadrature,
)
from .status cimport NO_MEMORY, OK, TOO_LARGE
from .three_stage cimport (
    CONTINUE, FAILURE, HALVE, INSPECTION, MINOR_REPAIR, PREVENTIVE, REPAIR, SEVERE_REPAIR,
)
from .windows cimport (
    DEFECTIVE, FAILED, FOUND, GOOD, Process, Window, close_process, integrate_windows, nodes_used,
    open_process, reserve_windows,
)

cdef enum:
    NEAR = 2  # periods after the arrival whose windows are singular
    MOST_CUTS = 512
    WINDOWS_AT_ONCE = 384

cdef double MOST_NODES = 3e8


cdef struct Sums:
    const ThreeStage* model
    double interval, rtol
    double unseen  # the chance that a minor defect is still unseen at the first window
    int periods
    int first, last  # the windows at hand lie so many periods after the arrival, last excluded
    int windows  # for one phase
    int group  # phases whose windows are integrated together
    bint every_count  # four totals for each N, in place of all totals for one
    Process process
    double* density  # [phase in group, period of arrival]
    double* outcomes  # [periods left - 1, total], given the phase
    double* row  # the outputs summed so far, then their errors


cdef inline int output_count(const Sums* s) noexcept nogil:
    return 4 * s.periods if s.every_count else <int>TOTALS


cdef double priced(const double* prices, const double* t) noexcept nogil:
    return (prices[INSPECTION] * t[INSPECTIONS] + prices[MINOR_REPAIR] * t[MINOR_REPAIRED]
            + prices[PREVENTIVE] * (t[AGE_UNSEEN] + t[AGE_SEEN])
            + prices[SEVERE_REPAIR] * (t[REPAIR_UNSEEN] + t[REPAIR_SEEN])
            + prices[FAILURE] * (t[FAILURE_UNSEEN] + t[FAILURE_SEEN]))


cdef void on_lattice(const fm_law* law, double first, double step, int count, double* pdf,
                     double* sf) noexcept nogil:
    cdef double x[FM_BLOCK]
    cdef int i, n, done = 0
    while done < count:
        n = min(count - done, <int>FM_BLOCK)
        for i in range(padded(n)):
            x[i] = first + (done + i) * step
        simd.law(law, x, padded(n), pdf + done if pdf else NULL, NULL, sf + done if sf else NULL)
        done += n


cdef inline int windows_before(const Sums* s, int periods) noexcept nogil:
    """Count the windows from the first at hand up to this many periods after the arrival."""
    if s.model.response != HALVE or periods == s.first:
        return periods - s.first
    return 3 * (periods - s.first) - 2 * (s.first == 0)


cdef void lay_windows(const Sums* s, double left, const double* density, double scale,
                      Window* w) noexcept nogil:
    """Lay out one phase: each period's whole window, then its two halves if they are needed."""
    cdef double arrivals = 0, unseen = s.unseen, t = s.interval, weight
    cdef int d, half
    for d in range(s.periods - 1, s.first - 1, -1):  # the arrivals that leave over d periods
        arrivals += density[s.periods - 1 - d]
        if d < s.last:
            w[windows_before(s, d)].weight = scale * arrivals
    for d in range(s.first, s.last):
        weight = w.weight
        w.start, w.width, w.lead = left + (d - 1) * t if d else 0, t if d else left, 0
        w.weight = weight if s.model.response == CONTINUE else weight * unseen
        w += 1
        for half in range(2 if d and s.model.response == HALVE else 0):
            w.start, w.width, w.lead = left + (d - 1 + 0.5 * half) * t, t / 2, 0
            w.weight = weight * (1 - unseen)
            w += 1
        unseen *= 1 - s.model.detection


cdef inline void book_running(const Window* w, double weight, int seen, double* t) noexcept nogil:
    t[FAILURE_UNSEEN + seen] += weight * w.value[FAILED]
    t[UPTIME] += weight * (w.value[GOOD] + w.value[DEFECTIVE])
    t[FAILURE_SLIP] += weight * w.error[FAILED]
    t[FOUND_SLIP] += weight * w.error[FOUND]
    t[UPTIME_SLIP] += weight * (w.error[GOOD] + w.error[DEFECTIVE])


cdef inline void book_inspection(const Window* w, double weight, int seen,
                                 double* t) noexcept nogil:
    t[REPAIR_UNSEEN + seen] += weight * w.value[FOUND]
    t[INSPECTIONS] += weight * (w.value[FOUND] + w.sf_end)


cdef void sum_scenarios(const Sums* s, const Window* w) noexcept nogil:
    """Fill s.outcomes for one phase: what follows a minor defect with 1, 2, ... periods left."""
    cdef double running[TOTALS]
    cdef double unseen = s.unseen, seen
    cdef double* out
    cdef const Window* whole
    cdef const Window* last
    cdef int d
    memset(running, 0, sizeof(running))
    for d in range(s.periods):
        out = s.outcomes + d * TOTALS
        if not s.first <= d < s.last:
            memcpy(out, running, sizeof(running))
            continue
        seen = 0 if s.model.response == REPAIR else 1 - unseen
        whole = last = w
        if d and s.model.response == HALVE:
            book_running(w + 1, seen, 1, running)
            book_inspection(w + 1, seen, 1, running)
            last = w + 2
        w = last + 1
        book_running(whole, unseen, 0, running)
        book_running(last, seen, 1, running)
        memcpy(out, running, sizeof(running))
        out[AGE_UNSEEN] = unseen * (whole.value[FOUND] + whole.sf_end)
        out[AGE_SEEN] = seen * (last.value[FOUND] + last.sf_end)
        book_inspection(whole, unseen, 0, running)
        book_inspection(last, seen, 1, running)
        if s.model.response == REPAIR:
            running[MINOR_REPAIRED] += unseen * s.model.detection * whole.sf_end
        unseen *= 1 - s.model.detection


cdef inline void condense(const ThreeStage* model, const double* t, double* out) noexcept nogil:
    cdef double[4] four = [t[UPTIME], priced(model.downtime, t), priced(model.cost, t),
                           t[FAILURE_UNSEEN] + t[FAILURE_SEEN]]
    memcpy(out, four, sizeof(four))


cdef void sum_arrivals(const Sums* s, const double* density, double* column) noexcept nogil:
    """Weigh the outcomes by the period of arrival, and write one node of every output."""
    cdef double sums[TOTALS]
    cdef int n, j, k
    if not s.every_count:
        memset(sums, 0, sizeof(sums))
        for j in range(s.periods):
            for k in range(TOTALS):
                sums[k] += density[j] * s.outcomes[(s.periods - 1 - j) * TOTALS + k]
        for k in range(TOTALS):
            column[k * COLUMN] = sums[k]
        return
    for n in range(s.periods):
        condense(s.model, s.outcomes + n * TOTALS, s.outcomes + 4 * n)
        memset(sums, 0, 4 * sizeof(double))
        for j in range(n + 1):
            for k in range(4):
                sums[k] += density[j] * s.outcomes[4 * (n - j) + k]
        for k in range(4):
            column[(4 * n + k) * COLUMN] = sums[k]


cdef int phase_terms(void* context, Block* block) noexcept nogil:
    cdef Sums* s = <Sums*>context
    cdef int outputs = output_count(s), stride = padded(s.periods)
    cdef int i, k, node, panel, count, status, done = 0, phases = 0
    cdef int nodes[FM_BLOCK]
    cdef double totals[4]
    cdef const Window* w
    for k in range(outputs):
        block.left[k], block.right[k] = block.scratch + k * COLUMN, ones
        memset(block.scratch + k * COLUMN, 0, block.n * sizeof(double))
    for panel in range(block.count):
        for i in range(block.used + block.panels[panel].extended):
            nodes[phases] = panel * block.each + i
            phases += 1
    while done < phases:
        count = min(s.group, phases - done)
        for i in range(count):
            node = nodes[done + i]
            panel = node // block.each
            on_lattice(s.model.normal, block.x[node], s.interval, s.periods,
                       s.density + i * stride, NULL)
            lay_windows(s, max(block.y[node], 0.0), s.density + i * stride,
                        block.jacobian[node] * (block.panels[panel].high - block.panels[panel].low),
                        s.process.windows + i * s.windows)
        status = integrate_windows(&s.process, count * s.windows, s.rtol)
        if status or nodes_used(&s.process) > MOST_NODES:
            return status or TOO_LARGE
        for i in range(count):
            sum_scenarios(s, s.process.windows + i * s.windows)
            sum_arrivals(s, s.density + i * stride, block.scratch + nodes[done + i])
        # Phases that matter little need not be known to many digits of their own.
        memset(totals, 0, sizeof(totals))
        for i in range(count * s.windows):
            w = s.process.windows + i
            for k in range(4):
                totals[k] += w.weight * w.value[k]
        for k in range(4):
            s.process.known[k] = max(s.process.known[k], totals[k] / 16)
        done += count
    return OK


cdef void yardstick(void* context, double* t) noexcept nogil:
    cdef const Sums* s = <Sums*>context
    cdef int k
    for k in range(output_count(s)):
        t[k] += s.row[k] + (1e-12 if s.every_count and k % 4 == 3 else 0)
    if s.every_count:
        return
    t[FAILURE_UNSEEN] = t[FAILURE_SEEN] = (t[FAILURE_UNSEEN] + t[FAILURE_SEEN]) / 2
    for k in range(REPAIR_UNSEEN, UPTIME):
        t[k] = 0.2
    t[INSPECTIONS] += 0.2
    t[FAILURE_SLIP] = t[FOUND_SLIP] = t[UPTIME_SLIP] = INFINITY


cdef int sum_normal_stage(Sums* s, int rule) noexcept nogil:
    """Start s.row with what the normal stage adds."""
    cdef double x[FM_LANES]
    cdef double alive[FM_LANES]
    cdef double totals[TOTALS]
    cdef Cumulative life
    cdef int n, status = OK
    open_survival(&life, s.model.normal, 0, rule, s.rtol / 16)
    on_lattice(s.model.normal, s.interval, s.interval, s.periods, NULL, s.density)
    memset(s.row, 0, 2 * output_count(s) * sizeof(double))
    memset(totals, 0, sizeof(totals))
    for n in range(s.periods):
        totals[INSPECTIONS] += totals[AGE_UNSEEN]
        totals[AGE_UNSEEN] = s.density[n]
        if status == OK and (s.every_count or n == s.periods - 1):
            x[0] = (n + 1) * s.interval
            status = time_alive(&life, x, pad(x, 1), alive)
            totals[UPTIME], totals[UPTIME_SLIP] = alive[0], life.worst * alive[0]
            if s.every_count:
                condense(s.model, totals, s.row + 4 * n)
            else:
                memcpy(s.row, totals, sizeof(totals))
    close_quadrature(&life.q)
    return status


cdef int ascending(const void* a, const void* b) noexcept nogil:
    return ((<double*>a)[0] > (<double*>b)[0]) - ((<double*>a)[0] < (<double*>b)[0])


cdef int fold_cuts(const fm_law* law, double start, double width, double origin, double sign,
                   double* cuts, int count) noexcept nogil:
    """Append the phases, origin + sign * offset, at which a law needs cuts in one stretch."""
    cdef double cut = next_cut(law, start, start + width)
    while cut < INFINITY and count < MOST_CUTS:
        cuts[count] = origin + sign * (cut - start)
        count += 1
        cut = next_cut(law, cut, start + width)
    return count


cdef int cut_at_sums(const Sums* s, double* cuts, int count) noexcept nogil:
    """Append cuts around the phases where two sharp stages together just fill the intervals."""
    cdef const fm_component* a
    cdef const fm_component* b
    cdef double width, half = s.interval / 2
    cdef int i, j, k
    for i in range(s.model.minor.count):
        for j in range(s.model.severe.count):
            a, b = s.model.minor.components + i, s.model.severe.components + j
            width = a.mean * a.spread + b.mean * b.spread
            if 64 * width > s.interval or a.mean + b.mean < 8 * width or count + 8 > MOST_CUTS:
                continue
            for k in range(8):
                cuts[count] = half * (1 + k % 2) - fmod(a.mean + b.mean + (k // 2 * 4 - 6) * width,
                                                        half)
                count += 1
    return count


cdef int add_phases(const Sums* s, Quadrature* q) noexcept nogil:
    """Add the outer panels. The peaks of later periods fold back into the one interval."""
    cdef const ThreeStage* m = s.model
    cdef Terrain terrain = Terrain(ahead=m.normal, behind=NULL, power=m.normal.power,
                                   longest=INFINITY)
    cdef double cuts[MOST_CUTS + 1]
    cdef double t = s.interval, start = 0
    cdef int j, count = cut_at_sums(s, cuts, 0), status = OK
    if s.first == 0:
        terrain.behind = m.minor
    for j in range(1, s.periods - s.first):
        count = fold_cuts(m.normal, j * t, t, 0, 1, cuts, count)
    for j in range(max(s.first - 1, 0), s.last):
        if j:
            count = fold_cuts(m.minor, j * t, t, t, -1, cuts, count)
        if m.response == HALVE and j + 1 < s.last:
            count = fold_cuts(m.minor, (j + 0.5) * t, t, t, -1, cuts, count)
    qsort(cuts, count, sizeof(double), ascending)
    cuts[count] = t
    for j in range(count + 1):
        if j == count or start < cuts[j] < t:
            status = status or add_range(q, &terrain, 0, start, cuts[j] - start, t - cuts[j])
            start = cuts[j]
    return status


cdef int add_windows(Sums* s, Quadrature* q, int first, int last) noexcept nogil:
    """Add to s.row what happens from `first` up to `last` periods after the arrival."""
    cdef double* part = s.outcomes + s.periods * TOTALS
    cdef int k, status
    if first >= last:
        return OK
    s.first, s.last, s.unseen = first, last, pow(1 - s.model.detection, first)
    s.windows = windows_before(s, last)
    s.group = max(min(WINDOWS_AT_ONCE // s.windows, most_phases(s)), 1)
    part[2 * q.outputs] = 1
    status = (reserve_windows(&s.process, s.group * s.windows) or add_phases(s, q)
              or integrate(q, part, 0, 1))
    for k in range(0 if status else 2 * q.outputs):
        s.row[k] += part[k]
    return status


cdef inline int most_phases(const Sums* s) noexcept nogil:
    return max(min(64, 65536 // s.periods), 1)


cdef int integrate_phases(Sums* s, int rule, bint interruptible, double* row) noexcept nogil:
    """Write the outputs, then their errors, into row."""
    cdef const ThreeStage* m = s.model
    cdef int outputs = output_count(s), densities = most_phases(s) * padded(s.periods)
    cdef int depth = <int>min(<double>s.periods, last_knot(m.minor) / s.interval + 3)
    cdef int status = NO_MEMORY
    cdef Quadrature q
    s.row = row
    s.density = <double*>malloc((densities + s.periods * TOTALS + 2 * outputs + 1) * sizeof(double))
    open_process(&s.process, m.minor, m.severe, 0, rule, interruptible)
    open_quadrature(&q, rule, JOINT, outputs, outputs, phase_terms, s)
    q.rtol, q.yardstick, q.interruptible = max(s.rtol, 1e-14), yardstick, False
    q.noise = m.normal.roundoff + s.process.q.noise + s.rtol / 1024
    if s.density != NULL:
        s.outcomes = s.density + densities
        status = (sum_normal_stage(s, rule) or add_windows(s, &q, 0, min(depth, <int>NEAR))
                  or add_windows(s, &q, NEAR, depth))
    close_quadrature(&q)
    close_process(&s.process)
    free(s.density)
    return status


cdef int sum_cycle(const ThreeStage* model, double interval, int periods, double rtol, int rule,
                   bint interruptible, double* value, double* error) noexcept nogil:
    """Write the totals of one policy, and their errors with those of the inner integrals."""
    cdef double row[2 * TOTALS]
    cdef double roundoff = model.normal.roundoff + model.minor.roundoff
    cdef Sums s
    cdef int k, status
    s.model, s.interval, s.periods, s.rtol, s.every_count = model, interval, periods, rtol, False
    status = integrate_phases(&s, rule, interruptible, row)
    for k in range(0 if status else TOTALS):
        value[k], error[k] = row[k], row[TOTALS + k] + roundoff * row[k]
    if status == OK:
        error[FAILURE_UNSEEN] += value[FAILURE_SLIP]
        error[UPTIME] += value[UPTIME_SLIP]
        error[REPAIR_UNSEEN] += value[FOUND_SLIP]
        error[AGE_UNSEEN] += value[FOUND_SLIP]
        error[INSPECTIONS] += value[FOUND_SLIP]
    return status


cdef int sum_all_cycles(const ThreeStage* model, double interval, int periods,
                        double* sums) noexcept nogil:
    """Write rough uptime, downtime, cost and failures for each N; sums holds 8 N values."""
    cdef Sums s
    s.model, s.interval, s.periods, s.rtol, s.every_count = model, interval, periods, 1e-4, True
    return integrate_phases(&s, GAUSS, True, sums)
