"""Sentences that say what a picture shows for one study."""

import math
from typing import Any

from fastmaint._core import wording
from fastmaint._core.description import Timeline
from fastmaint._core.model import Model
from fastmaint._core.wording import Units
from fastmaint._search import steps

ALIKE = 0.01
"""Policies within this share of the best count as alike: no cost is known any better."""

UNMOVED = 1e-4
"""A smaller relative change is no reason to act, so a caption gives no figure for it."""


def change(old: float, new: float) -> str:
    """Return how a figure moves, as in "rises by 3.1%"."""
    if new == old or abs(new - old) < UNMOVED * abs(old) < math.inf:
        return "hardly moves"
    verb = "rises" if new > old else "falls"
    if not (0 < old < math.inf and new < math.inf):
        return verb
    return f"{verb} by {wording.figure(100 * abs(new / old - 1), 2)}%"


def timeline(model: Model, best: Any, declared: Timeline, units: Units) -> str:
    """Say how the policy lies over the ages at which things go wrong."""
    law, limit = getattr(model, declared.law), best.policy.get("age", math.inf)
    median = f"Left alone, half of all {declared.events} come by {units.time(law.ppf(0.5))}."
    if limit == math.inf:
        return f"{median} This policy has no age limit."
    share = wording.percent(float(law.cdf(limit)))
    return f"{median} {share} come before the replacement at {units.time(limit)}."


def candidates(best: Any) -> str:
    """Say which counts do about as well as the best."""
    least = steps.loss(best, best.objective)
    own, name = getattr(best, best.counted), best.counted
    alike = [
        getattr(each, name)
        for each in best.candidates
        if steps.loss(each, best.objective) <= (1 + ALIKE) * least
    ]
    first = f"The best number of {name} is {'unlimited' if own == math.inf else f'{own:,.0f}'}."
    if not {*alike} - {own}:
        return f"{first} No other that is shown comes within 1% of it."
    return f"{first} Of those shown, {min(alike):,.0f} to {max(alike):,.0f} come within 1% of it."
