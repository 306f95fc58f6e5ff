"""The distribution of a year's most extreme value, in any of the families."""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.laws.law import PoissonLaw, by_row
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.series.covariates.design import Design
from gp_tail.tail.families import Family
from gp_tail.tail.gev import AnnualSample


@dataclass(frozen=True, eq=False)
class AnnualLaw(PoissonLaw):
    """No year is milder than `floor`, as on a dry river. It is times the tail's sign, and like μ
    and σ it is on the family's own scale."""

    family: Family
    shape: Floats
    mu: Floats
    sigma: Floats
    sign: int
    floor: float

    @classmethod
    def of(cls, sample: AnnualSample, draws: Coefficients, design: Design) -> "AnnualLaw":
        """With a row for each of the design's."""
        mu, sigma = mu_and_sigma(draws, design, sample.is_log)
        return cls(sample.family, draws.gamma, mu, sigma, sample.sign, sample.ties.floor)

    def rate(self, values: Floats) -> Floats:
        outward = self.sign * self.family.inner(values)
        with np.errstate(over="ignore"):
            rates = self.family.rate(self.shape, self.scores(outward))
        return np.where(outward < self.floor, np.inf, rates)

    def level(self, rates: Floats) -> Floats:
        with np.errstate(over="ignore"):
            outward = self.sign * self.mu + self.sigma * self.family.score(self.shape, rates)
            return self.family.outer(self.sign * np.maximum(outward, self.floor))

    def scores(self, outward: Floats) -> Floats:
        return (outward - self.sign * self.mu) / self.sigma

    def shortfall(self, chances: Floats) -> Floats:
        rate, on_floor = -np.log1p(-chances), 0.0
        if np.isfinite(self.floor):
            rate = np.minimum(rate, self.family.rate(self.shape, self.scores(by_row(self.floor))))
            on_floor = (chances + np.expm1(-rate)) * self.family.outer(self.sign * self.floor)
        return (
            self.family.partial_mean(self.shape, self.mu, self.sigma, rate) + on_floor
        ) / chances


def mu_and_sigma(draws: Coefficients, design: Design, is_log: bool) -> tuple[Floats, Floats]:
    mu, log_sigma = design.of_location(draws.location), design.of_scale(draws.scale)
    if is_log:
        mu, log_sigma = np.exp(mu.clip(-340, 340)), log_sigma + mu - draws.location[0]
    return mu, np.exp(log_sigma.clip(-340, 340))
