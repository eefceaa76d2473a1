"""What the two models share: checks, batches of policies, the calendar of a step, next steps."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fastmaint._core import batches, checks
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._search import steps
from fastmaint.errors import InputError
from fastmaint.models.opportunistic.problem import Figures, Policy
from fastmaint.models.opportunistic.search import Found
from fastmaint.planning import next_steps
from fastmaint.planning.next_steps import NextStep

FROM_ZERO = checks.Range(
    "zero or a positive number, or inf for never",
    lambda x: checks.NON_NEGATIVE.holds(x) | (x == math.inf),
)

AT_AN_OPPORTUNITY = "replace at an opportunity"


def checked_ages(opportunity_age: Any, age: Any) -> tuple[Array, Array]:
    """Return the two ages of some policies, the first no later than the second."""
    starts = checks.array("opportunity_age", opportunity_age, FROM_ZERO)
    ages = checks.array("age", age, checks.POSITIVE_OR_NEVER)
    checks.common_shape(opportunity_age=starts.shape, age=ages.shape)
    first, last = np.broadcast_arrays(starts, ages)
    fits = np.asarray((first <= last * (1 + SAME_TIME)) | (first == math.inf))
    if not fits.all():
        where, i = checks.first_failure("opportunity_age", first, fits)
        raise InputError(
            f"{where} = {first[i]:g} lies beyond age = {last[i]:g}: make them equal to take no "
            "opportunity"
        )
    return starts, ages


def one(columns: Iterable[Array]) -> Policy:
    """Return checked arguments as one policy."""
    named = zip(Policy._fields, columns, strict=True)
    count, interval, start, age = (checks.number(*pair, checks.NOT_NAN) for pair in named)
    return Policy(checks.whole(count), interval, min(start, age), age)


def evaluated(
    figures: Callable[[Array, Accuracy], Figures],
    columns: list[Array],
    accuracy: Accuracy,
    workers: int,
) -> dict[str, Any]:
    """Return the fields of a result, for arrays that are the fields of `Policy`."""
    named = dict(zip(Policy._fields, columns, strict=True))
    shape = checks.common_shape(**{name: column.shape for name, column in named.items()})

    def work(part: slice) -> Array:
        policies = np.array([batches.piece(column, shape, part) for column in columns])
        policies[2] = np.minimum(policies[2], policies[3])
        return np.array(figures(policies, accuracy))

    fields = batches.run(work, Figures._fields, shape, workers, batches.COUNTS_PIECE)
    fields |= {
        name: batches.echo(own, shape, whole=name == "inspections") for name, own in named.items()
    }
    fields.update(
        mtbof=batches.ratio(fields["cycle_length"], fields["failure_probability"]),
        converged=batches.published(fields["error"] <= accuracy.rtol),
        error=batches.published(fields["error"] * fields["cost_rate"]),
    )
    batches.warn_unless(fields["converged"], accuracy.rtol)
    return fields


def on_multiples(
    cost: Callable[[Policy], float], start: Policy, step: float, *, holds_count: bool = False
) -> Found:
    """Return the best policy on multiples of a step that a walk from this one reaches."""
    numbers = np.array(start) / [1, step, step, step]
    inspects = start.inspections > 0
    is_free = (numbers < math.inf) & [inspects and not holds_count, inspects, True, True]
    known: dict[Policy, float] = {}

    def policy_of(point: Array) -> Policy:
        own = numbers.copy()
        own[is_free] = point
        return Policy(checks.whole(own[0]), *(step * own[1:]).tolist())

    def checked_cost(point: Array) -> float:
        count, interval, first, age = policy = policy_of(point)
        is_spaced = count >= 1 and interval > 0 if start.inspections else True
        if not (
            is_spaced and 0 <= count * interval <= first * (1 + SAME_TIME) and first <= age > 0
        ):
            return math.inf
        if policy not in known:
            known[policy] = cost(policy)
        return known[policy]

    found = [Found(math.inf, start)]
    for rounding in np.floor, np.ceil:
        own = np.maximum(rounding(numbers), [0, start.inspections > 0, 0, 1])
        if start.inspections and not holds_count:  # the last inspection stays where it was
            own[0] = max(math.floor(numbers[0] * numbers[1] / own[1]), 1)
        own[2:] = np.maximum.accumulate([own[0] * own[1], *own[2:]])[1:]
        point, least = steps.downhill(checked_cost, own[is_free])
        found.append(Found(least, policy_of(point)))
    return min(found)


def waiting_step(policy: Policy, ages: Array, chances: Array) -> NextStep:
    """Return the step of parts that are past their inspections, given their chances to fail."""
    plain = next_steps.step("replace", policy.age, ages, chances)
    waits = np.asarray(plain.due_in > 0) & (policy.opportunity_age < policy.age)
    return NextStep(
        action=batches.published(np.where(waits, AT_AN_OPPORTUNITY, plain.action)),
        due_in=batches.published(
            np.where(waits, np.maximum(policy.opportunity_age - ages, 0), plain.due_in)
        ),
        failure_probability=plain.failure_probability,
    )
