from .three_stage cimport ThreeStage
from .three_stage_ledger cimport Totals

cdef bint sum_by_product(const ThreeStage* model, double interval, double periods, double rtol,
                         Totals* totals, long long* nodes) noexcept nogil
