"""Pictures. Each function draws on `ax`, or on new axes, and returns them.

`time_unit` is a word for the labels, such as "year". Where `best` is left out, it is the model's
optimum.
"""

from fastmaint.report._data_plots import (
    failure_times,
    forecast,
    kaplan_meier,
    probability_plot,
    sensitivity,
)
from fastmaint.report._policy_plots import (
    availability_curves,
    candidates,
    cost_curve,
    cyclic_rate,
    hybrid_curves,
    timeline,
    tradeoff,
)

__all__ = [
    "availability_curves",
    "candidates",
    "cost_curve",
    "cyclic_rate",
    "failure_times",
    "forecast",
    "hybrid_curves",
    "kaplan_meier",
    "probability_plot",
    "sensitivity",
    "timeline",
    "tradeoff",
]
