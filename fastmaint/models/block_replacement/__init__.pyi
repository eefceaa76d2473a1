from .model import BlockReplacement as BlockReplacement
from .results import BlockOptimum as BlockOptimum
from .results import BlockResult as BlockResult
