/* The normal and gamma distribution functions on vectors. */
#pragma once

#include "elementary.h"

#define ROOT_HALF 0.7071067811865476
#define NORMAL_PEAK 0.3989422804014327
/* Steps of a series or a fraction between two tests, which cost as much as a step. */
#define STEPS_PER_TEST 4
/* The series ends at a term below this share of the sum, and the fraction at a change below the
 * second: a few roundings, which is all that its recurrence can reach. */
#define LAST_TERM 1e-17
#define LAST_CHANGE 1e-15
/* Only ends a fraction that rounding keeps moving. It needs about the root of the shape. */
#define MOST_TERMS 100000
/* Past the first, a gamma tail is exponential to the last digit, and four steps of the fraction
 * could overflow. Below the second, the series is its first term, and the others would underflow
 * slowly. */
#define GAMMA_CAP 1e60
#define GAMMA_FLOOR 1e-30
/* Times the border: where an idle lane waits, as the fraction ends at once there. */
#define IDLE_LANE 100

/* Each tail to full relative accuracy. In the upper tail, sf = exp(log_height) ratio even where
 * sf itself underflows, which is what hazards need. */
typedef struct {
    vec height, log_height, cdf, sf, ratio;
    mask upper;
} tails;

/* height is the density. */
INLINE tails normal_tails(vec z) {
    vec u = magnitude(z) * ROOT_HALF, inverse = 1 / (u + ERFCX_CENTRE);
    tails t;
    t.ratio = POLYNOMIAL((u - ERFCX_CENTRE) * inverse, ERFCX) * inverse * (0.5 / NORMAL_PEAK);
    t.log_height = -0.5 * z * z - FM_LOG_ROOT_TAU;
    t.height = vector_exp(t.log_height);
    t.upper = less(splat(0), z);
    vec tail = t.height * t.ratio;
    t.cdf = choose(t.upper, 1 - tail, tail);
    t.sf = choose(t.upper, tail, 1 - tail);
    return t;
}

/* height is x times the density. */
INLINE vec gamma_log_height(double shape, double log_peak, vec x) {
    vec share = at_least(x * (1 / shape), FM_ALMOST_ZERO);
    return log_peak + shape * (vector_log(share) - (share - 1));
}

/* cdf / height, by the power series (DLMF 8.7.1). */
static vec gamma_series(double shape, vec x) {
    vec term = splat(1 / shape), sum = term;
    double next = shape;
    do {
        for (int k = 0; k < STEPS_PER_TEST; k++) {
            term *= x * (1 / ++next);
            sum += term;
        }
        term = choose(less(term, LAST_TERM * sum), splat(0), term);
    } while (any(less(splat(0), term)));
    return sum;
}

/* sf / height, by the even part of Legendre's continued fraction (DLMF 8.9.2). */
static vec gamma_fraction(double shape, vec x) {
    vec b = x + (1 - shape), value = 1 / b, previous;
    vec top = value, old_top = splat(0), old_bottom = value;
    int n = 0;
    do {
        vec bottom = splat(1);
        for (int k = 0; k < STEPS_PER_TEST; k++) {
            n++;
            double a = n * (shape - n);
            b += 2;
            vec new_top = b * top + a * old_top, new_bottom = b * bottom + a * old_bottom;
            old_top = top, old_bottom = bottom, top = new_top, bottom = new_bottom;
        }
        vec inverse = 1 / bottom;
        old_top *= inverse, old_bottom *= inverse, top *= inverse;
        previous = value, value = top;
    } while (n < MOST_TERMS && any(less(LAST_CHANGE * value, magnitude(value - previous))));
    return value;
}

INLINE tails gamma_tails(double shape, double log_peak, vec x) {
    /* The fraction is slow below 2, whatever the shape. fmax would be a call for each vector. */
    double border = shape > 1 ? shape + 1 : 2;
    x = at_most(x, GAMMA_CAP);
    tails t;
    t.log_height = gamma_log_height(shape, log_peak, x);
    t.height = vector_exp(t.log_height);
    t.upper = less(splat(border), x);
    vec below = choose(t.upper, splat(0), x);
    t.ratio = gamma_series(shape, choose(less(below, splat(GAMMA_FLOOR)), splat(0), below));
    if (any(t.upper)) {
        vec above = choose(t.upper, x, splat(IDLE_LANE * border));
        t.ratio = choose(t.upper, gamma_fraction(shape, above), t.ratio);
    }
    vec tail = t.height * t.ratio;
    t.cdf = choose(t.upper, 1 - tail, tail);
    t.sf = choose(t.upper, tail, 1 - tail);
    return t;
}
