/* The same points in one period after another, and sums over those rows. */
#pragma once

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
