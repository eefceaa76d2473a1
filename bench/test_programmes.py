"""Programmes of simulated sites."""

import itertools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from cases import EXAMPLES
from conftest import fact, fastest, seconds
from sites import site

import fastmaint as fm


def test_the_pump_set():
    (time,) = fastest(lambda: fm.read_study(EXAMPLES / "pump_set.toml").solve(), rounds=20)
    fact("programme of the pump set, read and solved", 1e3 * time, "ms", most=100)


def test_a_thousand_failure_modes_and_ten_thousand():
    few = min(seconds(site(1000).optimize) for _ in range(4))
    fact("programme of 1,000 unlike failure modes on 300 assets", few, "s", most=5)
    fact("10,000 against 1,000", seconds(site(10_000).optimize) / few, "times as long", most=14)


def test_like_rows_processes_caps_and_a_free_base():
    model = site(1000)
    rows = [replace(model.worksheet[i % 10], asset=f"A-{3 * i // 10}") for i in range(1000)]
    fact("1,000 failure modes of ten kinds", seconds(replace(model, worksheet=rows).optimize), "s")
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        site(100).optimize(executor=pool)
        alone, threads, processes = (
            seconds(lambda own=own: site(1000).optimize(**own))
            for own in ({}, {"workers": 2}, {"executor": pool})
        )
    fact("1,000 unlike ones on two threads", alone / threads, "times as fast")
    fact("the same on two processes", alone / processes, "times as fast")
    fact("the same with 20% fewer crew hours", seconds(lambda: model.optimize(crew_hours=50)), "s")
    for count in 10, 100:
        fact(f"{count} failure modes without packages", seconds(site(count, None).optimize), "s")


def test_a_free_base_against_enumerated_multiples():
    """Under minimal repair with a shape of 2, the best base for given multiples has a formula."""
    rng, losses = np.random.default_rng(1), []
    multiples = np.array([(1, *own) for own in itertools.product(range(1, 41), repeat=2)])
    multiples = np.vstack([multiples[:, order] for order in itertools.permutations(range(3))])
    for _ in range(40):
        setup, planned, repairs = 10 ** rng.uniform(0, 2), *10 ** rng.uniform(0, 2.5, (2, 3))
        rows = [
            fm.FailureMode(
                str(i),
                fm.Weibull(scale=1, shape=2),
                minimal_repair=True,
                preventive_cost=planned[i],
                failure_cost=repairs[i],
                replacement_setup="stop",
            )
            for i in range(3)
        ]
        least = 2 * np.sqrt((setup + 1 / multiples @ planned) * (multiples @ repairs)).min()
        losses.append(fm.Programme(rows, setups={"stop": setup}).optimize().cost_rate / least - 1)
    fact(
        "a free base against enumeration on 40 sites, worst loss", 100 * max(losses), "%", most=0.1
    )
