"""How the best policy and its cost move with each parameter of a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fastmaint._core import checks, defaults, threads, wording
from fastmaint._core.description import description_of
from fastmaint._core.model import Model, one_asset
from fastmaint._core.values import Named
from fastmaint._core.wording import Summary, Units
from fastmaint._search.goals import meets_floors
from fastmaint.fitting.uncertainty import headline_figures, regret, results_under
from fastmaint.laws import LogNormal
from fastmaint.planning import labels, parameters
from fastmaint.results import Described, Optimum


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Response(Described):
    """The optimum after one parameter is changed.

    Attributes
    ----------
    parameter, value, factor
        Which, its new value, and the factor that led to it.
    figures : mapping of str to float
        The new best policy and its objective. Empty if the change is refused; see `message`.
    change, loss : float or None
        The objective's relative change, and the share lost by keeping the old policy.
    misses_floor : bool
        Whether the old policy then falls short of a floor, such as `min_mtbof`.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> response = fm.sensitivity(model).responses[0]
    >>> response.value, round(response.change, 3)
    (800.0, 0.25)
    """

    parameter: str
    value: float
    factor: float
    figures: Mapping[str, float]
    change: float | None
    loss: float | None
    message: str = ""
    misses_floor: bool = False

    def _summary(self, units: Units) -> Summary:
        return Summary(repr(self))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivity(Described):
    """The `optimum` of a model, and the `responses` to changes, the strongest parameter first.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> len(fm.sensitivity(model).responses)
    8
    """

    optimum: Optimum[Any] = field(repr=False)
    responses: tuple[Response, ...]

    def _exported(self) -> dict[str, Any]:
        return {"optimum": headline_figures(self.optimum), "responses": self.responses}

    def _summary(self, units: Units) -> Summary:
        base = headline_figures(self.optimum)
        rows = [("As given", "", *map(wording.figure, base.values()), "", "")]
        for r in self.responses:
            if r.change is not None and r.loss is not None:
                figures = map(wording.figure, r.figures.values())
                rows.append(
                    (
                        r.parameter,
                        wording.figure(r.value),
                        *figures,
                        wording.share_in_table(r.change, "+.1f"),
                        "misses the target"
                        if r.misses_floor
                        else wording.share_in_table(r.loss, ".2f"),
                    )
                )
        notes = ["Loss: what keeping the present policy would cost beside the new best one."]
        notes += [f"{r.parameter} x {r.factor:g}: {r.message}" for r in self.responses if r.message]
        return Summary(
            "The best policy when one parameter changes.",
            table=[("Parameter", "Value", *map(labels.heading, base), "Change", "Loss"), *rows],
            notes=notes,
        )


def _scaled(model: Model, path: str, value: float, factor: float) -> float:
    description = description_of(model)
    own = description.scalings.get(path.partition("[")[0])
    if own is not None:
        return own(value, factor)
    is_log_median = isinstance(parameters.laws(model).get(path.removesuffix(".mu")), LogNormal)
    if is_log_median or path.endswith("coefficients[0]"):
        return value + math.log(factor)  # a logarithm: the factor applies to the median or the rate
    if path in description.chances or path.endswith(".weight"):
        return min(value * factor, 1.0)
    return value * factor


class Change(NamedTuple):
    """A parameter by its path, its new value, and the factor that gave that."""

    parameter: str
    value: float
    factor: float


def _kept(policy: Mapping[str, Any], variants: list[Model]) -> list[Any]:
    """Return each variant's figures under the present policy, or why it has none."""
    try:
        return results_under(policy, variants)
    except ValueError as error:
        if len(variants) == 1:
            return [error]
    return [_kept(policy, [own])[0] for own in variants]


def _failed(case: Change, error: ValueError) -> Response:
    return Response(**case._asdict(), figures=Named({}), change=None, loss=None, message=str(error))


def _response(case: Change, optimum: Any, best: Any, kept: Any) -> Response:
    if isinstance(kept, ValueError):
        return _failed(case, kept)
    level, new = (getattr(own, best.objective) for own in (optimum, best))
    lost = regret(kept, best)
    return Response(
        **case._asdict(),
        figures=Named(headline_figures(best)),
        change=new / level - 1 if level else math.inf if new else 0.0,
        loss=lost / new if new else math.inf if lost else 0.0,
        misses_floor=not meets_floors(kept, optimum.floors),
    )


def sensitivity(
    model: Model, *, change: float = defaults.CHANGE, workers: int = 1, **options: Any
) -> Sensitivity:
    """Optimise a model again with each of its parameters lower, and then higher.

    Parameters
    ----------
    model : model
        Of one asset. Parameters that are 0, functions or scipy.stats laws are left alone.
    change : float
        The share by which to change each. For `mu` it applies to the median, for the first
        coefficient to the rate, and for `hazard_factor` to the excess over 1. A chance stops at 1.
    workers : int
        Threads.
    **options
        Passed to every `optimize`.

    Returns
    -------
    Sensitivity
        Two responses for each parameter, the strongest first.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> fm.sensitivity(model).responses[0].parameter
    'lifetime.scale'
    """
    share = checks.number("change", change, checks.STRICT_PROBABILITY)
    optimum = one_asset(model).optimize(**options)

    def solve(case: Change) -> tuple[Any, Any] | ValueError:
        try:
            variant = parameters.changed(model, {case.parameter: case.value})
            return variant, variant.optimize(**options)
        except ValueError as error:
            return error

    cases = [
        Change(path, _scaled(model, path, value, factor), factor)
        for path, value in parameters.listed(model).items()
        if isinstance(value, float)
        and _scaled(model, path, value, 0.5) != value
        and not (path.endswith(".weight") and value > 0.5)
        for factor in (1 - share, 1 + share)
    ]
    solved = dict(zip(cases, threads.in_order(solve, cases, workers), strict=True))
    variants = {case: own[0] for case, own in solved.items() if isinstance(own, tuple)}
    kept = dict(zip(variants, _kept(optimum.policy, list(variants.values())), strict=True))
    responses = [
        _response(case, optimum, own[1], kept[case])
        if isinstance(own, tuple)
        else _failed(case, own)
        for case, own in solved.items()
    ]
    pairs = sorted(
        zip(responses[::2], responses[1::2], strict=True),
        key=lambda pair: -max(abs(r.change or 0) for r in pair),
    )
    return Sensitivity(
        optimum=optimum, responses=tuple(response for pair in pairs for response in pair)
    )
