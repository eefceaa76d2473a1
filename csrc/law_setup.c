/* What is worked out once for a law from its components: its landmarks, and how it starts. */
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "component_setup.h"
#include "fastmaint.h"

/* A panel may be this many gaps between landmarks long before its nodes could miss a peak. */
#define REACH 2.0
/* The most by which a difference of cumulative hazards magnifies their error. */
#define CANCELLATION 32
/* With a lower onset, the chance of an age below FM_TINY shows in the result. */
#define STEEP_ONSET 0.1
/* A margin on that chance, which is only known as a power of the age. */
#define LOST_MARGIN 4

static int smooth_after(const fm_component *c, int power) {
    for (int k = 0; k < c->mode_count; k++)
        for (int i = 0; i < c->modes[k]->count; i++)
            if (!smooth_after(c->modes[k]->components + i, power)) return 0;
    if (c->kind == FM_LOGNORMAL && !c->general) return power >= 2 * c->shape;
    double order = power * c->onset;
    /* Order 1 would leave a nonzero limit at t = 0, where Simpson's end node sees 0 times inf. */
    return order >= FM_SMOOTH_ORDER || (order == floor(order) && (order > 1 || power == 1));
}

static int smoothing_power(const fm_law *law) {
    int power = 1;
    for (int k = 0; k < law->count && power < FM_HIGHEST_POWER; k++)
        if (!smooth_after(law->components + k, power)) power++, k = -1;
    return power;
}

static int ascending(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

/* Return the last of these rising ages that is at most `age` once `offset` is taken off, or 0. */
static int locate(const double *ages, int count, double offset, double age) {
    int low = 0;
    for (int high = count; high - low > 1;) {
        int middle = (low + high) / 2;
        if (ages[middle] - offset <= age) low = middle;
        else high = middle;
    }
    return low;
}

static int is_breakpoint(const fm_component *c, double age) {
    if (age <= 0) return 0;
    if (age == c->support[0] || age == c->support[1]) return 1;
    if (c->kind == FM_TRIANGULAR) return age == c->corner[1];
    for (int k = 0; k < c->mode_count; k++)
        for (int i = 0; i < c->modes[k]->count; i++)
            if (is_breakpoint(c->modes[k]->components + i, age)) return 1;
    if (!c->table || !c->table->breakpoint_count) return 0;
    const double *ages = c->table->breakpoints;
    return ages[locate(ages, c->table->breakpoint_count, c->offset, age)] - c->offset == age;
}

static void limit_reach(fm_law *law, const fm_component *c) {
    const double *mark = c->landmark;
    int next = 0;
    for (int i = 0; i < law->landmarks; i++) {
        double age = law->landmark[i], gap;
        while (next < c->landmarks && mark[next] <= age) next++;
        /* An empty cell at a kink or at an end of the support forces a cut there. */
        if (i + 1 < law->landmarks && law->landmark[i + 1] == age && is_breakpoint(c, age)) gap = 0;
        else if (next == c->landmarks || age < c->support[0]) continue;
        else if (next > 0) gap = mark[next] - mark[next - 1];
        else if (mark[0] > 2 * (mark[1] - mark[0])) gap = mark[0] / REACH;
        else gap = fmax(mark[0], mark[1] - mark[0]);
        law->reach[i] = fmin(law->reach[i], REACH * gap);
        for (int k = 0; k < c->mode_count; k++) {
            const fm_law *mode = c->modes[k];
            int cell = locate(mode->landmark, mode->landmarks, 0, age);
            law->reach[i] = fmin(law->reach[i], mode->reach[cell]);
        }
    }
}

static void place_landmarks(fm_law *law) {
    int n = 0;
    law->landmark[n++] = 0;
    for (int k = 0; k < law->count; k++) {
        const fm_component *c = law->components + k;
        for (int i = 0; i < c->landmarks; i++) law->landmark[n++] = c->landmark[i];
        for (int end = 0; end < 2; end++)
            if (c->support[end] > 0 && isfinite(c->support[end]))
                law->landmark[n++] = c->support[end];
        if (c->kind == FM_TRIANGULAR && c->corner[1] > 0) law->landmark[n++] = c->corner[1];
        for (int i = 0; c->table && i < 2 * c->table->breakpoint_count; i++)
            if (c->table->breakpoints[i / 2] > c->offset)
                law->landmark[n++] = c->table->breakpoints[i / 2] - c->offset;
        for (int m = 0; m < c->mode_count; m++)
            for (int i = 1; i < c->modes[m]->landmarks; i++)
                if (c->modes[m]->landmark[i] < c->landmark[c->landmarks - 1])
                    law->landmark[n++] = c->modes[m]->landmark[i];
    }
    if (law->count > 1 || law->irregular)
        qsort(law->landmark, (size_t)n, sizeof(double), ascending);
    law->landmarks = n;
    for (int i = 0; i < n; i++) law->reach[i] = INFINITY;
    for (int k = 0; k < law->count; k++) limit_reach(law, law->components + k);
    law->shortest_reach = INFINITY;
    for (int i = 0; i < n; i++) law->shortest_reach = fmin(law->shortest_reach, law->reach[i]);
}

static void gather(fm_law *law, fm_component *components, int count) {
    *law = (fm_law){.count = count, .components = components, .onset = INFINITY,
                    .spread = INFINITY, .last_hazard = INFINITY};
    for (int k = 0; k < count; k++) {
        const fm_component *c = components + k;
        /* The sharpest component is the one most hurt by rounding in log(x / unit). */
        if (k == 0 || c->spread < law->spread) law->spread = c->spread, law->unit = c->scale;
        if (c->weight > 0) law->mean += c->weight * c->mean;
        law->onset = fmin(law->onset, c->onset);
        law->last_hazard = fmin(law->last_hazard, c->last_hazard);
        law->irregular |= c->kind == FM_FOREIGN || c->general;
        law->has_atoms |= c->kind == FM_FIXED;
        law->calls_back |= c->kind == FM_FOREIGN && !c->table;
        law->needs_log |= !c->general && c->kind != FM_FOREIGN && c->kind != FM_EXPONENTIAL;
        for (int m = 0; m < c->mode_count; m++) law->calls_back |= c->modes[m]->calls_back;
    }
    for (int k = 0; k < count; k++) components[k].log_offset = log(law->unit / components[k].scale);
}

/* Find the hazard that a component has spent by age 0. */
static void spend(const fm_law *law, fm_component *c) {
    double x[FM_LANES] = {0}, rate[FM_LANES], cumulative[FM_LANES];
    fm_law alone = *law;
    alone.count = 1, alone.components = c, c->spent = 0;
    fm_level(0)->hazard(&alone, x, FM_LANES, rate, cumulative);
    c->spent = cumulative[0];
}

void fm_law_prepare(fm_law *law, fm_component *components, int count) {
    gather(law, components, count);
    for (fm_component *c = components; c < components + count; c++)
        if (fm_is_solved(c) && !c->modes) spend(law, c);
}

static void solve(fm_component *c, double *landmark, double *reach) {
    double weight = c->weight;
    fm_law alone;
    c->weight = 1;
    fm_law_prepare(&alone, c, 1);
    fm_solve_landmarks(&alone);
    alone.landmark = landmark, alone.reach = reach;
    place_landmarks(&alone);
    c->mean = fm_integrate_survival(&alone), c->weight = weight;
}

/* The relative error of one component's values, beyond that of any law. */
static double own_roundoff(const fm_component *c) {
    double error = c->table ? c->table->error : 0;
    for (int m = 0; m < c->mode_count; m++) error += c->modes[m]->roundoff;
    if (c->spent == 0) return error;
    /* A remaining life has the error of the hazard at its age, and a difference magnifies that. */
    double steepness = c->kind == FM_WEIBULL || c->kind == FM_LOGLOGISTIC ? c->shape : 1;
    return CANCELLATION * (error + DBL_EPSILON * (steepness + fabs(log(c->spent))));
}

void fm_law_init(fm_law *law, fm_component *components, int count, double *landmark,
                 double *reach) {
    for (int k = 0; k < count; k++)
        if (fm_is_solved(components + k)) solve(components + k, landmark, reach);
    gather(law, components, count);
    law->landmark = landmark, law->reach = reach;
    double condition = 0, own = 0;
    for (int k = 0; k < count; k++) {
        fm_component *c = components + k;
        if (c->spent > 0) spend(law, c); /* again, so that it is rounded in this law's unit */
        condition = fmax(condition, (2 + fabs(c->log_offset)) / c->spread);
        own = fmax(own, own_roundoff(c));
    }
    int roundings = law->irregular ? FM_IRREGULAR_ROUNDINGS : FM_ROUNDINGS;
    law->roundoff = fm_roundoff(roundings, condition) + own;
    if (law->onset < STEEP_ONSET) law->roundoff += LOST_MARGIN * pow(FM_TINY, law->onset);
    law->power = smoothing_power(law);
    place_landmarks(law);
}
