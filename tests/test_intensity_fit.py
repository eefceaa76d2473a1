import math

import numpy as np
import pytest
from cases import close
from scipy import optimize

import fastmaint as fm

TRUE = fm.CyclicIntensity([1, 0.02], 0.6, 0.7, 2)
WINDOWS = {"start": [0, 10, 5], "end": [30, 45, 25]}


def machines(rate, seed):
    return [
        rate.sample(end, start=start, seed=3 * seed + i)
        for i, (start, end) in enumerate(zip(*WINDOWS.values(), strict=True))
    ]


def test_the_maximum_is_that_of_the_likelihood():
    times = machines(TRUE, 1)

    def depth(p):
        rate = fm.CyclicIntensity(p[:2], p[2], 0.7, p[3])
        expected = rate.mean_value(WINDOWS["end"]) - rate.mean_value(WINDOWS["start"])
        return expected.sum() - np.log(rate.rate(np.concatenate(times))).sum()

    fit = fm.fit_intensity(times, **WINDOWS, frequency=0.7)
    rival = optimize.minimize(
        depth, [1, 0.02, 0.6, 2], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10}
    )
    assert fit.log_likelihood == close(-rival.fun)
    assert list(fit.parameters.values())[:4] == close(rival.x, 1e-4)


@pytest.mark.parametrize("frequency", [0.7, None])
def test_parameters_are_recovered_with_honest_intervals(frequency):
    truth = {"c0": 1, "c1": 0.02, "amplitude": 0.6, "phase": 2} | (
        {} if frequency else {"frequency": 0.7}
    )
    fits = [
        fm.fit_intensity(machines(TRUE, seed), **WINDOWS, frequency=frequency)
        for seed in range(120)
    ]
    scores = np.array(
        [
            [(fit.parameters[n] - v) / fit.standard_errors[n] for n, v in truth.items()]
            for fit in fits
        ]
    )
    assert np.abs(scores.mean(axis=0)).max() < 0.35
    assert scores.std(axis=0) == close([1] * len(truth), 0.2)
    assert max(fit.p_value for fit in fits) < 1e-4


@pytest.mark.parametrize("frequency", [0.7, None])
@pytest.mark.slow
def test_the_test_keeps_its_level_without_a_cycle(frequency):
    flat = fm.CyclicIntensity([0.3, 0.02])
    values = np.array(
        [
            fm.fit_intensity(machines(flat, seed), **WINDOWS, frequency=frequency).p_value
            for seed in range(200)
        ]
    )
    assert 0.03 < (values < 0.1).mean() < 0.16


def test_without_the_cycle():
    fit = fm.fit_intensity([1, 4, 6.5], end=10, degree=0, cyclic=False)
    assert (fit.intensity.coefficients, fit.p_value) == (close((math.log(0.3),)), None)
    assert fit.standard_errors["c0"] == close(3**-0.5)


def test_what_cannot_be_fitted():
    with pytest.raises(fm.FitError, match="no finite estimate"):
        fm.fit_intensity([1, 2, 3, 4, 5, 6], end=6.5, frequency=1)
    with pytest.raises(fm.InputError, match=r"times\[1\] has a failure at 12"):
        fm.fit_intensity([[1, 2], [3, 12]], end=10)
