"""The annual maxima (.AM) and peaks (.PT) of the UK's National River Flow Archive."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.files.dates.days import MONTHS
from gp_tail.files.dates.stamps import read_stamps
from gp_tail.files.layout.grid import Row, texts
from gp_tail.files.layout.table import Table
from gp_tail.files.limits import check_shape
from gp_tail.files.options import Options
from gp_tail.files.values.numbers import read_numbers
from gp_tail.files.wording import warn_about_data

OPENING = re.compile(rb"\s*\[(STATION NUMBER|(AM|POT) \w+)\]", re.IGNORECASE)
_NAMES, _UNITS = ("date", "flow", "stage"), {1: "m3/s", 2: "m"}
_OCTOBER, _START_OF_DAY = 10, pd.Timedelta(hours=9)
Sections = dict[str, list[Row]]


def table_of(text: bytes, options: Options) -> Table:
    """Without the rows that the archive rejects."""
    sections = _sections(text.decode())
    if not (rows := sections.get("am values") or sections.get("pot values")):
        raise TailError("The file has no rows under [AM Values] or [POT Values].")
    table = _table(rows, _NAMES)
    dates, read = _dates(table, 0), _maxima if sections.get("am values") else _peaks
    dates, rejected, attrs = read(sections, dates)
    if rejected.all():
        raise TailError("The archive marks every value of this file as rejected.")
    if rejected.any():
        warn_about_data(
            f"The archive marks {rejected.sum()} of the {rejected.size} values as rejected, the "
            f"first on {dates[rejected][0].date()}. They were left out."
        )
    return replace(
        table, data=[dates, *table.data[1:]], missing=(*options.missing, "-9999", "-9999.000"),
        units=_UNITS, usual_column="flow", attrs=attrs,
    ).keep(np.flatnonzero(~rejected))  # fmt: skip


def _maxima(sections: Sections, dates: pd.DatetimeIndex) -> tuple[Any, np.ndarray, dict[str, Any]]:
    """The archive names a water year after the calendar year in which it begins."""
    details = [row[-1].lower() for _, row in sections.get("am details", [])]
    start = next((MONTHS[word] for word in details if word in MONTHS), _OCTOBER)
    years = np.asarray(dates.year - (dates.month < start))
    # Its days begin at 09:00, so a peak early on the year's first day belongs to the year before.
    is_shared = np.append(years[:-1] == years[1:], False)
    is_early = is_shared if dates.is_normalized else dates - dates.normalize() < _START_OF_DAY
    moved = (dates.month == start) & (dates.day == 1) & is_early
    dates, years = dates - pd.to_timedelta(moved.astype(int), "D"), years - moved
    rejected = np.zeros(years.size, dtype=bool)
    for line, row in sections.get("am rejected", []):
        if not all(re.fullmatch(r"\d{4}", cell) for cell in row):
            raise TailError(f"Line {line} is under [AM Rejected], but does not list years.")
        for first, last in zip(row[::2], [*row, row[-1]][1::2], strict=False):
            rejected |= (years >= int(first)) & (years <= int(last))
    return dates, rejected, {"year_start": start}


def _peaks(sections: Sections, dates: pd.DatetimeIndex) -> tuple[Any, np.ndarray, dict[str, Any]]:
    """The record's length is its period, less the gaps and what was rejected."""
    details = {row[0].lower(): [(line, row[1:])] for line, row in sections.get("pot details", [])}
    refused = _periods(sections.get("pot rejected", []))
    rejected = _within(dates.normalize(), refused)
    attrs: dict[str, Any] = {"year_start": _OCTOBER}
    if "threshold" in details:
        (threshold,) = read_numbers(_table(details["threshold"], ("threshold",)), 0, ".")
        attrs |= {"threshold": float(threshold)} if threshold >= 0 else {}
    for first, last in _periods(details.get("record period", [])):
        days = pd.date_range(first, last, unit="us")
        lost = _within(days, [*refused, *_periods(sections.get("pot gaps", []))])
        attrs["record_years"] = float((~lost).sum() / 365.25)
    return dates, rejected, attrs


def _sections(text: str) -> Sections:
    sections: Sections = {}
    rows: list[Row] = []
    check_shape(rows=text.count("\n"))
    for number, line in enumerate(text.splitlines(), 1):
        # A spreadsheet pads each line with commas.
        line = line.strip().rstrip(",")
        if line.startswith("["):
            rows = sections.setdefault(line.strip("[]").lower(), [])
        elif line:
            rows.append((number, [cell.strip() for cell in line.split(",")]))
    return sections


def _table(rows: list[Row], names: tuple[str, ...]) -> Table:
    for line, row in rows:
        if len(row) > len(names):
            raise TailError(f"Line {line} has {len(row)} fields where {len(names)} are expected.")
    columns = [
        texts(row[at] if at < len(row) else "" for _, row in rows) for at in range(len(names))
    ]
    return Table(names, columns, np.array([line for line, _ in rows]), separator=",")


def _dates(table: Table, column: int) -> pd.DatetimeIndex:
    return read_stamps(table, column, table.cells(column), Options(dayfirst=True)).tz_localize(None)


def _periods(rows: list[Row]) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    if not rows:
        return []
    table = _table(rows, ("from", "to"))
    return list(zip(_dates(table, 0).normalize(), _dates(table, 1).normalize(), strict=True))


def _within(days: pd.DatetimeIndex, periods: list[tuple[Any, Any]]) -> np.ndarray:
    inside = np.zeros(len(days), dtype=bool)
    for first, last in periods:
        inside |= (days >= first) & (days <= last)
    return inside
