"""What a series' labels say about time: how often a value is due, and which were missed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gp_tail.arguments import Floats, Integers
from gp_tail.series.dates import Dates, as_dates

Mask = NDArray[np.bool_]
# A wait is a gap in the record, and not a weekend or a quiet spell, when it exceeds both limits.
SHORTEST_GAP_DAYS = 14
_SHORTEST_GAP_STEPS = 20
# Rows follow a clock when this share of the waits are within 15% of the usual one, as months are.
_REGULAR_SHARE, STEP_TOLERANCE = 0.75, 0.15
# Four in five waits between trading days are the usual one, and under half of those of events.
_EVENT_SHARE = 0.6
# Larger whole numbers may spell dates, as 202401 does, and their jumps are then no gaps.
_LARGEST_FIRST_COUNT = 100_000
_MOST_STEPS_A_VALUE = 15


class Pace(NamedTuple):
    """The usual wait in days, and whether a row is due at each one, weekends and nights too."""

    days: float
    round_the_clock: bool


def steps_of(index: pd.Index, observed: Mask) -> Integers | None:
    """Each observed value's step on the series' own clock, from 0; None if none was missed."""
    if observed.sum() < 2 or (isinstance(index, pd.RangeIndex) and observed.all()):
        return None
    dates = as_dates(index)
    if dates is not None and dates.span_some_time:
        days, pace = dates.days, pace_of(dates, observed)
        waits = np.diff(days[observed])
        missed = pace.round_the_clock | is_gap(waits, pace.days)
        waits = np.where(missed, np.round(waits / pace.days), 1)
    else:
        waits = np.diff(_counts(index)[observed])
    if waits.max() <= 1:
        return None
    # Memory is bounded by shortening only the gaps that are far longer than any block.
    long_gaps = max(int((waits > _MOST_STEPS_A_VALUE).sum()), 1)
    waits = waits.clip(1, _MOST_STEPS_A_VALUE * waits.size // long_gaps)
    return np.append(0, waits.astype(np.intp).cumsum())


def pace_of(dates: Dates, observed: Mask) -> Pace:
    days = dates.days
    waits, usual = np.diff(days), usual_wait(days)
    single = np.abs(waits - usual) <= STEP_TOLERANCE * usual
    regular = single.mean() >= _REGULAR_SHARE and (waits == 0).mean() < 0.01
    if regular and not _has_closed_hours(dates, observed, usual):
        return Pace(float(waits[single].mean()), True)
    waits = np.diff(days[observed])
    waits = waits[~is_gap(waits, usual)]
    return Pace(float(waits.mean() if waits.any() else usual), False)


def are_events(dates: Dates, observed: Mask) -> bool:
    """Whether values come when they happen, as claims do, and not at the steps of any clock."""
    if pace_of(dates, observed).round_the_clock:
        return False
    days = dates.days[observed]
    usual = usual_wait(days)
    return bool(np.mean(np.abs(np.diff(days) - usual) <= STEP_TOLERANCE * usual) < _EVENT_SHARE)


def usual_wait(days: Floats) -> float:
    waits = np.diff(days)
    return float(np.median(waits[waits > 0]))


def is_gap(waits: Floats, usual: Floats | float) -> Mask:
    return waits > np.maximum(SHORTEST_GAP_DAYS, _SHORTEST_GAP_STEPS * usual)


def when_open(dates: Dates, observed: Mask, usual_days: float) -> Mask:
    """The rows that fall on weekdays and in hours which usually have a value."""
    rows = np.ones(len(dates), dtype=bool)
    for places, is_open in _cycles(dates, observed, usual_days):
        rows &= is_open[places]
    return rows


def _has_closed_hours(dates: Dates, observed: Mask, usual_days: float) -> bool:
    return not all(is_open.all() for _, is_open in _cycles(dates, observed, usual_days))


def _cycles(dates: Dates, observed: Mask, usual_days: float) -> Iterator[tuple[Integers, Mask]]:
    """For the week and the day: each row's part, and which parts are not nearly always skipped."""
    seen = dates.days[observed]
    span = seen[-1] - seen[0] if seen.size else 0
    cycles = [(dates.day_of_week, 7)] if usual_days < 1.01 and span >= 14 else []
    if usual_days < 0.26 and span >= 2:
        hours = 1 if usual_days < 0.042 else 6
        cycles.append((dates.hour // hours, 24 // hours))
    for places, size in cycles:
        counts = np.bincount(places[observed], minlength=size)
        yield places, counts >= 0.25 * counts.max()


def _counts(index: pd.Index) -> Floats:
    """Whole-number labels in units of their usual step, or else the rows' places."""
    if isinstance(index, pd.TimedeltaIndex):
        index = pd.Index(index.asi8 - index.asi8[0])
    counted = pd.api.types.is_integer_dtype(index) and not isinstance(index, pd.RangeIndex)
    if counted and not index.hasnans and abs(index[0]) <= _LARGEST_FIRST_COUNT:
        waits = np.diff(index.to_numpy(dtype=np.float64))
        usual = np.median(waits)
        if waits.min() > 0 and (waits == usual).mean() >= _REGULAR_SHARE:
            return np.append(0, np.round(waits / usual).cumsum())
    return np.arange(len(index), dtype=np.float64)
