from .model import BlockInspection as BlockInspection
from .results import BlockInspectionOptimum as BlockInspectionOptimum
from .results import BlockInspectionResult as BlockInspectionResult
