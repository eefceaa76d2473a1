"""How often things befall one part under each interval and period, whatever they cost."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastmaint._core.types import Array
from fastmaint._renewal.calendar_tasks import FAILURES, Dates, Position
from fastmaint.errors import LimitError
from fastmaint.models.periodic_replacement import PeriodicReplacement
from fastmaint.programme import dates
from fastmaint.programme.modes import FailureMode

Times: TypeAlias = tuple[float, float]
"""An interval and a period. Each may be inf, for never."""

SHARED_TICKS = 32
"""Periods share one march while it has so few ticks, since its work grows with their square."""

MOST_PHASES = 128
"""Of an interval against a period that is no multiple of it. Each takes a march."""


class Failing(NamedTuple):
    """All that the rates of a row depend on. Rows that agree in it share their work."""

    lifetime: Any
    pf_interval: Any
    false_negative: float
    hidden: bool
    minimal_repair: bool

    @classmethod
    def of(cls, mode: FailureMode) -> "Failing":
        """Return that of a row."""
        return cls(*(getattr(mode, name) for name in cls._fields))


def _under_minimal_repair(rate: Any, periods: Array) -> Array:
    """Without a period, the failures are the cost rate of repairs that cost 1."""
    result: Any = PeriodicReplacement(rate, 1, 1).evaluate(periods)
    found, ends = np.zeros((2, 3, periods.size)), periods < math.inf
    found[0, FAILURES] = result.cost_rate
    found[0, FAILURES, ends] = result.expected_failures[ends] / periods[ends]
    found[1, FAILURES] = np.where(np.isfinite(result.cost_rate), result.error, 0.0)
    return found


def _out_of_step(position: Position, interval: float, period: float, rtol: float) -> Array:
    """Return the mean over the phases in which the inspections can meet a period."""
    tick, ticks = dates.in_ticks([interval, period])
    if (every := ticks[interval]) > MOST_PHASES:
        raise LimitError(
            f"a period of {period:g} meets an interval of {interval:g} in over {MOST_PHASES} "
            "ways: make it a multiple"
        )
    phases = (Dates(tick, every=every, phase=phase) for phase in range(every))
    return np.asarray(
        sum(position.over_periods(own, np.array([period]), rtol) for own in phases) / every
    )


def _over_periods(position: Position, interval: float, periods: list[float], rtol: float) -> Array:
    if interval == math.inf:
        tick, ticks = dates.in_ticks(periods)
        if max(ticks.values()) <= SHARED_TICKS:
            return position.over_periods(Dates(tick, 0), np.array(periods), rtol)
    elif all(dates.is_multiple(period, interval) for period in periods):
        return position.over_periods(Dates(interval), np.array(periods), rtol)
    elif len(periods) == 1:
        return _out_of_step(position, interval, periods[0], rtol)
    halves = periods[: len(periods) // 2], periods[len(periods) // 2 :]
    return np.dstack([_over_periods(position, interval, half, rtol) for half in halves])


def rates_of(failing: Failing, choices: Sequence[Times], rtol: float) -> Array:
    """Return [value or error, row, choice], with the rows of `calendar_tasks`."""
    found = np.zeros((2, 3, len(choices)))
    if failing.lifetime is None:
        return found
    if failing.minimal_repair:
        return _under_minimal_repair(failing.lifetime, np.array([own[1] for own in choices]))
    position = Position(
        failing.lifetime, failing.pf_interval, failing.hidden, 1 - failing.false_negative
    )
    can_find = failing.hidden or failing.pf_interval is not None
    with_period: dict[float, list[int]] = {}
    for i, (interval, period) in enumerate(choices):
        useful = interval if can_find else math.inf
        if period == math.inf:
            found[..., i] = position.without_period(useful, rtol)
        else:
            with_period.setdefault(useful, []).append(i)
    for interval, places in with_period.items():
        periods = [choices[i][1] for i in places]
        found[..., places] = _over_periods(position, interval, periods, rtol)
    return found
