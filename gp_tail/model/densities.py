"""One-dimensional prior densities."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from gp_tail.tail.pareto import log1p
from gp_tail.tail.shape_priors import Mixture, Normal


class Density(ABC):
    """A log-density up to a constant, valid inside (low, high), for arrays and tensors alike."""

    low = -math.inf
    high = math.inf
    # Equal for two densities whose PyMC graphs differ only in `numbers`; None if that is unknown.
    family: str | None = None
    numbers: tuple[float, ...] = ()

    @abstractmethod
    def log_density(self, x: Any, numbers: Any, xp: Any) -> Any:
        """`xp` is NumPy or `pytensor.tensor`; `numbers` is `self.numbers` in that form."""


class Formula(Density):
    """The built-in priors."""

    def __init__(self, family: str, low: float, numbers: tuple[float, ...] = ()) -> None:
        self.family, self.low, self.numbers = family, low, numbers

    def log_density(self, x: Any, numbers: Any, xp: Any) -> Any:
        match self.family:
            case "normals":
                first = -0.5 * ((x - numbers[0]) / numbers[1]) ** 2
                second = numbers[4] - 0.5 * ((x - numbers[2]) / numbers[3]) ** 2
                return first + softplus(second - first, xp)
            case "jeffreys":
                return -xp.log1p(x) - 0.5 * xp.log1p(2 * x)
            case "mdi" | "exponential":
                return -x
            case "log_flat":
                return -xp.log(x)
        return xp.zeros_like(x)


def normals(prior: Normal | Mixture) -> Formula:
    """One normal is written as two, so that all these priors share one compiled model."""
    mixture = Mixture(prior, prior, 0.5) if isinstance(prior, Normal) else prior
    wide, narrow, share = mixture.unusual, mixture.usual, mixture.usual_share
    log_odds = math.log(share / narrow.sd * wide.sd / (1 - share))
    return Formula("normals", -math.inf, (wide.mean, wide.sd, narrow.mean, narrow.sd, log_odds))


def softplus(x: Any, xp: Any) -> Any:
    # NumPy's `logaddexp` takes twice as long.
    return np.maximum(x, 0) + log1p(np.exp(-np.abs(x))) if xp is np else xp.softplus(x)
