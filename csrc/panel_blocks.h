/* Nodes and weighted sums for the adaptive rules. */
#pragma once

#include "fastmaint.h"
#include "tables.h"
#include "vector.h"

INLINE vec whole_power(vec t, int power) {
    vec result = power & 1 ? t : splat(1);
    while (power >>= 1) {
        t *= t;
        if (power & 1) result *= t;
    }
    return result;
}

INLINE void place_each(const fm_panel *panels, int count, const double *fractions, int each,
                       double *x, double *y, double *jacobian) {
    for (int q = 0; q < count; q++, x += each, y += each, jacobian += each) {
        const fm_panel p = panels[q];
        EACH_VECTOR(i, each) {
            vec t = p.low + (p.high - p.low) * load(fractions + FM_KRONROD * p.extended + i);
            vec slope = splat(p.span);
            if (p.power > 1) slope *= whole_power(t, p.power - 1);
            store(x + i, p.x + slope * t);
            store(y + i, p.y - slope * t);
            store(jacobian + i, magnitude(slope) * (double)p.power);
        }
    }
}

static void place_block(const fm_panel *panels, int count, const double *fractions, int each,
                        double *x, double *y, double *jacobian) {
    if (fractions) place_each(panels, count, fractions, each, x, y, jacobian);
    else place_each(panels, count, NODES, FM_KRONROD, x, y, jacobian);
}

/* Four outputs of one panel, summed under each of `rules` sets of weights. */
INLINE void weigh(const double *const *left, const double *const *right, const double *jacobian,
                  int node, double length, const double *const *weights, int rules,
                  double sums[][4]) {
    vec terms[4][FM_KRONROD / WIDTH], lanes[4];
    EACH_VECTOR(i, FM_KRONROD) {
        vec scale = length * load(jacobian + node + i);
        for (int k = 0; k < 4; k++)
            terms[k][i / WIDTH] = load(left[k] + node + i) * scale * load(right[k] + node + i);
    }
    for (int rule = 0; rule < rules; rule++) {
        for (int k = 0; k < 4; k++) {
            lanes[k] = terms[k][0] * load(weights[rule]);
            for (int i = WIDTH; i < FM_KRONROD; i += WIDTH)
                lanes[k] += terms[k][i / WIDTH] * load(weights[rule] + i);
        }
        four_totals(lanes, sums[rule]);
    }
}

/* The error is the change from the lower rule plus an odd null rule, as either alone can vanish
 * by chance. */
static void kronrod_block(const fm_panel *panels, int count, const double *jacobian,
                          const double **left, const double **right, int outputs, double *sums) {
    const double *const first_rules[] = {KRONROD, KRONROD_EVEN_NULL, KRONROD_ODD_NULL, PATTERSON,
                                         PATTERSON_ODD_NULL};
    const double *const added_rules[] = {PATTERSON + FM_KRONROD, PATTERSON_ODD_NULL + FM_KRONROD};
    for (int first = 0; first < outputs; first += 4) {
        const double *l[4], *r[4];
        for (int k = 0; k < 4; k++) l[k] = left[first + k], r[k] = right[first + k];
        for (int q = 0; q < count; q++) {
            double length = panels[q].high - panels[q].low, s[5][4], value[4], error[4];
            double *out = sums + FM_SUMS * outputs * q + first;
            if (panels[q].extended) {
                weigh(l, r, jacobian, q * FM_KRONROD, length, added_rules, 2, s);
                for (int k = 0; k < 4; k++) {
                    value[k] = out[2 * outputs + k] + s[0][k];
                    error[k] = fabs(value[k] - out[k]) + fabs(out[3 * outputs + k] + s[1][k]);
                }
            } else {
                weigh(l, r, jacobian, q * FM_KRONROD, length, first_rules, 5, s);
                for (int k = 0; k < 4; k++)
                    value[k] = s[0][k], error[k] = fabs(s[1][k]) + fabs(s[2][k]);
                memcpy(out + 2 * outputs, s[3], sizeof value);
                memcpy(out + 3 * outputs, s[4], sizeof value);
            }
            memcpy(out, value, sizeof value);
            memcpy(out + outputs, error, sizeof error);
        }
    }
}

static double dot_block(const double *a, const double *b, int n) {
    vec sums[4] = {0}; /* four, so that no addition waits for the last */
    int i = 0;
    for (; i + 4 * WIDTH <= n; i += 4 * WIDTH)
        for (int k = 0; k < 4; k++) sums[k] += load(a + i + k * WIDTH) * load(b + i + k * WIDTH);
    for (; i < n; i += WIDTH) sums[0] += load(a + i) * load(b + i);
    return total(sums[0] + sums[1] + sums[2] + sums[3]);
}
