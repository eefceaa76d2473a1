"""The searches against a yardstick: the NumPy search on the bearing. Only answers are asserted."""

import math
from dataclasses import replace

import baselines
import numpy as np
import pytest
from cases import BEARING, YANG, lines, plant_model, weibull
from conftest import FACTS, fastest, readable

import fastmaint as fm

HYBRID, THREE_STAGE = lines("plant_hybrid.jsonl"), lines("plant_three_stage.jsonl")


def yardstick():
    return baselines.gauss_optimum(30)


def note(job, duration, unit, target):
    ratio = unit / duration
    FACTS.append(
        f"{job}: {readable(duration)}, {ratio:.3g} times as fast as the yardstick's "
        f"{readable(unit)} (target {target:.3g}{' MISSED' if ratio < target else ''})"
    )


@pytest.mark.parametrize(
    ("name", "cases", "method", "targets"),
    [
        ("plant hybrid, optimize", HYBRID, "optimize", (20, 1)),
        ("plant three stages, optimize", THREE_STAGE, "optimize", (5, 1 / 3)),
        ("plant hybrid, optimize_schedule", HYBRID, "optimize_schedule", (2 / 3, 0.1)),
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
            100,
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


def test_an_evaluation_hardly_grows_with_the_count():
    plain = fm.HybridInspection(weibull(1e5, 3), weibull(300, 2), 3, 5000, 1e5)
    model = replace(plain, false_negative=0.2, discount_rate=1e-5)
    jobs = [lambda k=k: model.evaluate(k, 7e4 / k, 7e4) for k in (100, 20_000)]
    few, many = fastest(*jobs, rounds=30)
    FACTS.append(
        f"missed defects and discounting, K = 20,000 against K = 100: {many / few:.1f} times as "
        f"long, {readable(many)} (target 10 at most)"
    )
    assert all(job().converged and math.isfinite(job().cost_rate) for job in jobs)
