"""A check of an argument that would dominate a call of a few microseconds in Python."""

import numpy as np

cdef frozenset NUMPY_NUMBERS = frozenset(np.dtype(code).type for code in "bhilqBHILQef")


cdef bint is_numpy_number(object value) noexcept:
    return type(value) in NUMPY_NUMBERS and not 1e15 <= abs(<double>value) < float("inf")


def is_plain(value, double low, double high):
    """Tell whether the value is a float or an int from low to high."""
    return is_number(value) and low <= <double>value <= high
