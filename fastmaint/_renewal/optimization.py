"""A model's best policy under any goal, and what each higher floor costs."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, defaults, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.deferred import defers_candidates
from fastmaint._core.totals import annuity
from fastmaint._core.types import Array, ArrayLike, Objective, RuleName
from fastmaint._core.variables import Policy
from fastmaint._kernel.ranks import TIE, UNMET
from fastmaint._renewal.evaluation import Evaluated, Evaluating
from fastmaint._search import curves, optima, steps, terrain, widening
from fastmaint._search.declared import PolicySearch
from fastmaint._search.goals import Goal, Request, ranks_of
from fastmaint._search.terrain import Terrain
from fastmaint.errors import InfeasibleError, InputError, NumericalError
from fastmaint.laws.base import Hazard
from fastmaint.results import InspectionOptimum, Optimum, Result, unstacked

Best = TypeVar("Best", bound=Optimum[Any])

TRADEOFF_DECADES = 1
"""Past the best policy's MTBOF: by default, a trade-off goes on to ten times as safe."""

STANDING_STILL = 1e-3
"""A best policy that runs for less of the time has been cheapest because it does not run."""

SAME_RATE = 1e-6
"""The cost rate of such a policy is within this share of that of standing still."""

FEWEST_LISTED, LISTED_PAST_BEST = 8, 2
"""Counts among the candidates, and how many times the best they go on to."""


class Optimizing(Evaluating[Evaluated], Generic[Evaluated, Best]):
    """The `optimize` and the `tradeoff` of a model."""

    _optimum_class: ClassVar[type[Any]]
    _scan_points: ClassVar[int] = 1500
    """Policies in one grid of the search: fewer where each is dear."""

    @cached_property
    def _laws(self) -> list[Any]:
        """The laws or the rate of a cycle, in the order in which a part goes through them."""
        values = (getattr(self, each.name) for each in dataclasses.fields(self))
        return [value for value in values if isinstance(value, Hazard)]

    def _terrain(self) -> Terrain:
        """Return the times among which the search looks."""
        warning = sum(getattr(self, name).mean() for name in self.description.warning_stages)
        return terrain.of_stages(self._laws, self._scan_points, warning)

    def _need_downtimes(self) -> None:
        """Refuse a search for availability in which some way to end a cycle would be free."""
        events = self._prices.events.items()
        needed = {
            name: own.downtime
            for name, own in events
            if own.downtime and (own.is_failure or own.action == "replace")
        }
        if not all(np.all(self._prices[name].downtime) for name in needed):
            raise InputError(
                f"objective='availability' needs a positive {' and '.join(needed.values())}"
            )

    def _goal(
        self, objective: Any, min_mtbof: Any, min_availability: Any, reliability: Any
    ) -> Goal:
        """Return the goal that the arguments of `optimize` state."""
        goal = Goal.checked(objective, min_mtbof, min_availability, reliability)
        if goal.objective == "availability":
            self._need_downtimes()
        return goal

    def _request(
        self, goal: Goal, named: Mapping[str, Any], step: Any, accuracy: Accuracy, workers: int
    ) -> Request:
        """Return the checked arguments of `optimize`. `named` has the policy's own."""
        declared, options = self.description.variables, self.description.search_options
        held, bounds, floors = {}, {"at least": dict[str, Any](), "at most": dict[str, Any]()}, {}
        for name, value in named.items():
            if name not in options or options[name].takes == "nothing":
                raise TypeError(f"optimize() got an unexpected keyword argument {name!r}")
            if value is None:
                continue
            if (bound := options[name].bound) is None:
                held[name] = self._held_value(name, value)
            elif bound.on in self._result_class.measures:
                floors[bound.on] = checks.number(name, value, checks.POSITIVE)
            else:
                counted = declared.get(bound.on, options[name])
                least = variables.least_count(counted)
                if (end := checks.bound(name, value, least, counted.most)) is not None:
                    bounds[bound.side][bound.on] = end
        for name, most in bounds["at most"].items():
            if held.get(name, 0) > most:
                raise InputError(f"{name} = {held[name]:g} is above max_{name} = {most}")
        if step is not None:
            step = steps.checked(step)
            steps.check_held(step, **{name: held[name] for name in held if declared[name].is_time})
        goal = dataclasses.replace(goal, own_floors=floors) if floors else goal
        return Request(goal, held, bounds["at least"], bounds["at most"], step, accuracy, workers)

    def _held_value(self, name: str, value: Any) -> Any:
        """Return the checked value at which a variable is held."""
        checked = variables.checked_value(name, self.description.variables[name], value)
        return checks.number(name, checked, checks.NOT_NAN)

    @defers_candidates
    def optimize(
        self,
        /,
        *policy: Any,
        objective: Objective = "cost_rate",
        min_mtbof: float | None = None,
        min_reliability: tuple[float, float] | None = None,
        min_availability: float | None = None,
        step: float | None = None,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
        **named: Any,
    ) -> Best:
        """Return the best policy that meets the floors.

        Parameters
        ----------
        *policy, **named
            Bounds on the counts, and the variables to hold.
        objective : {"cost_rate", "availability"}
            What to make best. The second needs downtimes.
        min_mtbof, min_availability : float, optional
            Floors on the mean running time between failures, and on the share of time running.
        min_reliability : (time, probability), optional
            A floor on the chance of no failure for so long, which is one of -time / ln(probability)
            on the MTBOF.
        step : float, optional
            Keep every time on a multiple of this, such as 0.25 for a quarterly calendar.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            As in `evaluate`, for the figures of the result.
        workers : int
            Threads for a fleet; -1 for one per core. One asset takes one.

        Returns
        -------
        Optimum
            With simpler policies as its baselines. A time or a count of inf stands for never.

        Examples
        --------
        >>> import fastmaint as fm
        >>> life = fm.Weibull(scale=1000, shape=2.5)
        >>> model = fm.AgeReplacement(life, 1, 5, preventive_downtime=8, failure_downtime=60)
        >>> round(model.optimize().age, 1), round(model.optimize(min_mtbof=8000).age, 1)
        (496.6, 251.1)
        """
        goal = self._goal(objective, min_mtbof, min_availability, min_reliability)
        return self._optimum(self._request(goal, named, step, checks.accuracy(rtol, rule), workers))

    def _search(self, request: Request) -> PolicySearch:
        return PolicySearch(
            self._single_variables, partial(self._figures, workers=1), self._terrain(), request
        )

    def _result_for(self, policy: Policy, request: Request) -> Evaluated:
        figures = self._figures(policy, request.accuracy, request.workers)
        return self._result(policy, figures, request.accuracy.rtol, request.goal.objective)

    def _refuse_unmet(self, rank: float, policy: Policy, request: Request) -> None:
        """Refuse the outcome of a search unless it is a policy that meets the floors."""
        if rank == math.inf:
            self._checked("optimize", policy)  # the held values may not fit together
            raise NumericalError("no policy with these options could be worked out")
        if rank >= UNMET:
            raise InfeasibleError(request.goal.unmet(self._figures(policy, request.accuracy, 1)))

    def _refuse_standing_still(self, best: Any, goal: Goal) -> None:
        if not best.availability < STANDING_STILL:
            return
        for name, event in self._prices.events.items():
            price = self._prices[name]
            if event.cost and event.downtime and price.downtime:
                goal.refuse_standing_still(
                    event.cost,
                    event.downtime,
                    cost=price.cost,
                    downtime=annuity(self._prices.discount_rate, price.downtime),
                    cost_rate=best.cost_rate * (1 + SAME_RATE),
                )

    def _baselines(self, request: Request) -> dict[str, Result]:
        """Return the declared baselines. One with nothing to choose need not meet the floors."""
        found: dict[str, Result] = {}
        for name, held in self.description.baselines.items():
            policy = held
            if held.keys() < self._single_variables.keys():
                rank, policy = self._search(
                    Request(request.goal, held, {}, {}, None, request.accuracy)
                ).run()
                if rank >= UNMET:
                    continue
            result: Any = self._result_for(policy, request)
            if self.fleet_shape or result.cost_rate != math.inf:
                found[name] = result
        return found

    def _as_optimum(self, best: Result, request: Request, *, at_edge: bool, **more: Any) -> Best:
        """Return the best result as an optimum. `more` has its baselines, and any candidates."""
        kind, goal = self._optimum_class, request.goal
        if issubclass(kind, InspectionOptimum):
            bound = next((f"max_{name}" for name in request.most), "count")
            more["limited_by"] = bound if at_edge else None
        optimum: Best = optima.optimum(
            kind,
            best,
            at_edge=at_edge,
            objective=goal.objective,
            floors=goal.floors,
            step=request.step,
            **more,
        )
        return optimum

    def _candidates(
        self, best: Mapping[str, float], count: str, request: Request
    ) -> Sequence[Result]:
        """Return the best policy for each small count, and for those around the best."""
        least, most = request.least.get(count, 0), request.most.get(count, math.inf)
        near = best[count] if best[count] < math.inf else 0
        counts = {
            *range(FEWEST_LISTED + 1),
            *np.linspace(0, LISTED_PAST_BEST * near, FEWEST_LISTED + 1).round(),
        }
        least, results = max(least, variables.least_count(self.description.variables[count])), []
        for number in sorted(float(own) for own in counts if least <= own <= most):
            held = {**request.held, count: number}
            rank, policy = self._search(dataclasses.replace(request, held=held)).run()
            if rank < UNMET:
                results.append(self._result_for(best if number == best[count] else policy, request))
        return tuple(results)

    def _optimum(self, request: Request) -> Best:
        """Search over the declared variables. A policy may put a quicker search before this."""
        search = self._search(request)
        rank, policy = search.run()
        self._refuse_unmet(rank, policy or search.any_policy(), request)
        best = self._result_for(policy, request)
        baselines = self._baselines(request)
        if request.step is not None:
            baselines = {"without_step": best, **baselines}
            rank, policy = search.on_calendar(request.step)
            if rank >= UNMET:
                raise InfeasibleError(
                    f"no policy on multiples of step = {request.step:g} meets the floors: use a "
                    "shorter step"
                )
            best = self._result_for(policy, request)
        self._refuse_standing_still(best, request.goal)
        count, candidates = best.counted, None
        if count in policy and count not in request.held and request.step is None:
            candidates = partial(self._candidates, policy, count, request)
        at_edge = search.is_at_edge(policy)
        return self._as_optimum(
            best, request, at_edge=at_edge, baselines=baselines, candidates=candidates or ()
        )

    def _over_counts(self, request: Request, reach: float = 0.0) -> Best:
        """Search a policy whose only variable is a count. Its last valley lies before `reach`."""
        ((name, option),), goal = self.description.variables.items(), request.goal
        if request.step is not None:
            raise InputError("step has no meaning here, as this policy has no time to choose")

        ranked: dict[float, float] = {}

        def ranks(counts: Array) -> Array:
            figures = self._within_tolerance({name: counts}, widening.LISTING_ACCURACY)
            own = ranks_of(goal.heights(figures))
            ranked.update(zip(counts.tolist(), own.tolist(), strict=True))
            return own

        most = request.most.get(name)
        may_be_never = math.inf in option.extremes and most is None and not request.held
        never = float(ranks(np.array([math.inf]))[0]) if may_be_never else math.inf

        def is_enough(counts: Array, own: Array) -> bool:
            is_inside = counts[own.argmin()] < widening.WELL_INSIDE * counts[-1]
            saves_nothing = never < UNMET and own.min() >= never * (1 - TIE)
            return bool((is_inside or saves_nothing) and counts[-1] > reach)

        if request.held:
            counts, at_edge = np.array([request.held[name]]), False
            ranks(counts)
        else:
            counts, at_edge = widening.list_counts(ranks, most, is_enough)
        own = np.array([ranked[count] for count in counts.tolist()])
        place = curves.simplest(own, widening.ROUNDING)
        rank, count = own[place], float(counts[place])
        if never <= rank * (1 + TIE):
            rank, count, at_edge = never, math.inf, False
        self._refuse_unmet(rank, {name: count}, request)
        best = self._result_for({name: count}, request)
        self._refuse_standing_still(best, goal)

        def candidates() -> Sequence[Result]:
            return unstacked(self._result_for({name: counts[own < UNMET]}, request))

        return self._as_optimum(
            best,
            request,
            at_edge=at_edge,
            baselines=self._baselines(request),
            candidates=candidates,
        )

    def tradeoff(
        self,
        mtbofs: ArrayLike | None = None,
        *,
        points: int = defaults.TRADEOFF_POINTS,
        **options: Any,
    ) -> tuple[Best, ...]:
        """Return the best policy for each of a rising series of floors on the MTBOF.

        Parameters
        ----------
        mtbofs : array, optional
            The floors. By default `points` of them, from the MTBOF of the best policy to ten times
            that.
        points : int
            How many default floors.
        **options
            Passed to `optimize`.

        Returns
        -------
        tuple of Optimum
            It ends at the first floor that no policy meets.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
        >>> [round(best.cost_rate, 3) for best in model.tradeoff([150, 300])]
        [0.316, 0.358]
        """
        count = checks.count("points", points, 2, limits.TRADEOFF_POINTS)
        if "min_mtbof" in options:
            raise InputError("tradeoff sets min_mtbof itself: pass the floors as mtbofs")
        self._need_one_asset("tradeoff")
        best: Any = self.optimize(**options)
        if mtbofs is not None:
            floors = checks.increasing("mtbofs", mtbofs, limits.TRADEOFF_POINTS)
        elif best.mtbof < limits.LARGEST / 10**TRADEOFF_DECADES:
            floors = best.mtbof * np.logspace(0, TRADEOFF_DECADES, count)
        else:
            return (best,)
        frontier: list[Best] = []
        for floor in floors.tolist():
            try:
                best = best if best.mtbof >= floor else self.optimize(min_mtbof=floor, **options)
            except InfeasibleError:
                if not frontier:
                    raise
                break
            frontier.append(best)
        return tuple(frontier)
