"""A part's laws and prices, and the totals of a policy when opportunities come at random."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import numbered
from fastmaint._core.totals import Prices, Totals
from fastmaint._core.types import Array
from fastmaint.laws import Law
from fastmaint.models.hybrid.problem import HybridProblem, ledger
from fastmaint.models.opportunistic import waiting
from fastmaint.models.opportunistic.waiting import Total

RARE = 0.01
"""Failures that add less than this share to the cheapest life's cost need fewer digits."""

CHANCE_ACCURACY = Accuracy(1e-9)
"""The chance to fail is a difference from 1, which loses digits."""

OLD_DEFECTS = 1e-3
"""Of the tolerance: defects that have outlasted more inspections are left out below this chance."""


class Policy(NamedTuple):
    """One policy. Without inspections, its first two entries are 0."""

    inspections: float
    interval: float
    opportunity_age: float
    age: float


@dataclass(frozen=True, kw_only=True)
class Priced:
    """A law with the prices of its events. It is the life, or else the age at a defect."""

    law: Law
    prices: Prices

    @property
    def preventive_cost(self) -> float:
        """Of a replacement at the age limit."""
        return float(self.prices["preventive"].cost)

    @property
    def failure_cost(self) -> float:
        """Of one on failure."""
        return float(self.prices["failure"].cost)

    @property
    def opportunity_cost(self) -> float:
        """Of one at an opportunity."""
        return float(self.prices["opportunity"].cost)

    def totals(self, policies: Array, discount_rate: float, accuracy: Accuracy) -> Totals:
        """Return the totals of one part's life. The rows of `policies` are those of `Policy`."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class RandomProblem(Priced):
    """Poisson opportunities, which may follow the inspections of a `hybrid` policy."""

    rate: float
    hybrid: HybridProblem | None = None

    def waits(
        self,
        inspected: Array,
        starts: Array,
        ages: Array,
        accuracy: Accuracy,
        rate: float,
    ) -> Array:
        """Return the rows of `Total`, for parts whose last inspections were at `inspected`."""
        return waiting.totals(
            self.law.engine.compiled,
            self.hybrid.delay.engine.compiled if self.hybrid else None,
            inspected,
            starts,
            ages,
            rate=rate,
            rare=RARE * min(self.opportunity_cost, self.preventive_cost) / self.failure_cost,
            rtol=accuracy.rtol,
            rule=accuracy.rule,
        ).T

    def until(
        self, counts: Array, intervals: Array, ages: Array, discount_rate: float, accuracy: Accuracy
    ) -> dict[str, Array]:
        """Return the totals up to these ages as values and errors, with those still `running`."""
        if self.hybrid is None:
            zeros, is_whole = np.zeros(ages.size), (ages == math.inf) & (not discount_rate)
            lives = self.waits(zeros, zeros, np.where(is_whole, 0.0, ages), accuracy, discount_rate)
            time = np.where(is_whole, self.law.mean(), lives[Total.TIME])
            failed, alive = lives[Total.FAILED_WAITING], lives[Total.AT_THE_LIMIT]
            if not discount_rate:
                failed, alive = self.law.engine.compiled.values(ages, False)[1:]
            shares = np.array([zeros + 1, lives[Total.RELATIVE_ERROR]])
            return {
                "uptime": time * shares,
                "failure": failed * shares,
                "running": alive * shares,
                "preventive": 0 * shares,
            }
        rows = ledger(
            self.hybrid.kernel,
            counts,
            intervals,
            np.where(ages, ages, 1.0),
            accuracy,
            discounted=bool(discount_rate),
        )
        if not ages.all():
            rows = {name: own * (ages > 0) for name, own in rows.items()}
            rows["at_limit"][0] += ages == 0
        return {
            "uptime": rows["sound"] + rows["defective"],
            "failure": rows["failure"],
            "running": rows["at_limit"],
            "preventive": rows["removed"],
            "inspection": rows["inspection"],
        }

    def _passing(self, discount_rate: float) -> tuple[float, float]:
        """Return the weights with which a sound part and a defective one pass a due inspection."""
        if (hybrid := self.hybrid) is None:
            return 1.0, 0.0
        skipped = hybrid.skip_probability
        made = (1 - skipped) * self.prices.factor("inspection", discount_rate)
        return skipped + made * (1 - hybrid.false_positive), skipped + made * hybrid.false_negative

    def after_inspections(
        self,
        counts: Array,
        intervals: Array,
        starts: Array,
        ages: Array,
        discount_rate: float,
        accuracy: Accuracy,
    ) -> Array:
        """Return the rows of `Total` as values and errors, discounted to the start of the wait.

        A defect from the j-th interval of K has passed with w_j = sound^j defective^(K-j).
        `waits` counts every defect from a given inspection on, so its weight is w_j - w_(j-1).
        """
        (sound, defective), rate = self._passing(discount_rate), self.rate + discount_rate
        if sound == 1 and not defective:
            waits = self.waits(np.minimum(counts * intervals, starts), starts, ages, accuracy, rate)
            return np.array([waits, waits * waits[Total.RELATIVE_ERROR]])
        lags = np.minimum(counts, self._most_lags(intervals, sound, defective, accuracy))
        owners, lag = numbered(lags + 1)
        passed = counts[owners] - lag
        weights = sound**passed * defective**lag
        weights -= np.where(lag < lags[owners], np.roll(weights, -1), 0.0)
        inspected = np.minimum(passed * intervals[owners], starts[owners])
        waits = self.waits(inspected, starts[owners], ages[owners], accuracy, rate)
        terms = np.array([waits * weights, waits * np.abs(weights) * waits[Total.RELATIVE_ERROR]])
        return np.add.reduceat(terms, np.flatnonzero(lag == 0), axis=-1) if lags.size else terms

    def _most_lags(
        self, intervals: Array, sound: float, defective: float, accuracy: Accuracy
    ) -> Array:
        """Return how many inspections back a defect can date."""
        if self.hybrid is None or not defective:
            return np.zeros(intervals.size)
        hazard = -math.log(OLD_DEFECTS * accuracy.rtol)
        by_misses = hazard / math.log(sound / defective) if defective < sound else math.inf
        with np.errstate(divide="ignore"):
            by_delay = self.hybrid.delay.engine.age_at(hazard) / intervals
        return np.asarray(np.ceil(np.minimum(by_misses, by_delay)) + 1)

    def totals(self, policies: Array, discount_rate: float, accuracy: Accuracy) -> Totals:
        """Return the totals of one part's life: up to its opportunity age, and from there on."""
        counts, intervals, starts, ages = policies
        rows = self.until(counts, intervals, starts, discount_rate, accuracy)
        at_limit, rows["opportunity"] = rows.pop("running"), np.zeros((2, starts.size))
        (own,) = np.nonzero(starts < ages)
        waits = self.after_inspections(
            counts[own], intervals[own], starts[own], ages[own], discount_rate, accuracy
        )
        if discount_rate:
            waits *= np.exp(-discount_rate * starts[own])
        rows["uptime"][:, own] += waits[:, Total.TIME]
        rows["failure"][:, own] += waits[:, Total.FAILED_WAITING]
        rows["opportunity"][:, own] = self.rate * waits[:, Total.TIME]
        at_limit[:, own] = waits[:, Total.AT_THE_LIMIT]
        rows["preventive"] += at_limit
        return Totals.of(**rows)

    def chance_to_fail(self, policy: Policy, ages: Array) -> Array:
        """Return the chance that parts past their inspections fail before they are replaced."""
        if policy.opportunity_age == math.inf:
            return np.ones(ages.size)
        counts, intervals, starts, limits = np.outer(policy, np.ones(ages.size))

        def waits(first: Array, last: Array) -> Array:
            return np.asarray(
                self.after_inspections(counts, intervals, first, last, 0.0, CHANCE_ACCURACY)[0]
            )

        running = waits(ages, ages)[Total.RUNNING_AT_START]
        later = waits(np.maximum(ages, starts), np.maximum(ages, limits))
        spared = self.rate * later[Total.TIME] + later[Total.AT_THE_LIMIT]
        return np.asarray(1 - spared / np.where(running > 0, running, math.nan))
