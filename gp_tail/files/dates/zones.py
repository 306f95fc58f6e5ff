"""Local time, in which one hour of the year is skipped and another comes twice."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.files.layout.table import Table
from gp_tail.files.wording import warn_about_data
from gp_tail.spelling import option

_LAST_HOUR_OF_CHANGE = 4
_MONTHS_OF_CHANGE = (2, 3, 4, 9, 10, 11)


def localize(index: pd.DatetimeIndex, timezone: str, table: Table) -> pd.DatetimeIndex:
    """`index` runs oldest first. Of a time that comes twice, the first is summer time."""
    if not isinstance(index, pd.DatetimeIndex):
        raise TailError(
            f"The {index.calendar} calendar has no time zones. Omit {option('timezone')}."
        )
    zone = ZoneInfo(timezone)
    try:
        if index.tz is not None:
            return index.tz_convert(zone)
        summer, winter = (
            index.tz_localize(zone, ambiguous=np.full(len(index), first), nonexistent="NaT")
            for first in (True, False)
        )
    except (ValueError, OverflowError, NotImplementedError):
        raise TailError(
            f"The dates lie outside the range of time zones. Omit {option('timezone')}."
        ) from None
    if summer.hasnans:
        position = int(summer.isna().argmax())
        raise TailError(
            f"{table.place(position)}: the clocks in {timezone} skipped {index[position]}. Give "
            f"the {option('timezone')} that the file really uses, such as 'UTC', or none."
        )
    second = np.zeros(len(index), dtype=bool)
    twice = np.flatnonzero(summer != winter)
    for _, positions in pd.Series(twice).groupby(index[twice].normalize()):
        second[positions] = _second_pass(index[positions])
    return summer.where(~second, winter)


def _second_pass(night: pd.DatetimeIndex) -> np.ndarray:
    steps_back = np.append(False, night[1:] < night[:-1])
    if steps_back.any():
        return np.logical_or.accumulate(steps_back)
    if night.has_duplicates and night.nunique() > 1:
        warn_about_data(
            f"The hour that came twice on {night[0].date()} is sorted by the clock, so its "
            "true order is lost. The first row of each time was taken as summer time."
        )
    return night.duplicated()


def clock_changes(index: pd.DatetimeIndex) -> np.ndarray:
    """Which rows repeat a time in the way of a clock that was put back by an hour."""
    found = np.zeros(len(index), dtype=bool)
    if not isinstance(index, pd.DatetimeIndex) or index.tz is not None or index.is_normalized:
        return found
    again = np.flatnonzero(index.duplicated())
    repeats = index[again]
    days = pd.Series(repeats).groupby(repeats.normalize())
    brief = (days.transform("max") - days.transform("min") <= pd.Timedelta(hours=1)).to_numpy()
    night = (repeats.hour <= _LAST_HOUR_OF_CHANGE) | (repeats.hour == 23)
    season = repeats.month.isin(_MONTHS_OF_CHANGE) & (repeats.day_of_week >= 5)
    found[again] = brief & night & season & ~repeats.duplicated()
    return found
