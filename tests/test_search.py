"""The one search: why it has stopped, and its best policy on a calendar against whole grids."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, close, lines, weibull
from renewal_models import CASES, EXACT
from scipy import stats

import fastmaint as fm
from fastmaint._search import calendar, local, log_gaps

LIFE = weibull(10, 2.5)
TESTED = fm.FailureFinding(LIFE, 0.1, 1, 6)


@pytest.mark.parametrize(
    "name", [name for name in EXACT if name not in ("postponed", "series by calendar")]
)
def test_an_ordinary_search_is_complete(name):
    best = CASES[name].plain.optimize()
    assert best.stopped_by in ("tolerance", "bounds")
    assert (best.at_edge, best.summary().notes) == (False, [])
    assert pickle.loads(pickle.dumps(best)).stopped_by == best.stopped_by


@pytest.mark.parametrize(
    ("search", "reason", "at_edge"),
    [
        (lambda: BEARING.optimize(max_inspections=2), "max_inspections", True),
        (lambda: TESTED.optimize(max_periods=2), "max_periods", True),
        (lambda: CASES["parallel"].plain.optimize(max_units=2), "max_units", True),
        (lambda: CASES["failure count"].plain.optimize(2), "max_failures", True),
        (lambda: CASES["imperfect"].plain.optimize(2), "max_periods", True),
        (lambda: CASES["imperfect"].with_options().optimize(), "local_minimum", False),
        (lambda: CASES["imperfect"].plain.optimize(step=1), "calendar", False),
        (lambda: replace(BEARING, false_negative=0.2).optimize_schedule(), "local_minimum", False),
        (lambda: BEARING.optimize_schedule(min_mtbof=150), "local_minimum", False),
    ],
)
def test_a_search_that_is_not_complete_says_so(search, reason, at_edge):
    best = search()
    assert (best.stopped_by, best.at_edge, len(best.summary().notes)) == (reason, at_edge, 1)
    assert best.as_dict(candidates=False)["stopped_by"] == reason


def test_a_schedule_by_shortest_paths_is_global():
    assert BEARING.optimize_schedule().stopped_by == "tolerance"
    assert BEARING.optimize_schedule(step=0.5).stopped_by == "exhaustion"


def test_a_cap_on_the_work_shows(monkeypatch):
    monkeypatch.setattr(calendar, "MOST_NODES", 1)
    assert BEARING.optimize(step=0.01).stopped_by == "calendar"
    monkeypatch.setattr(log_gaps, "MOST_STEPS", 1)
    assert fm.SequentialInspection(LIFE, 1, 2).optimize().stopped_by == "iterations"
    monkeypatch.setattr(local, "MOST_ROUNDS", 0)
    assert CASES["shutdowns"].plain.optimize(min_mtbof=200).stopped_by == "iterations"


@pytest.mark.parametrize(("step", "reason"), [(1, "exhaustion"), (0.1, "bounds")])
@pytest.mark.parametrize("floor", [None, 120])
def test_no_cell_of_a_hybrid_grid_beats_the_calendars_optimum(step, reason, floor):
    dates = step * np.arange(1, round(16 / step))
    grid = BEARING.grid(inspections=range(30), interval=dates, age=dates)
    best = BEARING.optimize(step=step, min_mtbof=floor)
    assert best.cost_rate == close(grid.best(min_mtbof=floor).cost_rate, 1e-7)
    assert best.stopped_by == reason


@pytest.mark.parametrize(("step", "reason"), [(0.7, "exhaustion"), (0.02, "bounds")])
def test_no_cell_of_a_grid_of_tests_does_either(step, reason):
    model = replace(TESTED, lifetime=fm.Uniform(low=4, high=14), false_negative=0.1)
    grid = model.grid(
        interval=step * np.arange(1, round(15 / step)), periods=[*range(1, 30), math.inf]
    )
    best = model.optimize(step=step)
    assert (best.cost_rate, best.stopped_by) == (close(grid.best().cost_rate, 1e-7), reason)


@pytest.mark.parametrize("case", [2, 4, 5])
def test_shutdowns_that_come_before_any_failure_are_all_taken(case):
    own = lines("slow_searches.jsonl")[case]
    model = eval(own["model"], {"fm": fm, "stats": stats})
    best = model.optimize(**eval(f"dict({own['options']})"))
    assert best.cost_rate == close(model.opportunity_cost / model.shutdown_interval)


def test_a_floor_that_is_far_out_of_reach_is_refused():
    own = lines("slow_searches.jsonl")[1]
    with pytest.raises(fm.InfeasibleError, match=r"range searched .* mtbof 5\.25"):
        eval(own["model"], {"fm": fm}).optimize(min_mtbof=9.52e6)
    with pytest.raises(fm.InfeasibleError, match="nearest has mtbof 14"):
        fm.ParallelSystem(fm.Uniform(low=4, high=14), 1, 9).optimize(min_mtbof=15)
