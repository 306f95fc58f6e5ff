"""Prices and other levels as changes, which can be stationary where levels are not."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import TailError, warn_all
from gp_tail.series.conversion import Converted, convert
from gp_tail.series.dates import is_dated
from gp_tail.typing import SeriesLike

# With no dates to tell, this many missing values in a row may be a weekend and its holidays.
_LONGEST_CLOSURE = 4


def log_returns(prices: SeriesLike) -> pd.Series:
    """The logarithm of each price over the one before it.

    Parameters
    ----------
    prices : Series, array_like, DataArray or a table of dates and prices
        Positive values, in any order if they have dates.

    Returns
    -------
    Series
        The returns, oldest first. They pass over weekends and holidays, and are NaN across a gap.
        The Series keeps its name and has no units; plots and printed fits call it log returns.

    Examples
    --------
    >>> import gp_tail as gt
    >>> gt.log_returns([100, 110, 99]).round(3).tolist()
    [0.095, -0.105]
    """
    series = convert(prices)
    record = series.record
    if (not_positive := record.rows <= 0).any():
        first = int(not_positive.argmax())
        raise TailError(
            f"Log returns need positive prices, but the value at {record.index[first]} is "
            f"{record.rows[first]:g}. Take differences instead."
        )
    return _changes(series, np.log(record.values), "log returns", None)


def differences(levels: SeriesLike) -> pd.Series:
    """Each value less the one before it.

    Parameters
    ----------
    levels : Series, array_like, DataArray or a table of dates and values
        In any order if they have dates.

    Returns
    -------
    Series
        The changes, oldest first. They pass over weekends and holidays, and are NaN across a gap.
        The Series keeps its name and units; plots and printed fits call it differences.

    Examples
    --------
    >>> import gp_tail as gt
    >>> gt.differences([100, 110, 99]).tolist()
    [10.0, -11.0]
    """
    series = convert(levels)
    return _changes(series, series.record.values, "differences", series.record.units)


def _changes(series: Converted, values: Floats, kind: str, units: str | None) -> pd.Series:
    record = series.record
    warn_all(record.warnings)
    changes = np.diff(values)
    if record.times is not None:
        longest = 1 if is_dated(record.index) else 1 + _LONGEST_CLOSURE
        changes[np.diff(record.times) > longest] = np.nan
    title = record.title or ""
    for stated in (f"({record.units})", f"[{record.units}]"):
        title = title.removesuffix(stated).strip()
    result = replace(
        record,
        rows=changes,
        index=record.index[record.observed][1:],
        units=units,
        long_name=f"{title} {kind}".strip(),
    ).to_series()
    result.name = series.name
    return result
