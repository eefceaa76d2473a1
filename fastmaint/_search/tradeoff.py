"""What each higher floor on the mean time between failures costs."""

from typing import Any, Generic, TypeVar

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, defaults
from fastmaint._core.model import Model
from fastmaint._core.types import ArrayLike
from fastmaint.errors import InfeasibleError, InputError

Best = TypeVar("Best")

TRADEOFF_DECADES = 1
"""Past the best policy's MTBOF: by default, a trade-off goes on to ten times as safe."""


class TakesMtbofFloor(Model, Generic[Best]):
    """A model whose `optimize` takes `min_mtbof`, and so has a trade-off."""

    def tradeoff(
        self,
        mtbofs: ArrayLike | None = None,
        *,
        points: int = defaults.TRADEOFF_POINTS,
        **options: Any,
    ) -> tuple[Best, ...]:
        """Return the best policy for each of a rising series of floors on the MTBOF.

        Parameters
        ----------
        mtbofs : array, optional
            The floors. By default `points` of them, from the MTBOF of the best policy to ten times
            that.
        points : int
            How many default floors.
        **options
            Passed to `optimize`.

        Returns
        -------
        tuple of Optimum
            It ends at the first floor that no policy meets.

        Examples
        --------
        >>> import fastmaint as fm
        >>> defect, delay = fm.Weibull(scale=10, shape=3), fm.Exponential(scale=1)
        >>> model = fm.HybridInspection(defect, delay, 0.05, 1, 10)
        >>> [round(best.cost_rate, 3) for best in model.tradeoff([150, 300])]
        [0.316, 0.358]
        """
        count = checks.count("points", points, 2, limits.TRADEOFF_POINTS)
        if "min_mtbof" in options:
            raise InputError("tradeoff sets min_mtbof itself: pass the floors as mtbofs")
        best = self.optimize(**options)
        if mtbofs is not None:
            floors = checks.increasing("mtbofs", mtbofs, limits.TRADEOFF_POINTS)
        elif best.mtbof < limits.LARGEST / 10**TRADEOFF_DECADES:
            floors = best.mtbof * np.logspace(0, TRADEOFF_DECADES, count)
        else:
            return (best,)
        frontier: list[Best] = []
        for floor in floors.tolist():
            try:
                best = best if best.mtbof >= floor else self.optimize(min_mtbof=floor, **options)
            except InfeasibleError:
                if not frontier:
                    raise
                break
            frontier.append(best)
        return tuple(frontier)
