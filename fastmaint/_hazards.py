"""What laws and cyclic intensities have in common: a hazard, its integral and the inverse."""

import numpy as np

from fastmaint import _checks
from fastmaint._types import Array, ArrayLike, Numbers
from fastmaint._value import Value

LOG_RANGE = 700.0


def plain(values: Array) -> Numbers:
    """Return a Python float for a single value."""
    return values if np.ndim(values) else float(values)


class Hazard(Value):
    """A failure rate over age."""

    @property
    def _shape(self) -> tuple[int, ...]:
        """The shape of the fleet that array parameters describe."""
        return ()

    def _hazards(self, ages: Array) -> Array:
        """Return the hazard and the cumulative hazard, stacked."""
        raise NotImplementedError

    def _typical_age(self) -> Numbers:
        raise NotImplementedError

    def _last_hazard(self) -> Numbers:
        """Return the limit of the cumulative hazard over the age."""
        raise NotImplementedError

    def _total_hazard(self) -> float:
        return np.inf

    def _need_depth(self, failures: Numbers) -> None:
        """Refuse a cumulative hazard that lies further in the tail than the rate is known."""

    def hazard(self, age: ArrayLike) -> Numbers:
        """Return the failure rate h at this age."""
        return plain(self._hazards(_checks.array("age", age, _checks.NOT_NAN))[0])

    def cumulative_hazard(self, age: ArrayLike) -> Numbers:
        """Return H, the integral of the hazard: the failures expected under minimal repair."""
        return plain(self._hazards(_checks.array("age", age, _checks.NOT_NAN))[1])

    def _age_at(self, failures: ArrayLike) -> Array:
        """Solve H(t) = failures by Newton's method on log-log axes, within a shrinking bracket."""
        wanted, start = np.broadcast_arrays(np.asarray(failures, float), self._typical_age())
        never = wanted >= self._total_hazard()
        settled = never | (wanted == 0)
        u = np.log(start)
        low, high = np.full(u.shape, -LOG_RANGE), np.full(u.shape, LOG_RANGE)
        stride = 0.5
        with np.errstate(all="ignore"):
            for _ in range(200):
                age = np.exp(u)
                rate, total = self._hazards(age)
                miss = np.log(total / wanted)
                low, high = np.where(miss <= 0, u, low), np.where(miss >= 0, u, high)
                newton = miss * total / (rate * age)
                newton = np.where(np.isfinite(newton) & (rate < np.inf), newton, miss * np.inf)
                small = np.abs(newton) < 1e-13
                trial = u - np.clip(newton, -stride, stride)
                trial = np.where(small | ((trial > low) & (trial < high)), trial, (low + high) / 2)
                u = np.where(settled, u, trial)
                settled = settled | small | (high - low < 1e-15 * np.maximum(np.abs(u), 1))
                stride *= 1.5
                if settled.all():
                    break
        ages = np.where(never | (u > LOG_RANGE - 1e-6), np.inf, np.exp(u))
        return np.where(wanted == 0, 0.0, ages)
