"""A series from a plain CSV file with a header row."""

import csv
import os

import pandas as pd

from gp_tail.errors import TailError
from gp_tail.series.record import as_series

_MISSING = {"", ".", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_ISO_DATE = r"\d{4}-\d{2}(-\d{2})?([T ].*)?"
_OTHER_DATE = r"\d{1,4}[-/. ]+\w{1,9}[-/., ]+\d{1,4}\b.*"


def read_series(path: str | os.PathLike[str], column: str | None = None) -> pd.Series:
    """One numeric column as floats, oldest first, indexed by the first column of ISO dates."""
    table = _read_table(path)
    index = _dates(table)
    name = _choose_column(table, column)
    numbers = _numbers(table[name])
    unreadable = numbers.isna() & table[name].notna()
    if unreadable.any():
        line = unreadable.idxmax()
        raise TailError(f"Line {line}: {table[name][line]!r} in column {name!r} is not a number.")
    series = pd.Series(numbers.to_numpy(dtype=float), index=index, name=name)
    if index is not None and index[0] > index[-1]:
        series = series.iloc[::-1]
    return as_series(series)


def _read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The cells as text, indexed by line number, with None for a missing value."""
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            numbered = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except OSError as error:
        raise TailError(f"Cannot read {path}: {error.strerror}.") from None
    except (UnicodeDecodeError, csv.Error):
        raise TailError(f"{path} is not a CSV file in UTF-8. Save it as one.") from None
    rows = {line: row for line, row in numbered if any(row)}
    if len(rows) < 2:
        raise TailError(f"{path} has no rows of data.")
    header = rows.pop(min(rows))
    if _numbers(pd.Series(header)).notna().any() or len(set(header)) < len(header):
        raise TailError(f"The first line of {path} must give each column a name of its own.")
    for line, row in rows.items():
        if len(row) != len(header):
            raise TailError(
                f"Line {line} has {len(row)} comma-separated fields, but the header has "
                f"{len(header)}. The file must be a plain CSV with decimal points."
            )
    cells = [[None if cell.lower() in _MISSING else cell for cell in row] for row in rows.values()]
    return pd.DataFrame(cells, index=list(rows), columns=header, dtype=object)


def _numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells, errors="coerce")


def _dates(table: pd.DataFrame) -> pd.DatetimeIndex | None:
    for name, cells in table.items():
        sample = cells.dropna().head(50).astype(str)
        if sample.str.fullmatch(_ISO_DATE).any():
            zoned = bool(sample.str.contains(r":\d\d(?:\.\d+)?(?:Z|[+-][\d:]+)$").any())
            dates = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=zoned)
            if dates.isna().any():
                line = dates.isna().idxmax()
                raise TailError(f"Line {line}: {cells[line]!r} in column {name!r} is not a date.")
            return pd.DatetimeIndex(dates, name=name)
        if len(sample) and sample.str.fullmatch(_OTHER_DATE).all():
            raise TailError(
                f"Column {name!r} holds dates such as {sample.iloc[0]!r}. Write them as 2024-12-31."
            )
    return None


def _choose_column(table: pd.DataFrame, column: str | None) -> str:
    if column is not None:
        if column not in table.columns:
            raise TailError(f"There is no column {column!r}; the file has {list(table.columns)}.")
        return column
    numeric = [str(name) for name, cells in table.items() if _numbers(cells).notna().any()]
    if not numeric:
        raise TailError(f"No column holds numbers; the file has {list(table.columns)}.")
    if len(numeric) > 1:
        raise TailError(f"Several columns hold numbers: {numeric}. Choose one with --column.")
    return numeric[0]
