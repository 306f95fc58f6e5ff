"""What a fit with covariates answers, whether it is of exceedances or of annual maxima."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats
from gp_tail.atomic import PathLike
from gp_tail.errors import TailError, TailWarning
from gp_tail.fits.covariates.cases import CovariateSource
from gp_tail.fits.covariates.draws import CovariateDraws
from gp_tail.fits.result import Result
from gp_tail.fits.text import Description
from gp_tail.fits.wording import about_bound, about_draws, about_years
from gp_tail.model.priors import PriorLike
from gp_tail.model.slopes import Slopes
from gp_tail.questions.answers import Answer, warn_if_infinite
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.findings import Asked
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.questions.levels import Per, PerChance
from gp_tail.sampling.coefficients import Coefficients
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.bounds import Bound
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.record import Record
from gp_tail.storage import covariates, labels, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.covariates.mle import Maximum
from gp_tail.tail.mle import MLE
from gp_tail.typing import Conditions

LOG_COUNT = "log_count"


@dataclass(frozen=True, eq=False)
class CovariateMLE(MLE):
    """`coefficients` has each estimate, with a standard error that assumes independence.

    For log-Pearson III, `gamma` is the skew.
    """

    coefficients: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class CovariateFit(Result):
    """The questions that `NonstationaryFit` and `MaximaFit` share.

    Tables have the columns median, lower and upper. `prob` is the interval's probability, and
    `interval` is "equal-tailed" or "hdi". `fit.draws` has the draws behind each table.

    `at` is a year, a month, a season or a date, as in "2020", "2020-07", "2020-12/2021-02" or
    "2020-07-15"; or a dict or table of covariates, with their "date" if there is a trend; or a list
    of times. It is the record's last year if left out. A row of covariates with no date stands for
    a whole year of them.
    """

    sampling: Sampling
    prior: PriorLike
    warnings: tuple[TailWarning, ...]
    saved_with: dict[str, str]
    _record: Record
    _regressors: Regressors
    _coefficients: Coefficients

    @property
    def series(self) -> pd.Series:
        """A copy of what was fitted, in time order."""
        return self._record.to_series()

    @property
    def n(self) -> int:
        """The number of values that were fitted."""
        return self._record.values.size

    @property
    def tail(self) -> str:
        """Either "upper" or "lower"."""
        return self._source.tail

    @property
    def year_start(self) -> int:
        """The month in which each year begins."""
        return self._record.year_start

    @property
    def bound(self) -> float | None:
        """The physical limit that was given, if any."""
        return None if self._bound is None else self._bound.limit

    @property
    def location(self) -> str:
        """The formula of the location."""
        return self._regressors.formulas[0].text

    @property
    def scale(self) -> str:
        """The formula of log σ."""
        return self._regressors.formulas[1].text

    @property
    def mle(self) -> CovariateMLE:
        """The plain maximum-likelihood fit, with no prior and no adjustment."""
        if self._slopes.smooths:
            raise TailError(
                "A smooth term needs its penalty, so this fit has no plain maximum of the "
                "likelihood. For one that has, write the curve as cr(x, df=4)."
            )
        found, terms = self._maximum, self._terms
        columns = {"estimate": found.values, "standard_error": found.errors}
        terms = terms[terms.get_level_values("parameter") != LOG_COUNT]
        table = pd.DataFrame(columns, copy=True).iloc[: None if self._shape_name else -1]
        table = table.set_axis(terms[-len(table) :])
        shape = float(found.values[-1]) if self._shape_name else 0.0
        return CovariateMLE(shape, found.sigma, found.log_likelihood, table)

    @property
    def draws(self) -> CovariateDraws:
        """The draws behind each table, for ArviZ."""
        return CovariateDraws(self._evaluator)

    def coefficients(
        self, *, prob: float = 0.95, interval: Interval = EQUAL_TAILED
    ) -> pd.DataFrame:
        """The coefficient of each term in the formulas, and γ.

        Parameters
        ----------
        prob : float, default 0.95
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"

        Returns
        -------
        DataFrame
            A row for each parameter and term. The parameter is "location", in the series' units;
            or "log_location" under link="log"; or "log_odds", of exceeding a threshold that you
            gave. Then come "log_scale", "log_count" for the yearly number of irregular events, and
            "gamma". A trend's coefficient is its change in a year, and an intercept is the value at
            the start of the record's first year.
        """
        draws = self._coefficients
        rows = np.concatenate([*draws.blocks, *(x[None] for x in self._constants.values())])
        # The error in the mean number of events is the threshold's, so this one has no interval.
        is_shown = ~self._terms.isin([(LOG_COUNT, "Intercept")])
        return Answer("coefficients", self._terms[is_shown], rows[is_shown]).table(prob, interval)

    def summary(self, *, prob: float = 0.95, interval: Interval = EQUAL_TAILED) -> pd.DataFrame:
        """γ, σ at the average covariates, and the slopes, with ArviZ's diagnostics.

        Parameters
        ----------
        prob, interval
            As in `coefficients`.

        Returns
        -------
        DataFrame
        """
        draws, slopes = self._coefficients, self._slopes
        rows = self._averages() | dict(zip(slopes.labels, draws.slopes, strict=True))
        if draws.roughness is not None:
            names = (f"roughness of {name}" for name in slopes.smooths)
            rows |= dict(zip(names, draws.roughness, strict=True))
        answer = Answer("parameters", pd.Index(list(rows)), np.array(list(rows.values())))
        return answer.summary(prob, interval)

    def quantile(
        self,
        levels: ArrayLike,
        *,
        at: Conditions | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The quantiles of one value of the series.

        Parameters
        ----------
        levels : array_like
            Such as 0.999 for an upper tail, and 0.001 for a lower one.
        at : time, list of times, dict or DataFrame, optional
            For a month or a year, the value is one taken at random from it.
        prob, interval
            As in `coefficients`.

        Returns
        -------
        DataFrame
            A row for each level, and for each row of `at` if there are several.
        """
        return self._evaluator.quantile(levels, at).warned().table(prob, interval)

    def expected_shortfall(
        self,
        levels: ArrayLike,
        *,
        at: Conditions | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The mean of the values beyond each quantile. It is infinite for draws with γ ≥ 1.

        Parameters
        ----------
        levels, at, prob, interval
            As in `quantile`.

        Returns
        -------
        DataFrame
        """
        answer = self._evaluator.expected_shortfall(levels, at)
        return warn_if_infinite(answer.warned().table(prob, interval))

    def predictive_quantile(self, levels: ArrayLike, *, at: Conditions | None = None) -> pd.Series:
        """Quantiles of a new value. They include the uncertainty, so have no interval.

        Parameters
        ----------
        levels, at
            As in `quantile`.

        Returns
        -------
        Series
        """
        return self._evaluator.predictive_quantile(levels, at)

    def endpoint(
        self, *, at: Conditions | None = None, prob: float = 0.95, interval: Interval = EQUAL_TAILED
    ) -> pd.DataFrame:
        """The most extreme value possible, which is infinite for draws with γ ≥ 0.

        Parameters
        ----------
        at, prob, interval
            As in `quantile`.

        Returns
        -------
        DataFrame
        """
        return self._evaluator.endpoint(at).warned().table(prob, interval)

    def exceedance_probability(
        self,
        values: ArrayLike,
        *,
        at: Conditions | None = None,
        per: PerChance | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The chance of going beyond each value (below it, for a lower tail).

        Parameters
        ----------
        values : array_like
            Levels in the series' own units.
        per : {"observation", "year"}, optional
            The chance for one value of the series, which is the default, or for a whole year.
        at, per_year, prob, interval
            As in `return_level`.

        Returns
        -------
        DataFrame
        """
        answer = self._evaluator.exceedance_probability(values, at, per, per_year)
        return answer.warned().table(prob, interval)

    def return_level(
        self,
        years: ArrayLike,
        *,
        at: Conditions | None = None,
        per: Per | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The level that would be exceeded once in so many years, if they were all like `at`.

        Parameters
        ----------
        years : array_like
            The return periods, T.
        at : time, list of times, dict or DataFrame, optional
            With per="year" or "event", a month or a season has the level of its own peak, such as
            a 1-in-20 winter's. A single date stands for the whole of its year.
        per : {"observation", "event", "year"}, optional
            As in `Fit.return_level`. With "year", the year exceeds the level with chance 1/T,
            summed over its seasons. The default is "observation", which for annual maxima is the
            same as "year".
        per_year : float, optional
            The number of observations in a year, for a series with no dates.
        prob, interval
            As in `coefficients`.

        Returns
        -------
        DataFrame
            A row for each return period, and for each row of `at` if there are several.

        Warns
        -----
        ExtrapolationWarning
            If `at` is far outside the record.
        PoorFitWarning
            If the record's own years plainly disagree with their levels.
        """
        return self._evaluator.return_level(years, at, per, per_year).warned().table(prob, interval)

    def check_return_levels(
        self,
        years: ArrayLike,
        *,
        at: Conditions | None = None,
        per: Literal["year", "event"] = "year",
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """Annual levels, beside the number of the record's years that exceeded their own level.

        Parameters
        ----------
        years, at, per, per_year, prob, interval
            As in `return_level`.

        Returns
        -------
        DataFrame
            The columns of `return_level`, then `years_exceeded` and `years_expected`.
        """
        answer = self._evaluator.checked_return_level(years, at, per, per_year)
        return answer.warned().checked_table(prob, interval)

    def annual_extremes(self, *, per_year: float | None = None) -> pd.DataFrame:
        """The most extreme value of each year, as in `Fit.annual_extremes`.

        Parameters
        ----------
        per_year : float, optional
            As in `return_level`.

        Returns
        -------
        DataFrame
        """
        return self._source.years(per_year).table()

    def return_period(
        self,
        values: ArrayLike,
        *,
        at: Conditions | None = None,
        per: Per | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The return period of each value in years, which is the inverse of `return_level`.

        Parameters
        ----------
        values : array_like
            Levels in the series' own units.
        at, per, per_year, prob, interval
            As in `return_level`.

        Returns
        -------
        DataFrame
        """
        answer = self._evaluator.return_period(values, at, per, per_year)
        return answer.warned().table(prob, interval)

    def design_life_probability(
        self,
        values: ArrayLike,
        years: int,
        *,
        at: Conditions | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The chance that each value is exceeded at least once during a design life.

        Parameters
        ----------
        values : array_like
            Levels in the series' own units.
        years : int
            The length of the design life.
        at : time, list of years, dict or DataFrame, optional
            Its first year, which by default is the one after the record. Or a season of that year,
            for that season alone in every year. Or covariates, with one row that holds throughout
            or a row for each year.
        per_year, prob, interval
            As in `return_level`.

        Returns
        -------
        DataFrame
            A row for each value.
        """
        answer = self._evaluator.design_life_probability(values, years, at, per_year)
        return answer.warned().table(prob, interval)

    def layer_loss(
        self,
        attachment: ArrayLike,
        limit: float | None = None,
        *,
        at: Conditions | None = None,
        per: Per | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The expected loss to a layer, in a given year or climate.

        Parameters
        ----------
        attachment, limit, per
            As in `Fit.layer_loss`.
        at, per_year, prob, interval
            As in `return_level`.

        Returns
        -------
        DataFrame
        """
        answer = self._evaluator.layer_loss(attachment, limit, at, per, per_year)
        return answer.warned().table(prob, interval)

    def risk_ratio(
        self,
        values: ArrayLike,
        *,
        at: Conditions | None = None,
        versus: Conditions,
        per: PerChance | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """How many times likelier each value is to be exceeded `at` one time than at another.

        Parameters
        ----------
        values : array_like
            Levels in the series' own units.
        at, versus : time, dict or DataFrame
            The two climates to compare. `versus` is a single time or row. If one is a month or a
            date and the other a year, the same part of that year is taken.
        per : {"observation", "year"}, optional
            Whose chances are compared. By default they are a year's, unless `at` or `versus` is a
            month or a date.
        per_year, prob, interval
            As in `return_level`.

        Returns
        -------
        DataFrame
            The ratio is infinite for draws in which the value was impossible under `versus`.

        See Also
        --------
        intensity_change : How much larger such an event has become.
        """
        answer = self._evaluator.risk_ratio(values, at, versus, per, per_year)
        return answer.warned().table(prob, interval)

    def intensity_change(
        self,
        values: ArrayLike,
        *,
        at: Conditions | None = None,
        versus: Conditions,
        per: PerChance | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """Each value, less the level that was as rare under `versus` as the value is `at`.

        Parameters
        ----------
        values, at, versus, per, per_year, prob, interval
            As in `risk_ratio`.

        Returns
        -------
        DataFrame
            The change in the series' own units and sign.
        """
        answer = self._evaluator.intensity_change(values, at, versus, per, per_year)
        return answer.warned().table(prob, interval)

    def report(
        self,
        path: PathLike,
        *,
        years: ArrayLike | None = None,
        levels: ArrayLike | None = None,
        values: ArrayLike | None = None,
        at: Conditions | None = None,
        versus: Conditions | None = None,
        design_life: int | None = None,
        attachment: ArrayLike | None = None,
        limit: float | None = None,
        per: Per | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
    ) -> None:
        """Write one self-contained HTML page with the answer, its checks and the settings.

        Parameters
        ----------
        path : str or path
        years, levels, values : array_like, optional
            Return periods for annual levels, levels for quantiles, and values for return periods.
            With none of them, the page has the 10-, 50- and 100-year levels.
        at, versus : optional
            As in `risk_ratio`. With `versus`, the page compares the two for each value.
        design_life : int, optional
            Adds the chance that each value is exceeded in so many years.
        attachment, limit : optional
            Add the expected annual loss to these layers, as in `layer_loss`.
        per, per_year : optional
            As in `return_level`, except that annual levels are the default.
        prob : float, default 0.95
        """
        asked = Asked(
            years, levels, values, per, per_year, at=at, versus=versus, design_life=design_life
        )
        self._write_report(path, asked._replace(attachment=attachment, limit=limit), prob)

    def _pack(self) -> Tree:
        return {
            "sampling": parts.pack_sampling(self.sampling),
            "prior": parts.pack_prior(self.prior),
            "warnings": parts.pack_warnings(self.warnings),
            "record": labels.pack_record(self._record),
            "regressors": covariates.pack_regressors(self._regressors),
            "coefficients": covariates.pack_coefficients(self._coefficients),
        }

    @property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._source)

    @property
    @abstractmethod
    def _source(self) -> CovariateSource: ...

    @property
    @abstractmethod
    def _bound(self) -> Bound | None: ...

    @property
    @abstractmethod
    def _maximum(self) -> Maximum: ...

    @property
    @abstractmethod
    def _slopes(self) -> Slopes: ...

    @abstractmethod
    def _averages(self) -> dict[str, Floats]:
        """The draws of the parameters at the average covariates."""

    @abstractmethod
    def _paragraphs(self) -> list[str]: ...

    @property
    def _shape_name(self) -> str | None:
        return "gamma"

    @property
    def _constants(self) -> dict[str, Floats]:
        """The draws of the parameters that no formula changes."""
        return {self._shape_name: self._coefficients.gamma} if self._shape_name else {}

    @property
    def _terms(self) -> pd.MultiIndex:
        rows = [(block.parameter, term) for block in self._slopes.blocks for term in block.terms]
        rows += [(name, "Intercept") for name in self._constants]
        # Levels in this order keep the index sorted, as pandas wants for a lookup.
        codes, levels = zip(
            *(pd.factorize(np.array(x)) for x in zip(*rows, strict=True)), strict=True
        )
        return pd.MultiIndex(levels, codes, names=["parameter", "term"])

    def _about_settings(self) -> list[str]:
        clock, sentences = self._regressors.clock, about_years(self._record)
        if clock is not None and self._regressors.from_dates("trend"):
            sentences.append(f"The trend counts years from {clock.origin:.0f}.")
        if self._regressors.holds_scale_trend:
            sentences.append(
                "The scale shows no clear trend, so outside the record it stays as it was at the "
                "nearer end. To extend that trend, write the scale's formula yourself."
            )
        if named := [
            x for x, y in zip(self._slopes.labels, self._slopes.has_own_prior, strict=True) if y
        ]:
            sentences.append(f"You gave a prior for {', '.join(named)}.")
        return sentences + about_bound(self.bound, self._source.sign)

    def _description(self, prob: float, interval: Any) -> Description:
        table = self.coefficients(prob=prob, interval=interval)
        if self._slopes.smooths:
            # The coefficients of a smooth term's curves mean nothing one by one.
            table = table[~table.index.get_level_values("term").str.fullmatch(r"s\(.*\)\[\d+\]")]
        if self._regressors.is_constant:
            averages = self._averages()
            answer = Answer("parameters", pd.Index(list(averages)), np.array([*averages.values()]))
            table = answer.table(prob, interval)
        tables = {about_draws(prob, self.sampling): table}
        return Description(self._paragraphs(), tables, self.warnings).of(self._record)


def unpack_shared(tree: Tree, prior: PriorLike, *, is_annual: bool) -> dict[str, Any]:
    record = labels.unpack_record(tree["record"])
    return {
        "sampling": parts.unpack_sampling(tree["sampling"]),
        "prior": parts.unpack_prior(tree["prior"], prior, None),
        "warnings": parts.unpack_warnings(tree["warnings"]),
        "saved_with": tree["versions"],
        "_record": record,
        "_regressors": covariates.unpack_regressors(tree["regressors"], record, is_annual),
        "_coefficients": Coefficients(**tree["coefficients"]),
    }
