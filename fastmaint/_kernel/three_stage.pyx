"""Availability and cost of the three-stage policy, from the totals of a cycle."""

from libc.math cimport INFINITY, fabs, isfinite

from .status cimport INEXACT, NOT_FINITE, OK, check, poll
from .three_stage_ledger cimport FAILURE_SEEN, FAILURE_UNSEEN, INSPECTIONS, UPTIME, Totals
from .three_stage_rules cimport make_rules
from .three_stage_sums cimport priced, sum_cycle

import numpy as np

ENDING_NAMES = ("failure_unseen", "failure_seen", "repair_unseen", "repair_seen", "age_unseen",
                "age_seen", "minor_repair")
MEASURES = ("availability", "cost_rate", "cycle_length", "cycle_downtime", "cycle_cost",
            "failure_probability", "expected_inspections", "mtbof", "availability_error",
            "cost_error", "converged", *ENDING_NAMES)

cdef double PERIODS_BETWEEN_POLLS = 256


cdef double report(const ThreeStage* m, const double* value, double* error,
                   double* out) noexcept nogil:
    """Write the measures, and return the worst relative error among them."""
    cdef double uptime = value[UPTIME], downtime = priced(m.downtime, value), chance = 0, slip = 0
    cdef double failures = value[FAILURE_UNSEEN] + value[FAILURE_SEEN], time = uptime + downtime
    cdef int k
    for k in range(UPTIME):
        out[ENDINGS + k] = min(value[k], 1.0)
        chance += value[k]
        slip += error[k]
    # The endings are separate integrals, so their sum is a check: a missed peak shows up here.
    cdef double missed = max(fabs(chance - 1) - slip - 1e-14, 0.0)
    error[FAILURE_UNSEEN] += missed
    error[UPTIME] += missed * uptime
    cdef double uptime_error = error[UPTIME] / uptime, downtime_error = priced(m.downtime, error)
    out[CYCLE_LENGTH], out[CYCLE_DOWNTIME] = uptime, downtime
    out[CYCLE_COST] = priced(m.cost, value)
    out[AVAILABILITY], out[COST_RATE] = uptime / time, out[CYCLE_COST] / time
    out[FAILURE_PROBABILITY], out[EXPECTED_INSPECTIONS] = min(failures, 1.0), value[INSPECTIONS]
    out[MTBOF] = uptime / out[FAILURE_PROBABILITY]
    out[AVAILABILITY_ERROR] = out[AVAILABILITY] * (
        (downtime * uptime_error + downtime_error) / time + 1e-15)
    out[COST_ERROR] = (priced(m.cost, error)
                       + out[COST_RATE] * (error[UPTIME] + downtime_error)) / time
    return max(out[AVAILABILITY_ERROR] / out[AVAILABILITY],
               out[COST_ERROR] / (out[COST_RATE] + 1e-300), uptime_error,
               (error[FAILURE_UNSEEN] + error[FAILURE_SEEN]) / (failures + 1e-250))


cdef int evaluate(const ThreeStage* model, double interval, double periods, double rtol, int rule,
                  bint interruptible, double* measures) noexcept nogil:
    cdef Totals totals
    cdef double tolerance = rtol / 2, worst = INFINITY
    cdef long long nodes = 0
    cdef int status
    for _ in range(3):
        status = sum_cycle(model, interval, periods, tolerance, rule, interruptible, &totals,
                           &nodes)
        if status:
            return status
        worst = report(model, totals.value, totals.error, measures)
        if not isfinite(measures[AVAILABILITY_ERROR] + measures[COST_ERROR]):
            return NOT_FINITE
        if worst <= rtol or tolerance < 1e-13:
            break
        tolerance *= max(rtol / worst / 4, 1e-3)
    measures[CONVERGED] = worst <= rtol
    return OK if worst <= rtol else INEXACT


cdef class ThreeStageKernel:
    """One model, ready to evaluate. Downtimes and costs come in the order of the events."""

    def __cinit__(self, Law normal, Law minor, Law severe, double detection, int response,
                  downtimes, costs):
        self.normal, self.minor, self.severe = normal, minor, severe
        self.model.normal, self.model.minor, self.model.severe = normal.law, minor.law, severe.law
        self.model.detection, self.model.response = detection, response
        self.model.downtime, self.model.cost = downtimes, costs
        make_rules(&self.rules, normal.law, minor.law, severe.law)
        self.model.rules = &self.rules

    def evaluate_one(self, double interval, double periods, double rtol, int rule):
        """Return one valid policy and its measures by name, and the chances of its endings."""
        cdef double m[MEASURE_COUNT]
        cdef int k, status
        with nogil:
            status = evaluate(&self.model, interval, periods, rtol, rule, True, m)
        check(status)
        measures = {MEASURES[k]: m[k] for k in range(ENDINGS)}
        measures["interval"], measures["converged"] = interval, status == OK
        measures["periods"] = <object>periods if periods == INFINITY else <object><long>periods
        return measures, {MEASURES[k]: m[k] for k in range(ENDINGS, MEASURE_COUNT)}

    def evaluate_many(self, const double[:] intervals, const double[:] periods, double rtol,
                      int rule):
        """Return one row per measure for these policies, which must be valid."""
        cdef double m[MEASURE_COUNT]
        cdef double work = 0
        cdef Py_ssize_t i
        cdef int k, status = OK
        result = np.empty((MEASURE_COUNT, intervals.shape[0]))
        cdef double[:, ::1] out = result
        with nogil:
            for i in range(intervals.shape[0]):
                status = evaluate(&self.model, intervals[i], periods[i], rtol, rule, True, m)
                work += periods[i] * (1 + 63 * rule)
                if work > PERIODS_BETWEEN_POLLS and status <= INEXACT:
                    work, status = 0, poll()
                if status > INEXACT:
                    break
                for k in range(MEASURE_COUNT):
                    out[k, i] = m[k]
        check(status)
        return result
