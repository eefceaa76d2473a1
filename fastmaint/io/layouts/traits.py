"""What a life has beside its age: the mode of its failure, and its covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmaint._core import wording
from fastmaint._core.types import Indices, Mask
from fastmaint._core.values import Named
from fastmaint.io.layouts import statuses
from fastmaint.io.layouts.columns import Reader

NO_MODE = frozenset({"", "0", "none", "na", "n_a"})
"""With the words for a running unit: what a column of modes has where nothing failed."""

MODES_LISTED = 8
"""In the note on how the file was read."""


def _texts(reader: Reader, role: str) -> Any:
    codes, names = reader.labels(role)
    return np.array(names, object)[codes]


def runs_by_mode(reader: Reader) -> Mask:
    """Tell which rows still run, in a file whose modes are all that it has for a status."""
    codes, names = reader.labels("mode")
    meanings = statuses.LIVES | reader.given_words({"failed_as": "failed", "running_as": "running"})
    words = [statuses.word(name) for name in names]
    runs = np.array(
        [
            meanings.get(own, "running" if own in NO_MODE else "") in ("running", "right")
            for own in words
        ]
    )[codes]
    rows = wording.counted(int(runs.sum()), "row")
    reader.said.insert(0, f"A row without a mode was taken as still running ({rows}).")
    return np.asarray(runs)


@dataclass(frozen=True)
class Traits:
    """The columns of modes and covariates, with an entry for each row of the table."""

    modes: Any
    covariates: dict[str, Any]

    def of_rows(self, rows: Indices | slice) -> dict[str, Any]:
        """Return them as the keywords of `Records`, for the lives that end at these rows."""
        covariates = {name: values[rows] for name, values in self.covariates.items()}
        return {
            "modes": None if self.modes is None else self.modes[rows].astype(str),
            "covariates": Named(covariates) if covariates else None,
        }


def read_traits(reader: Reader, *, failures: Indices, used: Indices | slice) -> Traits:
    """Return the traits. The rows of `failures` need a mode, and those `used` their covariates."""
    is_failure, is_used = np.zeros((2, len(reader.table)), bool)
    is_failure[failures], is_used[used] = True, True
    modes, covariates = None, {}
    if "mode" in reader.columns:
        modes = np.where(is_failure, _texts(reader, "mode"), "")
        reader.require(
            "mode", ~is_failure | (modes != ""), "each failure needs one, if only 'other'"
        )
        names, counts = np.unique(modes[is_failure], return_counts=True)
        listed = [f"{name!r:.30} ({count:,})" for name, count in zip(names, counts, strict=True)]
        more = ", ..." if names.size > MODES_LISTED else ""
        reader.said.append(f"Rows of each mode: {', '.join(listed[:MODES_LISTED])}{more}.")
    for role in (role for role in reader.columns if role.startswith(("covariate", "category"))):
        if role.startswith("covariate") and reader.has_numbers(reader.columns[role]):
            values = reader.numbers(role, reader.number_style(role), ())
            is_given = np.isfinite(values)
        else:
            values = _texts(reader, role)
            is_given, values = values != "", values.astype(str)
        reader.require(role, is_given | ~is_used, "each life needs its covariates")
        covariates[reader.table.header[reader.columns[role]]] = values
    return Traits(modes, covariates)
