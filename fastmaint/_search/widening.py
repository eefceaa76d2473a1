"""Search a count whose end is not known, by widening its range until the best lies well inside.

`widening_ranges` is the loop. `list_counts` builds on it for a cost that is cheap at any one count:
it takes every count at first and then a ladder, and fills the ladder in around its lowest rung.
The inspection policies need neither, since their scan covers every count at once.
"""

from collections.abc import Callable, Iterator

import numpy as np

from fastmaint import limits
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array
from fastmaint._kernel.ranks import TIE
from fastmaint._search.curves import simplest

WELL_INSIDE = 0.8
"""A best count below this share of the range has enough dearer ones after it to be a basin."""

FIRST_RANGE = 16
"""Counts to start with. Most optima lie within them."""

EVERY_COUNT = 2048
"""Past this, the cost changes so slowly with the count that a ladder finds each basin."""

RUNGS = 1.004 ** np.arange(1, 175)
"""The ladder of one doubling, as factors on the last count."""

FILLED_IN = 33
"""Counts tried at once between the neighbours of the lowest rung."""

LISTING_ACCURACY = Accuracy(1e-11)
"""Of the costs that `list_counts` compares: near the best, neighbours differ in late digits."""

ROUNDING = 1e-14
"""Neighbouring counts in the millions differ by far less than the usual tie."""


def widening_ranges(
    *, first: int, limit: int, wider: Callable[[int], int], is_enough: Callable[[int], bool]
) -> Iterator[tuple[int, int]]:
    """Yield the end of the last range (0 at first) and of the next, up to the limit.

    Once the caller has dealt with a range, `is_enough` is asked whether its end may be the last.
    """
    done, end = 0, min(first, limit)
    while True:
        yield done, end
        if end == limit or is_enough(end):
            return
        done, end = end, min(wider(end), limit)


def walk(cost: Callable[[int], float], start: int, low: int, high: int, stride: int) -> int:
    """Return a count that beats its neighbours. The stride doubles while it gains, or halves."""
    best, least = start, cost(start)
    stride = max(stride, 1)
    while stride:
        for count in min(best + stride, high), max(best - stride, low):
            if count != best and (own := cost(count)) < least * (1 - TIE):
                best, least, stride = count, own, 2 * stride
                break
        else:
            stride //= 2
    return best


def _doubled(end: int) -> int:
    return 2 * end if end < EVERY_COUNT else round(end * float(RUNGS[-1]))


def list_counts(
    cost: Callable[[Array], Array], most: int | None, is_enough: Callable[[Array, Array], bool]
) -> tuple[Array, bool]:
    """Return the counts worth listing, which include the best, and whether that is the last one.

    Without `most` the range doubles until `is_enough(counts, costs)` rules out all larger counts.
    """
    limit = most or limits.COUNT
    counts, costs = np.empty(0), np.empty(0)

    def may_end(_: int) -> bool:
        return most is None and is_enough(counts, costs)

    for done, end in widening_ranges(
        first=FIRST_RANGE, limit=limit, wider=_doubled, is_enough=may_end
    ):
        if done < EVERY_COUNT:
            more = np.arange(done + 1.0, end + 1)
        else:
            more = np.unique(np.minimum(np.round(done * RUNGS), end))
        counts, costs = np.append(counts, more), np.append(costs, cost(more))
    while True:
        lowest = int(costs.argmin())
        low, high = counts[max(lowest - 1, 0)], counts[min(lowest + 1, counts.size - 1)]
        between = np.round(np.linspace(low, high, FILLED_IN)) if high > EVERY_COUNT else ()
        if not (more := np.array(sorted({*between} - {low, counts[lowest], high}))).size:
            return counts, bool(counts[simplest(costs, ROUNDING)] == limit)
        order = np.argsort(np.append(counts, more))
        counts, costs = np.append(counts, more)[order], np.append(costs, cost(more))[order]


def best_count(cost: Callable[[Array], Array], most: int) -> float:
    """Return the count of least cost up to `most`."""
    counts, _ = list_counts(cost, most, lambda *_: False)
    return float(counts[simplest(cost(counts), ROUNDING)])
