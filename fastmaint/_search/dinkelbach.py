"""The least ratio of a cost to a time, by Dinkelbach's (1967) method.

For a guess g of the ratio, cost - g time is a sum, which a dynamic programme or a kernel can make
least. The ratio of that policy is the next guess, and the guesses converge quadratically.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from fastmaint._core.types import Numbers

Found = TypeVar("Found")

MOST_ROUNDS = 20
"""The method needs about four."""


class LeastRate(NamedTuple, Generic[Found]):
    """The last policy, or one for each asset, with its rate."""

    found: Found
    rate: Numbers
    is_converged: Numbers


def least_rate(
    cheapest_at: Callable[[Numbers], tuple[Found, Numbers]], guess: Numbers, rtol: float
) -> LeastRate[Found]:
    """Repeat `cheapest_at`, which gives the best policy at a guess and that policy's own rate.

    It ends the rounds early by giving a rate that is not finite.
    """
    for _ in range(MOST_ROUNDS):
        last, (found, guess) = guess, cheapest_at(guess)
        is_converged = ~np.isfinite(guess) | (np.abs(guess - last) <= rtol * np.abs(guess))
        if is_converged.all():
            break
    return LeastRate(found, guess, is_converged)
