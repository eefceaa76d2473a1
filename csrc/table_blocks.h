/* A tabulated law over a block of points: see fm_table. */
#pragma once

#include "elementary.h"
#include "fastmaint.h"

/* From the start of a law: the odds that are made from it still fit a double. */
#define LONGEST_DISTANCE 1e280
/* Stands in for the slope or the rise of a level piece, so that a quotient stays finite. */
#define LEAST_RISE 1e-200
/* Enough to reach rounding by the bisections alone. */
#define MOST_INVERSE_ROUNDS 60

/* Find each lane's piece, given where the pieces start. Return whether they share one. */
INLINE int find_pieces(const fm_table *table, const double *starts, const double *keys,
                       int piece[WIDTH]) {
    vec key = load(keys);
    if (!any(less(key, splat(starts[piece[0]]))) && !any(less(splat(starts[piece[0] + 1]), key))) {
        for (int lane = 1; lane < WIDTH; lane++) piece[lane] = piece[0];
        return 1;
    }
    for (int lane = 0; lane < WIDTH; lane++) piece[lane] = 0;
    for (int count = table->pieces; count > 1; count -= count / 2)
        for (int lane = 0; lane < WIDTH; lane++)
            piece[lane] += starts[piece[lane] + count / 2] <= keys[lane] ? count / 2 : 0;
    return 0;
}

INLINE vec gather(const double *from, const int piece[WIDTH], int stride, int shared) {
#if WIDTH > 1
    if (!shared) {
        vec lanes = {0};
#pragma GCC unroll 8
        for (int lane = 0; lane < WIDTH; lane++) lanes[lane] = from[piece[lane] * stride];
        return lanes;
    }
#endif
    (void)shared;
    return splat(from[piece[0] * stride]);
}

INLINE vec series_at(const double *series, const int piece[WIDTH], int shared, vec t) {
    vec sum = splat(0);
    if (shared) return horner(t, series + piece[0] * FM_TABLE_TERMS, FM_TABLE_TERMS, 1);
    for (int term = FM_TABLE_TERMS - 1; term >= 0; term--)
        sum = sum * t + gather(series + term, piece, FM_TABLE_TERMS, 0);
    return sum;
}

/* Write u for each age, and du/dx. */
static void table_places(const fm_table *shared, const double *x, int n, double *u, double *slope) {
    const fm_table table = *shared;
    double first = table.edges[0], last = table.edges[table.pieces];
    EACH_VECTOR(i, n) {
        vec after = at_most(at_least(load(x + i) - table.low, table.nearest[0]), LONGEST_DISTANCE);
        vec odds = after * table.factor, rate = 1 / after;
        if (table.high < INFINITY) {
            vec per_left = 1 / at_least(table.high - load(x + i), table.nearest[1]);
            odds *= per_left, rate += per_left;
        }
        store(u + i, at_most(at_least(vector_log(at_most(odds, FM_ALMOST_INFINITE)), first), last));
        store(slope + i, rate);
    }
}

/* Write the log of u's density with du/dx, and the cumulative hazard. Either may be NULL. */
static void table_values(const fm_table *table, const double *x, int n, double *log_density,
                         double *slope, double *cumulative) {
    double u[FM_BLOCK], low = table->low, high = table->high;
    int piece[WIDTH] = {0};
    table_places(table, x, n, u, slope);
    EACH_VECTOR(i, n) {
        int shared = find_pieces(table, table->edges, u + i, piece);
        vec left = gather(table->edges, piece, 1, shared);
        vec t = 2 * (load(u + i) - left) / (gather(table->edges + 1, piece, 1, shared) - left) - 1;
        if (log_density) store(log_density + i, series_at(table->log_density, piece, shared, t));
        if (cumulative) store(cumulative + i, series_at(table->log_hazard, piece, shared, t));
    }
    EACH_VECTOR(i, n) {
        vec age = load(x + i);
        if (log_density) {
            vec inside = choose(less(age, splat(low)), splat(0), load(slope + i));
            store(slope + i, choose(less(splat(high), age), splat(0), inside));
        }
        if (cumulative) {
            vec total = choose(less(splat(low), age), vector_exp(load(cumulative + i)), splat(0));
            store(cumulative + i, choose(less(age, splat(high)), total, splat(INFINITY)));
        }
    }
}

/* Return whether the table knows the hazard at all of these ages. */
static int table_hazard(const fm_table *table, const double *x, int n, double *rate,
                        double *cumulative) {
    double slope[FM_BLOCK];
    for (int i = 0; i < n; i++)
        if (x[i] > table->last_hazard_age && x[i] < table->high) return 0;
    table_values(table, x, n, rate, slope, cumulative);
    EACH_VECTOR(i, n) {
        vec inside = vector_exp(load(rate + i) + load(cumulative + i)) * load(slope + i);
        store(rate + i, choose(less(load(x + i), splat(table->high)), inside, splat(INFINITY)));
    }
    return 1;
}

/* Newton's method for series(t) = wanted on [-1, 1], which bisects when it leaves its bracket. */
INLINE vec invert_series(const vec series[FM_TABLE_TERMS], vec wanted, vec t) {
    const double last_step = 1e-8; /* the step after it would be below rounding */
    vec low = splat(-1), high = splat(1);
    for (int round = 0; round < MOST_INVERSE_ROUNDS; round++) {
        vec value = series[FM_TABLE_TERMS - 1], slope = splat(0);
        for (int term = FM_TABLE_TERMS - 2; term >= 0; term--)
            slope = slope * t + value, value = value * t + series[term];
        mask past = less(wanted, value);
        low = choose(past, low, t), high = choose(past, t, high);
        vec step = (wanted - value) / at_least(slope, LEAST_RISE), middle = (low + high) / 2;
        mask within = less(magnitude(t + step - middle), (high - low) / 2 + last_step);
        t = choose(within, t + step, middle);
        if (!any(less(splat(last_step), choose(within, magnitude(step), high - low)))) break;
    }
    return t;
}

/* Turn probabilities into ages, in place. */
static void table_quantiles(const fm_table *table, int n, double *values) {
    const double *levels = table->levels;
    int piece[WIDTH] = {0};
    EACH_VECTOR(i, n) {
        vec level = vector_log(minus_log_complement(load(values + i)));
        store(values + i, at_most(at_least(level, levels[0]), levels[table->pieces]));
    }
    EACH_VECTOR(i, n) {
        vec series[FM_TABLE_TERMS], wanted = load(values + i);
        find_pieces(table, levels, values + i, piece);
        for (int term = 0; term < FM_TABLE_TERMS; term++)
            series[term] = gather(table->log_hazard + term, piece, FM_TABLE_TERMS, 0);
        vec start = gather(levels, piece, 1, 0), left = gather(table->edges, piece, 1, 0);
        vec rise = gather(levels + 1, piece, 1, 0) - start;
        vec share = (wanted - start) / at_least(rise, LEAST_RISE);
        vec t = invert_series(series, wanted, 2 * share - 1);
        store(values + i, left + (t + 1) / 2 * (gather(table->edges + 1, piece, 1, 0) - left));
    }
    double unit = 1 / table->factor, low = table->low, width = table->high - low;
    EACH_VECTOR(i, n) {
        vec odds = bounded_exp(load(values + i)) * unit;
        store(values + i, low + (width < INFINITY ? width * odds / (1 + odds) : odds));
    }
}
