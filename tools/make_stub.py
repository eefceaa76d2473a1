"""Write fastmaint/__init__.pyi, which lists the package's names. Run it after adding a policy."""

import importlib
from pathlib import Path

from fastmaint import models

STUB = Path(__file__).parents[1] / "fastmaint" / "__init__.pyi"
MODULES = (
    "capi cli errors fitting fleet intensity io laws limits models numba planning programme report "
    "results simulation"
)
SHARED = {
    "_core.model": "Model",
    "_core.wording": "Summary",
    "errors": "AccuracyWarning FitError InfeasibleError InputError InputTypeError LimitError "
    "NumericalError",
    "fitting.bounds": "BoundFit",
    "fitting.choice": "LawChoice compare_laws",
    "fitting.covariates": "CovariateFit",
    "fitting.modes": "ModeFit",
    "fitting.ranges": "RangeFit",
    "fitting.histories": "HistoryFit fit_histories",
    "fitting.intensity": "IntensityFit fit_intensity",
    "fitting.lifetimes": "LawFit fit",
    "fitting.overhauls": "OverhaulFit fit_overhauls",
    "fitting.wear.fits": "WearFit fit_wear",
    "fitting.wear.outlook": "WearOutlook",
    "fitting.results": "Fit",
    "fitting.sensitivity": "Response Sensitivity sensitivity",
    "fitting.uncertainty": "Uncertainty bootstrap",
    "io.fits": "GroupFits fit_groups fit_records",
    "io.parts": "Parts fit_parts",
    "io.records": "HistoryRecords LogRecords Records WearRecords read_records",
    "io.studies.running": "Study",
    "io.study": "read_study",
    "io.layouts.worksheets": "write_task_list",
    "laws": "Competing Exponential Fixed Gamma Gompertz Law LawLike LogLogistic LogNormal Mixture "
    "Normal RemainingLife SciPyLaw Triangular Uniform Weibull",
    "laws.costs": "CostGrowth CostTable",
    "laws.wear": "GammaWear",
    "laws.cyclic": "CyclicIntensity",
    "planning.advice": "Advice advise",
    "planning.cliffs": "Cliff",
    "planning.fleet": "Outcome optimize_all",
    "planning.forecast": "Forecast",
    "planning.next_steps": "NextStep",
    "planning.spares": "SpareStock",
    "programme": "FailureMode Guess Guesses Programme ProgrammeOptimum ProgrammeResult "
    "ProgrammeRow TaskList",
    "results": "Approximation InspectionOptimum Optimum OverModels Result",
    "simulation": "Simulation",
}


def stub() -> str:
    """Return the text of the stub."""
    homes = {module: names.split() for module, names in SHARED.items()}
    for name in models.policies():
        exported = importlib.import_module(f"fastmaint.models.{name}").__all__
        homes[f"models.{name}"] = [own for own in exported if own not in ("arrays", "plots")]
    lines = [
        "# Written by tools/make_stub.py.",
        *(f"from . import {module} as {module}" for module in MODULES.split()),
        *(
            f"from .{home} import {name} as {name}"
            for home in sorted(homes)
            for name in homes[home]
        ),
        "",
        "__version__: str",
        "",
        "def simd_level() -> str: ...",
    ]
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    STUB.write_text(stub(), encoding="utf-8")
