"""Type aliases that the whole package shares."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
# A Python scalar where scalars went in, and an array where arrays did. Which one is known to the
# caller alone, so a union would force a cast on every use.
Numbers: TypeAlias = Any
Rule: TypeAlias = Literal["gauss", "simpson"]
Objective: TypeAlias = Literal["cost_rate", "availability"]

__all__ = ["Array", "ArrayLike", "Indices", "Mask", "Numbers", "Objective", "Rule"]
