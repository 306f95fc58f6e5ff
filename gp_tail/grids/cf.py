"""A result of `fit_many` in the layout that tools for the CF conventions expect."""

import itertools
import re
from collections.abc import Hashable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray

from gp_tail.arguments import apart_from
from gp_tail.files.grids import projections_in
from gp_tail.grids.each import FAILED, OK, WARNED

Layout: TypeAlias = Literal["statistics", "cf"]
_STATUSES = OK, WARNED, FAILED
# Such tools take one axis beside the places and time, so the others go into the names.
_AXES: dict[Hashable, dict[str, str]] = {
    # With units of years, CDO would read the periods as dates.
    "years": {"long_name": "return period in years"},
    "value": {"long_name": "value that was asked about"},
    "level": {"long_name": "probability of not being exceeded", "units": "1"},
}


def as_cf(result: xarray.Dataset, places: Sequence[Hashable]) -> xarray.Dataset:
    """`places` are the data's own dimensions, which come last."""
    split = [dim for dim in result.dims if dim not in places and dim not in _AXES]
    variables: dict[Hashable, Any] = {}
    for name, array in result.assign(status=_flags(result["status"])).data_vars.items():
        dims = [dim for dim in array.dims if dim in split]
        for at in itertools.product(*(range(array.sizes[dim]) for dim in dims)):
            labels = [str(array[dim].values[place]) for dim, place in zip(dims, at, strict=True)]
            part = array.variable.isel(dict(zip(dims, at, strict=True))).transpose(..., *places)
            part = part.astype(np.int8) if part.dtype == bool else part.copy(deep=False)
            part.attrs["long_name"] = ", ".join([part.attrs.get("long_name", str(name)), *labels])
            plain = re.sub(r"\W+", "_", "_".join([str(name), *labels]), flags=re.ASCII)
            variables[apart_from(plain, [*variables, *result.coords])] = part
    coords = {
        name: each.copy()
        for name, each in result.coords.variables.items()
        if not set(each.dims) & set(split)
    }
    for dim in places:
        if dim in coords and coords[dim].dtype.kind in "OSU":
            coords[apart_from(f"{dim}_name", coords)] = coords.pop(dim).to_base_variable()
    for name, each in coords.items():
        each.attrs |= {} if name in places else _AXES.get(name, {})
        each.encoding = {"_FillValue": None}
    # A projection describes the coordinates, and is not one of them.
    named = {str(each.attrs.get("grid_mapping")) for each in variables.values()}
    projections = {name for text in named for name in projections_in(text) if name in coords}
    for each in variables.values() if len(projections) == 1 else ():
        # The long form is newer than many readers.
        each.attrs["grid_mapping"] = min(projections)
    variables |= {name: coords.pop(name) for name in projections}
    return xarray.Dataset(variables, coords, {**result.attrs, "Conventions": "CF-1.8"})


def _flags(status: xarray.DataArray) -> Any:
    flags = sum((status == word) * code for code, word in enumerate(_STATUSES[1:], 1))
    attrs = {"flag_values": np.arange(3, dtype=np.int8), "flag_meanings": " ".join(_STATUSES)}
    return status.copy(data=xarray.DataArray(flags).data.astype(np.int8)).assign_attrs(attrs)
