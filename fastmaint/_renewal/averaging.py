"""The verb that chooses one policy for many models."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from fastmaint._core.model import Model
from fastmaint._core.types import ArrayLike
from fastmaint._search.goals import Request
from fastmaint.results import Optimum

Best = TypeVar("Best", bound=Optimum[Any])


class Averaging(Model, Generic[Best]):
    """The `optimize_mean` of a model."""

    def _request_of(self, **options: Any) -> Request:
        """Return the checked options of `optimize`."""
        raise NotImplementedError

    @property
    def request_of(self) -> Callable[..., Request]:
        """What checks those. It serves the package, and may change in any release."""
        return self._request_of

    def optimize_mean(self, *, weights: ArrayLike | None = None, **options: Any) -> Best:
        """Return the one policy that is best on average over the models that arrays describe.

        That is the decision under a posterior or a bootstrap, or one policy for unlike assets.

        Parameters
        ----------
        weights : array, optional
            Of the models, in the shape of the fleet. By default they count alike.
        **options
            Those of `optimize`. A floor is on the mean availability or the mean rate of failures.

        Returns
        -------
        Optimum
            With mean figures. Its `over_models` has the spread, and the worth of perfect knowledge.

        Notes
        -----
        With g_i the cost rate under the i-th model, it minimises the sum of w_i g_i. Perfect
        knowledge is worth that less the sum of w_i min g_i.

        Examples
        --------
        >>> import fastmaint as fm
        >>> model = fm.AgeReplacement(fm.Weibull(scale=[600, 1000, 1500], shape=2.5), 1, 5)
        >>> round(model.optimize_mean().age)
        417
        """
        from fastmaint._renewal import mean

        best: Best = mean.of_arrays(self, weights, options)
        return best
