"""A model's parameters as a manager would name them: "weak parts' life" for defect[0].scale."""

import re
from typing import Any

from fastmaint._core import wording
from fastmaint._core.description import description_of
from fastmaint._core.model import Model
from fastmaint.laws import Law, Mixture
from fastmaint.laws.base import Hazard

WORDS = {
    "lifetime": "life",
    "defect": "life",
    "delay": "P-F interval",
    "intensity": "life",
    "preventive_cost": "cost of a planned replacement",
    "failure_cost": "cost of a failure",
    "inspection_cost": "cost of an inspection",
    "replacement_cost": "cost of a replacement",
    "repair_cost": "cost of a repair",
    "preventive_downtime": "downtime of a planned replacement",
    "failure_downtime": "downtime of a failure",
    "inspection_downtime": "downtime of an inspection",
    "false_negative": "chance of missing a defect",
    "false_positive": "chance of a false alarm",
    "skip_probability": "chance that an inspection is skipped",
}
"""For the keywords that several policies have."""

VARIABLES = {
    "age": "age limit",
    "opportunity_age": "age from which to use a stop",
    "times": "inspection ages",
    "intervals": "times between overhauls",
    "periods": "intervals until replacement",
    "failures": "failures until replacement",
    "threshold": "reading from which to replace",
}
"""For the variables of a policy whose own names would not be understood."""

OF_A_LAW = {
    **dict.fromkeys(("scale", "mu", "time"), "{}"),
    "shape": "shape of {}",
    "sigma": "spread of {}",
    "location": "failure-free start of {}",
    "low": "{} at its shortest",
    "mode": "{} at its likeliest",
    "high": "{} at its longest",
}


def variable(name: str) -> str:
    """Return the words for a variable of a policy."""
    return VARIABLES.get(name, name.replace("_", " "))


def heading(name: str) -> str:
    """Return the title of a column with a variable of a policy, or with one of its figures."""
    return "MTBF" if name == "mtbof" else wording.title(variable(name))


def word_for(model: Model, keyword: str) -> str:
    """Return the words for one keyword of a model, or for one of its values."""
    return (WORDS | dict(description_of(model).words)).get(keyword, keyword.replace("_", " "))


def words_for(model: Model, keywords: str) -> str:
    """Return the words for one keyword, or for several that are joined by "and"."""
    return " and ".join(word_for(model, keyword) for keyword in keywords.split(" and "))


def population(mixture: Mixture, index: int) -> str:
    """Return the name of the parts that follow one law of a mixture."""
    means = [float(law.mean()) for law in mixture.components]
    if len(means) != 2 or means[0] == means[1]:
        return f"kind {index + 1} parts"
    return "weak parts" if means[index] == min(means) else "strong parts"


def label(model: Model, path: str) -> str:
    """Return the words for a parameter, or for a law within the model."""
    if path in description_of(model).words:
        return word_for(model, path)
    if year := re.fullmatch(r"(\w+)\.values\[(\d+)\]", path):
        return f"{word_for(model, year[1])} in year {int(year[2]) + 1}"
    keyword, index, rest = re.split(r"(\[.*?\])|$", path, maxsplit=1)
    if "." in keyword:
        keyword, _, rest = path.partition(".")
        index = None
    value: Any = getattr(model, keyword)
    noun, rest, inner = word_for(model, keyword), rest.lstrip("."), (index or "")[1:-1]
    if isinstance(value, Mixture) and inner:
        parts = population(value, int(inner))
        if rest == "weight":
            return f"share of {parts}"
        noun = f"{parts}' {noun}"
    elif inner:
        name = f"no. {int(inner) + 1}" if inner.isdigit() else inner
        noun = f"{noun} against mode {name}" if isinstance(value, Law) else f"{noun}, {name}"
    if not rest:
        return noun
    if not isinstance(value, Law):
        term = re.fullmatch(r"coefficients\[(\d+)\]", rest)
        if not isinstance(value, Hazard):
            return f"{noun}, {rest.replace('_', ' ')}"
        if term is None:
            return f"{rest} of the failure rate's cycle"
        return f"trend of the failure rate, term {term[1]}" if int(term[1]) else "failure rate"
    return OF_A_LAW.get(rest, "{}, " + re.sub(r"[\W_]+", " ", rest).strip()).format(noun)
