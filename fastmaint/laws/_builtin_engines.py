"""What each built-in law has in closed form."""

import math
from typing import Any

import numpy as np

from fastmaint._core.batches import plain
from fastmaint._core.types import Array, ArrayLike, Numbers
from fastmaint._kernel.laws import Kind
from fastmaint.laws._engine import SPAN_HAZARDS, LawEngine, Row


class WeibullEngine(LawEngine):
    def __init__(
        self, scale: Numbers, shape: Numbers, location: Numbers, fleet_shape: tuple[int, ...]
    ) -> None:
        super().__init__([Row(Kind.WEIBULL, 1.0, scale, shape, location)], fleet_shape)
        self.scale, self.shape, self.location = scale, shape, location

    def mean(self) -> Numbers:
        gamma: Any = np.vectorize(math.gamma, otypes=[float]) if self.fleet_shape else math.gamma
        return plain(self.location + self.scale * gamma(1 + 1 / self.shape))

    def last_hazard(self) -> Numbers:
        return np.where(self.shape > 1, np.inf, np.where(self.shape < 1, 0.0, 1 / self.scale))

    def age_at(self, failures: ArrayLike) -> Array:
        with np.errstate(over="ignore"):
            share = np.asarray(failures, float) ** (1 / self.shape)
            return np.asarray(self.location + self.scale * share)

    def span(self) -> tuple[float, float]:
        first, last = (self.scale * hazard ** (1 / self.shape) for hazard in SPAN_HAZARDS)
        return self.location + first, self.location + last


class ExponentialEngine(LawEngine):
    def __init__(self, scale: Numbers, fleet_shape: tuple[int, ...]) -> None:
        super().__init__([Row(Kind.EXPONENTIAL, 1.0, scale, 1.0)], fleet_shape)
        self.scale = scale

    def mean(self) -> Numbers:
        return self.scale

    def last_hazard(self) -> Numbers:
        return 1 / self.scale

    def age_at(self, failures: ArrayLike) -> Array:
        return np.asarray(self.scale * np.asarray(failures, float))

    def span(self) -> tuple[float, float]:
        return self.scale * SPAN_HAZARDS[0], self.scale * SPAN_HAZARDS[1]


class GammaEngine(LawEngine):
    def __init__(self, scale: Numbers, shape: Numbers, fleet_shape: tuple[int, ...]) -> None:
        super().__init__([Row(Kind.GAMMA, 1.0, scale, shape)], fleet_shape)
        self.scale, self.shape = scale, shape

    def mean(self) -> Numbers:
        return self.scale * self.shape

    def last_hazard(self) -> Numbers:
        return 1 / self.scale

    def quantile(self, probability: Array) -> Array:
        from scipy.special import gammaincinv

        return np.asarray(self.scale * gammaincinv(self.shape, probability))


class LogNormalEngine(LawEngine):
    def __init__(self, mu: Numbers, sigma: Numbers, fleet_shape: tuple[int, ...]) -> None:
        super().__init__([Row(Kind.LOGNORMAL, 1.0, plain(np.exp(mu)), sigma)], fleet_shape)
        self.mu, self.sigma = mu, sigma

    def mean(self) -> Numbers:
        return plain(np.exp(self.mu + self.sigma**2 / 2))

    def last_hazard(self) -> Numbers:
        return 0.0

    def density_at_zero(self) -> Numbers:
        return 0.0

    def quantile(self, probability: Array) -> Array:
        from scipy.special import ndtri

        return np.asarray(np.exp(self.mu + self.sigma * ndtri(probability)))


class NormalEngine(LawEngine):
    def __init__(self, mu: Numbers, sigma: Numbers, fleet_shape: tuple[int, ...]) -> None:
        super().__init__([Row(Kind.NORMAL, 1.0, sigma, 1.0, mu)], fleet_shape)
        self.mu, self.sigma = mu, sigma

    def last_hazard(self) -> Numbers:
        return math.inf

    def density_at_zero(self) -> Numbers:
        from scipy.special import erfcx

        return math.sqrt(2 / math.pi) / self.sigma / erfcx(-self.mu / self.sigma / math.sqrt(2))

    def typical_age(self) -> Numbers:
        return np.maximum(self.mu, self.sigma)


class GompertzEngine(LawEngine):
    def __init__(self, scale: Numbers, shape: Numbers, fleet_shape: tuple[int, ...]) -> None:
        super().__init__([Row(Kind.GOMPERTZ, 1.0, scale, shape)], fleet_shape)
        self.scale, self.shape = scale, shape

    def last_hazard(self) -> Numbers:
        return math.inf

    def density_at_zero(self) -> Numbers:
        return self.shape / self.scale

    def age_at(self, failures: ArrayLike) -> Array:
        return np.asarray(self.scale * np.log1p(np.asarray(failures, float) / self.shape))


class LogLogisticEngine(LawEngine):
    def __init__(self, scale: Numbers, shape: Numbers, fleet_shape: tuple[int, ...]) -> None:
        super().__init__([Row(Kind.LOGLOGISTIC, 1.0, scale, shape)], fleet_shape)
        self.scale, self.shape, self.has_mean = scale, shape, bool(np.all(shape > 1))

    def last_hazard(self) -> Numbers:
        return 0.0

    def age_at(self, failures: ArrayLike) -> Array:
        hazards = np.asarray(failures, float)
        with np.errstate(over="ignore", divide="ignore"):
            log_odds = hazards + np.log(-np.expm1(-hazards))
            return np.asarray(self.scale * np.exp(log_odds / self.shape))


class UniformEngine(LawEngine):
    def __init__(self, low: Numbers, high: Numbers, fleet_shape: tuple[int, ...]) -> None:
        super().__init__([Row(Kind.UNIFORM, 1.0, high, low, low)], fleet_shape)
        self.low, self.high = low, high

    def mean(self) -> Numbers:
        return (self.low + self.high) / 2

    def last_hazard(self) -> Numbers:
        return math.inf

    def density_at_zero(self) -> Numbers:
        return np.where(self.low > 0, 0.0, 1 / self.high)

    def age_at(self, failures: ArrayLike) -> Array:
        hazards = np.asarray(failures, float)
        return np.asarray(self.low * np.exp(-hazards) - self.high * np.expm1(-hazards))


class TriangularEngine(LawEngine):
    def __init__(
        self, low: Numbers, mode: Numbers, high: Numbers, fleet_shape: tuple[int, ...]
    ) -> None:
        super().__init__([Row(Kind.TRIANGULAR, 1.0, high, mode, low)], fleet_shape)
        self.low, self.mode, self.high = low, mode, high

    def mean(self) -> Numbers:
        return (self.low + self.mode + self.high) / 3

    def last_hazard(self) -> Numbers:
        return math.inf

    def density_at_zero(self) -> Numbers:
        return np.where(self.mode > 0, 0.0, 2 / self.high)

    def age_at(self, failures: ArrayLike) -> Array:
        hazards, width = np.asarray(failures, float), self.high - self.low
        failed, rise = -np.expm1(-hazards), self.mode - self.low
        left = np.sqrt(np.exp(-hazards) * width * (self.high - self.mode))
        # The same as high - left, without its loss of digits where the mode is near 0.
        late = self.low + (width * rise + failed * width * (width - rise)) / (width + left)
        early = self.low + np.sqrt(failed * width * rise)
        return np.asarray(np.where(failed * width < rise, early, late))


class FixedEngine(LawEngine):
    def __init__(self, time: float) -> None:
        super().__init__([Row(Kind.FIXED, 1.0, time, 1.0)], ())
        self.time, self.fixed_times = time, (time,)

    def last_hazard(self) -> Numbers:
        return math.inf

    def density_at_zero(self) -> Numbers:
        return 0.0

    def age_at(self, failures: ArrayLike) -> Array:
        return np.full(np.shape(failures), self.time)

    def aged(self, age: Numbers) -> LawEngine:
        return FixedEngine(self.time - age)

    @property
    def takes_arrays(self) -> bool:
        return False
