"""Tasks on a fixed calendar, against reference values, closed forms and the simulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, TRAIN, weibull
from scipy import integrate, special

import fastmaint as fm
from fastmaint._renewal.calendar_tasks import DEFECTIVE, FAILURES, FOUND, Dates, Position


@pytest.mark.parametrize(
    ("miss", "period", "failures", "found"),
    [
        (0, 10, 0.00887258486, 0.00613094756),
        (0.2, 10, 0.00995523312, 0.00502497078),
        (0, math.inf, 0.03680298772, 0.02802959231),
        (0.2, math.inf, 0.0416813011, 0.02299017761),
    ],
)
def test_the_bearing_has_its_reference_rates(miss, period, failures, found):
    model = fm.BlockInspection(BEARING.defect, BEARING.delay, 0.05, 1, 10, false_negative=miss)
    result = model.evaluate(interval=1, period=period)
    planned = 0.05 * (1 - 1 / period) + 1 / period
    assert result.cost_rate == pytest.approx(planned + found + 10 * failures, abs=1e-10)
    assert 1 / result.mtbof == pytest.approx(failures, abs=1e-11)
    assert (result.converged, result.is_simulated) == (True, False)


def test_a_hidden_failure_has_its_reference_rates():
    position = Position(weibull(10, 2.5), is_hidden=True)
    rates = position.over_periods(Dates(1), np.array([5.0]), 1e-9)[0, :, 0]
    assert rates[[FOUND, DEFECTIVE]] == pytest.approx([0.01934957657, 0.01510202203], abs=1e-11)


@pytest.mark.parametrize("rtol", [1e-4, 1e-9])
@pytest.mark.parametrize("interval", [0.3, 2, 7])
def test_random_defects_with_a_fixed_delay(interval, rtol):
    """Each inspection renews the position, and within an interval it is a renewal process."""
    life, delay = 5.0, 1.3
    counts = np.arange(1, 9)
    failures = special.gammainc(counts, np.maximum(interval - counts * delay, 0) / life).sum()
    position = Position(fm.Exponential(scale=life), fm.Fixed(time=delay))
    marched = position.over_periods(Dates(interval), np.array([4.0 * interval]), rtol)
    values, errors = np.dstack([marched, position.without_period(interval, rtol)])
    assert (abs(values[FAILURES] - failures / interval) <= errors[FAILURES] + 1e-15).all()
    assert (errors[FAILURES] <= 100 * rtol * values[[FAILURES, FOUND]].sum(axis=0)).all()


@pytest.mark.parametrize("law", [weibull(10, 0.6), weibull(10, 8), fm.Uniform(low=2.2, high=9)])
def test_a_test_that_never_misses_renews_on_its_dates(law):
    dates = 1.5 * np.arange(20_000)
    cycle = 1.5 * law.sf(dates).sum()
    life = integrate.quad(law.sf, 0, 10, points=[2.2, 9])[0] + integrate.quad(law.sf, 10, np.inf)[0]
    rates = Position(law, is_hidden=True).without_period(1.5, 1e-9)[0]
    assert rates[[FOUND, DEFECTIVE]] == pytest.approx([1 / cycle, 1 - life / cycle], rel=1e-6)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"false_negative": 0.2, "false_positive": 0.03},
        {"discount_rate": 0.1},
        {"parts": 1, "skip_probability": 0.3},
        {"replacement_setup_cost": 0, "skip_probability": 0.3},
        {"failure_downtime": 0.5, "preventive_downtime": 0.1, "inspection_downtime": 0.01},
        {"delay": fm.Uniform(low=0.4, high=1.7), "parts": 12},
    ],
)
def test_the_simulator_agrees(terms):
    model = replace(TRAIN, **terms)
    policies = [{"inspections": 4, "interval": 1, "period": 10.3}, {"period": 7}]
    if not (model.false_positive or model.discount_rate):
        policies.append({"interval": 1, "period": math.inf})
    for policy in policies:
        exact, run = model.evaluate(**policy), model.simulate(**policy, cycles=40_000, seed=1)
        start_up = 0.005 * exact.cost_rate if policy["period"] == math.inf else 0
        assert not exact.is_simulated
        assert abs(exact.cost_rate - run.cost_rate) < 4 * run.error + start_up


def test_parts_that_stay_in_step_share_every_visit():
    model = fm.BlockInspection(
        fm.Uniform(low=9.2, high=9.8), 5, 0, 1, 10, parts=4, replacement_setup_cost=3
    )
    assert model.evaluate(interval=1, period=math.inf).cost_rate == pytest.approx((4 + 3) / 10)


@pytest.mark.parametrize(
    "terms",
    [{"timing": "age"}, {"skip_probability": 0.1}, {"discount_rate": 0.1, "failure_downtime": 1}],
)
def test_what_is_simulated_says_so(terms):
    result = replace(TRAIN, **terms).evaluate(4, 1, period=10, cycles=5000)
    assert result.is_simulated
    assert "Simulated over 5,000 periods" in str(result)


def test_random_defects_are_inspected_for_ever():
    model = fm.BlockInspection(fm.Exponential(scale=10), fm.Exponential(scale=1), 0.05, 1, 10)
    best = model.optimize(interval=0.5)
    assert (best.inspections, best.period, best.at_edge) == (math.inf, math.inf, False)
    assert "Never replace a sound one" in str(best)
    assert model.next_step(**best.policy, current_age=3.2).due_in == pytest.approx(0.3)


def test_competing_modes_with_a_last_age_take_few_cells():
    """The hazard grows without bound at that age, but the density has no peak there."""
    wear = fm.Triangular(low=8, mode=10, high=27)
    life, cells = fm.Competing([weibull(50, 1.3), wear]), []

    def found(course):
        cells.append(course.replaced.size)
        return np.array([course.failures[:, 0].sum(), course.replaced.sum()])

    value, _ = Position(life, is_hidden=True).over_time(Dates(12), 12, 1e-4, found)
    assert value[FOUND] == pytest.approx(1 - math.exp(-(0.24**1.3)) * 15**2 / (19 * 17), rel=1e-4)
    assert max(cells) < 20


def test_a_best_period_just_past_the_first_possible_failure():
    """A part fails by 6 + x with the chance x² / 6, so the best period has T² = 36 + 6 / 500."""
    defect, delay = fm.Uniform(low=5, high=8), fm.Uniform(low=1, high=2)
    best = fm.BlockInspection(defect, delay, 1, 1, 500, parts=3).optimize(inspections=0)
    period = math.sqrt(36 + 6 / 500)
    assert best.period == pytest.approx(period, rel=1e-5)
    assert best.cost_rate == pytest.approx(3 * (1 + 500 * (period - 6) ** 2 / 6) / period, rel=1e-7)
    assert best.converged
