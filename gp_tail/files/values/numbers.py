"""A column of cells as floats, with one decimal mark throughout."""

import re
from collections import Counter
from contextlib import suppress
from itertools import filterfalse

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.files.layout.grid import Texts, factorize, sample_of
from gp_tail.files.layout.kinds import MISSING
from gp_tail.files.layout.table import Table, has_fraction
from gp_tail.files.values.notation import evident_mark, readings, split_symbol
from gp_tail.files.wording import quoted, warn_about_data
from gp_tail.spelling import option

_EITHER_MARK = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_PADDED_CODE = re.compile(r"-999?([.,])(000|900|990)")
_GRDC_NAMES = ["YYYY-MM-DD", "hh:mm"]
_NOTED_DECIMAL = re.compile(r"(?<![\w.,])\d+([.,])(?:\d\d?|\d{4,})(?![.,]?\w)")


def read_numbers(table: Table, column: int, decimal: str | None) -> Floats:
    values = table.typed_numbers(column)
    converted = table.converted(column)
    is_float = converted is not None and converted.dtype.kind == "f"
    if is_float and "," not in (decimal or table.decimal_marks):
        values = np.array(converted)
    elif values is None:
        values = _written_numbers(table, column, table.cells(column), decimal)
    elif not pd.api.types.is_numeric_dtype(table.data[column]):
        # The point of a typed number says nothing about the marks in the text beside it.
        cells = pc.if_else(has_fraction(values), "", table.cells(column))
        values = np.where(np.isnan(values), _written_numbers(table, column, cells, decimal), values)
    if (faulty := np.isinf(values)).any():
        row = int(faulty.argmax())
        raise table.fault(row, column, _why_not(table.cell(row, column), table.names[column]))
    for found in filter(None, map(readings, table.missing)):
        code = next(iter(found.values()))
        values[values == code] = np.nan
        if getattr(table.data[column], "dtype", None) == np.float32:
            values[values == pa.scalar(code, pa.float32()).as_py()] = np.nan
    return values


def _why_not(cell: str, name: str) -> str:
    if cell == name:
        return "repeats the header, as if a second table began. Save each in a file of its own."
    if len(found := readings(cell)) == 1:
        return (
            f"has {next(iter(found))!r} for its decimal mark, unlike the rest of the column or "
            f"{option('decimal')}. Correct it, or give the right {option('decimal')}."
        )
    if not found and re.fullmatch(r"[-+]?[\d.,]+ ?[^\W\d_]\S*", cell):
        return f"is not a plain number. Remove its unit or flag, or name it in {option('missing')}."
    return f"is not a number. Correct it, or if it means no value, name it in {option('missing')}."


def _written_numbers(table: Table, column: int, cells: Texts, decimal: str | None) -> Floats:
    """NaN stands for a missing value, and infinity for what is not a number."""
    mark = decimal or _decimal_mark(table, column, cells)
    if (values := _plain_numbers(cells, mark, [*MISSING, *table.missing])) is not None:
        return values
    codes, distinct = factorize(cells)
    values = np.array(
        [np.nan if table.is_missing(x) else readings(x).get(mark, np.inf) for x in distinct]
    )
    symbols = np.array([split_symbol(cell)[1] for cell in distinct], object)[codes]
    values = values[codes]
    if (telling := np.isfinite(values) & (values != 0)).any():
        usual = Counter(symbols[telling]).most_common(1)[0][0]
        problem = "is not in the unit of the others. Correct it."
        table.refuse(telling & (symbols != usual), column, problem)
    return values


def _plain_numbers(cells: Texts, mark: str, missing: list[str]) -> Floats | None:
    """By Arrow, which rounds as Python does, or None if a cell needs more than that."""
    values, done = np.empty(len(cells)), 0
    for chunk in cells.chunks:
        numbers = _cast(chunk, mark)
        if numbers is None:
            numbers = _cast(pc.if_else(pc.is_in(chunk, pa.array(missing)), None, chunk), mark)
        if numbers is None:
            return None
        values[done : done + len(chunk)] = numbers
        done += len(chunk)
    return values


def _cast(cells: pa.Array, mark: str) -> Floats | None:
    if mark == ",":
        # A point would be a mark of thousands, so it is made to fail.
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    with suppress(pa.ArrowInvalid):
        numbers = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
        if np.count_nonzero(~np.isfinite(numbers)) == cells.null_count:
            return numbers
    return None


def _decimal_mark(table: Table, column: int, cells: Texts) -> str:
    if mark := evident_mark(x for x in sample_of(cells) if not table.is_missing(x)):
        return mark
    has_comma = pc.any(pc.match_substring(cells, ",")).as_py()
    marks = table.decimal_marks
    if table.separator == "," and not has_comma and "," not in marks:
        return "."
    distinct = [cell for cell in cells.unique().to_pylist() if not table.is_missing(cell)]
    marked = [cell for cell in distinct if "." in cell or "," in cell]
    mark = evident_mark(filterfalse(_EITHER_MARK.fullmatch, marked))
    if mark or not (doubtful := next(filter(readings, marked), None)):
        return mark or "."
    if len(marks) == 1:
        return min(marks)
    if code := next(filter(None, map(_PADDED_CODE.fullmatch, marked)), None):
        return code[1]
    if table.names[:2] == _GRDC_NAMES:
        return "."
    grouped = _looks_grouped(distinct, marked, cells)
    if not (has_comma or marks or grouped or table.separator == ";"):
        return "."
    point, comma = readings(doubtful).values()
    cell = f"{quoted(doubtful)} in column {quoted(table.names[column])}"
    either = f"{cell} may be {point:.10g} or {comma:.10g}"
    if not (has_comma or marks or grouped) and _hints_at_points(table, marked):
        warn_about_data(
            f"{either}, and was read as the first. For the second, give {option('decimal', ',')}."
        )
        return "."
    raise TailError(
        f"{either}. Give {option('decimal', '.')} for the first or {option('decimal', ',')} for "
        "the second."
    )


def _looks_grouped(distinct: list[str], marked: list[str], cells: Texts) -> bool:
    """A program that writes 987 with no decimals does not write 1.250 with a spare zero."""
    bare = any(cell.isdecimal() and len(cell) <= 3 and int(cell) > 0 for cell in distinct)
    many = pc.sum(pc.match_substring(cells, ".")).as_py() >= 30
    return bare and (many or any(cell.endswith("0") for cell in marked))


def _hints_at_points(table: Table, marked: list[str]) -> bool:
    """The numbers are padded with zeros, or the preamble has decimal points."""
    noted = {mark for row in table.notes for cell in row for mark in _NOTED_DECIMAL.findall(cell)}
    return noted == {"."} or (len(marked) >= 10 and all(cell.endswith("0") for cell in marked))
