"""The stock of spares that meets a fill rate in the long run.

Each replacement takes a spare and orders one, which comes a lead time later. So it finds one on the
shelf if fewer than the stock were taken in the lead time before it. For its own asset those are the
renewals of a process that starts with one, and for each other asset those of a stationary process.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import wording
from fastmaint._core.types import Array
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import LimitError
from fastmaint.planning.courses import PLANNED, Course
from fastmaint.planning.renewal import Lattice, product
from fastmaint.results import Described

Demand: TypeAlias = Callable[[float, int], tuple[Array, Array]]
"""Gives the chance of each count of one asset's replacements within a lead time: before one of its
own, and at any time. It works that out in so much detail."""

NODES = 4096
"""Within the lead time. Half as many give the error."""

MOST_CLASSES = 100
"""Of assets. More kinds are pooled by their mean time between replacements."""

POOLED = f"The assets were pooled into {MOST_CLASSES} classes of like demand."

NO_CHANCE = 1e-14
"""Of one more replacement within the lead time."""

DEVIATIONS, FURTHER_COUNTS = 12, 64
"""Past the mean demand, where the counts end."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpareStock(Described):
    """The least stock of spares that meets a fill rate.

    Attributes
    ----------
    stock : int
        On the shelf and on order together. Each spare that is used is ordered again at once.
    fill_rate, error : float
        The share of replacements that find a spare in the long run, and its numerical error.
    lead_time, demand : float
        The time to get a spare, and the mean number that are used within it.
    notes : tuple of str
        What to bear in mind.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=40, shape=2.5), 1, 5)
    >>> model.forecast(20, horizon=30, current_age=[0] * 50).spares(2).stock
    10
    """

    stock: int
    fill_rate: float
    error: float
    lead_time: float
    demand: float
    notes: tuple[str, ...]

    def _summary(self, units: Units) -> Summary:
        return Summary(
            f"Keep {wording.counted(self.stock, 'spare')}, on the shelf or on order. With a lead "
            f"time of {units.time(self.lead_time)}, {wording.percent(self.fill_rate)} of "
            "replacements then find one in the long run.",
            [("Mean use within the lead time", wording.figure(self.demand))],
            notes=list(self.notes),
        )


def demand_of(course: Course, lead_time: float, nodes: int) -> tuple[Array, Array]:
    """Do the work of a `Demand` for an asset that takes one spare at the end of each cycle."""
    lengths, chances = course.lengths()
    mean, lattice = lengths @ chances, Lattice(lead_time / nodes, nodes + 2)
    if lead_time > limits.LEAD_TIME_CYCLES * mean:
        raise LimitError(
            f"lead_time may span {limits.LEAD_TIME_CYCLES:,} replacements of one asset"
        )
    one = course.endings_on(lattice) + lattice.points(course.resumes, course.amounts[PLANNED])
    left = np.maximum(lead_time - lattice.step * np.arange(lattice.size), 0)
    masses, reached, waits = one, [1.0], [lead_time]
    while reached[-1] > NO_CHANCE:
        reached.append(float(lattice.up_to(masses[None], np.array([lead_time]))[0, 0]))
        waits.append(float(masses @ left))
        masses = product(masses, one, lattice.size)
    return -np.diff([*reached, 0]), -np.diff([1, *(-np.diff(waits) / mean), 0])


def _fill_rates(
    kinds: list[tuple[Demand, int]], lead_time: float, nodes: int
) -> tuple[Array, float]:
    """Return the fill rate of each stock from 1 on, and the mean demand."""
    laws = [(*demand(lead_time, nodes), count) for demand, count in kinds]
    means = [count * float(others @ np.arange(others.size)) for _, others, count in laws]
    squares = sum(count * float(others @ np.arange(others.size) ** 2) for _, others, count in laws)
    size = (
        int(sum(means) + DEVIATIONS * math.sqrt(squares))
        + FURTHER_COUNTS
        + max(own.size for own, _, _ in laws)
    )
    # Generating functions: of the fleet so far, and of the same with the demand among it.
    fleet, seen = np.ones(size // 2 + 1, complex), np.zeros(size // 2 + 1, complex)
    for (own, others, count), mean in zip(laws, means, strict=True):
        one = np.fft.rfft(others, size)
        rest = one ** (count - 1)
        seen = (seen * one + fleet * np.fft.rfft(own, size) * mean / sum(means)) * rest
        fleet *= rest * one
    return np.minimum(np.fft.irfft(seen, size).cumsum(), 1.0), sum(means)


def stock_for(
    kinds: list[tuple[Demand, int]], lead_time: float, fill_rate: float, notes: list[str]
) -> SpareStock:
    """Return the least stock for these kinds of asset, each with its count."""
    rates, demand = _fill_rates(kinds, lead_time, NODES)
    rough = _fill_rates(kinds, lead_time, NODES // 2)[0]
    place = int(np.argmax(rates >= min(fill_rate, rates[-1])))
    return SpareStock(
        stock=place + 1,
        fill_rate=float(rates[place]),
        error=float(abs(rates[place] - rough[min(place, rough.size - 1)])),
        lead_time=lead_time,
        demand=demand,
        notes=tuple(notes),
    )
