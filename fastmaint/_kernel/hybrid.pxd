from .folded cimport Fold
from .laws cimport Law
from .ledger cimport Account, Hybrid
from .stops cimport Inspector, Schedule

# The measures of a policy, in the order of MEASURES in hybrid.pyx.
cdef enum:
    COST_RATE, CYCLE_LENGTH, CYCLE_COST, FAILURE_PROBABILITY, EXPECTED_INSPECTIONS, MTBOF
    AVAILABILITY, ERROR, AVAILABILITY_ERROR, CONVERGED, MEASURE_COUNT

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
cdef int end_cycle(Cycle* cycle, const Schedule* schedule, Account* account) noexcept nogil
cdef long long cycle_nodes(const Cycle* cycle) noexcept nogil
cdef void open_evaluator(Evaluator* e, const Hybrid* model, int rule,
                         bint interruptible) noexcept nogil
cdef void close_evaluator(Evaluator* e) noexcept nogil
cdef bint valid_policy(double count, double interval, double age) noexcept nogil
cdef int evaluate(Evaluator* e, const Schedule* schedule, double rtol,
                  double* measures) noexcept nogil


cdef class HybridKernel:
    cdef Hybrid model
    cdef Law defect, delay
