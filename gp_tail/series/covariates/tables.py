"""A user's covariates, lined up with a series and looked up at other times."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, Integers
from gp_tail.errors import TailError
from gp_tail.files.layout.roles import names_part, names_year
from gp_tail.series.alignment import aligned, without_copies
from gp_tail.series.calendar import usual_wait
from gp_tail.series.containers import Columns, as_columns, holds_numbers
from gp_tail.series.conversion import Converted
from gp_tail.series.covariates.clock import MOMENT, Clock, Times, times_of
from gp_tail.series.dates import as_dates, is_cftime, is_dated, starts_years
from gp_tail.series.times import time_order
from gp_tail.series.years import years_from
from gp_tail.spelling import option

_COMPARED = 5


@dataclass(frozen=True, eq=False)
class Table:
    """Covariates in time order. A row labelled by a year or a period holds throughout it."""

    frame: pd.DataFrame

    @property
    def by_period(self) -> bool:
        return isinstance(self.frame.index, pd.PeriodIndex) or not is_dated(self.frame.index)

    @property
    def is_yearly(self) -> bool:
        return self.by_period and bool(np.all(np.diff(self.times.years) > 0.99))

    @cached_property
    def times(self) -> Times:
        index = self.frame.index
        return times_of(index) or Times(index.to_numpy(dtype=np.float64), np.zeros(len(index)))

    def rows_at(self, years: Floats) -> Integers:
        """The row that holds at each decimal year, or −1."""
        index, starts = self.frame.index, self.times.years
        ends = starts + (1 if self.by_period else 2 * MOMENT)
        if isinstance(index, pd.PeriodIndex):
            ends = Table(self.frame.set_axis(index + 1)).times.years
        # Local times run backwards when the clocks change.
        order = np.argsort(starts, kind="stable")
        rows = order[np.maximum(starts[order].searchsorted(years + MOMENT) - 1, 0)]
        return np.where((starts[rows] < years + MOMENT) & (years + MOMENT < ends[rows]), rows, -1)

    @property
    def reach(self) -> str:
        return f"from {self.frame.index[0]} to {self.frame.index[-1]}"


def as_covariates(data: Any, what: str) -> Columns:
    """Columns with text names, each of floats or of categories with text labels."""
    try:
        columns = as_columns(data)
    except TailError as error:
        raise TailError(f"In {what}: {error}") from None
    if not columns.named:
        raise TailError(
            f"The columns of {what} need names, for the formulas to use. Pass a DataFrame, a dict "
            "or a Series with a name."
        )
    frame = columns.frame.rename(columns=str)
    if not frame.columns.is_unique:
        raise TailError(f"Each column of {what} needs its own name, not {list(frame.columns)}.")
    return columns._replace(frame=frame)


def typed(column: pd.Series) -> Any:
    """Floats, or categories with text labels."""
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind == "boolean" or (kind != "categorical" and holds_numbers(column)):
        return column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    if kind.startswith(("date", "time", "period", "mixed", "complex")):
        raise TailError(
            f"The covariate {column.name!r} must hold numbers or categories, not {kind} values."
        )
    categories = pd.Categorical(column).copy()
    return categories.rename_categories(list(map(str, categories.categories)))


def lined_up(
    columns: Columns, names: Collection[str], series: Converted, clock: Clock | None, what: str
) -> tuple[pd.DataFrame, Table | None]:
    """The named columns at the series' observed values, and at any other times that they cover."""
    record = series.record
    frame = pd.DataFrame({name: typed(columns.frame[name]) for name in names})
    frame = frame.set_axis(columns.frame.index)
    periods = None if clock is None else _periods(columns, series, clock)
    if clock is not None and periods is not None:
        table = _by_period(frame.set_axis(periods), what)
        rows = table.rows_at(clock.times.years)
        if (rows < 0).any():
            raise TailError(
                f"{what} has no row for {(rows < 0).sum():,} of the series' times, first for "
                f"{clock.index[rows.argmin()]}; it runs {table.reach}. Extend it, or cut the "
                "series to match."
            )
        own = table.frame.iloc[rows].set_axis(clock.index)
    else:
        own = aligned(columns._replace(frame=frame), series, what)[record.observed]
        is_dated_too = clock is not None and columns.labelled and is_dated(frame.index)
        whole = _at_the_records_times(frame, own.index) if is_dated_too else own
        order = time_order(whole.index)
        table = Table(without_copies(whole if order is None else whole.iloc[order]))
    for name, column in own.items():
        absent = (column.isna() | column.isin([np.inf, -np.inf])).to_numpy()
        if absent.any():
            raise TailError(
                f"In {what}, {name!r} is missing or infinite at {absent.sum():,} of the series' "
                f"values, first at {own.index[absent.argmax()]}. Fill it in, or mark those values "
                "of the series as missing too."
            )
    return own, None if clock is None else table


def _at_the_records_times(frame: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """The rows on the weekdays, hours and days of the month that the record has, on its clock."""
    if getattr(index, "tz", None) is not None:
        frame = frame.tz_convert(index.tz)
    own, theirs, usual = as_dates(index), as_dates(frame.index), np.ones(len(frame), dtype=bool)
    assert own is not None
    assert theirs is not None
    if not is_cftime(index):
        usual &= _is_common(own.day_of_week, theirs.day_of_week)
    usual &= _is_common(own.hour, theirs.hour) & np.isin(theirs.minute, own.minute)
    if usual_wait(own.days) > 20:
        usual &= np.isin(theirs.day, own.day)
    return frame[usual | frame.index.isin(index)]


def _is_common(own: Integers, theirs: Integers) -> np.ndarray:
    counts = np.bincount(own, minlength=24)
    return (counts >= counts.max() / 4)[theirs]


def _periods(columns: Columns, series: Converted, clock: Clock) -> pd.Index | None:
    """The years or periods that label the rows, if they are not the series' own labels."""
    frame, index = columns.frame, columns.frame.index
    if not len(frame):
        raise TailError("The covariates have no rows.")
    if clock.is_annual and is_dated(index):
        dates = as_dates(index)
        if dates is not None and not isinstance(index, pd.PeriodIndex):
            return pd.Index(years_from(dates, clock.year_start))
        return pd.Index([clock.span(label).year for label in index])
    if (periods := _stamped_inside(index, series, clock)) is not None:
        return periods
    if isinstance(index, pd.DatetimeIndex) and len(index) > 1 and index.is_normalized:
        # Files and `resample` stamp a year or a month with its first day or its last.
        for period, days, ends in (
            ("Y", 300, (index.is_year_start, index.is_year_end)),
            ("M", 20, (index.is_month_start, index.is_month_end)),
        ):
            if clock.step < days and any(map(np.all, ends)):
                return index.tz_localize(None).to_period(period)
    if isinstance(index, pd.PeriodIndex):
        return None if index.equals(series.given) else index
    if is_dated(index) or (series.labelled and index.equals(series.given)):
        return None
    years = [frame[name] for name in frame if names_year(name) and frame[name].is_unique]
    for labels in (*map(pd.Index, years), *([index] if columns.labelled else [])):
        is_whole = labels.dtype.kind in "iuf" and not labels.hasnans and (labels % 1 == 0).all()
        if (
            is_whole
            and labels.min() > 1
            and labels.min() <= clock.last_year
            and clock.origin <= labels.max()
        ):
            return _as_named(labels.astype(np.int64), clock)
    return None


def _as_named(years: pd.Index, clock: Clock) -> pd.Index:
    """Water years and the like are those that the fit defines. Any others are calendar years."""
    name = str(years.name)
    is_calendar = not names_year(name) or names_part(name, "year") or "calendar" in name.lower()
    if is_calendar or clock.is_annual:
        return years
    if clock.year_start == 1:
        raise TailError(
            f"The covariates are labelled by {name!r}. Give the month that starts those years, as "
            f"in {option('year_start', 10)}, or call the column 'year' if they are calendar years."
        )
    end = pd.offsets.YearEnd(month=clock.year_start - 1)
    return pd.PeriodIndex.from_ordinals(years - 1970, freq=end)


def _stamped_inside(index: pd.Index, series: Converted, clock: Clock) -> pd.PeriodIndex | None:
    """The years or months that dates stand for, where they are not the series' own times."""
    dates = as_dates(index)
    if dates is None or isinstance(index, pd.PeriodIndex) or not is_dated(series.given):
        return None
    if isinstance(index, pd.DatetimeIndex) and starts_years(index) and clock.step < 300:
        return index.tz_localize(None).to_period(pd.offsets.YearEnd(month=index[0].month - 1 or 12))
    if len(index) < 2 or clock.index[:_COMPARED].isin(index).all():
        return None
    months = 12 * (dates.year - 1970) + dates.month - 1
    if np.isin(dates.month, (6, 7)).all() and np.unique(dates.year).size == len(index):
        return pd.PeriodIndex.from_ordinals(dates.year - 1970, freq="Y")
    if (
        clock.step < 32
        and np.median(np.diff(np.sort(months))) == 1
        and len(set(months)) == len(index)
    ):
        return pd.PeriodIndex.from_ordinals(months, freq="M")
    return None


def _by_period(frame: pd.DataFrame, what: str) -> Table:
    frame = without_copies(frame).sort_index()
    if not frame.index.is_unique:
        raise TailError(
            f"{what} has several rows for {frame.index[frame.index.duplicated()][0]}. Keep one, "
            "such as their mean."
        )
    return Table(frame)
