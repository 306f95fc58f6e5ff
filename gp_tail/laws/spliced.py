"""Risk measures at any level: from the fitted tail beyond the threshold, and else from the body."""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.laws.body import Body
from gp_tail.laws.measures import RiskMeasures

_AT_THRESHOLD = np.zeros(1)


@dataclass(frozen=True, eq=False)
class SplicedMeasures:
    """A negative hazard lies inside the threshold. With no `body`, none may be asked for."""

    tail: RiskMeasures
    body: Body | None

    def quantile(self, hazard: Floats) -> Floats:
        draws, inside = self.tail.quantile(hazard.clip(0)), hazard < 0
        if inside.any():
            draws[inside] = self._sign * self._quantile_and_total(hazard[inside])[0]
        return draws

    def expected_shortfall(self, hazard: Floats) -> Floats:
        draws, inside = self.tail.expected_shortfall(hazard.clip(0)), hazard < 0
        if inside.any():
            total = self._sign * self._quantile_and_total(hazard[inside])[1]
            chances = self._chances(hazard[inside])[:, None, None]
            draws[inside] = (self._chances(_AT_THRESHOLD) * draws[inside] + total) / chances
        return draws

    def exceedance_probability(self, values: Floats) -> Floats:
        """`values` are by row, or by (row, chain, draw)."""
        exceedances, shift = self.tail.estimate.exceedances, self.tail.posterior.shift
        values = values[:, None, None] if values.ndim == 1 else values
        excesses = exceedances.excess_of(values)
        inside = excesses < shift
        if self.body is None or not inside.any():
            return self.tail.exceedance_probability(excesses)
        start = self._sign * exceedances.value_of(shift)
        signed = np.broadcast_to(self._sign * values, inside.shape)
        # Rounding can put a value inside by its excess and not by its size.
        inside &= signed < start
        beyond = self.tail.exceedance_probability(np.maximum(excesses, shift))
        return np.where(inside, self.body.chance_of(signed, start), beyond)

    def predictive_quantile(self, hazard: float) -> float:
        """The value whose exceedance probability, averaged over the draws, is that of `hazard`."""
        from scipy.optimize import brentq

        exceedances, shift = self.tail.estimate.exceedances, self.tail.posterior.shift
        if hazard >= 0:
            found = self.tail.predictive_quantile(hazard)
            if self.body is None or exceedances.excess_of(np.array(found)) >= shift.max():
                return found
        chance = float(self._chances(np.array(hazard)))

        def surplus(signed: float) -> float:
            values = np.array([self._sign * signed])
            return float(self.exceedance_probability(values).mean() - chance)

        draws = self._sign * self.quantile(np.array([hazard]))
        low, high = float(draws.min()), float(draws.max())
        if surplus(low) <= 0 or surplus(high) >= 0:
            # The draws agree, as on a value that the record takes many times.
            return self._sign * (low if surplus(low) <= 0 else high)
        return self._sign * brentq(surplus, low, high, xtol=1e-12 * self.tail.estimate.mle.sigma)

    def _quantile_and_total(self, hazard: Floats) -> tuple[Floats, Floats]:
        assert self.body is not None
        start = self._sign * self.tail.quantile(_AT_THRESHOLD)[0]
        return self.body.quantile_and_total(self._chances(hazard), start)

    def _chances(self, hazard: Floats) -> Floats:
        return self.tail.estimate.exceedances.rate * np.exp(-hazard)

    @property
    def _sign(self) -> int:
        return self.tail.estimate.exceedances.sign
