"""The totals of a three-stage cycle, as the price list takes them.

sums.pyx gives the chance of each ending, the uptime and the visits that are due, with their errors.
Here those become the amounts of the policy's events.
"""

from fastmaint._kernel.clib cimport NAN, exp, fabs
from fastmaint._kernel.prices cimport Effort, Totals, price, price_within, read_prices
from fastmaint._kernel.quadrature cimport SIMPSON
from fastmaint._kernel.status cimport INEXACT, NOT_FINITE, OK, TOO_LARGE, check, poll

from .ledger cimport (
    FAILURE_UNSEEN, INSPECTION, INSPECTIONS, MINOR_REPAIR, PREVENTIVE, REPAIR_SEEN, REPAIR_UNSEEN,
    Ledger, write_amounts,
)
from .periods cimport Levels, sum_all_periods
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
cdef double PASS_GAIN = 2  # a pass has one attempt, and a figure has the errors of two totals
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


cdef void write_totals(const ThreeStage* m, Ledger ledger, double discount, Totals* totals,
                       Outcome* outcome) noexcept nogil:
    """Write the totals of the events. Without a discount, also write the chance of each ending."""
    cdef double due = 1 - m.skip_probability, alarms = 0, alarms_error = 0
    cdef double faded = exp(-discount * m.prices.each[<int>INSPECTION].downtime)
    cdef int k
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
        outcome.false_alarm = alarms
        for k in range(UPTIME):
            outcome.endings[k] = min(ledger.value[k], 1.0)


cdef int sum_totals(void* context, double discount, double rtol, Totals* totals) noexcept nogil:
    cdef const Evaluation* own = <Evaluation*>context
    cdef Ledger ledger
    cdef int status = sum_ledger(own, discount, rtol, &ledger)
    if status == OK:
        write_totals(own.model, ledger, discount, totals, own.outcome)
    return status


cdef int evaluate(const ThreeStage* model, double interval, double periods, double rtol, int rule,
                  bint interruptible, Outcome* outcome) noexcept nogil:
    cdef Evaluation own = Evaluation(model=model, interval=interval, periods=periods, rule=rule,
                                     interruptible=interruptible, outcome=outcome)
    return price_within(model.prices, sum_totals, &own, rtol, EFFORT, &outcome.measures)


cdef int evaluate_periods(const ThreeStage* model, double interval, int periods, double rtol,
                          int rule, Levels* levels, Ledger* room, Outcome* out) noexcept nogil:
    """Write the outcome of 1, 2, ... periods. `room` has two ledgers for each."""
    cdef ThreeStage discounted = model[0]
    cdef double discount = model.prices.discount, tolerance = rtol / PASS_GAIN
    cdef Totals plain, paid
    cdef int n, status = sum_all_periods(model, interval, periods, tolerance, rule, levels, room)
    discounted.discount = discount
    if status == OK and discount > 0:
        status = sum_all_periods(&discounted, interval, periods, tolerance, rule, levels,
                                 room + periods)
    for n in range(0 if status else periods):
        write_totals(model, room[n], 0, &plain, out + n)
        if discount > 0:
            write_totals(model, room[periods + n], discount, &paid, out + n)
        price(model.prices, &plain, &paid if discount > 0 else NULL, &out[n].measures)
    return status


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

    def evaluate_grid(self, const double[:] intervals, const Py_ssize_t[:] periods, double rtol,
                      int rule):
        """Return the `OUTCOME` as [name, interval, periods], with NaN where a pass does not serve.

        The intervals must be finite, and the periods no more than one pass takes.
        """
        cdef int k, status = OK, most = np.max(periods)
        cdef unsigned char[::1] room = np.empty(most * (2 * sizeof(Ledger) + sizeof(Outcome)), "u1")
        cdef Outcome* outcomes = <Outcome*>&room[0]
        cdef Levels levels = Levels(product=1, phases=1)
        cdef Py_ssize_t i, j
        result = np.empty((len(NAMES), intervals.shape[0], periods.shape[0]))
        cdef double[:, :, ::1] out = result
        with nogil:
            for i in range(intervals.shape[0]):
                status = TOO_LARGE
                if (self.model.skip_probability < 1
                        and intervals[i] * self.prices.discount <= LAST_DISCOUNT_TIMES):
                    status = evaluate_periods(&self.model, intervals[i], most, rtol, rule, &levels,
                                              <Ledger*>(outcomes + most), outcomes)
                for j in range(periods.shape[0]):
                    for k in range(out.shape[0]):
                        out[k, i, j] = NAN if status else (<double*>&outcomes[periods[j] - 1])[k]
                status = OK if status == TOO_LARGE or status == NOT_FINITE else status
                if status:
                    break
        check(status)
        return result
