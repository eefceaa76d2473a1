"""The search for the best intervals of imperfect maintenance.

Cost less g times length is a sum of terms in one effective age each, tied only by their order. So
dynamic programming finds the best ages on a grid, repeating it with g set to the last cost rate
finds the best rate (Dinkelbach 1967), and SciPy polishes that.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from fastmaint import _search
from fastmaint._types import Array, Indices
from fastmaint.intensity import CyclicIntensity
from fastmaint.models.periodic_replacement import PeriodicReplacement

if TYPE_CHECKING:
    from fastmaint.models.imperfect_maintenance import ImperfectMaintenance


def effective_ages(lengths: Array, shares: Array) -> Array:
    """Return the effective age at the end of each period."""
    ends, age = [], 0.0
    for length, share in zip(lengths.tolist(), shares.tolist(), strict=True):
        age = share * age + length
        ends.append(age)
    return np.array(ends)


def _hazards(model: "ImperfectMaintenance", ages: Array) -> Array:
    return np.asarray(
        np.minimum(model.intensity._rate.values(np.maximum(ages, 0.0).ravel())[0], 1e100).reshape(
            2, *ages.shape
        )
    )


def _age_grid(model: "ImperfectMaintenance", periods: int) -> Array:
    """Return effective ages from 0 to past the period that a whole cycle's fixed cost would buy."""
    rate = model.intensity
    fixed = model.replacement_cost + periods * model.maintenance_cost
    cheapest = min(model.maintenance_cost, model.replacement_cost)
    spans = (
        PeriodicReplacement(rate, np.array([cheapest, fixed]), model.repair_cost).optimize().period
    )
    spans = np.where(spans < math.inf, spans, rate._age_at(np.array([1.0, 50.0])))
    last = min(2.5 * spans.max(), float(rate._age_at(1e12)))
    grid = np.concatenate(
        [[0.0], np.geomspace(spans.min() * 1e-3, last, 500), np.linspace(0, last, 300)]
    )
    if isinstance(rate, CyclicIntensity) and rate.amplitude:
        grid = np.append(grid, np.linspace(0, last, int(min(16 * last * rate.frequency, 5000))))
    return np.unique(grid)


def _polished(
    model: "ImperfectMaintenance", lengths: Array, multipliers: Array, shares: Array
) -> tuple[Array, float]:
    from scipy.optimize import Bounds, minimize

    count, total = lengths.size, lengths.sum()
    fixed = (count - 1) * model.maintenance_cost + model.replacement_cost
    chain = np.eye(count)  # ends = chain @ lengths
    for k in range(1, count):
        chain[k, :k] = shares[k] * chain[k - 1, :k]
    passed_on, later = np.append(shares[1:], 0.0), np.append(multipliers[1:], 0.0)
    scale = np.sqrt(np.maximum(chain @ lengths, 1e-9 * total) * total)

    def log_cost(v: Array) -> tuple[float, Array]:
        ends, time = chain @ (v * scale), max(v @ scale, 1e-9 * total)
        (rate, next_rate), (failures, undone) = _hazards(model, np.array([ends, passed_on * ends]))
        cost = model.repair_cost * max(multipliers @ failures - later @ undone, 0.0) + fixed
        slope = model.repair_cost * (multipliers * rate - later * passed_on * next_rate) @ chain
        gradient = np.clip((slope / cost - 1 / time) * scale, -1e9, 1e9)
        return math.log(cost / time * total / fixed), gradient

    start = lengths / scale
    found = minimize(
        log_cost,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(0 * start, 3 * start + 0.5 * scale / total),
        options={"ftol": 1e-15, "gtol": 1e-9, "maxiter": 300},
    )
    return found.x * scale, math.exp(found.fun) * fixed / total


def best_intervals(model: "ImperfectMaintenance", least: int, most: int) -> list[Array]:
    """Return the best intervals for each number of periods in the range."""
    never = model.repair_cost * float(model.intensity._last_hazard())
    if never == 0:
        return [np.array([math.inf] + [0.0] * (n - 1)) for n in range(least, most + 1)]
    multipliers, shares = model._factors(most + 1 if most < model._most_periods() else most)
    grid = _age_grid(model, most)
    totals = _hazards(model, grid)[1]
    undone = {share: _hazards(model, share * grid)[1] for share in set(shares.tolist())}
    # For each age, the latest age on the grid at which the period before it can have ended.
    latest = {share: np.searchsorted(share * grid, grid, "right") - 1 for share in undone}

    def cheapest(count: int, rate: float) -> Indices:
        values = model.repair_cost * totals - rate * grid
        tables = []
        for k in range(1, count):
            values = (
                values
                + rate * shares[k] * grid
                - model.repair_cost * multipliers[k] * undone[shares[k]]
            )
            tables.append(values)
            values = np.minimum.accumulate(values)[latest[shares[k]]]
            values = values + model.repair_cost * multipliers[k] * totals - rate * grid
        path = [int(values.argmin())]
        for k in range(count - 1, 0, -1):
            path.append(int(tables[k - 1][: latest[shares[k]][path[-1]] + 1].argmin()))
        return np.array(path[::-1])

    found = []
    rate = float(((model.replacement_cost + model.repair_cost * totals[1:]) / grid[1:]).min())
    for count in range(least, most + 1):
        fixed = (count - 1) * model.maintenance_cost + model.replacement_cost
        for _ in range(40):
            path = cheapest(count, rate)
            lengths = grid[path] - shares[:count] * np.append(0.0, grid[path[:-1]])
            before = [0.0] + [undone[shares[k]][path[k - 1]] for k in range(1, count)]
            cost = fixed + model.repair_cost * multipliers[:count] @ (totals[path] - before)
            last, rate = rate, cost / lengths.sum() if lengths.any() else 2 * rate
            if abs(rate / last - 1) < 1e-5:
                break
        if not lengths.any():  # every age on the grid is too late
            lengths[0] = grid[1]
        lengths, cost = _polished(model, lengths, multipliers[:count], shares[:count])
        if count == 1:
            lengths[0] = (
                PeriodicReplacement(model.intensity, fixed, model.repair_cost).optimize().period
            )
        elif never <= cost * (1 + _search.TIE):
            lengths = np.array([math.inf] + [0.0] * (count - 1))
        found.append(np.where(lengths < 1e-100, 0.0, lengths))
    return found


def steady_interval(model: "ImperfectMaintenance") -> float:
    """Return the best interval for maintaining for ever; inf if that saves nothing."""
    share, never = (
        model._factors(2)[1][1],
        model.repair_cost * float(model.intensity._last_hazard()),
    )
    if never == 0:
        return math.inf

    def cost(ends: Array) -> Array:
        after, before = _hazards(model, np.array([ends, share * ends]))[1]
        failures = np.where(after < 1e100, after - before, 1e100)
        return np.asarray(
            (model.maintenance_cost + model.repair_cost * failures) / ((1 - share) * ends)
        )

    grid = _age_grid(model, 1)[1:]
    end, least = _search.lowest(cost, np.union1d(grid, grid / (1 - share)))
    return float(end * (1 - share)) if least < never * (1 - _search.TIE) else math.inf


def equal_failures(model: "ImperfectMaintenance", most: int, guess: float) -> Array:
    """Return the best intervals, for up to `most` periods, that each expect as many failures."""
    multipliers, shares = model._factors(most)
    fixed = model.replacement_cost + model.maintenance_cost * np.arange(most)[:, None]

    def sequences(failures: Array) -> tuple[Array, Array]:
        lengths, start = np.empty((most, failures.size)), np.zeros(failures.size)
        for k in range(most):
            end = model.intensity._age_at(_hazards(model, start)[1] + failures / multipliers[k])
            lengths[k] = np.maximum(end - start, 0.0)
            start = end * shares[min(k + 1, most - 1)]
        repairs = model.repair_cost * np.arange(1, most + 1)[:, None] * failures
        return lengths, (fixed + repairs) / lengths.cumsum(axis=0)

    failures, _ = _search.lowest(
        lambda x: sequences(x)[1].min(axis=0), guess * np.geomspace(1e-3, 1e2, 400)
    )
    lengths, costs = sequences(np.array([failures]))
    return lengths[: costs.argmin() + 1, 0]
