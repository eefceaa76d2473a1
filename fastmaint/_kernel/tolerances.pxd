# How the kernels spend a tolerance, and where rounding ends it.

cdef enum:
    ATTEMPTS = 3  # at meeting a policy's tolerance, each tighter than the last


cdef inline double first_tolerance(double rtol) noexcept nogil:
    """Return the tolerance of a cycle's totals: a rate has the errors of two of them."""
    return rtol / 2


cdef inline double tightening(double rtol, double error) noexcept nogil:
    """Return the factor on the tolerance of an attempt that ended with this error."""
    cdef double margin = 4  # the error falls in steps, and not in proportion
    return rtol / error / margin


cdef inline double far_tail_rtol(double rtol) noexcept nogil:
    """Return the share of the failures that may lie in a tail which the sums leave out."""
    return rtol / 4


cdef inline double audit_slack(double roundoff) noexcept nogil:
    """Return how far the defects counted may miss the law's own count through rounding alone."""
    return 8 * roundoff


cdef inline double finest_rtol() noexcept nogil:
    """Return the tightest tolerance worth asking of a sum: some fifty roundings."""
    return 1e-14


cdef inline double narrowest_share() noexcept nogil:
    """Return the width, as a share of its age, at which the nodes of a piece would coincide."""
    return 1e-14


cdef inline double no_digits_below() noexcept nogil:
    """Return what a total is raised by, so that the FM_ALMOST_ZERO in its error counts for none."""
    return 1e-280
