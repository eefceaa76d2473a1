"""One position under inspections on a fixed calendar, which no failure moves.

With d the density of defects, r that of failures, and q_j the chance of a replacement at the j-th
inspection (q_0 = 1), and where n(x, t) inspections lie between x and t and each misses with β:

    d(t) = Σ_j q_j f_X(t - jΔ) + ∫ r(s) f_X(t - s) ds
    r(t) = ∫ d(x) f_D(t - x) β^n(x, t) dx
    q_j  = (1 - β) ∫ d(x) S_D(jΔ - x) β^n(x, jΔ) dx

Each interval is cut into cells, on which d and r are polynomials that meet these equations in their
Legendre moments (a discontinuous Galerkin method). The laws enter by their exact moments, so their
kinks and fixed times need not lie on the cells. One march gives every period. Without a period, the
same equations are folded onto one interval and solved for their steady state. The error is the
spread of polynomials with fewer terms, and the cells are halved while that is too large.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import legendre

from fastmaint import limits
from fastmaint._core.types import Array, Numbers
from fastmaint._kernel import marches
from fastmaint._kernel.marches import MOMENTS
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import LimitError
from fastmaint.laws import Law

FAILURES, FOUND, DEFECTIVE = range(3)
"""The rows of the rates: failures, defects that are found, and the share of time with a defect."""

Terms: TypeAlias = tuple[int, ...]

FINE_TERMS, ROUGH_TERMS, ROUGH_FROM = (8, 7, 6), (5, 4, 3), 1e-5
"""Of a polynomial, and of two that give the error, since one may agree with it by chance. The
second set serves looser tolerances."""

SAFETY, SAFETY_AT_A_KINK = 4.0, 32.0
"""Factors on that error. Where the life's density has a kink, further terms fall off slowly."""

MOST_REFINED, MOST_FOLDED = 2**14, 2**9
"""Unknowns up to which the cells are halved: of a march, and of a steady state: some 50 ms."""

NO_CHANCE = 1e-15
"""Of a defect that is still there, or of a part that is still sound."""

RARE = 1e-4
"""Of all the events: the tolerance of a rarer kind is on this share."""

SUMMED_PER_TERM, SMOOTH_INTERVALS, MOST_SUMMED = 16, 16, 2**17
"""A steady state sums so many intervals of a life for each term, and goes on until a panel of the
law spans so many. Gregory's formula gives the rest. It takes so many cells at most."""

GREGORY = np.array([469, -177, 87, -19]) / 720
LAST_DIFFERENCE = np.array([19, -57, 57, -19]) / 720
"""The weights of the next four intervals beside the integral, and of the last term in those."""

SIGNS = (-1.0) ** np.arange(MOMENTS)


gauss_rule = cache(legendre.leggauss)


@cache
def shifts_of(terms: int) -> Array:
    """Return how a wait moves a cell's moments, as [law's moment, cell reached, new, old moment].

    The cell is that of the wait's whole cells, or the next. One more new entry has the chance that
    the wait outlasts that cell, if the law's moments are those of its survival.
    """
    nodes, weights = legendre.leggauss(MOMENTS)
    waits, shares = (nodes + 1) / 2, weights / 2

    def polynomials(x: Array, count: int) -> Array:
        return np.asarray(legendre.legvander(2 * x - 1, count - 1), float)

    scales = 2 * np.arange(MOMENTS) + 1
    shifts = np.zeros((MOMENTS, 2, terms + 1, terms))
    for passes, (first, width) in enumerate([(0 * waits, 1 - waits), (1 - waits, waits)]):
        starts = first[:, None] + width[:, None] * waits
        ends = polynomials(starts + waits[:, None] - passes, terms)
        by_wait = np.einsum("u,s,usa,usb->uab", width, shares, ends, polynomials(starts, terms))
        shifts[:, passes, :terms] = np.einsum(
            "u,un,uab->nab", shares, polynomials(waits, MOMENTS) * scales, by_wait
        )
    shifts[range(terms), 0, terms, range(terms)] = SIGNS[:terms]
    return np.asarray(shifts * scales[:terms])


@cache
def _kept(terms: Terms) -> Array:
    """Return 1 for each term that a polynomial has, as [polynomial, term]."""
    return np.array([np.arange(terms[0]) < own for own in terms], float)


def _by_lag(moments: Array, terms: int, *, wraps: float = 0.0) -> Array:
    """Return [chance or survival, lag, new, old]. The last lag's overflow `wraps` round to 0."""
    shifts = shifts_of(terms)
    both = (moments @ shifts.reshape(MOMENTS, -1)).reshape(2, -1, *shifts.shape[1:])
    found = both[:, :, 0].copy()
    found[:, 1:] += both[:, :-1, 1]
    if wraps:
        found[:, 0] += wraps * both[:, -1, 1]
    return found


def _rows(by_lag: Array) -> Array:
    """Return [lag, new, old] as the march takes it."""
    lags, count, size = by_lag.shape
    rows = np.zeros((count, -(-lags * size // 8) * 8))
    rows[:, : lags * size] = by_lag.transpose(1, 0, 2).reshape(count, -1)
    return rows


class Dates(NamedTuple):
    """So many inspections, one at every so many ticks. The first comes early by `phase` ticks."""

    tick: float
    inspections: float = math.inf
    every: int = 1
    phase: int = 0


class Marched(NamedTuple):
    """A position's course, cell by cell."""

    step: float
    failures: Array
    """[cell, order]: their Legendre moments."""
    replaced: Array
    """At an inspection at the end of each cell."""
    defective: Array
    """The mean chance of a defect in each."""

    def failures_by(self, end: float, discount_rate: float) -> float:
        """Return the failures up to a time in the last cell, each at its present value."""
        cells, terms = self.failures.shape
        nodes, weights = gauss_rule(terms + 1)
        widths = np.minimum(end / self.step - np.arange(cells), 1)[:, None]
        places = widths * (nodes + 1) / 2
        coefficients = self.failures * (2 * np.arange(terms) + 1)
        densities = legendre.legval(2 * places.T - 1, coefficients.T, tensor=False).T
        worth = np.exp(-discount_rate * self.step * (np.arange(cells)[:, None] + places))
        return float(((densities * worth * widths) @ weights).sum() / 2)


@dataclass(frozen=True)
class Position:
    """A place for one part, with what its inspections do."""

    defect: Law
    delay: Law | None = None
    """None if a defect is a failure at once."""
    is_hidden: bool = False
    """Whether it is then only noticed by an inspection."""
    finds: float = 1.0
    alarms: float = 0.0
    """The chances that a due inspection replaces a defective part, and a sound one."""

    @cached_property
    def _longest_delay(self) -> float:
        if self.delay is None:
            return math.inf if self.is_hidden else 0.0
        law = self.delay.engine.compiled
        is_past = law.values(law.landmarks, False)[2] < NO_CHANCE
        return float(law.landmarks[is_past].min(initial=math.inf))

    def _delay_moments(self, step: float, cells: float) -> Array:
        """Return those of so many cells at most, and of one more for their overflow."""
        count = int(min(cells, self._longest_delay / step + 1)) + 1
        if self.delay is not None:
            return marches.legendre_moments(self.delay.engine.compiled, step, count)
        moments = np.zeros((2, count, MOMENTS))
        if self.is_hidden:
            moments[1, :, 0] = 1
        else:
            moments[0, 0] = SIGNS
        return moments

    def _outlasted(self) -> float:
        """Return the most inspections that a defect outlasts."""
        if self.finds in (0, 1):
            return 0 if self.finds else math.inf
        return math.ceil(math.log(NO_CHANCE) / math.log1p(-self.finds))

    def _marches(self, dates: Dates, end: float, parts: int, terms: Terms) -> list[Marched]:
        step, per_interval = dates.tick / parts, dates.every * parts
        cells = max(math.ceil(end / step * (1 - 1e-12)), 1)
        goes_on = (dates.inspections + 1) * per_interval >= cells
        lags = min(cells, (self._outlasted() + 1) * per_interval if goes_on else math.inf)
        arrivals = marches.legendre_moments(self.defect.engine.compiled, step, cells)
        most, outcomes = terms[0], _by_lag(self._delay_moments(step, lags), terms[0])
        of_installs, installs = _by_lag(arrivals, most), np.zeros((cells, most + 1, most + 1))
        installs[:, :most, :most], installs[:, most, :most] = (
            of_installs[0, :, :most],
            of_installs[1, :, most],
        )
        installs[:, :most, most] = arrivals[0, :, :most]
        if self.alarms:
            ends = step * np.arange(1.0, cells + 1)
            installs[:, most, most] = self.defect.engine.compiled.values(ends, False)[2]
        defects = np.concatenate([outcomes[0, :, :most], outcomes[1, :, ::-most]], axis=1)
        kept = _kept(terms)
        again = (kept[..., None] * defects[0, :most] * kept[:, None]) @ installs[0, :most, :most]
        march = partial(
            marches.march,
            _rows(installs),
            _rows(defects),
            cells=cells,
            cells_per_interval=per_interval,
            phase=dates.phase * parts,
            inspections=dates.inspections,
            alarms=self.alarms,
            finds=self.finds,
        )
        in_the_cell = np.asarray(np.linalg.inv(np.eye(most) - again), float)
        found = (march(own, terms=count) for own, count in zip(in_the_cell, terms, strict=True))
        return [Marched(step, rows[:, :most], rows[:, most], rows[:, most + 1]) for rows in found]

    def _first_parts(self, interval: float) -> int:
        """Return into how many cells an interval must be cut to resolve the defect's law."""
        return math.ceil(interval / self.defect.engine.finest_scale)

    def over_time(
        self,
        dates: Dates,
        end: float,
        rtol: float,
        figures: Callable[[Marched], Array],
        atol: Numbers = 0.0,
    ) -> Array:
        """Return [value or error, ...] of some `figures` of the course up to a time.

        The first two rows of the figures are failures and replacements, which the tolerance is on.
        An error of `atol` is allowed besides.
        """
        terms, interval = _terms_for(rtol), dates.tick
        intervals = max(end / interval, 1)
        if intervals > limits.CALENDAR_INTERVALS * (1 + SAME_TIME):
            raise LimitError(
                f"a period of {end:g} has over {limits.CALENDAR_INTERVALS:,} intervals of "
                f"{interval:g}: use a longer interval"
            )
        most = max(int(MOST_REFINED / terms[0] / intervals), 1)

        def solve(parts: int) -> Array:
            courses = self._marches(dates, end, parts, terms)
            return self._with_error(np.array(list(map(figures, courses))))

        return self._refined(solve, self._first_parts(interval), most, rtol, atol)

    def _with_error(self, by_terms: Array) -> Array:
        safety = SAFETY_AT_A_KINK if self.defect.engine.compiled.has_breakpoints else SAFETY
        return np.array([np.maximum(by_terms[0], 0), safety * np.ptp(by_terms, axis=0)])

    def _refined(
        self, solve: Callable[[int], Array], parts: int, most: int, rtol: float, atol: Numbers = 0.0
    ) -> Array:
        noise = sum(own.engine.compiled.roundoff for own in (self.defect, self.delay) if own)
        while True:
            found = solve(min(parts, most))
            sizes = found[0] + RARE * found[0, :DEFECTIVE].sum(axis=0) + NO_CHANCE
            if parts >= most or (found[1] <= rtol * sizes + atol).all():
                found[1] += MOMENTS**2 * noise * found[0]
                return found
            parts *= 2

    @cached_property
    def _stretches(self) -> tuple[Array, Array]:
        """The end of each stretch between the defect's landmarks, and the panel that it needs."""
        law = self.defect.engine.compiled
        marks = np.append(0.0, law.landmarks)
        is_reached = law.values(marks[:-1], False)[2] > NO_CHANCE
        return marks[1:][is_reached], law.longest_panels(marks[:-1], marks[1:])[is_reached]

    def _folded_arrivals(self, interval: float, parts: int, terms: int) -> tuple[Array, float]:
        """Return the defect's moments over the phase, and their relative error."""
        law = self.defect.engine.compiled
        ends, panels = self._stretches
        rough_until = ends[panels < SMOOTH_INTERVALS * interval].max(initial=0)
        wanted, last = max(SUMMED_PER_TERM * terms, rough_until / interval + 1), law.landmarks[-1]
        summed = int(min(wanted, last / interval + 1, max(MOST_SUMMED // parts, 1)))
        moments = marches.legendre_moments(law, interval / parts, (summed + 4) * parts)
        chances, survivals = moments.reshape(2, summed + 4, -1)
        folded = (
            chances[:summed].sum(axis=0) + survivals[summed] / parts + GREGORY @ chances[summed:]
        )
        error = np.abs(LAST_DIFFERENCE @ chances[summed:]).sum()
        if summed < min(wanted, last / interval) - 1:
            error += survivals[summed, 0]
        return np.array([folded, folded]).reshape(2, parts, MOMENTS), float(error)

    def _steady(self, interval: float, parts: int, terms: Terms) -> Array:
        """Return the rates without a period, from the chain on where each part goes in."""
        arrivals, slip = self._folded_arrivals(interval, parts, terms[0])
        step, miss, most = interval / parts, 1 - self.finds, terms[0]
        moments = self._delay_moments(step, min((self._outlasted() + 1) * parts, MOST_SUMMED))
        rounds = -(-moments.shape[1] // parts)
        whole = np.zeros((2, rounds * parts, MOMENTS))
        whole[:, : moments.shape[1]] = moments
        folded = (miss ** np.arange(rounds) @ whole.reshape(2, rounds, -1)).reshape(2, parts, -1)
        turn = np.subtract.outer(np.arange(parts), np.arange(parts))
        # [cell reached, cell left, new, old]. A defect that goes round meets one more inspection.
        to_defects = _by_lag(arrivals, most, wraps=1.0)[0][turn]
        outcomes = (
            _by_lag(folded, most, wraps=miss)[:, turn]
            * np.where(turn < 0, miss, 1)[..., None, None]
        )
        size = parts * most
        defects = np.empty((size, size + 1))
        defects[:, :size] = to_defects[..., :most, :].swapaxes(1, 2).reshape(size, size)
        defects[:, size] = arrivals[0, :, :most].ravel()
        endings = np.empty((size + 2, size))
        endings[:size] = outcomes[0, ..., :most, :].swapaxes(1, 2).reshape(size, size)
        endings[size] = self.finds * outcomes[1, -1, :, most].ravel()
        endings[size + 1] = step * outcomes[1, :, :, 0].sum(axis=0).ravel()
        kept = np.tile(_kept(terms), parts)[..., None]
        lives, masses = endings @ (kept * defects), 1.0 * (np.arange(size + 1) % most == 0)
        lives[:, :size] *= kept
        balance = np.eye(size + 1) + masses[:, None] * masses - lives[:, :-1]
        installs = np.linalg.solve(balance, masses[None, :, None])
        ends = (lives @ installs)[..., 0] / (masses @ installs)
        totals = np.column_stack([ends[:, :size:most].sum(axis=1), ends[:, size:]])
        found = self._with_error(
            totals / (self.defect.engine.compiled.mean + totals[:, DEFECTIVE:])
        )
        found[1] += (slip + np.abs(totals[:, :DEFECTIVE].sum(axis=1) - 1).max()) * found[0]
        return found

    def _never(self) -> Array:
        """Return the rates if nothing is ever done."""
        if self.is_hidden:
            return np.array([[0.0, 0.0, 1.0], [0.0, 0.0, 0.0]])
        delay = self.delay.engine.compiled.mean if self.delay else 0.0
        found = np.array([1.0, 0.0, delay]) / (self.defect.engine.compiled.mean + delay)
        return np.array([found, self.defect.engine.compiled.roundoff * found])

    def over_periods(self, dates: Dates, periods: Array, rtol: float) -> Array:
        """Return the rates under block replacement as [value or error, row, period].

        Each period is a whole number of ticks, and has no inspection on its date.
        """
        ticks = np.rint(periods / dates.tick).astype(np.intp)

        def totals(course: Marched) -> Array:
            last = ticks * round(dates.tick / course.step) - 1
            by_cell = np.array([course.failures[:, 0], course.replaced, course.defective])
            sums = by_cell.cumsum(axis=1)[:, last]
            sums[FOUND] -= course.replaced[last]
            sums[DEFECTIVE] /= last + 1
            return np.asarray(sums)

        found = self.over_time(dates, periods.max(), rtol, totals)
        found[:, :DEFECTIVE] /= periods
        return found

    def without_period(self, interval: float, rtol: float) -> Array:
        """Return the long-run rates as [value or error, row]. There are no false alarms."""
        if interval == math.inf or not self.finds:
            return self._never()
        terms = _terms_for(rtol)
        solve = partial(self._steady, interval, terms=terms)
        return self._refined(solve, self._first_parts(interval), MOST_FOLDED // terms[0], rtol)


def _terms_for(rtol: float) -> Terms:
    return FINE_TERMS if rtol < ROUGH_FROM else ROUGH_TERMS
