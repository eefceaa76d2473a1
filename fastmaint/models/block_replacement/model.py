"""The model of block replacement."""

import math
from contextlib import suppress
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint._core import checks
from fastmaint._core.checks import Accuracy
from fastmaint._core.event_log import EventLog
from fastmaint._core.totals import Totals
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import fields_of, value_class
from fastmaint._core.variables import Policy
from fastmaint._renewal import minimal_repair
from fastmaint._renewal.model import RenewalModel
from fastmaint._search.goals import Request
from fastmaint.errors import InfeasibleError
from fastmaint.laws import as_law
from fastmaint.laws.base import LawField
from fastmaint.models.age_replacement import AgeReplacement
from fastmaint.models.block_replacement import totals
from fastmaint.models.block_replacement.description import DESCRIPTION
from fastmaint.models.block_replacement.results import BlockOptimum, BlockResult
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep
from fastmaint.results import Result

if TYPE_CHECKING:
    from fastmaint._search.search import PolicySearch, Scan
    from fastmaint.planning.profiles import Grid, Profile

SEARCH_RTOL = 1e-7
"""A finer lattice may take a hundred times as long, and its error hardly moves the best period."""


@value_class()
class BlockReplacement(RenewalModel[BlockResult, BlockOptimum]):
    """Replace a part on failure, and on fixed dates whatever its age.

    The policy is `period`, the time between those dates, which may be inf to run to failure. For
    an asset in service, `current_age` is the time since the last of them.

    Parameters
    ----------
    lifetime : law
        Of one part.
    preventive_cost, failure_cost : float
        Of a replacement on a fixed date, and of one on failure.
    discount_rate : float
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
    preventive_downtime, failure_downtime : float
        The time that each replacement takes. The period counts running time, and so leaves it out.

    Notes
    -----
    The cost rate is (c_p + c_f M(T)) / T, where M is the renewal function (Barlow and Proschan
    1965). The renewal equation is solved on ever finer lattices and extrapolated.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.BlockReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> print(model.optimize().summary("hour").advice)
    Replace every 478.4 hours, whatever the part's age, and on failure.
    """

    description = DESCRIPTION
    _result_class, _optimum_class = BlockResult, BlockOptimum
    _piece, _scan_points, _calendar_cells = 8, 200, 40  # each period takes about a millisecond

    lifetime: LawField
    preventive_cost: float
    failure_cost: float
    _: KW_ONLY
    discount_rate: float = 0.0
    preventive_downtime: float = 0.0
    failure_downtime: float = 0.0

    def __post_init__(self) -> None:
        self._set(lifetime=as_law("lifetime", self.lifetime))
        self._check(checks.POSITIVE, "preventive_cost", "failure_cost")
        self._check_options()

    def _totals(self, policy: Policy, discount_rate: float, accuracy: Accuracy) -> Totals:
        periods = policy["period"]
        totals.check_period(self.lifetime, periods.max(initial=0, where=periods < math.inf))
        if discount_rate:
            return totals.discounted(
                self.lifetime, periods, accuracy, discount_rate, self.failure_downtime
            )
        return totals.plain(self.lifetime, periods, accuracy)

    def _ranking_figures(self, policy: Policy, accuracy: Accuracy) -> dict[str, Numbers]:
        return super()._ranking_figures(policy, Accuracy(max(accuracy.rtol, SEARCH_RTOL)))

    def _scan(self, search: "PolicySearch") -> "Scan | None":
        from fastmaint._search.search import Scan
        from fastmaint.models.block_replacement.search import starts

        if not (search.request.is_plain and self._is_plain):
            return None
        never = search.space.at({"period": math.inf})
        pays = self._by_age(search.request).age < math.inf  # fixed dates never beat an age limit
        found = starts(self.lifetime, self.preventive_cost, self.failure_cost) if pays else []
        return Scan(found, [never], is_dense=True)

    def _by_age(self, request: Request) -> Any:
        by_age = AgeReplacement(**fields_of(self))
        best = by_age.optimize(**Request(request.goal, {}, {}, {}, None, request.accuracy).keywords)
        return by_age.evaluate(best.age)

    def _as_optimum(self, best: Result, request: Request, **more: Any) -> BlockOptimum:
        *free, never = more["baselines"].items()
        with suppress(InfeasibleError):
            more["baselines"] = dict([*free, ("age_only", self._by_age(request)), never])
        return super()._as_optimum(best, request, **more)

    def _draw(self, policy: Policy, log: EventLog) -> None:
        period = policy["period"]
        end = period if period < math.inf else log.until or math.inf
        if end == math.inf:
            log.is_one_cycle = False
            log.end_at_first(failure=self.lifetime.sample(log.size, seed=log.rng))
            return
        totals.check_period(self.lifetime, end)
        clocks, running = np.zeros(log.size), log.cycles
        while running.size:
            clocks[running] += self.lifetime.sample(running.size, seed=log.rng)
            running = running[clocks[running] < end]
            log.add("failure", running, clocks[running])
        log.end_at_first(preventive=end)

    def _last_age(self, policy: Policy, ages: Array, horizon: float) -> float:
        return minimal_repair.last_age(policy["period"], ages, horizon)

    def _profile(self, policy: Policy, last: float, grid: "Grid") -> "Profile":
        from fastmaint.planning.profiles import Profile

        ages = grid(np.empty(0))
        return Profile(ages, {"failure": np.diff(totals.renewals_at(self.lifetime, ages))})

    def _chance_of_failing(
        self, policy: Policy, first: Array, last: Array, failures: Array
    ) -> Array:
        return totals.chance_of_failing(self.lifetime, first, last)

    def _next_step(self, policy: Policy, ages: Array) -> NextStep:
        period = np.full(ages.shape, policy["period"])
        chances = totals.chance_of_failing(self.lifetime, np.minimum(ages, period), period)
        return next_steps.step("replace", period, ages, chances)
