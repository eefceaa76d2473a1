"""All inspections of an even hybrid policy, as one integral over the phase within an interval.

A defect that arrives at phase u meets its inspections y = interval - u, y + interval, ... later,
whichever period it arrives in. With A_m(u) the weighted density of arrivals in the first m periods,
and D(y) an outcome of the delay, K inspections together meet

    int sum over n of carry^n A_(K - n)(u) D(y + n interval) du

The lattice gives A at a cost that hardly grows with K. The sum over n stops at the depth where next
to no missed defect is still running, so only the last `depth` periods are taken one by one.
"""

from fastmaint._kernel.clib cimport INFINITY, exp, fabs, free, isfinite, log, memset, pow
from fastmaint._kernel.csrc cimport FM_ALMOST_ZERO, FM_BLOCK, FM_LANES, pad
from fastmaint._kernel.cumulative cimport discount_factors
from fastmaint._kernel.delays cimport delay_outcomes, set_delay_tolerance
from fastmaint._kernel.lattice cimport (
    add_phases, close_lattice, fold_landmarks, lattice_sums, negligible_beside, open_lattice,
    plan_lattice,
)
from fastmaint._kernel.laws cimport simd
from fastmaint._kernel.quadrature cimport (
    COLUMN, JOINT, Block, close_quadrature, integrate, open_quadrature, zeros,
)
from fastmaint._kernel.status cimport NOT_FINITE, OK, TOO_LARGE, WORK_BETWEEN_POLLS, poll
from fastmaint._kernel.tolerances cimport audit_slack, far_tail_rtol, finest_rtol, no_digits_below
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD, MOST_NODES

from .ledger cimport Ledger

from fastmaint import limits

cdef enum:
    ARRIVED = 4  # an output beside the four of a window: all defects, for the audit
    OUTPUTS = 8
    DEPTHS_AT_ONCE = 32  # a whole number of vectors at every CPU level

# The defects still running at the depth, as a share of the tolerance on failures. So small that a
# search does not feel the step when the depth changes.
cdef double DEPTH_SHARE = 1e-4
cdef double DEEPEST = limits.FOLDED_MISSES


cdef struct Rows:
    double pdf[FM_BLOCK]
    double sf[FM_BLOCK]
    double failed[FM_BLOCK]
    double running[FM_BLOCK]
    double waited[FM_BLOCK]


cdef int fill_rows(Fold* fold, const Block* block, double later, int count,
                   Rows* rows) noexcept nogil:
    """Evaluate both laws for n = later, later - 1, ...: the delay, and the period that n adds."""
    cdef double points[FM_BLOCK]
    if fold.count < INFINITY:
        simd.lay_rows(block.x, block.n, fold.count - 1 - later, fold.interval, count, points)
        simd.law(fold.inspector.model.defect, points, count * block.n, rows.pdf, NULL, rows.sf)
    simd.lay_rows(block.y, block.n, -later, -fold.interval, count, points)
    fold.nodes += 2 * count * block.n
    return delay_outcomes(&fold.inspector.process.delays, points, count * block.n, rows.failed,
                          rows.running, rows.waited)


cdef inline int poll_now_and_then(Fold* fold) noexcept nogil:
    cdef long long nodes = fold.nodes + fold.lattice.nodes
    if not fold.q.interruptible or nodes < fold.polled + WORK_BETWEEN_POLLS:
        return OK
    fold.polled = nodes
    return poll()


cdef int phase_terms(void* context, Block* block) noexcept nogil:
    cdef Fold* fold = <Fold*>context
    cdef double* failed = block.scratch + FAILED * COLUMN
    cdef double* found = block.scratch + FOUND * COLUMN
    cdef double* defective = block.scratch + DEFECTIVE * COLUMN
    cdef double* good = block.scratch + GOOD * COLUMN
    cdef double* arrived = block.scratch + ARRIVED * COLUMN
    cdef double* factor = arrived + COLUMN
    cdef double carry = fold.inspector.terms.carry, later = min(fold.depth, fold.count - 1)
    cdef double weight, kept
    cdef Rows rows
    cdef int i, k, row, count, status, n = block.n
    lattice_sums(&fold.lattice, block.x, n, arrived, good)
    for k in range(GOOD):
        memset(block.scratch + k * COLUMN, 0, n * sizeof(double))
    while later >= 0:
        count = <int>min(later + 1, <double>(FM_BLOCK // n))
        status = fill_rows(fold, block, later, count, &rows) or poll_now_and_then(fold)
        if status or fold.nodes > fold.last_node:
            return status or TOO_LARGE
        for row in range(count):
            k = row * n
            if fold.count < INFINITY:
                weight = exp(-fold.lattice.fade * (fold.count - 1 - later))
                for i in range(n):
                    arrived[i] += weight * rows.pdf[k + i]
                    good[i] += weight * rows.sf[k + i]
            weight = pow(carry, later)
            # The carried share of failures is met again, and booked, at the next inspection.
            kept = weight if later == fold.depth else weight * (1 - carry)
            for i in range(n):
                failed[i] += kept * arrived[i] * rows.failed[k + i]
            for i in range(n):
                defective[i] += kept * arrived[i] * rows.waited[k + i]
            for i in range(n):
                found[i] += weight * arrived[i] * rows.running[k + i]
            later -= 1
    discount_factors(fold.inspector.terms.discount, block.x, n, factor)
    for k in range(OUTPUTS):
        block.left[k] = <const double*>(block.scratch + k * COLUMN) if k <= ARRIVED else zeros
        block.right[k] = factor
    return OK


cdef void yardstick(void* context, double* totals) noexcept nogil:
    """Failures count by themselves; the rest count as shares of all defects and all time."""
    totals[FOUND] += totals[ARRIVED]
    totals[FAILED] += (<Fold*>context).inspector.process.rare * totals[ARRIVED]
    totals[GOOD] += totals[DEFECTIVE]
    totals[DEFECTIVE] = totals[GOOD]


cdef void open_fold(Fold* fold, Inspector* inspector) noexcept nogil:
    cdef int rule = inspector.process.q.rule
    fold.inspector, fold.nodes, fold.polled = inspector, 0, 0
    fold.cuts = Cuts(count=0, capacity=0, phases=NULL)
    open_lattice(&fold.lattice, inspector.model.defect, rule)
    open_quadrature(&fold.q, rule, JOINT, OUTPUTS, ARRIVED + 2, phase_terms, fold)
    fold.q.yardstick, fold.q.noise = yardstick, inspector.process.q.noise
    fold.q.interruptible = inspector.process.q.interruptible


cdef void close_fold(Fold* fold) noexcept nogil:
    free(fold.cuts.phases)
    close_lattice(&fold.lattice)
    close_quadrature(&fold.q)


cdef double choose_depth(Fold* fold, double rtol) noexcept nogil:
    """Set the depth, and bound the defects that outlast it as a share of those that fail."""
    cdef double carry = fold.inspector.terms.carry, weight = 1, fail_at_least = 0, outlast
    cdef double passing = carry * exp(-fold.inspector.terms.discount * fold.interval)
    cdef double y[DEPTHS_AT_ONCE]
    cdef double cdf[DEPTHS_AT_ONCE]
    cdef double sf[DEPTHS_AT_ONCE]
    cdef int i
    fold.depth = 0
    while carry > 0 and fold.depth <= DEEPEST:
        for i in range(DEPTHS_AT_ONCE):
            y[i] = (fold.depth + i) * fold.interval
        simd.law(fold.inspector.model.delay, y, DEPTHS_AT_ONCE, NULL, cdf, sf)
        for i in range(DEPTHS_AT_ONCE):
            if fold.depth == fold.count:
                return 0
            fail_at_least, outlast = max(fail_at_least, weight * cdf[i]), weight * carry * sf[i]
            if not outlast > DEPTH_SHARE * rtol * fail_at_least + FM_ALMOST_ZERO:
                return outlast / (fail_at_least + no_digits_below())
            weight *= passing
            fold.depth += 1
    return 0


cdef int integrate_phases(Fold* fold, double rtol, double negligible, double* row) noexcept nogil:
    """Write the outputs, then their errors."""
    cdef const Inspector* s = fold.inspector
    cdef double interval = fold.interval, fade = s.terms.discount * interval - log(s.terms.keep)
    row[2 * OUTPUTS] = 1
    return (plan_lattice(&fold.lattice, interval, fade, max(fold.count - fold.depth - 1, 0.0), rtol,
                         negligible)
            or fold_landmarks(&fold.cuts, s.model.defect, interval, 1,
                              min(fold.count, fold.lattice.end / interval + 1), False)
            or fold_landmarks(&fold.cuts, s.model.delay, interval, 1,
                              min(fold.depth + 1, fold.count), True)
            or add_phases(&fold.q, &s.process.terrain, &fold.cuts, interval)
            or integrate(&fold.q, row, 0, 1))


cdef void sum_survival_at_ends(Fold* fold, double* sums) noexcept nogil:
    """Write the weighted survival at the starts of all periods, and at their ends."""
    cdef double[2] ends = [0, fold.interval]
    cdef double x[FM_BLOCK]
    cdef double sf[FM_BLOCK]
    cdef double unused[FM_LANES]
    cdef double period = max(fold.count - fold.depth - 1, 0.0)
    cdef int rows
    lattice_sums(&fold.lattice, ends, 2, unused, sums)
    while period < fold.count:
        rows = <int>min(fold.count - period, <double>(FM_BLOCK // 2))
        simd.lay_rows(ends, 2, period, fold.interval, rows, x)
        simd.law(fold.inspector.model.defect, x, pad(x, 2 * rows), NULL, NULL, sf)
        simd.add_rows(sf, 2, exp(-fold.lattice.fade * period), exp(-fold.lattice.fade), rows, sums)
        period += rows
    sums[1] *= exp(-fold.inspector.terms.discount * fold.interval)


cdef void book(const Inspector* s, const double* outputs, double sound,
               Ledger* ledger) noexcept nogil:
    """Turn the outputs, or their errors, into a ledger. So many inspected parts are `sound`."""
    cdef double sudden = s.model.sudden_share, found = (1 - sudden) * outputs[FOUND]
    ledger.failures = outputs[FAILED] + sudden * ((1 - s.terms.carry) * outputs[FOUND]
                                                  + s.terms.discount * outputs[DEFECTIVE])
    ledger.defective_time = (1 - sudden) * outputs[DEFECTIVE]
    ledger.good_time = outputs[GOOD]
    ledger.inspections = found + sound
    ledger.replacements = s.terms.made * ((1 - s.model.false_negative) * found
                                          + s.model.false_positive * sound)


cdef void write_off(const Fold* fold, double chance, double time, Account* account) noexcept nogil:
    """Let the error carry parts that the sums leave out, and the time that they would still run."""
    time += chance * (fold.inspector.model.delay.mean + fold.depth * fold.interval)
    account.error.failures += chance
    account.error.replacements += chance
    account.error.good_time += time
    account.error.defective_time += time
    account.error.inspections += chance + time / fold.interval


cdef int fold_inspections(Fold* fold, double count, double interval, double rtol,
                          Account* account) noexcept nogil:
    """Write the account of a cycle up to its last inspection. `count` may be infinite.

    The defects of the last `fold.depth` periods that it misses are left to the age limit.
    """
    cdef Inspector* s = fold.inspector
    cdef double row[2 * OUTPUTS + 1]
    cdef double survival[2]
    cdef double* error = row + OUTPUTS
    cdef double outlasting, failures, roundoff, missed
    cdef int k, status
    fold.count, fold.interval, fold.q.rtol = count, interval, max(rtol, finest_rtol())
    fold.last_node = fold.nodes + MOST_NODES
    set_delay_tolerance(&s.process.delays, rtol)
    outlasting = choose_depth(fold, rtol)
    if fold.depth > DEEPEST:
        return TOO_LARGE
    status = integrate_phases(fold, rtol, negligible_beside(1, rtol), row)
    failures = row[FAILED] + (s.process.rare + s.model.sudden_share) * row[ARRIVED]
    if status == OK and fold.lattice.lost > far_tail_rtol(rtol) * failures:
        status = integrate_phases(fold, rtol, negligible_beside(failures, rtol), row)
    if status:
        fold.q.count = fold.cuts.count = 0
        return status
    sum_survival_at_ends(fold, survival)
    roundoff = fold.q.noise + fold.lattice.error + s.process.delays.error
    for k in range(ARRIVED + 1):
        error[k] += roundoff * fabs(row[k])
    error[DEFECTIVE] += s.process.delays.slip * row[ARRIVED]
    # The law's own count of the defects is a check: a missed peak shows up here.
    missed = (fabs(survival[0] - survival[1] - s.terms.discount * row[GOOD] - row[ARRIVED])
              - error[ARRIVED] - s.terms.discount * error[GOOD]
              - audit_slack(roundoff) * survival[0] - fold.lattice.lost)
    if missed > 0:
        error[FAILED] += missed
        error[FOUND] += missed
    book(s, row, survival[1], &account.value)
    book(s, error, roundoff * survival[1], &account.error)
    write_off(fold, outlasting * row[FAILED], 0, account)
    write_off(fold, fold.lattice.lost, fold.lattice.lost_time, account)
    if not isfinite(account.error.failures + account.error.replacements + account.error.good_time
                    + account.error.defective_time + account.error.inspections):
        return NOT_FINITE
    return OK
