from .lattice cimport Breakpoints, Lattice
from .quadrature cimport Quadrature
from .three_stage cimport ThreeStage
from .three_stage_ledger cimport TOTALS, Totals
from .windows cimport Process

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
