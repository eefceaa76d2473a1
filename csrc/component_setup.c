/* What is worked out once for a component: its mean, its landmarks and how it starts.
 *
 * Most kinds have these in closed form. Those of a remaining life, of a normal law cut at 0 and of
 * competing modes are solved from the hazard, always at the baseline level so that no CPU differs. */
#include "component_setup.h"

#include <math.h>
#include <stddef.h>

#define PI 3.141592653589793
#define EULER 0.5772156649015329

/* Landmarks stand at the quantiles of these normal scores, out to where the tails underflow. */
#define SCORES 13
#define MEDIAN 6
static const double SCORE[SCORES] = {-37, -24, -14, -8, -5, -2.5, 0, 2.5, 5, 8, 14, 24, 37};
/* log(-log(Phi(-score))) */
static const double LOG_HAZARD[SCORES] = {-689.0, -292.1, -101.6, -35.01, -15.06, -5.079, -0.3665,
                                          1.626,  2.712,  3.556,  4.621,  5.677,  6.535};
/* The same at the quartiles. */
static const double QUARTILE_LOG_HAZARD[2] = {-1.2459, 0.3266};
/* Nearer than this share of the age to a landmark, another would only cut out rounding. */
#define SAME_LANDMARK 1e-13
/* A fixed time has no spread. The searches' grids get this one, and its kinks are tried apart. */
#define FIXED_SPREAD 0.1
/* A tanh-sinh rule that gives a mean to rounding, also at a singular end. */
#define MEAN_STEP (1.0 / 16)
#define MEAN_NODES 104
/* Over a wider ratio of ages, the rule runs in log age. */
#define WIDEST_RATIO 4
/* A landmark below this share of the next lies where the law is a power, and marks no feature. */
#define POWER_LAW_SHARE 0.25
/* From this shape on, five terms of Stirling's series give every digit. */
#define STIRLING_FROM 16
/* Of Newton's method for a gamma law's landmark, which need not be exact. */
#define LANDMARK_STEPS 4

/* shape log(shape) - shape - lgamma(shape). Stirling's series avoids the cancellation. */
double fm_gamma_log_peak(double shape) {
    if (shape < STIRLING_FROM) return shape * log(shape) - shape - log(tgamma(shape));
    double r = 1 / (shape * shape);
    double rest = 1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)));
    return 0.5 * log(shape) - FM_LOG_ROOT_TAU - rest / shape;
}

/* The v with shape (e^v - 1 - v) = score^2 / 2: a gamma quantile's log, to leading order. */
static double gamma_log_share(double shape, double score) {
    double level = score * score / (2 * shape), root = sqrt(2 * level);
    if (score == 0) return 0;
    double v = score < 0 ? -level - root : log1p(level + root);
    for (int step = 0; step < LANDMARK_STEPS; step++) v -= (expm1(v) - v - level) / expm1(v);
    return v;
}

static double landmark_at(const fm_component *c, int k) {
    if (c->kind == FM_LOGNORMAL) return c->scale * exp(c->shape * SCORE[k]);
    if (c->kind == FM_GAMMA) return c->mean * exp(gamma_log_share(c->shape, SCORE[k]));
    return c->scale * exp(LOG_HAZARD[k] / c->shape);
}

/* Once the left tail spreads over whole factors, the change of variable at 0 serves it. */
static void describe_plain(fm_component *c) {
    double shape = c->shape, scale = c->scale, age[SCORES];
    if (c->kind == FM_LOGNORMAL) {
        c->mean = scale * exp(shape * shape / 2);
        c->onset = INFINITY, c->spread = shape;
    } else if (c->kind == FM_GAMMA) {
        c->mean = scale * shape, c->spread = 1 / sqrt(shape);
    } else {
        c->mean = scale * tgamma(1 + 1 / shape), c->spread = 1 / shape;
    }
    int first = MEDIAN;
    for (int k = MEDIAN; k < SCORES; k++) age[k] = landmark_at(c, k);
    for (; first > 0; first--) {
        age[first - 1] = landmark_at(c, first - 1);
        if (!(age[first - 1] > POWER_LAW_SHARE * age[first])) break;
    }
    c->landmarks = SCORES - first;
    for (int k = first; k < SCORES; k++) c->landmark[k - first] = age[k];
}

static void add_landmark(fm_component *c, double age) {
    double last = c->landmarks ? c->landmark[c->landmarks - 1] : 0;
    if (age > last * (1 + SAME_LANDMARK) && age <= c->support[1]) c->landmark[c->landmarks++] = age;
}

/* Take the ages at LOG_HAZARD and then at the quartiles. A pole after 0 needs its whole tail. */
static void take_quantiles(fm_component *c, const double *age, int has_pole) {
    double start = c->support[0], end = c->support[1];
    int first = MEDIAN;
    while (first > 0 &&
           (has_pole || age[first - 1] - start > POWER_LAW_SHARE * (age[first] - start)))
        first--;
    c->landmarks = 0;
    add_landmark(c, start);
    for (int k = first; k < SCORES; k++)
        if (age[k] < end * (1 - 2 * SAME_LANDMARK))
            add_landmark(c, fmin(age[k], FM_LAST_LANDMARK * fmin(c->scale, 1)));
    if (isfinite(end)) add_landmark(c, end);
    c->spread = log(age[SCORES + 1] / age[SCORES]) / FM_QUARTILES_APART;
}

static double level_at(int k) {
    return exp(k < SCORES ? LOG_HAZARD[k] : QUARTILE_LOG_HAZARD[k > SCORES]);
}

/* e^x E1(x), by the series or the continued fraction (DLMF 6.6.2 and 6.9.1). */
static double scaled_exponential_integral(double x) {
    enum { SERIES_TERMS = 20, FRACTION_TERMS = 120 }; /* each reaches rounding at x = 1 */
    double sum = 0, term = 1;
    if (x > 1) {
        for (int k = FRACTION_TERMS; k > 0; k--) sum = k * k / (x + 2 * k + 1 - sum);
        return 1 / (x + 1 - sum);
    }
    for (int k = 1; k <= SERIES_TERMS; k++) term *= -x / k, sum -= term / k;
    return exp(x) * (sum - EULER - log(x));
}

/* A Gompertz or a log-logistic law, or a shifted Weibull. */
static void describe_by_inverse(fm_component *c) {
    double shape = c->shape, scale = c->scale, start = -c->offset, age[SCORES + 2];
    for (int k = 0; k < SCORES + 2; k++) {
        double level = level_at(k), odds = c->kind == FM_LOGLOGISTIC ? expm1(level) : level;
        age[k] = c->kind == FM_GOMPERTZ ? log1p(level / shape) : pow(odds, 1 / shape);
        age[k] = start + scale * age[k];
    }
    if (c->kind == FM_GOMPERTZ) {
        c->mean = scale * scaled_exponential_integral(shape), c->onset = 1;
    } else if (c->kind == FM_LOGLOGISTIC) {
        c->mean = shape > 1 ? scale * PI / shape / sin(PI * fmin(1, shape - 1) / shape) : INFINITY;
    } else {
        c->mean = start + scale * tgamma(1 + 1 / shape);
        c->onset = INFINITY, c->support[0] = start;
        if (1 < shape && shape < FM_SMOOTH_ORDER && shape != floor(shape))
            c->start_power = (int)ceil(FM_SMOOTH_ORDER / shape);
    }
    take_quantiles(c, age, start > 0 && shape < 1);
}

/* A uniform or triangular law, or what is left of one. */
static void describe_polygon(fm_component *c, const fm_row *row) {
    double *at = c->corner, *height = c->height;
    double low = row->location, high = row->scale, mode = c->kind == FM_UNIFORM ? low : row->shape;
    double start = fmax(low, row->age), peak = fmax(mode, start);
    height[0] = height[1] = height[2] = 1;
    if (c->kind == FM_TRIANGULAR) {
        height[0] = start < mode ? (start - low) / (mode - low) : 1;
        height[2] = mode < high ? 0 : 1;
    }
    at[0] = start - row->age, at[1] = peak - row->age, at[2] = high - row->age;
    double area = 0, moment = 0;
    for (int side = 0; side < 2; side++) {
        double width = at[side + 1] - at[side], own = width * (height[side] + height[side + 1]) / 2;
        area += own;
        moment += own * at[side] + width * width * (height[side] + 2 * height[side + 1]) / 6;
    }
    for (int k = 0; k < 3; k++) height[k] /= area;
    c->mean = c->scale = moment / area, c->last_hazard = INFINITY;
    c->spread = (at[2] - at[0]) / c->mean / (2 * FM_QUARTILES_APART); /* as for a uniform law */
    c->support[0] = at[0], c->support[1] = at[2];
    c->onset = at[0] > 0 ? INFINITY : height[0] > 0 ? 1 : 2;
    for (int k = 0; k < 2; k++) add_landmark(c, at[k]), add_landmark(c, (at[k] + at[k + 1]) / 2);
    add_landmark(c, at[2]);
}

static void describe_fixed(fm_component *c, double time) {
    c->mean = c->scale = c->corner[0] = c->support[0] = c->support[1] = time;
    c->onset = c->last_hazard = INFINITY, c->spread = FIXED_SPREAD;
    add_landmark(c, time);
}

static double last_hazard_of(int kind, double scale, double shape) {
    if (kind == FM_EXPONENTIAL || kind == FM_GAMMA) return 1 / scale;
    if (kind == FM_LOGNORMAL || kind == FM_LOGLOGISTIC) return 0;
    return kind == FM_WEIBULL && shape < 1 ? 0 : INFINITY;
}

void fm_component_init(fm_component *c, const fm_row *row) {
    int kind = (int)row->kind;
    double shape = row->shape, offset = row->age - row->location;
    if (kind == FM_EXPONENTIAL || (kind <= FM_GAMMA && shape == 1))
        kind = FM_EXPONENTIAL, shape = 1, offset = fmin(offset, 0); /* it does not age */
    c->kind = kind, c->weight = row->weight, c->scale = row->scale, c->shape = shape;
    c->general = kind > FM_FOREIGN || offset != 0, c->offset = offset, c->spent = 0;
    c->onset = shape, c->last_hazard = last_hazard_of(kind, c->scale, shape);
    c->log_peak = kind == FM_GAMMA ? fm_gamma_log_peak(shape) : 0;
    c->support[0] = 0, c->support[1] = INFINITY, c->start_power = 1, c->landmarks = 0;
    c->table = NULL, c->callback = NULL, c->context = NULL, c->modes = NULL, c->mode_count = 0;
    if (kind == FM_UNIFORM || kind == FM_TRIANGULAR) describe_polygon(c, row);
    else if (kind == FM_FIXED) describe_fixed(c, row->scale - row->age);
    else if (kind == FM_NORMAL || offset > 0) c->onset = c->spread = c->mean = 1; /* until solved */
    else if (c->general) describe_by_inverse(c);
    else describe_plain(c);
}

void fm_competing_init(fm_component *c, double weight, const fm_law **modes, int count) {
    *c = (fm_component){.kind = FM_COMPETING, .general = 1, .weight = weight, .modes = modes,
                        .mode_count = count, .scale = INFINITY, .shape = 1, .onset = INFINITY,
                        .spread = 1, .support = {INFINITY, INFINITY}, .start_power = 1};
    for (int k = 0; k < count; k++) {
        const fm_law *mode = modes[k];
        double end = 0;
        for (int i = 0; i < mode->count; i++) {
            c->support[0] = fmin(c->support[0], mode->components[i].support[0]);
            end = fmax(end, mode->components[i].support[1]);
        }
        c->support[1] = fmin(c->support[1], end), c->scale = fmin(c->scale, mode->unit);
        c->onset = fmin(c->onset, mode->onset), c->last_hazard += mode->last_hazard;
    }
}

void fm_solve_landmarks(const fm_law *alone) {
    enum { LANES = 2 * FM_LANES };
    fm_component *c = alone->components;
    double levels[LANES], age[LANES];
    for (int k = 0; k < LANES; k++) levels[k] = level_at(k);
    fm_level(0)->ages_at(alone, levels, LANES, age);
    take_quantiles(c, age, 0);
    for (int k = 0; k < c->mode_count; k++) c->spread = fmin(c->spread, c->modes[k]->spread);
}

static double survival_between(const fm_law *law, double left, double right) {
    double x[MEAN_NODES], weight[MEAN_NODES], sf[MEAN_NODES], sum = 0;
    int in_logs = left > 0 && right > WIDEST_RATIO * left;
    double width = in_logs ? log(right / left) : right - left;
    for (int i = 0; i < MEAN_NODES; i++) {
        double grown = exp((i - (MEAN_NODES - 1) / 2.0) * MEAN_STEP);
        double odds = exp(PI / 2 * (grown - 1 / grown)), share = odds / (1 + odds);
        x[i] = in_logs ? left * exp(share * width) : left + share * width;
        weight[i] = (grown + 1 / grown) * share / (1 + odds) * (in_logs ? x[i] : 1);
    }
    fm_level(0)->law(law, x, MEAN_NODES, NULL, NULL, sf);
    for (int i = 0; i < MEAN_NODES; i++) sum += weight[i] * sf[i];
    return sum * PI / 2 * MEAN_STEP * width;
}

double fm_integrate_survival(const fm_law *alone) {
    double x[FM_LANES], rate[FM_LANES], cumulative[FM_LANES], sum = 0;
    for (int i = 0; i + 1 < alone->landmarks; i++) {
        double left = alone->landmark[i], right = alone->landmark[i + 1];
        if (right > left) sum += survival_between(alone, left, right);
    }
    /* What is left counts only in a tail like a power of the age, and then this is exact. */
    for (int i = 0; i < FM_LANES; i++) x[i] = alone->landmark[alone->landmarks - 1];
    fm_level(0)->hazard(alone, x, FM_LANES, rate, cumulative);
    double power = x[0] * rate[0];
    if (!(power > 1 + SAME_LANDMARK)) return INFINITY;
    return sum + exp(log(x[0]) - cumulative[0]) / (power - 1);
}
