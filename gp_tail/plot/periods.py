"""Return levels against their periods."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from gp_tail.arguments import Floats, one_of, positive_number
from gp_tail.errors import TailError, warn_all
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.covariates.nonstationary import NonstationaryFit
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.pooled.site import SiteTail
from gp_tail.fits.series.fit import Fit
from gp_tail.fits.series.parameters import ParameterFit
from gp_tail.plot import style
from gp_tail.plot.fitted import most_extreme_first
from gp_tail.plot.limits import drawable, finite_values, limit_y
from gp_tail.questions.digits import cell_as_text
from gp_tail.questions.evaluator import Evaluator
from gp_tail.questions.intervals import COLUMNS, EQUAL_TAILED
from gp_tail.questions.levels import PERS, Per
from gp_tail.questions.source import Cases, Source
from gp_tail.series.covariates.conditions import requests_of
from gp_tail.typing import Conditions

_RECORDS_AHEAD, _USUAL_LENGTH = 10, 100
_TITLES = {
    "observation": "Return levels",
    "event": "Return levels of events",
    "year": "Annual return levels",
}


class _Floods(NamedTuple):
    """Historical floods at their return periods. The sizes and ends are times the tail's sign."""

    waits: Floats
    sizes: Floats
    ends: Floats

    def draw(self, ax: Axes, sign: int) -> None:
        is_open, arrows = np.isinf(self.ends), "^v"[::sign]
        is_known = ~is_open.any(axis=0)
        kinds = (
            (is_known, "s", "historical floods"),
            (is_open[1], arrows[0], "floods beyond a level"),
            (is_open[0], arrows[1], "floods short of a level"),
        )
        for rows, marker, label in (each for each in kinds if each[0].any()):
            points = self.waits[rows], sign * self.sizes[rows]
            ax.plot(*points, marker, color="black", markersize=5, fillstyle="none", label=label)
        if is_known.any():
            lower, upper = sign * self.ends[:, is_known]
            ax.vlines(self.waits[is_known], lower, upper, "black", linewidth=0.8)


def return_levels(
    fit: Fit | DynamicFit | CovariateFit | ParameterFit | SiteTail,
    per_year: float | None = None,
    prob: float = 0.95,
    *,
    per: Per = "observation",
    longest: float | None = None,
    at: Conditions | None = None,
    versus: Conditions | None = None,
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
    versus : time or dict, optional
        Another climate, whose curve is drawn too.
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
    if not isinstance(fit, CovariateFit) and not (at is None and versus is None):
        raise TailError(f"{'versus' if at is None else 'at'} is for a fit with covariates.")
    per_year = None if per_year is None else positive_number("per_year", per_year)
    one_of("per", per, PERS)
    unit, floods = "years", _Floods(np.zeros(0), np.zeros(0), np.zeros((2, 0)))
    if isinstance(fit, CovariateFit | ParameterFit | SiteTail):
        # None has single observations to draw.
        if per == "observation":
            per = "event" if isinstance(fit, ParameterFit) else "year"
        source = style.thinned_source(fit, 1000 if isinstance(fit, NonstationaryFit) else 4000)
    else:
        source = style.thinned_source(fit := style.tail_of(fit))
    title, cases, references = _TITLES[per], source.cases(at, by_year=True), Cases([])
    if versus is not None:
        cases, references, _ = source.pairs(at, versus, "year", per_year)
    case, *more = cases.each
    if more:
        raise TailError("at must be one time, or one row of covariates.")
    if isinstance(fit, Fit) and per == "observation":
        warn_all(source.warnings_about_rate(per_year))
        per_year = per_year or source.record.known_per_year
        per_year, unit = (1.0, "observations") if per_year is None else (per_year, unit)
        record, shortest = (fit.n + 1) / per_year, fit.n / fit.k / per_year
        observed, waits, points = (
            most_extreme_first(fit),
            record / np.arange(1, fit.k + 1),
            "observed",
        )
    else:
        annual = source.years(per_year)
        (order, waits), observed = annual.empirical_periods(per), annual.extremes
        record, points = (
            annual.exposure.sum() or _USUAL_LENGTH,
            f"annual {'maxima' if fit.tail == 'upper' else 'minima'}",
        )
        shortest = max(
            annual.shortest_period(per), waits.min(initial=1.5), 1.01 if per == "year" else 0
        )
        warn_all((*case.warnings, *annual.warnings))
        if not source.is_constant:
            when = _name_of(at, source)
            title, points = f"{title} at {when}", f"{points}, moved to {when}"
            observed = source.extremes_under(case, per_year)
        if (outside := annual.outside) is not None:
            is_old = order >= observed.size
            places = order[is_old] - observed.size
            floods = _Floods(waits[is_old], outside.sizes[places], outside.floods[:, places])
            record = max(record, 1.5 * waits.max() / _RECORDS_AHEAD)
            order, waits = order[~is_old], waits[~is_old]
        observed = observed[order]
        if case.season is not None:
            # The years' extremes may lie in another season.
            title, waits, observed = (
                f"{_TITLES[per]} of {case.season} alone",
                waits[:0],
                observed[:0],
            )
    periods = _periods(shortest, record, longest)
    curves = {f"median, {style.percent(prob)} interval": case}
    for reference in references.each:
        warn_all(reference.warnings)
        curves = {f"at {_name_of(at, source)}": case, f"at {_name_of(versus, source)}": reference}
        title = f"{_TITLES[per]} in two climates, with {style.percent(prob)} intervals"
    ask = Evaluator(source).return_level
    tables = {
        name: ask(periods, Cases([each]), per, per_year).table(prob, EQUAL_TAILED)
        for name, each in curves.items()
    }
    labels = title, f"return period ({unit})", points
    return _draw_return_levels(source, tables, waits, observed, floods, labels, ax)


def _name_of(at: Any, source: Any) -> str:
    request = requests_of(at, source.regressors)[0][0].once_a_year(source.regressors.clock)
    held = [f"{name} = {cell_as_text(value)}" for name, value in request.held.items()]
    return ", ".join([str(request.label)] * (request.span is not None) + held)


def _periods(shortest: float, record: float, longest: float | None) -> Floats:
    if longest is None:
        longest = max(_RECORDS_AHEAD * record, 2 * shortest)
    return np.geomspace(shortest, positive_number("longest", longest), 80)


def _draw_return_levels(
    source: Source,
    tables: dict[str, Any],
    waits: Floats,
    observed: Floats,
    floods: _Floods,
    labels: tuple[str, str, str],
    ax: Axes | None,
) -> Axes:
    periods = next(iter(tables.values())).index.to_numpy()
    medians, lowers, uppers = np.array([x[list(COLUMNS)] for x in tables.values()]).transpose(
        2, 0, 1
    )
    (title, period_label, points), shortest, longest = labels, periods[0], periods[-1]
    ax = style.one_axes(ax)
    for place, (label, median, *ends) in enumerate(
        zip(tables, medians, lowers, uppers, strict=True)
    ):
        lower, upper = (drawable(end, median) for end in ends)
        style.band(ax, periods, median, lower, upper, label, place)
    if waits.size:
        ax.plot(waits, observed, "o", color="black", markersize=3, label=points)
    floods.draw(ax, source.sign)
    ax.set(xscale="log", xlim=(waits.min(initial=shortest) / 1.2, longest))
    style.plain_log_ticks(ax.xaxis, np.log10(longest / shortest) + 1)
    # The mildest years can lie far inside the rest, and must not flatten the curve.
    shown = observed[(waits <= longest) & (waits * (1 + 1e-9) >= shortest)]
    limit_y(ax, finite_values(medians, shown, source.sign * floods.ends), [lowers, uppers])
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    corner = "upper left" if source.tail == "upper" else "lower left"
    style.finish(ax, title, period_label, source.record.label, corner)
    for text in ax.get_legend().get_texts():  # type: ignore[union-attr]
        text.set_parse_math(False)
    return ax
