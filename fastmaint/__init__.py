"""When to inspect and when to replace a part.

Names load at first use, so that importing the package costs little more than importing NumPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fastmaint._kernel.laws import level as simd_level
from fastmaint.errors import (
    AccuracyWarning,
    FitError,
    InfeasibleError,
    InputError,
    InputTypeError,
    LimitError,
    NumericalError,
)
from fastmaint.laws import Exponential, Gamma, Law, LogNormal, Mixture, Weibull

if TYPE_CHECKING:
    from fastmaint.fitting.histories import fit_histories as fit_histories
    from fastmaint.fitting.intensity import fit_intensity as fit_intensity
    from fastmaint.fitting.lifetimes import fit as fit
    from fastmaint.fitting.results import Fit as Fit
    from fastmaint.fitting.sensitivity import sensitivity as sensitivity
    from fastmaint.fitting.uncertainty import bootstrap as bootstrap
    from fastmaint.fleet import Outcome as Outcome
    from fastmaint.fleet import optimize_all as optimize_all
    from fastmaint.intensity import CyclicIntensity as CyclicIntensity
    from fastmaint.io.records import read_records as read_records
    from fastmaint.io.study import Study as Study
    from fastmaint.io.study import read_study as read_study
    from fastmaint.models.age_replacement import AgeReplacement as AgeReplacement
    from fastmaint.models.base import Model as Model
    from fastmaint.models.block_inspection import BlockInspection as BlockInspection
    from fastmaint.models.block_replacement import BlockReplacement as BlockReplacement
    from fastmaint.models.failure_count import FailureCountReplacement as FailureCountReplacement
    from fastmaint.models.failure_count import (
        mean_time_between_failures as mean_time_between_failures,
    )
    from fastmaint.models.hybrid import HybridInspection as HybridInspection
    from fastmaint.models.imperfect_maintenance import ImperfectMaintenance as ImperfectMaintenance
    from fastmaint.models.parallel_system import ParallelSystem as ParallelSystem
    from fastmaint.models.periodic_replacement import PeriodicReplacement as PeriodicReplacement
    from fastmaint.models.sequential_inspection import SequentialInspection as SequentialInspection
    from fastmaint.models.three_stage import ThreeStageInspection as ThreeStageInspection
    from fastmaint.results import Optimum as Optimum
    from fastmaint.results import Result as Result
    from fastmaint.simulation import Simulation as Simulation

__version__ = "0.1.0"

_HOMES = {
    "AgeReplacement": "models.age_replacement",
    "BlockInspection": "models.block_inspection",
    "BlockReplacement": "models.block_replacement",
    "CyclicIntensity": "intensity",
    "FailureCountReplacement": "models.failure_count",
    "Fit": "fitting.results",
    "HybridInspection": "models.hybrid",
    "ImperfectMaintenance": "models.imperfect_maintenance",
    "Model": "models.base",
    "Optimum": "results",
    "Outcome": "fleet",
    "ParallelSystem": "models.parallel_system",
    "PeriodicReplacement": "models.periodic_replacement",
    "Result": "results",
    "SequentialInspection": "models.sequential_inspection",
    "Simulation": "simulation",
    "Study": "io.study",
    "ThreeStageInspection": "models.three_stage",
    "bootstrap": "fitting.uncertainty",
    "fit": "fitting.lifetimes",
    "fit_histories": "fitting.histories",
    "fit_intensity": "fitting.intensity",
    "mean_time_between_failures": "models.failure_count",
    "optimize_all": "fleet",
    "read_records": "io.records",
    "read_study": "io.study",
    "sensitivity": "fitting.sensitivity",
}

__all__ = [
    "AccuracyWarning",
    "Exponential",
    "FitError",
    "Gamma",
    "InfeasibleError",
    "InputError",
    "InputTypeError",
    "Law",
    "LimitError",
    "LogNormal",
    "Mixture",
    "NumericalError",
    "Weibull",
    "simd_level",
]
__all__ += _HOMES


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'fastmaint' has no attribute {name!r}")
        value = getattr(importlib.import_module(f"fastmaint.{_HOMES[name]}"), name)
        globals()[name] = value
        return value
