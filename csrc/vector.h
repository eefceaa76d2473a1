/* One vector type and its few operations, as wide as this translation unit's target allows. */
#pragma once

#include <math.h>
#include <stdint.h>
#include <string.h>

/* Clang in its MSVC mode has GCC's vectors, but does not define __GNUC__. */
#if !(defined(__GNUC__) || defined(__clang__)) || defined(FM_PORTABLE)
#define WIDTH 1
#elif defined(__AVX512DQ__)
#define WIDTH 8
#define HAS_AVX512 1
#elif defined(__AVX2__)
#define WIDTH 4
#define HAS_AVX2 1
#elif defined(__clang__) && (defined(__aarch64__) || defined(FM_SEVERAL_VECTORS))
/* Clang splits such a vector into four of the CPU's, whose steps then overlap. GCC would keep it in
 * memory. The macro is for measuring this on x86-64. */
#define WIDTH 8
#else
#define WIDTH 2
#endif

#if HAS_AVX512 || HAS_AVX2
#include <immintrin.h>
#elif WIDTH == 2 && defined(__SSE2__)
#include <emmintrin.h>
#endif

#if WIDTH == 1
#define INLINE static inline
typedef double vec;
typedef int mask;
INLINE vec splat(double x) { return x; }
INLINE mask less(vec a, vec b) { return a < b; }
INLINE vec choose(mask m, vec a, vec b) { return m ? a : b; }
INLINE int any(mask m) { return m; }
INLINE double total(vec a) { return a; }
INLINE vec magnitude(vec a) { return fabs(a); }
#else
#define INLINE static inline __attribute__((always_inline))
typedef double vec __attribute__((vector_size(8 * WIDTH)));
typedef uint64_t bits __attribute__((vector_size(8 * WIDTH)));
INLINE vec splat(double x) { return x - (vec){0}; }
INLINE vec magnitude(vec a) { return (vec)((bits)a & (UINT64_MAX >> 1)); }
INLINE double total(vec a) {
    double sum = 0;
    for (int i = 0; i < WIDTH; i++) sum += a[i];
    return sum;
}
#if HAS_AVX512
typedef __mmask8 mask;
INLINE mask less(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
INLINE vec choose(mask m, vec a, vec b) { return _mm512_mask_blend_pd(m, b, a); }
INLINE int any(mask m) { return m != 0; }
#else
typedef bits mask;
INLINE mask less(vec a, vec b) { return (mask)(a < b); }
#if HAS_AVX2
INLINE vec choose(mask m, vec a, vec b) { return _mm256_blendv_pd(b, a, (vec)m); }
INLINE int any(mask m) { return _mm256_movemask_pd((vec)m); }
#else
INLINE vec choose(mask m, vec a, vec b) { return (vec)((m & (bits)a) | (~m & (bits)b)); }
INLINE int any(mask m) {
    uint64_t lanes = 0;
    for (int i = 0; i < WIDTH; i++) lanes |= m[i];
    return lanes != 0;
}
#endif
#endif
#endif

/* Both pass a NaN in x through. */
#if HAS_AVX512
INLINE vec at_least(vec x, double bound) { return _mm512_max_pd(splat(bound), x); }
INLINE vec at_most(vec x, double bound) { return _mm512_min_pd(splat(bound), x); }
#elif HAS_AVX2
INLINE vec at_least(vec x, double bound) { return _mm256_max_pd(splat(bound), x); }
INLINE vec at_most(vec x, double bound) { return _mm256_min_pd(splat(bound), x); }
#elif WIDTH == 2 && defined(__SSE2__)
INLINE vec at_least(vec x, double bound) { return _mm_max_pd(splat(bound), x); }
INLINE vec at_most(vec x, double bound) { return _mm_min_pd(splat(bound), x); }
#else
INLINE vec at_least(vec x, double bound) { return choose(less(x, splat(bound)), splat(bound), x); }
INLINE vec at_most(vec x, double bound) { return choose(less(splat(bound), x), splat(bound), x); }
#endif

INLINE vec load(const double *from) {
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}
INLINE void store(double *to, vec v) { memcpy(to, &v, sizeof v); }

/* The totals of four vectors at once, which shares the shuffles. */
INLINE void four_totals(const vec v[4], double out[4]) {
#if HAS_AVX512
    vec ab = _mm512_unpacklo_pd(v[0], v[1]) + _mm512_unpackhi_pd(v[0], v[1]);
    vec cd = _mm512_unpacklo_pd(v[2], v[3]) + _mm512_unpackhi_pd(v[2], v[3]);
    vec both = _mm512_shuffle_f64x2(ab, cd, 0x44) + _mm512_shuffle_f64x2(ab, cd, 0xee);
    vec sums = _mm512_shuffle_f64x2(both, both, 0x08) + _mm512_shuffle_f64x2(both, both, 0x0d);
    _mm256_storeu_pd(out, _mm512_castpd512_pd256(sums));
#elif HAS_AVX2
    vec ab = _mm256_hadd_pd(v[0], v[1]), cd = _mm256_hadd_pd(v[2], v[3]);
    store(out, _mm256_permute2f128_pd(ab, cd, 0x20) + _mm256_permute2f128_pd(ab, cd, 0x31));
#else
    for (int k = 0; k < 4; k++) out[k] = total(v[k]);
#endif
}

#define EACH_VECTOR(i, n) for (int i = 0; i < (n); i += WIDTH)
