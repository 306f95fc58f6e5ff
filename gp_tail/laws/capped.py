"""A law whose values stop at a limit, as a river's low flows do at 0."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gp_tail.arguments import Floats
from gp_tail.laws.law import Law


@dataclass(frozen=True, eq=False)
class Capped(Law):
    """`cap` is times the tail's sign. The chance at the cap itself is that of reaching it."""

    law: Law
    cap: float
    sign: int

    def rate(self, values: Floats) -> Floats:
        return np.where(self.sign * values > self.cap, 0.0, self.law.rate(values))

    def chance_at(self, rates: Floats) -> Floats:
        return self.law.chance_at(rates)

    def level(self, rates: Floats) -> Floats:
        return self._held(self.law.level(rates))

    def quantile(self, chances: Floats) -> Floats:
        return self._held(self.law.quantile(chances))

    def endpoint(self) -> Floats:
        return self._held(self.law.endpoint())

    def predictive_quantile(self, chance: float) -> float:
        return float(self._held(np.array(self.law.predictive_quantile(chance))))

    def is_inside(self, values: Floats) -> NDArray[np.bool_]:
        return self.law.is_inside(values)

    def is_common(self, chances: Floats) -> NDArray[np.bool_]:
        return self.law.is_common(chances)

    def _held(self, values: Floats) -> Floats:
        # Adding 0 keeps a minus sign off a level of 0.
        return self.sign * np.minimum(self.sign * values, self.cap) + 0.0


def capped(law: Law, cap: float) -> Law:
    return law if math.isinf(cap) else Capped(law, cap, law.sign)
