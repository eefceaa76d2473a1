"""The totals of a cycle, as a mean over the rates of wear that units may have.

The logarithm of a unit's rate is normal. The trapezoid rule over it converges geometrically, so its
step is halved until the totals stay.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array
from fastmaint._renewal.calendar_tasks import shifts_of
from fastmaint.laws.wear import GammaWear, log_spread
from fastmaint.models.wear_inspection.march import POLYNOMIAL_TERMS
from fastmaint.models.wear_inspection.totals import TOTALS, standard_totals

FIRST_STEP, MOST_HALVINGS = 1.6, 7
"""Of that rule, in standard deviations. Nearly straight wear needs the finest."""

NEGLIGIBLE, RARER_FAILURES = 1e-2, 2.0
"""The share of the tolerance that the tails may hold; and the standard deviations by which the rule
goes further among the fast units, which have most of the failures."""

SURELY_FAILED = 4
"""Times the limit, with a margin for small ones: the shape of an interval that stands for never."""

LASTS, FAILS, UP, DOWN, REPLACED = range(len(TOTALS))


@cache
def _shifts() -> Array:
    return np.ascontiguousarray(shifts_of(POLYNOMIAL_TERMS)[:, :, :POLYNOMIAL_TERMS])


@dataclass(frozen=True, kw_only=True)
class Cycles:
    """One asset's wear and inspections, under one rate of discounting."""

    wear: GammaWear
    limit: float
    hidden: bool
    skip_probability: float
    discount_rate: float
    pause: float
    """By which an inspection's downtime discounts what follows."""

    def _of_units(self, policies: Array, factors: Array, rtols: Array, rule: int) -> Array:
        """Return [policy, factor on the rate, value or error, total]."""
        wear = self.wear
        shape_rate, scales = wear.rate**2 / wear.variance, factors * wear.variance / wear.rate
        units = np.empty((policies.shape[1], factors.size, 6))
        intervals, thresholds = policies[..., None]
        limits = self.limit / scales
        never = SURELY_FAILED * (limits + 10)
        units[..., 0] = np.where(intervals < math.inf, shape_rate * intervals, never)
        units[..., 1], units[..., 2] = thresholds / scales, limits
        units[..., 3], units[..., 4] = wear.error / scales, self.discount_rate / shape_rate
        units[..., 5] = rtols
        found = standard_totals(
            units.reshape(-1, 6),
            _shifts(),
            skips=self.skip_probability,
            pause=self.pause,
            needs_outage=self.hidden or self.discount_rate > 0,
            rule=rule,
        ).reshape(*units.shape[:2], 2, -1)
        found[..., UP : DOWN + 1] /= shape_rate
        return found

    def _over_units(self, policies: Array, accuracy: Accuracy) -> Array:
        """Return [policy, value or error, total]."""
        rtol, rule = accuracy.rtol, accuracy.rule
        if not (sigma := log_spread(self.wear.rate, self.wear.spread)):
            return self._of_units(policies, np.ones(1), np.array([rtol]), rule)[:, 0]
        reach = math.sqrt(-2 * math.log(NEGLIGIBLE * rtol))
        first, last = -reach - sigma, reach + RARER_FAILURES

        def summed(own: Array, scores: Array) -> Array:
            densities = np.exp(-(scores**2) / 2) / math.sqrt(math.tau)
            # Slow units have long cycles and fast ones have the failures, so both count for more.
            beyond = np.maximum(-scores - sigma, scores - RARER_FAILURES).clip(0)
            rtols = np.minimum(rtol / 2 * np.exp(beyond**2 / 2), 1.0)
            found = self._of_units(own, np.exp(sigma * (scores - sigma / 2)), rtols, rule)
            return np.asarray(np.einsum("f,pfvt->pvt", densities, found))

        step, is_open = FIRST_STEP, np.ones(policies.shape[1], bool)
        means = step * summed(policies, np.arange(first, last, step))
        changes = np.zeros((is_open.size, len(TOTALS)))
        judged = [FAILS, UP, DOWN] if self.hidden else [FAILS, UP]
        for _ in range(MOST_HALVINGS):
            between = summed(policies[:, is_open], np.arange(first + step / 2, last, step))
            finer = (means[is_open] + step * between) / 2
            changes[is_open] = np.abs(finer - means[is_open])[:, 0]
            means[is_open], step = finer, step / 2
            is_open &= (changes > rtol / 2 * means[:, 0])[:, judged].any(axis=1)
            if not is_open.any():
                break
        means[:, 1] += changes + summed(policies, np.array([first, last]))[:, 0]
        return means

    def totals(self, intervals: Array, thresholds: Array, accuracy: Accuracy) -> Totals:
        """Return those of flat policies."""
        found = self._over_units(np.array([intervals, thresholds]), accuracy).T
        lasts, fails, up, down, replaced = found
        if not self.hidden:  # by parts, from the chance of having failed by each time
            failures = fails + self.discount_rate * down
            return Totals.of(inspection=lasts, preventive=replaced, failure=failures, uptime=up)
        inspected = Totals.of(
            inspection=lasts + fails,
            preventive=replaced,
            failure=self.pause * fails,
            uptime=up,
            outage=down,
        )
        if intervals.max() < math.inf:
            return inspected
        # A unit that is never inspected stays failed for good.
        never = Totals.within(0.0, ends=False, outage=1.0)
        if self.discount_rate:
            never = Totals.of(uptime=up, outage=(1 / self.discount_rate - up[0], up[1]))
        return inspected.where(intervals < math.inf, never)

    def by_age(self, ages: Array, accuracy: Accuracy) -> Totals:
        """Return those of replacing at these ages, with no inspection."""
        blind = replace(self, wear=replace(self.wear, error=0.0), skip_probability=0.0, pause=1.0)
        found = blind.totals(ages, np.zeros(ages.size), accuracy)
        none = {"inspection": 0.0}
        return Totals({**found.amounts, **none}, {**found.errors, **none}, found.ends)
