"""Columns of years, and what they say of rows that they do not date."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gp_tail.arguments import Integers
from gp_tail.files.dates import numeric, years
from gp_tail.files.layout import roles
from gp_tail.files.layout.grid import Texts, factorize
from gp_tail.files.layout.table import Table
from gp_tail.files.options import Options
from gp_tail.files.wording import quoted, warn_about_data
from gp_tail.spelling import option

_MOST_YEARS, _FIRST_YEAR, _LAST_YEAR = 20_000, 1600, 2110


def unused_years(table: Table, taken: Collection[int], options: Options) -> dict[str, Any]:
    """For rows with no dates, `attrs` that name a column whose years are not one after another."""
    for at in table.columns:
        if at in taken or not (named := _years_in(table, at)).size:
            continue
        name, steps = table.names[at], set(np.diff(named).tolist())
        is_turned = options.date is None and roles.is_about_time(name) and steps == {-1}
        if steps <= {1} or is_turned:
            return {}
        count = np.unique(named).size
        return {"unused_years": {"column": name, "years": count, "repeat": count < named.size}}
    return {}


def _years_in(table: Table, column: int) -> Integers:
    """Empty unless the column is about years. They may be those of a model, or lack a century."""
    name, pattern = table.names[column], rf"\b(?P<year>{years.YEAR})\b"
    is_named = roles.names_year(name) or roles.is_about_time(name)
    if is_named and numeric.share(f".*{pattern}.*", table.sample(column)) == 1:
        found = pc.extract_regex(table.cells(column), pattern).drop_null()
        numbers = pc.struct_field(found, "year").cast("int64").to_numpy()
        if years.run_one_way(numbers) or years.are_consecutive(numbers):
            return numbers
    elif len(table) <= _MOST_YEARS and (roles.names_year(name) or holds_years(table, column)):
        numbers = years.whole_numbers(table.cells(column).to_pylist())
        is_steady = numbers.size == len(table) and np.mean(np.abs(np.diff(numbers)) <= 1) > 0.8
        if is_steady and years.are_consecutive(numbers):
            return numbers
    return np.empty(0, dtype=np.intp)


def start_of_years(table: Table, stamps: pd.Index, used: Collection[int]) -> dict[str, int]:
    """`attrs` with the month that a column of water years, beside each peak's date, starts in."""
    named = [at for at in table.columns if at not in used and roles.names_year(table.names[at])]
    for column in named if len(table) <= _MOST_YEARS else []:
        labels = years.whole_numbers(table.cells(column).to_pylist())
        if not np.unique(labels).size == labels.size == len(table):
            continue
        ahead, months = labels - np.asarray(stamps.year), np.asarray(stamps.month)
        if np.ptp(ahead) == 1:
            for start in (10, *range(2, 13)):
                if (ahead - ahead.min() == (months >= start)).all():
                    _report_naming(table.names[column], is_by_start=bool(ahead.min() < 0))
                    return {"year_start": start}
    return {}


def _report_naming(name: str, is_by_start: bool) -> None:
    if is_by_start:
        warn_about_data(
            f"Column {quoted(name)} names each year after the one in which it begins. A fit names "
            "it after the one in which it ends, so label any covariates in that way."
        )


def holds_years(table: Table, column: int) -> bool:
    """By its name and its numbers, or under nearly any name if it plainly counts years."""
    name = table.names[column]
    if len(table) > _MOST_YEARS or numeric.share(years.WHOLE_YEAR, table.sample(column)) <= 0.8:
        return False
    numbers = years.whole_numbers(table.cells(column).to_pylist())
    is_ordered, is_dense = years.run_one_way(numbers), years.are_consecutive(numbers)
    if roles.names_year(name):
        return is_ordered or is_dense
    is_plausible = numbers.min() > _FIRST_YEAR and numbers.max() < _LAST_YEAR
    counts = is_ordered and is_dense and np.unique(numbers).size == len(table)
    return counts and bool(is_plausible) and not roles.names_identifier(name)


def from_labels(table: Table, column: int) -> pd.DatetimeIndex:
    codes, labels = factorize(table.cells(column))
    found = list(map(years.year_of_label, labels))
    problem = "names no year, as the other labels do. Correct it."
    table.refuse(np.array([year is None for year in found])[codes], column, problem)
    return years.first_days([year for year in found if year is not None])[codes]


def written_dates(table: Table, column: int) -> Texts:
    """In a list of a few peaks a year, an old one may lack its day or its month."""
    cells = table.cells(column)
    if len(table) > _MOST_YEARS:
        return cells
    partial = pc.match_substring_regex(cells, r"^\d{4}-\d\d-00$").to_numpy()
    if not partial.any() or len(table) > 12 * len(pc.utf8_slice_codeunits(cells, 0, 4).unique()):
        return cells
    warn_about_data(
        f"{table.place(int(partial.argmax()))} has an unknown day or month, written as 00 "
        f"({partial.sum():,} such in all). It was taken as the first."
    )
    return years.with_whole_dates(cells)


def dates_by_year(table: Table, column: int, options: Options) -> bool:
    """Years that repeat only label the rows, unless repeats= says what to do with them."""
    codes, years = factorize(table.cells(column))
    if options.repeats or len(years) == len(codes):
        return True
    if len(years) > 0.8 * len(codes):
        warn_about_data(
            f"{quoted(years[np.bincount(codes).argmax()])} comes more than once in column "
            f"{quoted(table.names[column])}, so the rows have no dates. For dates, give "
            f"{option('repeats')}."
        )
    return False
