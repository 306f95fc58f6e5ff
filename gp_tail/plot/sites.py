"""A region's sites, pooled and alone."""

import numpy as np
from matplotlib.axes import Axes

from gp_tail.arguments import positive_number
from gp_tail.errors import TailError, TailWarning, warn_all
from gp_tail.fits.pooled.fit import PooledFit
from gp_tail.fits.pooled.sites import SiteFits, shapes_of
from gp_tail.fits.result import evaluator_of
from gp_tail.plot import style
from gp_tail.plot.limits import drawable, finite_values, use_log
from gp_tail.questions.answers import Answer
from gp_tail.questions.intervals import summarise
from gp_tail.questions.levels import Per

_INCHES_A_SITE, _MOST_INCHES, _LOG_FROM = 0.27, 100, 10


def forest(
    pooled: PooledFit,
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
    pooled : PooledFit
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
    pooled = style.expect(pooled, PooledFit, "fit_pooled")
    if years is None and (per != "observation" or per_year is not None):
        raise TailError("per and per_year describe a return level, so give its years too.")
    axes = style.grid_of_axes(None if ax is None else [ax], 1, 1, 6.4, forest_height(pooled)).item()
    warn_all(forest_of(pooled, years, per, per_year, prob, axes))
    return axes


def forest_height(pooled: PooledFit) -> float:
    return min(1.7 + _INCHES_A_SITE * len(pooled), _MOST_INCHES)


def forest_of(
    pooled: PooledFit, years: float | None, per: Per, per_year: float | None, prob: float, ax: Axes
) -> tuple[TailWarning, ...]:
    """Draw the plot, and return the warnings about the pooled answers without issuing them."""

    def answer(fits: SiteFits) -> Answer:
        if years is None:
            return shapes_of(fits)
        return evaluator_of(fits).return_level(positive_number("years", years), None, per, per_year)

    answers, rows = (answer(pooled), answer(pooled.separate)), len(pooled)
    tables = np.array([summarise(each.draws, prob) for each in answers])
    for number, label in enumerate(("pooled", "alone")):
        (median, *ends), (color, _, marker) = tables[number].T, style.pen(number)
        at = np.arange(rows) + 0.36 * number - 0.18
        ax.hlines(at, *drawable(ends, median), color=color, linewidth=2 - number)
        face = "white" if number else color
        ax.plot(median, at, marker, color=color, markerfacecolor=face, markersize=4, label=label)
    low, high = finite_values(tables).min(), finite_values(tables).max()
    if years is None:
        middle, *ends = pooled.regional(prob).loc["gamma"]
        ax.axvspan(*ends, color="0.92", zorder=0)
        ax.axvline(middle, color=style.GREY, linestyle="--", zorder=1, label="regional")
    if years is not None and low * high > 0 and max(high / low, low / high) > _LOG_FROM:
        use_log(ax, "x", min(low / 1.15, low * 1.15), max(high / 1.15, high * 1.15))
    else:
        ax.set_xlim(low - 0.04 * (high - low), high + 0.04 * (high - low))
    ax.set_yticks(range(rows), list(map(str, pooled)), parse_math=False, fontsize="small")
    ax.set_ylim(rows - 0.4, -0.6)
    title = f"Medians and {style.percent(prob)} intervals, pooled and alone"
    style.finish(ax, title, _axis_label(pooled, years, per), "", "below")
    return answers[0].warnings


def _axis_label(pooled: PooledFit, years: float | None, per: str) -> str:
    if years is None:
        return "shape γ"
    units, *others = {style.record_of(pooled[site]).units for site in pooled}
    kind = {"year": "annual level", "event": "level of events"}.get(per, "level")
    return f"{years:g}-year {kind}" + (f" ({units})" if units and not others else "")
