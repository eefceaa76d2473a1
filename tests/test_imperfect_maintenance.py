import math

import numpy as np
import pytest
from cases import assert_agrees, close, weibull
from scipy import optimize, special

import fastmaint as fm
from fastmaint.models.imperfect_maintenance.problem import ImperfectProblem


def model(hazard_factor, age_factor, intensity=None):
    return fm.ImperfectMaintenance(intensity or weibull(1, 2), hazard_factor, age_factor, 1, 10, 3)


def test_a_rising_hazard():
    best = model(1.25, 0).optimize()
    assert (best.periods, best.cost_rate) == (7, close(6.97065836))
    assert best.intervals[0] == pytest.approx(1.1618, abs=1e-4)


@pytest.mark.parametrize("factor", [lambda k: k / (k + 1), [k / (k + 1) for k in range(1, 9)]])
def test_a_growing_effective_age(factor):
    best = model(1, factor).optimize()
    assert best.cost_rate == close(9.64718518)
    assert best.intervals == pytest.approx([1.0719, 0.4288, 0.2756, 0.9188], abs=1e-4)


def test_the_shortcut_expects_as_many_failures_in_each_period():
    shortcut = model(1.25, 0).approximate()
    failures = 1.25 ** np.arange(shortcut.periods) * np.square(shortcut.intervals)
    assert failures == close(
        [(shortcut.periods + 9) / (3 * shortcut.periods)] * shortcut.periods, 1e-6
    )
    # Repairs then cost as much as the visits, and each period's length follows from its failures.
    count = shortcut.periods
    length = np.sqrt((count + 9) / (3 * count) / 1.25 ** np.arange(count)).sum()
    assert 1 + shortcut.loss == close(2 * (count + 9) / length / 6.97065836, 1e-8)


def test_perfect_maintenance_means_never_replacing():
    best = model(1, 0).optimize()
    assert (best.periods, best.replace) == (math.inf, False)
    assert best.cost_rate == close(2 * math.sqrt(3))
    assert model(1, 0).optimize(max_periods=6).at_edge


@pytest.mark.parametrize(
    ("law", "cost"),
    [(weibull(2, 1), 1.5), (weibull(2, 0.7), 0), (fm.LogNormal(mu=0, sigma=0.3), 0)],
)
def test_without_wear_do_nothing(law, cost):
    for best in model(1.1, 0.3, law).optimize(), model(1.1, 0.3, law).approximate():
        assert (best.intervals, best.cost_rate) == ((math.inf,), close(cost))


@pytest.mark.parametrize(
    "intensity",
    [
        fm.Mixture([weibull(0.5, 4), weibull(3, 3)], [0.4, 0.6]),
        fm.CyclicIntensity([-1, 0.9], 1, 0.9),
        fm.Gamma(scale=0.2, shape=6),
    ],
)
def test_other_rates_against_a_global_optimiser_and_simulation(intensity):
    machine = model(1.2, 0.3, intensity)
    best = machine.optimize(max_periods=3).candidates[2]
    rival = optimize.differential_evolution(
        lambda x: machine.evaluate(x).cost_rate, [(1e-6, 6)] * 3, seed=1, tol=1e-3
    )
    assert best.cost_rate <= rival.fun * (1 + 1e-9)
    assert_agrees(machine.simulate([1, 2, 0.5], seed=1), machine.evaluate([1, 2, 0.5]))


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: model(0.9, 0), "hazard_factor"),
        (lambda: model(1, [0.5, 1]), r"age_factor\[1\]"),
        (lambda: model(1, lambda k: k / 3).optimize(), r"age_factor\(3\)"),
        (lambda: model([1.1], 0).evaluate([1, 1, 1]), "hazard_factor has 1 entries"),
        (lambda: model(1, 0).evaluate([]), "intervals"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(fm.InputError, match=named):
        call()


def test_the_simulation_catches_a_mistake_in_the_factors(monkeypatch):
    machine, intervals = model(1.25, 0.3), [1, 1, 1]
    # H is t^2, over the ages (0, 1), (0.3, 1.3) and (0.39, 1.39).
    failures = 1 + 1.25 * 1.6 + 1.25**2 * 1.78
    factors = ImperfectProblem.factors
    monkeypatch.setattr(
        ImperfectProblem, "factors", lambda *given: (3 * factors(*given)[0], factors(*given)[1])
    )
    assert machine.evaluate(intervals).expected_failures == close(3 * failures)
    run = machine.simulate(intervals, seed=1)
    assert abs(run.expected_failures - failures) < 4 * run.standard_errors["expected_failures"]


@pytest.mark.parametrize("shape", [0.3, 1, 2, 9])
@pytest.mark.parametrize("length", [0.9, 3, 15])
def test_simulations_under_minimal_repair_meet_the_closed_form(shape, length):
    rate = weibull(1, shape)
    periodic = fm.PeriodicReplacement(rate, 1, 1).simulate(length, cycles=3000, seed=1)
    # With the age halved each time, a period ends up running from `length` to twice that.
    steady = model(1, 0.5, rate).simulate([length], replace=False, cycles=3000, seed=2)
    for run, failures in (periodic, length**shape), (steady, (2**shape - 1) * length**shape):
        error = run.standard_errors["expected_failures"]
        assert abs(run.expected_failures - failures) < 4.5 * error + 1e-7 * failures


@pytest.mark.parametrize("amplitude", [0, 1, 20])
def test_millions_of_failures_under_a_cyclic_rate_are_counted(amplitude):
    rate = fm.CyclicIntensity([14 - amplitude], amplitude=amplitude, frequency=3)
    run = model(1, 0, rate).simulate([100, 200], seed=1)
    failures = 300 * math.exp(14 - amplitude) * special.i0(amplitude)  # whole cycles
    error = run.standard_errors["expected_failures"]
    assert abs(run.expected_failures - failures) < 4 * error + 1e-6 * failures
