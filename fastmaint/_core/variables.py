"""Checks of a policy, from what its variables declare: their kinds, their extremes, their ties."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import checks
from fastmaint._core.description import Option
from fastmaint._core.inspections import count_up_to
from fastmaint._core.types import Numbers
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import ImpossiblePolicyError

Variables: TypeAlias = Mapping[str, Option]
Policy: TypeAlias = Mapping[str, Numbers]

_TIMES = {
    (): checks.POSITIVE,
    (0,): checks.NON_NEGATIVE,
    (math.inf,): checks.POSITIVE_OR_NEVER,
    (0, math.inf): checks.Range(
        "zero or a positive number, or inf for never",
        lambda x: checks.NON_NEGATIVE.holds(x) | (x == math.inf),
    ),
}


def least_count(option: Option) -> int:
    """Return the smallest value of a count."""
    return 0 if 0 in option.extremes else 1


def checked_value(name: str, option: Option, value: Any) -> Numbers:
    """Return a variable as one float, or as an array of them."""
    if not option.is_count:
        return checks.per_asset(name, value, _TIMES[option.extremes])
    never = math.inf in option.extremes
    if type(value) in checks.WHOLE:
        return float(checks.count(name, value, least_count(option), option.most, never=never))
    counts = checks.counts(name, value, least_count(option), option.most, never=never)
    return counts if counts.ndim else float(counts)


def last_of(variables: Variables, policy: Policy, count: str) -> Numbers:
    """Return the age at which a count of intervals ends."""
    counts, interval = policy[count], policy[str(variables[count].counts)]
    if not isinstance(counts, np.ndarray) and counts < math.inf:  # as a search asks many times
        return counts * interval if counts else 0.0
    with np.errstate(invalid="ignore"):
        return counts * np.where(np.asarray(counts) > 0, interval, 0.0)


def earliest(variables: Variables, policy: Policy, name: str) -> Numbers:
    """Return the least value that its ties allow a variable."""
    option = variables[name]
    least = last_of(variables, policy, option.after_last) if option.after_last else 0.0
    if not option.after:
        return least
    before = policy[option.after]
    if isinstance(before, float) and isinstance(least, float):
        return max(least, before) if before < math.inf else least
    return np.where(before < math.inf, np.maximum(least, before), least)


def is_valid(variables: Variables, policy: Policy) -> Numbers:
    """Tell which policies keep their ties, and have an interval where they count any."""
    valid: Numbers = True
    for name, option in variables.items():
        value = policy[name]
        valid = valid & ((value >= limits.SMALLEST) | ((value == 0) & (0 in option.extremes)))
        if option.counts:
            valid = valid & ((value == 0) | (policy[option.counts] > 0))
        if option.after or option.after_last:
            valid = valid & (earliest(variables, policy, name) * (1 - SAME_TIME) <= value)
    return valid


def _refuse_broken_ties(variables: Variables, policy: Policy) -> None:
    if (valid := is_valid(variables, policy)) is True or np.all(valid):
        return
    own = dict(zip(policy, np.broadcast_arrays(*policy.values()), strict=True))
    for name, option in variables.items():
        if option.counts and ((own[name] > 0) & (own[option.counts] == 0)).any():
            raise ImpossiblePolicyError(f"{option.counts} must be positive where there are {name}")
        if not (
            fits := np.asarray(earliest(variables, own, name) * (1 - SAME_TIME) <= own[name])
        ).all():
            where, i = checks.first_failure(name, own[name], fits)
            if option.after and math.inf > own[option.after][i] > own[name][i]:
                earlier = f"{option.after} = {own[option.after][i]:g}"
            else:
                count = str(option.after_last)
                interval = str(variables[count].counts)
                earlier = f"{count} x {interval} = {own[count][i]:g} x {own[interval][i]:g}"
            raise ImpossiblePolicyError(
                f"{earlier} lies beyond {where} = {own[name][i]:g}: raise that, or lower the first"
            )


def stated(variables: Variables, given: Mapping[str, Any]) -> dict[str, Numbers]:
    """Return each variable checked by itself. A count of None runs up to its limit."""
    policy: dict[str, Numbers] = {}
    for name, option in reversed(list(variables.items())):  # a count may need the later ones
        value = given[name]
        if value is None and option.default is None:
            later = {own: policy[own] for own in policy if variables[own].after_last == name}
            value = count_up_to(given[option.counts], **later) if option.counts else 0.0
        policy[name] = checked_value(name, option, value)
    return {name: policy[name] for name in variables}


def checked(variables: Variables, given: Mapping[str, Any]) -> dict[str, Numbers]:
    """Return policies that broadcast and keep their ties."""
    policy = stated(variables, given)
    if len(policy) > 1:
        checks.common_shape(**{name: getattr(own, "shape", ()) for name, own in policy.items()})
        _refuse_broken_ties(variables, policy)
    return policy


def is_one(policy: Policy) -> bool:
    """Tell whether no variable has more than one value."""
    return not any(getattr(values, "ndim", 0) for values in policy.values())


def single(variables: Variables, policy: Policy) -> dict[str, Any]:
    """Return checked policies as one, whose counts are whole numbers."""
    numbers = {name: checks.number(name, value, checks.NOT_NAN) for name, value in policy.items()}
    return {
        name: checks.whole(value) if variables[name].is_count else value
        for name, value in numbers.items()
    }
