"""Estimates and standard errors from simulated renewal cycles."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from fastmaint import limits
from fastmaint._core import checks, threads, wording
from fastmaint._core.measures import SHARED, Measure, shared
from fastmaint._core.types import Array, Numbers, Rng
from fastmaint._core.values import Named
from fastmaint._core.wording import Summary, Units
from fastmaint._kernel import tally as kernel
from fastmaint.errors import NumericalError
from fastmaint.results import Described

Tally: TypeAlias = tuple[Array, Array, Array]
Stream: TypeAlias = Callable[[int, int, int], Tally]
"""Simulates cycles, given the key, the number of the stream and how many."""

STREAM_CYCLES = 131_072
"""Cycles in one stream: a few milliseconds, for threads. Changing it changes every seeded run."""

FEWEST_CYCLES, FEWEST_FAILURES = 30, 10
"""With fewer of either, a sample's own scatter can fall far short of the true one."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Described):
    """Estimates from simulated cycles.

    Each estimate and each part of the policy is also an attribute, under the name that the
    model's `evaluate` gives it: ``cost_rate``, ``mtbof``, ``age`` and so on.

    Attributes
    ----------
    policy, estimates, standard_errors : mapping of str to float
        Ratios get their standard errors by the delta method.
    standard_error : float
        That of the objective, which is the first estimate. `error` is the same.
    times_between_failures : array or None
        Running time from one failure to the next, over the first ten million cycles. None for a
        model that can have several failures in one cycle.
    cycles, seed : int
        The same two give the same result, with any number of workers.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> list(model.simulate(500, seed=1).estimates)
    ['cost_rate', 'mtbof', 'failure_probability', 'cycle_length']
    """

    policy: Mapping[str, Any]
    estimates: Mapping[str, float]
    standard_errors: Mapping[str, float]
    times_between_failures: Array | None = field(repr=False)
    cycles: int
    seed: int
    _measures: Mapping[str, Measure] | None = field(default=None, repr=False)

    def __getattr__(self, name: str) -> Any:
        for group in ("estimates", "policy"):
            if name in self.__dict__.get(group, ()):
                return self.__dict__[group][name]
        raise AttributeError(f"this simulation has no {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.estimates, *self.policy]

    def _identity(self) -> tuple[Any, ...]:
        return self.policy, self.estimates, self.standard_errors, self.cycles, self.seed

    @property
    def standard_error(self) -> float:
        """The standard error of the objective."""
        return next(iter(self.standard_errors.values()))

    @property
    def error(self) -> float:
        """The standard error of the objective, under the name that every result has."""
        return self.standard_error

    def _exported(self) -> dict[str, Any]:
        errors = {"standard_error": self.standard_error, "error": self.standard_error}
        rest = {"standard_errors": self.standard_errors, "cycles": self.cycles, "seed": self.seed}
        return {**self.policy, **self.estimates, **errors, **rest}

    def _row(self, name: str, units: Units) -> tuple[str, ...] | None:
        measure = (self._measures or SHARED).get(name) or Measure(wording.title(name))
        error = self.standard_errors[name]
        if measure.idle is not None and not error:
            return None
        spread = f"{100 * error:.2g} points" if measure.kind == "share" else f"{error:.2g}"
        return measure.label, measure.text(self.estimates[name], units), spread

    def _failures(self) -> float:
        """Return how many failures the run met; inf if its estimates do not tell."""
        counts = self.estimates.keys() & {"failure_probability", "expected_failures"}
        return min((self.estimates[name] * self.cycles for name in counts), default=math.inf)

    def _summary(self, units: Units) -> Summary:
        rows = filter(None, (self._row(name, units) for name in self.estimates))
        policy = ", ".join(
            f"{name} {units.ages(value) if isinstance(value, tuple) and value else value}"
            for name, value in self.policy.items()
        )
        summary = Summary(
            f"Simulated {self.cycles:,} cycles with seed {self.seed}: {policy}.",
            table=[("", "Estimate", "Standard error"), *rows],
        )
        if self.cycles < FEWEST_CYCLES or self._failures() < FEWEST_FAILURES:
            summary.notes.append(
                "With so few cycles or failures, the standard errors may be far too small: "
                "simulate more cycles."
            )
        return summary


def _ratio(measure: Measure, sums: Array, products: Array, cycles: int) -> tuple[float, float]:
    if measure.ratio is None:
        raise ValueError(f"{measure.label} has no ratio to simulate")
    above, below = measure.ratio
    i = kernel.RECORDS.index(above)
    if below is None:
        total, mixed, square = float(cycles), sums[i], float(cycles)
    else:
        j = kernel.RECORDS.index(below)
        total, mixed, square = sums[j], products[i, j], products[j, j]
    if total == 0:
        return math.inf, math.inf
    ratio = float(sums[i] / total)
    scatter = max(products[i, i] - 2 * ratio * mixed + ratio * ratio * square, 0.0)
    return ratio, float(math.sqrt(scatter * cycles / (cycles - 1)) / total)


def _joined(stretches: list[Array]) -> Array:
    """Join the streams end to end: each one's unfinished stretch goes on into the next."""
    carried = 0.0
    for stream in stretches:
        stream[0] += carried
        carried = stream[-1]
    return checks.frozen(np.concatenate([stream[:-1] for stream in stretches]))


def simulate(
    stream: Stream,
    policy: Mapping[str, Any],
    measures: Collection[str] | Mapping[str, Measure],
    cycles: int,
    seed: int | None,
    workers: int,
    *,
    stream_cycles: int = STREAM_CYCLES,
) -> Simulation:
    """Run the streams, and estimate these measures from them; the objective comes first.

    Shared measures may be given by name.
    """
    wanted = measures if isinstance(measures, Mapping) else shared(*measures)
    cycles = checks.count("cycles", cycles, 2, limits.CYCLES)
    seed = checks.seed(seed)
    key = checks.stream_key(seed)
    starts = range(0, cycles, stream_cycles)

    def run(start: int) -> Tally:
        outcome = stream(key, start // stream_cycles, min(stream_cycles, cycles - start))
        return outcome if start < limits.KEPT_CYCLES else (*outcome[:2], np.empty(0))

    count = len(kernel.RECORDS)
    sums, products, stretches = np.zeros(count), np.zeros((count, count)), []
    for more_sums, more_products, stretch in threads.in_order(run, starts, workers):
        sums += more_sums
        products += more_products
        if stretch.size:
            stretches.append(stretch)
    if not np.isfinite(products).all():
        raise NumericalError("the simulated times or costs overflow: check the parameters")
    ratios = {name: _ratio(measure, sums, products, cycles) for name, measure in wanted.items()}
    return Simulation(
        policy=Named(policy),
        estimates=Named({name: pair[0] for name, pair in ratios.items()}),
        standard_errors=Named({name: pair[1] for name, pair in ratios.items()}),
        times_between_failures=_joined(stretches) if "failure_probability" in measures else None,
        cycles=cycles,
        seed=seed,
        _measures=Named(wanted) if wanted.keys() - SHARED.keys() else None,
    )


def vectorised(draw: Callable[[Rng, int], Mapping[str, Numbers]]) -> Stream:
    """Make a stream from a function that returns the records of many cycles as arrays."""

    def stream(key: int, number: int, cycles: int) -> Tally:
        records = draw(np.random.default_rng([key, number]), cycles)
        table = np.empty((len(kernel.RECORDS), cycles))
        for row, name in zip(table, kernel.RECORDS, strict=True):
            row[:] = records.get(name, records["uptime"] if name.endswith("time") else 0.0)
        return kernel.tally(table)

    return stream
