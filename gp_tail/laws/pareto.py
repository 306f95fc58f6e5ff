"""The Generalized Pareto tail of one observation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gp_tail.arguments import Floats
from gp_tail.laws.law import Law
from gp_tail.sampling.posterior import Posterior
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.pareto import growth, hazard_of

# Lets a level computed as 1 − k/n count as the threshold's own, whichever way it was rounded.
SLACK = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Pareto(Law):
    """A value passes each draw's own threshold, `shift` beyond `threshold`, with chance `share`."""

    draws: Posterior
    threshold: float
    share: float
    sign: int

    def rate(self, values: Floats) -> Floats:
        excesses = self.sign * (values - self.threshold) - self.draws.shift
        hazard = hazard_of(self.draws.gamma, excesses / self.draws.sigma)
        return self.share * np.exp(np.minimum(-hazard, 600))

    def level(self, rates: Floats) -> Floats:
        return self.threshold + self.sign * self.excess(np.log(self.share / rates))

    def excess(self, hazard: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.draws.shift + self.draws.sigma * growth(self.draws.gamma, hazard)

    def shortfall(self, chances: Floats) -> Floats:
        has_mean = self.draws.gamma < 1
        gamma = np.where(has_mean, self.draws.gamma, 0.0)
        beyond = self.draws.sigma * (self.share / chances) ** gamma / (1 - gamma)
        return self.level(chances) + self.sign * np.where(has_mean, beyond, np.inf)

    def endpoint(self) -> Floats:
        return self.threshold + self.sign * Pareto.excess(self, np.full((1, 1, 1), np.inf))

    def is_inside(self, values: Floats) -> NDArray[np.bool_]:
        return self.sign * (values - self.threshold) < 0

    def is_common(self, chances: Floats) -> NDArray[np.bool_]:
        return chances > self.share * SLACK


@dataclass(frozen=True, eq=False)
class FittedPareto(Pareto):
    """Its quantiles have any last correction that the estimate's adjustment makes."""

    estimate: Estimate

    @classmethod
    def of(cls, estimate: Estimate, draws: Posterior) -> "FittedPareto":
        beyond = estimate.exceedances
        return cls(draws, beyond.threshold, beyond.rate, beyond.sign, estimate)

    def excess(self, hazard: Floats) -> Floats:
        estimate = self.estimate
        return estimate.method.refined(super().excess, hazard, estimate.mle, estimate.dependence)
