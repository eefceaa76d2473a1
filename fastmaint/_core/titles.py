"""How the title of a column is matched, and the field's names for our parameters."""

import re
import unicodedata
from typing import Any

LONGEST_TITLE = 1000
"""Letters of a title or a word that count in matching it."""

ALPHA, BETA, ETA, THETA, LAMBDA = "\u03b1", "\u03b2", "\u03b7", "\u03b8", "\u03bb"

WEIBULL_NAMES = {
    "shape": f"beta {BETA} slope shape_parameter shape_factor beta_shape shape_beta",
    "scale": f"eta {ETA} characteristic_life char_life scale_parameter eta_scale scale_eta",
    "location": "location_parameter failure_free_time failure_free_period",
}
COST_NAMES = {
    "preventive_cost": "cp c_p pm_cost planned_cost preventative_cost cost_of_pm cost_pm "
    "planned_replacement_cost preventive_replacement_cost",
    "failure_cost": "cf c_f cm_cost corrective_cost unplanned_cost breakdown_cost cost_of_failure "
    "cost_cm unplanned_replacement_cost",
}
DELAY_NAMES = "p_f pf p_f_interval pf_interval delay_time"


def key(title: Any) -> str:
    """Return a column's title as it is matched: lower case, with words joined by underscores."""
    text = unicodedata.normalize("NFKC", str(title)[:LONGEST_TITLE]).casefold()
    return "_".join(re.findall(r"[^\W_]+", text))
