"""Find a weak and a strong population, and judge whether the records support two."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastmaint._core.types import Array
from fastmaint.errors import FitError
from fastmaint.fitting import families, starts
from fastmaint.fitting.families import Family
from fastmaint.fitting.forms import TINY
from fastmaint.fitting.maximum import Peak, Surface
from fastmaint.fitting.observations import Observations
from fastmaint.fitting.problem import surface_of
from fastmaint.fitting.starts import Sample
from fastmaint.laws import Law, Mixture

FEWEST_FAILURES, FEWEST_AGES = 3, 2.5
"""A component that explains fewer failures, or fewer distinct ages, is only a spike."""

MOSTLY_WEAK = 2.0
"""Log odds of the weak share past which the strong one is only a stray unit or two."""

LEAST_PRICE = 4.7
"""Of each further parameter, in twice the log-likelihood. The Bayesian criterion's own is too low
in small samples: with this one, one or two samples in 100 from a single law pass for two."""

PLATEAU_PRICE, NO_FAILURE = 7.0, 0.5
"""The least price if the strong population explains under half a failure, and so adds one share."""

ROUGH_RECORDS, ROUGH_STEP = 300, 0.02
"""More records are rounded to this step in log age for the first climbs. The sharpest component is
twice as wide."""

MOSTLY_UNSEEN = 0.2
"""A population of which less than this share has failed within the records is only guessed at."""


class Verdict(NamedTuple):
    """The mixture to return, if any, and what to say of it."""

    surface: Surface
    peak: Peak | None
    is_supported: bool
    note: str


def _explained(law: Law, observations: Observations) -> tuple[Array, Array]:
    """Return how many failures, and how many distinct failure ages, each component accounts for."""
    assert isinstance(law, Mixture)
    logs, counts = observations.failure_logs()
    logs, same = np.unique(logs, return_inverse=True)
    densities = np.array(
        [w * part.pdf(np.exp(logs)) for w, part in zip(law.weights, law.components, strict=True)]
    )
    failures = densities / (densities.sum(axis=0) + TINY) * np.bincount(same, counts)
    return failures.sum(axis=1), failures.sum(axis=1) ** 2 / ((failures**2).sum(axis=1) + TINY)


def _highest(
    family: Family, observations: Observations, surface: Surface, guesses: list[Array]
) -> tuple[Peak | None, float]:
    """Return the highest true peak, and the failures that its strong population explains.

    It has a flaw only if that population lies beyond the records.
    """
    size, rough = len(family.own_names), None
    if observations.counts.size > ROUGH_RECORDS:
        rough = replace(surface, likelihood=observations.rounded(ROUGH_STEP).likelihood(family))
    is_strong_held = all(i in surface.held for i in range(size, 2 * size))
    for peak in surface.peaks(guesses, rough):
        if not surface.held:
            theta = family.ordered(peak.theta)
            peak = replace(peak, theta=theta) if peak.flaw else surface.summit(theta)
        failures, ages = _explained(family.law(peak.theta, nearest=True), observations)
        if failures[0] < FEWEST_FAILURES or ages[0] < FEWEST_AGES:
            continue
        is_beyond = failures[1] < FEWEST_FAILURES and peak.theta[-1] < MOSTLY_WEAK
        is_sound = not peak.flaw and (is_strong_held or ages[1] >= FEWEST_AGES)
        if is_sound or (is_beyond and not is_strong_held):
            return peak, float(failures[1])
    return None, 0.0


def _beyond_the_records(family: Family, peak: Peak, observations: Observations) -> FitError:
    weak = ", ".join(
        f"{own.name} {own.from_theta(theta):.3g}"
        for own, theta in zip(family.parameters(), peak.theta, strict=True)
        if own.name.startswith("weak")
    )
    strong = ", ".join(f"{name!r}: ..." for name in family.names if name.startswith("strong"))
    return FitError(
        f"the records show a weak population ({weak}) but cannot determine the strong one, "
        f"as next to none of it has failed by age {observations.lower.max():.4g}: "
        f"hold it at what you know from elsewhere, with fixed={{{strong}}} or --fix"
    )


def judge(
    family: Family,
    observations: Observations,
    fixed: Mapping[str, float] | None,
    sample: Sample,
    single: Peak,
) -> Verdict:
    """Return the mixture if it beats the single law, or if the user holds some of it."""
    surface = surface_of(family, observations, families.held(family.parameters(), fixed))
    guesses = [*starts.mixture_starts(family, sample)]
    if not single.flaw:
        guesses += starts.bump_starts(family, sample, single.theta)
    peak, strong_failures = _highest(family, observations, surface, guesses)
    if peak is None:
        note = "The records show no second population, so this is a single distribution."
        return Verdict(surface, None, False, note)
    gain = 2 * (peak.height - single.height)
    price = max(math.log(observations.failures), LEAST_PRICE)
    needed = max(surface.free.size - single.theta.size, 1) * price
    if peak.flaw and strong_failures < NO_FAILURE:
        needed = max(price, PLATEAU_PRICE)
    evidence = f"twice the log-likelihood ratio is {gain:.1f}, and {needed:.1f} is needed"
    if gain > needed:
        if peak.flaw:
            raise _beyond_the_records(family, peak, observations)
        return Verdict(surface, peak, True, f"The records support two populations ({evidence}).")
    if fixed and not peak.flaw:
        note = f"The records do not clearly support two populations ({evidence})."
        return Verdict(surface, peak, False, note)
    note = f"The records do not support two populations ({evidence}), so one is fitted."
    return Verdict(surface, None, False, note)


def unseen_note(law: Law, observations: Observations) -> list[str]:
    """Return a warning if the records end before the strong parts fail."""
    oldest = float(observations.lower.max())
    if (law.components[-1] if isinstance(law, Mixture) else law).cdf(oldest) >= MOSTLY_UNSEEN:
        return []
    return [
        f"The records end at age {oldest:.4g}, before most parts fail, so they cannot determine "
        "the strong population: hold its parameters at what you know from elsewhere, with fixed= "
        "or --fix."
    ]
