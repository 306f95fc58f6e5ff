"""Dates that are written as numbers: in one column, or split over several."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gp_tail.files.dates.clocks import DAY, HOUR, MINUTE, SECOND
from gp_tail.files.dates.days import MONTHS, SHORT_YEARS, full_year
from gp_tail.files.dates.stamps import not_a_date, read_stamps, report_short_years, time_index
from gp_tail.files.dates.years import YEAR
from gp_tail.files.layout import roles
from gp_tail.files.layout.grid import factorize, spread, texts
from gp_tail.files.layout.table import Table
from gp_tail.files.options import Options
from gp_tail.files.values.notation import readings
from gp_tail.files.values.numbers import read_numbers
from gp_tail.files.wording import quoted, warn_about_data
from gp_tail.spelling import option

_MONTH, _DAY = r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
COMPACT = rf"{YEAR}{_MONTH}({_DAY}(([01]\d|2[0-4])([0-5]\d){{0,2}})?)?"
_SERIAL = r"[1-7]\d{4}([.,]\d+)?"
# Seconds, milliseconds, microseconds or nanoseconds.
_UNIX = r"\d{9,10}(\d{3}){0,3}(\.\d+)?"
_SERIAL_OF_1970, _LAST_FIRST_PART = 25569, 4
_RANGES = {
    "year": (0, 9999), "month": (1, 12), "day": (1, 31), "day of year": (1, 366),
    "hour": (0, 24), "minute": (0, 59), "second": (0, 59),
}  # fmt: skip
_TICKS = {"hour": HOUR, "minute": MINUTE, "second": SECOND}


def share(pattern: str, cells: list[str]) -> float:
    return sum(bool(re.fullmatch(pattern, cell)) for cell in cells) / max(len(cells), 1)


def is_compact(table: Table, column: int) -> bool:
    """Whether all that is seen of the column reads as 20240131 does, and runs one way."""
    sample, name = table.sample(column), table.names[column]
    ordered = sample in (sorted(sample), sorted(sample, reverse=True))
    # Six digits fit too many measurements to overrule a name.
    plausible = len(sample[0]) > 6 or roles.is_unnamed(name) or roles.is_about_time(name)
    return plausible and len(set(sample)) > 1 and ordered and share(COMPACT, sample) == 1


def number_stamps(table: Table, column: int, options: Options) -> pd.DatetimeIndex | None:
    """A column that is known to be about time, or None if its numbers are no dates."""
    sample, name = table.sample(column), table.names[column]
    named = roles.names_date(name) or options.date
    if share(COMPACT, sample) > 0.5:
        cells = texts(map(punctuated, table.cells(column).to_pylist()))
        return read_stamps(table, column, cells, options)
    if share(YEAR, sample) > 0.5 and named:
        return part_stamps(table, {"year": column})
    unix = share(_UNIX, sample) > 0.5
    if not (unix or (share(_SERIAL, sample) > 0.5 and (named or _counts_days(table, column)))):
        return None
    fits = pc.match_substring_regex(table.cells(column), f"^{_UNIX if unix else _SERIAL}$")
    table.refuse(~fits.to_numpy(), column, not_a_date())
    numbers = read_numbers(table, column, "," if "," in "".join(sample) else ".")
    table.refuse(np.isnan(numbers), column, not_a_date())
    if unix:
        scale = np.array([1e6, 1e3, 1, 1e-3])[np.searchsorted([1e11, 1e14, 1e17], numbers)]
        return time_index((numbers * scale).round().astype(np.int64), in_utc=True)
    seconds = ((numbers - _SERIAL_OF_1970) * (DAY / SECOND)).round().astype(np.int64)
    index = time_index(seconds * SECOND)
    warn_about_data(
        f"Column {quoted(name)} was read as spreadsheet day numbers, which begin here on "
        f"{index.min().date()}. If that is wrong, give {option('date', False)}."
    )
    return index


def _counts_days(table: Table, column: int) -> bool:
    """Under a name such as time, five digits may as well be seconds or a measurement."""
    sample = table.sample(column)
    in_seconds = re.search(r"(?i)[\W_]([mun]?s|sec\w*|min\w*|h|hours?)\b", table.names[column])
    ordered = sample in (sorted(sample), sorted(sample, reverse=True))
    # From 50000, a count is more likely of modified Julian days than of days after 2036.
    return ordered and min(sample) < "5" and len(table.names) > 1 and not in_seconds


def punctuated(cell: str) -> str:
    if not cell.isdecimal() or len(cell) not in (6, 8, 10, 12, 14):
        return cell
    day = f"{cell[:4]}-{cell[4:6]}-{cell[6:8] or '01'}"
    return f"{day}T{cell[8:]}" if cell[8:] else day


def named_parts(table: Table, taken: Collection[int]) -> dict[str, int]:
    """The columns named for parts of a date. Some names, such as mm and min, are also data."""
    parts: dict[str, int] = {}
    needs = {"month": "year", "minute": "hour", "second": "minute"}
    for part in roles.PARTS:
        if part in needs and needs[part] not in parts:
            continue
        for column in table.columns:
            free = column not in taken and column not in parts.values()
            if free and roles.names_part(table.names[column], part) and _fits(table, column, part):
                parts[part] = column
                break
    return parts


def unnamed_parts(table: Table, taken: Collection[int]) -> dict[str, int]:
    """A year, a month and a day side by side, under any names, if they spell days in order."""
    for first in table.columns[:-2][:_LAST_FIRST_PART]:
        parts = dict(zip(("year", "month", "day"), range(first, first + 3), strict=True))
        if set(parts.values()) & set(taken) or share(YEAR, table.sample(first)) < 1:
            continue
        rows = [
            tuple(_part_value(table.cell(row, at), part) for part, at in parts.items())
            for row in spread(len(table))
        ]
        _, months, days = map(set, zip(*rows, strict=True))
        is_calendar = months <= set(range(1, 13)) and days <= set(range(1, 32)) and max(days) > 12
        is_ordered = rows in (sorted(rows), sorted(rows, reverse=True))
        # A water year runs from October, and so does not put its months in order.
        if is_calendar and is_ordered and len({row[0] for row in rows}) < len(rows) / 2:
            return parts
    return {}


def _fits(table: Table, column: int, part: str) -> bool:
    sample = table.sample(column)
    low, high = _RANGES["day of year" if part == "day" else part]
    fitting = sum(low <= _part_value(cell, part) <= high for cell in sample)
    if len(table.names[column]) == 1:
        # M and D are a month and a day only side by side after the year.
        first = max(column - (1 if part == "month" else 2), 0)
        pairs = zip(
            [*table.names[first : first + 3], "", ""], ("year", "month", "day"), strict=False
        )
        return fitting == len(sample) > 0 and all(roles.names_part(*pair) for pair in pairs)
    spelled_out = len(table.names[column]) > 3 or part == "day"
    return fitting > len(sample) / 2 if spelled_out else fitting == len(sample) > 0


def _part_value(cell: str, part: str) -> int:
    number = next(iter(readings(cell).values()), np.nan)
    if number.is_integer() and abs(number) < 10_000:
        return int(number)
    return MONTHS.get(cell.lower().rstrip("."), -1) if part == "month" else -1


def _read_part(table: Table, column: int, part: str) -> np.ndarray:
    codes, distinct = factorize(table.cells(column))
    values = np.array([_part_value(cell, part) for cell in distinct], dtype=np.int64)
    low, high = _RANGES[part]
    problem = f"is no {part}. Correct it, or read without dates by {option('date', False)}."
    table.refuse(((values < low) | (values > high))[codes], column, problem)
    if part == "year":
        years = np.where(values < SHORT_YEARS, values - SHORT_YEARS, values).tolist()
        report_short_years(years)
        values = np.array(list(map(full_year, years)))
    return values[codes]


def part_stamps(table: Table, parts: dict[str, int]) -> pd.DatetimeIndex:
    """Midnight of each row's day. With no month, a day counts from the start of the year."""
    periods = (_read_part(table, parts["year"], "year") - 1970).astype("datetime64[Y]")
    column, part = parts.get("day", parts.get("day of year")), "day of year"
    if "month" in parts and ("day" in parts or column is None):
        months = _read_part(table, parts["month"], "month") - 1
        periods, part = periods + months.astype("timedelta64[M]"), "day"
    if column is None:
        return time_index(periods)
    days = periods + (_read_part(table, column, part) - 1).astype("timedelta64[D]")
    problem = f"gives a day that does not exist. Correct it, or give {option('date', False)}."
    table.refuse(days.astype(periods.dtype) != periods, column, problem)
    return time_index(days)


def with_clock_parts(
    days: pd.DatetimeIndex, table: Table, parts: dict[str, int]
) -> pd.DatetimeIndex:
    elapsed = sum(_read_part(table, at, part) * _TICKS[part] for part, at in parts.items())
    return time_index(days.asi8 + elapsed)
