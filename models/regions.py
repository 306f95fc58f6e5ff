"""Simulated regions whose sites share storms, and whose true levels are known."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import signal, stats

Floats = NDArray[np.float64]
DAYS_A_YEAR, LOCATION = 365.25, 10.0
_BURN_IN = 100


@dataclass(frozen=True)
class Region:
    """Daily values at `sites` sites, whose shapes are normal about `gamma` with sd `spread`.

    With "maxima", each value is the larger of a regional and a local shock, so that the share
    `shared` of all extremes are regional ones, however extreme. With "normal", the sites are a
    Gaussian field with that correlation, so that sharing fades as the level rises. `memory` is the
    coefficient of either autoregression. A "student" margin is Generalized Pareto only in the
    limit. With `ragged`, the sites' records start at different times and have gaps. `stray` is
    added to the shape of the first site.
    """

    shared: float
    spread: float = 0.0
    memory: float = 0.0
    gamma: float = 0.1
    sites: int = 10
    years: int = 20
    storms: Literal["maxima", "normal"] = "maxima"
    margin: Literal["pareto", "student"] = "pareto"
    ragged: bool = False
    stray: float = 0.0

    def simulate(self, rng: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
        """The records, and each site's true shape."""
        shapes = rng.normal(self.gamma, self.spread, self.sites)
        shapes[0] += self.stray
        days = pd.date_range("1971", periods=round(DAYS_A_YEAR * self.years), name="date")
        values = self.level(self._chances(len(days), rng), shapes)
        for site in range(1, self.sites * self.ragged):
            values[: rng.integers(len(days) * 3 // 4), site] = np.nan
            gap = rng.integers(len(days))
            values[gap : gap + 200, site] = np.nan
        names = [f"site {number + 1}" for number in range(self.sites)]
        return pd.DataFrame(values, days, names), shapes

    def level(self, chance: Floats | float, shapes: Floats) -> Floats:
        """What one day exceeds with this chance, at each site."""
        scales = 1.0 + np.arange(shapes.size)
        if self.margin == "student":
            return LOCATION + scales * stats.t.isf(chance, 1 / shapes)
        return LOCATION + scales * np.expm1(-shapes * np.log(chance)) / shapes

    def shortfall(self, chance: float, shapes: Floats) -> Floats:
        """The mean beyond that level, by the midpoint rule in the logarithm of the chance."""
        hazards = np.arange(0.01, 40, 0.02)[:, None]
        return 0.02 * (np.exp(-hazards) * self.level(chance * np.exp(-hazards), shapes)).sum(axis=0)

    def annual_level(self, years: float, shapes: Floats) -> Floats:
        """What a year exceeds with a chance of 1/years. It is known for "maxima" only."""
        if self.storms != "maxima":
            return np.full(shapes.size, np.nan)
        independent_days = 1 + (DAYS_A_YEAR - 1) * (1 - self.memory)
        return self.level(-np.expm1(np.log1p(-1 / years) / independent_days), shapes)

    def _chances(self, days: int, rng: np.random.Generator) -> Floats:
        """The chance of a larger value than each, which is uniform at every site."""
        size, shared, memory = (days + _BURN_IN, 1 + self.sites), self.shared, self.memory
        if self.storms == "normal":
            shocks = rng.standard_normal(size)
            shocks = shared**0.5 * shocks[:, :1] + (1 - shared) ** 0.5 * shocks[:, 1:]
            field = signal.lfilter([(1 - memory**2) ** 0.5], [1, -memory], shocks, axis=0)
            return stats.norm.sf(field[_BURN_IN:])
        shocks = 1 / rng.standard_exponential(size)
        logs = np.log(
            (1 - memory) * np.maximum(shared * shocks[:, :1], (1 - shared) * shocks[:, 1:])
        )
        if memory:
            decay = np.log(memory) * np.arange(len(logs))[:, None]
            logs = np.maximum.accumulate(logs - decay) + decay
        return -np.expm1(-np.exp(-logs[_BURN_IN:]))


@dataclass(frozen=True)
class Catchments:
    """Annual maxima at `sites` sites, whose locations μ grow with a power of their areas.

    Each site departs from that by the `scatter` of log μ, of log(σ/μ) and of γ. `shared`, `storms`
    and `ragged` are as in `Region`. With "nearby", the storms are a Gaussian field along a line,
    whose correlation is `shared` at a fifth of its length, and the areas grow along that line.
    """

    shared: float
    scatter: tuple[float, float, float] = (0.3, 0.15, 0.05)
    gamma: float = 0.1
    variation: float = 0.35
    sites: int = 20
    years: int = 30
    storms: Literal["maxima", "normal", "nearby"] = "maxima"
    ragged: bool = False

    def parameters(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """The area, μ, σ and γ of so many sites."""
        area = np.exp(rng.uniform(2, 9, count))
        noise = rng.standard_normal((3, count)) * np.array(self.scatter)[:, None]
        mu = 2 * area**0.75 * np.exp(noise[0])
        columns = {"area": area, "mu": mu, "sigma": self.variation * mu * np.exp(noise[1])}
        names = [f"site {number + 1}" for number in range(count)]
        return pd.DataFrame(columns | {"gamma": self.gamma + noise[2]}, names)

    def simulate(self, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The maxima, which are never negative, and each site's parameters."""
        truth, size = self.parameters(self.sites, rng), (self.years, 1 + self.sites)
        if self.storms == "maxima":
            shocks = 1 / rng.standard_exponential(size)
            largest = np.maximum(self.shared * shocks[:, :1], (1 - self.shared) * shocks[:, 1:])
            chances = -np.expm1(-1 / largest)
        else:
            place = np.log(truth["area"].to_numpy()) * 5 / 7
            apart = np.abs(place - place[:, None])
            correlation = self.shared ** (apart if self.storms == "nearby" else np.sign(apart))
            chances = stats.norm.sf(rng.multivariate_normal(0 * place, correlation, self.years))
        values = self.level(chances, truth)
        for site in range(1, self.sites * self.ragged):
            length = rng.integers(2, self.years)
            start = rng.integers(self.years - length + 1)
            values[:start, site] = values[start + length :, site] = np.nan
        return pd.DataFrame(values, pd.RangeIndex(1951, 1951 + self.years), truth.index), truth

    @staticmethod
    def level(chance: Floats | float, truth: pd.DataFrame) -> Floats:
        """What a year exceeds with this chance, at each site."""
        return np.maximum(stats.genextreme.isf(chance, -truth.gamma, truth.mu, truth.sigma), 0)
