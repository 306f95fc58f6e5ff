"""A distribution of each year's most extreme value."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import TailError, TailWarning
from gp_tail.fits.covariates.annual_sample import sample_of
from gp_tail.fits.covariates.fit import CovariateFit, unpack_shared
from gp_tail.fits.covariates.maxima_source import MaximaSource
from gp_tail.fits.evidence import about_evidence, evidence_table
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_weather, prior_name
from gp_tail.laws.gev import AnnualLaw
from gp_tail.model.conflict import warnings_about_shape
from gp_tail.model.gev_target import GevTarget
from gp_tail.model.priors import PriorLike, as_prior, gamma_density
from gp_tail.model.slopes import Block, Slopes
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.diagnostics import warnings_about_draws
from gp_tail.sampling.gev import sample_gev
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.bounds import Bound, bound_of
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.series.year_checks import is_sorted
from gp_tail.spelling import function, option
from gp_tail.storage.netcdf import Tree
from gp_tail.storage.parts import is_unsaved
from gp_tail.tail.covariates.mle import Maximum
from gp_tail.tail.estimate import TailOptions
from gp_tail.tail.families import FAMILIES
from gp_tail.tail.gev import AnnualSample
from gp_tail.tail.gev_warnings import warnings_about_maxima
from gp_tail.tail.maxima import worth_of_a_year
from gp_tail.tail.mle import MLE
from gp_tail.tail.shape_priors import ANY_TAIL, USUAL_SHAPES, WEATHER, Normal, named_prior

# In standard errors. Years that are this clearly correlated get no log-likelihood for LOO.
_CLEARLY_CORRELATED = 2.5


@dataclass(frozen=True, eq=False, repr=False)
class MaximaFit(CovariateFit):
    """A distribution of annual maxima or minima, made by `gp_tail.fit_maxima`.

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
    distribution: str = "gev"

    @property
    def evidence(self) -> pd.DataFrame:
        """What the fit rests on: a row for the gauged years, and for all else that is known."""
        return evidence_table(self._record, self.prior)

    @property
    def _shape_name(self) -> str | None:
        return self._sample.family.shape_name

    @property
    def _bound(self) -> Bound | None:
        return bound_of(self._record, self._limit, self._sign)

    @cached_property
    def _sample(self) -> AnnualSample:
        family = FAMILIES[self.distribution](self._sign)
        return sample_of(self._record, self._regressors, family, self._bound, self.link)

    @cached_property
    def _source(self) -> MaximaSource:
        return MaximaSource(
            self._record, self._regressors, self._coefficients, self._sample, self._bound
        )

    @property
    def _maximum(self) -> Maximum:
        return self._sample.maximum

    @cached_property
    def _slopes(self) -> Slopes:
        sample = self._sample
        return slopes_of_maxima(self._regressors, sample.is_log, sample.smooth_unit, self.prior)

    @property
    def _years(self) -> pd.Index:
        return self._record.index[self._record.observed].rename("year")

    @property
    def _gamma_prior(self) -> Any:
        return _gamma_choice(self.prior, self._sample, WEATHER if self._is_weather else ANY_TAIL)

    def _model(self) -> Any:
        from gp_tail.model.with_slopes import maxima_model

        weight, years = self.effective_n / self.n, self._years.to_numpy()
        levels = as_prior(self.prior).return_levels or {}
        return maxima_model(self._sample, self._slopes, self._gamma_prior, levels, weight, years)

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
        law = AnnualLaw.of(self._sample, self._coefficients, self._regressors.design.mean())
        shape = {self._shape_name: law.shape} if self._shape_name else {}
        return shape | {"sigma": law.sigma[0], "mu": law.mu[0]}

    def _pack(self) -> Tree:
        settings = {
            "adjustment": self.adjustment,
            "effective_n": self.effective_n,
            "is_weather": self._is_weather,
            "link": self.link,
            "distribution": self.distribution,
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
        found = super()._description(prob, interval)
        return replace(found, record=record, tables=about_evidence(self.evidence) | found.tables)

    def _paragraphs(self) -> list[str]:
        record, sample, gamma = self._record, self._sample, as_prior(self.prior).gamma
        name = "" if record.title is None else f" of {record.label}"
        kind, span = "maxima" if self._sign > 0 else "minima", self._span
        sentences = [
            f"This is a {sample.family.title} distribution of the annual {kind}{name}, fitted to "
            f"{self.n:,} years{span}."
        ]
        if self.distribution == "lp3":
            sentences.append(
                "Mu, sigma and the skew are those of the base-10 logarithms. The fit is Bayesian, "
                "and is not the expected moments algorithm of Bulletin 17C."
            )
            if zeros := np.count_nonzero(record.values == 0):
                sentences.append(f"The {zeros} zeros count only as less than the other years.")
        if self.effective_n < self.n - 0.5:
            sentences.append(
                f"Successive years are correlated, so they count as {self.effective_n:.0f} "
                "independent ones."
            )
        if np.isfinite(sample.ties.floor):
            floor = float(sample.family.outer(self._sign * sample.ties.floor))
            floor = floor if self._bound is None else float(self._bound.restored(floor))
            count = np.isinf(sample.gauged.ends[0]).sum()
            sentences.append(f"{count} years stop at {floor:.6g}, which was taken as a floor.")
        if sample.ties.step:
            sentences.append("The values are coarsely rounded, and each was taken as an interval.")
        sentences += about_formulas(self.location, self.scale, self.link) + self._about_settings()
        if self.distribution == "lp3":
            skew = self._gamma_prior
            name = prior_name(skew, False) if isinstance(skew, Normal) else "flat"
            return [*sentences, f"The prior for the skew is {name}, between -2 and 2."]
        if self.distribution == "gumbel":
            return sentences
        if self.distribution == "glo" and (gamma is None or str(gamma) in USUAL_SHAPES):
            name = "the default for weather and water" if gamma is None else f'"{gamma}"'
            return [*sentences, f"The prior for gamma is {name}, moved to suit this family."]
        return [*sentences, about_shape_prior(gamma, self._is_weather)]


def about_formulas(location: str, scale: str, link: str) -> list[str]:
    sentences = []
    if location != "1" and link == "log":
        sentences.append(
            f'The log of the location follows "{location}", and the scale changes in proportion.'
        )
    elif location != "1":
        sentences.append(f'The location follows "{location}".')
    if scale != "1":
        also = " also" * (link == "log" and location != "1")
        sentences.append(f'The log of the scale{also} follows "{scale}".')
    return sentences


def about_shape_prior(gamma: Any, is_weather: bool = True) -> str:
    if gamma is None and is_weather:
        return about_weather("annual extremes are mostly of those")
    return f"The prior for gamma is {prior_name(gamma, gamma is None)}."


def unpack_maxima(tree: Tree, prior: PriorLike) -> MaximaFit:
    return MaximaFit(
        **unpack_shared(tree, prior, is_annual=True), adjustment=tree["adjustment"],
        effective_n=tree["effective_n"], _sign=tree["sign"], _limit=tree["bound"],
        _is_weather=tree["is_weather"], link=tree["link"], distribution=tree["distribution"],
    )  # fmt: skip


def slopes_of_maxima(regressors: Regressors, is_log: bool, unit: float, prior: PriorLike) -> Slopes:
    """`unit` is that of the roughness of the location's smooth terms."""
    (location, scale), smooths = regressors.terms, regressors.smooths
    name = "log_location" if is_log else "location"
    blocks = [
        Block(name, "location", location, smooths[0], unit),
        Block("log_scale", "scale", scale, smooths[1]),
    ]
    return Slopes.of(blocks, prior)


def run_maxima(
    record: Record,
    regressors: Regressors,
    options: TailOptions,
    link: str,
    distribution: str,
    prior: PriorLike,
    sampling: Sampling,
    progressbar: bool = False,
) -> MaximaFit:
    """Sample, and keep every warning without issuing it."""
    sign, adjustment = options.sign, options.adjustment
    bound = bound_of(record, options.bound, sign)
    sample = sample_of(record, regressors, FAMILIES[distribution](sign), bound, link)
    gumbel_variates = sample.gumbel_variates(sample.peak)
    slopes = slopes_of_maxima(regressors, sample.is_log, sample.smooth_unit, prior)
    is_in_order = not is_sorted(record)
    allows_for_runs = is_in_order and adjustment != "none"
    fitted = min(len(regressors.terms[0]) - 1, 2)
    weight = worth_of_a_year(gumbel_variates, fitted) if allows_for_runs else 1.0
    choice = _gamma_choice(prior, sample)
    levels = as_prior(prior).return_levels or {}
    if levels and bound is not None:
        raise TailError("A prior on a return level cannot be used with a bound. Leave one out.")
    target = GevTarget.of(sample, gamma_density(choice), slopes.prior, levels, weight)
    draws = sample_gev(sample, target, slopes.prior, sampling, progressbar)
    warnings = (
        *record.warnings,
        *(bound.warnings_about(record.values) if bound else ()),
        *warnings_about_maxima(sample, regressors, weight, is_in_order),
        *_warnings(sample, choice, slopes, weight, draws),
    )
    fit = MaximaFit(
        sampling, prior, warnings, {}, record, regressors, draws, adjustment,
        weight * record.values.size, sign, options.bound, link=link, distribution=distribution,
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
    family, is_flat = sample.family, chosen.gamma is None or str(chosen.gamma) == "flat"
    if chosen.skew is not None and family.shape_name != "skew":
        raise TailError(f"A prior for the skew is for {option('distribution', 'lp3')}.")
    if family.shape_name != "gamma":
        if not is_flat:
            advice = "Give a regional skew instead" if family.shape_name else "Leave it out"
            raise TailError(f"A {family.title} fit has no gamma to take that prior. {advice}.")
        return chosen.skew or "flat"
    if family.name != "gev" and str(chosen.gamma) in USUAL_SHAPES:
        return family.prior_like(named_prior(chosen.gamma))
    if callable(chosen.gamma):
        found = sample.maximum
        return chosen.gamma(MLE(found.values[-1], found.sigma, found.log_likelihood))
    return family.prior_like(default) if chosen.gamma is None else chosen.gamma


def _warnings(
    sample: AnnualSample, choice: Any, slopes: Slopes, weight: float, draws: Coefficients
) -> Iterator[TailWarning]:
    # The standard error of the MLE is near 0.75(1 + γ)/√n, and larger in a short record.
    gamma, years = max(float(sample.peak[-1]), -0.5), max(weight * sample.values.size - 8, 4)
    error = 0.75 * (1 + max(gamma, 0)) / np.sqrt(years)
    yield from warnings_about_shape(choice, gamma, error, max(gamma, 0))
    estimates, root = sample.slope_errors(weight)
    yield from slopes.warnings(estimates, np.linalg.norm(root, axis=1))
    shapes = [draws.gamma] if sample.family.shape_name else []
    yield from warnings_about_draws(draws.statistics, *shapes, *draws.location, *draws.scale)
