/* Tabulated functions over a block of points. */
#pragma once

#include "fastmaint.h"
#include "vector.h"

static const fm_piece *piece_at(const fm_piece *pieces, int count, double x) {
    while (count > 1) {
        int half = count / 2;
        pieces += pieces[half].left <= x ? half : 0;
        count -= half;
    }
    return pieces;
}

/* Clenshaw's recurrence, for both integrals at once. */
INLINE void integrals_on(const fm_piece *p, vec x, vec out[2]) {
    vec run = at_most(at_least(x - p->left, 0), p->right - p->left);
    vec t = run * (2 / (p->right - p->left)) - 1, twice = t + t, next[2] = {0}, after[2] = {0};
    for (int term = FM_TERMS - 1; term > 0; term--) {
        for (int k = 0; k < 2; k++) {
            vec sum = twice * next[k] + (p->mean[k][term] - after[k]);
            after[k] = next[k], next[k] = sum;
        }
    }
    for (int k = 0; k < 2; k++)
        out[k] = p->before[k] + run * (t * next[k] + (p->mean[k][0] - after[k]));
}

/* Neighbouring points mostly share a piece, so each piece that a vector meets serves all lanes. */
static void pieces_block(const fm_piece *pieces, int count, const double *x, int n, double *first,
                         double *second) {
    EACH_VECTOR(i, n) {
        vec points = load(x + i), found[2] = {0}, here[2];
        double served = -INFINITY;
        while (served < pieces[count - 1].right) {
            double lowest = INFINITY;
            int waiting = 0;
            for (int lane = i; lane < i + WIDTH; lane++) {
                if (x[lane] < served) continue;
                waiting = 1;
                if (x[lane] < lowest) lowest = x[lane];
            }
            if (!waiting) break;
            const fm_piece *p = piece_at(pieces, count, lowest);
            mask done = less(points, splat(served));
            integrals_on(p, points, here);
            for (int k = 0; k < 2; k++) found[k] = choose(done, found[k], here[k]);
            served = p->right;
        }
        store(first + i, found[0]);
        store(second + i, found[1]);
    }
}

/* Horner's rule in u for all the powers of v at once, and then in v for the even and the odd ones. */
static void polynomials_block(const double *series, int rows, double u, double v, double *out) {
    enum { ROW = 4 * FM_TERMS, HALF = ROW / 2 }; /* half a row fits into the registers */
    double in_v[ROW];
    vec pairs[8 / WIDTH] = {0};
    for (int half = 0; half < ROW && rows > 1; half += HALF) {
        vec sums[HALF / WIDTH] = {0};
        for (int row = rows - 1; row >= 0; row--)
            EACH_VECTOR(i, HALF)
                sums[i / WIDTH] = sums[i / WIDTH] * u + load(series + row * ROW + half + i);
        EACH_VECTOR(i, HALF) store(in_v + half + i, sums[i / WIDTH]);
    }
    if (rows > 1) series = in_v;
    for (int first = ROW - 8; first >= 0; first -= 8)
        EACH_VECTOR(i, 8) pairs[i / WIDTH] = pairs[i / WIDTH] * (v * v) + load(series + first + i);
    EACH_VECTOR(i, 8) store(in_v + i, pairs[i / WIDTH]);
    for (int k = 0; k < 4; k++) out[k] = in_v[k] + v * in_v[4 + k];
}
