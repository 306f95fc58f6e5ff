"""Annual and event levels for every draw, and how often the record exceeded them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, bdtrc

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import DataWarning, PoorFitWarning, TailWarning
from gp_tail.questions.levels import excess_of_values, period_too_short
from gp_tail.sampling.event_rates import Rates
from gp_tail.sampling.events import sample_events
from gp_tail.sampling.posterior import Posterior
from gp_tail.series.record import Record
from gp_tail.series.years import Years, years_of
from gp_tail.spelling import option
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.maxima import Maxima, maxima_of

_PLAINLY_UNLIKELY = 0.025


@dataclass(frozen=True, eq=False)
class AnnualMeasures:
    """`per` is "year" for a chance of 1/T in a year, or "event" for one event in T years.

    `floor` is the excess of the record's least extreme value.
    """

    estimate: Estimate
    years: Years
    maxima: Maxima
    extremes: Floats
    floor: float
    posterior: Rates

    @classmethod
    def of(
        cls,
        record: Record,
        estimate: Estimate,
        tail: Posterior,
        per_year: float | None,
        random_seed: int,
    ) -> "AnnualMeasures":
        years, sign = years_of(record, per_year), estimate.exceedances.sign
        extremes = sign * np.maximum.reduceat(sign * record.values, years.starts)
        floor = estimate.exceedances.excess_of(sign * (sign * record.values).min(keepdims=True))
        maxima = maxima_of(record, estimate, years)
        return cls.of_maxima(estimate, years, maxima, extremes, floor.item(), tail, random_seed)

    @classmethod
    def of_maxima(
        cls,
        estimate: Estimate,
        years: Years,
        maxima: tuple[Maxima, Maxima],
        extremes: Floats,
        floor: float,
        tail: Posterior,
        random_seed: int,
    ) -> "AnnualMeasures":
        """`maxima` are those of the years, and those to fit."""
        (annual, fitted), weight = maxima, 1.0
        if estimate.method.allows_for_clusters:
            weight = fitted.weight(estimate.memory.mean_lag / years.per_year)
        rng = np.random.default_rng(np.random.SeedSequence(random_seed, spawn_key=(2,)))
        return cls(
            estimate, years, annual, extremes, floor, sample_events(fitted, tail, weight, rng)
        )

    def return_level(self, periods: Floats, per: str) -> Floats:
        excesses = map(self.posterior.excess_at, self.checked_rates(periods, per))
        # A river that stays dry in some years has levels of 0, and none below it.
        return self.estimate.exceedances.value_of(np.maximum(list(excesses), self.floor))

    def return_period(self, values: Floats, per: str) -> Floats:
        least = min(self.posterior.least_excess, 0)
        excesses = excess_of_values(self.estimate.exceedances, values, least)
        with np.errstate(divide="ignore", over="ignore"):
            return period_of_rate(np.array(list(map(self.posterior.rate_at, excesses))), per)

    def shortest_period(self, per: str) -> float:
        """That of the threshold or of the record's mildest year, whichever is shorter."""
        mildest = self.posterior.highest_rate
        return float(period_of_rate(np.maximum(self._rate_at_threshold, mildest), per))

    def empirical_periods(self, per: str) -> tuple[Floats, Floats]:
        """The years' extremes, most extreme first, with their return periods by rank.

        For whole years these are Weibull's plotting positions. A part of a year counts in part.
        """
        order = np.argsort(-self.estimate.exceedances.sign * self.extremes, kind="stable")
        at_risk = self.maxima.exposure[order][::-1].cumsum()[::-1]
        return self.extremes[order], period_of_rate(np.log1p(1 / at_risk).cumsum(), per)

    def years_beyond(self, periods: Floats, levels: Floats, per: str) -> tuple[Integers, Floats]:
        """How many of the record's years went beyond each level, and how many should have."""
        sign = self.estimate.exceedances.sign
        found = (sign * (self.extremes - levels[:, None]) > 0).sum(axis=1)
        chances = -np.expm1(-np.outer(rate_of_period(periods, per), self.maxima.exposure))
        return found, chances.sum(axis=1)

    def warnings_about_counts(
        self, periods: Floats, levels: Floats, found: Integers, expected: Floats
    ) -> Iterator[TailWarning]:
        if not self._years_on_the_bound:
            yield from warnings_about_counts(periods, levels, found, expected, self.extremes.size)

    def warnings_about_years(self) -> Iterator[TailWarning]:
        if self.years.caveat:
            yield DataWarning(self.years.caveat)
        if count := self._years_on_the_bound:
            yield DataWarning(
                f"The series reached its bound in {count:,} of its {self.extremes.size:,} years, "
                "but the fit never quite reaches it. If those values are exact, the bound has a "
                f"return period of about {self.extremes.size / count:.2g} years, and is itself "
                "every rarer level."
            )
        if (length := self.estimate.n / self.years.per_year) < 0.95:
            yield DataWarning(
                f"The record covers only {length:.2g} of a year, so these levels assume that the "
                "rest of the year is like it."
            )

    @property
    def _rate_at_threshold(self) -> float:
        return self.estimate.k * self.estimate.extremal_index / self.maxima.exposure.sum()

    @property
    def _years_on_the_bound(self) -> int:
        return int(np.count_nonzero(self.extremes == self.estimate.exceedances.bound))

    def checked_rates(self, periods: Floats, per: str) -> Floats:
        # The mildest year's rate takes draws of its own, which only a short period needs.
        shortest = float(period_of_rate(np.array(self._rate_at_threshold), per))
        if periods.min() <= max(shortest, 1):
            shortest = self.shortest_period(per)
        if periods.min() * (1 + 1e-9) < shortest or (per == "year" and periods.min() <= 1):
            if per == "event":
                raise period_too_short(periods.min(), shortest)
            advice = f"For a level that is exceeded every year, use {option('per', 'event')}."
            raise period_too_short(periods.min(), max(shortest, 1.001), advice)
        return rate_of_period(periods, per)


def warnings_about_counts(
    periods: Floats, levels: Floats | None, found: Integers, expected: Floats, count: int
) -> Iterator[TailWarning]:
    """Of `count` years, too many or too few went beyond a level; None if each has its own."""
    chance = np.minimum(
        bdtr(found, count, expected / count), bdtrc(found - 1, count, expected / count)
    )
    if chance.min() < _PLAINLY_UNLIKELY:
        worst = chance.argmin()
        error = "not extreme enough" if found[worst] > expected[worst] else "too extreme"
        level = "of each year" if levels is None else f"of {levels[worst]:.6g}"
        yield PoorFitWarning(
            f"The {periods[worst]:g}-year level {level} was exceeded in "
            f"{found[worst]:,} of the record's {count:,} years, where {expected[worst]:.1f} "
            f"were expected, so it is probably {error}. Check that the prior suits the "
            "record, and look for a trend or for two kinds of event."
        )


def rate_of_period(periods: Floats, per: str) -> Floats:
    """The number of events a year beyond the level of each return period."""
    return -np.log1p(-1 / periods) if per == "year" else 1 / periods


def period_of_rate(rates: Floats, per: str) -> Floats:
    return 1 / -np.expm1(-rates) if per == "year" else 1 / rates
