"""Return levels against their periods."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gp_tail.arguments import Floats, one_of, positive_number
from gp_tail.errors import TailError, TailWarning, warn
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.series.fit import EQUAL_TAILED, Fit
from gp_tail.plot import style
from gp_tail.plot.fitted import most_extreme_first
from gp_tail.plot.limits import drawable, finite_values, limit_y
from gp_tail.questions.levels import PERS, Per
from gp_tail.series.covariates.conditions import condition_of, requests_of
from gp_tail.typing import Conditions

_RECORDS_AHEAD = 10
_TITLES = {
    "observation": "Return levels",
    "event": "Return levels of events",
    "year": "Annual return levels",
}


def return_levels(
    fit: Fit | DynamicFit | CovariateFit,
    per_year: float | None = None,
    prob: float = 0.95,
    *,
    per: Per = "observation",
    longest: float | None = None,
    at: Conditions | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The return level against the return period, over the record's own extremes.

    Parameters
    ----------
    fit : Fit, DynamicFit, NonstationaryFit or MaximaFit
        The last two show annual levels, over the years' extremes as they would have been `at`.
    per_year : float, optional
        The number of observations in a year. If neither it nor the dates give that, the periods
        of per="observation" are in observations.
    prob : float, default 0.95
        The probability of the band.
    per : {"observation", "event", "year"}, default "observation"
        As in `Fit.return_level`. The points are the exceedances for "observation", and otherwise
        the most extreme value of each year.
    longest : float, optional
        The longest period; by default ten times the length of the record.
    at : time or dict, optional
        For a fit with covariates, as in its `return_level`.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow, sampler="direct", draws=200)
    >>> ax = gt.plot.return_levels(fit, per="year")
    """
    if isinstance(fit, CovariateFit):
        return _covariate_return_levels(
            fit, per_year, prob, "event" if per == "event" else "year", longest, at, ax
        )
    if at is not None:
        raise TailError("at is for a fit with covariates.")
    fit, unit = style.tail_of(fit), "years"
    per_year = None if per_year is None else positive_number("per_year", per_year)
    if one_of("per", per, PERS) == "observation":
        warnings: tuple[TailWarning, ...] = fit._evaluator.warnings_about_rate(per_year)
        if per_year is None:
            with suppress(TailError):
                per_year = fit.per_year
        per_year, unit = (1.0, "observations") if per_year is None else (per_year, unit)
        record, shortest = (fit.n + 1) / per_year, fit.n / fit.k / per_year
        observed, waits = most_extreme_first(fit), record / np.arange(1, fit.k + 1)
        points = "observed"
    else:
        annual = fit._evaluator.annual(per_year)
        observed, waits = annual.empirical_periods(per)
        record, shortest = annual.maxima.exposure.sum(), annual.shortest_period(per)
        shortest = max(shortest, min(waits.min(), 1.5), 1.01 if per == "year" else 0)
        points = f"annual {'maxima' if fit.tail == 'upper' else 'minima'}"
        warnings = tuple(annual.warnings_about_years())
    for warning in warnings:
        warn(warning)
    periods = _periods(shortest, record, longest)
    answer = fit._evaluator.return_level(periods, per_year, per)
    table, labels = (
        answer.table(prob, EQUAL_TAILED),
        (_TITLES[per], f"return period ({unit})", points),
    )
    return _draw_return_levels(fit, table.set_axis(periods), waits, observed, prob, labels, ax)


def _covariate_return_levels(
    fit: CovariateFit,
    per_year: float | None,
    prob: float,
    per: str,
    longest: float | None,
    at: Any,
    ax: Axes | None,
) -> Axes:
    (request, *more), _ = requests_of(at, fit._regressors)
    if more:
        raise TailError("at must be one time, or one row of covariates.")
    condition = condition_of(request.whole_year(), fit._regressors)
    observed, waits = fit._evaluator.years_moved_to(condition, per, per_year)
    periods = _periods(max(waits.min(), 1.1), observed.size, longest)
    table = fit._evaluator.return_level(periods, at, per, per_year).table(prob, EQUAL_TAILED)
    for warning in condition.warnings:
        warn(warning)
    title, points = _TITLES[per], f"annual {'maxima' if fit.tail == 'upper' else 'minima'}"
    if not fit._regressors.is_constant:
        title, points = f"{title} at {condition.label}", f"{points}, moved to {condition.label}"
    labels = title, "return period (years)", points
    return _draw_return_levels(fit, table.set_axis(periods), waits, observed, prob, labels, ax)


def _periods(shortest: float, record: float, longest: float | None) -> Floats:
    if longest is None:
        longest = max(_RECORDS_AHEAD * record, 2 * shortest)
    return np.geomspace(shortest, positive_number("longest", longest), 80)


def _draw_return_levels(
    fit: Fit | CovariateFit,
    table: Any,
    waits: Floats,
    observed: Floats,
    prob: float,
    labels: tuple[str, str, str],
    ax: Axes | None,
) -> Axes:
    periods, (median, lower, upper) = table.index.to_numpy(), table.to_numpy().T
    (title, period_label, points), shortest, longest = labels, periods[0], periods[-1]
    ax, label = style.one_axes(ax), f"median, {style.percent(prob)} interval"
    style.band(ax, periods, median, drawable(lower, median), drawable(upper, median), label)
    ax.plot(waits, observed, "o", color="black", markersize=3, label=points)
    ax.set(xscale="log", xlim=(min(shortest, waits.min()) / 1.2, longest))
    style.plain_log_ticks(ax.xaxis, np.log10(longest / shortest) + 1)
    # The mildest years can lie far inside the rest, and must not flatten the curve.
    shown = observed[(waits <= longest) & (waits * (1 + 1e-9) >= shortest)]
    limit_y(ax, finite_values(median, shown), [lower, upper])
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    corner = "upper left" if fit.tail == "upper" else "lower left"
    style.finish(ax, title, period_label, style.record_of(fit).label, corner)
    for text in ax.get_legend().get_texts():  # type: ignore[union-attr]
        text.set_parse_math(False)
    return ax
