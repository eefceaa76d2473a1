"""Integrals over ranges of age, for totals that are written in NumPy."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from fastmaint._core import threads
from fastmaint._core.checks import Accuracy
from fastmaint._core.types import Array, Indices, Numbers
from fastmaint._kernel.integrals import OUTPUTS, over_ranges
from fastmaint.laws._engine import LawEngine, RateEngine

Integrand: TypeAlias = Callable[[Array, Array, Indices], Sequence[Numbers]]

RANGES_AT_ONCE = 1024
"""In one call of the kernel, whose panels then stay in the cache."""

DISCOUNT_TIMES = 40.0
"""The discount rate times an age past which a cost is worth less than a rounding error."""

ROUNDING = 1e-13
"""Relative, of an integrand of a few exponentials: their arguments reach some hundreds."""


def discount_horizon(discount_rate: float) -> float:
    """Return the age past which nothing counts."""
    return DISCOUNT_TIMES / discount_rate if discount_rate else np.inf


def integrate(
    integrand: Integrand,
    starts: Numbers,
    ends: Numbers,
    accuracy: Accuracy,
    *,
    ahead: RateEngine,
    behind: LawEngine | None = None,
    leads: Numbers = 0.0,
) -> Array:
    """Return up to four integrals over finite ranges, indexed [output, value or error, range].

    `integrand(x, y, ranges)` gives its outputs at some nodes. `ranges` has the index of each node's
    range, flattened. While the age x runs over a range, y falls to its lead: it is the time from x
    to a later date. Panels are cut to suit the law `ahead` in x, and that `behind` in y.
    """
    ranges = np.array(np.broadcast_arrays(starts, ends, leads), float)
    flat, laws = ranges.reshape(3, -1), [ahead, behind]
    noise = ROUNDING + sum(law.compiled.roundoff for law in laws if isinstance(law, LawEngine))
    found = np.zeros((flat.shape[1], 2 * OUTPUTS))
    for part in threads.slices(flat.shape[1], RANGES_AT_ONCE):

        def outputs(x: Array, y: Array, own: Indices, first: int = part.start) -> Array:
            return np.array(integrand(x, y, own + first), float)

        found[part] = over_ranges(
            outputs,
            *flat[:, part],
            ahead=ahead.rate_kernel,
            behind=behind.compiled if behind else None,
            noise=noise,
            rtol=accuracy.rtol,
            rule=accuracy.rule,
        )
    found[:, OUTPUTS:] += noise * np.abs(found[:, :OUTPUTS])
    return found.T.reshape(2, OUTPUTS, *ranges.shape[1:]).swapaxes(0, 1)
