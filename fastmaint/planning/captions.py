"""Sentences that say what a picture shows for one study."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from fastmaint._core import batches, wording
from fastmaint._core.axes import ROUGH
from fastmaint._core.description import Timeline, method_of
from fastmaint._core.model import Model
from fastmaint._core.wording import Units
from fastmaint._search import steps
from fastmaint.errors import InputError

NUDGES = {"a quarter less": 0.75, "a quarter more": 1.25}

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


def nudged(
    model: Model,
    best: Any,
    name: str,
    words: str,
    measure: str = "cost_rate",
    fitted: Callable[[dict[str, Any]], dict[str, Any]] = dict,
) -> str:
    """Say what a quarter less and a quarter more of one variable do to a measure.

    `fitted` may change the rest of the policy to suit.
    """
    policy: Mapping[str, Any] = best.policy
    label = best.measures[measure].label.lower()
    if not 0 < policy[name] < math.inf:
        return f"The best policy has no {words}: none of those shown does better."
    effects = []
    for amount, factor in NUDGES.items():
        try:
            with batches.hushed():
                moved = method_of(model, "evaluate")(
                    **fitted({**policy, name: factor * policy[name]}), rtol=ROUGH
                )
        except InputError:  # the policy's times would be out of order
            continue
        effects.append(f"{change(getattr(best, measure), getattr(moved, measure))} with {amount}")
    if not effects:
        return f"The {words} cannot move by a quarter while the rest of the policy stays."
    return f"As the {words} moves from the best, the {label} {', and '.join(effects)}."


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
