"""The one policy that is best on average over weighted models, such as the draws of a posterior."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from fastmaint._core import batch_results, batches, checks, progress, stops
from fastmaint._core.description import Description
from fastmaint._core.types import Array
from fastmaint._core.values import Named, fields_of, with_fields
from fastmaint._kernel.ranks import UNMET
from fastmaint._renewal import mean_search
from fastmaint._renewal.weighted import Weighted, averaged
from fastmaint._search.goals import Request
from fastmaint._search.space import RANKING
from fastmaint.errors import InfeasibleError, InputError, NumericalError
from fastmaint.results import InspectionOptimum, OverModels

WEIGHTS = checks.Range("zero or a positive, finite number", lambda x: (x >= 0) & (x < math.inf))

OWN_STARTS = 12
"""Of the models' known optima, so many are starts."""


def _without_step(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: own for name, own in options.items() if name != "step"}


def _without_floors(description: Description, options: Mapping[str, Any]) -> dict[str, Any]:
    bounds = {name: own.bound for name, own in description.search_options.items() if own.bound}
    floors = {
        name
        for name, bound in bounds.items()
        if bound.side == "at least" and bound.on not in description.variables
    }
    return {name: own for name, own in options.items() if name not in floors}


def _own_policy(model: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return one model's best policy off the calendar, within the floors if it can meet them."""
    with suppress(InfeasibleError):
        return dict(model.optimize(**_without_step(options)).policy)
    return dict(model.optimize(**_without_step(_without_floors(model.description, options))).policy)


def _searched(
    models: Weighted, request: Request, options: Mapping[str, Any], known: Sequence[Any], first: Any
) -> tuple[dict[str, Any], str]:
    """Return the best policy and why the search has stopped. With `known` optima, it is local."""
    few = models.few(mean_search.few_to_scan(models), by=models.results(first.policy))
    starts = [own.policy for own in known[:: max(len(known) // OWN_STARTS, 1)]]
    starts = starts or [_own_policy(model, options) for model in few.singles()]
    best, stopped_by = mean_search.best_mean(models, few, request, starts, scans=not known)
    if best.rank == math.inf:
        raise NumericalError("no policy with these options could be worked out for every model")
    if best.rank >= UNMET:
        raise InfeasibleError(request.goal.unmet(models.figures(best.policy, RANKING)))
    return best.policy, stopped_by


def _losses(result: Any, objective: str) -> Array:
    """Return the costs, or the shares of time lost."""
    return np.asarray(batch_results.scores_of(result, objective) + (objective == "availability"))


def _over_models(each: Any, objective: str, weights: Array, least: Array | None) -> OverModels:
    values = np.asarray(getattr(each, objective))
    order = values.argsort()
    places = weights[order].cumsum().searchsorted([0.05, 0.95]).clip(max=values.size - 1)
    low, high = values[order[places]].tolist()
    regrets = None if least is None else np.maximum(_losses(each, objective) - least, 0)
    return OverModels(
        each=checks.frozen(values),
        standard_deviation=math.sqrt(weights @ (values - weights @ values) ** 2),
        range=(low, high),
        perfect_knowledge=None if regrets is None else float(weights @ regrets),
    )


def _baselines(models: Weighted, policy: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the means of the simpler policies that leave nothing to choose."""
    means = {
        name: averaged(models.results(held), models.weights)
        for name, held in models.description.baselines.items()
        if held.keys() == policy.keys()
    }
    return Named({name: own for name, own in means.items() if own.cost_rate != math.inf})


def optimum(models: Weighted, options: Mapping[str, Any], known: Sequence[Any] = ()) -> Any:
    """Return the best policy with its mean figures. Any `known` optima are the single models'."""
    description, one = models.description, next(models.singles())
    if reason := description.lacks.get("optimize_mean"):
        raise InputError(f"the model {description.name} has no optimize_mean: {reason}")
    request, found = one.request_of(**options), None
    progress.report("Searching for the policy that is best on average")
    with batches.hushed():
        plain = _without_step(_without_floors(description, options))
        first = known[0] if known else one.optimize(**plain)
        if description.mean_on_calendar and request.step and len(models.fleets) == 1:
            found = description.mean_on_calendar()(models.fleets[0], models.weights, request)
        policy, stopped_by, least = found or (
            *_searched(models, request, options, known, first),
            None,
        )
        if known and not request.goal.floored:
            least = np.array([_losses(own, first.objective) for own in known])
        elif least is None and not request.goal.floored:
            progress.report("Finding each model's own best policy")
            least = _losses(models.optima(options), first.objective)
        each, baselines = models.results(policy, request.accuracy), _baselines(models, policy)
    fields = fields_of(averaged(each, models.weights))
    batches.warn_unless(fields["converged"], request.accuracy.rtol)
    fields.update(
        objective=first.objective,
        baselines=baselines,
        candidates=(),
        stopped_by=stopped_by,
        at_edge=stopped_by in stops.EDGE_NOTES,
        floors=request.goal.floors,
        step=request.step,
        over_models=_over_models(each, first.objective, models.weights, least),
    )
    if isinstance(first, InspectionOptimum):
        fields["limited_by"] = stopped_by if fields["at_edge"] else None
    return with_fields(first, **fields)


def of_arrays(model: Any, weights: Any, options: Mapping[str, Any]) -> Any:
    """Do the work of `optimize_mean`."""
    shares = (
        np.ones(model.fleet_shape) if weights is None else checks.array("weights", weights, WEIGHTS)
    )
    if shares.shape != model.fleet_shape:
        raise InputError(
            f"weights has the shape {shares.shape}, but the model's parameters have "
            f"{model.fleet_shape}"
        )
    if not shares.any():
        raise InputError("weights are all 0, or a parameter is empty: give at least one model")
    return optimum(Weighted.of_fleet(model, shares.ravel()), options)
