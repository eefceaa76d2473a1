"""The totals of a three-stage cycle: the normal stage, and then every lag after a minor defect.

Lags are added in chunks until next to no minor defect is left. The first two are singular in the
phase, and are a chunk of their own so that the others need fewer nodes.

A minor stage can last thousands of intervals. Where the lags change slowly, only every s-th is
integrated. The trapezoid sums at strides s, 2s, ..., 16s are a series in the stride squared
(Euler-Maclaurin), which is extrapolated to stride 1 as in Romberg's method.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, expm1, fabs, floor, memset, pow
from fastmaint._kernel.csrc cimport FM_ALMOST_ZERO, FM_LANES, fm_law, pad
from fastmaint._kernel.cumulative cimport Cumulative, open_survival, time_alive
from fastmaint._kernel.lattice cimport lattice_sums, negligible_beside
from fastmaint._kernel.laws cimport simd, survival
from fastmaint._kernel.panels cimport next_cut
from fastmaint._kernel.prices cimport annuity
from fastmaint._kernel.quadrature cimport GAUSS, close_quadrature
from fastmaint._kernel.status cimport OK
from fastmaint._kernel.tolerances cimport far_tail_rtol

from .ledger cimport (
    AGE_UNSEEN, FAILURE_SEEN, FAILURE_SLIP, FAILURE_UNSEEN, FOUND_SLIP, INSPECTIONS, REPAIR,
    REPAIR_UNSEEN, TOTALS, UPTIME, UPTIME_SLIP, ending_size, failures_in, is_plain,
)
from .phases cimport (
    Phases, close_phases, normal_periods, open_phases, phase_nodes, plan_arrivals, sum_lags,
)
from .product cimport sum_by_product

cdef enum:
    NEAR = 2  # lags whose windows are singular
    CHUNK = 64  # lags that are summed together, on the same phases
    LEVELS = 5  # strides in one extrapolation
    STEPS = 16  # of the finest among them

cdef double LEAST_STRIDE = 3  # a lag costs about twice as much alone as in a chunk
# The minor defects left at the last lag, as a share of the tolerance. So small that a search does
# not feel the step when the last lag changes.
cdef double DEPTH_SHARE = 1e-3
cdef double STRIDE_GROWTH = 1.5  # after a stride that met its tolerance
cdef double UPTIME_SHARE = 1.0 / 16  # of the tolerance: this one integral is cheap to refine
cdef double COARSER_SHARE = 1.0 / 64  # of the gap to the coarser strides, whose error is far larger
# A part may add the tolerance on the totals so far, over this plus its number: a slowly growing
# sum.
cdef double FIRST_PARTS = 8
# The lags of a stride are so much finer, since extrapolation magnifies their errors.
cdef double SAMPLE_GAIN = 8
cdef int PASSES = 2  # the second is for failures so rare that the normal stage's far tail counts


cdef struct Sums:
    Phases phases
    Ledger totals
    double lag  # the first that has not been added
    double parts  # added so far
    double worst_failure  # the most that the chance of failure can be, once a defect is severe


cdef void sum_fixed_stage(Sums* s) noexcept nogil:
    """Write the visits and the uptime of a normal stage of fixed length."""
    cdef const Phases* p = &s.phases
    cdef double visits = min(normal_periods(p), p.periods - 1), rate = p.model.discount
    cdef double rest = min(p.model.normal.mean - visits * p.interval, p.interval)
    cdef double starts = expm1(-p.fade * visits) / expm1(-p.fade) if p.fade > 0 else visits
    s.totals.normal_visits = starts * exp(-rate * p.interval)
    s.totals.value[<int>UPTIME] = (starts * annuity(rate, p.interval)
                                   + exp(-p.fade * visits) * annuity(rate, rest))


cdef int sum_normal_uptime(Sums* s) noexcept nogil:
    cdef Phases* p = &s.phases
    cdef double x[FM_LANES]
    cdef double out[FM_LANES]
    cdef Cumulative life
    cdef Ledger part
    cdef int status
    if p.fade > 0:  # each period has a weight of its own
        memset(p.known, 0, sizeof(p.known))
        status = sum_lags(p, 0, 0, &part)
        s.totals.value[<int>UPTIME] = part.value[<int>UPTIME]
        s.totals.value[<int>UPTIME_SLIP] = part.error[<int>UPTIME]
        return status
    x[0] = p.periods * p.interval
    open_survival(&life, p.model.normal, 0, p.q.rule, p.rtol * UPTIME_SHARE)
    status = time_alive(&life, x, pad(x, 1), out)
    close_quadrature(&life.q)
    s.totals.value[<int>UPTIME], s.totals.value[<int>UPTIME_SLIP] = out[0], life.worst * out[0]
    return status


cdef int sum_normal_stage(Sums* s) noexcept nogil:
    cdef Phases* p = &s.phases
    cdef double x[FM_LANES]
    cdef double out[FM_LANES]
    cdef double unused[FM_LANES]
    cdef double one_period = exp(-p.model.discount * p.interval)
    cdef int status = OK
    x[0] = p.interval
    if p.model.normal.has_atoms:
        sum_fixed_stage(s)
    else:
        status = sum_normal_uptime(s) or plan_arrivals(p, p.periods - 1)
        if status:
            return status
        lattice_sums(&p.lattice, x, 1, unused, out)
        s.totals.normal_visits = one_period * out[0]
    s.totals.value[<int>INSPECTIONS] = s.totals.normal_visits
    simd.law(p.model.severe, x, pad(x, 1), NULL, out, NULL)
    s.worst_failure = 1 if p.depth else out[0]
    if p.periods < INFINITY:
        s.totals.value[<int>AGE_UNSEEN] = (survival(p.model.normal, p.periods * p.interval)
                                           * one_period * exp(-p.fade * (p.periods - 1)))
    return status


cdef void set_sizes(Sums* s, double share) noexcept nogil:
    """Let the next integral have this share of the tolerance on the totals so far."""
    cdef int k
    for k in range(TOTALS):
        s.phases.known[k] = share * s.totals.value[k]
    for k in range(REPAIR_UNSEEN, UPTIME):
        s.phases.known[k] = share * ending_size()
    s.phases.known[<int>INSPECTIONS] += share * ending_size()


cdef inline double next_share(const Sums* s) noexcept nogil:
    return 1.0 if s.parts < 2 else 1 / (s.parts * s.parts)


cdef void add_part(Sums* s, const Ledger* part, double lags) noexcept nogil:
    cdef int k
    for k in range(TOTALS):
        s.totals.value[k] += part.value[k]
        s.totals.error[k] += part.error[k]
    s.lag += lags
    s.parts += 1


cdef int add_chunk(Sums* s, int lags) noexcept nogil:
    cdef Ledger part
    cdef int status
    set_sizes(s, next_share(s))
    status = sum_lags(&s.phases, s.lag, lags, &part)
    if status == OK:
        add_part(s, &part, lags)
    return status


cdef void extrapolate(const Ledger* samples, double stride, Ledger* out) noexcept nogil:
    """Write the sum over all lags from the first sample's to the last one's."""
    cdef double table[LEVELS]
    cdef double squares[LEVELS]
    cdef double ends, change = 0
    cdef int k, level, order, i, step
    for k in range(TOTALS):
        ends = (samples[0].value[k] + samples[STEPS].value[k]) / 2
        for level in range(LEVELS):
            step = 1 << level
            squares[level], table[level] = (step * stride) * (step * stride), ends
            for i in range(1, STEPS // step):
                table[level] += samples[i * step].value[k]
            table[level] *= step * stride
        for order in range(1, LEVELS):  # Neville's scheme
            for level in range(LEVELS - order):
                change = ((table[level] - table[level + 1]) * (squares[level] - 1)
                          / (squares[level + order] - squares[level]))
                table[level] += change
        # The last change alone can vanish by chance, so the gap to the coarser strides counts.
        out.value[k] = max(table[0] + ends, 0.0)
        out.error[k] = fabs(change) + fabs(table[0] - table[1]) * COARSER_SHARE
        for i in range(STEPS + 1):
            out.error[k] += stride * samples[i].error[k]


cdef bint is_precise(const Sums* s, const Ledger* part) noexcept nogil:
    cdef double rtol = max(s.phases.rtol, finest_extrapolation())
    cdef double share = 1 / (FIRST_PARTS + s.parts), size
    cdef int k
    if (part.error[<int>FAILURE_UNSEEN] + part.error[<int>FAILURE_SEEN]
            > rtol * (failures_in(part) / 2 + share * failures_in(&s.totals))):
        return False
    for k in range(REPAIR_UNSEEN, FAILURE_SLIP):
        size = max(s.totals.value[k], ending_size())
        if part.error[k] > rtol * (part.value[k] / 2 + share * size):
            return False
    return True


cdef int try_stride(Sums* s, double stride, bint* added) noexcept nogil:
    """Add the next lags by extrapolation, if that is precise enough."""
    cdef Ledger samples[STEPS + 1]
    cdef Ledger part
    cdef int i, status
    set_sizes(s, next_share(s) / (SAMPLE_GAIN * STEPS * stride))
    s.phases.process.known[:] = [0, 0, 0, 0]
    s.phases.q.rtol /= SAMPLE_GAIN
    for i in range(STEPS + 1):
        status = sum_lags(&s.phases, s.lag + i * stride, 1, samples + i)
        if status:
            return status
    s.phases.q.rtol *= SAMPLE_GAIN
    extrapolate(samples, stride, &part)
    added[0] = is_precise(s, &part)
    if added[0]:
        add_part(s, &part, STEPS * stride + 1)
    return OK


cdef inline bint is_smooth(const fm_law* law, double first, double periods,
                           double interval) noexcept nogil:
    return next_cut(law, first * interval, (first + periods) * interval) == INFINITY


cdef double safe_stride(const Sums* s, double wanted) noexcept nogil:
    """Shorten a stride until it can step over no peak, and is clear of both singular ends."""
    cdef const Phases* p = &s.phases
    cdef double left = p.periods - s.lag, lags
    cdef double stride = floor(min(wanted, s.lag / STEPS, left / (2 * STEPS)))
    while stride >= LEAST_STRIDE:
        lags = STEPS * stride + 2
        if (is_smooth(p.model.minor, s.lag - 1, lags, p.interval)
                and (left == INFINITY or is_smooth(p.model.normal, left - lags, lags, p.interval))):
            break
        stride = floor(stride / 2)
    return stride


cdef inline double time_left_in_minor(const Sums* s, double lag) noexcept nogil:
    return s.phases.model.minor.mean + lag * s.phases.interval


cdef int lags_that_count(const Sums* s, double* left) noexcept nogil:
    """Count the next lags that matter, up to a chunk, and bound the minor defects after those."""
    cdef const Phases* p = &s.phases
    cdef double allowed = DEPTH_SHARE * p.rtol, unseen = 1, passing = 1
    cdef double uptime = s.totals.value[<int>UPTIME]
    cdef double x[CHUNK]
    cdef double sf[CHUNK]
    cdef int i
    if p.model.response == REPAIR:
        passing = p.weights.unseen
        unseen = pow(passing, s.lag)
    for i in range(CHUNK):
        x[i] = (s.lag + i - 1) * p.interval
    simd.law(p.model.minor, x, CHUNK, NULL, NULL, sf)
    for i in range(CHUNK):
        left[0] = unseen * sf[i] if s.lag + i < p.periods else 0
        if not (left[0] > allowed
                or left[0] * s.worst_failure > allowed * failures_in(&s.totals) + FM_ALMOST_ZERO
                or left[0] * time_left_in_minor(s, s.lag + i) > allowed * uptime):
            return i
        unseen *= passing
    return CHUNK


cdef void write_off(Sums* s, double chance, double time) noexcept nogil:
    """Let the error carry parts that the sums leave out, and the time that they would still run."""
    s.totals.error[<int>FAILURE_UNSEEN] += chance * s.worst_failure
    s.totals.error[<int>REPAIR_UNSEEN] += chance
    s.totals.error[<int>UPTIME] += time
    s.totals.error[<int>INSPECTIONS] += chance + 2 * time / s.phases.interval


cdef int add_all_lags(Sums* s) noexcept nogil:
    cdef double left = 0, stride = INFINITY
    cdef bint added = False
    cdef int lags, status = add_chunk(s, <int>min(s.phases.periods, <double>NEAR))
    while status == OK and s.lag < s.phases.periods:
        lags = lags_that_count(s, &left)
        if lags == 0:
            write_off(s, left, left * time_left_in_minor(s, s.lag))
            break
        stride = safe_stride(s, stride) if lags == CHUNK else 0
        if stride < LEAST_STRIDE:
            status, stride = add_chunk(s, lags), 2 * LEAST_STRIDE
        else:
            status = try_stride(s, stride, &added)
            stride = floor(STRIDE_GROWTH * stride if added else stride / 2)
    return status


cdef void gather_errors(Sums* s) noexcept nogil:
    """Add the errors of the inner integrals, of the lattice and of rounding."""
    cdef const Phases* p = &s.phases
    cdef double roundoff = p.model.normal.roundoff + p.model.minor.roundoff + p.error
    cdef const double* value = s.totals.value
    cdef double* error = s.totals.error
    cdef double skipped
    cdef int k
    for k in range(TOTALS):
        error[k] += roundoff * value[k]
    error[FAILURE_UNSEEN] += value[FAILURE_SLIP]
    error[UPTIME] += value[UPTIME_SLIP]
    error[REPAIR_UNSEEN] += value[FOUND_SLIP]
    error[AGE_UNSEEN] += value[FOUND_SLIP]
    error[INSPECTIONS] += value[FOUND_SLIP]
    write_off(s, p.lost, p.lost_time + p.lost * p.model.minor.mean)
    if 0 < p.depth < 2 * p.periods:  # the severe defects that outlast more skips
        skipped = pow(p.model.skip_probability, p.depth + 1)
        write_off(s, skipped / (1 - p.model.skip_probability), skipped * p.model.severe.mean)


cdef void run_to_failure(const ThreeStage* m, Ledger* totals) noexcept nogil:
    cdef double life = m.normal.mean + m.minor.mean + m.severe.mean
    memset(totals, 0, sizeof(Ledger))
    totals.value[<int>FAILURE_UNSEEN], totals.value[<int>UPTIME] = 1, life
    totals.error[<int>UPTIME] = life * (m.normal.roundoff + m.minor.roundoff + m.severe.roundoff)


cdef int sum_cycle(const ThreeStage* model, double interval, double periods, double rtol, int rule,
                   bint interruptible, Ledger* totals, long long* nodes) noexcept nogil:
    """Write the totals of one policy, and add to the count of nodes. Either may be infinite."""
    cdef double chance = 1
    cdef Sums s
    cdef int status = OK
    if interval == INFINITY:
        run_to_failure(model, totals)
        return OK
    if (rule == GAUSS and is_plain(model)
            and sum_by_product(model, interval, periods, rtol, totals, nodes)):
        return OK
    for _ in range(PASSES):
        memset(&s.totals, 0, sizeof(Ledger))
        s.lag = s.parts = 0
        open_phases(&s.phases, model, interval, periods, rtol, negligible_beside(chance, rtol),
                    rule, interruptible)
        status = sum_normal_stage(&s) or add_all_lags(&s)
        nodes[0] += phase_nodes(&s.phases)
        close_phases(&s.phases)
        if status or (s.phases.lost * s.worst_failure
                      <= far_tail_rtol(rtol) * failures_in(&s.totals)):
            break
        chance = failures_in(&s.totals) / s.worst_failure
    if status == OK:
        gather_errors(&s)
        totals[0] = s.totals
    return status
