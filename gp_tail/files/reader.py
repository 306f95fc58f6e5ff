"""The two public readers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.files.dates.columns import find_dates
from gp_tail.files.dates.order import in_time_order
from gp_tail.files.dates.year_columns import start_of_years, unused_years
from gp_tail.files.formats.decoding import utf8_text
from gp_tail.files.formats.excel import OLD_EXCEL, excel_table
from gp_tail.files.formats.netcdf import NETCDF, netcdf_table
from gp_tail.files.formats.parquet import PARQUET, parquet_table
from gp_tail.files.formats.source import ZIP, Source, read_content
from gp_tail.files.formats.text import text_grid
from gp_tail.files.layout.assembly import grid_table
from gp_tail.files.layout.table import Table
from gp_tail.files.options import (
    TEXT_OPTIONS,
    Mark,
    Names,
    Options,
    Repeats,
    column_names,
    missing_marks,
)
from gp_tail.files.publishers.layouts import as_published, published_table
from gp_tail.files.values import selection
from gp_tail.files.values.numbers import read_numbers
from gp_tail.files.values.sentinels import without_sentinels
from gp_tail.files.values.units import find_units
from gp_tail.files.wording import listed, warn_about_data
from gp_tail.spelling import option


def read_series(
    source: Source,
    column: str | None = None,
    *,
    where: Mapping[str, Mark] | None = None,
    date: Names | Literal[False] | None = None,
    date_format: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    repeats: Repeats | None = None,
    missing: Mark | Iterable[Mark] | None = None,
    keep_sentinels: bool = False,
    decimal: Literal[".", ","] | None = None,
    separator: str | None = None,
    skip: int = 0,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """One column of a text, Excel, Parquet or NetCDF file.

    The layout is detected. Where it is ambiguous, the error names the option that settles it.

    Parameters
    ----------
    source : path, open file or "-"
        It may be compressed. "-" is standard input.
    column : str, optional
        The column or NetCDF variable, if several hold numbers.
    where : dict, optional
        Keeps the rows or the grid point with these labels, such as {"station": "A"}.
    date : str, list of str or False, optional
        The column of dates, several that make up a date, or False to read without dates.
    date_format : str, optional
        A `strptime` pattern, for a spelling that is not detected.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February.
    timezone : str, optional
        The zone of local times, such as "Europe/Zurich".
    repeats : {"keep", "first", "last", "mean", "sum", "min", "max"}, optional
        What becomes of rows that share a time.
    missing : str, float or list, optional
        Further marks or numbers that mean no value.
    keep_sentinels : bool
        Takes codes such as -9999 for real values.
    decimal : {".", ","}, optional
        The decimal mark.
    separator : str, optional
        The character between fields; " " is any run of spaces.
    skip : int
        The number of lines to pass over at the top.
    encoding : str, optional
        The text encoding, such as "cp1251".
    sheet : str, optional
        The name of the Excel sheet.

    Returns
    -------
    pandas.Series
        Floats, oldest first, with NaN for gaps and any stated unit in `attrs["units"]`. A USGS
        peak-flow file also gives `attrs["year_start"]` and `attrs["peak_codes"]`, for `fit_maxima`.

    Examples
    --------
    >>> import gp_tail as gt
    >>> gt.read_series("data/simulated_flow.csv").index[0].year
    2000
    """
    options = Options(
        where=where, date=date, date_format=date_format, dayfirst=dayfirst, timezone=timezone,
        repeats=repeats, missing=missing_marks(missing), keep_sentinels=keep_sentinels,
        decimal=decimal, separator=separator, skip=skip, encoding=encoding, sheet=sheet,
    )  # fmt: skip
    if column is not None and not isinstance(column, str):
        raise TailError(f"column must be one name, not {column!r}. For several, use read_frame.")
    series = _read(source, None if column is None else [column], options, single=True).iloc[:, 0]
    series.attrs.pop("column_units", None)
    return series


def read_frame(
    source: Source,
    columns: Names | None = None,
    *,
    where: Mapping[str, Mark] | None = None,
    date: Names | Literal[False] | None = None,
    date_format: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | None = None,
    repeats: Repeats | None = None,
    missing: Mark | Iterable[Mark] | None = None,
    keep_sentinels: bool = False,
    decimal: Literal[".", ","] | None = None,
    separator: str | None = None,
    skip: int = 0,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Several columns of a file, each as `read_series` would read it.

    Parameters
    ----------
    source : path, open file or "-"
        It may be compressed. "-" is standard input.
    columns : str or list of str, optional
        By default, all that hold numbers.
    where, date, date_format, dayfirst, timezone, repeats, missing, keep_sentinels
        As in `read_series`.
    decimal, separator, skip, encoding, sheet
        As in `read_series`.

    Returns
    -------
    pandas.DataFrame
        `attrs["column_units"]` maps names to stated units; `attrs["units"]` has any that all share.

    Examples
    --------
    >>> import io, gp_tail as gt
    >>> file = io.StringIO("date,rain,heat\\n2024-01-01,1.5,20\\n2024-01-02,0,25")
    >>> gt.read_frame(file).columns.tolist()
    ['rain', 'heat']
    """
    options = Options(
        where=where, date=date, date_format=date_format, dayfirst=dayfirst, timezone=timezone,
        repeats=repeats, missing=missing_marks(missing), keep_sentinels=keep_sentinels,
        decimal=decimal, separator=separator, skip=skip, encoding=encoding, sheet=sheet,
    )  # fmt: skip
    names = None if columns is None else column_names("columns", columns)
    return _read(source, names, options, single=False)


def _read(source: Source, names: list[str] | None, options: Options, single: bool) -> pd.DataFrame:
    table, names, options = _read_table(source, names, options, single)
    where = options.where or {}
    table = as_published(selection.filter_rows(table, where), single and not names)
    if single and not names and table.usual_column:
        names = [table.usual_column]
    if options.date is None and table.usual_date:
        options = replace(options, date=table.usual_date)
    columns = [table.find(name) for name in names or []]
    dates = find_dates(table, columns, options)
    used = [*(dates.columns if dates else []), *(table.find(str(name)) for name in where)]
    numeric = selection.value_columns(table, used)
    main = selection.main_columns(table, numeric)
    if not (columns := columns or (main if single else numeric)):
        raise TailError(
            f"No column holds numbers other than dates; the file has {listed(table.names)}. If "
            f"these are not its columns, give {option('separator')} or {option('skip')}."
        )
    if single:
        selection.only_one([table.names[at] for at in columns])
    values = {table.names[at]: _read_values(table, at, options) for at in columns}
    present = {at: ~np.isnan(values[table.names[at]]) for at in columns}
    if not any(map(np.any, present.values())):
        raise TailError(f"Every value in {listed(values)} is missing. Choose another column.")
    frame = pd.DataFrame(values, copy=False)
    if dates is not None:
        if dates.are_numbers and not (single or names):
            # Programs that set this column as their own index still find it.
            frame.insert(0, table.names[dates.columns[0]], dates.stamps.year.to_numpy(float))
        frame = in_time_order(frame, table, dates, [*used, *columns], options)
        frame.attrs |= {} if table.attrs else start_of_years(table, dates.stamps, dates.columns)
    else:
        if options.repeats:
            warn_about_data(
                f"The rows have no dates, so {option('repeats')} had no effect. Name them with "
                f"{option('date')}."
            )
        frame = selection.without_total(frame, table)
        if options.date is None and selection.runs_backwards(table, columns):
            frame = frame.iloc[::-1].reset_index(drop=True)
        frame.attrs |= unused_years(table, columns, options)
    if units := find_units(table, present, main):
        frame.attrs["column_units"] = units
        if len(shared := set(map(units.get, values))) == 1:
            frame.attrs["units"] = shared.pop()
    frame.attrs |= table.attrs
    if table.peak_codes is not None:
        labels = range(len(table)) if dates is None else dates.stamps
        pairs = zip(labels, table.peak_codes.to_pylist(), strict=True)
        frame.attrs["peak_codes"] = {str(label)[:10]: code for label, code in pairs if code}
    return frame


def _read_table(
    source: Source, names: list[str] | None, options: Options, single: bool
) -> tuple[Table, list[str] | None, Options]:
    """With the names and the options that are left, since NetCDF makes its choices as it reads."""
    content = read_content(source)
    encoding = options.encoding
    if isinstance(content, str):
        content, encoding = content.encode(errors="replace"), "utf-8"
    if content.startswith((ZIP, OLD_EXCEL)):
        _report_unused(options.given("separator", "encoding"), "Excel")
        return excel_table(content, options), names, options
    if options.sheet is not None:
        raise TailError(
            f"The file is not an Excel workbook, so it has no sheets. Omit {option('sheet')}."
        )
    if content.startswith(NETCDF):
        if unused := options.given(*TEXT_OPTIONS):
            raise TailError(f"The file is NetCDF, whose values have types. Omit {unused}.")
        return *netcdf_table(content, names, options, single), replace(options, where=None)
    if content.startswith(PARQUET):
        _report_unused(options.given("separator", "encoding", "skip"), "Parquet")
        return parquet_table(content, options.missing), names, options
    content = utf8_text(content, encoding)
    if (table := published_table(content, options)) is None:
        table = grid_table(text_grid(content, options), options.missing)
    return table, names, options


def _report_unused(unused: str, format_name: str) -> None:
    if unused:
        warn_about_data(f"The file is {format_name}, so {unused} had no effect.")


def _read_values(table: Table, column: int, options: Options) -> np.ndarray:
    values = read_numbers(table, column, options.decimal)
    return values if options.keep_sentinels else without_sentinels(values, table.names[column])
