"""Which columns tell the time of each row."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gp_tail.errors import TailError
from gp_tail.files.dates import numeric, years
from gp_tail.files.dates.days import MONTHS
from gp_tail.files.dates.stamps import not_a_date, read_stamps, time_index, with_clocks
from gp_tail.files.dates.year_columns import dates_by_year, from_labels, holds_years, written_dates
from gp_tail.files.layout import roles
from gp_tail.files.layout.grid import factorize, texts
from gp_tail.files.layout.kinds import Kind
from gp_tail.files.layout.table import Table
from gp_tail.files.options import Options, column_names
from gp_tail.spelling import option

_CALENDAR = ("year", "month", "day", "day of year")
_CLOCK = ("hour", "minute", "second")
_MONTH = f"({'|'.join(MONTHS)})"
LIKE_A_DATE = (
    r"(?i).*\b\d{1,4}([-/.])\d\d?\1\d{1,4}\b.*"
    rf"|(\d+\W?)?{_MONTH}\W*\d+|\d\d\W?{_MONTH}"
    r"|\d{2,4}\W?[qwm]\d\d?(-\d)?|[qw]\d\d?\W\d{2,4}"
)
_HOURS_AND_MINUTES = r"([01]?\d|2[0-4])?[0-5]?\d"
# Programs put a time of day that has no date on their own first day.
_ON_NO_DAY = r"(1899-12-3[01]|1900-01-01)[ T].*|1900-01-02[ T]00:00(:00)?"


class Dates(NamedTuple):
    stamps: pd.Index
    columns: list[int]
    # Years under another name than "year", which are numbers of the table as well.
    are_numbers: bool = False


def find_dates(table: Table, taken: Collection[int], options: Options) -> Dates | None:
    """`taken` are the columns that were asked for as values."""
    if options.date is False:
        return None
    columns = (
        [table.find(x) for x in column_names("date", options.date)]
        if options.date is not None
        else []
    )
    if len(columns) > 1:
        return Dates(_from_named_columns(table, columns, options).rename("date"), columns)
    dates = _from_column(table, columns[0], options) if columns else _detect(table, taken, options)
    if dates is None and columns:
        raise table.fault(0, columns[0], not_a_date())
    if dates is None and (options.date_format or options.timezone):
        raise TailError(f"No column of dates was found. Name it with {option('date')}.")
    return dates and _with_time_of_day(table, dates, taken)


def _detect(table: Table, taken: Collection[int], options: Options) -> Dates | None:
    names = table.names
    free = [at for at in table.columns if at not in taken and table.sample(at)]
    named = [at for at in free if roles.names_date(names[at]) or roles.names_time(names[at])]
    if written := [at for at in free if table.kind(at) is Kind.DATE]:
        return _from_column(table, _date_of_observation(table, written), options)
    for column in named:
        if table.kind(column) is Kind.NUMBER and (dates := _from_column(table, column, options)):
            return dates
    parts = {
        part: at for part, at in numeric.named_parts(table, taken).items() if part in _CALENDAR
    }
    if "year" in parts and (len(parts) > 1 or dates_by_year(table, parts["year"], options)):
        return Dates(numeric.part_stamps(table, parts).rename("date"), list(parts.values()))
    if parts := numeric.unnamed_parts(table, taken):
        return Dates(numeric.part_stamps(table, parts).rename("date"), list(parts.values()))
    for column in free if len(names) > 1 else []:
        if holds_years(table, column) and dates_by_year(table, column, options):
            stamps = numeric.part_stamps(table, {"year": column})
            return Dates(stamps.rename("date"), [column], are_numbers=True)
    for column in free[:1] if len(names) > 1 else []:
        if options.date_format:
            return _from_column(table, next(iter(named), column), options)
        if numeric.is_compact(table, column):
            return _from_column(table, column, options)
    # Dates in an unknown spelling are an error, since the rows might be newest first.
    for column in free:
        spelling = r".*\d.*" if roles.is_about_time(names[column]) else LIKE_A_DATE
        sample = table.sample(column)
        if table.kind(column) is Kind.TEXT and numeric.share(spelling, sample) > 0.5:
            return _from_column(table, column, options)
        if years.are_year_labels(sample) and dates_by_year(table, column, options):
            return _from_column(table, column, options)
    return None


def _date_of_observation(table: Table, columns: list[int]) -> int:
    """As against a date of release or of download, which is so named or hardly varies."""
    own = [at for at in columns if not roles.names_revision(table.names[at])]
    own = [at for at in own if not _is_on_no_day(table, at)] or columns
    variety = {column: len(set(table.sample(column))) for column in own}
    varied = [column for column in own if 2 * variety[column] > max(variety.values())]
    return next((at for at in varied if table.names[at].casefold() == "date"), varied[0])


def _from_column(table: Table, column: int, options: Options) -> Dates | None:
    data, name = table.converted(column), table.names[column]
    data = table.data[column] if data is None else data
    if isinstance(data, pd.Index) and data.dtype == object and not hasattr(data, "calendar"):
        are_days = pd.api.types.infer_dtype(data) == "date"
        data = time_index(data.to_numpy()) if are_days else data.infer_objects()
    if options.date_format is not None:
        index = read_stamps(table, column, table.cells(column), options)
    elif hasattr(data, "calendar"):
        index = data
    elif isinstance(data, pd.DatetimeIndex):
        table.refuse(data.isna(), column, not_a_date())
        index = time_index(data.to_numpy("datetime64[us]"), data.tz is not None)
    elif years.are_year_labels(table.sample(column)):
        index = from_labels(table, column)
    elif table.kind(column) is Kind.NUMBER:
        index = numeric.number_stamps(table, column, options)
    else:
        index = read_stamps(table, column, written_dates(table, column), options)
    name = "date" if roles.is_unnamed(name) else name
    return None if index is None else Dates(index.rename(name), [column])


def _from_named_columns(table: Table, columns: list[int], options: Options) -> pd.DatetimeIndex:
    """A day and a time of day, or year, month, day and so on in that order."""
    first, *rest = columns
    if options.date_format is not None:
        cells = pc.binary_join_element_wise(*map(table.cells, columns), " ")
        return read_stamps(table, first, cells, options)
    if table.kind(first) is Kind.NUMBER and all(len(cell) <= 4 for cell in table.sample(first)):
        names = [table.names[at] for at in rest]
        by_day = any(roles.names_part(names[0], part) for part in ("day", "day of year"))
        by_day &= not any(roles.names_part(name, "month") for name in names)
        order = ("year", "day of year") if by_day else _CALENDAR[:3]
        parts = dict(zip(order, columns, strict=False))
        days, rest = numeric.part_stamps(table, parts), columns[len(order) :]
    elif dates := _from_column(table, first, options):
        days = dates.stamps
    else:
        raise table.fault(0, first, not_a_date())
    if len(rest) > len(_CLOCK):
        raise TailError("date names too many columns. Give year, month, day, hour, minute, second.")
    if len(rest) == 1 and (_holds_clocks(table, rest[0]) or not table.sample(rest[0])):
        return _add_clocks(days, table, rest[0])
    return numeric.with_clock_parts(days, table, dict(zip(_CLOCK, rest, strict=False)))


def _with_time_of_day(table: Table, dates: Dates, taken: Collection[int]) -> Dates:
    days, used = dates.stamps, [*taken, *dates.columns]
    if not isinstance(days, pd.DatetimeIndex) or days.tz is not None or not days.is_normalized:
        return dates
    repeated = not days.is_unique
    for column, name in enumerate(table.names):
        if column in used or not _holds_clocks(table, column):
            continue
        named = roles.names_time(name) or roles.names_part(name, "hour")
        written = table.kind(column) is not Kind.NUMBER
        if (named and repeated) or (written and (named or repeated or roles.is_unnamed(name))):
            stamps = _add_clocks(days, table, column)
            return Dates(stamps.rename(days.name), [*dates.columns, column])
    # In a daily table, Hr may be humidity and hour the time of a peak.
    if not repeated:
        return dates
    parts = {part: at for part, at in numeric.named_parts(table, used).items() if part in _CLOCK}
    stamps = numeric.with_clock_parts(days, table, parts)
    return Dates(stamps.rename(days.name), [*dates.columns, *parts.values()])


def _holds_clocks(table: Table, column: int) -> bool:
    """Times such as 09:30, or 930 for the same."""
    sample = table.sample(column)
    compact = numeric.share(_HOURS_AND_MINUTES, sample) == 1 and any(len(x) > 2 for x in sample)
    return compact or table.kind(column) is Kind.CLOCK or _is_on_no_day(table, column)


def _is_on_no_day(table: Table, column: int) -> bool:
    return numeric.share(_ON_NO_DAY, table.sample(column)) == 1


def _add_clocks(days: pd.DatetimeIndex, table: Table, column: int) -> pd.DatetimeIndex:
    codes, distinct = factorize(table.cells(column))
    absent = np.array(list(map(table.is_missing, distinct)))[codes]
    # Days that all differ need no times, of which old records often lack some.
    if absent.any() and days.is_unique:
        return days
    table.refuse(absent, column, f"is no time of day. Correct it, or give {option('date', False)}.")
    if _is_on_no_day(table, column):
        distinct = ["24:00" if cell.startswith("1900-01-02") else cell[11:] for cell in distinct]
    cells = texts(cell.zfill(4) if cell.isdecimal() else cell for cell in distinct)
    return with_clocks(days, table, column, cells.take(codes))
