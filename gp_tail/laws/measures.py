"""Risk measures for every draw, as arrays of (row, chain, draw) in the user's units."""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.sampling.posterior import Posterior
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.pareto import growth, hazard_of

_LOG_STEPS = -12.0, 4.0, 0.2


@dataclass(frozen=True, eq=False)
class RiskMeasures:
    estimate: Estimate
    posterior: Posterior

    def quantile(self, hazard: Floats) -> Floats:
        estimate, method = self.estimate, self.estimate.method
        hazard = method.quantile_hazard(hazard)
        return self._value(
            method.quantile_excess(self._excess(hazard), hazard, estimate.mle, estimate.dependence)
        )

    def expected_shortfall(self, hazard: Floats) -> Floats:
        if self.estimate.exceedances.bound is not None:
            return self._mean_of_quantiles(hazard)
        gamma, sigma = self.posterior.gamma, self.posterior.sigma
        finite = gamma < 1
        gamma = np.where(finite, gamma, 0.0)
        mean_excess = np.where(
            finite, sigma * np.exp(gamma * _by_draw(hazard)) / (1 - gamma), np.inf
        )
        return self.quantile(hazard) + self.estimate.exceedances.sign * mean_excess

    def exceedance_probability(self, excess: Floats) -> Floats:
        draws, rate = self.posterior, self.estimate.exceedances.rate
        hazard = hazard_of(draws.gamma, (_by_draw(excess) - draws.shift) / draws.sigma)
        return np.exp(np.minimum(np.log(rate) - hazard, 0))

    def endpoint(self, *, of_the_record: bool = True) -> Floats:
        """Infinite, or the bound, unless γ < 0. That `of_the_record` is never inside its range."""
        draws, exceedances = self.posterior, self.estimate.exceedances
        short = draws.gamma < 0
        reach = np.where(short, draws.sigma / np.where(short, -draws.gamma, 1.0), np.inf)
        farther = np.maximum if exceedances.sign > 0 else np.minimum
        ends = self._value(draws.shift + reach)[None]
        return farther(ends, exceedances.most_extreme) if of_the_record else ends

    def predictive_quantile(self, hazard: float) -> float:
        """The value whose exceedance probability, averaged over the draws, is that of `hazard`."""
        from scipy.optimize import brentq

        unit, chance = self.estimate.mle.sigma, self.estimate.exceedances.rate * np.exp(-hazard)

        def surplus(log_like: float) -> float:
            excess = np.array([unit * np.sinh(log_like)])
            return float(self.exceedance_probability(excess).mean() / chance - 1)

        excesses = self._excess(np.array([hazard])) / unit
        low, high = np.arcsinh(np.clip([excesses.min() - 1, excesses.max() + 1], -1e150, 1e150))
        if surplus(high) > 0:
            return float(self._value(np.array(np.inf)))
        return float(self._value(unit * np.sinh(brentq(surplus, low, high, xtol=1e-12))))

    def _mean_of_quantiles(self, hazard: Floats) -> Floats:
        """∫ Q(hazard + s)·e^(−s) ds, by the trapezium rule in log s."""
        steps = np.exp(np.arange(*_LOG_STEPS))
        weights = steps * np.exp(-steps)
        terms = (
            w * self.quantile(hazard + s)
            for s, w in zip(steps, weights / weights.sum(), strict=True)
        )
        mean, exceedances = sum(terms, np.zeros(1)), self.estimate.exceedances
        # Rounding in the sum must not carry it past the bound.
        return exceedances.sign * np.minimum(
            exceedances.sign * mean, exceedances.sign * exceedances.value_of(np.array(np.inf))
        )

    def _excess(self, hazard: Floats) -> Floats:
        draws = self.posterior
        with np.errstate(over="ignore"):
            return draws.shift + draws.sigma * growth(draws.gamma, _by_draw(hazard))

    def _value(self, excess: Floats) -> Floats:
        return self.estimate.exceedances.value_of(excess)


def _by_draw(values: Floats) -> Floats:
    return values[:, None, None] if values.ndim == 1 else values
