"""The models as C functions, for Cython and Numba. capi.pxd declares and documents them."""

from cpython.ref cimport Py_DECREF, Py_INCREF

from fastmaint._kernel.clib cimport INFINITY, NAN, exp, fabs, floor, free, isfinite, malloc
from fastmaint._kernel.csrc cimport FM_COMPETING, FM_LANES, fm_law, fm_measures, fm_row, pad
from fastmaint._kernel.cumulative cimport Cumulative, discounted_life, open_survival
from fastmaint._kernel.laws cimport Law, new_competing, new_law, set_law
from fastmaint._kernel.prices cimport Effort, Price, PriceList, Totals, price_within
from fastmaint._kernel.quadrature cimport GAUSS, close_quadrature
cimport fastmaint.models.hybrid.kernel as hybrid
cimport fastmaint.models.hybrid.ledger as hybrid_ledger
from fastmaint.models.hybrid.stops cimport Schedule
cimport fastmaint.models.three_stage.kernel as three_stage
from fastmaint.models.three_stage.ledger cimport ThreeStage
from fastmaint.models.three_stage.rules cimport Rules, make_rules

import numpy as np

from fastmaint import limits
from fastmaint._core import defaults, handles
from fastmaint.errors import InputError, LimitError

cdef Measures blank_measures
cdef HybridOptions blank_hybrid
cdef ThreeStageOptions blank_three_stage
cdef AgeOptions blank_age
cdef dict RESPONSES = {"halve": HALVE, "continue": CONTINUE, "repair": REPAIR}
MEASURES = tuple(<dict>blank_measures)

cdef enum Kind:
    HYBRID, THREE_STAGE, AGE, IN_PYTHON

cdef struct Handle:
    Kind kind
    int variables
    PriceList prices
    hybrid_ledger.Hybrid hybrid
    ThreeStage three_stage
    const fm_law* lifetime
    void* owner  # the Python model that it was taken from, or NULL

cdef double SMALLEST = limits.SMALLEST, LARGEST = limits.LARGEST
cdef double[2] SCALES = limits.SCALES, SHAPES = limits.SHAPES
cdef double[2] MUS = limits.MUS, SIGMAS = limits.SIGMAS
cdef double[2] GOMPERTZ_SHAPES = limits.GOMPERTZ_SHAPES
cdef int NARROW = 4  # numbers in a row of law_new
cdef double SHARPEST = limits.SHARPEST, WEIGHT_SLACK = limits.WEIGHT_SLACK
cdef int MOST_COMPONENTS = limits.COMPONENTS, MOST_PERIODS = limits.THREE_STAGE_PERIODS
cdef double AGE_RTOL = defaults.RTOL
cdef Effort AGE_EFFORT = Effort(most_tightening=1e-3, finest=0)


cdef inline bint within(double value, const double* ends) noexcept nogil:
    return ends[0] <= value <= ends[1]


cdef inline bint positive(double value) noexcept nogil:
    return SMALLEST <= value <= LARGEST


cdef inline bint non_negative(double value) noexcept nogil:
    return value == 0 or positive(value)


cdef inline bint is_chance(double value) noexcept nogil:
    return 0 <= value <= 1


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


cdef bint take_prices(Handle* h, int events, const double* costs, const double* downtimes,
                      double discount, int inspection, int failure) noexcept nogil:
    """Fill in a price list, with these events among it, and tell whether it is valid."""
    cdef bint valid = non_negative(discount)
    cdef int k
    h.prices.events, h.prices.discount, h.owner = events, discount, NULL
    for k in range(events):
        h.prices.each[k] = Price(cost=costs[k], downtime=downtimes[k], is_failure=k == failure,
                                 is_inspection=k == inspection)
        valid = valid and non_negative(costs[k]) and non_negative(downtimes[k])
    return valid


cdef bint take_hybrid(Handle* h, const void* defect, const void* delay,
                      const HybridOptions* o) noexcept nogil:
    cdef double[4] costs = [o.inspection_cost, o.preventive_cost, o.failure_cost, o.defective_cost]
    cdef double[4] downtimes = [o.inspection_downtime, o.preventive_downtime, o.failure_downtime, 0]
    h.kind, h.variables = HYBRID, 3
    h.hybrid = hybrid_ledger.Hybrid(
        defect=<const fm_law*>defect, delay=<const fm_law*>delay, prices=&h.prices,
        false_positive=o.false_positive, false_negative=o.false_negative,
        skip_probability=o.skip_probability, sudden_share=o.sudden_share, error_rates=NULL)
    return (take_prices(h, 4, costs, downtimes, o.discount_rate, inspection=0, failure=2)
            and is_life(defect) and is_stage(delay)
            and positive(o.preventive_cost) and positive(o.failure_cost)
            and is_chance(o.false_positive) and is_chance(o.false_negative)
            and is_chance(o.skip_probability) and is_chance(o.sudden_share))


cdef bint take_three_stage(Handle* h, const void* normal, const void* minor, const void* severe,
                           const ThreeStageOptions* o) noexcept nogil:
    cdef Rules* rules = <Rules*>(h + 1)  # which are large, so only this kind has room for them
    cdef double[5] costs = [
        o.inspection_cost, o.preventive_cost, o.repair_cost, o.failure_cost, o.minor_repair_cost]
    cdef double[5] downtimes = [o.inspection_downtime, o.preventive_downtime, o.repair_downtime,
                                o.failure_downtime, o.minor_repair_downtime]
    if not (take_prices(h, 5, costs, downtimes, o.discount_rate, inspection=0, failure=3)
            and is_stage(normal) and (is_life(normal) or (<const fm_law*>normal).count == 1)
            and is_stage(minor) and is_stage(severe) and HALVE <= o.minor_response <= REPAIR
            and is_chance(o.detection_probability) and is_chance(o.false_positive)
            and is_chance(o.skip_probability)):
        return False
    h.kind, h.variables = THREE_STAGE, 2
    h.three_stage = ThreeStage(
        normal=<const fm_law*>normal, minor=<const fm_law*>minor, severe=<const fm_law*>severe,
        rules=rules, prices=&h.prices, detection=o.detection_probability,
        false_positive=o.false_positive, skip_probability=o.skip_probability, discount=0,
        response=o.minor_response)
    make_rules(rules, h.three_stage.normal, h.three_stage.minor, h.three_stage.severe)
    return True


cdef bint take_age(Handle* h, const void* lifetime, const AgeOptions* o) noexcept nogil:
    cdef double[2] costs = [o.preventive_cost, o.failure_cost]
    cdef double[2] downtimes = [o.preventive_downtime, o.failure_downtime]
    h.kind, h.variables, h.lifetime = AGE, 1, <const fm_law*>lifetime
    return (take_prices(h, 2, costs, downtimes, o.discount_rate, inspection=-1, failure=1)
            and is_life(lifetime) and positive(o.preventive_cost) and positive(o.failure_cost))


cdef int hand_over(Handle* h, bint valid, void** model) noexcept nogil:
    if h == NULL:
        return NO_MEMORY
    if not valid or model == NULL:
        free(h)
        return INVALID
    model[0] = h
    return OK


cdef int hybrid_new(const void* defect, const void* delay, const HybridOptions* options,
                    void** model) noexcept nogil:
    cdef Handle* h = <Handle*>malloc(sizeof(Handle))
    return hand_over(h, h and options and take_hybrid(h, defect, delay, options), model)


cdef int three_stage_new(const void* normal, const void* minor, const void* severe,
                         const ThreeStageOptions* options, void** model) noexcept nogil:
    cdef Handle* h = <Handle*>malloc(sizeof(Handle) + sizeof(Rules))
    cdef bint valid = h and options and take_three_stage(h, normal, minor, severe, options)
    return hand_over(h, valid, model)


cdef int age_replacement_new(const void* lifetime, const AgeOptions* options,
                             void** model) noexcept nogil:
    cdef Handle* h = <Handle*>malloc(sizeof(Handle))
    return hand_over(h, h and options and take_age(h, lifetime, options), model)


cdef const void* law_in(list laws, int place):
    return (<Law?>laws[place]).law


cdef int model_from_python(object python_model, void** model) except -1:
    cdef HybridOptions of_hybrid
    cdef ThreeStageOptions of_three_stage
    cdef AgeOptions of_age
    cdef Handle* h
    cdef int status
    variables = len(handles.variables_of(python_model))
    name, laws, options = handles.for_kernel(python_model)
    if name == "hybrid-inspection":
        of_hybrid = options
        status = hybrid_new(law_in(laws, 0), law_in(laws, 1), &of_hybrid, model)
    elif name == "three-stage-inspection":
        of_three_stage = options | {"minor_response": RESPONSES[options["minor_response"]]}
        status = three_stage_new(law_in(laws, 0), law_in(laws, 1), law_in(laws, 2),
                                 &of_three_stage, model)
    elif name == "age-replacement":
        of_age = options
        status = age_replacement_new(law_in(laws, 0), &of_age, model)
    else:
        h = <Handle*>malloc(sizeof(Handle))
        status = hand_over(h, True, model)
        if status == OK:
            h.kind, h.variables = IN_PYTHON, variables
    if status == OK:
        Py_INCREF(python_model)
        (<Handle*>model[0]).owner = <void*>python_model
    return status


cdef void model_free(void* model) noexcept nogil:
    if model != NULL and (<Handle*>model).owner != NULL:
        with gil:
            Py_DECREF(<object>(<Handle*>model).owner)
    free(model)


cdef int model_variables(const void* model) noexcept nogil:
    return (<const Handle*>model).variables if model != NULL else 0


cdef struct AgeLimit:
    const fm_law* lifetime
    double age


cdef int sum_life(void* context, double discount, double rtol, Totals* totals) noexcept nogil:
    cdef const AgeLimit* own = <AgeLimit*>context
    cdef Cumulative life
    cdef double[FM_LANES] x, alive, failed, running
    x[0] = own.age
    open_survival(&life, own.lifetime, discount, GAUSS, rtol)
    cdef int status = discounted_life(&life, x, pad(x, 1), alive, failed, running)
    cdef double share = own.lifetime.roundoff + life.worst
    close_quadrature(&life.q)
    totals.value.uptime, totals.error.uptime = alive[0], share * alive[0]
    totals.value.events[0], totals.error.events[0] = running[0], share * running[0]
    totals.value.events[1], totals.error.events[1] = failed[0], share * failed[0]
    return status


cdef int measure(const Handle* h, hybrid.Evaluator* evaluator, const double* policy, double rtol,
                 fm_measures* out) noexcept nogil:
    cdef Schedule schedule
    cdef three_stage.Outcome outcome
    cdef AgeLimit limit
    cdef int status
    if h.kind == HYBRID:
        if not hybrid.valid_policy(policy[0], policy[1], policy[2]):
            return INVALID
        schedule = Schedule(count=policy[0], interval=policy[1], age=policy[2], times=NULL)
        return hybrid.evaluate(evaluator, &schedule, rtol, out)
    if not (positive(policy[0]) or policy[0] == INFINITY):
        return INVALID
    if h.kind == AGE:
        limit = AgeLimit(lifetime=h.lifetime, age=policy[0])
        return price_within(&h.prices, sum_life, &limit, rtol, AGE_EFFORT, out)
    if not (policy[1] == INFINITY or 1 <= policy[1] <= MOST_PERIODS
            and policy[1] == floor(policy[1])):
        return INVALID
    status = three_stage.evaluate(&h.three_stage, policy[0], policy[1], rtol, GAUSS, False,
                                  &outcome)
    out[0] = outcome.measures
    return status


cdef void publish(const Handle* h, const fm_measures* m, int status, Measures* out) noexcept nogil:
    cdef int k
    cdef bint has_costs = False
    for k in range(h.prices.events):
        has_costs |= h.prices.each[k].cost > 0
    out[0] = Measures(
        cost_rate=m.cost_rate if has_costs else NAN, availability=m.availability, mtbof=m.mtbof,
        failure_probability=m.failure_probability, cycle_length=m.cycle_length,
        cycle_cost=m.cycle_cost if has_costs else NAN, expected_failures=m.expected_failures,
        expected_inspections=m.expected_inspections,
        error=m.error if has_costs else m.availability_error, converged=status == OK)


cdef int evaluate_in_python(const Handle* h, const double* policies, Py_ssize_t count, double rtol,
                            Measures* measures) noexcept with gil:
    cdef double[:, ::1] out = <double[:count, :len(MEASURES)]><double*>measures
    given = np.array(<double[:count, :h.variables]><double*>policies)
    try:
        handles.evaluate_rows(<object>h.owner, given, rtol, MEASURES, np.asarray(out))
    except LimitError:
        return TOO_LARGE
    except InputError:
        return INVALID
    except MemoryError:
        return NO_MEMORY
    except BaseException:  # no exception can pass through the caller's code
        return NOT_FINITE
    return OK if np.asarray(out)[:, MEASURES.index("converged")].all() else INEXACT


cdef int model_evaluate_many(const void* model, const double* policies, Py_ssize_t count,
                             double rtol, Measures* measures) noexcept nogil:
    cdef const Handle* h = <const Handle*>model
    cdef hybrid.Evaluator evaluator
    cdef fm_measures found
    cdef Py_ssize_t i
    cdef int k, status, gravest = OK
    if not (h and count >= 0 and (count == 0 or policies and measures) and 0 < rtol < 1):
        return INVALID
    if h.kind == IN_PYTHON:
        return evaluate_in_python(h, policies, count, rtol, measures) if count else OK
    if h.kind == HYBRID:
        hybrid.open_evaluator(&evaluator, &h.hybrid, GAUSS, False)
    for i in range(count):
        status = measure(h, &evaluator, policies + i * h.variables, rtol, &found)
        gravest = max(gravest, status)
        if status <= INEXACT:
            publish(h, &found, status, measures + i)
            continue
        for k in range(<int>(sizeof(Measures) // sizeof(double))):
            (<double*>(measures + i))[k] = NAN
        measures[i].converged = 0
    if h.kind == HYBRID:
        hybrid.close_evaluator(&evaluator)
    return gravest


cdef int model_evaluate(const void* model, const double* policy, double rtol,
                        Measures* measures) noexcept nogil:
    cdef Measures found
    cdef int status = model_evaluate_many(model, policy, 1, rtol, &found) if measures else INVALID
    if status <= INEXACT:
        measures[0] = found
    return status


cdef int objective(const Handle* h, const double* policy, double rtol, double* value,
                   double* error) noexcept nogil:
    cdef Measures found
    cdef int status = model_evaluate(h, policy, rtol, &found) if value else INVALID
    if status <= INEXACT:
        value[0] = found.cost_rate if isfinite(found.cost_rate) else found.availability
        if error != NULL:
            error[0] = found.error
    return status


cdef int hybrid_cost_rate(
        const void* defect, const void* delay, double inspection_cost, double preventive_cost,
        double failure_cost, double inspections, double interval, double age, double rtol,
        double* cost_rate, double* error) noexcept nogil:
    cdef Handle h
    cdef HybridOptions o = blank_hybrid
    cdef double[3] policy = [inspections, interval, age]
    o.inspection_cost, o.preventive_cost = inspection_cost, preventive_cost
    o.failure_cost = failure_cost
    if not take_hybrid(&h, defect, delay, &o):
        return INVALID
    return objective(&h, policy, rtol, cost_rate, error)


cdef int three_stage_availability(
        const void* normal, const void* minor, const void* severe, double detection_probability,
        double inspection_downtime, double preventive_downtime, double repair_downtime,
        double failure_downtime, double interval, int periods, double rtol,
        double* availability, double* error) noexcept nogil:
    cdef void* model = NULL
    cdef ThreeStageOptions o = blank_three_stage
    cdef double[2] policy = [interval, periods]
    o.detection_probability, o.inspection_downtime = detection_probability, inspection_downtime
    o.preventive_downtime, o.repair_downtime = preventive_downtime, repair_downtime
    o.failure_downtime = failure_downtime
    cdef int status = (three_stage_new(normal, minor, severe, &o, &model)
                       or objective(<Handle*>model, policy, rtol, availability, error))
    free(model)
    return status


cdef int age_replacement_cost_rate(
        const void* lifetime, double preventive_cost, double failure_cost, double age,
        double* cost_rate, double* error) noexcept nogil:
    cdef Handle h
    cdef AgeOptions o = blank_age
    o.preventive_cost, o.failure_cost = preventive_cost, failure_cost
    if not take_age(&h, lifetime, &o):
        return INVALID
    return objective(&h, &age, AGE_RTOL, cost_rate, error)


cdef class ModelHandle:
    """Owns the handle of a Python model, for bindings that take its `address`."""

    cdef void* model

    def __cinit__(self, python_model):
        if model_from_python(python_model, &self.model):
            raise MemoryError

    def __dealloc__(self):
        model_free(self.model)

    @property
    def address(self):
        return <size_t>self.model

    @property
    def variables(self):
        return model_variables(self.model)
