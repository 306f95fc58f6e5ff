"""The .dly file of GHCN-Daily, which has a line of fixed width for each month and element."""

import calendar
import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.files.layout.table import Table
from gp_tail.files.limits import check_shape
from gp_tail.files.options import Options
from gp_tail.files.wording import listed, warn_about_data

_HEAD = r"(\w{11})([12]\d{3})(0[1-9]|1[0-2])(\w{4})"
OPENING = re.compile(rf"{_HEAD}(?:[ \d-]{{4}}\d...){{27}}".encode())
_LINE, _NUMBER = re.compile(_HEAD), re.compile(r" *-?\d+")
# A day has a value of five characters, and then flags for its measurement, quality and source.
_DAY, _VALUE, _QUALITY, _ABSENT = 8, 5, 6, -9999
_IN_TENTHS = {
    **dict.fromkeys(("PRCP", "EVAP", "WESD", "WESF"), "mm"),
    **dict.fromkeys(("TMAX", "TMIN", "TAVG", "TOBS"), "°C"),
    **dict.fromkeys(("AWND", "WSF1", "WSF2", "WSF5", "WSFG", "WSFI", "WSFM"), "m/s"),
}
_UNITS = _IN_TENTHS | {"SNOW": "mm", "SNWD": "mm"}


def table_of(text: bytes, options: Options) -> Table:
    """A column for each element. Values that failed NOAA's checks of quality are missing."""
    lines = text.decode().splitlines()
    check_shape(cells=31 * len(lines))
    months: dict[tuple[int, int], dict[str, np.ndarray]] = defaultdict(dict)
    failed: Counter[str] = Counter()
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if not (head := _LINE.match(line)):
            raise TailError(f"Line {number} is no line of a GHCN-Daily file. Download it again.")
        station, year, month, element = head[1], int(head[2]), int(head[3]), head[4]
        if station != lines[0][: len(station)] or element in months[year, month]:
            raise TailError(
                f"Line {number} is of another station, or repeats a month. Give one station's "
                "GHCN-Daily file."
            )
        values, flagged = _days(line[head.end() :], calendar.monthrange(year, month)[1], number)
        failed[element] += int(flagged.sum())
        scale = 10 if element in _IN_TENTHS else 1
        months[year, month][element] = np.where(flagged, np.nan, values / scale)
    if failed := +failed:
        warn_about_data(
            f"{failed.total():,} values of {listed(failed)} failed GHCN-Daily's checks of quality, "
            "and were taken as missing."
        )
    return _by_day(months, options)


def _days(line: str, days: int, number: int) -> tuple[np.ndarray, np.ndarray]:
    cells = [line[_DAY * day : _DAY * (day + 1)].ljust(_DAY) for day in range(days)]
    if not all(_NUMBER.fullmatch(cell[:_VALUE]) for cell in cells):
        raise TailError(
            f"Line {number} of the GHCN-Daily file lacks a value for each day. Download it again."
        )
    values = np.array([float(cell[:_VALUE]) for cell in cells])
    flagged = np.array([cell[_QUALITY] != " " for cell in cells]) & (values != _ABSENT)
    return np.where(values == _ABSENT, np.nan, values), flagged


def _by_day(months: dict[tuple[int, int], dict[str, np.ndarray]], options: Options) -> Table:
    names = list(dict.fromkeys(name for month in months.values() for name in month))
    check_shape(columns=len(names), cells=31 * len(months) * len(names))
    dates, columns = [], defaultdict(list)
    for (year, month), elements in sorted(months.items()):
        days = np.arange(calendar.monthrange(year, month)[1])
        dates.append(np.datetime64(f"{year}-{month:02}-01") + days.astype("timedelta64[D]"))
        for name in names:
            columns[name].append(elements.get(name, np.full(days.size, np.nan)))
    index = pd.DatetimeIndex(np.concatenate(dates).astype("datetime64[us]"))
    data = [index, *(pd.Index(np.concatenate(columns[name])) for name in names)]
    units = {at: _UNITS[name] for at, name in enumerate(names, 1) if name in _UNITS}
    return Table(["date", *names], data, np.arange(len(index)) + 1, options.missing, units=units)
