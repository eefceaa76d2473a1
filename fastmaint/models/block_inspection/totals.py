"""The exact totals of a period, where the inspections keep to the calendar.

The positions are independent, so their failures and removals add up. A date has a replacement visit
unless none of the n parts is removed, which is with the chance 1 - (1 - q)^n.
"""

import math

import numpy as np

from fastmaint import limits
from fastmaint._core.totals import Totals, annuity
from fastmaint._core.types import Array
from fastmaint._core.variables import Policy
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint._renewal.calendar_tasks import FAILURES, FOUND, NO_CHANCE, Dates, Marched, Position
from fastmaint.models.block_inspection.problem import BlockPolicy, BlockProblem

EVENTS = "failure", "removal", "replacement_visit", "inspection_visit", "preventive", "uptime"


def is_exact(problem: BlockProblem) -> bool:
    """Tell whether the parts affect each other in no way that the totals would miss."""
    visits_count = problem.replacement_setup_cost or problem.preventive_downtime
    shares_skips = problem.skip_probability and problem.parts > 1 and visits_count
    delays_costs = problem.discount_rate and problem.prices.has_downtimes
    return problem.timing == "calendar" and not (shares_skips or delays_costs)


def is_in_reach(count: float, interval: float, period: float) -> bool:
    """Tell whether a period has few enough intervals for the march."""
    return not count or period == math.inf or period <= limits.CALENDAR_INTERVALS * interval


def may_go_on(problem: BlockProblem) -> bool:
    """Tell whether inspections without end have exact figures."""
    return is_exact(problem) and bool(problem.discount_rate == problem.false_positive == 0)


def dates_before(count: float, interval: float, period: float) -> float:
    """Return how many inspections are due. None is on the date of a block replacement."""
    if not count or period == math.inf:
        return count
    return min(count, math.ceil(period / interval * (1 - SAME_TIME)) - 1)


def _position(problem: BlockProblem) -> Position:
    made = 1 - problem.skip_probability
    finds, alarms = made * (1 - problem.false_negative), made * problem.false_positive
    return Position(problem.defect, problem.delay, finds=finds, alarms=alarms)


def _any_of(chances: Array, parts: int) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(parts * np.log1p(-np.clip(chances, 0, 1))))


def _as_dear_as_a_block(problem: BlockProblem) -> Array:
    """Return the failures and the removals of each part, and the visits, that cost as much."""
    block, failure = problem.prices["preventive"].cost, problem.prices["failure"].cost
    return np.array([block / (problem.parts * failure), 1.0, 1.0])


def _up_to(
    problem: BlockProblem, policy: BlockPolicy, rate: float, rtol: float, is_for_cost: bool
) -> Array:
    """Return [value or error, event] up to the period, at which all parts are replaced."""
    count, interval, end = dates_before(*policy), policy.interval, policy.period
    interval = interval if count else end
    worth = np.exp(-rate * interval * np.arange(1, count + 1))

    def figures(course: Marched) -> Array:
        cells = round(interval / course.step)
        removed = course.replaced[cells - 1 :: cells][: worth.size]
        visits = worth @ _any_of(removed, problem.parts)
        return np.array([course.failures_by(end, rate), worth @ removed, visits])

    block = math.exp(-rate * end)
    atol = rtol * block * _as_dear_as_a_block(problem) if is_for_cost else 0.0
    by_chance = _position(problem).over_time(Dates(interval, count), end, rtol, figures, atol)
    planned = [worth.sum(), block, annuity(rate, end)]
    return np.hstack([by_chance, [planned, [0.0, 0.0, 0.0]]])


def _stay_in_step(problem: BlockProblem, interval: float) -> bool:
    """Tell whether the defects of parts that went in together all come before the same date."""
    first, last = problem.defect.ppf([NO_CHANCE, 1 - NO_CHANCE])
    return bool(np.ceil(first / interval) == np.ceil(last / interval))


def _per_unit_of_time(problem: BlockProblem, interval: float, rtol: float) -> Array:
    """Return the same for inspections that go on for ever."""
    position = _position(problem)
    rates = position.without_period(interval, rtol)
    failures, found = rates[:, FAILURES], rates[:, FOUND]
    visits = np.array([_any_of(found[0] * interval, problem.parts) / interval, found[1]])
    visits[1] *= problem.parts
    if position.finds == 1 and failures[0] <= failures[1] and _stay_in_step(problem, interval):
        visits = found
    return np.array([failures, found, visits, [1 / interval, 0], [0, 0], [1, 0]]).T


def totals(
    problem: BlockProblem,
    policy: Policy,
    discount_rate: float,
    rtol: float,
    *,
    is_for_cost: bool = False,
) -> Totals:
    """Return the totals of flat policies. Without a period, the inspections go on for ever.

    With `is_for_cost`, an event that adds next to nothing to the cost need not meet `rtol` itself.
    """

    def of_one(own: BlockPolicy) -> Array:
        if own.period < math.inf:
            return _up_to(problem, own, discount_rate, rtol, is_for_cost)
        return _per_unit_of_time(problem, own.interval, rtol)

    policies = map(BlockPolicy, policy["inspections"], policy["interval"], policy["period"])
    found = np.array([of_one(own) for own in policies])
    each = dict(zip(EVENTS, found.T, strict=True))
    visits = (1 - problem.skip_probability) * each["inspection_visit"]
    each |= {name: problem.parts * each[name] for name in ("failure", "removal")}
    found_totals = Totals.of(
        **each | {"inspection_visit": visits}, inspection=problem.parts * visits
    )
    found_totals.ends = policy["period"] < math.inf
    return found_totals
