from . import plots as plots
from .inspection import OpportunisticInspection as OpportunisticInspection
from .replacement import OpportunisticReplacement as OpportunisticReplacement
from .results import OpportunisticInspectionOptimum as OpportunisticInspectionOptimum
from .results import OpportunisticInspectionResult as OpportunisticInspectionResult
from .results import OpportunisticOptimum as OpportunisticOptimum
from .results import OpportunisticResult as OpportunisticResult
