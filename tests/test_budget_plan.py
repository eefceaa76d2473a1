"""Plans under a budget, against enumeration of the formula in their docstring."""

import _thread
import itertools
import math
import signal
import threading

import numpy as np
import pytest
from cases import close, weibull
from scipy import integrate, optimize, sparse

import fastmaint as fm

LIFE = weibull(40, 2.5)


def test_the_reference_plan():
    model = fm.AgeReplacement(LIFE, [1, 2, 3, 1, 2], [3, 10, 24, 10, 8])
    plan = model.plan([40, 35, 30, 25, 20], [3, 3, 3])
    assert plan.period.tolist() == [2, 1, 0, 1, 2]
    assert (plan.loss, plan.oldest_first_loss) == (close(0.5219510792), close(0.880459, 1e-6))
    assert (plan.gap < 1e-9, plan.spent.tolist()) == (True, [3, 3, 3])
    assert model.plan([40, 35, 30, 25, 20], math.inf, periods=3).loss == 0
    assert model.plan([40, 35, 30, 25, 20], [0, 0.5]).period.tolist() == [2] * 5


def relative_cost(law, planned, failure, rate, discount, age, wait):
    def running(t):
        return math.exp(law.cumulative_hazard(age) - law.cumulative_hazard(age + t) - discount * t)

    def flow(t):
        return (failure * law.hazard(age + t) - rate) * running(t)

    return planned * running(wait) + integrate.quad(flow, 0, wait)[0]


@pytest.mark.parametrize(
    ("law", "discount"), [(LIFE, 0), (LIFE, 0.05), (fm.Competing([weibull(90, 1), LIFE]), 0)]
)
def test_no_plan_beats_it(law, discount):
    rng = np.random.default_rng(1)
    planned, ages, budgets = rng.uniform(1, 3, 6), np.array([0, 15, 22, 30, 41, 120]), [3.3, 4.1]
    model = fm.AgeReplacement(law, planned, 12, discount_rate=discount)
    best, plan = model.optimize(), model.plan(ages, budgets, period=2)

    def cost(i, wait):
        return relative_cost(law, planned[i], 12, best.cost_rate[i], discount, ages[i], wait)

    values = np.array(
        [[cost(i, s) for s in (0, 2, max(best.age[i] - ages[i], 4))] for i in range(6)]
    )
    values -= values.min(axis=1, keepdims=True)
    losses = [
        values[range(6), periods].sum()
        for periods in itertools.product(range(3), repeat=6)
        if (np.bincount(periods, planned, 3)[:2] <= budgets).all()
    ]
    assert plan.loss == close(min(losses), 1e-6)
    waits = [cost(i, date + 2) - cost(i, date) for i, date in enumerate(plan.date)]
    assert plan.waiting_cost == pytest.approx(waits, abs=1e-6)


@pytest.mark.parametrize("are_alike", [False, True])
def test_a_large_fleet_meets_the_bound_of_its_relaxation(are_alike):
    rng = np.random.default_rng(2)
    ages = rng.integers(0, 45, 1500)
    planned = np.full(1500, 3.0) if are_alike else rng.uniform(1, 3, 1500)
    model, budgets = fm.AgeReplacement(LIFE, planned, 12), np.full(5, 301.0)
    plan = model.plan(ages, budgets, time_limit=600)  # the gap must end it, even under emulation
    best = model.optimize()
    dates = ages + np.vstack([np.outer(range(5), np.ones(1500)), np.maximum(best.age - ages, 5)])
    cycles = model.evaluate(np.maximum(dates, 1e-9))
    values = (cycles.cost_rate - best.cost_rate) * cycles.cycle_length / LIFE.sf(ages)
    relaxed = optimize.linprog(
        (values - values.min(axis=0)).ravel(),
        sparse.kron(sparse.eye(5, 6), planned[None]),
        budgets - are_alike,
        sparse.kron(np.ones((1, 6)), sparse.eye(1500)),
        np.ones(1500),
    )
    assert (plan.spent <= budgets).all()
    assert plan.loss >= relaxed.fun * (1 - 1e-7)
    assert plan.loss < 1.001 * relaxed.fun
    assert are_alike or plan.oldest_first_loss > 1.001 * relaxed.fun  # like parts go by age anyway
    assert plan.budget_value == pytest.approx(-relaxed.ineqlin.marginals, rel=0.1, abs=2e-3)


def test_a_few_dear_assets_do_not_spoil_the_gap():
    rng = np.random.default_rng(1)
    planned = rng.lognormal(0, 1.5, 6000)
    model = fm.AgeReplacement(LIFE, planned, planned * rng.uniform(2, 10, planned.size))
    plan = model.plan(rng.uniform(0, 40, planned.size), [0.06 * planned.sum()] * 6, time_limit=0)
    assert (plan.gap < 1e-3, (plan.spent <= plan.budget).all()) == (True, True)


def test_a_plan_comes_back_without_any_time():
    rng = np.random.default_rng(3)
    model = fm.AgeReplacement(LIFE, rng.uniform(1, 3, 60), 12)
    with pytest.warns(fm.AccuracyWarning, match="only proven"):
        plan = model.plan(rng.uniform(20, 40, 60), [9, 9, 9], time_limit=0)
    assert (plan.converged, (plan.spent <= 9).all()) == (False, True)


def test_the_failures_on_top_meet_a_forecast():
    """Without a cap, overdue parts are replaced at once and then follow the best policy."""
    model = fm.AgeReplacement(LIFE, 1, 5)
    plan = model.plan([30, 50], math.inf, 5, periods=8)
    budget = model.forecast(model.optimize().age, horizon=40, period=5, current_age=[30, 50])
    assert plan.failure_cost == close(5 * budget.failures, 0.01)
    assert plan.successor_cost + plan.spent == pytest.approx(
        budget.preventive_replacements, abs=0.01
    )
    never = fm.AgeReplacement(fm.Exponential(scale=20), 1, 5).plan([3], [1, 1])
    assert (never.date[0], never.failure_cost) == (math.inf, close([0.25, 0.25], 0.002))


@pytest.mark.parametrize("budget", [0, 0.5])
def test_a_budget_that_affords_nothing_leaves_no_gap(budget):
    rng = np.random.default_rng(3)
    model = fm.AgeReplacement(LIFE, rng.uniform(1, 3, 60), 12)
    plan = model.plan(rng.uniform(20, 40, 60), [budget] * 3)
    assert (plan.gap, plan.converged, set(plan.period)) == (0, True, {3})


@pytest.fixture
def ctrl_c():
    """Heed Ctrl-C, which a job that a shell has put in the background ignores."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_solver_that_overruns_holds_up_neither_the_plan_nor_ctrl_c(is_interrupted, monkeypatch):
    released, ended = threading.Event(), threading.Event()

    def endless_solver(*_, **__):
        if is_interrupted:
            _thread.interrupt_main()
        released.wait(100)
        ended.set()

    monkeypatch.setattr(optimize, "milp", endless_solver)
    rng = np.random.default_rng(3)
    model = fm.AgeReplacement(LIFE, rng.uniform(1, 3, 60), 12)
    expected = pytest.raises(KeyboardInterrupt) if is_interrupted else pytest.warns(match="proven")
    with expected:
        model.plan(rng.uniform(20, 40, 60), [9, 9, 9], time_limit=60 if is_interrupted else 1)
    assert not ended.is_set()
    released.set()
