"""Every model whose life is a repeating cycle, with a policy and a size for each of its options."""

import dataclasses
import math
from typing import NamedTuple

from cases import weibull
from postponed_policy import PostponedReplacement

import fastmaint as fm

LIFE, DELAY = weibull(10, 2.5), weibull(2, 1.5)
STAGES = weibull(8, 2), weibull(3, 1.5), weibull(1.5, 2)
WEAR = fm.GammaWear(rate=1, variance=2, error=0.6)
SIZES = {
    "discount_rate": 0.06,
    "inspection_downtime": 0.03,
    "maintenance_downtime": 0.05,
    "preventive_downtime": 0.15,
    "opportunity_downtime": 0.05,
    "repair_downtime": 0.2,
    "minor_repair_downtime": 0.1,
    "failure_downtime": 0.6,
    "false_positive": 0.05,
    "false_negative": 0.3,
    "skip_probability": 0.25,
}


class Case(NamedTuple):
    plain: fm.Model
    policy: dict

    @property
    def options(self):
        return [field.name for field in dataclasses.fields(self.plain) if field.name in SIZES]

    def with_options(self, names=None, factor=1.0):
        names = self.options if names is None else names
        return dataclasses.replace(self.plain, **{name: factor * SIZES[name] for name in names})


def three_stages(response):
    costs = {"inspection_cost": 0.05, "preventive_cost": 1, "repair_cost": 1.3, "failure_cost": 8}
    extra = {"minor_repair_downtime": 0, "minor_repair_cost": 0.8 * (response == "repair")}
    model = fm.ThreeStageInspection(
        *STAGES, 0.6, 0, 0, 0, 0, minor_response=response, **costs, **extra
    )
    return Case(model, {"interval": 1.7, "periods": 7})


def parts_in_series(timing):
    setups = {"inspection_setup_cost": 0.05, "replacement_setup_cost": 0.5}
    model = fm.BlockInspection(LIFE, DELAY, 0.05, 1, 8, parts=3, timing=timing, **setups)
    return Case(model, {"inspections": 4, "interval": 1.7, "period": 9.0})


CASES = {
    "age": Case(fm.AgeReplacement(LIFE, 1, 8), {"age": 6.0}),
    "periodic": Case(fm.PeriodicReplacement(LIFE, 1, 3), {"period": 9.0}),
    "block": Case(fm.BlockReplacement(LIFE, 1, 8), {"period": 9.0}),
    "failure count": Case(fm.FailureCountReplacement(LIFE, 5, 1), {"failures": 3}),
    "parallel": Case(fm.ParallelSystem(LIFE, 1, 12), {"units": 3}),
    "imperfect": Case(
        fm.ImperfectMaintenance(LIFE, 1.1, 0.2, 1, 6, 3), {"intervals": (6.0, 4.5, 3.0)}
    ),
    "hybrid": Case(
        fm.HybridInspection(LIFE, DELAY, 0.05, 1, 8, defective_cost=0.2),
        {"inspections": 4, "interval": 1.7, "age": 9.0},
    ),
    **{
        f"three stages, {response}": three_stages(response)
        for response in ("halve", "continue", "repair")
    },
    "opportunities": Case(
        fm.OpportunisticReplacement(LIFE, 1, 8, 0.5, opportunity_rate=0.6),
        {"opportunity_age": 4.0, "age": 7.0},
    ),
    "shutdowns": Case(
        fm.OpportunisticReplacement(LIFE, 1, 8, 0.5, shutdown_interval=3.1),
        {"opportunity_age": 4.0, "age": 6.5},
    ),
    "inspections and opportunities": Case(
        fm.OpportunisticInspection(LIFE, fm.Exponential(scale=2), 0.05, 1, 8, 0.5, 0.6),
        {"inspections": 3, "interval": 1.7, "opportunity_age": 5.5, "age": 9.0},
    ),
    "hidden failures": Case(fm.FailureFinding(LIFE, 0.1, 1, 6), {"interval": 1.7, "periods": 7}),
    "voting group": Case(
        fm.FailureFinding(fm.Exponential(scale=10), 0.1, 1, 9, units=3, needed=2, common_cause=0.1),
        {"interval": 1.7, "periods": 5},
    ),
    **{f"series by {timing}": parts_in_series(timing) for timing in ("calendar", "age")},
    **{
        f"wear, {name}": Case(
            fm.WearInspection(WEAR, 10, 0.05, 1, 8, hidden=hidden, downtime_cost=2 * hidden),
            {"interval": 1.7, "threshold": 6.5},
        )
        for name, hidden in {"shown": False, "hidden": True}.items()
    },
    "postponed": Case(
        PostponedReplacement(LIFE, weibull(5, 4), 0.05, 1, 8),
        {"interval": 1.7, "postponement": 0.9, "periods": 7},
    ),
}
EXACT = [
    name for name, case in CASES.items() if not case.plain.description.is_simulated(case.plain)
]


def without_limit(case):
    """Return the case's policy with no age limit, or None if that has no long run."""
    names = case.plain.description.age_limit
    has_long_run = not isinstance(case.plain, fm.PeriodicReplacement | fm.BlockInspection)
    return case.policy | {names[-1]: math.inf} if names and has_long_run else None
