"""Depth or intensity against duration, for several return periods."""

from __future__ import annotations

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gp_tail.arguments import finite_numbers, probability
from gp_tail.errors import TailError, warn_all
from gp_tail.fits.durations.fit import DurationFit
from gp_tail.fits.durations.source import DurationSource
from gp_tail.fits.result import source_of
from gp_tail.plot import style
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.intervals import summarise
from gp_tail.series.durations.labels import durations_of, name_of
from gp_tail.typing import Conditions

_POINTS, _MOST_DRAWS, _MOST_TICKS = 25, 2000, 12


def duration_curves(
    fit: DurationFit,
    years: ArrayLike = (2, 10, 100),
    *,
    at: Conditions | None = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The return levels against the duration, over the record's own annual maxima.

    Parameters
    ----------
    fit : DurationFit
        Give `fit.intensities` for intensity-duration-frequency curves.
    years : array_like, default (2, 10, 100)
        The return periods.
    at : time or dict, optional
        For a fit with formulas, as in its `return_level`. The maxima are then moved to that time.
    prob : float, default 0.95
        The probability of the bands.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> maxima = gt.read_frame("data/simulated_rain_maxima.csv")
    >>> rain = gt.fit_durations(maxima, draws=200, random_seed=0)
    >>> ax = gt.plot.duration_curves(rain.intensities)
    """
    fit, prob = style.expect(fit, DurationFit, "fit_durations"), probability("prob", prob)
    periods, own = np.sort(finite_numbers("years", years))[::-1], source_of(fit)
    marked = np.union1d(own.curves.hours, list(durations_of(fit.durations).values()))
    hours = np.union1d(marked, np.geomspace(marked[0], marked[-1], _POINTS)[1:-1])
    sources: list[DurationSource] = [
        style.thinned_source(fit[f"{3600 * x:.6f}s"], _MOST_DRAWS) for x in hours
    ]
    answers = [Evaluator(source).return_level(periods, at) for source in sources]
    if len(answers[0].rows) > periods.size:
        raise TailError("at must be one time, or one row of covariates.")
    (case,) = own.cases(at, by_year=True).each
    warn_all(case.warnings)
    table = np.array([summarise(answer.draws, prob) for answer in answers])

    ax = style.one_axes(ax)
    for place, period in enumerate(periods):
        median, lower, upper = table[:, place].T
        style.band(ax, hours, median, lower, upper, f"{period:g}-year level", place)
    label = "annual maxima" if own.is_constant else "annual maxima, moved to that time"
    for source in (each for each in sources if each.record.values.size):
        (case,) = source.cases(at, by_year=True).each
        maxima = source.extremes_under(case, None)
        ax.plot([source.hours] * maxima.size, maxima, "k.", markersize=3, alpha=0.5, label=label)
        label = ""
    ax.set(xscale="log", yscale="log")
    ticks = [marked[0]]
    for each in marked:
        if np.log(each / ticks[-1]) > np.log(marked[-1] / marked[0]) / _MOST_TICKS:
            ticks.append(each)
    ax.set_xticks(ticks, list(map(name_of, ticks)))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    style.plain_log_ticks(ax.yaxis, float(np.ptp(np.log10(ax.get_ylim()))))
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    name, units = "intensity" if own.is_intensity else "depth", own.record.units
    title = f"Return levels by duration{own.phrases(at, 'year')[1]}"
    return style.finish(
        ax, f"{title}, with {style.percent(prob)} intervals", "duration",
        f"{name} ({units})" if units else name, "upper right" if own.is_intensity else "upper left",
    )  # fmt: skip
