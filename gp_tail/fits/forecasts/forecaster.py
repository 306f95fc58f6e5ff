"""Questions about the next values of a filtered series, put to the draws."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gp_tail.arguments import Floats, apart_from, check_size, finite_numbers
from gp_tail.errors import TailError, warn
from gp_tail.filters.prediction import Prediction, residuals
from gp_tail.fits.forecasts.horizons import Horizon, Horizons
from gp_tail.fits.series.draws import Answer, marked
from gp_tail.questions.intervals import COLUMNS, summarise
from gp_tail.series.dates import is_dated
from gp_tail.spelling import either
from gp_tail.typing import TableLike

if TYPE_CHECKING:
    import xarray

_DRAWS_AT_ONCE = 2**21

# The draws by row, and which rows are empirical.
Measured = tuple[Floats, NDArray[np.bool_]]
Measure = Callable[[Horizon, Prediction, Floats], Measured]


def quantile(horizon: Horizon, prediction: Prediction, levels: Floats) -> Measured:
    _, hazard = horizon.fit._evaluator.levels(levels)
    measures = horizon.measures
    return measures.next_value(measures.measures.quantile(hazard), prediction), hazard < 0


def expected_shortfall(horizon: Horizon, prediction: Prediction, levels: Floats) -> Measured:
    _, hazard = horizon.fit._evaluator.levels(levels)
    measures = horizon.measures
    return measures.next_value(measures.measures.expected_shortfall(hazard), prediction), hazard < 0


def exceedance_probability(horizon: Horizon, prediction: Prediction, values: Floats) -> Measured:
    exceedances, measures = horizon.fit.estimate.exceedances, horizon.measures
    limit = float(prediction.mean[-1] + prediction.scale[-1] * exceedances.threshold)
    inside = exceedances.sign * (values - limit) < 0
    if inside.any() and measures.measures.body is None:
        raise TailError(
            f"{values[inside][0]:.10g} is not in the forecast's {exceedances.tail} tail, and no "
            f"residual lies inside the threshold: the limit is {limit!r}."
        )
    return measures.exceedance_probability(values, prediction), inside


@dataclass(frozen=True, eq=False)
class Forecaster:
    horizons: Horizons

    def summed(self, cumulative: bool) -> Forecaster:
        return Forecaster(self.horizons.summed(cumulative))

    def ask(self, measure: Measure, asked: ArrayLike, horizon: int, exog: Any) -> Answer:
        """A row for each step up to `horizon` and each level or value."""
        row = "value" if measure is exceedance_probability else "level"
        asked, horizon = finite_numbers(f"{row}s", asked), self.horizons.checked(horizon)
        self._check_size(horizon * asked.size)
        labels, future = self.horizons.history.future(horizon, exog)
        measured = [
            measure(self.fitted(steps), self._predict(steps, future), asked)
            for steps in range(1, horizon + 1)
        ]
        rows = pd.MultiIndex.from_product([range(1, horizon + 1), asked], names=["horizon", row])
        dates = labels.repeat(asked.size) if labels is not None and is_dated(labels) else None
        return self._answer(measure.__name__, rows, measured, horizon)._replace(dates=dates)

    def scenarios(
        self, regressor: str, values: ArrayLike, levels: ArrayLike, horizon: int, exog: Any
    ) -> Answer:
        """The quantile at `horizon` with the regressor held at each value until then."""
        names = list(self.horizons.history.exog)
        if regressor not in names:
            raise TailError(f"{regressor!r} is not among the fit's regressors, which are {names}.")
        values, levels = finite_numbers("values", values), finite_numbers("levels", levels)
        horizon = self.horizons.checked(horizon)
        self._check_size(values.size * levels.size)
        _, future = self.horizons.history.future(horizon, exog, unneeded=regressor)
        fitted = self.fitted(horizon)
        futures = (future | {regressor: np.full(horizon, value)} for value in values)
        measured = [quantile(fitted, self._predict(horizon, each), levels) for each in futures]
        inner = "level" if regressor != "level" else "quantile level"
        rows = pd.MultiIndex.from_product(
            [values, levels], names=[apart_from(regressor, COLUMNS), inner]
        )
        return self._answer("quantile", rows, measured, horizon)

    def path(self, levels: ArrayLike, steps: int, prob: float, interval: str) -> pd.DataFrame:
        """The conditional quantiles at each time of the series, with what was then observed."""
        horizon, series = self.fitted(self.horizons.checked(steps)), self.horizons.history.record
        answer = horizon.fit._evaluator.quantile(levels)
        rows, draws = answer.rows, answer.draws
        times = np.flatnonzero(~np.isnan(residuals(np.zeros(series.rows.size), horizon.prediction)))
        # Inside a gap the forecast is in truth from further back than `steps`.
        in_gap = ~(series.observed[times] | series.observed[times - steps])
        tables = list(self._summaries(horizon, draws, times, prob, interval))
        name = apart_from(series.index.name or "time", ("level", *COLUMNS, "observed", "empirical"))
        index = pd.MultiIndex.from_product([series.index[times], rows], names=[name, "level"])
        table = pd.DataFrame(np.concatenate(tables), index, list(COLUMNS))
        table[in_gap.repeat(len(rows))] = np.nan
        table["observed"] = self.horizons.lead(steps).targets(series.rows)[times].repeat(len(rows))
        empirical = None if answer.empirical is None else np.tile(answer.empirical, times.size)
        return marked(table, empirical, self._of_sums(steps))

    def fitted(self, steps: int) -> Horizon:
        """The horizon's fit, with its warnings issued unless `fit_dynamic` has issued them."""
        if steps > 1:
            for warning in self.horizons.warnings(steps):
                warn(warning)
        return self.horizons.at(steps)

    def _answer(self, name: str, rows: pd.Index, measured: list[Measured], steps: int) -> Answer:
        draws, empirical = map(np.concatenate, zip(*measured, strict=True))
        return Answer(name, rows, draws, empirical=empirical, cumulative=self._of_sums(steps))

    def _of_sums(self, steps: int) -> bool | None:
        """One step ahead there is nothing to tell apart."""
        return self.horizons.cumulative if steps > 1 else None

    def _summaries(
        self, horizon: Horizon, draws: Floats, times: np.ndarray, prob: float, interval: str
    ) -> Iterator[Floats]:
        measures = horizon.measures
        for some in np.array_split(
            times, min(1 + times.size * draws.size // _DRAWS_AT_ONCE, times.size)
        ):
            scaled = measures.on_series_scale(draws, horizon.prediction, some)
            yield summarise(scaled.reshape(-1, *draws.shape[1:]), prob, interval)

    def _predict(self, steps: int, future: dict[str, Floats]) -> Prediction:
        horizons = self.horizons
        prediction = horizons.predict(steps, future) if future else horizons.at(steps).prediction
        if not np.isnan(prediction.mean[-1] + prediction.scale[-1]):
            return prediction
        if unknown := [name for name, values in future.items() if np.isnan(values[:steps]).any()]:
            times = "the next time" if steps == 1 else f"each of the next {steps} times"
            raise TailError(
                f"The forecast needs future values of {', '.join(map(repr, unknown))}, and they "
                f"are missing. {either('Pass exog', 'End the file')} with a row for {times}"
                f"{self._after_empty_rows()}."
            )
        cause = "a regressor's last values are missing" if future else "give its mean and scale too"
        raise TailError(f"{self.horizons.filter.model} has no forecast of the next time: {cause}.")

    def _after_empty_rows(self) -> str:
        empty = self.horizons.history.record.observed[::-1].argmax()
        return f", or drop the series' last {empty} empty rows if those are meant" if empty else ""

    def _check_size(self, rows: int) -> None:
        check_size(rows, self.horizons.sampling.draws * self.horizons.sampling.chains)


@dataclass(frozen=True, eq=False, repr=False)
class ForecastDraws:
    """The draws behind each forecast table, as DataArrays of (chain, draw, horizon, level)."""

    _forecaster: Forecaster

    def quantile(
        self,
        levels: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        *,
        cumulative: bool = False,
    ) -> xarray.DataArray:
        """The draws behind `DynamicFit.forecast`.

        Parameters
        ----------
        levels, horizon, exog, cumulative
            As in that method.

        Returns
        -------
        DataArray
        """
        return self._forecaster.summed(cumulative).ask(quantile, levels, horizon, exog).array()

    def expected_shortfall(
        self,
        levels: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        *,
        cumulative: bool = False,
    ) -> xarray.DataArray:
        """The draws behind `DynamicFit.expected_shortfall`.

        Parameters
        ----------
        levels, horizon, exog, cumulative
            As in that method.

        Returns
        -------
        DataArray
        """
        forecaster = self._forecaster.summed(cumulative)
        return forecaster.ask(expected_shortfall, levels, horizon, exog).array()

    def exceedance_probability(
        self,
        values: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        *,
        cumulative: bool = False,
    ) -> xarray.DataArray:
        """The draws behind `DynamicFit.exceedance_probability`.

        Parameters
        ----------
        values, horizon, exog, cumulative
            As in that method.

        Returns
        -------
        DataArray
        """
        forecaster = self._forecaster.summed(cumulative)
        return forecaster.ask(exceedance_probability, values, horizon, exog).array()

    def scenarios(
        self,
        regressor: str,
        values: ArrayLike,
        levels: ArrayLike,
        horizon: int = 1,
        exog: TableLike | None = None,
        *,
        cumulative: bool = False,
    ) -> xarray.DataArray:
        """The draws behind `DynamicFit.scenarios`.

        Parameters
        ----------
        regressor, values, levels, horizon, exog, cumulative
            As in that method.

        Returns
        -------
        DataArray
        """
        forecaster = self._forecaster.summed(cumulative)
        return forecaster.scenarios(regressor, values, levels, horizon, exog).array()

    def __repr__(self) -> str:
        return "Forecast draws; ask for .quantile(levels, horizon), .scenarios(...), …"
