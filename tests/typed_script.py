"""A user's script. `make lint` checks it under `mypy --strict`, and test_api.py runs it.

Each ignore marks a mistake that mypy must see: in strict mode an unused one is an error.
"""

import math
from typing import TYPE_CHECKING, assert_type

import numpy as np
from scipy import stats

import fastmaint as fm

life = fm.Mixture([fm.Weibull(scale=3, shape=2.5), fm.Weibull(scale=18, shape=5)], [0.1, 0.9])
bearing = fm.HybridInspection(life, stats.expon(scale=0.5), 0.05, 1, 10)
assert_type(bearing.delay, fm.Law)

best = bearing.optimize(max_inspections=6)
assert_type(best, fm.HybridOptimum)
assert_type(best.cost_rate, float)
assert_type(best.baselines["age_only"].cost_rate, float)
assert_type(best.candidates[0].interval, float)
assert_type(bearing.evaluate(times=[2, 4], age=10), fm.ScheduleResult)
saving: float = 1 - best.cost_rate / best.baselines["age_only"].cost_rate

one: float = bearing.evaluate(5, 0.85, 10.25).cost_rate
many = bearing.evaluate(np.arange(6), 0.85, math.inf).cost_rate
cheapest = int(many.argmin())

fitted = fm.fit(fm.Weibull, [4, 6, 7, 9, 10, 12, 13, 17])
assert_type(fitted, fm.LawFit)
fleet = fm.AgeReplacement(fitted.law, np.array([1.0, 2.0]), 9).optimize()
oldest = float(fleet.age.max())
by_age: float = fm.AgeReplacement(fitted.law, 1, 9).optimize().age

rate = fm.CyclicIntensity([0, 0.5], amplitude=0.5)
period: float = fm.PeriodicReplacement(rate, 10, 1).optimize().period
assert_type(fm.ParallelSystem(life, 1, 20).optimize().baselines["single_unit"].mtbof, float)
named = fm.PeriodicReplacement(rate, preventive_cost=10, failure_cost=1)
assert_type(fm.BlockInspection(life, 1, 0.05, 1, 10, units=3).units, int)

if TYPE_CHECKING:
    fm.HybridInspection("x", life, 0.05, 1, 10)  # type: ignore[arg-type]
    fm.AgeReplacement(life, "cheap", 5)  # type: ignore[arg-type]
    fm.Weibull(scale="3", shape=2)  # type: ignore[arg-type]
    misspelt = best.cost_rat  # type: ignore[attr-defined]
    text: str = best.baselines["age_only"].mtbof  # type: ignore[assignment]
    unknown = fm.HybridInspektion  # type: ignore[attr-defined]
