# The bookkeeping of a three-stage cycle, shared by the adaptive sums and the product rules.

from fastmaint._kernel.clib cimport exp, expm1, log, pow
from fastmaint._kernel.csrc cimport fm_law
from fastmaint._kernel.prices cimport Amounts, PriceList
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD, Window

from .rules cimport Rules

# To a minor defect that is seen.
cpdef enum Response:
    HALVE, CONTINUE, REPAIR

# The order of the price list. An early repair is that of a minor defect.
cdef enum:
    INSPECTION, PREVENTIVE, SEVERE_REPAIR, FAILURE, EARLY_REPAIR, EVENTS

cdef struct ThreeStage:
    const fm_law* normal
    const fm_law* minor
    const fm_law* severe
    const Rules* rules
    const PriceList* prices
    double detection, false_positive, skip_probability, discount
    int response

# Expected totals of a cycle, the ways to end first. SEEN means that a minor defect had been seen.
# Visits, and the repairs at them, count when they are due: see Weights.
cdef enum:
    FAILURE_UNSEEN, FAILURE_SEEN, REPAIR_UNSEEN, REPAIR_SEEN, AGE_UNSEEN, AGE_SEEN, MINOR_REPAIR
    UPTIME, INSPECTIONS
    FAILURE_SLIP, FOUND_SLIP, UPTIME_SLIP  # the errors that the inner integrals bring along
    TOTALS

cdef struct Ledger:
    double value[<int>TOTALS]
    double error[<int>TOTALS]
    double normal_visits  # those of INSPECTIONS that find the part normal

# The density of arrivals that reach one lag.
cdef struct Reach:
    double ending  # in the period that the age limit ends
    double going_on  # in a period that an inspection ends

# With which a part passes a due visit. One that is made is discounted over its downtime.
cdef struct Weights:
    double made, normal, unseen, seen
    double seen_period  # over a whole period, which may have two visits

# Of the parts with a minor defect, after so many visits.
cdef struct Minors:
    double unseen, seen


cdef inline bint is_plain(const ThreeStage* m) noexcept nogil:
    """Tell whether every visit is made, spares a normal part, and discounts nothing."""
    return m.false_positive == 0 and m.skip_probability == 0 and m.discount == 0


cdef inline Weights weights_of(const ThreeStage* m) noexcept nogil:
    cdef double skip = m.skip_probability
    cdef double made = (1 - skip) * exp(-m.discount * m.prices.each[<int>INSPECTION].downtime)
    return Weights(made=made, normal=skip + made * (1 - m.false_positive),
                   unseen=skip + made * (1 - m.detection), seen=skip + made,
                   seen_period=(skip + made) * (skip + made if m.response == HALVE else 1))


cdef inline Minors minors_after(const ThreeStage* m, const Weights* w, double lags) noexcept nogil:
    """The seen ones are a geometric sum over the visit that saw them."""
    cdef double high = max(w.unseen, w.seen_period), low = min(w.unseen, w.seen_period), terms
    if lags == 0 or high == 0:
        return Minors(unseen=lags == 0, seen=w.made * m.detection * (lags == 1))
    terms = lags if low == high else expm1(lags * log(low / high)) / (low / high - 1)
    return Minors(unseen=pow(w.unseen, lags),
                  seen=w.made * m.detection * pow(high, lags - 1) * terms)


cdef inline Minors one_lag_on(const ThreeStage* m, const Weights* w, Minors now) noexcept nogil:
    return Minors(unseen=now.unseen * w.unseen,
                  seen=now.seen * w.seen_period + now.unseen * w.made * m.detection)


cdef inline double ending_size() noexcept nogil:
    """Return what an ending's error is relative to, in place of its own chance."""
    return 0.2  # the five endings that are no failure share the tolerance on their sum


cdef inline double failures_in(const Ledger* totals) noexcept nogil:
    return totals.value[<int>FAILURE_UNSEEN] + totals.value[<int>FAILURE_SEEN]


cdef inline void write_amounts(const double* t, Amounts* out) noexcept nogil:
    """Turn a ledger's values, or its errors, into those of the events."""
    out.uptime, out.events[<int>INSPECTION] = t[UPTIME], t[INSPECTIONS]
    out.events[<int>PREVENTIVE] = t[AGE_UNSEEN] + t[AGE_SEEN]
    out.events[<int>SEVERE_REPAIR] = t[REPAIR_UNSEEN] + t[REPAIR_SEEN]
    out.events[<int>FAILURE] = t[FAILURE_UNSEEN] + t[FAILURE_SEEN]
    out.events[<int>EARLY_REPAIR] = t[MINOR_REPAIR]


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


cdef inline void book_visit(const ThreeStage* model, const Window* w, double share, Reach reach,
                            int seen, double* t) noexcept nogil:
    """Book the severe defects of a window at the visit or the age limit that is `lead` later.

    The failures that a skipped visit has met are met again, and booked, at the next.
    """
    cdef double ending = share * reach.ending, visited = share * reach.going_on
    cdef double settled = ending + visited * (1 - model.skip_probability)
    t[FAILURE_UNSEEN + seen] += settled * w.value[FAILED]
    t[UPTIME] += settled * w.value[DEFECTIVE]
    t[REPAIR_UNSEEN + seen] += visited * w.value[FOUND]
    t[INSPECTIONS] += visited * w.value[FOUND]
    t[AGE_UNSEEN + seen] += ending * w.value[FOUND]
    t[FAILURE_SLIP] += settled * w.error[FAILED]
    t[FOUND_SLIP] += (ending + visited) * w.error[FOUND]
    t[UPTIME_SLIP] += settled * w.error[DEFECTIVE]


cdef inline void book_minor(const ThreeStage* model, const Window* w, double share, Reach reach,
                            int seen, double* t) noexcept nogil:
    """Book the parts whose defect is still minor at the end of a window, and all time with it."""
    cdef double minor = share * w.sf_end
    if model.discount > 0:
        minor *= exp(-model.discount * (w.start + w.width))
    t[UPTIME] += share * (reach.ending + reach.going_on) * w.value[GOOD]
    t[UPTIME_SLIP] += share * (reach.ending + reach.going_on) * w.error[GOOD]
    t[INSPECTIONS] += reach.going_on * minor
    t[AGE_UNSEEN + seen] += reach.ending * minor
    if model.response == REPAIR:
        t[<int>MINOR_REPAIR] += reach.going_on * model.detection * minor
