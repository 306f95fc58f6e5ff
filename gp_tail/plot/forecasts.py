"""The conditional quantiles of a filtered series."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gp_tail.arguments import finite_number, finite_numbers, whole_number
from gp_tail.plot import style, time_axis
from gp_tail.plot.limits import drawable, finite_values, limit_y
from gp_tail.results.dynamic import DynamicFit
from gp_tail.results.horizons import Lead
from gp_tail.risk.intervals import COLUMNS
from gp_tail.series.record import Record
from gp_tail.series.times import time_index
from gp_tail.tail.exceedances import TAIL_SIGNS


def conditional_quantile(
    fit: DynamicFit,
    levels: ArrayLike,
    horizon: int = 1,
    prob: float = 0.95,
    *,
    cumulative: bool = False,
    start: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The series from `start` on, under the in-sample path of its conditional quantiles."""
    fit = style.expect(fit, DynamicFit, "fit_dynamic")
    levels = np.unique(finite_numbers("levels", levels))
    table = fit.conditional_quantile(levels, horizon, prob, cumulative=cumulative)
    title = f"Quantiles of {Lead(horizon, cumulative).target}, with {style.percent(prob)} intervals"
    return quantiles_over_time(ax, table, style.record_of(fit), fit.tail, start, title)


def quantiles_over_time(
    ax: Axes | None, table: pd.DataFrame, record: Record, tail: str, start: Any, title: str
) -> Axes:
    """From a table by time and level; values beyond a median are marked."""
    paths = {
        level: time_axis.since(rows.set_axis(time_index(rows.index.get_level_values(0))), start)
        for level, rows in table.groupby(level=1)
    }
    ax, sign = style.one_axes(ax, 9), TAIL_SIGNS[tail]
    for number, (level, path) in enumerate(list(paths.items())[::sign]):
        x, observed = time_axis.positions(path.index), path["observed"].to_numpy()
        if not number:
            time_axis.draw_series(ax, x, observed, "observed", "0.35")
        _band(ax, x, path, style.level_name(level), number)
        beyond = sign * (observed - path["median"].to_numpy()) > 0
        ax.plot(
            x[beyond], observed[beyond], style.pen(number).marker, color="black", zorder=3,
            markerfacecolor="none" if number else "black", markersize=4 + 4 * number,
            label=f"beyond it: {beyond.sum():,}",
        )  # fmt: skip
    shown = pd.concat(paths)
    _limit(ax, shown, shown["observed"])
    style.finish(ax, title, time_axis.label_time(ax, record.index), record.label, "below", 5)
    return ax


def forecast(
    fit: DynamicFit,
    levels: ArrayLike,
    horizon: int = 12,
    exog: Any = None,
    prob: float = 0.95,
    *,
    cumulative: bool = False,
    history: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The fan of quantiles over the next `horizon` times, after the last `history` values.

    With `cumulative`, the fan is of the running total from now on, and the past is drawn as a
    running total that ends at 0.
    """
    fit = style.expect(fit, DynamicFit, "fit_dynamic")
    levels, record = np.unique(finite_numbers("levels", levels)), style.record_of(fit)
    table = fit.forecast(levels, horizon, exog, prob, cumulative=cumulative)
    count = max(3 * horizon, 30) if history is None else whole_number("history", history, 1)
    ax, past = style.one_axes(ax, 7.5), record.rows[-count:]
    if cumulative:
        past = np.where(np.isnan(past), np.nan, np.nancumsum(past) - np.nansum(past))
    if "date" in table:
        index = time_index(pd.Index(table["date"].iloc[:: levels.size]))
        before, after = time_axis.positions(record.index[-count:]), time_axis.positions(index)
    else:
        index = pd.RangeIndex(1, horizon + 1, name="steps ahead")
        before, after = np.arange(1 - past.size, 1), index.to_numpy()
    time_axis.draw_series(ax, before, past, "observed", "0.35")
    for number, level in enumerate(levels[:: TAIL_SIGNS[fit.tail]]):
        rows, name = table.xs(level, level="level"), style.level_name(level)
        if horizon > 1:
            _band(ax, after, rows, name, number)
            continue
        color, _, marker = style.pen(number)
        ends = drawable(rows[["lower", "upper"]].to_numpy()[0], rows["median"])
        ax.vlines(after, *ends, color=color, alpha=0.35, linewidth=5)
        ax.plot(after, rows["median"], marker, color=color, label=name)
    _limit(ax, table, past)
    of = " of the running total" if cumulative else " of each single step" * (horizon > 1)
    title = f"Forecast quantiles{of}, with {style.percent(prob)} intervals"
    label = f"total of {record.label}" if cumulative else record.label
    return style.finish(ax, title, time_axis.label_time(ax, index), label, "below")


def scenarios(
    fit: DynamicFit,
    regressor: str,
    values: ArrayLike,
    level: float,
    horizon: int = 1,
    exog: Any = None,
    prob: ArrayLike = (0.75, 0.9, 0.95),
    *,
    cumulative: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The forecast quantile against a regressor's future value, with a band for each `prob`."""
    fit, level = style.expect(fit, DynamicFit, "fit_dynamic"), finite_number("level", level)
    values, probs = np.unique(finite_numbers("values", values)), finite_numbers("prob", prob)
    answer = fit._forecaster.summed(cumulative).scenarios(regressor, values, level, horizon, exog)
    tables = {each: answer.table(each, "equal-tailed") for each in np.unique(probs)[::-1].tolist()}
    ax, color = style.one_axes(ax), style.pen(0).color
    for number, (each, table) in enumerate(tables.items()):
        median, lower, upper = table[list(COLUMNS)].to_numpy().T
        ax.fill_between(
            values, drawable(lower, median), drawable(upper, median), linewidth=0,
            color=(color, 0.14 + 0.1 * number), label=f"{style.percent(each)} interval",
        )  # fmt: skip
    ax.plot(values, median, color="black", label="median")
    _limit(ax, pd.concat(tables), table[["lower", "upper"]].to_numpy())
    title = f"The {style.level_name(level)} of {Lead(horizon, cumulative).target}"
    return style.finish(ax, title, regressor, style.record_of(fit).label, "below", 4)


def _band(ax: Axes, x: Any, rows: pd.DataFrame, label: str, number: int) -> None:
    median = rows["median"].to_numpy()
    lower, upper = (drawable(rows[end], median) for end in ("lower", "upper"))
    style.band(ax, x, median, lower, upper, label, number)


def _limit(ax: Axes, table: pd.DataFrame, others: ArrayLike) -> None:
    limit_y(ax, finite_values(table["median"], others), table[["lower", "upper"]], False)
