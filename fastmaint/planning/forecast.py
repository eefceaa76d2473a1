"""Budget forecasts: what a policy brings in each coming period.

A policy describes its fleet as `InService`, and `forecast_of` does the rest.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import batches, checks, defaults, wording
from fastmaint._core.types import Array
from fastmaint._core.values import Named, fields_of
from fastmaint._core.wording import Summary, Units
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import InputError, LimitError
from fastmaint.planning import scatter
from fastmaint.planning.courses import COST, DOWNTIME
from fastmaint.planning.in_service import InService
from fastmaint.planning.spares import SpareStock, stock_for
from fastmaint.results import Described

COST_NOISE = 1e-11
"""Of one event's price: the noise that rounding leaves in a period without events."""

RANGED = "failures", "replacements", "cost"

BUNCHED = 1.25
"""A period that uses spares so much faster than the long run is worth a warning."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Described):
    """Expected totals over all assets, for each period. Those of two fleets add with ``+``.

    Attributes
    ----------
    ends : array
        When each period ends, from today. An event on that date belongs to it.
    failures, preventive_replacements, replacements : array
        The last is the sum of the first two, unless failures are repaired or wait to be found.
    inspections, cost : array
        The cost is not discounted.
    downtime : array or None
        The time that assets stand still, if the model has downtimes.
    present_value : float or None
        Of those costs, each period's paid at its middle, if there is a discount rate.
    assets : int
        How many.
    error, converged : float, bool
        The largest error in one period's cost, or downtime if there are no costs, and whether
        it is within the tolerance.
    is_simulated : bool
        Whether the means come from a simulation. `error` is then three standard errors.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> model.forecast(500, horizon=600, period=300).failures.round(3)
    array([0.048, 0.123])
    """

    ends: Array
    failures: Array
    preventive_replacements: Array
    replacements: Array
    inspections: Array
    cost: Array
    present_value: float | None
    assets: int
    error: float
    converged: bool
    downtime: Array | None = None
    is_simulated: bool = False
    _fleets: tuple[Callable[[], InService], ...] = field(default=(), repr=False)

    def _figures(self) -> dict[str, Any]:
        return {name: value for name, value in fields_of(self).items() if name != "_fleets"}

    def _identity(self) -> tuple[Any, ...]:
        return (Named(self._figures()),)

    def _in_service(self) -> list[InService]:
        if not self._fleets:
            raise InputError("this forecast was pickled without its fleet: make it again")
        return [make() for make in self._fleets]

    def ranges(
        self, low: float = 0.05, high: float = 0.95, *, seed: int = 0
    ) -> Mapping[str, tuple[Array, Array]]:
        """Return how low and how high each period may turn out, by simulating the fleet.

        Parameters
        ----------
        low, high : float
            The chances of the two quantiles.
        seed : int
            Of the simulation.

        Returns
        -------
        mapping of str to (array, array)
            For "failures", "replacements" and "cost". They show chance alone, and no doubt
            about the law.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=40, shape=2.5), 1, 5)
        >>> budget = model.forecast(20, horizon=20, period=20, current_age=[0] * 50)
        >>> budget.ranges()["failures"]
        (array([4.]), array([13.]))
        """
        shares = [
            checks.number(name, x, checks.STRICT_PROBABILITY)
            for name, x in [("low", low), ("high", high)]
        ]
        if low > high:
            raise InputError(f"low = {low:g} must not be above high = {high:g}")
        means = np.array([getattr(self, name) for name in RANGED])
        lows, highs = scatter.quantiles(
            self._in_service(), self.ends, means, shares, checks.seed(seed)
        )
        return Named(dict(zip(RANGED, zip(lows, highs, strict=True), strict=True)))

    def spares(self, lead_time: float, fill_rate: float = defaults.FILL_RATE) -> SpareStock:
        """Return the least stock of spares with which this share of replacements finds one.

        Parameters
        ----------
        lead_time : float
            From using a spare until the one that is ordered for it arrives.
        fill_rate : float
            In the long run, with planned replacements drawing on the stock too.

        Returns
        -------
        SpareStock
            The stock, and the fill rate that it gives.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=40, shape=2.5), 1, 5)
        >>> stock = model.forecast(20, horizon=30, current_age=[0] * 50).spares(2, 0.95)
        >>> stock.stock, round(stock.fill_rate, 4)
        (10, 0.9708)
        """
        lead_time = checks.number("lead_time", lead_time, checks.POSITIVE)
        fill_rate = checks.number("fill_rate", fill_rate, checks.STRICT_PROBABILITY)
        parts = [fleet.demands() for fleet in self._in_service()]
        kinds = [kind for own, _ in parts for kind in own]
        found = stock_for(
            kinds, lead_time, fill_rate, [caveat for _, caveat in parts if caveat][:1]
        )
        sums, times = np.append(0.0, self.replacements.cumsum()), np.append(0.0, self.ends)
        uses = sums - np.interp(times - lead_time, times, sums)
        if uses.max() <= BUNCHED * found.demand:
            return found
        note = (
            f"Today's ages bunch the demand: the lead time up to {times[uses.argmax()]:.4g} is "
            f"expected to use {uses.max():.3g}. Order for planned replacements ahead."
        )
        return replace(found, notes=(*found.notes, note))

    def __add__(self, other: "Forecast") -> "Forecast":
        """Return the forecast of both fleets, which must have the same periods."""
        if not isinstance(other, Forecast):
            return NotImplemented
        if not np.array_equal(self.ends, other.ends):
            raise InputError("forecasts must have the same horizon and period to be added")
        sums = fields_of(self)
        for name, theirs in fields_of(other).items():
            if theirs is not None:
                sums[name] = theirs if sums[name] is None else sums[name] + theirs
        sums.update(ends=self.ends, converged=self.converged and other.converged)
        sums.update(is_simulated=self.is_simulated or other.is_simulated)
        return Forecast(**sums)

    @cached_property
    def _usual_ranges(self) -> Mapping[str, tuple[Array, Array]] | str:
        """The ranges, or why there are none."""
        try:
            return self.ranges()
        except InputError as error:
            return str(error)

    def _exported(self) -> dict[str, Any]:
        ranges = self._usual_ranges
        return self._figures() | {"ranges": None if isinstance(ranges, str) else ranges}

    def _summary(self, units: Units) -> Summary:
        ranges = self._usual_ranges
        names = ["failures", "replacements", "inspections", "downtime", "cost"]
        shown = [name for name in names if name in names[:2] or np.any(getattr(self, name))]
        columns = [[f"Up to {units.singular}", *map(wording.figure, self.ends), "Total"]]
        for name in shown:
            means = getattr(self, name)
            cells = [wording.figure(round(mean, 4)) for mean in means.tolist()]
            if name in RANGED and not isinstance(ranges, str):
                cells = [
                    f"{cell} ({wording.figure(low)} to {wording.figure(high)})"
                    for cell, low, high in zip(cells, *ranges[name], strict=True)
                ]
            columns.append([wording.title(name), *cells, wording.figure(means.sum())])
        outlay = f"cost {units.money(self.cost.sum())}"
        if self.downtime is not None and not self.cost.any():
            outlay = f"stand still for {units.time(self.downtime.sum())}"
        notes = ["In brackets: 5% to 95%, simulated."]
        if isinstance(ranges, str):
            notes = [f"There is no range: {ranges}."]
        if self.is_simulated:
            notes.append(f"The means are simulated too, to within {wording.figure(self.error, 2)}.")
        is_sum = np.array_equal(self.replacements, self.failures + self.preventive_replacements)
        among = "among" if is_sum else "and"
        return Summary(
            f"Over {units.time(self.ends[-1])}, expect {wording.counted(self.assets, 'asset')} to "
            f"{outlay}, with {columns[1][-1]} failures {among} {columns[2][-1]} replacements.",
            table=list(zip(*columns, strict=True)),
            notes=notes,
        )


def period_ends(horizon: Any, period: Any) -> Array:
    """Return when each budget period ends."""
    horizon = checks.number("horizon", horizon, checks.POSITIVE)
    period = checks.number("period", period, checks.POSITIVE)
    count = math.ceil(horizon / period * (1 - SAME_TIME))
    if count > limits.FORECAST_PERIODS:
        raise LimitError(
            f"horizon / period makes {count:,} periods: the limit is {limits.FORECAST_PERIODS:,}"
        )
    return np.asarray(np.minimum(period * np.arange(1, count + 1), horizon))


def forecast_of(make_fleet: Callable[[], InService], ends: Array, rtol: Any) -> Forecast:
    """Return the forecast of a fleet. `make_fleet` is kept for later questions, and must pickle."""
    tolerance, fleet = checks.number("rtol", rtol, checks.STRICT_PROBABILITY), make_fleet()
    events, errors, worth, failures_take_spares, is_simulated = fleet.expected(ends, tolerance)
    failures, planned, inspections, cost, downtime = map(checks.frozen, events)
    judged = events[COST if cost.any() else DOWNTIME]
    price = judged.sum() / max(failures.sum() + planned.sum(), limits.SMALLEST)
    converged = bool(
        errors.max() <= tolerance * judged.max() + COST_NOISE * fleet.size * (price or 1)
    )
    batches.warn_unless(converged, tolerance)
    return Forecast(
        ends=checks.frozen(ends),
        failures=failures,
        preventive_replacements=planned,
        replacements=checks.frozen(failures_take_spares * failures + planned),
        inspections=inspections,
        cost=cost,
        downtime=downtime if downtime.any() else None,
        present_value=worth,
        assets=fleet.size,
        error=float(errors.max()),
        converged=converged,
        is_simulated=is_simulated,
        _fleets=(make_fleet,),
    )
