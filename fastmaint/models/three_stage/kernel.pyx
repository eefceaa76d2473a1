"""Availability and cost of the three-stage policy, from the totals of a cycle.

sums.pyx gives the chance of each ending, the uptime and the inspections, with their errors. Each
measure is a ratio of those, priced. If the worst relative error is above the tolerance, the sums
are repeated with a tighter one.
"""

from fastmaint._kernel.clib cimport INFINITY, fabs, isfinite
from fastmaint._kernel.csrc cimport FM_ALMOST_ZERO
from fastmaint._kernel.quadrature cimport SIMPSON
from fastmaint._kernel.status cimport INEXACT, NOT_FINITE, OK, check, poll
from fastmaint._kernel.tolerances cimport ATTEMPTS, first_tolerance, tightening

from .ledger cimport (
    EARLY_REPAIR, FAILURE, FAILURE_SEEN, FAILURE_UNSEEN, INSPECTION, INSPECTIONS, PREVENTIVE,
    SEVERE_REPAIR, UPTIME, Totals,
)
from .rules cimport make_rules
from .sums cimport finest_extrapolation, priced, sum_cycle

import numpy as np

from .ledger import ENDINGS

cdef Measures blank_measures
cdef tuple ENDING_NAMES = tuple(sorted(ENDINGS, key=ENDINGS.get))
MEASURES = (*[name for name in <dict>blank_measures if name != "endings"], *ENDING_NAMES)

TOTAL_NAMES = (*ENDING_NAMES, "uptime", "visits", "normal_visits")

cdef double PERIODS_BETWEEN_POLLS = 256  # a short policy is not worth taking the GIL for
cdef double SIMPSON_WORK = 64  # times that of Gauss-Kronrod, for polling: its sums are nested
# Of the endings' chances, and of the availability.
cdef double SUM_ROUNDING = 1e-14, RATIO_ROUNDING = 1e-15
cdef double MOST_TIGHTENING = 1e-3  # of a further attempt, so that it stays affordable
cdef double NO_FAILURES = 1e-250  # a smaller chance of failure needs no digits of its own


cdef double report(const ThreeStage* m, const double* value, double* error,
                   Measures* out) noexcept nogil:
    """Write the measures, and return the worst relative error among them."""
    cdef double uptime = value[UPTIME], downtime = priced(m.downtime, value), chance = 0, slip = 0
    cdef double failures = value[FAILURE_UNSEEN] + value[FAILURE_SEEN], time = uptime + downtime
    cdef int k
    for k in range(UPTIME):
        out.endings[k] = min(value[k], 1.0)
        chance += value[k]
        slip += error[k]
    # The endings are separate integrals, so their sum is a check: a missed peak shows up here.
    cdef double missed = max(fabs(chance - 1) - slip - SUM_ROUNDING, 0.0)
    error[FAILURE_UNSEEN] += missed
    error[UPTIME] += missed * uptime
    cdef double uptime_error = error[UPTIME] / uptime, downtime_error = priced(m.downtime, error)
    out.cycle_length, out.cycle_downtime = uptime, downtime
    out.cycle_cost = priced(m.cost, value)
    out.availability, out.cost_rate = uptime / time, out.cycle_cost / time
    out.failure_probability, out.expected_inspections = min(failures, 1.0), value[INSPECTIONS]
    out.mtbof = uptime / out.failure_probability
    out.availability_error = out.availability * (
        (downtime * uptime_error + downtime_error) / time + RATIO_ROUNDING)
    out.cost_error = (priced(m.cost, error)
                      + out.cost_rate * (error[UPTIME] + downtime_error)) / time
    return max(out.availability_error / out.availability,
               out.cost_error / (out.cost_rate + FM_ALMOST_ZERO), uptime_error,
               (error[FAILURE_UNSEEN] + error[FAILURE_SEEN]) / (failures + NO_FAILURES))


cdef int evaluate(const ThreeStage* model, double interval, double periods, double rtol, int rule,
                  bint interruptible, Measures* measures) noexcept nogil:
    cdef Totals totals
    cdef double tolerance = first_tolerance(rtol), worst = INFINITY
    cdef long long nodes = 0
    cdef int status
    for _ in range(ATTEMPTS):
        status = sum_cycle(model, interval, periods, tolerance, rule, interruptible, &totals,
                           &nodes)
        if status:
            return status
        worst = report(model, totals.value, totals.error, measures)
        if not isfinite(measures.availability_error + measures.cost_error):
            return NOT_FINITE
        if worst <= rtol or tolerance < finest_extrapolation():
            break
        tolerance *= max(tightening(rtol, worst), MOST_TIGHTENING)
    measures.converged = worst <= rtol
    return OK if worst <= rtol else INEXACT


cdef void set_prices(double* prices, dict by_event):
    prices[INSPECTION], prices[PREVENTIVE] = by_event["inspection"], by_event["preventive"]
    prices[SEVERE_REPAIR], prices[FAILURE] = by_event["repair"], by_event["failure"]
    prices[EARLY_REPAIR] = by_event["minor_repair"]


cdef class ThreeStageKernel:
    """One model, ready to evaluate. Downtimes and costs come by the name of their event.

    Only `totals` allows for false alarms, skipped visits and discounting.
    """

    def __cinit__(self, *, Law normal, Law minor, Law severe, double detection, int response,
                  dict downtimes, dict costs, double false_positive=0, double skip_probability=0):
        self.normal, self.minor, self.severe = normal, minor, severe
        self.model.normal, self.model.minor, self.model.severe = normal.law, minor.law, severe.law
        self.model.detection, self.model.response = detection, response
        self.model.false_positive, self.model.skip_probability = false_positive, skip_probability
        self.model.discount = 0
        set_prices(self.model.downtime, downtimes)
        set_prices(self.model.cost, costs)
        make_rules(&self.rules, normal.law, minor.law, severe.law)
        self.model.rules = &self.rules

    def evaluate_one(self, double interval, double periods, double rtol, int rule):
        """Return one valid policy and its measures by name, and the chances of its endings."""
        cdef Measures m
        cdef int status
        with nogil:
            status = evaluate(&self.model, interval, periods, rtol, rule, True, &m)
        check(status)
        cdef dict measures = m
        del measures["endings"]
        measures["interval"], measures["converged"] = interval, status == OK
        measures["periods"] = <object>periods if periods == INFINITY else <object><long>periods
        return measures, {ENDING_NAMES[k]: m.endings[k] for k in range(len(ENDING_NAMES))}

    def evaluate_many(self, const double[:] intervals, const double[:] periods, double rtol,
                      int rule):
        """Return one row per measure for these policies, which must be valid."""
        cdef Measures m
        cdef double work = 0
        cdef Py_ssize_t i
        cdef int k, status = OK
        result = np.empty((len(MEASURES), intervals.shape[0]))
        cdef double[:, ::1] out = result
        with nogil:
            for i in range(intervals.shape[0]):
                status = evaluate(&self.model, intervals[i], periods[i], rtol, rule, True, &m)
                work += periods[i] * (SIMPSON_WORK if rule == SIMPSON else 1)
                if work > PERIODS_BETWEEN_POLLS and status <= INEXACT:
                    work, status = 0, poll()
                if status > INEXACT:
                    break
                for k in range(out.shape[0]):
                    out[k, i] = (<double*>&m)[k]
        check(status)
        return result

    def totals(self, const double[:] intervals, const double[:] periods, *, double discount_rate,
               double rtol, int rule):
        """Return the `TOTAL_NAMES` of valid policies, indexed [total, value or error, policy]."""
        cdef ThreeStage model = self.model
        cdef Totals totals
        cdef long long nodes = 0
        cdef Py_ssize_t i
        cdef int k, status = OK
        result = np.zeros((len(TOTAL_NAMES), 2, intervals.shape[0]))
        cdef double[:, :, ::1] out = result
        model.discount = discount_rate
        with nogil:
            for i in range(intervals.shape[0]):
                status = sum_cycle(&model, intervals[i], periods[i], rtol, rule, True, &totals,
                                   &nodes) or poll()
                if status:
                    break
                for k in range(INSPECTIONS + 1):
                    out[k, 0, i], out[k, 1, i] = totals.value[k], totals.error[k]
                out[INSPECTIONS + 1, 0, i] = totals.normal_visits if model.false_positive else 0
        check(status)
        return result
