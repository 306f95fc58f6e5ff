"""What a series' labels say about time: which steps were missed, and how many make a year."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import TailError

Mask = NDArray[np.bool_]
_DAYS_A_YEAR = 365.25
# A wait is a gap in the record, and not a weekend or a quiet spell, when it passes both of these.
_SHORTEST_GAP_DAYS = 14
_SHORTEST_GAP_STEPS = 20
# Rows follow a clock when this share of the waits are within 15% of the usual one, as months are.
_REGULAR_SHARE, _STEP_TOLERANCE = 0.75, 0.15
# Larger whole numbers may spell dates, as 202401 does, and their jumps are then no gaps.
_LARGEST_FIRST_COUNT = 100_000
_MOST_STEPS_A_VALUE = 15
_ASK = "Give per_year, the number of observations in a year."


class Pace(NamedTuple):
    """The usual wait in days, and whether a row is due at each one, weekends and nights too."""

    days: float
    round_the_clock: bool


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if isinstance(index, pd.DatetimeIndex) else None


def steps_of(index: pd.Index, observed: Mask) -> Integers | None:
    """Each observed value's step on the series' own clock, from 0; None if none was missed."""
    if observed.sum() < 2 or (isinstance(index, pd.RangeIndex) and observed.all()):
        return None
    dates = as_dates(index)
    if dates is not None and dates[-1] > dates[0]:
        days, pace = _days(dates), pace_of(dates, observed)
        waits = np.diff(days[observed])
        missed = pace.round_the_clock | _is_gap(waits, pace.days)
        waits = np.where(missed, np.round(waits / pace.days), 1)
    else:
        waits = np.diff(_counts(index)[observed])
    if waits.max() <= 1:
        return None
    # Memory is bounded by shortening only the gaps that are far longer than any block.
    long_gaps = max(int((waits > _MOST_STEPS_A_VALUE).sum()), 1)
    waits = waits.clip(1, _MOST_STEPS_A_VALUE * waits.size // long_gaps)
    return np.append(0, waits.astype(np.intp).cumsum())


def pace_of(dates: pd.DatetimeIndex, observed: Mask) -> Pace:
    days = _days(dates)
    waits = np.diff(days)
    usual = np.median(waits[waits > 0])
    single = np.abs(waits - usual) <= _STEP_TOLERANCE * usual
    regular = single.mean() >= _REGULAR_SHARE and (waits == 0).mean() < 0.01
    if regular and not _has_closed_hours(dates[observed], usual):
        return Pace(float(waits[single].mean()), True)
    waits = np.diff(days[observed])
    waits = waits[~_is_gap(waits, usual)]
    return Pace(float(waits.mean() if waits.any() else usual), False)


def observations_per_year(index: pd.Index, observed: Mask) -> float:
    """The rate while the record ran, so that missing time neither raises nor lowers it."""
    dates = as_dates(index)
    if dates is None:
        raise TailError(f"The series has no dates, so the length of a year is unknown. {_ASK}")
    if dates[-1] == dates[0]:
        raise TailError(f"Every value has the same date. {_ASK}")
    pace, days = pace_of(dates, observed), _days(dates)[observed]
    waits = np.diff(days)
    in_year = np.sort(days % _DAYS_A_YEAR)
    never_seen = np.diff(in_year, append=in_year[0] + _DAYS_A_YEAR).max()
    if days[-1] - days[0] > _DAYS_A_YEAR and never_seen > _season_gap(pace):
        raise TailError(
            f"No year has a value in one stretch of {never_seen:.0f} days, so the record seems to "
            f"cover a season only. {_ASK}"
        )
    gaps = _is_gap(waits, pace.days)
    if not pace.round_the_clock and gaps.sum() > 0.4 * waits.sum() / _DAYS_A_YEAR + 1:
        raise TailError(
            f"The dates are irregular, with {gaps.sum()} long waits that may be quiet spells or "
            f"gaps in the record. {_ASK}"
        )
    return _DAYS_A_YEAR / pace.days


def _season_gap(pace: Pace) -> float:
    return max(_SHORTEST_GAP_DAYS, (1.5 if pace.round_the_clock else 5) * pace.days)


def _days(dates: pd.DatetimeIndex) -> Floats:
    return ((dates - dates[0]) / pd.Timedelta(days=1)).to_numpy()


def _is_gap(waits: Floats, usual: float) -> Mask:
    return waits > max(_SHORTEST_GAP_DAYS, _SHORTEST_GAP_STEPS * usual)


def _has_closed_hours(dates: pd.DatetimeIndex, usual_days: float) -> bool:
    """Whether some weekday or hour is nearly always skipped, as on an exchange."""
    span = (dates[-1] - dates[0]).days if len(dates) else 0
    cycles = [(dates.day_of_week, 7)] if usual_days < 1.01 and span >= 14 else []
    if usual_days < 0.26 and span >= 2:
        hours = 1 if usual_days < 0.042 else 6
        cycles.append((dates.hour // hours, 24 // hours))
    counts = (np.bincount(place, minlength=size) for place, size in cycles)
    return any(count.min() < 0.25 * count.max() for count in counts)


def _counts(index: pd.Index) -> Floats:
    """Whole-number labels in units of their usual step, or else the rows' places."""
    counted = pd.api.types.is_integer_dtype(index) and not isinstance(index, pd.RangeIndex)
    if counted and not index.hasnans and abs(index[0]) <= _LARGEST_FIRST_COUNT:
        waits = np.diff(index.to_numpy(dtype=np.float64))
        usual = np.median(waits)
        if waits.min() > 0 and (waits == usual).mean() >= _REGULAR_SHARE:
            return np.append(0, np.round(waits / usual).cumsum())
    return np.arange(len(index), dtype=np.float64)
