from fastmaint._kernel.clib cimport floor
from fastmaint._kernel.lattice cimport Cuts, Lattice
from fastmaint._kernel.quadrature cimport Quadrature
from fastmaint._kernel.windows cimport Process

from .ledger cimport TOTALS, ThreeStage, Ledger, Weights
from .table cimport Table

# It points into itself, so it must not be moved.
cdef struct Phases:
    const ThreeStage* model
    double interval, periods, rtol, negligible
    double first  # the lags at hand start here
    int lags
    Weights weights
    double fade  # a normal part's weight falls by e^-fade in a period
    int depth  # skipped visits in a row over which a severe defect is followed
    int rows  # of arrivals: the lags, and those that their severe defects reach
    double known[<int>TOTALS]  # sizes, beside its own, that each total's error is relative to
    double error, lost, lost_time  # the worst that the lattice has reported
    int capacity
    double* arrivals  # [lag, node]: see weigh_arrivals
    double* by_period  # NULL, or where book_by_period wants its totals
    Lattice lattice
    Cuts cuts
    Process process
    Table table
    Quadrature q

cdef double fade_of(const ThreeStage* model, double interval) noexcept nogil
cdef void open_phases(Phases* s, const ThreeStage* model, double interval, double periods,
                      double rtol, double negligible, int rule, bint interruptible) noexcept nogil
cdef void close_phases(Phases* s) noexcept nogil
cdef long long phase_nodes(const Phases* s) noexcept nogil
cdef int plan_arrivals(Phases* s, double periods) noexcept nogil
cdef int sum_lags(Phases* s, double first, int lags, Ledger* out) noexcept nogil
cdef int plan_all_lags(Phases* s, int lags) noexcept nogil
cdef int book_by_period(Phases* s, double* phases, double* left, const double* weights, int count,
                        double* out) noexcept nogil


cdef inline double normal_periods(const Phases* s) noexcept nogil:
    """Return how many visits find a part still normal, if that stage has a fixed length."""
    cdef double count = floor(s.model.normal.mean / s.interval)
    return count if count * s.interval < s.model.normal.mean else count - 1
