"""Questions about the next values of a filtered series, put to the draws."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gp_tail.arguments import Floats, apart_from, finite_numbers
from gp_tail.errors import TailError, warn_all
from gp_tail.filters.prediction import Prediction, residuals
from gp_tail.fits.forecasts.horizons import Horizon, Horizons
from gp_tail.questions.answers import Answer, marked
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.intervals import COLUMNS, summarise
from gp_tail.questions.source import Case, Cases
from gp_tail.series.dates import is_dated
from gp_tail.spelling import either

_DRAWS_AT_ONCE = 2**21

Question = Callable[[Evaluator, ArrayLike, Cases], Answer]


@dataclass(frozen=True, eq=False)
class Forecaster:
    horizons: Horizons

    def summed(self, cumulative: bool) -> Forecaster:
        return Forecaster(self.horizons.summed(cumulative))

    def ask(self, question: Question, asked: ArrayLike, horizon: int, exog: Any) -> Answer:
        """A row for each step up to `horizon` and each level or value."""
        steps = pd.Index(np.arange(1, self.horizons.checked(horizon) + 1), name="horizon")
        labels, future = self.horizons.history.future(horizon, exog)
        cases = Cases((self._case(each, future) for each in steps.tolist()), steps)
        answer = question(self._evaluator, asked, cases)
        if labels is not None and is_dated(labels):
            answer = answer._replace(dates=labels.repeat(len(answer.rows) // horizon))
        return answer._replace(cumulative=self._of_sums(horizon))

    def scenarios(
        self, regressor: str, values: ArrayLike, levels: ArrayLike, horizon: int, exog: Any
    ) -> Answer:
        """The quantile at `horizon` with the regressor held at each value until then."""
        names = list(self.horizons.history.exog)
        if regressor not in names:
            raise TailError(f"{regressor!r} is not among the fit's regressors, which are {names}.")
        values, horizon = finite_numbers("values", values), self.horizons.checked(horizon)
        _, future = self.horizons.history.future(horizon, exog, unneeded=regressor)
        cases = (self._case(horizon, future | {regressor: np.full(horizon, x)}) for x in values)
        answer = self._evaluator.quantile(levels, Cases(cases, pd.Index(values)))
        names = [
            apart_from(regressor, COLUMNS),
            "level" if regressor != "level" else "quantile level",
        ]
        return answer._replace(rows=answer.rows.set_names(names), cumulative=self._of_sums(horizon))

    def path(self, levels: ArrayLike, steps: int, prob: float, interval: str) -> pd.DataFrame:
        """The conditional quantiles at each time of the series, with what was then observed."""
        horizon, series = self.fitted(self.horizons.checked(steps)), self.horizons.history.record
        answer = Evaluator(horizon.source).quantile(levels)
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
            warn_all(self.horizons.warnings(steps))
        return self.horizons.at(steps)

    def can_forecast(self) -> bool:
        """Whether the next value needs no regressor that is not known yet."""
        prediction = self._prediction(1, self.horizons.history.future(1, None)[1])
        return not np.isnan(prediction.mean[-1] + prediction.scale[-1])

    @property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.horizons.at(1).source)

    def _case(self, steps: int, future: dict[str, Floats]) -> Case:
        horizon, warnings = (
            self.horizons.at(steps),
            self.horizons.warnings(steps) if steps > 1 else (),
        )
        return Case(
            horizon.source, horizon.law(self.predict(steps, future)), warnings, of_the_record=False
        )

    def _prediction(self, steps: int, future: dict[str, Floats]) -> Prediction:
        horizons = self.horizons
        return horizons.predict(steps, future) if future else horizons.at(steps).prediction

    def _of_sums(self, steps: int) -> bool | None:
        """One step ahead there is nothing to tell apart."""
        return self.horizons.cumulative if steps > 1 else None

    def _summaries(
        self, horizon: Horizon, draws: Floats, times: np.ndarray, prob: float, interval: str
    ) -> Iterator[Floats]:
        for some in np.array_split(
            times, min(1 + times.size * draws.size // _DRAWS_AT_ONCE, times.size)
        ):
            scaled = horizon.law(horizon.prediction, some).outer(draws)
            yield summarise(scaled.reshape(-1, *draws.shape[1:]), prob, interval)

    def predict(self, steps: int, future: dict[str, Floats]) -> Prediction:
        """The prediction, or an error that says what its last entry lacks."""
        prediction = self._prediction(steps, future)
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
