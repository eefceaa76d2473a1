"""Assets of several models, as the one set of assets that a plan under a budget takes."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fastmaint._core.types import Array, Indices, Numbers
from fastmaint.planning.budget_plans import Postponable


class UnlikeAssets:
    """Groups of assets. `places` gives those of each group their columns among all."""

    def __init__(self, groups: Sequence[Postponable], places: Sequence[Indices]) -> None:
        self.groups, self.places = groups, places
        self.shape: tuple[int, ...] = (sum(own.size for own in places),)
        self.ages = self._joined(group.ages for group in groups)
        self.costs = self._joined(group.costs for group in groups)
        self.best_waits = self._joined(group.best_waits for group in groups)
        self.tie: Numbers = self._joined(np.full(group.ages.size, group.tie) for group in groups)

    def _joined(self, parts: Iterable[Array]) -> Array:
        """Return the groups' arrays as one, with the assets along the last axis."""
        return np.concatenate(list(parts), axis=-1)[..., np.concatenate(self.places).argsort()]

    def _shared_out(self, waits: Array) -> Iterator[tuple[Postponable, Array]]:
        for group, places in zip(self.groups, self.places, strict=True):
            yield group, waits[..., places]

    def later_waits(self, horizon: float) -> list[Array]:
        """Return each group's further waits. One that has fewer repeats the horizon."""
        each = [group.later_waits(horizon) for group in self.groups]
        most = max(map(len, each))
        for group, waits in zip(self.groups, each, strict=True):
            waits += [np.full(group.ages.size, horizon)] * (most - len(waits))
        return [self._joined(row) for row in zip(*each, strict=True)]

    def relative_costs(self, waits: Array) -> Array:
        """Return v."""
        return self._joined(group.relative_costs(own) for group, own in self._shared_out(waits))

    def outlook(self, waits: Array) -> tuple[Array, Array]:
        """Return the chance that the present part stays so long, and what it costs unplanned."""
        each = [group.outlook(own) for group, own in self._shared_out(waits)]
        alive, costs = map(self._joined, zip(*each, strict=True))
        return alive, costs

    def failure_probability(self, waits: Array) -> Array:
        """Return the chance of failing within one wait for each."""
        return self._joined(
            group.failure_probability(own) for group, own in self._shared_out(waits)
        )

    def successor_costs(self, ends: Array, rtol: float) -> tuple[Array, Array]:
        """Return what a new part of each costs in each period: unplanned, and as planned."""
        each = [group.successor_costs(ends, rtol) for group in self.groups]
        unplanned, planned = (
            self._joined(own.T for own in kind).T for kind in zip(*each, strict=True)
        )
        return unplanned, planned
