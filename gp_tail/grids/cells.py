"""The series of a table or a grid as one array, which is read a slab at a time."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray
from numpy.typing import NDArray

from gp_tail.arguments import Integers, apart_from
from gp_tail.errors import TailError
from gp_tail.files.layout.roles import names_year
from gp_tail.grids.slabs import slabs
from gp_tail.series.containers import (
    as_columns,
    holds_numbers,
    is_table,
    labels_along,
    without_its_years,
)
from gp_tail.series.dates import are_years, is_dated
from gp_tail.spelling import function

_SERIES = "series"
_VALUES_A_SLAB = 16_000_000
# A short series' results and message take as much room as this many values.
_SHORTEST_COUNTED = 500


@dataclass(frozen=True, eq=False)
class Cells:
    """`order` sorts the times along `dim`. `own_values` has a value to ask of each series."""

    array: xarray.DataArray
    dim: Hashable
    order: Integers | None
    own_values: NDArray[Any] | None

    @property
    def sizes(self) -> dict[Hashable, int]:
        return {name: size for name, size in self.array.sizes.items() if name != self.dim}

    @property
    def count(self) -> int:
        return math.prod(self.sizes.values())

    @property
    def length(self) -> int:
        return self.array.sizes[self.dim]

    @property
    def series_a_slab(self) -> int:
        return max(_VALUES_A_SLAB // max(self.length, _SHORTEST_COUNTED), 1)

    def slabs(self) -> Iterator[tuple[slice, ...]]:
        return slabs(tuple(self.sizes.values()), self.series_a_slab)

    def places(self, slab: tuple[slice, ...]) -> range:
        """Those of its series among all of them. A slab's are always consecutive."""
        shape = tuple(self.sizes.values())
        first = int(np.ravel_multi_index([x.start for x in slab], shape)) if slab else 0
        count = math.prod(len(range(size)[x]) for size, x in zip(shape, slab, strict=True))
        return range(first, first + count)

    def rows(self, slab: tuple[slice, ...]) -> NDArray[Any]:
        """A row for each series, as `Job.run` takes them."""
        read = self.array.variable.isel(dict(zip(self.sizes, slab, strict=True))).compute()
        own = None if self.own_values is None else self.own_values[slab]
        return as_rows(read.transpose(..., self.dim).values, own, self.order)


def as_rows(values: NDArray[Any], own: NDArray[Any] | None, order: Integers | None) -> NDArray[Any]:
    rows = values.reshape(-1, values.shape[-1])
    rows = rows if order is None else rows[:, order]
    return rows if own is None else np.column_stack([rows, np.ravel(own)])


def dimension_of_time(data: Any) -> Hashable:
    """The one that is called time, or the only one with dates, or else that of years."""
    if not isinstance(data, xarray.DataArray) or "time" in data.dims:
        return "time"
    dated = [dim for dim in data.dims if is_dated(data.get_index(dim)) and data.sizes[dim] > 1]
    found = dated or [dim for dim in data.dims if _is_year(dim)]
    return found[0] if len(found) == 1 else "time"


def as_array(data: Any, dim: Hashable) -> tuple[xarray.DataArray, pd.Index, dict[int, str]]:
    """The numbers, their times, and the reason for each column that holds no numbers."""
    unreadable = {}
    if is_table(data):
        frame = _labelled_by_year(without_its_years(as_columns(data).frame))
        index, columns = frame.index, frame.columns
        name = columns.name if columns.name not in (None, dim) else apart_from(_SERIES, [dim])
        numeric = np.array([dtype.kind in "iuf" for dtype in frame.dtypes], dtype=bool)
        for place in np.flatnonzero(~numeric).tolist():
            numeric[place] = holds_numbers(frame.iloc[:, place])
            if not numeric[place]:
                unreadable[place] = f"The column holds {frame.dtypes.iloc[place]}, not numbers."
        values = frame.iloc[:, numeric].to_numpy(dtype=np.float64, na_value=np.nan).T
        if unreadable:
            values = np.insert(values, np.cumsum(numeric)[~numeric], np.nan, axis=0)
        coords = {name: columns.to_flat_index().rename(name)}
        attrs = data.attrs if isinstance(data, pd.DataFrame) else {}
        data = xarray.DataArray(values, coords, [name, dim], attrs=attrs)
    elif not isinstance(data, xarray.DataArray):
        raise TailError(
            f"{function('fit_many')} takes a DataFrame or a DataArray, not a "
            f"{type(data).__name__}. For one series, use fit."
        )
    elif dim not in data.dims:
        raise TailError(f"The array has no dimension {dim!r}, only {data.dims}. Name it with dim=.")
    elif data.dtype.kind not in "iuf":
        raise TailError(f"The array must hold real numbers, not {data.dtype}.")
    else:
        labels = labels_along(data, dim)
        index = data.get_index(dim) if labels is None else labels
        data = data.drop_vars([name for name, each in data.coords.items() if dim in each.dims])
    if not data.size:
        raise TailError("There is nothing to fit: the data are empty.")
    return data, index, unreadable


def _labelled_by_year(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with no labels, as in polars, may have a column with a year for each row."""
    if not isinstance(frame.index, pd.RangeIndex) or frame.shape[1] < 2:
        return frame
    for place in [place for place, name in enumerate(frame.columns) if _is_year(name)]:
        if are_years(years := pd.Index(frame.iloc[:, place])) and years.is_unique:
            return frame.iloc[:, np.arange(frame.shape[1]) != place].set_axis(years)
    return frame


def _is_year(name: Hashable) -> bool:
    return isinstance(name, str) and names_year(name)
