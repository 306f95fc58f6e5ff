"""How often each value is exceeded under one condition, for every draw."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaln

from gp_tail.arguments import Floats
from gp_tail.tail.pareto import growth_to_the_end, hazard_of


class Law(ABC):
    """Values are in the user's units, and results are by chain and draw. `sign` is the tail's."""

    sign: int

    @abstractmethod
    def rate(self, value: float) -> Floats:
        """The mean number of exceedances of the value: in one observation, or in one year."""

    @abstractmethod
    def level(self, rate: Floats | float) -> Floats:
        """The inverse of `rate`. A rate of 0 gives the endpoint."""

    def chance(self, value: float) -> Floats:
        """That of at least one exceedance."""
        return -np.expm1(-self.rate(value))

    def quantile(self, chance: float) -> Floats:
        return self.level(-np.log1p(-chance))

    def check_value(self, value: float) -> None:
        """Refuse a value that is too mild for the fit to speak of."""
        return

    def check_chance(self, chance: float) -> None:
        """Refuse a chance that is too large for the fit to speak of."""
        return


class ObservationLaw(Law):
    """The law of one value of the record, which also has a mean beyond each quantile."""

    @abstractmethod
    def shortfall(self, chance: float) -> Floats: ...

    def predictive_quantile(self, chance: float) -> float:
        """The value whose chance, averaged over the draws, is this one."""
        from scipy.optimize import brentq

        levels = self.sign * self.quantile(chance)
        centre, unit = np.median(levels), np.ptp(np.quantile(levels, [0.25, 0.75]))

        def surplus(place: float) -> float:
            return float(self.chance(self.sign * (centre + unit * np.sinh(place))).mean() - chance)

        ends = np.arcsinh(
            np.clip((np.array([levels.min(), levels.max()]) - centre) / unit, -1e99, 1e99)
        )
        if surplus(ends[1]) > 0:
            return self.sign * np.inf
        return float(self.sign * (centre + unit * np.sinh(brentq(surplus, *ends, xtol=1e-10))))


@dataclass(frozen=True, eq=False)
class GEV(ObservationLaw):
    """The most extreme value of a year. None is milder than `floor`, as on a dry river."""

    gamma: Floats
    mu: Floats
    sigma: Floats
    sign: int
    floor: float

    def rate(self, value: float) -> Floats:
        if self.sign * (value - self.floor) < 0:
            return np.full(self.gamma.shape, np.inf)
        with np.errstate(over="ignore"):
            return np.exp(-hazard_of(self.gamma, self.sign * (value - self.mu) / self.sigma))

    def level(self, rate: Floats | float) -> Floats:
        with np.errstate(divide="ignore"):
            excess = self.sigma * growth_to_the_end(self.gamma, -np.log(rate))
        return self.sign * np.maximum(self.sign * self.mu + excess, self.sign * self.floor)

    def shortfall(self, chance: float) -> Floats:
        # The closed form is 0/0 at γ = 0, and good to ten digits this near to it.
        gamma = np.where(np.abs(self.gamma) < 1e-6, 1e-6, np.minimum(self.gamma, 1 - 1e-12))
        rate = np.minimum(-np.log1p(-chance), self.rate(self.floor))
        above = -np.expm1(-rate)
        partial_mean = (gammainc(1 - gamma, rate) * np.exp(gammaln(1 - gamma)) - above) / gamma
        total = above * self.mu + self.sign * self.sigma * partial_mean
        if np.isfinite(self.floor):
            total += (chance - above) * self.floor
        return np.where(self.gamma < 1, total / chance, self.sign * np.inf)
