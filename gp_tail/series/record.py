"""A series as finite floats in time order, and what its labels say of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, Integers, read_only, whole_number
from gp_tail.errors import TailError, TailWarning
from gp_tail.series.calendar import Mask, steps_of
from gp_tail.series.cycles import Cycle, dated_cycles, undated_cycles
from gp_tail.series.dates import as_dates, is_dated, labels_at
from gp_tail.series.historical import Known
from gp_tail.series.rate import observations_per_year
from gp_tail.spelling import keyword

SHORTEST_SERIES = 20


@dataclass(frozen=True, eq=False)
class Record:
    """`rows` has NaN for what is missing. `long_name` says what a transform made of `name`."""

    rows: Floats
    index: pd.Index
    name: str | None
    units: str | None = None
    long_name: str | None = None
    warnings: tuple[TailWarning, ...] = ()
    # A record with the same dates and gaps, whose calendar this one need not work out again.
    twin: "Record | None" = None
    # For a record of peaks alone, the years in which they were collected.
    record_years: float | None = None
    # The month in which each year begins.
    year_start: int = 1
    # For irregular events whose changing number has been fitted, its mean over the record.
    events_a_year: float | None = None
    # If some values are censored, the least and the most that each row's true value can be.
    ranges: Floats | None = None
    # What is known of years that the rows do not hold.
    known: tuple[Known, ...] = ()

    @classmethod
    def undated(cls, rows: Floats) -> "Record":
        return cls(rows, pd.RangeIndex(rows.size), None)

    @property
    def title(self) -> str | None:
        return self.long_name or self.name

    @property
    def label(self) -> str:
        """The name with any units, for an axis."""
        name = self.title or "value"
        if not self.units or name.endswith((f"({self.units})", f"[{self.units}]")):
            return name
        return f"{name} ({self.units})"

    @cached_property
    def observed(self) -> Mask:
        return ~np.isnan(self.rows)

    @cached_property
    def values(self) -> Floats:
        return self.rows if self.observed.all() else read_only(self.rows[self.observed])

    @property
    def observed_index(self) -> pd.Index:
        return labels_at(self.index, self.observed) if self.missing else self.index

    @property
    def ends(self) -> tuple[Floats, Floats]:
        return (self.rows, self.rows) if self.ranges is None else (self.ranges[0], self.ranges[1])

    @property
    def is_censored(self) -> Mask:
        """For each of the values."""
        return np.less(*self.ends)[self.observed]

    @property
    def missing(self) -> int:
        return self.rows.size - self.values.size

    @cached_property
    def times(self) -> Integers | None:
        """Each value's step on the clock; None if no step was missed."""
        if self.record_years is not None:
            return None
        return self.twin.times if self.twin else steps_of(self.index, self.observed)

    @cached_property
    def cycles(self) -> tuple[Cycle, ...]:
        dates = as_dates(self.index)
        if dates is None:
            return undated_cycles(self.rows, self.observed)
        return self.twin.cycles if self.twin else dated_cycles(dates[self.observed])

    @property
    def per_year(self) -> float:
        if isinstance(self._rate, str):
            raise TailError(
                f"{self._rate} Give {keyword('per_year')}, the number of observations in a year."
            )
        return self._rate

    @property
    def known_per_year(self) -> float | None:
        return None if isinstance(self._rate, str) else self._rate

    @cached_property
    def _rate(self) -> float | str:
        if self.record_years is not None:
            return self.values.size / self.record_years
        if self.events_a_year is not None:
            return self.events_a_year
        if self.twin is not None and (known := self.twin.known_per_year):
            return known
        return observations_per_year(self.index, self.observed)

    def with_year_start(self, month: int | None) -> "Record":
        if month is None or checked_month(month) == self.year_start:
            return self
        if not is_dated(self.index):
            raise TailError(f"{keyword('year_start')} needs a series with dates.")
        return replace(self, year_start=int(month))

    def at(self, rows: Integers) -> "Record":
        ranges = None if self.ranges is None else self.ranges[:, rows]
        values = read_only(self.rows[rows])
        return replace(
            self, rows=values, index=labels_at(self.index, rows), twin=None, ranges=ranges
        )

    def described_by(self, attrs: Mapping[str, Any]) -> "Record":
        """Long names are kept by name, so that one lapses when the user renames the series."""
        units, long_names = attrs.get("units"), attrs.get("long_names")
        long_name = long_names.get(self.name or "") if isinstance(long_names, dict) else None
        return replace(self, units=None if units is None else str(units), long_name=long_name)

    def to_series(self) -> pd.Series:
        series = pd.Series(self.rows, index=self.index, name=self.name, copy=True)
        if self.units is not None:
            series.attrs["units"] = self.units
        if self.long_name is not None:
            series.attrs["long_names"] = {self.name or "": self.long_name}
        return series


def checked_month(year_start: Any) -> int:
    return whole_number(f"{keyword('year_start')}, a month,", year_start, 1, 12)
