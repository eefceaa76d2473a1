"""What each stop of a schedule meets: the windows of all defects that can reach it.

A window is the stretch between two stops in which a defect arrives. A stop meets its own window,
and the earlier ones whose defects were missed at every inspection since. Each is weighted by the
chance of those misses, and of no false alarm before. Windows further back than `depth` weigh less
than the tolerance, and are left to the error.
"""

from fastmaint._kernel.clib cimport ceil, exp, log, pow
from fastmaint._kernel.status cimport OK, TOO_LARGE
from fastmaint._kernel.tolerances cimport finest_rtol
from fastmaint._kernel.windows cimport (
    GOOD, Window, integrate_windows, open_process, reserve_windows,
)

from .ledger cimport SOUND, add_sudden, at_inspection, set_terms
from .lookup cimport look_up_windows

from fastmaint import limits

cdef double DEEPEST = limits.MISSES
# Of the tolerance, for the defects that are missed too often to follow.
cdef double MISSED_SHARE = 1e-3


cdef void open_inspector(Inspector* s, const Hybrid* model, double discount, int rule,
                         bint interruptible) noexcept nogil:
    s.model, s.tables = model, NULL
    set_terms(&s.terms, model, discount)
    open_process(&s.process, model.defect, model.delay, discount, rule, interruptible)


cdef int set_tolerance(Inspector* s, double rtol, double count) noexcept nogil:
    cdef double carry = s.terms.carry, depth = 0
    if carry > 0:
        depth = count if carry == 1 else min(
            count, ceil(log(MISSED_SHARE * rtol * (1 - carry)) / log(carry)))
    if depth > DEEPEST:
        return TOO_LARGE
    s.rtol, s.depth = max(rtol, finest_rtol()), <int>depth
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


cdef void weigh_one_by_one(const Inspector* s, double index, int back, Window* w) noexcept nogil:
    """Weigh the windows of a stop where each inspection has error rates of its own."""
    cdef Hybrid own
    cdef Terms terms
    cdef double sound = 1
    cdef Py_ssize_t inspection, k, oldest = <Py_ssize_t>index - back
    for inspection in range(1, <Py_ssize_t>index):
        own = at_inspection(s.model, inspection)
        set_terms(&terms, &own, s.terms.discount)
        if inspection >= oldest:
            w[inspection - oldest].weight = sound
        for k in range(inspection - oldest + 1):
            w[k].weight *= terms.carry
        sound *= terms.keep
    w[back].weight = sound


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
    if s.model.error_rates != NULL:
        weigh_one_by_one(s, index, back, w)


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
    """Fill in the stops with these indices."""
    cdef int i, back, used = 0
    cdef int status = reserve_windows(&s.process, count * (s.depth + 1))
    if status:
        return status
    for i in range(count):
        lay_windows(s, schedule, indices[i], s.process.windows + used)
        used += reach_back(s, indices[i]) + 1
    if not (s.tables != NULL and count == 1 and look_up_windows(s.tables, s.process.windows, used)):
        status = integrate_windows(&s.process, used, s.rtol)
    if status:
        return status
    used = 0
    for i in range(count):
        back = reach_back(s, indices[i])
        sum_windows(s, s.process.windows + used, back, stops + i)
        used += back + 1
    return OK
