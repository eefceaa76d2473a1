"""The likelihood of inspection histories.

A defect that arrived between two clean inspections has been missed by every later one. So a history
is a sum over its gaps, from the last backwards, each an integral over the arrival weighed by the
chance of so many misses. With perfect inspections only the last gap counts. The integrals take a
tanh-sinh rule, whose nodes are fixed and crowd at both ends, so the likelihood is smooth in theta.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fastmaint._core import checks
from fastmaint._core.types import Array, Indices
from fastmaint.fitting.families import FURTHEST_ODDS, Family
from fastmaint.fitting.forms import DENSITY, SURVIVAL
from fastmaint.fitting.maximum import Peak, Surface
from fastmaint.fitting.scales import Parameter

OUTCOMES = ("failure", "defect", "running")
FAILURE, DEFECT, RUNNING = range(3)

FIRST_STEP, FINEST_STEP, RULE_REACH = 1 / 6, 1 / 100, 4
"""Of the tanh-sinh rule: 49 nodes suit everyday laws, and 800 are as many as a fit can afford."""

FIRST_MISSES = 4
"""Inspections in a row that a defect is first followed through. That doubles while it matters."""

SAME_HEIGHT = 1e-4
"""A finer rule that changes the log-likelihood by less changes no estimate."""

NODES_AT_ONCE = 16384
"""Few enough to stay in the cache."""


class Histories(NamedTuple):
    """Distinct histories: the last clean inspection was at `clean`, and each ends at `ages`."""

    clean: Array
    ages: Array
    outcomes: Indices
    counts: Array
    earlier: Array | None = None
    """If inspections can miss: a row of the clean ones before the last, latest first, then 0s."""


@dataclass(frozen=True)
class Problem:
    """Histories with the families to fit. With `earlier`, theta ends with a miss's log odds."""

    defect: Family
    delay: Family
    histories: Histories
    held: Mapping[int, float]
    step: float = FIRST_STEP
    misses: int = 0

    def parameters(self) -> list[Parameter]:
        """Return each parameter's way onto the scale of the search."""
        own = self.defect.parameters("defect_") + self.delay.parameters("delay_")
        if self.histories.earlier is not None:
            own.append(Parameter("false_negative", "odds", checks.STRICT_PROBABILITY))
        return own

    def laws(self, theta: Array) -> dict[str, Any]:
        """Return the two laws with these parameters."""
        size = len(self.defect.names)
        return {"defect": self.defect.law(theta[:size]), "delay": self.delay.law(theta[size:])}

    def _defective(self, part: int, theta: Array, starts: Array, ends: Array, ages: Array) -> Array:
        """Return the log of int f_X(x) g_D(age - x) dx over each gap, with its gradient."""
        size, half = len(self.defect.names), math.ceil(RULE_REACH / self.step)
        t = np.arange(-half, half + 1) * self.step
        early, late = -np.logaddexp(0, [-math.pi * np.sinh(t), math.pi * np.sinh(t)])
        widths = (ends - starts)[:, None]
        arrivals = np.log(starts[:, None] + widths * np.exp(early))
        waits = np.log((ages - ends)[:, None] + widths * np.exp(late))
        arrival = self.defect.logs(DENSITY, theta[:size], arrivals)
        delay = self.delay.logs(part, theta[size:], waits)
        terms = arrival[0] + delay[0] + early + late + np.log(math.pi * self.step * np.cosh(t))
        top = terms.max(axis=1)
        shares = np.exp(terms - top[:, None])
        total = shares.sum(axis=1)
        slopes = [np.einsum("knq,nq->kn", rows[1:], shares) / total for rows in (arrival, delay)]
        return np.concatenate([[top + np.log(total * widths[:, 0])], *slopes])

    def _of_outcome(self, outcome: int, theta: Array, own: Indices) -> Array:
        """Return the log chance of each of these histories, with its gradient."""
        histories, size = self.histories, len(self.defect.names)
        edges = np.array([histories.ages[own], histories.clean[own]])
        if histories.earlier is not None:
            edges = np.vstack([edges, histories.earlier[own, : self.misses].T])
        edges /= self.defect.unit
        misses, units = np.nonzero(edges[:-1] > edges[1:])
        # A row for each gap, and one more for a unit that is still sound.
        rows = np.zeros((theta.size + 1, len(edges), own.size))
        rows[0] = -math.inf
        part = DENSITY if outcome == FAILURE else SURVIVAL
        gaps = self._defective(
            part, theta, edges[misses + 1, units], edges[misses, units], edges[0, units]
        )
        rows[: len(gaps), misses, units] = gaps
        if histories.earlier is not None:
            log_miss, log_find = -np.logaddexp(0, [-theta[-1], theta[-1]])
            finds = 1 if outcome == DEFECT else 0
            rows[0, misses, units] += misses * log_miss + finds * log_find
            rows[-1, misses, units] = misses * math.exp(log_find) - finds * math.exp(log_miss)
        if outcome == RUNNING:
            rows[: size + 1, -1] = self.defect.logs(SURVIVAL, theta[:size], np.log(edges[0]))
        top = rows[0].max(axis=0)
        shares = np.exp(rows[0] - top)
        total = shares.sum(axis=0)
        return np.concatenate([[top + np.log(total)], (rows[1:] * shares).sum(axis=1) / total])

    def likelihood(self, theta: Array) -> Array:
        """Return the log-likelihood and its gradient, with times in the families' unit."""
        histories, total = self.histories, np.zeros(theta.size + 1)
        at_once = max(int(NODES_AT_ONCE * self.step / (2 * RULE_REACH) / (self.misses + 1)), 1)
        is_used = (histories.counts > 0) & (histories.ages > 0)
        for outcome in FAILURE, DEFECT, RUNNING:
            chosen = np.flatnonzero(is_used & (histories.outcomes == outcome))
            for start in range(0, chosen.size, at_once):
                own = chosen[start : start + at_once]
                total += self._of_outcome(outcome, theta, own) @ histories.counts[own]
        return total

    def surface(self) -> Surface:
        """Return the likelihood with its bounds."""
        ended = self.histories.outcomes != RUNNING
        logs = np.log(self.histories.ages[self.histories.ages > 0] / self.defect.unit)
        names = [own.name for own in self.parameters()]
        bounds = [family.bounds(logs.min(), logs.max()) for family in (self.defect, self.delay)]
        return Surface(
            self.likelihood,
            names,
            np.hstack([*bounds, [[-FURTHEST_ODDS], [FURTHEST_ODDS]]])[:, : len(names)],
            self.held,
            max(self.histories.counts[ended].sum(), 1),
        )

    def refined(self, peak: Peak) -> tuple["Problem", Peak]:
        """Halve the rule's step, and follow more misses, until the peak depends on neither."""
        problem = self
        while not peak.flaw:
            others = (
                replace(problem, step=problem.step / 2),
                replace(problem, misses=2 * problem.misses),
            )
            finer = next(
                (
                    own
                    for own in others
                    if abs(own.likelihood(peak.theta)[0] - peak.height) > SAME_HEIGHT
                ),
                None,
            )
            if finer is None:
                break
            if finer.step < FINEST_STEP:
                flaw = "the distributions are too sharp for the gaps between inspections"
                return problem, replace(peak, flaw=flaw)
            problem, peak = finer, finer.surface().peak_from(peak.theta)
        return problem, peak
