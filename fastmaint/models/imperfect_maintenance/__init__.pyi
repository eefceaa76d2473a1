from .model import ImperfectMaintenance as ImperfectMaintenance
from .results import ImperfectApproximation as ImperfectApproximation
from .results import ImperfectOptimum as ImperfectOptimum
from .results import ImperfectResult as ImperfectResult
