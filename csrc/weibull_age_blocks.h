/* The best replacement age of a Weibull life with a shape b above 1 (Barlow and Hunter 1960).
 *
 * With z = (age / scale)^b and a = 1 / b, the time alive is age S(age) series(z), where the series
 * sums z^n / ((1 + a) ... (n + a)) (DLMF 8.7.1). The cost is lowest where
 * rise = hazard * time alive - F equals the target. log(rise) is concave in log z and starts as a
 * straight line, so Halley's method from that line needs three or four steps. */
#pragma once

#include "elementary.h"
#include "fastmaint.h"
#include "special.h"

#define LOG_LAST_EXPONENT 3.5 /* of z: with e^-33 of the parts left, an age limit saves nothing */
#define LAST_MISS 1e-11       /* of the target, relative */
/* A term below this share of the sum is rounding. */
#define LAST_LIFE_TERM 1e-16
/* Halley's method needs a few. After so many, the general search takes over. */
#define MOST_HALLEY_ROUNDS 50
/* Where Halley's step would be this many times Newton's, or the other way, Newton's is taken. */
#define WILDEST_HALLEY 4

/* The numerator and the denominator are kept apart, which spares a division for each term. */
INLINE vec life_series(vec a, vec z) {
    vec top = splat(1), bottom = top, power = top;
    do {
        for (int k = 0; k < STEPS_PER_TEST; k++) {
            a += 1;
            power *= z, bottom *= a;
            top = top * a + power;
        }
        power = choose(less(power, LAST_LIFE_TERM * top), splat(0), power);
    } while (any(less(splat(0), power)));
    return top / bottom;
}

static int weibull_ages_block(const double *shape, const double *target, int n, fm_ages *out) {
    double a[FM_BLOCK], log_z[FM_BLOCK], next[FM_BLOCK], z[FM_BLOCK], rise[FM_BLOCK], miss[FM_BLOCK];
    int moving = 1;
    EACH_VECTOR(i, n) {
        vec start = vector_log(load(target + i) / (load(shape + i) - 1));
        store(a + i, 1 / load(shape + i));
        store(next + i, at_most(start, LOG_LAST_EXPONENT));
    }
    for (int round = 0; moving && round < MOST_HALLEY_ROUNDS; round++) {
        EACH_VECTOR(i, n) {
            store(log_z + i, load(next + i));
            store(z + i, bounded_exp(load(next + i)));
        }
        EACH_VECTOR(i, n) {
            vec failed;
            store(out->sf + i, decay(load(z + i), &failed));
            store(out->cdf + i, failed);
        }
        EACH_VECTOR(i, n) {
            vec share = load(out->sf + i) * life_series(load(a + i), load(z + i));
            store(out->alive + i, share);
            store(rise + i, load(shape + i) * load(z + i) * share - load(out->cdf + i));
        }
        EACH_VECTOR(i, n) store(miss + i, vector_log(load(rise + i) / load(target + i)));
        moving = 0;
        EACH_VECTOR(i, n) {
            vec wear = 1 - load(a + i), failed = load(out->cdf + i);
            vec per_rise = wear / load(rise + i);
            vec slope = wear + failed * per_rise, error = load(miss + i);
            vec bend = per_rise * (load(z + i) * load(out->sf + i) - failed * slope);
            vec newton = slope * slope, halley = newton - error * bend / 2;
            mask is_wild = less(halley, newton / WILDEST_HALLEY);
            vec step = error * slope / choose(is_wild, newton, halley);
            store(next + i, at_most(load(log_z + i) - step, LOG_LAST_EXPONENT));
            vec moved = magnitude(load(next + i) - load(log_z + i));
            moving |= any(less(splat(LAST_MISS), moved * slope));
        }
    }
    EACH_VECTOR(i, n) {
        vec age = bounded_exp(load(log_z + i) * load(a + i));
        store(out->age + i, age);
        store(out->alive + i, age * load(out->alive + i));
    }
    return !moving;
}
