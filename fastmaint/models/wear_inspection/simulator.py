"""Follow the wear of simulated units from one inspection to the next."""

import math

import numpy as np

from fastmaint import limits
from fastmaint._core.event_log import EventLog
from fastmaint._core.types import Array, Rng
from fastmaint.errors import InputError, LimitError
from fastmaint.laws.wear import GammaWear, log_spread

HALVINGS = 24
"""Of the interval in which a unit has failed, which place the failure to 1e-7 of it."""


def _share_until_failure(
    before: Array, after: Array, limit: float, shape: float, rng: Rng
) -> Array:
    """Return when in an interval the limit was passed. A share of a gamma step has a beta law."""
    start, width = np.zeros(before.size), 1.0
    for _ in range(HALVINGS):
        width /= 2
        middle = before + (after - before) * rng.beta(shape * width, shape * width, before.size)
        is_later = middle < limit
        before, after = np.where(is_later, middle, before), np.where(is_later, after, middle)
        start += width * is_later
    return start + width / 2


def draw(
    log: EventLog,
    wear: GammaWear,
    limit: float,
    interval: float,
    threshold: float,
    *,
    hidden: bool,
    skip_probability: float,
) -> None:
    """Fill the log."""
    if interval == math.inf:
        if hidden:
            raise InputError(
                "a unit that is never inspected stays failed for good, so there is nothing to "
                "simulate: give a finite interval"
            )
        interval, skip_probability = limit / wear.rate, 1.0
    if limit / wear.rate > limits.WEAR_INSPECTIONS * interval:
        raise LimitError(
            f"a simulated life has up to {limits.WEAR_INSPECTIONS:,} inspections: use a longer "
            "interval"
        )
    rng, sigma = log.rng, log_spread(wear.rate, wear.spread)
    shape = interval * wear.rate**2 / wear.variance
    scales = rng.lognormal(-(sigma**2) / 2, sigma, log.size) * wear.variance / wear.rate
    failed_at, ended_at = np.full((2, log.size), math.inf)
    running, worn, number = log.cycles, np.zeros(log.size), 0
    while running.size:
        before, worn = worn, worn + scales[running] * rng.gamma(shape, size=running.size)
        fails = (before < limit) & (worn >= limit)
        shares = _share_until_failure(before[fails], worn[fails], limit, shape, rng)
        failed_at[running[fails]] = (number + shares) * interval
        number += 1
        is_made = (rng.random(running.size) >= skip_probability) & (hidden | (worn < limit))
        log.add("inspection", running[is_made], number * interval)
        readings = worn + wear.error * rng.standard_normal(running.size)
        is_replaced = is_made & ((readings >= threshold) | (worn >= limit))
        ended_at[running[is_replaced]] = number * interval
        stays = ~is_replaced & (hidden | (worn < limit))
        running, worn = running[stays], worn[stays]
    has_failed = failed_at < math.inf
    if hidden:
        log.spend("outage", log.cycles[has_failed], failed_at[has_failed], ended_at[has_failed])
    failures = np.where(has_failed, ended_at, math.inf) if hidden else failed_at
    log.end_at_first(failure=failures, preventive=ended_at)
