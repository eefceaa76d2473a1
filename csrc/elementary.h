/* exp, log and sine on vectors. Tails flush to zero: subnormal results would stall every lane. */
#pragma once

#include "fastmaint.h"
#include "tables.h"
#include "vector.h"

#define LN2 0.6931471805599453
#define LN2_HEAD 0.693147180369123816490 /* 32 bits, so that a whole multiple is exact */
#define LN2_TAIL 1.90821492927058770002e-10
#define ROUNDER 6755399441055744.0 /* adding 1.5 * 2^52 rounds to a whole number */
/* Between these, exp gives a normal double. */
#define EXP_FLOOR -700.0
#define EXP_CEILING 709.0
/* Below this, log(1 - p) comes from LOG_NARROW, which is fitted that far from 1. */
#define NARROW_LOG_BELOW (1.0 / 32)
/* Without vectors: below this size, exp(x) - 1 would cancel, so expm1 gives it. */
#define EXPM1_BELOW 0.5

/* Of so many coefficients, which lie `stride` apart. */
INLINE vec horner(vec x, const double *c, int terms, int stride) {
    vec sum = splat(c[(terms - 1) * stride]);
#if WIDTH > 1
#pragma GCC unroll 12
#endif
    for (int k = terms - 2; k >= 0; k--) sum = sum * x + c[k * stride];
    return sum;
}

/* The even and the odd terms apart: two short chains keep a narrow unit busier than one long. */
INLINE vec polynomial(vec x, const double *c, int terms) {
    return horner(x * x, c, (terms + 1) / 2, 2) + x * horner(x * x, c + 1, terms / 2, 2);
}
#define POLYNOMIAL(x, c) polynomial(x, c, (int)(sizeof(c) / sizeof(c[0])))

/* e^x = *step (1 + result), for x between EXP_FLOOR and EXP_CEILING. */
INLINE vec exp_parts(vec x, vec *step) {
#if HAS_AVX512
    vec shifted = x * (1 / LN2) + ROUNDER / 16, n = shifted - ROUNDER / 16;
    vec r = x - n * LN2_HEAD - n * LN2_TAIL;
    vec entry = _mm512_permutex2var_pd(load(EXP_STEPS), (__m512i)shifted, load(EXP_STEPS + 8));
    *step = _mm512_scalef_pd(entry, n);
    return r + r * r * POLYNOMIAL(r, EXP_NARROW);
#elif WIDTH > 1
    vec shifted = x * (1 / LN2) + (ROUNDER + 1023), n = shifted - (ROUNDER + 1023);
    vec r = x - n * LN2_HEAD - n * LN2_TAIL;
    *step = (vec)((bits)shifted << 52);
    return r + r * r * POLYNOMIAL(r, EXP_WIDE);
#else
    *step = fabs(x) < EXPM1_BELOW ? 1 : exp(x);
    return fabs(x) < EXPM1_BELOW ? expm1(x) : 0;
#endif
}

/* Stays between e^EXP_FLOOR and e^EXP_CEILING. */
INLINE vec bounded_exp(vec x) {
    vec step, rest = exp_parts(at_most(at_least(x, EXP_FLOOR), EXP_CEILING), &step);
    return step + step * rest;
}

INLINE vec vector_exp(vec x) { return choose(less(x, splat(EXP_FLOOR)), splat(0), bounded_exp(x)); }

/* e^-z, and 1 - e^-z to full relative accuracy, for z >= 0. */
INLINE vec decay(vec z, vec *complement) {
    vec step, rest = exp_parts(-at_most(z, -EXP_FLOOR), &step);
    *complement = (1 - step) - step * rest;
    return choose(less(splat(-EXP_FLOOR), z), splat(0), step + step * rest);
}

/* For positive, finite, normal x. */
INLINE vec vector_log(vec x) {
#if HAS_AVX512
    bits rounded = (bits)x + (1ULL << 47);
    __m512i index = (__m512i)(rounded >> 48);
    vec exponent = _mm512_getexp_pd((vec)rounded);
    vec inverse = _mm512_permutex2var_pd(load(LOG_INVERSES), index, load(LOG_INVERSES + 8));
    vec entry = _mm512_permutex2var_pd(load(LOG_STEPS), index, load(LOG_STEPS + 8));
    vec r = _mm512_fmsub_pd(_mm512_scalef_pd(x, -exponent), inverse, splat(1));
    return (exponent * LN2 + entry) + (r + r * r * POLYNOMIAL(r, LOG_NARROW));
#elif WIDTH > 1
    /* Shift so that the mantissa lands between sqrt(1/2) and sqrt(2). */
    const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;
    bits shifted = (bits)x + (one - root_half);
    vec exponent = (vec)((shifted >> 52) | (bits)splat(ROUNDER)) - (ROUNDER + 1023);
    vec mantissa = (vec)((shifted & 0x000fffffffffffff) + root_half);
    vec s = (mantissa - 1) / (mantissa + 1), square = s * s;
    return exponent * LN2 + (2 * s + s * square * POLYNOMIAL(square, LOG_WIDE));
#else
    return log(x);
#endif
}

/* -log(1 - p), accurate for small p too. */
INLINE vec minus_log_complement(vec p) {
    vec near = p - p * p * POLYNOMIAL(-p, LOG_NARROW);
    vec far = -vector_log(at_least(1 - p, FM_ALMOST_ZERO));
    return choose(less(p, splat(NARROW_LOG_BELOW)), near, far);
}

/* sin(2 pi turns) */
INLINE vec sine_of_turns(vec turns) {
    vec u = turns - ((turns + ROUNDER) - ROUNDER);
    u = choose(less(splat(0.25), u), 0.5 - u, choose(less(u, splat(-0.25)), -0.5 - u, u));
    return u * POLYNOMIAL(u * u, SINE);
}
