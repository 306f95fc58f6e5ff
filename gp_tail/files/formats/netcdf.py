"""The variables of a NetCDF file at one place, as typed columns."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.files.dates.stamps import by_bounds
from gp_tail.files.formats.engines import engine
from gp_tail.files.formats.hdf5 import HDF5, check_self_contained
from gp_tail.files.layout.grid import texts
from gp_tail.files.layout.kinds import text_of
from gp_tail.files.layout.roles import is_about_time
from gp_tail.files.layout.table import Table, find_name
from gp_tail.files.limits import check_shape
from gp_tail.files.options import Options, column_names
from gp_tail.files.values.selection import matching_rows, only_one
from gp_tail.files.wording import cause, listed, quoted, warn_about_data
from gp_tail.spelling import function, option

NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", HDF5)
# What NetCDF leaves where nothing was written. Once scaled, it could pass for a value.
_DEFAULT_FILLS = {
    "i2": -32767, "i4": -2147483647, "u2": 65535, "u4": 4294967295,
    "i8": -9223372036854775806, "u8": 18446744073709551614,
    "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip
_IN_MONTHS = re.compile(r"(?i)\s*(?:calendar_|common_)?(?:(month)|year|yr)s?\s+(since .*)")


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


def _is_time(variable: Any) -> bool:
    return " since " in str(variable.attrs.get("units")).lower()


def _tells_time(file: Any, name: str, along: str) -> bool:
    if name not in file.variables or file[name].dims != (along,):
        return False
    return _is_time(file[name]) or (
        is_about_time(name) and (name in file.coords or file[name].dtype.kind in "OSU")
    )


def _time_dimensions(file: Any) -> list[str]:
    """A dimension of time outranks one that merely has dates, such as each station's first."""
    dated = [x.dims[0] for x in file.variables.values() if x.ndim == 1 and _is_time(x)]
    own = [x for x in file.dims if _is_time(file[x]) or is_about_time(x)]
    return own or sorted(set(dated), key=file.sizes.get)[-1:]


def _measured(file: Any) -> list[str]:
    """The variables of numbers over time, without those that only describe others."""
    keys = ("bounds", "climatology", "ancillary_variables")
    aids = " ".join(str(x.attrs.get(key, "")) for x in file.variables.values() for key in keys)
    times = set(_time_dimensions(file) or file.dims)
    names = [
        name
        for name, x in file.data_vars.items()
        if x.dtype.kind in "iuf" and times & set(x.dims) and not _is_time(x)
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


def decoded(xr: Any, array: Any, is_date: bool) -> pd.Index:
    dataset = xr.Dataset({"values": ("row", array.values, dict(array.attrs))})
    dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    if (unwritten := _never_written(array)).any():
        dataset["values"].values = np.where(unwritten, np.nan, dataset["values"].values)
    try:
        if is_date and _is_time(array):
            # In a model's calendar, a missing time would pass for the date that it counts from.
            if dataset["values"].isnull().any():
                raise ValueError("some are missing")
            dataset["values"] = _in_days(dataset["values"])
            dataset = xr.decode_cf(dataset, decode_times=xr.coders.CFDatetimeCoder(time_unit="us"))
        values = dataset["values"].values
    except (ValueError, OverflowError) as error:
        raise TailError(
            f"The times in {quoted(array.name)} cannot be read ({cause(error)}). Give "
            f"{option('date', False)}."
        ) from None
    if values.dtype.kind == "O" and _is_time(array):
        index = xr.CFTimeIndex(values)
        if index.calendar != "standard" or index.year.min() <= 1582:
            return index
        return index.to_datetimeindex(time_unit="us")
    index = pd.Index(values.astype(values.dtype.newbyteorder("=")))
    # Fractions of a day are not exact in binary.
    return index.round("ms") if index.dtype.kind == "M" and array.dtype.kind == "f" else index


def bounds_of(xr: Any, file: Any, name: str) -> tuple[pd.Index, pd.Index] | None:
    """The starts and the ends of the times' periods, which are empty if they cannot be read."""
    edges = file.variables.get(str(file[name].attrs.get("bounds")))
    if edges is None or not _is_time(file[name]) or edges.shape != (file[name].size, 2):
        return None
    attrs = {key: x for key, x in file[name].attrs.items() if key in ("units", "calendar")}
    try:
        starts, ends = (
            decoded(xr, xr.DataArray(side, name="bounds", attrs=attrs | edges.attrs), is_date=True)
            for side in np.sort(edges.values).T
        )
    except TailError:
        return pd.Index([]), pd.Index([])
    return starts, ends


def _is_unsigned(variable: Any) -> bool:
    return variable.dtype.kind == "i" and str(variable.attrs.get("_Unsigned")).lower() == "true"


def _as_unsigned(number: Any, variable: Any) -> Any:
    is_wrapped = _is_unsigned(variable) and number < 0
    return int(number) + 256**variable.dtype.itemsize if is_wrapped else number


def _never_written(variable: Any) -> np.ndarray:
    """Among packed values. Any others show the fill as it is, and it is found as a sentinel."""
    attrs, fill = variable.attrs, _DEFAULT_FILLS.get(variable.dtype.str[1:])
    found = np.zeros(variable.size, dtype=bool)
    if fill is None or "_FillValue" in attrs or not {"scale_factor", "add_offset"} & set(attrs):
        return found
    limits = [x for x in _valid_limits(variable) if x is not None and _is_packed(x, variable)]
    stated = [_as_unsigned(limit, variable) for limit in limits]
    for each in (fill, -1) if _is_unsigned(variable) else (fill,):
        meant = _as_unsigned(each, variable)
        if meant not in stated and not (len(stated) == 2 and stated[0] <= meant <= stated[1]):
            found |= variable.values == variable.dtype.type(each)
    return found


def _in_days(times: Any) -> Any:
    """Times in months or years, which their makers mean as those of the calendar."""
    if not (unit := _IN_MONTHS.fullmatch(str(times.attrs["units"]))):
        return times
    import cftime

    since, calendar = f"days {unit[2]}", str(times.attrs.get("calendar", "standard"))
    origin = cftime.num2date(0, since, calendar)
    whole, part = np.divmod(np.round(times.values * (1.0 if unit[1] else 12.0), 3), 1)

    def days_to(months: np.ndarray) -> np.ndarray:
        years, within = np.divmod(months.astype(np.int64) + origin.month - 1, 12)
        firsts = [
            origin.replace(year=origin.year + int(year), month=int(month) + 1, day=1)
            for year, month in zip(years, within, strict=True)
        ]
        dates = [first.replace(day=min(origin.day, first.daysinmonth)) for first in firsts]
        return np.asarray(cftime.date2num(dates, since, calendar), dtype=np.float64)

    days = (1 - part) * days_to(whole) + part * days_to(whole + 1)
    return times.copy(data=days).assign_attrs(units=since)


def _valid_limits(variable: Any) -> list[Any]:
    attrs = variable.attrs
    limits = list(np.ravel(attrs.get("valid_range", [])))
    limits = limits if len(limits) == 2 else [attrs.get("valid_min"), attrs.get("valid_max")]
    return [limit if isinstance(limit, int | float | np.number) else None for limit in limits]


def _is_packed(limit: Any, variable: Any) -> bool:
    """A limit of another type than the packed values is in their unpacked units."""
    return np.asarray(limit).dtype.kind in "iu" or variable.dtype.kind == "f"


def within_valid_range(values: pd.Index, variable: Any) -> pd.Index:
    if values.dtype.kind not in "iuf":
        return values
    stored, outside = variable.values, np.zeros(len(values), bool)
    if _is_unsigned(variable):
        stored = stored.astype(f"u{stored.itemsize}")
    for limit, beyond in zip(_valid_limits(variable), (np.less, np.greater), strict=True):
        if limit is not None and _is_packed(limit, variable):
            outside |= beyond(stored, _as_unsigned(limit, variable)) & values.notna()
        elif limit is not None:
            outside |= beyond(values, limit) & values.notna()
    if outside.any():
        warn_about_data(
            f"{quoted(variable.name)} has {outside.sum():,} values outside the valid range that "
            "the file states, taken as missing. To keep them, open the file with xarray."
        )
    return values.where(~outside)
