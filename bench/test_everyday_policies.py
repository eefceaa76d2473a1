"""The searches for failure-finding tests, for opportunities, and under the shared options."""

from contextlib import suppress
from dataclasses import replace

import pytest
from cases import EXAMPLES, lines, weibull
from conftest import fact, fastest, seconds
from renewal_models import CASES
from scipy import stats

import fastmaint as fm


def test_opportunistic_inspection():
    model = fm.read_study(EXAMPLES / "opportunities.toml").model
    own, nested = fastest(
        lambda: replace(model).optimize(), lambda: replace(model, delay=weibull(1, 2)).optimize()
    )
    fact("opportunistic inspection, every count", 1e3 * own, "ms", most=100)
    fact("the same with a Weibull delay", 1e3 * nested, "ms")


def test_the_other_searches():
    calendar = fm.read_study(EXAMPLES / "shutdowns.toml").model
    jobs = {
        "opportunities at random": replace(
            calendar, shutdown_interval=None, opportunity_rate=0.01
        ).optimize,
        "opportunities on a calendar": calendar.optimize,
        "failure finding, one valve": fm.read_study(EXAMPLES / "relief_valve.toml").solve,
    }
    for job, time in zip(jobs, fastest(*jobs.values(), rounds=3), strict=True):
        fact(job, 1e3 * time, "ms")


@pytest.mark.parametrize("name", [name for name in CASES if name != "postponed"])
def test_a_search_under_every_shared_option(name):
    model = CASES[name].with_options()
    CASES["age"].with_options().optimize(min_mtbof=60)  # which loads SciPy
    fact(f"every shared option, {name}", 1e3 * seconds(model.optimize), "ms")


COMPETING = fm.Competing([weibull(15, 0.8), fm.Uniform(low=1, high=4)])
AWKWARD = {
    "three stages, a fixed severe one under competing minor ones": fm.ThreeStageInspection(
        weibull(10, 3), COMPETING, 1.0, 0.7, 0.05, 1, 1.3, 20
    ),
    "shutdowns with a uniform life from 9.9 to 10": fm.OpportunisticReplacement(
        fm.Uniform(low=9.9, high=10), 1, 10, 0.5, shutdown_interval=3
    ),
    "90 of 100 units with missed failures": fm.FailureFinding(
        fm.Exponential(scale=100), 1, 5, 100, units=100, needed=90, false_negative=0.1
    ),
}
HARD = [(name, model, {}) for name, model in AWKWARD.items()] + [
    (
        f"slow_searches.jsonl, line {number}",
        eval(case["model"], {"fm": fm, "stats": stats}),
        eval(f"dict({case['options']})"),
    )
    for number, case in enumerate(lines("slow_searches.jsonl"), 1)
]
# Milliseconds for those that miss the aim of 500 or come near it, with room for noise.
SLOWER = {
    "three stages, a fixed severe one under competing minor ones": 1000,
    **{
        f"slow_searches.jsonl, line {n}": most
        for n, most in [(1, 1800), (4, 2500), (7, 800), (8, 1100)]
    },
}


@pytest.mark.parametrize(("name", "model", "options"), HARD, ids=range(len(HARD)))
def test_a_hard_search(name, model, options):
    def job():
        with suppress(fm.InfeasibleError):
            replace(model).optimize(**options)

    fact(name, 1e3 * fastest(job, rounds=3)[0], "ms", most=SLOWER.get(name, 500))
