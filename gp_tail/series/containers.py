"""Whatever container the user passed, as pandas' columns with their times as the index."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.series.dates import is_dated
from gp_tail.series.times import time_index, time_order
from gp_tail.spelling import function

_NUMBERS = ("floating", "integer", "mixed-integer-float", "decimal", "empty")
_COMPACT_DAY = "YYYYMMDD"
_KINDS_OF_DATES = "MOUiu"
# A column that is emptier than this does not date the rows.
_MOST_EMPTY = 0.1


class Columns(NamedTuple):
    """`frame` keeps the order given. Unless it is `labelled`, its index only counts the rows.

    It is `mixed` if it came from a dict in which arrays took their labels from a Series.
    """

    frame: pd.DataFrame
    labelled: bool
    named: bool
    mixed: bool = False


def as_columns(data: Any) -> Columns:
    """From NumPy, pandas, xarray, polars, Arrow, Dask, or a list or dict of any of them."""
    if hasattr(data, "compute") and hasattr(data, "index"):
        data = data.compute()
    if isinstance(data, pd.Series):
        columns = Columns(data.to_frame(), True, data.name is not None)
    elif isinstance(data, pd.DataFrame):
        columns = Columns(data, True, True)
    elif hasattr(data, "dims") and hasattr(data, "coords"):
        columns = _from_xarray(data)
    elif isinstance(data, Mapping):
        columns = _from_mapping(data)
    else:
        columns = _from_other_frame(data) or _from_array(data)
    frame = columns.frame
    index = time_index(frame.index)
    if (
        not is_dated(index)
        and frame.shape[1] > 1
        and (dated := _dated_by_column(frame)) is not None
    ):
        return Columns(dated, True, True)
    return columns if index is frame.index else columns._replace(frame=frame.set_axis(index))


def units_of(data: Any, column: Any) -> str | None:
    """Those of one column, whether it states them or its table does."""
    attrs = getattr(data, "attrs", {})
    is_by_name = isinstance(data, Mapping) or hasattr(data, "data_vars")
    own = getattr(data[column], "attrs", {}) if is_by_name and column in data else {}
    units = own.get("units") or attrs.get("column_units", {}).get(column) or attrs.get("units")
    return None if units is None else str(units)


def is_table(data: Any) -> bool:
    """Whether it is a data frame of pandas, polars or Arrow."""
    return hasattr(data, "columns") or hasattr(type(data), "collect_schema")


def is_one_value(data: Any) -> bool:
    return bool(data is None or np.isscalar(data) or getattr(data, "ndim", None) == 0)


def holds_numbers(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" or pd.api.types.infer_dtype(column, skipna=True) in _NUMBERS


def floats_of(column: pd.Series) -> Floats:
    """A new array, with NaN for what is missing."""
    if not holds_numbers(column):
        kind = pd.api.types.infer_dtype(column, skipna=True)
        raise TailError(f"The series must hold real numbers, but its values are {kind}.")
    return finite(column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True), column.index)


def finite(values: Floats, index: pd.Index) -> Floats:
    infinite = np.isinf(values)
    if infinite.any():
        raise TailError(
            f"The series has {infinite.sum()} infinite values, the first at "
            f"{index[infinite.argmax()]}. Correct them, or mark them as missing with NaN."
        )
    return values


def labels_along(data: Any, dim: Hashable) -> pd.Index | None:
    """The labels of an xarray dimension: its own if they are dates, or else any dates along it."""
    own = time_index(data.get_index(dim)) if dim in data.coords else None
    if own is not None and is_dated(own):
        return own
    others = [each for name, each in data.coords.items() if each.dims == (dim,) and name != dim]
    dated = _dates_among([pd.Series(each.to_numpy(), name=each.name) for each in others])
    return next(iter(dated.values()), own)


def _from_array(data: Any) -> Columns:
    try:
        array = data if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError:
        raise TailError("The series must be a flat list of numbers, but it is nested.") from None
    if array.ndim not in (1, 2):
        found = f"an array of shape {array.shape}" if array.ndim else f"a {type(data).__name__}"
        hint = " To fit a file, read it with read_series." if isinstance(data, str) else ""
        raise TailError(f"The series must be one-dimensional, not {found}.{hint}")
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    return Columns(pd.DataFrame(array, copy=False), False, array.dtype.names is not None)


def _from_other_frame(data: Any) -> Columns | None:
    if isinstance(data, np.ndarray | list | tuple | range | str | pd.Index):
        return None
    import narwhals

    found = narwhals.from_native(data, pass_through=True, allow_series=True)
    if isinstance(found, narwhals.Series):
        return Columns(found.to_pandas().reset_index(drop=True).to_frame(), False, bool(found.name))
    if isinstance(found, narwhals.LazyFrame):
        found = found.collect()
    if not isinstance(found, narwhals.DataFrame):
        return None
    frame = found.to_pandas()
    return Columns(frame, not isinstance(frame.index, pd.RangeIndex), True)


def _from_xarray(data: Any) -> Columns:
    dim, labels = _time_dimension(data)
    if dim not in data.dims:
        data = data.expand_dims(dim)
    data = data.squeeze([name for name, size in data.sizes.items() if size == 1 and name != dim])
    if not hasattr(data, "data_vars"):
        if data.ndim > 2:
            raise _too_many_dimensions(data)
        if data.ndim == 1:
            frame = pd.Series(data.to_numpy(), labels, name=data.name).to_frame()
            return Columns(frame, labels is not None, data.name is not None)
        data = data.transpose(dim, ...)
        frame = pd.DataFrame(data.to_numpy(), labels, data.get_index(data.dims[1]))
        return Columns(frame, labels is not None, True)
    bounds = set(map(bounds_named_by, data.coords.values()))
    edges = data.variables.get(bounds_named_by(data[dim]))
    if labels is not None and is_dated(labels) and np.shape(edges) == (len(labels), 2):
        labels = _by_bounds(labels, edges.to_numpy())
    columns = {}
    for name, variable in data.data_vars.items():
        if dim in variable.dims and name not in bounds:
            if variable.ndim > 1:
                raise _too_many_dimensions(variable)
            columns[name] = variable.to_numpy()
    return Columns(pd.DataFrame(columns, labels), labels is not None, True)


def bounds_named_by(coordinate: Any) -> str | None:
    return coordinate.attrs.get("bounds", coordinate.encoding.get("bounds"))


def _by_bounds(labels: pd.Index, edges: np.ndarray) -> pd.Index:
    """Years that do not begin in January become periods, which say so."""
    from gp_tail.files.dates.stamps import by_bounds

    try:
        starts, ends = (time_index(pd.Index(side)) for side in np.sort(edges).T)
    except (TailError, TypeError):
        starts = ends = pd.Index([])
    labels, month = by_bounds(labels, starts, ends)
    if month is None:
        return labels
    last_years = np.asarray(starts.year) + 1
    return pd.PeriodIndex.from_ordinals(last_years - 1970, freq=pd.offsets.YearEnd(month=month - 1))


def without_its_years(frame: pd.DataFrame) -> pd.DataFrame:
    """For a table of series, in which a column that only repeats the index's years is none."""
    if not isinstance(frame.index, pd.DatetimeIndex) or not frame.size or frame.shape[1] < 2:
        return frame
    first = frame.iloc[:, 0]
    return frame.iloc[:, 1:] if first.tolist() == frame.index.year.tolist() else frame


def _time_dimension(data: Any) -> tuple[Hashable, pd.Index | None]:
    """The one that has dates. Failing that, a single date, or the first that is not of size 1."""
    dims = sorted(data.dims, key=lambda dim: data.sizes[dim] == 1)
    labels = {dim: labels_along(data, dim) for dim in dims}
    for dim, index in labels.items():
        if index is not None and is_dated(index) and (len(index) > 1 or dim == dims[0]):
            return dim, index
    if dims:
        return dims[0], labels[dims[0]]
    for name, coordinate in data.coords.items():
        if is_dated(index := time_index(pd.Index(coordinate.to_numpy()[None], name=name))):
            return name, index
    return "row", None


def _too_many_dimensions(array: Any) -> TailError:
    return TailError(
        f"The array has the dimensions {array.dims}, so it holds several series. Select one, as "
        f"with .sel, or fit them all with {function('fit_many')}."
    )


def _from_mapping(data: Mapping[Any, Any]) -> Columns:
    """Labelled columns align with each other, and the rest follow them by position."""
    parts = {name: as_columns(np.ravel(x) if is_one_value(x) else x) for name, x in data.items()}
    if any(part.frame.shape[1] != 1 for part in parts.values()):
        raise TailError("Each entry of a dict must be one column.")
    indexes = [part.frame.index for part in parts.values() if part.labelled]
    if len(indexes) < len(parts) and not all(index.equals(indexes[0]) for index in indexes):
        raise TailError(
            "The dict's Series differ in their labels or their order, so the order of its arrays "
            "is not known. Give each column an index."
        )
    series = {name: part.frame.iloc[:, 0] for name, part in parts.items()}
    try:
        frame = pd.DataFrame({k: x if parts[k].labelled else x.array for k, x in series.items()})
    except (ValueError, TypeError):
        raise TailError(
            "The dict's columns must have one length, or labels that align. If one has a time "
            "zone, they all need one."
        ) from None
    return Columns(frame, bool(indexes), True, 0 < len(indexes) < len(parts))


def _dated_by_column(frame: pd.DataFrame) -> pd.DataFrame | None:
    """A table with no dates in its index, as in polars, may have them in a column."""
    places = [at for at, dtype in enumerate(frame.dtypes) if dtype.kind in _KINDS_OF_DATES]
    dated = _dates_among([frame.iloc[:, at] for at in places])
    if not dated:
        return None
    others = np.delete(np.arange(frame.shape[1]), [places[at] for at in dated])
    return frame.iloc[:, others].set_axis(next(iter(dated.values())))


def _dates_among(columns: list[pd.Series]) -> dict[int, pd.Index]:
    """Those that hold dates, by place. The first of them is the one that dates the rows."""
    dated = {place: x for place, each in enumerate(columns) if (x := _dates_in(each)) is not None}
    if len(dated) < 2:
        return dated
    # A date of download or of revision hardly varies, and the date of observation does.
    variety = {place: index.nunique() for place, index in dated.items()}
    varied = {at: dated[at] for at in dated if 2 * variety[at] > max(variety.values())}
    first, *others = map(time_order, varied.values())
    if first is not None and not all(x is not None and np.array_equal(x, first) for x in others):
        raise TailError(
            f"{[index.name for index in varied.values()]} all hold dates, and in different orders. "
            "Keep only the one that dates the values, or make it the index."
        )
    return varied | dated


def _dates_in(column: pd.Series) -> pd.Index | None:
    if column.dtype.kind not in _KINDS_OF_DATES or column.isna().mean() > _MOST_EMPTY:
        return None
    first = column.iloc[0] if len(column) else None
    # Digits alone are more likely to be numbers held as text than to be years.
    if isinstance(first, str) and first.isdecimal() and len(first) != len(_COMPACT_DAY):
        return None
    index = pd.Index(column.array, name=column.name, tupleize_cols=False)
    if index.hasnans and time_order(time_index(index.dropna())) is None:
        # The rows need no sorting, so a few that lack a date need not stop the fit.
        return None
    index = time_index(index)
    return index if is_dated(index) else None
