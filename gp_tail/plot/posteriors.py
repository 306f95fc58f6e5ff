"""The posterior of the parameters and of quantiles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gp_tail import arviz_compat
from gp_tail.arguments import Floats, finite_numbers, probability
from gp_tail.errors import TailError
from gp_tail.fits.forecasts.fit import DynamicFit, forecaster_of
from gp_tail.fits.forecasts.horizons import Lead
from gp_tail.fits.result import evaluator_of, source_of
from gp_tail.fits.series.fit import Fit
from gp_tail.fits.series.parameters import ParameterFit
from gp_tail.plot import style
from gp_tail.plot.limits import use_log
from gp_tail.questions.ellipse import Ellipse
from gp_tail.questions.intervals import summarise
from gp_tail.questions.sentences import level_name
from gp_tail.tail.exceedances import TAIL_SIGNS
from gp_tail.typing import TableLike

_MOST_DOTS = 1500
_LOG_FROM = 10


def posterior(
    fit: Fit | DynamicFit | ParameterFit, prob: float = 0.95, *, ax: Axes | None = None
) -> Axes:
    """Draws of the shape γ and the scale σ, with their region and maximum-likelihood values.

    Parameters
    ----------
    fit : Fit, DynamicFit or NonstationaryFit
        For the last two, the plot is of their residuals.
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
    >>> ax = gt.plot.posterior(fit)
    """
    tail = fit if isinstance(fit, ParameterFit) else style.tail_of(fit)
    source = source_of(tail)
    ax, draws = (
        style.one_axes(ax, 5),
        source.posterior if isinstance(tail, Fit) else source.law.draws,
    )
    some = slice(None, None, 1 + draws.gamma.size // _MOST_DOTS)
    ax.plot(
        draws.gamma.ravel()[some], draws.sigma.ravel()[some], ".", color=style.GREY, markersize=2,
        alpha=0.6, rasterized=True,
    )  # fmt: skip
    if not np.ptp(draws.gamma) or not np.ptp(draws.sigma):
        return style.finish(ax, "Draws, with one parameter held fixed", "shape γ", "scale σ", None)
    if isinstance(tail, ParameterFit):
        return style.finish(ax, "Joint posterior", "shape γ", "scale σ", None)
    region = tail.region(prob)
    _outline(ax, region, f"{style.percent(prob)} region", 0)
    return _parameter_plane(ax, tail, "Joint posterior", [region])


def regions(
    fit: Fit | DynamicFit,
    prob: float = 0.95,
    *,
    truth: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The adjusted and the unadjusted credible regions, and the frequentist ellipse.

    Parameters
    ----------
    fit : Fit, DynamicFit or NonstationaryFit
        For the last two, the plot is of their residuals.
    prob : float, default 0.95
        The probability of each interval.
    truth : tuple of float, optional
        The true shape and scale of a simulated series.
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
    >>> ax = gt.plot.regions(fit)
    """
    fit = style.tail_of(fit)
    if not fit.estimate.method.allows_for_clusters:
        raise TailError('A fit with adjustment="none" has no adjusted region. Leave it out.')
    if truth is not None and finite_numbers("truth", truth).size != 2:
        raise TailError(f"truth must be (gamma, sigma), not {truth!r}.")
    ellipses = {
        "adjusted for clusters": fit.region(prob),
        "naive, as if independent": fit.unadjusted.region(prob),
        "frequentist": fit.frequentist.region(prob),
    }
    ax = style.one_axes(ax)
    for number, (label, ellipse) in enumerate(ellipses.items()):
        _outline(ax, ellipse, label, number)
    if truth is not None:
        ax.plot(*truth, "*", color="black", markersize=12, label="truth")
    title = f"{style.percent(prob)} regions for the tail's shape and scale"
    return _parameter_plane(ax, fit, title, list(ellipses.values()), truth)


def quantile_density(
    fit: Fit | DynamicFit,
    levels: ArrayLike,
    prob: float = 0.95,
    *,
    horizon: int = 1,
    cumulative: bool = False,
    exog: TableLike | None = None,
    scenarios: Mapping[str, ArrayLike] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The posterior density of the quantile at each level.

    Parameters
    ----------
    fit : Fit or DynamicFit
        For a dynamic fit, the quantile is the forecast at `horizon`.
    levels : array_like
        Quantile levels, such as 0.999 for an upper tail and 0.001 for a lower one.
    prob : float, default 0.95
        The probability of each interval.
    horizon : int, default 1
        The number of steps ahead.
    cumulative : bool, default False
        Whether a forecast is of the sum of the values up to its step.
    exog : DataFrame, dict or array_like, optional
        The regressors' future values, as in `DynamicFit.forecast`.
    scenarios : dict, optional
        One regressor's name with its values, for a curve at each.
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
    >>> ax = gt.plot.quantile_density(fit, [0.99, 0.999])
    """
    lead = Lead(horizon, cumulative)
    curves = _quantile_draws(fit, finite_numbers("levels", levels), lead, exog, scenarios)
    draws, sign = np.array(list(curves.values())), TAIL_SIGNS[fit.tail]
    median, lower, upper = summarise(draws, probability("prob", prob)).T
    near, far = (lower, upper)[::sign]
    ax, color = style.one_axes(ax), style.pen(0).color
    # Quantiles of very different sizes share an axis only if it is logarithmic.
    on_log = (sign * near).min() > 0 and np.abs(median).max() > _LOG_FROM * np.abs(median).min()

    def to_axis(values: Any) -> Any:
        return sign * np.log(np.maximum(sign * values, 1e-300)) if on_log else values

    def from_axis(places: Any) -> Any:
        return sign * np.exp(sign * places) if on_log else places

    near, centre, far = map(to_axis, (near, median, far))
    # A heavy tail's far end would squeeze every curve into a corner.
    far = centre + sign * np.minimum(np.abs(far - centre), 7 * np.abs(centre - near))
    left, right = np.min([near, far]), np.max([near, far])
    left, right = from_axis(np.array([left, right]) + np.array([-0.15, 0.15]) * (right - left))
    if not 0 < right - left < np.inf:
        raise TailError("These quantiles have no density to draw. Ask for other levels.")
    if on_log:
        use_log(ax, "x", left, right)

    for row, values in enumerate(draws.reshape(len(draws), -1)):
        shown = values[(left <= values) & (values <= right)]
        if np.ptp(shown) > 0:
            grid, density = arviz_compat.density(to_axis(shown))
            top = row + 0.75 * density / density.max()
            ax.fill_between(from_axis(grid), row, top, facecolor=(color, 0.2), edgecolor=color)
        ax.plot(np.clip([lower[row], upper[row]], left, right), [row, row], "k-", linewidth=2)
        words = (
            f"{style.short(median[row])} ({style.short(lower[row])} to {style.short(upper[row])})"
        )
        ax.text(
            0.5 + 0.49 * sign, row + 0.55, words, transform=ax.get_yaxis_transform(),
            ha="right" if sign > 0 else "left", fontsize="small",
        )  # fmt: skip
    ax.plot(median, range(len(draws)), "o", color="black", markerfacecolor="white")
    ax.set_yticks(range(len(draws)), list(curves), parse_math=False)
    ax.set(xlim=(left, right), ylim=(-0.15, len(draws) - 0.1))
    of = f" for {lead.target}" if horizon > 1 else ""
    title = f"Posterior{of}, with median and {style.percent(prob)} interval"
    return style.finish(ax, title, style.record_of(fit).label, "", None)


def _quantile_draws(
    fit: Fit | DynamicFit, levels: Floats, lead: Lead, exog: Any, scenarios: Any
) -> dict[str, Floats]:
    names = list(map(level_name, levels))
    if not isinstance(fit, DynamicFit):
        if lead != Lead(1) or exog is not None or scenarios is not None:
            raise TailError(
                "cumulative, horizon, exog and scenarios need the result of fit_dynamic."
            )
        return dict(
            zip(names, evaluator_of(style.tail_of(fit)).quantile(levels).draws, strict=True)
        )
    if scenarios is None:
        draws = fit.draws.quantile(levels, lead.steps, exog, cumulative=lead.cumulative)
        return dict(zip(names, np.moveaxis(draws.to_numpy()[:, :, -1], -1, 0), strict=True))
    if not isinstance(scenarios, Mapping) or len(scenarios) != 1:
        raise TailError(f"scenarios must be like {{'temperature': [20, 30]}}, not {scenarios!r}.")
    ((regressor, values),) = scenarios.items()
    forecaster = forecaster_of(fit).summed(lead.cumulative)
    answer = forecaster.scenarios(regressor, values, levels, lead.steps, exog).warned()
    names = [f"{regressor} {value:g}\n{level_name(level)}" for value, level in answer.rows]
    return dict(zip(names, answer.draws, strict=True))


def _outline(ax: Axes, ellipse: Ellipse, label: str, number: int) -> None:
    color, linestyle, _ = style.pen(number)
    ax.plot(*ellipse.boundary(), color=color, linestyle=linestyle, linewidth=1.8, label=label)


def _parameter_plane(
    ax: Axes, fit: Fit, title: str, ellipses: list[Ellipse], truth: Any = None
) -> Axes:
    ax.plot(fit.mle.gamma, fit.mle.sigma, "k+", markersize=9, label="maximum likelihood")
    points = np.hstack([ellipse.boundary() for ellipse in ellipses])
    points = np.column_stack([points, [fit.mle.gamma, fit.mle.sigma] if truth is None else truth])
    low, high = points.min(axis=1), points.max(axis=1)
    low, high = low - 0.15 * (high - low), high + 0.2 * (high - low)
    ax.set(xlim=(low[0], high[0]), ylim=(max(low[1], 0), high[1]))
    units = f" ({style.record_of(fit).units})" if style.record_of(fit).units else ""
    return style.finish(ax, title, "shape γ", f"scale σ{units}", "upper right")
