# The bookkeeping of a hybrid cycle, shared by evaluation and by the scans.

from fastmaint._kernel.clib cimport exp
from fastmaint._kernel.csrc cimport fm_law
from fastmaint._kernel.prices cimport Amounts, Price, PriceList, annuity
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD

# The order of the price list.
cdef enum:
    INSPECTION, PREVENTIVE, FAILURE, DEFECTIVE_TIME, EVENTS

cdef struct Hybrid:
    const fm_law* defect
    const fm_law* delay
    const PriceList* prices
    double false_positive, false_negative, skip_probability, sudden_share
    # NULL, or the two error rates of each inspection. Those above are then the ones that keep the
    # most parts in service.
    const double* error_rates

# What a stop (an inspection, or the age limit) meets: the four window integrals, summed over the
# defects that have got that far, and the chance of a SOUND part.
cdef enum:
    SOUND = 4
    ENTRIES = 5

# The expected totals of a cycle. Their errors have the same form, and so have the weights by which
# a scan ranks them. Inspections count when they are due.
cdef struct Ledger:
    double failures, replacements, defective_time, good_time, inspections

cdef struct Account:
    Ledger value, error

cdef struct Terms:
    double discount
    double made  # chance that a due inspection is made, discounted over its downtime
    double keep  # weight with which a sound part passes an inspection
    double carry  # and a defective one
    Ledger cost  # the weight of each entry in the cost
    Ledger time  # and in the calendar time


cdef inline void set_terms(Terms* t, const Hybrid* m, double discount) noexcept nogil:
    cdef const Price* each = &m.prices.each[0]
    cdef double chance = 1 - m.skip_probability, pause = each[<int>INSPECTION].downtime
    t.discount = discount
    t.made = chance * exp(-discount * pause) if discount > 0 else chance
    t.keep = m.skip_probability + (1 - m.false_positive) * t.made
    t.carry = m.skip_probability + m.false_negative * t.made
    t.cost = Ledger(failures=each[<int>FAILURE].cost, replacements=each[<int>PREVENTIVE].cost,
                    defective_time=each[<int>DEFECTIVE_TIME].cost, good_time=0,
                    inspections=chance * each[<int>INSPECTION].cost)
    t.time = Ledger(failures=annuity(discount, each[<int>FAILURE].downtime),
                    replacements=annuity(discount, each[<int>PREVENTIVE].downtime),
                    defective_time=1, good_time=1, inspections=chance * annuity(discount, pause))


cdef inline void write_amounts(const Hybrid* m, const Ledger* ledger, Amounts* out) noexcept nogil:
    out.uptime = ledger.good_time + ledger.defective_time
    out.events[<int>INSPECTION] = (1 - m.skip_probability) * ledger.inspections
    out.events[<int>PREVENTIVE], out.events[<int>FAILURE] = ledger.replacements, ledger.failures
    out.events[<int>DEFECTIVE_TIME] = ledger.defective_time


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
