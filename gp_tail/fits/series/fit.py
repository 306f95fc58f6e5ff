"""A fitted tail, and the questions that it answers."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.errors import NoModelError, TailWarning
from gp_tail.fits.evidence import about_evidence, evidence_table
from gp_tail.fits.series import choices
from gp_tail.fits.series.evidence import maximum_with_history, with_evidence
from gp_tail.fits.series.frequentist import Frequentist
from gp_tail.fits.series.questions import StationaryResult
from gp_tail.fits.series.source import SeriesSource
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_draws, about_estimate, about_prior, about_the_rest
from gp_tail.model.conflict import warnings_about_prior
from gp_tail.model.priors import Prior, PriorLike
from gp_tail.questions.answers import Answer
from gp_tail.questions.ellipse import Ellipse
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.sampling.diagnostics import warnings_about_chains
from gp_tail.sampling.direct import likely_gamma
from gp_tail.sampling.posterior import Posterior, Sampling, sample_posterior
from gp_tail.series.annual_extremes import with_advice_on_maxima
from gp_tail.series.peaks import as_peaks
from gp_tail.series.record import Record
from gp_tail.storage import labels, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.estimate import Estimate, TailOptions, check_plain, estimate_tail
from gp_tail.tail.faulty_values import warnings_about_values
from gp_tail.tail.mle import MLE
from gp_tail.tail.warnings import warnings_about


@dataclass(frozen=True, eq=False, repr=False)
class Fit(StationaryResult):
    """The posterior of one series' tail, made by `gp_tail.fit`.

    The values beyond a threshold follow a Generalized Pareto distribution, with a shape γ (gamma)
    and a scale σ (sigma). Each answer is a table with the columns median, lower and upper.

    A level or a value inside the threshold is answered from the record's ordered values. A table
    with such a row has one more column, `empirical`, which marks it.

    Attributes
    ----------
    estimate : Estimate
        The exceedances, and the adjustment for their clustering.
    sampling : Sampling
        The `sampler`, the `draws` in each chain, the `chains` and the `random_seed`.
    prior : str, Prior or None
        The prior that was given.
    warnings : tuple of TailWarning
        The warnings that were issued when the fit was made.
    saved_with : dict
        For a fit that was loaded, the versions of the libraries that saved it.
    """

    estimate: Estimate
    sampling: Sampling
    prior: PriorLike
    warnings: tuple[TailWarning, ...]
    _record: Record
    _posterior: Posterior
    saved_with: dict[str, str] = field(default_factory=dict)

    @property
    def series(self) -> pd.Series:
        """A copy of what was fitted, in time order."""
        return self._record.to_series()

    @property
    def n(self) -> int:
        """The number of values that were fitted."""
        return self.estimate.n

    @property
    def k(self) -> int:
        """The number of exceedances, which are the values beyond the threshold."""
        return self.estimate.k

    @property
    def threshold(self) -> float:
        """The value beyond which the tail was fitted."""
        return self.estimate.threshold

    @property
    def block(self) -> int:
        """The length, in values, of the blocks in which clustering was measured."""
        return self.estimate.block

    @property
    def mle(self) -> MLE:
        """The maximum-likelihood shape and scale, with no prior and no adjustment.

        For peaks with a history it uses that too, and has their yearly `rate`.
        """
        return maximum_with_history(self.estimate)

    @property
    def evidence(self) -> pd.DataFrame:
        """What the fit rests on: a row for the record, and for all else that is known."""
        return evidence_table(self._record, self.prior)

    @property
    def year_start(self) -> int:
        """The month in which each year begins."""
        return self._record.year_start

    @property
    def adjustment(self) -> str:
        """How clustering was allowed for: "calibrated", "cholesky" or "none"."""
        return self.estimate.adjustment

    @property
    def bound(self) -> float | None:
        """The physical limit that was given, if any."""
        return self.estimate.exceedances.bound

    @property
    def effective_k(self) -> float:
        """Roughly how many independent exceedances the k are worth."""
        return self.estimate.effective_k

    @property
    def extremal_index(self) -> float:
        """One over the mean number of exceedances in a cluster."""
        return self.estimate.extremal_index

    @property
    def per_year(self) -> float:
        """Observations in a year, from the dates; a `TailError` if they do not tell."""
        return self._record.per_year

    @property
    def frequentist(self) -> Frequentist:
        """The confidence intervals of Carl, Padoan and Rizzelli, to compare with."""
        check_plain(self.estimate)
        return Frequentist(self.estimate)

    @cached_property
    def unadjusted(self) -> "Fit":
        """The same fit with adjustment="none", by the direct sampler, to compare with."""
        estimate = replace(self.estimate, adjustment="none")
        return run_fit(estimate, self.prior, replace(self.sampling, sampler="direct"))

    def summary(self, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED) -> pd.DataFrame:
        """The shape γ and the scale σ, with ArviZ's diagnostics.

        Parameters
        ----------
        prob : float, default 0.95
            The probability of each interval.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"
            The kind of interval. "hdi" is the shortest one.

        Returns
        -------
        DataFrame
            The median, interval, mean, standard deviation, bulk ESS and R-hat of each.
        """
        return self._parameters.summary(prob, interval)

    def annual_extremes(self, *, per_year: float | None = None) -> pd.DataFrame:
        """The most extreme value of each year, which annual levels are checked against.

        Parameters
        ----------
        per_year : float, optional
            As in `return_level`.

        Returns
        -------
        DataFrame
            A row for each year, or for each run of `per_year` rows if there are no dates.
            `value` is its maximum, or its minimum for a lower tail. `observed` is the share of the
            year that was observed, with each season counted by its chance of an exceedance.
        """
        return self._source.years(per_year).table()

    def region(self, prob: float = 0.95) -> Ellipse:
        """The joint credible ellipse of γ and σ.

        Parameters
        ----------
        prob : float, default 0.95
            The probability of the region.

        Returns
        -------
        Ellipse
        """
        draws = self._posterior
        return Ellipse.of_draws(draws.gamma, draws.sigma, prob, self.estimate.method.log_sigma)

    def stability(
        self, level: float | None = None, k: ArrayLike | None = None, prob: float = 0.95
    ) -> pd.DataFrame:
        """The shape, a quantile and the mean excess, refitted at each number of exceedances.

        A good number is one at which they have stopped changing.

        Parameters
        ----------
        level : float, optional
            The quantile's level. By default it is that of the record's most extreme value.
        k : array_like, optional
            The numbers of exceedances to try.
        prob : float, default 0.95
            The probability of each interval.

        Returns
        -------
        DataFrame
            A row for each k.
        """
        settings = self._record, self.estimate, self.prior, self.sampling
        return choices.stability(*settings, level, k, prob)

    def covariance_by_block(self, block: ArrayLike | None = None) -> pd.DataFrame:
        """The covariance Σ₀ of the estimates of shape and scale, at each block length.

        A good length is one at which it has stopped rising.

        Parameters
        ----------
        block : array_like, optional
            The lengths to try, in values.

        Returns
        -------
        DataFrame
            The three entries of Σ₀, for sliding and for disjoint blocks of each length.
        """
        return choices.covariance_by_block(self.estimate, block)

    def extremogram(self, max_lag: int | None = None, prob: float = 0.95) -> pd.DataFrame:
        """The chance of an exceedance at each lag after one, and what independence would give.

        Parameters
        ----------
        max_lag : int, optional
            The longest lag, in steps.
        prob : float, default 0.95
            The probability that independent values stay under the column `independent_upper`.

        Returns
        -------
        DataFrame
            A row for each lag.
        """
        return choices.extremogram(self.estimate, max_lag, prob)

    def _pack(self) -> Tree:
        tree = {
            "kind": "fit",
            "cluster_sizes": parts.pack_sizes(self._source.sizes_to_save()),
            "record": labels.pack_record(self._record),
            "estimate": parts.pack_estimate(self.estimate),
            "posterior": parts.pack_posterior(self._posterior),
            "sampling": parts.pack_sampling(self.sampling),
            "prior": parts.pack_prior(self.prior),
            "warnings": parts.pack_warnings(self.warnings),
        }
        tree["default_prior"] = parts.pack_former_default(self.prior)
        # A prior that is code is not saved, so these draws could not be made again.
        can_sample = "unadjusted" in vars(self) or not parts.is_unsaved(self.prior)
        if parts.holds_code(self.prior) and can_sample:
            tree["unadjusted"] = parts.pack_posterior(self.unadjusted._posterior)
        return tree

    @classmethod
    def _unpack(cls, tree: Tree, prior: PriorLike, **more: Any) -> Self:
        record = labels.unpack_record(tree["record"])
        prior = parts.unpack_prior(tree["prior"], prior, tree["default_prior"])
        fit = cls(
            with_evidence(parts.unpack_estimate(tree["estimate"], record), prior),
            parts.unpack_sampling(tree["sampling"]),
            prior,
            parts.unpack_warnings(tree["warnings"]),
            record,
            Posterior(**tree["posterior"]),
            tree.get("versions", {}),
            **more,
        )
        fit._source.sizes.update(parts.unpack_sizes(tree["cluster_sizes"]))
        if "unadjusted" in tree:
            vars(fit)["unadjusted"] = replace(
                fit,
                estimate=replace(fit.estimate, adjustment="none"),
                sampling=replace(fit.sampling, sampler="direct"),
                _posterior=Posterior(**tree["unadjusted"]),
            )
        return fit

    def _groups(self) -> dict[str, Any]:
        # xarray is slow to import, and a table of quantiles has no need of it.
        from gp_tail.fits.inference_data import groups_of_tail

        is_own = not isinstance(self, DrawnFit)
        return groups_of_tail(self.estimate, self._posterior, self.sampling, self.prior, is_own)

    def _model(self) -> Any:
        return model_of(self.estimate, self.prior)

    def _description(self, prob: float, interval: str) -> Description:
        table = self._parameters.table(prob, interval)
        paragraphs = about_estimate(self._record, self.estimate, self.prior)
        paragraphs.append(about_prior(self.prior, self.estimate, self._posterior.gamma))
        paragraphs += about_the_rest(self._record)
        tables = about_evidence(self.evidence) | {about_draws(prob, self.sampling): table}
        return Description(paragraphs, tables, self.warnings).of(self._record)

    @cached_property
    def _source(self) -> SeriesSource:
        return SeriesSource(self._record, self.estimate, self._posterior, self.sampling.random_seed)

    @property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._source)

    @property
    def _threshold(self) -> float:
        return self.threshold

    @property
    def _parameters(self) -> Answer:
        draws = np.array([self._posterior.gamma, self._posterior.sigma])
        return Answer("parameters", pd.Index(["gamma", "sigma"]), draws)


@dataclass(frozen=True, eq=False, repr=False)
class DrawnFit(Fit):
    """A `Fit` whose draws came from a larger model: the user's own, or a region's.

    `origin` says which. They are `conditional` if they hold at one value of a covariate. Its
    `unadjusted` and `stability` refit the series alone.
    """

    origin: str = ""
    conditional: bool = False

    def _pack(self) -> Tree:
        more = {"kind": "draws", "origin": self.origin, "conditional": self.conditional}
        return super()._pack() | more

    def _model(self) -> Any:
        owner = "your own" if self.sampling.sampler == "given" else "that of the pooled fit"
        raise NoModelError(f"These draws came from a larger model, which is {owner}.")

    def _description(self, prob: float, interval: str) -> Description:
        # Naming a prior keeps out the advice to choose one, which is for a series fitted alone.
        paragraphs = [*about_estimate(self._record, self.estimate, Prior("flat")), self.origin]
        tables = {about_draws(prob, self.sampling): self._parameters.table(prob, interval)}
        return Description(paragraphs, tables, self.warnings).of(self._record)

    @cached_property
    def _source(self) -> SeriesSource:
        seed, are_given = self.sampling.random_seed, self.sampling.sampler == "given"
        return SeriesSource(
            self._record, self.estimate, self._posterior, seed, are_given, self.conditional
        )


def unpack_fit(tree: Tree, prior: PriorLike) -> Fit:
    if "origin" not in tree:
        return Fit._unpack(tree, prior)
    return DrawnFit._unpack(tree, prior, origin=tree["origin"], conditional=tree["conditional"])


def estimate_series(
    record: Record, options: TailOptions, record_years: float | None = None
) -> Estimate:
    """The one way from a user's record to its estimate, which holds the record as it was fitted."""
    record = as_peaks(record, options.threshold, options.sign, record_years)
    return estimate_tail(with_advice_on_maxima(record), options)


def model_of(estimate: Estimate, prior: PriorLike) -> Any:
    start = likely_gamma(estimate, prior)
    from gp_tail.model.tails import whole_model

    return whole_model(estimate, prior, start)


def warnings_of(estimate: Estimate, prior: PriorLike = None) -> tuple[TailWarning, ...]:
    record = estimate.whole_record
    of_fit = warnings_about(record.values, estimate)
    of_values = warnings_about_values(record, estimate.exceedances.sign, estimate.exceedances.bound)
    return *record.warnings, *of_values, *of_fit, *warnings_about_prior(prior, estimate)


def run_fit(
    estimate: Estimate, prior: PriorLike, sampling: Sampling, progressbar: bool = False
) -> Fit:
    """Sample, and keep every warning without issuing it."""
    estimate = with_evidence(estimate, prior)
    posterior = sample_posterior(estimate, prior, sampling, progressbar)
    warnings = (*warnings_of(estimate, prior), *warnings_about_chains(posterior))
    return Fit(estimate, sampling, prior, warnings, estimate.whole_record, posterior)
