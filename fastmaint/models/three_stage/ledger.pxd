# The bookkeeping of a three-stage cycle, shared by the adaptive sums and the product rules.

from fastmaint._kernel.csrc cimport fm_law
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD, Window

from .rules cimport Rules

# To a minor defect that is seen.
cpdef enum Response:
    HALVE, CONTINUE, REPAIR

# What has a downtime and a cost. An early repair is that of a minor defect.
cdef enum:
    INSPECTION, PREVENTIVE, SEVERE_REPAIR, FAILURE, EARLY_REPAIR, EVENTS

cdef struct ThreeStage:
    const fm_law* normal
    const fm_law* minor
    const fm_law* severe
    const Rules* rules
    double detection
    int response
    double downtime[<int>EVENTS]
    double cost[<int>EVENTS]

# Expected totals of a cycle, the ways to end first. SEEN means that a minor defect had been seen.
cdef enum:
    FAILURE_UNSEEN, FAILURE_SEEN, REPAIR_UNSEEN, REPAIR_SEEN, AGE_UNSEEN, AGE_SEEN, MINOR_REPAIR
    UPTIME, INSPECTIONS
    FAILURE_SLIP, FOUND_SLIP, UPTIME_SLIP  # the errors that the inner integrals bring along
    TOTALS

cdef struct Totals:
    double value[<int>TOTALS]
    double error[<int>TOTALS]

# The density of arrivals that reach one lag.
cdef struct Reach:
    double ending  # in the period that the age limit ends
    double going_on  # in a period that an inspection ends


cdef inline double ending_size() noexcept nogil:
    """Return what an ending's error is relative to, in place of its own chance."""
    return 0.2  # the five endings that are no failure share the tolerance on their sum


cdef inline double failures_in(const Totals* totals) noexcept nogil:
    return totals.value[<int>FAILURE_UNSEEN] + totals.value[<int>FAILURE_SEEN]


cdef inline bint is_halved(const ThreeStage* model, double lag) noexcept nogil:
    return model.response == HALVE and lag > 0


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


cdef inline void book_period(const Window* w, double share, Reach reach, int seen,
                             double* t) noexcept nogil:
    """Book a window that ends its period."""
    book_running(w, share * (reach.ending + reach.going_on), seen, t)
    book_inspection(w, share * reach.going_on, seen, t)
    t[AGE_UNSEEN + seen] += share * reach.ending * (w.value[FOUND] + w.sf_end)


cdef inline void book_lag(const ThreeStage* model, double lag, const Window* w, double unseen,
                          Reach reach, double* t) noexcept nogil:
    """Book one lag from its whole window, which its two halves follow if it is halved."""
    cdef double halfway = (1 - unseen) * (reach.ending + reach.going_on)
    book_period(w, unseen, reach, 0, t)
    if model.response == REPAIR:
        t[<int>MINOR_REPAIR] += unseen * reach.going_on * model.detection * w.sf_end
    elif is_halved(model, lag):
        book_running(w + 1, halfway, 1, t)
        book_inspection(w + 1, halfway, 1, t)
        book_period(w + 2, 1 - unseen, reach, 1, t)
    else:
        book_period(w, 1 - unseen, reach, 1, t)
