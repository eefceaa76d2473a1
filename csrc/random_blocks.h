/* Random draws. Eight xoshiro256++ generators (Blackman and Vigna 2021) run side by side, so
 * every CPU level sees the same uniforms. */
#pragma once

#include "elementary.h"
#include "fastmaint.h"
#include "general_blocks.h"
#include "table_blocks.h"

/* Keeps a draw positive. It is below that of the largest uniform, so it changes no other. */
#define LEAST_DRAW 1e-17

#if WIDTH == 1
typedef uint64_t bits;
#endif

INLINE bits rotate(bits word, int by) { return (word << by) | (word >> (64 - by)); }

/* Strictly between 0 and 1. */
static void uniform_block(fm_random *random, int n, double *out) {
    EACH_VECTOR(lane, FM_LANES) {
        bits s[4];
        for (int k = 0; k < 4; k++) memcpy(s + k, random->state[k] + lane, sizeof(bits));
        for (int i = lane; i < n; i += FM_LANES) {
            bits word = ((rotate(s[0] + s[3], 23) + s[0]) >> 12) | 0x3ff0000000000000;
            bits carried = s[1] << 17;
            s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3], s[2] ^= carried;
            s[3] = rotate(s[3], 45);
            vec from_one_to_two;
            memcpy(&from_one_to_two, &word, sizeof word);
            store(out + i, from_one_to_two - (1 - 0x1p-53));
        }
        for (int k = 0; k < 4; k++) memcpy(random->state[k] + lane, s + k, sizeof(bits));
    }
}

static void exponential_block(fm_random *random, int n, double *out) {
    uniform_block(random, n, out);
    EACH_VECTOR(i, n) store(out + i, at_least(-vector_log(load(out + i)), LEAST_DRAW));
}

/* Box and Muller (1958). */
static void normal_block(fm_random *random, int n, double *out) {
    double angle[FM_BLOCK];
    exponential_block(random, n, out);
    uniform_block(random, n, angle);
    for (int i = 0; i < n; i++) out[i] = sqrt(2 * out[i]);
    EACH_VECTOR(i, n) store(out + i, load(out + i) * sine_of_turns(load(angle + i)));
}

/* Marsaglia and Tsang (2000); a shape below 1 is raised by 1 and scaled back. */
static void gamma_block(double shape, fm_random *random, int n, double *out) {
    double d = shape + (shape < 1) - 1.0 / 3, c = 1 / sqrt(9 * d), z[FM_BLOCK], margin[FM_BLOCK];
    for (int done = 0; done < n;) {
        int tries = (n - done + FM_LANES - 1) / FM_LANES * FM_LANES;
        normal_block(random, tries, z);
        exponential_block(random, tries, margin);
        EACH_VECTOR(i, tries) {
            vec x = load(z + i), root = 1 + c * x, v = at_least(root * root * root, FM_ALMOST_ZERO);
            store(margin + i, load(margin + i) + 0.5 * x * x + d * (1 - v + vector_log(v)));
            store(z + i, d * v);
        }
        for (int i = 0; i < tries && done < n; i++)
            if (margin[i] > 0) out[done++] = z[i];
    }
    if (shape >= 1) return;
    exponential_block(random, n, z);
    EACH_VECTOR(i, n) store(out + i, load(out + i) * bounded_exp(load(z + i) / -shape));
}

static void sample_plain(const fm_component *c, fm_random *random, int n, double *out) {
    double power = 1 / c->shape, scale = c->scale, u[FM_BLOCK];
    if (c->table) {
        uniform_block(random, n, out);
        table_quantiles(c->table, n, out);
        return;
    }
    if (c->kind == FM_FOREIGN) {
        uniform_block(random, n, u);
        c->callback(c->context, FM_ASK_PPF, u, n, out);
        return;
    }
    if (c->kind == FM_GAMMA) {
        gamma_block(c->shape, random, n, out);
    } else if (c->kind == FM_LOGNORMAL) {
        normal_block(random, n, out);
        EACH_VECTOR(i, n) store(out + i, bounded_exp(load(out + i) * c->shape));
    } else {
        exponential_block(random, n, out);
    }
    if (c->kind == FM_WEIBULL) {
        EACH_VECTOR(i, n) store(out + i, vector_log(load(out + i)) * power);
        EACH_VECTOR(i, n) store(out + i, bounded_exp(load(out + i)));
    }
    EACH_VECTOR(i, n) store(out + i, load(out + i) * scale);
}

static void sample_block(const fm_law *law, fm_random *random, int n, double *out);

/* The chance up to a point of a straight density is a quadratic in that point. */
static void sample_polygon(const fm_component *c, fm_random *random, int n, double *out) {
    const double *at = c->corner, *height = c->height;
    double rising = (at[1] - at[0]) * (height[0] + height[1]) / 2;
    uniform_block(random, n, out);
    for (int i = 0; i < n; i++) {
        int end = out[i] < rising ? 0 : 2;
        double chance = end ? 1 - out[i] : out[i], width = at[1] - at[end], edge = height[end];
        double root = sqrt(edge * edge + 2 * chance * (height[1] - edge) / fabs(width));
        out[i] = at[end] + copysign(2 * chance / (edge + root), width);
    }
}

/* Draw again what falls before 0, which is at most half. */
static void sample_normal(const fm_component *c, fm_random *random, int n, double *out) {
    double z[FM_BLOCK];
    for (int done = 0; done < n;) {
        int tries = (n - done + FM_LANES - 1) / FM_LANES * FM_LANES;
        normal_block(random, tries, z);
        for (int i = 0; i < tries && done < n; i++)
            if (c->scale * z[i] > c->offset) out[done++] = c->scale * z[i] - c->offset;
    }
}

static void sample_component(const fm_law *law, const fm_component *c, fm_random *random, int n,
                             double *out) {
    double draws[FM_BLOCK];
    if (!c->general || (c->kind < FM_FOREIGN && c->offset < 0)) {
        sample_plain(c, random, n, out);
        for (int i = 0; c->general && i < n; i++) out[i] -= c->offset;
    } else if (c->kind == FM_FIXED) {
        for (int i = 0; i < n; i++) out[i] = c->mean;
    } else if (has_direct_values(c)) {
        sample_polygon(c, random, n, out);
    } else if (c->kind == FM_NORMAL && c->offset <= 0) {
        sample_normal(c, random, n, out);
    } else if (c->kind == FM_COMPETING) {
        sample_block(c->modes[0], random, n, out);
        for (int k = 1; k < c->mode_count; k++) {
            sample_block(c->modes[k], random, n, draws);
            for (int i = 0; i < n; i++) out[i] = fmin(out[i], draws[i]);
        }
    } else {
        exponential_block(random, n, draws);
        component_ages(law, c, draws, n, out);
    }
}

/* The heaviest component fills the block, and each other one overwrites its own share. */
static void sample_block(const fm_law *law, fm_random *random, int n, double *out) {
    const fm_component *c = law->components;
    int heaviest = 0, where[FM_BLOCK + 1];
    for (int k = 1; k < law->count; k++)
        if (c[k].weight > c[heaviest].weight) heaviest = k;
    sample_component(law, c + heaviest, random, n, out);
    if (law->count == 1) return;

    double u[FM_BLOCK], draws[FM_BLOCK], from = 0;
    uniform_block(random, n, u);
    for (int k = 0; k < law->count; k++) {
        if (k == heaviest) continue;
        double to = from + c[k].weight;
        int chosen = 0;
        for (int i = 0; i < n; i++) {
            where[chosen] = i;
            chosen += (u[i] >= from) & (u[i] < to);
        }
        from = to;
        if (!chosen) continue;
        int lanes = (chosen + FM_LANES - 1) / FM_LANES * FM_LANES;
        sample_component(law, c + k, random, lanes, draws);
        for (int i = 0; i < chosen; i++) out[where[i]] = draws[i];
    }
}
