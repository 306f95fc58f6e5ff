"""How many observations make a year."""

import numpy as np
import pandas as pd

from gp_tail.errors import TailError

_DAYS_A_YEAR = 365.25
# A wait is a gap in the record, and not a weekend or a quiet spell, when it passes both of these.
_SHORTEST_GAP_DAYS = 14
_SHORTEST_GAP_STEPS = 20
_ASK = "Give per_year, the number of observations in a year."


def observations_per_year(index: pd.Index) -> float:
    """The rate over the time that the record covers, leaving out its long gaps."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        raise TailError(f"The series has no dates, so the length of a year is unknown. {_ASK}")
    waits = np.diff(((index - index[0]) / pd.Timedelta(days=1)).to_numpy())
    if not waits.any():
        raise TailError(f"Every value has the same date. {_ASK}")
    step = np.median(waits[waits > 0])
    gaps = waits > max(_SHORTEST_GAP_DAYS, _SHORTEST_GAP_STEPS * step)
    if gaps.sum() > 0.4 * waits.sum() / _DAYS_A_YEAR:
        raise TailError(
            f"The record has {gaps.sum()} long gaps in {waits.sum() / _DAYS_A_YEAR:.1f} years, so "
            f"it may cover one season only. {_ASK}"
        )
    return float(_DAYS_A_YEAR / waits[~gaps].mean())
