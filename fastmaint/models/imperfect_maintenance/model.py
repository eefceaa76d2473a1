"""The model of sequential imperfect maintenance."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, stops, threads
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.fleets import for_each_asset
from fastmaint._core.synonyms import with_synonyms
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import value_class
from fastmaint._core.variables import Policy
from fastmaint._kernel.ranks import TIE, UNMET
from fastmaint._renewal import minimal_repair
from fastmaint._renewal.model import RenewalModel
from fastmaint._renewal.signatures import completed
from fastmaint._search import curves, optima, steps, widening
from fastmaint._search.goals import Request
from fastmaint._search.scan_times import ScanTimes
from fastmaint.errors import ImpossiblePolicyError, InputError, LimitError, NumericalError
from fastmaint.laws.cyclic import Intensity, IntensityField, as_intensity
from fastmaint.models.imperfect_maintenance import calendar, in_service, search, simulator, totals
from fastmaint.models.imperfect_maintenance.description import DESCRIPTION
from fastmaint.models.imperfect_maintenance.optimum import Sequenced, SequenceSearch
from fastmaint.models.imperfect_maintenance.problem import FACTORS, Factor, ImperfectProblem
from fastmaint.models.imperfect_maintenance.results import (
    ImperfectApproximation,
    ImperfectOptimum,
    ImperfectResult,
)
from fastmaint.planning.next_steps import NextStep
from fastmaint.simulation import STREAM_CYCLES

if TYPE_CHECKING:
    from fastmaint.planning.profiles import Grid, Profile

INTERVALS = checks.Range(
    "zero, a positive number, or inf for never",
    lambda x: (x == 0) | checks.POSITIVE_OR_NEVER.holds(x),
)

FIRST_RANGE = 12
"""Periods to start with. Each count takes a search of its own, and most optima lie within them."""

OUTRUN_RANGE = 4 * FIRST_RANGE
"""If no count up to this beats maintaining for ever, longer cycles only creep towards that."""


LONGER_STREAMS = 12
"""Times the usual, at which the bounds take a small part of a simulation."""


@with_synonyms(DESCRIPTION.synonyms)
@value_class()
class ImperfectMaintenance(RenewalModel[ImperfectResult, ImperfectOptimum]):
    """Maintain a machine N - 1 times and then replace it, repairing failures minimally.

    The policy is `intervals`, the length of each period, of which one may be inf. With
    `replace=False`, the last repeats for ever with maintenance in place of replacement.

    Parameters
    ----------
    intensity : CyclicIntensity or law
        The failure rate of a new machine.
    hazard_factor, age_factor : float, sequence or function of k
        Maintenance k = 1, 2, ... multiplies the hazard by a_k >= 1 and the effective age by
        0 <= b_k < 1. A sequence of n factors allows n maintenances.
    maintenance_cost, replacement_cost, repair_cost : float
        Of each.
    discount_rate : float
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
    maintenance_downtime, preventive_downtime, failure_downtime : float
        The time that a maintenance, a replacement and a repair take, in which nothing ages.
    preventive_cost, failure_cost : float
        The common names of `replacement_cost` and `repair_cost`.

    Notes
    -----
    Period k lasts x_k and ends at effective age y_k = b_(k-1) y_(k-1) + x_k. With
    A_k = a_1 ... a_(k-1), it expects A_k (H(y_k) - H(b_(k-1) y_(k-1))) failures. The cost rate is
    (c_repair failures + (N - 1) c_maintain + c_replace) / sum of x_k.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
    >>> [round(length, 2) for length in model.optimize().intervals]
    [1.15, 0.7, 0.64, 0.58, 0.53, 0.48, 0.43, 0.4, 0.51]
    """

    description = DESCRIPTION
    _result_class, _optimum_class = ImperfectResult, ImperfectOptimum

    intensity: IntensityField
    hazard_factor: Factor
    age_factor: Factor
    maintenance_cost: float
    replacement_cost: float
    repair_cost: float
    _: KW_ONLY
    discount_rate: float = 0.0
    maintenance_downtime: float = 0.0
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0

    if TYPE_CHECKING:  # with the synonyms

        def __init__(
            self,
            intensity: Intensity,
            hazard_factor: Factor,
            age_factor: Factor,
            maintenance_cost: float,
            replacement_cost: float = ...,
            repair_cost: float = ...,
            *,
            discount_rate: float = ...,
            maintenance_downtime: float = ...,
            preventive_downtime: float = ...,
            failure_downtime: float = ...,
            preventive_cost: float = ...,
            failure_cost: float = ...,
        ) -> None: ...

        @property
        def preventive_cost(self) -> float: ...  # noqa: D102

        @property
        def failure_cost(self) -> float: ...  # noqa: D102

    def __post_init__(self) -> None:
        self._set(intensity=as_intensity("intensity", self.intensity))
        self._check(checks.POSITIVE, "maintenance_cost", "replacement_cost", "repair_cost")
        self._check_options()
        for name, allowed in FACTORS.items():
            factor = getattr(self, name)
            if callable(factor):
                checks.number(f"{name}(1)", factor(1), allowed)
            elif checks.floats(name, factor).ndim:
                self._set(**{name: tuple(checks.sequence(name, factor, allowed).tolist())})
            else:
                self._check(allowed, name)

    @cached_property
    def _problem(self) -> ImperfectProblem:
        return ImperfectProblem(
            **{own.name: getattr(self, own.name) for own in dataclasses.fields(ImperfectProblem)}
        )

    def _checked(self, verb: str, given: Mapping[str, Any]) -> dict[str, Any]:
        intervals, replace = completed(verb, DESCRIPTION.variables, given).values()
        lengths = checks.sequence("intervals", intervals, INTERVALS)
        if lengths.size > limits.PERIODS:
            raise LimitError(
                f"intervals has {lengths.size:,} entries: the limit is {limits.PERIODS:,}"
            )
        if not isinstance(replace, bool):
            raise InputError(f"replace must be true or false, not {checks.shown(replace)}")
        if not (lengths if replace else lengths[-1:]).any():
            raise InputError(
                f"intervals must have a positive length, not {checks.shown(intervals)}"
            )
        if not replace and not self._problem.has_steady_state:
            raise ImpossiblePolicyError(
                "replace=False needs hazard_factor=1 and one number for age_factor"
            )
        return {"intervals": tuple(lengths.tolist()), "replace": replace}

    def _one_policy(self, verb: str, given: Mapping[str, Any]) -> dict[str, Any]:
        self._need_one_asset(verb)
        return self._checked(verb, given)

    def _held_value(self, name: str, value: Any) -> Any:
        return self._checked("optimize", {"intervals": [1], name: value})[name]

    def _totals(self, policy: Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        lengths, replace = policy["intervals"], bool(policy["replace"][0])
        if discount_rate:
            return totals.discounted(
                self._problem, self._prices, lengths, accuracy, replace=replace
            )
        return totals.plain(self._problem, lengths, accuracy, replace=replace)

    def _figures(self, policy: Policy, accuracy: Accuracy, workers: int = 1) -> dict[str, Numbers]:
        """Return the figures of one list of intervals, or of rows of them."""
        threads.worker_count(workers)
        rows = np.atleast_2d(policy["intervals"])
        work = self._of_one_policy if type(policy["intervals"]) is tuple else self._within_tolerance
        return work({"intervals": rows, "replace": np.full(len(rows), policy["replace"])}, accuracy)

    def _cost_rate(self, lengths: Array, *, replace: bool) -> float:
        """Return the undiscounted cost rate alone, which a calendar asks for thousands of times."""
        try:
            found = totals.plain(
                self._problem, lengths[None], widening.LISTING_ACCURACY, replace=replace
            )
        except NumericalError:  # so long a period has too many failures to count
            return math.inf
        return float(self._prices.figures(found.of_one_policy())["cost_rate"])

    def _cheapest(self, limit: int, most: int | None) -> list[Sequenced]:
        """Return each count's cheapest policy without downtimes, and any that never replaces."""

        def ranked(lengths: Array, *, replace: bool = True) -> Sequenced:
            return Sequenced(
                self._cost_rate(lengths, replace=replace), tuple(lengths.tolist()), replace
            )

        found, endless = list[Sequenced](), []
        if most is None and self._problem.has_steady_state:
            interval = search.steady_interval(self._problem)
            endless = [ranked(np.array([interval]), replace=False)] if interval < math.inf else []

        def is_enough(end: int) -> bool:
            place = curves.simplest([own.rank for own in found])
            is_outrun = end >= OUTRUN_RANGE and any(own.rank < found[place].rank for own in endless)
            return is_outrun or place + 1 < widening.WELL_INSIDE * end

        for done, end in widening.widening_ranges(
            first=most or FIRST_RANGE, limit=limit, wider=lambda end: 2 * end, is_enough=is_enough
        ):
            shorter = found[-1].intervals if found else ()
            found += map(ranked, search.best_intervals(self._problem, done + 1, end, shorter))
        return found + endless

    def _basins(self, sequences: SequenceSearch, limit: int, is_plain: bool) -> list[Sequenced]:
        """Return the best policies of the counts that were tried, in order, and then the others."""
        held, most = sequences.request.held, sequences.request.most.get("periods")
        may_go_on = most is None and self._problem.has_steady_state
        endings = [held["replace"]] if "replace" in held else [True, False][: 1 + may_go_on]
        if "intervals" in held:
            lengths = self._checked("optimize", {**held, "replace": endings[0]})["intervals"]
            return [sequences.at(lengths, replace=own) for own in endings if own or lengths[-1]]
        found = self._cheapest(limit, most) if True in endings else []
        if is_plain:
            return found
        if found:
            start = curves.simplest([own.rank for own in found if own.replace]) + 1
            found = sequences.over_counts(start, limit)
            if (never := sequences.at([math.inf])).rank <= found[0].rank * (1 + TIE):
                found[0] = never
        return found + [sequences.of_one_interval(replace=False) for own in endings if not own]

    def _scan_times(self) -> ScanTimes:
        return minimal_repair.scan_times_of(self.intensity, self._prices, self._scan_points)

    def _optimum(self, request: Request) -> ImperfectOptimum:
        limit = min(
            request.most.get("periods", limits.SEARCHED_PERIODS), self._problem.most_periods
        )
        is_plain = request.is_plain and self._is_plain
        sequences = SequenceSearch(self._problem, self._figures, lambda: self.scan_times, request)
        basins = self._basins(sequences, limit, is_plain)
        found = basins[curves.simplest([own.rank for own in basins])]
        self._refuse_unmet(found.rank, found.policy, request)
        counted = [own for own in basins if own.replace]
        candidates = tuple(
            self._result_for(own.policy, request) for own in counted if own.rank < UNMET
        )
        has_plain = candidates and candidates[0].periods == 1
        baselines = {"replacement_only": candidates[0]} if has_plain else {}
        # The dynamic programme is global, but only knows the plain cost.
        is_global = is_plain or "intervals" in request.held
        reasons = ["tolerance" if is_global else "local_minimum"]
        lengths = np.array(found.intervals)
        is_polished = is_plain and found.replace and lengths.size > 1 and lengths.max() < math.inf
        if is_polished and search.still_gains(self._problem, lengths, found.rank):
            reasons.append("iterations")
        if found in counted[1:][-1:] and "intervals" not in request.held:
            reasons.append("max_periods" if "periods" in request.most else "range")
        best = self._result_for(found.policy, request)
        if request.step is not None:
            baselines = {"without_step": best, **baselines}
            if "intervals" not in request.held:
                rank_of = self._cost_rate if is_plain else sequences.rank_of
                if is_plain:
                    basins = calendar.starts_for_least_cost(self._problem, basins, request.step)
                free, found = found, calendar.best_from(rank_of, basins, request.step)
                reasons.append(steps.stopped_by(found.rank, free.rank))
            self._refuse_unmet(found.rank, found.policy, request)
            best = self._result_for(found.policy, request)
        self._refuse_standing_still(best, request)
        return self._as_optimum(
            best,
            request,
            stopped_by=stops.gravest(reasons),
            baselines=baselines,
            candidates=candidates,
        )

    @for_each_asset
    def approximate(self, max_periods: int | None = None) -> ImperfectApproximation:
        """Return the shortcut's sequence, its true cost and its loss.

        Parameters
        ----------
        max_periods : int, optional
            The largest number of periods to try.

        Returns
        -------
        ImperfectApproximation
            With the exact optimum beside it.

        Notes
        -----
        It gives every period the same expected number of failures, which leaves one variable for
        each N. This is our reading of the idea of Zhao, Al-Khalifa and Nakagawa (2015), not a
        formula from that paper.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
        >>> model.approximate().periods
        8
        """
        best = self.optimize(max_periods)
        if best.cycle_length == math.inf or not best.replace:  # every period is alike already
            return optima.approximation(ImperfectApproximation, self.evaluate(**best.policy), best)
        lengths = search.equal_failures(
            self._problem, int(best.candidates[-1].periods), best.expected_failures / best.periods
        )
        return optima.approximation(ImperfectApproximation, self.evaluate(lengths), best)

    def _draw(self, policy: Policy, log: EventLog) -> None:
        simulator.draw(self._problem, log, policy["intervals"], replace=policy["replace"])

    def _cycles_at_once(self, events_each: float) -> int:
        """Return long streams, since each has to bound the rate of every period anew."""
        return min(LONGER_STREAMS * super()._cycles_at_once(events_each), STREAM_CYCLES)

    def _age_limit(self, policy: Policy) -> float:
        return float(np.cumsum(policy["intervals"])[-1]) if policy["replace"] else math.inf

    def _without_limit(self, policy: Policy) -> Policy:
        endless = {"intervals": (*policy["intervals"][:-1], math.inf), "replace": True}
        return endless if policy["replace"] else policy

    def _last_age(self, policy: Policy, ages: Array, horizon: float) -> float:
        return minimal_repair.last_age(self._age_limit(policy), ages, horizon)

    def _profile(self, policy: Policy, last: float, grid: "Grid") -> "Profile":
        from fastmaint.planning.profiles import Profile

        lengths = np.array(policy["intervals"])
        if not policy["replace"]:
            lengths = totals.repeated(lengths, last / lengths[-1])
        periods = totals.periods_of(self._problem, lengths)
        dates = periods.lengths[:-1].cumsum()
        dates = dates[dates <= last]
        ages = minimal_repair.ages_within_cycles(self.intensity.engine, grid(dates))
        failures = totals.failures_by_age(self._problem, periods, ages)
        return Profile(ages, {"failure": failures}, {"maintenance": (dates, np.ones(dates.size))})

    def _chance_of_failing(
        self, policy: Policy, first: Array, last: Array, failures: Array
    ) -> Array:
        return np.asarray(-np.expm1(-failures))

    def _next_step(self, policy: Policy, ages: Array) -> NextStep:
        return in_service.next_step(
            self._problem, np.array(policy["intervals"]), ages, replace=policy["replace"]
        )
