from .model import FailureFinding as FailureFinding
from .results import FindingOptimum as FindingOptimum
from .results import FindingResult as FindingResult
