"""The variables of a NetCDF file at one place, as typed columns."""

import io
from typing import Any

import numpy as np

from gp_tail.errors import TailError
from gp_tail.files.dates.stamps import by_bounds
from gp_tail.files.formats.cf import bounds_of, decoded, is_time, within_valid_range
from gp_tail.files.formats.engines import engine
from gp_tail.files.formats.hdf5 import HDF5, check_self_contained
from gp_tail.files.layout.grid import texts
from gp_tail.files.layout.kinds import text_of
from gp_tail.files.layout.roles import is_about_time
from gp_tail.files.layout.table import Table, find_name
from gp_tail.files.limits import check_shape
from gp_tail.files.options import Options, column_names
from gp_tail.files.values.selection import matching_rows, only_one
from gp_tail.files.wording import listed, quoted
from gp_tail.spelling import function, option

NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", HDF5)


def netcdf_table(
    content: bytes, names: list[str] | None, options: Options, single: bool
) -> tuple[Table, list[str]]:
    """The table, and which of its columns are values."""
    with engine("xarray", "NetCDF") as xr, undecoded(xr, io.BytesIO(content), content) as file:
        place, names, dates, along = chosen(file, names, options, single)
        variables = {name: _along(place[name], along) for name in [*dates, *names]}
        check_shape(rows=place.sizes[along], cells=place.sizes[along] * len(variables))
        data = [decoded(xr, x.load(), name in dates) for name, x in variables.items()]
        bounds = bounds_of(xr, place, dates[0]) if len(dates) == 1 else None
    data[0], year_start = by_bounds(data[0], *bounds) if bounds else (data[0], None)
    attrs = {"year_start": year_start} if year_start else {}
    for at, variable in enumerate(variables.values()):
        data[at] = within_valid_range(data[at], variable)
    units = {at: text_of(x.attrs.get("units")) for at, x in enumerate(variables.values())}
    rows = np.arange(len(data[0])) + 1
    return Table(list(variables), data, rows, options.missing, units=units, attrs=attrs), names


def undecoded(xr: Any, source: Any, start: bytes) -> Any:
    """The dataset as it is stored. `start` holds the file's first bytes."""
    if start.startswith(b"CDF\x05"):
        raise TailError("The file is in the CDF-5 format. Convert it with nccopy -k nc4.")
    if start.startswith(HDF5):
        check_self_contained(source)
        if hasattr(source, "seek"):
            source.seek(0)
    return xr.open_dataset(
        source,
        engine="scipy" if start.startswith(b"CDF") else "h5netcdf",
        mask_and_scale=False,
        decode_times=False,
        decode_timedelta=False,
    )


def chosen(
    file: Any, names: list[str] | None, options: Options, single: bool
) -> tuple[Any, list[str], list[str], str]:
    """The part of the file that is asked for, its values and dates, and its dimension of time."""
    if "gp_tail_format" in file.attrs:
        raise TailError("The file is a result that gp_tail saved. Open it with gp_tail.load.")
    names = [_find(file, name) for name in names] if names else _measured(file)
    if single:
        only_one(names)
    dates = [_find(file, x) for x in column_names("date", options.date)] if options.date else []
    along = _time_dimension(file, dates or names)
    if options.date is None:
        dates = [x for x in (along, *file.variables) if _tells_time(file, x, along)][:1]
    return _select(file, options), names, dates, along


def _find(file: Any, name: str) -> str:
    names = list(dict.fromkeys([*file.variables, *file.dims]))
    keys = ("long_name", "standard_name")
    labels = {at: [str(file[x].attrs.get(key)) for key in keys] for at, x in enumerate(names)}
    return names[find_name(name, names, labels)]


def _tells_time(file: Any, name: str, along: str) -> bool:
    if name not in file.variables or file[name].dims != (along,):
        return False
    return is_time(file[name]) or (
        is_about_time(name) and (name in file.coords or file[name].dtype.kind in "OSU")
    )


def _time_dimensions(file: Any) -> list[str]:
    """A dimension of time outranks one that merely has dates, such as each station's first."""
    dated = [x.dims[0] for x in file.variables.values() if x.ndim == 1 and is_time(x)]
    own = [x for x in file.dims if is_time(file[x]) or is_about_time(x)]
    return own or sorted(set(dated), key=file.sizes.get)[-1:]


def _measured(file: Any) -> list[str]:
    """The variables of numbers over time, without those that only describe others."""
    keys = ("bounds", "climatology", "ancillary_variables")
    aids = " ".join(str(x.attrs.get(key, "")) for x in file.variables.values() for key in keys)
    times = set(_time_dimensions(file) or file.dims)
    names = [
        name
        for name, x in file.data_vars.items()
        if x.dtype.kind in "iuf" and times & set(x.dims) and not is_time(x)
        if name not in aids.split() and not name.endswith(("_bnds", "_bounds"))
    ]
    if not names:
        raise TailError(
            "The file has no numbers over time outside its groups. Open it with xarray, and pass "
            "the variable itself."
        )
    return names


def _time_dimension(file: Any, names: list[str]) -> str:
    sizes = file[names[0]].sizes
    candidates = [x for x in _time_dimensions(file) if x in sizes] or list(sizes)
    if not candidates or 0 in sizes.values():
        raise TailError(f"{quoted(names[0])} holds no series of values. Choose another column.")
    return max(candidates, key=sizes.get)


def _select(file: Any, options: Options) -> Any:
    for key, wanted in (options.where or {}).items():
        labels = file[_find(file, str(key))]
        if labels.ndim > 1:
            raise TailError(
                f"In {option('where')}, choose by {listed(labels.dims)}, not by {key!r}."
            )
        scale, offset = labels.attrs.get("scale_factor"), labels.attrs.get("add_offset", 0)
        values = labels.values if scale is None else labels.values * scale + offset
        rows = matching_rows(texts(map(text_of, np.atleast_1d(values))), labels.name, wanted)
        file = file.isel(dict.fromkeys(labels.dims, rows))
    return file


def _along(variable: Any, along: str) -> Any:
    if along not in variable.dims:
        raise TailError(f"{quoted(variable.name)} does not run along {along!r}. Read it by itself.")
    if wide := {x: size for x, size in variable.sizes.items() if x != along and size > 1}:
        sizes = ", ".join(f"{x!r} ({size:,})" for x, size in wide.items())
        example = {x: text_of(variable[x].values[0]) for x in wide}
        raise TailError(
            f"{quoted(variable.name)} has many series, along {sizes}. Choose one, as in "
            f"{option('where', example)}, or open the file with xarray: {function('fit_many')} "
            "takes grids."
        )
    return variable.squeeze([x for x in variable.dims if x != along])
