# The models for compiled code: `cimport fastmaint.capi`. See docs/reference/embedding.md.
#
# Only model_from_python needs the GIL, and any number of threads may share a law or a model. Each
# function returns a status, and writes its outputs only with OK or INEXACT. `error` may be NULL.

cdef enum:
    OK = 0
    INEXACT = 1  # the value stands, but its error is above rtol
    INVALID = 2  # an argument is out of range
    TOO_LARGE = 3
    NO_MEMORY = 4
    NOT_FINITE = 5

cdef enum:
    WEIBULL = 0  # parameters: scale, shape
    EXPONENTIAL = 1  # scale, ignored
    GAMMA = 2  # scale, shape
    LOGNORMAL = 3  # mu, sigma

cdef enum:
    NORMAL = 5  # mu, sigma
    GOMPERTZ = 6  # scale, shape
    LOGLOGISTIC = 7  # scale, shape
    UNIFORM = 8  # low, high
    TRIANGULAR = 9  # low, mode, high: for law_new_wide
    FIXED = 10  # the time, ignored

# `rows` holds kind, weight and two parameters for each component. Free the law with law_free.
cdef int law_new(const double* rows, int components, void** law) noexcept nogil
# The same with three parameters in a row, of which a Weibull law's last is its location.
cdef int law_new_wide(const double* rows, int components, void** law) noexcept nogil
# The first of several failure modes. They must not be freed before it.
cdef int law_competing(const void** modes, int count, void** law) noexcept nogil
cdef void law_free(void* law) noexcept nogil

# The keywords of the Python models. Zero switches an option off.
cdef struct HybridOptions:
    double inspection_cost, preventive_cost, failure_cost, defective_cost
    double inspection_downtime, preventive_downtime, failure_downtime, discount_rate
    double false_positive, false_negative, skip_probability, sudden_share

cdef enum:
    HALVE, CONTINUE, REPAIR

cdef struct ThreeStageOptions:
    double inspection_cost, preventive_cost, repair_cost, failure_cost, minor_repair_cost
    double inspection_downtime, preventive_downtime, repair_downtime, failure_downtime
    double minor_repair_downtime, discount_rate
    double detection_probability, false_positive, skip_probability
    int minor_response

cdef struct AgeOptions:
    double preventive_cost, failure_cost, preventive_downtime, failure_downtime, discount_rate

# The figures of a Python result. One that a model does not have is NaN.
cdef struct Measures:
    double cost_rate, availability, mtbof, failure_probability, cycle_length, cycle_cost
    double expected_failures, expected_inspections
    double error  # absolute: of the cost rate, or without costs of the availability
    double converged  # 1 or 0

# A model's laws must not be freed before it. Free it with model_free.
cdef int hybrid_new(const void* defect, const void* delay, const HybridOptions* options,
                    void** model) noexcept nogil
cdef int three_stage_new(const void* normal, const void* minor, const void* severe,
                         const ThreeStageOptions* options, void** model) noexcept nogil
cdef int age_replacement_new(const void* lifetime, const AgeOptions* options,
                             void** model) noexcept nogil
# Any model of one asset whose policy is a few numbers. It raises an exception for another.
cdef int model_from_python(object python_model, void** model) except -1
cdef void model_free(void* model) noexcept nogil

# How many numbers a policy has. They are the arguments of the Python model's `evaluate`, in order.
cdef int model_variables(const void* model) noexcept nogil
cdef int model_evaluate(const void* model, const double* policy, double rtol,
                        Measures* measures) noexcept nogil
# A row for each policy. One that has no result gets NaN, and the gravest status is returned.
cdef int model_evaluate_many(const void* model, const double* policies, Py_ssize_t count,
                             double rtol, Measures* measures) noexcept nogil

# One objective without a handle, and without the options.
cdef int hybrid_cost_rate(
    const void* defect, const void* delay, double inspection_cost, double preventive_cost,
    double failure_cost, double inspections, double interval, double age, double rtol,
    double* cost_rate, double* error) noexcept nogil

# The interval is halved once a minor defect has been seen.
cdef int three_stage_availability(
    const void* normal, const void* minor, const void* severe, double detection_probability,
    double inspection_downtime, double preventive_downtime, double repair_downtime,
    double failure_downtime, double interval, int periods, double rtol,
    double* availability, double* error) noexcept nogil

cdef int age_replacement_cost_rate(
    const void* lifetime, double preventive_cost, double failure_cost, double age,
    double* cost_rate, double* error) noexcept nogil
