"""Pictures of what a fit simulates: the paths of a forecast, and the losses of many years."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gp_tail.arguments import Seed, finite_numbers, whole_number
from gp_tail.errors import TailError
from gp_tail.fits.forecasts.ensembles import Ensemble
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.result import source_of
from gp_tail.fits.series.fit import Fit
from gp_tail.fits.series.parameters import ParameterFit
from gp_tail.fits.series.questions import StationaryResult, threshold_of
from gp_tail.fits.series.simulated_years import PerValue
from gp_tail.plot import style, time_axis
from gp_tail.plot.forecasts import past_and_future
from gp_tail.questions.evaluator import width_of
from gp_tail.questions.sentences import layer_name
from gp_tail.series.dates import is_dated
from gp_tail.tail.exceedances import TAIL_SIGNS
from gp_tail.typing import TableLike

_PATHS_DRAWN = 100
# The curve stops where fewer than 40 simulated years lie beyond it.
_YEARS, _LONGEST_PERIOD = 20_000, 500


def paths(
    fit: DynamicFit,
    horizon: int = 12,
    exog: TableLike | None = None,
    *,
    values: ArrayLike | None = None,
    ensemble: Ensemble | None = None,
    history: int | None = None,
    random_seed: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """A hundred simulated paths, after the series' latest values.

    Parameters
    ----------
    fit : DynamicFit
        The result of `fit_dynamic`.
    horizon, exog, ensemble, random_seed
        As in `DynamicFit.simulate`.
    values : array_like, optional
        Limits to draw. Paths that pass the mildest of them stand out.
    history : int, optional
        The number of past values to draw.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> dynamic = gt.fit_dynamic(flow, gt.ARMA(1, 0), sampler="direct", draws=200)
    >>> ax = gt.plot.paths(dynamic, 7, values=100)
    """
    fit = style.expect(fit, DynamicFit, "fit_dynamic")
    record, sign = style.record_of(fit), TAIL_SIGNS[fit.tail]
    limits = np.empty(0) if values is None else finite_numbers("values", values)
    table = fit.simulate(horizon, exog, ensemble=ensemble, random_seed=random_seed)
    table = table.sample(_PATHS_DRAWN, random_state=0)
    count = max(2 * horizon, 14) if history is None else whole_number("history", history, 1)
    past, dates = record.rows[-count:], table.columns if is_dated(table.columns) else None
    index, before, after = past_and_future(record, past.size, horizon, dates)
    ax = style.one_axes(ax, 7.5)
    time_axis.draw_series(ax, before, past, "observed", "0.35")
    passes = (sign * table.to_numpy() > (sign * limits).min(initial=np.inf)).any(axis=1)
    rest = "stay inside" if limits.size else "paths"
    for number, (some, label) in enumerate([(~passes, rest), (passes, "pass")]):
        color, linestyle, _ = style.pen(number)
        lines = ax.plot(
            np.append(before[-1:], after), np.insert(table[some].to_numpy(), 0, past[-1], axis=1).T,
            color=color, linestyle=linestyle, linewidth=0.8, alpha=0.2 + 0.5 * number,
            marker="." if horizon == 1 else "",
        )  # fmt: skip
        if lines:
            lines[0].set_label(f"{label}: {len(lines)}")
    for number, limit in enumerate(limits):
        ax.axhline(limit, color="black", linestyle=":", label=None if number else "limit")
    title = "Simulated paths of single values"
    return style.finish(ax, title, time_axis.label_time(ax, index), record.label, "below", 4)


def annual_losses(
    fit: Fit | ParameterFit,
    attachment: ArrayLike,
    limit: float | None = None,
    *,
    per: PerValue | None = None,
    per_year: float | None = None,
    random_seed: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """The total loss to a layer that a year exceeds, against its return period.

    This is the aggregate exceedance curve of 20,000 simulated years. They include the fit's
    uncertainty, so the curve has no interval.

    Parameters
    ----------
    fit : Fit or ParameterFit
        The result of `fit`, `from_draws` or `from_parameters`.
    attachment, limit
        As in `Fit.layer_loss`. No attachment may lie inside the threshold.
    per, per_year, random_seed
        As in `Fit.simulate`.
    ax : Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> claims = gt.from_parameters(threshold=10, gamma=0.5, sigma=7, rate=10)
    >>> ax = gt.plot.annual_losses(claims, [20, 50], limit=30)
    """
    if not isinstance(fit, StationaryResult):
        raise TailError(
            f"This plot needs the result of fit or from_parameters, not a {type(fit).__name__}."
        )
    source, starts, width = (
        source_of(fit),
        finite_numbers("attachment", attachment),
        width_of(limit),
    )
    sign, threshold = source.sign, np.median(threshold_of(fit))
    if (sign * (starts - threshold) < 0).any():
        raise TailError(
            f"Simulated years hold nothing inside the threshold of {threshold:.6g}, so an "
            "attachment must lie beyond it."
        )
    events = fit.simulate(paths=_YEARS, per=per, per_year=per_year, random_seed=random_seed)
    ax, periods = style.one_axes(ax), np.geomspace(1.1, _LONGEST_PERIOD, 200)
    for number, start in enumerate(starts):
        totals = (sign * (events["value"] - start)).clip(0, width).groupby("path").sum()
        color, linestyle, _ = style.pen(number)
        curve = np.quantile(totals, 1 - 1 / periods, method="inverted_cdf")
        ax.plot(periods, curve, color=color, linestyle=linestyle, label=f"from {start:,.6g}")
    ax.set_xscale("log")
    style.plain_log_ticks(ax.xaxis, np.log10(_LONGEST_PERIOD) - 0.2)
    title = f"A year's total loss to {layer_name(limit)}, {events.columns.name}"
    units = f" ({source.record.units})" if source.record.units else ""
    return style.finish(ax, title, "return period (years)", f"loss in a year{units}")
