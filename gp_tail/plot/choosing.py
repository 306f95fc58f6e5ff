"""The pictures behind the choices of k and of the block length."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gp_tail.errors import TailError
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.series.fit import Fit
from gp_tail.plot import style
from gp_tail.plot.limits import drawable, finite_values, limit_y
from gp_tail.questions.sentences import level_name
from gp_tail.questions.wald import normal_intervals

_ENTRIES = {
    "sigma11": "Variance of the shape",
    "sigma12": "Covariance of shape and scale",
    "sigma22": "Variance of the scale",
}


def choices(
    fit: Fit | DynamicFit,
    level: float | None = None,
    prob: float = 0.95,
    *,
    axes: style.AxesLike | None = None,
) -> style.AxesGrid:
    """Six panels: three that check the number of exceedances, and three the block length.

    Parameters
    ----------
    fit : Fit, DynamicFit or NonstationaryFit
        For the last two, the plot is of their residuals.
    level : float, optional
        The quantile's level. By default it is that of the record's most extreme value.
    prob : float, default 0.95
        The probability of each interval.
    axes : array of Axes, optional
        One for each panel. By default a new figure is made.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow[:500], sampler="direct", draws=200)
    >>> axes = gt.plot.choices(fit)
    """
    fit = style.tail_of(fit)
    by_k, by_block = fit.stability(level, prob=prob), fit.covariance_by_block()
    axes = style.grid_of_axes(axes, 2, 3)
    panels = axes.ravel()
    _stability(panels[:2], fit, by_k, prob)
    _mean_excess(panels[2], fit, by_k, prob)
    for ax, entry in zip(panels[3:5], ("sigma11", "sigma22"), strict=True):
        _covariance_entry(ax, by_block, entry, fit, None)
    extremogram(fit, prob=prob, ax=panels[5])
    return axes


def stability(
    fit: Fit | DynamicFit,
    level: float | None = None,
    k: ArrayLike | None = None,
    prob: float = 0.95,
    *,
    axes: style.AxesLike | None = None,
) -> style.AxesGrid:
    """Two panels: the shape and a quantile, refitted at each number of exceedances.

    A good number is one at which both curves are flat.

    Parameters
    ----------
    fit : Fit, DynamicFit or NonstationaryFit
        For the last two, the plot is of their residuals.
    level : float, optional
        The quantile's level. By default it is that of the record's most extreme value.
    k : array_like, optional
        The numbers of exceedances to try.
    prob : float, default 0.95
        The probability of each interval.
    axes : array of Axes, optional
        One for each panel. By default a new figure is made.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow, sampler="direct", draws=200)
    >>> axes = gt.plot.stability(fit, k=[50, 100, 200])
    """
    fit = style.tail_of(fit)
    table, axes = fit.stability(level, k, prob), style.grid_of_axes(axes, 1, 2, 5, 3.6)
    _stability(axes.ravel(), fit, table, prob)
    return axes


def mean_excess(
    fit: Fit | DynamicFit, k: ArrayLike | None = None, prob: float = 0.95, *, ax: Axes | None = None
) -> Axes:
    """The mean excess against the threshold, which is a straight line where the model holds.

    Parameters
    ----------
    fit : Fit, DynamicFit or NonstationaryFit
        For the last two, the plot is of their residuals.
    k : array_like, optional
        The numbers of exceedances to try.
    prob : float, default 0.95
        The probability of each interval.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow, sampler="direct", draws=200)
    >>> ax = gt.plot.mean_excess(fit, k=[50, 100, 200])
    """
    fit = style.tail_of(fit)
    table = fit.stability(k=k, prob=prob)
    return _mean_excess(style.one_axes(ax), fit, table, prob)


def covariance_by_block(
    fit: Fit | DynamicFit | pd.DataFrame,
    block: ArrayLike | None = None,
    *,
    truth: ArrayLike | None = None,
    axes: style.AxesLike | None = None,
) -> style.AxesGrid:
    """Three panels: the covariance Σ₀ of the shape and the scale, against the block length.

    A good length is one at which the curves have stopped rising.

    Parameters
    ----------
    fit : Fit, DynamicFit or DataFrame
        A fit, or the `covariance_by_block()` tables of many simulated series joined by
        `pandas.concat`. Those are drawn as their mean and their central 90%.
    block : array_like, optional
        The lengths to try, in values.
    truth : array_like, optional
        The true 2×2 matrix.
    axes : array of Axes, optional
        One for each panel. By default a new figure is made.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow, sampler="direct", draws=200)
    >>> axes = gt.plot.covariance_by_block(fit)
    """
    one = None if isinstance(fit, pd.DataFrame) else style.tail_of(fit)
    table: Any = fit if one is None else one.covariance_by_block(block)
    if not set(_ENTRIES) <= set(table.columns):
        raise TailError("The table must be made of results of fit.covariance_by_block().")
    if truth is not None and np.shape(truth) != (2, 2):
        raise TailError(f"truth must be a 2×2 matrix, not {truth!r}.")
    truths = [None] * 3 if truth is None else np.asarray(truth)[np.triu_indices(2)]
    axes = style.grid_of_axes(axes, 1, 3)
    for ax, entry, true in zip(axes.flat, _ENTRIES, truths, strict=True):
        _covariance_entry(ax, table, entry, one, true)
    return axes


def extremogram(
    fit: Fit | DynamicFit, max_lag: int | None = None, prob: float = 0.95, *, ax: Axes | None = None
) -> Axes:
    """The chance of an exceedance at each lag after one. The block should span the tall bars.

    Parameters
    ----------
    fit : Fit, DynamicFit or NonstationaryFit
        For the last two, the plot is of their residuals.
    max_lag : int, optional
        The longest lag, in steps.
    prob : float, default 0.95
        The probability of each interval.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow, sampler="direct", draws=200)
    >>> ax = gt.plot.extremogram(fit)
    """
    fit = style.tail_of(fit)
    table, ax = fit.extremogram(max_lag, prob), style.one_axes(ax)
    ax.vlines(table.index, 0, table["extremogram"], color=style.pen(0).color)
    label = f"{style.percent(prob)} limit if independent"
    ax.axhline(table["independent_upper"].iloc[0], color=style.pen(1).color, ls="--", label=label)
    _mark(ax, fit, "block", fit.block)
    highest = table[["extremogram", "independent_upper"]].max(axis=None)
    ax.set_ylim(0, min(1.45 * highest, 1) or 1)
    return style.finish(
        ax, "Extremogram", "lag, in steps", "chance of another exceedance", "upper right"
    )


def _stability(axes: style.AxesGrid, fit: Fit, table: pd.DataFrame, prob: float) -> None:
    quantile = f"The {level_name(table.attrs['level'])}"
    panels = ("gamma", "The shape", "γ"), ("quantile", quantile, style.record_of(fit).label)
    for ax, (name, title, ylabel) in zip(axes, panels, strict=True):
        median, *ends = table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy().T
        lower, upper = (drawable(end, median) for end in ends)
        style.band(ax, table.index, median, lower, upper, f"median, {style.percent(prob)} interval")
        _mark(ax, fit, "k", fit.k)
        ax.set_xscale("log")
        style.plain_log_ticks(ax.xaxis, np.log10(table.index.max() / table.index.min()))
        typical = np.nanmedian(ends, axis=1) if name == "gamma" else median
        limit_y(ax, finite_values(median, typical), ends, may_use_log=name == "quantile")
        style.finish(
            ax,
            f"{title} against k",
            "number of exceedances, k",
            ylabel,
            "best" if name == "gamma" else None,
        )


def _mean_excess(ax: Axes, fit: Fit, table: pd.DataFrame, prob: float) -> Axes:
    mean, error = table[["mean_excess", "mean_excess_error"]].to_numpy().T
    _, lower, upper, _ = normal_intervals(mean, error, prob).T
    label = f"mean, {style.percent(prob)} interval"
    style.band(ax, table["threshold"], mean, lower.clip(min=0), upper, label)
    _mark(ax, fit, "k", fit.threshold)
    return style.finish(
        ax, "Mean excess", f"threshold of\n{style.record_of(fit).label}", "mean excess"
    )


def _covariance_entry(
    ax: Axes, table: pd.DataFrame, entry: str, fit: Fit | None, truth: float | None
) -> None:
    for number, kind in enumerate(("sliding", "disjoint")):
        values = table[entry].xs(kind, level="blocks").groupby("block")
        mean = values.mean()
        ends = values.quantile(0.05), values.quantile(0.95)
        style.band(ax, mean.index, mean, *ends, f"{kind} blocks", number)
    if fit is not None:
        _mark(ax, fit, "block", fit.block)
    if truth is not None:
        ax.axhline(truth, color="black", linestyle=":", label="truth")
    legend = "best" if entry == "sigma11" else None
    style.finish(ax, _ENTRIES[entry], "block length, in values", "estimate", legend)


def _mark(ax: Axes, fit: Fit, option: str, position: float) -> None:
    origin = "automatic" if option in fit.estimate.automatic else "given"
    label = f"{origin} {option} = {getattr(fit, option):,}"
    ax.axvline(position, color="black", linestyle=":", linewidth=1.2, label=label)
