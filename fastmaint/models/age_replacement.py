"""Age replacement (Barlow and Hunter 1960)."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fastmaint import _batch, _checks, simulation
from fastmaint._kernel import weibull_age
from fastmaint._kernel.plain import instance, is_plain
from fastmaint._types import ArrayLike, Numbers, Rule
from fastmaint._value import Named
from fastmaint._wording import Units
from fastmaint.errors import InputError
from fastmaint.laws import Law, LawLike, Weibull, as_law
from fastmaint.limits import LARGEST, SMALLEST
from fastmaint.models import _fleet
from fastmaint.models.base import Model
from fastmaint.results import Approximation, Optimum, Result
from fastmaint.simulation import Simulation

if TYPE_CHECKING:
    from fastmaint.models.forecast import Forecast


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AgeResult(Result):
    """How an age limit performs. The fields mean what they do for the hybrid policy."""

    _policy = ("age",)

    age: Numbers
    cost_rate: Numbers
    cycle_length: Numbers
    failure_probability: Numbers
    mtbof: Numbers
    present_value: Numbers

    def _advice(self, units: Units) -> str:
        if self.age == math.inf:
            return "Never replace early: run each part to failure."
        return f"Replace at age {units.time(self.age)}, or on failure."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AgeOptimum(Optimum[AgeResult], AgeResult):
    """The best age limit. Baseline: run_to_failure."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AgeApproximation(Approximation[AgeOptimum], AgeResult):
    """The age limit that the cumulative-hazard shortcut gives."""


@dataclass(frozen=True, eq=False, repr=False, init=False)
class AgeReplacement(Model):
    """Replace a part on failure or at a set age, whichever comes first.

    Parameters
    ----------
    lifetime : law
        Its parameters may be arrays, as may the other numbers: then each asset gets an answer.
    preventive_cost, failure_cost : float or array
        Of a planned replacement, and of one on failure.
    discount_rate : float or array
        Continuous, per unit of time. The cost rate is then the equivalent annual cost.
    criterion : {"long_run", "one_cycle"}
        Mean cost over mean length, or the mean of cost over length for a single cycle.

    Notes
    -----
    The long-run cost rate is (c_p + (c_f - c_p) F(T)) / int_0^T S(t) dt (Barlow and Hunter 1960).
    For one cycle it is c_f int_0^T f(t) / t dt + c_p S(T) / T.
    """

    _name = "age-replacement"
    _policy = AgeResult._policy

    lifetime: LawLike
    preventive_cost: Numbers
    failure_cost: Numbers
    _: KW_ONLY
    discount_rate: Numbers = 0.0
    criterion: Literal["long_run", "one_cycle"] = "long_run"

    def __init__(
        self,
        lifetime: LawLike,
        preventive_cost: Numbers,
        failure_cost: Numbers,
        *,
        discount_rate: Numbers = 0.0,
        criterion: Literal["long_run", "one_cycle"] = "long_run",
    ) -> None:
        # The generated __init__ and the full check would take longer than finding the best age.
        fields = self.__dict__
        fields["lifetime"], fields["criterion"] = lifetime, criterion
        if (
            isinstance(lifetime, Law)
            and not lifetime._shape
            and is_plain(preventive_cost, SMALLEST, LARGEST)
            and is_plain(failure_cost, SMALLEST, LARGEST)
            and is_plain(discount_rate, 0.0, 0.0)
            and type(criterion) is str
            and criterion == "long_run"
        ):
            fields["preventive_cost"] = float(preventive_cost)
            fields["failure_cost"], fields["discount_rate"] = float(failure_cost), 0.0
        else:
            fields["preventive_cost"] = preventive_cost
            fields["failure_cost"], fields["discount_rate"] = failure_cost, discount_rate
            self.__post_init__()

    def __post_init__(self) -> None:
        law = as_law("lifetime", self.lifetime, fleet=True)
        numbers = self._per_asset(_checks.POSITIVE, "preventive_cost", "failure_cost")
        numbers |= self._per_asset(_checks.NON_NEGATIVE, "discount_rate")
        self._set(lifetime=law, _shape=_fleet.fleet_shape(law, **numbers), **numbers)
        if _checks.choice("criterion", self.criterion, ("long_run", "one_cycle")) == "one_cycle":
            starts_high = np.asarray(law._density_at_zero() > 0)
            if starts_high.any():
                raise InputError(
                    "criterion='one_cycle' has no finite cost for a lifetime whose density is "
                    "positive at age 0, as with a shape up to 1: use 'long_run'"
                )

    def _solve(
        self, age: Numbers, rtol: float, rule: Rule, workers: int, *, optimize: bool = False
    ) -> AgeResult:
        numbers = self.preventive_cost, self.failure_cost, self.discount_rate, age
        shape = _checks.common_shape(fleet=self._shape, age=getattr(age, "shape", ()))
        accuracy = _checks.accuracy(rtol, rule)
        fields = _fleet.solve(
            self.lifetime, numbers, shape, self.criterion, accuracy, workers, optimize=optimize
        )
        failures = fields["failure_probability"] = fields.pop("failures")
        fields.update(age=fields.pop("limit"), mtbof=_batch.ratio(fields["cycle_length"], failures))
        if self.criterion == "one_cycle":
            fields["present_value"] = None
        return AgeResult._of(fields)

    def evaluate(
        self, age: ArrayLike, *, rtol: float = 1e-9, rule: Rule = "gauss", workers: int = 1
    ) -> AgeResult:
        """Return how an age limit performs; inf runs to failure. Arrays broadcast with the fleet.

        `rtol`, `rule` and `workers` are as in `HybridInspection.evaluate`.
        """
        return self._solve(
            _checks.per_asset("age", age, _checks.POSITIVE_OR_NEVER), rtol, rule, workers
        )

    def optimize(self, *, rtol: float = 1e-9, rule: Rule = "gauss", workers: int = 1) -> AgeOptimum:
        """Return the best age limit of each asset: inf where replacing early saves nothing."""
        law, found = self.lifetime, None
        if type(law) is Weibull and self.criterion == "long_run":
            if self._shape or type(rtol) is not float or rule != "gauss" or workers != 1:
                found = self._solve_weibull_fleet(rtol, rule, workers)
            elif not self.discount_rate:
                found = weibull_age.solve_one(
                    law.scale, law.shape, self.preventive_cost, self.failure_cost, rtol
                )
        if found is None:
            best = self._solve(math.inf, rtol, rule, workers, optimize=True)
            never = self._solve(math.inf, rtol, rule, workers)
            return AgeOptimum._around(best, (), {"run_to_failure": never})
        fields, never_fields = found
        fields["baselines"] = Named({"run_to_failure": instance(AgeResult, never_fields)})
        fields["candidates"], fields["objective"] = (), "cost_rate"
        fields["at_edge"] = False  # every age is allowed, so there is no edge
        return instance(AgeOptimum, fields)

    def _solve_weibull_fleet(
        self, rtol: float, rule: Rule, workers: int
    ) -> tuple[dict[str, Any], dict[str, Any]] | None:
        """Return the fields of the best ages and of never, if the closed form serves them all."""
        tolerance, _ = _checks.accuracy(rtol, rule)
        if isinstance(self.discount_rate, np.ndarray) or self.discount_rate:
            return None
        costs = self.preventive_cost, self.failure_cost
        return _fleet.solve_weibull(self.lifetime, costs, self._shape, tolerance, workers)

    def approximate(self) -> AgeApproximation:
        """Return the shortcut's age limit, its true cost and its loss.

        Notes
        -----
        With H(t_x) = x, it minimises (c_p + (c_f - c_p) x) / t_x over 0 < x <= 1. This is our
        reading of the idea of Zhao, Al-Khalifa and Nakagawa (2015), not a formula from that paper.
        It takes no account of discounting or of the criterion; the true cost does.
        """
        extra = np.maximum(self.failure_cost - self.preventive_cost, 1e-100)
        numbers = self.preventive_cost, extra, 0.0, self.lifetime._age_at(1.0)
        ages = _fleet.solve(
            self.lifetime, numbers, self._shape, "periodic", (1e-6, 0), 1, optimize=True
        )["limit"]
        return AgeApproximation._against(self.evaluate(ages), self.optimize())

    def simulate(
        self, age: float, *, cycles: int = 100_000, seed: int | None = None, workers: int = 1
    ) -> Simulation:
        """Follow one asset over many simulated lives, with the options of the hybrid policy."""
        _fleet.need_one_asset(self._shape, "simulate")
        limit = _checks.number("age", age, _checks.POSITIVE_OR_NEVER)

        def draw(rng: np.random.Generator, count: int) -> dict[str, Numbers]:
            lives = self.lifetime.sample(count, seed=rng)
            failed, length = lives < limit, np.minimum(lives, limit)
            cost = np.where(failed, self.failure_cost, self.preventive_cost) * np.exp(
                -self.discount_rate * length
            )
            paid = simulation.annuity(self.discount_rate, length)
            if self.criterion == "one_cycle":
                cost, paid = cost / paid, 1.0
            return {"cost": cost, "paid_time": paid, "uptime": length, "failures": failed}

        measures = "cost_rate", "mtbof", "failure_probability", "cycle_length"
        return simulation.simulate(
            simulation.vectorised(draw), {"age": limit}, measures, cycles, seed, workers
        )

    def forecast(
        self,
        age: ArrayLike,
        *,
        horizon: float,
        period: float = 1.0,
        current_age: ArrayLike = 0.0,
        rtol: float = 1e-4,
    ) -> "Forecast":
        """Return the failures, replacements and cost to expect in each period, over all assets.

        `age` and `current_age` broadcast with the fleet; the rest is as in
        `HybridInspection.forecast`.
        """
        from fastmaint.models import forecast

        return forecast.by_age(self, age, horizon, period, current_age, rtol)
