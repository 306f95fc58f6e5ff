"""The laws of one stationary series."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gp_tail.arguments import Floats, positive_number
from gp_tail.errors import DataWarning, TailError, TailWarning
from gp_tail.laws.body import Body
from gp_tail.laws.cluster_sizes import sample_cluster_sizes
from gp_tail.laws.events import SINGLE_VALUES, ClusterSizes, Events, FewEvents
from gp_tail.laws.law import Law, by_row
from gp_tail.laws.pareto import FittedPareto
from gp_tail.laws.rescaled import bounded
from gp_tail.laws.spliced import Spliced
from gp_tail.questions.levels import check_in_tail, commonest, hazard_of_levels, hazard_of_periods
from gp_tail.questions.source import Case, Cases, Source, thinning
from gp_tail.questions.understatement import warnings_about_largest
from gp_tail.questions.years import AnnualRecord, outside_the_record
from gp_tail.sampling.posterior import Posterior
from gp_tail.sampling.streams import Stream, generator
from gp_tail.series.record import Record
from gp_tail.series.years import (
    Years,
    extremes_of,
    has_years,
    warnings_about_rate,
    years_of,
    years_of_peaks,
)
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.maxima import Maxima, maxima_of, shares_of_a_year

# From a shorter record, a 100-year level is no answer to offer unasked.
_FEWEST_YEARS = 8
# With more observations a year than this, the number of events is as good as Poisson's.
_FEW_A_YEAR = 6
# The mildest year's own rate is known only roughly.
_PAST_THE_MILDEST = 1.25
_CLUSTERED_PEAKS = 3


@dataclass(frozen=True, eq=False)
class SeriesSource(Source):
    """The draws of a user's own model `are_given`, and must not shape the cluster sizes.

    They are `conditional` if they hold at one value of a covariate, and so do not describe the
    record. `sizes` has the cluster sizes that have been drawn, by `per_year`.
    """

    record: Record
    estimate: Estimate
    posterior: Posterior
    random_seed: int
    are_given: bool = False
    conditional: bool = False
    sizes: dict[float | None, ClusterSizes] = field(default_factory=dict)
    _years: dict[float | None, tuple[AnnualRecord, Maxima | None]] = field(
        default_factory=dict, init=False
    )

    @property
    def sign(self) -> int:
        return self.estimate.exceedances.sign

    @property
    def shape(self) -> tuple[int, ...]:
        return self.posterior.gamma.shape

    @property
    def has_body(self) -> bool:
        """A record of peaks alone has no values inside its threshold."""
        is_whole = self.record.record_years is None and self.estimate.k < self.estimate.n
        return is_whole and not self.conditional

    @cached_property
    def law(self) -> Spliced:
        beyond, body = self.estimate.exceedances, None
        tail = bounded(FittedPareto.of(self.estimate, self.posterior), beyond.limit)
        if self.has_body:
            start = self.sign * tail.level(by_row(beyond.rate))[0]
            body = Body(self.estimate.whole_record, self.estimate, start, self.random_seed)
        reached = -self.sign * math.inf if self.conditional else beyond.most_extreme
        if body is None or self.estimate.method.draws_threshold:
            return Spliced(tail, body, reached, self.sign)
        start = np.full(self.shape, self.sign * beyond.threshold)
        return Spliced(tail, body, reached, self.sign, replace(body, start=start))

    def cases(self, at: Any = None, by_year: bool = False) -> Cases:
        return Cases([Case(self, self.law)])

    def thinned(self, most: int) -> Self:
        if math.prod(self.shape) <= most:
            return self
        draws, some = self.posterior, thinning(self.shape, most)
        sizes = {
            key: ClusterSizes(x.at_threshold[some], x.fall[some]) for key, x in self.sizes.items()
        }
        posterior = Posterior(draws.gamma[some], draws.sigma[some], draws.shift[some])
        return replace(self, posterior=posterior, sizes=sizes)

    def observations_a_year(self, per_year: float | None) -> float:
        return self.record.per_year if per_year is None else positive_number("per_year", per_year)

    def annual_law(self, law: Law, per_year: float | None, exposure: Floats | float) -> Law:
        # Clusters' sizes go by the number of values a year beyond a level, in any exposure.
        share, sizes = self.estimate.exceedances.rate / exposure, self.cluster_sizes(per_year)
        if self.record.record_years is not None:
            return Events(law, self.observations_a_year(per_year), share, sizes, self.sign)
        count = exposure * years_of(self.record, per_year).per_year
        is_few = np.ndim(count) == 0 and count <= _FEW_A_YEAR
        return (FewEvents if is_few else Events)(law, count, share, sizes, self.sign)

    @property
    def _law_of_counts(self) -> Law | None:
        """What says how many values a draw expects. With None, the record's own ranks do."""
        return None if self.are_given else self.law

    def cluster_sizes(self, per_year: float | None) -> ClusterSizes:
        if (maxima := self._annual(per_year)[1]) is None:
            return SINGLE_VALUES
        if per_year not in self.sizes:
            law, count = self._law_of_counts, years_of(self.record, per_year).per_year
            rng = generator(self.random_seed, Stream.CLUSTER_SIZES)
            self.sizes[per_year] = sample_cluster_sizes(
                self.estimate, maxima, count, law, rng, self.shape, self.posterior
            )
        return self.sizes[per_year]

    def sizes_to_save(self) -> dict[float | None, ClusterSizes]:
        """Those of the record's own years, and of any others that were asked about."""
        if has_years(self.record, None):
            self.cluster_sizes(None)
        return self.sizes

    def years(self, per_year: float | None) -> AnnualRecord:
        return self._annual(per_year)[0]

    def shortest_period(self, per: str, per_year: float | None) -> float:
        if per != "observation":
            return (
                super().shortest_period(per, per_year)
                if has_years(self.record, per_year)
                else math.inf
            )
        count = per_year or self.record.known_per_year
        return (
            1 / (count * commonest(self.estimate.exceedances, self.has_body)) if count else math.inf
        )

    def offers_annual_levels(self, per_year: float | None) -> bool:
        return (
            self.estimate.n / (per_year or self.record.known_per_year or math.inf) >= _FEWEST_YEARS
        )

    def usual_level(self) -> float | None:
        """The rarest level of 0.99, 0.999, … that is in the tail and in the record's reach."""
        n, k = self.estimate.n, self.estimate.k
        places = max(math.floor(math.log10(n)), math.ceil(math.log10(n / k)))
        return 1 - 10.0**-places if self.sign > 0 else 10.0**-places

    def check_levels(self, levels: Floats) -> None:
        hazard_of_levels(self.estimate.exceedances, levels, self.has_body)

    def check_periods(self, periods: Floats, per_year: float | None) -> None:
        count = self.observations_a_year(per_year)
        hazard_of_periods(self.estimate.exceedances, periods, count, self.has_body)

    def check_values(self, values: Floats) -> None:
        if not self.has_body:
            check_in_tail(self.estimate.exceedances, values)

    def warnings_about_rate(self, per_year: float | None) -> tuple[TailWarning, ...]:
        return warnings_about_rate(self.record, per_year)

    def warnings_about_chances(self, chances: Floats) -> tuple[TailWarning, ...]:
        if self.conditional:
            return ()
        return tuple(warnings_about_largest(self.estimate, self.posterior, chances))

    def _annual(self, per_year: float | None) -> tuple[AnnualRecord, Maxima | None]:
        """The years, and the maxima that cluster sizes are drawn from. Peaks need none."""
        per_year = None if per_year is None else positive_number("per_year", per_year)
        if per_year not in self._years:
            is_whole = self.record.record_years is None
            self._years[per_year] = (
                self._whole_years(years_of(self.record, per_year))
                if is_whole
                else (self._years_of_peaks(per_year), None)
            )
        return self._years[per_year]

    def _whole_years(self, years: Years) -> tuple[AnnualRecord, Maxima]:
        shares = shares_of_a_year(self.record, self.estimate.exceedances, years)
        maxima = maxima_of(self.record, self.estimate.exceedances, years, shares)
        mildest = self.sign * min(
            (self.sign * maxima.values).min(), self.sign * self.estimate.threshold
        )
        annual = self._annual_record(years, shares, maxima, self.estimate.exceedances.bound)
        return replace(annual, mildest=mildest), maxima

    def _annual_record(
        self, years: Years, shares: Floats, maxima: Maxima, bound: float | None
    ) -> AnnualRecord:
        extremes = extremes_of(self.record.values, years.starts, self.sign)
        clusters = self.estimate.k * self.estimate.extremal_index / shares.sum()
        lengths = maxima.exposure[maxima.exposure >= 0.5 * np.median(maxima.exposure)]
        by_rank = (1 / lengths.cumsum()).sum()
        on_bound = int(np.count_nonzero(extremes == bound))
        messages = [years.caveat] if years.caveat else []
        if on_bound:
            messages.append(
                f"The series reached its bound in {on_bound:,} of its {extremes.size:,} years, "
                "but the fit never quite reaches it. If those values are exact, the bound has a "
                f"return period of about {extremes.size / on_bound:.2g} years, and is itself "
                "every rarer level."
            )
        if (length := self.estimate.n / years.per_year) < 0.95:
            messages.append(
                f"The record covers only {length:.2g} of a year, so these levels assume that the "
                "rest of the year is like it."
            )
        return AnnualRecord(
            years.labels, extremes, np.add.reduceat(shares, years.starts), self.sign,
            highest_rate=max(clusters, _PAST_THE_MILDEST * by_rank),
            warnings=tuple(map(DataWarning, messages)),
            comparable=not self.conditional,
            at_a_limit=bool(on_bound) or not self.estimate.is_exact.all(),
            outside=outside_the_record(self.record.known, self.sign),
            few_values=years.per_year if years.per_year <= _FEW_A_YEAR else None,
            resolution=self.estimate.exceedances.resolution,
        )  # fmt: skip

    def _years_of_peaks(self, per_year: float | None) -> AnnualRecord:
        """A year with no peak has NaN for its extreme."""
        length = self.estimate.n / self.observations_a_year(per_year)
        if length > 1e5:
            raise TailError(f"A record of {length:,.0f} years is too long. Check its length.")
        labels, places, exposure = years_of_peaks(self.record, length)
        outward = np.full(exposure.size, np.nan)
        np.fmax.at(outward, places, self.sign * self.record.values)
        warning = DataWarning(
            "The peaks come in clusters, and each was counted as an event of its own, so these "
            "levels may be too severe. Keep one peak of each event, or fit the whole series."
        )
        return AnnualRecord(
            labels, self.sign * outward, exposure, self.sign,
            highest_rate=self.estimate.k / length, mildest=self.estimate.threshold,
            warnings=(warning,) if self.estimate.calibrated.r > _CLUSTERED_PEAKS else (),
            comparable=not self.conditional, at_a_limit=not self.estimate.is_exact.all(),
            outside=outside_the_record(self.record.known, self.sign),
        )  # fmt: skip
