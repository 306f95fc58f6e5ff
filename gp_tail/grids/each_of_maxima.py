"""The annual maxima of one series of many, fitted as `fit_maxima` does."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gp_tail.arguments import Floats, Integers, true_or_false
from gp_tail.errors import TailError, TailWarning
from gp_tail.files.layout.roles import names_year
from gp_tail.fits.covariates.maxima import run_maxima
from gp_tail.fits.covariates.maxima_source import MaximaSource
from gp_tail.fits.result import source_of
from gp_tail.grids.each import FLAG_OF, Job, Reduced
from gp_tail.grids.each_with_covariates import CovariateJob
from gp_tail.laws.gev import AnnualLaw
from gp_tail.model.priors import as_prior
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.levels import Periods
from gp_tail.questions.years import rate_of_period
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.series.annual_extremes import annual_extremes, has_one_a_year, holds_annual_values
from gp_tail.series.conversion import Converted, warnings_about_labels
from gp_tail.series.covariates.formula import Formula
from gp_tail.series.covariates.regressors import TREND, Regressors
from gp_tail.series.dates import as_dates, starts_years
from gp_tail.series.record import Record, checked_month
from gp_tail.series.year_checks import (
    check_rows_are_years,
    warnings_about_rows,
    warnings_about_stamps,
)
from gp_tail.spelling import keyword, option
from gp_tail.tail.faulty_values import warnings_about_years
from gp_tail.tail.gev import check_length
from gp_tail.tail.ranks import median

# The default of `fit_maxima`.
_MAX_MISSING = 0.1
_MOST_PATTERNS = 256
# A rate at the median parameters is seldom further than this factor from the median rate.
_NEAR = 1.2


class _Years(NamedTuple):
    """`rows` picks `annual` from a series with one value a year, and is otherwise None."""

    annual: Record
    rows: Integers | None
    regressors: Regressors


def are_maxima(job: Job, maxima: bool | None) -> bool:
    """Unless the user says, whether the labels show one value a year and the options allow it."""
    options, index, prior = job.options, job.index, as_prior(job.prior)
    of_thresholds = {
        keyword("k"): options.k is not None,
        keyword("threshold"): options.threshold is not None,
        keyword("block"): options.block is not None,
        keyword("per_year"): job.periods.per_year not in (None, 1),
        option("adjustment", "cholesky"): options.adjustment == "cholesky",
        "a prior for sigma": prior.sigma not in (None, "log_flat"),
    }
    given = [name for name, is_given in of_thresholds.items() if is_given]
    if maxima is not None:
        if true_or_false("maxima", maxima) and given:
            raise TailError(f"A fit of annual maxima cannot take {given[0]}. Leave it out.")
        return bool(maxima)
    if given:
        return False
    is_annual = holds_annual_values(Record(np.zeros(len(index)), index, None))
    if (dates := as_dates(index)) is not None:
        # Stamps of years may skip many. Other sparse dates may be those of peaks.
        return is_annual and (has_one_a_year(dates) or not np.ptp(dates.month))
    # A model's years may count from 1.
    is_named = index.dtype.kind in "iu" and names_year(str(index.name))
    return (is_annual or is_named) and index.is_unique


@dataclass(frozen=True, eq=False)
class MaximaJob(CovariateJob):
    """`doubts` are those about the labels, which hold for every series."""

    has_formulas: bool
    doubts: tuple[TailWarning, ...] = ()

    @classmethod
    def of(cls, job: Job, data: Any, has_formulas: bool, **changing: Any) -> Self:
        month = job.year_start
        month = getattr(data, "attrs", {}).get("year_start") if month is None else month
        # One observation is one year.
        per = "year" if job.periods.per == "observation" else job.periods.per
        settings: dict[str, Any] = job.settings | {
            "year_start": None if month is None else checked_month(month),
            "periods": Periods.checked(
                job.periods.years if job.periods.years.size else None, None, per
            ),
        }
        made = cls(**settings, **changing, has_formulas=has_formulas)
        check_rows_are_years(data, made.complete, job.options.sign, made._has_trend)
        if month is not None or starts_years(job.index):
            return made
        return replace(made, doubts=warnings_about_stamps(data, made.complete, made.covariates))

    @property
    def facts(self) -> tuple[str, ...]:
        """Those of a threshold's fit stay, so that a program finds the same variables."""
        return "n", "k", "threshold", "block", "effective_k", "extremal_index"

    @property
    def parameters(self) -> dict[str, tuple[str, ...]]:
        averages = dict.fromkeys(("gamma", "sigma", "mu"), ("statistic",))
        return averages | (super().parameters if self.has_formulas else {})

    @property
    def flags(self) -> dict[str, tuple[str, ...]]:
        return super().flags | {FLAG_OF["return_level"]: (*self.conditions, "years")}

    @property
    def attrs(self) -> dict[str, Any]:
        attrs = super().attrs if self.has_formulas else {"sampler": self.sampling.sampler}
        return attrs | {"distribution": "gev"}

    @property
    def units_of_data(self) -> tuple[str, ...]:
        return *super().units_of_data, "mu"

    def check(self) -> None:
        shared = self.shared
        check_length(len(shared.frame), shared.design, shared.smooths)
        self.check_formulas()

    def reduce(self, record: Record, kept: Integers | None) -> Reduced:
        options = self.options
        annual, regressors = self._by_year(record, kept)
        warnings = (
            *annual.warnings,
            *self.doubts,
            *warnings_about_years(record, annual, options.sign, options.bound),
            *warnings_about_rows(record, annual, self._has_trend),
        )
        record = replace(annual, warnings=warnings)
        link, sampling = self.link or "identity", self.seeded(record.values)
        fit = run_maxima(record, regressors, options, link, "gev", self.prior, sampling)
        source = source_of(fit)
        if sampling.sampler == "quadrature":
            source = _QuickSource(
                record,
                regressors,
                source.coefficients,
                source.sample,
                source.bound,
                rate_of_period(self.periods.years, self.periods.per),
            )
        average = AnnualLaw.of(source.sample, source.coefficients, regressors.design.mean())
        parameters = self.coefficients_of(fit) | {"sigma": average.sigma, "mu": average.mu}
        parameters = {name: parameters[name] for name in self.parameters}
        facts = {"n": fit.n, "k": fit.n, "block": 1, "effective_k": fit.effective_n}
        return Reduced(parameters, facts, Evaluator(source), fit.warnings)

    @cached_property
    def complete(self) -> Record:
        warnings = warnings_about_labels(self.index)
        return Record(np.zeros(len(self.index)), self.index, None, warnings=warnings)

    @cached_property
    def shared(self) -> Regressors:
        annual = self._annual(self.complete, None)
        return Regressors.of(annual, *self.formulas, self.covariates, is_annual=True)

    def _annual(self, record: Record, kept: Integers | None) -> Converted:
        places = self.places if kept is None else self.places[kept]
        given = Converted(replace(record, twin=None), self.given, places, True, None)
        annual, month = annual_extremes(given, self.options.sign, self.year_start, _MAX_MISSING)
        return replace(annual, record=replace(annual.record, year_start=month))

    def _by_year(self, record: Record, kept: Integers | None) -> tuple[Record, Regressors]:
        """Series with the same gaps share their years and regressors, which take long to make."""
        key = None if kept is None else kept.tobytes(), np.packbits(record.observed).tobytes()
        if (found := self._by_gaps.get(key)) is not None and found.rows is not None:
            return replace(found.annual, rows=record.rows[found.rows]), found.regressors
        annual = self._annual(record, kept)
        if found is None:
            origin = self.shared.clock.origin if self.shared.clock else None
            regressors = Regressors.of(
                annual, *self.formulas, self.covariates, is_annual=True, origin=origin
            )
            self.check_terms(regressors)
            is_as_given = annual.given is self.given and kept is None
            rows = np.argsort(self.places)[annual.places] if is_as_given else None
            if len(self._by_gaps) > _MOST_PATTERNS:
                self._by_gaps.clear()
            found = self._by_gaps[key] = _Years(annual.record, rows, regressors)
        return annual.record, found.regressors

    @cached_property
    def _by_gaps(self) -> dict[tuple[bytes | None, bytes], _Years]:
        return {}

    @cached_property
    def _has_trend(self) -> bool:
        named = zip(("location", "scale"), self.formulas, strict=True)
        return any(TREND in Formula.checked(*each).names for each in named)


@dataclass(frozen=True, eq=False)
class _QuickSource(MaximaSource):
    """To set every year against every draw would take longer than the whole fit.

    So only those near the levels of the `asked` rates are, and one typical draw serves the rest.
    """

    asked: Floats

    @cached_property
    def _rates(self) -> Floats:
        draws = self.coefficients
        stacked = np.concatenate([draws.gamma[None], draws.location, draws.scale])
        medians = np.array(list(map(median, stacked)))[:, None, None]
        gamma, location, scale = np.split(medians, [1, 1 + len(draws.location)])
        typical = replace(self, coefficients=Coefficients(gamma[0], location, scale))
        rates = typical.rates_of(slice(None))
        is_near = (rates[:, None] < _NEAR * self.asked) & (self.asked < _NEAR * rates[:, None])
        if (rows := np.flatnonzero(is_near.any(axis=1))).size:
            rates[rows] = self.rates_of(rows)
        return rates
