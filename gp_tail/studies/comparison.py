"""Fits of one record, ranked by how well they predict the years that they did not see."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from gp_tail.arguments import Floats, Integers, whole_number
from gp_tail.errors import TailError
from gp_tail.fits.covariates.fit import CovariateFit
from gp_tail.fits.covariates.maxima import MaximaFit
from gp_tail.fits.durations.fit import DurationFit
from gp_tail.fits.forecasts.fit import DynamicFit
from gp_tail.fits.result import source_of
from gp_tail.fits.series.fit import DrawnFit, Fit
from gp_tail.laws.law import by_row
from gp_tail.questions.evaluator import Evaluator
from gp_tail.series.calendar import Mask
from gp_tail.series.covariates.conditions import Condition
from gp_tail.series.dates import as_dates
from gp_tail.series.record import Record
from gp_tail.series.years import named_years
from gp_tail.spelling import function
from gp_tail.studies.refits import Change, refitted
from gp_tail.tail.maxima import worth_of_a_year
from gp_tail.tail.selection import pilot_k

# A record with fewer years than the first, or with no dates, is cut into the second many parts.
_FEWEST_YEARS, _PARTS = 8, 20
# For a series, the chances are these shares of 2/√n. For annual extremes, they are the second.
_SHARES, _ANNUAL_CHANCES = np.array([1, 1 / 4, 1 / 16]), np.array([1 / 2, 1 / 5, 1 / 20])
_ENOUGH_DRAWS = 500


def compare(fits: Mapping[Any, Fit | CovariateFit], *, folds: int = 10) -> pd.DataFrame:
    """Rank fits of one record by how well they predict its years when those are left out.

    Each fit is made again without every tenth year, and its quantiles are scored on those years.
    The score is the quantile loss at three rare levels, which is proper, and which is the same for
    any threshold. If any fit is of annual maxima, all are scored on the years' maxima.

    Parameters
    ----------
    fits : dict
        Results of `fit`, `fit_nonstationary` or `fit_maxima`, by a name for each.
    folds : int, default 10
        The number of groups that the years are left out in.

    Returns
    -------
    DataFrame
        A row for each fit, best first. `score` is in the series' units, and lower is better.
        `difference` is the score less the best one, and `error` is its standard error, from the
        years. A fit is `clearly_worse` if the 95% interval of its difference leaves out 0.

    Examples
    --------
    >>> import gp_tail as gt
    >>> flow = gt.read_series("data/simulated_flow.csv")
    >>> steady = gt.fit(flow, sampler="direct")
    >>> seasonal = gt.fit_nonstationary(flow, "season", "season", sampler="direct")
    >>> gt.compare({"steady": steady, "seasonal": seasonal}, folds=3).index[0]
    'seasonal'
    """
    folds = whole_number("folds", folds, 2)
    scored = _scored_record(_checked(fits))
    is_annual = any(isinstance(fit, MaximaFit) for fit in fits.values())
    sign, values = source_of(next(iter(fits.values()))).sign, scored.values
    years = scored.index[scored.observed].to_numpy() if is_annual else _years_of(scored)
    labels, places = np.unique(years, return_inverse=True)
    chances = (
        _ANNUAL_CHANCES if is_annual else min(pilot_k(values.size) / values.size, 0.5) * _SHARES
    )
    losses, reach = {}, _reach(fits, scored)
    for name, fit in fits.items():
        levels = np.empty((chances.size, values.size))
        for fold in range(min(folds, labels.size)):
            is_out = places % folds == fold
            try:
                levels[:, is_out] = _predicted(fit, is_out, chances, years[is_out], is_annual)
            except TailError as error:
                raise TailError(
                    f"The fit {name!r} cannot be made again without some of its years. {error}"
                ) from None
        gaps = sign * (values - levels.clip(*reach))
        loss = (np.maximum(gaps, 0) - chances[:, None] * gaps).sum(axis=0) / chances.sum()
        losses[name] = np.bincount(places, loss) * labels.size / values.size
    return _ranked(losses)


def _reach(fits: Mapping[Any, Any], scored: Record) -> tuple[Floats, Floats]:
    """A value that stops at its limit cannot tell two levels apart on the far side of it."""
    low, high = np.full((2, scored.values.size), [[-np.inf], [np.inf]])
    for record in (source_of(fit).record for fit in fits.values()):
        if record.values.size == scored.values.size:
            lower, upper = (each[record.observed] for each in record.ends)
            high = np.where(np.isinf(upper) & (lower == scored.values), lower, high)
            low = np.where(np.isinf(lower) & (upper == scored.values), upper, low)
    return low, high


def _ranked(losses: dict[Hashable, Floats]) -> pd.DataFrame:
    """From each fit's loss by year."""
    names = sorted(losses, key=lambda name: losses[name].mean())
    rows = []
    for name in names:
        gaps = losses[name] - losses[names[0]]
        # Years in which one fit does better may come in runs.
        count = gaps.size * worth_of_a_year(gaps)
        error = gaps.std(ddof=1) / np.sqrt(count)
        is_worse = gaps.mean() > stdtrit(max(count - 1, 1), 0.975) * error
        rows.append((losses[name].mean(), gaps.mean(), error, bool(is_worse)))
    index = pd.Index(names, name="fit", tupleize_cols=False)
    return pd.DataFrame(rows, index, ["score", "difference", "error", "clearly_worse"])


def _predicted(fit: Any, is_out: Mask, chances: Floats, years: Integers, is_annual: bool) -> Floats:
    """The levels of the scored values that are left out, by chance and value."""
    whole = source_of(fit)
    if is_annual and not isinstance(fit, MaximaFit):
        refit = refitted(fit, Change(np.isin(named_years(whole.record), years)))
        evaluator = Evaluator(source_of(refit).thinned(_ENOUGH_DRAWS))
        at = None if whole.is_constant else years.tolist()
        draws = evaluator.return_level(1 / chances, at, "year").draws
        return np.median(draws, axis=(1, 2)).reshape(-1, chances.size).T
    source = source_of(refitted(fit, Change(is_out)))
    if isinstance(fit, Fit):
        return np.median(source.law.quantile(by_row(chances)), axis=(1, 2))[:, None]
    rows = Condition(None, whole.regressors.design, whole.regressors.given).at(is_out)
    few = source if source.is_constant else source.thinned(_ENOUGH_DRAWS)
    return np.array([few.levels_by_row(rows, chance) for chance in chances])


def _checked(fits: Any) -> Mapping[Any, Any]:
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise TailError(
            'compare takes a dict of at least two fits, as in {"steady": one, "trend": other}.'
        )
    for name, fit in fits.items():
        if isinstance(fit, DynamicFit):
            raise TailError(f"{name!r} is a forecast. Compare those with {function('backtest')}.")
        if isinstance(fit, DrawnFit):
            raise TailError(
                f"The draws of {name!r} came from a larger model, which compare cannot fit again "
                "without some of the years. Set its answers beside the others' yourself."
            )
        if not isinstance(fit, Fit | CovariateFit) or isinstance(fit, DurationFit):
            raise TailError(
                f"{name!r} is a {type(fit).__name__}, and compare takes the results of fit, "
                "fit_nonstationary and fit_maxima."
            )
    return fits


def _scored_record(fits: Mapping[Any, Any]) -> Record:
    """That of the annual maxima, if any fit is of those. Every fit must have been made from it."""
    first = next((x for x in fits if isinstance(fits[x], MaximaFit)), next(iter(fits)))
    record = source_of(fits[first]).record
    series = [x for x in fits if not isinstance(fits[x], MaximaFit)]
    for name, fit in fits.items():
        own, like = source_of(fit).record, first if name not in series else series[0]
        other = source_of(fits[like]).record
        is_same = np.array_equal(own.values, other.values)
        is_same &= own.index[own.observed].equals(other.index[other.observed])
        if is_same and like != first:
            like, is_same = first, _holds_maxima(own, record, source_of(fit).sign)
        if not is_same or fit.tail != fits[first].tail:
            cause = "values or dates differ" if not is_same else "tails differ"
            raise TailError(
                f"The fits {like if not is_same else first!r} and {name!r} are of different "
                f"records: their {cause}. Only fits of one record can be compared."
            )
    return record


def _holds_maxima(series: Record, maxima: Record, sign: int) -> bool:
    if as_dates(series.index) is None or series.year_start != maxima.year_start:
        return False
    own = sign * pd.Series(sign * series.values).groupby(named_years(series)).max()
    return np.array_equal(own.reindex(maxima.index[maxima.observed]), maxima.values)


def _years_of(record: Record) -> Integers:
    years = named_years(record)
    if np.unique(years).size >= _FEWEST_YEARS:
        return years
    return np.arange(record.values.size) * _PARTS // record.values.size
