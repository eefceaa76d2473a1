"""Renewal equations on a lattice, solved as power series by the fast Fourier transform."""

import numpy as np

from fastmaint._types import Array


def product(a: Array, b: Array, size: int) -> Array:
    """Return the first terms of the convolution of two sequences, along their last axis."""
    from scipy import fft

    a, b = a[..., :size], b[..., :size]
    length = fft.next_fast_len(max(a.shape[-1] + b.shape[-1] - 1, size), real=True)
    return np.asarray(fft.irfft(fft.rfft(a, length) * fft.rfft(b, length), length)[..., :size])


def renewals(masses: Array) -> Array:
    """Return the expected renewals at each node, the start included, for these cycle lengths.

    That is the series 1 / (1 - masses). Newton's iteration doubles its length each time.
    """
    series = -masses
    series[0] += 1
    if masses[0] > 0.5 and masses.sum() > 1 - 1e-10:  # over so many cycles a lost digit would count
        series[0] = masses[1:].sum()
    inverse = np.array([1 / series[0]])
    while inverse.size < masses.size:
        known, size = inverse.size, min(2 * inverse.size, masses.size)
        residual = product(series, inverse, size)[known:]
        inverse = np.append(inverse, -product(inverse, residual, size - known))
    return inverse


def renewal_function(cdf: Array) -> Array:
    """Return M = F + F * M at equally spaced ages from 0, given F there (Xie 1989)."""
    steps = np.diff(cdf)
    masses = (np.append(0.0, steps) + np.append(steps, 0.0)) / 2
    return product(cdf, renewals(masses), cdf.size)


def extrapolated(values: list[float]) -> float:
    """Return the limit of values on ever finer lattices, by Wynn's epsilon algorithm.

    Unlike Richardson's, it need not know the orders of the error, which depend on the law.
    """
    older, column, limit = np.zeros(len(values) + 1), np.array(values), values[-1]
    for order in range(1, len(values)):
        steps = np.diff(column)
        if (np.abs(steps) <= 1e-15 * np.abs(column[1:])).any():
            break
        older, column = column, older[1:-1] + 1 / steps
        if order % 2 == 0:
            limit = float(column[-1])
    return limit
