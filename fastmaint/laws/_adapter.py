"""What the kernel must know of a scipy.stats distribution, found by asking it."""

import contextlib
import copy
import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmaint import limits
from fastmaint._core.quiet import quietly
from fastmaint._core.types import Array
from fastmaint._kernel import cumulative, laws
from fastmaint._kernel.laws import SMOOTH_ORDER, Kind, Question
from fastmaint.errors import InputError, InputTypeError
from fastmaint.laws._engine import Row

if TYPE_CHECKING:
    from fastmaint.laws._tables.table import Table

LOWER_TAILS = np.array([1e-100, 1e-40, 1e-15, 1e-10, 1e-6, 1e-3, 0.03, 0.2, 0.5])
UPPER_TAILS = np.array([0.2, 0.03, 1e-3, 1e-6, 1e-10, 1e-15, 1e-40, 1e-100, 1e-200, 1e-300])
"""The chances in each tail at whose quantiles a distribution has its landmarks."""

END_CHANCES = np.array([1e-10, 1e-8])
"""Deep enough to show the power with which a tail ends, and clear of rounding."""

ONSET_SHARES = np.array([1e-12, 1e-10])
"""Of the median: ages early enough to show the power with which the cdf starts."""

SAME_POWER, LEAST_ONSET = 1e-3, 0.01
"""Powers that were measured count as equal within the first, and as none below the second."""

NARROWEST, WIDEST = 1e-7, 30
"""Spreads in log age at which landmarks would coincide, or overflow."""

FIRST_DOUBLING, FURTHEST_DOUBLING = -4, 60
"""Of the median: where a tail is examined. A sharp law's may underflow at the next one already."""

LAST_DOUBLINGS = np.arange(FURTHEST_DOUBLING - 2, FURTHEST_DOUBLING)
"""The two at which its growth is judged."""

LEAST_MILLS, NO_MEAN_LEFT = 1e-3, 1e-17
"""A tail holds at least the first times age times density. Below the second it is rounding."""

FAR_STEP, FURTHEST, LAGUERRE_NODES = 1e-5, 1e30, 12
"""For a tail that is rebuilt from the density: the relative step of its slope, the last age in
medians, and the nodes."""

ALL_ROUNDING = -1e8
"""Below this log density, differences in it are rounding."""

ENDLESS_HAZARD, DEEP_HAZARD, DEEP_MARGIN, SHALLOW_HAZARD = 1e6, 100, 60, 15.0
"""A tail that reaches the first has no end. One that passes the second is trusted up to a margin
before it underflows, and any other only as far as 1 - cdf has digits."""

EARLIEST_SHARE = 1e-20
"""Of the median. A distribution is excused a value that is not finite before it."""


QUARTILES, LARGEST_JUMP = np.array([0.25, 0.5, 0.75]), 1e-3
"""A cdf that misses its own quartiles by more has a jump. SciPy's roughest inverses are closer."""

DISCRETE = (
    "the distribution is discrete, and the models need a density: use a continuous one, or for a "
    "delay or a stage a Mixture of plain numbers"
)

FURTHER_LANDMARKS, GAP_GROWTH = 8, 4
"""Past the end of a distribution's own inverse, and how much wider each gap is than the last."""

UNDERFLOWS, NEARLY_UNDERFLOWS = 690, 600
"""Minus the log of a survival that loses digits, and of a density in the same tail."""

WIDE_RATIO = 4
"""Landmarks whose distances from an end differ by more follow a power, and mark no feature."""

ZOOMS, ZOOM_AGES = 3, 9
"""Looks for the age where the hazard gives out, and the ages in each: they find it to 2%."""

ONSET_DECIMALS = 3
"""Of a measured onset, so that a whole power is known as one."""

LAST_EXTENDED, LEAST_EXTENDED = 1e190, 1e-290
"""A further landmark needs an age and a survival that are this far from the range of doubles."""

NO_DENSITY = 1e-250
"""Where the density is below this, a value that is not finite is excused as underflow."""


def _is_discrete(distribution: Any) -> bool:
    """SciPy's newer classes all have both a pdf and a pmf, so only their base tells them apart."""
    bases = {kind.__name__ for kind in type(distribution).__mro__}
    return "DiscreteDistribution" in bases or not hasattr(distribution, "pdf")


def _order_at(quantile: Callable[[Array], Array], end: float) -> float:
    """Return the power of the distance that a tail ends like: whole if it nearly is, or NaN."""
    near, far = np.abs(quantile(END_CHANCES) - end)
    order = float(math.log(END_CHANCES[1] / END_CHANCES[0]) / np.log(far / near))
    whole = float(np.round(order))
    return whole if whole > 0 and abs(order - whole) < SAME_POWER else order or math.nan


def _thinned(marks: list[float], end: float) -> list[float]:
    """Drop the first landmarks while they spread over whole factors, as the built-in laws do."""
    distances = [abs(mark - end) for mark in marks]
    wide = [i for i, (near, far) in enumerate(pairwise(distances)) if WIDE_RATIO * near < far]
    return marks[wide[-1] + 1 :] if wide else marks


class Adapter:
    """Answers the kernel's questions, for SciPy's classic and newer distributions alike."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        if _is_discrete(distribution):
            raise InputTypeError(DISCRETE)
        classic = hasattr(distribution, "sf")
        self.sf, self.logsf, self.ppf, self.isf = (
            getattr(distribution, name)
            for name in (
                ("sf", "logsf", "ppf", "isf") if classic else ("ccdf", "logccdf", "icdf", "iccdf")
            )
        )
        self.support = self._support()
        with quietly():
            self.quartiles = np.asarray(self.ppf(QUARTILES), float)
            self.median, quartiles = float(self.quartiles[1]), self.quartiles[::2]
            self.spread = float(np.log(quartiles[1] / quartiles[0])) / laws.QUARTILES_APART
            if not (
                limits.SCALES[0] <= self.median <= limits.SCALES[1]
                and NARROWEST < self.spread < WIDEST
            ):
                raise InputError(f"the distribution's quartiles {quartiles} are out of range")
            if (np.abs(distribution.cdf(self.quartiles) - QUARTILES) > LARGEST_JUMP).any():
                raise InputTypeError(DISCRETE)
            self.onset = self._onset()
            self._start_order = _order_at(self.ppf, self.support[0])
            self.start_power = self._start_power()
            self.landmarks = self._landmarks()
            self.last_hazard = self._last_hazard()
            self._tail_end = self._end_of_tail()
            if self._tail_end is None:
                self.average = self._own_average()

    @cached_property
    def table(self) -> "Table | None":
        """The distribution in pieces that the kernel evaluates by itself, if it can be fitted."""
        from fastmaint.laws._tables.table import tabulate

        # If the fault is not just in the far tails, it comes again when the kernel calls back.
        with quietly(), contextlib.suppress(ArithmeticError, AttributeError, ValueError):
            law = self.distribution
            return tabulate(law.logpdf, law.cdf, self.support, self.quartiles)
        return None

    def _support(self) -> tuple[float, float]:
        if getattr(self.distribution, "numargs", 0):
            raise InputError("the distribution needs its parameters, as in scipy.stats.gamma(2)")
        low, high = self.distribution.support()
        if np.ndim(low) or np.isnan(low):
            raise InputError("the distribution needs one valid value for each of its parameters")
        if low < 0:
            raise InputError(
                f"the distribution must lie on [0, inf), but it starts at {low}: use "
                "Normal(mu=..., sigma=...), which is cut at 0, or scipy.stats.truncate"
            )
        return float(low), float(high)

    def _onset(self) -> float:
        if self.support[0] > 0:
            return math.inf
        early = self.median * ONSET_SHARES
        chances = self.distribution.cdf(early)
        onset = float(np.log(chances[1] / chances[0]) / math.log(ONSET_SHARES[1] / ONSET_SHARES[0]))
        return round(onset, ONSET_DECIMALS) if LEAST_ONSET < onset < math.inf else math.inf

    def _start_power(self) -> int:
        """Return the change of variable for a shifted start. A pole has landmarks instead."""
        order = self._start_order
        if self.support[0] > 0 and 1 < order < SMOOTH_ORDER and not order.is_integer():
            return math.ceil(SMOOTH_ORDER / order)
        return 1

    def _upper_quantiles(self) -> list[float]:
        for count in range(UPPER_TAILS.size, 0, -1):
            with contextlib.suppress(OverflowError):  # how some of SciPy's inverses give up
                return [float(age) for age in self.isf(UPPER_TAILS[:count])]
        return []

    def _landmarks(self) -> list[float]:
        low, high = self.support
        left = [float(age) for age in self.ppf(LOWER_TAILS) if low < age < high]
        last = min(high, laws.LAST_LANDMARK)
        right = [age for age in self._upper_quantiles() if low < age < last]
        if low == 0 or 1 <= self._start_order < math.inf:
            left = _thinned(left, low)
        if high < math.inf and _order_at(self.isf, high).is_integer():  # a polynomial is smooth
            right = _thinned([*right[::-1], self.median], high)
        ends = [age for age in self.support if 0 < age < math.inf]
        marks = sorted({*left, *right, *ends})
        if high == math.inf:  # an inverse may give up long before the tail does
            for _ in range(FURTHER_LANDMARKS):
                if not (marks[-1] < LAST_EXTENDED and self.sf(marks[-1]) > LEAST_EXTENDED):
                    break
                marks.append(marks[-1] + GAP_GROWTH * (marks[-1] - marks[-2]))
        return marks

    def _last_hazard(self) -> float:
        """Judge the hazard's limit by how it changes over the last decades that have values."""
        if self.support[1] < math.inf:
            return math.inf
        ages = self.median * 2.0 ** np.arange(FIRST_DOUBLING, FURTHEST_DOUBLING)
        totals = -self.logsf(ages)
        known = np.isfinite(totals) & (totals > 0)
        ages, totals = ages[known][-2:], totals[known][-2:]
        if ages.size < 2:
            return math.inf
        densities = -self.distribution.logpdf(self.median * 2.0**LAST_DOUBLINGS)
        if np.isfinite(densities).all():  # -log pdf grows like H, and is known further out
            ages, totals = self.median * 2.0**LAST_DOUBLINGS, densities
        growth = math.log2(abs(totals[1] / totals[0]))
        if abs(growth - 1) < SAME_POWER:
            return float((totals[1] - totals[0]) / (ages[1] - ages[0]))
        return math.inf if growth > 1 else 0.0

    def _end_of_tail(self) -> float | None:
        """Return an age past which the tail adds nothing to the mean, if there is one."""
        marks = np.array(self.landmarks)
        # The density has a say, since a survival function made as 1 - cdf rounds to 0 early.
        left = np.fmax(self.sf(marks), LEAST_MILLS * marks * self.distribution.pdf(marks))
        ends = marks[(left * marks < NO_MEAN_LEFT * self.median) & (marks > self.median)]
        return float(ends[0]) if ends.size else None

    def _own_average(self) -> float:
        average = float(self.distribution.mean())
        if not 0 < average < math.inf:
            raise InputError("the distribution must have a finite mean")
        return average

    @cached_property
    def average(self) -> float:
        """The mean, integrated where the tail allows: SciPy's generic one is good to 1e-8 only."""
        if self.table is not None:
            return self.table.mean or self._own_average()
        without_mean = copy.copy(self)
        without_mean.average = math.nan
        law = laws.Law([Row(Kind.FOREIGN, 1.0, without_mean, 1.0)])
        return float(cumulative.limited_means(law, np.array([self._tail_end]))[0])

    def answer(self, question: Question, x: Array) -> Array:
        """Return the values that the kernel asks for, with the far tails made finite."""
        with np.errstate(all="ignore"):
            if question != Question.PPF:
                x = np.clip(x, laws.TINY * self.median, laws.HUGE * self.median)
            values = np.array(np.broadcast_to(self._ask(question, x), x.shape), float)
            odd = ~np.isfinite(values)
            if odd.any():
                values[odd] = self._mend(question, x[odd], values[odd])
        return values

    def _ask(self, question: Question, x: Array) -> Any:
        if question in (Question.HAZARD, Question.CUMULATIVE):
            hazards = np.array(self._hazards(x))
            in_table = (x > self.median) & (x < self._last_tabulated_age)
            if in_table.any():  # the kernel asks for a whole block if one age lies past the table
                hazards[:, in_table] = self._tabulated_hazards(x[in_table])
            return hazards[int(question == Question.CUMULATIVE)]
        methods = {
            Question.PDF: self.distribution.pdf,
            Question.CDF: self.distribution.cdf,
            Question.SF: self.sf,
        }
        return methods.get(question, self.ppf)(x)

    def _hazards(self, x: Array) -> tuple[Array, Array]:
        """Return the hazard and its integral, from the density where survival underflows."""
        density = np.asarray(self.distribution.logpdf(x), float)
        total = -np.asarray(self.logsf(x), float)
        rate = np.exp(density + total)
        far = (
            ~(total <= UNDERFLOWS)
            & (density < -NEARLY_UNDERFLOWS)
            & np.isfinite(density)
            & (x < FURTHEST * self.median)
        )
        if self.support[1] == math.inf and far.any():
            ages, level = x[far, None], density[far, None]
            around = self.distribution.logpdf(ages * [1 - FAR_STEP, 1 + FAR_STEP])
            slope = (around[:, :1] - around[:, 1:]) / (2 * FAR_STEP * ages)
            # So far out the density decays almost exponentially, which suits Gauss-Laguerre.
            nodes, weights = np.polynomial.laguerre.laggauss(LAGUERRE_NODES)
            bend = self.distribution.logpdf(ages + nodes / slope) - level + nodes
            mills = np.where(level[:, 0] < ALL_ROUNDING, 1.0, np.exp(bend) @ weights) / slope[:, 0]
            rate[far], total[far] = 1 / mills, -level[:, 0] - np.log(mills)
        return rate, total

    @cached_property
    def deepest(self) -> float:
        """The cumulative hazard up to which the tail can be trusted."""
        own = self._own_depth()
        if self.table is None or own == math.inf:
            return own
        last = np.array([self._last_tabulated_age])
        tabulated = float(self._tabulated_hazards(last)[1, 0]) - DEEP_MARGIN
        return max(own, tabulated) if math.isfinite(tabulated) else own

    @property
    def _last_tabulated_age(self) -> float:
        if self.table is None or self.support[1] < math.inf:
            return 0.0
        return self.table.last_hazard_age * (1 - FAR_STEP)

    def _tabulated_hazards(self, x: Array) -> Array:
        # The table sums its tail from the density, which has digits where 1 - cdf has none.
        return laws.Law([Row(Kind.FOREIGN, 1.0, self, 1.0)]).values(x, True)

    def _own_depth(self) -> float:
        ages = self.median * 2.0 ** np.arange(FURTHEST_DOUBLING)
        for _ in range(ZOOMS):
            with quietly():
                totals = self._hazards(ages)[1]
            known = int(np.isfinite(np.append(totals, math.inf)).argmin())
            if (
                self.support[1] < math.inf
                or known == ages.size
                or totals[known - 1] > ENDLESS_HAZARD
            ):
                return math.inf
            deepest, ages = totals[known - 1], np.linspace(ages[known - 1], ages[known], ZOOM_AGES)
        return float(deepest - DEEP_MARGIN) if deepest > DEEP_HAZARD else SHALLOW_HAZARD

    def _mend(self, question: Question, x: Array, values: Array) -> Array:
        early = x <= max(self.support[0], EARLIEST_SHARE * self.median)
        late = x >= self.landmarks[-1]
        excused = early | late | np.isinf(values) | (self.distribution.pdf(x) < NO_DENSITY)
        if question == Question.PPF or not excused.all():
            where = x[np.argmin(excused)]
            raise InputError(f"the distribution gave {values[np.argmin(excused)]} at {where}")
        late = x > self.median
        before, after = {Question.PDF: (0, 0), Question.CDF: (0, 1), Question.SF: (1, 0)}.get(
            question, (0, math.inf)
        )
        return np.where(late, after, before).astype(float)
