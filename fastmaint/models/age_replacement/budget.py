"""Age replacement's part in a forecast. Assets that are alike but for their age share the work."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from fastmaint._core import batches, threads
from fastmaint._core.checks import Accuracy
from fastmaint._core.totals import Price, is_set
from fastmaint._core.types import Array, Indices, Numbers, Rng
from fastmaint._core.values import asset_of
from fastmaint._kernel.replacement import Criterion
from fastmaint.laws import Law
from fastmaint.models.age_replacement import lattice, modes
from fastmaint.planning import assets, courses
from fastmaint.planning.assets import Terms
from fastmaint.planning.courses import (
    COST,
    DOWNTIME,
    FAILURES,
    PLANNED,
    ROWS,
    Cohort,
    Course,
    Spread,
    amounts_of,
)
from fastmaint.planning.in_service import (
    AlikeAssets,
    Expected,
    Lives,
    Walk,
    distinct,
    middles,
    walk_lives,
)
from fastmaint.planning.spares import MOST_CLASSES, POOLED, Demand

EVENTS_AT_ONCE = 2**17
"""Kinds times periods in one call of the kernel, whose answers then stay in the cache."""

FEW_KINDS, HOPEFUL = 20, 4.0
"""Of more kinds, most end far within their own tolerance. So they first try one so much looser."""

ROUGH = Accuracy(1e-6)
"""Of the mean times between renewals, by which kinds are pooled."""

GENERAL_GAIN = 2
"""A kind that needs the general method is so much finer, as other kinds add their errors."""


def _cohorts(
    law: Law, terms: Terms, ages: Array, horizon: float, detail: float
) -> Iterator[Cohort]:
    last = courses.last_age([law], terms.age, ages, horizon)
    grid = courses.age_grid([law], last, np.empty(0), detail)
    hazards = np.minimum(law.cumulative_hazard(grid), courses.CAPPED_HAZARD)
    alive, failure = np.exp(-hazards), Price(terms.failure, terms.failure_downtime)
    failures, spreads = alive[:-1] * -np.expm1(-np.diff(hazards)), []
    if terms.mode_prices is not None:  # their cost then changes with the age
        damage = failures * modes.mean_cost(law, terms.mode_prices, grid)
        spreads.append(Spread(damage, amounts_of(Price(terms.failure)), ends_cycle=False))
        failure = failure._replace(cost=0.0)
    spreads.append(Spread(failures, amounts_of(failure, FAILURES), ends_cycle=True))
    reaches = alive[-1:] * (terms.age <= last)
    planned = amounts_of(Price(terms.preventive, terms.preventive_downtime), PLANNED)
    course = Course(
        grid, spreads, courses.dated(grid[-1:], reaches, planned), alive[-1] - reaches[0]
    )
    yield Cohort(course, *distinct(ages, terms.age))


@dataclass(frozen=True)
class AgeFleet:
    """Assets under age limits. Every array broadcasts to `shape`, and an index counts it flat."""

    lifetime: Law
    terms: Terms
    current_age: Array
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        """How many."""
        return math.prod(self.shape)

    def terms_of(self, rows: Any) -> Terms:
        """Return the terms of one asset, or of some."""
        return Terms._make(
            [*(asset_of(own, self.shape, rows) for own in self.terms[:-1]), self.terms.mode_prices]
        )

    @cached_property
    def _kinds(self) -> tuple[Indices, Indices]:
        """The assets in order of kind, and where each kind starts among them."""
        numbers = [
            *self.terms[:-1],
            *(x for row in self.lifetime.engine.rows for x in row if isinstance(x, np.ndarray)),
        ]
        columns = [
            batches.piece(own, self.shape, slice(0, self.size))
            for own in numbers
            if np.size(own) > 1
        ]
        if not columns:
            return np.arange(self.size), np.array([0, self.size], np.intp)
        order = np.lexsort(columns)
        differs = np.any([own[order][1:] != own[order][:-1] for own in columns], axis=0)
        return order, np.flatnonzero(np.concatenate([[True], differs, [True]]))

    def _alike(self, rows: Indices) -> AlikeAssets:
        law, own = asset_of(self.lifetime, self.shape, rows[0]), self.terms_of(rows[0])
        terms = Terms._make([*map(float, own[:-1]), own.mode_prices])
        return AlikeAssets(
            courses=lambda ages: partial(_cohorts, law, terms, ages),
            ages=np.broadcast_to(self.current_age, self.shape).flat[rows],
            limit=terms.age,
            planned=Price(terms.preventive, terms.preventive_downtime),
        )

    def by_kind(self, ends: Array, rtol: float) -> Iterator[tuple[Indices, Array, Array, Array]]:
        """Yield kinds by their first assets, with the counts, the costs and the errors of each.

        The counts are the failures and the planned replacements in each period.
        """
        order, firsts = self._kinds
        ages = batches.piece(self.current_age, self.shape, slice(0, self.size))[order]
        for part in threads.slices(firsts.size - 1, max(EVENTS_AT_ONCE // ends.size, 1)):
            edges = firsts[part.start : part.stop + 1]
            rows = order[edges[:-1]]
            law, terms = asset_of(self.lifetime, self.shape, rows), self.terms_of(rows)
            preventive, failure, _, limits = (np.full(rows.size, own, float) for own in terms[:4])
            sums, errors = np.zeros((rows.size, 2, ends.size)), np.full(rows.size, math.inf)
            has_downtimes = is_set(terms.preventive_downtime + terms.failure_downtime)
            if terms.mode_prices is None and not has_downtimes:
                sums, errors = lattice.expected_events(
                    shared=None if law.fleet_shape else law.engine.compiled,
                    rows=law.engine.table(rows.shape) if law.fleet_shape else None,
                    preventive=preventive,
                    failure=failure,
                    limits=limits,
                    firsts=edges,
                    ages=ages,
                    ends=ends,
                    rtol=rtol,
                )
            sums[errors == math.inf] = 0
            counts = np.maximum(np.diff(sums, prepend=0.0), 0.0)
            costs = failure[:, None] * counts[:, 0] + preventive[:, None] * counts[:, 1]
            errors = np.repeat(errors[:, None], ends.size, axis=1)
            for kind in np.flatnonzero(errors[:, 0] == math.inf):
                events, errors[kind], *_ = self._alike(
                    order[edges[kind] : edges[kind + 1]]
                ).expected(ends, rtol / GENERAL_GAIN)
                counts[kind], costs[kind] = events[[FAILURES, PLANNED]], events[COST]
            yield rows, counts, costs, errors

    def expected(self, ends: Array, rtol: float) -> Expected:
        """Return the means of each period."""
        if self._kinds[1].size > FEW_KINDS:
            hopeful = self._expected(ends, HOPEFUL * rtol)
            if hopeful.error.max() <= rtol * hopeful.events[COST].max():
                return hopeful
        return self._expected(ends, rtol)

    def _expected(self, ends: Array, rtol: float) -> Expected:
        events, error, worth = np.zeros((len(ROWS), ends.size)), np.zeros(ends.size), 0.0
        is_discounted = bool(np.any(self.terms.discount))
        for rows, counts, costs, errors in self.by_kind(ends, rtol):
            events[[FAILURES, PLANNED]] += counts.sum(axis=0)
            events[COST] += costs.sum(axis=0)
            error += errors.sum(axis=0)
            own = self.terms_of(rows)
            for downtime, count in (
                (own.failure_downtime, counts[:, 0]),
                (own.preventive_downtime, counts[:, 1]),
            ):
                if is_set(downtime):
                    events[DOWNTIME] += np.broadcast_to(downtime, rows.size) @ count
            if is_discounted:
                rates = np.reshape(asset_of(self.terms.discount, self.shape, rows), (-1, 1))
                worth += float((costs * np.exp(-rates * middles(ends))).sum())
        return Expected(events, error, worth if is_discounted else None)

    def mean_failure_cost(self) -> Numbers:
        """Return the cost of a failure; with a cost for each mode, its mean over a typical life."""
        if self.terms.mode_prices is None:
            return self.terms.failure
        ages = np.array([0, self.lifetime.mean()])
        return self.terms.failure * modes.mean_cost(self.lifetime, self.terms.mode_prices, ages)[0]

    def new_part_costs(self, ends: Array, rtol: float) -> tuple[Array, Array]:
        """Return each asset's cost of failures, and of planned replacements, in each period.

        All assets must be new.
        """
        order, firsts = self._kinds
        sizes, failing, planned = np.diff(firsts), [], []
        for rows, counts, costs, _ in self.by_kind(ends, rtol):
            planned.append(counts[:, 1] * np.reshape(self.terms_of(rows).preventive, (-1, 1)))
            failing.append(costs - planned[-1])
        kinds = np.arange(sizes.size).repeat(sizes)[order.argsort()]
        return (np.vstack(failing) / sizes[:, None])[kinds], (np.vstack(planned) / sizes[:, None])[
            kinds
        ]

    def walk(self, ends: Array) -> Walk:
        """Return what simulates them."""
        return partial(walk_lives, self, ends)

    def _lives(self, rows: Indices, ages: Array, rng: Rng) -> Lives:
        law, terms = asset_of(self.lifetime, self.shape, rows), self.terms_of(rows)
        is_due = ages >= terms.age
        spent = law.cumulative_hazard(np.where(is_due, 0.0, ages)) if ages.any() else 0.0
        lives = law.engine.age_at(spent + rng.exponential(size=rows.size))
        failed, costs = (lives < terms.age) & ~is_due, terms.failure
        if terms.mode_prices is not None:
            costs = costs * modes.drawn_prices(law, terms.mode_prices, lives, rng)
        ends = np.where(failed, lives, np.maximum(terms.age, ages))
        prices = np.where(failed, costs, np.asarray(terms.preventive))
        downtimes = np.where(failed, terms.failure_downtime, terms.preventive_downtime)
        return Lives(ends - ages, np.asarray(downtimes), np.asarray(prices), failed)

    def first(self, rows: Indices, times: Array, rng: Rng) -> tuple[Lives, None]:
        """Return the rest of each cycle under way. A part costs nothing while it runs."""
        return self._lives(
            rows, np.broadcast_to(self.current_age, self.shape).flat[rows], rng
        ), None

    def next(self, rows: Indices, rng: Rng) -> Lives:
        """Return a cycle of a new part for each."""
        return self._lives(rows, np.zeros(rows.size), rng)

    def running_cost(self, clocks: Array) -> float:
        """Return 0: a part costs nothing while it runs."""
        return 0.0

    def demands(self) -> tuple[list[tuple[Demand, int]], str]:
        """Return each kind's demand for spares, with its count; and any caveat."""
        order, firsts = self._kinds
        caveat = ""
        if firsts.size > MOST_CLASSES + 1:
            terms = self.terms._replace(discount=0.0)
            solved = assets.solve(
                self.lifetime, terms, shape=self.shape, criterion=Criterion.AGE, accuracy=ROUGH
            )
            order = np.argsort(solved.length, axis=None)
            firsts = np.linspace(0, self.size, MOST_CLASSES + 1).astype(np.intp)
            caveat = POOLED
        middle = order[(firsts[:-1] + firsts[1:]) // 2]
        wholes = [self._alike(np.array([row])).demands()[0][0][0] for row in middle]
        return list(zip(wholes, np.diff(firsts).tolist(), strict=True)), caveat
