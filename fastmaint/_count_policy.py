"""An even policy, as the search over counts passes it around."""

import math
from typing import NamedTuple

from fastmaint._search import TIE


class Policy(NamedTuple):
    """An even policy and its rank. A model whose count fixes the age limit leaves that at inf."""

    count: float  # type: ignore[assignment]  # a tuple has a method of this name
    interval: float
    age: float
    rank: float


def simpler_first(policy: Policy) -> float:
    """Return a rank under which the smaller count wins a tie."""
    return policy.rank * (1 + TIE * math.log1p(policy.count))
