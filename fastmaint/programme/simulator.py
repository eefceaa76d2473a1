"""Follow a programme event by event. It shares no formula with the exact figures."""

import math
from collections.abc import Sequence

import numpy as np

from fastmaint import limits
from fastmaint._core import threads
from fastmaint._core.types import Array, Rng
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import InputError, LimitError
from fastmaint.models.periodic_replacement import PeriodicReplacement
from fastmaint.programme import dates
from fastmaint.programme.modes import FailureMode
from fastmaint.programme.rates import Times
from fastmaint.programme.site import SetupKey, Site

LIVES_IN_A_RUN, FEWEST_RUNS, WARM_UP = 100, 30, 10
"""Separate runs give the standard error. Their first lives do not count, as all start in step."""

NAMES = "cost_rate", "failure_rate", "downtime"


def _passed(times: Array, every: float) -> Array:
    return np.asarray(np.floor(times / every + SAME_TIME))


def _one_life(
    site: Site, mode: FailureMode, times: Times, starts: Array, rng: Rng
) -> tuple[Array, Array]:
    """Return when the parts that go in at these times come out, and their totals."""
    (interval, period), size = times, starts.size
    defects = starts + mode.lifetime.sample(size, seed=rng)
    delays = mode.pf_interval.sample(size, seed=rng) if mode.pf_interval else 0.0
    failures = np.full(size, math.inf) if mode.hidden else defects + delays
    tries = rng.geometric(1 - mode.false_negative, size)
    found = (np.floor(defects / interval) + tries) * interval
    found = found if mode.shows_on_inspection else np.full(size, math.inf)
    blocks = (_passed(starts, period) + 1) * period
    ends = np.minimum(np.minimum(failures, found), blocks)
    is_block = blocks <= ends * (1 + SAME_TIME)
    is_found = ~is_block & (found < failures)
    has_failed = ~(is_block | is_found)
    inspections = _passed(ends, interval) - _passed(starts, interval)
    inspections -= (
        is_block
        & (_passed(ends, interval) > np.floor(ends / interval - SAME_TIME))
        & (interval < math.inf)
    )
    unseen = np.maximum(ends - defects, 0) * mode.hidden
    totals = _priced(mode, inspections, is_block | is_found, has_failed, unseen)
    totals[0] += is_found * sum(site.setups[name].cost for name in mode.replacement_setup)
    return ends, totals


def _priced(
    mode: FailureMode, inspections: Array, replacements: Array, failures: Array, unseen: Array
) -> Array:
    counts = np.array([inspections, replacements, failures], float)
    downtime = [
        mode.inspection_downtime,
        mode.preventive_downtime,
        mode.failure_downtime,
    ] @ counts + unseen
    costs = [own or 0.0 for own in (mode.inspection_cost, mode.preventive_cost, mode.failure_cost)]
    return np.array([costs @ counts + (mode.downtime_cost or 0.0) * downtime, failures, downtime])


def _without_renewals(mode: FailureMode, times: Times, cycles: int, rng: Rng) -> Array:
    """Return the estimates and the errors of a row whose dates are all that ever renews it."""
    period, failures = times[1], np.zeros(2)
    if mode.minimal_repair and mode.lifetime is not None:
        repairs = PeriodicReplacement(mode.lifetime, 1, 1)
        if period == math.inf:
            failures[0] = repairs.evaluate(period).cost_rate
            if failures[0] == math.inf:
                raise InputError(f"{mode.label} fails ever faster without a period: give it one")
        else:
            run = repairs.simulate(period, cycles=cycles, seed=int(rng.integers(2**53)))
            failures = (
                np.array([run.expected_failures, run.standard_errors["expected_failures"]]) / period
            )
    sure, is_down = np.array([1.0, 0.0]), mode.hidden and mode.lifetime is not None
    return _priced(
        mode, sure * dates.inspection_rate(*times), sure / period, failures, sure * is_down
    ).T


def _one_row(site: Site, mode: FailureMode, times: Times, cycles: int, rng: Rng) -> Array:
    """Return the estimates per unit of time, and their standard errors."""
    if mode.minimal_repair or mode.lifetime is None or (mode.hidden and min(times) == math.inf):
        return _without_renewals(mode, times, cycles, rng)
    runs = max(cycles // LIVES_IN_A_RUN, FEWEST_RUNS)
    clocks = np.zeros(runs)
    for _ in range(WARM_UP):
        clocks, _ = _one_life(site, mode, times, clocks, rng)
    starts, totals = clocks, np.zeros((len(NAMES), runs))
    for _ in range(math.ceil(cycles / runs)):
        clocks, more = _one_life(site, mode, times, clocks, rng)
        totals += more
    spans = clocks - starts
    rates = totals.sum(axis=1) / spans.sum()
    scatter = (totals - rates[:, None] * spans).std(axis=1, ddof=1)
    return np.array([rates, scatter * math.sqrt(runs) / spans.sum()])


def _setups(site: Site, tasks: Sequence[Times]) -> float:
    """Return the set-ups per unit of time, from a list of their dates until those repeat."""
    jobs: dict[SetupKey, set[Times]] = {}
    for mode, (interval, period) in zip(site.modes, tasks, strict=True):
        for key in site.keys(mode, mode.inspection_setup) if interval < math.inf else ():
            jobs.setdefault(key, set()).add((interval, period))
        for key in site.keys(mode, mode.replacement_setup) if period < math.inf else ():
            jobs.setdefault(key, set()).add((period, math.inf))
    total = 0.0
    for (name, _), own in jobs.items():
        tick, ticks = dates.in_ticks(time for times in own for time in times)
        span = math.lcm(*ticks.values())
        if span > limits.SIMULATED_DATES * min(ticks.values()) or span > np.iinfo(np.int64).max:
            raise LimitError(
                f"the dates of the set-up {name} only repeat after over "
                f"{limits.SIMULATED_DATES:,} of them: use times that are multiples of each other"
            )
        listed = []
        for every, but in own:
            due = np.arange(0, span, ticks[every], dtype=np.int64)
            listed.append(due[due % ticks[but] != 0] if but < math.inf else due)
        total += site.setups[name].cost * np.unique(np.concatenate(listed)).size / (span * tick)
    return total


def simulate(site: Site, tasks: Sequence[Times], cycles: int, key: int, workers: int) -> Array:
    """Return [estimate or standard error, one of `NAMES`], from so many lives of each row."""

    def row(i: int) -> Array:
        mode = site.modes[i]
        return mode.quantity * _one_row(
            site, mode, tasks[i], cycles, np.random.default_rng([key, i])
        )

    setups = _setups(site, tasks)
    each = np.array(list(threads.in_order(row, range(len(tasks)), workers)))
    found = np.array([each[:, 0].sum(axis=0), np.linalg.norm(each[:, 1], axis=0)])
    found[0, 0] += setups
    return found
