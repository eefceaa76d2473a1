/* Laws, nodes and sums over blocks of points. Nothing here knows Python.
 *
 * A block holds at most FM_BLOCK points, and its length is a multiple of FM_LANES. */
#pragma once

#include <float.h>
#include <stddef.h>
#include <stdint.h>

#define FM_LANES 8      /* of the widest vector */
#define FM_BLOCK 512    /* a few arrays of this length stay in the first cache */
#define FM_KRONROD 16   /* lanes that one Gauss-Kronrod panel takes */
#define FM_SUMS 4       /* sums kept for each output of a panel */
#define FM_LANDMARKS 40 /* most landmarks of one component */
#define FM_TERMS 16     /* Chebyshev coefficients of a tabulated piece */
#define FM_TABLE_TERMS 12 /* coefficients of a piece of a tabulated law */
#define FM_TINY 1e-250  /* ages below this share of a law's unit count as this */
#define FM_HUGE 1e250   /* and ages above so many units count as this */
/* Stand in for 0 and infinity in a logarithm or a ratio, with room for a factor of 1e8. */
#define FM_ALMOST_ZERO 1e-300
#define FM_ALMOST_INFINITE 1e300
/* Caps a factor, so that its product with 0 is 0 and not NaN. */
#define FM_LARGEST 1e308
/* No integral needs a later landmark, and a heavy tail would overflow. */
#define FM_LAST_LANDMARK 1e200
/* The log ratio of a law's quartiles, over this, is its spread: for a Weibull law, 1 / shape. */
#define FM_QUARTILES_APART 1.57
#define FM_LOG_ROOT_TAU 0.9189385332046728 /* of the normal density */
/* In the values of a law. Tables and the general kinds take more steps to theirs. */
#define FM_ROUNDINGS 32
#define FM_IRREGULAR_ROUNDINGS 256
/* Of t in a change of variable: a higher power would underflow. */
#define FM_HIGHEST_POWER 128
/* After x = t^power, a term t^FM_SMOOTH_ORDER is smooth enough for both rules. */
#define FM_SMOOTH_ORDER 5.5

enum {
    FM_WEIBULL, FM_EXPONENTIAL, FM_GAMMA, FM_LOGNORMAL, FM_FOREIGN,
    FM_NORMAL, FM_GOMPERTZ, FM_LOGLOGISTIC, FM_UNIFORM, FM_TRIANGULAR, FM_FIXED, FM_COMPETING
};
enum { FM_ASK_PDF, FM_ASK_CDF, FM_ASK_SF, FM_ASK_HAZARD, FM_ASK_CUMULATIVE, FM_ASK_PPF };

typedef void (*fm_callback)(void *context, int question, const double *x, int n, double *out);

/* A law as polynomials in u = log(factor (x - low) / (high - x)), without the last term if high
 * is infinite. Each piece has its own variable, from -1 to 1. */
typedef struct {
    double low, high, factor;
    double nearest[2];      /* a smaller distance from either end counts as this */
    double last_hazard_age; /* past it survival underflows, and the hazard is not in the table */
    double error;           /* relative, of a probability */
    int pieces, breakpoint_count;
    const double *edges, *levels;           /* u and the log cumulative hazard, at pieces + 1 ends */
    const double *log_density, *log_hazard; /* [piece][power]: of u's density, and as in levels */
    const double *breakpoints;              /* rising ages at which the density is not smooth */
} fm_table;

/* A component as it is given, in doubles so that NumPy can hold a fleet of them.
 *
 * Lognormal: the median and sigma are the scale and the shape. Normal: sigma is the scale, and mu
 * the location. Uniform and triangular: from the location to the scale, with the mode as the shape.
 * Fixed: the scale. A positive age asks for the life that is left at that age. */
typedef struct {
    double kind, weight, scale, shape, location, age;
} fm_row;

typedef struct fm_law fm_law;

typedef struct {
    int kind;
    /* It is shifted, has an age, or is of a kind after FM_FOREIGN: see general_blocks.h. */
    int general;
    double weight, scale, shape;
    double offset, spent; /* H(x) is the kind's own at x + offset, less what was spent at age 0 */
    double corner[3], height[3]; /* uniform and triangular: the density is straight between these */
    int mode_count;              /* FM_COMPETING only */
    const fm_law **modes;
    double mean;
    double onset;       /* the cdf starts like x^onset; infinite if flatter than any power */
    double spread;      /* width of the density on a logarithmic time axis */
    double last_hazard; /* limit of the hazard at great ages */
    double log_offset;  /* log(the law's unit / scale) */
    double log_peak;    /* gamma: log of x pdf(x) at the mean */
    int landmarks;      /* ages from the far left tail to the far right one */
    double landmark[FM_LANDMARKS];
    double support[2]; /* ends other than 0 and infinity must be landmarks too */
    int start_power;   /* x = support[0] + t^start_power makes a shifted density smooth */
    const fm_table *table; /* FM_FOREIGN only, as is the callback; NULL if it has none */
    fm_callback callback;
    void *context;
} fm_component;

struct fm_law {
    int count;
    fm_component *components;
    int irregular; /* a component is foreign or general, and has no limited mean in closed form */
    int calls_back, needs_log; /* a foreign component without a table calls back */
    int has_atoms;             /* a component is FM_FIXED, and so is missing from the density */
    int power; /* x = t^power makes the density smooth at 0 */
    double unit, mean, onset, spread, last_hazard;
    double roundoff; /* relative error of an integral over the law */
    int landmarks;   /* cell i starts at landmark[i]; no panel over it is longer than reach[i] */
    double *landmark, *reach, shortest_reach;
};

/* Nodes x + span t^power for t in [low, high]; y moves by as much the other way. */
typedef struct {
    double x, y, span, low, high;
    int power, owner;
    int extended; /* Kronrod's sums are known, and Patterson's 16 further nodes are wanted */
} fm_panel;

/* Integral k up to x is before[k] + (x - left) times a Chebyshev series over [left, right]. */
typedef struct {
    double left, right, before[2], mean[2][FM_TERMS];
} fm_piece;

/* Replacement ages and the times alive up to them, both in units of the scale. */
typedef struct {
    double age[FM_BLOCK], alive[FM_BLOCK], cdf[FM_BLOCK], sf[FM_BLOCK];
} fm_ages;

typedef struct {
    uint64_t state[4][FM_LANES];
} fm_random;

/* The events of a cycle, weighted by their prices. The cost and the time are discounted. */
typedef struct {
    double cost, cost_error, time, time_error;
    double uptime, uptime_error, downtime, downtime_error, failures, failures_error;
    double inspections, plain_cost;
    double ends; /* 0 where the cycle goes on for ever, and the sums are of a stretch far out */
} fm_sums;

typedef struct {
    double cost_rate, availability, mtbof, failure_probability;
    double cycle_length, cycle_cost, cycle_downtime, expected_failures, expected_inspections;
    double lost;                      /* the share of time that is no uptime */
    double error, availability_error; /* absolute */
    double worst_error;               /* relative */
} fm_measures;

enum {
    FM_SUM_COUNT = sizeof(fm_sums) / sizeof(double),
    FM_MEASURE_COUNT = sizeof(fm_measures) / sizeof(double)
};

/* The same functions, compiled once for each CPU level. A NULL output is skipped. */
typedef struct {
    const char *name;
    void (*exp)(const double *x, int n, double *out);
    void (*log)(const double *x, int n, double *out);
    void (*law)(const fm_law *, const double *x, int n, double *pdf, double *cdf, double *sf);
    void (*hazard)(const fm_law *, const double *x, int n, double *rate, double *cumulative);
    /* The ages at which a law of one component has these cumulative hazards. */
    void (*ages_at)(const fm_law *, const double *hazards, int n, double *out);
    /* The integral of the survival function up to x. Not for an irregular law. */
    void (*limited_mean)(const fm_law *, const double *x, int n, double *out);
    /* Adds weighted gamma laws of scale 1: to pdf, or if that is NULL to cdf and sf. */
    void (*add_gammas)(const double *shape, const double *weight, int count, const double *x, int n,
                       double *pdf, double *cdf, double *sf);
    /* The best ages of Weibull lives, for targets c_p / (c_f - c_p). 0 if any was not found. */
    int (*weibull_ages)(const double *shape, const double *target, int n, fm_ages *);
    /* exp(polynomial(x) + amplitude sin(2 pi (frequency x + turns))) */
    void (*cyclic)(const double *coefficients, int terms, double amplitude, double frequency,
                   double turns, const double *x, int n, double *out);
    /* `each` nodes for every panel, at these fractions of it, or at Kronrod's for NULL. */
    void (*place)(const fm_panel *, int count, const double *fractions, int each, double *x,
                  double *y, double *jacobian);
    /* For every panel, the integrals of left[k] right[k], their errors, and two partial sums
     * that an extended panel reads back. 4 divides outputs. */
    void (*kronrod)(const fm_panel *, int count, const double *jacobian, const double **left,
                    const double **right, int outputs, double *sums);
    /* The two integrals of adjoining pieces, which stay level past the last. */
    void (*pieces)(const fm_piece *, int count, const double *x, int n, double *first,
                   double *second);
    /* Four polynomials in u and v side by side, as [power of u][power of v][4]. They have so many
     * powers of u, and FM_TERMS of v. */
    void (*polynomials)(const double *series, int rows, double u, double v, double *out);
    /* Rows of any length n: x + (first + row) step, and sums += weight ratio^row values[row]. */
    void (*lay_rows)(const double *x, int n, double first, double step, int rows, double *out);
    void (*add_rows)(const double *values, int n, double weight, double ratio, int rows,
                     double *sums);
    /* sums += weight[row] values[row], for FM_LANES rows that lie `stride` apart. */
    void (*add_weighted_rows)(const double *values, int n, ptrdiff_t stride, const double *weight,
                              double *sums);
    /* Rows of n points again, where FM_LANES divides n: x + offset[row]; */
    void (*shift_rows)(const double *x, int n, const double *offset, int rows, double *out);
    /* the law at x factor[row], for at most a block in all; */
    void (*law_of_products)(const fm_law *, const double *x, int n, const double *factor, int rows,
                            double *pdf, double *cdf);
    /* sums += weight[row] a[row] b[row]; */
    void (*add_products)(const double *a, const double *b, int n, int rows, const double *weight,
                         double *sums);
    /* the sum of the rows, which may overlap, under each of two sets of weights; */
    void (*mix_rows)(const double *values, int n, int stride, int rows, const double *first,
                     const double *second, double *first_sum, double *second_sum);
    /* and the sum along each row under each of two sets of weights. */
    void (*weigh_rows)(const double *values, int n, int rows, const double *first,
                       const double *second, double *first_sums, double *second_sums);
    /* The figures of one cycle, or of any number. Each field of the sums then has a column, or
     * NULL for its shared value, and each field of the measures has an output. */
    void (*measure_one)(const fm_sums *, int has_downtime, fm_measures *);
    void (*measure_many)(const fm_sums *shared, const double **columns, ptrdiff_t n,
                         int has_downtime, double **out);
    double (*dot)(const double *a, const double *b, int n);
    void (*uniform)(fm_random *, int n, double *out);
    void (*sample)(const fm_law *, fm_random *, int n, double *out);
} fm_kernels;

/* Levels 0 (baseline), 1 (x86-64-v3) and 2 (x86-64-v4); NULL if this CPU or build lacks it. */
const fm_kernels *fm_level(int level);

void fm_component_init(fm_component *, const fm_row *);
void fm_competing_init(fm_component *, double weight, const fm_law **modes, int count);
/* Derive from its components what the law needs to give its values. */
void fm_law_prepare(fm_law *, fm_component *components, int count);
/* The same, and what integrals need. landmark and reach hold fm_landmark_capacity values each. */
void fm_law_init(fm_law *, fm_component *components, int count, double *landmark, double *reach);
/* `borrowed` counts the breakpoints of tables, and the landmarks of modes. */
static inline int fm_landmark_capacity(int count, int borrowed) {
    return count * (FM_LANDMARKS + 4) + 2 * borrowed + 1;
}
/* The relative error of a law's values. They magnify an error in the age by `condition`. */
static inline double fm_roundoff(int roundings, double condition) {
    const int roundings_of_age = 4;
    return DBL_EPSILON * (roundings + roundings_of_age * condition);
}
double fm_gamma_log_peak(double shape);

void fm_random_init(fm_random *, uint64_t key, uint64_t stream);
