"""The main plots of a fit, in one figure."""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from gp_tail.arguments import probability
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.covariates.nonstationary import NonstationaryFit
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.series.fit import Fit
from gp_tail.plot import changing, style
from gp_tail.plot.fitted import exceedances, qq
from gp_tail.plot.periods import return_levels
from gp_tail.plot.posteriors import posterior
from gp_tail.questions.levels import Per


def diagnostics(
    fit: Fit | DynamicFit | CovariateFit,
    per_year: float | None = None,
    prob: float = 0.95,
    *,
    per: Per = "observation",
    axes: style.AxesLike | None = None,
) -> style.AxesGrid:
    """Four panels: the exceedances, the QQ plot, the return levels and the joint posterior.

    A fit with covariates, or of annual maxima, shows the levels through time, the QQ plot, the
    annual levels and any seasonal curve.

    Parameters
    ----------
    fit : Fit, DynamicFit, NonstationaryFit or MaximaFit
        The fit to check.
    per_year : float, optional
        The number of observations in a year. It comes from the dates if left out.
    prob : float, default 0.95
        The probability of each interval.
    per : {"observation", "event", "year"}, default "observation"
        The kind of return period, as in `Fit.return_level`.
    axes : array of Axes, optional
        One for each panel. By default a new figure is made.

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> fit = gt.fit(flow, sampler="direct", draws=200)
    >>> axes = gt.plot.diagnostics(fit, per="year")
    """
    if isinstance(fit, CovariateFit):
        return _covariate_diagnostics(fit, probability("prob", prob), axes)
    fit, prob = style.tail_of(fit), probability("prob", prob)
    axes = style.grid_of_axes(axes, 2, 2, 5, 3.6)
    first, second, third, fourth = axes.flat
    exceedances(fit, ax=first)
    qq(fit, prob, ax=second)
    return_levels(fit, per_year, prob, per=per, ax=third)
    posterior(fit, prob, ax=fourth)
    return axes


def _covariate_diagnostics(fit: CovariateFit, prob: float, axes: Any) -> style.AxesGrid:
    draws: list[Callable[..., Axes]] = [changing.levels_over_time, qq, return_levels]
    if isinstance(fit, NonstationaryFit):
        axes, draws = style.grid_of_axes(axes, 2, 2, 6, 4), [*draws, changing.seasonal_curve]
    else:
        axes = style.grid_of_axes(axes, 1, 3, 5, 4)
    for draw, ax in zip(draws, axes.flat, strict=True):
        draw(fit, prob=prob, ax=ax)
    return axes
