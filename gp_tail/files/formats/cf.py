"""What a NetCDF variable's stored numbers mean, by the CF conventions."""

import re
from typing import Any

import numpy as np
import pandas as pd

from gp_tail.errors import TailError
from gp_tail.files.wording import cause, quoted, warn_about_data
from gp_tail.spelling import option

# What NetCDF leaves where nothing was written. Once scaled, it could pass for a value.
_DEFAULT_FILLS = {
    "i2": -32767, "i4": -2147483647, "u2": 65535, "u4": 4294967295,
    "i8": -9223372036854775806, "u8": 18446744073709551614,
    "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip
_IN_MONTHS = re.compile(r"(?i)\s*(?:calendar_|common_)?(?:(month)|year|yr)s?\s+(since .*)")


def is_time(variable: Any) -> bool:
    return " since " in str(variable.attrs.get("units")).lower()


def decoded(xr: Any, array: Any, is_date: bool) -> pd.Index:
    dataset = xr.Dataset({"values": ("row", array.values, dict(array.attrs))})
    dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    if (unwritten := _never_written(array)).any():
        dataset["values"].values = np.where(unwritten, np.nan, dataset["values"].values)
    try:
        if is_date and is_time(array):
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
    if values.dtype.kind == "O" and is_time(array):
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
    if edges is None or not is_time(file[name]) or edges.shape != (file[name].size, 2):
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
