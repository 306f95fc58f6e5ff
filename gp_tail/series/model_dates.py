"""The dates of a climate model's calendar as arrays.

cftime holds each date as a Python object, and takes microseconds over any sum with one. So their
fields are read once for each index, and cftime is asked only where each year begins.
"""

import weakref
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gp_tail.arguments import Integers

EPOCH = "microseconds since 1970-01-01"
_SECOND, _DAY = 10**6, 86_400 * 10**6
_MONTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# The lengths of the months, by that of the year.
_MONTHS_OF = {360: np.full(12, 30), 365: _MONTHS, 366: _MONTHS + (np.arange(12) == 1)}
# By where an index's objects lie in memory, which its views share, for as long as they lie there.
_KNOWN: dict[tuple[Any, ...], "ModelDates"] = {}


@dataclass(frozen=True, eq=False)
class ModelDates:
    """`ticks` count from the `EPOCH`. The rest are named as in a DatetimeIndex."""

    ticks: NDArray[np.int64]
    year: Integers
    month: Integers
    day: Integers
    day_of_year: Integers
    days_in_month: Integers

    @property
    def hour(self) -> Integers:
        return self.ticks // (3600 * _SECOND) % 24

    @property
    def minute(self) -> Integers:
        return self.ticks // (60 * _SECOND) % 60

    @property
    def second(self) -> Integers:
        return self.ticks // _SECOND % 60


def model_dates(index: pd.Index) -> ModelDates:
    """Those of a CFTimeIndex. It is a ValueError if they are of several calendars."""
    found = _KNOWN.get(_key(index.to_numpy()))
    return _kept(index, _read(index.to_numpy().tolist())) if found is None else found


def with_dates_of(index: pd.Index, rows: Any) -> pd.Index:
    """`index[rows]`, whose dates are then known."""
    if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
        return index
    part = index[rows]
    _kept(part, ModelDates(*(each[rows] for each in vars(model_dates(index)).values())))
    return part


def _kept(index: pd.Index, dates: ModelDates) -> ModelDates:
    for each in vars(dates).values():
        each.flags.writeable = False
    owner = labels = index.to_numpy()
    while isinstance(owner.base, np.ndarray):
        owner = owner.base
    _KNOWN[_key(labels)] = dates
    weakref.finalize(owner, _KNOWN.pop, _key(labels), None)
    return dates


def _key(labels: NDArray[Any]) -> tuple[Any, ...]:
    return labels.ctypes.data, labels.size, labels.strides


def _read(dates: list[Any]) -> ModelDates:
    import cftime

    def field(name: str) -> Integers:
        return np.fromiter(map(attrgetter(name), dates), np.int64, len(dates))

    if not dates:
        return ModelDates(*np.empty((6, 0), dtype=np.int64))
    if len(set(map(attrgetter("calendar"), dates))) > 1:
        raise ValueError("The dates are of several calendars.")
    year, month, day = map(field, ("year", "month", "day"))
    years, of_year = np.unique(year, return_inverse=True)
    midnight = dates[0].replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    january, december = (
        cftime.date2num([midnight.replace(year=x, month=y) for x in years.tolist()], EPOCH) // _DAY
        for y in (1, 12)
    )
    lengths = december - january + (30 if midnight.calendar == "360_day" else 31)
    months = np.array([_MONTHS_OF.get(length, _MONTHS) for length in lengths.tolist()])
    at = 12 * of_year + month - 1
    day_of_year = (months.cumsum(axis=1) - months).take(at) + day
    # The year 1582 of the standard calendar skips ten days.
    for row in np.flatnonzero(~np.isin(lengths, list(_MONTHS_OF))[of_year]).tolist():
        day_of_year[row] = (
            dates[row].toordinal() - dates[row].replace(month=1, day=1).toordinal() + 1
        )
    seconds = 60 * (60 * field("hour") + field("minute")) + field("second")
    ticks = _DAY * (january[of_year] + day_of_year - 1) + _SECOND * seconds + field("microsecond")
    return ModelDates(ticks, year, month, day, day_of_year, months.take(at))
