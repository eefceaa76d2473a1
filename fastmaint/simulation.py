"""Estimates and standard errors from simulated renewal cycles."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from fastmaint import _checks, _threads, _wording, limits
from fastmaint._kernel import tally as kernel
from fastmaint._types import Array, Numbers
from fastmaint._value import Named
from fastmaint._wording import Summary, Units
from fastmaint.errors import NumericalError
from fastmaint.laws import stream_key
from fastmaint.results import Described, exported

Tally: TypeAlias = tuple[Array, Array, Array]
Stream: TypeAlias = Callable[[int, int, int], Tally]
"""Simulates cycles, given the key, the number of the stream and how many."""

STREAM_CYCLES = 131_072
KEPT_CYCLES = 10_000_000
RATIOS = {
    "cost_rate": ("cost", "paid_time"),
    "expected_cost": ("cost", None),
    "availability": ("uptime", "calendar_time"),
    "mtbof": ("uptime", "failures"),
    "failure_probability": ("failures", None),
    "cycle_length": ("uptime", None),
    "expected_inspections": ("inspections", None),
    "expected_failures": ("failures", None),
}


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
    """

    policy: Mapping[str, Any]
    estimates: Mapping[str, float]
    standard_errors: Mapping[str, float]
    times_between_failures: Array | None = field(repr=False)
    cycles: int
    seed: int

    def __getattr__(self, name: str) -> Numbers:
        for group in ("estimates", "policy"):
            if name in self.__dict__.get(group, ()):
                return self.__dict__[group][name]
        raise AttributeError(f"this simulation has no {name!r}")

    @property
    def standard_error(self) -> float:
        """The standard error of the objective."""
        return next(iter(self.standard_errors.values()))

    @property
    def error(self) -> float:
        """The standard error of the objective, under the name that every result has."""
        return self.standard_error

    def as_dict(self) -> dict[str, Any]:
        """Return the policy, the estimates and their errors, ready for `json.dumps`."""
        errors = {"standard_error": self.standard_error, "error": self.standard_error}
        rest = {"standard_errors": self.standard_errors, "cycles": self.cycles, "seed": self.seed}
        return dict(exported({**self.policy, **self.estimates, **errors, **rest}))

    def _summary(self, units: Units) -> Summary:
        rows = [
            (_wording.LABELS[name][0], units.measure(name, value), _spread(name, error))
            for name, value in self.estimates.items()
            for error in [self.standard_errors[name]]
            if error or name not in ("availability", "expected_inspections")
        ]
        policy = ", ".join(
            f"{name} {units.ages(value) if isinstance(value, tuple) and value else value}"
            for name, value in self.policy.items()
        )
        return Summary(
            f"Simulated {self.cycles:,} cycles with seed {self.seed}: {policy}.",
            table=[("", "Estimate", "Standard error"), *rows],
        )


def _spread(name: str, error: float) -> str:
    return f"{100 * error:.2g} points" if _wording.LABELS[name][1] == "share" else f"{error:.2g}"


def _ratio(name: str, sums: Array, products: Array, cycles: int) -> tuple[float, float]:
    above, below = RATIOS[name]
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
    return _checks.frozen(np.concatenate([stream[:-1] for stream in stretches]))


def simulate(
    stream: Stream,
    policy: Mapping[str, Any],
    measures: Collection[str],
    cycles: int,
    seed: int | None,
    workers: int,
    *,
    stream_cycles: int = STREAM_CYCLES,
) -> Simulation:
    """Run the streams, and estimate the named measures from them; the objective comes first."""
    cycles = _checks.count("cycles", cycles, 2, limits.CYCLES)
    seed = _checks.seed(seed)
    key = stream_key(seed)
    starts = range(0, cycles, stream_cycles)

    def run(start: int) -> Tally:
        outcome = stream(key, start // stream_cycles, min(stream_cycles, cycles - start))
        return outcome if start < KEPT_CYCLES else (*outcome[:2], np.empty(0))

    count = len(kernel.RECORDS)
    sums, products, stretches = np.zeros(count), np.zeros((count, count)), []
    for more_sums, more_products, stretch in _threads.in_order(run, starts, workers):
        sums += more_sums
        products += more_products
        if stretch.size:
            stretches.append(stretch)
    if not np.isfinite(products).all():
        raise NumericalError("the simulated times or costs overflow: check the parameters")
    ratios = {name: _ratio(name, sums, products, cycles) for name in measures}
    return Simulation(
        policy=Named(policy),
        estimates=Named({name: pair[0] for name, pair in ratios.items()}),
        standard_errors=Named({name: pair[1] for name, pair in ratios.items()}),
        times_between_failures=_joined(stretches) if "failure_probability" in measures else None,
        cycles=cycles,
        seed=seed,
    )


def annuity(discount_rate: float, time: Numbers) -> Numbers:
    """Return the present value of paying at rate 1 for this long."""
    return -np.expm1(-discount_rate * time) / discount_rate if discount_rate else time


def vectorised(draw: Callable[[np.random.Generator, int], Mapping[str, Numbers]]) -> Stream:
    """Make a stream from a function that returns the records of many cycles as arrays."""

    def stream(key: int, number: int, cycles: int) -> Tally:
        records = draw(np.random.default_rng([key, number]), cycles)
        table = np.empty((len(kernel.RECORDS), cycles))
        for row, name in zip(table, kernel.RECORDS, strict=True):
            row[:] = records.get(name, records["uptime"] if name.endswith("time") else 0.0)
        return kernel.tally(table)

    return stream
