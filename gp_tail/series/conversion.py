"""The one way in: any series that a user passes, as a record in time order."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Integers, read_only
from gp_tail.errors import DataWarning, TailError
from gp_tail.series.containers import Columns, as_columns, finite, floats_of
from gp_tail.series.padding import padding
from gp_tail.series.record import Record
from gp_tail.series.repeats import repeats
from gp_tail.series.times import is_timed, time_order
from gp_tail.spelling import keyword

# Smaller labels are likelier to count rows, which are often reversed on purpose.
_EARLIEST_YEAR = 1500


@dataclass(frozen=True, eq=False)
class Converted:
    """A record, with what it takes to line other inputs up with it.

    `given` holds the labels in the order given, and `places` each of the record's rows among them.
    `name` is the user's own, of any type.
    """

    record: Record
    given: pd.Index
    places: Integers
    labelled: bool
    name: Any

    @property
    def is_as_given(self) -> bool:
        return np.array_equal(self.places, np.arange(len(self.given)))


def as_record(data: Any) -> Record:
    """A private copy, so that neither side can change the other's."""
    if type(data) is np.ndarray and data.ndim == 1 and data.dtype == np.float64:
        # The commonest input needs none of pandas' conversions, which cost more than a small fit.
        index = pd.RangeIndex(data.size)
        return counted_once(Record(read_only(finite(data.copy(), index)), index, None))[0]
    return convert(data).record


def convert(data: Any, beside: Iterable[Columns] = (), *, every_row: bool = False) -> Converted:
    """An array takes its order from any dated columns `beside` it.

    With `every_row`, the rows are only sorted, and repeats and padding stay.
    """
    columns = as_columns(data)
    column = only_column(columns)
    index, values = column.index, floats_of(column)
    order = time_order(index) if columns.labelled else _order_beside(beside, len(index))
    if order is not None:
        index, values = index[order] if columns.labelled else index, values[order]
    name = column.name if columns.named else None
    record = Record(read_only(values), index, None if name is None else str(name))
    record = replace(record, warnings=warnings_about_labels(index)).described_by(_attrs(data, name))
    places = np.arange(len(index)) if order is None else order
    counted, kept = (record, None) if every_row else counted_once(record)
    return Converted(
        counted, column.index, places if kept is None else places[kept], columns.labelled, name
    )


def only_column(columns: Columns) -> pd.Series:
    frame = columns.frame
    if frame.shape[1] == 1:
        return frame.iloc[:, 0]
    if columns.named:
        raise TailError(f"The table has {frame.shape[1]} columns; pass one, as in frame[name].")
    raise TailError(f"The series must be one-dimensional, not an array of shape {frame.shape}.")


def counted_once(record: Record) -> tuple[Record, Integers | None]:
    """The record without its repeats and padding, and which rows are left; None if all are."""
    copies, warnings = repeats(record.index, record.rows)
    kept = None if copies is None else np.flatnonzero(~copies)
    counted = record if kept is None else record.at(kept)
    if (empty := padding(counted.index, counted.observed)) is not None:
        kept = np.flatnonzero(~empty) if kept is None else kept[~empty]
        counted = record.at(kept)
        if not is_timed(record.index):
            warnings += (
                DataWarning(
                    f"The values are evenly spaced among empty rows, so {empty.sum():,} of those "
                    f"were dropped. Lags, blocks and {keyword('per_year')} count the values' own "
                    "steps, not rows."
                ),
            )
    return replace(counted, warnings=record.warnings + warnings) if warnings else counted, kept


def warnings_about_labels(index: pd.Index) -> tuple[DataWarning, ...]:
    """Numbers need not be times, so they are never sorted; but times should not run backwards."""
    if len(index) < 3 or index.dtype.kind not in "iuf" or index.hasnans:
        return ()
    if not _EARLIEST_YEAR <= index[-1] < index[0]:
        return ()
    message = (
        f"The labels run down from {index[0]} to {index[-1]}, like times with the newest first. "
        "Numbers are taken in the order given, so if they are times, use sort_index() first."
    )
    return (DataWarning(message),) if index.is_monotonic_decreasing else ()


def _order_beside(others: Iterable[Columns], length: int) -> Integers | None:
    orders = []
    for index in (other.frame.index for other in others):
        if is_timed(index) and len(index) >= length:
            order = time_order(index)
            # Later rows, which are for forecasts, have no value in the array.
            orders.append(
                np.arange(length) if order is None else order[:length].argsort().argsort()
            )
    if not all(np.array_equal(order, orders[0]) for order in orders):
        raise TailError(
            "The series has no dates, and those beside it are in different orders, so its own "
            "order is not known. Pass it as a Series with its dates."
        )
    return orders[0] if orders else None


def _attrs(data: Any, name: Any) -> dict[str, Any]:
    """pandas and xarray both describe a series in its `attrs`."""
    variables = getattr(data, "data_vars", {})
    attrs = getattr(variables.get(name, data), "attrs", None)
    return attrs if isinstance(attrs, dict) else {}
