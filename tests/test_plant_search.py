"""The searches in a plant's proportions: thousands of inspections, and the limits on them."""

import dataclasses
import math
import pickle
from dataclasses import replace

import brute
import numpy as np
import pytest
from cases import BEARING, DATA, YANG, close, lines, plant_model, weibull
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmaint as fm
from fastmaint import limits

INF = math.inf
DAILY = fm.HybridInspection(weibull(1e5, 3), weibull(48, 2), 3, 5000, 1e5)
STAGED = fm.ThreeStageInspection(
    weibull(1e5, 3),
    weibull(200, 2),
    weibull(100, 2),
    0.7,
    inspection_cost=5,
    preventive_cost=5000,
    repair_cost=8000,
    failure_cost=1e5,
)
SEEDS = st.integers(0, 2**32)


@pytest.mark.parametrize("case", lines("plant_hybrid.jsonl") + lines("plant_three_stage.jsonl"))
def test_no_dearer_than_the_best_known(case):
    best = plant_model(case).optimize(**case["held"])
    assert best.cost_rate <= case["cost_rate"] * (1 + 1e-8)
    assert (best.at_edge, best.converged) == (False, True)


@pytest.mark.parametrize(
    ("model", "held", "rival"),
    [
        (STAGED, {}, 0.179893),
        (
            replace(STAGED, minor=weibull(500, 2), severe=weibull(200, 2), inspection_cost=2),
            {"interval": 168},
            0.129533,
        ),
        (DAILY, {"interval": 24}, 0.235519),
        (fm.HybridInspection(weibull(4e4, 3), weibull(10, 4), 2.7, 5000, 1e5), {}, 0.607898),
    ],
)
def test_a_far_valley_is_found(model, held, rival):
    assert rival * 0.99 < model.optimize(**held).cost_rate < rival


def assert_brute_force_finds_nothing_better(model, rng, search, *, with_options):
    try:
        options = brute.random_options(model, rng) if with_options else {}
        ours = float(brute.scores(model.optimize(**options), options))
    except fm.InfeasibleError as error:
        if "stand still" in str(error):
            return
        ours = INF
    theirs, policy = search(model, options, rng)
    assert ours <= theirs * (1 + 2e-8), (model, options, policy)


@pytest.mark.parametrize("with_options", [False, True])
@given(seed=SEEDS)
def test_brute_force_finds_no_better_hybrid_policy(seed, with_options):
    rng = np.random.default_rng(seed)
    assert_brute_force_finds_nothing_better(
        brute.hybrid_model(rng), rng, brute.best_hybrid, with_options=with_options
    )


@pytest.mark.parametrize("with_options", [False, True])
@settings(max_examples=settings().max_examples // 5)
@given(seed=SEEDS)
def test_brute_force_finds_no_better_three_stage_policy(seed, with_options):
    rng = np.random.default_rng(seed)
    assert_brute_force_finds_nothing_better(
        brute.three_stage_model(rng), rng, brute.best_three_stage, with_options=with_options
    )


@pytest.mark.parametrize("seed", [20, 199, 251])
def test_missed_defects_do_not_make_a_huge_interval_look_cheap(seed):
    rng = np.random.default_rng(seed)
    assert_brute_force_finds_nothing_better(
        brute.hybrid_model(rng), rng, brute.best_hybrid, with_options=False
    )


def test_a_floor_that_binds_between_two_rungs_of_the_ladder():
    rng = np.random.default_rng(4313)
    assert_brute_force_finds_nothing_better(
        brute.hybrid_model(rng), rng, brute.best_hybrid, with_options=True
    )


def test_a_floor_that_holds_only_just_after_an_inspection():
    model = brute.hybrid_model(np.random.default_rng(5516))
    rival = model.evaluate(1, 0.1067, 0.1266)
    assert rival.mtbof > 14_936
    assert model.optimize(min_mtbof=14_936, interval=0.1067).cost_rate <= rival.cost_rate


def test_a_quarter_of_a_million_inspections():
    model = replace(DAILY, delay=weibull(0.3, 2), inspection_cost=0.01, sudden_share=0.1)
    best = model.optimize()
    counts = (best.inspections * np.linspace(0.9, 1.1, 21)).round()[:, None]
    intervals = best.interval * np.linspace(0.9, 1.1, 21)
    around = model.evaluate(counts, intervals, (counts + 0.7) * intervals)
    assert 200_000 < best.inspections < 300_000
    assert best.cost_rate <= around.cost_rate.min() * (1 + 1e-9)
    assert not best.at_edge


def test_endless_inspection_wins_its_tie_with_a_long_schedule():
    case = lines("plant_hybrid.jsonl")[8]
    best = plant_model(case).optimize()
    assert (best.inspections, best.age) == (INF, INF)
    assert best.cost_rate == close(case["cost_rate"])
    bounded = plant_model(case).optimize(max_inspections=10**6)
    assert bounded.inspections < 2 * case["found"]["inspections"]
    assert (bounded.cost_rate, bounded.at_edge) == (close(best.cost_rate, 1e-8), False)


def test_a_maximum_that_hides_a_far_valley_is_flagged():
    hidden = DAILY.optimize(max_inspections=60, interval=24)
    assert (hidden.inspections, hidden.at_edge) == (0, True)
    assert "raise it, or leave it out" in " ".join(hidden.describe().split())
    assert hidden.limited_by == "max_inspections"
    assert DAILY.optimize(max_inspections=10, interval=24).at_edge
    staged = STAGED.optimize(max_periods=1)
    assert (staged.periods, staged.limited_by) == (1, "max_periods")
    assert not BEARING.optimize(max_inspections=9).at_edge
    assert not YANG.optimize(max_periods=3).at_edge


def test_the_largest_count_is_flagged_whatever_wins():
    tiny = replace(DAILY, delay=weibull(0.005, 2), inspection_cost=1e-4)
    endless = tiny.optimize()
    assert (endless.inspections, endless.limited_by) == (INF, "count")
    assert "max_inspections" not in endless.describe()
    capped = replace(tiny, sudden_share=0.1).optimize()
    assert (capped.inspections, capped.limited_by) == (10**6, "count")
    free = replace(STAGED, inspection_cost=0).optimize()
    assert (free.periods, free.limited_by) == (10**6, "count")


def test_blind_inspections_are_not_searched():
    best = replace(BEARING, inspection_cost=0, false_negative=1).optimize()
    assert (best.inspections, best.at_edge) == (0, False)
    assert best.cost_rate == pytest.approx(0.2401837, abs=1e-7)


@pytest.mark.parametrize(
    "search",
    [DAILY.optimize, STAGED.optimize, DAILY.optimize_schedule],
    ids=["hybrid", "three stages", "schedule"],
)
def test_a_search_past_its_budget_returns_what_it_has(search, monkeypatch):
    whole = search()
    monkeypatch.setattr(limits, "SEARCH_WORK", 1e5)
    with pytest.warns(fm.AccuracyWarning, match="budget of work") as caught:
        cut = search()
    assert caught[0].filename == __file__
    assert (cut.at_edge, cut.limited_by) == (True, "work")
    assert whole.cost_rate <= cut.cost_rate <= cut.baselines["run_to_failure"].cost_rate
    assert "budget of work" in " ".join(cut.describe().split())


def test_an_explicit_maximum_lists_every_count():
    best = DAILY.optimize(max_inspections=300)
    assert [c.inspections for c in best.candidates] == list(range(301))
    for count in 1, 77, 300:
        rival, _ = brute.best_hybrid(DAILY, {"inspections": count}, np.random.default_rng(0))
        assert best.candidates[count].cost_rate <= rival * (1 + 1e-8)
    staged = STAGED.optimize(max_periods=250, interval=100)
    assert [c.periods for c in staged.candidates] == list(range(1, 251))
    assert staged.cost_rate == min(c.cost_rate for c in staged.candidates)


@pytest.mark.parametrize("model", [DAILY, STAGED], ids=["hybrid", "three stages"])
def test_candidates_are_filled_on_first_use(model):
    best, again = model.optimize(interval=24), model.optimize(interval=24)
    assert dataclasses.replace(best, candidates=()).candidates == ()
    assert callable(vars(best)["candidates"])
    copy = pickle.loads(pickle.dumps(best))
    assert type(copy.candidates) is type(best.candidates) is tuple
    assert (copy, hash(copy)) == (again, hash(again))
    assert best.cost_rate == min(c.cost_rate for c in best.candidates)
    assert best.policy in [c.policy for c in best.candidates]
    with pytest.raises(AttributeError, match="candidate"):
        _ = best.candidate


def test_optima_that_the_first_release_pickled_still_open():
    hybrid, schedule, staged = pickle.loads((DATA / "format_1" / "optima.pickle").read_bytes())
    assert (hybrid.inspections, len(hybrid.candidates), hybrid.at_edge) == (2, 3, True)
    assert "edge of the range" in hybrid.describe()
    assert (schedule.inspections, staged.periods) == (7, 1)
    assert [best.as_dict()["limited_by"] for best in (hybrid, schedule, staged)] == [None] * 3
