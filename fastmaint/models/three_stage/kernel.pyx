"""The totals of a three-stage cycle, as the price list takes them.

sums.pyx gives the chance of each ending, the uptime and the visits that are due, with their errors.
Here those become the amounts of the policy's events.
"""

from fastmaint._kernel.clib cimport exp, fabs
from fastmaint._kernel.prices cimport Effort, Totals, price_within, read_prices
from fastmaint._kernel.quadrature cimport SIMPSON
from fastmaint._kernel.status cimport INEXACT, OK, check, poll

from .ledger cimport (
    FAILURE_UNSEEN, INSPECTION, INSPECTIONS, MINOR_REPAIR, PREVENTIVE, REPAIR_SEEN, REPAIR_UNSEEN,
    Ledger, write_amounts,
)
from .rules cimport make_rules
from .sums cimport finest_extrapolation, sum_cycle

import numpy as np

from fastmaint._kernel.prices import MEASURES

from .ledger import ENDINGS

cdef tuple EVENT_NAMES = ("inspection", "preventive", "repair", "failure", "minor_repair")
cdef tuple NAMES = (*MEASURES, *sorted(ENDINGS, key=ENDINGS.get), "false_alarm")
OUTCOME = NAMES

cdef double PERIODS_BETWEEN_POLLS = 256  # a short policy is not worth taking the GIL for
cdef double SIMPSON_WORK = 64  # times that of Gauss-Kronrod, for polling: its sums are nested
cdef double SUM_ROUNDING = 1e-14  # of the endings' chances
cdef double LAST_DISCOUNT_TIMES = 40  # later costs are worth less than a rounding error
# A further attempt has to stay affordable.
cdef Effort EFFORT = Effort(most_tightening=1e-3, finest=finest_extrapolation())


cdef struct Evaluation:
    const ThreeStage* model
    double interval, periods
    int rule
    bint interruptible
    Outcome* outcome


cdef int sum_ledger(const Evaluation* own, double discount, double rtol,
                    Ledger* ledger) noexcept nogil:
    """Sum the policy, or one without inspections where none of those could count."""
    cdef ThreeStage model = own.model[0]
    cdef double interval = own.interval, periods = own.periods
    cdef long long nodes = 0
    model.discount = discount
    if model.skip_probability == 1:
        interval, periods, model.skip_probability = interval * periods, 1, 0
    if discount > 0 and interval > LAST_DISCOUNT_TIMES / discount:
        interval, periods = LAST_DISCOUNT_TIMES / discount, 1
    return sum_cycle(&model, interval, periods, rtol, own.rule, own.interruptible, ledger, &nodes)


cdef void count_when_made(double* t, double due, double made) noexcept nogil:
    """The ledger counts a visit when it is due. What follows from it comes after its downtime."""
    t[INSPECTIONS] *= due
    t[REPAIR_UNSEEN] *= made
    t[REPAIR_SEEN] *= made
    t[MINOR_REPAIR] *= made


cdef void audit(Ledger* ledger, double chance, double slip) noexcept nogil:
    """Add the endings to a chance that should then be 1. A missed peak shows up here."""
    cdef double missed
    cdef int k
    for k in range(UPTIME):
        chance += ledger.value[k]
        slip += ledger.error[k]
    missed = max(fabs(chance - 1) - slip - SUM_ROUNDING, 0.0)
    ledger.error[<int>FAILURE_UNSEEN] += missed
    ledger.error[<int>UPTIME] += missed * ledger.value[<int>UPTIME]


cdef inline double discounted_away(const double* t, double discount, double faded) noexcept nogil:
    """Return the share of a present value that the uptime and the inspections take."""
    return discount * t[UPTIME] + (1 - faded) * t[INSPECTIONS] if discount > 0 else 0


cdef int sum_totals(void* context, double discount, double rtol, Totals* totals) noexcept nogil:
    cdef const Evaluation* own = <Evaluation*>context
    cdef const ThreeStage* m = own.model
    cdef double due = 1 - m.skip_probability, alarms = 0, alarms_error = 0
    cdef double faded = exp(-discount * m.prices.each[<int>INSPECTION].downtime)
    cdef Ledger ledger
    cdef int k, status = sum_ledger(own, discount, rtol, &ledger)
    if status:
        return status
    if m.false_positive > 0:
        alarms = due * faded * m.false_positive * ledger.normal_visits
        alarms_error = due * faded * m.false_positive * ledger.error[<int>INSPECTIONS]
    count_when_made(ledger.value, due, due * faded)
    count_when_made(ledger.error, due, due * faded)
    audit(&ledger, alarms + discounted_away(ledger.value, discount, faded),
          alarms_error + discounted_away(ledger.error, discount, faded))
    write_amounts(ledger.value, &totals.value)
    write_amounts(ledger.error, &totals.error)
    totals.value.events[<int>PREVENTIVE] += alarms
    totals.error.events[<int>PREVENTIVE] += alarms_error
    if discount == 0:
        own.outcome.false_alarm = alarms
        for k in range(UPTIME):
            own.outcome.endings[k] = min(ledger.value[k], 1.0)
    return OK


cdef int evaluate(const ThreeStage* model, double interval, double periods, double rtol, int rule,
                  bint interruptible, Outcome* outcome) noexcept nogil:
    cdef Evaluation own = Evaluation(model=model, interval=interval, periods=periods, rule=rule,
                                     interruptible=interruptible, outcome=outcome)
    return price_within(model.prices, sum_totals, &own, rtol, EFFORT, &outcome.measures)


cdef class ThreeStageKernel:
    """One model, ready to evaluate.

    Its scan, its landscape and its simulator take no false alarms, skipped visits or discounting.
    """

    def __cinit__(self, *, Law normal, Law minor, Law severe, double detection, int response,
                  prices, double false_positive, double skip_probability):
        self.normal, self.minor, self.severe = normal, minor, severe
        read_prices(&self.prices, prices, EVENT_NAMES)
        make_rules(&self.rules, normal.law, minor.law, severe.law)
        self.model = ThreeStage(
            normal=normal.law, minor=minor.law, severe=severe.law, rules=&self.rules,
            prices=&self.prices, detection=detection, false_positive=false_positive,
            skip_probability=skip_probability, discount=0, response=response)

    def evaluate_one(self, double interval, double periods, double rtol, int rule):
        """Return the `OUTCOME` of one valid policy by name."""
        cdef Outcome outcome
        cdef int status
        with nogil:
            status = evaluate(&self.model, interval, periods, rtol, rule, True, &outcome)
        check(status)
        return {NAMES[k]: (<double*>&outcome)[k] for k in range(len(NAMES))}

    def evaluate_many(self, const double[:] intervals, const double[:] periods, double rtol,
                      int rule):
        """Return a row for each name in `OUTCOME`, for policies that are valid."""
        cdef Outcome outcome
        cdef double work = 0
        cdef Py_ssize_t i
        cdef int k, status = OK
        result = np.empty((len(NAMES), intervals.shape[0]))
        cdef double[:, ::1] out = result
        with nogil:
            for i in range(intervals.shape[0]):
                status = evaluate(&self.model, intervals[i], periods[i], rtol, rule, True, &outcome)
                work += periods[i] * (SIMPSON_WORK if rule == SIMPSON else 1)
                if work > PERIODS_BETWEEN_POLLS and status <= INEXACT:
                    work, status = 0, poll()
                if status > INEXACT:
                    break
                for k in range(out.shape[0]):
                    out[k, i] = (<double*>&outcome)[k]
        check(status)
        return result
