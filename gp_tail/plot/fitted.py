"""A fitted tail beside the observations."""

from functools import partial
from typing import cast

import numpy as np
from matplotlib.axes import Axes

from gp_tail.arguments import Floats, probability
from gp_tail.plot import style, time_axis
from gp_tail.plot.limits import finite_values, limit_y, use_log
from gp_tail.results.covariates.fit import CovariateFit
from gp_tail.results.covariates.maxima import MaximaFit
from gp_tail.results.covariates.nonstationary import NonstationaryFit
from gp_tail.results.dynamic import DynamicFit
from gp_tail.results.fit import Fit
from gp_tail.risk.covariates.laws import GEV
from gp_tail.series.covariates.conditions import Condition
from gp_tail.series.covariates.design import Design
from gp_tail.tail.pareto import growth


def exceedances(fit: Fit | DynamicFit, *, ax: Axes | None = None) -> Axes:
    """The series over time, with the threshold and the values beyond it."""
    fit = style.tail_of(fit)
    ax, record = style.one_axes(ax, 8), fit._record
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


def qq(fit: Fit | DynamicFit | CovariateFit, prob: float = 0.95, *, ax: Axes | None = None) -> Axes:
    """The exceedances against the fitted quantiles. The band is where each should fall.

    For a nonstationary fit they are the standardised excesses. Annual maxima with covariates are
    moved to the record's average covariates.
    """
    from scipy.stats import beta

    outside = (1 - probability("prob", prob)) / 2
    if isinstance(fit, MaximaFit):
        observed, worth, label = _maxima_at_the_average(fit), fit.effective_n, fit._record.label
        value_at = partial(_fitted_maximum, fit)
    else:
        tail = style.tail_of(cast(Fit, fit))
        observed, worth, label = most_extreme_first(tail), tail.effective_k, tail._record.label
        value_at = partial(_fitted_value, tail)
    ax, k = style.one_axes(ax, 5), observed.size
    # Clustered values vary like the order statistics of so many independent ones as they are worth.
    ranks, cluster = np.arange(1, k + 1), k / worth
    chances = beta(1 + (ranks - 1) / cluster, 1 + (k - ranks) / cluster)
    expected, one, other = map(
        value_at, (ranks / (k + 1), chances.ppf(outside), chances.isf(outside))
    )
    style.band(ax, expected, expected, one, other, f"perfect fit, {style.percent(prob)} band")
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
    return style.finish(ax, "Observed against fitted", "fitted quantile", label, corner)


def most_extreme_first(fit: Fit) -> Floats:
    beyond = fit.estimate.exceedances
    return np.sort(fit._record.values[beyond.positions])[:: -beyond.sign]


def _fitted_value(fit: Fit, chance: Floats) -> Floats:
    """The value that an exceedance passes with this chance, at the MLE."""
    excess = fit.mle.sigma * growth(fit.mle.gamma, -np.log(chance))
    return fit.estimate.exceedances.value_of(excess)


def _maxima_at_the_average(fit: MaximaFit) -> Floats:
    design = fit._regressors.design
    average = Condition(None, Design(*(x.mean(axis=0, keepdims=True) for x in design)), None)
    return fit._questions.years_moved_to(average, "year", None)[0]


def _fitted_maximum(fit: MaximaFit, chance: Floats) -> Floats:
    """The value that a year at the average covariates passes with this chance, at the medians."""
    gamma, sigma, mu = (np.median(x, keepdims=True).ravel() for x in fit._averages().values())
    law = GEV(gamma, mu, sigma, fit._questions.sign, fit._sample.floor)
    return law.level(-np.log1p(-chance))
