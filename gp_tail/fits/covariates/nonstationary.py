"""A tail whose threshold and scale follow covariates."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, positive_number
from gp_tail.errors import TailWarning
from gp_tail.fits.covariates.evaluator import Counts, CovariateEvaluator
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.series.fit import Fit
from gp_tail.fits.wording import about_prior
from gp_tail.laws.law import Law
from gp_tail.laws.mixture import TimeMixture, fitted_point, times_that_matter
from gp_tail.laws.years import ChangingYears
from gp_tail.model.conflict import warnings_about_prior
from gp_tail.model.priors import PriorLike
from gp_tail.questions.findings import span_of
from gp_tail.questions.intervals import summarise
from gp_tail.sampling.coefficients import Coefficients, sample_coefficients
from gp_tail.sampling.diagnostics import warnings_about_chains
from gp_tail.sampling.posterior import Posterior, Sampling, sample_posterior
from gp_tail.series.covariates.conditions import Condition
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.series.years import warnings_about_rate, years_of
from gp_tail.storage import covariates, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.covariates.estimate import CovariateEstimate
from gp_tail.tail.covariates.mle import Maximum, scale_maximum
from gp_tail.tail.covariates.warnings import warnings_about_covariates


@dataclass(frozen=True, eq=False, repr=False)
class NonstationaryFit(CovariateFit):
    """Y = u(x) + w(x)·Z, with a threshold u and a scale w that follow covariates x.

    It is made by `gp_tail.fit_nonstationary`. The questions, and `at`, are those of `CovariateFit`.
    """

    _estimate: CovariateEstimate
    _posterior: Posterior

    @property
    def scale(self) -> str:
        """The formula of log σ."""
        return self._regressors.formulas[1].text

    @property
    def link(self) -> str:
        """What the location formula is linear in: "identity" or "log" of u, or else its "rate"."""
        return self._estimate.link.name

    @property
    def k(self) -> int:
        """The number of exceedances."""
        return self._estimate.tail.k

    @property
    def effective_k(self) -> float:
        """Roughly how many independent exceedances the k are worth."""
        return self._estimate.tail.effective_k

    @property
    def block(self) -> int:
        """The length of the blocks in which clustering was measured."""
        return self._estimate.tail.block

    @property
    def adjustment(self) -> str:
        """How clustering is allowed for."""
        return self._estimate.tail.adjustment

    @property
    def per_year(self) -> float:
        """Observations in a year, from the dates; a `TailError` if they do not tell."""
        return self._record.per_year

    @property
    def threshold(self) -> pd.Series:
        """The threshold u at each observed value."""
        regressors = self._regressors
        values = self._evaluator.threshold_at(Condition(None, regressors.design, regressors.given))
        return pd.Series(values, self._record.index[self._record.observed], name="threshold")

    def residual_fit(self) -> Fit:
        """The stationary fit of Z, whose threshold is 0, for diagnostics such as the extremogram.

        Returns
        -------
        Fit
        """
        estimate = self._estimate
        return Fit(
            estimate.tail, self.sampling, self.prior, (), estimate.residuals, self._posterior
        )

    @cached_property
    def _evaluator(self) -> "NonstationaryEvaluator":
        return NonstationaryEvaluator(
            self._record, self._regressors, self._estimate, self._posterior, self._coefficients,
            self.sampling.random_seed,
        )  # fmt: skip

    @cached_property
    def _maximum(self) -> Maximum:
        estimate = self._estimate
        return scale_maximum(self._regressors.design.scale[estimate.positions], estimate.excesses)

    @property
    def _location_name(self) -> str:
        return self._estimate.link.parameter

    def _averages(self) -> dict[str, Floats]:
        mean = self._regressors.design.scale[self._estimate.positions].mean(axis=0)
        draws = self._coefficients
        return {"gamma": draws.gamma, "sigma": np.exp(np.tensordot(mean, draws.scale, 1))}

    def _pack(self) -> Tree:
        return {
            "kind": "nonstationary",
            "estimate": covariates.pack_estimate(self._estimate),
            "posterior": parts.pack_posterior(self._posterior),
        }

    @classmethod
    def _unpack(cls, tree: Tree, prior: PriorLike) -> "NonstationaryFit":
        shared = cls._unpack_shared(tree, prior)
        estimate = covariates.unpack_estimate(tree["estimate"], shared["_record"])
        return cls(**shared, _estimate=estimate, _posterior=Posterior(**tree["posterior"]))

    def _paragraphs(self) -> list[str]:
        record, estimate, tail = self._record, self._estimate, self._estimate.tail
        name = "" if record.title is None else f" of {record.label}"
        side = tail.exceedances.side
        beyond = f"which {100 * tail.exceedances.rate:.2g}% of the values lie {side}"
        threshold = {
            "identity": f"The threshold, {beyond},",
            "log": f"The log of the threshold, {beyond},",
            "rate": f"The logit of the chance of a value {side} the given threshold",
        }[self.link]
        allowed = "allow for" if tail.method.allows_for_clusters else "ignore"
        sentences = [
            f"This is a fit of the {self.tail} tail{name}. The record has {self.n:,} values"
            f"{span_of(record)}.",
            f"{threshold} {_follows(self.location)}. The log of the scale {_follows(self.scale)}.",
            f"The k = {self.k:,} exceedances count as roughly {self.effective_k:,.0f} independent "
            f"ones, and the intervals {allowed} that dependence.",
            *self._about_trend(),
            about_prior(self.prior, tail, self._posterior.gamma),
        ]
        if estimate.resolution:
            sentences.insert(
                2,
                f"Values are rounded to about {estimate.resolution:.3g}, and were spread over "
                "that step.",
            )
        return sentences


@dataclass(frozen=True, eq=False)
class NonstationaryEvaluator(CovariateEvaluator):
    record: Record
    regressors: Regressors
    estimate: CovariateEstimate
    tail: Posterior
    coefficients: Coefficients
    random_seed: int
    _years: dict[float | None, ChangingYears] = field(default_factory=dict)

    @property
    def sign(self) -> int:
        return self.estimate.sign

    def observation_law(self, condition: Condition) -> TimeMixture:
        point = fitted_point(self.estimate, max(float(np.median(self.tail.gamma)), 0))
        fitted = TimeMixture.of(self.estimate, point, condition)
        rows, weights = times_that_matter(fitted, self.estimate.tail.exceedances.rate)
        given = None if condition.given is None else condition.given[rows]
        few = condition._replace(design=condition.design.at(rows), given=given)
        return replace(TimeMixture.of(self.estimate, self.coefficients, few), weights=weights)

    def annual_law(self, condition: Condition, per_year: float | None) -> Law:
        return self.years(per_year).law(condition)

    def observations_a_year(self, per_year: float | None) -> float:
        return positive_number("per_year", self.record.per_year if per_year is None else per_year)

    def years_beyond(self, periods: Floats, per: str, per_year: float | None) -> Counts:
        measures = self.years(per_year).measures
        levels = np.median(measures.return_level(periods, per), axis=(1, 2))
        return Counts(*measures.years_beyond(periods, levels, per), measures.extremes.size)

    def years_moved_to(
        self, condition: Condition, per: str, per_year: float | None
    ) -> tuple[Floats, Floats]:
        years = self.years(per_year)
        (location, scale, _), (extremes, periods) = (
            years.standardise(condition),
            years.measures.empirical_periods(per),
        )
        return self.sign * location + scale * extremes, periods

    def warnings_about_years(self, per: str, per_year: float | None) -> tuple[TailWarning, ...]:
        if per != "observation":
            return self.years(per_year).warnings
        return () if per_year is None else warnings_about_rate(self.record, per_year)

    def threshold_at(self, condition: Condition) -> Floats:
        eta = condition.design.location @ self.estimate.location
        return self.estimate.link.threshold(eta, condition.given)

    def quantiles_at(self, condition: Condition, levels: Floats, prob: float) -> Floats:
        """A row of median, lower and upper for each level."""
        law, chances = self.observation_law(condition), 1 - levels if self.sign > 0 else levels
        for chance in chances:
            law.check_chance(chance)
        return summarise(np.array(list(map(law.quantile, chances))), prob)

    def years(self, per_year: float | None) -> ChangingYears:
        if per_year not in self._years:
            self._years[per_year] = ChangingYears.of(
                self.record, self.regressors, self.estimate, years_of(self.record, per_year),
                (self.tail, self.coefficients), self.random_seed,
            )  # fmt: skip
        return self._years[per_year]


def run_nonstationary(
    record: Record,
    regressors: Regressors,
    estimate: CovariateEstimate,
    prior: PriorLike,
    sampling: Sampling,
    progressbar: bool = False,
) -> NonstationaryFit:
    """Sample, and keep every warning without issuing it."""
    posterior = sample_posterior(estimate.tail, prior, sampling, progressbar)
    draws = sample_coefficients(estimate, regressors.design, posterior, sampling.random_seed)
    warnings = [*record.warnings, *warnings_about_covariates(record, regressors, estimate)]
    warnings.extend(warnings_about_prior(prior, estimate.tail))
    if sampling.sampler == "nuts":
        warnings.extend(warnings_about_chains(posterior))
    return NonstationaryFit(
        sampling, prior, tuple(warnings), {}, record, regressors, draws, estimate, posterior
    )


def _follows(formula: str | None) -> str:
    return "is constant" if formula == "1" else f'follows "{formula}"'
