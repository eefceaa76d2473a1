"""The searches against a yardstick: the NumPy search on the bearing."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, YANG, lines, plant_model, weibull
from conftest import fact, fastest, readable
from jobs import yardstick
from scipy import stats

import fastmaint as fm

HYBRID, THREE_STAGE = lines("plant_hybrid.jsonl"), lines("plant_three_stage.jsonl")


def note(job, duration, unit, target):
    ratio = f"times as fast as the yardstick's {readable(unit)}"
    fact(f"{job}, {readable(duration)}", unit / duration, ratio, least=target)


@pytest.mark.parametrize(
    ("name", "cases", "method", "targets"),
    [
        ("plant hybrid, optimize", HYBRID, "optimize", (20, 1)),
        ("plant three stages, optimize", THREE_STAGE, "optimize", (5, 1 / 3)),
        ("plant hybrid, optimize_schedule", HYBRID, "optimize_schedule", (2 / 3, 0.08)),
    ],
)
def test_a_plants_models(name, cases, method, targets):
    def job(case):
        options = case["held"] if method == "optimize" else {}
        return lambda: getattr(plant_model(case), method)(**options)

    jobs = [job(case) for case in cases]
    unit, *durations = fastest(yardstick, *jobs, rounds=3)
    note(f"{name}, median", np.median(durations), unit, targets[0])
    note(f"{name}, worst", max(durations), unit, targets[1])
    for solve, case in zip(jobs, cases, strict=True):
        assert solve().cost_rate <= case["cost_rate"] * (1 + 1e-6)


@pytest.mark.parametrize(
    ("name", "job", "expected", "target"),
    [
        (
            "bearing, optimize(max_inspections=30) and its candidates",
            lambda: min(c.cost_rate for c in BEARING.optimize(max_inspections=30).candidates),
            0.22378944,
            60,
        ),
        (
            "bearing, min_mtbof=150",
            lambda: BEARING.optimize(min_mtbof=150).cost_rate,
            0.24397882,
            25,
        ),
        ("bearing, tradeoff()", lambda: BEARING.tradeoff()[0].cost_rate, 0.22378944, 10 / 3),
        (
            "three stages, the paper's optimize()",
            lambda: YANG.optimize().availability,
            0.93975003,
            25,
        ),
    ],
)
def test_the_papers_examples(name, job, expected, target):
    unit, duration = fastest(yardstick, job, rounds=15)
    note(name, duration, unit, target)
    assert job() == pytest.approx(expected, abs=1e-8)


def test_the_free_schedule():
    unit, duration = fastest(yardstick, BEARING.optimize_schedule)
    note("bearing, optimize_schedule()", duration, unit, 4)
    assert BEARING.optimize_schedule().cost_rate == pytest.approx(0.217773, abs=1e-6)


def block_replacement(life):
    return fm.BlockReplacement(life, 1, 5).optimize()


def shifted_weibull():
    return stats.weibull_min(1.78, loc=10, scale=50)


HALF_A_SECOND = 1
"""As a multiple of the yardstick's speed, which takes about that long on a slow machine."""


@pytest.mark.parametrize(
    ("name", "job", "target"),
    [
        ("block replacement, Weibull", lambda: block_replacement(weibull(40, 2.5)), 14),
        (
            "bearing with a stats.fisk delay",
            lambda: replace(BEARING, delay=stats.fisk(3, scale=0.5)).optimize(),
            10,
        ),
        (
            "block replacement, stats.uniform",
            lambda: block_replacement(stats.uniform(2000, 6000)),
            HALF_A_SECOND,
        ),
        (
            "sequential inspection, stats.triang",
            lambda: fm.SequentialInspection(stats.triang(0.3, scale=100), 1, 2).optimize(),
            HALF_A_SECOND,
        ),
        (
            "three stages, shifted Weibull",
            lambda: replace(YANG, minor=shifted_weibull()).optimize(),
            HALF_A_SECOND,
        ),
    ],
)
def test_other_laws_and_policies(name, job, target, level):
    unit, duration = fastest(yardstick, job, rounds=7)
    note(f"{name}, {level}", duration, unit, target)
    assert job().converged


@pytest.mark.parametrize("timing", ["calendar", "age"])
def test_block_inspection(timing):
    model = fm.BlockInspection(
        weibull(40_000, 3),
        weibull(4000, 2),
        50,
        1000,
        10_000,
        parts=8,
        inspection_setup_cost=200,
        replacement_setup_cost=2000,
        timing=timing,
    )
    unit, duration = fastest(yardstick, model.optimize, rounds=5)
    note(
        f"block inspection of 8 parts by {timing}", duration, unit, 0.5 if timing == "age" else 0.2
    )
    best = model.optimize()
    assert best.cost_rate == pytest.approx(0.774, abs=max(4 * best.error, 0.002))
    assert best.error < 0.0011


def test_wear():
    plain = fm.WearInspection(fm.GammaWear(rate=1, variance=3), 15, 2, 50, 300)
    rough = replace(plain, wear=replace(plain.wear, spread=0.4, error=0.5))
    quick, slow = fastest(plain.optimize, rough.optimize, rounds=5)
    fact("the best interval and threshold for plain wear", 1e3 * quick, "ms", most=14)  # aim: 10
    fact("the same with a spread and an error of reading", 1e3 * slow, "ms")
    assert plain.optimize().cost_rate == pytest.approx(7.366408549, rel=1e-9)


def test_an_evaluation_hardly_grows_with_the_count():
    plain = fm.HybridInspection(weibull(1e5, 3), weibull(300, 2), 3, 5000, 1e5)
    model = replace(plain, false_negative=0.2, discount_rate=1e-5)
    jobs = [lambda k=k: model.evaluate(k, 7e4 / k, 7e4) for k in (100, 20_000)]
    few, many = fastest(*jobs, rounds=30)
    job = f"missed defects and discounting, K = 20,000 ({readable(many)}) against K = 100"
    fact(job, many / few, "times as long", most=10)
    assert all(job().converged and math.isfinite(job().cost_rate) for job in jobs)
