"""A due inspection that is not made costs nothing and finds nothing."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, RULES, close

import fastmaint as fm

SKIP = 0.2
SKIPPING = replace(BEARING, skip_probability=SKIP, false_positive=0.02, false_negative=0.1)
# Without a downtime, a skip is a free inspection that passes every part.
EQUIVALENT = replace(
    BEARING,
    inspection_cost=(1 - SKIP) * BEARING.inspection_cost,
    false_positive=(1 - SKIP) * 0.02,
    false_negative=SKIP + (1 - SKIP) * 0.1,
)


@pytest.mark.parametrize("rule", RULES)
def test_the_bearing(rule):
    result = replace(BEARING, skip_probability=0.2).evaluate(5, 0.85, 10.25, rule=rule)
    assert result.cost_rate == close(0.2260905398)


def test_the_mean_over_every_set_of_inspections_that_could_be_made():
    """Each set is a schedule without skips. Costs and lengths are averaged apart."""
    plain = replace(SKIPPING, skip_probability=0, inspection_downtime=0.4, defective_cost=2)
    times, totals = np.array([1, 2.5, 3.1, 9]), np.zeros(4)
    for made in itertools.product([False, True], repeat=times.size):
        own = plain.evaluate(times=times[list(made)], age=11)
        chance = SKIP ** (times.size - sum(made)) * (1 - SKIP) ** sum(made)
        calendar = own.cycle_length / own.availability
        totals += chance * np.array(
            [own.cycle_cost, calendar, own.failure_probability, own.expected_inspections]
        )
    result = replace(plain, skip_probability=SKIP).evaluate(times=times, age=11)
    assert result.cost_rate == close(totals[0] / totals[1])
    assert (result.failure_probability, result.expected_inspections) == close(totals[2:])


@pytest.mark.parametrize("rate", [0, 0.1])
@pytest.mark.parametrize("policy", [(5, 0.85, 10.25), (math.inf, 0.01, math.inf), (900, 0.01, 9)])
def test_without_downtime_it_is_a_cheaper_and_poorer_inspection(policy, rate):
    ours, theirs = (
        replace(own, discount_rate=rate).evaluate(*policy) for own in (SKIPPING, EQUIVALENT)
    )
    assert ours.cost_rate == close(theirs.cost_rate)
    assert ours.expected_inspections == close((1 - SKIP) * theirs.expected_inspections)


@pytest.mark.parametrize("method", ["optimize", "optimize_schedule"])
@pytest.mark.parametrize("options", [{}, {"step": 0.25}, {"min_mtbof": 120}])
def test_the_searches_allow_for_it(method, options):
    ours, theirs = (getattr(own, method)(**options) for own in (SKIPPING, EQUIVALENT))
    assert ours.cost_rate == close(theirs.cost_rate, 1e-6)


def test_the_next_step_allows_for_it():
    ours, theirs = (own.next_step(5, 0.85, 10, current_age=3) for own in (SKIPPING, EQUIVALENT))
    assert ours.failure_probability == close(theirs.failure_probability)


def test_inspections_that_are_never_made_are_not_advised():
    model = replace(SKIPPING, skip_probability=1, inspection_downtime=0.1)
    assert model.evaluate(5, 1, 10).cost_rate == close(BEARING.evaluate(0, None, 10).cost_rate)
    assert model.optimize().inspections == 0
    assert model.optimize_schedule().times == ()


def test_what_cannot_be_done_is_named():
    with pytest.raises(fm.InputError, match="skip_probability must be a probability"):
        replace(BEARING, skip_probability=1.5)
