from .ledger cimport ThreeStage, Ledger

cdef bint sum_by_product(const ThreeStage* model, double interval, double periods, double rtol,
                         Ledger* totals, long long* nodes) noexcept nogil
