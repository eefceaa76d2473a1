"""Renewal equations on a lattice, solved as power series: directly, or by FFT when long."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fastmaint._core.types import Array, Numbers
from fastmaint._kernel.cumulative import limited_means
from fastmaint._kernel.series import quotient
from fastmaint.laws import Law

MOST_DIRECT = 2500
"""Terms of a series, past which the FFT is quicker than the plain recurrence."""

FEWEST_CELLS, MOST_CELLS = 2**6, 2**19
"""Fewer save no time, and more lose as much to rounding as they gain."""

LATTICES = 4
"""The fewest, each twice as fine as the last, from which an error is estimated."""

WHOLE = 1 - 1e-10
"""Masses that add up to more are those of a law that ends within the lattice."""

EXTRAPOLATED = 7
"""The finest lattices that are extrapolated. Coarser ones have not reached their asymptote."""

FFT_ROUNDING, SAME_VALUE = 1e-13, 1e-15
"""Relative: the noise of one lattice, and a difference that is only rounding."""

CELLS_PER_PEAK = 4
"""Within the law's narrowest peak. With fewer, the error does not yet fall as a power of the
step."""


@dataclass
class Lattice:
    """Equally spaced nodes. A mass between two is shared so that its mean stays where it was."""

    step: float
    size: int

    def points(self, dates: Array, masses: Array) -> Array:
        """Return masses at these dates, on the nodes."""
        places = dates / self.step
        within = places < self.size
        below = places[within].astype(int)
        upper = masses[within] * (places[within] - below)
        lower = np.bincount(below, masses[within] - upper, self.size + 1)
        nodes = lower + np.bincount(below + 1, upper, self.size + 1)
        return np.asarray(nodes[: self.size], float)

    def spread(self, times: Array, masses: Array) -> Array:
        """Return masses that lie evenly between these times, on the nodes."""
        nodes = self.step * np.arange(int(min(self.size + 1, times[-1] / self.step + 1)))
        cuts = np.sort(np.concatenate([times, nodes]), kind="stable")
        sums = np.interp(cuts, times, np.append(0.0, masses.cumsum()))
        return self.points((cuts[1:] + cuts[:-1]) / 2, np.diff(sums))

    def up_to(self, rows: Array, ends: Array) -> Array:
        """Return each row's sum up to each end. A node on the end counts by half."""
        edges = self.step * (np.arange(self.size) + 0.5)
        return np.array([np.interp(ends, edges, row.cumsum()) for row in rows])


def product(a: Array, b: Array, size: int) -> Array:
    """Return the first terms of the convolution of two sequences, along their last axis."""
    from scipy import fft

    a, b = a[..., :size], b[..., :size]
    length = fft.next_fast_len(max(a.shape[-1] + b.shape[-1] - 1, size), real=True)
    return np.asarray(fft.irfft(fft.rfft(a, length) * fft.rfft(b, length), length)[..., :size])


def renewals(masses: Array) -> Array:
    """Return the expected renewals at each node, the start included, for these cycle lengths.

    That is the series 1 / (1 - masses). Newton's iteration doubles its length each time.
    """
    series = -masses
    series[0] += 1
    if masses[0] > 0.5 and masses.sum() > WHOLE:  # over so many cycles a lost digit would count
        series[0] = masses[1:].sum()
    known = masses.size
    while known > MOST_DIRECT:
        known = (known + 1) // 2
    inverse = quotient(np.eye(1, known)[0], series[:known])
    while inverse.size < masses.size:
        known, size = inverse.size, min(2 * inverse.size, masses.size)
        residual = product(series, inverse, size)[known:]
        inverse = np.append(inverse, -product(inverse, residual, size - known))
    return inverse


def resolving_cells(law: Law, period: float) -> int:
    """Return a power of two of cells that resolves the law over this period."""
    finest = law.engine.finest_scale / CELLS_PER_PEAK
    cells = 2 ** math.ceil(math.log2(max(period / finest, FEWEST_CELLS)))
    return int(min(cells, MOST_CELLS >> LATTICES))


def renewal_function(law: Law, period: float, cells: int, weight: float = 1.0) -> Array:
    """Return M = F + weight F * M at equally spaced ages from 0 to the period (Xie 1989).

    Xie's rule takes F and M as straight within a cell. Where F has a kink, that error would depend
    on where in its cell the kink falls, and could not be extrapolated. So for such a law, what F
    has above the straight line is added to both.
    """
    ages = np.linspace(0, period, cells + 1)
    cdf = known = law.engine.compiled.values(ages, False)[1]
    steps = np.diff(cdf)
    masses = (np.append(0.0, steps) + np.append(steps, 0.0)) / 2
    if law.engine.compiled.has_breakpoints:
        means = 1 - np.diff(limited_means(law.engine.compiled, ages)) * (cells / period)
        bulges = np.clip(means - (cdf[:-1] + cdf[1:]) / 2, -steps / 2, steps / 2)
        masses += np.append(bulges, 0.0) - np.append(0.0, bulges)
        known = cdf + weight * np.append(0.0, product(bulges, steps, cells))
    masses *= weight
    if cells >= MOST_DIRECT:
        return product(known, renewals(masses), cdf.size)
    masses[0] -= 1
    return quotient(known, -masses)


def _limit(
    law: Law, period: float, rtol: float, offset: float, on_lattice: Callable[[int], float]
) -> tuple[float, float]:
    """Return a count on ever finer lattices, with an error that aims at rtol (count + offset)."""
    cells, values, estimates = resolving_cells(law, period), [], []
    while True:
        values.append(on_lattice(cells))
        if law.engine.compiled.has_breakpoints:  # only the leading term of the error is regular
            coarser = values[-2] if len(values) > 1 else values[-1]
            estimates.append(richardson(coarser, values[-1]))
        else:
            estimates.append(extrapolated(values[-EXTRAPOLATED:]))
        size = values[-1] + offset
        noise = (law.engine.compiled.roundoff + FFT_ROUNDING) * size * (1 + size)
        change = np.abs(np.diff(estimates[-3:])).sum() if len(values) >= LATTICES else math.inf
        cells *= 2
        if cells > MOST_CELLS or change <= max(rtol * size - noise, noise):
            return max(estimates[-1], 0.0), float(noise + change)


def expected_failures(
    law: Law, period: float, rtol: float, *, weight: float = 1.0
) -> tuple[float, float]:
    """Return the renewal function at the end of a period, and its error."""
    return _limit(
        law,
        period,
        rtol,
        0.0,
        lambda cells: float(renewal_function(law, period, cells, weight)[-1]),
    )


def later_failures(
    law: Law, period: float, rtol: float, first: float, *, weight: float, discount_rate: float
) -> tuple[float, float]:
    """Return the present value of the later failures and its error, given that of the first."""

    def on_lattice(cells: int) -> float:
        ages = np.linspace(0, period, cells + 1)
        later = (
            renewal_function(law, period, cells, weight)
            - law.engine.compiled.values(ages, False)[1]
        )
        worth = later * np.exp(-discount_rate * ages)
        return float(
            worth[-1] + discount_rate * ages[1] * (worth.sum() - worth[-1] / 2)
        )  # by parts

    return _limit(law, period, rtol, first, on_lattice)


def richardson(coarse: Numbers, fine: Numbers) -> Numbers:
    """Return the limit of values on two lattices, if their error is of the second order."""
    return fine + (fine - coarse) / 3


def extrapolated(values: list[float]) -> float:
    """Return the limit of values on ever finer lattices, by Wynn's epsilon algorithm.

    Unlike Richardson's, it need not know the orders of the error, which depend on the law.
    """
    older, column, limit = np.zeros(len(values) + 1), np.array(values), values[-1]
    for order in range(1, len(values)):
        steps = np.diff(column)
        if (np.abs(steps) <= SAME_VALUE * np.abs(column[1:])).any():
            break
        older, column = column, older[1:-1] + 1 / steps
        if order % 2 == 0:
            limit = float(column[-1])
    return limit
