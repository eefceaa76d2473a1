from .csrc cimport fm_law, fm_piece

cdef enum:
    TABLE_GAIN = 1024  # times finer than the integral that reads it, so its error is only noise

cdef struct Delays:
    const fm_law* law
    double discount
    bint many_calls  # so many that a table is quicker than an incomplete gamma function
    double rtol
    double error  # of the table, relative
    double slip  # and absolute, in time, from a law that is too steep at 0 to be followed
    long long nodes
    int count, capacity  # pieces; none until the table is first needed
    fm_piece* pieces

cdef void open_delays(Delays* d, const fm_law* law, double discount) noexcept nogil
cdef void close_delays(Delays* d) noexcept nogil
cdef void set_delay_tolerance(Delays* d, double rtol) noexcept nogil
cdef int delay_outcomes(Delays* d, const double* y, int n, double* failed, double* running,
                        double* waited) noexcept nogil
