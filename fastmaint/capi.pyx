"""The objectives as C functions, for Cython and Numba. capi.pxd declares and documents them."""

from libc.math cimport INFINITY, exp, fabs, isfinite
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from fastmaint._kernel.csrc cimport fm_law
from fastmaint._kernel.laws cimport new_law, set_law
from fastmaint._kernel.quadrature cimport GAUSS, close_quadrature
from fastmaint._kernel.replacement cimport AGE, Curve, Points, open_curve, relative_error, trace
from fastmaint.models.hybrid cimport kernel as hybrid
from fastmaint.models.hybrid.ledger cimport Hybrid
from fastmaint.models.hybrid.stops cimport Schedule
from fastmaint.models.three_stage cimport kernel as three_stage
from fastmaint.models.three_stage.ledger cimport (
    FAILURE, HALVE, INSPECTION, PREVENTIVE, SEVERE_REPAIR, ThreeStage,
)
from fastmaint.models.three_stage.rules cimport Rules, make_rules

from fastmaint import limits

cdef double SMALLEST = limits.SMALLEST, LARGEST = limits.LARGEST
cdef double[2] SCALES = limits.SCALES, SHAPES = limits.SHAPES
cdef double[2] MUS = limits.MUS, SIGMAS = limits.SIGMAS
cdef double WEIGHT_SLACK = limits.WEIGHT_SLACK
cdef int MOST_COMPONENTS = limits.COMPONENTS, MOST_PERIODS = limits.THREE_STAGE_PERIODS
cdef double AGE_RTOL = 1e-9  # the library's default


cdef inline bint within(double value, const double* ends) noexcept nogil:
    return ends[0] <= value <= ends[1]


cdef inline bint positive(double value) noexcept nogil:
    return SMALLEST <= value <= LARGEST


cdef inline bint non_negative(double value) noexcept nogil:
    return value == 0 or positive(value)


cdef inline int deliver(int status, double value, double estimate, double* out,
                        double* error) noexcept nogil:
    if status <= INEXACT:
        out[0] = value
        if error != NULL:
            error[0] = estimate
    return status


cdef bint valid_row(const double* row) noexcept nogil:
    if not 0 < row[1] <= 1:
        return False
    if row[0] == LOGNORMAL:
        return within(row[2], MUS) and within(row[3], SIGMAS)
    if not within(row[2], SCALES):
        return False
    if row[0] == WEIBULL or row[0] == GAMMA:
        return within(row[3], SHAPES)
    return row[0] == EXPONENTIAL


cdef int law_new(const double* rows, int components, void** law) noexcept nogil:
    cdef double total = 0
    cdef int k
    if rows == NULL or law == NULL or not 1 <= components <= MOST_COMPONENTS:
        return INVALID
    for k in range(components):
        if not valid_row(rows + 4 * k):
            return INVALID
        total += rows[4 * k + 1]
    if fabs(total - 1) > WEIGHT_SLACK:
        return INVALID
    cdef fm_law* made = new_law(components)
    cdef double* own = <double*>malloc(4 * components * sizeof(double))
    if made == NULL or own == NULL:
        free(made)
        free(own)
        return NO_MEMORY
    for k in range(0, 4 * components, 4):
        own[k], own[k + 1], own[k + 3] = rows[k], rows[k + 1] / total, rows[k + 3]
        own[k + 2] = exp(rows[k + 2]) if rows[k] == LOGNORMAL else rows[k + 2]
    set_law(made, own)
    free(own)
    law[0] = made
    return OK


cdef void law_free(void* law) noexcept nogil:
    free(law)


cdef int hybrid_cost_rate(
        const void* defect, const void* delay, double inspection_cost, double preventive_cost,
        double failure_cost, double inspections, double interval, double age, double rtol,
        double* cost_rate, double* error) noexcept nogil:
    cdef Hybrid model
    cdef hybrid.Evaluator evaluator
    cdef Schedule schedule = Schedule(count=inspections, interval=interval, age=age, times=NULL)
    cdef hybrid.Measures measures
    if not (defect and delay and cost_rate and non_negative(inspection_cost)
            and positive(preventive_cost) and positive(failure_cost) and 0 < rtol < 1
            and hybrid.valid_policy(inspections, interval, age)):
        return INVALID
    memset(&model, 0, sizeof(model))
    memset(&measures, 0, sizeof(measures))
    model.defect, model.delay = <const fm_law*>defect, <const fm_law*>delay
    model.inspection_cost, model.preventive_cost = inspection_cost, preventive_cost
    model.failure_cost = failure_cost
    hybrid.open_evaluator(&evaluator, &model, GAUSS, False)
    cdef int status = hybrid.evaluate(&evaluator, &schedule, rtol, &measures)
    hybrid.close_evaluator(&evaluator)
    return deliver(status, measures.cost_rate, measures.error, cost_rate, error)


cdef int three_stage_availability(
        const void* normal, const void* minor, const void* severe, double detection_probability,
        double inspection_downtime, double preventive_downtime, double repair_downtime,
        double failure_downtime, double interval, int periods, double rtol,
        double* availability, double* error) noexcept nogil:
    cdef ThreeStage model
    cdef Rules* rules
    cdef three_stage.Measures measures
    if not (normal and minor and severe and availability and 0 <= detection_probability <= 1
            and non_negative(inspection_downtime) and non_negative(preventive_downtime)
            and non_negative(repair_downtime) and non_negative(failure_downtime)
            and (positive(interval) or interval == INFINITY) and 1 <= periods <= MOST_PERIODS
            and 0 < rtol < 1):
        return INVALID
    memset(&model, 0, sizeof(model))
    memset(&measures, 0, sizeof(measures))
    model.normal, model.minor = <const fm_law*>normal, <const fm_law*>minor
    model.severe, model.detection = <const fm_law*>severe, detection_probability
    model.response = HALVE
    model.downtime[<int>INSPECTION] = inspection_downtime
    model.downtime[<int>PREVENTIVE] = preventive_downtime
    model.downtime[<int>SEVERE_REPAIR] = repair_downtime
    model.downtime[<int>FAILURE] = failure_downtime
    model.rules = rules = <Rules*>malloc(sizeof(Rules))
    if rules == NULL:
        return NO_MEMORY
    make_rules(rules, model.normal, model.minor, model.severe)
    cdef int status = three_stage.evaluate(&model, interval, periods, rtol, GAUSS, False,
                                           &measures)
    free(rules)
    return deliver(status, measures.availability, measures.availability_error, availability, error)


cdef int age_replacement_cost_rate(
        const void* lifetime, double preventive_cost, double failure_cost, double age,
        double* cost_rate, double* error) noexcept nogil:
    cdef Curve curve
    cdef Points points
    if not (lifetime and cost_rate and positive(preventive_cost) and positive(failure_cost)
            and (positive(age) or age == INFINITY)):
        return INVALID
    open_curve(&curve, <const fm_law*>lifetime, AGE, 0, GAUSS, AGE_RTOL)
    points.x[0] = age
    cdef int status = trace(&curve, &points, 1)
    close_quadrature(&curve.sums.q)
    cdef double cost = preventive_cost * points.planned[0] + failure_cost * points.unplanned[0]
    return deliver(status or (OK if isfinite(cost) else NOT_FINITE), cost,
                   cost * relative_error(&curve), cost_rate, error)
