"""The search over declared variables, against brute force and against the models' own searches."""

import math

import numpy as np
import pytest
from cases import close, weibull
from renewal_models import CASES

import fastmaint as fm

TIMES = np.append(np.geomspace(0.5, 40, 150), math.inf)
FIRST_AGES, LAST_AGES = np.meshgrid(np.linspace(0, 6, 40), np.linspace(1, 14, 40))
GRIDS = {
    "age": {"age": TIMES},
    "periodic": {"period": TIMES[:-1]},
    "block": {"period": TIMES[::3]},
    "failure count": {"failures": np.arange(1, 40)},
    "parallel": {"units": np.arange(1, 300)},
    "opportunities": {"opportunity_age": np.minimum(FIRST_AGES, LAST_AGES), "age": LAST_AGES},
    "voting group": {"interval": TIMES[:60:2, None], "periods": [1, 3, 10, 40, math.inf]},
}


@pytest.mark.parametrize("name", GRIDS)
def test_no_policy_on_a_grid_beats_the_optimum(name):
    model = CASES[name].with_options()
    grid, best = model.evaluate(**GRIDS[name]), model.optimize()
    assert best.cost_rate <= grid.cost_rate.min() * (1 + 1e-9)
    if name != "voting group":
        safer = model.optimize(min_mtbof=(floor := 1.3 * best.mtbof))
        assert safer.mtbof >= floor * (1 - 1e-9)
        assert safer.cost_rate <= grid.cost_rate[grid.mtbof >= floor].min() * (1 + 1e-9)
    if name != "parallel":  # to which each further unit adds
        most = model.optimize(objective="availability")
        assert most.availability >= grid.availability.max() - 1e-12
    if name not in ("parallel", "voting group"):
        within = model.optimize(
            min_availability=(floor := (best.availability + most.availability) / 2)
        )
        assert within.availability >= floor - 1e-12
        assert within.cost_rate <= grid.cost_rate[grid.availability >= floor].min() * (1 + 1e-9)


@pytest.mark.parametrize("name", [name for name in CASES if name != "shutdowns"])
def test_every_variable_can_be_held(name):
    model, policy = CASES[name].with_options(), CASES[name].policy
    sample = {"cycles": 4000, "rtol": 0.1} if model.description.is_simulated(model) else {}
    *_, last = policy
    held = {own: value for own, value in policy.items() if own != last or len(policy) == 1}
    best = model.optimize(**held, **sample)
    assert {own: best.policy[own] for own in held} == held
    assert best.cost_rate <= model.evaluate(**policy, **sample).cost_rate * (1 + 1e-9)


@pytest.mark.parametrize("name", ["age", "periodic", "block", "opportunities"])
def test_a_step_gives_the_best_multiples(name):
    model, multiples = CASES[name].with_options(), np.arange(1, 20) * 0.7
    policies = dict.fromkeys(CASES[name].policy, multiples)
    if name == "opportunities":
        policies["opportunity_age"] = np.minimum(multiples[:, None], multiples)
    assert model.optimize(step=0.7).cost_rate == close(
        model.evaluate(**policies).cost_rate.min(), 1e-9
    )


@pytest.mark.parametrize("name", ["age", "failure count", "opportunities"])
def test_a_tradeoff_buys_safety_with_money(name):
    model = CASES[name].with_options()
    floors = model.optimize().mtbof * np.array([1.1, 1.5, 2.5])
    frontier = model.tradeoff(floors)
    assert (np.array([best.mtbof for best in frontier]) >= floors * (1 - 1e-9)).all()
    assert (np.diff([best.cost_rate for best in frontier]) > 0).all()


@pytest.mark.parametrize(
    "options",
    [{}, {"min_mtbof": 3000}, {"min_mtbof": 400, "step": 0.25}, {"interval": 0.9}],
    ids=str,
)
def test_it_finds_what_the_compiled_search_does(options):
    """Listed error rates lead to the general search. Under the high floor its grid has no point."""
    defect = fm.Mixture([weibull(2, 2), weibull(10, 5)], [0.1, 0.9])
    even, listed = (
        fm.HybridInspection(defect, fm.Exponential(scale=1), 0.04, 1, 20, false_negative=misses)
        for misses in (0.2, [0.2] * 30)
    )
    expected = even.optimize(30, **options).cost_rate
    assert listed.optimize(**options).cost_rate == close(expected, 1e-6)


def test_a_narrow_window_before_a_shutdown_is_found():
    model = CASES["shutdowns"].with_options()
    known = model.evaluate(1.81, 2.49)
    assert model.optimize(min_mtbof=known.mtbof).cost_rate <= known.cost_rate


def test_parts_in_series_keep_a_floor_on_fresh_parts():
    model = CASES["series by calendar"].with_options()
    best = model.optimize(2, min_mtbof=35, cycles=10_000, rtol=0.05)
    assert 35 < model.simulate(**best.policy, seed=77).mtbof < 1.5 * 35


def test_a_postponement_pays_where_the_delay_is_regular():
    model = CASES["postponed"].plain
    best = model.optimize(periods=6, interval=1.5)
    waits = np.linspace(0, 3, 16)
    assert 0 < best.postponement < 3
    assert best.cost_rate <= model.evaluate(1.5, waits, 6).cost_rate.min()
    on_halves = model.optimize(periods=6, interval=1.5, step=0.5)
    assert on_halves.cost_rate == close(model.evaluate(1.5, np.arange(7) / 2, 6).cost_rate.min())


def test_a_shorter_postponement_buys_safety():
    model, waits = CASES["postponed"].plain, np.linspace(0, 1, 21)
    grid = model.evaluate(1.5, waits, 6)
    floors = grid.mtbof[[8, 3]]
    frontier = model.tradeoff(floors, periods=6, interval=1.5)
    assert [best.postponement for best in frontier] == close(waits[[8, 3]].tolist(), 1e-5)
