"""How many units of a voting group are failed just after a test, when tests can miss them.

That number is a Markov chain from test to test. Its powers are found by squaring, in which nothing
is subtracted, so rare states keep their digits.
"""

import math

import numpy as np

from fastmaint._core.types import Array

SQUARINGS = 64
"""Enough for any count that a double holds, and so for the long run."""

STEADY = 1e-12
"""A power whose entries change by less than this share when squared has reached the long run."""


def binomials(units: int, chances: Array) -> Array:
    """Return the chance of k events in m tries, indexed [case, m, k]."""
    table = np.zeros((chances.size, units + 1, units + 1))
    table[:, 0, 0] = 1
    for tries in range(units):
        table[:, tries + 1] = table[:, tries] * (1 - chances[:, None])
        table[:, tries + 1, 1:] += table[:, tries, :-1] * chances[:, None]
    return table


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
    is_endless = tests == math.inf
    left = np.where(is_endless, 0, tests)
    state, total = np.zeros((2, len(step), 1, step.shape[-1]))
    state[:, :, 0] = 1
    power, powers_before = step, np.broadcast_to(np.eye(step.shape[-1]), step.shape)
    for _ in range(SQUARINGS):
        is_odd = (left % 2 == 1)[:, None, None]
        total = total + is_odd * (state @ powers_before)
        state, left = np.where(is_odd, state @ power, state), left // 2
        powers_before, last, power = powers_before + power @ powers_before, power, power @ power
        power /= power.sum(axis=2, keepdims=True)  # or rounding would double with each squaring
        if not left.any() and (np.abs(power - last) <= STEADY * power)[is_endless].all():
            break
    mean = total[:, 0] / np.maximum(np.where(is_endless, 1, tests), 1)[:, None]
    return (
        np.where(is_endless[:, None], power[:, 0], state[:, 0]),
        np.where(is_endless[:, None], power[:, 0], mean),
    )
