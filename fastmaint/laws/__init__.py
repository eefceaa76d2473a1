"""Lifetime laws. Their parameters may be arrays, which describe a fleet."""

from fastmaint._core.checks import stream_key
from fastmaint.laws.base import Law, LawLike, RemainingLife
from fastmaint.laws.bounded import Fixed, Triangular, Uniform
from fastmaint.laws.builtin import (
    Exponential,
    Gamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    Normal,
    Weibull,
)
from fastmaint.laws.competing import Competing
from fastmaint.laws.foreign import SciPyLaw, as_law, as_stage
from fastmaint.laws.mixture import Mixture

__all__ = [
    "Competing",
    "Exponential",
    "Fixed",
    "Gamma",
    "Gompertz",
    "Law",
    "LawLike",
    "LogLogistic",
    "LogNormal",
    "Mixture",
    "Normal",
    "RemainingLife",
    "SciPyLaw",
    "Triangular",
    "Uniform",
    "Weibull",
    "as_law",
    "as_stage",
    "stream_key",
]
