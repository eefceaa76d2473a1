from .three_stage cimport ThreeStage

# Expected totals of a cycle. SEEN means that a minor defect had been seen by then.
cdef enum:
    FAILURE_UNSEEN, FAILURE_SEEN, REPAIR_UNSEEN, REPAIR_SEEN, AGE_UNSEEN, AGE_SEEN, MINOR_REPAIRED
    UPTIME, INSPECTIONS
    FAILURE_SLIP, FOUND_SLIP, UPTIME_SLIP  # the errors that the inner integrals bring along
    TOTALS

cdef int sum_cycle(const ThreeStage* model, double interval, int periods, double rtol, int rule,
                   bint interruptible, double* value, double* error) noexcept nogil
cdef int sum_all_cycles(const ThreeStage* model, double interval, int periods,
                        double* sums) noexcept nogil
cdef double priced(const double* prices, const double* totals) noexcept nogil
