from . import arrays as arrays
from . import plots as plots
from .model import HybridInspection as HybridInspection
from .results import HybridMeasures as HybridMeasures
from .results import HybridOptimum as HybridOptimum
from .results import HybridResult as HybridResult
from .results import ScheduleOptimum as ScheduleOptimum
from .results import ScheduleResult as ScheduleResult
