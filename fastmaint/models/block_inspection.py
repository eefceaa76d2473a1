"""The block form of the hybrid policy (Scarf, Cavalcante, Dwight and Gordon 2009, section VI)."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cache, partial
from typing import Any, Literal, TypeAlias

from fastmaint import _checks, _wording, limits, simulation
from fastmaint._kernel import block_simulation
from fastmaint._types import Array
from fastmaint._wording import Summary, Units
from fastmaint.errors import InputError, LimitError
from fastmaint.laws import LawLike, as_law
from fastmaint.models import block_inspection_search
from fastmaint.models.base import Model
from fastmaint.models.block_inspection_search import MOST_DATES, MOST_SEARCHED
from fastmaint.models.hybrid import HybridInspection
from fastmaint.models.hybrid_results import HybridOptimum
from fastmaint.results import Optimum, Result
from fastmaint.simulation import Simulation

COSTS = (
    "inspection_cost",
    "preventive_cost",
    "failure_cost",
    "inspection_setup_cost",
    "replacement_setup_cost",
)
MEASURES = ("cost_rate", "mtbof", "expected_failures", "expected_inspections")
MOST_LIVES = 1000
FEWEST_SEARCHED = 2048
"""Periods in the search however many parts there are, since visits are shared within a period."""
ROUGH_SHARE = 8
"""The search first ranks the counts on one in so many of its periods."""
STOCKED_LIVES, MOST_STOCKED = 6, 2**22
"""Lives drawn in advance for each position, which few pass, and in all, which take 64 MB."""

Stock: TypeAlias = Callable[[int, int, int], Array]
"""The lives drawn in advance for a stream, given its key, its number and its cycles."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockInspectionResult(Result):
    """How a block policy performs for the whole system, estimated by simulation.

    Attributes
    ----------
    inspections, interval, period : int, float, float
        The policy.
    cost_rate, mtbof : float
        Of the system. `error` is the standard error of the cost rate.
    expected_failures, expected_inspections : float
        Per period, over all parts.
    timing : str
        The model's.
    cycles, seed : int
        Of the simulation.
    """

    _policy = ("inspections", "interval", "period")

    inspections: int
    interval: float
    period: float
    cost_rate: float
    mtbof: float
    expected_failures: float
    expected_inspections: float
    timing: str
    cycles: int
    seed: int

    def _advice(self, units: Units) -> str:
        if self.period == math.inf:
            return "Do not inspect, and never replace early: run each part to failure."
        block = f"Replace all parts every {units.time(self.period)}, and any part that fails."
        if not self.inspections:
            return f"Do not inspect. {block}"
        since = "all parts are replaced" if self.timing == "calendar" else "it goes in"
        return (
            f"Inspect each part {_wording.times(self.inspections)}, every "
            f"{units.time(self.interval)} "
            f"after {since}, and replace it if it is defective. {block}"
        )

    def _summary(self, units: Units) -> Summary:
        summary = super()._summary(units)
        summary.notes.append(
            f"Simulated over {self.cycles:,} periods: the cost's standard error is "
            f"{self.error:.2g}."
        )
        return summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockInspectionOptimum(Optimum[BlockInspectionResult], BlockInspectionResult):
    """The best block policy found. Baselines: per_part, block_only and run_to_failure."""

    @property
    def saving(self) -> float:
        """The share saved against the best policy for each part by itself; negative for a loss."""
        return 1 - self.cost_rate / self._per_part_cost

    @property
    def saving_error(self) -> float:
        """The standard error of `saving`."""
        return float(self.error / self._per_part_cost)

    @property
    def _per_part_cost(self) -> float:
        return float(self.baselines["per_part"].__dict__["cost_rate"])

    def as_dict(self) -> dict[str, Any]:
        """Return the fields and the saving, ready for `json.dumps`."""
        return super().as_dict() | {"saving": self.saving, "saving_error": self.saving_error}


@dataclass(frozen=True, eq=False, repr=False)
class BlockInspection(Model):
    """Inspect n like parts in series, and replace them all on fixed dates.

    Parameters
    ----------
    defect, delay : law
        As in `HybridInspection`.
    inspection_cost, preventive_cost, failure_cost : float
        For each part.
    parts : int
        How many.
    inspection_setup_cost, replacement_setup_cost : float
        Paid once for each visit that inspects, or replaces, any parts. A failure is such a visit.
    timing : {"calendar", "age"}
        Whether the inspections count from the last block replacement or from each part's own.

    Notes
    -----
    Scarf, Cavalcante, Dwight and Gordon (2009) propose both timings in their section VI and give
    no formula. Every figure here is simulated, and its `error` is a standard error.
    """

    _name = "block-inspection"
    _policy = BlockInspectionResult._policy

    defect: LawLike
    delay: LawLike
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    _: KW_ONLY
    parts: int = 1
    inspection_setup_cost: float = 0.0
    replacement_setup_cost: float = 0.0
    timing: Literal["calendar", "age"] = "calendar"

    def __post_init__(self) -> None:
        self._set(defect=as_law("defect", self.defect), delay=as_law("delay", self.delay))
        self._check(_checks.POSITIVE, "preventive_cost", "failure_cost")
        self._check(_checks.NON_NEGATIVE, "inspection_cost", *COSTS[3:])
        self._set(parts=_checks.count("parts", self.parts, 1, limits.PARTS))
        _checks.choice("timing", self.timing, ("calendar", "age"))

    def _per_part(self, shared_by: int = 1) -> HybridInspection:
        """Return one part by itself, with the costs of all the parts so that its rate is theirs."""
        inspection, preventive, failure, look, swap = (
            self.parts * getattr(self, name) for name in COSTS
        )
        return HybridInspection(
            self.defect,
            self.delay,
            inspection + look / shared_by,
            preventive + swap / shared_by,
            failure + swap,
        )

    def simulate(
        self,
        inspections: int = 0,
        interval: float | None = None,
        *,
        period: float,
        cycles: int = 100_000,
        seed: int | None = None,
        workers: int = 1,
    ) -> Simulation:
        """Follow the system over many periods. Runs with the same seed meet the same parts.

        Parameters
        ----------
        inspections, interval : int, float
            How many inspections and how far apart. None is made on the date of a block replacement.
        period : float
            The time between block replacements.
        cycles, seed, workers
            As in `HybridInspection.simulate`.
        """
        count = _checks.count("inspections", inspections, 0, MOST_DATES)
        end = _checks.number("period", period, _checks.POSITIVE)
        spacing = _checks.number("interval", interval, _checks.POSITIVE) if count else 0.0
        if count * spacing > end * (1 + 1e-12):
            raise InputError(
                f"inspections x interval = {count} x {spacing:g} lies beyond period = {end:g}: "
                "inspect less or sooner, or lengthen the period"
            )
        if end > MOST_LIVES * self.defect.mean() or (count and end > MOST_DATES * spacing):
            raise LimitError(
                f"period = {end:g} may span at most {MOST_LIVES:,} mean lives and "
                f"{MOST_DATES:,} intervals"
            )
        return self._simulate(count, spacing, end, cycles, seed, workers)

    def _simulate(
        self,
        count: int,
        spacing: float,
        period: float,
        cycles: int,
        seed: int | None,
        workers: int = 1,
        stock: Stock | None = None,
    ) -> Simulation:
        system = self.defect._compiled, self.delay._compiled, self.parts, self.timing == "age"
        costs = [getattr(self, name) for name in COSTS]

        def stream(key: int, number: int, size: int) -> simulation.Tally:
            lives = stock(key, number, size) if stock else None
            return block_simulation.simulate(
                *system, costs, count, spacing, period, key, number, size, lives
            )

        policy = {"inspections": count, "interval": spacing, "period": period}
        size = max(simulation.STREAM_CYCLES // self.parts // 512, 1) * 512
        return simulation.simulate(
            stream, policy, MEASURES, cycles, seed, workers, stream_cycles=size
        )

    def evaluate(
        self,
        inspections: int = 0,
        interval: float | None = None,
        *,
        period: float,
        cycles: int = 100_000,
        seed: int = 0,
        workers: int = 1,
    ) -> BlockInspectionResult:
        """Return how a policy performs, by `simulate` with a fixed seed; inf runs to failure."""
        if (
            _checks.number("period", period, _checks.POSITIVE_OR_NEVER) == math.inf
            and not inspections
        ):
            never = self._per_part().evaluate()
            return BlockInspectionResult(
                inspections=0,
                interval=0.0,
                period=math.inf,
                cost_rate=never.cost_rate,
                mtbof=never.mtbof / self.parts,
                expected_failures=math.inf,
                expected_inspections=0.0,
                error=never.error,
                cycles=0,
                seed=seed,
                timing=self.timing,
                converged=never.converged,
            )
        run = self.simulate(
            inspections, interval, period=period, cycles=cycles, seed=seed, workers=workers
        )
        return self._result(run)

    def _result(self, run: Simulation) -> BlockInspectionResult:
        return BlockInspectionResult(
            **{**run.policy, **run.estimates},
            error=run.error,
            cycles=run.cycles,
            seed=run.seed,
            timing=self.timing,
            converged=math.isfinite(run.error),
        )

    def _stock(self, cycles: int) -> Stock:
        """Return a source of lives that draws each stream's once, for runs of so many cycles."""
        lives = min(MOST_STOCKED // (cycles * self.parts), STOCKED_LIVES)
        laws = self.defect._compiled, self.delay._compiled
        return cache(partial(block_simulation.draw_stock, *laws, self.parts, lives))

    def _cost_on_common_parts(self, cycles: int, seed: int) -> block_inspection_search.Cost:
        """Return the cost of a policy, simulated on parts that are drawn once."""
        stock = self._stock(cycles)

        def cost(count: int, spacing: float, period: float) -> float:
            return float(self._simulate(count, spacing, period, cycles, seed, 1, stock).cost_rate)

        return cost

    def optimize(
        self,
        max_inspections: int | None = None,
        *,
        cycles: int = 100_000,
        seed: int = 0,
        workers: int = 1,
    ) -> BlockInspectionOptimum:
        """Return the best block policy that a search on common random numbers finds.

        Every policy in the search meets the same simulated parts. The figures that are returned
        come from fresh ones, so that picking the best does not flatter them.

        Parameters
        ----------
        max_inspections : int, optional
            By default the range widens until the best count lies inside.
        cycles : int
            Periods simulated for each figure that is returned. The search uses as many parts.
        seed, workers
            As in `simulate`.
        """
        most = _checks.bound("max_inspections", max_inspections, 0, MOST_SEARCHED)
        cycles, seed = _checks.count("cycles", cycles, 2, limits.CYCLES), _checks.seed(seed)
        searched = max(cycles // self.parts, min(cycles, FEWEST_SEARCHED))
        rough = max(searched // ROUGH_SHARE, min(searched, FEWEST_SEARCHED // 2))
        search = block_inspection_search.Search(
            exact=self._cost_on_common_parts(searched, seed + 1),
            rough=self._cost_on_common_parts(rough, seed + 1),
            life=self.defect.mean() + self.delay.mean(),
            longest=MOST_LIVES * self.defect.mean(),
        )
        found, best = search.over_counts(self._per_part(shared_by=self.parts), most, workers)

        def result(count: int, stock: Stock | None = None) -> BlockInspectionResult:
            return self._result(self._simulate(*found[count][1:], cycles, seed, workers, stock))

        known = {count: result(count) for count in {0, best}}

        def candidates() -> tuple[BlockInspectionResult, ...]:
            stock = self._stock(cycles)
            return tuple(known.get(count) or result(count, stock) for count in range(len(found)))

        never = self.evaluate(period=math.inf, seed=seed)
        part_model = self._per_part()
        per_part: HybridOptimum = part_model.optimize()
        baselines = {
            "per_part": part_model.evaluate(**per_part.policy),
            "block_only": known[0],
            "run_to_failure": never,
        }
        chosen = known[best] if known[best].cost_rate < never.cost_rate else never
        at_edge = 0 < chosen.inspections == len(found) - 1
        return BlockInspectionOptimum._around(chosen, candidates, baselines, at_edge)
