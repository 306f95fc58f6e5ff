"""One-dimensional prior densities."""

import math
from abc import ABC, abstractmethod
from typing import Any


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
            case "normal":
                return -0.5 * ((x - numbers[0]) / numbers[1]) ** 2
            case "jeffreys":
                return -xp.log1p(x) - 0.5 * xp.log1p(2 * x)
            case "mdi" | "exponential":
                return -x
            case "log_flat":
                return -xp.log(x)
        return xp.zeros_like(x)
