"""A Generalized Extreme Value (GEV) distribution of each year's most extreme value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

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
from gp_tail.model.slopes import Block, Slopes
from gp_tail.questions.source import Case, thinning
from gp_tail.questions.years import AnnualRecord
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.diagnostics import warnings_about_draws
from gp_tail.sampling.gev import sample_gev
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.bounds import Bound, bound_of
from gp_tail.series.covariates.conditions import Condition
from gp_tail.series.covariates.design import Design
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.series.year_checks import is_sorted
from gp_tail.spelling import function, keyword
from gp_tail.storage.netcdf import Tree
from gp_tail.storage.parts import is_unsaved
from gp_tail.tail.covariates.mle import Maximum
from gp_tail.tail.estimate import TailOptions
from gp_tail.tail.gev import AnnualSample
from gp_tail.tail.gev_warnings import warnings_about_maxima
from gp_tail.tail.maxima import worth_of_a_year
from gp_tail.tail.mle import MLE
from gp_tail.tail.shape_priors import ANY_TAIL, WEATHER

_ENOUGH_DRAWS = 4000
# In standard errors. Years that are this clearly correlated get no log-likelihood for LOO.
_CLEARLY_CORRELATED = 2.5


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
    link: str = "identity"

    @property
    def _bound(self) -> Bound | None:
        return bound_of(self._record, self._limit, self._sign)

    @cached_property
    def _sample(self) -> AnnualSample:
        return _sample_of(self._record, self._regressors, self._sign, self._bound, self.link)

    @cached_property
    def _source(self) -> "MaximaSource":
        return MaximaSource(
            self._record, self._regressors, self._coefficients, self._sample, self._bound
        )

    @property
    def _maximum(self) -> Maximum:
        return self._sample.maximum

    @cached_property
    def _slopes(self) -> Slopes:
        return _slopes_of(self._sample, self._regressors, self.prior)

    @property
    def _years(self) -> pd.Index:
        return self._record.index[self._record.observed].rename("year")

    @property
    def _gamma_prior(self) -> Any:
        return _gamma_choice(self.prior, self._sample, WEATHER if self._is_weather else ANY_TAIL)

    def _model(self) -> Any:
        from gp_tail.model.with_slopes import maxima_model

        weight, years = self.effective_n / self.n, self._years.to_numpy()
        return maxima_model(self._sample, self._slopes, self._gamma_prior, weight, years)

    def _groups(self) -> dict[str, Any]:
        # xarray is slow to import, and a table of quantiles has no need of it.
        from gp_tail.fits.covariates.groups import groups_of_maxima
        from gp_tail.fits.inference_data import with_slopes

        prior = None if is_unsaved(self.prior) else gamma_density(self._gamma_prior)
        correlation = (self.n - self.effective_n) / (self.n + self.effective_n)
        groups = groups_of_maxima(
            self._sample, self._coefficients, self._averages(), self._years, self.sampling,
            self.adjustment, prior, correlation < _CLEARLY_CORRELATED / np.sqrt(self.n),
        )  # fmt: skip
        return with_slopes(groups, self._slopes, self._coefficients)

    def _averages(self) -> dict[str, Floats]:
        law = GEV.of(self._sample, self._coefficients, self._regressors.design.mean())
        return {"gamma": law.gamma, "sigma": law.sigma[0], "mu": law.mu[0]}

    def _pack(self) -> Tree:
        settings = {
            "adjustment": self.adjustment,
            "effective_n": self.effective_n,
            "is_weather": self._is_weather,
            "link": self.link,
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
        if self.location != "1" and self.link == "log":
            sentences.append(
                f'The log of the location follows "{self.location}", and the scale changes in '
                "proportion."
            )
        elif self.location != "1":
            sentences.append(f'The location follows "{self.location}".')
        if self.scale != "1":
            also = " also" * (self.link == "log" and self.location != "1")
            sentences.append(f'The log of the scale{also} follows "{self.scale}".')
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
        return bounded(self._law(condition.design.at(slice(1))), self.bound)

    def levels_by_row(self, condition: Condition, chance: float) -> Floats:
        law = bounded(self._law(condition.design), self.bound)
        return np.median(law.quantile(by_row(chance)), axis=(1, 2))

    def at_the_average(self) -> Case:
        law = self._law(self.regressors.design.mean())
        return Case(self, bounded(law, self.bound))

    def annual_law(self, law: Law, per_year: float | None, exposure: Floats | float) -> Law:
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
        rates = few._law(self.regressors.design).rate(by_row(sample.maxima))
        # No year on the floor goes beyond any level.
        return np.where(sample.exact, np.median(rates, axis=(1, 2)), np.inf)

    def _law(self, design: Design) -> GEV:
        return GEV.of(self.sample, self.coefficients, design)


def unpack_maxima(tree: Tree, prior: PriorLike) -> MaximaFit:
    return MaximaFit(
        **unpack_shared(tree, prior, is_annual=True), adjustment=tree["adjustment"],
        effective_n=tree["effective_n"], _sign=tree["sign"], _limit=tree["bound"],
        _is_weather=tree["is_weather"], link=tree["link"],
    )  # fmt: skip


def _sample_of(
    record: Record, regressors: Regressors, sign: int, bound: Bound | None, link: str
) -> AnnualSample:
    fitted = record if bound is None else bound.removed_from(record)
    design, smooths = regressors.design, regressors.smooths
    return AnnualSample.of(fitted.values, design, smooths, sign, link == "log")


def _slopes_of(sample: AnnualSample, regressors: Regressors, prior: PriorLike) -> Slopes:
    (location, scale), smooths = regressors.terms, regressors.smooths
    name = "log_location" if sample.is_log else "location"
    blocks = [
        Block(name, "location", location, smooths[0], sample.smooth_unit),
        Block("log_scale", "scale", scale, smooths[1]),
    ]
    return Slopes.of(blocks, prior)


def run_maxima(
    record: Record,
    regressors: Regressors,
    options: TailOptions,
    link: str,
    prior: PriorLike,
    sampling: Sampling,
    progressbar: bool = False,
) -> MaximaFit:
    """Sample, and keep every warning without issuing it."""
    sign, adjustment = options.sign, options.adjustment
    bound = bound_of(record, options.bound, sign)
    sample = _sample_of(record, regressors, sign, bound, link)
    gumbel_variates, slopes = (
        sample.gumbel_variates(sample.peak),
        _slopes_of(sample, regressors, prior),
    )
    is_in_order = not is_sorted(record)
    allows_for_runs = is_in_order and adjustment != "none"
    fitted = min(len(regressors.terms[0]) - 1, 2)
    weight = worth_of_a_year(gumbel_variates, fitted) if allows_for_runs else 1.0
    choice = _gamma_choice(prior, sample)
    draws = sample_gev(sample, gamma_density(choice), slopes.prior, weight, sampling, progressbar)
    warnings = (
        *record.warnings,
        *(bound.warnings_about(record.values) if bound else ()),
        *warnings_about_maxima(sample, regressors, weight, is_in_order),
        *_warnings(sample, choice, slopes, weight, draws),
    )
    fit = MaximaFit(
        sampling, prior, warnings, {}, record, regressors, draws, adjustment,
        weight * record.values.size, sign, options.bound, link=link,
    )  # fmt: skip
    vars(fit)["_sample"] = sample
    return fit


def _gamma_choice(prior: PriorLike, sample: AnnualSample, default: Any = WEATHER) -> Any:
    chosen = as_prior(prior)
    if chosen.sigma not in (None, "log_flat"):
        raise TailError(
            f"{function('fit_maxima')} takes a prior for gamma only, and for any slopes. Its "
            "prior is flat in the location and in the log of sigma."
        )
    if callable(chosen.gamma):
        found = sample.maximum
        return chosen.gamma(MLE(found.values[-1], found.sigma, found.log_likelihood))
    return default if chosen.gamma is None else chosen.gamma


def _warnings(
    sample: AnnualSample, choice: Any, slopes: Slopes, weight: float, draws: Coefficients
) -> Iterator[TailWarning]:
    # The standard error of the MLE is near 0.75(1 + γ)/√n, and larger in a short record.
    gamma, years = max(float(sample.peak[-1]), -0.5), max(weight * sample.values.size - 8, 4)
    error = 0.75 * (1 + max(gamma, 0)) / np.sqrt(years)
    yield from warnings_about_shape(choice, gamma, error, max(gamma, 0))
    estimates, root = sample.slope_errors(weight)
    yield from slopes.warnings(estimates, np.linalg.norm(root, axis=1))
    yield from warnings_about_draws(draws.statistics, draws.gamma, *draws.location, *draws.scale)
