"""Pictures. Each function draws on `ax`, or on new axes, and returns them.

`time_unit` is a word for the labels, such as "year". Where `best` is left out, it is the model's
optimum.
"""

from fastmaint._core.axes import need_matplotlib
from fastmaint.models.hybrid.plots import hybrid_curves, tradeoff
from fastmaint.models.periodic_replacement.plots import cyclic_rate
from fastmaint.models.three_stage.plots import availability_curves
from fastmaint.planning.plots import candidates, cost_curve, failure_times, timeline
from fastmaint.report._data_plots import forecast, kaplan_meier, probability_plot, sensitivity
from fastmaint.report._heat_map import heat_map

need_matplotlib()

__all__ = [
    "availability_curves",
    "candidates",
    "cost_curve",
    "cyclic_rate",
    "failure_times",
    "forecast",
    "heat_map",
    "hybrid_curves",
    "kaplan_meier",
    "probability_plot",
    "sensitivity",
    "timeline",
    "tradeoff",
]
