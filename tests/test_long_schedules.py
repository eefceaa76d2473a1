"""Free schedules with hundreds or thousands of inspections, and long calendars."""

import math
from dataclasses import replace

import brute
import numpy as np
import pytest
from cases import BEARING, close, lines, plant_model, weibull
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmaint as fm
from fastmaint import limits
from fastmaint.models.hybrid.slopes import ScheduleSlopes

DAILY = fm.HybridInspection(weibull(1e5, 3), fm.Exponential(scale=60), 3, 5000, 1e5)


def assert_beats_even_spacing(model, **options):
    best = model.optimize_schedule(**options)
    assert best.cost_rate <= model.optimize(**options).cost_rate * (1 + 1e-9)
    assert best.cost_rate == close(model.evaluate_schedule(best.times, best.age).cost_rate)
    assert not best.at_edge
    return best


@pytest.mark.parametrize("case", lines("plant_hybrid.jsonl")[3::6])
def test_a_plants_schedule_beats_even_spacing(case):
    assert_beats_even_spacing(plant_model(case))


@settings(max_examples=settings().max_examples // 5)
@given(st.integers(0, 2**32))
def test_no_schedule_is_dearer_than_even_spacing(seed):
    assert_beats_even_spacing(brute.hybrid_model(np.random.default_rng(seed)))


def test_thousands_of_inspections_follow_the_hazard():
    model = fm.HybridInspection(weibull(4e4, 4), fm.Exponential(scale=40), 0.3, 5000, 5e5)
    best = assert_beats_even_spacing(model)
    assert best.cost_rate < 0.406631
    # Where gaps are short, each balances an inspection against the failures of half a gap.
    times = np.array(best.times)
    late = slice(times.size // 2, -10)
    hazard = 4 / 4e4 * (times[late] / 4e4) ** 3
    expected = np.sqrt(2 * 0.3 * 40 / (hazard * (5e5 - 5000)))
    assert np.diff(times, prepend=0)[late] == pytest.approx(expected, rel=0.1)


def test_a_long_schedule_meets_a_floor():
    model = replace(DAILY, false_negative=0.1, discount_rate=1e-5)
    best = assert_beats_even_spacing(model, min_mtbof=4e6)
    assert 4e6 <= best.mtbof < 4.01e6
    assert best.inspections > 300


def least_on_calendar(step, dates, rate):
    """Return the least cost less rate x length of DAILY, by a plain shortest path."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    x = (np.arange(dates)[:, None] + (nodes + 1) / 2) * step
    sf = np.exp(-((x / 1e5) ** 3))
    arrive = 3 * x**2 / 1e15 * sf * weights * step / 2
    running = arrive @ np.exp(-(1 - nodes) / 2 * step / 60)
    alive = np.exp(-((np.arange(dates + 1) * step / 1e5) ** 3))
    good = np.append(0, np.cumsum(sf @ weights * step / 2))
    value, found = np.full(dates + 1, np.inf), np.zeros(dates + 1)
    fading = np.exp(-np.arange(dates) * step / 60)
    for m in range(dates - 1, -1, -1):
        later = slice(m + 1, None)
        found[later] += running[m] * fading[: dates - m]
        failed = alive[m] - alive[later] - found[later]
        both = 1e5 * failed + 5000 * found[later] - rate * (good[later] - good[m] + 60 * failed)
        inspect = 3 * (found[later] + alive[later]) + value[later]
        value[m] = (both + np.minimum(inspect, 5000 * alive[later])).min()
    return value[0]


def test_a_daily_calendar_over_a_life_of_100000_hours():
    best = DAILY.optimize_schedule(step=24)
    assert (np.array([*best.times, best.age]) % 24 == 0).all()
    assert (best.inspections > 500, best.at_edge) == (True, False)
    assert least_on_calendar(24, 5000, best.cost_rate) == pytest.approx(
        0, abs=1e-8 * best.cycle_cost
    )


def test_a_calendar_with_missed_defects_beats_its_even_policies():
    model = replace(DAILY, false_negative=0.2, discount_rate=1e-5, inspection_cost=1)
    best = model.optimize_schedule(step=24)
    assert (np.array([*best.times, best.age]) % 24 == 0).all()
    assert best.cost_rate < min(model.optimize(interval=24 * days).cost_rate for days in (1, 2, 3))
    assert best.cost_rate > model.optimize_schedule().cost_rate


def test_a_schedule_too_long_to_place_is_flagged(monkeypatch):
    monkeypatch.setattr(limits, "SCHEDULE_PAIRS", 100)
    model = replace(DAILY, inspection_cost=0.1)
    best, even = model.optimize_schedule(), model.optimize()
    assert (best.inspections, best.limited_by) == (even.inspections, "schedule")
    assert best.cost_rate == close(model.evaluate_schedule(best.times, best.age).cost_rate)
    assert best.cost_rate == close(even.cost_rate)
    with pytest.raises(fm.InfeasibleError, match="set step"):
        replace(model, inspection_cost=1e-7).optimize_schedule()


@pytest.mark.parametrize("discount", [0, 0.1])
def test_derivatives_match_differences_of_evaluations(discount):
    model = replace(
        BEARING,
        delay=weibull(1.2, 1.7),
        false_positive=0.03,
        false_negative=0.3,
        sudden_share=0.2,
        defective_cost=3,
        inspection_downtime=0.02,
        failure_downtime=1,
        discount_rate=discount,
    )
    stops = np.array([1.5, 2.2, 2.6, 4, 9, 11])
    slopes = ScheduleSlopes(model._problem.kernel, discount=discount, rtol=1e-10)
    (cost, time), (ledger, derivatives) = slopes.prices, slopes.measure(stops)

    def log_cost(moved):
        return math.log(model.evaluate_schedule(moved[:-1], moved[-1], rtol=1e-12).cost_rate)

    expected = [(log_cost(stops + h) - log_cost(stops - h)) / 2e-5 for h in 1e-5 * np.eye(6)]
    assert cost @ ledger / (time @ ledger) == close(math.exp(log_cost(stops)))
    gradient = derivatives @ (cost / (cost @ ledger) - time / (time @ ledger))
    assert gradient == pytest.approx(expected, abs=1e-8)
