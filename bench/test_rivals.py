"""Each job against its strongest rival. Both sides must meet the tolerance."""

import naive
import pytest
import rivals
from cases import BEARING, YANG
from conftest import against
from jobs import FAILURE_COSTS, best_age, exact_ages, exact_costs, policies

TOLERANCE = 1e-9


@pytest.mark.parametrize(
    ("name", "rival", "nodes", "target"),
    [
        ("Numba", rivals.numba_costs, 20, 3.4),
        ("Numba", rivals.numba_costs, 13, None),  # the fewest that meet the tolerance on this batch
        ("NumPy", rivals.numpy_costs, 20, 4),
    ],
)
def test_a_batch(race, level, name, rival, nodes, target):
    batch, rule = policies(), rivals.bearing_rule(nodes)
    errors = race(
        f"10,000 bearing policies, {level}",
        f"{name}, {nodes}-point Gauss",
        lambda: BEARING.evaluate(*batch).cost_rate,
        lambda: rival(*batch, 1, rule),
        target,
        against(exact_costs(batch)),
        rounds=40,
    )
    assert max(errors) < TOLERANCE


def test_one_asset(race, level):
    errors = race(
        f"one asset's age, {level}",
        "brentq",
        lambda: best_age(5),
        lambda: rivals.age_by_brentq(1000, 2.5, 1, 5),
        0.2,  # ours also checks a law and a model, and builds three results
        against(exact_ages([5])),
        rounds=100,
    )
    assert max(errors) < TOLERANCE


def test_a_fleet(race, level):
    errors = race(
        f"10,000 assets, {level}",
        "find_root",
        lambda: best_age(FAILURE_COSTS),
        lambda: rivals.ages_by_find_root(1000, 2.5, 1, FAILURE_COSTS),
        12,
        against(exact_ages(FAILURE_COSTS)),
        rounds=40,
    )
    assert max(errors) < TOLERANCE


def three_stage_figures(policy):
    result = YANG.evaluate(*policy)
    return result.availability, result.cycle_length, result.failure_probability


def three_stage_error(policy):
    return against(rivals.three_stage(*policy, rivals.crowded_gauss(64)))


@pytest.mark.parametrize(("policy", "nodes"), [((38, 2), 18), ((12, 10), 14)])
def test_three_stages_against_numpy(race, level, policy, nodes):
    rule = rivals.crowded_gauss(nodes)
    errors = race(
        f"three stages, {policy}, {level}",
        "NumPy, product rule",
        lambda: three_stage_figures(policy),
        lambda: rivals.three_stage(*policy, rule),
        5.8,
        three_stage_error(policy),
        rounds=100,
    )
    assert max(errors) < TOLERANCE


@pytest.mark.parametrize(("policy", "target"), [((38, 2), 5000), ((12, 10), 20_000)])
def test_three_stages_against_dblquad(race, level, policy, target):
    severe_time = naive.time_alive(1 / 0.0189, 2.98)
    errors = race(
        f"three stages, {policy}, {level}",
        "SciPy dblquad",
        lambda: three_stage_figures(policy),
        lambda: naive.three_stage(naive.YANG, severe_time, 0.6, (1, 3, 10, 50), *policy),
        target,
        three_stage_error(policy),
        rounds=2,
    )
    assert errors[0] < TOLERANCE
