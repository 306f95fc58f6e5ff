"""A tail whose threshold and scale follow covariates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.fits.covariates.fit import CovariateFit, unpack_shared
from gp_tail.fits.covariates.source import ChangingSource, ConstantSource
from gp_tail.fits.result import source_of
from gp_tail.fits.series.fit import Fit, estimate_series, warnings_of
from gp_tail.fits.wording import about_prior
from gp_tail.model.conflict import warnings_about_prior
from gp_tail.model.priors import PriorLike
from gp_tail.questions.sentences import span_of
from gp_tail.sampling.coefficients import sample_coefficients
from gp_tail.sampling.diagnostics import warnings_about_chains
from gp_tail.sampling.posterior import Posterior, Sampling, sample_posterior
from gp_tail.series.annual_extremes import with_advice_on_maxima
from gp_tail.series.bounds import Bound
from gp_tail.series.covariates.conditions import Condition
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.storage import covariates, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.covariates.estimate import (
    CovariateEstimate,
    constant_estimate,
    estimate_with_covariates,
)
from gp_tail.tail.covariates.mle import Maximum, scale_maximum
from gp_tail.tail.covariates.threshold import LinkName
from gp_tail.tail.covariates.warnings import warnings_about_covariates
from gp_tail.tail.estimate import TailOptions
from gp_tail.tail.faulty_values import warnings_about_values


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
        values = self._source.threshold_at(Condition(None, regressors.design, regressors.given))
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
    def _source(self) -> ConstantSource:
        fitted = self._estimate
        return (ChangingSource if fitted.plain is None else ConstantSource)(
            self._record, fitted.plain or fitted.tail, self._posterior, self.sampling.random_seed,
            regressors=self._regressors, coefficients=self._coefficients, fitted=fitted,
        )  # fmt: skip

    @property
    def _bound(self) -> Bound | None:
        return self._estimate.bound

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
        return super()._pack() | {
            "kind": "nonstationary",
            "cluster_sizes": parts.pack_sizes(self._source.sizes_to_save()),
            "estimate": covariates.pack_estimate(self._estimate),
            "posterior": parts.pack_posterior(self._posterior),
        }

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
            *self._about_settings(),
            about_prior(self.prior, tail, self._posterior.gamma),
        ]
        if estimate.resolution:
            sentences.insert(
                2,
                f"Values are rounded to about {estimate.resolution:.3g}, and were spread over "
                "that step.",
            )
        return sentences


def unpack_nonstationary(tree: Tree, prior: PriorLike) -> NonstationaryFit:
    shared = unpack_shared(tree, prior, is_annual=False)
    estimate = covariates.unpack_estimate(tree["estimate"], shared["_record"])
    fit = NonstationaryFit(**shared, _estimate=estimate, _posterior=Posterior(**tree["posterior"]))
    source_of(fit).sizes.update(parts.unpack_sizes(tree["cluster_sizes"]))
    return fit


def estimate_nonstationary(
    record: Record, regressors: Regressors, options: TailOptions, link: LinkName | None
) -> CovariateEstimate:
    if not regressors.is_constant:
        return estimate_with_covariates(record, regressors, replace(options, threshold=None), link)
    threshold: Any = regressors.threshold
    return constant_estimate(
        estimate_series(record, replace(options, threshold=threshold)), regressors, link
    )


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
    if estimate.plain is not None:
        record, found = estimate.plain.whole_record, warnings_of(estimate.plain, prior)
    else:
        record = with_advice_on_maxima(record)
        of_formulas = warnings_about_covariates(record, regressors, estimate)
        of_values = warnings_about_values(
            record, estimate.sign, estimate.bound and estimate.bound.limit
        )
        of_prior = warnings_about_prior(prior, estimate.tail)
        found = *record.warnings, *of_values, *of_formulas, *of_prior
    warnings = (*found, *warnings_about_chains(posterior))
    return NonstationaryFit(
        sampling, prior, warnings, {}, record, regressors, draws, estimate, posterior
    )


def _follows(formula: str | None) -> str:
    return "is constant" if formula == "1" else f'follows "{formula}"'
