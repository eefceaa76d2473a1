"""The best even policy and the best free schedule."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, close, law, lines, scarf_model, table, weibull
from scipy import stats

import fastmaint as fm

INF = math.inf
ROWS = table("scarf_table_1.csv")
DOWN = {"inspection_downtime": 0.002, "preventive_downtime": 0.03, "failure_downtime": 0.5}
VARIANTS = [
    ({"false_positive": 0.01, "false_negative": 0.3}, {}),
    ({"sudden_share": 0.2, "defective_cost": 1}, {}),
    ({"discount_rate": 0.1}, {}),
    ({"discount_rate": 0.1}, {"min_mtbof": 130}),
    (DOWN, {"objective": "availability"}),
    (DOWN, {"min_availability": 0.9905}),
]


def scores(result, options):
    """Return what is to be made small, and inf where a floor is missed."""
    score = (
        1 - result.availability if options.get("objective") == "availability" else result.cost_rate
    )
    met = (result.mtbof >= options.get("min_mtbof", 0)) & (
        result.availability >= options.get("min_availability", 0)
    )
    return np.where(met, score, INF)


@pytest.mark.parametrize("row", ROWS)
def test_table_one(row):
    model = scarf_model(row)
    best = model.optimize()
    assert best.cost_rate == pytest.approx(row["cost"], abs=1e-8)
    assert best.inspections == row["inspections"]
    assert (best.interval, best.age) == pytest.approx((row["interval"], row["age"]), abs=1e-4)
    by_age, by_inspection = best.baselines["age_only"], best.baselines["inspection_only"]
    assert by_age.cost_rate == pytest.approx(row["age_only_cost"], abs=1e-8)
    assert by_age.age == pytest.approx(row["age_only_age"], abs=1e-4)
    assert by_inspection.cost_rate == pytest.approx(row["inspect_only_cost"], abs=1e-8)
    assert by_inspection.interval == pytest.approx(row["inspect_only_interval"], abs=2e-4)
    assert [c.inspections for c in best.candidates] == list(range(len(best.candidates)))
    assert not best.at_edge

    free = model.optimize_schedule()
    assert free.cost_rate <= min(row["free_schedule_cost"] + 1e-6, best.cost_rate * (1 + 1e-12))
    assert model.evaluate_schedule(free.times, free.age).cost_rate == free.cost_rate
    assert free.baselines["even_spacing"].cost_rate == best.cost_rate


@pytest.mark.parametrize("case", lines("hybrid_optima.jsonl"))
def test_brute_force_finds_nothing_better(case):
    best = fm.HybridInspection(law(case["defect"]), law(case["delay"]), *case["costs"]).optimize(20)
    assert best.cost_rate <= case["cost_rate"] * (1 + 1e-9)
    assert best.at_edge == (case["inspections"] == 20)


def test_a_floor_on_the_time_between_failures():
    best = BEARING.optimize(min_mtbof=150)
    assert (best.inspections, best.mtbof >= 150) == (16, True)
    assert best.cost_rate == pytest.approx(0.24397882, abs=1e-8)
    assert (best.interval, best.age) == pytest.approx((0.61346, 10.2578), abs=1e-4)
    quantile = BEARING.optimize(min_reliability=(-150 * math.log(0.9), 0.9))
    assert quantile.cost_rate == close(best.cost_rate, 1e-8)


def test_a_floor_that_nothing_meets():
    with pytest.raises(fm.InfeasibleError, match=r"min_mtbof=1000.*nearest"):
        BEARING.optimize(min_mtbof=1000, interval=1, age=10)


def test_the_tradeoff_rises():
    frontier = BEARING.tradeoff([50, 120, 150, 200])
    costs = [best.cost_rate for best in frontier]
    assert costs == sorted(costs)
    assert (costs[0], costs[2]) == pytest.approx((0.22378944, 0.24397882), abs=1e-8)


@pytest.mark.parametrize(
    "held",
    [
        {"interval": 0.5},
        {"age": 7},
        {"age": INF},
        {"inspections": 2},
        {"interval": 0.5, "age": 7},
        {"inspections": 3, "interval": 30},
    ],
)
def test_held_variables(held):
    best = BEARING.optimize(**held)
    assert {name: getattr(best, name) for name in held} == held
    grids = {
        "inspections": np.arange(25),
        "interval": np.linspace(0.1, 4, 60),
        "age": [*np.linspace(4, 16, 40), INF],
    }
    k, step, age = np.meshgrid(*(held.get(name, grid) for name, grid in grids.items()))
    fits = k * step <= age
    assert best.cost_rate <= BEARING.evaluate(k[fits], step[fits], age[fits]).cost_rate.min() * (
        1 + 1e-10
    )


@pytest.mark.parametrize(("extension", "options"), VARIANTS)
def test_the_extensions_are_honoured(extension, options):
    model = replace(BEARING, **extension)
    best = model.optimize(**options)
    k, share, age = np.meshgrid(np.arange(1, 25), np.linspace(0.2, 1, 17), np.linspace(7, 13, 19))
    assert (
        scores(best, options)
        <= scores(model.evaluate(k, share * age / k, age, rtol=1e-6), options).min()
        < INF
    )
    free = model.optimize_schedule(**options)
    assert scores(free, options) < scores(best, options)
    stops = np.array([*free.times, free.age])
    for moved in stops + 0.01 * np.random.default_rng(0).normal(size=(30, stops.size)):
        assert scores(model.evaluate_schedule(moved[:-1], moved[-1]), options) >= scores(
            free, options
        )


@pytest.mark.parametrize(
    "extension",
    [
        {},
        {"false_positive": 0.02, "sudden_share": 0.1, "discount_rate": 0.1, **DOWN},
        {"false_negative": 0.2},
    ],
)
def test_the_calendar_optimum_beats_every_subset_of_dates(extension):
    model = replace(BEARING, inspection_cost=0.02, **extension)
    costs = [
        model.evaluate_schedule(1.25 * np.array(dates), 1.25 * last).cost_rate
        for last in range(6, 12)
        for count in range(last)
        for dates in itertools.combinations(range(1, last), count)
    ]
    assert model.optimize_schedule(step=1.25).cost_rate == close(min(costs))


def test_the_bearings_free_schedule():
    best = BEARING.optimize_schedule()
    assert (*best.times, best.age) == pytest.approx(
        [1.760, 2.368, 2.921, 3.510, 4.261, 9.356, 10.206, 10.854], abs=1e-3
    )


@pytest.mark.parametrize("failure_cost", [0.5, 1])
def test_a_cheap_failure_means_running_to_failure(failure_cost):
    model = replace(BEARING, failure_cost=failure_cost)
    for best in model.optimize(), model.optimize_schedule():
        assert (best.inspections, best.age) == (0, INF)
        assert best.cost_rate == close(failure_cost / (BEARING.defect.mean() + 0.5))


def test_free_inspections_mean_watching_all_the_time():
    model = replace(BEARING, inspection_cost=0)
    best = model.optimize()
    assert (best.inspections, best.interval, best.age) == (INF, 0, INF)
    assert best.cost_rate == close(1 / BEARING.defect.mean())
    assert model.evaluate(**best.policy).cost_rate == best.cost_rate
    bounded = model.optimize(max_inspections=10)
    assert (bounded.inspections, bounded.at_edge) == (10, True)


def test_without_wear_inspection_never_ends():
    model = replace(BEARING, defect=fm.Exponential(scale=10), delay=fm.Exponential(scale=2))
    best = model.optimize()
    assert (best.inspections, best.age) == (INF, INF)
    assert best.cost_rate <= model.evaluate(INF, np.linspace(0.2, 3, 300), INF).cost_rate.min()
    assert model.optimize_schedule().cost_rate <= best.cost_rate * (1 + 1e-9)


def test_the_range_widens_far():
    model = replace(
        BEARING, defect=weibull(18, 3), inspection_cost=0.0004, delay=fm.Exponential(scale=0.2)
    )
    best = model.optimize()
    assert best.inspections > 128
    assert best.cost_rate <= model.optimize(max_inspections=300).cost_rate * (1 + 1e-9)


def test_a_scipy_law_gives_the_same_optimum():
    best = replace(BEARING, delay=stats.expon(scale=0.5)).optimize(max_inspections=8)
    assert best.cost_rate == pytest.approx(0.22378944, abs=1e-8)


def test_costs_that_reward_standing_still_are_refused():
    with pytest.raises(fm.InfeasibleError, match="inspection_downtime"):
        replace(BEARING, inspection_downtime=5).optimize()


def test_a_policy_that_is_cheapest_because_it_hardly_runs_gets_a_warning():
    # Each replacement buys 100 units of free time, so the best age limit is next to 0.
    model = fm.AgeReplacement(fm.Weibull(scale=10, shape=2), 1, 5, preventive_downtime=100)
    assert "works for only 0.0999% of the time" in model.optimize().summary().further[0]
    assert not model.optimize(min_availability=0.4).summary().further
    assert not replace(model, preventive_downtime=1).optimize().summary().further


def test_the_advice():
    text = " ".join(BEARING.optimize().describe("year").split())
    assert "Inspect 5 times, every 0.8518 years" in text
    assert "Age only 0.2402 per year saves 6.83%" in text
