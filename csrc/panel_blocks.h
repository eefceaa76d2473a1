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
            vec t = p.low + (p.high - p.low) * load(fractions + i);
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
    else place_each(panels, count, KRONROD_NODES, FM_KRONROD, x, y, jacobian);
}

/* The error is |Kronrod - Gauss| plus an odd null rule, as one rule alone can vanish by chance. */
static void kronrod_block(const fm_panel *panels, int count, const double *jacobian,
                          const double **left, const double **right, int outputs, double *sums) {
    for (int first = 0; first < outputs; first += 4) {
        const double *l[4], *r[4];
        for (int k = 0; k < 4; k++) l[k] = left[first + k], r[k] = right[first + k];
        for (int q = 0; q < count; q++) {
            vec value[4], even[4], odd[4];
            double length = panels[q].high - panels[q].low, evens[4], odds[4], errors[4];
            for (int k = 0; k < 4; k++) value[k] = even[k] = odd[k] = splat(0);
            EACH_VECTOR(i, FM_KRONROD) {
                int node = q * FM_KRONROD + i;
                vec scale = length * load(jacobian + node);
                for (int k = 0; k < 4; k++) {
                    vec term = load(l[k] + node) * scale * load(r[k] + node);
                    value[k] += term * load(KRONROD_WEIGHTS + i);
                    even[k] += term * load(KRONROD_EVEN_NULL + i);
                    odd[k] += term * load(KRONROD_ODD_NULL + i);
                }
            }
            double *out = sums + 2 * outputs * q + first;
            four_totals(value, out);
            four_totals(even, evens);
            four_totals(odd, odds);
            for (int k = 0; k < 4; k++) errors[k] = fabs(evens[k]) + fabs(odds[k]);
            memcpy(out + outputs, errors, sizeof errors);
        }
    }
}

static double dot_block(const double *a, const double *b, int n) {
    vec sums[FM_LANES / WIDTH];
    for (int k = 0; k < FM_LANES / WIDTH; k++) sums[k] = splat(0);
    for (int i = 0; i < n; i += FM_LANES)
        EACH_VECTOR(k, FM_LANES) sums[k / WIDTH] += load(a + i + k) * load(b + i + k);
    for (int k = 1; k < FM_LANES / WIDTH; k++) sums[0] += sums[k];
    return total(sums[0]);
}
