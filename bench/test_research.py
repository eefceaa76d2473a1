"""A researcher's jobs: general laws, many models, and one policy for all of them."""

from dataclasses import replace

import grid_rivals
import numba
import numba_laws
import numpy as np
import pytest
from cases import BEARING, YANG, weibull
from conftest import against, fact, fastest
from jobs import DELAYS, WEIBULL_DELAY, policies, rival_model

import fastmaint as fm
from fastmaint.numba import Handle

TOLERANCE = 1e-9


def wide_policies(count=10_000):
    """Return up to 20 inspections, at intervals of up to 2, before ages from 6 to 14."""
    rng = np.random.default_rng(1)
    counts, ages = rng.integers(0, 21, count), rng.uniform(6, 14, count)
    return counts, rng.uniform(0.05, 1, count) * np.minimum(2, ages / np.maximum(counts, 1)), ages


# The rival's nodes are the fewest of a few that meet the tolerance on each batch.
NODES = {
    ("lognormal", "near the best"): (28, 10, 32, 24),
    ("lognormal", "widely"): (32, 10, 32, 24),
}


@pytest.mark.parametrize("scatter", ["near the best", "widely"])
@pytest.mark.parametrize("name", DELAYS)
def test_scattered_policies(race, level, name, scatter):
    law, (kind, *numbers), nodes, _ = DELAYS[name]
    model, rule = (
        replace(BEARING, delay=law),
        grid_rivals.product_rule(*NODES.get((name, scatter), nodes)),
    )
    batch = [
        np.array(own)
        for own in np.broadcast_arrays(*(wide_policies if scatter == "widely" else policies)())
    ]
    pieces = (
        model.evaluate(*own, rtol=1e-12)
        for own in zip(*(np.split(x, 20) for x in batch), strict=True)
    )
    errors = race(
        f"10,000 policies {scatter}, {name} delay, {level}",
        "Numba, product rule",
        lambda: model.evaluate(*batch).cost_rate,
        lambda: grid_rivals.product_costs(*batch, kind, rival_model(*numbers), rule),
        0.85 if scatter == "widely" else 1.5,
        against(np.concatenate([own.cost_rate for own in pieces])),
        rounds=15,
    )
    assert errors[0] < TOLERANCE


def draws(count):
    """Return simulated bearings, each of whose eight numbers scatters by 10%."""
    return rival_model() * np.exp(0.1 * np.random.default_rng(1).standard_normal((count, 8)))


def model_of(rows):
    early, weak, late, strong, share, scale, shape, failure_cost = rows.T
    defect = fm.Mixture([weibull(early, weak), weibull(late, strong)], [share, 1 - share])
    return fm.HybridInspection(defect, weibull(scale, shape), 0.05, 1, failure_cost)


def test_many_models_at_one_policy(race, level):
    rows, rule = draws(100_000), grid_rivals.product_rule(*DELAYS["Weibull"][2])
    policy = [np.full(len(rows), own) for own in (5, 0.85, 10.25)]
    errors = race(
        f"100,000 models at one policy, {level}",
        "Numba, product rule",
        lambda: model_of(rows).evaluate(5, 0.85, 10.25).cost_rate,
        lambda: grid_rivals.product_costs(*policy, numba_laws.WEIBULL, rows, rule),
        0.13,  # each of ours is adaptive, and sets its laws up
        against(model_of(rows).evaluate(5, 0.85, 10.25, rtol=1e-12).cost_rate),
        rounds=3,
    )
    assert errors[0] < TOLERANCE


def test_one_policy_for_many_models(race, level):
    rows, rule = draws(2000), grid_rivals.lattice_rule(*DELAYS["Weibull"][3])

    def theirs():
        costs = grid_rivals.lattice_costs(0.1, 20, 20, 60, 140, numba_laws.WEIBULL, rows, rule)
        return costs[costs > 0].min()

    errors = race(
        f"the best mean of 2,000 models, {level}",
        "Numba, lattice on a given box",
        lambda: model_of(rows).optimize_mean(step=0.1, max_inspections=20).cost_rate,
        theirs,
        0.18,  # ours also finds the box, and each model's own best
        against(theirs()),
        rounds=5,
    )
    assert errors[0] < 1e-7


def test_small_calls():
    count, ages = np.int64(5), np.array([8.0, 9, 10, 11])
    discounted = replace(WEIBULL_DELAY, discount_rate=0.05)
    plain, from_numpy, four, loop, general, with_discount = fastest(
        lambda: BEARING.evaluate(5, 0.85, 10.25),
        lambda: BEARING.evaluate(count, 0.85, 10.25),
        lambda: BEARING.evaluate(5, 0.85, ages),
        lambda: [BEARING.evaluate(5, 0.85, age) for age in (8.0, 9.0, 10.0, 11.0)],
        lambda: WEIBULL_DELAY.evaluate(5, 0.85, 10.25),
        lambda: discounted.evaluate(5, 0.85, 10.25),
        rounds=40,
    )
    fact("a NumPy count", from_numpy / plain, "times as long as an int", most=1.2)
    fact("an array of four policies", four / loop, "times as long as a loop", most=1)
    fact("one discounted policy, Weibull delay", with_discount / general, "times as long")


def test_a_handle():
    @numba.njit
    def last_of(model, calls):
        for _ in range(calls):
            measures = model.evaluate(38, 2)
        return measures.availability

    handle = Handle(YANG)
    assert last_of(handle, 1) == YANG.evaluate(38, 2).availability
    compiled, python = fastest(lambda: last_of(handle, 100), lambda: YANG.evaluate(38, 2))
    fact(
        f"three stages from Numba, {1e4 * compiled:.3g} us",
        compiled / 100 / python,
        "of Python's time",
        most=1,
    )
