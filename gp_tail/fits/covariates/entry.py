"""The entry points for tails that change, and for annual maxima."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Literal

from gp_tail.arguments import Seed, one_of, share
from gp_tail.atomic import PathLike
from gp_tail.errors import TailError, warn_all
from gp_tail.fits.covariates.maxima import MaximaFit, run_maxima
from gp_tail.fits.covariates.nonstationary import (
    NonstationaryFit,
    estimate_nonstationary,
    link_for,
    run_nonstationary,
)
from gp_tail.model.priors import PriorLike
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.annual_extremes import annual_extremes, with_advice_on_maxima
from gp_tail.series.censoring import GRUBBS_BECK, censored, low_flood_threshold, with_limits
from gp_tail.series.covariates.formula import Formula
from gp_tail.series.covariates.regressors import (
    TREND,
    Regressors,
    series_beside,
    usual_formulas,
    with_constants,
)
from gp_tail.series.dates import starts_years
from gp_tail.series.historical import HistoryLike, known_in, periods_of
from gp_tail.series.peak_codes import Coded
from gp_tail.series.record import SHORTEST_SERIES, checked_month
from gp_tail.series.year_checks import (
    check_rows_are_years,
    warnings_about_rows,
    warnings_about_stamps,
)
from gp_tail.series.years import named_years
from gp_tail.tail.blocks import DisjointBlocks
from gp_tail.tail.covariates.estimate import check_options, early_check
from gp_tail.tail.estimate import TailOptions
from gp_tail.tail.families import FAMILIES
from gp_tail.tail.faulty_values import warnings_about_years
from gp_tail.typing import AdjustmentName, Sampler, SeriesLike, TableLike, Tail


def fit_nonstationary(
    series: SeriesLike,
    location: str | None = None,
    scale: str | None = None,
    covariates: TableLike | None = None,
    threshold: float | SeriesLike | None = None,
    *,
    k: int | None = None,
    link: Literal["identity", "log"] | None = None,
    block: int | DisjointBlocks | None = None,
    tail: Tail = "upper",
    adjustment: AdjustmentName = "calibrated",
    bound: float | None = None,
    year_start: int | None = None,
    prior: PriorLike = None,
    sampler: Sampler = "nuts",
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = False,
) -> NonstationaryFit:
    """Fit a tail whose threshold and scale follow a trend, the seasons or other covariates.

    The shape γ is constant. Every interval carries the slopes' uncertainty, with clustering
    allowed for.

    Parameters
    ----------
    series : Series, array_like or 1-D DataArray
        The whole record. Missing values are left out.
    location, scale : str, optional
        Formulas for the threshold and for log σ, such as "trend + season + C(regime)". From the
        dates come `trend`, in years, and `season`, which is two harmonics of the year, and of the
        day for hourly data; `season(3)` has three. `s(x)` is a smooth curve, and `offset(x)` adds x
        with no coefficient. A formula that is left out is constant. If both are left out, both are
        "trend + season", as far as the record can show them, and the scale's trend runs on past
        the record only if it is significant.
    covariates : DataFrame, dict or Series, optional
        The formulas' other variables, as numbers or categories. They align by index if both have
        one. A row that is labelled by a year or a period holds throughout it. Rows outside the
        record serve for questions about those times.
    threshold : float or Series, optional
        Your own threshold, in place of a fitted one. `location` is then the formula for the
        log-odds of exceeding it, and by default it is the same as `scale`. If both formulas are
        left out, the scale then follows the trend alone.
    k : int, optional
        About how many values exceed a fitted threshold; chosen from the data if left out.
    link : {"identity", "log"}, optional
        Whether the threshold or its logarithm is linear in the terms. By default it is the
        threshold itself, unless the series is never negative and the logarithm fits clearly better.
    bound : float, optional
        A physical limit, as in `fit`. The formulas are then for the logarithm of the distance from
        it, scaled to have the series' own units at its median.
    year_start : int, optional
        As in `fit`. A year in `at` is then such a year too.
    block, tail, adjustment, prior, sampler, draws, chains, random_seed, progressbar : optional
        As in `fit`. `draws` is the number in each chain.

    Returns
    -------
    NonstationaryFit

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> changing = gt.fit_nonstationary(flow, "trend + season", "season", sampler="direct")
    >>> changing.return_level(100, at="2020", per="year").columns.tolist()
    ['median', 'lower', 'upper']
    """
    sampling = Sampling.checked(sampler, draws, chains, random_seed)
    options = TailOptions(k, None, block, tail, adjustment, bound)
    check_options(options, link, threshold)
    given = series_beside(series, covariates, threshold)
    given = replace(given, record=(record := given.record.with_year_start(year_start)))
    if record.values.size < SHORTEST_SERIES:
        # Annual maxima get their own advice first.
        with_advice_on_maxima(record)
    options.check_length(record.values.size)
    formulas = usual_formulas(location, scale, record, covariates, threshold)
    check = early_check(record.values.size, options, threshold)
    regressors = Regressors.of(given, *formulas, covariates, threshold, check_count=check)
    link = link if bound is not None else link_for(prior, link, threshold)
    estimate = estimate_nonstationary(record, regressors, options, link)
    is_usual = location is None and scale is None
    result = run_nonstationary(record, regressors, estimate, prior, sampling, progressbar, is_usual)
    warn_all(result.warnings)
    return result


def fit_maxima(
    annual_peaks: SeriesLike | PathLike,
    location: str | None = None,
    covariates: TableLike | None = None,
    *,
    scale: str | None = None,
    link: Literal["identity", "log"] = "identity",
    distribution: Literal["gev", "gumbel", "glo", "lp3"] = "gev",
    historical: HistoryLike | None = None,
    censor_below: float | SeriesLike | Literal["mgbt"] | None = None,
    censor_above: float | SeriesLike | None = None,
    year_start: int | None = None,
    max_missing: float = 0.1,
    tail: Tail = "upper",
    adjustment: Literal["calibrated", "none"] = "calibrated",
    bound: float | None = None,
    prior: PriorLike = None,
    sampler: Sampler = "nuts",
    draws: int = 1000,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool = False,
) -> MaximaFit:
    """Fit a distribution to annual maxima, and to whatever is known of other years.

    Parameters
    ----------
    annual_peaks : Series, array_like or path
        One value for each year, labelled by years or by dates if you have them. Or a whole dated
        series, whose annual maxima are then taken. Or a file of either, such as a USGS peak-flow
        file, whose codes become evidence.
    location : str, optional
        A formula for the location μ, such as "trend + soi", where `trend` is in years.
    covariates : DataFrame, dict or Series, optional
        The formula's other variables, with a row for each year. They align by year if both have
        labels, and otherwise by position.
    scale : str, optional
        A formula for log σ, which is otherwise constant.
    link : {"identity", "log"}, default "identity"
        With "log", `location` is the formula for log μ, and σ changes in proportion to μ, as is
        usual for rain. Any `scale` is then for the departure from that proportion.
    distribution : {"gev", "gumbel", "glo", "lp3"}, default "gev"
        The Generalized Extreme Value distribution, Gumbel's, the generalized logistic, or
        log-Pearson III, whose formulas are for the base-10 logarithms.
    historical : list of Historical, DataFrame or path, optional
        Periods outside the gauged years, or a table of them. They replace those that would be
        assumed for the historic peaks of a USGS file.
    censor_below : float, array_like or "mgbt", optional
        Years below this limit count only as lying below it. "mgbt" chooses it by the multiple
        Grubbs-Beck test.
    censor_above : float or array_like, optional
        Values that reach this limit, or their own, count only as reaching it.
    year_start : int, optional
        The month that starts each year, such as 10 for a water year, which is then named after the
        calendar year in which it ends. The default is 1, or 10 for a USGS peak-flow file.
    max_missing : float, default 0.1
        A year of a whole series that lacks more than this share of its values gives only a
        bound, which counts for the part of the season that was seen.
    tail : {"upper", "lower"}, default "upper"
        "lower" fits annual minima. Levels and results keep the series' own sign and units.
    adjustment : {"calibrated", "none"}, default "calibrated"
        "calibrated" widens the intervals if successive years are correlated.
    bound : float, optional
        A physical limit, such as 0 for annual low flows, as in `fit_nonstationary`.
    prior : str or Prior, optional
        For γ, as in `fit`, and for any slopes, skew or return levels. It is otherwise flat.
    sampler, draws, chains, random_seed, progressbar : optional
        As in `fit`. `draws` is the number in each chain.

    Returns
    -------
    MaximaFit

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> peaks = gt.fit_maxima(flow, prior="streamflow", sampler="direct")
    >>> peaks.return_level([10, 100]).columns.tolist()
    ['median', 'lower', 'upper']
    """
    sampling = Sampling.checked(sampler, draws, chains, random_seed)
    one_of("adjustment", adjustment, ("calibrated", "none"))
    options = TailOptions(tail=tail, adjustment=adjustment, bound=bound)
    one_of("link", link, ("identity", "log"))
    check_options(options, link, None)
    is_logged = link == "log" or bound is not None
    if one_of("distribution", distribution, FAMILIES) == "lp3" and is_logged:
        raise TailError("Log-Pearson III is of logarithms already. Leave link and bound out.")
    share("max_missing", max_missing)
    if isinstance(annual_peaks, str | os.PathLike):
        from gp_tail.files.reader import read_series

        annual_peaks = read_series(annual_peaks)
    if year_start is None:
        year_start = getattr(annual_peaks, "attrs", {}).get("year_start")
    if year_start is not None:
        year_start = checked_month(year_start)
    formulas = with_constants(location, scale, None)
    named = zip(("location", "scale"), formulas, strict=True)
    has_trend = TREND in [name for each in named for name in Formula.checked(*each).names]
    coded = Coded.of(annual_peaks)
    annual_peaks, warnings = coded.series, coded.warnings
    given = series_beside(annual_peaks, covariates)
    if coded.ends is not None:
        given = replace(given, record=replace(given.record, ranges=coded.ends[:, given.places]))
    is_tested = isinstance(censor_below, str) and censor_below == GRUBBS_BECK
    if is_tested and tail == "lower":
        raise TailError("The multiple Grubbs-Beck test is for low floods among annual maxima.")
    limits = {"censor_above": censor_above, "censor_below": None if is_tested else censor_below}
    for name, limit in limits.items():
        given = replace(given, record=censored(given, name, limit))
    check_rows_are_years(annual_peaks, given.record, options.sign, has_trend)
    if year_start is None and not starts_years(given.record.index):
        warnings += warnings_about_stamps(annual_peaks, given.record, covariates)
    annual, year_start = annual_extremes(given, options.sign, year_start, max_missing)
    warnings += warnings_about_years(given.record, annual.record, options.sign, options.bound)
    warnings += warnings_about_rows(given.record, annual.record, has_trend)
    record = replace(annual.record, year_start=year_start)
    if is_tested:
        record = with_limits(record, "censor_below", low_flood_threshold(record.values))
    gauged, periods = named_years(record), None if historical is None else periods_of(historical)
    periods, of_history = coded.periods(periods, gauged, year_start)
    if periods and not gauged.size and formulas != ("1", "1"):
        raise TailError("With a formula, a history needs the record's own years. Label it by year.")
    # A historical period says more of an incomplete year than its few values do.
    incomplete = [x for x in record.known if not any(y.start <= x.start <= y.end for y in periods)]
    known = *known_in(periods, gauged, options.sign), *incomplete
    record = replace(record, known=known, warnings=(*record.warnings, *warnings, *of_history))
    regressors = Regressors.of(
        replace(annual, record=record), *formulas, covariates, is_annual=True
    )
    result = run_maxima(
        record, regressors, options, link, distribution, prior, sampling, progressbar
    )
    warn_all(result.warnings)
    return result
