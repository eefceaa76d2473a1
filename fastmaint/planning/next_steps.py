"""What a policy asks for next, of assets that are in service."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, checks, wording
from fastmaint._core.types import Array, FloatOrArray, Numbers
from fastmaint._core.wording import Summary, Units
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import InputError, LimitError
from fastmaint.laws.base import Hazard
from fastmaint.results import BATCH_ROWS, Described

NOTHING = "run to failure"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NextStep(Described):
    """The next planned action for each asset. Earlier ones are taken to have been on schedule.

    Attributes
    ----------
    action : str or array of str
        Such as "inspect", "maintain" or "replace"; "run to failure" if nothing more is planned.
    due_in : float or array
        The time until then. It is negative for a replacement that is overdue.
    failure_probability : float or array
        The chance of failing before it. NaN at an age that no part reaches under the law.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=40, shape=2.5), 1, 5)
    >>> model.next_step(20, current_age=[15, 26]).due_in
    array([ 5., -6.])
    """

    action: Any
    due_in: FloatOrArray
    failure_probability: FloatOrArray

    def _summary(self, units: Units) -> Summary:
        columns = (np.ravel(own) for own in (self.action, self.due_in, self.failure_probability))
        rows = [
            (str(action), due_in_words(due_in, units), wording.percent(chance))
            for action, due_in, chance in zip(*(own[:BATCH_ROWS] for own in columns), strict=True)
        ]
        count = np.size(self.due_in)
        return Summary(
            f"The next step for {wording.counted(count, 'asset')}.",
            table=[("Action", "Due", "Chance of failing first"), *rows],
            notes=[f"Only the first {BATCH_ROWS} are shown."] if count > BATCH_ROWS else [],
        )


def checked_ages(current_age: object) -> Array:
    """Return the ages today, of which there must be some."""
    ages = checks.array("current_age", current_age, checks.NON_NEGATIVE)
    if not ages.size:
        raise InputError("current_age is empty: give at least one asset")
    return ages


def due_in_words(due_in: float, units: Units) -> str:
    """Return when something is due."""
    if due_in in (0, math.inf):
        return "never" if due_in else "now"
    return f"in {units.time(due_in)}" if due_in > 0 else f"{units.time(-due_in)} ago"


def step(action: Any, due: Numbers, ages: Array, chance: Numbers) -> NextStep:
    """Return the step, given the age at which it is due. `chance` counts only before that."""
    due_in = due - ages
    due_in = np.where(np.abs(due_in) <= SAME_TIME * ages, 0.0, due_in)
    chance = np.where(due_in > 0, np.clip(chance, 0, 1), 0.0)
    return NextStep(
        action=batches.published(np.where(due_in == math.inf, NOTHING, action)),
        due_in=batches.published(due_in),
        failure_probability=batches.published(chance + 0.0),  # never -0.0
    )


def hazard_between(law: Hazard, first: Numbers, last: Numbers) -> Array:
    """Return the rise of the cumulative hazard; NaN if nothing lives to the first age."""
    is_endless = np.asarray(last) == math.inf
    ends = np.where(is_endless, first, np.maximum(first, last))
    with np.errstate(invalid="ignore"):
        rise = np.subtract(law.cumulative_hazard(ends), law.cumulative_hazard(first))
    return np.asarray(rise + np.where(is_endless, math.inf, 0.0))


def at_age_limit(law: Hazard, limit: Numbers, ages: Array, fleet: tuple[int, ...]) -> NextStep:
    """Return the step of assets for which only a replacement at an age is planned."""
    shape = checks.common_shape(fleet=fleet, limit=np.shape(limit), current_age=ages.shape)
    ages = np.broadcast_to(ages, shape)
    return step("replace", limit, ages, -np.expm1(-hazard_between(law, ages, limit)))


def passed(ages: Array, interval: float) -> Array:
    """Return how many multiples of the interval each age has reached, but for rounding."""
    return np.asarray(np.floor(ages / interval * (1 + SAME_TIME)))


def even_times(count: float, interval: float, oldest: float) -> Array:
    """Return the ages of even inspections, up to the first that the oldest asset has not had."""
    if not count:
        return np.empty(0)
    count = min(count, float(passed(np.array(oldest), interval)) + 1)
    if count > limits.INSPECTIONS:
        raise LimitError(f"current_age = {oldest:g} is over {limits.INSPECTIONS:,} intervals")
    return np.asarray(interval * np.arange(1, count + 1))
