"""Whether the choice of a law changes the decision."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fastmaint._core import checks, wording
from fastmaint._core.model import Model, one_asset
from fastmaint._core.values import Named, fields_of
from fastmaint._core.wording import Summary, Units
from fastmaint.errors import InputError
from fastmaint.fitting.law_fit import LawFit
from fastmaint.fitting.uncertainty import headline_figures, regret
from fastmaint.results import Described

PLAUSIBLE_AIC = 4.0
"""A law further above the best has little support from the records."""

TELLING_LOSS = 0.02
"""A smaller share of the cost is less than the costs themselves are known to."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LawChoice(Described):
    """The best policy under each law that was fitted, by rising AIC.

    Attributes
    ----------
    aic : mapping of str to float
        By the name of the law.
    figures : mapping of str to mapping
        The best policy under that law, and its objective. A law that the model refuses has
        none.
    loss : mapping of str to float
        The share lost by the first law's policy, if that law were true.
    matters : bool
        Whether a law within 4 of the least AIC makes that over 2%.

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

    def _summary(self, units: Units) -> Summary:
        first = next(iter(self.aic))
        header = "Law", "AIC", *map(wording.title, self.figures[first]), "Loss"
        rows = []
        for name, aic in self.aic.items():
            cells = ["-"] * (len(header) - 2)
            if name in self.figures:
                cells = [
                    *map(wording.figure, self.figures[name].values()),
                    f"{100 * self.loss[name]:.1f}%",
                ]
            rows.append((name, f"{aic:.1f}", *cells))
        worst = _worst(self.aic, self.loss)
        advice = (
            f"The choice of law {'changes' if self.matters else 'hardly changes'} the decision: "
            f"under any law that fits about as well, the {first} policy loses at most "
            f"{100 * worst:.1f}%."
        )
        note = (
            f"Loss: what the {first} policy would cost beside the best one, if that law were true."
        )
        return Summary(advice, table=[header, *rows], notes=[note])


def _worst(aic: Mapping[str, float], loss: Mapping[str, float]) -> float:
    return max(
        lost for name, lost in loss.items() if aic[name] <= min(aic.values()) + PLAUSIBLE_AIC
    )


def compare_laws(model: Model, fit: LawFit, **options: Any) -> LawChoice:
    """Optimise a model under each of the laws that ``fit("best", ...)`` has ranked.

    Parameters
    ----------
    model : model
        Built from the fit's law.
    fit : LawFit
        With its `rivals`.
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
    checks.need("fit", fit, LawFit)
    places = [name for name, value in fields_of(one_asset(model)).items() if fit.law == value]
    if not places:
        raise InputError("model does not use the fitted law: build it from fit.law")
    policy = model.optimize(**options).policy
    aic, figures, loss = {}, {}, {}
    for own in fit, *fit.rivals:
        name = type(own.law).__name__
        aic[name] = own.aic
        try:
            variant = replace(model, **dict.fromkeys(places, own.law))
            best = variant.optimize(**options)
        except ValueError:  # as for a law without a mean
            continue
        figures[name] = Named(headline_figures(best))
        loss[name] = regret(variant, best, policy) / (getattr(best, best.objective) or 1.0)
    matters = _worst(aic, loss) > TELLING_LOSS
    return LawChoice(aic=Named(aic), figures=Named(figures), loss=Named(loss), matters=matters)
