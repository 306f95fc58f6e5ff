"""Draws of the rate of events beyond any level, and of the level at any rate.

Above an origin the rate follows a fitted tail. Levels that most years exceed need no tail, and are
read from the ranks of the milder years.
"""

from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.tail.maxima import Maxima
from gp_tail.tail.pareto import growth_to_the_end, hazard_of

_MOST_MILD, _LEAST_RISE = 12, 0.3


class Rates(Protocol):
    """The rate of events a year beyond any excess from `least_excess` on, for every draw."""

    @property
    def least_excess(self) -> float: ...

    @property
    def highest_rate(self) -> float: ...

    def excess_at(self, rate: Floats | float) -> Floats: ...

    def rate_at(self, excess: Floats | float) -> Floats: ...


@dataclass(frozen=True, eq=False)
class EventRates:
    """By chain and draw. `rate` counts the events a year beyond the excess `origin`.

    `mild` are falling excesses from the origin down, and `mild_log_rates` their own rates.
    """

    gamma: Floats
    sigma: Floats
    rate: Floats
    origin: float
    maxima: Maxima
    weight: float
    rng: np.random.Generator

    @property
    def mild(self) -> Floats:
        return self._below_origin[0]

    @property
    def mild_log_rates(self) -> Floats:
        return self._below_origin[1]

    @cached_property
    def _below_origin(self) -> tuple[Floats, Floats]:
        """Drawn only when asked for, from a copy, so that they are the same whenever that is."""
        origin, sigma, rng = self.origin, self.sigma, deepcopy(self.rng)
        mild, log_rates = _mild_years(self.maxima, origin, self.rate, self.weight, rng)
        # Past the mildest year, the level falls on as it has, or else as the fitted tail does.
        rise = np.median(log_rates[-1] - log_rates[0])
        slope = (origin - mild[-1]) / rise if rise > _LEAST_RISE else np.median(sigma)
        return np.append(mild, mild[-1] - slope), np.stack([*log_rates, log_rates[-1] + 1])

    @property
    def least_excess(self) -> float:
        """That of the mildest year."""
        return float(self.mild[-2])

    @property
    def highest_rate(self) -> float:
        """The rate of events beyond `least_excess`."""
        return float(np.exp(np.median(self.mild_log_rates[-2])))

    def excess_at(self, rate: Floats | float) -> Floats:
        """The excess that so many events a year go beyond; the rate may differ by draw."""
        with np.errstate(over="ignore", divide="ignore"):
            hazard = np.log(self.rate / rate)
            in_tail = self.origin + self.sigma * growth_to_the_end(self.gamma, hazard)
        if np.all(rate <= self.rate):
            return in_tail
        rate = np.maximum(rate, 1e-300)
        after = (self.mild_log_rates < np.log(rate)).sum(axis=0).clip(1, self.mild.size - 1)
        low, high = self._log_rates_around(after)
        share = (np.log(rate) - low) / np.maximum(high - low, 1e-12)
        by_rank = self.mild[after - 1] + share * (self.mild[after] - self.mild[after - 1])
        return np.where(rate <= self.rate, in_tail, by_rank)

    def rate_at(self, excess: Floats | float) -> Floats:
        """The inverse of `excess_at`."""
        beyond = np.maximum(excess - self.origin, 0)
        in_tail = self.rate * np.exp(-hazard_of(self.gamma, beyond / self.sigma))
        if np.all(excess >= self.origin):
            return in_tail
        inside = np.minimum(excess, self.origin) + np.zeros_like(self.rate)
        after = (-self.mild).searchsorted(-inside).clip(1, self.mild.size - 1)
        share = (inside - self.mild[after - 1]) / (self.mild[after] - self.mild[after - 1])
        low, high = self._log_rates_around(after)
        by_rank = np.exp(np.minimum(low + share * (high - low), 700))
        return np.where(excess >= self.origin, in_tail, by_rank)

    def _log_rates_around(self, after: Integers) -> list[Floats]:
        return [
            np.take_along_axis(self.mild_log_rates, at[None], 0)[0] for at in (after - 1, after)
        ]


def _mild_years(
    maxima: Maxima, origin: float, rate: Floats, weight: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Maxima from the origin down, with the log rate of events beyond each.

    From one maximum to the next below it, the rate rises by an exponential variate over the
    exposure of the years that stayed lower.
    """
    order = np.argsort(-maxima.excesses, kind="stable")
    falling, lower = maxima.excesses[order], maxima.exposure[order][::-1].cumsum()[::-1]
    usable = (falling < origin) & (lower >= 0.5 * np.median(maxima.exposure))
    falling, steps = falling[usable], 1 / lower[usable]
    levels = np.unique(falling)[::-1]
    # Only some levels are kept in a long record, evenly spaced in the log of the rate.
    mean_rates = (np.median(rate) + np.append(0, steps.cumsum()))[
        (-falling).searchsorted(-levels, "right")
    ]
    if levels.size > _MOST_MILD:
        wanted = np.geomspace(mean_rates[0], mean_rates[-1], _MOST_MILD)
        levels = levels[np.unique(mean_rates.searchsorted(wanted).clip(max=levels.size - 1))]
    group = (-levels).searchsorted(-falling)
    mean, variance = (
        np.bincount(group, x, levels.size)[:, None, None] for x in (steps, steps**2 / weight)
    )
    rises = rng.gamma(mean**2 / variance, variance / mean, (levels.size, *rate.shape))
    return np.append(origin, levels), np.log(np.concatenate([rate[None], rises]).cumsum(axis=0))
