from .model import SequentialInspection as SequentialInspection
from .results import SequentialApproximation as SequentialApproximation
from .results import SequentialOptimum as SequentialOptimum
from .results import SequentialResult as SequentialResult
