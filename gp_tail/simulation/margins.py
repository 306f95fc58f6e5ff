"""True marginal laws that have no closed form, by numerical integration and not by simulation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import integrate, optimize, special, stats

from gp_tail.arguments import Floats
from gp_tail.simulation.recursions import arma_filter

_VARIANCE_CELLS = 1500
# The variance's grid reaches e²⁴ times its floor, far past any level that a study asks for.
_LOG_VARIANCE_RANGE = 24.0


class SymmetricLaw(ABC):
    @abstractmethod
    def survival(self, x: float) -> float:
        """P(X > x), for x > 0."""

    def quantile(self, level: float) -> float:
        return _quantile(self, level)


@cache
def _quantile(law: SymmetricLaw, level: float) -> float:
    if level <= 0.5:
        return 0.0 if level == 0.5 else -_quantile(law, 1 - level)
    high = 1.0
    while law.survival(high) > 1 - level:
        high *= 4
    low = high / 4
    while law.survival(low) < 1 - level:
        low /= 4
    return optimize.brentq(lambda x: law.survival(x) - (1 - level), low, high, xtol=1e-10 * low)


@dataclass(frozen=True)
class StudentSum(SymmetricLaw):
    """Σ weightⱼ·Tⱼ for independent Student variates, by inverting its characteristic function."""

    weights: tuple[float, ...]
    df: float

    @classmethod
    def of_arma(
        cls, ar: Sequence[float], ma: Sequence[float], df: float, terms: int = 10_000
    ) -> "StudentSum":
        """The stationary law, or with h terms that of the error h steps ahead."""
        weights = np.abs(arma_filter(ar, ma, np.eye(1, terms)[0]))
        return cls(tuple(weights[weights > 1e-7]), df)

    def survival(self, x: float) -> float:
        half, weights = self.df / 2, math.sqrt(self.df) * np.array(self.weights)

        def integrand(t: float) -> float:
            z = weights * max(t, 1e-12)
            factors = special.kv(half, z) * z**half / (special.gamma(half) * 2 ** (half - 1))
            return float(1 - factors.prod()) / max(t, 1e-12)

        # Past `end` the characteristic function is 0, and the rest is a sine integral.
        end = 40 / weights.max()
        edges = np.append(0, np.geomspace(1e-4 * end, end, 9))
        body = sum(
            integrate.quad(integrand, low, high, weight="sin", wvar=x, epsabs=1e-11)[0]
            for low, high in pairwise(edges)
        )
        return (body + math.pi / 2 - special.sici(end * x)[0]) / math.pi


@dataclass(frozen=True)
class GarchLaw(SymmetricLaw):
    """GARCH(1, 1) with unit-variance shocks: Student's, or normal if `df` is infinite."""

    omega: float
    alpha: float
    beta: float
    df: float = math.inf

    @property
    def shocks(self) -> Any:
        return stats.t(self.df, scale=math.sqrt(1 - 2 / self.df))

    @property
    def gamma(self) -> float:
        """1/(2κ), where E(αZ² + β)^κ = 1 (Mikosch and Stărică, 2000)."""
        z = np.sinh(np.linspace(0, 12, 4001))
        mass = 2 * self.shocks.pdf(z) * np.hypot(1, z)

        def moment(power: float) -> float:
            return integrate.trapezoid((self.alpha * z**2 + self.beta) ** power * mass, dx=0.003)

        return 0.5 / optimize.brentq(lambda p: moment(p) - 1, 0.05, min(0.49 * self.df, 12))

    def survival(self, x: float) -> float:
        variances, shares = _stationary_variance(self)
        return float(shares @ self.shocks.sf(x / np.sqrt(variances)))


@cache
def _stationary_variance(law: GarchLaw) -> tuple[Floats, Floats]:
    """The stationary law of the variance's Markov chain, on a grid that is finest at its floor."""
    steps = np.linspace(0, 1, 2 * _VARIANCE_CELLS + 1)
    grid = law.omega / (1 - law.beta) * np.exp(_LOG_VARIANCE_RANGE * steps * (0.2 + 0.8 * steps))
    edges, variances = grid[::2], grid[1::2]
    squares = ((edges[:, None] - law.omega) / variances - law.beta) / law.alpha
    beyond = 2 * law.shocks.sf(np.sqrt(squares.clip(0)))
    beyond[0], beyond[-1] = 1, 0
    balance = -np.diff(beyond, axis=0) - np.eye(_VARIANCE_CELLS)
    balance[0] = 1
    return variances, np.linalg.solve(balance, np.eye(1, _VARIANCE_CELLS)[0])


@dataclass(frozen=True)
class StudentMixture(SymmetricLaw):
    """A Student variate times one of `factors`, each as likely as another."""

    factors: tuple[float, ...]
    df: float

    def survival(self, x: float) -> float:
        return float(special.stdtr(self.df, -x / np.array(self.factors)).mean())


@dataclass(frozen=True)
class LognormalMixture(SymmetricLaw):
    """A normal variate whose log standard deviation is normal, with mean 0 and sd `spread`."""

    spread: float

    def survival(self, x: float) -> float:
        z = np.linspace(-10, 10, 801)
        chances = special.ndtr(-x * np.exp(-self.spread * z))
        return integrate.trapezoid(chances * stats.norm.pdf(z), z)
