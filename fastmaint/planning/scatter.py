"""How far a period may fall from its mean, by simulating the fleet.

A small fleet is simulated thousands of times, and a range is two of those runs. A large one is cut
into groups with a few runs each. Its assets are independent, so any choice of one run from each
group is a run of the fleet. Those are centred on the exact mean.
"""

import math

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array, Rng
from fastmaint.errors import LimitError
from fastmaint.planning.in_service import InService

WORK = 6e6
"""Steps of one asset from one period or cycle to the next: about a second."""

STEPS_PER_CYCLE = 4
"""Drawing a cycle takes as long as so many periods."""

FEWEST_RUNS, WHOLE_RUNS, MOST_RUNS = 8, 1000, 10_000
"""Of each asset. With under the second, the fleet is cut into groups."""

GROUPS, COMBINED_RUNS = 256, 3000
"""At most, and the runs that are made from theirs."""

SUMS = 4_000_000
"""Runs times periods, which bounds the memory."""


def _runs(fleet: InService, ends: Array, each: float, rng: Rng) -> tuple[Array, bool]:
    """Return about `each` runs by group, and whether they are whole, or deviations from a mean."""
    most = min(MOST_RUNS, SUMS // ends.size)
    runs = int(np.clip(each, FEWEST_RUNS, most))
    walked = min(fleet.size, max(int(each * fleet.size / runs), GROUPS))
    is_whole = runs >= min(WHOLE_RUNS, most)
    groups = 1 if is_whole else min(walked, GROUPS, max(SUMS // ends.size // runs, 1))
    chosen = rng.permutation(fleet.size)[:walked]
    bins = (np.arange(walked) % groups * runs)[:, None] + np.arange(runs)
    totals = fleet.walk(ends)(chosen.repeat(runs), bins.ravel(), rng)
    totals = totals.reshape(-1, ends.size, groups, runs)
    if is_whole:
        return totals, True
    stretch = math.sqrt(runs / (runs - 1) * fleet.size / walked)
    return stretch * (totals - totals.mean(axis=-1, keepdims=True)), False


def quantiles(
    fleets: list[InService], ends: Array, means: Array, shares: list[float], seed: int
) -> Array:
    """Return these quantiles of the rows failures, replacements and cost, whose means are given."""
    rng, size = np.random.default_rng(seed), sum(fleet.size for fleet in fleets)
    cycles = float(means[:2].sum(axis=1).max()) / size
    if cycles > limits.SIMULATED_CYCLES_AHEAD:
        raise LimitError(
            f"a range is simulated for up to {limits.SIMULATED_CYCLES_AHEAD:,} replacements of "
            f"one asset, and this horizon has {cycles:.3g}"
        )
    each = WORK / (ends.size + STEPS_PER_CYCLE * (1 + cycles)) / size
    draws, are_whole = np.zeros((*means.shape, min(SUMS // ends.size, COMBINED_RUNS))), True
    for fleet in fleets:
        totals, are_whole = _runs(fleet, ends, each, rng)
        if are_whole and len(fleets) == 1:
            draws = totals[:, :, 0]
            break
        for group in totals.transpose(2, 0, 1, 3):
            draws += group[..., rng.integers(group.shape[-1], size=draws.shape[-1])]
    found = np.quantile(draws, shares, axis=-1, method="inverted_cdf")
    if not are_whole:
        found = np.maximum(means + found, 0)
        found[:, :2] = np.round(found[:, :2])
    return np.asarray(found)
