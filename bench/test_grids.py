"""Whole grids against their strongest rivals. Both sides must meet the tolerance."""

from dataclasses import replace

import grid_rivals
import numpy as np
import pytest
import rivals
from cases import BEARING, YANG, weibull
from conftest import against, fact, fastest
from jobs import DELAYS, rival_model

import fastmaint as fm

TOLERANCE = 1e-9
AXES = {
    "inspections": np.arange(21),
    "interval": np.arange(1, 21) / 10,
    "age": np.arange(60, 141) / 10,
}


@pytest.mark.parametrize("name", DELAYS)
def test_the_hybrid_grid(race, level, name):
    law, (kind, *numbers), product_nodes, lattice_nodes = DELAYS[name]
    model, cells = replace(BEARING, delay=law), np.meshgrid(*AXES.values(), indexing="ij")
    is_possible = cells[0] * cells[1] <= cells[2] * (1 + 1e-12)
    policies, rows = [own[is_possible] for own in cells], rival_model(*numbers)
    error = against(model.evaluate(*policies, rtol=1e-12).cost_rate)
    product, lattice = (
        grid_rivals.product_rule(*product_nodes),
        grid_rivals.lattice_rule(*lattice_nodes),
    )
    for rival, job, target in [
        (
            "Numba, product rule",
            lambda: grid_rivals.product_costs(*policies, kind, rows, product),
            20,  # the aim is 40. It reaches 27 to 38, and 22 beside a busy neighbour.
        ),
        (
            "Numba, lattice",
            lambda: grid_rivals.lattice_costs(0.1, 20, 20, 60, 140, kind, rows, lattice),
            None,
        ),
    ]:
        errors = race(
            f"21 x 20 x 81 policies, {name} delay, {level}",
            rival,
            lambda: model.grid(**AXES).cost_rate,
            job,
            target,
            lambda costs: error(costs if costs.ndim == 1 else costs[is_possible]),
            rounds=15,
            is_recorded=target is not None,
        )
        assert max(errors) < TOLERANCE


PAPER = (1 / 0.016, 1.14), (1 / 0.018, 1.78), (1 / 0.0189, 2.98)
STAGES = {
    "the paper's": (weibull, grid_rivals.weibull, PAPER, 24),
    "lognormal": (
        lambda mu, sigma: fm.LogNormal(mu=mu, sigma=sigma),
        grid_rivals.lognormal,
        [(4, 0.6), (3.8, 0.5), (3.7, 0.4)],
        28,
    ),
    "short": (weibull, grid_rivals.weibull, [PAPER[0], (15, 1.78), (10, 2.98)], 48),
}


@pytest.mark.parametrize("name", STAGES)
def test_every_number_of_periods(race, level, name):
    our_law, their_law, numbers, nodes = STAGES[name]
    ours = dict(zip(("normal", "minor", "severe"), (our_law(*own) for own in numbers), strict=True))
    model, stages = replace(YANG, **ours), [their_law(*own) for own in numbers]
    intervals = np.linspace(2, 100, 50)

    def theirs(rule):
        return np.array([grid_rivals.all_periods(t, 30, stages, rule) for t in intervals])

    rule = rivals.crowded_gauss(nodes, 3)
    errors = race(
        f"50 x 30 policies, {name} stages, {level}",
        "NumPy, all N in one pass",
        lambda: model.grid(interval=intervals, periods=range(1, 31)).availability,
        lambda: theirs(rule),
        2.4,
        against(theirs(rivals.crowded_gauss(96, 3))),
    )
    assert max(errors) < TOLERANCE
    own, usual = fastest(lambda: model.evaluate(38, 2), lambda: YANG.evaluate(38, 2))
    fact(
        f"one policy, {name} stages, {1e6 * own:.3g} us",
        own / usual,
        "times as long as the paper's",
    )
