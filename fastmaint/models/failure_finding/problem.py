"""A protective device's law and prices, and the totals of a policy for it."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from fastmaint._core import threads
from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Prices, Totals, annuity
from fastmaint._core.types import Array, Indices
from fastmaint.laws import Law
from fastmaint.laws.integrals import discount_horizon
from fastmaint.models.failure_finding import groups, kernel
from fastmaint.models.hybrid.model import HybridInspection
from fastmaint.models.hybrid.problem import HybridProblem, ledger, problem_of

CHAIN_CELLS = 2**20
"""Of the groups' matrices that are held at once: 8 MB."""

CHANCE_ACCURACY = Accuracy(1e-6)
"""Of the chance to be failed at the next test, on which no choice of policy rests."""

ENDLESS_DELAY = 1e15
"""In mean lives. To the hybrid policy, a hidden failure is a defect that lasts for ever."""


@dataclass(frozen=True, kw_only=True)
class FindingProblem:
    """What the evaluation, the search and the simulation need to know."""

    lifetime: Law
    prices: Prices
    units: int
    needed: int
    common_cause: float
    false_positive: float
    false_negative: float
    skip_probability: float

    @property
    def miss(self) -> float:
        """The chance that a failed unit stays in place when a test is due."""
        return self.skip_probability + (1 - self.skip_probability) * self.false_negative

    @property
    def alarm(self) -> float:
        """The chance that a working unit is replaced then."""
        return (1 - self.skip_probability) * self.false_positive

    def _as_hybrid(self, sudden_share: float) -> HybridProblem:
        model = HybridInspection(
            self.lifetime,
            ENDLESS_DELAY * self.lifetime.mean(),
            1.0,
            1.0,
            1.0,
            sudden_share=sudden_share,
            false_positive=self.false_positive,
            false_negative=self.false_negative,
            skip_probability=self.skip_probability,
            inspection_downtime=self.prices["inspection"].downtime,
            discount_rate=self.prices.discount_rate,
        )
        return problem_of(model)

    @cached_property
    def _hybrids(self) -> tuple[HybridProblem, HybridProblem]:
        """One whose time with a defect is the outage, and one whose failures are ours."""
        return self._as_hybrid(0.0), self._as_hybrid(1.0)

    def _of_one_unit(
        self, intervals: Array, periods: Array, rate: float, accuracy: Accuracy
    ) -> Totals:
        law = self.lifetime.engine.compiled
        if rate or self.alarm:
            hidden, sudden = (
                ledger(
                    own.kernel,
                    periods,
                    intervals,
                    periods * intervals,
                    accuracy,
                    discounted=bool(rate),
                )
                for own in self._hybrids
            )
            return Totals.of(
                uptime=hidden["sound"],
                outage=hidden["defective"],
                inspection=hidden["inspection"],
                preventive=hidden["removed"] + hidden["at_limit"],
                failure=sudden["failure"],
            )
        up, down, error = kernel.unit_times(
            law, intervals, periods, miss=self.miss, rtol=accuracy.rtol, rule=accuracy.rule
        )
        return Totals.within(
            error,
            uptime=up,
            outage=down,
            inspection=(1 - self.skip_probability) * (up + down) / intervals,
            preventive=np.ones(up.size),
            failure=law.values(periods * intervals, False)[1],
        )

    def _spared(self, failed: Indices) -> Array:
        """Return the chance that a test replaces nothing, with so many units failed."""
        return np.asarray(
            self.false_negative**failed * (1 - self.false_positive) ** (self.units - failed)
        )

    def chain(self, intervals: Array, tests: Array, rate: float = 0.0) -> tuple[Array, Array]:
        """Return the weights of 0, 1, ... failed units after so many due tests, and their mean."""
        counts, paused = np.arange(self.units + 1), self.prices.factor("replacement_visit", rate)
        made = paused * groups.binomials(self.units, np.array([self.false_negative]))[0]
        made += (1 - paused) * np.diag(self._spared(counts))
        made *= (1 - self.skip_probability) * self.prices.factor("inspection", rate)
        step = groups.failing(self.units, self.common_cause, intervals / self.lifetime.mean())
        step = step @ (made + self.skip_probability * np.eye(counts.size))
        if rate:
            step = groups.with_sink(step * np.exp(-rate * intervals)[:, None, None])
        last, mean = groups.after_tests(step, tests)
        return last[:, : counts.size], mean[:, : counts.size]

    def while_running(self, times: Array, starts: Array, rate: float, accuracy: Accuracy) -> Array:
        """Return a group's outage up to these times after a test, its error, and the failures."""
        weights = starts.sum(axis=1)
        outage, error, down = kernel.group_times(
            self.lifetime.engine.compiled,
            times,
            starts / weights[:, None],
            needed=self.needed,
            common_cause=self.common_cause,
            discount_rate=rate,
            rtol=accuracy.rtol,
            rule=accuracy.rule,
        )
        failures = weights * down - starts[:, self.units - self.needed + 1 :].sum(axis=1)
        return np.array([weights * outage, error, np.maximum(failures, 0)])

    def at_the_test(self, intervals: Array, starts: Array) -> dict[str, Array]:
        """Return what a test replaces, if it is made an interval after these starts."""
        counts, hazards = np.arange(self.units + 1), intervals[:, None] / self.lifetime.mean()
        failed = counts - (self.units - counts) * np.expm1(-hazards)
        replaced = (1 - self.false_negative) * failed + self.false_positive * (self.units - failed)
        amounts = {"unit": (starts * replaced).sum(axis=1)}
        if self.prices["replacement_visit"].downtime:
            works, unstruck = (
                np.exp(-(1 - self.common_cause) * hazards),
                np.exp(-self.common_cause * hazards),
            )
            stays = works * (1 - self.false_positive) + (1 - works) * self.false_negative
            spared = unstruck * self.false_negative**counts * stays ** (self.units - counts)
            spared += (1 - unstruck) * self._spared(counts[-1])
            amounts["replacement_visit"] = (starts * (1 - spared)).sum(axis=1)
        return amounts

    def _of_a_group(
        self, intervals: Array, periods: Array, rate: float, accuracy: Accuracy
    ) -> Totals:
        """Return the mean totals of one interval. The last of a cycle ends with every unit new."""
        periods = np.minimum(periods, np.floor(discount_horizon(rate) / intervals) + 1)
        early, last = np.zeros((2, intervals.size, self.units + 1))
        early[:, 0] = last[:, 0] = 1
        size = CHAIN_CELLS // early.shape[1] ** 2 + 1
        for part in threads.slices(intervals.size, size) if self.miss or rate else ():
            last[part], early[part] = self.chain(intervals[part], periods[part] - 1, rate)
        early, last = early * (1 - 1 / periods)[:, None], last / periods[:, None]
        outage, error, failures = self.while_running(intervals, early + last, rate, accuracy)
        weights, faded = (early + last).sum(axis=1), np.exp(-rate * intervals)
        made = (1 - self.skip_probability) * self.prices.factor("inspection", rate)
        return Totals.within(
            error,
            uptime=np.maximum(weights * annuity(rate, intervals) - outage, 0),
            outage=outage,
            failure=failures,
            inspection=(1 - self.skip_probability) * faded * weights,
            preventive=(self.skip_probability + made) * faded * last.sum(axis=1),
            **{
                name: made * faded * own for name, own in self.at_the_test(intervals, early).items()
            },
        )

    def totals(self, intervals: Array, periods: Array, rate: float, accuracy: Accuracy) -> Totals:
        """Return the totals of flat arrays of policies. An interval of inf is never to test."""
        work = self._of_one_unit if self.units == 1 else self._of_a_group
        is_near = intervals < discount_horizon(rate)
        if is_near.all():
            return work(intervals, periods, rate, accuracy)
        far = discount_horizon(rate) if rate else self.lifetime.mean()
        totals = work(
            np.where(is_near, intervals, far), np.where(is_near, periods, 1.0), rate, accuracy
        )
        return totals if rate else totals.where(is_near, Totals.within(0.0, ends=False, outage=1.0))

    def tests_in_a_cycle(self, interval: float, periods: float) -> float:
        """Return the mean tests of a group until it is replaced, or else until all units work."""
        if periods < math.inf or not self.miss:
            return periods if periods < math.inf else 1.0
        all_work = self.chain(np.array([interval]), np.array([periods]))[0][0, 0]
        return float(1 / all_work) if all_work else math.inf

    def down_at_next_test(self, interval: float, passed: Array) -> Array:
        """Return the chance to be failed at the next test, after so many since it was new."""
        if self.units > 1:
            tests, back = np.unique(passed, return_inverse=True)
            intervals = np.full(tests.size, interval)
            starts = self.chain(intervals, tests)[0]
            chances = self.while_running(intervals, starts, 0.0, CHANCE_ACCURACY)[2]
            chances += starts[:, self.units - self.needed + 1 :].sum(axis=1)
            return np.asarray(chances[back].reshape(passed.shape))
        hazards = self.lifetime.cumulative_hazard(interval * np.arange(passed.max() + 2))
        with np.errstate(invalid="ignore"):
            failing = -np.expm1(-np.diff(hazards))

        def at_next(down: float, fails: float) -> float:
            missed = self.miss * down
            hidden = missed / (missed + (1 - self.alarm) * (1 - down)) if missed else 0.0
            return hidden + (1 - hidden) * fails

        return np.asarray(np.take(list(accumulate(failing.tolist(), at_next)), passed.astype(int)))
