# The bookkeeping of a hybrid cycle, shared by evaluation and by the scans.

from libc.math cimport exp, expm1

from .csrc cimport fm_law
from .windows cimport DEFECTIVE, FAILED, FOUND, GOOD


cdef struct Hybrid:
    const fm_law* defect
    const fm_law* delay
    double inspection_cost, preventive_cost, failure_cost, defective_cost
    double inspection_downtime, preventive_downtime, failure_downtime
    double false_positive, false_negative, sudden_share, discount

# What a stop (an inspection, or the age limit) meets: the four window integrals, summed over the
# defects that have got that far, and the chance of a SOUND part.
cdef enum:
    SOUND = 4
    ENTRIES = 5

# A ledger holds these expected totals of a cycle, beside FAILED, DEFECTIVE and GOOD.
cdef enum:
    REPLACED = 1
    INSPECTED = 4

cdef struct Account:
    double value[ENTRIES]
    double error[ENTRIES]

cdef struct Terms:
    double discount
    double pause  # discount factor over one inspection's downtime
    double keep  # weight with which a sound part passes an inspection
    double carry  # and a defective one
    double cost[ENTRIES]  # of each ledger entry
    double time[ENTRIES]  # calendar time that each takes


cdef inline double annuity(double discount, double time) noexcept nogil:
    return -expm1(-discount * time) / discount if discount > 0 else time


cdef inline void set_terms(Terms* t, const Hybrid* m, double discount) noexcept nogil:
    t.discount = discount
    t.pause = exp(-discount * m.inspection_downtime) if discount > 0 else 1
    t.keep = (1 - m.false_positive) * t.pause
    t.carry = m.false_negative * t.pause
    t.cost[FAILED], t.time[FAILED] = m.failure_cost, annuity(discount, m.failure_downtime)
    t.cost[REPLACED], t.time[REPLACED] = m.preventive_cost, annuity(discount, m.preventive_downtime)
    t.cost[INSPECTED] = m.inspection_cost
    t.time[INSPECTED] = annuity(discount, m.inspection_downtime)
    t.cost[DEFECTIVE], t.time[DEFECTIVE] = m.defective_cost, 1
    t.cost[GOOD], t.time[GOOD] = 0, 1


cdef inline void add_sudden(const Hybrid* m, double discount, double* stop) noexcept nogil:
    """Move the share of defects that give no warning to the failures."""
    stop[FAILED] += m.sudden_share * (stop[FOUND] + discount * stop[DEFECTIVE])
    stop[FOUND] *= 1 - m.sudden_share
    stop[DEFECTIVE] *= 1 - m.sudden_share


cdef inline void book_inspection(const Hybrid* m, const Terms* t, const double* stop,
                                 double* ledger) noexcept nogil:
    """Book an inspection. The carried share of failures is met again, and booked, later."""
    ledger[FAILED] += (1 - t.carry) * stop[FAILED]
    ledger[DEFECTIVE] += (1 - t.carry) * stop[DEFECTIVE]
    ledger[GOOD] += stop[GOOD]
    ledger[INSPECTED] += stop[FOUND] + stop[SOUND]
    ledger[REPLACED] += t.pause * ((1 - m.false_negative) * stop[FOUND]
                                   + m.false_positive * stop[SOUND])


cdef inline void book_end(const double* stop, double* ledger) noexcept nogil:
    ledger[FAILED] += stop[FAILED]
    ledger[DEFECTIVE] += stop[DEFECTIVE]
    ledger[GOOD] += stop[GOOD]
    ledger[REPLACED] += stop[FOUND] + stop[SOUND]


cdef inline void book_end_at_once(const Terms* t, const double* stop,
                                  double* ledger) noexcept nogil:
    """End the cycle straight after this stop's inspection has been booked."""
    ledger[FAILED] += t.carry * stop[FAILED]
    ledger[DEFECTIVE] += t.carry * stop[DEFECTIVE]
    ledger[REPLACED] += t.carry * stop[FOUND] + t.keep * stop[SOUND]


cdef inline double priced(const double* prices, const double* ledger) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(ENTRIES):
        total += prices[k] * ledger[k]
    return total
