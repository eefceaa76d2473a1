from . import plots as plots
from .keeping import KeepOrReplace as KeepOrReplace
from .model import PeriodicReplacement as PeriodicReplacement
from .results import CycleComparison as CycleComparison
from .results import PeriodicApproximation as PeriodicApproximation
from .results import PeriodicOptimum as PeriodicOptimum
from .results import PeriodicResult as PeriodicResult
