"""A sheet of a workbook, laid out like text but with its numbers and dates typed."""

import io
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import groupby, zip_longest
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.files.formats.engines import engine
from gp_tail.files.layout.assembly import grid_table
from gp_tail.files.layout.grid import make_grid, row_blocks, spread
from gp_tail.files.layout.kinds import Kind, kind_of, plain_name, text_of
from gp_tail.files.layout.table import Table
from gp_tail.files.limits import check_shape
from gp_tail.files.options import Options
from gp_tail.files.wording import listed, quoted
from gp_tail.spelling import option

Sheet: TypeAlias = dict[int, Sequence[Any]]

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# The day number 1, which is also how 24:00 is stored, in Excel's two systems of dates.
_DAY_ONE = (datetime(1900, 1, 1), datetime(1904, 1, 2))
_DRIFT = timedelta(milliseconds=20)


def excel_table(content: bytes, options: Options) -> Table:
    sheet = _load(content, options)
    columns = [_mend_times(cells) for cells in zip_longest(*sheet.values())]
    rows = (
        (number, [text_of(cells[at]) for cells in columns[: len(row)]])
        for at, (number, row) in enumerate(sheet.items())
    )
    table = grid_table(make_grid(row_blocks(rows)), options.missing)
    body = np.searchsorted(list(sheet), table.lines)
    data = [pd.Index(cells[body], dtype=cells.dtype) for cells in columns[: len(table.names)]]
    return replace(table, data=data)


def _load(content: bytes, options: Options) -> Sheet:
    old = content.startswith(OLD_EXCEL)
    with engine("xlrd" if old else "openpyxl", "Excel") as library:
        if old:
            book = library.open_workbook(file_contents=content, logfile=io.StringIO())
            frames = pd.read_excel(book, None, header=None, dtype=object, na_filter=False)
            return _choose_sheet({name: rows.to_numpy() for name, rows in frames.items()}, options)
        book = library.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        with closing(book):
            for sheet in book.worksheets:
                # Some programs record a wrong size, which would cut rows off.
                sheet.reset_dimensions()
            return _choose_sheet({sheet.title: sheet.values for sheet in book.worksheets}, options)


def _choose_sheet(sheets: dict[str, Any], options: Options) -> Sheet:
    if options.sheet is not None:
        for name, rows in sheets.items():
            if plain_name(name) == plain_name(options.sheet):
                return _filled_rows(rows, options.skip)
        raise TailError(f"There is no sheet {quoted(options.sheet)}. Choose from {listed(sheets)}.")
    filled = {name: _filled_rows(rows, options.skip) for name, rows in sheets.items()}
    counts = {name: _rows_with_numbers(list(rows.values())) for name, rows in filled.items()}
    tables = [name for name, count in counts.items() if count > 1]
    if len(tables) > 1:
        raise TailError(
            f"Several sheets hold numbers: {listed(tables)}. Choose one with {option('sheet')}."
        )
    return filled[max(counts, key=counts.__getitem__)]


def _rows_with_numbers(rows: list[Sequence[Any]]) -> int:
    return sum(Kind.NUMBER in map(kind_of, map(text_of, rows[at])) for at in spread(len(rows)))


def _filled_rows(rows: Iterable[Any], skip: int) -> Sheet:
    sheet, width = {}, 0
    for number, row in enumerate(rows, 1):
        if number > skip and any(map(text_of, row)) and not text_of(row[0]).startswith("# "):
            sheet[number], width = row, max(width, len(row))
        check_shape(rows=number, cells=width * len(sheet))
    return sheet


def _mend_times(cells: Iterable[Any]) -> np.ndarray:
    """Excel keeps times as fractions of a day, which drift, and turns 24:00 into a date."""
    cells = [datetime.combine(date.min, x) - datetime.min if type(x) is time else x for x in cells]
    exact = [x for x in cells if isinstance(x, datetime | timedelta)]
    whole = list(map(_to_the_second, exact))
    drifted = all(abs(a - b) <= _DRIFT for a, b in zip(exact, whole, strict=True))
    # Rounding would merge the rows of a record that really has milliseconds.
    if drifted and len(list(groupby(whole))) == len(list(groupby(exact))):
        cells = [_to_the_second(x) if isinstance(x, datetime | timedelta) else x for x in cells]
    clocks = sum(isinstance(x, timedelta) or x in _DAY_ONE for x in whole)
    if clocks > max(len(whole) - clocks, 1):
        cells = [timedelta(days=1) if x in _DAY_ONE else x for x in cells]
    return np.array(cells, dtype=object)


def _to_the_second(value: Any) -> Any:
    fraction = value.microsecond if isinstance(value, datetime) else value.microseconds
    return value + timedelta(microseconds=round(fraction, -6) - fraction)
