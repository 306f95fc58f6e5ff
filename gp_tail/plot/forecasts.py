"""The conditional quantiles of a filtered series."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from numpy.typing import ArrayLike

from gp_tail.arguments import finite_number, finite_numbers, whole_number
from gp_tail.fits.forecasts.fit import DynamicFit, forecaster_of
from gp_tail.fits.forecasts.horizons import Lead
from gp_tail.plot import style, time_axis
from gp_tail.plot.limits import drawable, finite_values, limit_y
from gp_tail.questions.intervals import COLUMNS
from gp_tail.questions.sentences import level_name
from gp_tail.series.record import Record
from gp_tail.series.times import time_index
from gp_tail.tail.exceedances import TAIL_SIGNS
from gp_tail.typing import TableLike, TimeLike

_MOST_TO_FOLLOW, _FEWEST_TO_SMOOTH = 100, 5


def conditional_quantile(
    fit: DynamicFit,
    levels: ArrayLike,
    horizon: int = 1,
    prob: float = 0.95,
    *,
    cumulative: bool = False,
    start: TimeLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The series, with the path of its one-step or later quantiles, in sample.

    Parameters
    ----------
    fit : DynamicFit
        The result of `fit_dynamic`.
    levels : array_like
        Quantile levels, such as 0.999 for an upper tail and 0.001 for a lower one.
    horizon : int, default 1
        The number of steps ahead.
    prob : float, default 0.95
        The probability of each interval.
    cumulative : bool, default False
        Whether a forecast is of the sum of the values up to its step.
    start : time, optional
        The first time to draw.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> dynamic = gt.fit_dynamic(flow, gt.ARMA(1, 0), sampler="direct", draws=200)
    >>> ax = gt.plot.conditional_quantile(dynamic, 0.99, start="2009")
    """
    fit = style.expect(fit, DynamicFit, "fit_dynamic")
    levels = np.unique(finite_numbers("levels", levels))
    table = fit.conditional_quantile(levels, horizon, prob, cumulative=cumulative)
    title = f"Quantiles of {Lead(horizon, cumulative).target}, with {style.percent(prob)} intervals"
    return quantiles_over_time(ax, table, style.record_of(fit), fit.tail, start, title)


def quantiles_over_time(
    ax: Axes | None,
    table: pd.DataFrame,
    record: Record,
    tail: str,
    start: Any,
    title: str,
    relative: bool | None = False,
) -> Axes:
    """From a table by time and level. Values that exceed a median are marked."""
    ax, sign, label = style.one_axes(ax, 9), TAIL_SIGNS[tail], record.label
    paths = {
        level: time_axis.since(rows.set_axis(time_index(rows.index.get_level_values(0))), start)
        for level, rows in list(table.groupby(level=1))[::sign]
    }
    mildest, first = next(iter(paths.items()))
    if relative is None:
        relative = _follows_the_series(first)
    if relative:
        label = f"{label},\nminus the forecast {level_name(mildest)}"
        columns = [*COLUMNS, "observed"]
        paths = {x: path[columns] - first[["median"]].to_numpy() for x, path in paths.items()}
    for number, (level, path) in enumerate(paths.items()):
        x, observed = time_axis.positions(path.index), path["observed"].to_numpy()
        if relative and not number:
            ax.plot(x, observed, ".", color=style.GREY, markersize=2.5, label="observed")
        elif not number:
            time_axis.draw_series(ax, x, observed, "observed", "0.35")
        _band(ax, x, path, level_name(level), number)
        beyond = sign * (observed - path["median"].to_numpy()) > 0
        ax.plot(
            x[beyond], observed[beyond], style.pen(number).marker, color="black", zorder=3,
            markerfacecolor="none" if number else "black", markersize=4 + 4 * number,
            label=f"exceeded it: {beyond.sum():,}",
        )  # fmt: skip
    shown = pd.concat(paths)
    observed = shown["observed"].to_numpy()
    if relative:
        # The other tail's outliers must not squeeze the exceedances out of view.
        observed = observed[sign * observed >= np.nanquantile(sign * observed, 0.005)]
    _limit(ax, shown, observed)
    return style.finish(ax, title, time_axis.label_time(ax, record.index), label, "below", 5)


def _follows_the_series(path: pd.DataFrame) -> bool:
    """Whether the forecast moves so much from step to step that it would hide its exceedances."""
    steps, margins = path["median"].diff().abs(), (path["median"] - path["observed"]).abs()
    return len(path) > _MOST_TO_FOLLOW and bool(steps.mean() > 0.4 * margins.median())


def forecast(
    fit: DynamicFit,
    levels: ArrayLike,
    horizon: int = 12,
    exog: TableLike | None = None,
    prob: float = 0.95,
    *,
    cumulative: bool = False,
    history: int | None = None,
    smooth: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The fan of forecast quantiles, after the series' latest values.

    With `cumulative`, the fan is of the running total from now on, and the past is drawn as a
    running total that ends at 0.

    Parameters
    ----------
    fit : DynamicFit
        The result of `fit_dynamic`.
    levels : array_like
        Quantile levels, such as 0.999 for an upper tail and 0.001 for a lower one.
    horizon : int, default 12
        The number of steps ahead.
    exog : DataFrame, dict or array_like, optional
        The regressors' future values, as in `DynamicFit.forecast`.
    prob : float, default 0.95
        The probability of each interval.
    cumulative : bool, default False
        Whether a forecast is of the sum of the values up to its step.
    history : int, optional
        The number of past values to draw.
    smooth : bool, default True
        Whether to smooth the widths of the intervals over five or more steps. They vary by chance,
        as each step has a tail of its own. The medians are never smoothed.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> dynamic = gt.fit_dynamic(flow, gt.ARMA(1, 0), sampler="direct", draws=200)
    >>> ax = gt.plot.forecast(dynamic, 0.99, horizon=5)
    """
    fit = style.expect(fit, DynamicFit, "fit_dynamic")
    levels, record = np.unique(finite_numbers("levels", levels)), style.record_of(fit)
    table = fit.forecast(levels, horizon, exog, prob, cumulative=cumulative)
    count = max(3 * horizon, 30) if history is None else whole_number("history", history, 1)
    ax, past = style.one_axes(ax, 7.5), record.rows[-count:]
    if cumulative:
        past = np.where(np.isnan(past), np.nan, np.nancumsum(past) - np.nansum(past))
    dates = pd.Index(table["date"].iloc[:: levels.size]) if "date" in table else None
    index, before, after = past_and_future(record, past.size, horizon, dates)
    time_axis.draw_series(ax, before, past, "observed", "0.35")
    for number, level in enumerate(levels[:: TAIL_SIGNS[fit.tail]]):
        rows, name = table.xs(level, level="level"), level_name(level)
        if horizon > 1:
            rows = _with_smooth_widths(rows) if smooth else rows
            if cumulative:
                # The total is 0 until the first step.
                now = pd.DataFrame(0.0, [0], list(COLUMNS))
                _band(ax, np.append(before[-1], after), pd.concat([now, rows]), name, number)
            else:
                _band(ax, after, rows, name, number)
            continue
        color, _, marker = style.pen(number)
        ends = drawable(rows[["lower", "upper"]].to_numpy()[0], rows["median"])
        ax.vlines(after, *ends, color=color, alpha=0.35, linewidth=5)
        ax.plot(after, rows["median"], marker, color=color, label=name)
    _limit(ax, table, past)
    of = " of the running total" if cumulative else " of each single step" * (horizon > 1)
    title = f"Forecast quantiles{of}, with {style.percent(prob)} intervals"
    title += ", smoothed" * (smooth and horizon >= _FEWEST_TO_SMOOTH)
    label = f"total of {record.label}" if cumulative else record.label
    return style.finish(ax, title, time_axis.label_time(ax, index), label, "below")


def past_and_future(
    record: Record, count: int, horizon: int, dates: pd.Index | None
) -> tuple[pd.Index, Any, Any]:
    """The steps' labels, and the places of the record's last `count` values and of the steps."""
    if dates is None:
        steps = pd.RangeIndex(1, horizon + 1, name="steps ahead")
        return steps, np.arange(1 - count, 1), steps.to_numpy()
    index = time_index(dates)
    return index, time_axis.positions(record.index[-count:]), time_axis.positions(index)


def scenarios(
    fit: DynamicFit,
    regressor: str,
    values: ArrayLike,
    level: float,
    horizon: int = 1,
    exog: TableLike | None = None,
    prob: ArrayLike = (0.75, 0.9, 0.95),
    *,
    cumulative: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The forecast quantile against a regressor's future value.

    Parameters
    ----------
    fit : DynamicFit
        The result of `fit_dynamic`.
    regressor : str
        The regressor's name.
    values : array_like
        The regressor's values.
    level : float
        A quantile level, such as 0.999 for an upper tail and 0.001 for a lower one.
    horizon : int, default 1
        The number of steps ahead.
    exog : DataFrame, dict or array_like, optional
        The regressors' future values, as in `DynamicFit.forecast`.
    prob : array_like, default (0.75, 0.9, 0.95)
        The probability of each band.
    cumulative : bool, default False
        Whether a forecast is of the sum of the values up to its step.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> before = {"last week": flow.shift(7, freq="D")}
    >>> dynamic = gt.fit_dynamic(flow[7:], gt.ARMA(1, 0), before, sampler="direct")
    >>> ax = gt.plot.scenarios(dynamic, "last week", [50, 100], 0.99)
    """
    fit, level = style.expect(fit, DynamicFit, "fit_dynamic"), finite_number("level", level)
    values, probs = np.unique(finite_numbers("values", values)), finite_numbers("prob", prob)
    answer = (
        forecaster_of(fit).summed(cumulative).scenarios(regressor, values, level, horizon, exog)
    )
    answer.warned()
    tables = {each: answer.table(each, "equal-tailed") for each in np.unique(probs)[::-1].tolist()}
    ax, color = style.one_axes(ax), style.pen(0).color
    for number, (each, table) in enumerate(tables.items()):
        median, lower, upper = table[list(COLUMNS)].to_numpy().T
        ax.fill_between(
            values, drawable(lower, median), drawable(upper, median), linewidth=0,
            color=_tint(color, 0.18 + 0.45 * number / len(tables)),
            label=f"{style.percent(each)} interval",
        )  # fmt: skip
    ax.plot(values, median, color="black", label="median")
    _limit(ax, pd.concat(tables), table[["lower", "upper"]].to_numpy())
    title = f"The {level_name(level)} of {Lead(horizon, cumulative).target}"
    return style.finish(ax, title, regressor, style.record_of(fit).label, "below", 4)


def _with_smooth_widths(rows: pd.DataFrame) -> pd.DataFrame:
    """Each step has a tail of its own, so the widths of their intervals vary by chance."""
    rows, log_steps = rows.copy(), np.log(np.arange(1, len(rows) + 1))
    for end, side in (("lower", -1), ("upper", 1)):
        widths = side * (rows[end] - rows["median"]).to_numpy()
        if len(rows) >= _FEWEST_TO_SMOOTH and np.isfinite(widths).all() and widths.min() > 0:
            curve = np.polynomial.Polynomial.fit(log_steps, np.log(widths), 2)
            rows[end] = rows["median"] + side * np.exp(curve(log_steps))
    return rows


def _tint(color: str, strength: float) -> tuple[float, ...]:
    """Opaque, so that bands which overlap keep the shades of their legend."""
    return tuple(1 - strength * (1 - part) for part in to_rgb(color))


def _band(ax: Axes, x: Any, rows: pd.DataFrame, label: str, number: int) -> None:
    median = rows["median"].to_numpy()
    lower, upper = (drawable(rows[end], median) for end in ("lower", "upper"))
    style.band(ax, x, median, lower, upper, label, number)


def _limit(ax: Axes, table: pd.DataFrame, others: ArrayLike) -> None:
    limit_y(ax, finite_values(table["median"], others), table[["lower", "upper"]], False)
