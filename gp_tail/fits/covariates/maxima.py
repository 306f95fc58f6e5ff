"""A Generalized Extreme Value (GEV) distribution of each year's most extreme value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError, TailWarning
from gp_tail.fits.covariates.cases import CovariateSource
from gp_tail.fits.covariates.fit import CovariateFit, unpack_shared
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_weather, prior_name
from gp_tail.laws.gev import GEV
from gp_tail.laws.law import Law, by_row
from gp_tail.laws.rescaled import bounded
from gp_tail.model.conflict import warnings_about_shape
from gp_tail.model.priors import PriorLike, as_prior, gamma_density
from gp_tail.questions.source import Case, thinning
from gp_tail.questions.years import AnnualRecord
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.diagnostics import warnings_about_draws
from gp_tail.sampling.gev import sample_gev
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.bounds import Bound, bound_of
from gp_tail.series.covariates.conditions import Condition
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.series.year_checks import is_sorted
from gp_tail.spelling import function, keyword
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.covariates.mle import Maximum
from gp_tail.tail.estimate import TailOptions
from gp_tail.tail.gev import AnnualSample
from gp_tail.tail.gev_warnings import warnings_about_maxima
from gp_tail.tail.maxima import worth_of_a_year
from gp_tail.tail.mle import MLE
from gp_tail.tail.shape_priors import WEATHER

_ENOUGH_DRAWS = 4000


@dataclass(frozen=True, eq=False, repr=False)
class MaximaFit(CovariateFit):
    """A GEV distribution of annual maxima or minima, made by `gp_tail.fit_maxima`.

    One value of its series is one year's extreme, so a quantile of 0.99 is the 100-year level. The
    questions, and `at`, are those of `CovariateFit`. `effective_n` is how many independent years
    the record counts as.
    """

    adjustment: str
    effective_n: float
    _sign: int
    _limit: float | None = None
    # Older files had the default prior for any kind of record.
    _is_weather: bool = True

    @property
    def _bound(self) -> Bound | None:
        return bound_of(self._record, self._limit, self._sign)

    @cached_property
    def _sample(self) -> AnnualSample:
        return _sample_of(self._record, self._regressors, self._sign, self._bound)

    @cached_property
    def _source(self) -> "MaximaSource":
        return MaximaSource(
            self._record, self._regressors, self._coefficients, self._sample, self._bound
        )

    @property
    def _maximum(self) -> Maximum:
        return self._sample.maximum

    @property
    def _location_name(self) -> str:
        return "location"

    def _averages(self) -> dict[str, Floats]:
        draws, mean = self._coefficients, self._regressors.design.location.mean(axis=0)
        mu = np.tensordot(mean, draws.location, 1)
        return {"gamma": draws.gamma, "sigma": np.exp(draws.scale[0]), "mu": mu}

    def _pack(self) -> Tree:
        settings = {
            "adjustment": self.adjustment,
            "effective_n": self.effective_n,
            "is_weather": self._is_weather,
        }
        return super()._pack() | {
            "kind": "maxima",
            "sign": self._sign,
            "bound": self.bound,
            **settings,
        }

    @property
    def _span(self) -> str:
        years = self._record.index[self._record.observed]
        return f" from {years[0]} to {years[-1]}" if years[0] > 1 else ""

    def _description(self, prob: float, interval: Any) -> Description:
        units = f", in {self._record.units}" if self._record.units else ""
        record = f"The record has one value for each of {self.n:,} years{self._span}{units}."
        return replace(super()._description(prob, interval), record=record)

    def _paragraphs(self) -> list[str]:
        record, gamma = self._record, as_prior(self.prior).gamma
        name = "" if record.title is None else f" of {record.label}"
        kind, span = "maxima" if self._sign > 0 else "minima", self._span
        sentences = [
            f"This is a Generalized Extreme Value (GEV) distribution of the annual {kind}{name}, "
            f"fitted to {self.n:,} years{span}."
        ]
        if self.effective_n < self.n - 0.5:
            sentences.append(
                f"Successive years are correlated, so they count as {self.effective_n:.0f} "
                "independent ones."
            )
        if np.isfinite(floor := self._sample.floor):
            floor = floor if self._bound is None else float(self._bound.restored(floor))
            count = self.n - int(self._sample.exact.sum())
            sentences.append(f"{count} years stop at {floor:.6g}, which was taken as a floor.")
        if self._sample.step:
            sentences.append("The values are coarsely rounded, and each was taken as an interval.")
        if not self._regressors.is_constant:
            sentences.append(f'The location follows "{self.location}".')
        sentences += self._about_settings()
        if gamma is None and self._is_weather:
            return [*sentences, about_weather("annual extremes are mostly of those")]
        return [*sentences, f"The prior for gamma is {prior_name(gamma, gamma is None)}."]


@dataclass(frozen=True, eq=False)
class MaximaSource(CovariateSource):
    record: Record
    regressors: Regressors
    coefficients: Coefficients
    sample: AnnualSample
    bound: Bound | None
    usual_per = "year"

    @property
    def sign(self) -> int:
        return self.sample.sign

    @property
    def shape(self) -> tuple[int, ...]:
        return self.coefficients.gamma.shape

    def thinned(self, most: int) -> "MaximaSource":
        return replace(self, coefficients=self.coefficients.thinned(thinning(self.shape, most)))

    def law_at(self, condition: Condition) -> Law:
        return bounded(self._law(condition.design.location[0]), self.bound)

    def at_the_average(self) -> Case:
        law = self._law(self.regressors.design.location.mean(axis=0))
        return Case(self, bounded(law, self.bound))

    def annual_law(self, law: Law, per_year: float | None) -> Law:
        return law

    def observations_a_year(self, per_year: float | None) -> float:
        if per_year not in (None, 1):
            raise TailError(
                f"A record of annual maxima has one value a year. Leave {keyword('per_year')} out."
            )
        return 1.0

    def years(self, per_year: float | None) -> AnnualRecord:
        exposure = np.full(self.record.values.size, self.observations_a_year(per_year))
        labels, extremes = self.record.index[self.record.observed], self.record.values
        at_a_limit = self.bound is not None and self.bound.limit in extremes
        return AnnualRecord(
            labels, extremes, exposure, self.sign, rates=self._rates, at_a_limit=at_a_limit
        )

    @cached_property
    def _rates(self) -> Floats:
        sample, few = self.sample, self.thinned(_ENOUGH_DRAWS)
        values = sample.sign * (sample.centre + sample.unit * sample.values)
        rates = few._law(self.regressors.design.location).rate(by_row(values))
        # No year on the floor goes beyond any level.
        return np.where(sample.exact, np.median(rates, axis=(1, 2)), np.inf)

    def _law(self, rows: Floats) -> GEV:
        draws = self.coefficients
        mu = np.tensordot(rows, draws.location, 1)
        return GEV(draws.gamma, mu, np.exp(draws.scale[0]), self.sign, self.sample.floor)


def unpack_maxima(tree: Tree, prior: PriorLike) -> MaximaFit:
    return MaximaFit(
        **unpack_shared(tree, prior, is_annual=True), adjustment=tree["adjustment"],
        effective_n=tree["effective_n"], _sign=tree["sign"], _limit=tree["bound"],
        _is_weather=tree["is_weather"],
    )  # fmt: skip


def _sample_of(
    record: Record, regressors: Regressors, sign: int, bound: Bound | None
) -> AnnualSample:
    fitted = record if bound is None else bound.removed_from(record)
    return AnnualSample.of(fitted.values, regressors.design.location, sign)


def run_maxima(
    record: Record,
    regressors: Regressors,
    options: TailOptions,
    prior: PriorLike,
    sampling: Sampling,
    progressbar: bool = False,
) -> MaximaFit:
    """Sample, and keep every warning without issuing it."""
    sign, adjustment = options.sign, options.adjustment
    bound = bound_of(record, options.bound, sign)
    sample = _sample_of(record, regressors, sign, bound)
    gumbel_variates, slopes = (
        sample.gumbel_variates(sample.peak),
        regressors.design.location.shape[1] - 1,
    )
    is_in_order = not is_sorted(record)
    allows_for_runs = is_in_order and adjustment != "none"
    weight = worth_of_a_year(gumbel_variates, min(slopes, 2)) if allows_for_runs else 1.0
    choice = _gamma_choice(prior, sample)
    draws = sample_gev(sample, gamma_density(choice), weight, sampling, progressbar)
    warnings = (
        *record.warnings,
        *(bound.warnings_about(record.values) if bound else ()),
        *warnings_about_maxima(sample, regressors, weight, is_in_order),
        *_warnings(sample, choice, weight, draws),
    )
    fit = MaximaFit(
        sampling, prior, warnings, {}, record, regressors, draws, adjustment,
        weight * record.values.size, sign, options.bound,
    )  # fmt: skip
    vars(fit)["_sample"] = sample
    return fit


def _gamma_choice(prior: PriorLike, sample: AnnualSample) -> Any:
    chosen = as_prior(prior)
    if chosen.sigma not in (None, "log_flat"):
        raise TailError(
            f"{function('fit_maxima')} takes a prior for gamma only. Its prior is flat in the "
            "location and in the log of sigma."
        )
    if callable(chosen.gamma):
        found = sample.maximum
        return chosen.gamma(MLE(found.values[-1], found.sigma, found.log_likelihood))
    return WEATHER if chosen.gamma is None else chosen.gamma


def _warnings(
    sample: AnnualSample, choice: Any, weight: float, draws: Coefficients
) -> Iterator[TailWarning]:
    # The standard error of the MLE is near 0.75(1 + γ)/√n, and larger in a short record.
    gamma, years = max(float(sample.peak[-1]), -0.5), max(weight * sample.values.size - 8, 4)
    error = 0.75 * (1 + max(gamma, 0)) / np.sqrt(years)
    yield from warnings_about_shape(choice, gamma, error, max(gamma, 0))
    yield from warnings_about_draws(draws.statistics, draws.gamma, *draws.location, *draws.scale)
