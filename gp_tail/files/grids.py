"""One variable of a NetCDF file at every place, read only as its parts are asked for."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from gp_tail.arguments import Floats
from gp_tail.errors import TailError
from gp_tail.files.dates.stamps import by_bounds
from gp_tail.files.formats.cf import bounds_of, decoded, within_valid_range
from gp_tail.files.formats.engines import engine
from gp_tail.files.formats.netcdf import NETCDF, chosen, undecoded
from gp_tail.files.options import TEXT_OPTIONS, Options
from gp_tail.files.values.sentinels import without_sentinels
from gp_tail.files.wording import quoted
from gp_tail.spelling import option


def is_netcdf(path: Path) -> bool:
    return _first_bytes(path).startswith(NETCDF)


def projections_in(grid_mapping: Any) -> list[str]:
    """The attribute is one variable's name, or else has the form "crs: x y other: lat lon"."""
    words = grid_mapping.replace(":", ": ").split() if isinstance(grid_mapping, str) else []
    return [word[:-1] for word in words if word.endswith(":")] or words[:1]


@contextmanager
def open_grid(
    path: Path, name: str | None, options: Options
) -> Iterator[tuple[xarray.DataArray, str]]:
    """The variable, with the values that `read_series` gives, and its dimension of time."""
    if unused := options.given(*TEXT_OPTIONS, "sheet", "timezone", "repeats"):
        raise TailError(f"The file is a NetCDF grid, whose values have types. Omit {unused}.")
    with engine("xarray", "NetCDF"):
        file = undecoded(xarray, path, _first_bytes(path))
    with file:
        with engine("xarray", "NetCDF"):
            place, (name,), dates, along = chosen(file, [name] if name else None, options, True)
            grid = _lazy(place, name, along, options)
            if len(dates) > 1:
                raise TailError(
                    f"The dates of a grid must be in one variable. Give {option('date')} once."
                )
            if dates:
                stamps = decoded(xarray, place[dates[0]].load(), is_date=True)
                bounds = bounds_of(xarray, place, dates[0])
        if dates:
            grid[along] = by_bounds(stamps, *bounds)[0] if bounds else stamps
        yield grid, along


class _Values:
    """Unpacked as slices are taken, with NaN for whatever marks a missing value."""

    def __init__(self, stored: xarray.DataArray, options: Options) -> None:
        self._stored, self._name, self._options = stored.variable, str(stored.name), options
        self.shape, self.ndim, self.dtype = stored.shape, stored.ndim, np.dtype(np.float64)
        try:
            self._marks = np.array(options.missing, dtype=np.float64)
        except ValueError:
            raise TailError(
                f"A NetCDF grid holds numbers, so {option('missing')} must be a number."
            ) from None

    def __array_function__(self, *_: Any, **__: Any) -> Any:
        """xarray wraps an object that has these two methods, and would read any other whole."""
        return NotImplemented

    __array_ufunc__ = __array_function__

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.asarray(self[...], dtype)

    def __getitem__(self, key: Any) -> Floats:
        with engine("xarray", "NetCDF"):
            stored = self._stored[key].values
            flat = xarray.DataArray(stored.ravel(), name=self._name, attrs=self._stored.attrs)
            unpacked = decoded(xarray, flat, is_date=False)
        values = within_valid_range(unpacked, flat).to_numpy()
        if self._marks.size:
            marks = self._marks.astype(values.dtype) if values.dtype.kind == "f" else self._marks
            values = np.where(np.isin(values, marks), np.nan, values)
        values = values.astype(np.float64, copy=False)
        if not self._options.keep_sentinels:
            values = without_sentinels(values, self._name)
        return values.reshape(stored.shape)


def _lazy(file: xarray.Dataset, name: str, along: str, options: Options) -> xarray.DataArray:
    stored = file[name]
    if along not in stored.dims or stored.dtype.kind not in "iuf":
        raise TailError(f"{quoted(name)} holds no numbers along {along!r}. Choose another column.")
    coords = {key: x.variable for key, x in stored.coords.items() if along not in x.dims}
    for projection in projections_in(stored.attrs.get("grid_mapping")):
        if projection in file.variables:
            coords[projection] = file[projection].variable
    places = xarray.decode_cf(
        xarray.Dataset(coords=coords), decode_times=False, decode_timedelta=False
    ).load()
    for each in places.variables.values():
        # The cells' edges are not carried over, and the input's storage may not suit the result.
        each.attrs.pop("bounds", None)
        each.encoding = {}
    attrs = {
        x: stored.attrs[x] for x in ("units", "long_name", "grid_mapping") if x in stored.attrs
    }
    values: Any = _Values(stored, options)
    return xarray.DataArray(xarray.Variable(stored.dims, values, attrs), places.coords, name=name)


def _first_bytes(path: Path) -> bytes:
    """Empty for a pipe, which must not be drained, and for a file that cannot be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(8)
    return b""
