from .laws cimport Law
from .ledger cimport ENTRIES, Hybrid
from .stops cimport Inspector, Schedule

# The measures of a policy, in the order of MEASURES in hybrid.pyx.
cdef enum:
    COST_RATE, CYCLE_LENGTH, CYCLE_COST, FAILURE_PROBABILITY, EXPECTED_INSPECTIONS, MTBOF
    AVAILABILITY, ERROR, AVAILABILITY_ERROR, CONVERGED, MEASURE_COUNT

cdef struct Account:
    double value[ENTRIES]
    double error[ENTRIES]

cdef struct Evaluator:
    Inspector plain, discounted
    Account inspected
    int attempts  # at meeting the tolerance, each tighter than the last

cdef void open_evaluator(Evaluator* e, const Hybrid* model, int rule,
                         bint interruptible) noexcept nogil
cdef void close_evaluator(Evaluator* e) noexcept nogil
cdef bint valid_policy(double count, double interval, double age) noexcept nogil
cdef int evaluate(Evaluator* e, const Schedule* schedule, double rtol,
                  double* measures) noexcept nogil


cdef class HybridKernel:
    cdef Hybrid model
    cdef Law defect, delay
