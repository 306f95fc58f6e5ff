"""Labels for the times that a series skips, and for those that come after it."""

from typing import Any

import numpy as np
import pandas as pd

from gp_tail.series.calendar import pace_of, steps_of


def with_skipped_rows(series: pd.Series) -> pd.Series:
    """A row of NaN for each time that a regular series skips, so that lags stay true."""
    index = series.index
    steps = steps_of(index, np.ones(len(index), dtype=bool)) if index.is_unique else None
    if steps is None:
        return series
    step = _step(index)
    if step is not None and not isinstance(step, pd.offsets.BusinessDay):
        full = _following(index[0], step, index[-1], None).insert(0, index[0]).rename(index.name)
        if index.isin(full).all():
            return series.reindex(full)
    if not isinstance(index, pd.DatetimeIndex):
        return series
    # Weekends and holidays are not missed, so only the gaps get rows.
    gaps = [
        _inside_gap(index[at], index[at + 1], int(steps[at + 1] - steps[at]), step)
        for at in np.flatnonzero(np.diff(steps) > 1)
    ]
    return series.reindex(index.append(gaps).unique().sort_values().rename(index.name))


def _inside_gap(last: pd.Timestamp, first: pd.Timestamp, steps: int, step: Any) -> pd.Index:
    if isinstance(step, pd.offsets.BusinessDay):
        return pd.date_range(last, first, freq=step, unit=last.unit)
    return pd.date_range(last, first, steps + 1, unit=last.unit)


def next_labels(index: pd.Index, count: int) -> pd.Index | None:
    """The labels of the next rows, or None if they follow no rule. Holidays are not foreseen."""
    step = _step(index)
    return None if step is None else _following(index[-1], step, None, count).rename(index.name)


def follows_trading_days(index: pd.Index) -> bool:
    return isinstance(_step(index), pd.offsets.BusinessDay)


def _step(index: pd.Index) -> Any:
    if isinstance(index, pd.PeriodIndex):
        return index.freq if index.is_unique else None
    if pd.api.types.is_integer_dtype(index):
        waits = np.diff(index.to_numpy(dtype=np.int64))
        return int(np.median(waits)) if waits.size and waits.min() > 0 else None
    if not isinstance(index, pd.DatetimeIndex) or index[0] == index[-1]:
        return None
    if index.freq is not None:
        return index.freq
    pace, wait = pace_of(index, np.ones(len(index), dtype=bool)), (index[1:] - index[:-1]).median()
    if not pace.round_the_clock:
        weekdays = index.is_unique and (index.day_of_week < 5).all()
        return pd.offsets.BusinessDay() if weekdays and wait == pd.Timedelta(days=1) else None
    if pace.days < 27.5 or not (months := round(pace.days / 30.44)):
        # Days follow the wall clock through a change to summer time; shorter steps do not.
        same_hour = index.tz is None or (index.hour == index.hour[0]).all()
        days = wait / pd.Timedelta(days=1)
        return pd.DateOffset(days=int(days)) if days % 1 == 0 and index.tz and same_hour else wait
    if index.is_month_end.all():
        return pd.offsets.MonthEnd(months)
    return pd.DateOffset(months=months) if index.day.nunique() == 1 else wait


def _following(first: Any, step: Any, last: Any, count: int | None) -> pd.Index:
    if isinstance(first, pd.Period):
        return pd.period_range(first + 1, last, count)
    if isinstance(first, pd.Timestamp):
        return pd.date_range(first + step, last, count, freq=step, unit=first.unit)
    last = last if count is None else first + step * count
    return pd.Index(np.arange(first + step, last + 1, step))
