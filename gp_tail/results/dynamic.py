"""A filtered series with the tail of its residuals, and the forecasts that they give."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.atomic import PathLike
from gp_tail.errors import TailError, TailWarning
from gp_tail.filters.prediction import Prediction, warm_up
from gp_tail.filters.protocol import Filter
from gp_tail.model.priors import PriorLike
from gp_tail.results import forecasts
from gp_tail.results.fit import EQUAL_TAILED, Fit, warn_if_infinite
from gp_tail.results.forecasts import ForecastDraws, Forecaster
from gp_tail.results.horizons import Horizon, Horizons, Lead
from gp_tail.results.text import Description, Printable
from gp_tail.risk.ellipse import Ellipse
from gp_tail.storage import filters, labels, netcdf, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.estimate import TailOptions
from gp_tail.tail.mle import MLE

# When a file cannot hold the filter or the prior, it holds their results up to this horizon.
_HORIZONS_KEPT = 12
_AS_REPORTED = "its own standard errors, which may assume a constant variance"


@dataclass(frozen=True, eq=False, repr=False)
class DynamicFit(Printable):
    """Y = v + w·X, with a filter for v and w and a tail for X; made by `gp_tail.fit_dynamic`.

    Forecasts are in the series' own units. `exog` holds the regressors' future values: aligned by
    index if it has one, and otherwise a row for each step.
    """

    _horizons: Horizons
    saved_with: dict[str, str] = field(default_factory=dict)

    @property
    def filter(self) -> Filter:
        return self._horizons.filter.model

    @property
    def parameters(self) -> pd.DataFrame:
        """The filter's parameters and their standard errors.

        `attrs["robust"]` says whether those allow for a variance that changes with time. They do
        for ARMA and GARCH. For a result of another library they are as it was fitted.
        """
        fit = self._horizons.filter.fit
        errors = np.nan if fit.covariance is None else np.sqrt(np.abs(fit.covariance.diagonal()))
        columns = {"estimate": fit.parameters, "standard_error": errors}
        table = pd.DataFrame(columns, index=list(fit.names) or None)
        table.attrs["robust"] = fit.robust
        return table

    @property
    def series(self) -> pd.Series:
        return self._horizons.history.record.to_series()

    @property
    def filtered(self) -> pd.DataFrame:
        """The one-step v and w at each time."""
        index, prediction = self._horizons.history.record.index, self._horizons.at(1).prediction
        return pd.DataFrame({"v": prediction.v[:-1], "w": prediction.w[:-1]}, index, copy=True)

    @property
    def residuals(self) -> pd.Series:
        """(y − v)/w, after the warm-up."""
        return self.residual_fit().series

    def residual_fit(self, horizon: int = 1, *, cumulative: bool = False) -> Fit:
        """The tail of the standardised errors so many steps ahead.

        Parameters
        ----------
        horizon, cumulative
            As in `forecast`.

        Returns
        -------
        Fit
        """
        return self._forecaster.summed(cumulative).fitted(self._horizons.checked(horizon)).fit

    @property
    def warnings(self) -> tuple[TailWarning, ...]:
        """The doubts about the series, the filter and its one-step residuals.

        Those about a later horizon are issued with its answers, and kept by its `residual_fit`.
        """
        return self._horizons.doubts(1)

    @property
    def n(self) -> int:
        return self.residual_fit().n

    @property
    def k(self) -> int:
        return self.residual_fit().k

    @property
    def threshold(self) -> float:
        return self.residual_fit().threshold

    @property
    def block(self) -> int:
        return self.residual_fit().block

    @property
    def mle(self) -> MLE:
        return self.residual_fit().mle

    @property
    def tail(self) -> str:
        return self._horizons.options.tail

    @property
    def adjustment(self) -> str:
        return self._horizons.options.adjustment

    @property
    def idata(self) -> Any:
        return self.residual_fit().idata

    @property
    def draws(self) -> ForecastDraws:
        return ForecastDraws(self._forecaster)

    def summary(self, prob: float = 0.95, *, interval: str = EQUAL_TAILED) -> pd.DataFrame:
        """γ and σ of the one-step residuals."""
        return self.residual_fit().summary(prob, interval=interval)

    def region(self, prob: float = 0.95) -> Ellipse:
        return self.residual_fit().region(prob)

    def forecast(
        self,
        levels: ArrayLike,
        horizon: int = 1,
        exog: Any = None,
        prob: float = 0.95,
        *,
        cumulative: bool = False,
        interval: str = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The quantiles of the next values, or of their sums, given the series so far.

        Parameters
        ----------
        levels : array_like
            Such as 0.99 for an upper tail, and 0.01 for a lower one.
        horizon : int, default 1
            The table has rows for each step from 1 to this.
        exog : DataFrame, dict or array_like, optional
            The regressors' future values. They are aligned by index if they have one, and
            otherwise have a row for each step.
        prob : float, default 0.95
            The probability of the interval.
        cumulative : bool, default False
            If true, the row for step h is for the sum of the next h values, as in a ten-day value
            at risk or a week's rain. If false, it is for the h-th value alone.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"

        Returns
        -------
        DataFrame
            The median, lower and upper end by step and level, and the step's date if that is
            known. Past one step, its columns are headed "single step" or "sum of steps". If a
            level lies inside the threshold, the column `empirical` marks its rows.

        Examples
        --------
        >>> import gp_tail as gt
        >>> flow = gt.read_series("data/simulated_flow.csv")
        >>> dynamic = gt.fit_dynamic(flow, gt.ARMA(1, 0), sampler="direct")
        >>> dynamic.forecast(0.99, horizon=7, cumulative=True).columns.name
        'sum of steps'
        """
        answer = self._forecaster.summed(cumulative).ask(forecasts.quantile, levels, horizon, exog)
        return answer.table(prob, interval)

    def expected_shortfall(
        self,
        levels: ArrayLike,
        horizon: int = 1,
        exog: Any = None,
        prob: float = 0.95,
        *,
        cumulative: bool = False,
        interval: str = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The mean beyond each forecast quantile. It is infinite for draws with γ ≥ 1.

        Parameters
        ----------
        levels, horizon, exog, prob, cumulative, interval
            As in `forecast`.

        Returns
        -------
        DataFrame
            The rows and columns of `forecast`.
        """
        forecaster = self._forecaster.summed(cumulative)
        answer = forecaster.ask(forecasts.expected_shortfall, levels, horizon, exog)
        return warn_if_infinite(answer.table(prob, interval))

    def exceedance_probability(
        self,
        values: ArrayLike,
        horizon: int = 1,
        exog: Any = None,
        prob: float = 0.95,
        *,
        cumulative: bool = False,
        interval: str = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The chance that each of the next values, or their sum, lies beyond a limit.

        Parameters
        ----------
        values : array_like
            The limits, such as a grid's capacity, in the series' own units.
        horizon, exog, prob, cumulative, interval
            As in `forecast`.

        Returns
        -------
        DataFrame
            The columns of `forecast`, by step and value.
        """
        forecaster = self._forecaster.summed(cumulative)
        answer = forecaster.ask(forecasts.exceedance_probability, values, horizon, exog)
        return answer.table(prob, interval)

    def scenarios(
        self,
        regressor: str,
        values: ArrayLike,
        levels: ArrayLike,
        horizon: int = 1,
        exog: Any = None,
        prob: float = 0.95,
        *,
        cumulative: bool = False,
        interval: str = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The quantiles at `horizon`, if one regressor is held at each value until then.

        Parameters
        ----------
        regressor : str
            The regressor's name.
        values : array_like
            Its value in each scenario.
        levels, horizon, exog, prob, cumulative, interval
            As in `forecast`. `exog` needs only the other regressors.

        Returns
        -------
        DataFrame
            The median, lower and upper end by the regressor's value and by level.
        """
        forecaster = self._forecaster.summed(cumulative)
        return forecaster.scenarios(regressor, values, levels, horizon, exog).table(prob, interval)

    def conditional_quantile(
        self,
        levels: ArrayLike,
        horizon: int = 1,
        prob: float = 0.95,
        *,
        cumulative: bool = False,
        interval: str = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """Each past time's quantiles, given the series `horizon` steps before it.

        The fit has seen the whole series, so this path is in sample. `backtest` is not.

        Parameters
        ----------
        levels, horizon, prob, cumulative, interval
            As in `forecast`. A sum is listed at the last time that it covers.

        Returns
        -------
        DataFrame
            The median, lower and upper end by time and level, and what was `observed`.
        """
        return self._forecaster.summed(cumulative).path(levels, horizon, prob, interval)

    def save(self, path: PathLike) -> None:
        """Write a NetCDF file that `gp_tail.load` restores and ArviZ opens."""
        horizons, options = self._horizons, self._horizons.options
        fitted = filters.pack_fitted_filter(horizons.filter)
        if "code" in fitted["model"] or parts.holds_code(horizons.prior):
            horizons = replace(horizons, fitted=horizons.in_store | horizons.fitted)
            for cumulative in (False, True):
                with suppress(TailError):
                    for steps in range(2, _HORIZONS_KEPT + 1):
                        horizons.summed(cumulative).at(horizons.checked(steps))
        tree = {
            "kind": "dynamic",
            "versions": netcdf.library_versions(),
            "history": labels.pack_history(horizons.history),
            "filter": fitted,
            "options": parts.pick(options, ("k", "threshold", "tail", "adjustment")),
            "block": parts.pack_blocks(options.block),
            "asked": sorted(self._horizons.fitted),
            "horizons": [
                [lead, filters.pack_prediction(each.prediction), each.fit._pack()]
                for lead, each in sorted(horizons.fitted.items())
            ],
        }
        netcdf.write(path, tree, self.residual_fit()._groups())

    @classmethod
    def _unpack(cls, tree: Tree, prior: PriorLike, model: Filter | None) -> "DynamicFit":
        saved = {
            Lead(*lead): Horizon(Prediction(**prediction), Fit._unpack(fit, prior))
            for lead, prediction, fit in tree["horizons"]
        }
        fitted, block = filters.unpack_fitted_filter(tree["filter"]), tree["block"]
        block = DisjointBlocks(*block) if isinstance(block, list) else block
        horizons = Horizons(
            labels.unpack_history(tree["history"]),
            fitted if model is None else replace(fitted, model=model),
            TailOptions(**tree["options"], block=block),
            saved[Lead(1)].fit.prior,
            saved[Lead(1)].fit.sampling,
            {Lead(*lead): saved.pop(Lead(*lead)) for lead in tree["asked"]},
            saved,
        )
        if model is not None:
            horizons.check_filter()
        return cls(horizons, tree["versions"])

    def _description(self, prob: float, interval: str) -> Description:
        record, tail = (
            self._horizons.history.record,
            self.residual_fit()._description(prob, interval),
        )
        parameters = self.parameters
        errors = "robust standard errors" if parameters.attrs["robust"] else _AS_REPORTED
        name = record.title or "The series"
        opening = (
            f"{name}, {record.values.size:,} values, filtered by {self.filter}. The first "
            f"{warm_up(record.rows.size):,} residuals are a warm-up, and are dropped."
        )
        caption = f"The filter's parameters, with {errors}"
        tables = {caption: parameters} if len(parameters) else {}
        return Description([opening, *tail.paragraphs], tail.tables | tables, self.warnings)

    @property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self._horizons)
