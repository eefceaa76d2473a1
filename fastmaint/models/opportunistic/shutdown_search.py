"""The best policy when opportunities are shutdowns on a fixed calendar.

The cost jumps where either age passes a shutdown of a part that went in at one, so no slope is
used. A grid around the best policy for random opportunities gives the starts. Without an age limit,
Brent's method searches between two shutdowns, and a walk goes from one such piece to the next. With
one, Nelder and Mead's method moves both ages.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._search import widening
from fastmaint.models.opportunistic.problem import Policy
from fastmaint.models.opportunistic.search import Found, simplest
from fastmaint.models.opportunistic.shutdowns import CalendarProblem

SCAN, FINE = Accuracy(1e-3), Accuracy(1e-6)
"""The error estimate is cautious: the costs are a hundred times closer or more."""

TIE = 1e-8
"""Costs that differ by less than this share are the same, at that accuracy."""

EVEN_STARTS, NEAR_FACTORS = 10, np.array([0.8, 0.9, 1.0, 1.1, 1.25])
"""Opportunity ages up to the latest that can pay, and factors on an age that is a good guess."""

REACH = 0.3
"""Of the guess. Frequent shutdowns are like random ones, and move the best age by less."""

WAITS = np.array([0.15, 0.35, 0.55, 0.75, 0.9])
"""Shares of an interval from the opportunity age to the age limit, which past 1 has no effect."""

MARGIN, MOST_VALLEYS = 0.02, 3
"""The grid misjudges a depth by less than this share, and more valleys that close are ties."""

PRECISION, SIMPLEX, PAST = 1e-4, 0.1, 1e-9
"""Of an age and of a first simplex, as shares of its range; and a step just past a shutdown."""

SIMPLEX_PRECISION = 10 * PRECISION
"""Of both ages at once, where each further digit takes many more trials."""

FURTHEST = 2
"""No age is tried beyond this factor from the best age limit, the guess or the median life."""

VALLEYS_PER_INTERVAL = 4
"""Two starts that are closer than an interval over this lie in one valley."""

NEAR_INTERVALS = 2
"""Shutdown intervals on either side of the guess, which are tried however long they are."""


def costed(problem: CalendarProblem, start: float, age: float, accuracy: Accuracy = FINE) -> Found:
    """Return a policy with its cost."""
    policy = Policy(0, 0.0, float(start), float(age))
    return Found(problem.cost_rates(np.array([policy], float).T.copy(), accuracy).item(), policy)


def _without_limit(problem: CalendarProblem, guess: float, latest: float) -> Found:
    from scipy.optimize import minimize_scalar

    interval = problem.interval

    @cache
    def up_to_shutdown(count: int) -> Found:
        first, last = (count - 1) * interval * (1 + PAST), min(count * interval, max(latest, guess))
        last = max(first, last)
        bottom = minimize_scalar(
            lambda start: costed(problem, start, math.inf).cost,
            bounds=(first, last),
            method="bounded",
            options={"xatol": PRECISION * max(min(interval, latest), guess)},
        )
        return min(costed(problem, start, math.inf) for start in (first, bottom.x, last))

    count, most = max(math.ceil(guess / interval), 1), math.ceil(max(latest, guess) / interval)
    stride = round(count * (1 - NEAR_FACTORS[1]) / 2)
    return up_to_shutdown(
        widening.walk(lambda own: up_to_shutdown(own).cost, count, 1, most, stride)
    )


def _with_limit(problem: CalendarProblem, guess: Policy, shortest: float) -> Found:
    from scipy.optimize import minimize

    interval, unit = problem.interval, min(problem.interval, guess.age)

    def at(start: float, age: float) -> Found:
        age = max(age, shortest)
        return costed(problem, min(max(start, 0), age), age)

    first = np.array([guess.opportunity_age, guess.age]) / unit
    size = costed(problem, guess.opportunity_age, guess.age).cost
    corners = first + SIMPLEX * np.array([[0, 0], [-1, 0], [0, 1]])
    options: Any = {"initial_simplex": corners, "xatol": SIMPLEX_PRECISION, "fatol": TIE}

    def scaled(point: Array) -> float:
        return at(*(unit * point)).cost / size

    found = minimize(scaled, first, method="Nelder-Mead", options=options)
    start, age = unit * found.x
    on_shutdown = [interval * round(own / interval) for own in (start, age)]
    return min(at(own, limit) for own in (start, on_shutdown[0]) for limit in (age, on_shutdown[1]))


def _valleys(found: list[Found], spacing: float) -> list[Policy]:
    """Return the best few policies that are not close to a better one."""
    chosen: list[Policy] = []
    for cost, policy in sorted(found):
        ages = np.array(policy[2:])[: 1 + (policy.age < math.inf)]
        is_new = all(np.abs(ages - own[2:][: ages.size]).max() > spacing for own in chosen)
        if is_new and cost <= (1 + MARGIN) * min(found).cost:
            chosen.append(policy)
    return chosen[:MOST_VALLEYS]


def best(problem: CalendarProblem, guess: Policy, by_age: Found) -> tuple[Found, Found]:
    """Return the best policy, and the best without an age limit.

    `guess` is the best for random opportunities, and `by_age` the best that takes none.
    """
    interval, own_age = problem.interval, by_age.policy.age
    never = costed(problem, math.inf, math.inf)
    if guess.opportunity_age == math.inf:
        return by_age, never
    middle = guess.opportunity_age
    latest = min(FURTHEST * max(middle, float(problem.law.ppf(0.5))), FURTHEST * own_age)
    shutdowns = interval * (round(middle / interval) + np.arange(-1, 2))
    starts = np.unique([*np.linspace(0, latest, EVEN_STARTS), *middle * NEAR_FACTORS, *shutdowns])
    starts = starts[(starts >= 0) & (starts <= latest)]
    endless = [costed(problem, start, math.inf, SCAN) for start in starts]
    spacing = min(interval, latest) / VALLEYS_PER_INTERVAL
    guesses = _valleys(endless, max(spacing, latest / EVEN_STARTS))
    unlimited = simplest(
        [never, *(_without_limit(problem, own.opportunity_age, latest) for own in guesses)], TIE
    )
    if problem.opportunity_cost >= problem.preventive_cost:  # the best age then beats any rule
        return by_age, unlimited
    # Opportunities only put the limit off.
    shortest = min(own_age, float(problem.law.ppf(0.5))) / FURTHEST
    is_near = np.abs(starts - middle) <= max(NEAR_INTERVALS * interval, REACH * middle)
    limited = [
        costed(problem, start, age, SCAN)
        for start in starts[is_near]
        for age in np.unique([*start + interval * WAITS, *own_age * NEAR_FACTORS, *shutdowns])
        if max(start, shortest) < age < min(start + interval, FURTHEST * own_age)
    ]
    limited = [
        own for own in limited if own.cost <= (1 + MARGIN) * min(unlimited.cost, by_age.cost)
    ]
    bottoms = [_with_limit(problem, own, shortest) for own in _valleys(limited, spacing)]
    return simplest([by_age, unlimited, *bottoms], TIE), unlimited
