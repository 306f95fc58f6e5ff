"""How bad a rare event can get, with intervals that allow for clustered extremes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gp_tail.api import build_model, estimate, fit
from gp_tail.errors import (
    DataWarning,
    DependenceWarning,
    InfiniteShortfallWarning,
    SamplingWarning,
    ShortTailWarning,
    TailError,
    TailWarning,
)
from gp_tail.files.reader import read_frame, read_series
from gp_tail.model.priors import Normal, Prior
from gp_tail.results.fit import Fit
from gp_tail.series.transforms import differences, log_returns
from gp_tail.tail.covariance import DisjointBlocks
from gp_tail.tail.estimate import Estimate

if TYPE_CHECKING:
    from gp_tail.model.potentials import add_tail, adjusted_loglik, independence_loglik

__version__ = "0.1.0"

__all__ = [
    "DataWarning",
    "DependenceWarning",
    "DisjointBlocks",
    "Estimate",
    "Fit",
    "InfiniteShortfallWarning",
    "Normal",
    "Prior",
    "SamplingWarning",
    "ShortTailWarning",
    "TailError",
    "TailWarning",
    "add_tail",
    "adjusted_loglik",
    "build_model",
    "differences",
    "estimate",
    "fit",
    "independence_loglik",
    "log_returns",
    "read_frame",
    "read_series",
]

# These bring in PyMC, which takes seconds, so they load on first use.
_POTENTIALS = ("add_tail", "adjusted_loglik", "independence_loglik")


def __getattr__(name: str) -> Any:
    if name in _POTENTIALS:
        return getattr(import_module("gp_tail.model.potentials"), name)
    raise AttributeError(f"module 'gp_tail' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
