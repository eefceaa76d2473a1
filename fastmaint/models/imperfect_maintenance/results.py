"""The results of imperfect maintenance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import cast

from fastmaint._core import wording
from fastmaint._core.batch_results import lengths_of
from fastmaint._core.batches import where
from fastmaint._core.measures import shared
from fastmaint._core.wording import Units
from fastmaint.results import ALWAYS, Approximation, Optimum, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImperfectResult(Result):
    """How a sequence of maintenance intervals performs.

    Attributes
    ----------
    intervals : tuple of float
        The length of each period. All but the last end in maintenance.
    replace : bool
        Whether the last ends in replacement. If not, it repeats for ever, with maintenance.
    expected_failures : float
        Per cycle.
    cost_rate : float
        Per unit of time.
    cycle_length, mtbof : float
        The time between replacements, and the mean time between failures.
    availability : float
        The share of calendar time spent running; 1 without downtimes.
    present_value : float or None
        Of all future costs, if there is a discount rate.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
    >>> model.evaluate([1.0, 0.8]).periods
    2
    """

    _policy = ("intervals", "replace")
    measures = shared(
        "cost_rate", "present_value", "availability", "mtbof", "cycle_length", "expected_failures"
    )
    counted = "periods"

    intervals: tuple[float, ...]
    replace: bool
    cost_rate: float
    cycle_length: float
    expected_failures: float
    mtbof: float
    availability: float = ALWAYS
    present_value: float | None = None

    @property
    def periods(self) -> float:
        """The number of periods in a cycle; inf if there is no replacement."""
        return cast(float, where(self.replace, lengths_of(self.intervals), math.inf))

    def _advice(self, units: Units) -> str:
        if self.intervals[0] == math.inf:
            return "Never maintain or replace: repair each failure as it comes."
        if not self.replace:
            return f"Maintain every {units.time(self.intervals[-1])}, and never replace."
        if self.periods == 1:
            return f"Replace every {units.time(self.cycle_length)}, with no maintenance in between."
        return (
            f"Maintain {wording.times(self.periods - 1)} and then replace, after periods of "
            f"{units.ages(self.intervals)}."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImperfectOptimum(Optimum[ImperfectResult], ImperfectResult):
    """The best sequence, as an `ImperfectResult` and an `Optimum`. Baseline: replacement_only.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
    >>> round(model.optimize().baselines["replacement_only"].cost_rate, 4)
    8.0
    """

    baselines: Mapping[str, ImperfectResult] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImperfectApproximation(Approximation[ImperfectOptimum], ImperfectResult):
    """The sequence of the cumulative-hazard shortcut, as a result and an `Approximation`.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.ImperfectMaintenance(fm.Weibull(scale=1, shape=2), 1.1, 0.3, 1, 8, 2)
    >>> round(model.approximate().loss, 3)
    0.006
    """
