"""Whether a fitted law suits its records.

The ages are cut into stretches with about as many failures each, and each stretch gets a factor of
its own on the fitted hazard. If that raises the likelihood by more than chance would, and by enough
to matter, the law fits badly. Censoring and late entry only change the hazard that units ran.
"""

import math

import numpy as np

from fastmaint._core import wording
from fastmaint._core.types import Array
from fastmaint.fitting.forms import TINY
from fastmaint.fitting.observations import Observations
from fastmaint.laws import Law

FAILURES_PER_STRETCH, FEWEST_STRETCHES, MOST_STRETCHES = 5, 3, 10
"""With fewer failures the chi-squared law fails, and with more stretches the test loses power."""

LEVEL = 0.01
"""The chance of a false warning, at most."""

LEAST_MISFIT = 0.02
"""The test statistic per failure: hazards that are off by some 15%. Less changes no decision."""

TESTED_RECORDS = 2000
"""Records of failures. A random sample of so many sees any misfit that matters."""

SWEEPS = 30
"""Of the EM algorithm, which shares out the failures within intervals."""


def _edges(records: Observations) -> Array:
    failed = records.chosen(records.upper < math.inf)
    order = np.argsort(failed.upper)
    ages, shares = failed.upper[order], failed.counts[order].cumsum() / records.failures
    stretches = min(int(records.failures // FAILURES_PER_STRETCH), MOST_STRETCHES)
    cuts = np.unique(ages[np.searchsorted(shares, np.arange(1, stretches) / stretches)])
    return np.array([0.0, *cuts[cuts < ages[-1]], math.inf])


def _sampled(records: Observations) -> Observations:
    share = TESTED_RECORDS / max(int(np.count_nonzero(records.upper < math.inf)), 1)
    if share >= 1:
        return records
    return records.chosen(np.random.default_rng(0).random(records.counts.size) < share)


def misfit_note(law: Law, observations: Observations) -> list[str]:
    """Return a warning if the law fits the records badly."""
    from scipy.special import chdtrc

    records = _sampled(observations)
    edges = _edges(records) if records.failures >= FAILURES_PER_STRETCH else np.empty(0)
    if edges.size <= FEWEST_STRETCHES:
        return []
    levels = np.minimum(law.cumulative_hazard(edges), 1 / TINY)

    def spent(ages: Array) -> Array:
        return np.asarray(np.clip(law.cumulative_hazard(ages), levels[:-1, None], levels[1:, None]))

    is_exact = records.lower == records.upper
    spans = records.chosen(~is_exact & (records.upper < math.inf))
    exposed = (spent(records.lower) - spent(records.entry)) @ records.counts
    within = spent(spans.upper) - spent(spans.lower)
    places = np.searchsorted(edges, records.lower[is_exact]) - 1
    exact = np.bincount(places, records.counts[is_exact], edges.size - 1)

    def chances(factors: Array) -> Array:
        return np.asarray(np.maximum(-np.expm1(-factors @ within), TINY))

    def height(factors: Array) -> float:
        logs = np.log(np.maximum(factors, TINY))
        return float(exact @ logs - factors @ exposed + spans.counts @ np.log(chances(factors)))

    factors = np.ones(exact.size)
    for _ in range(SWEEPS if spans.counts.size else 1):
        events = exact + factors * (within @ (spans.counts / chances(factors)))
        factors = events / np.maximum(exposed + within @ spans.counts, TINY)
    statistic = 2 * (height(factors) - height(np.ones(exact.size)))
    chance = float(chdtrc(exact.size - 1, max(statistic, 0)))
    if chance > LEVEL or statistic < LEAST_MISFIT * records.failures:
        return []
    worst = int(np.abs(np.log(np.maximum(factors, TINY))).argmax())
    end = edges[worst + 1] if worst + 2 < edges.size else records.lower.max()
    return [
        f"This distribution fits the records badly (p = {max(chance, TINY):.1g}): from age "
        f"{wording.figure(edges[worst], 3)} to {wording.figure(end, 3)} they fail at "
        f"{wording.figure(factors[worst], 2)} times its rate. Try the law 'best', two components, "
        "or the failure modes apart."
    ]
