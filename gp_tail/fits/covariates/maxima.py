"""A Generalized Extreme Value (GEV) distribution of each year's most extreme value."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gp_tail.arguments import Floats
from gp_tail.errors import TailError, TailWarning
from gp_tail.fits.covariates.evaluator import Counts, CovariateEvaluator
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.text import Description
from gp_tail.fits.wording import prior_name
from gp_tail.laws.annual import period_of_rate, rate_of_period
from gp_tail.laws.law import GEV
from gp_tail.model.conflict import warnings_about_shape
from gp_tail.model.priors import PriorLike, as_prior, gamma_density
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.diagnostics import warnings_about_draws
from gp_tail.sampling.gev import sample_gev
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.covariates.conditions import Condition
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.spelling import function, keyword
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.covariates.mle import Maximum
from gp_tail.tail.gev import AnnualSample
from gp_tail.tail.gev_warnings import warnings_about_maxima
from gp_tail.tail.maxima import worth_of_a_year
from gp_tail.tail.mle import MLE
from gp_tail.tail.shape_priors import ANY_TAIL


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

    @property
    def year_start(self) -> int:
        """The month in which each year begins."""
        clock = self._regressors.clock
        return 1 if clock is None else clock.year_start or 1

    @cached_property
    def _sample(self) -> AnnualSample:
        return AnnualSample.of(self._record.values, self._regressors.design.location, self._sign)

    @cached_property
    def _evaluator(self) -> "MaximaEvaluator":
        return MaximaEvaluator(self._record, self._regressors, self._coefficients, self._sample)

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
        settings = {"adjustment": self.adjustment, "effective_n": self.effective_n}
        return {"kind": "maxima", "sign": self._sign, **settings}

    @classmethod
    def _unpack(cls, tree: Tree, prior: PriorLike) -> "MaximaFit":
        return cls(
            **cls._unpack_shared(tree, prior),
            adjustment=tree["adjustment"], effective_n=tree["effective_n"], _sign=tree["sign"],
        )  # fmt: skip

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
        if self.year_start > 1:
            sentences.append(
                f"Each year begins in {calendar.month_name[self.year_start]}, and is named after "
                "the calendar year in which it ends."
            )
        if self.effective_n < self.n - 0.5:
            sentences.append(
                f"Successive years are correlated, so they count as {self.effective_n:.0f} "
                "independent ones."
            )
        if np.isfinite(floor := self._sample.floor):
            count = self.n - int(self._sample.exact.sum())
            sentences.append(f"{count} years stop at {floor:.6g}, which was taken as a floor.")
        if not self._regressors.is_constant:
            sentences += [f'The location follows "{self.location}".', *self._about_trend()]
        return [*sentences, f"The prior for gamma is {prior_name(gamma, gamma is None)}."]


@dataclass(frozen=True, eq=False)
class MaximaEvaluator(CovariateEvaluator):
    record: Record
    regressors: Regressors
    coefficients: Coefficients
    sample: AnnualSample

    @property
    def sign(self) -> int:
        return self.sample.sign

    @property
    def usual_per(self) -> str:
        return "year"

    def observation_law(self, condition: Condition) -> GEV:
        return self.law_at(condition.design.location[0])

    def annual_law(self, condition: Condition, per_year: float | None) -> GEV:
        return self.observation_law(condition)

    def observations_a_year(self, per_year: float | None) -> float:
        if per_year not in (None, 1):
            raise TailError(
                f"A record of annual maxima has one value a year. Leave {keyword('per_year')} out."
            )
        return 1.0

    def years_beyond(self, periods: Floats, per: str, per_year: float | None) -> Counts:
        rates, rows = rate_of_period(periods, per), self.regressors.design.location
        distinct, places = np.unique(rows, axis=0, return_inverse=True)
        levels = [[np.median(law.level(x)) for x in rates] for law in map(self.law_at, distinct)]
        beyond = self.sign * (self.record.values[:, None] - np.array(levels)[places.ravel()]) > 0
        expected = -len(rows) * np.expm1(-rates)
        # No year can go beyond a level that is the floor itself, unless it leaves the floor.
        return Counts(beyond.sum(axis=0), np.minimum(expected, self.sample.exact.sum()), len(rows))

    def years_moved_to(
        self, condition: Condition, per: str, per_year: float | None
    ) -> tuple[Floats, Floats]:
        steps = condition.design.location[0] - self.regressors.design.location
        moved = self.record.values + steps @ np.median(self.coefficients.location, axis=(1, 2))
        rates = -np.log1p(-np.arange(1, moved.size + 1) / (moved.size + 1))
        return np.sort(moved)[:: -self.sign], period_of_rate(rates, per)

    def law_at(self, row: Floats) -> GEV:
        draws = self.coefficients
        mu = np.tensordot(row, draws.location, 1)
        return GEV(draws.gamma, mu, np.exp(draws.scale[0]), self.sign, self.sample.floor)


def run_maxima(
    record: Record,
    regressors: Regressors,
    sign: int,
    adjustment: str,
    prior: PriorLike,
    sampling: Sampling,
    progressbar: bool = False,
) -> MaximaFit:
    """Sample, and keep every warning without issuing it."""
    sample = AnnualSample.of(record.values, regressors.design.location, sign)
    gumbel_variates, slopes = (
        sample.gumbel_variates(sample.peak),
        regressors.design.location.shape[1] - 1,
    )
    weight = 1.0 if adjustment == "none" else worth_of_a_year(gumbel_variates, min(slopes, 2))
    choice = _gamma_choice(prior, sample)
    draws = sample_gev(sample, gamma_density(choice), weight, sampling, progressbar)
    warnings = (*record.warnings, *_warnings(sample, regressors, choice, weight, draws))
    fit = MaximaFit(
        sampling, prior, warnings, {}, record, regressors, draws, adjustment,
        weight * record.values.size, sign,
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
    return ANY_TAIL if chosen.gamma is None else chosen.gamma


def _warnings(
    sample: AnnualSample, regressors: Regressors, choice: Any, weight: float, draws: Coefficients
) -> Iterator[TailWarning]:
    yield from warnings_about_maxima(sample, regressors, weight)
    # The standard error of the MLE is near 0.75(1 + γ)/√n, and larger in a short record.
    gamma, years = max(float(sample.peak[-1]), -0.5), max(weight * sample.values.size - 8, 4)
    error = 0.75 * (1 + max(gamma, 0)) / np.sqrt(years)
    yield from warnings_about_shape(choice, gamma, error, max(gamma, 0))
    if draws.statistics:
        yield from warnings_about_draws(
            draws.statistics, draws.gamma, *draws.location, *draws.scale
        )
