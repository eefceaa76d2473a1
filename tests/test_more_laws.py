"""Shifted, bounded, competing and aged laws, against their formulas in 60 digits."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from cases import RULES, close, weibull
from scipy import stats

import fastmaint as fm


def name_of(law):
    return "SciPy" if isinstance(law, fm.SciPyLaw) else repr(law)


def triangle(low, mode, high):
    def hazard(t):
        if t <= mode:
            return -mp.log1p(-(max(t - low, 0) ** 2) / ((high - low) * (mode - low)))
        return -mp.log((high - t) ** 2 / ((high - low) * (high - mode))) if t < high else mp.inf

    return hazard


def normal(mu, sigma):
    return lambda t: mp.log(mp.ncdf(mp.mpf(mu) / sigma) / mp.ncdf((mu - t) / sigma))


def power(scale, shape, location=0):
    return lambda t: (max(t - location, mp.mpf(0)) / scale) ** shape


SURGE, WEAR = weibull(1300, 0.8), weibull(390, 4.7)
HAZARDS = {
    fm.Weibull(scale=600, shape=1.8, location=400): power(600, 1.8, 400),
    fm.Weibull(scale=6, shape=1, location=2): power(6, 1, 2),
    fm.Normal(mu=5000, sigma=500): normal(5000, 500),
    fm.Normal(mu=1, sigma=2): normal(1, 2),
    fm.Normal(mu=-30, sigma=1): normal(-30, 1),
    fm.Gompertz(scale=13, shape=0.004): lambda t: 0.004 * mp.expm1(t / 13),
    fm.Gompertz(scale=2, shape=1.5): lambda t: 1.5 * mp.expm1(t / 2),
    fm.LogLogistic(scale=10, shape=4): lambda t: mp.log1p((t / 10) ** 4),
    fm.LogLogistic(scale=10, shape=1.5): lambda t: mp.log1p((t / 10) ** 1.5),
    fm.Uniform(low=0.5, high=1.5): lambda t: -mp.log1p(-max(t - 0.5, 0)),
    fm.Triangular(low=1, mode=2, high=6): triangle(1, 2, 6),
    fm.Triangular(low=0, mode=0, high=6): lambda t: -2 * mp.log1p(-t / 6),
    fm.Triangular(low=0, mode=3, high=3): triangle(0, 3, 3),
    fm.Competing([SURGE, WEAR]): lambda t: power(1300, 0.8)(t) + power(390, 4.7)(t),
    fm.Competing([weibull(9, 2), fm.Uniform(low=3, high=8)]): lambda t: (
        power(9, 2)(t) - mp.log1p(-max(t - 3, 0) / 5)
    ),
    weibull(365, 2): power(365, 2),
    weibull(10, 0.5): power(10, 0.5),
    fm.Gamma(scale=2, shape=3): lambda t: t / 2 - mp.log(1 + t / 2 + t * t / 8),
    fm.LogNormal(mu=1, sigma=0.5): lambda t: -mp.log(mp.ncdf((1 - mp.log(t)) / 0.5)) if t else 0,
    fm.Mixture([weibull(1, 3), weibull(9, 5)], [0.25, 0.75]): lambda t: (
        -mp.log(mp.exp(-(t**3)) / 4 + 3 * mp.exp(-((t / 9) ** 5)) / 4)
    ),
    fm.SciPyLaw(stats.triang(0.2, 1, 5)): triangle(1, 2, 6),
}
CHANCES = np.array([1e-7, 0.01, 0.3, 0.6, 0.9, 0.9999])


def check_against(law, hazard):
    ages = law.ppf(CHANCES)
    with mp.workdps(60):
        totals = np.array([float(hazard(mp.mpf(age))) for age in ages])
        rates = np.array([float(mp.diff(hazard, mp.mpf(age))) for age in ages])
    # An infinite range would make mpmath take the exponential of an exponential.
    far = law.engine.age_at(np.arange(12.0, 100, 8)) if law.ppf(1) == math.inf else [law.ppf(1)]
    cuts = sorted({0, *law.engine.compiled.breakpoints, *ages, *far})
    with mp.workdps(30):
        mean = float(mp.quad(lambda t: mp.exp(-hazard(t)).real, cuts, maxdegree=4))
    assert -np.expm1(-totals) == close(CHANCES, 1e-7)
    assert law.cumulative_hazard(ages[1:]) == close(totals[1:], 1e-10)
    assert law.cdf(ages[0]) == close(-np.expm1(-totals[0]), 1e-7)
    assert law.hazard(ages) == close(rates, 1e-8)
    assert law.pdf(ages) == close(rates * np.exp(-totals), 1e-8)
    assert law.sf(ages) == close(np.exp(-totals), 1e-10)
    assert law.mean() == close(mean, 1e-11)
    assert stats.kstest(law.sample(20_000, seed=1), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("law", HAZARDS, ids=name_of)
def test_a_law_meets_its_formula(law):
    check_against(law, HAZARDS[law])
    assert pickle.loads(pickle.dumps(law)) == law


@pytest.mark.parametrize("law", HAZARDS, ids=name_of)
def test_every_cpu_level_gives_the_same_values(law, level):
    left = law.remaining_life(law.ppf(0.4))
    for own in law, left:
        assert own.cdf(own.ppf(CHANCES[1:])) == close(CHANCES[1:], 1e-10)
        assert np.mean(own.sample(4000, seed=2) < own.ppf(0.6)) == pytest.approx(0.6, abs=0.03)


@pytest.mark.parametrize("chance", [0.001, 0.7])
@pytest.mark.parametrize("law", HAZARDS, ids=name_of)
def test_the_remaining_life_is_the_law_given_survival(law, chance):
    age, hazard = law.ppf(chance), HAZARDS[law]
    check_against(law.remaining_life(age), lambda t: hazard(age + t) - hazard(mp.mpf(age)))


@pytest.mark.parametrize(
    ("law", "age"),
    [
        (weibull(365, 2), 365e4),
        (fm.Normal(mu=5000, sigma=500), 5e6),
        (fm.Gompertz(scale=13, shape=0.004), 400),
        (fm.Gamma(scale=2, shape=3), 1e7),
        (fm.LogNormal(mu=1, sigma=0.5), 1e12),
        (fm.Competing([SURGE, WEAR]), 1e4),
        (fm.Mixture([weibull(1, 3), weibull(9, 5)], [0.25, 0.75]), 500),
    ],
    ids=repr,
)
def test_the_remaining_life_keeps_its_digits_where_survival_underflows(law, age):
    assert law.sf(age) == 0

    def gained(t):
        with mp.workdps(160):
            return HAZARDS[law](age + mp.mpf(t)) - HAZARDS[law](mp.mpf(age))

    check_against(law.remaining_life(age), gained)


def test_the_remaining_life_of_a_fleet():
    left = weibull(365, 2).remaining_life([0, 224])
    assert left.cdf(82) == close([-math.expm1(-((82 / 365) ** 2)), 0.27835002], 1e-7)
    assert left.mean() == close([365 * math.gamma(1.5), 181.70666], 1e-7)
    best = fm.AgeReplacement(left, 1, 9).optimize()
    one = fm.AgeReplacement(weibull(365, 2).remaining_life(224), 1, 9).optimize()
    assert best.cost_rate[1] == close(one.cost_rate)
    shifted = fm.Weibull(scale=6, shape=2, location=5)
    assert shifted.remaining_life(2).sf(7) == close(shifted.sf(9))
    assert shifted.remaining_life(2).remaining_life(4).sf(3) == close(shifted.sf(9) / shifted.sf(6))


@pytest.mark.parametrize(
    ("law", "failure_cost", "age", "cost"),
    [
        (fm.Weibull(scale=600, shape=1.8, location=400), 5, 476.3134, None),
        (fm.Gompertz(scale=13, shape=0.004), 5, 42.93430, 0.03345755665),
        (fm.LogLogistic(scale=10, shape=4), 5, 5.527039, 0.24708749372),
        (fm.Normal(mu=5000, sigma=500), 8, 3773.920, 0.000278231538),
        (fm.Uniform(low=4, high=6), 9, 4, 0.25),
        (fm.Weibull(scale=6, shape=0.7, location=4), 9, 4, 0.25),
    ],
    ids=repr,
)
def test_age_replacement_meets_the_reference(law, failure_cost, age, cost):
    for rule in "gauss", "simpson":
        best = fm.AgeReplacement(law, 1, failure_cost).optimize(rule=rule)
        assert best.age == close(age, 0 if age == 4 else 2e-7)
        assert best.converged
        assert cost is None or best.cost_rate == close(cost, 2e-9)


def cost_by_modes(age, costs, discount=0):
    def running(t):
        return mp.exp(-power(1300, 0.8)(t) - power(390, 4.7)(t) - discount * t)

    def price(t):
        return costs[0] * 0.8 * power(1300, 0.8)(t) / t + costs[1] * 4.7 * power(390, 4.7)(t) / t

    failures = mp.quad(lambda t: price(t) * running(t), [0, age / 2, age])
    return float((running(age) + failures) / mp.quad(running, [0, age / 2, age]))


@pytest.mark.parametrize("costs", [(2, 30), (30, 4), (0.5, 8)])
@pytest.mark.parametrize("discount", [0, 0.002])
def test_each_mode_may_have_its_own_cost(costs, discount):
    law = fm.Competing({"surge": SURGE, "wear": WEAR})
    model = fm.AgeReplacement(law, 1, {"wear": costs[1], "surge": costs[0]}, discount_rate=discount)
    best = model.optimize()
    assert best.cost_rate == close(cost_by_modes(best.age, costs, discount), 1e-9)
    assert model.evaluate(best.age * np.array([0.999, 1.001])).cost_rate.min() > best.cost_rate
    assert model.evaluate(np.geomspace(1, 3000, 300)).cost_rate.min() >= best.cost_rate
    run = model.simulate(best.age, seed=1)
    assert abs(run.cost_rate - best.cost_rate) < 4 * run.error
    assert model.approximate().loss >= 0


def test_costs_by_mode_in_a_forecast_and_for_one_cycle():
    model = fm.AgeReplacement(fm.Competing([SURGE, WEAR]), 1, [2, 30])
    late = model.forecast(250, horizon=2e5, period=1e5).cost[-1]
    assert late / 1e5 == close(cost_by_modes(250, (2, 30)), 1e-4)
    law = fm.Competing([weibull(900, 2), WEAR])
    one = fm.AgeReplacement(law, 1, [2, 30], criterion="one_cycle")
    best = one.optimize()
    assert one.evaluate(best.age * np.array([0.999, 1.001])).cost_rate.min() > best.cost_rate
    run = one.simulate(best.age, seed=1)
    assert abs(run.cost_rate - best.cost_rate) < 4 * run.error


@pytest.mark.parametrize(
    "kind", [fm.Weibull, fm.Gamma, fm.LogNormal, fm.Normal, fm.Gompertz, fm.LogLogistic]
)
def test_a_law_from_an_expert(kind):
    assert kind.from_quantiles({0.9: 12, 0.1: 4}).cdf([4, 12]) == close([0.1, 0.9], 1e-11)
    assert kind.from_mean(6, 1.5).mean() == close(6, 1e-12)


def test_two_quantiles_fix_a_weibull():
    law = fm.Weibull.from_quantiles([(0.1, 4), (0.9, 12)])
    assert (law.scale, law.shape) == close((8.915917, 2.807542), 2e-7)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: fm.AgeReplacement(stats.poisson(20), 1, 5), "lifetime.*discrete"),
        (lambda: fm.AgeReplacement(stats.norm(9, 2), 1, 5), r"Normal\(mu"),
        (lambda: fm.AgeReplacement(30, 1, 5), "only a delay or a stage"),
        (lambda: fm.AgeReplacement(fm.Mixture([3, WEAR], [0.5, 0.5]), 1, 5), "only a delay"),
        (lambda: fm.AgeReplacement(fm.LogLogistic(scale=1, shape=1), 1, 5), "finite mean"),
        (lambda: fm.AgeReplacement(fm.Competing([SURGE, WEAR]), 1, [2, 3, 4]), "its 2 modes"),
        (lambda: fm.AgeReplacement(fm.Competing({"a": WEAR}), 1, {"b": 2}), "names the modes"),
        (lambda: fm.HybridInspection(WEAR, 0, 1, 1, 5), "delay must be"),
        (lambda: fm.Uniform(low=2, high=2), "low must be below high"),
        (lambda: fm.Uniform(low=1, high=1 + 1e-9), "plain number"),
        (lambda: fm.Triangular(low=1, mode=7, high=6), "mode"),
        (lambda: fm.Uniform(low=0, high=2).remaining_life([1, 2]), r"age\[1\] = 2"),
        (lambda: fm.Weibull.from_quantiles({0.1: 12, 0.9: 4}), "must rise"),
        (lambda: fm.Normal.from_quantiles({0.1: 1, 0.9: 90}), "no Normal distribution"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(fm.InputError, match=named):
        call()


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy has no such class yet")
def test_scipys_newer_discrete_laws_are_refused():
    with pytest.raises(fm.InputError, match="discrete"):
        fm.AgeReplacement(stats.Binomial(n=40, p=0.5), 1, 5)


@pytest.mark.parametrize("law", [stats.fisk(4, scale=10), fm.LogLogistic(scale=10, shape=4)])
def test_counting_failures_under_a_log_logistic_law(law):
    model = fm.FailureCountReplacement(law, 5, 1)
    assert model.evaluate(1).cost_rate == close(5 / (10 * math.pi / 4 / math.sin(math.pi / 4)))
    assert model.optimize().failures == math.inf


def test_the_reference_values_of_a_p_f_interval():
    def model(delay, missed):
        return fm.HybridInspection(
            fm.Exponential(scale=10), delay, 0.05, 1, 20, false_negative=missed
        )

    for delay, cost, chance in [
        (1, 0.23287437989, 0.0055449985),
        (fm.Uniform(low=0.5, high=1.5), 0.25158162515, 0.0156380928),
    ]:
        for rule in RULES:
            result = model(delay, 0.1).evaluate(math.inf, 0.4, math.inf, rule=rule)
            assert result.cost_rate == close(cost)
            assert result.failure_probability == close(chance, 1e-8)
    best = model(1, 0).optimize()
    assert (best.interval, best.cost_rate) == (1, close(0.1451626, 1e-6))


def assert_agrees_but_for_rare_failures(run, result):
    for name, estimate in run.estimates.items():
        exact, error = getattr(result, name), run.standard_errors[name]
        if result.failure_probability > 1e-3 or name not in ("mtbof", "failure_probability"):
            assert abs(estimate - exact) <= 4.5 * error + 1e-9 * exact, name


DELAYS = [
    1,
    fm.Uniform(low=0.5, high=1.5),
    fm.Triangular(low=0.2, mode=1, high=3),
    fm.Mixture([0.4, 1.5, weibull(1, 2)], [0.3, 0.5, 0.2]),
    fm.Weibull(scale=0.5, shape=0.8, location=0.6),
    fm.Competing([weibull(2, 2), fm.Normal(mu=1, sigma=0.5)]),
]
DEFECTS = [
    weibull(8, 2.5),
    fm.Uniform(low=2, high=11),
    fm.Gompertz(scale=3, shape=0.1).remaining_life(1),
]


@pytest.mark.parametrize("defect", DEFECTS, ids=repr)
@pytest.mark.parametrize("delay", DELAYS, ids=repr)
def test_the_hybrid_sums_meet_the_simulation(defect, delay):
    model = fm.HybridInspection(defect, delay, 0.05, 1, 20, false_negative=0.2, discount_rate=0.03)
    for policy in (4, 1.3, 6.1), (300, 0.03, 9.4), (math.inf, 0.5, math.inf), (0, 0, 5):
        result = model.evaluate(*policy)
        assert result.cost_rate == close(model.evaluate(*policy, rule="simpson").cost_rate, 1e-8)
        assert_agrees_but_for_rare_failures(model.simulate(*policy, seed=1), result)


@pytest.mark.parametrize("response", ["halve", "repair", "continue"])
@pytest.mark.parametrize(
    "stages",
    [
        (weibull(8, 2), 2, 1),
        (weibull(8, 2), DELAYS[1], 0.7),
        (DEFECTS[1], 2.2, DELAYS[2]),
        (5, weibull(3, 2), DELAYS[3]),
    ],
    ids=repr,
)
def test_the_three_stage_sums_meet_the_simulation(stages, response):
    model = fm.ThreeStageInspection(
        *stages, 0.6, 0.01, 0.1, 0.3, 2, minor_response=response, minor_repair_downtime=0.2
    )
    for policy in (1.7, 6), (2.5, 4), (0.9, math.inf):
        result = model.evaluate(*policy)
        simpson = model.evaluate(*policy, rule="simpson")
        assert result.availability == close(simpson.availability, 1e-8)
        assert_agrees_but_for_rare_failures(model.simulate(*policy, seed=1), result)


@pytest.mark.parametrize(
    ("delay", "shape", "inspection", "missed"),
    [
        (0.9775, 3.05, 0.07, 0),
        (fm.Mixture([0.9775, 2.84], [0.3, 0.7]), 3.05, 0.07, 0),
        (0.6, 4, 0.25, 0),
        (1.5, 2, 0.02, 0.3),
        (DELAYS[1], 4, 0.1, 0.1),
    ],
    ids=repr,
)
def test_no_policy_on_or_off_a_kink_beats_the_search(delay, shape, inspection, missed):
    model = fm.HybridInspection(weibull(10, shape), delay, inspection, 1, 35, false_negative=missed)
    kink = model.delay.ppf(0.01)
    counts = np.arange(1, 41)[:, None, None]
    intervals = kink * np.append(np.geomspace(0.2, 3, 15), 1 / np.arange(1, 5))[:, None]
    grid = model.evaluate(counts, intervals, counts * intervals + kink * np.arange(0, 2.1, 0.25))
    best = model.optimize()
    assert best.cost_rate <= grid.cost_rate.min() * (1 + 1e-9)
    assert model.optimize(inspections=18).cost_rate <= grid.cost_rate[17].min() * (1 + 1e-9)
    assert model.optimize_schedule().cost_rate <= best.cost_rate * (1 + 1e-6)


@pytest.mark.parametrize(
    "stages", [(weibull(8, 2), 2, 1), (5, weibull(3, 2), 0.8), (5, 2, DELAYS[1])], ids=repr
)
def test_no_policy_beats_the_search_with_fixed_stages(stages):
    model = fm.ThreeStageInspection(*stages, 0.6, 0.02, 0.2, 0.4, 5)
    intervals = np.append(np.geomspace(0.3, 9, 70), [0.5, 0.8, 1, 1.6, 2])[:, None]
    grid = model.evaluate(intervals, [*range(1, 12), math.inf], rtol=1e-7)
    assert model.optimize().availability >= grid.availability.max() - 1e-7
