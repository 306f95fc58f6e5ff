"""Prices and other levels as changes, which can be stationary where levels are not."""

from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.series.record import as_series, units_of, with_units


def log_returns(prices: Any) -> pd.Series:
    """log(pₜ/pₜ₋₁), from each price to the next one that is not missing."""
    series = as_series(prices).dropna()
    not_positive = series[series <= 0]
    if len(not_positive):
        raise TailError(
            f"Log returns need positive prices, but the value at {not_positive.index[0]} is "
            f"{not_positive.iloc[0]:g}. Take differences instead."
        )
    return np.log(series).diff().iloc[1:]


def differences(levels: Any) -> pd.Series:
    """xₜ − xₜ₋₁, from each value to the next one that is not missing."""
    return with_units(as_series(levels).dropna().diff().iloc[1:], units_of(levels))
