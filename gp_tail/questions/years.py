"""A record's own years, beside the annual levels that a fit gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import PoorFitWarning, TailError, TailWarning
from gp_tail.laws.law import Law, by_row
from gp_tail.laws.pareto import SLACK
from gp_tail.questions.answers import CHECK_COLUMNS
from gp_tail.questions.levels import period_too_short
from gp_tail.series.historical import FLOOD, QUIET, UNLISTED, Known
from gp_tail.spelling import option

_PLAINLY_UNLIKELY, _VERY_UNLIKELY = 0.025, 0.002
_LONGER = "Ask for a longer one."


class Outside(NamedTuple):
    """What is known of other years, times the tail's sign.

    `floods` has the two ends of each flood, and `quiet` has thresholds and their numbers of years.
    """

    floods: Floats
    quiet: Floats

    @property
    def sizes(self) -> Floats:
        """Where each flood is drawn: in the middle of its interval, or else at its bound."""
        return np.where(np.isfinite(self.floods), self.floods, self.floods[::-1]).mean(axis=0)


def outside_the_record(known: Sequence[Known], sign: int) -> Outside | None:
    """A year that is incomplete has no rank, and is left out."""
    floods = [
        x.outward(sign) for x in known if x.kind in (FLOOD, UNLISTED) for _ in range(int(x.years))
    ]
    quiet = [(sign * x.threshold, x.years) for x in known if x.kind == QUIET]
    if not floods and not quiet:
        return None
    return Outside(np.reshape(floods, (-1, 2)).T, np.reshape(quiet, (-1, 2)).T)


@dataclass(frozen=True, eq=False)
class AnnualRecord:
    """Each year's most extreme value, and the share of the year that was observed.

    The fit can speak of levels that up to `highest_rate` events a year exceed, and of any value
    from `mildest` on. Where the years differ, `rates` has that of events beyond each year's own
    extreme. `comparable` says whether the years can be set against the answers at all.
    """

    labels: pd.Index
    extremes: Floats
    exposure: Floats
    sign: int
    highest_rate: float = math.inf
    mildest: float = math.nan
    rates: Floats | None = None
    warnings: tuple[TailWarning, ...] = ()
    comparable: bool = True
    # A year on a bound is no evidence against a level that lies there too.
    at_a_limit: bool = False
    # The number of values in a year, if it is so few that the number of events is binomial.
    few_values: float | None = None
    # The step of rounded values. A year that ties with a level may lie on either side of it.
    resolution: float = 0.0
    outside: Outside | None = None
    # Among so many sites' records, a few are sure to look unlikely.
    one_of: int = 1

    def table(self) -> pd.DataFrame:
        columns = {"value": self.extremes, "observed": self.exposure}
        return pd.DataFrame(columns, index=self.labels, copy=True)

    def shortest_period(self, per: str) -> float:
        return float(period_of_rate(np.array(self.highest_rate), per))

    def check_periods(self, periods: Floats, per: str) -> None:
        shortest = self.shortest_period(per)
        if per == "year" and (periods.min() * SLACK < shortest or periods.min() <= 1):
            advice = f"For a level that is exceeded every year, use {option('per', 'event')}."
            raise period_too_short(
                periods.min(), max(shortest, 1.001), advice if self.highest_rate > 1 else _LONGER
            )
        if periods.min() * SLACK < shortest or periods.min() <= 0:
            raise period_too_short(
                periods.min(), shortest, "Use a larger k." if self.extremes.size else _LONGER
            )

    def check_values(self, values: Floats, rates: Floats, law: Law) -> None:
        """`rates` are the draws of the annual `law` at those values."""
        is_common = np.median(rates, axis=(1, 2)) > self.highest_rate * (1 + 1e-3)
        if (refused := is_common & ~(self.sign * (values - self.mildest) >= 0)).any():
            limit = self.sign * np.median(law.level(by_row(self.highest_rate)))
            limit = self.sign * np.fmin(limit, self.sign * self.mildest)
            raise TailError(
                f"{values[refused][0]:.10g} is not in the fitted tail: it is exceeded too often "
                f"for the fit to say how often. Ask about a value beyond {limit:.6g}."
            )

    def empirical_periods(self, per: str) -> tuple[Integers, Floats]:
        """The years' order, most extreme first, and their return periods by rank.

        For whole years these are Weibull's plotting positions. A part of a year counts in part.
        Any floods from `outside` are numbered after the years. A quiet year counts among those
        that a flood outranks only if the flood passed its threshold, much as in the method of
        Hirsch and Stedinger (1987).
        """
        if self.outside is not None:
            sizes = np.append(self.sign * self.extremes, self.outside.sizes)
            order, (thresholds, counts) = np.argsort(-sizes, kind="stable"), self.outside.quiet
            exposure = np.append(self.exposure, np.ones(self.outside.sizes.size))[order]
            quiet = (sizes[order, None] >= thresholds) @ counts
            return order, period_of_rate(rates_by_rank(exposure, quiet), per)
        order = np.argsort(
            -self.sign * self.extremes if self.rates is None else self.rates, kind="stable"
        )
        return order, period_of_rate(rates_by_rank(self.exposure[order]), per)

    def checks(
        self, periods: Floats, levels: Floats, per: str
    ) -> tuple[dict[str, Any] | None, tuple[TailWarning, ...]]:
        """How many years went beyond each level and how many should have, with any warning."""
        if not self.comparable:
            return None, ()
        rates, count = rate_of_period(periods, per), self.extremes.size
        if self.few_values is not None and per == "event":
            rates = -self.few_values * np.log1p(-np.minimum(rates / self.few_values, 0.999))
        if self.rates is None:
            beyond, tie = self.sign * (self.extremes - levels[:, None]), self.resolution / 2
            found, fewest, most = ((beyond > x).sum(axis=1) for x in (0, tie, -tie))
        else:
            found = fewest = most = (self.rates < rates[:, None]).sum(axis=1)
        expected = -np.expm1(-np.outer(rates, self.exposure)).sum(axis=1)
        if self.rates is not None:
            expected = np.minimum(expected, np.isfinite(self.rates).sum())
        checks = dict(zip(CHECK_COLUMNS, (found, expected), strict=True))
        chance = np.minimum(
            bdtr(most, count, expected / count), bdtrc(fewest - 1, count, expected / count)
        )
        if self.at_a_limit:
            return checks, ()
        if not chance.min() < _PLAINLY_UNLIKELY / self.one_of:
            return checks, self._if_all_are_mild(rates.min())
        worst = chance.argmin()
        error = "not extreme enough" if found[worst] > expected[worst] else "too extreme"
        level = f"of {levels[worst]:.6g}" if np.isfinite(levels[worst]) else "of each year"
        message = (
            f"The {periods[worst]:g}-year level {level} was exceeded in "
            f"{found[worst]:,} of the record's {count:,} years, where {expected[worst]:.1f} "
            f"were expected, so it is probably {error}. Check that the prior suits the "
            "record, and look for a trend or for two kinds of event."
        )
        return checks, (PoorFitWarning(message),)

    def _if_all_are_mild(self, asked_rate: float) -> tuple[TailWarning, ...]:
        """No count can fault a level that no year should reach, but the rarest year can."""
        rarest = 0.0 if self.rates is None else self.rates.min()
        if asked_rate > rarest or math.exp(-rarest * self.exposure.sum()) > _VERY_UNLIKELY:
            return ()
        message = (
            f"None of the record's {self.extremes.size:,} years went beyond its own "
            f"{1 / -math.expm1(-rarest):.2g}-year level, so rarer levels are probably too extreme. "
            "The scale formula may lack a term that the location has, or the series may need a "
            "bound."
        )
        return (PoorFitWarning(message),)


def rates_by_rank(exposure: Floats, quiet: Floats | float = 0.0) -> Floats:
    """The rate of events beyond each block's extreme, for blocks with the most extreme first."""
    return np.log1p(1 / (exposure[::-1].cumsum()[::-1] + quiet)).cumsum()


def rate_of_period(periods: Floats, per: str) -> Floats:
    """The number of events a year beyond the level of each return period."""
    return -np.log1p(-1 / periods) if per == "year" else 1 / periods


def period_of_rate(rates: Floats, per: str) -> Floats:
    return 1 / -np.expm1(-rates) if per == "year" else 1 / rates
