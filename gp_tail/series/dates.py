"""The dates of a series, read in the same way whatever their calendar or precision."""

import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gp_tail.arguments import Floats, Integers
from gp_tail.series.model_dates import EPOCH, model_dates, with_dates_of

DAYS_A_YEAR = 365.25
_DAYS_A_MODEL_YEAR = {"noleap": 365.0, "all_leap": 366.0, "360_day": 360.0}
_SECONDS_A_DAY = 86_400
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(frozen=True, eq=False)
class Dates:
    """`index` is a DatetimeIndex, or xarray's CFTimeIndex for the calendar of a climate model."""

    index: Any

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Any) -> "Dates":
        return Dates(labels_at(self.index, rows))

    @cached_property
    def days(self) -> Floats:
        """The time since the first date."""
        if is_cftime(self.index):
            ticks, unit = cftime_ticks(self.index), "us"
        else:
            ticks, unit = self.index.asi8, self.index.unit
        ticks_a_day = _SECONDS_A_DAY * _TICKS_A_SECOND[unit]
        # Split first, since a difference of three centuries overflows in nanoseconds.
        whole, part = np.divmod(ticks, ticks_a_day)
        return (whole - whole[:1]) + (part - part[:1]) / ticks_a_day

    @property
    def span_some_time(self) -> bool:
        return len(self) > 1 and self.index[-1] > self.index[0]

    @property
    def days_a_year(self) -> float:
        calendar = self.index.calendar if is_cftime(self.index) else ""
        return _DAYS_A_MODEL_YEAR.get(calendar, DAYS_A_YEAR)

    @property
    def _fields(self) -> Any:
        """Whatever has the arrays that a DatetimeIndex has."""
        return model_dates(self.index) if is_cftime(self.index) else self.index

    @property
    def year(self) -> Integers:
        return np.asarray(self._fields.year, dtype=np.intp)

    @property
    def month(self) -> Integers:
        return np.asarray(self._fields.month, dtype=np.intp)

    @property
    def day_of_year(self) -> Integers:
        """From 0. A year of 360 days is spread over 365, so that the seasons keep their places."""
        days = np.asarray(self._fields.day_of_year, dtype=np.intp)
        return (days - 1) * 365 // min(int(self.days_a_year), 365)

    @property
    def day(self) -> Integers:
        return np.asarray(self._fields.day, dtype=np.intp)

    @property
    def is_month_end(self) -> NDArray[np.bool_]:
        return self.day == self.days_in_month

    @property
    def days_in_month(self) -> Integers:
        return np.asarray(self._fields.days_in_month, dtype=np.intp)

    @property
    def day_of_week(self) -> Integers:
        if is_cftime(self.index):
            return self.days.astype(np.intp) % 7
        if self.index.tz is None:
            # Quicker than pandas' own. The first of January 1970 was a Thursday.
            days = self.index.asi8 // (_SECONDS_A_DAY * _TICKS_A_SECOND[self.index.unit])
            return ((days + 3) % 7).astype(np.intp, copy=False)
        return self.index.day_of_week.to_numpy(np.intp)

    @property
    def hour(self) -> Integers:
        return np.asarray(self._fields.hour, dtype=np.intp)

    @property
    def minute(self) -> Integers:
        return np.asarray(self._fields.minute, dtype=np.intp)

    @property
    def second(self) -> Integers:
        return np.asarray(self._fields.second, dtype=np.intp)


def labels_at(index: pd.Index, rows: Any) -> pd.Index:
    """`index[rows]`, for which a model's dates need not be read again."""
    return with_dates_of(index, rows) if is_cftime(index) else index[rows]


def as_quick_index(index: pd.Index) -> pd.Index:
    """One with the same order and repeats. A model's own dates are slow to compare."""
    return pd.Index(cftime_ticks(index), copy=False) if is_cftime(index) else index


def elapsed(index: pd.Index) -> Floats:
    """Time in any unit: from the labels where they tell it, and else by counting the rows."""
    if (dates := as_dates(index)) is not None:
        return dates.days
    if isinstance(index, pd.TimedeltaIndex):
        return index.total_seconds().to_numpy()
    return np.arange(len(index), dtype=np.float64)


def as_dates(index: pd.Index) -> Dates | None:
    """A period is dated by its start."""
    if isinstance(index, pd.PeriodIndex):
        # `to_timestamp` cannot pass the year 2262 in every version of pandas.
        starts = index.asfreq("us", "start").asi8.astype("datetime64[us]")
        return Dates(pd.DatetimeIndex(starts, name=index.name))
    return Dates(index) if is_dated(index) else None


def is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or is_cftime(index)


def starts_years(index: pd.Index) -> bool:
    """Whether the index says that it stamps years by their first days, as `resample` does."""
    return isinstance(index, pd.DatetimeIndex) and isinstance(index.freq, pd.offsets.YearBegin)


def are_years(index: pd.Index) -> bool:
    """Whether the labels are whole numbers that could all be years."""
    if index.dtype.kind not in "iuf" or not len(index) or index.hasnans:
        return False
    labels = index.to_numpy()
    return bool(labels.min() >= 1000 and labels.max() <= 2500 and (labels % 1 == 0).all())


def is_cftime(index: pd.Index) -> bool:
    # xarray is slow to import, and there can be no such index until it has been.
    kind = getattr(sys.modules.get("xarray"), "CFTimeIndex", None)
    return kind is not None and isinstance(index, kind)


def cftime_ticks(index: Any) -> NDArray[np.int64]:
    """Microseconds since the start of 1970 in the index's own calendar."""
    return model_dates(index).ticks


def cftime_index(ticks: NDArray[np.int64], calendar: str, has_year_zero: bool) -> pd.Index:
    """The inverse of `cftime_ticks`."""
    import cftime

    return cftime_labels(cftime.num2date(ticks, EPOCH, calendar, has_year_zero=has_year_zero))


def cftime_labels(dates: Any) -> pd.Index:
    import xarray

    index: Any = xarray.CFTimeIndex
    return index(dates)
