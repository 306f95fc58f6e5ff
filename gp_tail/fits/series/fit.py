"""A fitted tail, and the questions that it answers."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Final, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail import arviz_compat
from gp_tail.arguments import one_of
from gp_tail.atomic import PathLike
from gp_tail.errors import InfiniteShortfallWarning, TailError, TailWarning, warn
from gp_tail.fits.series import choices
from gp_tail.fits.series.draws import Answer, Draws, Evaluator
from gp_tail.fits.series.findings import findings_of
from gp_tail.fits.series.frequentist import Frequentist
from gp_tail.fits.text import Description, Printable
from gp_tail.fits.wording import about_draws, about_estimate, about_prior
from gp_tail.laws.measures import RiskMeasures
from gp_tail.model.conflict import warnings_about_prior
from gp_tail.model.priors import PriorLike
from gp_tail.questions.ellipse import Ellipse
from gp_tail.questions.findings import Asked, Findings
from gp_tail.questions.intervals import Interval
from gp_tail.questions.levels import Per
from gp_tail.sampling.diagnostics import warnings_about_chains
from gp_tail.sampling.posterior import Posterior, Sampling, sample_posterior
from gp_tail.series.record import Record
from gp_tail.storage import labels, netcdf, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.estimate import Estimate
from gp_tail.tail.mle import MLE
from gp_tail.tail.warnings import warnings_about

EQUAL_TAILED: Final = "equal-tailed"


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Printable):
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
        """The maximum-likelihood shape and scale, with no prior and no adjustment."""
        return self.estimate.mle

    @property
    def tail(self) -> str:
        """Which tail was fitted: "upper" or "lower"."""
        return self.estimate.exceedances.tail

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

    @cached_property
    def idata(self) -> Any:
        """The posterior, the observed excesses and their replicates, for any ArviZ function."""
        return arviz_compat.inference_data(self._groups())

    @property
    def draws(self) -> Draws:
        """The draws behind each table, as arrays for ArviZ."""
        return Draws(self._evaluator)

    @property
    def frequentist(self) -> Frequentist:
        """The confidence intervals of Carl, Padoan and Rizzelli, to compare with."""
        return Frequentist(self.estimate)

    @cached_property
    def unadjusted(self) -> "Fit":
        """The same fit with adjustment="none", by the direct sampler, to compare with."""
        estimate = replace(self.estimate, adjustment="none")
        return run_fit(self._record, estimate, self.prior, replace(self.sampling, sampler="direct"))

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

    def quantile(
        self, levels: ArrayLike, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED
    ) -> pd.DataFrame:
        """The quantiles of one observation, which for losses are the value at risk.

        Parameters
        ----------
        levels : array_like
            Quantile levels, such as 0.999 for an upper tail and 0.001 for a lower one.
        prob : float, default 0.95
            The probability of each interval.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"
            The kind of interval. "hdi" is the shortest one.

        Returns
        -------
        DataFrame
            The median, lower end and upper end for each level.

        Examples
        --------
        >>> import gp_tail as gt
        >>> flow = gt.read_series("data/simulated_flow.csv")
        >>> fit = gt.fit(flow, sampler="direct", draws=200)
        >>> fit.quantile([0.99, 0.999]).shape
        (2, 3)
        """
        return self._evaluator.quantile(levels).warned().table(prob, interval)

    def return_level(
        self,
        years: ArrayLike,
        per_year: float | None = None,
        prob: float = 0.95,
        *,
        per: Per = "observation",
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The level that is exceeded once in so many years.

        Parameters
        ----------
        years : array_like
            The return periods, T.
        per_year : float, optional
            The number of observations in a year. It comes from the dates if left out.
        prob : float, default 0.95
            The probability of the interval.
        per : {"observation", "event", "year"}, default "observation"
            With "year" the level is exceeded in any one year with chance 1/T, which is the design
            level of hydrology and engineering. With "event" it is exceeded by one cluster of
            values in T years, on average. With "observation" it is exceeded by one value in T
            years, so a flood of three days counts three times. That level is usually the most
            extreme, but it is not fitted to the annual maxima as the other two are.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"

        Returns
        -------
        DataFrame
            The median, lower and upper end for each return period.

        Warns
        -----
        PoorFitWarning
            If the record's own years plainly disagree with a level.

        See Also
        --------
        check_return_levels : The same table, with the number of years that exceeded each level.

        Examples
        --------
        >>> import gp_tail as gt
        >>> flow = gt.read_series("data/simulated_flow.csv")
        >>> fit = gt.fit(flow, sampler="direct", draws=200)
        >>> fit.return_level([10, 100], per="year").index.tolist()
        [10.0, 100.0]
        """
        return self._evaluator.return_level(years, per_year, per).warned().table(prob, interval)

    def check_return_levels(
        self,
        years: ArrayLike,
        *,
        per_year: float | None = None,
        prob: float = 0.95,
        per: Literal["year", "event"] = "year",
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """Annual levels, beside the number of the record's years that exceeded them.

        Parameters
        ----------
        years, per_year, prob, interval
            As in `return_level`.
        per : {"year", "event"}, default "year"

        Returns
        -------
        DataFrame
            The columns of `return_level`, then `years_exceeded`, which counts the years that went
            beyond the median, and `years_expected`, which allows for years that are incomplete.
        """
        answer = self._evaluator.return_level(
            years, per_year, one_of("per", per, ("year", "event"))
        )
        return answer.warned().checked_table(prob, interval)

    def annual_extremes(self, *, per_year: float | None = None) -> pd.DataFrame:
        """The most extreme value of each year, which annual levels are fitted to.

        Parameters
        ----------
        per_year : float, optional
            As in `return_level`.

        Returns
        -------
        DataFrame
            A row for each calendar year, or for each run of `per_year` rows if there are no dates.
            `value` is its maximum, or its minimum for a lower tail. `observed` is the share of the
            year that was observed, with each season counted by its chance of an exceedance.
        """
        annual = self._evaluator.annual(per_year)
        columns = {"value": annual.extremes, "observed": annual.maxima.exposure}
        return pd.DataFrame(columns, index=annual.years.labels, copy=True)

    def expected_shortfall(
        self, levels: ArrayLike, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED
    ) -> pd.DataFrame:
        """The mean of the values beyond each quantile. It is infinite for draws with γ ≥ 1.

        Parameters
        ----------
        levels : array_like
            Quantile levels, such as 0.999 for an upper tail and 0.001 for a lower one.
        prob : float, default 0.95
            The probability of each interval.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"
            The kind of interval. "hdi" is the shortest one.

        Returns
        -------
        DataFrame
            The median, lower end and upper end for each level.
        """
        return warn_if_infinite(
            self._evaluator.expected_shortfall(levels).warned().table(prob, interval)
        )

    def exceedance_probability(
        self, values: ArrayLike, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED
    ) -> pd.DataFrame:
        """The chance that one observation exceeds each value, or in a lower tail is below it.

        Parameters
        ----------
        values : array_like
            Values in the series' own units.
        prob : float, default 0.95
            The probability of each interval.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"
            The kind of interval. "hdi" is the shortest one.

        Returns
        -------
        DataFrame
            The median, lower end and upper end for each value.
        """
        return self._evaluator.exceedance_probability(values).warned().table(prob, interval)

    def return_period(
        self,
        values: ArrayLike,
        per_year: float | None = None,
        prob: float = 0.95,
        *,
        per: Per = "observation",
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The return period of each value in years, which is the inverse of `return_level`.

        Parameters
        ----------
        values : array_like
            Levels in the series' own units.
        per_year, prob, per, interval
            As in `return_level`. With per="year", the period is one over the chance that a year
            exceeds the value.

        Returns
        -------
        DataFrame
            The median, lower and upper end for each value.
        """
        return self._evaluator.return_period(values, per_year, per).warned().table(prob, interval)

    def endpoint(self, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED) -> pd.DataFrame:
        """The most extreme value possible. In draws with γ ≥ 0 it is infinite, or the `bound`.

        Parameters
        ----------
        prob : float, default 0.95
            The probability of each interval.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"
            The kind of interval. "hdi" is the shortest one.

        Returns
        -------
        DataFrame
            One row, with the median, lower end and upper end.
        """
        return self._evaluator.endpoint().table(prob, interval)

    def predictive_quantile(self, levels: ArrayLike) -> pd.Series:
        """Quantiles of a new observation. They include the uncertainty, so have no interval.

        Parameters
        ----------
        levels : array_like
            Quantile levels, such as 0.999 for an upper tail and 0.001 for a lower one.

        Returns
        -------
        Series
            A value for each level.
        """
        rows, hazards = self._evaluator.levels(levels)
        values = list(map(self._evaluator.spliced.predictive_quantile, hazards))
        return pd.Series(values, index=rows, name="predictive_quantile")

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

    def report(
        self,
        path: PathLike,
        *,
        years: ArrayLike | None = None,
        levels: ArrayLike | None = None,
        values: ArrayLike | None = None,
        per: Per | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
    ) -> None:
        """Write one self-contained HTML page with the answer, its checks and the settings.

        The page takes the series' name, and its units from ``series.attrs["units"]``.

        Parameters
        ----------
        path : str or path
            The file to write.
        years, levels, values : array_like, optional
            Return periods for return levels, levels for quantiles, and values for return periods.
            With none of them, the page has the annual levels at 10, 50 and 100 years, or a
            quantile if the record is short or has no dates.
        per : {"year", "event", "observation"}, optional
            The kind of return level, as in `Fit.return_level`. By default annual levels lead.
        per_year : float, optional
            The number of observations in a year, if the dates do not tell.
        prob : float, default 0.95
            The probability of each interval.
        """
        self._write_report(path, Asked(years, levels, values, per, per_year), prob)

    def save(self, path: PathLike) -> None:
        """Write a NetCDF file that `gp_tail.load` restores and ArviZ opens.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        tree = {"kind": "fit", "versions": netcdf.library_versions(), **self._pack()}
        netcdf.write(path, tree, self._groups())

    def _pack(self) -> Tree:
        tree = {
            "record": labels.pack_record(self._record),
            "estimate": parts.pack_estimate(self.estimate),
            "posterior": parts.pack_posterior(self._posterior),
            "sampling": parts.pack_sampling(self.sampling),
            "prior": parts.pack_prior(self.prior),
            "warnings": parts.pack_warnings(self.warnings),
        }
        tree["default_prior"] = parts.pack_former_default(self.prior)
        if parts.holds_code(self.prior):
            with suppress(TailError):
                tree["unadjusted"] = parts.pack_posterior(self.unadjusted._posterior)
        return tree

    @classmethod
    def _unpack(cls, tree: Tree, prior: PriorLike) -> "Fit":
        record = labels.unpack_record(tree["record"])
        fit = cls(
            parts.unpack_estimate(tree["estimate"], record),
            parts.unpack_sampling(tree["sampling"]),
            parts.unpack_prior(tree["prior"], prior, tree["default_prior"]),
            parts.unpack_warnings(tree["warnings"]),
            record,
            Posterior(**tree["posterior"]),
            tree.get("versions", {}),
        )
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
        from gp_tail.fits.series.inference_data import groups_for_arviz

        return groups_for_arviz(self.estimate, self._posterior, self.sampling)

    def _description(self, prob: float, interval: str) -> Description:
        table = self._parameters.table(prob, interval)
        paragraphs = about_estimate(self._record, self.estimate, self.prior)
        paragraphs.append(about_prior(self.prior, self.estimate, self._posterior.gamma))
        tables = {about_draws(prob, self.sampling): table}
        return Description(paragraphs, tables, self.warnings).of(self._record)

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        return findings_of(self, asked, prob, interval)

    @cached_property
    def _evaluator(self) -> Evaluator:
        measures = RiskMeasures(self.estimate, self._posterior)
        return Evaluator(self._record, measures, self.sampling.random_seed)

    @property
    def _parameters(self) -> Answer:
        draws = np.array([self._posterior.gamma, self._posterior.sigma])
        return Answer("parameters", pd.Index(["gamma", "sigma"]), draws)


def warn_if_infinite(shortfalls: pd.DataFrame) -> pd.DataFrame:
    for warning in warnings_about_shortfalls(shortfalls):
        warn(warning)
    return shortfalls


def warnings_about_shortfalls(shortfalls: pd.DataFrame) -> Iterator[TailWarning]:
    if np.isinf(shortfalls[["lower", "upper"]].to_numpy()).any():
        yield InfiniteShortfallWarning(
            f"{max(shortfalls.attrs['infinite_share']):.1%} of the draws have gamma of 1 or "
            "more, where the tail has no mean, so the expected shortfall's interval is "
            "unbounded. Report a quantile, or use a prior that rules out such tails."
        )


def run_fit(
    record: Record,
    estimate: Estimate,
    prior: PriorLike,
    sampling: Sampling,
    progressbar: bool = False,
) -> Fit:
    """Sample, and keep every warning without issuing it."""
    posterior = sample_posterior(estimate, prior, sampling, progressbar)
    warnings = [*record.warnings, *warnings_about(record.values, estimate)]
    warnings.extend(warnings_about_prior(prior, estimate))
    if sampling.sampler == "nuts":
        warnings.extend(warnings_about_chains(posterior))
    return Fit(estimate, sampling, prior, tuple(warnings), record, posterior)
