"""The searches for failure-finding tests, for opportunities, and under the shared options."""

from dataclasses import replace

import pytest
from cases import EXAMPLES, weibull
from conftest import fact, fastest, seconds
from renewal_models import CASES

import fastmaint as fm


def test_opportunistic_inspection():
    model = fm.read_study(EXAMPLES / "opportunities.toml").model
    own, nested = fastest(
        lambda: replace(model).optimize(), lambda: replace(model, delay=weibull(1, 2)).optimize()
    )
    fact("opportunistic inspection, every count", 1e3 * own, "ms", most=20)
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
