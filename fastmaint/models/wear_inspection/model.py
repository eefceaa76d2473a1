"""The model of inspections of wear."""

import math
from dataclasses import KW_ONLY, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.totals import Prices, Totals
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import value_class
from fastmaint._core.variables import Policy
from fastmaint._kernel.ranks import UNMET
from fastmaint._renewal.evaluation import TOTALS_GAINS
from fastmaint._renewal.simulated import SimulatedInService
from fastmaint._search.goals import Request
from fastmaint._search.scan_times import NO_TIMES, ScanTimes
from fastmaint.errors import InputError, LimitError
from fastmaint.laws.wear import WearField, as_wear, log_spread
from fastmaint.models.wear_inspection import simulator
from fastmaint.models.wear_inspection.cycles import Cycles
from fastmaint.models.wear_inspection.description import DESCRIPTION
from fastmaint.models.wear_inspection.results import WearOptimum, WearResult

if TYPE_CHECKING:
    from fastmaint._search.search import PolicySearch, Scan

EARLIEST, LATEST, SCANNED_TIMES = 0.03, 2.0, 60
"""The intervals of a scan lie between these multiples of a typical life."""

SCANNED_LEVELS = np.linspace(0.15, 0.95, 24)
"""Its thresholds, as shares of the limit."""

RIPPLING = 0.2
"""With less relative scatter in a life, the cost may have a minimum for each count of readings."""

POINTS_EACH_WAY = 6
"""Of the scan of a cost that has no such ripples."""


@value_class()
class WearInspection(SimulatedInService[WearResult[Any], WearOptimum]):
    """Measure a part's wear at an interval, and replace it once a reading reaches a threshold.

    Parameters
    ----------
    wear : GammaWear, or the result of `fit_wear`
        With any spread between the parts, and any error of a reading.
    limit : float
        The wear from new at which a part fails. The `threshold` counts from new too.
    inspection_cost, preventive_cost, failure_cost : float
        Of one reading, of a planned replacement, and of one after a failure.
    hidden : bool
        Whether a failure only shows at the next inspection.
    downtime_cost : float
        Per unit of time for which it then stays unnoticed.
    skip_probability : float
        The chance that an inspection which is due is not made.
    inspection_downtime, preventive_downtime, failure_downtime : float
        The time that each takes, in which nothing wears.
    discount_rate : float
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.

    Notes
    -----
    With the interval t, the threshold M and the limit L, let U be a unit mass at 0 plus the
    densities of the wear at t, 2t, ... below M, and Q(s, x) the chance of wearing by L - x within
    s. A cycle has N = ∫ dU intervals, fails with the chance P = ∫ Q(t, x) dU, and would be failed
    for D = ∫ ∫_0^t Q(s, x) ds dU. A failure that shows gives N - P inspections in a time of
    N t - D. A hidden one gives N in N t, of which D is spent failed. With an error of reading, each
    density is thinned by the chance of a reading below M. With a spread, the totals are means over
    the parts' rates.

    Examples
    --------
    >>> import fastmaint as fm
    >>> best = fm.WearInspection(fm.GammaWear(rate=1, variance=3), 15, 2, 50, 300).optimize()
    >>> round(best.interval, 3), round(best.threshold, 3)
    (2.299, 7.873)
    """

    description = DESCRIPTION
    _result_class, _optimum_class = WearResult, WearOptimum
    _piece, _scan_points = 64, 400

    wear: WearField
    limit: float
    inspection_cost: float
    preventive_cost: float
    failure_cost: float
    _: KW_ONLY
    hidden: bool = False
    downtime_cost: float = 0.0
    skip_probability: float = 0.0
    inspection_downtime: float = 0.0
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0
    discount_rate: float = 0.0

    def __post_init__(self) -> None:
        self._set(wear=as_wear("wear", self.wear))
        checks.need("hidden", self.hidden, bool)
        self._check(checks.POSITIVE, "limit", "preventive_cost", "failure_cost")
        self._check(checks.NON_NEGATIVE, "inspection_cost", "downtime_cost")
        self._check(checks.between(0, limits.WEAR_SKIPS), "skip_probability")
        self._check_options()
        least = self.limit * self.wear.rate / limits.WEAR_SHAPE
        if np.any(self.wear.variance < least):
            raise LimitError(
                f"the wear is all but a straight line: give a variance of {np.max(least):.3g} or "
                f"more, which scatters a life by {limits.WEAR_SHAPE**-0.5:.0%}"
            )

    @cached_property
    def _prices(self) -> Prices:
        prices = super()._prices
        names = [name for name in prices.each if self.hidden or name != "outage"]
        events = {name: prices.events[name] for name in names}
        return Prices(events, {name: prices[name] for name in names}, self.discount_rate)

    @cached_property
    def _laws(self) -> list[Any]:
        return [self.wear.law(self.limit)]

    def _cycles(self, discount_rate: float) -> Cycles:
        return Cycles(
            wear=self.wear,
            limit=self.limit,
            hidden=self.hidden,
            skip_probability=self.skip_probability,
            discount_rate=discount_rate,
            pause=self._prices.factor("inspection", discount_rate),
        )

    def _totals(self, policy: Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        return self._cycles(discount_rate).totals(policy["interval"], policy["threshold"], accuracy)

    def _scan_times(self) -> ScanTimes:
        wear = self.wear
        life = (self.limit + wear.variance / wear.rate) / wear.rate
        return ScanTimes(
            grid=life * np.geomspace(EARLIEST, LATEST, SCANNED_TIMES),
            breakpoints=NO_TIMES,
            points=self._scan_points,
            levels=self.limit * SCANNED_LEVELS,
        )

    def _scan(self, search: "PolicySearch") -> "Scan | None":
        """Return the starts of a coarse grid, for the forms in which both variables matter."""
        from fastmaint._search.search import Scan

        wear, starts = self.wear, []
        own_scatter = math.sqrt(wear.variance / (wear.rate * self.limit))
        if math.hypot(own_scatter, log_spread(wear.rate, wear.spread)) < RIPPLING:
            return None
        for form in search.space.forms():
            is_never, keeps_all = (form.get(name) == math.inf for name in DESCRIPTION.variables)
            is_idle = (is_never and not keeps_all) or (keeps_all and not (is_never or self.hidden))
            if is_idle and not search.request.held:
                continue
            points = POINTS_EACH_WAY ** max(2 - len(form), 1)
            starts += search.starts_in(form, self.scan_times._replace(points=points))
        return Scan(starts, is_dense=True)

    def _need_downtimes(self) -> None:
        if not (self.preventive_downtime and (self.failure_downtime or self.hidden)):
            raise InputError(
                "objective='availability' needs a positive preventive_downtime and failure_downtime"
            )

    def _figures_by_age(self, policy: Policy, accuracy: Accuracy) -> dict[str, Numbers]:
        """Return the figures of replacing at the age `interval`, with no reading."""
        ages, rate = np.atleast_1d(policy["interval"]), self.discount_rate
        plain = self._cycles(0.0).by_age(ages, accuracy)
        return self._prices.figures(
            plain, self._cycles(rate).by_age(ages, accuracy) if rate else None
        )

    def _by_age_alone(self, request: Request) -> dict[str, Any]:
        """Return the best policy that takes no reading, if any meets the floors."""
        from fastmaint._search.search import PolicySearch
        from fastmaint._search.space import Space

        own = replace(request, held={"threshold": 0.0}, step=None)
        space = Space(DESCRIPTION.variables, self._figures_by_age, own)
        times = self.scan_times._replace(points=POINTS_EACH_WAY)
        rank, policy, _ = PolicySearch(space, lambda: times).as_baseline(None)
        if rank >= UNMET:
            return {}
        rtol, rule = request.accuracy.rtol, request.accuracy.rule
        found = self._figures_by_age(policy, Accuracy(rtol / TOTALS_GAINS[0], rule))
        figures = {name: np.asarray(values).item() for name, values in found.items()}
        return {"age_only": self._result(policy, figures, rtol, request.goal.objective)}

    def _as_optimum(
        self, best: Any, request: Request, *, stopped_by: str, **more: Any
    ) -> WearOptimum:
        baselines = more.pop("baselines") | self._by_age_alone(request)
        return super()._as_optimum(
            best, request, stopped_by=stopped_by, baselines=baselines, **more
        )

    def _draw(self, policy: Policy, log: EventLog) -> None:
        options = {"hidden": self.hidden, "skip_probability": self.skip_probability}
        simulator.draw(log, self.wear, self.limit, **policy, **options)  # type: ignore[arg-type]

    def _last_age(self, policy: Policy, ages: Array, horizon: float) -> float:
        from fastmaint.planning.courses import LAST_HAZARD, PAST_HORIZON

        last = super()._last_age(policy, ages, horizon)
        if not self.hidden:
            return last
        skipped = LAST_HAZARD / -math.log(self.skip_probability) if self.skip_probability else 0
        found = last + (1 + skipped) * policy["interval"]
        return float(min(found, ages.max(initial=0) + PAST_HORIZON * horizon))
