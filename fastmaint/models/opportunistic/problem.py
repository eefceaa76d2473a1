"""A part's laws and prices, and the figures of a policy when opportunities come at random."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import batches
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array, RuleName
from fastmaint._kernel.quadrature import Rule
from fastmaint.laws import Law
from fastmaint.models.hybrid.model import HybridInspection
from fastmaint.models.opportunistic import waiting
from fastmaint.models.opportunistic.waiting import Total

RARE = 0.01
"""Failures that add less than this share to the cheapest life's cost need fewer digits."""

FEW = 16
"""Hybrid policies that are quicker to evaluate one by one than as a batch."""

CHANCE_ACCURACY = Accuracy(1e-9)
"""The chance to fail is a difference from 1, which loses digits."""

HEAD_GAIN = 4
"""The totals up to the last inspection are so much finer, as the wait adds its own errors."""


class Policy(NamedTuple):
    """One policy. Without inspections, its first two entries are 0."""

    inspections: float
    interval: float
    opportunity_age: float
    age: float


class Figures(NamedTuple):
    """Of some policies, for the life of one part. `error` is relative."""

    cost_rate: Array
    cycle_length: Array
    failure_probability: Array
    opportunity_probability: Array
    expected_inspections: Array
    error: Array


def _totals(result: Any) -> tuple[Any, ...]:
    return (
        result.cycle_cost,
        result.cycle_length,
        result.failure_probability,
        result.expected_inspections,
        result.error / result.cost_rate,
    )


@dataclass(frozen=True, kw_only=True)
class Prices:
    """Of the three ways in which a part's life can end."""

    preventive_cost: float
    failure_cost: float
    opportunity_cost: float


@dataclass(frozen=True, kw_only=True)
class RandomProblem(Prices):
    """Poisson opportunities. `law` is the life, or with a `hybrid` model the age at a defect."""

    law: Law
    rate: float
    hybrid: HybridInspection | None = None

    def waits(
        self,
        inspected: Array,
        starts: Array,
        ages: Array,
        accuracy: Accuracy,
        rate: float | None = None,
    ) -> Array:
        """Return the rows of `Total`, for parts whose last inspections were at `inspected`."""
        return waiting.totals(
            self.law.engine.compiled,
            self.hybrid.delay.engine.compiled if self.hybrid else None,
            inspected,
            starts,
            ages,
            rate=self.rate if rate is None else rate,
            rare=RARE * min(self.opportunity_cost, self.preventive_cost) / self.failure_cost,
            rtol=accuracy.rtol,
            rule=accuracy.rule,
        ).T

    def until(self, counts: Array, intervals: Array, ages: Array, accuracy: Accuracy) -> Array:
        """Return cost, time, failures, inspections and relative error, up to these age limits."""
        if self.hybrid is None:
            zeros, is_finite = np.zeros(ages.size), ages < math.inf
            lives = self.waits(zeros, zeros, np.where(is_finite, ages, 0.0), accuracy, rate=0.0)
            time = np.where(is_finite, lives[Total.TIME], self.law.mean())
            failed, alive = self.law.engine.compiled.values(ages, False)[1:]
            cost = self.failure_cost * failed + self.preventive_cost * alive
            return np.array([cost, time, failed, zeros, lives[Total.RELATIVE_ERROR]])
        rule: RuleName = "gauss" if accuracy.rule == Rule.GAUSS else "simpson"
        evaluate = partial(self.hybrid.evaluate, rtol=accuracy.rtol / HEAD_GAIN, rule=rule)
        at_once = self.preventive_cost, 0.0, 0.0, 0.0, 0.0  # the totals of an age limit of 0
        with batches.hushed():
            if 0 < ages.size <= FEW:
                policies = zip(counts.tolist(), intervals.tolist(), ages.tolist(), strict=True)
                return np.array(
                    [_totals(evaluate(*own)) if own[2] else at_once for own in policies]
                ).T
            rows = np.array(_totals(evaluate(counts, intervals, np.where(ages, ages, 1.0))))
        return np.where(ages, rows, np.array(at_once)[:, None])

    def figures(self, policies: Array, accuracy: Accuracy) -> Figures:
        """Return the figures of policies, whose four rows are the fields of `Policy`."""
        counts, intervals, starts, ages = policies
        cost, time, failures, inspections, error = self.until(counts, intervals, starts, accuracy)
        waits, (own,) = np.zeros((len(Total), starts.size)), np.nonzero(starts < ages)
        inspected = np.minimum(counts[own] * intervals[own], starts[own])
        waits[:, own] = self.waits(inspected, starts[own], ages[own], accuracy)
        taken, running = self.rate * waits[Total.TIME], waits[Total.RUNNING_AT_START]
        later = self.opportunity_cost * taken + self.failure_cost * waits[Total.FAILED_WAITING]
        later += self.preventive_cost * waits[Total.AT_THE_LIMIT]
        if self.hybrid is None:  # the plain sum has no difference in it
            earlier = np.where(starts < ages, self.failure_cost * failures, cost)
            doubt = error * earlier + waits[Total.RELATIVE_ERROR] * (earlier + later)
        else:
            earlier = cost - self.preventive_cost * running
            doubt = error * cost + waits[Total.RELATIVE_ERROR] * (cost + later)
        time = time + waits[Total.TIME]
        return Figures(
            cost_rate=(earlier + later) / time,
            cycle_length=time,
            failure_probability=failures + waits[Total.FAILED_WAITING],
            opportunity_probability=taken,
            expected_inspections=inspections,
            error=doubt / (earlier + later) + np.maximum(error, waits[Total.RELATIVE_ERROR]),
        )

    def chance_to_fail(self, inspected: float, ages: Array, start: float, limit: float) -> Array:
        """Return the chance that parts of these ages fail before they are replaced."""
        if start == math.inf:
            return np.ones(ages.size)
        accuracy, since = CHANCE_ACCURACY, np.full(ages.size, inspected)
        running = self.waits(since, ages, ages, accuracy)[Total.RUNNING_AT_START]
        waits = self.waits(since, np.maximum(ages, start), np.maximum(ages, limit), accuracy)
        spared = self.rate * waits[Total.TIME] + waits[Total.AT_THE_LIMIT]
        return np.asarray(1 - spared / np.where(running > 0, running, math.nan))
