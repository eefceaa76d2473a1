from .gaps import mean_time_between_failures as mean_time_between_failures
from .model import FailureCountReplacement as FailureCountReplacement
from .results import FailureCountApproximation as FailureCountApproximation
from .results import FailureCountOptimum as FailureCountOptimum
from .results import FailureCountResult as FailureCountResult
