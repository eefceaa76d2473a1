# The declarations of csrc/fastmaint.h, which documents them.

from .clib cimport uint64_t


cdef extern from "fastmaint.h" nogil:
    enum:
        FM_LANES, FM_BLOCK, FM_KRONROD, FM_SUMS, FM_LANDMARKS, FM_TERMS, FM_TABLE_TERMS
        FM_WEIBULL, FM_EXPONENTIAL, FM_GAMMA, FM_LOGNORMAL, FM_FOREIGN, FM_NORMAL, FM_GOMPERTZ
        FM_LOGLOGISTIC, FM_UNIFORM, FM_TRIANGULAR, FM_FIXED, FM_COMPETING
        FM_ASK_PDF, FM_ASK_CDF, FM_ASK_SF, FM_ASK_HAZARD, FM_ASK_CUMULATIVE, FM_ASK_PPF
        FM_ROUNDINGS, FM_HIGHEST_POWER
    const double FM_TINY, FM_HUGE, FM_ALMOST_ZERO, FM_ALMOST_INFINITE, FM_LARGEST
    const double FM_LAST_LANDMARK, FM_QUARTILES_APART, FM_SMOOTH_ORDER

    ctypedef void (*fm_callback)(void*, int, const double*, int, double*) noexcept nogil

    ctypedef struct fm_table:
        double low, high, factor, last_hazard_age, error
        double nearest[2]
        int pieces, breakpoint_count
        const double* edges
        const double* levels
        const double* log_density
        const double* log_hazard
        const double* breakpoints

    ctypedef struct fm_row:
        double kind, weight, scale, shape, location, age

    ctypedef struct fm_law

    ctypedef struct fm_component:
        int kind, general, mode_count
        double weight, scale, shape, mean, onset, spread, last_hazard, log_offset, offset
        const fm_law** modes
        int landmarks, start_power
        double landmark[40]
        double support[2]
        const fm_table* table
        fm_callback callback
        void* context

    ctypedef struct fm_law:
        int count
        fm_component* components
        int irregular, has_atoms, calls_back, power, landmarks
        double unit, mean, onset, spread, last_hazard, roundoff, shortest_reach
        double* landmark
        double* reach

    ctypedef struct fm_panel:
        double x, y, span, low, high
        int power, owner, extended

    ctypedef struct fm_piece:
        double left, right
        double before[2]
        double mean[2][16]

    ctypedef struct fm_ages:
        double* age
        double* alive
        double* cdf
        double* sf

    ctypedef struct fm_random:
        pass

    # Python takes the names of their columns from here, so the order is that of the C structs.
    ctypedef struct fm_sums:
        double cost, cost_error, time, time_error
        double uptime, uptime_error, downtime, downtime_error, failures, failures_error
        double inspections, plain_cost, ends

    ctypedef struct fm_measures:
        double cost_rate, availability, mtbof, failure_probability
        double cycle_length, cycle_cost, cycle_downtime, expected_failures, expected_inspections
        double lost, error, availability_error, worst_error

    enum:
        FM_SUM_COUNT, FM_MEASURE_COUNT

    ctypedef struct fm_kernels:
        const char* name
        void (*exp)(const double*, int, double*) noexcept nogil
        void (*log)(const double*, int, double*) noexcept nogil
        void (*law)(const fm_law*, const double*, int, double*, double*, double*) noexcept nogil
        void (*hazard)(const fm_law*, const double*, int, double*, double*) noexcept nogil
        void (*limited_mean)(const fm_law*, const double*, int, double*) noexcept nogil
        int (*weibull_ages)(const double*, const double*, int, fm_ages*) noexcept nogil
        void (*cyclic)(const double*, int, double, double, double, const double*, int,
                       double*) noexcept nogil
        void (*place)(const fm_panel*, int, const double*, int, double*, double*,
                      double*) noexcept nogil
        void (*add_gammas)(const double*, const double*, int, const double*, int, double*, double*,
                           double*) noexcept nogil
        void (*kronrod)(const fm_panel*, int, const double*, const double**, const double**, int,
                        double*) noexcept nogil
        void (*pieces)(const fm_piece*, int, const double*, int, double*, double*) noexcept nogil
        void (*polynomials)(const double*, int, double, double, double*) noexcept nogil
        void (*lay_rows)(const double*, int, double, double, int, double*) noexcept nogil
        void (*add_rows)(const double*, int, double, double, int, double*) noexcept nogil
        void (*add_weighted_rows)(const double*, int, Py_ssize_t, const double*,
                                  double*) noexcept nogil
        void (*shift_rows)(const double*, int, const double*, int, double*) noexcept nogil
        void (*law_of_products)(const fm_law*, const double*, int, const double*, int, double*,
                                double*) noexcept nogil
        void (*add_products)(const double*, const double*, int, int, const double*,
                             double*) noexcept nogil
        void (*mix_rows)(const double*, int, int, int, const double*, const double*, double*,
                         double*) noexcept nogil
        void (*weigh_rows)(const double*, int, int, const double*, const double*, double*,
                           double*) noexcept nogil
        void (*measure_one)(const fm_sums*, int, fm_measures*) noexcept nogil
        void (*measure_many)(const fm_sums*, const double**, Py_ssize_t, int,
                             double**) noexcept nogil
        double (*dot)(const double*, const double*, int) noexcept nogil
        void (*uniform)(fm_random*, int, double*) noexcept nogil
        void (*sample)(const fm_law*, fm_random*, int, double*) noexcept nogil

    double fm_roundoff(int roundings, double condition)

    # Linked into the laws module alone; the others go through it.
    const fm_kernels* fm_level(int level)
    void fm_component_init(fm_component*, const fm_row*)
    void fm_competing_init(fm_component*, double weight, const fm_law** modes, int count)
    void fm_law_prepare(fm_law*, fm_component*, int count)
    void fm_law_init(fm_law*, fm_component*, int count, double* landmark, double* reach)
    int fm_landmark_capacity(int count, int borrowed)
    void fm_random_init(fm_random*, uint64_t key, uint64_t stream)


cdef inline int padded(int n) noexcept nogil:
    return (n + FM_LANES - 1) // FM_LANES * FM_LANES


cdef inline int pad(double* x, int n) noexcept nogil:
    """Fill the last vector with copies of the last point, and return the new length."""
    cdef int i
    for i in range(n, padded(n)):
        x[i] = x[n - 1]
    return padded(n)
