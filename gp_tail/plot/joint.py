"""Two series at once: their contours, and how their dependence changes with the level."""

from __future__ import annotations

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gp_tail.arguments import finite_numbers
from gp_tail.fits.joint.fit import JointFit
from gp_tail.fits.result import source_of
from gp_tail.plot import style
from gp_tail.questions.levels import Per

# A point is drawn for a level that at least so many values pass.
_FEWEST_BEYOND = 5
# The band is cut off this share of the contour's width beyond it.
_MOST_MARGIN = 0.6


def contours(
    fit: JointFit,
    years: ArrayLike = 20,
    *,
    per: Per = "year",
    per_year: float | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Environmental contours with their bands, over the pairs of values.

    Parameters
    ----------
    fit : JointFit
    years : array_like, default 20
        The return periods.
    per, per_year, prob
        As in `JointFit.contour`.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np, gp_tail as gt
    >>> values = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 5000)
    >>> joint = gt.fit_joint(values, sampler="direct", draws=200)
    >>> ax = gt.plot.contours(joint, 20, per_year=365)
    """
    fit, periods = style.expect(fit, JointFit, "fit_joint"), finite_numbers("years", years)
    tables = [fit.contour(x, per=per, per_year=per_year, prob=prob) for x in periods]
    ax, points = style.one_axes(ax), fit.pairs.to_numpy()
    ax.plot(
        *points.T, ".", color="0.35", markersize=2, alpha=0.6, rasterized=True, label="observed"
    )
    for place, (period, table) in enumerate(zip(periods, tables, strict=True)):
        color, linestyle, _ = style.pen(place)
        # The outer edge one way round and the inner one the other enclose the band.
        ring = np.vstack([table["upper"], table["lower"][::-1]])
        ax.fill(*ring.T, color=color, alpha=0.18, linewidth=0)
        x, y = table["median"].to_numpy().T
        ax.plot(x, y, color=color, linestyle=linestyle, label=f"{period:g}-year contour")
    shown = np.vstack([points, *(table["median"] for table in tables)])
    margin = _MOST_MARGIN * np.ptp(shown, axis=0)
    lows, highs = shown.min(axis=0) - margin, shown.max(axis=0) + margin
    ax.set(
        xlim=np.clip(ax.get_xlim(), lows[0], highs[0]),
        ylim=np.clip(ax.get_ylim(), lows[1], highs[1]),
    )
    first, second = (source_of(fit[name]).record.label for name in fit.names)
    title = f"Contours per {per}, with {style.percent(prob)} bands"
    return style.finish(ax, title, first, second, "below")


def dependence(fit: JointFit, *, prob: float = 0.95, ax: Axes | None = None) -> Axes:
    """The chance that one series is extreme when the other is, as the level rises.

    Parameters
    ----------
    fit : JointFit
    prob : float, default 0.95
        The probability of the band.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np, gp_tail as gt
    >>> values = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 5000)
    >>> ax = gt.plot.dependence(gt.fit_joint(values, sampler="direct", draws=200))
    """
    fit = style.expect(fit, JointFit, "fit_joint")
    waits = np.geomspace(5, 10 * fit.n, 40)
    table, ax = fit.dependence(1 - 1 / waits, prob=prob), style.one_axes(ax)
    label = f"median, {style.percent(prob)} interval"
    style.band(ax, waits, table["median"], table["lower"], table["upper"], label)
    is_seen = waits * _FEWEST_BEYOND <= fit.n
    ax.plot(
        waits[is_seen],
        table["observed"][is_seen],
        "o",
        color="black",
        markersize=3,
        label="observed",
    )
    ax.plot(waits, 1 / waits, ":", color="black", linewidth=1, label="if independent")
    ax.set(xscale="log", ylim=(0, min(1.02, 1.3 * ax.get_ylim()[1])))
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(lambda x, _: style.short(x)))
    return style.finish(
        ax, f"Dependence between {' and '.join(fit.names)}",
        "level, which each series passes once in so many observations",
        "chance that the other passes it too", "below",
    )  # fmt: skip
