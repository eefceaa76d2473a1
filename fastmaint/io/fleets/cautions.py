"""The figures that call an asset's best policy into doubt, and how a plan words them."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from fastmaint._core import wording


class Caution(NamedTuple):
    """One such figure. Its texts have a place for it, and the second has one for the assets."""

    in_words: Callable[[float], str]
    worst: Callable[[Collection[float]], float]
    of_one: str
    of_all: str

    def remark(self, figure: float) -> str:
        """Return what is said beside one asset."""
        return self.of_one.format(figure=self.in_words(figure))

    def warning(self, figures: Collection[float]) -> str:
        """Return what is said of all the assets that have it."""
        assets = wording.counted(len(figures), "asset")
        return self.of_all.format(figure=self.in_words(self.worst(figures)), assets=assets)


LOSS_IF_LATE = Caution(
    wording.excess,
    max,
    "this policy has no margin: it is {figure} worse if it is 10% late",
    "the best policy has no margin for {assets}, and is up to {figure} worse if the work is 10% "
    "late; the advice for one asset gives a policy with a margin",
)
LOW_AVAILABILITY = Caution(
    wording.percent,
    min,
    "under this policy the asset works for only {figure} of the time",
    "the cheapest policy leaves {assets} working for as little as {figure} of the time; check that "
    "the costs include what that loses, or set a target for availability",
)
CAUTIONS = LOSS_IF_LATE, LOW_AVAILABILITY
"""In the order in which they are said."""
