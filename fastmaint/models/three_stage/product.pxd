from fastmaint._kernel.csrc cimport FM_LANES
from fastmaint._kernel.windows cimport DEFECTIVE, FAILED, FOUND, GOOD, Window

from .crowded cimport MOST_NODES
from .ledger cimport Ledger, ThreeStage
from .rules cimport EVEN_LANES, HALF_LANES, Level

cdef enum:
    MOST_PERIODS = 128  # past which the adaptive sums, which skip periods, are as quick
    MOST_EVEN = (<int>MOST_PERIODS + 1) * <int>EVEN_LANES + <int>FM_LANES

# The severe stage's density and cdf, from a node to the end of its half period or of the next.
cdef enum:
    OWN_DENSITY, NEXT_DENSITY, OWN_CDF, NEXT_CDF, KERNELS

cdef double LEAST_FAILURES

cdef struct Product:
    const ThreeStage* model
    const Level* level
    double interval, noise
    int periods
    long long nodes
    double* totals
    double arrivals[2]  # the chance of each kind, at the lag in hand
    double kernels[<int>KERNELS * <int>MOST_NODES]  # weighted, on the inner rule's lanes
    double even_kernels[<int>KERNELS * <int>HALF_LANES]
    double kernel_sums[<int>KERNELS]
    double even_cdf[MOST_EVEN]  # of the minor law, at every even node from age 0

# The singular windows, at each node of the phases.
cdef struct FirstLag:
    double turned[MOST_NODES]  # the minor law's cdf at the first visit
    double failed[MOST_NODES]
    double time[MOST_NODES]

cdef struct FirstHalf:
    double against[<int>KERNELS][MOST_NODES]  # the minor law's cdf, against each kernel

cdef bint open_product(Product* p, const ThreeStage* model, double interval,
                       double periods) noexcept nogil
cdef void take_level(Product* p, int level) noexcept nogil
cdef void sum_first_lag(Product* p, FirstLag* out) noexcept nogil
cdef void sum_first_half(Product* p, FirstHalf* out) noexcept nogil
cdef double kernel_error(const Product* p) noexcept nogil
cdef double judge(Ledger* fine, const Ledger* coarse, double noise,
                  double kernel_error) noexcept nogil
cdef bint sum_by_product(const ThreeStage* model, double interval, double periods, double rtol,
                         Ledger* totals, long long* nodes) noexcept nogil


cdef inline void fill_window(Window* w, double arrivals, double before, double after,
                             double failed, double time) noexcept nogil:
    """Write a window whose minor stage's cdf, summed over the arrivals, rises as given."""
    w.value[FAILED], w.value[FOUND] = failed, after - before - failed
    w.value[GOOD], w.value[DEFECTIVE] = time, 0
    w.sf_end = arrivals - after
    w.error[:] = [0, 0, 0, 0]
