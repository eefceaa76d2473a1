/* The long-run figures of cycles and their errors, as ratios of their priced sums. */
#pragma once

#include "fastmaint.h"
#include "vector.h"

#define NO_FAILURES 1e-250   /* fewer need no digits of their own */
#define RATIO_ROUNDING 1e-15 /* of the availability */

/* A vector for each field of the two structs, by its name. */
#define SUM(name) sums[offsetof(fm_sums, name) / sizeof(double)]
#define MEASURE(name) measures[offsetof(fm_measures, name) / sizeof(double)]

/* Infinite where the bottom is 0. */
INLINE vec ratio(vec top, vec bottom) {
    return choose(less(magnitude(bottom), splat(DBL_TRUE_MIN)), splat(INFINITY), top / bottom);
}

/* 0 where the whole is 0 or has no bound. */
INLINE vec share_of(vec part, vec whole) {
    vec share = choose(less(whole, splat(INFINITY)), part / whole, splat(0));
    return choose(less(splat(0), whole), share, splat(0));
}

/* The larger error. One that is undefined counts as that. */
INLINE vec worse(vec a, vec b) {
    return choose(less(a + b, splat(INFINITY)), choose(less(a, b), b, a), a + b);
}

INLINE void measures_of(const vec *sums, int has_downtime, vec *measures) {
    vec uptime = SUM(uptime), downtime = SUM(downtime), failures = SUM(failures);
    vec rate_error = share_of(SUM(cost_error), SUM(cost)) + share_of(SUM(time_error), SUM(time));
    vec uptime_error = share_of(SUM(uptime_error), uptime);
    vec mtbof_error = uptime_error + share_of(SUM(failures_error), failures + NO_FAILURES);
    MEASURE(cost_rate) = ratio(SUM(cost), SUM(time));
    MEASURE(error) = at_most(MEASURE(cost_rate), DBL_MAX) * rate_error;
    MEASURE(mtbof) = ratio(uptime, failures);
    MEASURE(worst_error) = worse(rate_error, mtbof_error);

    MEASURE(availability) = splat(1);
    MEASURE(lost) = MEASURE(availability_error) = splat(0);
    if (has_downtime) {
        vec lost_error = uptime_error + share_of(SUM(downtime_error), downtime);
        vec running = share_of(uptime, uptime + downtime);
        MEASURE(availability) = choose(less(splat(0), downtime), running, splat(1));
        MEASURE(lost) = share_of(downtime, uptime + downtime);
        MEASURE(availability_error) = running * (MEASURE(lost) * lost_error + RATIO_ROUNDING);
        MEASURE(worst_error) = worse(MEASURE(worst_error), lost_error);
    }

    mask ends = less(splat(0), SUM(ends));
    MEASURE(failure_probability) = at_most(failures, 1);
    MEASURE(cycle_cost) = SUM(plain_cost);
    MEASURE(cycle_downtime) = downtime;
    MEASURE(cycle_length) = choose(ends, uptime, splat(INFINITY));
    MEASURE(expected_failures) = choose(ends, failures, splat(INFINITY));
    MEASURE(expected_inspections) = choose(ends, SUM(inspections), splat(INFINITY));
}

static void measure_one(const fm_sums *given, int has_downtime, fm_measures *out) {
    vec sums[FM_SUM_COUNT], measures[FM_MEASURE_COUNT];
    for (int k = 0; k < FM_SUM_COUNT; k++) sums[k] = splat(((const double *)given)[k]);
    measures_of(sums, has_downtime, measures);
    for (int k = 0; k < FM_MEASURE_COUNT; k++) memcpy((double *)out + k, measures + k, sizeof(double));
}

static void measure_many(const fm_sums *shared, const double **columns, ptrdiff_t n,
                         int has_downtime, double **out) {
    fm_sums row = *shared;
    fm_measures own;
    ptrdiff_t i = 0;
    for (; i + WIDTH <= n; i += WIDTH) {
        vec sums[FM_SUM_COUNT], measures[FM_MEASURE_COUNT];
        for (int k = 0; k < FM_SUM_COUNT; k++)
            sums[k] = columns[k] ? load(columns[k] + i) : splat(((const double *)shared)[k]);
        measures_of(sums, has_downtime, measures);
        for (int k = 0; k < FM_MEASURE_COUNT; k++)
            if (out[k]) store(out[k] + i, measures[k]);
    }
    for (; i < n; i++) {
        for (int k = 0; k < FM_SUM_COUNT; k++)
            if (columns[k]) ((double *)&row)[k] = columns[k][i];
        measure_one(&row, has_downtime, &own);
        for (int k = 0; k < FM_MEASURE_COUNT; k++)
            if (out[k]) out[k][i] = ((double *)&own)[k];
    }
}
