from .model import AgeReplacement as AgeReplacement
from .plans import BudgetPlan as BudgetPlan
from .results import AgeApproximation as AgeApproximation
from .results import AgeOptimum as AgeOptimum
from .results import AgeResult as AgeResult
