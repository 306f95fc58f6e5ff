"""The law of a year's largest depth of rain, for any duration."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import expit, logit

from gp_tail.arguments import Floats
from gp_tail.laws.gev import AnnualLaw
from gp_tail.laws.law import PoissonLaw
from gp_tail.sampling.durations import Curves
from gp_tail.tail.durations import departures
from gp_tail.tail.durations.scaling import log_growth
from gp_tail.tail.families import Family

_HALVINGS, _LARGEST_LOG_RATE = 50, 700


@dataclass(frozen=True, eq=False)
class DepthLaw(PoissonLaw):
    """The largest level among an observed duration's own GEV and those of the shorter ones.

    μ and σ both rise with the duration, so its own is the largest but in the mildest years, and
    at levels so rare that a shorter duration's heavier tail would overtake it.
    """

    laws: Sequence[AnnualLaw]
    sign = 1

    def rate(self, values: Floats) -> Floats:
        return reduce(np.maximum, (law.rate(values) for law in self.laws))

    def level(self, rates: Floats) -> Floats:
        return reduce(np.maximum, (law.level(rates) for law in self.laws))

    def shortfall(self, chances: Floats) -> Floats:
        # Only the closed forms can tell that it is infinite.
        each = [law.shortfall(chances) for law in self.laws]
        return np.max([*each, super().shortfall(chances)], axis=0)


@dataclass(frozen=True, eq=False)
class Between(PoissonLaw):
    """Each level lies this `share` of the way from the shorter duration's to the longer one's."""

    shorter: DepthLaw
    longer: DepthLaw
    share: Floats
    sign = 1

    def rate(self, values: Floats) -> Floats:
        ends = self.shorter.rate(values), self.longer.rate(values)
        with np.errstate(divide="ignore"):
            low, high = np.log(ends).clip(-_LARGEST_LOG_RATE, _LARGEST_LOG_RATE)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_rare = self.level(np.exp(middle)) > values
            low, high = np.where(is_rare, middle, low), np.where(is_rare, high, middle)
        return np.where(low > -_LARGEST_LOG_RATE, np.exp(low), 0).clip(*ends)

    def level(self, rates: Floats) -> Floats:
        return self._mixed(self.shorter.level(rates), self.longer.level(rates))

    def shortfall(self, chances: Floats) -> Floats:
        return self._mixed(self.shorter.shortfall(chances), self.longer.shortfall(chances))

    def _mixed(self, shorter: Floats, longer: Floats) -> Floats:
        return (1 - self.share) * shorter + self.share * longer


def depth_law(mu: Floats, sigma: Floats, curves: Curves, hours: float) -> PoissonLaw:
    """From the reference duration's μ and σ."""
    known = curves.hours

    def up_to(place: int, factor: Floats | float = 1.0) -> DepthLaw:
        own = zip(curves.gammas[: place + 1], *factor * np.exp(curves.log_factors), strict=False)
        return DepthLaw([AnnualLaw(Family(1), x, mu * y, sigma * z, 1, 0.0) for x, y, z in own])

    place = int(np.searchsorted(known, hours))
    if place < known.size and known[place] == hours:
        return up_to(place)
    bend = curves.bends[place]
    if place in (0, known.size):
        end = min(place, known.size - 1)
        alpha = expit(logit(curves.alpha) + departures.OF_EXPONENTS * bend)
        return up_to(end, np.exp(log_growth(known[end], hours, alpha, curves.delta)))
    start, end = known[place - 1 : place + 1]
    part, whole = (log_growth(start, x, curves.alpha, curves.delta) for x in (hours, end))
    of_logs = expit(logit(part / whole) + departures.bend_spread(start, end) * bend)
    rise = np.maximum(curves.log_factors[0, place] - curves.log_factors[0, place - 1], 1e-12)
    return Between(up_to(place - 1), up_to(place), np.expm1(of_logs * rise) / np.expm1(rise))
