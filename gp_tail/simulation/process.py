"""A simulator with the truth that a fit of its output should hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gp_tail.arguments import Floats, Seed, finite_number, probability, seed_number, whole_number
from gp_tail.errors import TailError
from gp_tail.filters.protocol import Filter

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
    simulator: Callable[[int, np.random.Generator], Any] = field(repr=False)
    gamma: float
    quantile_function: Callable[[float], float] = field(repr=False)
    description: str = ""

    def __post_init__(self) -> None:
        finite_number("gamma", self.gamma)
        if not (callable(self.simulator) and callable(self.quantile_function)):
            raise TailError("A Process needs two functions: simulator and quantile_function.")

    def simulate(self, n: int, random_seed: Seed = None) -> Floats:
        return self.simulate_with_next(n, random_seed)[0]

    def simulate_with_next(self, n: int, random_seed: Seed = None) -> tuple[Floats, float, float]:
        """The series, and the true v and w of the value to forecast: here 0 and 1."""
        return self._checked(self._run(n, random_seed), n), 0.0, 1.0

    def _run(self, n: int, random_seed: Seed) -> Any:
        if not isinstance(random_seed, np.random.Generator):
            random_seed = np.random.default_rng(seed_number(random_seed))
        return self.simulator(whole_number("n", n, 1), random_seed)

    def _checked(self, values: Any, n: int) -> Floats:
        values = np.asarray(values, dtype=np.float64)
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


@dataclass(frozen=True, eq=False, kw_only=True)
class ForecastProcess(Process):
    """A process whose value `horizon` steps past the end is v + w·X, to be fitted with `filter`.

    Its simulator returns (series, v, w). `gamma` and `quantile_function` are those of X.
    """

    filter: Filter
    horizon: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("horizon", self.horizon, 1)

    def simulate_with_next(self, n: int, random_seed: Seed = None) -> tuple[Floats, float, float]:
        result = self._run(n, random_seed)
        if not isinstance(result, tuple) or len(result) != 3:
            raise TailError(f"The simulator of {self.name!r} must return (series, v, w).")
        return self._checked(result[0], n), float(result[1]), float(result[2])
