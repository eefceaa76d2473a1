"""Several models of one policy with a weight for each, and their mean figures."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmaint._core import batch_results, batches, defaults, fleets
from fastmaint._core.checks import Accuracy
from fastmaint._core.description import Description, Option, description_of
from fastmaint._core.types import Array, Numbers
from fastmaint._core.values import Named, fields_of, with_fields

USUAL_ACCURACY = Accuracy(defaults.RTOL)


def mean_of(result: Any, name: str, weights: Array) -> Numbers:
    """Return a figure's mean over the first axis. A time between events goes by its rate."""
    values = np.asarray(getattr(result, name))
    if name in result.measures and result.measures[name].is_between_events:
        return batches.ratio(1.0, weights @ batches.ratio(1.0, values))
    return np.where((values == values[0]).all(axis=0), values[0], weights @ values)


def averaged(result: Any, weights: Array) -> Any:
    """Return the mean of a flat batch whose entries share their policy."""
    means: dict[str, Any] = {"converged": bool(result.converged.all())}
    for name, value in fields_of(result).items():
        if isinstance(value, Mapping):
            means[name] = Named({key: float(weights @ own) for key, own in value.items()})
        elif isinstance(value, np.ndarray) and name not in (*result.policy, "converged"):
            means[name] = float(mean_of(result, name, weights))
    return with_fields(batch_results.cell_of(result, 0), **means)


@dataclass(frozen=True)
class Weighted:
    """Fleets with a column of assets each, and the shares of all those in turn."""

    fleets: Sequence[Any]
    sizes: Sequence[int]
    weights: Array

    @classmethod
    def of_fleet(cls, model: Any, weights: Array) -> "Weighted":
        """Return the assets of one model that have any weight."""
        (rows,) = weights.nonzero()
        shares = weights[rows] / weights.max()
        return cls([fleets.flattened(model, rows[:, None])], [rows.size], shares / shares.sum())

    @classmethod
    def of_singles(cls, models: Sequence[Any], weights: Array) -> tuple["Weighted", list[int]]:
        """Return these models, and the place that each had among them."""
        groups = fleets.fleets_of(models)
        order = [place for _, places in groups for place in places]
        columns = [fleets.flattened(own, np.arange(len(places))[:, None]) for own, places in groups]
        sizes = [len(places) for _, places in groups]
        return cls(columns, sizes, weights[order] / weights.sum()), order

    @property
    def description(self) -> Description:
        """Of their policy."""
        return description_of(self.fleets[0])

    @property
    def variables(self) -> Mapping[str, Option]:
        """Of their policy."""
        return self.description.variables

    @property
    def single_variables(self) -> dict[str, Option]:
        """Those that are one number each."""
        return {name: own for name, own in self.variables.items() if own.takes == "number"}

    def _single(self, place: int) -> Any:
        ends = np.cumsum(self.sizes)
        group = int(ends.searchsorted(place, "right"))
        return self.fleets[group].asset(place - ends[group] + self.sizes[group])

    def singles(self) -> Iterator[Any]:
        """Yield each model by itself."""
        return map(self._single, range(self.weights.size))

    def few(self, size: int, by: Any) -> "Weighted":
        """Return so many at most, at even quantiles of the objective in a result over all."""
        if self.weights.size <= size:
            return self
        order = np.argsort(getattr(by, batch_results.objectives_of(by)[0]))
        places = self.weights[order].cumsum().searchsorted((np.arange(size) + 0.5) / size)
        chosen, counts = np.unique(order[places], return_counts=True)
        return self.of_singles([self._single(own) for own in chosen], counts / size)[0]

    def _columns(self, verb: str, arguments: Mapping[str, Any], width: int) -> Any:
        each = [getattr(fleet, verb)(**arguments) for fleet in self.fleets]
        shapes = [(size, width) for size in self.sizes]
        each = list(map(batch_results.broadcast, each, shapes))
        cells = np.arange(self.weights.size * width)
        return batch_results.joined(each, cells, (self.weights.size, width)[: 1 + (width > 1)])

    def results(self, policy: Mapping[str, Any], accuracy: Accuracy = USUAL_ACCURACY) -> Any:
        """Return one result over the models, and along a second axis over any flat policies."""
        width = max((np.size(policy[name]) for name in self.single_variables), default=1)
        how = {"rtol": accuracy.rtol, "rule": accuracy.rule.name.lower()}
        return self._columns("evaluate", {**policy, **how}, width)

    def figures(self, policy: Mapping[str, Any], accuracy: Accuracy) -> dict[str, Numbers]:
        """Return the mean figures that a search ranks by."""
        result = self.results(policy, accuracy)
        names = [name for name in result.measures if getattr(result, name) is not None]
        figures = {name: mean_of(result, name, self.weights) for name in names}
        figures["lost"] = self.weights @ (1 - getattr(result, "availability", self.weights))
        figures.setdefault("cost_rate", figures.get("expected_cost", math.nan))
        shape = np.broadcast_shapes(*(np.shape(policy[name]) for name in self.single_variables))
        return {name: np.broadcast_to(own, shape)[()] for name, own in figures.items()}

    def optima(self, options: Mapping[str, Any]) -> Any:
        """Return each model's own best policy, as one result."""
        return self._columns("optimize", options, 1)
