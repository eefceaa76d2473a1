"""Fit lifetimes in the way that the arguments ask for."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from fastmaint._core import checks, defaults
from fastmaint._core.types import ArrayLike
from fastmaint.errors import InputError
from fastmaint.fitting.covariates import fit_covariates
from fastmaint.fitting.families import KINDS, Family, need_mapping, refuse_unknown
from fastmaint.fitting.intervals import Settings
from fastmaint.fitting.law_fit import LawFit
from fastmaint.fitting.modes import fit_modes
from fastmaint.fitting.observations import Observations
from fastmaint.fitting.problem import Problem
from fastmaint.fitting.ranges import RANGE_KINDS, fit_range
from fastmaint.fitting.results import CLOSE_AIC
from fastmaint.fitting.single import fit_each_kind, fit_family
from fastmaint.laws import Law, Weibull

__all__ = ["LAWS", "LawFit", "Problem", "fit"]  # pickles of format 1 look for both classes here

LAWS = (*KINDS, "weibull3", *RANGE_KINDS, "best")
"""The names of what can be fitted."""


def _best_law(
    observations: Observations, fixed: Mapping[str, float] | None, settings: Settings
) -> LawFit:
    if fixed:
        raise InputError(
            "fixed does not go with the law 'best', as each distribution has its own parameters"
        )
    fits, causes = fit_each_kind(observations, settings.confidence)
    if not fits:
        raise causes["Weibull"]
    best, *rivals = sorted(fits, key=lambda own: own.aic)
    gaps = ", ".join(f"{type(own.law).__name__} {own.aic - best.aic:.1f}" for own in rivals)
    note = f"Of {len(KINDS)} distributions this has the least AIC."
    if rivals:
        note += (
            f" The others lie above it by: {gaps}. Within {CLOSE_AIC:g}, the records cannot tell."
        )
    if causes:
        note += f" No estimate: {', '.join(causes)}."
    if settings.method != "wald":
        best = fit_family(Family(type(best.law)), observations, None, settings)
    return replace(best, rivals=tuple(rivals), notes=(note, *best.notes))


def _one_law(
    law: Any,
    components: int,
    settings: Settings,
    seed: int | None,
    observations: Observations,
    fixed: Mapping[str, float] | None,
) -> LawFit:
    has_location = law == "weibull3" or (law == "weibull" and "location" in (fixed or {}))
    if components == 2 and (has_location or law not in KINDS):
        raise InputError(
            f"components=2 is for the distributions {', '.join(KINDS)}, without a location"
        )
    if law == "best":
        return _best_law(observations, fixed, settings)
    if law in RANGE_KINDS:
        own_seed = checks.seed(seed or 0)
        return fit_range(RANGE_KINDS[law], observations, fixed, settings.confidence, own_seed)
    family = Family(Weibull if has_location else KINDS[law], components)
    if has_location:
        first = observations.first_failure
        family = replace(
            family, first_failure=first if first < math.inf else observations.lower.max()
        )
    refuse_unknown(fixed, family.names)
    return fit_family(family, observations, fixed, settings)


def _name_of(law: Any) -> str:
    if isinstance(law, str):
        return checks.choice("law", law.lower().replace("-", ""), LAWS)
    is_range = any(law is kind for kind in RANGE_KINDS.values())
    return str((law if is_range else Family.checked("law", law).kind).__name__.lower())


def fit(
    law: type[Law] | str,
    ages: ArrayLike | None = None,
    failed: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    components: int = 1,
    fixed: Mapping[str, float] | None = None,
    confidence: float = defaults.CONFIDENCE,
    interval_method: Literal["wald", "profile", "bootstrap"] = "wald",
    seed: int | None = None,
    modes: Any = None,
    covariates: Mapping[str, Any] | None = None,
    right_truncation: ArrayLike | None = None,
) -> LawFit:
    """Fit a law to lifetimes by maximum likelihood.

    Parameters
    ----------
    law : class of law, or str
        Any built-in class with parameters, or its name. "weibull3" also estimates a Weibull law's
        location, and "best" takes the law with the least AIC.
    ages, failed : array
        Each unit's age, and whether it failed then or was still running. By default all failed.
    entry : array, optional
        The age from which each unit was watched, for units that were already in service.
    counts : array, optional
        How many units each record stands for.
    lower, upper : array
        In place of `ages`: each failure lies in (lower, upper]. A lower limit of 0 is left
        censoring, an upper one of inf right censoring, and equal limits an exact age.
    components : {1, 2}
        2 fits a weak and a strong population, from several starts.
    fixed : mapping, optional
        Parameters to hold, such as ``{"shape": 2}`` or ``{"strong_scale": 18}``.
    confidence : float
        The level of the intervals.
    interval_method : {"wald", "profile", "bootstrap"}
        With under 15 failures only the last covers as often as it says.
    seed : int, optional
        Makes the bootstrap repeatable.
    modes : sequence of str, optional
        The mode of each failure. Each mode gets its own law, and the result is `Competing`.
    covariates : mapping of str to array, optional
        Columns of numbers, or of text for categories, that multiply a Weibull law's hazard.
    right_truncation : array, optional
        The age by which each unit had to fail to be in the records, as where only returns are
        seen. Its likelihood is divided by the chance of that.

    Returns
    -------
    LawFit
        The law, its parameters and their intervals. Without a failure, and with the shape held, it
        is a lower bound.

    Raises
    ------
    FitError
        If there is no finite estimate, or the search did not converge.

    Notes
    -----
    A record adds log f(t) for a failure, log S(t) for a survivor, or log(F(upper) - F(lower)), and
    takes away log S(entry) (Meeker and Escobar 1998).

    Examples
    --------
    >>> import fastmaint as fm
    >>> fitted = fm.fit("exponential", [4, 6, 10], failed=[True, True, False])
    >>> round(fitted.parameters["scale"], 4)
    10.0
    """
    name, components = _name_of(law), checks.count("components", components, 1, 2)
    need_mapping(fixed)
    settings = Settings.checked(confidence, interval_method, seed)
    observations = Observations.checked(ages, failed, entry, counts, lower, upper)
    if right_truncation is not None:
        observations = observations.truncated(right_truncation)
    if observations.right_truncation is not None:
        settings.refuse_bootstrap("records with a right truncation")
        if components == 2 or name in RANGE_KINDS or modes is not None or covariates is not None:
            raise InputError(
                "right_truncation is for one smooth distribution, without modes or covariates"
            )
    if covariates is not None:
        if name != "weibull" or components == 2 or modes is not None:
            raise InputError(
                "covariates are for one Weibull distribution, without components or modes"
            )
        return fit_covariates(observations, covariates, fixed, settings)
    one_law = partial(_one_law, name, components, settings, seed)
    if modes is None:
        return one_law(observations, fixed)
    if components == 2:
        raise InputError("give either modes or components=2")
    return fit_modes(one_law, observations, modes, fixed or {})
