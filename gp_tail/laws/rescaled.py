"""Another law's values, moved by a physical bound or by a forecast's mean and scale."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gp_tail.arguments import Floats
from gp_tail.filters.prediction import Prediction
from gp_tail.laws.law import Law
from gp_tail.series.bounds import Bound


class Rescaled(Law):
    """The values of `law`, through a rising function."""

    law: Law

    @abstractmethod
    def outer(self, values: Floats) -> Floats: ...

    @abstractmethod
    def inner(self, values: Floats) -> Floats: ...

    def rate(self, values: Floats) -> Floats:
        return self.law.rate(self.inner(values))

    def chance_at(self, rates: Floats) -> Floats:
        return self.law.chance_at(rates)

    def level(self, rates: Floats) -> Floats:
        return self.outer(self.law.level(rates))

    def quantile(self, chances: Floats) -> Floats:
        return self.outer(self.law.quantile(chances))

    def endpoint(self) -> Floats:
        return self.outer(self.law.endpoint())

    def is_common(self, chances: Floats) -> NDArray[np.bool_]:
        return self.law.is_common(chances)


@dataclass(frozen=True, eq=False)
class Bounded(Rescaled):
    """`law` is on the scale that puts the bound at infinity."""

    law: Law
    bound: Bound
    sign: int

    def outer(self, values: Floats) -> Floats:
        return self.bound.restored(values)

    def inner(self, values: Floats) -> Floats:
        return self.bound.removed(values)

    def is_inside(self, values: Floats) -> NDArray[np.bool_]:
        return self.law.is_inside(self.inner(values))

    def predictive_quantile(self, chance: float) -> float:
        return float(self.outer(np.array(self.law.predictive_quantile(chance))))


def bounded(law: Law, bound: Bound | None) -> Law:
    return law if bound is None else Bounded(law, bound, law.sign)


@dataclass(frozen=True, eq=False)
class Forecast(Rescaled):
    """Y = mean + scale·X, where X has `law`. `means` and `scales` carry the filter's own error."""

    law: Law
    mean: Floats
    scale: Floats
    means: Floats
    scales: Floats
    sign: int

    @classmethod
    def of(cls, law: Law, prediction: Prediction, noise: Floats, at: Any = -1) -> "Forecast":
        """`noise` is two standard normal variates for each draw. Several times `at` add an axis."""
        mean, scale = (x[at, None, None, None] for x in (prediction.mean, prediction.scale))
        if prediction.error is None:
            return cls(law, mean, scale, mean, scale, law.sign)
        of_mean, shared, of_scale = prediction.error[:, at, None, None, None]
        first = np.sqrt(of_mean)
        slope = np.divide(shared, first, out=np.zeros_like(first), where=first > 0)
        rest = np.sqrt(np.maximum(of_scale - slope**2, 0))
        with np.errstate(over="ignore"):
            scales = scale * np.exp(slope * noise[0] + rest * noise[1])
        return cls(law, mean, scale, mean + scale * first * noise[0], scales, law.sign)

    def outer(self, values: Floats) -> Floats:
        return self.means + self.scales * values

    def inner(self, values: Floats) -> Floats:
        return (values - self.means) / self.scales

    def shortfall(self, chances: Floats) -> Floats:
        return self.outer(self.law.shortfall(chances))

    def is_inside(self, values: Floats) -> NDArray[np.bool_]:
        return self.law.is_inside((values - self.mean.item()) / self.scale.item())
