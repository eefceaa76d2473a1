from .model import ParallelSystem as ParallelSystem
from .results import ParallelApproximation as ParallelApproximation
from .results import ParallelOptimum as ParallelOptimum
from .results import ParallelResult as ParallelResult
