from .csrc cimport fm_law
from .panels cimport Terrain
from .quadrature cimport Quadrature

cdef enum:
    DIFFERENCES = 10  # terms of Gregory's formula
    PADDED_DIFFERENCES = 16  # to a whole number of vectors at every CPU level
    MOST_RUNS = 16  # bounds an array: any further periods are summed one by one
    DENSITY = 0
    SURVIVAL = 1

# Periods first <= j < last. Counts are doubles, since an endless schedule can pass any integer.
cdef struct Run:
    double first, last

cdef struct Lattice:
    const fm_law* law
    double interval
    double fade  # period j weighs e^(-fade j)
    double rtol
    double error  # relative, of both sums
    double lost  # the weighted chance of an arrival that the sums leave out
    double lost_time  # and the time that goes with it
    double end  # the age from which so little is left, for `negligible`
    double negligible
    int runs
    Run direct[MOST_RUNS + 1]  # the periods that are summed one by one
    bint any_smooth
    double smooth[2][DIFFERENCES + 1]  # all the others, as a Newton series in the phase
    long long nodes
    Quadrature q

cdef double GREGORY[DIFFERENCES]  # the coefficients of Gregory's formula

cdef struct Cut:
    double phase
    int before, after  # the change of variable on each side, which is 1 where it is not singular

# Phases at which an integral over one period must be cut.
cdef struct Cuts:
    int count, capacity
    Cut* phases

cdef void open_lattice(Lattice* lattice, const fm_law* law, int rule) noexcept nogil
cdef void close_lattice(Lattice* lattice) noexcept nogil
cdef int plan_lattice(Lattice* lattice, double interval, double fade, double periods,
                      double rtol, double negligible) noexcept nogil
cdef void lattice_sums(Lattice* lattice, const double* phases, int n, double* density,
                       double* survival) noexcept nogil
cdef int add_cut(Cuts* cuts, double phase, int before, int after) noexcept nogil
cdef int fold_landmarks(Cuts* cuts, const fm_law* law, double interval, double first,
                        double last, bint mirrored) noexcept nogil
cdef int add_phases(Quadrature* q, const Terrain* terrain, Cuts* cuts,
                    double interval) noexcept nogil


cdef inline double negligible_beside(double chance, double rtol) noexcept nogil:
    """Return the tail to leave out. At a chance of 1 it serves all but very rare failures."""
    cdef double share_of_tolerance = 1e-5  # leaves room for failures that are this rare
    cdef double least = 1e-290  # a law's survival still has its digits there
    return max(share_of_tolerance * rtol * chance, least)
