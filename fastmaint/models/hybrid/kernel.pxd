from fastmaint._kernel.laws cimport Law
from fastmaint._kernel.prices cimport Measures, PriceList

from .folded cimport Fold
from .ledger cimport Account, Hybrid
from .stops cimport Inspector, Schedule

# The sums of a cycle at one discount rate. It points into itself, so it must not be moved.
cdef struct Cycle:
    Inspector inspector
    Fold fold
    bint folding  # whether that has been opened, which a short evaluation never needs
    Account inspected  # up to the last inspection
    bint resumable  # whether the last sums got that far

cdef struct Evaluator:
    Cycle plain, discounted

cdef void open_cycle(Cycle* cycle, const Hybrid* model, double discount, int rule,
                     bint interruptible) noexcept nogil
cdef void close_cycle(Cycle* cycle) noexcept nogil
cdef int sum_cycle(Cycle* cycle, const Schedule* schedule, double rtol,
                   Account* account) noexcept nogil
cdef int sum_each_inspection(Cycle* cycle, const Schedule* schedule, double rtol,
                             Account* accounts) noexcept nogil
cdef int end_cycle(Cycle* cycle, const Schedule* schedule, Account* account) noexcept nogil
cdef long long cycle_nodes(const Cycle* cycle) noexcept nogil
cdef void open_evaluator(Evaluator* e, const Hybrid* model, int rule,
                         bint interruptible) noexcept nogil
cdef void close_evaluator(Evaluator* e) noexcept nogil
cdef bint valid_policy(double count, double interval, double age) noexcept nogil
cdef int evaluate(Evaluator* e, const Schedule* schedule, double rtol,
                  Measures* measures) noexcept nogil


cdef class HybridKernel:
    cdef Hybrid model
    cdef PriceList prices
    cdef Law defect, delay
    cdef object error_rates
