"""A series with its regressors, on one clock, as a filter needs them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, Integers, read_only
from gp_tail.errors import TailError
from gp_tail.series.labels import follows_trading_days, next_labels, with_skipped_rows
from gp_tail.series.record import Record, as_record, as_series, units_of
from gp_tail.series.regressors import as_table, is_labelled, rows_at

_LIKE_A_DATE = re.compile(r"\d\d?([-/.])\d\d?\1\d\d")


@dataclass(frozen=True, eq=False)
class History:
    """`later` holds any rows of the regressors that were given for times after the series."""

    record: Record
    exog: Mapping[str, Floats]
    later: pd.DataFrame | None = None

    @classmethod
    def of(cls, y: Any, exog: Any = None, fill_skipped: bool = True) -> "History":
        series = as_series(y)
        if len(series) and _LIKE_A_DATE.match(str(series.index[0])):
            raise TailError(
                f"The index holds dates as text, such as {series.index[0]!r}, so the order of the "
                "values is not certain. Convert it with pandas.to_datetime."
            )
        full = with_skipped_rows(series) if fill_skipped and len(series) > 1 else series
        record = replace(as_record(full), units=units_of(y))
        if exog is None or series.empty:
            return cls(record, {})
        table, later = as_table(exog), None
        if is_labelled(y) and _has_labels(exog):
            if _is_ordered(series.index) and table.index.dtype.kind == series.index.dtype.kind:
                later = _after(table, series.index[-1])
            rows = rows_at(table, series.index, True, "the series' times")
        else:
            rows = rows_at(table, pd.RangeIndex(len(series)), False, "the series' values")
            rows = rows.iloc[in_time_order(y)].set_axis(series.index)
        rows = rows if full is series else rows.reindex(full.index)
        columns = {name: read_only(rows[name].to_numpy(copy=True)) for name in rows}
        return cls(record, columns, later)

    def between(self, start: int, stop: int) -> "History":
        record, rows = self.record, slice(start, stop)
        exog = {name: values[rows].copy() for name, values in self.exog.items()}
        return History(Record(record.rows[rows].copy(), record.index[rows], record.name), exog)

    def future(
        self, horizon: int, exog: Any, unneeded: str | None = None
    ) -> tuple[pd.Index | None, dict[str, Floats]]:
        """The next labels, and the regressors' next values; NaN where none was given."""
        index, names = self.record.index, list(self.exog)
        if exog is not None and not names:
            raise TailError("The fit has no regressors, so leave exog out.")
        needed = [name for name in names if name != unneeded]
        table = self.later if exog is None else as_table(exog, needed)
        by_label = exog is None or _has_labels(exog)
        labels = next_labels(index, horizon)
        if table is None:
            return labels, {name: np.full(horizon, np.nan) for name in names}
        if not set(needed) <= set(table.columns):
            raise TailError(f"exog must have the columns {needed}, not {list(table.columns)}.")
        table = table.reindex(columns=names)
        if by_label and table.index.dtype.kind == index.dtype.kind:
            labels = self._labels_among(_after(table, index[-1]).index, labels, horizon)
        if labels is None and exog is None:
            return None, {name: np.full(horizon, np.nan) for name in names}
        if labels is None and by_label:
            raise TailError("The next times are unknown, so give exog as an array or a dict.")
        if exog is None:
            rows = table[~table.index.duplicated(keep=False)].reindex(labels)
        else:
            places = pd.RangeIndex(horizon) if labels is None else labels
            rows = rows_at(table, places, by_label, "the times to forecast")
        return labels, {name: rows[name].to_numpy() for name in names}

    def _labels_among(self, given: pd.Index, expected: pd.Index | None, count: int) -> Any:
        """Only the user knows the next irregular times, or which weekdays are holidays."""
        given = given[:count]
        if len(given) < count:
            return expected
        if expected is None:
            return given
        if follows_trading_days(self.record.index):
            soon = next_labels(self.record.index, count + 2 + count // 10)
            return given if given.isin(soon).all() else expected
        return expected

    def exog_through(self, future: Mapping[str, Floats], steps: int) -> dict[str, Floats]:
        return {name: np.append(past, future[name][:steps]) for name, past in self.exog.items()}


def in_time_order(y: Any) -> Integers:
    """The places of the rows as they were given, once they are sorted by date."""
    y = y.to_pandas() if hasattr(y, "to_pandas") else y
    places = pd.Series(np.arange(len(y)), y.index if is_labelled(y) else None)
    return as_series(places).to_numpy(dtype=np.intp)


def _has_labels(exog: Any) -> bool:
    if isinstance(exog, Mapping):
        return any(isinstance(column, pd.Series) for column in exog.values())
    return is_labelled(exog)


def _is_ordered(index: pd.Index) -> bool:
    return index.is_monotonic_increasing and index.dtype.kind in "iuMO"


def _after(table: pd.DataFrame, last: Any) -> pd.DataFrame:
    try:
        return table[table.index > last].sort_index()
    except TypeError:
        # Labels of another kind, such as dates with no time zone; aligning them says so.
        return table.iloc[:0]
