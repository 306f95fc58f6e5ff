"""The most extreme value of each year, and how much of that year was observed."""

import math
from dataclasses import dataclass

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.series.record import Record
from gp_tail.series.years import Years, extremes_of
from gp_tail.tail.clusters import extremogram
from gp_tail.tail.exceedances import Exceedances
from gp_tail.tail.ranks import centred_ranks, median
from gp_tail.tail.seasons import clear_cycles, rate_by_phase

# A record with fewer years than this is cut into this many parts instead.
_FEWEST_BLOCKS = 6
_ENOUGH_FITTED = 10
_NEARLY_WHOLE = 0.75
# No season is taken to be wholly free of exceedances.
_LEAST_RELATIVE_RATE = 0.02
# Found by simulation and on real records; see docs/method.md.
_LAGS_TO_A_BLOCK, _ERRORS_DISCOUNTED, _STRONGEST_CORRELATION = 4, 0.25, 0.8


@dataclass(frozen=True, eq=False)
class Maxima:
    """The most extreme value of each block of a record, which is a year unless there are few.

    `hazards` are theirs by the record's own ranks, and are negative inside the threshold.
    `exposure` is the block's length in years.
    """

    values: Floats
    hazards: Floats
    exposure: Floats

    @classmethod
    def of(
        cls, extremes: Floats, exposure: Floats, values: Floats, beyond: Exceedances
    ) -> "Maxima":
        outward, peaks = beyond.sign * values, beyond.sign * extremes
        rising = np.sort(outward[outward >= peaks.min()])
        ranks = rising.size - (rising.searchsorted(peaks) + rising.searchsorted(peaks, "right")) / 2
        return cls(extremes, np.log(beyond.k / np.maximum(ranks, 0.5)), exposure)

    def censored(self) -> tuple[Floats, Floats, Floats]:
        """Rising values, with their hazards and their exposure.

        Mild years say little about floods. So the lower half, where enough remain, and in any case
        up to a third that have no exceedance, count only as lying below the rest.
        """
        order = np.argsort(self.hazards, kind="stable")
        whole = np.flatnonzero(self.exposure[order] >= _NEARLY_WHOLE * median(self.exposure))
        censored = max(
            min(whole.size // 2, whole.size - _ENOUGH_FITTED),
            min(int((self.hazards[order][whole] <= 0).sum()), math.ceil(whole.size / 3)),
        )
        mild, kept = np.split(order, [whole[max(censored - 1, 0)]])
        exposure = self.exposure[kept]
        exposure[0] += self.exposure[mild].sum()
        return self.values[kept], self.hazards[kept], exposure

    def weight(self, mean_lag: float) -> float:
        """What one block is worth beside an independent one.

        `mean_lag` is that of the dependence between exceedances, in years.
        """
        return float(1 / (1 + _LAGS_TO_A_BLOCK * mean_lag / median(self.exposure)))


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


def blocks_of(years: Years, shares: Floats) -> Integers:
    """Where each block starts: each year, or each sixth of a record that has fewer."""
    exposure = np.add.reduceat(shares, years.starts)
    if (exposure / exposure.max()).sum() > _FEWEST_BLOCKS - 0.5:
        return years.starts
    edges = shares.sum() * np.arange(_FEWEST_BLOCKS) / _FEWEST_BLOCKS
    return np.unique(shares.cumsum().searchsorted(edges))


def maxima_of(record: Record, beyond: Exceedances, years: Years, shares: Floats) -> Maxima:
    starts, values = blocks_of(years, shares), record.values.copy()
    # As they were fitted, with ties spread out and nothing on a bound.
    values[beyond.positions] = beyond.value_of(beyond.excesses)
    extremes = extremes_of(values, starts, beyond.sign)
    return Maxima.of(extremes, np.add.reduceat(shares, starts), values, beyond)


def shares_of_a_year(record: Record, exceedances: Exceedances, years: Years) -> Floats:
    """Each value counts by its chance of an exceedance, so a dry season counts for little."""
    shares = np.ones(exceedances.n)
    for cycle in clear_cycles(exceedances.positions, record.cycles):
        if cycle.name == "yearly" and years.follows_seasons:
            rate = rate_by_phase(exceedances.positions, cycle)
            shares = (rate / exceedances.rate + _LEAST_RELATIVE_RATE).take(cycle.phases)
            counts = np.diff(years.starts, append=exceedances.n)
            whole = counts >= 0.9 * min(counts.max(), years.per_year)
            shares /= np.add.reduceat(shares, years.starts)[whole].sum() / counts[whole].sum()
    if exceedances.times is not None:
        # An event outlasts a short gap, so the value after a gap stands for part of it too.
        stays = min(float(np.nan_to_num(extremogram(exceedances, 1)[0])), 0.99)
        shares[1:] *= (1 - stays ** np.diff(exceedances.times)) / (1 - stays)
    return shares / years.per_year
