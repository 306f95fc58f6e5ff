"""Whatever the user passed as a series, as finite floats in time order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats, read_only
from gp_tail.errors import TailError


@dataclass(frozen=True, eq=False)
class Record:
    """`index` labels every row that was given; `values` holds those that were not missing."""

    values: Floats
    index: pd.Index
    missing: int
    name: str | None


def as_record(data: Any) -> Record:
    """A private copy, so that neither side can change the other's."""
    series = as_series(data)
    values = series.to_numpy()
    missing = np.isnan(values)
    if missing.any():
        values = values[~missing]
    name = None if series.name is None else str(series.name)
    return Record(read_only(values), series.index, int(missing.sum()), name)


def as_series(data: Any) -> pd.Series:
    """A new float Series, oldest first, with NaN for what is missing."""
    series = _labelled(data)
    values = _floats(series)
    infinite = np.isinf(values)
    if infinite.any():
        raise TailError(
            f"The series has {infinite.sum()} infinite values, the first at "
            f"{series.index[infinite.argmax()]}. Correct them, or mark them as missing with NaN."
        )
    series = pd.Series(values, index=series.index, name=series.name, copy=False)
    if isinstance(series.index, pd.DatetimeIndex | pd.PeriodIndex):
        if series.index.hasnans:
            raise TailError("Some values have no date, so their order is unknown. Drop those rows.")
        if not series.index.is_monotonic_increasing:
            return series.sort_index(kind="stable")
    return series


def _labelled(data: Any) -> pd.Series:
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            raise TailError(f"The table has {data.shape[1]} columns; pass one, as in frame[name].")
        return data.iloc[:, 0]
    if isinstance(data, pd.Series):
        return data
    if hasattr(data, "dims") and hasattr(data, "to_series") and data.ndim == 1:
        return data.to_series()
    try:
        array = data if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError:
        raise TailError("The series must be a flat list of numbers, but it is nested.") from None
    if array.ndim != 1:
        found = f"an array of shape {array.shape}" if array.ndim else f"a {type(data).__name__}"
        hint = " To fit a file, read it with read_series." if isinstance(data, str) else ""
        raise TailError(f"The series must be one-dimensional, not {found}.{hint}")
    return pd.Series(array, copy=False)


def _floats(series: pd.Series) -> Floats:
    kind = pd.api.types.infer_dtype(series, skipna=True)
    if kind not in ("floating", "integer", "mixed-integer-float", "decimal", "empty"):
        raise TailError(f"The series must hold real numbers, but its values are {kind}.")
    return series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
