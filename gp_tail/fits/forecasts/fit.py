"""A filtered series with the tail of its residuals, and the forecasts that they give."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Seed
from gp_tail.atomic import PathLike
from gp_tail.errors import TailError, TailWarning
from gp_tail.filters.prediction import warm_up
from gp_tail.filters.protocol import Filter
from gp_tail.fits.forecasts.chances import How, chances, findings_about_values
from gp_tail.fits.forecasts.draws import ForecastDraws
from gp_tail.fits.forecasts.ensembles import Ensemble
from gp_tail.fits.forecasts.forecaster import Forecaster
from gp_tail.fits.forecasts.horizons import Horizon, Horizons, Lead
from gp_tail.fits.forecasts.paths import table_of_paths
from gp_tail.fits.result import Result, description_of, evaluator_of, groups_of, packed
from gp_tail.fits.series.fit import Fit, unpack_fit
from gp_tail.fits.text import Description
from gp_tail.model.priors import PriorLike
from gp_tail.questions.answers import warn_if_infinite, warnings_about_shortfalls
from gp_tail.questions.ellipse import Ellipse
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.findings import Asked, Finding, Findings
from gp_tail.questions.intervals import EQUAL_TAILED, Interval
from gp_tail.questions.sentences import Subject, span_of
from gp_tail.sampling.posterior import Sampling
from gp_tail.storage import filters, labels, parts
from gp_tail.storage.netcdf import Tree
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.estimate import TailOptions
from gp_tail.tail.mle import MLE
from gp_tail.typing import TableLike

# When a file cannot hold the filter or the prior, it holds their results up to this horizon.
_HORIZONS_KEPT = 12
_AS_REPORTED = "its own standard errors, which may assume a constant variance"


@dataclass(frozen=True, eq=False, repr=False)
class DynamicFit(Result):
    """A forecast of a series' tail, made by `gp_tail.fit_dynamic`.

    Each value is modelled as mean + scale × residual. A filter predicts the mean and the scale from
    the past, and a tail is fitted to the residuals. Forecasts are in the series' own units.
    Properties such as `k`, `threshold` and `idata` are those of the one-step residuals.
    """

    _horizons: Horizons
    saved_with: dict[str, str] = field(default_factory=dict)

    @property
    def filter(self) -> Filter:
        """The model of the mean and the scale."""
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
        """A copy of what was fitted, in time order."""
        return self._horizons.history.record.to_series()

    @property
    def conditional_mean(self) -> pd.Series:
        """The filter's prediction of each value, from those before it."""
        return self.filtered["v"].rename("conditional_mean")

    @property
    def conditional_scale(self) -> pd.Series:
        """The predicted size of each one-step error. Under GARCH it is the volatility."""
        return self.filtered["w"].rename("conditional_scale")

    @property
    def filtered(self) -> pd.DataFrame:
        """`conditional_mean` and `conditional_scale` together, as the columns `v` and `w`."""
        index, prediction = self._horizons.history.record.index, self._horizons.at(1).prediction
        return pd.DataFrame(
            {"v": prediction.mean[:-1], "w": prediction.scale[:-1]}, index, copy=True
        )

    @property
    def residuals(self) -> pd.Series:
        """Each value less its conditional mean, over its conditional scale, after the warm-up."""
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
        """The warnings about the series, the filter and its one-step residuals.

        Those about a later horizon are issued with its answers, and kept by its `residual_fit`.
        """
        return self._horizons.warnings(1)

    @property
    def n(self) -> int:
        """The number of residuals that were fitted."""
        return self.residual_fit().n

    @property
    def k(self) -> int:
        """The number of exceedances, which are the values beyond the threshold."""
        return self.residual_fit().k

    @property
    def threshold(self) -> float:
        """The residual beyond which the tail was fitted."""
        return self.residual_fit().threshold

    @property
    def block(self) -> int:
        """The length, in values, of the blocks in which clustering was measured."""
        return self.residual_fit().block

    @property
    def mle(self) -> MLE:
        """The maximum-likelihood shape and scale, with no prior and no adjustment."""
        return self.residual_fit().mle

    @property
    def tail(self) -> str:
        """Which tail was fitted: "upper" or "lower"."""
        return self._horizons.options.tail

    @property
    def adjustment(self) -> str:
        """How clustering was allowed for: "calibrated", "cholesky" or "none"."""
        return self._horizons.options.adjustment

    @property
    def prior(self) -> PriorLike:
        """The prior that was given."""
        return self._horizons.prior

    @property
    def sampling(self) -> Sampling:
        """The `sampler`, the `draws` in each chain, the `chains` and the `random_seed`."""
        return self._horizons.sampling

    @property
    def draws(self) -> ForecastDraws:
        """The draws behind each table, as arrays for ArviZ."""
        return ForecastDraws(self._forecaster)

    def summary(self, prob: float = 0.95, *, interval: Interval = EQUAL_TAILED) -> pd.DataFrame:
        """The shape γ and the scale σ of the one-step residuals, as in `Fit.summary`.

        Parameters
        ----------
        prob : float, default 0.95
            The probability of each interval.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"
            The kind of interval. "hdi" is the shortest one.

        Returns
        -------
        DataFrame
        """
        return self.residual_fit().summary(prob, interval=interval)

    def region(self, prob: float = 0.95) -> Ellipse:
        """The joint credible ellipse of the one-step residuals' γ and σ.

        Parameters
        ----------
        prob : float, default 0.95
            The probability of each interval.

        Returns
        -------
        Ellipse
        """
        return self.residual_fit().region(prob)

    def forecast(
        self,
        levels: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        prob: float = 0.95,
        *,
        cumulative: bool = False,
        interval: Interval = EQUAL_TAILED,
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
        answer = self._forecaster.summed(cumulative).ask(Evaluator.quantile, levels, horizon, exog)
        return answer.warned().table(prob, interval)

    def expected_shortfall(
        self,
        levels: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        prob: float = 0.95,
        *,
        cumulative: bool = False,
        interval: Interval = EQUAL_TAILED,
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
        answer = forecaster.ask(Evaluator.expected_shortfall, levels, horizon, exog)
        return warn_if_infinite(answer.warned().table(prob, interval))

    def exceedance_probability(
        self,
        values: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        prob: float = 0.95,
        *,
        cumulative: bool = False,
        how: How = "each",
        ensemble: Ensemble | None = None,
        interval: Interval = EQUAL_TAILED,
    ) -> pd.DataFrame:
        """The chance that each of the next values, any of them, or their sum lies beyond a limit.

        Parameters
        ----------
        values : array_like
            The limits, such as a grid's capacity, in the series' own units.
        horizon, exog, prob, cumulative, interval
            As in `forecast`.
        how : {"each", "any"}, default "each"
            With "any", the row for step h is the chance that at least one of the first h steps
            passes the limit, as in a week's loss-of-load probability. With `cumulative` too, it
            is the chance that the running sum does.
        ensemble : list, optional
            As in `simulate`. The chance is the mean over its members.

        Returns
        -------
        DataFrame
            The columns of `forecast`, by step and value.

        Examples
        --------
        >>> import gp_tail as gt
        >>> flow = gt.read_series("data/simulated_flow.csv")
        >>> dynamic = gt.fit_dynamic(flow, gt.ARMA(1, 0), sampler="direct")
        >>> dynamic.exceedance_probability(300, horizon=7, how="any").columns.name
        'any step so far'
        """
        answer = chances(self._forecaster.summed(cumulative), values, horizon, exog, ensemble, how)
        return answer.warned().table(prob, interval)

    def simulate(
        self,
        horizon: int = 1,
        exog: TableLike | None = None,
        *,
        paths: int = 10_000,
        ensemble: Ensemble | None = None,
        random_seed: Seed = None,
    ) -> pd.DataFrame:
        """Paths of the next values, from the filter.

        Each path takes one draw of the posterior. Its residuals are independent, and come from
        that draw's tail beyond the threshold, and from the fit's own residuals inside it.

        Parameters
        ----------
        horizon : int, default 1
            The number of steps in each path.
        exog : DataFrame, dict or array_like, optional
            The regressors' future values, as in `forecast`.
        paths : int, default 10,000
            The number of paths.
        ensemble : list, optional
            Equally likely futures of the regressors, in place of `exog`. Each member is anything
            that `exog` may be. The paths take the members in turn.
        random_seed : int or Generator, optional
            Makes the paths repeatable.

        Returns
        -------
        DataFrame
            Single values, with a row for each path and a column for each step, which is labelled
            by its date if that is known. With an ensemble, the rows also name their `member`.

        Examples
        --------
        >>> import gp_tail as gt
        >>> flow = gt.read_series("data/simulated_flow.csv")
        >>> dynamic = gt.fit_dynamic(flow, gt.ARMA(1, 0), sampler="direct")
        >>> dynamic.simulate(horizon=7).shape
        (10000, 7)
        """
        return table_of_paths(self._forecaster, horizon, exog, ensemble, paths, random_seed)

    def scenarios(
        self,
        regressor: str,
        values: ArrayLike,
        levels: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        prob: float = 0.95,
        *,
        cumulative: bool = False,
        interval: Interval = EQUAL_TAILED,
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
        return (
            forecaster.scenarios(regressor, values, levels, horizon, exog)
            .warned()
            .table(prob, interval)
        )

    def conditional_quantile(
        self,
        levels: ArrayLike,
        horizon: int = 1,
        prob: float = 0.95,
        *,
        cumulative: bool = False,
        interval: Interval = EQUAL_TAILED,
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

    def report(
        self,
        path: PathLike,
        *,
        levels: ArrayLike | None = None,
        values: ArrayLike | None = None,
        horizon: int = 1,
        cumulative: bool = False,
        exog: TableLike | None = None,
        prob: float = 0.95,
    ) -> None:
        """Write one self-contained HTML page with the forecast, its checks and the settings.

        Parameters
        ----------
        path : str or path
            The file to write.
        levels : array_like, optional
            The levels of the quantiles and expected shortfalls. By default they are those that
            are exceeded with chances of 1 in 100 and 1 in 1,000.
        values : array_like, optional
            Limits, for the chance that each step passes them, and that any step does.
        horizon, cumulative, exog, prob
            As in `forecast`.
        """
        asked = Asked(
            levels=levels, values=values, horizon=horizon, cumulative=cumulative, exog=exog
        )
        self._write_report(path, asked, prob)

    def _pack(self) -> Tree:
        horizons, options = self._horizons, self._horizons.options
        fitted = filters.pack_fitted_filter(horizons.filter)
        if "code" in fitted["model"] or parts.holds_code(horizons.prior):
            horizons = replace(horizons, fitted=horizons.in_store | horizons.fitted)
            for cumulative in (False, True):
                # A horizon that cannot be fitted must not cost the file the others.
                with suppress(TailError):
                    for steps in range(2, min(_HORIZONS_KEPT, horizons.longest) + 1):
                        horizons.summed(cumulative).at(steps)
        return {
            "kind": "dynamic",
            "history": labels.pack_history(horizons.history),
            "filter": fitted,
            "options": parts.pick(options, ("k", "threshold", "tail", "adjustment")),
            "block": parts.pack_blocks(options.block),
            "asked": sorted(self._horizons.fitted),
            "horizons": [
                [lead, filters.pack_prediction(each.prediction), packed(each.fit)]
                for lead, each in sorted(horizons.fitted.items())
            ],
        }

    def _groups(self) -> dict[str, Any]:
        return groups_of(self.residual_fit())

    def _model(self) -> Any:
        return self.residual_fit().model

    @property
    def _evaluator(self) -> Evaluator:
        return evaluator_of(self.residual_fit())

    def _description(self, prob: float, interval: str) -> Description:
        record, tail = (
            self._horizons.history.record,
            description_of(self.residual_fit(), prob, interval),
        )
        parameters = self.parameters
        errors = "robust standard errors" if parameters.attrs["robust"] else _AS_REPORTED
        opening = (
            f"The record of {record.title or 'the series'} has {record.values.size:,} values"
            f"{span_of(record)}. The filter is {self.filter}. It predicts each value from those "
            "before it, and its errors, divided by their predicted size, are the residuals. The "
            f"first {warm_up(record.rows.size):,} are a warm-up, and are dropped. The model is "
            "that of the residuals' tail, and the filter is fitted outside it."
        )
        caption = f"The filter's parameters, with {errors}"
        tables = tail.tables | ({caption: parameters} if len(parameters) else {})
        return Description([opening, *tail.paragraphs], tables, self.warnings).of(record)

    def _findings(self, asked: Asked, prob: float, interval: str) -> Findings:
        forecaster, horizon = self._forecaster.summed(asked.cumulative), asked.horizon
        levels = usual_levels(self.tail) if asked.levels is None else asked.levels
        if asked.is_empty and horizon == 1 and asked.exog is None and not forecaster.can_forecast():
            return {}
        answer = forecaster.ask(Evaluator.quantile, levels, horizon, asked.exog)
        subject, of = Subject(self._horizons.history.record, self.tail, prob), ""
        if horizon > 1:
            of = " of the sum up to each step" if asked.cumulative else " of each single step"
        quantiles, horizons = answer.table(prob, interval), forecaster.horizons
        found = {
            "quantiles": Finding(
                f"Quantiles{of}{subject.in_units}",
                quantiles,
                subject.quantile(quantiles, horizons.lead(horizon).target),
                answer.warnings,
            )
        }
        if not asked.is_empty or horizon > 1:
            answer = forecaster.ask(Evaluator.expected_shortfall, levels, horizon, asked.exog)
            shortfalls = answer.table(prob, interval)
            caption = f"Expected shortfall{of}{subject.in_units}: the mean beyond each quantile"
            warnings = tuple(warnings_about_shortfalls(shortfalls))
            found["expected_shortfall"] = Finding(caption, shortfalls, warnings=warnings)
        if asked.values is not None:
            found |= findings_about_values(forecaster, asked, subject, interval)
        return found

    @property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self._horizons)


def horizons_of(fit: DynamicFit) -> Horizons:
    return fit._horizons


def usual_levels(tail: str) -> list[float]:
    return [0.99, 0.999] if tail == "upper" else [0.001, 0.01]


def unpack_dynamic(tree: Tree, prior: PriorLike, model: Filter | None) -> DynamicFit:
    saved = {
        Lead(*lead): Horizon(filters.unpack_prediction(prediction), unpack_fit(fit, prior))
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
    return DynamicFit(horizons, tree["versions"])


def forecaster_of(fit: DynamicFit) -> Forecaster:
    return fit._forecaster
