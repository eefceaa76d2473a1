from .lattice cimport Breakpoints, Lattice
from .quadrature cimport Quadrature
from .three_stage cimport ThreeStage
from .windows cimport Process

# Expected totals of a cycle. SEEN means that a minor defect had been seen by then.
cdef enum:
    FAILURE_UNSEEN, FAILURE_SEEN, REPAIR_UNSEEN, REPAIR_SEEN, AGE_UNSEEN, AGE_SEEN, MINOR_REPAIRED
    UPTIME, INSPECTIONS
    FAILURE_SLIP, FOUND_SLIP, UPTIME_SLIP  # the errors that the inner integrals bring along
    TOTALS

cdef struct Totals:
    double value[<int>TOTALS]
    double error[<int>TOTALS]

# It points into itself, so it must not be moved.
cdef struct Phases:
    const ThreeStage* model
    double interval, periods, rtol, negligible
    double first  # the lags at hand start here
    int lags
    double known[<int>TOTALS]  # sizes, beside its own, that each total's error is relative to
    double error, lost, lost_time  # the worst that the lattice has reported
    int capacity
    double* arrivals  # [lag, node]: see weigh_arrivals
    Lattice lattice
    Breakpoints cuts
    Process process
    Quadrature q

cdef void open_phases(Phases* s, const ThreeStage* model, double interval, double periods,
                      double rtol, double negligible, int rule, bint interruptible) noexcept nogil
cdef void close_phases(Phases* s) noexcept nogil
cdef long long phase_nodes(const Phases* s) noexcept nogil
cdef int plan_arrivals(Phases* s, double periods) noexcept nogil
cdef int sum_lags(Phases* s, double first, int lags, Totals* out) noexcept nogil
