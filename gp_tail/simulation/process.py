"""A simulator with the truth that a fit of its output should hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, Seed, finite_number, probability, seed_number, whole_number
from gp_tail.errors import TailError

_LOG_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class Process:
    """A stationary process with a known upper tail.

    simulator: takes a length and a NumPy Generator, and returns that many values. It must draw
        all its randomness from the Generator.
    gamma: the true shape.
    quantile_function: takes one level, and returns the true quantile there.
    """

    name: str
    simulator: Callable[[int, np.random.Generator], ArrayLike] = field(repr=False)
    gamma: float
    quantile_function: Callable[[float], float] = field(repr=False)
    description: str = ""

    def __post_init__(self) -> None:
        finite_number("gamma", self.gamma)
        if not (callable(self.simulator) and callable(self.quantile_function)):
            raise TailError("A Process needs two functions: simulator and quantile_function.")

    def simulate(self, n: int, random_seed: Seed = None) -> Floats:
        n = whole_number("n", n, 1)
        if not isinstance(random_seed, np.random.Generator):
            random_seed = np.random.default_rng(seed_number(random_seed))
        values = np.asarray(self.simulator(n, random_seed), dtype=np.float64)
        if values.shape != (n,):
            raise TailError(
                f"The simulator of {self.name!r} was asked for {n:,} values and returned an array "
                f"of shape {values.shape}."
            )
        return values

    def quantile(self, level: float) -> float:
        value = float(self.quantile_function(probability("level", level)))
        return finite_number(f"The quantile of {self.name!r} at {level}", value)

    def scale(self, level: float) -> float:
        """The true σ for a threshold at this level: sU′(s), with U(s) the quantile at 1 − 1/s."""
        chance = 1 - probability("level", level)
        high, low = (self.quantile(1 - chance * math.exp(step)) for step in (-_LOG_STEP, _LOG_STEP))
        return (high - low) / (2 * _LOG_STEP)
