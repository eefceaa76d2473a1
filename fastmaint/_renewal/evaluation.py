"""A model's figures: exact ones from the totals of its cycle, and estimates from its simulator."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from fastmaint import limits, simulation
from fastmaint._core import batches, checks, defaults, threads, variables
from fastmaint._core.checks import Accuracy
from fastmaint._core.description import Description, Option
from fastmaint._core.event_log import PILOT_CYCLES, EventLog
from fastmaint._core.fleets import for_each_asset
from fastmaint._core.measures import Measure
from fastmaint._core.model import Model
from fastmaint._core.totals import Prices, Totals, is_set
from fastmaint._core.types import Array, Numbers, Rng, RuleName
from fastmaint._core.variables import Policy
from fastmaint._kernel.prices import MEASURES
from fastmaint._renewal.signatures import completed
from fastmaint.errors import LimitError, NumericalError
from fastmaint.results import Result
from fastmaint.simulation import Simulation

Evaluated = TypeVar("Evaluated", bound=Result)

TOTALS_GAINS = 4, 4e2, 4e4
"""The totals are so much finer than the figures, each of which adds up the errors of several. The
later ones are for the policies that the first leaves in doubt."""

STREAM_EVENTS = 80_000
"""So many in one stream of a simulation stay near the cache."""


class Evaluating(Model, Generic[Evaluated]):
    """The prices of a model, its `evaluate` and its `simulate`."""

    description: ClassVar[Description]
    _result_class: ClassVar[type[Any]]
    _piece: ClassVar[int] = batches.COUNTS_PIECE
    """Policies whose totals take a few milliseconds, for threads and for Ctrl-C."""
    _shown_measures: ClassVar[tuple[str, ...]]
    """Those of the price list that its result needs."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if kind := vars(cls).get("_result_class"):
            shown = (name for name in MEASURES if name in kind.__dataclass_fields__)
            cls._shown_measures = (*shown, "worst_error")

    def _totals(self, policy: Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        """Return the totals of a cycle for flat arrays of valid policies, discounted if asked."""
        raise NotImplementedError

    def _draw(self, policy: Policy, log: EventLog) -> None:
        """Simulate the log's cycles under one policy."""
        raise NotImplementedError

    def _own_figures(self, policy: Policy, totals: Totals) -> dict[str, Numbers]:
        """Return the measures that only this policy has, from its undiscounted totals."""
        return {}

    def _check_options(self) -> None:
        """Check the discount rate, and the downtimes and the chances that are declared."""
        downtimes = (event.downtime for event in self.description.events.values())
        self._check(checks.NON_NEGATIVE, "discount_rate", *filter(None, downtimes))
        self._check(checks.PROBABILITY, *self.description.chances)

    @cached_property
    def _prices(self) -> Prices:
        return Prices.of(self)

    @property
    def _is_plain(self) -> bool:
        """Whether it has no discounting, downtime or declared chance, as some own searches need."""
        has_chances = any(getattr(self, name) for name in self.description.chances)
        return not (is_set(self._prices.discount_rate) or self._prices.has_downtimes or has_chances)

    @property
    def _single_variables(self) -> dict[str, Option]:
        declared = self.description.variables
        return {name: own for name, own in declared.items() if own.takes == "number"}

    def _checked(self, verb: str, given: Mapping[str, Any]) -> dict[str, Numbers]:
        """Return the policies that these keywords state."""
        declared = self.description.variables
        return variables.checked(declared, completed(verb, declared, given))

    def _one_policy(self, verb: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the one policy that these keywords state, for one asset."""
        self._need_one_asset(verb)
        return variables.single(self.description.variables, self._checked(verb, given))

    def _priced(
        self, policy: Policy, accuracy: Accuracy, *, is_single: bool = False
    ) -> dict[str, Numbers]:
        def totals(discount_rate: float) -> Totals:
            found = self._totals(policy, discount_rate, accuracy)
            return found.of_one_policy() if is_single else found

        rate, plain = self._prices.discount_rate, totals(0.0)
        figures = self._prices.figures(plain, totals(rate) if rate else None)
        for name, own in self._own_figures(policy, plain).items():
            figures[name] = np.asarray(own, float).item() if is_single else own
        return figures

    def _of_one_policy(self, policy: Policy, accuracy: Accuracy) -> dict[str, Numbers]:
        """Do the work of `_within_tolerance` in floats, if the first try is enough."""
        finer = Accuracy(accuracy.rtol / TOTALS_GAINS[0], accuracy.rule)
        figures = self._priced(policy, finer, is_single=True)
        if figures["worst_error"] <= accuracy.rtol and figures["cost_rate"] >= 0:
            return figures
        return {name: own.item() for name, own in self._within_tolerance(policy, accuracy).items()}

    def _within_tolerance(self, policy: Policy, accuracy: Accuracy) -> dict[str, Array]:
        """Return the figures of flat policies, worked out again where their error is too large."""
        first, *later = (Accuracy(accuracy.rtol / gain, accuracy.rule) for gain in TOTALS_GAINS)
        figures = self._priced(policy, first)
        for finer in later:
            if not (is_doubtful := figures["worst_error"] > accuracy.rtol).any():
                break
            some = {name: values[is_doubtful] for name, values in policy.items()}
            for name, values in self._priced(some, finer).items():
                figures[name] = np.array(np.broadcast_to(figures[name], is_doubtful.shape), float)
                figures[name][is_doubtful] = values
        if np.isnan(figures["cost_rate"]).any():
            raise NumericalError(
                "the cost is outside the range of double precision: check the sizes of the times"
            )
        return figures

    def _figures(self, policy: Policy, accuracy: Accuracy, workers: int) -> dict[str, Numbers]:
        """Return the figures of policies that broadcast."""
        if variables.is_one(policy):
            threads.worker_count(workers)
            return self._of_one_policy(
                {name: np.array([own], float) for name, own in policy.items()}, accuracy
            )
        shape = np.broadcast_shapes(*map(np.shape, policy.values()))

        def work(part: slice) -> dict[str, Array]:
            flat = {name: batches.piece(values, shape, part) for name, values in policy.items()}
            return self._within_tolerance(flat, accuracy)

        return batches.gathered(work, shape, workers, self._piece)

    def _ranking_figures(self, policy: Policy, accuracy: Accuracy) -> dict[str, Numbers]:
        """Return the figures of one policy or of flat ones for a search, with no second try."""
        if np.size(first := next(iter(policy.values()))) > self._piece:
            return self._figures(policy, accuracy, 1)
        flat = {name: np.atleast_1d(own) for name, own in policy.items()}
        return self._priced(flat, accuracy, is_single=not np.ndim(first))

    @property
    def _objective(self) -> str:
        """The figure whose error an evaluation gives."""
        return "cost_rate"

    def _result(
        self,
        policy: Policy,
        figures: Mapping[str, Numbers],
        rtol: float,
        objective: str | None = None,
    ) -> Evaluated:
        """Return policies with their figures, and warn of any that miss the tolerance."""
        result: Evaluated = self._result_class(
            **self._fields(policy, figures, rtol, objective or self._objective)
        )
        return result

    def _fields(
        self, policy: Policy, figures: Mapping[str, Numbers], rtol: float, objective: str
    ) -> dict[str, Any]:
        wanted, declared = self._result_class.__dataclass_fields__, self.description.variables
        fields = {name: figures[name] for name in wanted if name in figures}
        if objective == "availability":
            fields["error"] = figures["availability_error"]
        fields["converged"] = figures["worst_error"] <= rtol
        if shape := getattr(figures["cost_rate"], "shape", ()):
            fields = {name: batches.published(own) for name, own in fields.items()}
        for name, value in policy.items():
            option = declared[name]
            if option.takes == "number" and (shape or isinstance(value, np.ndarray)):
                value = batches.echo(np.asarray(value), shape, whole=option.is_count)
            elif option.takes == "number":
                value = checks.whole(value) if option.is_count else float(value)
            fields[name] = value
        batches.warn_unless(fields["converged"], rtol)
        rate = self._prices.discount_rate
        fields["present_value"] = (
            batches.ratio(figures["cost_rate"], rate) if is_set(rate) else None
        )
        return fields

    @for_each_asset
    def evaluate(
        self,
        *policy: Any,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
        **named: Any,
    ) -> Evaluated:
        """Return how a policy performs in the long run. Arrays of policies broadcast.

        Parameters
        ----------
        *policy, **named
            The variables of the policy.
        rtol : float
            The relative tolerance of the figures.
        rule : {"gauss", "simpson"}
            Adaptive Gauss-Kronrod or adaptive Simpson. It changes nothing where there is a closed
            form, nor in block replacement, which is solved on lattices.
        workers : int
            Threads for arrays; -1 for one per core.

        Returns
        -------
        Result
            The cost rate, the availability and the other figures.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> model.evaluate([400, 500]).cost_rate.round(6)
        array([0.003562, 0.003462])
        """
        checked, accuracy = self._checked("evaluate", named), checks.accuracy(rtol, rule)
        return self._result(checked, self._figures(checked, accuracy, workers), accuracy.rtol)

    @property
    def _grid_measures(self) -> tuple[str, ...]:
        is_by_cost = self._objective == "cost_rate"
        return self._shown_measures if is_by_cost else (*self._shown_measures, "availability_error")

    def _is_possible(self, policy: Policy) -> Numbers:
        """Tell which policies fit together, of those whose values are right one by one."""
        return variables.is_valid(self._single_variables, policy)

    def _shared_figures(
        self, policy: Policy, accuracy: Accuracy, workers: int, wanted: tuple[str, ...]
    ) -> dict[str, Array] | None:
        """Return the figures of a grid that are quicker together, with NaN for the others."""
        return None

    def grid(
        self,
        *policy: Any,
        rtol: float = defaults.RTOL,
        rule: RuleName = "gauss",
        workers: int = 1,
        **named: Any,
    ) -> Evaluated:
        """Return how every combination of some values of the variables performs.

        Parameters
        ----------
        *policy, **named
            A sequence for each variable, or one value to hold it. Defaults are as in `evaluate`.
        rtol, rule, workers
            As in `evaluate`.

        Returns
        -------
        Result
            With an axis for each sequence, in the order of `evaluate`'s arguments. The figures of
            an impossible policy are NaN. See its `best` and `to_frame`.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
        >>> grid = model.grid(inspections=range(4), interval=[1, 2, 4], age=[4, 5, 6])
        >>> grid.cost_rate.shape, grid.best().policy
        ((4, 3, 3), {'inspections': 1, 'interval': 4.0, 'age': 5.0})
        """
        from fastmaint._renewal import grids

        self._need_one_asset("grid")
        declared, accuracy = self.description.variables, checks.accuracy(rtol, rule)
        given = completed("grid", declared, named)
        if any(own.takes != "number" and given[name] is not None for name, own in declared.items()):
            one: Evaluated = grids.one_by_one(self.evaluate, declared, given, rtol=rtol, rule=rule)
            return one
        cells = grids.spread_out(self._single_variables, given)
        unused = {*MEASURES} - {*self._grid_measures}

        def figures_of(some: Policy) -> dict[str, Numbers]:
            found = self._figures(some, accuracy, workers)
            return {name: own for name, own in found.items() if name not in unused}

        if not variables.is_one(cells):
            shared = self._shared_figures(cells, accuracy, workers, self._grid_measures) or {}
            figures = grids.filled_in(shared, cells, accuracy.rtol, self._is_possible, figures_of)
            if figures is not None:
                return self._result(cells, figures, accuracy.rtol)
        # With no possible policy, this says what is wrong with the first.
        return self.evaluate(**cells, rtol=rtol, rule=rule, workers=workers)

    def _log(self, policy: Policy, rng: Rng, size: int, until: float | None = None) -> EventLog:
        """Return so many simulated cycles. With `until`, they have dates up to that age."""
        log = EventLog(self._prices, rng, size, until)
        self._draw(policy, log)
        return log

    def simulate(
        self,
        *policy: Any,
        cycles: int = defaults.CYCLES,
        seed: int | None = None,
        workers: int = 1,
        **named: Any,
    ) -> Simulation:
        """Follow one policy event by event over many simulated cycles.

        Parameters
        ----------
        *policy, **named
            The variables of the policy.
        cycles : int
            How many to simulate.
        seed : int, optional
            Makes the run repeatable.
        workers : int
            Threads; -1 for one per core. The result does not depend on them.

        Returns
        -------
        Simulation
            Estimates of the cost rate and the other figures, with their standard errors.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
        >>> run = model.simulate(500, seed=1)
        >>> abs(run.cost_rate - model.evaluate(500).cost_rate) < 4 * run.error
        True
        """
        return self._simulated(self._one_policy("simulate", named), cycles, seed, workers)

    def _records(self, log: EventLog) -> Mapping[str, Numbers]:
        """Return what a simulation keeps of each cycle."""
        return log.records()

    @property
    def _simulated_measures(self) -> Mapping[str, Measure]:
        """The figures of a simulation, the objective first."""
        idle = None if self._prices.has_downtimes else "availability"
        measures = self._result_class.measures.items()
        return {name: own for name, own in measures if own.ratio and name != idle}

    def _cycles_at_once(self, events_each: float) -> int:
        """Return the size of a simulation's streams."""
        return int(np.clip(STREAM_EVENTS / (1 + events_each), 1, simulation.STREAM_CYCLES))

    def _simulated(self, policy: Policy, cycles: int, seed: int | None, workers: int) -> Simulation:
        pilot = self._log(policy, np.random.default_rng(0), PILOT_CYCLES)
        each = pilot.entries / PILOT_CYCLES
        most = limits.DATED_FAILURES if pilot.needs_dates else limits.SIMULATED_DRAWS
        if each * checks.count("cycles", cycles, 2, limits.CYCLES) > most:
            raise LimitError(
                f"a cycle has some {each:.3g} events, too many to draw for {cycles:,} cycles: use "
                "fewer cycles"
            )
        measures = dict(self._simulated_measures)
        if pilot.is_cut_short:
            measures = {"cost_rate": measures["cost_rate"]}
        elif not pilot.is_one_cycle:
            measures = {name: own for name, own in measures.items() if own.ratio and own.ratio[1]}
        return simulation.simulate(
            simulation.vectorised(lambda rng, size: self._records(self._log(policy, rng, size))),
            policy,
            measures,
            cycles,
            seed,
            workers,
            stream_cycles=self._cycles_at_once(each),
        )
