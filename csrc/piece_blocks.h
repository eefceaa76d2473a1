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

#if WIDTH > 1
typedef double quartet __attribute__((vector_size(32), aligned(8), may_alias));
#endif

/* The four functions lie side by side in a vector. Even and odd powers make two shorter chains. */
static void quartets_block(const fm_quartet *pieces, int count, const double *x, int n,
                           double *out) {
    const fm_quartet *found[FM_BLOCK];
    for (int i = 0; i < n; i++) { /* a loop of its own, so that the searches overlap */
        const fm_quartet *p = pieces;
        for (int left = count; left > 1; left -= left >> 1)
            p += p[left >> 1].left <= x[i] ? left >> 1 : 0;
        found[i] = p;
    }
    for (int i = 0; i < n; i++, out += 8) {
        const fm_quartet *p = found[i];
        double t = p->stretch * (x[i] - p->left) - 1, square = t * t;
#if WIDTH > 1
        const quartet *series = (const quartet *)p->series;
        quartet even = series[FM_TERMS - 2], odd = series[FM_TERMS - 1];
        for (int power = FM_TERMS - 4; power >= 0; power -= 2)
            even = even * square + series[power], odd = odd * square + series[power + 1];
        *(quartet *)out = even + odd * t;
#else
        (void)square;
        for (int k = 0; k < 4; k++) {
            out[k] = 0;
            for (int power = FM_TERMS - 1; power >= 0; power--)
                out[k] = out[k] * t + p->series[power][k];
        }
#endif
        memcpy(out + 4, p->error, sizeof p->error);
    }
}
