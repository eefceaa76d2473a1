"""A system under block inspection, as the simulator and the search take it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

from fastmaint import simulation
from fastmaint._core import checks
from fastmaint._core.totals import Prices
from fastmaint._core.types import Array
from fastmaint.laws import Law
from fastmaint.models.block_inspection import simulator
from fastmaint.models.hybrid import HybridInspection
from fastmaint.simulation import Simulation

STOCKED_LIVES, MOST_STOCKED = 6, 2**22
"""Lives drawn in advance for each position, which few pass, and in all, which take 64 MB."""

STREAM_UNIT = 512
"""A stream's cycles are a multiple of this, so that it fills the simulator's blocks."""

MEASURES = ("cost_rate", "mtbof", "expected_failures", "expected_inspections")

Stock: TypeAlias = Callable[[int, int, int], Array]
"""The lives drawn in advance for a stream, given its key, its number and its cycles."""


class BlockPolicy(NamedTuple):
    """Even inspections within each period."""

    inspections: Any
    """A whole number, or inf."""
    interval: float
    period: float

    @classmethod
    def of(cls, inspections: float, interval: float, period: float) -> "BlockPolicy":
        """Return the policy of a search, whose count is a float and whose interval may be idle."""
        return cls(checks.whole(inspections), interval if inspections else 0.0, period)


@dataclass(frozen=True, kw_only=True)
class BlockProblem:
    """The checked fields of a `BlockInspection`, and its price list."""

    defect: Law
    delay: Law
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    parts: int
    inspection_setup_cost: float
    replacement_setup_cost: float
    timing: str
    false_positive: float
    false_negative: float
    skip_probability: float
    inspection_downtime: float
    preventive_downtime: float
    failure_downtime: float
    discount_rate: float
    prices: Prices

    @property
    def mean_life(self) -> float:
        """Of a part that is left alone."""
        return float(self.defect.mean() + self.delay.mean())

    def per_part(self, shared_by: int = 1) -> HybridInspection:
        """Return one part by itself, with the costs of all the parts so that its rate is theirs.

        Every part's downtime stops them all. With discounting too, that is right to first order.
        """
        inspection_setup = self.parts * self.inspection_setup_cost
        replacement_setup = self.parts * self.replacement_setup_cost
        return HybridInspection(
            self.defect,
            self.delay,
            inspection_cost=self.parts * self.inspection_cost + inspection_setup / shared_by,
            preventive_cost=self.parts * self.preventive_cost + replacement_setup / shared_by,
            failure_cost=self.parts * self.failure_cost + replacement_setup,
            inspection_downtime=self.parts * self.inspection_downtime / shared_by,
            preventive_downtime=self.parts * self.preventive_downtime / shared_by,
            failure_downtime=self.parts * self.failure_downtime,
            false_positive=self.false_positive,
            false_negative=self.false_negative,
            skip_probability=self.skip_probability,
            discount_rate=self.discount_rate,
        )

    def stock(self, cycles: int) -> Stock:
        """Return a source of lives that draws each stream's once, for runs of so many cycles."""
        lives = min(MOST_STOCKED // (cycles * self.parts), STOCKED_LIVES)
        laws = self.defect.engine.compiled, self.delay.engine.compiled
        return cache(partial(simulator.draw_stock, *laws, self.parts, lives))

    def simulate(
        self,
        policy: BlockPolicy,
        *,
        cycles: int,
        seed: int | None,
        workers: int = 1,
        stock: Stock | None = None,
    ) -> Simulation:
        """Follow the system over many periods, without errors, downtimes or discounting."""

        def stream(key: int, number: int, size: int) -> simulation.Tally:
            return simulator.simulate(
                defect=self.defect.engine.compiled,
                delay=self.delay.engine.compiled,
                parts=self.parts,
                by_age=self.timing == "age",
                prices=self.prices,
                inspections=policy.inspections,
                interval=policy.interval,
                period=policy.period,
                key=key,
                stream=number,
                cycles=size,
                stock=stock(key, number, size) if stock else None,
            )

        size = max(simulation.STREAM_CYCLES // self.parts // STREAM_UNIT, 1) * STREAM_UNIT
        return simulation.simulate(
            stream, policy._asdict(), MEASURES, cycles, seed, workers, stream_cycles=size
        )
