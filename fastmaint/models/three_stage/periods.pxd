from .ledger cimport Ledger, ThreeStage

# The levels of the two kinds of rules that were enough for the interval before.
cdef struct Levels:
    int product, phases

cdef int sum_all_periods(const ThreeStage* model, double interval, int periods, double rtol,
                         int rule, Levels* levels, Ledger* out) noexcept nogil
