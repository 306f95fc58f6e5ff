"""A tail whose threshold and scale follow covariates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from gp_tail.arguments import Floats
from gp_tail.fits.covariates.fit import LOG_COUNT, CovariateFit, unpack_shared
from gp_tail.fits.covariates.source import ChangingSource, ConstantSource
from gp_tail.fits.result import source_of
from gp_tail.fits.series.fit import Fit, estimate_series, model_of, warnings_of
from gp_tail.fits.wording import about_prior, about_the_rest
from gp_tail.model.conflict import warnings_about_prior
from gp_tail.model.priors import PriorLike, as_prior, without_slopes
from gp_tail.model.slopes import Block, Slopes
from gp_tail.questions.sentences import span_of
from gp_tail.sampling.coefficients import sample_with_covariates
from gp_tail.sampling.diagnostics import warnings_about_draws
from gp_tail.sampling.direct import likely_gamma
from gp_tail.sampling.posterior import Posterior, Sampling
from gp_tail.series.annual_extremes import with_advice_on_maxima
from gp_tail.series.bounds import Bound
from gp_tail.series.covariates.conditions import Condition
from gp_tail.series.covariates.regressors import TREND, Regressors
from gp_tail.series.record import Record
from gp_tail.storage import covariates, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.covariates.counts import Counts, counts_of
from gp_tail.tail.covariates.errors import CoefficientErrors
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

# The chance beyond one end of a 95% interval.
_CLEAR = 0.025


@dataclass(frozen=True, eq=False, repr=False)
class NonstationaryFit(CovariateFit):
    """Y = u(x) + w(x)·Z, with a threshold u and a scale w that follow covariates x.

    It is made by `gp_tail.fit_nonstationary`. The questions, and `at`, are those of `CovariateFit`.
    """

    _estimate: CovariateEstimate
    _posterior: Posterior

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
        estimate, prior = self._estimate, without_slopes(self.prior)
        return Fit(estimate.tail, self.sampling, prior, (), estimate.residuals, self._posterior)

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
        rows = self._regressors.design.at(self._estimate.positions)
        found = scale_maximum(rows.scale, self._estimate.excesses * np.exp(-rows.scale_offset))
        return found._replace(
            sigma=found.sigma * np.exp(rows.scale_offset.mean()),
            log_likelihood=found.log_likelihood - rows.scale_offset.sum(),
        )

    @cached_property
    def _slopes(self) -> Slopes:
        return _slopes_of(self._estimate, self._regressors, self.prior)

    @cached_property
    def _errors(self) -> CoefficientErrors:
        return CoefficientErrors.of(self._estimate, self._regressors.design)

    def _model(self) -> Any:
        estimate, prior = self._estimate, without_slopes(self.prior)
        if estimate.plain is not None:
            return model_of(estimate.plain, prior)
        from gp_tail.model.with_slopes import covariate_model

        start = likely_gamma(estimate.tail, prior)
        return covariate_model(estimate, self._errors, self._slopes, prior, start)

    def _groups(self) -> dict[str, Any]:
        # xarray is slow to import, and a table of quantiles has no need of it.
        from gp_tail.fits.covariates.groups import with_shift
        from gp_tail.fits.inference_data import groups_of_tail, with_slopes

        estimate, draws, prior = self._estimate, self._coefficients, without_slopes(self.prior)
        groups = groups_of_tail(self._source.estimate, self._posterior, self.sampling, prior)
        if estimate.plain is not None:
            return groups
        groups = with_shift(groups, estimate, self._errors, draws, self._averages()["sigma"])
        return with_slopes(groups, self._slopes, draws)

    def _averages(self) -> dict[str, Floats]:
        mean, draws = (
            self._regressors.design.at(self._estimate.positions).mean(),
            self._coefficients,
        )
        return {"gamma": draws.gamma, "sigma": np.exp(mean.of_scale(draws.scale)[0])}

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
            *about_the_rest(record),
        ]
        if estimate.counts is not None:
            terms = ", ".join(self._slopes.blocks[-1].terms[1:])
            sentences.insert(2, f"The values are events, whose number in a year follows {terms}.")
        if estimate.resolution:
            sentences.insert(
                2,
                f"Values are rounded to about {estimate.resolution:.3g}, and were spread over "
                "that step.",
            )
        return sentences


def unpack_nonstationary(tree: Tree, prior: PriorLike) -> NonstationaryFit:
    shared = unpack_shared(tree, prior, is_annual=False)
    if tree["estimate"]["counts"]:
        shared["_record"] = _with_rate(shared["_record"], Counts(**tree["estimate"]["counts"]))
    estimate = covariates.unpack_estimate(tree["estimate"], shared["_record"])
    fit = NonstationaryFit(**shared, _estimate=estimate, _posterior=Posterior(**tree["posterior"]))
    source_of(fit).sizes.update(parts.unpack_sizes(tree["cluster_sizes"]))
    return fit


def estimate_nonstationary(
    record: Record, regressors: Regressors, options: TailOptions, link: LinkName | None
) -> CovariateEstimate:
    if not regressors.is_constant:
        counts, options = counts_of(regressors), replace(options, threshold=None)
        estimate = estimate_with_covariates(_with_rate(record, counts), regressors, options, link)
        return replace(estimate, counts=counts)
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
    has_usual_scale: bool = False,
) -> NonstationaryFit:
    """Sample, and keep every warning without issuing it.

    If it `has_usual_scale`, the user did not ask for the scale's trend, so it runs on past the
    record only if the record shows it.
    """
    errors, slopes = (
        CoefficientErrors.of(estimate, regressors.design),
        _slopes_of(estimate, regressors, prior),
    )
    of_tail, sizes = without_slopes(prior), np.linalg.norm(errors.root, axis=1)
    posterior, draws = sample_with_covariates(
        estimate, errors, of_tail, slopes.prior, sampling, progressbar
    )
    if has_usual_scale:
        place = slopes.labels.index(f"log_scale[{TREND}]")
        chance = stdtr(errors.degrees_of_freedom, -abs(errors.estimates[place]) / sizes[place])
        regressors = regressors.with_scale_trend_held() if chance > _CLEAR else regressors
    if estimate.plain is not None:
        record, found = estimate.plain.whole_record, warnings_of(estimate.plain, prior)
    else:
        record = _with_rate(with_advice_on_maxima(record), estimate.counts)
        of_formulas = warnings_about_covariates(record, regressors, estimate)
        of_values = warnings_about_values(
            record, estimate.sign, estimate.bound and estimate.bound.limit
        )
        of_prior = (
            *warnings_about_prior(prior, estimate.tail),
            *slopes.warnings(errors.estimates, sizes),
        )
        found = *record.warnings, *of_values, *of_formulas, *of_prior
    of_chains = warnings_about_draws(draws.statistics, draws.gamma, posterior.sigma, *draws.slopes)
    warnings = (*found, *of_chains)
    return NonstationaryFit(
        sampling, prior, warnings, {}, record, regressors, draws, estimate, posterior
    )


def link_for(prior: PriorLike, link: LinkName | None, threshold: Any) -> LinkName | None:
    """A prior on a slope of the location is in the units of one link, and so chooses it."""
    named = {parameter for parameter, _ in as_prior(prior).coefficients or ()}
    if link is not None or threshold is not None or not named & {"location", "log_location"}:
        return link
    return "log" if "log_location" in named else "identity"


def _with_rate(record: Record, counts: Counts | None) -> Record:
    """A changing number of events may be why the dates alone gave no rate."""
    if counts is None or not counts.is_known or record.known_per_year is not None:
        return record
    return replace(record, events_a_year=counts.per_year, twin=None)


def _slopes_of(estimate: CovariateEstimate, regressors: Regressors, prior: PriorLike) -> Slopes:
    (location, scale), smooths = regressors.terms, regressors.smooths
    moves = sum(estimate.responses(regressors.design.at(estimate.positions)))
    unit = 1 / abs(float(np.median(moves))) if estimate.link.moves_threshold else 1.0
    blocks = [
        Block(estimate.link.parameter, "location", location, smooths[0], unit),
        Block("log_scale", "scale", scale, smooths[1]),
    ]
    if estimate.counts is not None:
        columns = estimate.counts.columns.tolist()
        curves = {
            name: [columns.index(x) for x in own if x in columns]
            for name, own in smooths[0].items()
        }
        curves = {name: own for name, own in curves.items() if own}
        blocks.append(Block(LOG_COUNT, "count", [location[x] for x in columns], curves))
    return Slopes.of(blocks, prior)


def _follows(formula: str | None) -> str:
    return "is constant" if formula == "1" else f'follows "{formula}"'
