"""A region's sites, pooled and alone."""

from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes

from gp_tail.arguments import positive_number
from gp_tail.errors import TailError, TailWarning, warn_all
from gp_tail.fits.pooled.fit import PooledFit, as_if_ungauged, descriptors_of
from gp_tail.fits.pooled.prediction import Prediction
from gp_tail.fits.pooled.sites import SiteFits, shapes_of
from gp_tail.fits.result import evaluator_of
from gp_tail.plot import style
from gp_tail.plot.limits import drawable, finite_values, use_log
from gp_tail.questions.answers import Answer
from gp_tail.questions.intervals import summarise
from gp_tail.questions.levels import Per

_INCHES_A_SITE, _MOST_INCHES, _LOG_FROM = 0.27, 100, 10


def forest(
    pooled: PooledFit | Prediction,
    years: float | None = None,
    *,
    per: Per = "observation",
    per_year: float | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Each site's pooled interval beside the one that it has alone, for γ or for a return level.

    Parameters
    ----------
    pooled : PooledFit or Prediction
        A prediction has only its own intervals.
    years : float, optional
        The return period of the level to show. Without it, the plot shows γ and its regional value.
    per, per_year : optional
        As in `Fit.return_level`.
    prob : float, default 0.95
        The probability of the intervals.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> pooled = gt.fit_pooled({"a": flow, "b": flow.shift(99), "c": flow.shift(999)})
    >>> ax = gt.plot.forest(pooled)
    """
    if not isinstance(pooled, Prediction):
        pooled = style.expect(pooled, PooledFit, "fit_pooled")
    if years is None and (per != "observation" or per_year is not None):
        raise TailError("per and per_year describe a return level, so give its years too.")
    axes = style.grid_of_axes(None if ax is None else [ax], 1, 1, 6.4, forest_height(pooled)).item()
    warn_all(forest_of(pooled, years, per, per_year, prob, axes))
    return axes


def forest_height(pooled: SiteFits) -> float:
    return min(1.7 + _INCHES_A_SITE * len(pooled), _MOST_INCHES)


def forest_of(
    pooled: SiteFits, years: float | None, per: Per, per_year: float | None, prob: float, ax: Axes
) -> tuple[TailWarning, ...]:
    """Draw the plot, and return the warnings about the pooled answers without issuing them."""

    def answer(fits: SiteFits) -> Answer:
        if years is None:
            return shapes_of(fits)
        return evaluator_of(fits).return_level(positive_number("years", years), None, per, per_year)

    own, rows = answer(pooled), len(pooled)
    tables = {
        "pooled" if isinstance(pooled, PooledFit) else "predicted": summarise(own.draws, prob)
    }
    places = [np.arange(rows)]
    # No site's record may be long enough to stand alone.
    with suppress(TailError):
        if isinstance(pooled, PooledFit):
            tables["alone"] = summarise(answer(pooled.separate).draws, prob)
            places.append(pooled.sites.get_indexer(pooled.separate.sites))
    for number, (label, table) in enumerate(tables.items()):
        (median, *ends), (color, _, marker) = table.T, style.pen(number)
        at = places[number] + 0.36 * number - 0.18 * (len(tables) - 1)
        ax.hlines(at, *drawable(ends, median), color=color, linewidth=2 - number)
        face = "white" if number else color
        ax.plot(median, at, marker, color=color, markerfacecolor=face, markersize=4, label=label)
    shown = finite_values(*tables.values())
    low, high = shown.min(), shown.max()
    if years is None and isinstance(pooled, PooledFit):
        middle, *ends = pooled.regional(prob).loc["gamma"]
        ax.axvspan(*ends, color="0.92", zorder=0)
        ax.axvline(middle, color=style.GREY, linestyle="--", zorder=1, label="regional")
    if years is not None and low * high > 0 and max(high / low, low / high) > _LOG_FROM:
        use_log(ax, "x", min(low / 1.15, low * 1.15), max(high / 1.15, high * 1.15))
    else:
        ax.set_xlim(low - 0.04 * (high - low), high + 0.04 * (high - low))
    ax.set_yticks(range(rows), list(map(str, pooled)), parse_math=False, fontsize="small")
    ax.set_ylim(rows - 0.4, -0.6)
    title = f"Medians and {style.percent(prob)} intervals, {' and '.join(tables)}"
    style.finish(ax, title, _axis_label(pooled, years, own.per), "", "below")
    return own.warnings


def predicted_levels(
    pooled: PooledFit, years: float = 10, *, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Each gauged site's annual level, against what its descriptors alone would predict.

    The scatter about the diagonal is what a site with no gauge cannot know. The formulas have seen
    these sites, so with few of them the picture flatters.

    Parameters
    ----------
    pooled : PooledFit
    years : float, default 10
        The return period of the level.
    prob : float, default 0.95
        The probability of the intervals.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np, pandas as pd, gp_tail as gt
    >>> area = pd.Series([20, 75, 160, 400, 900, 2500], list("abcdef"), name="area")
    >>> noise = np.random.default_rng(0).gumbel(1, 0.3, (40, 6))
    >>> floods = pd.DataFrame(noise, range(1981, 2021), area.index) * area**0.7
    >>> ax = gt.plot.predicted_levels(gt.fit_pooled(floods, location="log(area)", sites=area))
    """
    pooled, years = style.expect(pooled, PooledFit, "fit_pooled"), positive_number("years", years)
    if not descriptors_of(pooled).frame.size:
        raise TailError("This region has no formula, and so predicts the same for every site.")
    own, new = (
        summarise(evaluator_of(each).return_level(years, None, "year").draws, prob)
        for each in (pooled, as_if_ungauged(pooled))
    )
    ax, order = style.one_axes(ax, 5.4), np.argsort(new[:, 0])
    label = f"with no gauge, and its {style.percent(prob)} interval"
    median, lower, upper = new[order].T
    style.band(ax, median, median, lower, upper, label)
    ax.vlines(new[:, 0], *own[:, 1:].T, color="black", linewidth=0.7)
    ax.plot(new[:, 0], own[:, 0], "o", color="black", markersize=3, label="gauged sites")
    for name, values in (("x", finite_values(new[:, 0])), ("y", finite_values(own, new))):
        if finite_values(own, new).min() > 0 and np.ptp(np.log10(new[:, 0])) > 0.7:
            use_log(ax, name, values.min() / 1.3, values.max() * 1.3)
    level = _axis_label(pooled, years, "year")
    title = "The sites, against their descriptors"
    return style.finish(ax, title, f"predicted {level}", level, "upper left")


def _axis_label(pooled: SiteFits, years: float | None, per: str | None) -> str:
    if years is None:
        return "shape γ"
    units, *others = {style.record_of(pooled[site]).units for site in pooled}
    kind = {"year": "annual level", "event": "level of events"}.get(per or "", "level")
    return f"{years:g}-year {kind}" + (f" ({units})" if units and not others else "")
