"""Regressors lined up with a series, by the same rule for its past and its future."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.series.record import as_series, time_index


def is_labelled(data: Any) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame) or hasattr(data, "to_pandas")


def as_table(exog: Any, names: list[str] | None = None) -> pd.DataFrame:
    """Float columns with text names, in the order given. `names` are for columns that have none."""
    exog = exog.to_pandas() if hasattr(exog, "to_pandas") else exog
    try:
        if isinstance(exog, Mapping):
            exog = {k: v if isinstance(v, pd.Series) else np.atleast_1d(v) for k, v in exog.items()}
        elif not is_labelled(exog):
            exog = np.array(exog, ndmin=1)
            # With several regressors, a flat list can only be one row of them.
            exog = exog[None] if exog.ndim == 1 and len(names or ()) > 1 else exog
        table = pd.DataFrame(exog)
    except (ValueError, TypeError):
        raise TailError("exog must be a DataFrame, a Series, a dict or an array.") from None
    if list(table.columns) == list(range(table.shape[1])):
        fits = names is not None and len(names) == table.shape[1]
        labels = names if fits else [f"x{place + 1}" for place in table.columns]
    else:
        labels = [str(name) for name in table.columns]
    if not labels or len(set(labels)) < len(labels):
        raise TailError(f"exog needs at least one column, each with its own name, not {labels}.")
    columns = {name: _floats(name, table.iloc[:, at]) for at, name in enumerate(labels)}
    return pd.DataFrame(columns, index=time_index(table.index))


def rows_at(table: pd.DataFrame, labels: pd.Index, by_label: bool, what: str) -> pd.DataFrame:
    """The table's row for each label: by its index if `by_label`, and otherwise by position."""
    if not by_label or table.index.equals(labels):
        if len(table) != len(labels):
            raise TailError(f"exog has {len(table):,} rows, but {what} need {len(labels):,}.")
        return table.set_axis(labels)
    if not table.index.is_unique:
        repeated = table.index[table.index.duplicated()][0]
        raise TailError(f"exog has several rows for {repeated}, so it cannot align. Keep one.")
    places = table.index.get_indexer(labels)
    if (places < 0).any():
        span = f"runs from {table.index.min()} to {table.index.max()}" if len(table) else "is empty"
        raise TailError(
            f"exog has no row for {(places < 0).sum():,} of {what}, first for "
            f"{labels[places.argmin()]}; its index {span}. Regressors align by index, so check "
            "for a shift, a time zone, or periods against dates. Mark a value that is truly "
            "missing with NaN."
        )
    return table.iloc[places].set_axis(labels)


def _floats(name: str, column: pd.Series) -> np.ndarray:
    try:
        as_numbers = column.astype("Float64") if pd.api.types.is_bool_dtype(column) else column
        return as_series(as_numbers.reset_index(drop=True)).to_numpy()
    except TailError as error:
        raise TailError(f"In the regressor {name!r}: {error}") from None
