"""The rows and the set-ups of a programme, and the costs of one row's choices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array, Mask
from fastmaint._renewal.calendar_tasks import DEFECTIVE, FAILURES, FOUND
from fastmaint.errors import InputError
from fastmaint.programme import dates
from fastmaint.programme.dates import DateClasses
from fastmaint.programme.modes import FailureMode
from fastmaint.programme.rates import Times

SetupKey: TypeAlias = tuple[str, str | None]
"""A set-up's name, and the asset that has it to itself if any does."""

SLACK = 1e-9
"""By which share a figure may pass its limit through rounding."""


class Setup(NamedTuple):
    """A cost that is paid once on each date on which any job needs it."""

    cost: float
    per_asset: bool = False

    @classmethod
    def of(cls, name: str, given: Any) -> "Setup":
        """Return the set-up that a number states, or a table of `cost` and `per`."""
        table = given if isinstance(given, Mapping) else {"cost": given}
        for key in table.keys() - {"cost", "per"}:
            raise InputError(f"the set-up {name} has no {key!r}: it takes cost and per")
        per = checks.choice(f"setups.{name}.per", table.get("per", "site"), ("site", "asset"))
        cost = checks.number(f"setups.{name}.cost", table.get("cost"), checks.NON_NEGATIVE)
        return cls(cost, per == "asset")


class Figures(NamedTuple):
    """A row's figures per unit of time, for each choice. The cost lacks the planned set-ups."""

    cost: Array
    error: Array
    failures: Array
    downtime: Array
    inspection_hours: Array
    replacement_hours: Array
    may_meet_floors: Mask
    """Within the error."""

    def at(self, places: Any) -> "Figures":
        """Return those of some of the choices."""
        return Figures(*(own[places] for own in self))


@dataclass(frozen=True)
class Site:
    """What stays the same whichever tasks are chosen."""

    modes: Sequence[FailureMode]
    setups: Mapping[str, Setup]

    def keys(self, mode: FailureMode, names: Sequence[str]) -> list[SetupKey]:
        """Return those of a row's set-ups that cost anything."""
        priced = (name for name in names if self.setups[name].cost)
        return [(name, mode.asset if self.setups[name].per_asset else None) for name in priced]

    def classes(self, choices: Sequence[Sequence[Times]]) -> dict[SetupKey, DateClasses]:
        """Return the classes of each set-up's dates, given the choices of every row."""
        times: dict[SetupKey, set[float]] = {}
        for mode, own in zip(self.modes, choices, strict=True):
            for key in self.keys(mode, mode.inspection_setup):
                times.setdefault(key, set()).update(*own)
            for key in self.keys(mode, mode.replacement_setup):
                times.setdefault(key, set()).update(period for _, period in own)
        known = {own: DateClasses(own) for own in set(map(frozenset, times.values()))}
        return {key: known[frozenset(own)] for key, own in times.items()}

    def needs(
        self, mode: FailureMode, choices: Sequence[Times], classes: Mapping[SetupKey, DateClasses]
    ) -> dict[SetupKey, Mask]:
        """Return on which dates a row needs each of its set-ups, as [choice, class]."""
        needs = {
            key: np.array([classes[key].of_inspections(*times) for times in choices])
            for key in self.keys(mode, mode.inspection_setup)
        }
        for key in self.keys(mode, mode.replacement_setup):
            replaces = np.array([classes[key].of_replacements(period) for _, period in choices])
            needs[key] = replaces | needs.get(key, False)
        return needs

    def setup_costs(self, tasks: Sequence[Times]) -> Array:
        """Return each row's share of the set-ups: on each date, its jobs pay equal parts."""
        classes = self.classes([[times] for times in tasks])
        needs = [
            self.needs(mode, [own], classes) for mode, own in zip(self.modes, tasks, strict=True)
        ]
        jobs = {key: np.zeros(own.rates.size) for key, own in classes.items()}
        for own in needs:
            for key, due in own.items():
                jobs[key] += due[0]
        shares = {
            key: self.setups[key[0]].cost * classes[key].rates / np.maximum(count, 1)
            for key, count in jobs.items()
        }
        return np.array(
            [sum(shares[key] @ due[0] for key, due in own.items()) for own in needs], float
        )

    def figures(self, mode: FailureMode, choices: Sequence[Times], rates: Array) -> Figures:
        """Price the rates of one part. What a row lacks counts as 0."""
        inspections, replacements = frequencies_of(choices)
        intervals, periods = np.array(choices).T
        preventive_cost = mode.preventive_cost or 0.0
        found_cost = preventive_cost + sum(self.setups[own].cost for own in mode.replacement_setup)
        downtimes, costs = np.zeros(3), np.zeros(3)
        downtimes[[FAILURES, FOUND, DEFECTIVE]] = (
            mode.failure_downtime,
            mode.preventive_downtime,
            mode.hidden,
        )
        costs[[FAILURES, FOUND]] = mode.failure_cost or 0.0, found_cost
        is_endless = np.isinf(rates[0, FAILURES])  # as under minimal repair with no replacement
        finite = np.where(is_endless, 0.0, rates)
        downtime, cost = downtimes @ finite, costs @ finite
        downtime[0] += (
            mode.inspection_downtime * inspections + mode.preventive_downtime * replacements
        )
        cost[0] += (mode.inspection_cost or 0.0) * inspections + preventive_cost * replacements
        cost += (mode.downtime_cost or 0.0) * downtime
        cost[0, is_endless] = math.inf
        meets = (np.minimum(intervals, periods) <= mode.max_interval * (1 + SLACK)) & (
            periods <= mode.max_period * (1 + SLACK)
        )
        if mode.min_availability:
            meets &= downtime[0] - downtime[1] <= 1 - mode.min_availability
        if mode.min_mtbof:
            meets &= rates[0, FAILURES] - rates[1, FAILURES] <= 1 / mode.min_mtbof
        hours = mode.inspection_hours * inspections, mode.replacement_hours * replacements
        each = np.array([*cost, rates[0, FAILURES], downtime[0], *hours]) * mode.quantity
        return Figures(*each, meets)  # type: ignore[call-arg]


def frequencies_of(choices: Sequence[Times]) -> Array:
    """Return the planned inspections and replacements per unit of time, as [job, choice]."""
    return np.array([(dates.inspection_rate(*times), 1 / times[1]) for times in choices]).T


def hours_by_craft(mode: FailureMode, figures: Figures) -> dict[str, Array]:
    """Return a row's planned hours per unit of time."""
    hours, craft = {mode.craft: figures.inspection_hours}, mode.replacement_craft or mode.craft
    return hours | {craft: hours.get(craft, 0.0) + figures.replacement_hours}
