"""When to inspect and when to replace a part."""

from fastmaint.laws import Exponential, Gamma, LogNormal, Mixture, Weibull
from fastmaint.models.hybrid import HybridInspection

__version__ = "0.1.0"
