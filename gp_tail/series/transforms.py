"""Prices and other levels as changes, which can be stationary where levels are not."""

from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.series.calendar import as_dates, steps_of
from gp_tail.series.record import as_series, units_of, with_units

# With no dates to tell, this many missing values in a row may be a weekend and its holidays.
_LONGEST_CLOSURE = 4


def log_returns(prices: Any) -> pd.Series:
    """log(pₜ/pₜ₋₁). It passes over weekends and holidays, and is NaN across a gap."""
    series = as_series(prices)
    not_positive = series[series <= 0]
    if len(not_positive):
        raise TailError(
            f"Log returns need positive prices, but the value at {not_positive.index[0]} is "
            f"{not_positive.iloc[0]:g}. Take differences instead."
        )
    return _changes(np.log(series))


def differences(levels: Any) -> pd.Series:
    """xₜ − xₜ₋₁. It passes over weekends and holidays, and is NaN across a gap."""
    return with_units(_changes(as_series(levels)), units_of(levels))


def _changes(series: pd.Series) -> pd.Series:
    changes = series.dropna().diff().iloc[1:]
    steps = steps_of(series.index, series.notna().to_numpy())
    if steps is None:
        return changes
    longest = 1 if as_dates(series.index) is not None else 1 + _LONGEST_CLOSURE
    return changes.mask(np.diff(steps) > longest)
