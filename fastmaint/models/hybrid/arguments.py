"""Checks of a hybrid policy, in either of its forms."""

import math
from typing import Any

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.inspections import count_up_to
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import ImpossiblePolicyError, InputError
from fastmaint.models.hybrid.problem import Held, HybridProblem

POLICY = ("inspections", "interval", "age")


def check_listed(problem: HybridProblem, count: float) -> None:
    """Refuse more inspections than have error rates."""
    if count > problem.most_inspections:
        raise ImpossiblePolicyError(
            f"the error rates are listed for {problem.most_inspections:g} inspections, but the "
            f"policy has {count:g}: give one for each"
        )


def even_policies(
    problem: HybridProblem, inspections: Any, interval: Any, age: Any
) -> tuple[Array, Array, Array]:
    """Return counts, intervals and ages that broadcast, and that fit together."""
    ages = checks.array("age", age, checks.POSITIVE_OR_NEVER)
    if inspections is None:
        inspections = count_up_to(interval, age=ages)
    counts = checks.counts("inspections", inspections, 0, limits.INSPECTIONS, never=True)
    check_listed(problem, counts.max(initial=0))
    if interval is None and counts.any():
        raise InputError("interval is needed: the time between inspections")
    intervals = checks.array(
        "interval", interval if interval is not None else 0.0, checks.NON_NEGATIVE
    )
    checks.common_shape(inspections=counts.shape, interval=intervals.shape, age=ages.shape)
    k, step, last = np.broadcast_arrays(counts, intervals, ages)
    spaced = np.asarray(
        (step > 0) | (k == 0) | ((k == math.inf) & (last == math.inf) & problem.inspects_for_free)
    )
    if not spaced.all():
        where, _ = checks.first_failure("interval", step, spaced)
        raise InputError(f"{where} must be positive where there are inspections, not 0")
    with np.errstate(invalid="ignore"):
        fits = np.asarray(~(k * step * (1 - SAME_TIME) > last))
    if not fits.all():
        where, i = checks.first_failure("age", last, fits)
        raise InputError(
            f"inspections x interval = {k[i]:g} x {step[i]:g} lies beyond {where} = "
            f"{last[i]:g}: inspect less or sooner, or raise the age"
        )
    return counts, intervals, ages


def schedule(problem: HybridProblem, times: Any, age: Any) -> tuple[Array, float]:
    """Return increasing times and the age limit."""
    checked = checks.increasing("times", times, limits.INSPECTIONS)
    check_listed(problem, checked.size)
    limit = checks.number("age", age, checks.POSITIVE_OR_NEVER)
    if checked.size and checked[-1] > limit * (1 + SAME_TIME):
        raise ImpossiblePolicyError(
            f"times goes on to {checked[-1]:g}, beyond age = {limit:g}: "
            "drop the later times or raise the age"
        )
    return checked, limit


def held(problem: HybridProblem, most: Any, count: Any, interval: Any, age: Any) -> Held:
    """Return what the arguments of `optimize` fix or bound."""
    most = checks.bound("max_inspections", most, 0, limits.SEARCHED_INSPECTIONS)
    if count is not None:
        count = checks.count("inspections", count, 0, limits.INSPECTIONS, never=True)
        if most is not None and count > most:
            raise InputError(f"inspections = {count:g} is above max_inspections = {most}")
    interval = checks.optional("interval", interval, checks.POSITIVE)
    age = checks.optional("age", age, checks.POSITIVE_OR_NEVER)
    if count is not None and age is not None and (interval or count == math.inf):
        even_policies(problem, count, interval or 1.0, age)
    return Held(most, count, interval, age)


def one_policy(
    problem: HybridProblem, inspections: Any, interval: Any, age: Any, times: Any
) -> tuple[dict[str, Any], Array | None]:
    """Check a policy given in either form; also return the times if it has them."""
    if times is not None:
        if interval is not None or np.any(inspections):
            raise InputError("give either times, or inspections and interval, but not both")
        stops, limit = schedule(problem, times, age)
        return {"times": tuple(stops.tolist()), "age": limit}, stops
    values = zip(POLICY, even_policies(problem, inspections, interval, age), strict=True)
    policy = {name: checks.number(name, value, checks.NOT_NAN) for name, value in values}
    return policy | {"inspections": checks.whole(policy["inspections"])}, None
