"""The names and units of `fit_many`'s variables, as the CF conventions for NetCDF record them."""

from collections.abc import Collection

import numpy as np
import xarray

from gp_tail.arguments import apart_from
from gp_tail.files.grids import projections_in

_LONG_NAMES = {
    "gamma": "shape of the tail",
    "sigma": "scale of the tail",
    "mu": "location of the annual extremes",
    "value": "value that was asked about",
    "return_period": "return period in years",
    "risk_ratio": "risk ratio",
    "intensity_change": "change in intensity",
    "quantile": "quantile",
    "return_level": "return level",
    "years_exceeded": "years of the record that exceeded the level",
    "years_expected": "years of the record that were expected to exceed the level",
    "empirical": "whether the quantile comes from the ordered values",
    "empirical_return_level": "whether the return level comes from the ordered values",
    "n": "number of values",
    "k": "number of exceedances",
    "threshold": "threshold",
    "block": "block length",
    "effective_k": "number of independent exceedances",
    "extremal_index": "extremal index",
    "status": "whether the series was fitted",
    "message": "warnings, or the reason for failing",
}
_OF_MAXIMA = {
    "sigma": "scale of the annual extremes",
    "n": "number of years",
    "k": "number of years that were fitted",
    "effective_k": "number of independent years",
}


def described(
    result: xarray.Dataset, data: xarray.DataArray, in_units: Collection[str]
) -> xarray.Dataset:
    """The result, with the data's units on the variables `in_units`."""
    units, by_column = data.attrs.get("units"), data.attrs.get("column_units")
    projection = data.attrs.get("grid_mapping") or data.encoding.get("grid_mapping")
    names = projections_in(projection)
    is_projected = bool(names) and all(name in result.coords for name in names)
    long_names = _LONG_NAMES | (_OF_MAXIMA if "distribution" in result.attrs else {})
    for name, variable in result.data_vars.items():
        if name in long_names:
            variable.attrs["long_name"] = long_names[str(name)]
        if name in in_units and units is not None:
            variable.attrs["units"] = str(units)
        if is_projected:
            variable.attrs["grid_mapping"] = projection
    if units is None and isinstance(by_column, dict) and data.ndim == 2:
        column = data.dims[0]
        own = np.array([str(by_column.get(x, "")) for x in data[column].values])
        result = result.assign_coords({apart_from("units", result.variables): (column, own)})
    if (title := data.attrs.get("long_name") or data.name) is not None:
        result.attrs["variable"] = str(title)
    return result
