"""Divide one power series by another, term by term. Short ones take less time so than by FFT."""

from .csrc cimport FM_LANES, padded
from .laws cimport simd

import numpy as np


def quotient(const double[::1] top, const double[::1] bottom):
    """Return as many terms of top / bottom as each of them has."""
    cdef int i, count = top.shape[0]
    if bottom.shape[0] != count or count == 0:
        raise ValueError("top and bottom must have the same number of terms")
    # Both end in zeros, so that every sum may run to a whole number of vectors.
    result = np.zeros(count + FM_LANES)
    cdef double[::1] out = result
    cdef double[::1] backwards = np.zeros(count + FM_LANES)
    with nogil:
        for i in range(1, count):
            backwards[count - 1 - i] = bottom[i]
        for i in range(count):
            out[i] = (top[i] - simd.dot(&out[0], &backwards[count - 1 - i], padded(i))) / bottom[0]
    return result[:count]
