"""Next steps, forecasts and plans of every model, against its simulator and against each other."""

import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from cases import EXAMPLES, close
from renewal_models import CASES, DELAY, LIFE, PostponedReplacement

import fastmaint as fm
from fastmaint.cli.main import main
from fastmaint.planning.simulated import FIRST_PATHS, SimulatedAssets

AGES = np.array([0, 2.5, 5.2, 5.2, 9.5])
BY_CHANCE = "inspection_downtime", "failure_downtime"
"""With these, skips or repairs would move the dates, and the forecast would be simulated too."""

SIMULATED = ["shutdowns", "voting group", "series by calendar", "series by age", "postponed"]
SIMULATED += ["wear, shown", "wear, hidden"]


@pytest.mark.parametrize("name", [name for name in CASES if name not in SIMULATED])
def test_an_exact_forecast_agrees_with_the_simulator(name):
    case = CASES[name]
    model = case.with_options([own for own in case.options if own not in BY_CHANCE])
    exact = model.forecast(**case.policy, horizon=13.2, budget_period=3.3, current_age=AGES)
    policy = model._one_policy("forecast", case.policy)
    fleet = SimulatedAssets(
        draw=partial(model._log, policy),
        prices=model._prices,
        ages=AGES,
        limit=model._age_limit(policy),
        exact=None,
        has_end=True,
    )
    drawn = fleet.expected(exact.ends, 0.03)
    assert not exact.is_simulated
    assert (np.abs(exact.cost - drawn.events[3]) <= 1.7 * drawn.error + 1e-3).all()
    counts = [exact.failures, exact.preventive_replacements, exact.inspections]
    noise = np.sqrt((np.array(counts) + 0.01) * AGES.size / FIRST_PATHS)  # at most that of Poisson
    assert (np.abs(counts - drawn.events[:3]) <= 4.5 * noise).all()


@pytest.mark.parametrize("name", [*SIMULATED, "periodic", "three stages, halve", "hidden failures"])
def test_a_simulated_forecast_settles_at_the_long_run_rate(name):
    case = CASES[name]
    model = case.with_options([own for own in case.options if own != "discount_rate"])
    budget = model.forecast(**case.policy, horizon=120, budget_period=60, rtol=0.03)
    assert budget.is_simulated
    assert budget.cost[1] / 60 == close(model.evaluate(**case.policy).cost_rate, 0.06)


@pytest.mark.parametrize(
    "name", ["block", "opportunities", "shutdowns", "parallel", "failure count"]
)
def test_ranges_and_spares(name):
    model, policy = CASES[name].plain, CASES[name].policy
    budget = model.forecast(
        **policy, horizon=30, budget_period=15, current_age=np.linspace(0, 4, 40), rtol=0.05
    )
    low, high = budget.ranges()["cost"]
    assert ((low < budget.cost) & (budget.cost < high)).all()
    stock = budget.spares(lead_time=3, fill_rate=0.95)
    assert stock.fill_rate >= 0.95
    assert stock.stock > 3 * budget.replacements[1] / 15 * 0.8


def test_a_forecast_counts_from_the_last_shutdown():
    model = fm.OpportunisticReplacement(
        fm.Weibull(scale=1e6, shape=3), 1, 8, 0.5, shutdown_interval=3
    )
    budget = model.forecast(4, 6, horizon=8, current_age=[0, 2, 5.5])
    # They go at the second shutdown, at the first, and at the age limit and then the second.
    assert budget.cost.tolist() == close([1, 0, 0.5, 0, 0, 1, 0, 0], 1e-9)


def test_the_next_step_of_parts_in_series_is_that_of_any_of_them():
    series = fm.BlockInspection(LIFE, 1e-9, 0.05, 1, 8, parts=3)
    step = series.next_step(2, 3, period=8, current_age=[1, 7])
    assert (step.action.tolist(), step.due_in.tolist()) == (["inspect", "replace"], [2, 1])
    one = fm.BlockReplacement(LIFE, 1, 8).next_step(3, current_age=1).failure_probability
    assert step.failure_probability[0] == pytest.approx(1 - (1 - one) ** 3, abs=0.004)


def test_a_simulated_next_step_is_near_the_exact_one():
    model = CASES["postponed"].with_options()
    hybrid = fm.HybridInspection(
        **{name: getattr(model, name) for name in model.__dataclass_fields__}
    )
    ours, theirs = (
        model.next_step(3, 0, 4, current_age=AGES),
        hybrid.next_step(3, 3, 12, current_age=AGES),
    )
    assert (ours.action.tolist(), ours.due_in.tolist()) == (
        theirs.action.tolist(),
        close(theirs.due_in.tolist()),
    )
    assert ours.failure_probability == pytest.approx(theirs.failure_probability, abs=0.003)
    with pytest.warns(fm.AccuracyWarning, match="few simulated parts reach"):
        model.next_step(3, 0, current_age=21)


TERMS = {"preventive_downtime": 0.2, "failure_downtime": 0.7, "discount_rate": 0.05}


@pytest.mark.parametrize(
    "model",
    [
        fm.HybridInspection(LIFE, 1e-9, 5, 1, 8, **TERMS),
        fm.OpportunisticReplacement(LIFE, 1, 8, 50, opportunity_rate=1, **TERMS),
    ],
    ids=["hybrid", "opportunities"],
)
def test_a_policy_that_comes_down_to_an_age_limit_has_its_plan(model):
    ages, budget = [2, 3.5, 5, 6, 9], [1, 1, 2, 1]
    ours, theirs = (
        own.plan(ages, budget) for own in (model, fm.AgeReplacement(LIFE, 1, 8, **TERMS))
    )
    assert ours.period.tolist() == theirs.period.tolist()
    assert ours.loss == close(theirs.loss, 1e-4)
    assert ours.failure_probability == pytest.approx(theirs.failure_probability, abs=1e-4)


@pytest.mark.slow
def test_a_plan_from_a_simulator_alone_is_near_the_exact_one():
    """Inspections are so dear that both policies come down to an age limit."""
    ages, budget = [2, 3.5, 5, 6, 9], [1, 1, 2, 1]
    ours = PostponedReplacement(LIFE, DELAY, 5, 1, 8).plan(ages, budget)
    theirs = fm.HybridInspection(LIFE, DELAY, 5, 1, 8).plan(ages, budget)
    assert ours.period.tolist() == theirs.period.tolist()
    assert ours.loss == close(theirs.loss, 0.05)


def test_a_plan_between_shutdowns_against_simulated_histories():
    """A part of age 1 goes at once, or after 1.3. Both are followed until they meet a shutdown."""
    model = CASES["shutdowns"].plain
    best, rng, size = model.optimize(), np.random.default_rng(1), 400_000
    start, interval = best.opportunity_age, model.shutdown_interval
    assert best.age == math.inf

    def relative_cost(wait):
        born, forced, going = np.full(size, -1.0), wait, np.ones(size, bool)
        lives, total = LIFE.ppf(rng.uniform(LIFE.cdf(1), 1, size)), np.zeros(size)
        while going.any():
            shutdown = interval * np.maximum(np.ceil((born + start) / interval), 1)
            ends = np.minimum(np.minimum(born + lives, shutdown), forced)
            costs = np.select([ends == shutdown, ends == forced], [0.5, 1], 8)
            total += going * (costs - best.cost_rate * (ends - np.maximum(born, 0)))
            going &= ends < shutdown
            born, forced, lives = ends, math.inf, LIFE.sample(size, seed=rng)
        return total.mean()

    waits = np.array([[0.0], [1.3], [2.9], [5.0]])
    ours = model._postponable(np.array([1.0]), 5).relative_costs(waits).ravel()
    assert ours == pytest.approx([relative_cost(wait) for wait in waits.ravel()], abs=0.02)
    assert model.plan([1, 8], budget=[5, 5]).converged


def test_the_loss_of_a_late_replacement_under_minimal_repair():
    """With H = (t / 10)^2, a period late costs 3 (H(T + 1) - H(T)) - g, which is 0.03."""
    model = fm.PeriodicReplacement(fm.Weibull(scale=10, shape=2), 3, 3)
    assert model.plan([10], budget=[0, 3]).loss == close(0.03, 1e-4)


@pytest.mark.parametrize(
    "name",
    [
        "block",
        "imperfect",
        "three stages, repair",
        "hidden failures",
        "inspections and opportunities",
    ],
)
def test_a_plan_loses_nothing_with_money_and_something_without(name):
    model = CASES[name].plain
    limit = model._age_limit(model.optimize().policy)
    assert limit < math.inf
    ages = limit - np.array([0.0, 1.0, 1.0])
    rich, poor = (model.plan(ages, budget) for budget in ([99] * 4, [0, 0, 0, 99]))
    assert rich.loss == pytest.approx(0, abs=2e-3)
    assert poor.loss > rich.loss + 1e-4


STEADY = fm.Exponential(scale=10)


@pytest.mark.parametrize("discount_rate", [0, 0.01])
@pytest.mark.parametrize(
    "model",
    [
        fm.PeriodicReplacement(STEADY, 1, 5),
        fm.ImperfectMaintenance(STEADY, 1, 0.5, 1, 3, 2),
        fm.BlockReplacement(fm.Weibull(scale=10, shape=1.3), 1, 2),
        fm.FailureFinding(STEADY, 0.1, 1, 9, units=2),
        fm.FailureFinding(LIFE, 1, 1, 0),
    ],
    ids=["periodic", "imperfect", "block", "voting group", "never tested"],
)
def test_a_plan_spends_nothing_where_replacing_never_pays(model, discount_rate):
    plan = replace(model, discount_rate=discount_rate).plan([3, 14], budget=[5, 5])
    assert (plan.date.tolist(), plan.loss) == ([math.inf, math.inf], 0)


def test_a_device_that_is_never_tested_has_a_forecast_but_needs_no_spares():
    budget = (
        CASES["hidden failures"].with_options().forecast(math.inf, horizon=90, budget_period=30)
    )
    assert budget.cost[-1] == close(6 * 30, 0.03)
    with pytest.raises(fm.InputError, match="needs no spares"):
        budget.spares(1)


def test_a_policys_period_is_not_the_budgets(capsys):
    words = [
        "forecast",
        str(EXAMPLES / "block_replacement.toml"),
        "--period",
        "400",
        "--horizon",
        "900",
    ]
    assert main([*words, "--budget-period", "300", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["ends"], found["preventive_replacements"]) == ([300, 600, 900], close([0, 1, 1]))


def test_unlike_machines_whose_repairs_take_time():
    """At a steady rate 1 / m, with repairs that take d, a machine fails once in m + d."""
    scales, downtimes = np.array([2, 2, 5, 5]), np.array([1, 1, 0, 3])
    model = fm.PeriodicReplacement(fm.Exponential(scale=scales), 1, 2, failure_downtime=downtimes)
    budget = model.forecast(math.inf, horizon=60, budget_period=30, current_age=[0, 1, 2, 3])
    assert (budget.assets, budget.is_simulated) == (4, True)
    assert budget.cost[1] == close(2 * 30 * (1 / (scales + downtimes)).sum(), 0.02)
    low, high = budget.ranges()["cost"]
    assert low[1] < budget.cost[1] < high[1]
