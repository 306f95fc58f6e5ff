"""One observation of a record: its fitted tail beyond the threshold, and its body inside."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gp_tail.arguments import Floats, Integers
from gp_tail.laws.body import Body
from gp_tail.laws.law import Law


@dataclass(frozen=True, eq=False)
class Spliced(Law):
    """With no `body`, the tail runs on inwards. The end is never inside `most_extreme`."""

    tail: Law
    body: Body | None
    most_extreme: float
    sign: int
    # Under "cholesky", chances start from the threshold itself, and quantiles do not.
    body_of_chances: Body | None = None

    def rate(self, values: Floats) -> Floats:
        rates, body = self.tail.rate(values), self.body_of_chances or self.body
        if body is not None and (inside := self.sign * values < body.start).any():
            outward = np.broadcast_to(self.sign * values, rates.shape)[inside]
            rates[inside] = body.chance_of(outward, _draws_of(inside))
        return rates

    def level(self, rates: Floats) -> Floats:
        if self.body is None:
            return self.tail.level(rates)
        levels = self.tail.level(np.minimum(rates, self.body.share))
        if (inside := np.broadcast_to(self.tail.is_common(rates), levels.shape)).any():
            chances = np.broadcast_to(rates, levels.shape)[inside]
            levels[inside] = self.sign * self.body.quantile_and_total(chances, _draws_of(inside))[0]
        return levels

    def shortfall(self, chances: Floats) -> Floats:
        if self.body is None:
            return self.tail.shortfall(chances)
        means = self.tail.shortfall(np.minimum(chances, self.body.share))
        if (inside := np.broadcast_to(self.tail.is_common(chances), means.shape)).any():
            chances = np.broadcast_to(chances, means.shape)[inside]
            total = self.body.quantile_and_total(chances, _draws_of(inside))[1]
            means[inside] = (self.body.share * means[inside] + self.sign * total) / chances
        return means

    def endpoint(self) -> Floats:
        outward = np.maximum(self.sign * self.tail.endpoint(), self.sign * self.most_extreme)
        return self.sign * outward

    def is_inside(self, values: Floats) -> NDArray[np.bool_]:
        return self.tail.is_inside(values)

    def is_common(self, chances: Floats) -> NDArray[np.bool_]:
        return self.tail.is_common(chances)


def _draws_of(entries: NDArray[np.bool_]) -> Integers:
    return np.flatnonzero(entries) % entries[0].size
