/* The body of one CPU level. The including file names it; setup.py gives that file its flags. */
#include "general_blocks.h"
#include "law_blocks.h"
#include "panel_blocks.h"
#include "piece_blocks.h"
#include "price_blocks.h"
#include "random_blocks.h"
#include "row_blocks.h"
#include "weibull_age_blocks.h"

static void exp_block(const double *x, int n, double *out) {
    EACH_VECTOR(i, n) store(out + i, vector_exp(load(x + i)));
}

static void log_block(const double *x, int n, double *out) {
    EACH_VECTOR(i, n) store(out + i, vector_log(load(x + i)));
}

const fm_kernels LEVEL = {
    .name = LEVEL_NAME,
    .exp = exp_block,
    .log = log_block,
    .law = law_block,
    .hazard = hazard_block,
    .ages_at = ages_at_block,
    .limited_mean = limited_mean_block,
    .add_gammas = add_gammas_block,
    .weibull_ages = weibull_ages_block,
    .cyclic = cyclic_block,
    .place = place_block,
    .kronrod = kronrod_block,
    .pieces = pieces_block,
    .polynomials = polynomials_block,
    .lay_rows = lay_rows_block,
    .add_rows = add_rows_block,
    .add_weighted_rows = add_weighted_rows_block,
    .shift_rows = shift_rows_block,
    .law_of_products = law_of_products_block,
    .add_products = add_products_block,
    .mix_rows = mix_rows_block,
    .weigh_rows = weigh_rows_block,
    .measure_one = measure_one,
    .measure_many = measure_many,
    .dot = dot_block,
    .uniform = uniform_block,
    .sample = sample_block,
};
