"""The model of failure-finding tests."""

import math
from dataclasses import KW_ONLY, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import limits, simulation
from fastmaint._core import batches, checks, defaults
from fastmaint._core.model import Model
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.types import Array, ArrayLike, RuleName
from fastmaint._core.values import fields_of, value_class
from fastmaint._search import optima, steps
from fastmaint._search.goals import set_floors
from fastmaint.errors import InputError, LimitError
from fastmaint.laws import Exponential, Gamma, Law, LawLike, Weibull, as_law
from fastmaint.laws.base import LawField
from fastmaint.models.failure_finding import simulator
from fastmaint.models.failure_finding.description import DESCRIPTION
from fastmaint.models.failure_finding.problem import Figures, FindingProblem
from fastmaint.models.failure_finding.results import FindingOptimum, FindingResult
from fastmaint.models.failure_finding.search import Search
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep, checked_ages
from fastmaint.simulation import Simulation


def _has_constant_rate(law: Law) -> bool:
    if isinstance(law, Weibull | Gamma):
        return bool(law.shape == 1 and not getattr(law, "location", 0))
    return isinstance(law, Exponential)


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class FailureFinding(Model):
    """Test a protective device that fails unseen, such as a relief valve, a trip or a standby pump.

    Parameters
    ----------
    lifetime : law
        Of one unit. A voting group needs a constant rate, that is `Exponential`.
    inspection_cost, replacement_cost : float
        Of one test of the whole group, and of replacing one unit.
    downtime_cost : float
        Per unit of time that the device spends failed. It may be 0 if `optimize` gets a floor.
    units, needed : int
        A voting group works while `needed` of its `units` do.
    common_cause : float
        The share of a unit's failure rate that strikes all units at once.
    false_negative : float
        The chance that a test misses a failed unit, each time anew.
    demand_rate : float, optional
        How often the device is called on. It gives the time between accidents.
    preventive_cost : float
        The common name of `replacement_cost`.

    Notes
    -----
    A test that a unit passes does not renew it. With tests every t and replacement after N of
    them, one unit's cycle lasts L = t (S(0) + S(t) + ... + S((N - 1) t)), and is up for
    I = int_0^(N t) S. The availability is I / L, and the cost rate is
    (c_replace + c_test L / t + c_down (L - I)) / L.

    Examples
    --------
    >>> import fastmaint as fm
    >>> valve = fm.FailureFinding(fm.Exponential(scale=50), 1, 5, 0)
    >>> print(valve.optimize(min_availability=0.99).summary("year").advice)
    Test every 1.007 years, and replace what has failed.
    """

    description = DESCRIPTION

    lifetime: LawField
    inspection_cost: float
    replacement_cost: float
    downtime_cost: float
    _: KW_ONLY
    units: int = 1
    needed: int = 1
    common_cause: float = 0.0
    false_negative: float = 0.0
    demand_rate: float | None = None

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            lifetime: LawLike,
            inspection_cost: float,
            replacement_cost: float = ...,
            downtime_cost: float = ...,
            *,
            units: int = ...,
            needed: int = ...,
            common_cause: float = ...,
            false_negative: float = ...,
            demand_rate: float | None = ...,
            preventive_cost: float = ...,
        ) -> None: ...

        @property
        def preventive_cost(self) -> float: ...  # noqa: D102

    def __post_init__(self) -> None:
        units = checks.count("units", self.units, 1, limits.PARTS)
        needed = checks.count("needed", self.needed, 1, limits.PARTS)
        if needed > units:
            raise InputError(f"needed = {needed} is more than units = {units}")
        self._set(
            lifetime=as_law("lifetime", self.lifetime),
            units=units,
            needed=needed,
            demand_rate=checks.optional("demand_rate", self.demand_rate, checks.POSITIVE),
        )
        self._check(checks.POSITIVE, "inspection_cost")
        self._check(checks.NON_NEGATIVE, "replacement_cost", "downtime_cost")
        self._check(checks.PROBABILITY, "common_cause")
        self._check(checks.BELOW_ONE, "false_negative")
        if units > 1 and not _has_constant_rate(self.lifetime):
            raise InputError(
                "a voting group needs a constant failure rate: give lifetime as an Exponential "
                "law, or take units=1"
            )

    @cached_property
    def _problem(self) -> FindingProblem:
        terms = fields_of(self)
        del terms["demand_rate"]
        return FindingProblem(**terms)

    def evaluate(
        self,
        interval: ArrayLike,
        periods: ArrayLike = math.inf,
        *,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
    ) -> FindingResult:
        """Return how a policy performs in the long run. Arrays of policies broadcast.

        Parameters
        ----------
        interval : float or array
            The time between tests; inf for never.
        periods : int or array
            Replace after so many intervals at the latest; inf for never. A group is then replaced
            whole, counting from its last whole replacement.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        FindingResult
            The availability, the cost rate and the other figures.

        Examples
        --------
        >>> import fastmaint as fm
        >>> valve = fm.FailureFinding(fm.Weibull(scale=10, shape=2.5), 1, 5, 100)
        >>> valve.evaluate(1, [5, float("inf")]).unavailability.round(6)
        array([0.015474, 0.053344])
        """
        intervals = checks.array("interval", interval, checks.POSITIVE_OR_NEVER)
        counts = checks.counts("periods", periods, 1, limits.INSPECTIONS, never=True)
        shape = checks.common_shape(interval=intervals.shape, periods=counts.shape)
        accuracy = checks.accuracy(rtol, rule)

        def work(part: slice) -> Array:
            times, ends = (batches.piece(values, shape, part) for values in (intervals, counts))
            return np.array(self._problem.figures(times, ends, accuracy))

        fields = batches.run(work, Figures._fields, shape, workers, batches.COUNTS_PIECE)
        accidents = fields["unavailability"] * (self.demand_rate or 0)
        fields.update(
            interval=batches.echo(intervals, shape),
            periods=batches.echo(counts, shape, whole=True),
            time_between_accidents=batches.ratio(1.0, accidents) if self.demand_rate else None,
            converged=batches.published(fields["error"] <= accuracy.rtol),
            error=batches.published(fields["error"] * fields["cost_rate"]),
        )
        batches.warn_unless(fields["converged"], accuracy.rtol)
        return FindingResult(**fields)

    def _cap(self, min_availability: Any, min_time_between_accidents: Any) -> float:
        """Return the most unavailability that the floors allow."""
        floor = checks.optional("min_availability", min_availability, checks.BELOW_ONE) or 0.0
        time = checks.optional(
            "min_time_between_accidents", min_time_between_accidents, checks.POSITIVE
        )
        if time is None:
            return 1 - floor
        if self.demand_rate is None:
            raise InputError("min_time_between_accidents needs the model's demand_rate")
        return min(1 - floor, 1 / (self.demand_rate * time))

    def _baselines(self, search: Search, best: Any, **options: Any) -> dict[str, FindingResult]:
        if best.interval == math.inf:
            return {}
        endless = replace(search, fewest=math.inf, may_be_endless=True).valleys(None)[0]
        share = search.cap if search.cap < 1 else best.unavailability
        return {
            "tests_only": self.evaluate(endless.interval, **options),
            "rule_of_thumb": self.evaluate(
                max(2 * share * self.lifetime.mean(), limits.SMALLEST), **options
            ),
        }

    def optimize(
        self,
        min_availability: float | None = None,
        *,
        min_time_between_accidents: float | None = None,
        max_periods: int | None = None,
        interval: float | None = None,
        periods: float | None = None,
        step: float | None = None,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
    ) -> FindingOptimum:
        """Return the cheapest policy that meets the floors.

        Parameters
        ----------
        min_availability : float, optional
            A floor on the share of time in which the device would work.
        min_time_between_accidents : float, optional
            With the model's `demand_rate`, this caps the unavailability at 1 / (rate x time).
        max_periods : int, optional
            Replace after at most so many intervals.
        interval, periods : float, optional
            Hold that variable; `periods=inf` asks for tests alone.
        step : float, optional
            Keep the interval on a multiple of this.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson.

        Returns
        -------
        FindingOptimum
            With the rule of thumb among its baselines.

        Examples
        --------
        >>> import fastmaint as fm
        >>> trip = fm.FailureFinding(fm.Exponential(scale=50), 1, 5, 0, demand_rate=0.1)
        >>> round(trip.optimize(min_time_between_accidents=1000).interval, 6)
        1.006723
        """
        checks.accuracy(rtol, rule)
        most = checks.bound("max_periods", max_periods, 1, limits.INSPECTIONS)
        cap = self._cap(min_availability, min_time_between_accidents)
        search = Search(self._problem, cap, 1, most or limits.INSPECTIONS, may_be_endless=not most)
        if periods is not None:
            count = checks.count("periods", periods, 1, limits.INSPECTIONS, never=True)
            if most and count > most:
                raise InputError(f"periods = {count:g} is above max_periods = {most}")
            search = replace(search, fewest=count, most=count, may_be_endless=count == math.inf)
        interval = checks.optional("interval", interval, checks.POSITIVE_OR_NEVER)
        options: dict[str, Any] = {"rtol": rtol, "rule": rule}
        valleys = search.valleys(interval)
        best = free = self.evaluate(valleys[0].interval, valleys[0].periods, **options)
        baselines = self._baselines(search, free, **options)
        if step is not None:
            step = steps.checked(step)
            steps.check_held(step, interval=interval)
            if interval is None and free.interval < math.inf:
                found = search.on_calendar(valleys, step)
                best = self.evaluate(found.interval, found.periods, **options)
            baselines = {"without_step": free, **baselines}
        at_edge = periods is None and best.periods == search.most
        floors = set_floors(
            availability=min_availability, time_between_accidents=min_time_between_accidents
        )
        return optima.optimum(
            FindingOptimum, best, baselines=baselines, at_edge=at_edge, floors=floors, step=step
        )

    def _one_policy(self, interval: Any, periods: Any) -> tuple[float, float]:
        count = checks.count("periods", periods, 1, limits.INSPECTIONS, never=True)
        return checks.number("interval", interval, checks.POSITIVE_OR_NEVER), count

    def simulate(
        self,
        interval: float,
        periods: float = math.inf,
        *,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Draw the units' lives and the tests' misses over many cycles.

        Parameters
        ----------
        interval, periods : float
            One policy, as in `evaluate`. A group's cycle is `periods` intervals, or else ends at
            the first test after which all units work.
        cycles : int
            How many to simulate.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core. The result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the cost rate and the availability, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> valve = fm.FailureFinding(fm.Exponential(scale=50), 1, 5, 0)
        >>> run = valve.simulate(1, seed=1)
        >>> abs(run.cost_rate - valve.evaluate(1).cost_rate) < 4 * run.error
        True
        """
        interval, periods = self._one_policy(interval, periods)
        if interval == math.inf:
            raise InputError(
                "a device that is never tested stays failed for good, so there is nothing to "
                "simulate: give a finite interval"
            )
        follow = simulator.one_unit if self.units == 1 else simulator.group
        draws = self.units * checks.count("cycles", cycles, 2, limits.CYCLES)
        if (
            self.units > 1
            and draws * self._problem.tests_in_a_cycle(interval, periods) > limits.SIMULATED_DRAWS
        ):
            raise LimitError(f"units x tests is above {limits.SIMULATED_DRAWS:,}: use fewer cycles")
        run = simulation.simulate(
            simulation.vectorised(partial(follow, self._problem, interval, periods)),
            {"interval": interval, "periods": periods},
            ("cost_rate", "availability"),
            cycles,
            seed,
            workers,
            stream_cycles=simulation.STREAM_CYCLES // self.units,
        )
        noise = run.standard_errors["availability"] * math.sqrt(simulation.FEWEST_FAILURES)
        if 1 - run.estimates["availability"] <= noise:
            batches.warn("the device hardly ever failed in this run: simulate more cycles")
        return run

    def next_step(
        self, interval: float, periods: float = math.inf, *, current_age: ArrayLike
    ) -> NextStep:
        """Return each device's next test or replacement, and the chance that it is failed by then.

        Parameters
        ----------
        interval, periods : float
            One policy, as in `evaluate`.
        current_age : float or array
            The time since each unit, or each whole group, was new.

        Returns
        -------
        NextStep
            The chance counts failures since the last test, and those that tests have missed.

        Examples
        --------
        >>> import fastmaint as fm
        >>> valve = fm.FailureFinding(fm.Exponential(scale=50), 1, 5, 0)
        >>> round(valve.next_step(1, current_age=7.25).failure_probability, 4)
        0.0198
        """
        interval, periods = self._one_policy(interval, periods)
        ages = checked_ages(current_age)
        if interval == math.inf:
            return next_steps.step("inspect", interval, ages, 1.0)
        tests = next_steps.even_times(periods, interval, float(ages.max())).size
        passed = np.minimum(next_steps.passed(ages, interval), tests - 1)
        action = np.where(passed + 1 < periods, "inspect", "replace")
        chance = self._problem.down_at_next_test(interval, passed)
        return next_steps.step(action, interval * (passed + 1), ages, chance)
