"""One family with the lifetimes that it is fitted to."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastmaint._core.types import Array, Rng
from fastmaint.errors import FitError
from fastmaint.fitting.copies import CALIBRATED_FAILURES, Copies, copies_for
from fastmaint.fitting.families import Family
from fastmaint.fitting.intervals import Limits, Settings
from fastmaint.fitting.maximum import VAGUE, VAGUEST, Peak, Surface
from fastmaint.fitting.observations import Observations
from fastmaint.fitting.starts import Sample

NO_FAILURE = "the records give no finite estimate: there is no failure among them"


def in_own_unit(family: Family, observations: Observations) -> tuple[Family, Sample]:
    """Return the family with a typical failure's age as its unit, and the failures in that."""
    if not observations.failures:
        raise FitError(NO_FAILURE)
    logs, counts = observations.failure_logs()
    centre = float(np.average(logs, weights=counts))
    last = math.log(max(observations.lower.max() / math.exp(centre), 1))
    sample = Sample(logs - centre, counts, last, float(observations.counts.sum()))
    return replace(family, unit=math.exp(centre)), sample


def surface_of(family: Family, observations: Observations, held: Mapping[int, float]) -> Surface:
    """Return the likelihood with its bounds."""
    if not observations.failures:
        raise FitError(NO_FAILURE)
    first = math.log(observations.first_failure / family.unit)
    last = math.log(max(observations.lower.max() / family.unit, 1))
    return Surface(
        observations.likelihood(family),
        family.names,
        family.bounds(min(first, 0), last),
        held,
        observations.failures,
        VAGUEST if family.components == 1 else VAGUE,
    )


class Problem(NamedTuple):
    """What a fit keeps, to set further limits or to fit again."""

    family: Family
    observations: Observations
    held: dict[int, float]
    theta: Array
    peak: Peak | None = None
    """None in a pickle of format 1."""

    def surface(self) -> Surface:
        """Return the likelihood with its bounds."""
        return surface_of(self.family, self.observations, self.held)

    def summit(self) -> Peak:
        """Return the estimate with its covariance."""
        return self.peak or self.surface().summit(self.theta)

    @property
    def can_be_simulated(self) -> bool:
        """Whether copies can be fitted. A location that is estimated may have no peak in them."""
        if self.observations.right_truncation is not None:
            return False
        return not self.family.first_failure or len(self.theta) - 1 in self.held

    def copies(self, count: int, rng: Rng) -> Copies | None:
        """Return simulated copies of the records, unless they have failures enough without."""
        if self.observations.failures > CALIBRATED_FAILURES or not self.can_be_simulated:
            return None
        surface = self.surface()
        return Copies.fitted(self.family, self.observations, surface, self.summit(), count, rng)

    def limits(self, settings: Settings, surface: Surface | None = None) -> Limits:
        """Return what sets limits in this way."""
        copies = None
        if settings.method == "bootstrap":
            rng = np.random.default_rng(settings.seed)
            copies = self.copies(copies_for(settings.confidence), rng)
        return Limits(surface or self.surface(), self.summit(), settings, copies)
