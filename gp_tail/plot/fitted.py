"""A fitted tail beside the observations."""

from collections.abc import Callable
from typing import cast

import numpy as np
from matplotlib.axes import Axes

from gp_tail.arguments import Floats, probability
from gp_tail.errors import TailError
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.covariates.maxima import MaximaFit
from gp_tail.fits.covariates.nonstationary import NonstationaryFit
from gp_tail.fits.durations.fit import DurationFit
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.pooled.site import SiteTail
from gp_tail.fits.series.fit import Fit
from gp_tail.laws.law import Law
from gp_tail.plot import style, time_axis
from gp_tail.plot.limits import finite_values, limit_y, use_log

_RANKS, _PLACES = 40, 100
# From chances by rank, or by rank and draw, to the values with those chances by rank and draw.
Curve = Callable[[Floats], Floats]


def exceedances(fit: Fit | DynamicFit, *, ax: Axes | None = None) -> Axes:
    """The series over time, with the threshold and the values beyond it.

    Parameters
    ----------
    fit : Fit, DynamicFit or NonstationaryFit
        For the last two, the plot is of their residuals.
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
    >>> ax = gt.plot.exceedances(fit)
    """
    fit = style.tail_of(fit)
    ax, record = style.one_axes(ax, 8), style.record_of(fit)
    x, beyond = time_axis.positions(record.index), fit.estimate.exceedances.positions
    time_axis.draw_series(ax, x, record.rows)
    ax.axhline(fit.threshold, color="black", linestyle="--", linewidth=0.9)
    ax.plot(
        x[record.observed][beyond], record.values[beyond], "o", color=style.pen(0).color,
        markersize=3, rasterized=fit.k > 2000,
    )  # fmt: skip
    # An outlier in the other tail must not flatten this one.
    usual, farthest = np.median(record.values), fit.estimate.exceedances.most_extreme
    reach = 1.2 * abs(farthest - usual)
    ax.set(
        ylim=np.clip(
            ax.get_ylim(), min(usual, fit.threshold) - reach, max(usual, fit.threshold) + reach
        )
    )
    threshold = style.short(
        fit.threshold, 4 + int(np.log10(max(abs(fit.threshold) / fit.mle.sigma / 10, 1)))
    )
    title = (
        f"{fit.k:,} values {fit.estimate.exceedances.side} {threshold}, "
        f"worth about {fit.effective_k:,.0f} independent ones"
    )
    return style.finish(ax, title, time_axis.label_time(ax, record.index), record.label, None)


def qq(
    fit: Fit | DynamicFit | CovariateFit | SiteTail, prob: float = 0.95, *, ax: Axes | None = None
) -> Axes:
    """The extreme values against their fitted quantiles, which are posterior medians.

    The band is where each value should fall, given its cluster and the uncertainty of the fit. A
    nonstationary fit shows its standardised excesses. Annual maxima with covariates are moved to
    the record's average covariates.

    Parameters
    ----------
    fit : Fit, DynamicFit, NonstationaryFit or MaximaFit
        The fit to check.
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
    >>> ax = gt.plot.qq(fit)
    """
    prob = probability("prob", prob)
    if isinstance(fit, SiteTail) and fit.n:
        source = style.thinned_source(fit)
        observed, label = np.sort(source.record.values)[:: -source.sign], source.record.label
        expected, one, other = _fitted(_curve_of(source.law, np.asarray), fit.n, fit.n, prob)
    elif isinstance(fit, MaximaFit | DurationFit):
        source = style.thinned_source(fit)
        case, label = source.at_the_average(), source.record.label
        observed = np.sort(source.extremes_under(case, None))[:: -source.sign]
        if not observed.size:
            raise TailError("That duration was not observed, so it has no maxima to plot.")
        expected, one, other = _fitted(
            _curve_of(case.law, np.asarray),
            observed.size,
            observed.size * fit.effective_n / fit.n,
            prob,
        )
    else:
        tail = style.tail_of(cast(Fit, fit))
        observed, label = most_extreme_first(tail), style.record_of(tail).label
        expected, one, other = _fitted(_exceedance_at(tail), tail.k, tail.effective_k, prob)
    ax = style.one_axes(ax, 5)
    style.band(ax, expected, expected, one, other, f"fitted, with a {style.percent(prob)} band")
    ax.plot(expected, observed, "o", color="black", markersize=3, label="observed")
    low, high = min(observed.min(), expected.min()), max(observed.max(), expected.max())
    # Standardised excesses start at 0, where a logarithmic axis would spend most of its length.
    is_wide = 20 * min(abs(low), abs(high)) < max(abs(low), abs(high)) and low * high > 0
    if is_wide and not isinstance(fit, NonstationaryFit):
        for name, margin in (("x", 1.2), ("y", 2)):
            use_log(ax, name, min(low / margin, low * margin), max(high / margin, high * margin))
    else:
        limit_y(ax, finite_values(observed, expected), [one, other], may_use_log=False)
    corner = "upper left" if fit.tail == "upper" else "lower right"
    return style.finish(
        ax, "Observed against fitted", "fitted quantile (posterior median)", label, corner
    )


def most_extreme_first(fit: Fit) -> Floats:
    beyond = fit.estimate.exceedances
    return np.sort(style.record_of(fit).values[beyond.positions])[:: -beyond.sign]


def _fitted(value_at: Curve, count: int, worth: float, prob: float) -> Floats:
    """For each rank, the median of its quantile, and the ends of its value's predictive interval.

    The median is the curve of the return-level plot, at the same plotting positions, so that a
    point lies on the same side of both.
    """
    from scipy.interpolate import PchipInterpolator
    from scipy.stats import beta

    ranks = np.arange(1, count + 1)
    some = np.unique(
        np.append(np.geomspace(1, count, _RANKS), np.linspace(1, count, _RANKS)).round()
    )
    draws = value_at(some[:, None] / (count + 1))
    # Clustered values vary like the order statistics of so many independent ones as they are worth.
    cluster, places = count / worth, (np.arange(_PLACES) + 0.5) / _PLACES
    spread = beta(1 + (some[:, None] - 1) / cluster, 1 + (count - some[:, None]) / cluster)
    chances = spread.ppf(places)[:, np.arange(draws.shape[1]) % _PLACES]
    ends = np.quantile(value_at(chances), [(1 - prob) / 2, (1 + prob) / 2], axis=1)
    rows = np.vstack([np.median(draws, axis=1), ends])
    return PchipInterpolator(np.log(some), rows, axis=1)(np.log(ranks))


def _exceedance_at(fit: Fit) -> Curve:
    law, share = style.thinned_source(fit).law, fit.k / fit.n
    factor = fit.n * (fit.k + 1) / ((fit.n + 1) * fit.k)
    return _curve_of(law, lambda chances: share * np.minimum(factor * chances, 1))


def _curve_of(law: Law, of_law: Callable[[Floats], Floats]) -> Curve:
    def value_at(chances: Floats) -> Floats:
        by_draw = (1, 1) if chances.shape[1] == 1 else law.endpoint().shape[1:]
        return law.quantile(of_law(chances).reshape(-1, *by_draw)).reshape(len(chances), -1)

    return value_at
