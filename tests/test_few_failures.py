"""Limits that can be trusted with few failures, or none. All records are simulated or made up."""

import math
import pickle

import numpy as np
import pytest
from cases import close, weibull
from reading import FILES, answer
from scipy import optimize, stats

import fastmaint as fm
from fastmaint.cli.main import main
from fastmaint.fitting import mixtures, problem
from fastmaint.fitting.families import Family

LAW = weibull(10, 2)
FIVE = np.array([4.0, 6, 7, 9, 15])


def fitted(name, **options):
    return fm.fit(fm.Weibull, **fm.read_records(FILES / name).columns, **options)


def test_no_search_box_cuts_a_limit_or_an_estimate():
    limits = fitted("few_failures.csv", interval_method="profile").intervals
    assert limits["shape"] == close((0.1941091, 1.163325), 1e-6)
    assert limits["scale"][1] == close(1.767709e22, 1e-6)
    far = fitted("far_scale.csv").law
    assert (far.scale, far.shape) == close((4.08008e15, 0.2999606), 2e-6)


def test_a_limit_that_does_not_exist_is_named():
    # One of three had failed by age 2, and two of three by age 5: any shape down to 0 fits as well.
    records = {"lower": [0, 2, 0, 5], "upper": [2, math.inf, 5, math.inf], "counts": [1, 2, 2, 1]}
    fit = fm.fit(fm.Weibull, **records, interval_method="profile")
    assert (fit.intervals["shape"][0], fit.intervals["scale"][1]) == (0, math.inf)
    assert "The records set no lower limit on shape." in fit.notes


def test_the_b10_life_and_the_covariance():
    fit = fitted("b10.csv")
    assert fit.ppf_interval(0.1) == close((1216.467, 2606.059), 1e-6)
    assert "B10 life      1,781" in str(fit)
    records = fit.observations

    def height(scale, shape):
        law = stats.weibull_min(shape, scale=scale)
        ages, failed = records.lower, records.upper < math.inf
        return records.counts @ np.where(failed, law.logpdf(ages), law.logsf(ages))

    peak = np.array(list(fit.parameters.values()))
    steps = np.diag(1e-4 * peak)
    bends = [
        [
            sum(i * j * height(*(peak + i * a + j * b)) for i in (1, -1) for j in (1, -1))
            for a in steps
        ]
        for b in steps
    ]
    assert fit.covariance == close(
        np.linalg.inv(-np.array(bends) / np.outer(peak, peak) / 4e-8), 1e-4
    )


def test_the_profile_of_a_quantile_and_of_a_survival():
    fit = fm.fit(fm.Weibull, FIVE, interval_method="profile")

    def drop(age, chance):
        def depth(shape):
            scale = age / (-math.log(chance)) ** (1 / shape)
            return -stats.weibull_min.logpdf(FIVE, shape, scale=scale).sum()

        return fit.log_likelihood + optimize.minimize_scalar(depth, bounds=(0.2, 9)).fun

    drops = [drop(age, 0.9) for age in fit.ppf_interval(0.1)]
    drops += [drop(5, chance) for chance in fit.sf_interval(5)]
    assert drops == close([stats.chi2.ppf(0.95, 1) / 2] * 4, 1e-4)
    assert fit.sf_interval(0) == (1, 1)


def test_the_bootstrap_meets_the_exact_limits_of_a_known_shape():
    """With the shape held, the sum of the hazards is gamma distributed."""
    fit = fm.fit(fm.Weibull, FIVE, fixed={"shape": 2}, interval_method="bootstrap", seed=1)
    exact = np.sqrt((FIVE**2).sum() / stats.gamma.ppf([0.975, 0.025], 5))
    # The noise of a score from 799 copies is 0.1, which is 3.5% of the upper limit.
    assert fit.intervals["scale"] == close(tuple(exact), 0.07)
    assert fit.ppf_interval(0.5) == close(tuple(exact * math.sqrt(math.log(2))), 0.07)


def five_failures(kind, rng):
    lives = LAW.sample({"complete": 5, "stopped": 25, "censored": 20}[kind], seed=rng)
    ends = {"complete": math.inf, "stopped": np.sort(lives)[4], "censored": rng.uniform(0, 10, 20)}
    if (lives <= ends[kind]).sum() < 2:
        return five_failures(kind, rng)
    return np.minimum(lives, ends[kind]), lives <= ends[kind]


@pytest.mark.parametrize("kind", ["complete", "stopped", "censored"])
def test_the_bootstrap_covers_at_five_failures(kind):
    """Wald's intervals cover about 85%. bench/ has the same with ten times as many samples."""
    rng, hits = np.random.default_rng(1), []
    for seed in range(100):
        fit = fm.fit(fm.Weibull, *five_failures(kind, rng), interval_method="bootstrap", seed=seed)
        (a, b), (c, d) = fit.intervals.values()
        hits += [a < 10 < b, c < 2 < d]
    assert 0.91 < np.mean(hits) < 0.995


@pytest.mark.slow
def test_the_policy_bootstrap_seldom_misses_on_the_side_that_its_draws_neglect():
    """Plain percentiles put the age too high in 13% of these samples, where 2.5% is due."""
    law, rng = weibull(10, 1.5), np.random.default_rng(1)
    best, too_high = fm.AgeReplacement(law, 1, 20).optimize(), []
    for seed in range(150):
        fit = fm.fit(fm.Weibull, law.sample(5, seed=rng))
        spread = fm.bootstrap(fm.AgeReplacement(fit.law, 1, 20), fit, samples=79, seed=seed)
        plain = np.sort(spread.draws["age"])[1]
        too_high.append((spread.intervals["age"][0] > best.age, plain > best.age))
    corrected, as_drawn = np.mean(too_high, axis=0)
    assert corrected < 0.1 < as_drawn


def test_a_law_with_one_parameter_has_no_bend_to_correct():
    """The best cost of an exponential life is the failure cost over its mean: a chi-square."""
    fit = fm.fit(fm.Exponential, FIVE)
    spread = fm.bootstrap(fm.AgeReplacement(fit.law, 1, 5), fit, samples=1999, seed=1)
    exact = 5 * stats.chi2.ppf([0.025, 0.975], 10) / (2 * sum(FIVE))
    assert spread.intervals["cost_rate"] == close(tuple(exact), 0.08)


def test_the_drawn_laws_of_the_policy_bootstrap_have_the_exact_scatter():
    """In a complete Weibull sample, the estimated over the true shape has a law of its own."""
    fit = fm.fit(fm.Weibull, FIVE)
    drawn = [fit.law.shape / each["law"].shape for each in fit.calibrated_draws(400, seed=1)]
    samples = weibull(1, 1).sample(5 * 150, seed=2).reshape(-1, 5)
    ratios = [fm.fit(fm.Weibull, sample).law.shape for sample in samples]
    assert stats.ks_2samp(drawn, ratios).pvalue > 0.01
    assert fm.bootstrap(fm.AgeReplacement(fit.law, 1, 5), fit, samples=20, seed=1).calibrated


@pytest.mark.parametrize(
    "records",
    [
        {"lower": [0, 3, 6, 9, 12], "upper": [3, 6, 9, 12, math.inf], "counts": [1, 3, 4, 2, 5]},
        {
            "lower": [1, 4.5, 7, 5, 8],
            "upper": [3, 4.5, 9.5, math.inf, math.inf],
            "entry": [0, 2, 1, 0, 3],
        },
        {"ages": [3, 8, 11, 14, 15], "failed": [1, 1, 1, 1, 0], "counts": [1, 1, 2, 1, 10**6]},
    ],
)
def test_the_bootstrap_takes_any_records_and_repeats(records):
    fit = fm.fit(fm.Weibull, **records, interval_method="bootstrap")
    again = fm.fit(fm.Weibull, **records, interval_method="bootstrap", seed=fit.seed)
    profile = fm.fit(fm.Weibull, **records, interval_method="profile")
    assert fit.intervals == again.intervals != profile.intervals
    assert fit.intervals["shape"][1] == close(profile.intervals["shape"][1], 0.3)
    assert "run narrow" in profile.notes[-1]
    assert "run narrow" not in " ".join(fit.notes)
    assert pickle.loads(pickle.dumps(fit)).sf_interval(5) == fit.sf_interval(5)


def test_no_failure_gives_a_bound_that_a_study_plans_on(capsys, tmp_path):
    fit = answer(capsys, "fit", FILES / "no_failures.csv", "--fix", "shape=2")[0]
    assert fit["intervals"]["scale"] == [close(3812.787, 1e-6), "inf"]
    study = tmp_path / "study.toml"
    study.write_text(
        'model = "age-replacement"\npreventive_cost = 1\nfailure_cost = 5\n'
        f"lifetime = {{ records = '{FILES / 'no_failures.csv'}', fixed = {{ shape = 2 }} }}\n"
    )
    best, said = answer(capsys, "optimize", study)
    assert best["age"] == close(fm.AgeReplacement(weibull(3812.787, 2), 1, 5).optimize().age, 1e-6)
    assert "A plan on this bound" in said
    assert main(["report", str(study), "-o", str(tmp_path / "page.html")]) == 0


def test_one_law_is_not_taken_for_two_in_small_samples():
    fits = [fm.fit(fm.Weibull, LAW.sample(31, seed=seed), components=2) for seed in range(15)]
    assert all(not fit.mixture_supported and type(fit.law) is fm.Weibull for fit in fits)


@pytest.mark.parametrize("seed", range(2))
def test_random_starts_find_no_higher_mixture_in_heavily_censored_records(seed):
    rng = np.random.default_rng(seed)
    lives = fm.Mixture([weibull(2, 2), weibull(60, 1.5)], [0.06, 0.94]).sample(4000, seed=rng)
    ends = rng.uniform(0, 14, lives.size)
    fit = fm.fit(fm.Weibull, np.minimum(lives, ends), lives < ends, components=2)
    family, _ = problem.in_own_unit(Family(fm.Weibull, 2), fit.observations)
    surface = problem.surface_of(family, fit.observations, {})
    guesses = rng.uniform([-2, -0.7, 0, -0.7, -6], [2, 2, 5, 2, 0], (25, 5))
    best = mixtures._highest(family, fit.observations, surface, list(guesses))[0]
    assert fit.log_likelihood > best.height - fit.failures * math.log(family.unit) - 1e-6
