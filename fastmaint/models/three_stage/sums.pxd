from .ledger cimport ThreeStage, Ledger


cdef int sum_cycle(const ThreeStage* model, double interval, double periods, double rtol, int rule,
                   bint interruptible, Ledger* totals, long long* nodes) noexcept nogil


cdef inline double finest_extrapolation() noexcept nogil:
    """Return the tightest tolerance that a stride can meet, as extrapolation magnifies rounding."""
    return 1e-13
