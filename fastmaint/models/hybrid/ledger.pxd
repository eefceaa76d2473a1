# The bookkeeping of a hybrid cycle, shared by evaluation and by the scans.

from fastmaint._kernel.clib cimport exp
from fastmaint._kernel.csrc cimport fm_law
from fastmaint._kernel.cumulative cimport annuity
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD


cdef struct Hybrid:
    const fm_law* defect
    const fm_law* delay
    double inspection_cost, preventive_cost, failure_cost, defective_cost
    double inspection_downtime, preventive_downtime, failure_downtime
    double false_positive, false_negative, skip_probability, sudden_share, discount
    # NULL, or the two error rates of each inspection. Those above are then the ones that keep the
    # most parts in service.
    const double* error_rates

# What a stop (an inspection, or the age limit) meets: the four window integrals, summed over the
# defects that have got that far, and the chance of a SOUND part.
cdef enum:
    SOUND = 4
    ENTRIES = 5

# The expected totals of a cycle. Their errors and their prices have the same form.
# Inspections count when they are due, so their prices allow for those that are skipped.
cdef struct Ledger:
    double failures, replacements, defective_time, good_time, inspections

cdef struct Account:
    Ledger value, error

cdef struct Terms:
    double discount
    double made  # chance that a due inspection is made, discounted over its downtime
    double keep  # weight with which a sound part passes an inspection
    double carry  # and a defective one
    Ledger cost  # of each entry
    Ledger time  # calendar time that each takes


cdef inline void set_terms(Terms* t, const Hybrid* m, double discount) noexcept nogil:
    cdef double chance = 1 - m.skip_probability
    t.discount = discount
    t.made = chance * exp(-discount * m.inspection_downtime) if discount > 0 else chance
    t.keep = m.skip_probability + (1 - m.false_positive) * t.made
    t.carry = m.skip_probability + m.false_negative * t.made
    t.cost = Ledger(failures=m.failure_cost, replacements=m.preventive_cost,
                    defective_time=m.defective_cost, good_time=0,
                    inspections=chance * m.inspection_cost)
    t.time = Ledger(failures=annuity(discount, m.failure_downtime),
                    replacements=annuity(discount, m.preventive_downtime), defective_time=1,
                    good_time=1, inspections=chance * annuity(discount, m.inspection_downtime))


cdef inline Hybrid at_inspection(const Hybrid* m, double index) noexcept nogil:
    """Return the model with the error rates of one inspection, which counts from 1."""
    cdef Hybrid own = m[0]
    if m.error_rates != NULL:
        own.false_positive = m.error_rates[2 * <Py_ssize_t>index - 2]
        own.false_negative = m.error_rates[2 * <Py_ssize_t>index - 1]
    return own


cdef inline Ledger blank_ledger() noexcept nogil:
    return Ledger(failures=0, replacements=0, defective_time=0, good_time=0, inspections=0)


cdef inline Ledger uptime_prices() noexcept nogil:
    return Ledger(failures=0, replacements=0, defective_time=1, good_time=1, inspections=0)


cdef inline Ledger downtime_prices(const Terms* t) noexcept nogil:
    return Ledger(failures=t.time.failures, replacements=t.time.replacements, defective_time=0,
                  good_time=0, inspections=t.time.inspections)


cdef inline void add_sudden(const Hybrid* m, double discount, double* stop) noexcept nogil:
    """Move the share of defects that give no warning to the failures."""
    stop[FAILED] += m.sudden_share * (stop[FOUND] + discount * stop[DEFECTIVE])
    stop[FOUND] *= 1 - m.sudden_share
    stop[DEFECTIVE] *= 1 - m.sudden_share


cdef inline void book_inspection(const Hybrid* m, const Terms* t, const double* stop,
                                 Ledger* ledger) noexcept nogil:
    """Book an inspection. The carried share of failures is met again, and booked, later."""
    ledger.failures += (1 - t.carry) * stop[FAILED]
    ledger.defective_time += (1 - t.carry) * stop[DEFECTIVE]
    ledger.good_time += stop[GOOD]
    ledger.inspections += stop[FOUND] + stop[SOUND]
    ledger.replacements += t.made * ((1 - m.false_negative) * stop[FOUND]
                                     + m.false_positive * stop[SOUND])


cdef inline void book_end(const double* stop, Ledger* ledger) noexcept nogil:
    ledger.failures += stop[FAILED]
    ledger.defective_time += stop[DEFECTIVE]
    ledger.good_time += stop[GOOD]
    ledger.replacements += stop[FOUND] + stop[SOUND]


cdef inline void book_end_at_once(const Terms* t, const double* stop,
                                  Ledger* ledger) noexcept nogil:
    """End the cycle straight after this stop's inspection has been booked."""
    ledger.failures += t.carry * stop[FAILED]
    ledger.defective_time += t.carry * stop[DEFECTIVE]
    ledger.replacements += t.carry * stop[FOUND] + t.keep * stop[SOUND]


cdef inline double priced(const Ledger* prices, const Ledger* ledger) noexcept nogil:
    cdef double total = prices.failures * ledger.failures
    total += prices.replacements * ledger.replacements
    total += prices.defective_time * ledger.defective_time
    total += prices.good_time * ledger.good_time
    total += prices.inspections * ledger.inspections
    return total


cdef inline Ledger divided(Ledger ledger, double by) noexcept nogil:
    return Ledger(failures=ledger.failures / by, replacements=ledger.replacements / by,
                  defective_time=ledger.defective_time / by, good_time=ledger.good_time / by,
                  inspections=ledger.inspections / by)
