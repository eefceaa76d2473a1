"""The best sequence on the multiples of a step.

On a coarse calendar, dynamic programming goes forward through the periods and tries every length.
Of the sequences that end at about one effective age it keeps the cheapest, so it is no proof.

Otherwise the best intervals for each count are a bound for that count. From the cheapest on, they
are rounded and then moved a step at a time, until no count that is left could win.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fastmaint._core.types import Array
from fastmaint._search import dinkelbach, steps
from fastmaint.models.imperfect_maintenance.optimum import Sequenced
from fastmaint.models.imperfect_maintenance.problem import ImperfectProblem
from fastmaint.models.imperfect_maintenance.search import SAME_RATE, Cycle, hazards

MOST_LENGTHS, CELLS = 150, 600
"""That the programme tries for one period, and the effective ages that it tells apart. Rounding to
a finer calendar loses next to nothing."""

CLOSE, LONGEST = 1.25, 1.5
"""It covers the counts that come within the first factor of the best without the step, and lengths
up to the second times their longest interval."""

NO_BOUND = 0.0
"""Of the programme's sequence as a start, so that it is always tried."""


def _cheapest_at(
    problem: ImperfectProblem, periods: int, lengths: Array, rate: float
) -> tuple[Array, float]:
    """Return the sequence of these lengths that is best at a cost rate, and its own rate."""
    multipliers, shares = problem.factors(periods)
    ends, values, stages = np.zeros(1), np.zeros(1), []
    for k in range(periods):
        ages = shares[k] * ends[:, None] + lengths
        totals = hazards(problem, ages)[1]
        repairs = problem.repair_cost * multipliers[k] * (totals - totals[:, :1])
        reached = (values[:, None] + problem.maintenance_cost + repairs - rate * lengths).ravel()
        if not k:
            reached[0] = math.inf  # a new machine has to run
        cells = (ages.ravel() * (CELLS / ages.max())).astype(np.intp)
        least, chosen = np.full(CELLS + 1, math.inf), np.full(CELLS + 1, -1)
        np.minimum.at(least, cells, reached)
        (winners,) = np.nonzero(reached == least[cells])
        chosen[cells[winners]] = winners
        kept = chosen[least < math.inf]
        ends, values = ages.ravel()[kept], reached[kept]
        stages.append((kept, values))
    count = 1 + int(np.argmin([values.min() for _, values in stages]))
    place, path = stages[count - 1][1].argmin(), np.empty(count)
    for k in reversed(range(count)):
        place, length = divmod(stages[k][0][place], lengths.size)
        path[k] = lengths[length]
    return path, Cycle(problem, multipliers[:count], shares[:count]).rate_of(path)


def starts_for_least_cost(
    problem: ImperfectProblem, basins: list[Sequenced], step: float
) -> list[Sequenced]:
    """Return the basins, with the programme's sequence in place of the cycles that it covers."""
    cycles = [own for own in basins if own.replace and math.inf not in own.intervals]
    cycles = [own for own in cycles if own.rank <= CLOSE * min(cycles).rank]
    longest = LONGEST * max((max(own.intervals) for own in cycles), default=math.inf)
    if longest > MOST_LENGTHS * step:
        return basins
    lengths = step * np.arange(math.ceil(longest / step) + 2, dtype=np.float64)
    cheapest_at = partial(_cheapest_at, problem, len(cycles[-1].intervals), lengths)
    found = dinkelbach.least_rate(cheapest_at, min(cycles).rank, SAME_RATE).found
    others = [own for own in basins if own not in cycles]
    return [*others, min(cycles), Sequenced(NO_BOUND, tuple(found.tolist()))]


def best_from(rank_of: Callable[..., float], basins: list[Sequenced], step: float) -> Sequenced:
    """Return the best policy on the calendar, from starts whose ranks are bounds."""

    def rank(counts: Array, *, replace: bool) -> float:
        is_valid = counts.min() >= 0 and counts.any()
        return rank_of(step * counts, replace=replace) if is_valid else math.inf

    best = Sequenced(rank_of(np.array([math.inf]), replace=True), (math.inf,))
    for basin in sorted(basins):
        if basin.rank >= best.rank:
            break
        if math.inf in basin.intervals:
            continue
        start = np.diff(np.round(np.cumsum(basin.intervals) / step), prepend=0.0)
        start[0] = max(start[0], 1)
        counts, least = steps.downhill(partial(rank, replace=basin.replace), start)
        best = min(best, Sequenced(least, tuple((step * counts).tolist()), basin.replace))
    return best
