"""The bearing's defect and three delays for Numba, in loops that the compiler can vectorise.

Numba calls libm for exp and log, one number at a time. An expert would write these two out.
"""

import math

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from scipy import special

WEIBULL, LOGNORMAL, GAMMA = range(3)
compiled = numba.njit(fastmath=True, error_model="numpy")
inlined = numba.njit(fastmath=True, error_model="numpy", inline="always")

LOG_2, ROOT_HALF_BITS, ONE_BITS = math.log(2), 0x3FE6A09E667F3BCD, 0x3FF0000000000000
EXP_SERIES = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
LOG_SERIES = tuple(2 / k for k in range(15, 0, -2))
# erfcx(u) for u from 0 to 6, as a polynomial in 16 / (6 + 3 u) - 5 / 3.
ERFCX_SERIES = np.array(
    np.polynomial.Chebyshev.interpolate(lambda t: special.erfcx(16 / (3 * t + 5) - 2), 15)
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
)


@intrinsic
def as_float(context, bits):
    return numba.float64(numba.int64), lambda _, code, __, own: code.bitcast(
        own[0], ir.DoubleType()
    )


@intrinsic
def as_bits(context, value):
    return numba.int64(numba.float64), lambda _, code, __, own: code.bitcast(own[0], ir.IntType(64))


@inlined
def exp(x):
    x = min(max(x, -600.0), 600.0)
    whole = np.floor(x * (1 / LOG_2) + 0.5)
    rest, total = x - whole * LOG_2, 0.0
    for term in EXP_SERIES:
        total = total * rest + term
    return total * as_float(as_bits(whole + (1.5 * 2**52 + 1023)) << 52)


@inlined
def log(x):
    bits = as_bits(x) + (ONE_BITS - ROOT_HALF_BITS)
    mantissa = as_float((bits & (2**52 - 1)) + ROOT_HALF_BITS)
    ratio, total = (mantissa - 1) / (mantissa + 1), 0.0
    for term in LOG_SERIES:
        total = total * (ratio * ratio) + term
    return np.float64(np.int32(bits >> 52) - np.int32(1023)) * LOG_2 + ratio * total


@compiled
def bearing(model, ages, count, pdf, sf):
    """A model starts with the scale and the shape of the weak and the strong parts, and a share."""
    early, weak_shape, late, strong_shape = (
        math.log(model[0]),
        model[1],
        math.log(model[2]),
        model[3],
    )
    share = model[4]
    for i in range(count):
        logarithm = log(ages[i])
        weak, strong = exp(weak_shape * (logarithm - early)), exp(strong_shape * (logarithm - late))
        weak_sf, strong_sf = share * exp(-weak), (1 - share) * exp(-strong)
        pdf[i] = (weak_shape * weak * weak_sf + strong_shape * strong * strong_sf) / ages[i]
        sf[i] = weak_sf + strong_sf


@compiled
def delay_cdf(delay, times, count, cdf):
    """`delay` is a kind, and its scale and shape; for the lognormal, its median and sigma."""
    kind, scale, shape = delay
    log_scale = math.log(scale)
    if kind == WEIBULL:
        for i in range(count):
            cdf[i] = 1 - exp(-exp(shape * (log(times[i]) - log_scale)))
    elif kind == LOGNORMAL:
        for i in range(count):
            z = (log(times[i]) - log_scale) * (1 / (shape * math.sqrt(2)))
            t, total = 16 / (6 + 3 * min(abs(z), 6.0)) - 5 / 3, 0.0
            for k in range(16):  # a loop of known length, which the compiler unrolls
                total = total * t + ERFCX_SERIES[k]
            tail = 0.5 * total * exp(-z * z)
            cdf[i] = tail if z < 0 else 1 - tail
    else:  # the power series, by Horner's rule for all the times together
        last, longest, log_gamma = 27 + 2 * shape, 0.0, math.lgamma(shape + 1)
        for i in range(count):
            cdf[i], longest = 1.0, max(longest, times[i])
        longest = min(longest / scale, last)
        for term in range(int(longest + 7 * math.sqrt(longest) + 7), 0, -1):
            factor = 1 / (scale * (shape + term))
            for i in range(count):
                cdf[i] = 1 + cdf[i] * times[i] * factor
        for i in range(count):
            z = times[i] * (1 / scale)
            cdf[i] = cdf[i] * exp(shape * log(z) - z - log_gamma) if z < last else 1.0
