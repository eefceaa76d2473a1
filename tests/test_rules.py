"""The quadrature rules themselves, and the three-stage product rules against the adaptive sums."""

from dataclasses import replace

import naive
import numpy as np
import pytest
from cases import BEARING, YANG, close, weibull

import fastmaint as fm
from fastmaint._kernel.simpson import panel_sums

NODES = np.arange(17)[:, None] / 16


@pytest.mark.parametrize("power", [0, 0.5, 1, 1.5, 2, 3, 4.5])
def test_simpsons_error_covers_rough_integrands(power):
    for starts in np.linspace(0, 1, 4000, endpoint=False).reshape(-1, 4):
        values, errors = np.array(panel_sums((starts < NODES) * np.abs(NODES - starts) ** power))
        assert (np.abs(values - (1 - starts) ** (power + 1) / (power + 1)) <= errors + 1e-15).all()


def test_simpsons_rule_is_of_the_tenth_order():
    powers = np.array([0, 3, 8, 9])
    assert panel_sums(NODES**powers)[0] == close(1 / (powers + 1), 1e-14)


def test_simpson_takes_few_more_nodes_than_gauss_kronrod():
    gauss, simpson = (
        BEARING._problem.kernel.count_nodes(5, 0.85, 10.25, 1e-9, rule) for rule in (0, 1)
    )
    assert simpson < 3 * gauss


@pytest.mark.parametrize("policy", [(50, 1), (38, 2), (20, 4)])
def test_the_product_rules_against_the_papers_integrals(policy, level):
    severe_time = naive.time_alive(1 / 0.0189, 2.98)
    expected = naive.three_stage(naive.YANG, severe_time, 0.6, (1, 3, 10, 50), *policy)
    result = YANG.evaluate(*policy)
    figures = result.availability, result.cycle_length, result.failure_probability
    assert figures == pytest.approx(expected, rel=1.5e-8, abs=1.5e-8)  # dblquad's own tolerances


STAGES = {
    "poles": (weibull(100, 0.7), weibull(30, 0.8), weibull(10, 0.9)),
    "whole powers": (fm.Exponential(scale=90), weibull(40, 2), fm.Gamma(scale=5, shape=3)),
    "flat start": (BEARING.defect, weibull(12, 1.26), fm.LogNormal(mu=2.456, sigma=0.93)),
}


@pytest.mark.parametrize("stages", STAGES)
@pytest.mark.parametrize("response", ["halve", "continue", "repair"])
@pytest.mark.parametrize("policy", [(0.7277, 58), (3, 128), (9, 3)])
def test_the_product_rules_against_adaptive_simpson(stages, response, policy):
    laws = dict(zip(("normal", "minor", "severe"), STAGES[stages], strict=True))
    model = replace(YANG, **laws, minor_response=response, minor_repair_downtime=2)
    ours, theirs = model.evaluate(*policy), model.evaluate(*policy, rule="simpson")
    assert abs(ours.availability - theirs.availability) <= ours.error + theirs.error
    for name in "failure_probability", "cycle_length", "expected_inspections":
        assert getattr(ours, name) == close(getattr(theirs, name), 2e-9)
    assert dict(ours.endings) == pytest.approx(dict(theirs.endings), abs=1e-9)
