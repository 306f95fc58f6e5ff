"""Forecasts made as if in the past, each from only what was known at its time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from gp_tail.arguments import Floats, Seed, probability, true_or_false, whole_number
from gp_tail.errors import TailError, TailWarning, reason_for, warn_all
from gp_tail.filters.choice import is_refittable, with_history
from gp_tail.filters.protocol import Filter
from gp_tail.fits.forecasts.horizons import Horizons, Lead
from gp_tail.laws.law import by_row
from gp_tail.model.priors import PriorLike, as_prior
from gp_tail.parallel import Workers, as_finished, check_workers
from gp_tail.questions.intervals import summarise
from gp_tail.questions.levels import chances_of, checked_levels
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.history import History
from gp_tail.series.record import SHORTEST_SERIES
from gp_tail.storage import parts
from gp_tail.studies.backtest_result import FORECAST_COLUMNS, Backtest
from gp_tail.tail.blocks import Blocks
from gp_tail.tail.estimate import TailOptions
from gp_tail.terminal import progress_bar
from gp_tail.typing import AdjustmentName, SeriesLike, TableLike, Tail

_REFITS_A_TASK = 25


class Refit(NamedTuple):
    """The forecasts of one refit by (time, level, column), with a failure or "" for each time.

    `empirical` says which levels lay inside its threshold.
    """

    forecasts: Floats
    empirical: NDArray[np.bool_]
    failures: list[str]
    warnings: tuple[TailWarning, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    history: History
    model: Filter
    levels: Floats
    window: int
    expanding: bool
    refit: int
    horizon: int
    cumulative: bool
    prob: float
    options: TailOptions
    prior: PriorLike
    sampling: Sampling

    @property
    def ends(self) -> range:
        """For each forecast, the number of rows that are known when it is made."""
        return range(self.window, self.history.record.rows.size - self.horizon + 1)

    def run(self, refits: range) -> list[Refit]:
        return [self._refit(range(end, min(end + self.refit, self.ends.stop))) for end in refits]

    def _refit(self, ends: range) -> Refit:
        forecasts = np.full((len(ends), self.levels.size, len(FORECAST_COLUMNS)), np.nan)
        start, failures = 0 if self.expanding else ends.start - self.window, [""] * len(ends)
        seed = np.random.SeedSequence(self.sampling.random_seed, spawn_key=(ends.start,))
        sampling = replace(self.sampling, random_seed=int(seed.generate_state(1)[0]))
        try:
            known = self.history.between(start, ends.start)
            horizons = Horizons.of(self.model, known, self.options, self.prior, sampling)
            horizons = horizons.summed(self.cumulative)
            fitted = horizons.at(self.horizon)
            errors, chances = fitted.source.law, by_row(chances_of(self.levels, self.options.sign))
            fitted.source.check_levels(self.levels)
            draws = np.concatenate([errors.quantile(chances), errors.shortfall(chances)])
        except Exception as error:
            unmarked = np.zeros(self.levels.size, bool)
            return Refit(forecasts, unmarked, [reason_for(error)] * len(ends), ())

        for row, end in enumerate(ends):
            try:
                prediction = horizons.at(self.horizon).prediction
                if row or self.history.exog:
                    # The filter is handed nothing later than `end`, so it cannot look ahead.
                    future = {name: values[end:] for name, values in self.history.exog.items()}
                    later = replace(horizons, history=self.history.between(start, end))
                    prediction = later.predict(self.horizon, future)
                if np.isnan(prediction.mean[-1] + prediction.scale[-1]):
                    raise TailError("The filter gave no forecast, as when a regressor is missing.")
                table = summarise(fitted.law(prediction).outer(draws), self.prob)
                forecasts[row] = np.hstack(np.split(table, 2))
            except Exception as error:
                failures[row] = reason_for(error)
        warnings = horizons.warnings(self.horizon, with_filter=True)
        return Refit(forecasts, errors.is_common(chances.ravel()), failures, warnings)


def backtest(
    y: SeriesLike,
    filter: Filter,
    levels: ArrayLike,
    window: int,
    *,
    exog: TableLike | None = None,
    expanding: bool = False,
    refit: int = 1,
    horizon: int = 1,
    cumulative: bool = False,
    prob: float = 0.95,
    k: int | None = None,
    threshold: float | None = None,
    block: Blocks | None = None,
    tail: Tail = "upper",
    adjustment: AdjustmentName = "calibrated",
    prior: PriorLike = None,
    draws: int = 2000,
    random_seed: Seed = None,
    workers: Workers = None,
    progressbar: bool = True,
) -> Backtest:
    """Forecast each value after the first `window` from those before it, and score the forecasts.

    Parameters
    ----------
    y : Series, array_like or 1-D DataArray
        The whole series.
    filter : ARMA, GARCH or Filter
        It is fitted afresh to each window.
    levels : array_like
        The levels of the quantiles and of the expected shortfalls.
    window : int
        The number of rows in each fit; with `expanding`, in the first fit only.
    exog : DataFrame, dict or array_like, optional
        Regressors, whose values at the forecast times are taken as known.
    expanding : bool, default False
        Whether each fit keeps every earlier row.
    refit : int, default 1
        The number of steps between refits. In between, new values only pass through the filter.
    horizon : int, default 1
        How many steps ahead each forecast looks. One is made at every step, so they overlap.
    cumulative : bool, default False
        Whether each forecast is of the sum of the next `horizon` values, or of the last alone.
    prob : float, default 0.95
        The probability of each forecast's interval.
    k, threshold, block, tail, adjustment, prior, random_seed
        As in `fit_dynamic`.
    draws : int, default 2000
        The number of draws in all for each fit, from the direct sampler.
    workers : int or dask.distributed.Client, optional
        The number of processes, which is by default one for each core.
    progressbar : bool, default True

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")[:3000]
    >>> result = gt.backtest(flow, gt.ARMA(1, 0), 0.99, 2000, refit=500, workers=1)
    >>> int(result.summary()["forecasts"].iloc[0])
    1000
    """
    model, history = with_history(filter, y, exog)
    if not is_refittable(model):
        raise TailError(
            "A model that is already fitted has seen the values that a backtest must forecast. "
            "Pass ARMA, GARCH or a Filter, or test its own forecasts with Backtest.from_forecasts."
        )
    options, record = TailOptions(k, threshold, block, tail, adjustment), history.record
    options.check_length(record.values.size)
    horizon = whole_number("horizon", horizon, 1)
    window = whole_number("window", window, SHORTEST_SERIES, record.rows.size - horizon)
    options.check_length(window)
    check_workers(workers)
    as_prior(prior)
    plan = Plan(
        history=history,
        model=model,
        levels=checked_levels(levels, tail),
        window=window,
        expanding=bool(expanding),
        refit=whole_number("refit", refit, 1),
        horizon=horizon,
        cumulative=true_or_false("cumulative", cumulative),
        prob=probability("prob", prob),
        options=options,
        prior=prior,
        sampling=Sampling.checked("direct", draws, 1, random_seed),
    )

    refits = plan.ends[:: plan.refit]
    tasks = [refits[at : at + _REFITS_A_TASK] for at in range(0, len(refits), _REFITS_A_TASK)]
    done = {}
    with progress_bar("Backtesting", len(refits), progressbar) as advance:
        for place, results in as_finished(plan.run, tasks, workers):
            done[place] = results
            advance(steps=len(results))
    return _result(plan, [refitted for place in sorted(done) for refitted in done[place]])


def _result(plan: Plan, results: list[Refit]) -> Backtest:
    record, first = plan.history.record, plan.window + plan.horizon - 1
    failures = [failure for refitted in results for failure in refitted.failures]
    if all(failures):
        raise TailError(f"Every window failed. The first: {failures[0]}")
    settings = {
        "filter": repr(plan.model),
        **parts.pick(plan, ("window", "expanding", "refit", "horizon", "cumulative", "prob")),
        **parts.pick(plan.options, ("k", "threshold", "tail", "adjustment")),
        "block": parts.pack_blocks(plan.options.block),
        "prior": parts.pack_prior(plan.prior),
        **parts.pick(plan.sampling, ("draws", "random_seed")),
    }
    by_refit = pd.DataFrame(
        [
            (type(warning), str(warning), at)
            for at, refitted in enumerate(results)
            for warning in refitted.warnings
        ],
        columns=["kind", "message", "refit"],
    )
    warnings = [
        kind(f"In {rows.refit.nunique():,} of {len(results):,} refits. {rows.message.iloc[0]}")
        for kind, rows in by_refit.groupby("kind", sort=False)
    ]
    if any(failures):
        warnings.append(
            TailWarning(
                f"{sum(map(bool, failures)):,} of {len(failures):,} forecasts failed and are not "
                f"scored; see .failures. The first: {next(filter(None, failures))}"
            )
        )
    warnings = [*record.warnings, *warnings]
    warn_all(warnings)
    targets = Lead(plan.horizon, plan.cumulative).targets(record.rows)
    empirical = [np.tile(refitted.empirical, (len(refitted.failures), 1)) for refitted in results]
    return Backtest(
        replace(record, rows=targets[first:], index=record.index[first:]),
        plan.levels,
        np.concatenate([refitted.forecasts for refitted in results]),
        {row: failure for row, failure in enumerate(failures) if failure},
        settings,
        tuple(warnings),
        _empirical=np.concatenate(empirical),
    )
