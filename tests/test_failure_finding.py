"""Failure-finding tests, against plain sums, enumerated states and a grid of policies."""

import itertools
import math

import numpy as np
import pytest
from cases import EXAMPLES, RULES, close, weibull
from scipy import integrate, stats

import fastmaint as fm
from fastmaint.cli.main import main

INF = math.inf
VALVE = fm.FailureFinding(weibull(10, 2.5), 1, 5, 100)
LAWS = {
    "wear": stats.weibull_min(2.5, scale=10),
    "early failures": stats.weibull_min(0.7, scale=3),
    "a sharp end": stats.weibull_min(40, scale=10),
    "kinks": stats.uniform(2.3, 6),
}


def group(units, needed, **terms):
    return fm.FailureFinding(
        fm.Exponential(scale=8), 1, 5, 100, units=units, needed=needed, **terms
    )


@pytest.mark.parametrize("rule", RULES)
def test_reference_values(rule):
    shares = VALVE.evaluate(1, [INF, 5], rule=rule).unavailability
    assert shares == close([0.05334405059, 0.01547396376])
    for needed, units, common, expected in (2, 3, 0.02, 6.67280347e-4), (1, 2, 0.1, 1.22158983e-3):
        terms = {"units": units, "needed": needed, "common_cause": common}
        model = fm.FailureFinding(fm.Exponential(scale=1 / 2.5e-6), 1, 1, 1, **terms)
        assert 1 - model.evaluate(8760, rule=rule).availability == close(expected, 1e-8)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(
    ("interval", "periods", "miss"), [(1.7, 4, 0), (0.01, 990, 0.6), (0.05, INF, 0.2)]
)
def test_one_unit_against_the_plain_sum(name, interval, periods, miss):
    law = LAWS[name]
    count = int(min(periods, law.isf(1e-17) / interval + 60))
    alive, hidden, tests = law.sf(interval * np.arange(count + 1)), 0.0, 0.0
    for now, then in itertools.pairwise(alive):
        tests, hidden = tests + now + hidden, miss * (hidden + now - then)
    cuts = np.minimum(law.ppf([0, 0.01, 0.5, 0.99, 1 - 1e-9, 1]), count * interval)
    up = cuts[0] + sum(
        integrate.quad(law.sf, *pair, epsrel=1e-13)[0] for pair in itertools.pairwise(cuts)
    )
    length = interval * tests
    for rule in RULES:
        result = fm.FailureFinding(law, 1, 5, 100, false_negative=miss).evaluate(
            interval, periods, rule=rule
        )
        assert (result.availability, result.cycle_length) == close((up / length, length), 1e-10)
        assert result.cost_rate == close((5 + tests + 100 * (length - up)) / length, 1e-8)


def test_a_tiny_unavailability_keeps_its_digits():
    result = fm.FailureFinding(fm.Exponential(scale=1e9), 1, 5, 1e15).evaluate(1)
    assert result.unavailability == close(0.5e-9 - 1e-18 / 6)
    assert result.converged


def enumerated(units, needed, common, miss, interval, periods):
    """Follow the chance of every set of failed units from test to test."""
    states = list(itertools.product([0, 1], repeat=units))

    def failing(time):
        each, shock = -np.expm1(-np.array([1 - common, common]) * time / 8)
        own = np.ones((1, 1))
        for _ in range(units):
            own = np.kron(own, [[1 - each, each], [0, 1]])
        return (1 - shock) * own + shock * np.eye(2**units)[[-1] * 2**units]

    testing = np.ones((1, 1))
    for _ in range(units):
        testing = np.kron(testing, [[1, 0], [1 - miss, miss]])
    failed = np.sum(states, axis=1)
    down = integrate.quad_vec(lambda time: failing(time) @ (units - failed < needed), 0, interval)[
        0
    ]
    chances, rows = np.eye(2**units)[0], []
    for test in range(1, int(min(periods, 300)) + 1):
        found = units if test == periods else (1 - miss) * chances @ failing(interval) @ failed
        rows.append([chances @ down, 1 + 5 * found + 100 * chances @ down])
        chances = chances @ failing(interval) @ testing
    return (np.mean(rows, axis=0) if periods < INF else np.array(rows[-1])) / interval


@pytest.mark.parametrize(("units", "needed"), [(2, 1), (3, 2), (4, 4)])
@pytest.mark.parametrize(("miss", "periods"), [(0, INF), (0, 3), (0.4, 1), (0.4, 7), (0.7, INF)])
def test_voting_groups_against_their_enumerated_states(units, needed, miss, periods):
    model = group(units, needed, common_cause=0.1, false_negative=miss)
    result = model.evaluate(1.5, periods)
    expected = enumerated(units, needed, 0.1, miss, 1.5, periods)
    assert (result.unavailability, result.cost_rate) == close(tuple(expected))
    run = model.simulate(1.5, periods, cycles=20_000, seed=1)
    assert abs(run.cost_rate - result.cost_rate) < 4 * run.error


@pytest.mark.parametrize("periods", [4, INF])
def test_the_simulation_of_one_unit(periods):
    model = fm.FailureFinding(weibull(10, 2.5), 1, 5, 100, false_negative=0.3)
    run, result = model.simulate(2, periods, seed=1), model.evaluate(2, periods)
    for name, error in run.standard_errors.items():
        assert abs(run.estimates[name] - getattr(result, name)) < 4 * error


def test_a_run_without_failures_says_so():
    with pytest.warns(fm.AccuracyWarning, match="hardly ever failed"):
        VALVE.simulate(0.01, 1, cycles=1000, seed=1)


def test_the_floor_the_demand_rate_and_the_rule_of_thumb():
    model = fm.FailureFinding(fm.Exponential(scale=50), 1, 5, 0, demand_rate=0.1)
    for best in model.optimize(0.99), model.optimize(min_time_between_accidents=1000):
        assert best.policy == {"interval": close(1.006723, 1e-6), "periods": INF}
        assert (best.availability >= 0.99, best.time_between_accidents) == (True, close(1000))
        assert best.baselines["rule_of_thumb"].interval == close(1)
    assert "rule of thumb" in str(best)
    assert model.optimize().interval == INF


@pytest.mark.parametrize(
    ("model", "floor"),
    [
        (VALVE, None),
        (VALVE, 0.9999),
        (fm.FailureFinding(weibull(10, 30), 1e-3, 5, 100), None),
        (fm.FailureFinding(weibull(10, 0.6), 1e-3, 5, 0), 0.999),
        (fm.FailureFinding(weibull(1e5, 3), 1e-3, 50, 9, false_negative=0.3), None),
        (fm.FailureFinding(fm.Uniform(low=9, high=10), 1, 1, 3), 0.98),
        (group(3, 2, common_cause=0.05), None),
        (group(2, 1, false_negative=0.8), 0.999),
    ],
)
def test_no_policy_on_a_grid_is_cheaper(model, floor):
    intervals = model.lifetime.mean() * np.geomspace(1e-5, 3, 150)[:, None]
    periods = [*np.unique(np.geomspace(1, 3e4, 40).round()), INF]
    best = model.optimize(floor)
    near = [max(best.periods + more, 1) for more in range(-2, 3)]
    for every in (
        model.evaluate(intervals, periods, rtol=1e-7),
        model.evaluate(best.interval * np.linspace(0.7, 1.3, 200)[:, None], near),
    ):
        assert best.cost_rate <= every.cost_rate[every.availability >= (floor or 0)].min() * (
            1 + 1e-7
        )
    assert (best.availability >= (floor or 0), best.at_edge) == (True, False)


def test_bounds_and_steps():
    model = fm.FailureFinding(weibull(10, 2.5), 0.05, 5, 100)
    every = model.evaluate(0.25 * np.arange(1, 40)[:, None], np.arange(1, 60))
    assert model.optimize(step=0.25).cost_rate == close(every.cost_rate.min())
    assert model.optimize(0.999, step=0.25).cost_rate == close(
        every.cost_rate[every.availability >= 0.999].min()
    )
    assert model.optimize(interval=0.5).cost_rate == close(every.cost_rate[1].min())
    bounded = model.optimize(max_periods=2)
    assert (bounded.periods, bounded.at_edge) == (2, True)
    with pytest.raises(fm.InfeasibleError, match="shorter step"):
        model.optimize(0.99999, step=5)


def test_the_next_test():
    model = fm.FailureFinding(weibull(10, 2), 1, 5, 100, false_negative=0.5)
    step = model.next_step(2, 3, current_age=[3, 5, 7])
    first, second = 1 - math.exp(-0.04), math.exp(-0.04) - math.exp(-0.16)
    assert (step.action.tolist(), step.due_in.tolist()) == (
        ["inspect", "replace", "replace"],
        [1, 1, -1],
    )
    assert step.failure_probability[0] == close((first / 2 + second) / (1 - first / 2))
    assert group(2, 1).next_step(2, current_age=5).failure_probability == close(
        math.expm1(-0.25) ** 2
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fm.FailureFinding(weibull(9, 2), 1, 1, 1, units=2), "constant failure rate"),
        (lambda: group(2, 3), "more than units"),
        (lambda: group(2, 1, false_negative=1), "false_negative"),
        (lambda: VALVE.optimize(1), "min_availability"),
        (lambda: VALVE.optimize(min_time_between_accidents=9), "demand_rate"),
        (lambda: VALVE.optimize(0.9999, interval=5), "meets min_availability=0.9999; the nearest"),
        (lambda: VALVE.evaluate(1, 0.5), "periods"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(fm.InputError, match=words):
        call()


def test_a_fleet_and_a_report(tmp_path):
    assets, plan, page = (tmp_path / name for name in ("a.csv", "p.csv", "r.html"))
    assets.write_text("tag,current_age,min_availability\nA,1.2,0.999\nB,0.1,\n")
    study = str(EXAMPLES / "relief_valve.toml")
    assert main(["fleet", str(assets), "--study", study, "-o", str(plan)]) == 0
    assert ",0.999," in plan.read_text()
    assert main(["report", study, "--assets", str(assets), "-o", str(page)]) == 0
    assert "no safety certification" in page.read_text("utf-8")
