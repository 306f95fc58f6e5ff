"""The tail of a whole series at a site with no gauge.

In each draw, the gauged sites' level and scale at one common chance are regressed on their
descriptors. That does not feed back into their tails. A new site borrows the cluster sizes of a
gauged one, chosen afresh in each draw.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import TailError, TailWarning
from gp_tail.fits.pooled.prediction import Regression, with_intercept
from gp_tail.fits.series.source import SeriesSource
from gp_tail.laws.capped import capped
from gp_tail.laws.events import ClusterSizes
from gp_tail.laws.law import Law, by_row
from gp_tail.laws.pareto import Pareto
from gp_tail.questions.source import Case, Cases, Source, thinning
from gp_tail.questions.years import AnnualRecord
from gp_tail.sampling.posterior import Posterior, RegionalPosterior
from gp_tail.sampling.streams import Stream, generator
from gp_tail.series.covariates.descriptors import SPARE_SITES, Descriptors
from gp_tail.series.record import Record
from gp_tail.spelling import option
from gp_tail.tail.pareto import growth
from gp_tail.tail.site_maxima import mu_and_sigma

# The hazard of the common chance, beyond the sites' usual threshold.
_HAZARD = 2.0
_UNLIKE_STEPS = 1.5


def usual_share(sites: Sequence[SeriesSource]) -> float:
    return float(np.median([each.estimate.exceedances.rate for each in sites]))


def regression_of(
    sites: Sequence[SeriesSource],
    descriptors: Descriptors,
    region: RegionalPosterior,
    is_log: bool,
    random_seed: int,
) -> Regression:
    """With flat priors on the coefficients and on the logs of the scatters."""
    _check_alike(sites)
    chances = by_row(usual_share(sites) * np.exp([-_HAZARD, -_HAZARD - 1]))
    level, further = np.stack([each.law.level(chances) for each in sites], axis=1)
    shapes = np.array([each.posterior.gamma for each in sites])
    scale = np.maximum(np.abs(further - level), 1e-300) / growth(shapes, 1.0)
    if is_log and (level + scale).min() <= 0:
        raise TailError(
            "Some sites' tails fall below 0, so their levels have no logarithm. Fit them with "
            f"{option('bound', 0)}, or with {option('link', 'identity')}."
        )
    location = np.log(level + scale) if is_log else level
    rng, root = generator(random_seed, Stream.REGRESSION), np.zeros((3, 3, *region.gamma.shape))
    coefficients = []
    for place, values in enumerate((location, np.log(scale) - is_log * location)):
        matrix, centred = descriptors.matrices[place], descriptors.centred[place]
        columns, triangle = np.linalg.qr(np.column_stack([matrix[:, 0], centred]))
        values = values - by_row(descriptors.offsets[:, place])
        along = np.tensordot(columns.T, values, 1)
        squares = ((values - np.tensordot(columns, along, 1)) ** 2).sum(axis=0)
        root[place, place] = np.sqrt(
            squares / rng.chisquare(len(sites) - len(along), squares.shape)
        )
        along += root[place, place] * rng.standard_normal(along.shape)
        drawn = np.tensordot(np.linalg.inv(triangle), along, 1)
        coefficients.append(with_intercept(drawn[0], drawn[1:], matrix))
    root[2, 2] = region.spread
    of_shape = with_intercept(region.gamma, region.slopes, descriptors.matrices[2])
    return Regression([*coefficients, of_shape], root, is_log)


def _check_alike(sites: Sequence[SeriesSource]) -> None:
    if len(sites) <= SPARE_SITES:
        raise TailError("Two sites cannot show the scatter between sites, so give at least three.")
    counts = [x for each in sites if (x := each.record.known_per_year)]
    if counts and max(counts) > _UNLIKE_STEPS * min(counts):
        raise TailError(
            f"The sites have from {min(counts):.4g} to {max(counts):.4g} values a year, so their "
            f"levels cannot be compared. Bring them to one step, or give {option('annual', True)}."
        )


@dataclass(frozen=True, eq=False)
class NewSeriesSource(Source):
    """`drawn` has the location, the scale and γ. `lenders` picks one of the `sites` by draw."""

    record: Record
    sites: Sequence[SeriesSource]
    drawn: Floats
    lenders: Integers
    is_log: bool
    warnings: tuple[TailWarning, ...]

    @property
    def sign(self) -> int:
        return self.sites[0].sign

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lenders.shape

    @cached_property
    def parameters(self) -> dict[str, Floats]:
        location, log_scale, gamma = self.drawn
        level, scale = mu_and_sigma(location, log_scale, self.is_log)
        threshold = level + self.sign * scale * growth(gamma, -_HAZARD)
        return {"gamma": gamma, "sigma": scale * np.exp(-gamma * _HAZARD), "threshold": threshold}

    @cached_property
    def law(self) -> Law:
        gamma, sigma, threshold = self.parameters.values()
        middle = float(np.median(threshold))
        draws = Posterior(gamma, sigma, self.sign * (threshold - middle))
        bound, *others = {each.estimate.exceedances.bound for each in self.sites}
        cap = 0.0 if self.is_log and self.sign < 0 else math.inf
        cap = cap if bound is None or others else self.sign * bound
        return capped(Pareto(draws, middle, usual_share(self.sites), self.sign), cap)

    def cases(self, at: Any = None, by_year: bool = False) -> Cases:
        return Cases([Case(self, self.law, self.warnings)])

    def annual_law(self, law: Law, per_year: float | None, exposure: Floats | float) -> Law:
        def lent(by_site: list[Any]) -> Floats:
            stacked = np.array([np.broadcast_to(each, self.shape) for each in by_site])
            return np.take_along_axis(stacked, self.lenders[None], 0)[0]

        sizes = [each.cluster_sizes(per_year) for each in self.sites]
        annual: Any = self._longest.annual_law(law, per_year, exposure)
        return replace(
            annual,
            share=lent([each.estimate.exceedances.rate for each in self.sites]),
            sizes=ClusterSizes(
                lent([x.at_threshold for x in sizes]), lent([x.fall for x in sizes])
            ),
        )

    def years(self, per_year: float | None) -> AnnualRecord:
        highest = float(np.median([each.years(per_year).highest_rate for each in self.sites]))
        none, mildest = self.record.values, float(np.median(self.parameters["threshold"]))
        return AnnualRecord(
            self.record.index, none, none, self.sign, highest, mildest, comparable=False
        )

    def observations_a_year(self, per_year: float | None) -> float:
        return self._longest.observations_a_year(per_year)

    def shortest_period(self, per: str, per_year: float | None) -> float:
        if per != "observation":
            return self._longest.shortest_period(per, per_year)
        count = per_year or self._longest.record.known_per_year
        return 1 / (count * usual_share(self.sites)) if count else math.inf

    def offers_annual_levels(self, per_year: float | None) -> bool:
        return self._longest.offers_annual_levels(per_year)

    def usual_level(self) -> float | None:
        return self._longest.usual_level()

    def warnings_about_levels(self, draws: Floats) -> tuple[TailWarning, ...]:
        return ()

    def thinned(self, most: int) -> "NewSeriesSource":
        some, sites = thinning(self.shape, most), [each.thinned(most) for each in self.sites]
        return replace(self, sites=sites, drawn=self.drawn[some], lenders=self.lenders[some])

    @property
    def _longest(self) -> SeriesSource:
        return max(self.sites, key=lambda each: each.estimate.n)
