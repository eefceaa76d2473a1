"""The integrals of a delay-time process over windows of defect ages.

With defect age X, delay D, window (a, b) and an inspection at t >= b:

    FAILED = int f_X(x) F_D(t - x) dx        DEFECTIVE = int f_X(x) int_0^(t-x) S_D du dx
    FOUND  = int f_X(x) S_D(t - x) dx        GOOD      = int S_X(x) dx

Every term is positive, so small probabilities keep their relative accuracy.

A shifted Weibull law of a low shape has a pole at its location, and doubles lie too far apart there
to follow it: with the shape 0.2, one defect in 2,500 comes before the next double. So a sliver
after a pole is left out of the panels, and its defects are counted from the survival function.
"""

from .clib cimport DBL_EPSILON, INFINITY, exp, fabs, free, isfinite, pow, sqrt
from .csrc cimport FM_BLOCK, FM_FIXED, FM_LANES, FM_WEIBULL, fm_component, pad
from .cumulative cimport (
    DISCOUNT_TIMES, LAST_DISCOUNT_TIME, LONGEST_DISCOUNTED_PANEL, discount_factors, open_survival,
    time_left,
)
from .delays cimport close_delays, delay_outcomes, open_delays, set_delay_tolerance
from .laws cimport simd, survival
from .panels cimport add_range
from .quadrature cimport COLUMN, JOINT, Block, close_quadrature, integrate, ones, open_quadrature
from .status cimport NOT_FINITE, NO_MEMORY, OK, grow
from .tolerances cimport audit_slack, finest_rtol

from fastmaint import limits

MOST_NODES = limits.EVALUATION_POINTS

cdef double RARE_FAILURES = 1e-9  # as a share of replacements: fewer do not show in a cost
# Windows take differences of these integrals, which loses digits.
cdef double SURVIVAL_RTOL = 1e-13
# Stands for a stop that never comes, so that differences of times stay numbers.
cdef double LONGEST_LEAD = 1e290
# A pole with fewer of the defects before the next double is left to the panels.
cdef double UNRESOLVED_SHARE = 1e-11
# A stop that is later than the shortest delay by this share only differs from it by rounding.
cdef double SAME_DELAY = 16 * DBL_EPSILON

cdef struct Sliver:
    double start, end
    double noise  # that rounding leaves in the integrals past it, as a share of all defects


cdef int plain_terms(void* context, Block* block) noexcept nogil:
    cdef Process* p = <Process*>context
    cdef double* pdf = block.scratch
    cdef double* sf = pdf + COLUMN
    cdef double* failed = sf + COLUMN
    cdef double* running = failed + COLUMN
    cdef double* arrived = running + COLUMN
    cdef double before
    cdef double chunk[8]
    cdef int panel, i, k
    simd.law(p.defect, block.x, block.n, pdf, NULL, sf)
    simd.law(p.delay, block.y, block.n, NULL, failed, running)
    i = 0
    for panel in range(block.count):
        before = p.windows[block.panels[panel].owner].sf_start
        while i < (panel + 1) * block.each:
            for k in range(8):
                chunk[k] = before - sf[i + k]
            for k in range(8):
                arrived[i + k] = chunk[k]
            i += 8
    block.left[FAILED], block.right[FAILED] = pdf, failed
    block.left[FOUND], block.right[FOUND] = pdf, running
    # By parts, which spares the inner integral; add_leads supplies the boundary term.
    block.left[DEFECTIVE], block.right[DEFECTIVE] = arrived, running
    block.left[GOOD], block.right[GOOD] = sf, ones
    return OK


cdef int discounted_terms(void* context, Block* block) noexcept nogil:
    cdef Process* p = <Process*>context
    cdef double* pdf = block.scratch
    cdef double* sf = pdf + COLUMN
    cdef double* failed = sf + COLUMN
    cdef double* running = failed + COLUMN
    cdef double* waited = running + COLUMN
    cdef double* factor = waited + COLUMN
    cdef int i
    simd.law(p.defect, block.x, block.n, pdf, NULL, sf)
    discount_factors(p.discount, block.x, block.n, factor)
    for i in range(block.n):
        pdf[i] *= factor[i]
    block.left[FAILED], block.right[FAILED] = pdf, failed
    block.left[FOUND], block.right[FOUND] = pdf, running
    block.left[DEFECTIVE], block.right[DEFECTIVE] = pdf, waited
    block.left[GOOD], block.right[GOOD] = sf, factor
    return delay_outcomes(&p.delays, block.y, block.n, failed, running, waited)


cdef void yardstick(void* context, double* totals) noexcept nogil:
    """Failures count by themselves; the rest count as shares of all defects and all time."""
    cdef Process* p = <Process*>context
    cdef const double* known = p.known
    totals[FAILED] += known[FAILED]
    totals[FOUND] += known[FOUND] + totals[FAILED]
    totals[FAILED] += p.rare * totals[FOUND]
    totals[GOOD] += known[GOOD] + known[DEFECTIVE] + totals[DEFECTIVE]
    totals[DEFECTIVE] = totals[GOOD]


cdef void open_process(Process* p, const fm_law* defect, const fm_law* delay, double discount,
                       int rule, bint interruptible) noexcept nogil:
    p.defect, p.delay, p.discount = defect, delay, discount
    p.rare = RARE_FAILURES if discount > 0 else 0  # discounted failures only enter the cost
    p.windows, p.capacity = NULL, 0
    p.known[:] = [0, 0, 0, 0]
    p.terrain = Terrain(ahead=defect, behind=delay, power=defect.power,
                        longest=LONGEST_DISCOUNTED_PANEL / discount if discount > 0 else INFINITY)
    open_quadrature(&p.q, rule, JOINT, 4, 6, discounted_terms if discount > 0 else plain_terms, p)
    p.q.yardstick = yardstick
    p.q.noise = defect.roundoff + delay.roundoff
    open_survival(&p.defect_sums, defect, 0, rule, SURVIVAL_RTOL)
    open_delays(&p.delays, delay, discount)
    p.q.interruptible = interruptible


cdef void close_process(Process* p) noexcept nogil:
    free(p.windows)
    close_quadrature(&p.q)
    close_quadrature(&p.defect_sums.q)
    close_delays(&p.delays)


cdef int reserve_windows(Process* p, int count) noexcept nogil:
    if count > p.capacity:
        if grow(<void**>&p.windows, count * sizeof(Window)):
            return NO_MEMORY
        p.capacity = count
    return OK


cdef void survival_at_ends(const Process* p, Window* w, int count) noexcept nogil:
    cdef double x[FM_BLOCK]
    cdef double sf[FM_BLOCK]
    cdef int i
    for i in range(count):
        x[2 * i], x[2 * i + 1] = w[i].start, w[i].start + w[i].width
    simd.law(p.defect, x, pad(x, 2 * count), NULL, NULL, sf)
    for i in range(count):
        w[i].sf_start = sf[2 * i] if x[2 * i] > 0 else 1
        w[i].sf_end = sf[2 * i + 1] if x[2 * i + 1] < INFINITY else 0


cdef void write_survivals(Process* p, int count) noexcept nogil:
    """Write the survival at both ends of the first `count` windows."""
    cdef int first = 0, half = FM_BLOCK // 2
    while first < count:
        survival_at_ends(p, p.windows + first, min(half, count - first))
        first += half


cdef int add_leads(Process* p, Window* w, int count) noexcept nogil:
    """Add the time that a defect lasts between its window's end and the inspection."""
    cdef double leads[FM_BLOCK]
    cdef double failed[FM_BLOCK]
    cdef double running[FM_BLOCK]
    cdef double waited[FM_BLOCK]
    cdef double arrived
    cdef int i, status
    for i in range(count):
        leads[i] = w[i].lead
    status = delay_outcomes(&p.delays, leads, pad(leads, count), failed, running, waited)
    for i in range(count):
        if status == OK and 0 < w[i].lead < INFINITY:
            arrived = w[i].value[FAILED] + w[i].value[FOUND]
            w[i].value[DEFECTIVE] += arrived * waited[i]
            w[i].error[DEFECTIVE] += (w[i].error[FAILED] + w[i].error[FOUND]) * waited[i]
    return status


cdef int add_atoms(Process* p, Window* w) noexcept nogil:
    """Add the defects that come at a fixed age, of which the density knows nothing."""
    cdef double y[FM_LANES]
    cdef double outcomes[GOOD][FM_LANES]
    cdef const fm_component* atom
    cdef double chance, end = w.start + w.width
    cdef int i, k, status
    for i in range(p.defect.count):
        atom = p.defect.components + i
        if atom.kind != FM_FIXED or not w.start < atom.mean <= end < INFINITY:
            continue
        y[0], chance = w.lead + (end - atom.mean), atom.weight * exp(-p.discount * atom.mean)
        status = delay_outcomes(&p.delays, y, pad(y, 1), outcomes[FAILED], outcomes[FOUND],
                                outcomes[DEFECTIVE])
        if status:
            return status
        # Without discounting, the defective time is taken by parts, which has the atoms in it.
        for k in range(GOOD if p.discount > 0 else DEFECTIVE):
            w.value[k] += chance * outcomes[k][0]
    return OK


cdef Sliver next_sliver(const fm_law* law, double mean_delay, double start,
                        double end) noexcept nogil:
    """Return the first sliver within these ages. If there is none, it starts at infinity."""
    cdef Sliver first = Sliver(start=INFINITY, end=INFINITY, noise=0), own
    cdef const fm_component* c
    cdef double pole, spacing, length
    cdef int k, m
    for k in range(law.count if law.irregular else 0):
        c = law.components + k
        for m in range(c.mode_count):
            own = next_sliver(c.modes[m], mean_delay, start, end)
            first = own if own.start < first.start else first
        pole = c.support[0]
        spacing = DBL_EPSILON * pole
        if (c.kind != FM_WEIBULL or c.shape >= 1 or pole == 0
                or pow(spacing / c.scale, c.shape) < UNRESOLVED_SHARE):
            continue
        # This length balances the rounding just past the sliver against the change within it.
        length = sqrt(spacing * min(c.scale, mean_delay))
        own.start, own.end = max(pole, start), min(pole + length, end)
        own.noise = c.shape * pow(length / c.scale, c.shape) * spacing / length
        first = own if own.start < min(own.end, first.start) else first
    return first


cdef int add_slivers(Process* p, Window* w) noexcept nogil:
    """Add the defects that come just after a pole, as if all came at its start."""
    cdef double y[FM_LANES]
    cdef double outcomes[GOOD][FM_LANES]
    cdef double sound, chance, factor, end = w.start + w.width
    cdef int k, status
    cdef Sliver sliver = next_sliver(p.defect, p.delay.mean, w.start, end)
    while sliver.start < INFINITY and (end < INFINITY or p.discount > 0):
        y[0], y[1] = w.lead + (end - sliver.start), w.lead + (end - sliver.end)
        status = delay_outcomes(&p.delays, y, pad(y, 2), outcomes[FAILED], outcomes[FOUND],
                                outcomes[DEFECTIVE])
        if status:
            return status
        sound, factor = survival(p.defect, sliver.end), exp(-p.discount * sliver.start)
        chance = factor * (survival(p.defect, sliver.start) - sound)
        for k in range(GOOD if p.discount > 0 else DEFECTIVE):
            w.value[k] += chance * outcomes[k][0]
            w.error[k] += chance * fabs(outcomes[k][0] - outcomes[k][1])
        if p.discount == 0:  # by parts, as in plain_terms
            w.value[DEFECTIVE] += ((sliver.end - sliver.start) * (w.sf_start - sound)
                                   * outcomes[FOUND][0])
        w.value[GOOD] += (sliver.end - sliver.start) * factor * sound
        w.error[GOOD] += (sliver.end - sliver.start) * chance
        sliver = next_sliver(p.defect, p.delay.mean, sliver.end, end)
    return OK


cdef int add_between_slivers(Process* p, int owner, double start, double width,
                             double lead) noexcept nogil:
    cdef double end = start + width
    cdef Sliver sliver = next_sliver(p.defect, p.delay.mean, start, end)
    if sliver.start == INFINITY:
        return add_range(&p.q, &p.terrain, owner, start, width, lead)
    p.q.rtol = max(p.q.rtol, sliver.noise)  # more panels would only chase that
    return (add_range(&p.q, &p.terrain, owner, start, sliver.start - start,
                      lead + (end - sliver.start))
            or add_between_slivers(p, owner, sliver.end, end - sliver.end, lead))


cdef int add_window(Process* p, int owner) noexcept nogil:
    cdef Window* w = p.windows + owner
    cdef double width = w.width, lead = min(w.lead, LONGEST_LEAD), waiting
    if p.discount > 0 and width * p.discount > DISCOUNT_TIMES:
        # Discount times count from the mean: before it, the density may grow faster than they fade.
        waiting = min(max(p.defect.mean - w.start, 0.0), LAST_DISCOUNT_TIME / p.discount)
        width = min(width, waiting + DISCOUNT_TIMES / p.discount)
        lead = min(lead + (w.width - width), LONGEST_LEAD)
    if width == INFINITY or w.sf_start == 0:
        return OK
    return add_between_slivers(p, owner, w.start, width, lead)


cdef void close_endless(Process* p, Window* w) noexcept nogil:
    """Fill in an undiscounted window whose defects are never looked for."""
    if w.width == INFINITY:
        w.value[FAILED] = w.sf_start
        w.value[GOOD] = time_left(&p.defect_sums, w.start)
        w.error[GOOD] = (p.defect.roundoff + p.defect_sums.worst) * p.defect.mean
    w.value[DEFECTIVE] = w.value[FAILED] * p.delay.mean
    w.error[DEFECTIVE] = w.error[FAILED] * p.delay.mean


cdef inline void audit(const Process* p, Window* w) noexcept nogil:
    """Compare the defects counted with the law's own count: a missed peak shows up here."""
    cdef double missed = (fabs(w.value[FAILED] + w.value[FOUND] - (w.sf_start - w.sf_end))
                          - w.error[FAILED] - w.error[FOUND] - audit_slack(p.q.noise))
    if missed > 0:
        w.error[FAILED] += missed
        w.error[FOUND] += missed


cdef int integrate_windows(Process* p, int count, double rtol) noexcept nogil:
    """Integrate the first `count` of p.windows, whose start, width, lead and weight are set."""
    cdef int i, k, first, status = OK, half = FM_BLOCK // 2
    cdef bint leads = False
    cdef double roundoff, total = 0, shortest = INFINITY
    cdef Window* w
    p.q.rtol = max(rtol, finest_rtol())
    set_delay_tolerance(&p.delays, rtol)
    for k in range(p.delay.count):
        shortest = min(shortest, p.delay.components[k].support[0])
    write_survivals(p, count)
    for i in range(count):
        status = status or add_window(p, i)
        leads = leads or p.windows[i].lead > 0
    status = status or integrate(&p.q, <double*>p.windows, sizeof(Window) // sizeof(double), count)
    for i in range(count):  # the outer integrals would chase failures that come of rounding
        w = p.windows + i
        if w.lead + w.width <= shortest * (1 + SAME_DELAY):
            w.value[FAILED] = w.error[FAILED] = 0
    if p.defect.has_atoms:
        for i in range(count):
            status = status or add_atoms(p, p.windows + i)
    if p.defect.irregular:
        for i in range(count):
            status = status or add_slivers(p, p.windows + i)
    first = 0
    while leads and p.discount == 0 and first < count:
        status = status or add_leads(p, p.windows + first, min(half, count - first))
        first += half
    if status:
        p.q.count = 0
        return status
    roundoff = p.q.noise + p.delays.error
    for i in range(count):
        w = p.windows + i
        if p.discount == 0:
            if w.width == INFINITY or w.lead == INFINITY:
                close_endless(p, w)
            audit(p, w)
        for k in range(4):
            w.error[k] += roundoff * fabs(w.value[k])
        w.error[DEFECTIVE] += p.delays.slip * (w.value[FAILED] + w.value[FOUND])
        total += w.error[FAILED] + w.error[DEFECTIVE] + w.error[GOOD] + w.sf_end
    return OK if isfinite(total) else NOT_FINITE
