"""Where a delay or a stage of fixed length puts a kink into the cost.

Newton's method stalls near a kink, and the best policy often sits on one. So a search is run again
with its interval held on the kinks nearest to what it has found, and the last gap before the age
limit is tried on its own kinks.
"""

import math
from collections.abc import Callable, Iterable

from fastmaint._search.descent import Landscape
from fastmaint._search.policy import Policy, simpler_first

RIDGE_REACH, RIDGE_PRECISION = 0.5, 1e-9
"""In the log of the interval: how far one step along a ridge looks, and how closely."""

MOST_COUNTS = 40
"""Steps along the counts on one ridge. The search before has already come near the best."""


def intervals_near(times: Iterable[float], interval: float, *, each_side: int = 1) -> list[float]:
    """Return the intervals around this one that divide one of the times evenly."""
    found = set()
    for time in times:
        below = math.floor(time / interval) if interval else 0
        parts = range(max(below + 1 - each_side, 1), below + 1 + each_side)
        found |= {time / part for part in parts}
    return sorted(found)


def _lowest(policy_at: Callable[[float], Policy], interval: float) -> Policy:
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda shift: policy_at(interval * math.exp(shift)).rank,
        bounds=(-RIDGE_REACH, RIDGE_REACH),
        method="bounded",
        options={"xatol": RIDGE_PRECISION},
    )
    return min(policy_at(interval * math.exp(found.x)), policy_at(interval), key=simpler_first)


def on_last_gap(
    landscape: Landscape,
    start: Policy,
    delay: float,
    *,
    counts: tuple[float, float],
    held_interval: float | None,
    held_age: float | None,
) -> Policy:
    """Return the best policy near this one whose age limit lies one delay after an inspection.

    `counts` has the least and the most inspections that are allowed.
    """
    has_gap = start.count and start.interval and start.age < math.inf
    if not has_gap or (held_interval and held_age):
        return start
    gap = start.age - start.count * start.interval
    later = max(round((delay - gap) / start.interval), 0)  # inspections within that delay

    def best_at(count: float, interval: float) -> Policy:
        def policy_at(own: float) -> Policy:
            age = held_age or max((count - later) * own + delay, count * own)
            rank = landscape.rank(count, own, age) if count * own <= age else math.inf
            return Policy(count, own, age, rank)

        if held_age and count > later and held_age > delay:
            return policy_at((held_age - delay) / (count - later))
        return policy_at(interval) if held_interval or held_age else _lowest(policy_at, interval)

    best = best_at(start.count, start.interval)
    for way in 1, -1:
        for _ in range(MOST_COUNTS):
            if not max(counts[0], 1) <= best.count + way <= counts[1]:
                break
            other = best_at(best.count + way, best.interval)
            if not other.rank < best.rank:
                break
            best = other
    return min(start, best, key=simpler_first)
