# The objectives of fastmaint for compiled code: `cimport fastmaint.capi`. See docs/embedding.md.
#
# No function needs the GIL, and any number of threads may share a law. Each returns a status, and
# writes its outputs only with OK or INEXACT. `error` may be NULL.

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
