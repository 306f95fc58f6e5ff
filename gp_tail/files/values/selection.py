"""The rows and columns that were asked for, or that are plainly meant."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from gp_tail.arguments import Integers
from gp_tail.errors import TailError
from gp_tail.files.layout import roles
from gp_tail.files.layout.grid import Texts, factorize
from gp_tail.files.layout.kinds import Kind, kind_of
from gp_tail.files.layout.table import Table
from gp_tail.files.options import Mark
from gp_tail.files.values.notation import readings
from gp_tail.files.wording import listed, quoted, warn_about_data
from gp_tail.spelling import option

_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]* ?[^\W\d_]\D{0,7}")
_LEAST_SHARE_OF_NUMBERS = 0.1


def filter_rows(table: Table, where: Mapping[str, Mark]) -> Table:
    for name, wanted in where.items():
        column = table.find(str(name))
        table = table.keep(matching_rows(table.cells(column), table.names[column], wanted))
    return table


def matching_rows(cells: Texts, name: str, wanted: Mark) -> Integers:
    codes, distinct = factorize(cells)
    if matching := _matching(distinct, str(wanted).strip()):
        return np.flatnonzero(np.isin(codes, matching))
    raise TailError(
        f"No row has {quoted(str(wanted))} in column {quoted(name)}. In {option('where')}, choose "
        f"from {listed(distinct)}."
    )


def _matching(cells: list[str], wanted: str) -> list[int]:
    """Letter case and leading zeros count only when they tell two labels apart."""
    if wanted in cells:
        return [cells.index(wanted)]
    number = readings(wanted).get(".", np.nan)
    return [
        at
        for at, cell in enumerate(cells)
        if cell.casefold() == wanted.casefold() or readings(cell).get(".") == number
    ]


def value_columns(table: Table, used: Collection[int]) -> list[int]:
    """The columns of numbers, without those that only count, date or identify the rows."""
    numeric = [at for at in table.columns if at not in used and _holds_numbers(table, at)]
    return [column for column in numeric if not _is_bookkeeping(table, column)] or numeric


def main_columns(table: Table, columns: list[int]) -> list[int]:
    """Of those, the ones that do not just say where or what the measurement is."""
    has_value = any(roles.names_value(table.names[at]) for at in columns)

    def describes(column: int) -> bool:
        name = table.names[column]
        if column == 0 and roles.is_unnamed(name) and table.labels:
            return _direction(table.sample(0)) > 0 and all(map(str.isdecimal, table.sample(0)))
        named = roles.names_place(name) or roles.names_identifier(name)
        constant = named and len(set(table.sample(column))) == 1 < len(table)
        return named and (has_value or (constant and len(table.cells(column).unique()) == 1))

    return [column for column in columns if not describes(column)] or columns


def only_one(names: list[str]) -> None:
    if len(names) > 1:
        raise TailError(
            f"Several columns hold numbers: {listed(names)}. Choose one with {option('column')}."
        )


def _holds_numbers(table: Table, column: int) -> bool:
    """Generously, so that a column with faults is not passed over for another."""
    if table.kind(column) is not Kind.TEXT:
        return table.kind(column) is Kind.NUMBER
    sample = table.sample(column)
    count = sum(kind_of(cell) is Kind.NUMBER or bool(_WITH_UNIT.fullmatch(cell)) for cell in sample)
    return count >= _LEAST_SHARE_OF_NUMBERS * len(sample)


def _is_bookkeeping(table: Table, column: int) -> bool:
    name, sample = table.names[column], table.sample(column)
    if roles.is_about_time(name):
        return _direction(sample) != 0 or all(cell.isdecimal() for cell in sample)
    if roles.names_identifier(name) and len(set(sample)) == 1:
        return True
    if column == 0 and roles.names_counter(name) and sample[0] in ("0", "1"):
        numbers = pa.array(np.arange(len(table)) + int(sample[0])).cast(pa.string())
        return table.cells(column).equals(pa.chunked_array([numbers]))
    return False


def _direction(cells: list[str]) -> int:
    """1 for numbers that rise throughout, -1 for those that fall, else 0."""
    numbers = np.array([next(iter(readings(cell).values()), np.nan) for cell in cells])
    earlier, later = numbers[:-1], numbers[1:]
    return int((later > earlier).all()) - int((later < earlier).all())


def runs_backwards(table: Table, taken: Collection[int]) -> bool:
    """Whether a time that is no date, such as a decimal year, falls from row to row."""
    times = [at for at in table.columns if at not in taken and roles.is_about_time(table.names[at])]
    return (
        bool(times)
        and _direction(table.sample(times[0])) < 0
        and _direction(table.cells(times[0]).to_pylist()) < 0
    )


def without_total(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """With no dates to give it away, an unlabelled total would be the largest extreme."""
    if not any(map(_ends_in_total, frame.to_numpy().T)):
        return frame
    warn_about_data(
        f"{table.place(len(table) - 1)} holds the sum of the rows above it, and was left out "
        "as a total. If it is data, add a date to each row."
    )
    return frame.iloc[:-1]


@np.errstate(over="ignore", invalid="ignore")
def _ends_in_total(values: np.ndarray) -> bool:
    above, last = values[:-1], values[-1]
    is_sum = np.isclose(last, np.nansum(above), 1e-4, 0)
    return is_sum and abs(last) > 3 * np.fmax.reduce(np.abs(above), initial=np.nan)
