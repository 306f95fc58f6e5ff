"""How often each value is exceeded under one condition, for every draw.

A kind of fit supplies a law, and the other modules here wrap one law to make another. Arguments
broadcast against (row, chain, draw), which is the shape of each result. Values are in the user's
own units and sign.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from gp_tail.arguments import Floats

_FARTHEST = 300.0


class Law(ABC):
    """`sign` is 1 for an upper tail, and −1 for a lower one."""

    sign: int

    @abstractmethod
    def rate(self, values: Floats) -> Floats:
        """The mean number of exceedances of each value: in one observation, or in one year."""

    @abstractmethod
    def level(self, rates: Floats) -> Floats:
        """The inverse of `rate`."""

    def chance(self, values: Floats) -> Floats:
        """That of at least one exceedance."""
        return self.chance_at(self.rate(values))

    def chance_at(self, rates: Floats) -> Floats:
        return np.minimum(rates, 1)

    def quantile(self, chances: Floats) -> Floats:
        return self.level(chances)

    def shortfall(self, chances: Floats) -> Floats:
        """The mean beyond each quantile: ∫ Q(p·e^(−s))·e^(−s) ds, by trapezia in log s."""
        steps = np.exp(np.arange(-12, 4, 0.2))
        weights = steps * np.exp(-steps)
        mean = np.zeros(1)
        for step, weight in zip(steps, weights / weights.sum(), strict=True):
            mean = mean + weight * self.quantile(chances * np.exp(-step))
        # Rounding in the sum must not carry it past the end.
        return self.sign * np.minimum(self.sign * mean, self.sign * self.endpoint())

    def endpoint(self) -> Floats:
        with np.errstate(divide="ignore"):
            return self.level(by_row(0.0))

    def is_inside(self, values: Floats) -> NDArray[np.bool_]:
        """For a vector of values, whether each lies inside the threshold."""
        return np.zeros(values.size, dtype=bool)

    def is_common(self, chances: Floats) -> NDArray[np.bool_]:
        """For a vector of chances, whether the quantile of each lies inside the threshold."""
        return np.zeros(chances.size, dtype=bool)

    def predictive_quantile(self, chance: float) -> float:
        """The value whose chance, averaged over the draws, is this one."""
        from scipy.optimize import brentq

        levels = self.sign * self.quantile(by_row(chance))
        if (finite := levels[np.isfinite(levels)]).size == 0 or np.ptp(finite) == 0:
            return float(self.sign * levels.min())
        low, centre, high = np.quantile(finite, [0.25, 0.5, 0.75])
        unit = high - low or np.ptp(finite)

        def value(place: float) -> Floats:
            return by_row(self.sign * (centre + unit * np.sinh(place)))

        def surplus(place: float) -> float:
            return float(self.chance(value(place)).mean() - chance)

        # Under "cholesky" the draws of a quantile are rescaled, and need not hold the root.
        ends = np.array([-1.0, 1.0])
        while (is_short := np.array([surplus(ends[0]) < 0, surplus(ends[1]) > 0])).any():
            if np.abs(ends).max() > _FARTHEST:
                return float(self.sign * np.inf * (1 if is_short[1] else -1))
            ends[is_short] *= 2
        return value(brentq(surplus, *ends, xtol=1e-13)).item()


class PoissonLaw(Law):
    """Events that come independently, so that a year escapes them with chance e^(−rate)."""

    def chance_at(self, rates: Floats) -> Floats:
        return -np.expm1(-rates)

    def quantile(self, chances: Floats) -> Floats:
        return self.level(-np.log1p(-chances))


def by_row(numbers: Floats | float) -> Floats:
    """One number or a vector, as a law takes it."""
    return np.reshape(numbers, (-1, 1, 1))
