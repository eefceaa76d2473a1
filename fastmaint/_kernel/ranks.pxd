from .clib cimport log1p


cdef inline double unmet() noexcept nogil:
    """A policy that misses a floor ranks at this times (1 + its shortfall), above any score."""
    return 1e100


cdef inline double tie() noexcept nogil:
    """Ranks that differ by less than this share are equal: a tenth of the default tolerance."""
    return 1e-10


cdef inline double with_tie_break(double rank, double count) noexcept nogil:
    """Return a rank under which the smaller count wins a tie."""
    return rank * (1 + tie() * log1p(count))


cdef inline double same_time() noexcept nogil:
    """Times that differ by less than this share are equal, as 3 * 0.1 and 0.3 are."""
    return 1e-12
