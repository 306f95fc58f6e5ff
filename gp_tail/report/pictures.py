"""The pictures that each kind of result shows in its report."""

from collections.abc import Mapping
from functools import partial, singledispatch
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gp_tail import plot
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.covariates.nonstationary import NonstationaryFit
from gp_tail.fits.durations.fit import DurationFit
from gp_tail.fits.forecasts.fit import DynamicFit, usual_levels
from gp_tail.fits.joint.fit import JointFit
from gp_tail.fits.pooled.fit import PooledFit
from gp_tail.fits.pooled.prediction import Prediction
from gp_tail.fits.pooled.site import SiteTail
from gp_tail.fits.result import Printable, source_of
from gp_tail.fits.series.fit import Fit
from gp_tail.fits.series.parameters import ParameterFit
from gp_tail.plot.sites import forest_height, forest_of
from gp_tail.questions.findings import USUAL_PERIODS, Asked
from gp_tail.questions.levels import Per
from gp_tail.questions.sentences import meaning_of_levels
from gp_tail.report.page import Picture, Pictures
from gp_tail.series.covariates.conditions import Request, is_known, requests_of
from gp_tail.series.covariates.regressors import Regressors
from gp_tail.series.years import has_years
from gp_tail.studies.backtest_result import Backtest
from gp_tail.studies.coverage import CoverageStudy

_EXCEEDANCES = (
    "The dots are the values beyond the threshold, which the tail was fitted to. They may come in "
    "clusters, but should be spread over the whole record."
)
_QQ = "Each point is an extreme value, against its fitted size. Most should lie within the band."
_CHOICES = (
    "These plots check two settings. The top row refits the tail with k, the number of "
    "exceedances, changed: the curves should be flat near the dotted line. The bottom row shows "
    "how long clusters last: by the dotted line, the curves should have stopped rising and the "
    "bars should have fallen to the dashed line."
)


@singledispatch
def pictures_of(result: Printable, asked: Asked, prob: float) -> Pictures:
    raise NotImplementedError(f"{type(result).__name__} has no pictures.")


@pictures_of.register
def _of_fit(result: Fit, asked: Asked, prob: float) -> Pictures:
    source, per = source_of(result), asked.per or "observation"
    is_annual = asked.per is None and (asked.years is not None or asked.levels is None)
    if is_annual and has_years(source.record, asked.per_year):
        per = "year"
    longest, per_year = None, asked.per_year or source.record.known_per_year
    if asked.years is not None and per_year:
        longest = max(10 * result.n / per_year, float(np.max(np.asarray(asked.years))))
    curve = partial(plot.return_levels, result, asked.per_year, prob, per=per, longest=longest)
    caption = f"The dots are the record's own extremes. {meaning_of_levels(per, result.tail)}."
    answers = [Picture(caption, curve), *_of_layers(result, asked)]
    return Pictures(answers, _checks_of_tail(result, prob))


@pictures_of.register
def _of_parameters(result: ParameterFit, asked: Asked, prob: float) -> Pictures:
    per: Per = asked.per or "year"
    longest = None if asked.years is None else max(1000, float(np.max(np.asarray(asked.years))))
    curve = partial(plot.return_levels, result, None, prob, per=per, longest=longest)
    shapes = Picture("The draws of the shape and the scale.", partial(plot.posterior, result, prob))
    levels = Picture(f"{meaning_of_levels(per, result.tail)}.", curve)
    return Pictures([levels, *_of_layers(result, asked)], [shapes])


def _of_layers(result: Fit | ParameterFit, asked: Asked) -> list[Picture]:
    if asked.attachment is None or asked.per == "year":
        return []
    draw = partial(
        plot.annual_losses, result, asked.attachment, asked.limit, per=asked.per,
        per_year=asked.per_year, random_seed=0,
    )  # fmt: skip
    caption = "A year's total loss to each layer, in years that were simulated from the fit."
    # Simulated years hold nothing inside the threshold.
    return [Picture(caption, draw, is_optional=True)]


@pictures_of.register
def _of_dynamic_fit(result: DynamicFit, asked: Asked, prob: float) -> Pictures:
    levels = usual_levels(result.tail) if asked.levels is None else asked.levels
    fan = partial(
        plot.forecast, result, levels, asked.horizon, asked.exog, prob, cumulative=asked.cumulative
    )
    path = Picture(
        "The same quantiles, one step ahead, at each time in the past. The fit has seen these "
        "values, so this is a weaker check than a backtest.",
        partial(plot.conditional_quantile, result, levels, 1, prob),
    )
    # A forecast may need regressors that are not known yet.
    answer = Picture("The latest values, and the forecast.", fan, is_optional=True)
    paths = partial(
        plot.paths, result, asked.horizon, asked.exog, values=asked.values, random_seed=0
    )
    shown = Picture("Some of the paths that the series may take.", paths, is_optional=True)
    answers = [answer] if asked.values is None or asked.cumulative else [answer, shown]
    return Pictures(answers, [path, *_checks_of_tail(result, prob)])


@pictures_of.register
def _of_backtest(result: Backtest, asked: Asked, prob: float) -> Pictures:
    caption = "The forecasts, and the values that exceeded them."
    return Pictures([Picture(caption, partial(plot.backtest, result))], [])


@pictures_of.register
def _of_coverage_study(result: CoverageStudy, asked: Asked, prob: float) -> Pictures:
    caption = "How often the intervals held the truth. Bars reach two Monte Carlo errors each way."
    return Pictures([Picture(caption, partial(plot.coverage, result))], [])


@pictures_of.register
def _of_pooled_fit(result: PooledFit | Prediction, asked: Asked, prob: float) -> Pictures:
    def draw(years: float | None, ax: Axes) -> None:
        ax.figure.set_figheight(forest_height(result))  # type: ignore[union-attr]
        per = "observation" if years is None else asked.per or "year"
        forest_of(result, years, per, None if years is None else asked.per_year, prob, ax)

    longest = float(np.max(np.asarray(USUAL_PERIODS if asked.years is None else asked.years)))
    caption = f"{meaning_of_levels(asked.per or 'year', result.tail)}."
    levels = Picture(caption, partial(draw, longest), is_optional=True)
    shapes = Picture("Pooling moves each site's shape towards the region's.", partial(draw, None))
    if isinstance(result, Prediction):
        return Pictures([levels], [])
    caption = "The band is where the descriptors put each site, and should hold most of them."
    formulas = Picture(caption, partial(plot.predicted_levels, result, prob=prob), is_optional=True)
    return Pictures([levels], [formulas, shapes])


@pictures_of.register
def _of_site(result: SiteTail, asked: Asked, prob: float) -> Pictures:
    curve = partial(plot.return_levels, result, None, prob)
    checks = [Picture(_QQ, partial(plot.qq, result, prob))] if result.n else []
    return Pictures([Picture(f"{meaning_of_levels('year', result.tail)}.", curve)], checks)


@pictures_of.register
def _of_covariate_fit(result: CovariateFit, asked: Asked, prob: float) -> Pictures:
    """Those that the record cannot give, for want of dates or of years, are left out."""

    def picture(caption: str, draw: "partial[Axes]") -> Picture:
        return Picture(caption, partial(draw, result, prob=prob), is_optional=True)

    source, per = source_of(result), asked.per if asked.per == "event" else "year"
    in_time = picture(
        "Half of the record's years should exceed the 2-year level, throughout it.",
        partial(plot.levels_over_time, until=_last_year(source.regressors, asked)),
    )
    qq, is_series = picture(_QQ, partial(plot.qq)), isinstance(result, NonstationaryFit)
    at, caption = _last_row(asked.at), f"{meaning_of_levels(per, result.tail)}."
    levels = picture(caption, partial(plot.return_levels, per=per, at=at, versus=asked.versus))
    is_asked = asked.at is not None or asked.versus is not None
    if not is_series:
        return Pictures([levels, in_time], [qq]) if is_asked else Pictures([levels], [in_time, qq])
    caption = "The exceedances should follow the threshold's curve."
    checks = [qq, picture(caption, partial(plot.seasonal_curve))]
    return Pictures([levels, in_time] if is_asked else [in_time], checks)


@pictures_of.register
def _of_duration_fit(result: DurationFit, asked: Asked, prob: float) -> Pictures:
    years = (2, 10, 100) if asked.years is None else np.unique(np.asarray(asked.years))[-4:]
    curves = partial(plot.duration_curves, result, years, at=_last_row(asked.at), prob=prob)
    caption = (
        f"{meaning_of_levels('year', 'upper')}. Half of the dots should pass the 2-year level."
    )
    ends = dict.fromkeys([result.durations[0], result.durations[-1]])
    checks = [Picture(_QQ, partial(plot.qq, result[x], prob), is_optional=True) for x in ends]
    return Pictures([Picture(caption, curves, is_optional=True)], checks)


@pictures_of.register
def _of_joint_fit(result: JointFit, asked: Asked, prob: float) -> Pictures:
    years, per = 20 if asked.years is None else asked.years, asked.per or "year"
    contours = partial(plot.contours, result, years, per=per, per_year=asked.per_year, prob=prob)
    caption = "Each straight line that touches a contour is passed once in so many years."
    answer = Picture(caption, contours, is_optional=True)
    caption = "The dots should follow the band. It falls to 0 where the dependence fades."
    checks = [Picture(caption, partial(plot.dependence, result, prob=prob))]
    checks += [Picture(_QQ, partial(plot.qq, result[name], prob)) for name in result.names]
    return Pictures([answer], checks)


def _last_year(regressors: Regressors, asked: Asked) -> int | None:
    """The last one that was asked about, if it is after the record and the covariates reach it."""
    clock = regressors.clock
    if clock is None or regressors.is_constant:
        return None
    spans = [x.span for x in requests_of(asked.at, regressors)[0] if x.span is not None]
    last = max((clock.year_of(span.start) for span in spans), default=clock.last_year)
    if asked.design_life is not None:
        last += asked.design_life - (asked.at is not None)
    is_drawn = last > clock.last_year and is_known(Request(last, clock.whole(last), {}), regressors)
    return last if is_drawn else None


def _last_row(at: Any) -> Any:
    """The one that the report's first sentence is about."""
    if isinstance(at, Mapping):
        return {name: _last_row(each) for name, each in at.items()}
    if isinstance(at, pd.DataFrame):
        return at.tail(1)
    is_list = isinstance(at, list | tuple | range | np.ndarray | pd.Index)
    return at[-1] if is_list else at


def _checks_of_tail(result: Fit | DynamicFit, prob: float) -> list[Picture]:
    return [
        Picture(_EXCEEDANCES, partial(plot.exceedances, result)),
        Picture(_QQ, partial(plot.qq, result, prob)),
        Picture(_CHOICES, partial(plot.choices, result, prob=prob), rows=2, columns=3),
    ]
