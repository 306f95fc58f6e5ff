"""Annual and event levels by quadrature: a curve of cluster sizes for each of a tail's points.

It follows `sample_cluster_sizes`, with fewer curves that are more evenly spread.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gp_tail.arguments import Floats
from gp_tail.grids.kernels.estimate import Estimates
from gp_tail.grids.quadrature import WeightedTails
from gp_tail.laws.cluster_sizes import Clusters, chosen_curves, log_weights_of
from gp_tail.laws.events import ClusterSizes
from gp_tail.questions.levels import Periods
from gp_tail.questions.years import AnnualRecord, rate_of_period
from gp_tail.sampling.quadrature import sobol_strata
from gp_tail.series.record import Record
from gp_tail.series.years import Years, extremes_of, years_of
from gp_tail.tail.exceedances import Exceedances
from gp_tail.tail.maxima import Maxima, shares_of_a_year
from gp_tail.tail.pareto import hazard_of

_CURVES, _GROUPS = 256, 32
# The points that put a level inside the threshold must be too few to reach an interval's end.
_MOST_INSIDE = 0.005
_HIGHEST_LOG = 20
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class OfYears(NamedTuple):
    """`hazards` are by period, series and point. A series that is not plain has no record."""

    hazards: Floats
    records: list[AnnualRecord | None]
    periods: Periods

    def checked(self, levels: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """By series, the columns of the check, and whether it is plain and passes it."""
        checks = np.full((len(levels), 2 * self.periods.years.size), np.nan)
        for row, record, own in zip(checks, self.records, levels, strict=True):
            if record is not None:
                found, warnings = record.checks(self.periods.years, own, self.periods.per)
                if found is not None and not warnings:
                    row[:] = np.concatenate(list(found.values()))
        return checks, ~np.isnan(checks[:, 0])


@dataclass(frozen=True, eq=False)
class AnnualLevels:
    """For series with the calendar of this `record`. All values are times the tail's sign."""

    record: Record
    periods: Periods
    random_seed: int

    def of(self, rows: Floats, found: Estimates, tails: WeightedTails) -> OfYears:
        rates = rate_of_period(self.periods.years, self.periods.per)
        hazards = np.zeros((rates.size, *tails.gamma.shape))
        records: list[AnnualRecord | None] = [None] * len(rows)
        single = np.array(
            [tails.gamma, tails.sigma / found.sigma, tails.shift / found.sigma], np.float32
        )
        for place in np.flatnonzero(tails.is_accurate).tolist():
            one = Estimates(*(column[place, 0] for column in found))
            record, maxima = self._maxima(rows[place], float(one.threshold))
            if rates.max() * record.exposure.sum() > one.k * one.extremal_index:
                continue
            a_year = self._years.per_year * one.k / rows.shape[1]
            if (drawn := self._curves(one, maxima, a_year, single[:, place])) is None:
                continue
            curves, chosen = drawn
            hazards[:, place] = curves.hazard_at(np.log(a_year / rates)[:, None])[:, chosen]
            if ((hazards[:, place] < 0) @ tails.weights[place]).max() < _MOST_INSIDE:
                records[place] = record
        return OfYears(hazards, records, self.periods)

    def _maxima(self, values: Floats, threshold: float) -> tuple[AnnualRecord, Maxima]:
        years, positions = self._years, np.flatnonzero(values > threshold)
        excesses = values[positions] - threshold
        beyond = Exceedances(
            excesses, excesses, positions, threshold, values.size, 1, values[positions].max()
        )
        shares = shares_of_a_year(self.record, beyond, years)
        extremes, exposure = (
            extremes_of(values, years.starts, 1),
            np.add.reduceat(shares, years.starts),
        )
        maxima = Maxima.of(extremes, exposure, values, beyond)
        return AnnualRecord(years.labels, extremes, exposure, 1), maxima

    def _curves(
        self, one: Estimates, maxima: Maxima, a_year: float, tail: NDArray[np.float32]
    ) -> tuple[ClusterSizes, NDArray[np.intp]] | None:
        """The curves and each point's choice, unless the maxima need the body of the series."""
        values, hazards, exposure = maxima.censored()
        if hazards[0] <= 0:
            return None
        per_year, r = self._years.per_year, float(one.k / one.effective_k)
        clusters = Clusters(float(one.k), float(one.extremal_index), r, float(one.lasting / r))
        curves = clusters.curves(per_year, *self._variates)
        weight = maxima.weight(float(one.mean_lag) / per_year)
        log_weights = log_weights_of(curves, hazards, a_year * exposure * np.exp(-hazards), weight)
        gamma, scale, shift = tail
        excesses = ((values - one.threshold) / one.sigma).astype(np.float32)[:, None]
        chances = np.exp(-hazard_of(gamma, (excesses - shift) / scale).clip(min=-_HIGHEST_LOG))
        totals: Any = a_year * (exposure.astype(np.float32) @ chances)
        uniform = _evenly_spread(totals.size)
        return curves, chosen_curves(totals, log_weights, uniform, _GROUPS)

    @cached_property
    def _years(self) -> Years:
        return years_of(self.record, self.periods.per_year)

    @cached_property
    def _variates(self) -> tuple[Floats, Floats, Floats]:
        """Those of the curves. The first rises, so that curves which are alike are neighbours."""
        shift = np.random.default_rng([self.random_seed, 1]).integers(_CURVES, size=3)
        strata = sobol_strata(3, _CURVES) ^ shift
        one, other, uniform = (strata[strata[:, 0].argsort()].T + 0.5) / _CURVES
        return ndtri(one), ndtri(other), uniform


@cache
def _evenly_spread(size: int) -> Floats:
    """Multiples of the golden ratio fill the unit interval evenly, in any run of them."""
    return _GOLDEN_RATIO * np.arange(1, size + 1, dtype=np.float64) % 1
