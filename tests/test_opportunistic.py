"""Replacement at opportunities, against SciPy's integrals, a plain chain, and many starts."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import EXAMPLES, RULES, close, weibull
from scipy import integrate, optimize, stats

import fastmaint as fm
from fastmaint.cli.main import main

INF = math.inf
RANDOM = fm.OpportunisticReplacement(weibull(10, 3), 1, 5, 0.5, opportunity_rate=1)
CALENDAR = fm.OpportunisticReplacement(weibull(365, 2), 400, 400, 100, shutdown_interval=180)
MIXED = fm.Mixture([weibull(0.8, 2.5), weibull(3.6, 5)], [0.1, 0.9])
INSPECTED = fm.OpportunisticInspection(MIXED, fm.Exponential(scale=1), 0.03, 1, 5, 0.5, 2)


@pytest.mark.parametrize("rule", RULES)
def test_reference_values(rule):
    assert RANDOM.evaluate(2.91718, 7.6948, rule=rule).cost_rate == close(0.2105189008)
    assert INSPECTED.evaluate(2, 0.5, 2, 3.3, rule=rule).cost_rate == close(0.42467223159, 1e-10)
    assert CALENDAR.evaluate(138, rule=rule).cost_rate == close(0.990312, 1e-6)


def test_reference_optima():
    best = RANDOM.optimize()
    assert (best.opportunity_age, best.age) == close((2.91718, 7.6948), 1e-5)
    assert best.baselines["age_only"].cost_rate == close(0.303140, 2e-6)
    best = INSPECTED.optimize()
    assert list(best.policy.values()) == close([2, 0.6206, 1.8597, 3.313], 1e-4)
    assert (best.cost_rate, best.at_edge) == (close(0.417590, 1e-6), False)
    assert min(best.candidates, key=lambda own: own.cost_rate).inspections == 2
    assert pickle.loads(pickle.dumps(best)) == best
    best = CALENDAR.optimize()
    assert (best.opportunity_age, best.age) == (close(138, 0.002), INF)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "delay", [stats.weibull_min(2, scale=0.7), stats.uniform(0.2, 0.5)], ids=["smooth", "kinked"]
)
def test_any_delay_against_double_integrals(delay, rule):
    def density(age):
        return 0.75 * (age / 4) ** 2 * math.exp(-((age / 4) ** 3))

    def running(age, inspected):
        cuts = np.clip(age - delay.ppf([1, 0.5, 0]), inspected, age)
        parts = zip([inspected, *cuts], [*cuts, age], strict=True)
        defective = sum(
            integrate.fixed_quad(
                lambda x: np.vectorize(density)(x) * delay.sf(age - x), *part, n=20
            )[0]
            for part in parts
        )
        return math.exp(-((age / 4) ** 3)) + defective

    def integral(function, first, last):
        kinks = [age for age in (0.2, 0.7, 2.2, 2.7) if first < age < last]
        return integrate.quad(function, first, last, points=kinks)[0]

    # One inspection at 2, opportunities at the rate 3 from 2.1 on, and an age limit of 4.
    waiting = integral(lambda age: running(age, 2) * math.exp(-3 * (age - 2.1)), 2.1, 4)
    length = integral(lambda age: running(age, 0), 0, 2) + integral(
        lambda age: running(age, 2), 2, 2.1
    )
    planned = running(2, 0) - running(2, 2) + running(4, 2) * math.exp(-3 * 1.9)
    cost = 0.03 * running(2, 0) + planned + 0.5 * 3 * waiting + 5 * (1 - planned - 3 * waiting)
    model = fm.OpportunisticInspection(weibull(4, 3), delay, 0.03, 1, 5, 0.5, 3)
    assert model.evaluate(1, 2, 2.1, 4, rule=rule).cost_rate == close(
        cost / (length + waiting), 1e-8
    )


def test_the_ends_of_the_policy_are_the_simpler_models():
    by_age = fm.AgeReplacement(weibull(365, 2), 400, 400).evaluate([200, 200, INF]).cost_rate
    assert CALENDAR.evaluate([200, INF, INF], [200, 200, INF]).cost_rate == close(by_age)
    often = replace(RANDOM, opportunity_rate=1e12).evaluate(3).cost_rate
    assert often == close(fm.AgeReplacement(weibull(10, 3), 0.5, 5).evaluate(3).cost_rate)
    memoryless = replace(CALENDAR, lifetime=fm.Exponential(scale=90))
    assert memoryless.evaluate(0).cost_rate == close(400 / 90 + 100 / 180)


def plain_chain(law, interval, start, limit, cell):
    """The cost rate from the middles of equal cells, at whose edges every age lies."""
    count, last = round(interval / cell), start + interval
    middles = start + cell * (np.arange(count) + 0.5)
    exact = [max(math.ceil(start / interval), 1) * interval]
    while exact[-1] > limit:
        exact.append(start + (exact[-1] - limit - start) % interval)
    states = np.append(middles, exact)
    ends, steps = np.minimum(states, limit), np.zeros((states.size, states.size))
    for turn in range(math.ceil(last / interval) + 2):
        ages = states[:, None] + turn * interval - (start + cell * np.arange(count + 1))
        steps[:, :count] -= np.diff(law.cdf(np.clip(ages, 0, ends[:, None])))
    for i, state in enumerate(states):
        after = i + 1 if i >= count else int((state - limit - start) % interval // cell)
        steps[i, after if state > limit else count] += law.sf(ends[i])
    visits = np.linalg.solve((np.eye(states.size) - steps + 1).T, np.ones(states.size))
    ages = np.linspace(0, last, 200_001)
    lengths = np.interp(ends, ages, integrate.cumulative_trapezoid(law.sf(ages), ages, initial=0))
    costs = 9 * law.cdf(ends) + law.sf(ends) * np.where(states > limit, 2, 1)
    return visits @ costs / (visits @ lengths)


@pytest.mark.parametrize(
    ("law", "interval", "start", "limit"),
    [
        (stats.weibull_min(2, scale=10), 4, 3, 6),
        (stats.weibull_min(3, scale=10), 8, 2, 5),
        (stats.weibull_min(2.5, scale=40), 1, 20, 20.5),
        (stats.uniform(3, 9), 4, 8, 100),
        (stats.gamma(2, scale=0.5), 12, 1, 1.5),
    ],
)
def test_the_calendar_against_a_plain_chain(law, interval, start, limit):
    coarse, fine = (plain_chain(law, interval, start, limit, interval / n) for n in (192, 384))
    model = fm.OpportunisticReplacement(law, 2, 9, 1, shutdown_interval=interval)
    for rule in RULES:
        assert model.evaluate(start, limit, rule=rule).cost_rate == close(
            (4 * fine - coarse) / 3, 3e-7
        )


def test_an_age_limit_that_creeps_through_the_calendar():
    """No part fails. Each goes in 0.01 earlier in the calendar, until the 31st meets a shutdown."""
    model = fm.OpportunisticReplacement(fm.Uniform(low=5, high=9), 2, 9, 1, shutdown_interval=1)
    assert model.evaluate(3.295, 3.99).cost_rate == close((2 * 30 + 1) / (30 * 3.99 + 3.3))


@pytest.mark.parametrize(
    ("model", "policy"),
    [
        (RANDOM, (3, 6)),
        (CALENDAR, (138, 250)),
        (CALENDAR, (180, 180)),
        (INSPECTED, (2, 0.5, 2, 3.3)),
        (replace(INSPECTED, delay=0.3), (5, 0.4, 2, INF)),
    ],
)
def test_the_simulations(model, policy):
    run, result = model.simulate(*policy, seed=1), model.evaluate(*policy)
    for name, error in run.standard_errors.items():
        assert abs(run.estimates[name] - getattr(result, name)) < 4 * error


@pytest.mark.parametrize(
    "model",
    [
        replace(INSPECTED, delay=weibull(1, 2)),
        replace(INSPECTED, delay=fm.Exponential(scale=0.01), inspection_cost=2e-5, failure_cost=50),
        replace(INSPECTED, delay=0.2, inspection_cost=0.005),
        replace(INSPECTED, opportunity_cost=0.97, opportunity_rate=40),
        replace(INSPECTED, inspection_cost=2),
    ],
)
def test_no_other_count_or_start_is_cheaper(model):
    best = model.optimize()
    counts = {0, 1, 3, 9, *(max(round(best.inspections * own), 0) for own in (0.8, 1, 1.2))}
    for count in counts | {best.inspections + 1}:

        def cost(gaps, count=count):
            last, start, limit = np.cumsum(np.abs(gaps) + 1e-9)
            return model.evaluate(count, last / max(count, 1), start, limit).cost_rate

        found = optimize.minimize(
            cost, [1.5, 0.3, 1], method="Nelder-Mead", options={"maxfev": 150}
        )
        assert best.cost_rate <= found.fun * (1 + 1e-8)


def test_no_policy_on_a_grid_beats_that_under_a_calendar():
    model = fm.OpportunisticReplacement(weibull(10, 3), 1, 12, 0.4, shutdown_interval=6)
    starts = np.linspace(0, 5, 11)[:, None]
    best = model.optimize()
    every = model.evaluate(starts, starts + np.linspace(0.5, 6, 12), rtol=1e-5)
    assert best.cost_rate <= every.cost_rate.min()
    assert best.cost_rate < min(own.cost_rate for own in best.baselines.values())


def test_endless_inspection_and_no_use_for_opportunities():
    model = replace(INSPECTED, defect=fm.Exponential(scale=9), opportunity_cost=3, failure_cost=20)
    best = model.optimize()
    assert (best.inspections, best.opportunity_age) == (INF, INF)
    assert replace(RANDOM, lifetime=weibull(10, 0.8)).optimize().policy == {
        "opportunity_age": INF,
        "age": INF,
    }


def test_steps_and_bounds():
    starts = np.arange(1, 8)[:, None]
    every = RANDOM.evaluate(starts, starts + np.arange(12))
    assert RANDOM.optimize(step=1).cost_rate == close(every.cost_rate.min())
    grid = np.mgrid[0:6, 1:5, 4:12, 10:17].reshape(4, -1)
    grid = grid[:, (grid[0] * grid[1] <= grid[2]) & (grid[2] <= grid[3])]
    every = INSPECTED.evaluate(grid[0], *grid[1:] / 4)
    assert INSPECTED.optimize(step=0.25).cost_rate == close(every.cost_rate.min())
    held = INSPECTED.optimize(inspections=4, step=0.25)
    assert held.cost_rate == close(every.cost_rate[grid[0] == 4].min())
    bounded = INSPECTED.optimize(1)
    assert (bounded.inspections, bounded.limited_by) == (1, "max_inspections")
    assert INSPECTED.optimize(0).inspections == INSPECTED.optimize(inspections=0).inspections == 0


def test_the_next_step():
    model = replace(RANDOM, lifetime=fm.Exponential(scale=4))
    step = model.next_step(3, current_age=[1, 5])
    # Once it waits, a failure at the rate 1/4 races an opportunity at the rate 1.
    assert step.failure_probability == close([1 - 0.8 * math.exp(-0.5), 0.2])
    assert step.due_in.tolist() == [2, 0]
    steps = INSPECTED.next_step(2, 0.5, 2, 3.3, current_age=[0.7, 1.5, 4])
    assert steps.action.tolist() == ["inspect", "replace at an opportunity", "replace"]
    assert CALENDAR.next_step(138, current_age=200).failure_probability == close(
        -math.expm1((200**2 - 380**2) / 365**2)
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: replace(RANDOM, shutdown_interval=3), "either"),
        (lambda: replace(RANDOM, opportunity_rate=None), "either"),
        (lambda: replace(INSPECTED, opportunity_cost=-1), "opportunity_cost"),
        (lambda: RANDOM.evaluate(5, 4), "lies beyond age"),
        (lambda: INSPECTED.evaluate(3, 1, 2, 4), "3 x 1 lies beyond opportunity_age"),
        (lambda: INSPECTED.evaluate(3), "interval must be positive"),
        (lambda: CALENDAR.evaluate(0.1, 0.2), "use AgeReplacement"),
        (lambda: CALENDAR.simulate(1500, cycles=10), "too few to simulate"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(fm.InputError, match=words):
        call()


def test_a_fleet_and_a_report(tmp_path):
    assets, plan, page = (tmp_path / name for name in ("a.csv", "p.csv", "r.html"))
    assets.write_text("tag,current_age,opportunity_rate\nA,2.5,\nB,0.1,9\n")
    study = str(EXAMPLES / "opportunities.toml")
    assert main(["fleet", str(assets), "--study", study, "-o", str(plan)]) == 0
    assert "0.4175901769" in plan.read_text()
    assert main(["report", study, "--assets", str(assets), "-o", str(page)]) == 0
    assert "replace at an opportunity" in page.read_text("utf-8")
