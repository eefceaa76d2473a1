"""The objectives as C functions, for Cython and Numba. capi.pxd declares and documents them."""

from fastmaint._kernel.clib cimport INFINITY, exp, fabs, free, isfinite, malloc, memset
from fastmaint._kernel.csrc cimport FM_COMPETING, fm_law, fm_row
from fastmaint._kernel.laws cimport new_competing, new_law, set_law
from fastmaint._kernel.prices cimport Measures, PriceList, Totals, new_price, price
from fastmaint._kernel.quadrature cimport GAUSS, close_quadrature
from fastmaint._kernel.replacement cimport AGE, Curve, Points, open_curve, relative_error, trace
cimport fastmaint.models.hybrid.kernel as hybrid
cimport fastmaint.models.hybrid.ledger as hybrid_ledger
from fastmaint.models.hybrid.stops cimport Schedule
cimport fastmaint.models.three_stage.kernel as three_stage
from fastmaint.models.three_stage.ledger cimport (
    EVENTS, FAILURE, HALVE, INSPECTION, PREVENTIVE, SEVERE_REPAIR, ThreeStage,
)
from fastmaint.models.three_stage.rules cimport Rules, make_rules

from fastmaint import limits
from fastmaint._core import defaults

cdef double SMALLEST = limits.SMALLEST, LARGEST = limits.LARGEST
cdef double[2] SCALES = limits.SCALES, SHAPES = limits.SHAPES
cdef double[2] MUS = limits.MUS, SIGMAS = limits.SIGMAS
cdef double[2] GOMPERTZ_SHAPES = limits.GOMPERTZ_SHAPES
cdef int NARROW = 4  # numbers in a row of law_new
cdef double SHARPEST = limits.SHARPEST, WEIGHT_SLACK = limits.WEIGHT_SLACK
cdef int MOST_COMPONENTS = limits.COMPONENTS, MOST_PERIODS = limits.THREE_STAGE_PERIODS
cdef double AGE_RTOL = defaults.RTOL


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


cdef bint take_row(const double* given, double third, fm_row* row) noexcept nogil:
    """Turn a kind, a weight and its parameters into a row, and tell whether they are valid."""
    cdef double kind = given[0], first = given[2], second = given[3]
    row[0] = fm_row(kind=kind, weight=given[1], scale=first, shape=second, location=0, age=0)
    if not 0 < row.weight <= 1:
        return False
    if kind == LOGNORMAL:
        row.scale = exp(first)
        return within(first, MUS) and within(second, SIGMAS)
    if kind == NORMAL:
        row.location, row.scale = first, second
        return within(second, SCALES) and fabs(first) <= SHARPEST * second
    if kind == UNIFORM or kind == TRIANGULAR:
        row.location, row.scale = first, second if kind == UNIFORM else third
        return (within(row.scale, SCALES) and 0 <= first <= second <= row.scale
                and row.scale <= SHARPEST * (row.scale - first))
    if not within(first, SCALES):
        return False
    if kind == WEIBULL:
        row.location = third
        return within(second, SHAPES) and 0 <= third * max(second, 1.0) <= SHARPEST * first
    if kind == GAMMA or kind == LOGLOGISTIC:
        return within(second, SHAPES)
    return within(second, GOMPERTZ_SHAPES) if kind == GOMPERTZ else kind in (EXPONENTIAL, FIXED)


cdef int law_of_rows(const double* rows, int components, int width, void** law) noexcept nogil:
    cdef double total = 0
    cdef const double* given
    cdef bint valid = True
    cdef int k
    if rows == NULL or law == NULL or not 1 <= components <= MOST_COMPONENTS:
        return INVALID
    cdef fm_row* own = <fm_row*>malloc(components * sizeof(fm_row))
    if own == NULL:
        return NO_MEMORY
    for k in range(components):
        given = rows + width * k
        valid = take_row(given, given[NARROW] if width > NARROW else 0, own + k) and valid
        total += own[k].weight
    valid = valid and fabs(total - 1) <= WEIGHT_SLACK
    cdef fm_law* made = new_law(components, 0) if valid else NULL
    if made != NULL:
        for k in range(components):
            own[k].weight /= total
        set_law(made, own)
        law[0] = made
    free(own)
    return INVALID if not valid else NO_MEMORY if made == NULL else OK


cdef int law_new(const double* rows, int components, void** law) noexcept nogil:
    return law_of_rows(rows, components, NARROW, law)


cdef int law_new_wide(const double* rows, int components, void** law) noexcept nogil:
    return law_of_rows(rows, components, NARROW + 1, law)


cdef int law_competing(const void** modes, int count, void** law) noexcept nogil:
    cdef const fm_law** own = <const fm_law**>modes
    cdef int k
    if modes == NULL or law == NULL or not 1 <= count <= MOST_COMPONENTS:
        return INVALID
    for k in range(count):
        if own[k] == NULL or own[k].has_atoms or own[k].components.kind == FM_COMPETING:
            return INVALID
    cdef fm_law* made = new_competing(own, count)
    if made == NULL:
        return NO_MEMORY
    law[0] = made
    return OK


cdef inline bint is_stage(const void* law) noexcept nogil:
    return law != NULL and (<const fm_law*>law).mean < INFINITY


cdef inline bint is_life(const void* law) noexcept nogil:
    return is_stage(law) and not (<const fm_law*>law).has_atoms


cdef void law_free(void* law) noexcept nogil:
    free(law)


cdef inline PriceList free_events(int events) noexcept nogil:
    cdef PriceList prices
    memset(&prices, 0, sizeof(prices))
    prices.events = events
    return prices


cdef int hybrid_cost_rate(
        const void* defect, const void* delay, double inspection_cost, double preventive_cost,
        double failure_cost, double inspections, double interval, double age, double rtol,
        double* cost_rate, double* error) noexcept nogil:
    cdef hybrid_ledger.Hybrid model
    cdef PriceList prices = free_events(hybrid_ledger.EVENTS)
    cdef hybrid.Evaluator evaluator
    cdef Schedule schedule = Schedule(count=inspections, interval=interval, age=age, times=NULL)
    cdef Measures measures
    if not (is_life(defect) and is_stage(delay) and cost_rate and non_negative(inspection_cost)
            and positive(preventive_cost) and positive(failure_cost) and 0 < rtol < 1
            and hybrid.valid_policy(inspections, interval, age)):
        return INVALID
    memset(&model, 0, sizeof(model))
    memset(&measures, 0, sizeof(measures))
    model.defect, model.delay = <const fm_law*>defect, <const fm_law*>delay
    model.prices = &prices
    prices.each[<int>hybrid_ledger.INSPECTION] = new_price(inspection_cost, 0, False)
    prices.each[<int>hybrid_ledger.PREVENTIVE] = new_price(preventive_cost, 0, False)
    prices.each[<int>hybrid_ledger.FAILURE] = new_price(failure_cost, 0, True)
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
    cdef PriceList prices = free_events(EVENTS)
    cdef three_stage.Outcome outcome
    if not (is_stage(normal) and (is_life(normal) or (<const fm_law*>normal).count == 1)
            and is_stage(minor) and is_stage(severe)
            and availability and 0 <= detection_probability <= 1
            and non_negative(inspection_downtime) and non_negative(preventive_downtime)
            and non_negative(repair_downtime) and non_negative(failure_downtime)
            and (positive(interval) or interval == INFINITY) and 1 <= periods <= MOST_PERIODS
            and 0 < rtol < 1):
        return INVALID
    memset(&model, 0, sizeof(model))
    memset(&outcome, 0, sizeof(outcome))
    model.normal, model.minor = <const fm_law*>normal, <const fm_law*>minor
    model.severe, model.detection = <const fm_law*>severe, detection_probability
    model.response, model.prices = HALVE, &prices
    prices.each[<int>INSPECTION] = new_price(0, inspection_downtime, False)
    prices.each[<int>PREVENTIVE] = new_price(0, preventive_downtime, False)
    prices.each[<int>SEVERE_REPAIR] = new_price(0, repair_downtime, False)
    prices.each[<int>FAILURE] = new_price(0, failure_downtime, True)
    model.rules = rules = <Rules*>malloc(sizeof(Rules))
    if rules == NULL:
        return NO_MEMORY
    make_rules(rules, model.normal, model.minor, model.severe)
    cdef int status = three_stage.evaluate(&model, interval, periods, rtol, GAUSS, False, &outcome)
    free(rules)
    return deliver(status, outcome.measures.availability, outcome.measures.availability_error,
                   availability, error)


cdef int age_replacement_cost_rate(
        const void* lifetime, double preventive_cost, double failure_cost, double age,
        double* cost_rate, double* error) noexcept nogil:
    cdef Curve curve
    cdef Points points
    cdef PriceList prices = free_events(2)
    cdef Totals totals
    cdef Measures measures
    if not (is_life(lifetime) and cost_rate and positive(preventive_cost)
            and positive(failure_cost) and (positive(age) or age == INFINITY)):
        return INVALID
    open_curve(&curve, <const fm_law*>lifetime, AGE, 0, GAUSS, AGE_RTOL)
    points.x[0] = age
    cdef int status = trace(&curve, &points, 1)
    close_quadrature(&curve.sums.q)
    prices.each[0] = new_price(preventive_cost, 0, False)
    prices.each[1] = new_price(failure_cost, 0, True)
    memset(&totals, 0, sizeof(totals))  # of one unit of uptime, which carries the error
    totals.value.uptime, totals.error.uptime = 1, relative_error(&curve)
    totals.value.events[0], totals.value.events[1] = points.planned[0], points.unplanned[0]
    price(&prices, &totals, NULL, &measures)
    return deliver(status or (OK if isfinite(measures.cost_rate) else NOT_FINITE),
                   measures.cost_rate, measures.error, cost_rate, error)
