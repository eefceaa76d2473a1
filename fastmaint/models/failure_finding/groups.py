"""How many units of a voting group are failed just after a test, when tests can miss them.

That number is a Markov chain from test to test. Its powers are found by squaring, in which nothing
is subtracted, so rare states keep their digits.
"""

import math

import numpy as np

from fastmaint._core.types import Array

SQUARINGS = 64
"""Enough for any count that a double holds, and so for the long run."""

NO_CHANCE = 1e-150
"""Products of smaller chances are subnormal, which makes them a hundred times slower."""

STEADY = 1e-12
"""A power whose entries change by less than this share when squared has reached the long run."""


def binomials(units: int, chances: Array) -> Array:
    """Return the chance of k events in m tries, indexed [case, m, k]."""
    tries, events = np.ogrid[: units + 1, : units + 1]
    ways = np.ones((units + 1, units + 1))
    ways[:, 1:] = np.cumprod(np.maximum(tries - events[:, :-1], 0) / events[:, 1:], axis=1)
    hits, misses = (own[:, None] ** events for own in (chances, 1 - chances))
    return np.asarray(ways * hits[:, None] * misses[:, np.maximum(tries - events, 0)])


def failing(units: int, common_cause: float, hazards: Array) -> Array:
    """Return the chances over one interval, indexed [case, failed before, after]."""
    fresh = binomials(units, -np.expm1(-(1 - common_cause) * hazards))
    chances = np.zeros_like(fresh)
    for failed in range(units + 1):
        chances[:, failed, failed:] = fresh[:, units - failed, : units - failed + 1]
    chances *= np.exp(-common_cause * hazards)[:, None, None]
    chances[:, :, units] -= np.expm1(-common_cause * hazards)[:, None]
    return chances


def with_sink(step: Array) -> Array:
    """Return discounted steps as chances, with a last state that takes what they have lost."""
    whole = np.pad(step, [(0, 0), (0, 1), (0, 1)])
    whole[:, :, -1] = np.maximum(1 - whole.sum(axis=2), 0)
    return whole


def after_tests(step: Array, tests: Array) -> tuple[Array, Array]:
    """Return the chances after so many tests from new, and their mean over the tests before."""
    is_endless = (tests == math.inf)[:, None, None]
    count = np.where(is_endless, 0, tests[:, None, None])
    state, total = np.zeros((2, len(step), 1, step.shape[-1]))
    state[:, :, 0] = 1
    # `power` takes a block of tests that doubles, and `within` adds up the states of the first.
    left, power, within = count, np.where(step < NO_CHANCE, 0.0, step), state
    for _ in range(SQUARINGS):
        is_odd, left = left % 2 == 1, left // 2
        total = np.where(is_odd, within + total @ power, total)
        state, within = np.where(is_odd, state @ power, state), within + within @ power
        last, power = power, power @ power
        power[power < NO_CHANCE] = 0
        power /= power.sum(axis=2, keepdims=True)  # or rounding would double with each squaring
        is_steady = (np.abs(power - last) <= STEADY * power).all(axis=(1, 2), keepdims=True)
        if (is_steady | ((left == 0) & ~is_endless)).all():
            break
    # Any blocks that are left come first, and all but one of them start in the long run.
    total = np.where(left > 0, within + ((left - 1) * within + total) @ power, total)
    state = np.where((left > 0) | is_endless, power[:, :1], state)
    return state[:, 0], np.where(is_endless, state, total / np.maximum(count, 1))[:, 0]
