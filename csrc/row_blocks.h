/* The same points in one row after another, and sums over those rows. */
#pragma once

#include "fastmaint.h"
#include "vector.h"

static void lay_rows_block(const double *x, int n, double first, double step, int rows,
                           double *out) {
    for (int row = 0; row < rows; row++, out += n) {
        double offset = (first + row) * step;
        int i = 0;
        for (; i + WIDTH <= n; i += WIDTH) store(out + i, load(x + i) + offset);
        for (; i < n; i++) out[i] = x[i] + offset;
    }
}

/* Horner's rule down each column, which keeps the sum in a register. */
static void add_rows_block(const double *values, int n, double weight, double ratio, int rows,
                           double *sums) {
    int i = 0;
    for (; i + WIDTH <= n; i += WIDTH) {
        vec sum = splat(0);
        for (int row = rows - 1; row >= 0; row--) sum = sum * ratio + load(values + row * n + i);
        store(sums + i, load(sums + i) + weight * sum);
    }
    for (; i < n; i++) {
        double sum = 0;
        for (int row = rows - 1; row >= 0; row--) sum = sum * ratio + values[row * n + i];
        sums[i] += weight * sum;
    }
}

static void add_weighted_rows_block(const double *values, int n, ptrdiff_t stride,
                                    const double *weight, double *restrict sums) {
    for (int i = 0; i < n; i++) {
        double sum = sums[i];
        for (int row = 0; row < FM_LANES; row++) sum += weight[row] * values[row * stride + i];
        sums[i] = sum;
    }
}

static void shift_rows_block(const double *x, int n, const double *offset, int rows, double *out) {
    for (int row = 0; row < rows; row++, out += n) {
        double shift = offset[row];
        EACH_VECTOR(i, n) store(out + i, load(x + i) + shift);
    }
}

static void add_products_block(const double *a, const double *b, int n, int rows,
                               const double *weight, double *sums) {
    EACH_VECTOR(i, n) {
        vec sum = load(sums + i);
        for (int row = 0; row < rows; row++)
            sum += weight[row] * load(a + row * n + i) * load(b + row * n + i);
        store(sums + i, sum);
    }
}

/* FM_LANES columns at a time, and odd rows apart from even ones: no sum waits for the last. */
static void mix_rows_block(const double *values, int n, int stride, int rows, const double *first,
                           const double *second, double *first_sum, double *second_sum) {
    for (int column = 0; column < n; column += FM_LANES) {
        vec one[2][FM_LANES / WIDTH] = {0}, other[2][FM_LANES / WIDTH] = {0};
        for (int pair = 0; pair < rows; pair += 2) {
            for (int odd = 0; odd < 2 && pair + odd < rows; odd++) {
                const double *row = values + (pair + odd) * stride + column;
                EACH_VECTOR(i, FM_LANES) {
                    one[odd][i / WIDTH] += first[pair + odd] * load(row + i);
                    other[odd][i / WIDTH] += second[pair + odd] * load(row + i);
                }
            }
        }
        EACH_VECTOR(i, FM_LANES) {
            store(first_sum + column + i, one[0][i / WIDTH] + one[1][i / WIDTH]);
            store(second_sum + column + i, other[0][i / WIDTH] + other[1][i / WIDTH]);
        }
    }
}

/* Two rows at a time, whose four totals share their shuffles. */
static void weigh_rows_block(const double *values, int n, int rows, const double *first,
                             const double *second, double *first_sums, double *second_sums) {
    for (int row = 0; row < rows; row += 2) {
        int next = row + 1 < rows ? row + 1 : row;
        vec sums[4] = {0};
        double totals[4];
        EACH_VECTOR(i, n) {
            vec upper = load(values + row * n + i), lower = load(values + next * n + i);
            sums[0] += upper * load(first + i), sums[1] += lower * load(first + i);
            sums[2] += upper * load(second + i), sums[3] += lower * load(second + i);
        }
        four_totals(sums, totals);
        first_sums[row] = totals[0], first_sums[next] = totals[1];
        second_sums[row] = totals[2], second_sums[next] = totals[3];
    }
}
