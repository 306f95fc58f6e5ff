"""The questions that any fit of stationary series answers."""

from abc import ABC, abstractmethod
from typing import Literal

import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, Seed
from gp_tail.atomic import PathLike
from gp_tail.fits.result import Result
from gp_tail.fits.series.draws import Draws
from gp_tail.fits.series.simulated_years import PerValue, table_of_years
from gp_tail.questions.answers import warn_if_infinite
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.findings import Asked
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.questions.levels import Per, PerChance


class Questions(ABC):
    """Each answer is a table with the columns median, lower and upper."""

    @property
    @abstractmethod
    def _evaluator(self) -> Evaluator: ...

    @property
    def tail(self) -> str:
        """Which tail was fitted: "upper" or "lower"."""
        return self._evaluator.source.tail

    @property
    def draws(self) -> Draws:
        """The draws behind each table, as arrays for ArviZ."""
        return Draws(self._evaluator)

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
            years, so a flood of three days counts three times. That level is the most extreme.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"

        Returns
        -------
        DataFrame
            The median, lower and upper end for each return period. Its columns' name and
            ``attrs["per"]`` say which kind of level it holds.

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
        return (
            self._evaluator.return_level(years, None, per, per_year).warned().table(prob, interval)
        )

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
        answer = self._evaluator.checked_return_level(years, None, per, per_year)
        return answer.warned().checked_table(prob, interval)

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
        self,
        values: ArrayLike,
        prob: float = 0.95,
        *,
        per: PerChance = "observation",
        per_year: float | None = None,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The chance of exceeding each value, or in a lower tail of falling below it.

        Parameters
        ----------
        values : array_like
            Values in the series' own units.
        per : {"observation", "year"}, default "observation"
            The chance for one observation, or for a whole year.
        prob, per_year, interval
            As in `return_level`.

        Returns
        -------
        DataFrame
            The median, lower end and upper end for each value.
        """
        answer = self._evaluator.exceedance_probability(values, None, per, per_year)
        return answer.warned().table(prob, interval)

    def design_life_probability(
        self,
        values: ArrayLike,
        years: int,
        *,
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
        per_year, prob, interval
            As in `return_level`.

        Returns
        -------
        DataFrame
            The median, lower end and upper end for each value.
        """
        answer = self._evaluator.design_life_probability(values, years, None, per_year)
        return answer.warned().table(prob, interval)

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
        return (
            self._evaluator.return_period(values, None, per, per_year)
            .warned()
            .table(prob, interval)
        )

    def layer_loss(
        self,
        attachment: ArrayLike,
        limit: float | None = None,
        *,
        per: Per | None = None,
        per_year: float | None = None,
        prob: float = 0.95,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The expected annual loss to a layer, which pays each excess over its attachment.

        Parameters
        ----------
        attachment : array_like
            The values at which layers start to pay, in the series' own units. In a lower tail, a
            layer pays the distance below its attachment.
        limit : float, optional
            The most that a layer pays at a time, so "30 in excess of 20" is
            ``layer_loss(20, limit=30)``. By default there is no limit.
        per : {"event", "observation", "year"}, optional
            What is charged: the peak of each event, every single value, or the year's most
            extreme value alone. By default it is "event". It is "observation" for values that come
            at irregular dates, as claims do, and "year" for annual extremes.
        per_year, prob, interval
            As in `return_level`.

        Returns
        -------
        DataFrame
            The median, lower and upper end for each attachment, in the series' units a year. Its
            columns' name and ``attrs["per"]`` say what was charged.

        Warns
        -----
        InfiniteShortfallWarning
            If there is no limit and some draws have γ ≥ 1, where the loss is infinite.

        Examples
        --------
        >>> import gp_tail as gt
        >>> claims = gt.from_parameters(threshold=10, gamma=0.5, sigma=7, rate=10)
        >>> round(claims.layer_loss(20, limit=30)["median"].item(), 1)
        45.4
        """
        answer = self._evaluator.layer_loss(attachment, limit, None, per, per_year)
        return answer.warned().table(prob, interval)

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
        return self._evaluator.predictive_quantile(levels)


class StationaryResult(Questions, Result):
    @property
    @abstractmethod
    def _threshold(self) -> Floats | float:
        """One for all draws, or one for each."""

    def simulate(
        self,
        years: int = 1,
        *,
        paths: int = 10_000,
        per: PerValue | None = None,
        per_year: float | None = None,
        random_seed: Seed = None,
    ) -> pd.DataFrame:
        """Years of events beyond the threshold, for aggregate losses and catastrophe models.

        Each path takes one draw of the posterior. Its years are independent, given that draw.

        Parameters
        ----------
        years : int, default 1
            The number of years in each path, such as the term of a contract.
        paths : int, default 10,000
            The number of paths. For a catalogue of separate years, raise this and not `years`.
        per : {"event", "observation"}, optional
            With "event", a row is the peak of one event. With "observation", it is a single
            value, and the column `event` numbers the events of its year. The default is that of
            `layer_loss`.
        per_year : float, optional
            As in `return_level`.
        random_seed : int or Generator, optional
            Makes the years repeatable.

        Returns
        -------
        DataFrame
            The column `value`, by path and year. A year with no event has one row of NaN, so that
            sums and counts by year keep it. The columns' name and ``attrs["per"]`` say what a row
            is.

        Examples
        --------
        >>> import gp_tail as gt
        >>> claims = gt.from_parameters(threshold=10, gamma=0.5, sigma=7, rate=2)
        >>> events = claims.simulate(years=1)
        >>> len(events["value"].groupby(["path", "year"]).sum())
        10000
        """
        source = self._evaluator.source
        return table_of_years(source, self._threshold, years, paths, per, per_year, random_seed)

    def report(
        self,
        path: PathLike,
        *,
        years: ArrayLike | None = None,
        levels: ArrayLike | None = None,
        values: ArrayLike | None = None,
        per: Per | None = None,
        per_year: float | None = None,
        design_life: int | None = None,
        attachment: ArrayLike | None = None,
        limit: float | None = None,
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
        design_life : int, optional
            Adds the chance that each value is exceeded in so many years.
        attachment, limit : optional
            Add the expected annual loss to these layers, as in `layer_loss`.
        prob : float, default 0.95
            The probability of each interval.
        """
        asked = Asked(years, levels, values, per, per_year, design_life=design_life)
        self._write_report(path, asked._replace(attachment=attachment, limit=limit), prob)


def threshold_of(result: StationaryResult) -> Floats | float:
    return result._threshold
