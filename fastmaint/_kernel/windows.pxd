from .csrc cimport fm_law
from .cumulative cimport Cumulative
from .delays cimport Delays
from .panels cimport Terrain
from .quadrature cimport Quadrature

# For defects that arrive in a window, and are looked for `lead` after its end.
cdef enum:
    FAILED = 0  # chance that one arrives and fails the part first
    FOUND = 1  # chance that one arrives and the part still runs
    DEFECTIVE = 2  # expected time spent defective
    GOOD = 3  # expected time without a defect, within the window

cdef long long MOST_NODES  # in one evaluation

cdef struct Window:
    double value[4]
    double error[4]
    double weight  # in the sums that the tolerance is relative to
    double start, width, lead
    double sf_start, sf_end  # of the defect age, never discounted

cdef struct Process:
    const fm_law* defect
    const fm_law* delay
    double discount
    double rare  # failures below this share of all defects need no digits of their own
    double known[4]  # parts of the totals found elsewhere, which count towards the tolerance
    Window* windows
    int capacity
    Terrain terrain
    Quadrature q
    Cumulative defect_sums
    Delays delays

cdef void open_process(Process* p, const fm_law* defect, const fm_law* delay, double discount,
                       int rule, bint interruptible) noexcept nogil
cdef void close_process(Process* p) noexcept nogil
cdef int reserve_windows(Process* p, int count) noexcept nogil
cdef void write_survivals(Process* p, int count) noexcept nogil
cdef int integrate_windows(Process* p, int count, double rtol) noexcept nogil


cdef inline long long nodes_used(const Process* p) noexcept nogil:
    return p.q.nodes + p.delays.nodes
