from .csrc cimport FM_BLOCK, FM_LANES, fm_panel
from .status cimport NO_MEMORY, OK

cpdef enum Rule:
    GAUSS, SIMPSON

# What rtol is relative to.
cdef enum:
    JOINT = 0  # the weighted sum over all owners
    EACH = 1  # each owner's own integral
    RUNNING = 2  # the sum up to each owner, which is then also what its row gets

cdef enum:
    COLUMN = FM_BLOCK + FM_LANES  # the padding keeps columns out of each other's cache sets

# The nodes of `count` panels, `each` per panel. The integrand points left[k] and right[k] at
# two factors of output k, which it may keep in the columns of scratch.
cdef struct Block:
    int n, count, each
    int used  # of a panel's nodes, one more if extended; the rest only need finite values
    const fm_panel* panels
    double* x
    double* y
    const double* jacobian
    double* scratch
    const double** left
    const double** right

ctypedef int (*Integrand)(void* context, Block* block) noexcept nogil
# Turns the totals, in place, into the sizes that each output's error is relative to.
ctypedef void (*Yardstick)(void* context, double* totals) noexcept nogil

cdef struct Quadrature:
    int rule, mode
    int outputs  # a multiple of 4
    int columns  # of scratch
    double rtol
    double noise  # relative rounding error of the integrand, below which splitting is no use
    Integrand integrand
    Yardstick yardstick
    void* context
    bint interruptible
    long long nodes, polled
    int count, capacity
    fm_panel* panels
    double* sums
    double* samples
    void* memory

cdef const double* ones
cdef const double* zeros

cdef void open_quadrature(Quadrature* q, int rule, int mode, int outputs, int columns,
                          Integrand integrand, void* context) noexcept nogil
cdef void close_quadrature(Quadrature* q) noexcept nogil
cdef int reserve(Quadrature* q, int panels) noexcept nogil
cdef int integrate(Quadrature* q, double* rows, int stride, int owners) noexcept nogil


cdef inline int add_panel(Quadrature* q, int owner, double x, double y, double span, int power,
                          double low, double high) noexcept nogil:
    if q.count == q.capacity and reserve(q, q.count + 1):
        return NO_MEMORY
    q.panels[q.count] = fm_panel(x=x, y=y, span=span, low=low, high=high, power=power, owner=owner,
                                 extended=False)
    q.count += 1
    return OK
