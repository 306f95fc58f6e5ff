"""A year's events, from the law of one observation and the size of clusters.

Let N be the number of values a year beyond a level, and L the level's hazard above the threshold.
Events come at N/m a year, where m is the mean number of values in a cluster at that level. With
log m = D·exp(−cL/D) and D ≥ 0, there are never more events than values. Inside the threshold, m
stays as it is there.
"""

from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.laws.law import Law, PoissonLaw

_MOST_STEPS, _TOLERANCE = 50, 1e-11
# No level is exceeded by every observation.
_HIGHEST_CHANCE = 0.999


@dataclass(frozen=True, eq=False)
class ClusterSizes:
    """`at_threshold` is D, and `fall` is c. Below 1, it keeps rarer levels further out."""

    at_threshold: Floats
    fall: Floats

    def log_size(self, hazard: Floats) -> Floats:
        decay = np.divide(self.fall, np.maximum(self.at_threshold, 1e-12))
        return self.at_threshold * np.exp(-decay * np.clip(hazard, 0, 1e3))

    def slope(self, hazard: Floats) -> Floats:
        """How fast log m falls as the hazard rises."""
        left = self.log_size(hazard) / np.maximum(self.at_threshold, 1e-12)
        return self.fall * left * (hazard >= 0)

    def hazard_at(self, total: Floats) -> Floats:
        """The L at which L + log m is `total`. That sum is convex, so Newton's steps close in."""
        hazard = np.minimum(total, 1e3) + np.zeros_like(self.fall)
        decay = self.fall / np.maximum(self.at_threshold, 1e-12)
        wanted = np.maximum(hazard, self.at_threshold)
        beyond = wanted - self.log_size(wanted)
        for _ in range(_MOST_STEPS):
            log_size = self.at_threshold * np.exp(-decay * beyond)
            step = (beyond + log_size - wanted) / (1 - decay * log_size)
            beyond -= step
            if np.abs(step).max() < _TOLERANCE**0.5:
                break
        return beyond + (total - wanted)


SINGLE_VALUES = ClusterSizes(np.zeros((1, 1)), np.zeros((1, 1)))


@dataclass(frozen=True, eq=False)
class Events(PoissonLaw):
    """A year has `per_year` observations of `law`, and a `share` of them pass the threshold."""

    law: Law
    per_year: Floats | float
    share: Floats | float
    sizes: ClusterSizes
    sign: int

    def rate(self, values: Floats) -> Floats:
        rates = self.law.rate(values)
        with np.errstate(divide="ignore", over="ignore"):
            hazard = np.log(self.share / rates)
        return self.per_year * rates * np.exp(-self.sizes.log_size(hazard))

    def level(self, rates: Floats) -> Floats:
        if self.sizes is SINGLE_VALUES:
            return self.law.level(rates / self.per_year)
        return self.law.level(self.of_one_value(rates))

    def of_one_value(self, rates: Floats) -> Floats:
        """The chance that one observation passes the level that has so many events a year."""
        of_values = rates / self.per_year
        hazard = self.sizes.hazard_at(np.log(self.share / of_values))
        return np.minimum(of_values * np.exp(self.sizes.log_size(hazard)), _HIGHEST_CHANCE)

    def endpoint(self) -> Floats:
        return self.law.endpoint()


@dataclass(frozen=True, eq=False)
class FewEvents(Events):
    """With only a few observations a year, the number of events is binomial."""

    def chance_at(self, rates: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.expm1(self.per_year * np.log1p(-np.minimum(rates / self.per_year, 1)))

    def quantile(self, chances: Floats) -> Floats:
        return self.level(-self.per_year * np.expm1(np.log1p(-chances) / self.per_year))
