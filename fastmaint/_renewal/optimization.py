"""A model's best policy under any goal, and what each higher floor costs."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Generic

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, defaults, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.deferred import defers_candidates
from fastmaint._core.fleets import for_each_asset
from fastmaint._core.totals import annuity
from fastmaint._core.types import Array, ArrayLike, Objective, RuleName
from fastmaint._core.variables import Policy
from fastmaint._kernel.ranks import TIE, UNMET
from fastmaint._renewal.averaging import Averaging, Best
from fastmaint._renewal.evaluation import Evaluated, Evaluating
from fastmaint._search import curves, optima, scan_times, steps, widening
from fastmaint._search.goals import Goal, Request, ranks_of
from fastmaint._search.scan_times import ScanTimes
from fastmaint.errors import InfeasibleError, InputError, NumericalError
from fastmaint.laws.base import Hazard
from fastmaint.results import Result, unstacked

# The search takes longer to load than most answers take, so its methods import it.
if TYPE_CHECKING:
    from fastmaint._search.search import Outcome, PolicySearch, Scan
    from fastmaint._search.space import Measure, Ranked, Space

TRADEOFF_DECADES = 1
"""Past the best policy's MTBOF: by default, a trade-off goes on to ten times as safe."""

STANDING_STILL = 1e-3
"""A best policy that runs for less of the time has been cheapest because it does not run."""

SAME_RATE = 1e-6
"""The cost rate of such a policy is within this share of that of standing still."""

FLOOR_PROBES = 21
"""Counts over the whole range, which show at once that a floor is out of reach."""

FEWEST_LISTED, LISTED_PAST_BEST = 8, 2
"""Counts among the candidates, and how many times the best they go on to."""


class Optimizing(Evaluating[Evaluated], Averaging[Best], Generic[Evaluated, Best]):
    """The `optimize` and the `tradeoff` of a model."""

    _optimum_class: ClassVar[type[Any]]
    _scan_points: ClassVar[int] = 900
    """Policies in one grid of the search: fewer where each is dear."""
    _calendar_cells: ClassVar[int] = 3000
    """The same for the exhaustion of one form of the policy on a calendar."""

    @cached_property
    def _laws(self) -> list[Any]:
        """The laws or the rate of a cycle, in the order in which a part goes through them."""
        values = (getattr(self, each.name) for each in dataclasses.fields(self))
        return [value for value in values if isinstance(value, Hazard)]

    def _scan_times(self) -> ScanTimes:
        """Return the times among which the search looks."""
        warning = sum(getattr(self, name).mean() for name in self.description.warning_stages)
        return scan_times.of_stages(self._laws, self._scan_points, warning)

    @cached_property
    def scan_times(self) -> ScanTimes:
        """Those, made once. They serve the package, and may change in any release."""
        return self._scan_times()

    @cached_property
    def _has_breakpoints(self) -> bool:
        return any(map(scan_times.breakpoints_of, self._laws))

    def _scan(self, search: "PolicySearch") -> "Scan | None":
        """Return starts for the search, if the policy has a quicker way to them than grids."""
        return None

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

    @for_each_asset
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

    def _request_of(self, **named: Any) -> Request:
        floors = (named.pop(f"min_{own}", None) for own in ("mtbof", "availability", "reliability"))
        goal = self._goal(named.pop("objective", None) or self._objective, *floors)
        accuracy = checks.accuracy(named.pop("rtol", defaults.RTOL), named.pop("rule", "gauss"))
        step, workers = named.pop("step", None), named.pop("workers", 1)
        return self._request(goal, named, step, accuracy, workers)

    def _measure(self, request: Request) -> "Measure":
        """Return what gives the search the figures of policies."""
        return self._ranking_figures

    def _search(self, request: Request) -> "PolicySearch":
        from fastmaint._search.search import PolicySearch
        from fastmaint._search.space import Space

        space = Space(self._single_variables, self._measure(request), request)
        return PolicySearch(space, lambda: self.scan_times, self._scan)

    def _grid_ranks(self, space: "Space", axes: Mapping[str, Array]) -> Array:
        """Return the ranks of all combinations of some values, as `grid` works them out."""
        from fastmaint._renewal import grids
        from fastmaint._search.space import RANKING

        cells = dict(zip(axes, np.ix_(*axes.values()), strict=True))
        goal = space.request.goal
        if not (shared := self._shared_figures(cells, RANKING, 1, goal.figures)):
            ranks = ranks_of(space.log_figures(cells, RANKING))
            return ranks.reshape([own.size for own in axes.values()])
        figures_of = partial(self._figures, accuracy=RANKING, workers=1)
        figures = grids.filled_in(shared, cells, RANKING.rtol, self._is_possible, figures_of)
        return ranks_of(goal.log_figures(figures or shared))

    def _results_for(self, policies: Sequence[Policy], request: Request) -> Sequence[Evaluated]:
        """Return the result of each policy. A model may work them out together."""
        return [self._result_for(policy, request) for policy in policies]

    def _result_for(self, policy: Policy, request: Request) -> Evaluated:
        figures = self._figures(policy, request.accuracy, request.workers)
        return self._result(policy, figures, request.accuracy.rtol, request.goal.objective)

    def _refuse_unmet(
        self, rank: float, policy: Policy, request: Request, *, cut_short: bool = False
    ) -> None:
        """Refuse the outcome of a search unless it is a policy that meets the floors."""
        if rank == math.inf:
            self._checked("optimize", policy)  # the held values may not fit together
            raise NumericalError("no policy with these options could be worked out")
        if rank >= UNMET:
            nearest = self._figures(policy, request.accuracy, 1)
            raise InfeasibleError(request.goal.unmet(nearest, cut_short=cut_short))

    def _refuse_standing_still(self, best: Any, request: Request) -> None:
        if not best.availability < STANDING_STILL:
            return
        for name, event in self._prices.events.items():
            price = self._prices[name]
            if event.cost and event.downtime and price.downtime:
                worth = price._replace(downtime=annuity(self._prices.discount_rate, price.downtime))
                rate, names = best.cost_rate * (1 + SAME_RATE), (event.cost, event.downtime)
                request.goal.refuse_standing_still(name, worth, rate, names)

    def _simpler(self, request: Request, found: "Scan | None" = None) -> dict[str, Policy]:
        """Return the declared baselines. One with nothing to choose need not meet the floors."""
        policies: dict[str, Policy] = {}
        is_whole = not (request.held or request.most)
        for name, held in self.description.baselines.items():
            if held.keys() == self._single_variables.keys():
                policies[name] = held
                continue
            best = found and found.baselines.get(name)
            if not best or (found and found.may_have_stalled):
                simpler = dataclasses.replace(request, held=held, least={}, most={}, step=None)
                search = self._search(simpler)
                wider = found if is_whole else None
                best = search.local.on_kinks(best) if best else search.as_baseline(wider)
            if best.rank < UNMET:
                policies[name] = best.policy
        return policies

    def _baselines(self, request: Request) -> dict[str, Result]:
        """Return the baselines' results, for a policy whose search has solved none of them."""
        policies = self._simpler(request)
        return self._worth_comparing(policies, self._results_for([*policies.values()], request))

    def _worth_comparing(self, names: Iterable[str], results: Sequence[Any]) -> dict[str, Result]:
        pairs = zip(names, results, strict=True)
        return {name: own for name, own in pairs if self.fleet_shape or own.cost_rate != math.inf}

    def _as_optimum(self, best: Result, request: Request, *, stopped_by: str, **more: Any) -> Best:
        """Return the best result as an optimum. `more` has its baselines, and any candidates."""
        optimum: Best = optima.optimum(
            self._optimum_class,
            best,
            stopped_by=stopped_by,
            objective=request.goal.objective,
            floors=request.goal.floors,
            step=request.step,
            **more,
        )
        return optimum

    def _for_each_count(self, best: "Ranked", count: str, request: Request) -> list["Ranked"]:
        """Return the best policy for each small count, and for those around the best."""
        least, most = request.least.get(count, 0), request.most.get(count, math.inf)
        least = max(least, variables.least_count(self.description.variables[count]))
        near = best.policy[count] if best.policy[count] < math.inf else 0
        around = np.linspace(0, LISTED_PAST_BEST * near, FEWEST_LISTED + 1).round().tolist()
        search = self._search(request)
        return [
            best if own == best.policy[count] else search.holding({count: float(own)}).run().best
            for own in sorted({*range(FEWEST_LISTED + 1), *around})
            if least <= own <= most
        ]

    def _candidates(self, free: "Outcome", best: Policy, request: Request) -> Sequence[Result]:
        """Return the best policy for each count. On a calendar, those have the best's times."""
        count, search = self._result_class.counted, self._search(request)
        if request.step is not None and free.scan.for_each_count:
            times = search.space.times_among(best)
            held = {name: best[name] or request.step for name in times if best[name] < math.inf}
            free = search.holding(held).run()
        if free.scan.for_each_count:
            listed = free.scan.for_each_count(free.best, math.inf)
        elif count in best and count not in request.held and request.step is None:
            listed = self._for_each_count(free.best, count, request)
        else:
            return ()
        return tuple(self._results_for([own.policy for own in listed if own.rank < UNMET], request))

    def _optimum(self, request: Request) -> Best:
        """Search over the declared variables. A policy may put a closed form before this."""
        search = self._search(request)
        best, stopped_by, scan = free = search.run()
        policy = best.policy or search.space.any_policy()
        self._refuse_unmet(best.rank, policy, request, cut_short=stopped_by == "work")
        simpler = self._simpler(request, scan)
        if request.step is not None:
            from fastmaint._search.calendar import CalendarSearch

            simpler = {"without_step": best.policy, **simpler}
            grid_ranks = partial(self._grid_ranks, search.space)
            calendar = CalendarSearch(search, request.step, self._calendar_cells, grid_ranks)
            best, stopped_by = calendar.run(free)
            if best.rank >= UNMET:
                raise InfeasibleError(
                    f"no policy on multiples of step = {request.step:g} meets the targets: use a "
                    "shorter step"
                )
        result, *others = self._results_for([best.policy, *simpler.values()], request)
        self._refuse_standing_still(result, request)
        return self._as_optimum(
            result,
            request,
            stopped_by=stopped_by,
            baselines=self._worth_comparing(simpler, others),
            candidates=partial(self._candidates, free, best.policy, request),
        )

    def _over_counts(self, request: Request, reach: float = 0.0) -> Best:
        """Search a policy whose only variable is a count. Its last basin lies before `reach`."""
        ((name, option),), goal = self.description.variables.items(), request.goal
        if request.step is not None:
            raise InputError("step has no meaning here, as this policy has no time to choose")

        ranked: dict[float, float] = {}

        def ranks(counts: Array) -> Array:
            figures = self._within_tolerance({name: counts}, widening.LISTING_ACCURACY)
            own = ranks_of(goal.log_figures(figures))
            ranked.update(zip(counts.tolist(), own.tolist(), strict=True))
            return own

        most = request.most.get(name)
        may_be_never = math.inf in option.extremes and most is None and not request.held
        never = float(ranks(np.array([math.inf]))[0]) if may_be_never else math.inf

        def is_enough(counts: Array, own: Array) -> bool:
            is_inside = counts[own.argmin()] < widening.WELL_INSIDE * counts[-1]
            saves_nothing = never < UNMET and own.min() >= never * (1 - TIE)
            return bool((is_inside or saves_nothing) and counts[-1] > reach)

        probes = np.geomspace(1, most or limits.COUNT, FLOOR_PROBES).round()
        if request.held:
            counts, at_edge = np.array([request.held[name]]), False
            ranks(counts)
        elif goal.floored and (own := ranks(probes)).min() == own[-1] >= UNMET:
            counts, at_edge = probes[-1:], True  # even the largest count, which comes nearest
        else:
            counts, at_edge = widening.list_counts(ranks, most, is_enough)
        own = np.array([ranked[count] for count in counts.tolist()])
        place = curves.simplest(own, widening.ROUNDING)
        rank, count = own[place], float(counts[place])
        if never <= rank * (1 + TIE):
            rank, count, at_edge = never, math.inf, False
        self._refuse_unmet(rank, {name: count}, request)
        best = self._result_for({name: count}, request)
        self._refuse_standing_still(best, request)

        edge = "range" if most is None else f"max_{name}"
        is_listed = bool(request.held) or counts.size == most

        def candidates() -> Sequence[Result]:
            return unstacked(self._result_for({name: counts[own < UNMET]}, request))

        return self._as_optimum(
            best,
            request,
            stopped_by=edge if at_edge else "exhaustion" if is_listed else "bounds",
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
            raise InputError("tradeoff sets min_mtbof itself: pass the targets as mtbofs")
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
