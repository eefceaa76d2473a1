"""The report's pictures of replacement at opportunities."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fastmaint._core.description import Picture
from fastmaint._core.model import Model
from fastmaint._core.wording import Units
from fastmaint.planning import captions
from fastmaint.planning.plots import profile

POINTS = 80
"""Along a curve. Under a calendar, each solves equations of its own."""

SHOWN_FACTOR = 2
"""A curve runs up to so many times the best age, which shows the rise past it."""


def pictures(model: Model, best: Any, seed: int, units: Units) -> Iterator[Picture]:
    """Yield the cost against each of the two ages that the policy has."""
    start, age = best.opportunity_age, best.age
    if start < age:
        first = best.policy.get("inspections", 0) * best.policy.get("interval", 0)
        starts = np.linspace(first, min(age, SHOWN_FACTOR * max(start, best.cycle_length)), POINTS)
        draw = partial(profile, model, best, "opportunity_age", starts, "Opportunity age")
        caption = captions.nudged(model, best, "opportunity_age", "opportunity age")
        yield Picture(draw, caption if start else "It pays to take every opportunity, from age 0.")
    if age < math.inf:
        ages = np.linspace(max(start, age / SHOWN_FACTOR), SHOWN_FACTOR * age, POINTS)
        draw = partial(profile, model, best, "age", ages, "Age limit")
        yield Picture(draw, captions.nudged(model, best, "age", "age limit"))
