"""A column of written dates as points in time: in UTC if it names zones, else as written."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.files.dates.clocks import read_clock, split_stamp
from gp_tail.files.dates.days import ORDERS, day_number, day_readings, full_year
from gp_tail.files.layout.grid import Texts, factorize, texts
from gp_tail.files.layout.table import Table
from gp_tail.files.options import Options
from gp_tail.files.wording import cause, quoted, warn_about_data
from gp_tail.quiet import quietly
from gp_tail.spelling import option

# Arrow also has a year 0.
FIRST_DAY = np.datetime64("0001-01-02")
_UNTIL = " - "


def time_index(stamps: np.ndarray, in_utc: bool = False) -> pd.DatetimeIndex:
    """Whole numbers count microseconds since 1970."""
    index = pd.DatetimeIndex(stamps.astype("datetime64[us]", copy=False), copy=False)
    return index.tz_localize("UTC") if in_utc else index


def by_bounds(stamps: pd.Index, starts: pd.Index, ends: pd.Index) -> tuple[pd.Index, int | None]:
    """The stamps, each inside its period, and the month that starts those if they are years.

    A stamp at the end of its period would count towards the next, so all then become the starts.
    """
    is_usable = type(stamps) is type(starts) is type(ends) and not (starts.hasnans or ends.hasnans)
    if not is_usable or ((stamps < starts) | (stamps > ends)).any():
        warn_about_data("The time bounds do not hold their own times, and were not used.")
        return stamps, None
    if not starts.is_unique or not (starts < ends).all():
        return stamps, None
    months, lengths = set(starts.month), ends - starts
    is_yearly = len(months) == 1 and months != {1} and 359 <= min(lengths).days <= 366
    inside = starts.rename(stamps.name) if (stamps == ends).any() else stamps
    return inside, months.pop() if is_yearly else None


def read_stamps(table: Table, column: int, cells: Texts, options: Options) -> pd.DatetimeIndex:
    if options.date_format is not None:
        return _by_format(table, column, cells, options.date_format)
    if (index := _iso_stamps(cells)) is not None:
        return index
    if _UNTIL in str(cells[0]):
        cells = pc.list_element(pc.split_pattern(cells, _UNTIL), 0)
    days, clocks = _split_stamps(cells)
    return with_clocks(_read_days(table, column, days, options.dayfirst), table, column, clocks)


def _iso_stamps(cells: Texts) -> pd.DatetimeIndex | None:
    """By Arrow, or None unless all are ISO 8601 and either all or none have an offset."""
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            cells[0].cast(pa.timestamp("us", zone))
            stamps = cells.cast(pa.timestamp("us", zone)).to_numpy()
            return time_index(stamps, bool(zone)) if stamps.min() >= FIRST_DAY else None
    return None


def _split_stamps(cells: Texts) -> tuple[Texts, Texts]:
    first = str(cells[0])
    day, clock = split_stamp(first)
    # Stamps of one width part at one place, which saves a search in each.
    if clock and len(pc.utf8_length(cells).unique()) == 1:
        spans = (0, len(day)), (len(day), -len(clock)), (-len(clock), len(first))
        days, gaps, clocks = (pc.utf8_slice_codeunits(cells, *span) for span in spans)
        if len(gaps.unique()) == 1:
            return days, clocks
    # A bare hour counts only here, where the column is known to hold dates.
    cells = pc.replace_substring_regex(cells, r"^(\d{4}-\d\d-\d\d) (\d\d([-+Z]|$))", r"\1T\2")
    days, clocks = zip(*map(split_stamp, cells.to_pylist()), strict=True)
    return texts(days), texts(clocks)


def with_clocks(
    days: pd.DatetimeIndex, table: Table, column: int, cells: Texts
) -> pd.DatetimeIndex:
    codes, distinct = factorize(cells)
    clocks = [read_clock(cell) or (None, None) for cell in distinct]
    elapsed, offsets = np.array(clocks, dtype=float).T
    table.refuse(np.isnan(elapsed)[codes], column, not_a_date())
    if zoned := not np.isnan(offsets).all():
        problem = "names no time zone, while others do. Write all the times alike."
        table.refuse(np.isnan(offsets)[codes], column, problem)
    return time_index(days.asi8 + (elapsed - np.nan_to_num(offsets)).astype(np.int64)[codes], zoned)


def _read_days(table: Table, column: int, cells: Texts, dayfirst: bool | None) -> pd.DatetimeIndex:
    codes, distinct = factorize(cells)
    found = [day_readings(cell) for cell in distinct]
    orders = list(ORDERS) if dayfirst is None else ["dmy" if dayfirst else "mdy"]
    if all(len(set(readings.values())) == 1 for readings in found):
        orders = orders[:1]
    numbers = {
        order: np.array([day_number(readings.get(order)) for readings in found], dtype=float)
        for order in orders
    }
    problem = (
        not_a_date() if dayfirst is None else f"with {option('dayfirst', dayfirst)} {not_a_date()}"
    )
    table.refuse(min(map(np.isnan, numbers.values()), key=np.sum)[codes], column, problem)
    valid = {order: days for order, days in numbers.items() if not np.isnan(days).any()}
    order = _choose_order(valid, distinct, table.names[column])
    report_short_years([readings[order][0] for readings in found])
    return time_index(valid[order].astype(np.int64).astype("datetime64[D]")[codes])


def _choose_order(valid: dict[str, Floats], cells: list[str], name: str) -> str:
    others = [order for order in valid if order != "ymd"]
    if not others:
        return "ymd"
    # Most dates such as 24-01-31 are valid both ways; the wrong way scatters them over decades.
    if "ymd" in valid and np.ptp(valid["ymd"]) < min(np.ptp(valid[order]) for order in others):
        raise TailError(
            f"Dates such as {quoted(cells[0])} in column {quoted(name)} may begin with the year. "
            f"If so give {option('date_format')}, as in '%y-%m-%d'; if not, "
            f"{option('dayfirst', True)} or {option('dayfirst', False)}."
        )
    if len(others) == 2 and (differ := valid["dmy"] != valid["mdy"]).any():
        example = cells[differ.argmax()]
        # Where dates are written with points, the day comes first.
        if not re.match(r"\d+\.", example):
            raise TailError(
                f"Dates such as {quoted(example)} in column {quoted(name)} may have the day or the "
                f"month first. Give {option('dayfirst', True)} or {option('dayfirst', False)}."
            )
    return others[0]


def report_short_years(years: list[int]) -> None:
    if guessed := [full_year(year) for year in set(years) if year < 0]:
        warn_about_data(
            f"Years of two digits were read as {min(guessed)} to {max(guessed)}. "
            "If the century is wrong, write them with four."
        )


def _by_format(table: Table, column: int, cells: Texts, date_format: str) -> pd.DatetimeIndex:
    if "%" not in date_format:
        raise TailError(f"date_format must be a pattern such as '%d/%m/%Y', not {date_format!r}.")
    written = cells.to_numpy()
    try:
        with quietly():
            parsed = pd.to_datetime(written, format=date_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise TailError(
            f"{option('date_format', date_format)} cannot be used: {cause(error)}."
        ) from None
    problem = f"does not fit {option('date_format', date_format)}. Correct one or the other."
    table.refuse(parsed.isna() | np.isin(written, ["now", "today"]), column, problem)
    return time_index(parsed.as_unit("us").asi8, "%z" in date_format.lower())


def not_a_date() -> str:
    return (
        f"is not a date. Correct it, give its spelling as in {option('date_format', '%d/%m/%Y')}, "
        f"or read without dates by {option('date', False)}."
    )
