/* The general components: shifted and aged laws, competing modes, and the kinds after FM_FOREIGN.
 *
 * Uniform, triangular and fixed times give their probabilities directly. All others give a hazard h
 * and its integral H, from which S = exp(-H) and f = h S. The life left at an age a has
 * H(a + x) - H(a). Where that difference would lose digits, as it does far in the tail, it is the
 * integral of h over the short stretch instead. A normal law cut at 0 is such a remaining life. */
#pragma once

#include "law_blocks.h"

/* Below this share of the hazard spent, a difference has lost over a digit. */
#define CANCELLING (1.0 / 16)
/* Over this share of the way to a singular age, eight Gauss nodes give every digit. */
#define CLEARANCE 0.25
#define GAUSS_PAIRS 4
static const double GAUSS_NODE[GAUSS_PAIRS] = {0.1834346424956498, 0.5255324099163290,
                                               0.7966664774136267, 0.9602898564975363};
static const double GAUSS_WEIGHT[GAUSS_PAIRS] = {0.3626837833783620, 0.3137066458778873,
                                                 0.2223810344533745, 0.1012285362903763};
#define MOST_ROOT_STEPS 200 /* bisection alone would need about 60 */
#define ROOT_PRECISION 1e-9 /* of a step of Newton's in log age: the next would be below rounding */
/* A normal score whose square still fits a double. */
#define LARGEST_SCORE 1e150
/* In log age: stands for the step before the first, so that it holds no step back. */
#define NO_STEP_YET 1e3

INLINE int has_direct_values(const fm_component *c) {
    return c->kind == FM_UNIFORM || c->kind == FM_TRIANGULAR || c->kind == FM_FIXED;
}

/* Every term is positive, so both tails keep their digits. An atom adds nothing to the density. */
INLINE tails direct_values(const fm_component *c, vec x) {
    const double *at = c->corner, *height = c->height;
    tails t = {0};
    if (c->kind == FM_FIXED) {
        t.sf = choose(less(x, splat(at[0])), splat(1), splat(0));
        t.cdf = 1 - t.sf;
        return t;
    }
    for (int side = 0; side < 2; side++) {
        if (at[side + 1] == at[side]) continue;
        vec within = at_most(at_least(x, at[side]), at[side + 1]);
        vec past = within - at[side], left = at[side + 1] - within;
        vec density = (height[side] * left + height[side + 1] * past) / (at[side + 1] - at[side]);
        t.cdf += past * (height[side] + density) / 2;
        t.sf += left * (density + height[side + 1]) / 2;
        t.height = choose(less(x, splat(at[side])), t.height, density);
    }
    t.height = choose(less(splat(at[2]), x), splat(0), t.height);
    t.sf = choose(less(splat(at[0]), x), t.sf, splat(1));
    t.cdf = choose(less(x, splat(at[2])), t.cdf, splat(1));
    return t;
}

static void direct_hazard(const fm_component *c, const double *x, int n, double *rate,
                          double *cumulative) {
    EACH_VECTOR(i, n) {
        tails t = direct_values(c, load(x + i));
        mask alive = less(splat(0), t.sf);
        vec late = -vector_log(at_least(t.sf, FM_ALMOST_ZERO));
        vec sum = choose(less(t.cdf, splat(0.5)), minus_log_complement(t.cdf), late);
        store(rate + i, choose(alive, t.height / at_least(t.sf, FM_ALMOST_ZERO), splat(INFINITY)));
        store(cumulative + i, choose(alive, sum, splat(INFINITY)));
    }
}

static void competing_hazard(const fm_component *c, const double *x, int n, double *rate,
                             double *cumulative) {
    double h[FM_BLOCK], z[FM_BLOCK];
    for (int k = 0; k < c->mode_count; k++) {
        hazard_block(c->modes[k], x, n, h, z);
        EACH_VECTOR(i, n) {
            add(rate, i, k == 0, 1, load(h + i));
            add(cumulative, i, k == 0, 1, load(z + i));
        }
    }
}

static void normal_hazard(const fm_component *c, const double *y, int n, double *rate,
                          double *cumulative) {
    EACH_VECTOR(i, n) {
        tails t = normal_tails(at_most(load(y + i) / c->scale, LARGEST_SCORE));
        vec far = -t.log_height - vector_log(t.ratio);
        vec hazard = choose(t.upper, 1 / t.ratio, t.height / at_least(t.sf, FM_ALMOST_ZERO));
        store(rate + i, hazard / c->scale);
        store(cumulative + i, choose(t.upper, far, minus_log_complement(t.cdf)));
    }
}

static void gompertz_hazard(const fm_component *c, const double *y, int n, double *rate,
                            double *cumulative) {
    double log_shape = log(c->shape);
    EACH_VECTOR(i, n) {
        vec u = at_least(load(y + i), 0) / c->scale, share;
        vec grown = overflowed(vector_exp(u + log_shape));
        decay(u, &share);
        store(rate + i, grown / c->scale);
        store(cumulative + i, grown * share);
    }
}

static void loglogistic_hazard(const fm_component *c, const ages *a, int n, double *rate,
                               double *cumulative) {
    EACH_VECTOR(i, n) {
        vec log_odds = c->shape * (load(a->log + i) + c->log_offset);
        vec small = vector_exp(-magnitude(log_odds)), tail = small / (1 + small);
        vec failed = choose(less(log_odds, splat(0)), tail, 1 - tail);
        store(rate + i, c->shape * failed * load(a->inverse + i));
        store(cumulative + i, at_least(log_odds, 0) + minus_log_complement(tail));
    }
}

/* The hazards of the component's kind, at the times y since that kind's own origin. */
static void own_hazard(const fm_law *law, const fm_component *c, const double *y, int n,
                       double *rate, double *cumulative) {
    if (c->kind == FM_NORMAL) {
        normal_hazard(c, y, n, rate, cumulative);
        return;
    }
    ages a;
    take_logs(law, y, c->kind == FM_GOMPERTZ || c->kind == FM_FOREIGN ? 0 : n, 1, &a);
    if (c->kind == FM_GOMPERTZ) gompertz_hazard(c, y, n, rate, cumulative);
    else if (c->kind == FM_LOGLOGISTIC) loglogistic_hazard(c, &a, n, rate, cumulative);
    else plain_hazard(law, c, &a, y, n, rate, cumulative);
    if (c->offset >= 0) return;
    EACH_VECTOR(i, n) {
        mask begun = less(splat(0), load(y + i));
        store(rate + i, choose(begun, load(rate + i), splat(0)));
        store(cumulative + i, choose(begun, load(cumulative + i), splat(0)));
    }
}

/* The longest stretch from the component's age that is clear of its origin and its breakpoints. */
static double smooth_stretch(const fm_component *c) {
    if (c->kind == FM_NORMAL || c->kind == FM_GOMPERTZ) return INFINITY;
    double room = fmin(c->offset - (c->table ? c->table->low : 0), c->support[1]);
    for (int i = 0; c->table && i < c->table->breakpoint_count; i++)
        if (c->table->breakpoints[i] > c->offset)
            room = fmin(room, (c->table->breakpoints[i] - c->offset) / CLEARANCE);
    return CLEARANCE * room;
}

/* Take away the hazard that was spent before age 0. */
static void count_from_age(const fm_law *law, const fm_component *c, const double *x, int n,
                           double *cumulative) {
    double stretch[FM_BLOCK], y[FM_BLOCK], h[FM_BLOCK], unused[FM_BLOCK], mean[FM_BLOCK];
    double longest = smooth_stretch(c);
    int cancels = 0;
    EACH_VECTOR(i, n) {
        vec since = at_least(load(x + i), 0), gained = at_least(load(cumulative + i) - c->spent, 0);
        since = choose(less(since, splat(longest)), since, splat(0));
        since = choose(less(gained, splat(CANCELLING * c->spent)), since, splat(0));
        cancels |= any(less(splat(0), since));
        store(stretch + i, since);
        store(cumulative + i, choose(less(splat(0), load(x + i)), gained, splat(0)));
    }
    if (!cancels) return;
    for (int k = 0; k < 2 * GAUSS_PAIRS; k++) {
        double share = (1 + (k % 2 ? 1 : -1) * GAUSS_NODE[k / 2]) / 2;
        EACH_VECTOR(i, n) store(y + i, c->offset + share * load(stretch + i));
        own_hazard(law, c, y, n, h, unused);
        EACH_VECTOR(i, n) add(mean, i, k == 0, GAUSS_WEIGHT[k / 2] / 2, load(h + i));
    }
    EACH_VECTOR(i, n) {
        vec since = load(stretch + i);
        store(cumulative + i,
              choose(less(splat(0), since), since * load(mean + i), load(cumulative + i)));
    }
}

static void general_hazard(const fm_law *law, const fm_component *c, const double *x, int n,
                           double *rate, double *cumulative) {
    if (has_direct_values(c)) {
        direct_hazard(c, x, n, rate, cumulative);
    } else if (c->kind == FM_COMPETING) {
        competing_hazard(c, x, n, rate, cumulative);
    } else {
        double y[FM_BLOCK];
        y[0] = 0; /* compilers cannot tell that a block is never empty */
        EACH_VECTOR(i, n) store(y + i, load(x + i) + c->offset);
        own_hazard(law, c, y, n, rate, cumulative);
        if (c->spent > 0) count_from_age(law, c, x, n, cumulative);
    }
}

static void add_general(const fm_law *law, const fm_component *c, const double *x, int n, int first,
                        double *pdf, double *cdf, double *sf) {
    double rate[FM_BLOCK], cumulative[FM_BLOCK];
    int direct = has_direct_values(c);
    if (!direct) general_hazard(law, c, x, n, rate, cumulative);
    EACH_VECTOR(i, n) {
        tails t;
        if (direct) {
            t = direct_values(c, load(x + i));
        } else {
            t.sf = decay(load(cumulative + i), &t.cdf);
            t.height = at_most(load(rate + i), FM_LARGEST) * t.sf;
        }
        add(pdf, i, first, c->weight, t.height);
        add(cdf, i, first, c->weight, t.cdf);
        add(sf, i, first, c->weight, t.sf);
    }
}

/* Newton's method on log-log axes, which bisects when a step leaves its bracket or gains little. */
static void component_ages(const fm_law *law, const fm_component *c, const double *hazards, int n,
                           double *out) {
    double u[FM_BLOCK], low[FM_BLOCK], high[FM_BLOCK], before[FM_BLOCK], since[FM_BLOCK];
    double rate[FM_BLOCK], cumulative[FM_BLOCK], origin = c->support[0];
    double last = log(fmin(c->support[1] - origin, FM_HUGE * law->unit));
    double typical = c->landmarks ? c->mean - origin : c->scale;
    u[0] = 0; /* as above */
    for (int i = 0; i < n; i++)
        u[i] = fmin(log(typical), last - LN2), low[i] = EXP_FLOOR, high[i] = last,
        before[i] = NO_STEP_YET;
    for (int step = 0, open = 1;; step++) {
        EACH_VECTOR(i, n) {
            store(since + i, bounded_exp(load(u + i)));
            store(out + i, origin + load(since + i));
        }
        if (!open || step == MOST_ROOT_STEPS) return;
        general_hazard(law, c, out, n, rate, cumulative);
        open = 0;
        EACH_VECTOR(i, n) {
            vec here = load(u + i), sum = load(cumulative + i);
            vec ratio = at_least(sum / load(hazards + i), FM_ALMOST_ZERO);
            vec miss = vector_log(at_most(ratio, FM_ALMOST_INFINITE));
            mask past = less(splat(0), miss);
            vec left = choose(past, load(low + i), here), right = choose(past, here, load(high + i));
            vec move = -miss * sum / (load(rate + i) * load(since + i));
            vec middle = (left + right) / 2 - here, size = magnitude(move);
            vec newton = choose(less(magnitude(move - middle), (right - left) / 2), move, middle);
            newton = choose(less(size, load(before + i) / 2), newton, middle);
            /* Where H is 0 the step is 0 too, which is no root. */
            vec gap = choose(less(magnitude(miss), splat(1)), size, splat(1));
            move = choose(less(gap, splat(ROOT_PRECISION)), move, newton);
            gap = choose(less(gap, splat(ROOT_PRECISION)), splat(0), right - left);
            open |= any(less(splat(ROOT_PRECISION * ROOT_PRECISION), gap * magnitude(move)));
            store(low + i, left), store(high + i, right);
            store(before + i, magnitude(move)), store(u + i, here + move);
        }
    }
}

static void ages_at_block(const fm_law *law, const double *hazards, int n, double *out) {
    component_ages(law, law->components, hazards, n, out);
}
