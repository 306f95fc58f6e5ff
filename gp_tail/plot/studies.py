"""Backtests and coverage studies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gp_tail.arguments import finite_numbers, one_of
from gp_tail.errors import TailError
from gp_tail.plot import style
from gp_tail.plot.forecasts import quantiles_over_time
from gp_tail.studies.backtest_result import Backtest, target_of
from gp_tail.studies.coverage import CoverageStudy, design_of
from gp_tail.typing import TimeLike


def backtest(
    result: Backtest,
    levels: ArrayLike | None = None,
    *,
    start: TimeLike | None = None,
    relative: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A backtest's forecasts, with the values that exceeded them marked.

    Parameters
    ----------
    result : Backtest
        The backtest to draw.
    levels : array_like, optional
        Some of its levels. By default all are drawn.
    start : time, optional
        The first time to draw.
    relative : bool, optional
        Whether to draw everything as a distance from the forecast. By default that is done if the
        forecast moves so much from step to step that it would hide its exceedances.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> result = gt.backtest(flow, gt.ARMA(1, 0), 0.99, 3400, refit=500, workers=1)
    >>> ax = gt.plot.backtest(result)
    """
    table = style.expect(result, Backtest, "backtest").forecasts
    if levels is not None:
        asked, made = finite_numbers("levels", levels), table.index.unique("level")
        if not np.isin(asked, made).all():
            raise TailError(f"The backtest has the levels {made.tolist()}, not {asked.tolist()}.")
        table = table[table.index.isin(asked, level="level")]
    title, prob = f"Forecasts of {target_of(result)[0]}", result.settings.get("prob")
    if prob is not None:
        title += f", out of sample, with {style.percent(prob)} intervals"
    ax = quantiles_over_time(
        ax, table, style.record_of(result), result.tail, start, title, relative
    )
    if target_of(result)[1]:
        steps = result.settings["horizon"]
        ax.set_ylabel(f"{steps}-step sum of {ax.get_ylabel()}", parse_math=False)
    return ax


def coverage(
    studies: CoverageStudy | Sequence[CoverageStudy],
    target: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """How often each method's intervals held the truth, with two Monte Carlo errors each way.

    Parameters
    ----------
    studies : CoverageStudy or a sequence of them
        One study shows every target beside the nominal rate. Several, made with different `prob`,
        show one target against that rate.
    target : str, optional
        The target to show. For several studies it is by default the last quantile.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> study = gt.coverage_study(gt.processes["max_ar"], 1000, 20, workers=1)
    >>> ax = gt.plot.coverage(study)
    """
    several = list(studies) if isinstance(studies, Sequence) and studies else [studies]
    checked = [style.expect(study, CoverageStudy, "coverage_study") for study in several]
    if len({study.prob for study in checked}) < len(checked):
        raise TailError("Each study must have its own prob. Draw the others on other axes.")
    table = pd.concat({study.prob: study.summary() for study in checked}, names=["prob"])
    targets = table.index.unique("target").tolist()
    if target is not None:
        targets = [one_of("target", target, targets)]
    ax, process = style.one_axes(ax), f"process {design_of(checked[0]).process.name!r}"
    if len(checked) == 1:
        return _by_target(ax, table[table.index.isin(targets, level="target")], process)
    rows = table.xs(targets[-1], level="target")
    for number, (method, curve) in enumerate(rows.groupby("method", sort=False)):
        curve = curve.droplevel("method").sort_index()
        _points(ax, curve.index, curve, method, number, style.pen(number).linestyle)
    ax.axline((0.5, 0.5), slope=1, color="black", linewidth=0.8, label="nominal")
    _within_probabilities(ax)
    title = f"Coverage of {targets[-1]} on {process}"
    return style.finish(ax, title, "nominal rate", "share that held the truth")


def _by_target(ax: Axes, table: pd.DataFrame, process: str) -> Axes:
    prob, targets = table.index[0][0], table.index.unique("target")
    methods = table.groupby("method", sort=False)
    for number, (method, rows) in enumerate(methods):
        places = np.arange(len(targets)) + 0.12 * (number - (len(methods) - 1) / 2)
        _points(ax, places, rows, method, number, "none")
    ax.axhline(prob, color="black", linewidth=0.8, label=f"nominal {style.percent(prob)}")
    ax.set_xticks(range(len(targets)), [name.replace(" ", "\n") for name in targets])
    ax.set_xlim(-0.5, len(targets) - 0.5)
    _within_probabilities(ax)
    return style.finish(ax, f"Coverage on {process}", " ", "share that held the truth", "below", 5)


def _within_probabilities(ax: Axes) -> None:
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, -0.005), min(high, 1.005))


def _points(ax: Axes, x: Any, rows: pd.DataFrame, label: str, number: int, line: str) -> None:
    color, _, marker = style.pen(number)
    ax.errorbar(
        x, rows["coverage"], 2 * rows["mc_error"], color=color, marker=marker, linestyle=line,
        label=label,
    )  # fmt: skip
