"""What each stop of a schedule meets, and the sum over an endless run of inspections."""

from libc.math cimport INFINITY, ceil, exp, fabs, log, pow
from libc.string cimport memset

from .csrc cimport fm_law
from .laws cimport last_knot, survival
from .ledger cimport SOUND, add_sudden, set_terms
from .panels cimport Terrain, add_range
from .quadrature cimport (
    COLUMN, JOINT, Block, Quadrature, close_quadrature, integrate, ones, open_quadrature, zeros,
)
from .status cimport INEXACT, OK, TOO_LARGE
from .windows cimport (
    DEFECTIVE, FAILED, FOUND, GOOD, Window, integrate_windows, open_process, reserve_windows,
)

cdef enum:
    DEEPEST = 50000
    SERIES_OUTPUTS = 12  # a stop's values and errors, filled up to whole vectors
    GREGORY_TERMS = 6


cdef void open_inspector(Inspector* s, const Hybrid* model, double discount, int rule,
                         bint interruptible) noexcept nogil:
    s.model = model
    set_terms(&s.terms, model, discount)
    open_process(&s.process, model.defect, model.delay, discount, rule, interruptible)


cdef int set_tolerance(Inspector* s, double rtol, double count) noexcept nogil:
    cdef double carry = s.terms.carry, depth = 0
    if carry > 0:
        depth = count if carry == 1 else min(
            count, ceil(log(1e-3 * rtol * (1 - carry)) / log(carry)))
    if depth > DEEPEST:
        return TOO_LARGE
    s.rtol, s.depth = max(rtol, 1e-14), <int>depth
    s.process.known[:] = [0, 0, 0, 0]
    return OK


cdef inline double between(const Schedule* schedule, double early, double late) noexcept nogil:
    """Return the time from one stop to another, exact however far out an even schedule is."""
    if early == late:
        return 0
    if schedule.times == NULL and late <= schedule.count:
        return (late - early) * schedule.interval
    return max(stop_time(schedule, late) - stop_time(schedule, early), 0.0)


cdef inline int reach_back(const Inspector* s, double index) noexcept nogil:
    return <int>min(<double>s.depth, index - 1)


cdef inline void lay_windows(const Inspector* s, const Schedule* schedule, double index,
                             Window* w) noexcept nogil:
    """Lay out the windows whose defects reach this stop, oldest first."""
    cdef int k, back = reach_back(s, index)
    cdef double arrival, weight = 1
    if s.terms.keep != 1:
        weight = pow(s.terms.keep, index - 1 - back)
    for k in range(back + 1):
        arrival = index - (back - k)
        w[k].start = stop_time(schedule, arrival - 1)
        w[k].width = between(schedule, arrival - 1, arrival)
        w[k].lead = between(schedule, arrival, index)
        w[k].weight = weight
        weight *= s.terms.keep
    weight = 1
    for k in range(back - 1, -1, -1):
        weight *= s.terms.carry
        w[k].weight *= weight


cdef inline void sum_windows(const Inspector* s, const Window* w, int back,
                             Stop* stop) noexcept nogil:
    cdef const Window* own = w + back
    cdef int i, k
    for k in range(4):
        stop.value[k], stop.error[k] = own.weight * own.value[k], own.weight * own.error[k]
    for i in range(back):
        for k in range(GOOD):
            stop.value[k] += w[i].weight * w[i].value[k]
            stop.error[k] += w[i].weight * w[i].error[k]
    stop.sf, stop.good = own.sf_end, own.value[GOOD]
    stop.value[SOUND] = own.weight * own.sf_end
    if s.terms.discount > 0:
        stop.value[SOUND] *= exp(-s.terms.discount * (own.start + own.width))
    stop.error[SOUND] = s.process.q.noise * stop.value[SOUND]
    if s.model.sudden_share > 0:
        add_sudden(s.model, s.terms.discount, stop.value)
        add_sudden(s.model, s.terms.discount, stop.error)


cdef int meet_stops(Inspector* s, const Schedule* schedule, const double* indices, int count,
                    Stop* stops) noexcept nogil:
    """Fill in the stops with these indices, which need not be whole on an endless schedule."""
    cdef int i, back, used = 0
    cdef int status = reserve_windows(&s.process, count * (s.depth + 1))
    if status:
        return status
    for i in range(count):
        lay_windows(s, schedule, indices[i], s.process.windows + used)
        used += reach_back(s, indices[i]) + 1
    status = integrate_windows(&s.process, used, s.rtol)
    if status:
        return status
    used = 0
    for i in range(count):
        back = reach_back(s, indices[i])
        sum_windows(s, s.process.windows + used, back, stops + i)
        used += back + 1
    return OK


cdef struct Series:
    Inspector* inspector
    const Schedule* schedule


cdef int series_terms(void* context, Block* block) noexcept nogil:
    cdef Series* series = <Series*>context
    cdef Stop stops[24]
    cdef double indices[24]
    cdef int panel, i, k, node, status
    for panel in range(block.count):
        node = panel * block.each
        for i in range(block.each):
            indices[i] = block.x[node + i] / series.schedule.interval
        status = meet_stops(series.inspector, series.schedule, indices, block.each, stops)
        if status:
            return status
        for i in range(block.each):
            for k in range(ENTRIES):
                block.scratch[k * COLUMN + node + i] = stops[i].value[k]
                block.scratch[(ENTRIES + k) * COLUMN + node + i] = stops[i].error[k]
    for k in range(SERIES_OUTPUTS):
        block.left[k] = <const double*>(block.scratch + k * COLUMN) if k < 2 * ENTRIES else zeros
        block.right[k] = ones
    return OK


cdef void series_yardstick(void* context, double* totals) noexcept nogil:
    cdef int k
    totals[FOUND] += totals[FAILED]
    totals[FAILED] += (<Series*>context).inspector.process.rare * totals[FOUND]
    totals[DEFECTIVE] += totals[GOOD]
    for k in range(ENTRIES, SERIES_OUTPUTS):
        totals[k] = INFINITY


cdef bint smooth_from(const fm_law* law, double age, double interval) noexcept nogil:
    cdef int i
    for i in range(law.knots - 1):
        if law.knot[i + 1] > age and law.reach[i] < 32 * interval:
            return False
    for i in range(law.count):
        if age < law.components[i].support[1] < INFINITY:
            return False
    return True


cdef void add_end_correction(Stop* stops, Stop* rest) noexcept nogil:
    """Add Gregory's terms, the differences of the first stops, which it overwrites."""
    cdef double[GREGORY_TERMS] gregory = [1 / 2., -1 / 12., 1 / 24., -19 / 720., 3 / 160.,
                                          -863 / 60480.]
    cdef int order, i, k
    for k in range(ENTRIES):
        rest.error[k] += stops[0].error[k]
        for order in range(GREGORY_TERMS):
            rest.value[k] += gregory[order] * stops[0].value[k]
            if order >= GREGORY_TERMS - 2:
                rest.error[k] += fabs(gregory[order] * stops[0].value[k])
            for i in range(GREGORY_TERMS - 1 - order):
                stops[i].value[k] = stops[i + 1].value[k] - stops[i].value[k]


cdef int close_series(Inspector* s, const Schedule* schedule, double first,
                      Stop* rest) noexcept nogil:
    """Sum all stops from `first` on, or return INEXACT if they do not vary slowly yet.

    Gregory's formula turns the sum into an integral over the index. A tiny interval or a heavy
    tail then costs no more than any other.
    """
    cdef const fm_law* law = s.model.defect
    cdef double interval = schedule.interval, start = first * interval
    cdef double fading = s.terms.discount - log(s.terms.keep) / interval
    cdef double width = max(last_knot(law) - start, 0.0) + (s.depth + 1) * interval
    cdef double row[2 * SERIES_OUTPUTS + 1]
    cdef double indices[GREGORY_TERMS]
    cdef Stop stops[GREGORY_TERMS]
    cdef Series series = Series(inspector=s, schedule=schedule)
    cdef Terrain terrain = Terrain(ahead=law, behind=NULL, power=2, longest=INFINITY)
    cdef Quadrature q
    cdef int k, status
    if first < s.depth + 64 or not smooth_from(law, start - (s.depth + 1) * interval, interval):
        return INEXACT
    if fading > 0:
        terrain.longest, width = 16 / fading, min(width, 42 / fading)
    s.process.known[:] = [0, 0, 0, 0]
    open_quadrature(&q, s.process.q.rule, JOINT, SERIES_OUTPUTS, 2 * ENTRIES, series_terms, &series)
    q.rtol, q.noise, q.yardstick = s.rtol / 2, s.process.q.noise, series_yardstick
    q.interruptible = False
    row[2 * SERIES_OUTPUTS] = 1
    s.rtol /= 4
    status = add_range(&q, &terrain, 0, start, width, 0) or integrate(&q, row, 0, 1)
    s.rtol *= 4
    close_quadrature(&q)
    for k in range(GREGORY_TERMS):
        indices[k] = first + k
    status = status or meet_stops(s, schedule, indices, GREGORY_TERMS, stops)
    if status:
        return status
    memset(rest, 0, sizeof(Stop))
    for k in range(ENTRIES):
        rest.value[k] = row[k] / interval
        rest.error[k] = (row[SERIES_OUTPUTS + k] + row[ENTRIES + k]) / interval
    if fading == 0:  # a tail so heavy that it outlasts the last landmark
        rest.error[GOOD] += 100 * (start + width) * survival(law, start + width)
    add_end_correction(stops, rest)
    return OK
