from .model import WearInspection as WearInspection
from .results import WearOptimum as WearOptimum
from .results import WearResult as WearResult
