"""The base of a policy that has no formula for its profile: its simulator stands in.

A next step and a plan then rest on a sample, whose chances are good to about 0.002.
"""

from typing import TYPE_CHECKING

import numpy as np

from fastmaint._core import batches
from fastmaint._core.event_log import PILOT_CYCLES, EventLog
from fastmaint._core.types import Array
from fastmaint._core.variables import Policy
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._renewal.averaging import Best
from fastmaint._renewal.evaluation import Evaluated
from fastmaint._renewal.model import RenewalModel

if TYPE_CHECKING:
    from fastmaint.planning.profiles import Grid, PricedProfile, Profile

SAMPLED_EVENTS, FEWEST_CYCLES = 2_000_000, 2048
"""In the sample, which then takes about a second; and its fewest cycles."""

FEWEST_RUNNING = 0.01
"""If a smaller share of the sample reaches an asset's age, its chances are ten times as rough."""


class SimulatedInService(RenewalModel[Evaluated, Best]):
    """A model whose `next_step`, `forecast` and `plan` need only its simulator."""

    def _has_fixed_dates(self, policy: Policy) -> bool:
        return False

    def _sample_up_to(self, policy: Policy, last: float) -> EventLog:
        """Return the same simulated cycles at every call."""
        rng, until = np.random.default_rng(0), last * (1 + 2 * SAME_TIME)
        each = self._log(policy, rng, PILOT_CYCLES, until).entries / PILOT_CYCLES
        return self._log(policy, rng, max(round(SAMPLED_EVENTS / (1 + each)), FEWEST_CYCLES), until)

    def _profile(self, policy: Policy, last: float, grid: "Grid") -> "Profile":
        from fastmaint.planning.profiles import Profile

        log = self._sample_up_to(policy, last)
        entries, _ = log.dated()
        is_within = entries.ages <= last if last < self._age_limit(policy) else entries.ages < last
        # An age that two cycles share is a date of the policy, since a law would not give it twice.
        order = np.flatnonzero(is_within)[np.argsort(entries.ages[is_within])]
        is_shared = (np.diff(entries.ages[order]) == 0) & (np.diff(entries.cycles[order]) != 0)
        dates = np.unique(entries.ages[order[1:][is_shared]])
        ages, spread, dated = grid(dates), {}, {}
        is_dated = np.isin(entries.ages, dates)
        for kind, name in enumerate(log.prices.each):
            is_own = is_within & (entries.kinds == kind)
            off, on = is_own & ~is_dated, is_own & is_dated
            masses = entries.amounts / log.size
            spread[name] = np.histogram(entries.ages[off], ages, weights=masses[off])[0]
            places = np.searchsorted(dates, entries.ages[on])
            if (own := np.bincount(places, masses[on], dates.size).astype(float)).any():
                dated[name] = dates[own > 0], own[own > 0]
        return Profile(ages, spread, dated)

    def _priced_profile(
        self, policy: Policy, ages: Array, horizon: float, detail: float, *, at_ages: bool = False
    ) -> "PricedProfile":
        profile = super()._priced_profile(policy, ages, horizon, detail, at_ages=at_ages)
        oldest = ages.max(initial=0.0, where=ages < self._age_limit(policy))
        if profile.running(np.array([oldest]), "right")[0] < FEWEST_RUNNING:
            batches.warn(
                f"few simulated parts reach current_age = {oldest:g}, so its figures are rough"
            )
        return profile
