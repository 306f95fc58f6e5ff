"""The Generalized Extreme Value (GEV) distribution of a year's most extreme value."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaln

from gp_tail.arguments import Floats
from gp_tail.laws.law import PoissonLaw, by_row
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.series.covariates.design import Design
from gp_tail.tail.gev import AnnualSample
from gp_tail.tail.pareto import growth, hazard_of


@dataclass(frozen=True, eq=False)
class GEV(PoissonLaw):
    """No year is milder than `floor`, as on a dry river."""

    gamma: Floats
    mu: Floats
    sigma: Floats
    sign: int
    floor: float

    @classmethod
    def of(cls, sample: AnnualSample, draws: Coefficients, design: Design) -> "GEV":
        """With a row for each of the design's."""
        mu, log_sigma = design.of_location(draws.location), design.of_scale(draws.scale)
        if sample.is_log:
            mu, log_sigma = np.exp(mu.clip(-340, 340)), log_sigma + mu - draws.location[0]
        return cls(draws.gamma, mu, np.exp(log_sigma.clip(-340, 340)), sample.sign, sample.floor)

    def log_likelihood(self, values: Floats, exact: Floats) -> Floats:
        """A value that is not `exact` lies on the floor, and counts as not exceeding it."""
        variates = hazard_of(self.gamma, self.sign * (values - self.mu) / self.sigma)
        return -exact * (np.log(self.sigma) + (1 + self.gamma) * variates) - np.exp(-variates)

    def rate(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            rates = np.exp(-hazard_of(self.gamma, self.sign * (values - self.mu) / self.sigma))
        return np.where(self.sign * values < self.sign * self.floor, np.inf, rates)

    def level(self, rates: Floats) -> Floats:
        excess = self.sigma * growth(self.gamma, -np.log(rates))
        return self.sign * np.maximum(self.sign * self.mu + excess, self.sign * self.floor)

    def shortfall(self, chances: Floats) -> Floats:
        # The closed form is 0/0 at γ = 0, and good to ten digits this near to it.
        gamma = np.where(np.abs(self.gamma) < 1e-6, 1e-6, np.minimum(self.gamma, 1 - 1e-12))
        rate = np.minimum(-np.log1p(-chances), self.rate(by_row(self.floor)))
        above = -np.expm1(-rate)
        partial_mean = (gammainc(1 - gamma, rate) * np.exp(gammaln(1 - gamma)) - above) / gamma
        total = above * self.mu + self.sign * self.sigma * partial_mean
        if np.isfinite(self.floor):
            total += (chances - above) * self.floor
        return np.where(self.gamma < 1, total / chances, self.sign * np.inf)
