"""A tail that changes, through the years and through the seasons."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gp_tail.arguments import finite_numbers, probability, whole_number
from gp_tail.errors import TailError, TailWarning, warn_all
from gp_tail.fits.covariates.cases import CovariateSource
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.covariates.nonstationary import NonstationaryFit
from gp_tail.laws.law import by_row
from gp_tail.plot import style
from gp_tail.plot.limits import drawable, finite_values, limit_y
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.intervals import summarise
from gp_tail.questions.levels import chances_of
from gp_tail.questions.sentences import level_name
from gp_tail.series.covariates.clock import Clock, Span
from gp_tail.series.covariates.conditions import Request, condition_of, is_known, requests_of
from gp_tail.typing import Conditions

_MOST_SMOOTH_YEARS = 25
_POINTS_IN_A_YEAR, _MOST_POINTS = 73, 30_000
# Each year is a mixture of its times, which is slow to solve.
_MOST_DRAWS = 1000
_MONTHS = "JFMAMJJASOND"


def levels_over_time(
    fit: CovariateFit,
    years: ArrayLike = (2, 100),
    *,
    until: int | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Each year's own return levels, over the most extreme value of each year.

    Parameters
    ----------
    fit : NonstationaryFit or MaximaFit
    years : array_like, default (2, 100)
        The return periods of the annual levels. Half of the points should lie beyond that of 2.
    until : int, optional
        The last year to draw; by default the record's own.
    prob : float, default 0.95
        The probability of the bands.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> changing = gt.fit_nonstationary(flow, "trend + season", sampler="direct", draws=100)
    >>> ax = gt.plot.levels_over_time(changing)
    """
    fit = style.expect(fit, CovariateFit, "fit_nonstationary or fit_maxima")  # type: ignore[type-abstract]
    source = style.thinned_source(fit, _MOST_DRAWS if isinstance(fit, NonstationaryFit) else 4000)
    clock, periods = _clock_of(source), finite_numbers("years", years)
    first = clock.first_year
    last = clock.last_year if until is None else whole_number("until", until, first + 1, 9999)
    drawn = np.arange(first, last + 1)
    if not source.regressors.tables:
        drawn = np.unique(np.linspace(first, last, _MOST_SMOOTH_YEARS).round().astype(int))
    known = [
        year
        for year in drawn.tolist()
        if is_known(Request(year, clock.span(year), {}), source.regressors)
    ]
    if until is not None and until > clock.last_year:
        condition_of(Request(until, clock.span(until), {}), source.regressors)
    answer = Evaluator(source).return_level(periods, known or [last], "year", None).warned()
    table = summarise(answer.draws, prob).reshape(-1, periods.size, 3)

    ax = style.one_axes(ax, 8)
    for place, period in enumerate(periods):
        median, lower, upper = table[:, place].T
        label = f"{period:g}-year level"
        style.band(
            ax, known, median, drawable(lower, median), drawable(upper, median), label, place
        )
    annual = source.years(None)
    labels, extremes = annual.labels.to_numpy(), annual.extremes
    whole = annual.exposure >= 0.75 * np.median(annual.exposure)
    name = "maximum" if source.sign > 0 else "minimum"
    ax.plot(
        labels[whole], extremes[whole], "o", color="black", markersize=3, label=f"annual {name}"
    )
    if not whole.all():
        ax.plot(
            labels[~whole],
            extremes[~whole],
            "o",
            color="black",
            markersize=3,
            fillstyle="none",
            label="incomplete year",
        )
    limit_y(ax, finite_values(table[..., 0], extremes[whole]), table[..., 1:])
    ax.locator_params(axis="x", integer=True)
    title = f"Annual return levels through time, with {style.percent(prob)} intervals"
    return style.finish(ax, title, "year", source.record.label, "below")


def seasonal_curve(
    fit: NonstationaryFit,
    levels: ArrayLike | None = None,
    *,
    at: Conditions | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The threshold and extreme quantiles through one year, over the exceedances of all years.

    Parameters
    ----------
    fit : NonstationaryFit
    levels : array_like, optional
        By default, one level that is about ten times as rare as an exceedance.
    at : year, optional
        The year to draw; by default the record's last. For a series with several values a day, the
        curves are for a value taken at random from each day.
    prob : float, default 0.95
        The probability of the bands.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> changing = gt.fit_nonstationary(flow, "trend + season", sampler="direct", draws=100)
    >>> ax = gt.plot.seasonal_curve(changing)
    """
    fit = style.expect(fit, NonstationaryFit, "fit_nonstationary")
    source, prob = style.thinned_source(fit), probability("prob", prob)
    clock = _clock_of(source)
    (request, *more), _ = requests_of(
        clock.last_year if at is None and source.regressors.is_constant else at, source.regressors
    )
    if more or request.span is None:
        raise TailError("at must be one year, such as 2020.")
    year, rare = clock.year_of(request.span.start), 10 ** np.round(np.log10(fit.k / fit.n / 10))
    usual = 1 - rare if source.sign > 0 else rare
    levels = finite_numbers("levels", usual if levels is None else levels)
    days = np.unique(np.floor(clock.within(Span(year, year + 1)).years % 1 * 365 + 1e-4))
    days = days[np.unique(np.linspace(0, days.size - 1, _POINTS_IN_A_YEAR).round().astype(int))]
    table, threshold = np.full((days.size, levels.size, 3), np.nan), np.full(days.size, np.nan)
    source.check_levels(levels)
    chances = chances_of(levels, source.sign)
    warnings: list[TailWarning] = []
    for row, day in enumerate(days):
        # A year that begins in autumn has those days from the calendar year before.
        start = year + day / 365 - (clock.year_of(year + day / 365) > year)
        daily = Request(year, Span(start, start + 1 / 365), request.held)
        if is_known(daily, source.regressors):
            condition = condition_of(daily, source.regressors)
            threshold[row], law = source.threshold_at(condition).mean(), source.law_at(condition)
            # A level that is inside the threshold in one season leaves a gap in its curve there.
            if (in_tail := ~law.is_common(chances)).any():
                table[row, in_tail] = summarise(law.quantile(by_row(chances[in_tail])), prob)
            warnings += condition.warnings
    if np.isnan(table).all():
        condition_of(Request(year, clock.whole(year), request.held), source.regressors)
        raise TailError(f"These levels are not in the fitted tail on any day of {year}.")
    warn_all({type(warning): warning for warning in warnings}.values())
    ax, beyond = style.one_axes(ax, 8), source.fitted.positions[-_MOST_POINTS:]
    values = style.record_of(fit).values[beyond]
    ax.plot(
        clock.times.years[beyond] % 1 * 365,
        values,
        ".",
        color=style.GREY,
        markersize=3,
        label="exceedances, all years",
    )
    gaps = 1 + np.flatnonzero(np.diff(days) > 45)
    days, threshold = np.insert(days, gaps, days[gaps]), np.insert(threshold, gaps, np.nan)
    table = np.insert(table, gaps, np.nan, axis=0)
    ax.plot(days, threshold, color="black", linestyle="--", linewidth=0.9, label="threshold")
    for place, level in enumerate(levels):
        median, lower, upper = table[:, place].T
        ends = drawable(lower, median), drawable(upper, median)
        style.band(ax, days, median, *ends, level_name(level), place)
    limit_y(ax, finite_values(table[..., 0], threshold, values), table[..., 1:])
    ax.set_xticks((np.arange(12) + 0.5) * 365 / 12, list(_MONTHS))
    ax.set_xlim(0, 365)
    title = f"The tail through {year}, with {style.percent(prob)} intervals"
    return style.finish(ax, title, "month", style.record_of(fit).label, "below")


def _clock_of(source: CovariateSource) -> Clock:
    if source.regressors.clock is None:
        raise TailError("This plot needs a series with dates.")
    return source.regressors.clock
