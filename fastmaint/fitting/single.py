"""Fit one family to one set of lifetimes."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fastmaint._core import deadlines
from fastmaint.errors import FitError
from fastmaint.fitting import families, intervals, maximum, mixtures, starts
from fastmaint.fitting.adequacy import misfit_note
from fastmaint.fitting.bounds import fit_bound
from fastmaint.fitting.copies import CALIBRATED_FAILURES
from fastmaint.fitting.families import Family
from fastmaint.fitting.intervals import Settings
from fastmaint.fitting.law_fit import LawFit
from fastmaint.fitting.maximum import Peak, Surface
from fastmaint.fitting.observations import Observations
from fastmaint.fitting.problem import Problem, in_own_unit, surface_of
from fastmaint.fitting.starts import Sample

REMEDY = "Add failures at other ages, or hold a parameter with fixed= or --fix"

LOCATION_STARTS = 0.1, 0.5, 0.9, 0.99
"""As shares of the first failure. Past a true peak, the likelihood may rise without end."""


def _located_peak(family: Family, surface: Surface, sample: Sample) -> Peak:
    """Return the highest true peak with a location, or that at location 0 if none is higher."""
    location, first = family.parameters()[2], family.first_failure
    places = (
        [surface.held[2]]
        if 2 in surface.held
        else [location.to_theta(first * share) for share in LOCATION_STARTS]
    )
    guesses = []
    for place in places:
        since = np.exp(sample.logs) - location.from_theta(place) / family.unit
        logs = np.log(np.maximum(since, math.exp(-place) / 2))
        start = np.append(starts.single_start(family, sample._replace(logs=logs)), place)
        guesses.append(surface.holding(2, place).climb(start)[0])
    peaks = surface.peaks(guesses)
    sound = next((peak for peak in peaks if not peak.flaw), None)
    at_zero = next(
        (peak for peak in peaks if peak.theta[2] - surface.bounds[0, 2] < maximum.AT_BOUND), None
    )
    if at_zero and at_zero.flaw and (sound is None or sound.height < at_zero.height):
        return at_zero
    if sound is None:
        raise FitError(
            "the records give no finite estimate: the location runs into the first failure, as it "
            "does with a shape near or below 1. Hold the location with fixed= or --fix"
        )
    return sound


def _notes(problem: Problem, fitted: LawFit, settings: Settings) -> list[str]:
    failures = problem.observations.failures
    is_truncated = problem.observations.right_truncation is not None
    notes = [] if is_truncated else misfit_note(fitted.law, problem.observations)
    if settings.method != "bootstrap":
        is_estimated = len(problem.held) < len(problem.theta)
        has_remedy = problem.can_be_simulated
        notes += intervals.narrow_note(failures, has_remedy=has_remedy) if is_estimated else []
    elif failures > CALIBRATED_FAILURES:
        notes.append(f"With over {CALIBRATED_FAILURES} failures, the profile needs no calibration.")
    return notes


def fit_family(
    family: Family,
    observations: Observations,
    fixed: Mapping[str, float] | None,
    settings: Settings,
) -> LawFit:
    """Return the fit, which for a mixture that the records do not support is the single law."""
    if not observations.failures and family.components == 1:
        return fit_bound(family, observations, fixed, settings.confidence)
    family, sample = in_own_unit(family, observations)
    asked, family = family, replace(family, components=1)
    surface = surface_of(family, observations, families.held(family.parameters(), fixed))
    notes, is_supported = [], None
    if family.first_failure:
        peak = _located_peak(family, surface, sample)
        if peak.flaw:
            plain = fit_family(replace(family, first_failure=0.0), observations, fixed, settings)
            note = "The best location is 0, so the records show no time free of failures."
            return replace(plain, notes=(note, *plain.notes))
    else:
        peak = surface.peak_from(starts.single_start(family, sample))
    if asked.components == 2:
        verdict = mixtures.judge(asked, observations, fixed, sample, peak)
        notes, is_supported = [verdict.note], verdict.is_supported
        if verdict.peak is not None:
            family, surface, peak = asked, verdict.surface, verdict.peak
        elif fixed:
            raise FitError(
                "the records show no weak population beside the parameters that are held"
            )
    if peak.flaw:
        raise maximum.no_estimate(peak, REMEDY)

    law, parameters = family.law(peak.theta), family.parameters()
    vague = intervals.vague_parameters(parameters, peak)
    strong = [
        name for name in family.names if name.startswith("strong") and name not in (fixed or {})
    ]
    unseen = []
    if asked.components == 2 and (strong or family.components == 1):
        unseen = mixtures.unseen_note(law, observations)
    notes += unseen or intervals.vague_note(vague)
    problem = Problem(family, observations, dict(surface.held), peak.theta, peak)
    if not problem.can_be_simulated:
        settings.refuse_bootstrap("a location that is estimated")
    height = peak.height - observations.exact * math.log(family.unit)
    fitted = LawFit(
        **problem.limits(settings, surface).estimates(parameters, height),
        law=law,
        units=int(sample.units),
        failures=int(observations.failures),
        mixture_supported=is_supported,
        undetermined=tuple(dict.fromkeys([*vague, *(strong if unseen else ())])),
        seed=settings.seed,
        _data=problem,
    )
    return replace(fitted, notes=(*notes, *fitted.notes, *_notes(problem, fitted, settings)))


def fit_each_kind(
    observations: Observations, confidence: float
) -> tuple[list[LawFit], dict[str, FitError]]:
    """Return the fit of each kind of law that has an estimate, and why each other has none."""
    fits, causes = [], {}
    for kind in families.KINDS.values():
        deadlines.check()
        try:
            fits.append(fit_family(Family(kind), observations, None, Settings(confidence, "wald")))
        except FitError as error:
            causes[kind.__name__] = error
    return fits, causes
