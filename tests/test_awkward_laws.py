"""Searches where a law has breakpoints, a delay is fixed, a count is held or a step is coarse."""

import json
from pathlib import Path

import awkward_models
import pytest
from scipy import stats

import fastmaint as fm

CASES = (Path(__file__).parent / "data" / "missed_optima.jsonl").read_text().splitlines()


@pytest.mark.parametrize("case", [json.loads(line) for line in CASES], ids=range(len(CASES)))
def test_a_search_is_as_cheap_as_the_best_policy_known(case):
    model = eval(case["model"], {"fm": fm, "stats": stats})
    best = getattr(model, case["method"])(**eval(f"dict({case['options']})"))
    assert best.cost_rate <= case["cost_rate"] * (1 + awkward_models.ALLOWED)
    assert model.evaluate(**best.policy).cost_rate == pytest.approx(best.cost_rate, rel=1e-8)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        *((kind, 1) for kind in awkward_models.KINDS),
        ("failure-finding", 1504),
        ("failure-finding", 1542),
    ],
)
def test_brute_force_finds_nothing_cheaper(kind, seed):
    share, told = awkward_models.excess(kind, seed)
    assert share <= awkward_models.ALLOWED, told


@pytest.mark.parametrize("shortest", [0.12139199999999999, 0.121392, 0.155092, 0.1, 0.3])
@pytest.mark.parametrize("onset", [8.77, 2.36, 0.7])
def test_an_age_limit_just_where_the_first_failure_could_come(onset, shortest):
    defect = fm.Weibull(scale=5.46, shape=1.88, location=onset)
    delay = fm.Weibull(scale=0.27, shape=2.42, location=shortest)
    age = round(onset + shortest, 6)
    result = fm.HybridInspection(defect, delay, 0.01, 1, 40).evaluate(1, onset, age)
    assert result.cost_rate == pytest.approx(1.01 / age, rel=1e-9)
