"""One policy for many models, against brute force on the mean of their own evaluations."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, close, weibull
from renewal_models import CASES
from scipy.optimize import minimize_scalar
from test_arrays_of_models import ALL, scaled

import fastmaint as fm
from fastmaint.models.hybrid import arrays

WIDE, WEIGHTS = np.array([0.5, 1.0, 1.7]), np.array([3.0, 1.0, 2.0])


def bearings(count, spread, **more):
    factors = np.exp(spread * np.random.default_rng(4).standard_normal((4, count)))
    parts = [weibull(3 * factors[0], 2.5), weibull(18 * factors[1] ** 0.5, 5)]
    share = np.minimum(0.1 * factors[2], 0.9)
    defect, delay = fm.Mixture(parts, [share, 1 - share]), weibull(0.5 * factors[3], 2)
    return replace(BEARING, defect=defect, delay=delay, **more)


def test_an_age_limit_against_closed_forms():
    scales = 1000 * WIDE

    def costs(age):
        from scipy.special import erf

        failed = -np.expm1(-((age / scales) ** 2))
        return (1 + 4 * failed) / (scales * math.sqrt(math.pi) / 2 * erf(age / scales))

    best = fm.AgeReplacement(weibull(scales, 2), 1, 5).optimize_mean(weights=WEIGHTS)
    shares = WEIGHTS / WEIGHTS.sum()
    exact = minimize_scalar(lambda age: shares @ costs(age), (100, 400, 3000))
    least = [minimize_scalar(lambda x, i=i: costs(x)[i], (10, 400, 9000)).fun for i in range(3)]
    assert (best.age, best.cost_rate) == (close(exact.x, 1e-4), close(exact.fun))
    spread = best.over_models
    assert spread.perfect_knowledge == close(exact.fun - shares @ least, 1e-7)
    variance = shares @ (costs(best.age) - exact.fun) ** 2
    assert spread.standard_deviation == close(math.sqrt(variance), 1e-7)
    assert spread.range == close(costs(best.age)[[2, 0]])
    assert pickle.loads(pickle.dumps(best)) == best
    assert "Knowing which is true would gain" in str(best)
    assert best.as_dict()["over_models"]["models"] == 3


@pytest.mark.parametrize(
    ("spread", "more", "options"),
    [
        (0.15, {}, {"max_inspections": 8}),
        (0.7, {"false_negative": 0.2, "discount_rate": 0.05}, {"max_inspections": 8}),
        (0.3, {}, {"max_inspections": 8, "age": 9.0}),
        (0.3, {}, {"inspections": 3}),
        (
            0.3,
            {"preventive_downtime": 0.01, "failure_downtime": 0.2, "inspection_downtime": 0.001},
            {"max_inspections": 8, "objective": "availability"},
        ),
        (0.2, {}, {"max_inspections": 8, "min_mtbof": 150}),
    ],
)
@pytest.mark.parametrize("is_whole", [True, False])
def test_a_calendar_against_every_grid(spread, more, options, is_whole, monkeypatch):
    monkeypatch.setattr(arrays, "EXHAUSTED", math.inf if is_whole else 0)
    fleet = bearings(40, spread, **more)
    best = fleet.optimize_mean(step=0.5, **options)
    axes = {"inspections": range(9), "interval": np.arange(1, 41) / 2, "age": np.arange(1, 81) / 2}
    axes |= {name: options[name] for name in axes.keys() & options.keys()}
    grids = [fleet.asset(i).grid(**axes) for i in range(40)]
    is_by_cost = best.objective == "cost_rate"
    losses = np.array([own.cost_rate if is_by_cost else 1 - own.availability for own in grids])
    meets = np.mean([1 / own.mtbof for own in grids], axis=0) <= 1 / options.get("min_mtbof", 1e-9)
    least = losses.mean(axis=0)[meets].min()
    assert (best.cost_rate if is_by_cost else 1 - best.availability) == close(least, 1e-8)
    if "min_mtbof" in options:
        assert best.mtbof >= 150
        assert best.over_models.perfect_knowledge is None
    else:
        own = np.nanmin(losses.reshape(40, -1), axis=1).mean()
        assert best.over_models.perfect_knowledge == close(least - own, 1e-5 if is_whole else 0.02)


def test_a_calendar_whose_best_policy_has_no_end():
    fleet = fm.HybridInspection(fm.Exponential(scale=3 * WIDE), weibull(1, 2), 0.02, 1, 10)
    best = fleet.optimize_mean(step=0.25)
    costs = fleet.evaluate(math.inf, np.arange(1, 9)[:, None] / 4).cost_rate.mean(axis=1)
    assert (best.inspections, best.age, best.cost_rate) == (math.inf, math.inf, close(costs.min()))


def test_the_best_mean_may_be_no_models_own_kind_of_policy():
    """Each model, if it is known, is best replaced by age alone. Not knowing, one must inspect."""
    fleet = fm.HybridInspection(weibull(np.array([3.0, 20]), 12), weibull(1.5, 6), 0.3, 1, 10)
    assert not fleet.optimize().inspections.any()
    best = fleet.optimize_mean()
    axes = {
        "inspections": range(7),
        "interval": np.arange(1, 60) / 10,
        "age": np.arange(1, 220) / 10,
    }
    mean = np.mean([fleet.asset(i).grid(**axes).cost_rate for i in (0, 1)], axis=0)
    assert best.inspections > 0
    assert best.cost_rate <= np.nanmin(mean)


NAMES = [
    name
    for name, case in ALL.items()
    if "optimize_mean" not in case.plain.description.lacks
    and name not in ("postponed", "three stages, continue", "three stages, repair")
]


@pytest.mark.parametrize("name", NAMES)
def test_every_model_beats_each_own_policy_and_its_neighbours(name):
    fleet = scaled(ALL[name].plain, np.array([0.7, 1.3]))
    best = fleet.optimize_mean(weights=[1, 2])

    def mean(policy):
        return getattr(fleet.evaluate(**policy), best.objective) @ [1 / 3, 2 / 3]

    least = getattr(best, best.objective)
    assert least == close(mean(best.policy))
    rivals = [fleet.asset(i).optimize().policy for i in (0, 1)]
    for factor in 0.97, 1.03:
        times = {n: own for n, own in best.policy.items() if fleet.description.variables[n].is_time}
        rivals.append(
            best.policy | {n: np.multiply(own, factor).tolist() for n, own in times.items()}
        )
    assert least <= min(map(mean, rivals)) * (1 + 1e-9)
    assert 0 <= best.over_models.perfect_knowledge < least


def test_the_bootstrap_shows_the_policy_that_loses_least():
    fitted = fm.fit("weibull", [4, 6, 7, 9, 10, 12, 13, 17])
    spread = fm.bootstrap(fm.AgeReplacement(fitted.law, 1, 20), fitted, samples=60, seed=1)
    best = spread.mean_optimum
    assert 0 < best.over_models.perfect_knowledge < spread.expected_loss
    least = spread.draws["cost_rate"].mean()
    assert best.cost_rate == close(least + best.over_models.perfect_knowledge)
    assert "Best on average" in str(spread)


def test_lists_on_a_calendar():
    best = scaled(ALL["sequential"].plain, WIDE).optimize_mean(step=1)
    assert np.array_equal(best.times, np.round(best.times))
    assert best.stopped_by == "calendar"


def test_one_model_gives_its_own_optimum():
    best = CASES["hybrid"].plain.optimize_mean()
    assert best.cost_rate == close(CASES["hybrid"].plain.optimize().cost_rate, 1e-8)
    assert best.over_models.perfect_knowledge < 1e-8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 2]}, "weights has the shape"),
        ({"weights": [0, 0, 0]}, "all 0"),
        ({"weights": [1, -1, 1]}, r"weights\[1\]"),
        ({"min_mtbof": 1e300}, "min_mtbof"),
        ({"min_mtbof": 1e9, "age": 5}, "no policy"),
        ({"age": 5.2, "step": 1}, "no multiple"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(fm.InputError, match=message):
        scaled(CASES["age"].plain, WIDE).optimize_mean(**options)
