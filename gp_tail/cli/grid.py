"""`gp-tail grid`: every series of a file fitted, and the levels written as NetCDF."""

import io
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5netcdf
import pandas as pd
import xarray

import gp_tail as gt
from gp_tail.atomic import check_writable, write_atomically
from gp_tail.cli import inputs
from gp_tail.cli.covariates import conditions_in
from gp_tail.cli.delivery import about_results, show, write_or_keep
from gp_tail.cli.grid_options import Gridding
from gp_tail.cli.options import Periods, Reading, keywords
from gp_tail.errors import TailError, TailWarning
from gp_tail.files.grids import is_netcdf, open_grid
from gp_tail.files.options import Options, missing_marks
from gp_tail.files.wording import cause
from gp_tail.grids.cf import as_cf
from gp_tail.grids.each import FAILED, OK, WARNED

_PICTURES = (".png", ".svg", ".pdf")
_MOST_WARNINGS = 5


def run(reading: Reading, fitting: dict[str, Any], periods: Periods, gridding: Gridding) -> None:
    _check(reading, periods, gridding)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TailWarning)
        result = _fitted(reading, fitting, periods, gridding)
    counts = {x: int((result["status"] == x).sum()) for x in (OK, WARNED, FAILED)}
    if counts[FAILED] == result["status"].size:
        commonest = pd.Series(result["message"].values.ravel()).mode()[0]
        raise TailError(f"No series could be fitted. The commonest reason: {commonest}")

    result.attrs["source"] = f"gp_tail {gt.__version__}"
    written = as_cf(result, result["status"].dims) if gridding.layout == "cf" else result
    write_or_keep(
        partial(write_atomically, content=_as_netcdf(written)),
        gridding.output,
        lambda: json.dumps(result.to_dict(), default=str),
    )
    show(
        f"Wrote {gridding.output}, with {sum(counts.values()):,} series: {counts[OK]:,} fitted, "
        f"{counts[WARNED]:,} fitted with a warning and {counts[FAILED]:,} not fitted."
    )
    if "distribution" in result.attrs:
        kind = "maxima" if result.attrs["tail"] == "upper" else "minima"
        show(f"Each has a GEV distribution of its annual {kind}.")
    messages = list(dict.fromkeys(map(str, about_results(caught))))
    for message in messages[:_MOST_WARNINGS]:
        show(f"Warning: {message}")
    if len(messages) > _MOST_WARNINGS:
        show(f"There were {len(messages) - _MOST_WARNINGS:,} more warnings.")
    if gridding.map:
        _draw(result, gridding.map)


def _check(reading: Reading, periods: Periods, gridding: Gridding) -> None:
    """A grid may take hours, so whatever can be refused is refused first."""
    if not (gridding.level or periods.years or gridding.value):
        raise TailError("Say what to work out, such as --years 100 or --level 0.999.")
    if gridding.scheduler is not None and gridding.workers is not None:
        raise TailError("Give --workers or --scheduler, not both.")
    if gridding.map and gridding.map.suffix.lower() not in _PICTURES:
        raise TailError(f"The name of --map must end in one of {', '.join(_PICTURES)}.")
    if reading.transform != "none":
        raise TailError("gp-tail grid takes no --transform. Give it a file of the changes.")
    written = [check_writable(path) for path in (gridding.output, gridding.map) if path]
    read = {Path(x).expanduser().resolve() for x in (reading.file, gridding.covariates) if x}
    if len(set(written) - read) < len(written):
        raise TailError("The inputs, --output and --map must be different files.")


def _fitted(
    reading: Reading, fitting: dict[str, Any], periods: Periods, gridding: Gridding
) -> xarray.Dataset:
    options = fitting | keywords(periods)
    options["per"] = options["per"] or (
        "year" if periods.years or gridding.value else "observation"
    )
    own = keywords(gridding)
    options |= {x: own[x] for x in ("prob", "sampler", "draws", "location", "scale", "link")}
    options |= {x: own[x] for x in ("maxima", "checkpoint")}
    at = conditions_in(gridding.at)
    # A time labels its answers even if it is the only one.
    options["at"] = [at] if isinstance(at, str) else at
    options["versus"] = conditions_in([gridding.versus] if gridding.versus else None)
    options |= {"years": periods.years or None, "values": gridding.value or None}
    if gridding.covariates:
        options["covariates"] = gt.read_frame(gridding.covariates)
    with _opened(reading) as (data, dim), _workers(gridding) as workers:
        if reading.name is not None and not isinstance(data, pd.DataFrame):
            data = data.rename(reading.name).assign_attrs(long_name=reading.name)
        if reading.units is not None:
            data.attrs["units"] = reading.units
        if gridding.map:
            _check_map(data, dim)
        return gt.fit_many(data, gridding.level or None, dim=dim, workers=workers, **options)


@contextmanager
def _opened(reading: Reading) -> Iterator[tuple[Any, str]]:
    """The series, and the name of their dimension of time."""
    options, path = inputs.reader_options(reading), Path(reading.file).expanduser()
    if reading.file != "-" and is_netcdf(path):
        checked = replace(Options(**options), missing=missing_marks(options["missing"]))
        with open_grid(path, reading.column, checked) as opened:
            yield opened
    else:
        yield gt.read_frame(reading.file, reading.column, **options), "time"


@contextmanager
def _workers(gridding: Gridding) -> Iterator[Any]:
    if gridding.scheduler is None:
        yield gridding.workers
        return
    try:
        from distributed import Client
    except ImportError:
        raise TailError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(gridding.scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TailError(
            f"Cannot reach a Dask scheduler at {gridding.scheduler!r} ({cause(error)})."
        ) from None
    with client:
        yield client


def _as_netcdf(result: xarray.Dataset) -> bytes:
    """Made in memory, as HDF5 can crash the interpreter when a disk is full."""
    content = io.BytesIO()
    # Beside a Dask client, `to_netcdf` would take only a named file.
    with h5netcdf.File(content, "w") as file:
        result.compute().dump_to_store(xarray.backends.H5NetCDFStore(file, mode="w"))
    return content.getvalue()


def _check_map(data: Any, dim: str) -> None:
    from gp_tail.plot.maps import axes_of

    if isinstance(data, pd.DataFrame):
        raise TailError("The columns of a table have no places, so there can be no --map.")
    axes_of(data.isel({dim: 0}, drop=True))


def _draw(result: xarray.Dataset, path: Path) -> None:
    from matplotlib.figure import Figure

    from gp_tail.plot.maps import usual_variable

    field, rarest = result[usual_variable(result)], {}
    for dim in {"years", "level", "value"} & set(field.dims):
        labels = result[dim].values
        is_rising = dim == "years" or result.attrs["tail"] == "upper"
        rarest[dim] = labels.max() if is_rising else labels.min()
    if "at" in result.dims:
        rarest["at"] = result["at"].values[-1]
    figure, picture = Figure(figsize=(8, 5), layout="compressed"), io.BytesIO()
    gt.plot.grid_map(result, where=rarest, ax=figure.subplots())
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=150, bbox_inches="tight")
    write_atomically(path, picture.getvalue())
