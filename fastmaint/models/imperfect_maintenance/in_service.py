"""Where a machine in service stands in its sequence of periods."""

import math

import numpy as np

from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.models.imperfect_maintenance.problem import ImperfectProblem
from fastmaint.models.imperfect_maintenance.totals import periods_of
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep


def next_step(problem: ImperfectProblem, lengths: Array, ages: Array, *, replace: bool) -> NextStep:
    """Return what ends the period that each machine is in."""
    inherited, lengths, multipliers = periods_of(problem, lengths)
    replace = replace or lengths[-1] == math.inf
    starts, reached = np.append(0.0, lengths[:-1].cumsum()), ages * (1 + SAME_TIME)
    period = np.searchsorted(starts, reached, "right") - 1
    start, first_age = starts[period], inherited[period]
    if not replace:  # the effective age nears its steady value geometrically
        repeats = np.maximum((reached - starts[-1]) // lengths[-1], 0)
        share = problem.factors(2)[1][1]
        steady = share * lengths[-1] / (1 - share)
        start = start + repeats * lengths[-1]
        first_age = steady + (first_age - steady) * share**repeats
    rise = next_steps.hazard_between(
        problem.intensity, first_age + np.maximum(ages - start, 0), first_age + lengths[period]
    )
    action = np.where(replace & (period == lengths.size - 1), "replace", "maintain")
    chance = -np.expm1(-multipliers[period] * rise)
    return next_steps.step(action, start + lengths[period], ages, chance)
