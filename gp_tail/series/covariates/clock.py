"""Dates as decimal years, from which `trend` and `season` are made."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.series.calendar import are_events, usual_wait
from gp_tail.series.dates import as_dates, is_cftime
from gp_tail.series.record import Record

_MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_MONTH_STARTS = _MONTH_LENGTHS.cumsum() - _MONTH_LENGTHS
_DATE = re.compile(r"(\d{1,4})(?:-(\d\d?)(?:-(\d\d?)(?:[ T](\d\d?)(?::(\d\d)(?::(\d\d))?)?)?)?)?")
# A third of a second, which is more than rounding moves a decimal year.
MOMENT = 1e-8
_FEWEST_YEARS, _TYPICAL_EVENTS = 1.5, 1000


class Times(NamedTuple):
    """Decimal years, and the share of the day that has passed, both on the local clock."""

    years: Floats
    of_day: Floats

    def at(self, rows: Any) -> "Times":
        return Times(self.years[rows], self.of_day[rows])


class Span(NamedTuple):
    """The times from `start` up to `end`, in decimal years."""

    start: float
    end: float

    @property
    def is_year(self) -> bool:
        return self.end - self.start > 1 - MOMENT

    @property
    def is_season(self) -> bool:
        """Longer than a day, and shorter than a year."""
        return 1.5 / 365 < self.end - self.start < 1 - MOMENT

    @property
    def year(self) -> int:
        return math.floor(self.start + MOMENT)

    def holds(self, years: Floats) -> np.ndarray:
        return (years > self.start - MOMENT) & (years < self.end - MOMENT)


def decimal_years(year: Any, month: Any, day: Any, days_in_month: Any) -> Any:
    """`day` counts from 0. Each month keeps its place in every year and in every calendar."""
    return year + (_MONTH_STARTS[month - 1] + _MONTH_LENGTHS[month - 1] * day / days_in_month) / 365


def times_of(index: pd.Index) -> Times | None:
    if (dates := as_dates(index)) is None:
        return None
    of_day = (dates.hour + dates.minute / 60 + dates.second / 3600) / 24
    month, lengths = dates.month, dates.days_in_month
    return Times(decimal_years(dates.year, month, dates.day - 1 + of_day, lengths), of_day)


@dataclass(frozen=True, eq=False)
class Clock:
    """The times of a record's values. `step` is the usual number of days between them.

    Each year begins in the month `year_start`. A record that `is_annual` has one value a year, and
    its times are those years' names.
    """

    times: Times
    step: float
    index: pd.Index
    year_start: int = 1
    is_annual: bool = False
    # Series that are compared count their trends from one year.
    shared_origin: float | None = None
    # Whether the values are irregular events, whose number in a year may change.
    of_events: bool = False

    @classmethod
    def of(cls, record: Record, is_annual: bool = False) -> "Clock | None":
        index, year_start = record.observed_index, record.year_start
        if is_annual:
            years = index.to_numpy(dtype=np.float64)
            return cls(Times(years, np.zeros(years.size)), 365.0, index, year_start, True)
        dates, times = as_dates(index), times_of(index)
        if dates is None or times is None or not dates.span_some_time:
            return None
        of_events = are_events(as_dates(record.index) or dates, record.observed)
        return cls(times, usual_wait(dates.days), index, year_start, of_events=of_events)

    @property
    def origin(self) -> float:
        """Where `trend` is 0: the start of the record's first calendar year."""
        return math.floor(self.times.years[0]) if self.shared_origin is None else self.shared_origin

    @property
    def first_year(self) -> int:
        return self.year_of(self.times.years[0])

    @property
    def last_year(self) -> int:
        return self.year_of(self.times.years[-1])

    def year_of(self, time: float) -> int:
        """The name of the year that a time lies in, as `years_from` gives it."""
        return math.floor(time + self._lead + MOMENT)

    def whole(self, year: int) -> Span:
        return Span(year - self._lead, year + 1 - self._lead)

    @property
    def _lead(self) -> float:
        """How long before 1 January each year begins."""
        return 0.0 if self.is_annual else -_MONTH_STARTS[self.year_start - 1] % 365 / 365

    @property
    def shows_seasons(self) -> bool:
        """Whether the yearly cycle can be told from a trend."""
        return self.step < 365 / 3.5 and float(np.ptp(self.times.years)) > _FEWEST_YEARS

    def season(self, times: Times, harmonics: int) -> dict[str, Floats]:
        """Sines and cosines of the year, and of the day if values come several times a day."""
        columns = {}
        cycles = [("", times.years % 1, 365 / self.step)] if self.shows_seasons else []
        cycles.append(("daily_", times.of_day, 1 / self.step))
        for prefix, phase, values_a_turn in cycles:
            # A cycle that is sampled n times shows fewer than n/2 harmonics.
            for order in range(1, min(harmonics, math.ceil(values_a_turn / 2 - 0.25) - 1) + 1):
                columns[f"{prefix}sin{order}"] = np.sin(2 * np.pi * order * phase)
                columns[f"{prefix}cos{order}"] = np.cos(2 * np.pi * order * phase)
        if not columns:
            raise TailError(
                f"In a formula, a season needs at least 4 values a year, for over {_FEWEST_YEARS} "
                "years. Leave it out."
            )
        return columns

    def within(self, span: Span) -> Times:
        """The times in a span at which the record would have values, or else its start."""
        phases, of_day = self._typical_year
        years = np.concatenate([span.year + phases, span.year + 1 + phases])
        inside = span.holds(years)
        if inside.any():
            return Times(years[inside], np.tile(of_day, 2)[inside])
        return Times(np.array([span.start]), np.array([span.start % 1 * 365 % 1]))

    def share_of(self, span: Span) -> float:
        """The share of a year's values that a span holds."""
        return self.within(span).years.size / self._typical_year.years.size

    def has_seen(self, times: Times) -> bool:
        """Whether the record has values near the first of these times of the year."""
        apart = np.abs((self._typical_year.years - times.years[0] + 0.5) % 1 - 0.5)
        return bool(np.ptp(self.times.years) < 1 or 365 * apart.min() <= max(self.step, 10))

    def span(self, label: Any) -> Span:
        """The year, month, day or moment that a label names, or a season from one to another."""
        if isinstance(label, str) and label.count("/") == 1:
            return self._season_between(*label.split("/"))
        if isinstance(label, pd.Period):
            if self.is_annual and label.freqstr.startswith("Y"):
                return Span(label.year, label.year + 1)
            ends = times_of(pd.period_range(label, periods=2))
            assert ends is not None
            span = Span(*ends.years)
        else:
            span = self._span_of_fields(self._fields(label), label)
        if not self.is_annual or (span.is_year and span.start == span.year):
            return span
        month = _MONTH_STARTS.searchsorted((span.start + MOMENT) % 1 * 365, side="right")
        year = span.year + (1 < self.year_start <= month)
        return Span(year, year + 1)

    def _season_between(self, first: str, last: str) -> Span:
        if self.is_annual:
            raise TailError(
                "Annual maxima say nothing of one season. Fit that season's maxima, or the whole "
                'series with "season" in its formulas.'
            )
        span = Span(self.span(first).start, self.span(last).end)
        if not MOMENT < span.end - span.start < 1 + MOMENT:
            raise TailError(
                f'A season runs forwards for at most a year, as in "2020-12/2021-02", which '
                f'"{first}/{last}" does not.'
            )
        return span

    def _fields(self, label: Any) -> list[int]:
        is_number = isinstance(label, int | float | np.number) and not isinstance(label, bool)
        if is_number and 0 <= label < 10**4 and label % 1 == 0:
            return [int(label)]
        if isinstance(label, str) and (found := _DATE.fullmatch(label.strip())):
            return [int(part) for part in found.groups() if part is not None]
        moment = pd.Timestamp(label) if isinstance(label, np.datetime64) else label
        if moment is pd.NaT or not hasattr(moment, "day"):
            raise TailError(
                'A time must be a year, a month or a date, as in "2020", "2020-07" or '
                f'"2020-07-15", not {label!r}. Give covariates as a table or a dict.'
            )
        if getattr(moment, "tzinfo", None) and getattr(self.index, "tz", None):
            moment = pd.Timestamp(moment).tz_convert(self.index.tz)
        names = ["year", "month", "day", "hour", "minute", "second"]
        return [getattr(moment, name) for name in names if hasattr(moment, name)]

    def _span_of_fields(self, fields: list[int], label: Any) -> Span:
        import cftime

        if len(fields) == 1:
            return self.whole(fields[0])
        calendar = self.index.calendar if is_cftime(self.index) else "proleptic_gregorian"
        year, month, day, hour, minute = [*fields, *[1, 0, 0][len(fields) - 2 :]][:5]
        try:
            date = cftime.datetime(year, month, day, hour, minute, calendar=calendar)
        except ValueError:
            raise TailError(f"{label!r} is not a date of the {calendar} calendar.") from None
        if len(fields) > 3 and self.step < 0.75:
            start, length = date.day - 1 + (date.hour + date.minute / 60) / 24, self.step
        else:
            start, length = date.day - 1, date.daysinmonth if len(fields) == 2 else 1
        days = np.array([start, start + length])
        return Span(*decimal_years(date.year, date.month, days, date.daysinmonth))

    @cached_property
    def _typical_year(self) -> Times:
        """Each day of the year, and each hour of it, on which the record ever has a value.

        Events may crowd into one season, so they are sampled evenly in their order in the year.
        """
        phases, of_day = self.times.years % 1, self.times.of_day
        if self.of_events:
            count = min(phases.size, _TYPICAL_EVENTS)
            some = phases.argsort()[((np.arange(count) + 0.5) * phases.size / count).astype(int)]
            return Times(phases[some], of_day[some])
        day = np.floor(phases * 365 - of_day + 0.5)
        hour = np.floor(24 * of_day + 1e-6) * (self.step < 0.75)
        first = np.unique(24 * day + hour, return_index=True)[1]
        # February's days move in a leap year, so each is put back on its own place.
        return Times((day[first] + of_day[first]) / 365, of_day[first])
