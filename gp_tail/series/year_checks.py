"""Signs that the rows of a record of annual extremes are not the years that they seem."""

from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import DataWarning, TailError
from gp_tail.files.layout.roles import names_year
from gp_tail.series.containers import bounds_named_by
from gp_tail.series.covariates.tables import as_covariates
from gp_tail.series.dates import are_years, as_dates, is_dated
from gp_tail.series.record import Record
from gp_tail.spelling import option

# Simulated maxima can be more, but no gauge has run for so long.
_MOST_YEARS = 365
_FEWEST_SORTED, _CORRELATION_OF_DAYS = 10, 0.5


def check_rows_are_years(series: Any, given: Record, sign: int, needs_order: bool) -> None:
    """Against what `read_series` saw in a column that did not date the rows."""
    unused = getattr(series, "attrs", {}).get("unused_years")
    if not unused or _has_years(given) or given.index.dtype.kind not in "iu":
        return
    name = unused["column"]
    if unused["repeat"] and given.values.size > unused["years"]:
        raise TailError(
            f"The file's column {name!r} gives a year several values, and the rows have no dates. "
            f"To keep each year's extreme, read it with {option('date', name)} and "
            f"{option('repeats', 'max' if sign > 0 else 'min')}. To take every row for a year, "
            "pass only the values."
        )
    if needs_order and not unused["repeat"]:
        raise TailError(
            f"A trend would run along the rows, but the file's column {name!r} shows that they are "
            "not one year after another. Label the values by their years."
        )


def warnings_about_stamps(series: Any, given: Record, covariates: Any) -> tuple[DataWarning, ...]:
    """Where the labels may give the maxima the covariates of other years."""
    if covariates is None:
        return ()
    if (unused := getattr(series, "attrs", {}).get("unused_years")) and not _has_years(given):
        message = (
            "The covariates were matched by row, while the file's column "
            f"{unused['column']!r} went unused. Check that they are in the file's own order, or "
            "label both by their years."
        )
        return (DataWarning(message),)
    months = {
        _first_of(given.index),
        _first_of(as_covariates(covariates, "covariates").frame.index),
    }
    if len(months) > 1 and (month := max(months)) > 1:
        message = (
            f"The maxima or the covariates are all dated the first of month {month}, and were "
            "matched by calendar year. If those dates start the years, as in `resample`, give "
            f"{option('year_start', month)}. If not, give {option('year_start', 1)}."
        )
        return (DataWarning(message),)
    if _first_of(given.index) and _lost_its_bounds(series):
        message = (
            "The times have bounds, which a DataArray leaves behind, so each may be the end of "
            "the year before. Pass the Dataset with its bounds, or read the file with read_series."
        )
        return (DataWarning(message),)
    return ()


def _lost_its_bounds(series: Any) -> bool:
    coords = getattr(series, "coords", {}) if hasattr(series, "dtype") else {}
    return any(x.size > 1 and x.dtype.kind in "MO" and bounds_named_by(x) for x in coords.values())


def _first_of(index: pd.Index) -> int:
    """The month whose first day all the stamps are, or 0."""
    dates = None if isinstance(index, pd.PeriodIndex) else as_dates(index)
    if dates is None or not len(dates) or (dates.day != 1).any() or np.ptp(dates.month):
        return 0
    return int(dates.month[0])


def _has_years(given: Record) -> bool:
    index = given.index
    return names_year(str(index.name)) or are_years(index) or is_dated(index)


def is_sorted(record: Record) -> bool:
    """By size, so that the order of the rows says nothing of time."""
    if are_years(record.index) or record.values.size < _FEWEST_SORTED:
        return False
    steps = np.diff(record.values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def warnings_about_rows(
    given: Record, record: Record, needs_order: bool
) -> tuple[DataWarning, ...]:
    """`record` holds the annual extremes that were taken from what was `given`."""
    if is_sorted(record):
        found = "The values are sorted by size, and have no years"
        if needs_order:
            raise TailError(f"{found}, so they can show no trend. Label them by their years.")
        advice = "Their years would show any trend, or runs of severe years."
        return (DataWarning(f"{found}, so they were taken as independent. {advice}"),)
    if _has_years(given) or are_years(record.index) or record.values.size <= _MOST_YEARS:
        return ()
    found = f"The {record.values.size:,} values have no dates"
    advice = "Give a whole series its dates, or label annual extremes by their years."
    if not needs_order and pd.Series(record.values).rank().autocorr() > _CORRELATION_OF_DAYS:
        raise TailError(f"{found}, and follow each other as days do and years do not. {advice}")
    return (DataWarning(f"{found}, and each was taken for one year's extreme. {advice}"),)
