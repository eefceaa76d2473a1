"""The pieces of a log-likelihood. Their arrays may have a row for each simulated copy."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core.types import Array
from fastmaint.fitting.families import Family
from fastmaint.fitting.forms import DENSITY, FAILED, LARGEST_LOG, SURVIVAL
from fastmaint.laws import Weibull

BETWEEN = -1
"""Beside the parts of a law: its chance within an interval."""

PIECE = 8192
"""Records at a time, so that the temporaries stay in cache."""

LEAST_LOG_CHANCE = 1e-15
"""Two tails that differ by less, in their logs, differ by rounding."""


class Term(NamedTuple):
    """Records that add to the likelihood in one way. `ends` is None but for intervals."""

    part: int
    logs: Array
    ends: Array | None
    counts: Array
    records: Any = None

    def of_copies(self, own: Any) -> "Term":
        """Return some rows of a term that has one for each simulated copy."""
        ends = None if self.ends is None else self.ends[own]
        return Term(self.part, self.logs[own], ends, self.counts[own])

    def rows(self, family: Family, theta: Any) -> Array:
        """Return what one unit of each record adds, and its gradient."""
        if self.ends is None:
            return family.logs(self.part, theta, self.logs)
        # An interval's chance comes from whichever tail loses no digits.
        alive = family.logs(SURVIVAL, theta, self.logs)
        failed = family.logs(FAILED, theta, self.ends)
        is_early = failed[0] < alive[0]
        more = np.where(is_early, failed, alive)
        less = np.where(
            is_early, family.logs(FAILED, theta, self.logs), family.logs(SURVIVAL, theta, self.ends)
        )
        log_ratio = np.minimum(less[0] - more[0], -LEAST_LOG_CHANCE)
        kept = -np.expm1(log_ratio)
        return np.concatenate(
            [[more[0] + np.log(kept)], (more[1:] - np.exp(log_ratio) * less[1:]) / kept]
        )

    def total(self, family: Family, theta: Array) -> Array:
        """Return what all its records add."""
        rows = self.rows(family, theta[..., None] if theta.ndim > 1 else theta)
        return np.asarray(np.einsum("k...n,...n->k...", rows, self.counts))


class WeibullTerm(NamedTuple):
    """Exact ages and survivors under one Weibull law, for which a tenth of the work will do.

    Each unit takes away its cumulative hazard. The failures add their log hazards, which only needs
    their count and the sum of their log ages.
    """

    logs: Array
    counts: Array
    failures: Any
    failure_logs: Any

    @classmethod
    def of(cls, terms: Sequence[Term]) -> "WeibullTerm":
        """Join terms of densities and of survivals."""
        logs = np.hstack([own.logs for own in terms])
        counts = np.hstack([own.counts for own in terms])
        failed = np.hstack([own.counts * (own.part == DENSITY) for own in terms])
        return cls(logs, counts, failed.sum(axis=-1), (failed * logs).sum(axis=-1))

    def of_copies(self, own: Any) -> "WeibullTerm":
        """Return some of its rows."""
        return WeibullTerm._make(column[own] for column in self)

    def total(self, family: Family, theta: Array) -> Array:
        """Return what all its records add."""
        shape = np.exp(theta[1])
        z = self.logs - theta[0][..., None]
        z *= shape[..., None]
        hazards = np.exp(np.minimum(z, LARGEST_LOG, out=z))
        hazards *= self.counts
        spent, moment = hazards.sum(axis=-1), np.einsum("...n,...n->...", hazards, z)
        seen = shape * (self.failure_logs - self.failures * theta[0])
        value = self.failures * theta[1] + seen - self.failure_logs - spent
        return np.array([value, shape * (spent - self.failures), self.failures + seen - moment])


def merged(family: Family, terms: Sequence[Term]) -> list[Term | WeibullTerm]:
    """Return the terms in the form that is quickest for this family."""
    if family.kind is not Weibull or len(family.names) > 2:
        return list(terms)
    simple = [own for own in terms if own.part in (DENSITY, SURVIVAL)]
    is_small = sum(own.logs.shape[-1] for own in simple) <= PIECE
    groups = [simple] if simple and is_small else [[own] for own in simple]
    return [*map(WeibullTerm.of, groups), *(own for own in terms if own.part in (FAILED, BETWEEN))]


def total_of(terms: Sequence[Term | WeibullTerm], family: Family, theta: Array) -> Array:
    """Return the log-likelihood and its gradient."""
    total = np.zeros((len(theta) + 1, *theta.shape[1:]))
    for term in terms:
        total += term.total(family, theta)
    return total
