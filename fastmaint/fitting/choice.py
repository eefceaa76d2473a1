"""Whether the choice of a law changes the decision."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from fastmaint._core import checks, wording
from fastmaint._core.description import method_of
from fastmaint._core.model import Model, one_asset
from fastmaint._core.values import Named, fields_of
from fastmaint._core.wording import Summary, Units
from fastmaint._search import steps
from fastmaint._search.goals import meets_floors
from fastmaint.errors import NumericalError
from fastmaint.fitting.histories import HistoryFit
from fastmaint.fitting.law_fit import LawFit
from fastmaint.fitting.results import Fit, law_names
from fastmaint.fitting.single import fit_each_kind
from fastmaint.fitting.uncertainty import headline_figures, places_of
from fastmaint.planning import labels
from fastmaint.planning.trials import excess
from fastmaint.results import Described, Result

PLAUSIBLE_AIC = 4.0
"""A law further above the best has little support from the records."""

TELLING_LOSS = 0.02
"""A smaller share of the cost is less than the costs themselves are known to."""

NO_POLICIES: Mapping[str, Result] = Named({})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LawChoice(Described):
    """The best policy under the model's own law, and under the others by rising AIC.

    Attributes
    ----------
    aic : mapping of str to float
        By the name of the law. Where both laws of histories vary, it is as "Weibull + Gamma".
    figures : mapping of str to mapping
        The best policy under that law, and its objective. A law that the model refuses has
        none.
    loss : mapping of str to float
        The share lost by the first law's policy, if that law were true. It is below 0 where that
        policy gains by missing a floor.
    matters : bool
        Whether a law within 4 of the least AIC makes that over 2%, either way.
    policies : mapping of str to result
        The best policy under each law, with all its figures.
    safest, safest_loss : str, float
        The law whose policy loses least at worst, under those within 4 of the least AIC; and that
        share.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit("best", [4, 6, 7, 9, 10, 12, 13, 17])
    >>> len(fm.compare_laws(fm.AgeReplacement(fitted.law, 1, 5), fitted).aic)
    7
    """

    aic: Mapping[str, float]
    figures: Mapping[str, Mapping[str, float]]
    loss: Mapping[str, float]
    matters: bool
    policies: Mapping[str, Result] = field(default=NO_POLICIES, repr=False)
    safest: str | None = None
    safest_loss: float | None = None

    def _exported(self) -> dict[str, Any]:
        return {name: value for name, value in fields_of(self).items() if name != "policies"}

    def _summary(self, units: Units) -> Summary:
        first = next(iter(self.aic))
        header = "Distribution", "AIC", *map(labels.heading, self.figures[first]), "Loss"
        rows = []
        for name, aic in self.aic.items():
            cells = ["-"] * (len(header) - 2)
            if name in self.figures:
                cells = [*map(wording.figure, self.figures[name].values()), self._loss_cell(name)]
            rows.append((name, f"{aic:.1f}", *cells))
        worst = self.loss[_most_telling(self.aic, self.loss)]
        effect = f"loses at most {wording.share_in_table(worst, '.1f')}"
        if not 0 <= worst < math.inf:
            effect = "may miss the target" if worst < 0 else "may lose without any bound"
        advice = (
            f"The choice of distribution {'changes' if self.matters else 'hardly changes'} the "
            f"decision: under any distribution that fits about as well, the {first} policy "
            f"{effect}."
        )
        note = f"Loss: what the {first} policy costs beside the best, if that distribution is true."
        return Summary(advice, table=[header, *rows], notes=[note])

    def _loss_cell(self, name: str) -> str:
        loss = self.loss[name]
        return "misses the target" if loss < 0 else wording.share_in_table(loss, ".1f")


def _plausible(aic: Mapping[str, float], names: Collection[str]) -> list[str]:
    """Return those of the laws that fit about as well as the best of them."""
    least = min(aic[name] for name in names)
    return [name for name in names if aic[name] <= least + PLAUSIBLE_AIC]


def _most_telling(aic: Mapping[str, float], loss: Mapping[str, float]) -> str:
    return max(_plausible(aic, loss), key=lambda name: abs(loss[name]))


def warning_of(choice: LawChoice, what: str, units: Units) -> str:
    """Say which other law of `what` would change the advice, and which policy is the safest."""
    first, other = next(iter(choice.aic)), _most_telling(choice.aic, choice.loss)
    loss = choice.loss[other]
    fits = "better" if choice.aic[other] < choice.aic[first] else "about as well"
    effect = "misses the target" if loss < 0 else f"is {wording.excess(loss)} worse than the best"
    text = (
        f"The records do not settle the distribution of the {what}, and the advice depends on it. "
        f"It takes {first}, but {other} fits {fits}, and under that distribution this policy "
        f"{effect}."
    )
    if choice.safest in (None, first) or choice.safest_loss is None:
        return f"{text} No other distribution's policy is safer."
    advice = choice.policies[choice.safest].summary(units.unit).advice
    return (
        f"{text} The policy for {choice.safest} is the safest, at worst "
        f"{wording.excess(choice.safest_loss)} off the best: {advice}"
    )


def other_laws(fit: Fit) -> Sequence[Fit]:
    """Return the fits of the other kinds of law. A law with a held parameter is taken as known."""
    others: Sequence[Fit] = getattr(fit, "rivals", ())
    if isinstance(fit, HistoryFit):
        others = fit.other_laws()
    elif type(fit) is LawFit and not others and all(fit.standard_errors.values()):
        fits, _ = fit_each_kind(fit.observations, fit.confidence)
        others = [own for own in fits if type(own.law) is not type(fit.law)]
    return sorted(others, key=lambda own: own.aic)


def compare_laws(model: Model, fit: LawFit | HistoryFit, **options: Any) -> LawChoice:
    """Optimise a model under each kind of law that can be fitted to the same records.

    Parameters
    ----------
    model : model
        Built from the fit's law.
    fit : LawFit or HistoryFit
        One of the law "best" has its `rivals` at hand. For any other they are fitted here, unless
        it has a held parameter, modes or covariates.
    **options
        Passed to every `optimize`.

    Returns
    -------
    LawChoice
        Each law's policy, and what the chosen one would lose under it.

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit("best", [4, 6, 7, 9, 10, 12, 13, 17])
    >>> choice = fm.compare_laws(fm.AgeReplacement(fitted.law, 1, 5), fitted)
    >>> choice.figures["Exponential"]["age"]
    inf
    """
    checks.need("fit", fit, LawFit, HistoryFit)
    return compared(one_asset(model), fit, other_laws(fit), options)


def compared(
    model: Model, fit: Fit, others: Sequence[Fit], options: Mapping[str, Any]
) -> LawChoice:
    """Return the best policy under the model's own fit, and under each of these others."""
    (places,), aic = places_of(model, [fit]), {}
    models, optima = {}, {}
    for name, own in zip(law_names([fit, *others]), [fit, *others], strict=True):
        aic[name] = own.aic
        values = own.laws | {"false_negative": own.parameters.get("false_negative", 0.0)}
        try:
            variant = replace(model, **{place: values[key] for place, key in places.items()})
            optima[name], models[name] = variant.optimize(**options), variant
        except ValueError:  # as for a law without a mean
            if own is fit:
                raise

    @cache  # the losses and the safest policy ask for many of the same pairs
    def under(truth: str, chosen: str) -> Any:
        return method_of(models[truth], "evaluate")(**optima[chosen].policy)

    policies = {name: under(name, name) for name in optima}

    def regret(truth: str, chosen: str) -> float:
        try:
            kept, best = under(truth, chosen), optima[truth]
        except NumericalError:  # the failures overflow
            return math.inf
        lost = excess(*(steps.loss(each, best.objective) for each in (kept, policies[truth])))
        return max(lost, 0.0) if meets_floors(kept, best.floors) else lost

    loss = {name: regret(name, next(iter(optima))) for name in optima}
    plausible = _plausible(aic, optima)
    worst = {own: max(abs(regret(truth, own)) for truth in plausible) for own in plausible}
    safest = min(worst, key=worst.__getitem__)
    return LawChoice(
        aic=Named(aic),
        figures=Named({name: Named(headline_figures(best)) for name, best in optima.items()}),
        loss=Named(loss),
        matters=abs(loss[_most_telling(aic, loss)]) > TELLING_LOSS,
        policies=Named(policies),
        safest=safest,
        safest_loss=worst[safest],
    )
