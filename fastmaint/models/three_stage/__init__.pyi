from . import plots as plots
from .model import ThreeStageInspection as ThreeStageInspection
from .results import ThreeStageOptimum as ThreeStageOptimum
from .results import ThreeStageResult as ThreeStageResult
