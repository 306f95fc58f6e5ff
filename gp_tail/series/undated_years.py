"""Signs that values with no dates are not one year after another."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import DataWarning, TailError
from gp_tail.series.dates import are_years
from gp_tail.series.record import Record
from gp_tail.spelling import option

# Simulated maxima can be more, but no gauge has run for so long.
_MOST_YEARS = 365
_FEWEST_SORTED, _CORRELATION_OF_DAYS = 10, 0.5


def check_rows_are_years(series: Any, needs_order: bool) -> None:
    """Against what `read_series` saw in a column that did not date the rows."""
    if not isinstance(getattr(series, "index", None), pd.RangeIndex):
        return
    attrs: Mapping[str, Any] = series.attrs
    if name := attrs.get("repeated_years"):
        raise TailError(
            f"The file's column {name!r} gives a year several values, and the rows have no dates. "
            f"To keep each year's largest, read it with {option('date', name)} and "
            f"{option('repeats', 'max')}. To take every row for a year, pass only the values."
        )
    if needs_order and (name := attrs.get("unused_years")):
        raise TailError(
            f"A trend would run along the rows, but the file's column {name!r} shows that they are "
            f"not one year after another. Read it with {option('date', name)}, or label the values "
            "by their years."
        )


def is_sorted(record: Record) -> bool:
    """By size, so that the order of the rows says nothing of time."""
    if are_years(record.index) or record.values.size < _FEWEST_SORTED:
        return False
    steps = np.diff(record.values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def warnings_about_rows(record: Record, needs_order: bool) -> tuple[DataWarning, ...]:
    """For a record that is about to be fitted as annual extremes."""
    if is_sorted(record):
        found = "The values are sorted by size, and have no years"
        if needs_order:
            raise TailError(f"{found}, so they can show no trend. Label them by their years.")
        advice = "Their years would show any trend, or runs of severe years."
        return (DataWarning(f"{found}, so they were taken as independent. {advice}"),)
    if record.index[0] > 1 or record.values.size <= _MOST_YEARS:
        return ()
    found = f"The {record.values.size:,} values have no dates"
    advice = "Give a whole series its dates, or label annual extremes by their years."
    if not needs_order and pd.Series(record.values).rank().autocorr() > _CORRELATION_OF_DAYS:
        raise TailError(f"{found}, and follow each other as days do and years do not. {advice}")
    return (DataWarning(f"{found}, and each was taken for one year's extreme. {advice}"),)
