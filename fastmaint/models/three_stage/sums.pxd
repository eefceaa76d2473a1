from .ledger cimport ThreeStage, Totals


cdef int sum_cycle(const ThreeStage* model, double interval, double periods, double rtol, int rule,
                   bint interruptible, Totals* totals, long long* nodes) noexcept nogil
cdef double priced(const double* prices, const double* totals) noexcept nogil


cdef inline double finest_extrapolation() noexcept nogil:
    """Return the tightest tolerance that a stride can meet, as extrapolation magnifies rounding."""
    return 1e-13
