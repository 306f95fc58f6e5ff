"""Labels of any type as times where they are times, and the order that they give."""

import re
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Integers
from gp_tail.errors import TailError
from gp_tail.series.dates import (
    as_quick_index,
    cftime_labels,
    is_cftime,
    is_dated,
)
from gp_tail.series.model_dates import model_dates
from gp_tail.spelling import function

# Nanoseconds end in 2262, and a difference of them after 292 years.
_LAST_YEAR_IN_NANOSECONDS, _LONGEST_SPAN_IN_NANOSECONDS = 2200, 250
_FIRST_COMPACT_DAY, _LAST_COMPACT_DAY = 1500_01_01, 2299_12_31
# Outside these years a model run keeps its own dates, which plots and forecasts can always follow.
_FIRST_GREGORIAN_YEAR, _LAST_GREGORIAN_YEAR = 1583, 9000
_YEAR = re.compile(r"(?<!\d)(1[5-9]|2[0-2])\d\d")
_YEAR_FIRST, _NUMBER = re.compile(rf"\D*{_YEAR.pattern}"), re.compile(r"\d+")
_LABELS_SAMPLED = 100


def time_index(index: pd.Index) -> pd.Index:
    """pandas' dates, periods or durations, or a CFTimeIndex. Other labels stay as they are."""
    if isinstance(index, pd.MultiIndex):
        raise TailError(
            "The index has several levels, so it may hold several series. Select one, or unstack "
            f"them and use {function('fit_many')}."
        )
    if isinstance(index, pd.RangeIndex) or not len(index):
        return index
    times = _as_times(index)
    if times is None:
        return index
    if not is_cftime(times) and times.hasnans:
        raise TailError("Some values have no date, so their order is unknown. Drop those rows.")
    if isinstance(times, pd.DatetimeIndex) and times.unit == "ns":
        first, last = times.min().year, times.max().year
        if last > _LAST_YEAR_IN_NANOSECONDS or last - first > _LONGEST_SPAN_IN_NANOSECONDS:
            times = times.as_unit("us")
    return times if times.name == index.name else times.rename(index.name)


def is_timed(index: pd.Index) -> bool:
    return is_dated(index) or isinstance(index, pd.TimedeltaIndex)


def time_order(index: pd.Index) -> Integers | None:
    """The places of the rows from the oldest on; None if they need no sorting."""
    if not is_timed(index) or (index := as_quick_index(index)).is_monotonic_increasing:
        return None
    if index.is_monotonic_decreasing:
        # Rows that share a time are then newest first too.
        return np.arange(len(index))[::-1]
    return np.argsort(index.to_numpy() if index.dtype.kind == "i" else index.asi8, kind="stable")


def _as_times(index: pd.Index) -> pd.Index | None:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return index
    if is_cftime(index):
        with suppress(ValueError, AttributeError):
            return _in_its_calendar(index)
    if isinstance(index, pd.CategoricalIndex):
        categories = _as_times(index.categories) if len(index.categories) else None
        if categories is None:
            return None
        return pd.DatetimeIndex([pd.NaT]) if index.hasnans else categories[index.codes]
    if isinstance(index, pd.IntervalIndex):
        return _as_times(index.left)
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind in "mM":
        import pyarrow

        return pd.Index(pyarrow.array(index.array).to_pandas(date_as_object=False))
    if index.dtype.kind in "iu":
        return _compact_days(index)
    return _from_objects(index) if index.dtype.kind in "OUS" else None


def _compact_days(index: pd.Index) -> pd.Index | None:
    """Whole numbers that all spell days, as 20240131 does."""
    if index.hasnans or index.min() < _FIRST_COMPACT_DAY or index.max() > _LAST_COMPACT_DAY:
        return None
    numbers = index.to_numpy(dtype=np.int64)
    year, month, day = numbers // 10_000, numbers // 100 % 100, numbers % 100
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exist = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return pd.DatetimeIndex(days.astype("datetime64[us]")) if exist.all() else None


def _from_objects(index: pd.Index) -> pd.Index | None:
    labels, absent = index.to_numpy(dtype=object), index.isna()
    kinds = set(map(type, labels[~absent]))
    if kinds and all(issubclass(kind, str | bytes) for kind in kinds):
        texts = np.where(absent, "", labels).tolist()
        return _from_text(
            [x.decode(errors="replace") if isinstance(x, bytes) else x for x in texts]
        )
    is_cf = [kind.__module__.startswith("cftime") for kind in kinds]
    times = date | np.datetime64 | pd.Period | timedelta | np.timedelta64
    if not any(is_cf) and not any(issubclass(kind, times) for kind in kinds):
        return None
    if absent.any():
        return pd.DatetimeIndex([pd.NaT])
    with suppress(ValueError, TypeError, OverflowError):
        if all(is_cf):
            return _from_cftime(labels)
        if all(issubclass(kind, date | np.datetime64) for kind in kinds):
            return _from_datetimes(labels)
        if is_timed(inferred := pd.Index(labels.tolist())):
            return inferred
    raise TailError(
        "The index holds dates, but its labels are not all dates of one kind. Convert it with "
        "pandas.to_datetime."
    )


def _from_text(labels: list[str]) -> pd.Index | None:
    """Dates that cannot be read are refused, unless they plainly run from the oldest on."""
    from gp_tail.files.dates.labels import dates_from_text

    try:
        dates = dates_from_text(labels)
    except TailError:
        if _rise_from_the_year(labels):
            return None
        raise
    sample = labels[:: 1 + len(labels) // _LABELS_SAMPLED]
    if dates is None and all(map(_YEAR.search, sample)) and not _rise_from_the_year(labels):
        numbers = {tuple(_NUMBER.findall(label)) for label in sample}
        if len(numbers) > len(sample) / 2:
            raise TailError(
                f"Labels such as {labels[0]!r} look like dates, in a spelling that is not known, "
                "so the order of the values is not certain. Convert them with pandas.to_datetime "
                "and a format, or put the values in order and drop the labels."
            )
    return dates


def _rise_from_the_year(labels: list[str]) -> bool:
    """As water years such as 1920/21 do, and weeks such as 2005-W01."""
    if not all(map(_YEAR_FIRST.match, labels)):
        return False
    numbers = [list(map(int, _NUMBER.findall(label))) for label in labels]
    return all(earlier < later for earlier, later in pairwise(numbers))


def _from_datetimes(labels: np.ndarray) -> pd.DatetimeIndex:
    zones = {str(getattr(label, "tzinfo", None)) for label in labels}
    if zones == {"None"}:
        return pd.DatetimeIndex(labels.astype("datetime64[us]"))
    if "None" in zones:
        raise ValueError("Only some dates have a time zone.")
    return pd.DatetimeIndex(pd.to_datetime(labels, utc=len(zones) > 1))


def _from_cftime(labels: np.ndarray) -> pd.Index:
    return _in_its_calendar(cftime_labels(labels))


def _in_its_calendar(index: Any) -> pd.Index:
    """Dates of the ordinary calendar become pandas' own."""
    dates = model_dates(index)
    modern = dates.year.min() >= _FIRST_GREGORIAN_YEAR and dates.year.max() <= _LAST_GREGORIAN_YEAR
    if modern and index[0].calendar in ("standard", "proleptic_gregorian"):
        return pd.DatetimeIndex(dates.ticks.astype("datetime64[us]"))
    return index
