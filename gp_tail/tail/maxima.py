"""The most extreme value of each year, and how much of that year was observed."""

import math
from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import TailError
from gp_tail.series.record import Record
from gp_tail.series.years import Years
from gp_tail.spelling import option
from gp_tail.tail.clusters import extremogram
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.ranks import centred_ranks
from gp_tail.tail.seasons import clear_cycles, rate_by_phase

# A record with fewer years than this is cut into this many parts instead.
FEWEST_BLOCKS = 6
_FEWEST_FITTED = 3
_ENOUGH_FITTED = 15
_NEARLY_WHOLE = 0.75
# No season is taken to be wholly free of exceedances.
_LEAST_RELATIVE_RATE = 0.02
# Found by simulation and on real records; see docs/method.md.
_LAGS_TO_A_BLOCK, _ERRORS_DISCOUNTED, _STRONGEST_CORRELATION = 4, 0.25, 0.8


@dataclass(frozen=True, eq=False)
class Maxima:
    """Each block's largest excess over the threshold, which is negative if it has no exceedance.

    `exposure` is the block's length in years, counting each observation by its chance of an
    exceedance: a year that lacks its flood season counts for little.
    """

    excesses: Floats
    exposure: Floats

    def censoring_level(self) -> float:
        """The lowest maximum that the tail is fitted to.

        Mild years say little about floods, and would bend the fit. So the lower half are left out
        where enough remain, and in any case up to a third that have no exceedance.
        """
        whole = self.exposure >= _NEARLY_WHOLE * np.median(self.exposure)
        rising = np.sort(self.excesses[whole])
        censored = max(
            min(rising.size // 2, rising.size - _ENOUGH_FITTED),
            min(int((rising <= 0).sum()), math.ceil(rising.size / 3)),
        )
        level = float(rising[max(censored - 1, 0)])
        if (self.excesses > level).sum() + 1 < _FEWEST_FITTED:
            raise TailError(
                "Nearly every year of the record has the same most extreme value, so the years "
                "cannot be told apart. Check whether the series is capped, or use "
                f"{option('per', 'observation')}."
            )
        return level

    def weight(self, mean_lag: float) -> float:
        """What one block is worth beside an independent one.

        `mean_lag` is that of the dependence between exceedances, in years.
        """
        by_lag = 1 / (1 + _LAGS_TO_A_BLOCK * mean_lag / np.median(self.exposure))
        return float(min(worth_of_a_year(self.excesses), by_lag))


def worth_of_a_year(maxima: Floats, slopes: int = 0) -> float:
    """Beside an independent one, from the rank correlation of successive maxima.

    If they are the residuals of so many `slopes`, it falls short by about 2/n for each.
    """
    ranks = centred_ranks(maxima)
    correlation = float(ranks[1:] @ ranks[:-1]) / max(float(ranks @ ranks), 1)
    correlation += 2 * slopes / ranks.size
    correlation -= _ERRORS_DISCOUNTED / math.sqrt(ranks.size)
    correlation = min(max(correlation, 0), _STRONGEST_CORRELATION)
    return (1 - correlation) / (1 + correlation)


def maxima_of(record: Record, estimate: Estimate, years: Years) -> tuple[Maxima, Maxima]:
    """The maxima of the years, and those to fit, which are the same unless the record is short."""
    exceedances = estimate.exceedances
    excesses = exceedances.excess_of(record.values)
    excesses[exceedances.positions] = exceedances.excesses
    shares = _shares_of_a_year(record, estimate, years)

    def by_block(starts: Integers) -> Maxima:
        return Maxima(np.maximum.reduceat(excesses, starts), np.add.reduceat(shares, starts))

    annual = by_block(years.starts)
    if np.minimum(annual.exposure / annual.exposure.max(), 1).sum() > FEWEST_BLOCKS - 0.5:
        return annual, annual
    edges = shares.sum() * np.arange(FEWEST_BLOCKS) / FEWEST_BLOCKS
    return annual, by_block(np.unique(shares.cumsum().searchsorted(edges)))


def _shares_of_a_year(record: Record, estimate: Estimate, years: Years) -> Floats:
    exceedances = estimate.exceedances
    shares = np.ones(exceedances.n)
    for cycle in clear_cycles(exceedances.positions, record.cycles):
        if cycle.name == "yearly" and years.follows_seasons:
            rate = rate_by_phase(exceedances.positions, cycle)[cycle.phases]
            shares = rate / exceedances.rate + _LEAST_RELATIVE_RATE
            counts = np.diff(years.starts, append=exceedances.n)
            whole = counts >= 0.9 * min(counts.max(), years.per_year)
            shares /= shares[np.repeat(whole, counts)].mean()
    if exceedances.times is not None:
        # An event outlasts a short gap, so the value after a gap stands for part of it too.
        stays = min(float(np.nan_to_num(extremogram(exceedances, 1)[0])), 0.99)
        shares[1:] *= (1 - stays ** np.diff(exceedances.times)) / (1 - stays)
    return shares / years.per_year
