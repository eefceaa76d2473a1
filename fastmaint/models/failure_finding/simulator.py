"""Follow simulated devices from test to test."""

import math
from functools import partial

import numpy as np

from fastmaint._core.event_log import EventLog, numbered
from fastmaint.models.failure_finding.problem import FindingProblem


def one_unit(problem: FindingProblem, interval: float, periods: float, log: EventLog) -> None:
    """Simulate cycles from one new unit to the next."""
    lives, limit = problem.lifetime.sample(log.size, seed=log.rng), interval * periods
    inspect = partial(log.inspect, interval, last=periods, skips=problem.skip_probability)
    alarms = inspect(0.0, lives, reacts=problem.false_positive)
    found = inspect(
        np.where(alarms < math.inf, math.inf, lives), math.inf, reacts=1 - problem.false_negative
    )
    ends = np.minimum(np.minimum(alarms, found), limit)
    (failed,) = np.nonzero(lives < ends)
    starts = lives[failed]
    log.add("failure", failed, starts)
    is_interrupted = problem.prices["inspection"].downtime and interval < math.inf
    if log.needs_dates and is_interrupted:  # no outage may span the downtime of a test
        first = np.floor(starts / interval)
        own, later = numbered(np.round(ends[failed] / interval) - first)
        tests = first[own] + later
        log.spend(
            "outage", failed[own], np.maximum(starts[own], tests * interval), (tests + 1) * interval
        )
    else:
        log.spend(
            "outage",
            failed,
            starts,
            np.minimum(ends[failed], np.maximum(starts, log.until or math.inf)),
        )
    log.end_at_first(preventive=ends)


def group(problem: FindingProblem, interval: float, periods: float, log: EventLog) -> None:
    """Simulate cycles that end with the whole group's replacement, or else once all units work.

    A forecast needs them to go on past today's ages.
    """
    mean, common, rng = problem.lifetime.mean(), problem.common_cause, log.rng
    going, is_failed, test = log.cycles, np.zeros((log.size, problem.units), bool), 0
    span, log.is_one_cycle = min(interval, log.until or math.inf), False
    while going.size:
        start, test = test * span, test + 1
        with np.errstate(divide="ignore"):
            lives = np.minimum(
                rng.exponential(mean, is_failed.shape) / (1 - common),
                rng.exponential(mean, (going.size, 1)) / common,
            )
        lives[is_failed] = 0
        up, age = np.sort(lives, axis=1)[:, -problem.needed], test * interval
        is_down, fails = up < span, (up > 0) & (up < span)
        log.add("failure", going[fails], start + up[fails])
        log.spend("outage", going[is_down], start + up[is_down], start + span)
        log.lengths[going] = age
        if span < interval:
            return
        is_made, is_failed = rng.random(going.size) >= problem.skip_probability, lives < interval
        log.add("inspection", going[is_made], age)
        if test == periods:
            log.add("preventive", going, age)
            return
        chances = np.where(is_failed, 1 - problem.false_negative, problem.false_positive)
        is_replaced = is_made[:, None] & (rng.random(lives.shape) < chances)
        replaced, is_failed = is_replaced.sum(axis=1), is_failed & ~is_replaced
        log.add("unit", going[replaced > 0], age, replaced[replaced > 0])
        log.add("replacement_visit", going[replaced > 0], age)
        if log.until and log.until < math.inf:
            going = going if age < log.until else going[:0]
        elif periods == math.inf:
            goes_on = is_failed.any(axis=1)
            going, is_failed = going[goes_on], is_failed[goes_on]
