"""The laws of a fit of annual extremes."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import ExtrapolationWarning, TailWarning
from gp_tail.fits.covariates.cases import CovariateSource
from gp_tail.laws.gev import AnnualLaw
from gp_tail.laws.law import Law, by_row
from gp_tail.laws.rescaled import bounded
from gp_tail.questions.intervals import summarise
from gp_tail.questions.source import Case, OfExtremes, thinning
from gp_tail.questions.years import AnnualRecord, outside_the_record
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.series.bounds import Bound
from gp_tail.series.covariates.conditions import Condition
from gp_tail.series.covariates.design import Design
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.tail.gev import AnnualSample

_ENOUGH_DRAWS = 4000


class ChangingExtremes(OfExtremes, CovariateSource):
    """Annual extremes that may follow formulas."""

    @abstractmethod
    def law_of(self, design: Design) -> Law:
        """With a row for each of the design's."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.coefficients.gamma.shape

    def law_at(self, condition: Condition) -> Law:
        return self.law_of(condition.design.at(slice(1)))

    def levels_by_row(self, condition: Condition, chance: float) -> Floats:
        return np.median(self.law_of(condition.design).quantile(by_row(chance)), axis=(1, 2))

    def at_the_average(self) -> Case:
        return Case(self, self.law_of(self.regressors.design.mean()))


@dataclass(frozen=True, eq=False)
class MaximaSource(ChangingExtremes):
    record: Record
    regressors: Regressors
    coefficients: Coefficients
    sample: AnnualSample
    bound: Bound | None

    @property
    def sign(self) -> int:
        return self.sample.sign

    def thinned(self, most: int) -> "MaximaSource":
        return replace(self, coefficients=self.coefficients.thinned(thinning(self.shape, most)))

    def law_of(self, design: Design) -> Law:
        return bounded(self._law(design), self.bound)

    def years(self, per_year: float | None) -> AnnualRecord:
        exposure = np.full(self.record.values.size, self.observations_a_year(per_year))
        labels, extremes = self.record.index[self.record.observed], self.record.values
        at_a_limit = self.bound is not None and self.bound.limit in extremes
        return AnnualRecord(
            labels, extremes, exposure, self.sign, rates=self._rates,
            at_a_limit=at_a_limit or bool(np.isinf(self._outward_ends[1]).any()),
            outside=outside_the_record(self.record.known, self.sign) if self.is_constant else None,
        )  # fmt: skip

    def warnings_about_levels(self, draws: Floats) -> tuple[TailWarning, ...]:
        lower, upper = self._outward_ends
        hidden = upper[np.isinf(lower)]
        if not hidden.size:
            return super().warnings_about_levels(draws)
        if (mildest := (self.sign * np.median(draws, axis=(1, 2))).min()) >= hidden.min():
            return super().warnings_about_levels(draws)
        message = (
            f"A level of {self.sign * mildest:.4g} lies among the censored years, whose values the "
            f"fit does not follow. Only levels beyond {self.sign * hidden.min():.6g} rest on data."
        )
        return ExtrapolationWarning(message), *super().warnings_about_levels(draws)

    @property
    def _outward_ends(self) -> Floats:
        return self.sign * np.array(self.record.ends)[:: self.sign, self.record.observed]

    @cached_property
    def _rates(self) -> Floats:
        return self.thinned(_ENOUGH_DRAWS).rates_of(slice(None))

    def rates_of(self, years: Integers | slice) -> Floats:
        """The median rate of events beyond the extreme of each of these years."""
        sample = self.sample
        rates = self._law(self.regressors.design.at(years)).rate(by_row(sample.maxima[years]))
        floor = sample.ties.floor + 1e-9 * sample.unit
        # No year on the floor goes beyond any level.
        is_above = sample.unscaled(sample.values[years]) > floor
        return np.where(is_above, summarise(rates, 0.5)[:, 0], np.inf)

    def _law(self, design: Design) -> AnnualLaw:
        return AnnualLaw.of(self.sample, self.coefficients, design)
