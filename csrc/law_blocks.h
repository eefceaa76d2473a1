/* The laws over a block of points. Each stage is its own short loop, so that the CPU can overlap
 * many vectors: log, exp and exp in one loop body would wait on each other. */
#pragma once

#include "fastmaint.h"
#include "special.h"
#include "table_blocks.h"

/* Just below exp(EXP_CEILING), which is the most that bounded_exp returns. */
#define SATURATED 8e307

typedef struct {
    _Alignas(64) double log[FM_BLOCK + FM_LANES]; /* log(x / unit), shared by the components */
    double inverse[FM_BLOCK + FM_LANES];          /* 1 / x; the padding avoids 4 KiB aliasing */
} ages;

INLINE vec positive(const fm_law *law, vec x) {
    return at_most(at_least(x, FM_TINY * law->unit), FM_HUGE * law->unit);
}

/* In general_blocks.h, which builds on this file in its turn. */
static void add_general(const fm_law *, const fm_component *, const double *x, int n, int first,
                        double *pdf, double *cdf, double *sf);
static void general_hazard(const fm_law *, const fm_component *, const double *x, int n,
                           double *rate, double *cumulative);

static void take_logs(const fm_law *shared, const double *x, int n, int invert, ages *a) {
    const fm_law law = *shared;
    double per_unit = 1 / law.unit;
    EACH_VECTOR(i, n) {
        vec age = positive(&law, load(x + i));
        store(a->log + i, vector_log(age * per_unit));
        if (invert) store(a->inverse + i, 1 / age);
    }
}

INLINE void prepare(const fm_law *law, const double *x, int n, int invert, ages *a) {
    a->log[0] = 0; /* compilers cannot tell that nothing reads an unprepared block */
    if (law->needs_log) take_logs(law, x, n, invert, a);
}

INLINE void add(double *sum, int i, int first, double weight, vec value) {
    if (sum) store(sum + i, first ? weight * value : load(sum + i) + weight * value);
}

static void weibull_exponents(const fm_component *c, const ages *a, int n, double *z) {
    double shape = c->shape, offset = c->shape * c->log_offset;
    EACH_VECTOR(i, n) store(z + i, vector_exp(load(a->log + i) * shape + offset));
}

/* For gamma and lognormal components; *slope turns height into density. */
INLINE tails tails_at(const fm_law *law, const fm_component *c, const ages *a, const double *x,
                      int i, double *slope) {
    if (c->kind == FM_GAMMA) {
        *slope = 1;
        return gamma_tails(c->shape, c->log_peak, positive(law, load(x + i)) * (1 / c->scale));
    }
    *slope = 1 / c->shape;
    return normal_tails((load(a->log + i) + c->log_offset) * *slope);
}

static void add_foreign(const fm_component *c, int question, const double *x, int n, int first,
                        double *sum) {
    double answer[FM_BLOCK];
    if (!sum) return;
    c->callback(c->context, question, x, n, answer);
    EACH_VECTOR(i, n) add(sum, i, first, c->weight, load(answer + i));
}

static void add_tabulated(const fm_component *c, const double *x, int n, int first, double *pdf,
                          double *cdf, double *sf) {
    double log_density[FM_BLOCK], slope[FM_BLOCK], cumulative[FM_BLOCK], weight = c->weight;
    table_values(c->table, x, n, pdf ? log_density : NULL, slope, cdf || sf ? cumulative : NULL);
    if (pdf) {
        EACH_VECTOR(i, n) {
            add(pdf, i, first, weight, vector_exp(load(log_density + i)) * load(slope + i));
        }
    }
    if (!cdf && !sf) return;
    EACH_VECTOR(i, n) {
        vec failed, alive = decay(load(cumulative + i), &failed);
        add(cdf, i, first, weight, failed);
        add(sf, i, first, weight, alive);
    }
}

/* Not INLINE: a copy for each request is slow to compile, and saves little beside tails_at. */
static void add_gamma_or_lognormal(const fm_law *restrict law, const fm_component *restrict c,
                                   const ages *a, const double *x, int n, int first, double *pdf,
                                   double *cdf, double *sf) {
    double weight = c->weight, slope;
    EACH_VECTOR(i, n) {
        tails t = tails_at(law, c, a, x, i, &slope);
        if (pdf) add(pdf, i, first, weight * slope, t.height * load(a->inverse + i));
        add(cdf, i, first, weight, t.cdf);
        add(sf, i, first, weight, t.sf);
    }
}

INLINE void add_component(const fm_law *law, const fm_component *c, const ages *a, const double *x,
                          int n, int first, double *pdf, double *cdf, double *sf) {
    double weight = c->weight, shape = c->shape, rate = 1 / c->scale;
    _Alignas(64) double z[FM_BLOCK];
    vec failed, alive;
    if (c->general) {
        add_general(law, c, x, n, first, pdf, cdf, sf);
    } else if (c->kind == FM_WEIBULL) {
        weibull_exponents(c, a, n, z);
        EACH_VECTOR(i, n) {
            alive = decay(load(z + i), &failed);
            if (pdf) add(pdf, i, first, weight * shape, load(z + i) * alive * load(a->inverse + i));
            add(cdf, i, first, weight, failed);
            add(sf, i, first, weight, alive);
        }
    } else if (c->kind == FM_EXPONENTIAL) {
        EACH_VECTOR(i, n) {
            alive = decay(at_least(load(x + i), 0) * rate, &failed);
            add(pdf, i, first, weight * rate, alive);
            add(cdf, i, first, weight, failed);
            add(sf, i, first, weight, alive);
        }
    } else if (c->table) {
        add_tabulated(c, x, n, first, pdf, cdf, sf);
    } else if (c->kind == FM_FOREIGN) {
        add_foreign(c, FM_ASK_PDF, x, n, first, pdf);
        add_foreign(c, FM_ASK_CDF, x, n, first, cdf);
        add_foreign(c, FM_ASK_SF, x, n, first, sf);
    } else {
        add_gamma_or_lognormal(law, c, a, x, n, first, pdf, cdf, sf);
    }
}

INLINE void add_components(const fm_law *law, const ages *a, const double *x, int n, double *pdf,
                           double *cdf, double *sf) {
    add_component(law, law->components, a, x, n, 1, pdf, cdf, sf);
    for (int k = 1; k < law->count; k++)
        add_component(law, law->components + k, a, x, n, 0, pdf, cdf, sf);
}

static void law_block(const fm_law *law, const double *x, int n, double *pdf, double *cdf,
                      double *sf) {
    ages a;
    prepare(law, x, n, pdf != NULL, &a);
    /* The requests of the hot integrands get loops without tests in them. */
    if (pdf && !cdf && sf) add_components(law, &a, x, n, pdf, NULL, sf);
    else if (!pdf && cdf && sf) add_components(law, &a, x, n, NULL, cdf, sf);
    else if (!pdf && cdf && !sf) add_components(law, &a, x, n, NULL, cdf, NULL);
    else add_components(law, &a, x, n, pdf, cdf, sf);
}

/* A Weibull law's cumulative hazard is a product too, which spares a log and an exp a point. */
static void law_of_products_block(const fm_law *law, const double *x, int n, const double *factor,
                                  int rows, double *pdf, double *cdf) {
    const fm_component *c = law->components;
    _Alignas(64) double along[FM_BLOCK], down[FM_BLOCK / FM_LANES], rate[FM_BLOCK];
    if (law->count > 1 || c->kind != FM_WEIBULL || c->general) {
        for (int row = 0; row < rows; row++)
            EACH_VECTOR(i, n) store(along + row * n + i, factor[row] * load(x + i));
        law_block(law, along, rows * n, pdf, cdf, NULL);
        return;
    }
    ages a;
    prepare(law, x, n, 1, &a);
    weibull_exponents(c, &a, n, along);
    EACH_VECTOR(i, n) store(rate + i, c->shape * load(along + i) * load(a.inverse + i));
    for (int row = 0; row < FM_BLOCK / FM_LANES; row++) down[row] = row < rows ? factor[row] : 1;
    EACH_VECTOR(row, rows) store(down + row, vector_exp(c->shape * vector_log(load(down + row))));
    for (int row = 0; row < rows; row++) {
        double scale = down[row], slope = scale / factor[row];
        EACH_VECTOR(i, n) {
            vec failed, alive = decay(scale * load(along + i), &failed);
            store(cdf + row * n + i, failed);
            if (pdf) store(pdf + row * n + i, slope * load(rate + i) * alive);
        }
    }
}

/* exp saturates, and a saturated hazard must not pass for a true one. */
INLINE vec overflowed(vec z) { return choose(less(splat(SATURATED), z), splat(INFINITY), z); }

static void plain_hazard(const fm_law *law, const fm_component *c, const ages *a,
                         const double *x, int n, double *rate, double *cumulative) {
    double slope;
    if (c->kind == FM_WEIBULL) {
        weibull_exponents(c, a, n, cumulative);
        EACH_VECTOR(i, n) {
            store(cumulative + i, overflowed(load(cumulative + i)));
            store(rate + i, load(cumulative + i) * load(a->inverse + i) * c->shape);
        }
    } else if (c->kind == FM_EXPONENTIAL) {
        EACH_VECTOR(i, n) {
            store(rate + i, splat(1 / c->scale));
            store(cumulative + i, at_least(load(x + i), 0) / c->scale);
        }
    } else if (c->kind == FM_FOREIGN) {
        if (c->table && table_hazard(c->table, x, n, rate, cumulative)) return;
        c->callback(c->context, FM_ASK_HAZARD, x, n, rate);
        c->callback(c->context, FM_ASK_CUMULATIVE, x, n, cumulative);
    } else {
        EACH_VECTOR(i, n) {
            tails t = tails_at(law, c, a, x, i, &slope);
            vec h = choose(t.upper, 1 / t.ratio, t.height / at_least(t.sf, FM_ALMOST_ZERO));
            vec far = -t.log_height - vector_log(t.ratio);
            h *= slope * load(a->inverse + i);
            if (c->kind == FM_GAMMA) { /* exponential to the last digit, past gamma_tails' cap */
                vec scaled = load(x + i) / c->scale;
                h = choose(less(splat(GAMMA_CAP), scaled), splat(1 / c->scale), h);
                far = choose(less(splat(GAMMA_CAP), scaled), scaled, far);
            }
            store(rate + i, h);
            store(cumulative + i, choose(t.upper, far, minus_log_complement(t.cdf)));
        }
    }
}

static void component_hazard(const fm_law *law, const fm_component *c, const ages *a,
                             const double *x, int n, double *rate, double *cumulative) {
    if (c->general) general_hazard(law, c, x, n, rate, cumulative);
    else plain_hazard(law, c, a, x, n, rate, cumulative);
}

static void hazard_block(const fm_law *law, const double *x, int n, double *rate,
                         double *cumulative) {
    ages a;
    prepare(law, x, n, 1, &a);
    component_hazard(law, law->components, &a, x, n, rate, cumulative);
    if (law->count == 1) return;

    /* Survival is carried as alive e^-cumulative, so it never underflows. */
    double h[FM_BLOCK], z[FM_BLOCK], alive[FM_BLOCK], failed[FM_BLOCK];
    vec gone;
    EACH_VECTOR(i, n) {
        double weight = law->components[0].weight;
        store(cumulative + i, at_most(load(cumulative + i), FM_LARGEST));
        decay(load(cumulative + i), &gone);
        store(rate + i, weight * at_most(load(rate + i), FM_LARGEST));
        store(alive + i, splat(weight));
        store(failed + i, weight * gone);
    }
    for (int k = 1; k < law->count; k++) {
        double weight = law->components[k].weight;
        component_hazard(law, law->components + k, &a, x, n, h, z);
        EACH_VECTOR(i, n) {
            vec old = load(cumulative + i), own = at_most(load(z + i), FM_LARGEST);
            vec least = choose(less(own, old), own, old);
            vec keep = vector_exp(least - old), share = weight * vector_exp(least - own);
            decay(own, &gone);
            store(rate + i, keep * load(rate + i) + share * at_most(load(h + i), FM_LARGEST));
            store(alive + i, keep * load(alive + i) + share);
            store(failed + i, load(failed + i) + weight * gone);
            store(cumulative + i, least);
        }
    }
    EACH_VECTOR(i, n) {
        vec early = minus_log_complement(load(failed + i));
        vec late = overflowed(load(cumulative + i)) - vector_log(load(alive + i));
        store(rate + i, load(rate + i) / load(alive + i));
        store(cumulative + i, choose(less(load(failed + i), splat(0.5)), early, late));
    }
}

/* x sf(x), plus the mean times the cdf of the length-biased law. */
static void limited_mean_block(const fm_law *law, const double *x, int n, double *out) {
    ages a;
    double z[FM_BLOCK];
    prepare(law, x, n, 0, &a);
    if (law->count == 1 && law->components->kind == FM_EXPONENTIAL) {
        add_components(law, &a, x, n, NULL, out, NULL);
        EACH_VECTOR(i, n) store(out + i, load(out + i) * law->mean);
        return;
    }
    add_components(law, &a, x, n, NULL, NULL, out);
    EACH_VECTOR(i, n) store(out + i, load(out + i) * at_most(load(x + i), FM_LARGEST));
    for (int k = 0; k < law->count; k++) {
        const fm_component *c = law->components + k;
        double part = c->weight * c->mean;
        if (c->kind == FM_LOGNORMAL) {
            EACH_VECTOR(i, n) {
                vec score = (load(a.log + i) + c->log_offset) / c->shape - c->shape;
                add(out, i, 0, part, normal_tails(score).cdf);
            }
            continue;
        }
        double shape = 1 + (c->kind == FM_GAMMA ? c->shape : 1 / c->shape);
        double log_peak = fm_gamma_log_peak(shape);
        if (c->kind == FM_WEIBULL) weibull_exponents(c, &a, n, z);
        else EACH_VECTOR(i, n) store(z + i, at_least(load(x + i), 0) / c->scale);
        EACH_VECTOR(i, n) add(out, i, 0, part, gamma_tails(shape, log_peak, load(z + i)).cdf);
    }
}

static void add_gammas_block(const double *shape, const double *weight, int count, const double *x,
                             int n, double *pdf, double *cdf, double *sf) {
    for (int k = 0; k < count; k++) {
        double log_peak = fm_gamma_log_peak(shape[k]);
        EACH_VECTOR(i, n) {
            vec at = at_least(load(x + i), FM_ALMOST_ZERO);
            if (pdf) {
                add(pdf, i, 0, weight[k], vector_exp(gamma_log_height(shape[k], log_peak, at)) / at);
            } else {
                tails t = gamma_tails(shape[k], log_peak, at);
                add(cdf, i, 0, weight[k], t.cdf), add(sf, i, 0, weight[k], t.sf);
            }
        }
    }
}

static void cyclic_block(const double *coefficients, int terms, double amplitude, double frequency,
                         double turns, const double *x, int n, double *out) {
    EACH_VECTOR(i, n) {
        vec t = load(x + i), trend = splat(coefficients[terms - 1]);
        for (int k = terms - 2; k >= 0; k--) trend = trend * t + coefficients[k];
        store(out + i, trend + amplitude * sine_of_turns(frequency * t + turns));
    }
    EACH_VECTOR(i, n) {
        vec exponent = load(out + i);
        mask overflow = less(splat(EXP_CEILING), exponent);
        store(out + i, choose(overflow, splat(INFINITY), vector_exp(exponent)));
    }
}
