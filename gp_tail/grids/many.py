"""The tails of many series at once: the columns of a table, or the cells of a grid."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import xarray
from numpy.typing import ArrayLike, NDArray

from gp_tail.arguments import Seed, apart_from, one_of, probability
from gp_tail.errors import TailError, TailWarning, warn
from gp_tail.grids.attributes import described
from gp_tail.grids.cf import Layout, as_cf
from gp_tail.grids.each import FAILED, FLAGS, OK, WARNED, Job
from gp_tail.grids.each_with_covariates import CovariateJob
from gp_tail.grids.samplers import GridSampler, with_sampler
from gp_tail.grids.slabs import slabs
from gp_tail.model.priors import PriorLike
from gp_tail.parallel import Workers, as_finished, check_workers
from gp_tail.questions.levels import Per, Periods, checked_levels
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.containers import (
    as_columns,
    holds_numbers,
    is_one_value,
    is_table,
    labels_along,
    without_its_years,
)
from gp_tail.series.covariates.regressors import with_constants
from gp_tail.series.dates import is_dated
from gp_tail.series.times import time_order
from gp_tail.spelling import function, keyword
from gp_tail.tail.blocks import Blocks
from gp_tail.tail.estimate import TailOptions
from gp_tail.terminal import progress_bar
from gp_tail.typing import (
    AdjustmentName,
    Conditions,
    TableLike,
    Tail,
)

_VALUES_A_TASK, _VALUES_A_SLAB = 2_000_000, 16_000_000
_SERIES = "series"
# Lazy text has a fixed width. To write objects, xarray first computes them, several times over.
_LONGEST_MESSAGE, _CUT = 1000, " ... Fit this series alone to see the rest."
_STATUS, _MESSAGE = f"U{max(map(len, (OK, WARNED, FAILED)))}", f"U{_LONGEST_MESSAGE}"


def fit_many(
    data: TableLike,
    levels: ArrayLike | None = None,
    *,
    years: ArrayLike | None = None,
    per_year: float | None = None,
    per: Per = "observation",
    location: str | None = None,
    scale: str | None = None,
    covariates: TableLike | None = None,
    link: Literal["identity", "log"] | None = None,
    at: Conditions | None = None,
    dim: Hashable = "time",
    prob: float = 0.95,
    k: int | None = None,
    threshold: float | None = None,
    block: Blocks | None = None,
    tail: Tail = "upper",
    adjustment: AdjustmentName = "calibrated",
    prior: PriorLike = None,
    bound: float | None = None,
    year_start: int | None = None,
    sampler: GridSampler | None = None,
    draws: int = 4000,
    random_seed: Seed = None,
    workers: Workers = None,
    progressbar: bool = True,
    layout: Layout = "statistics",
) -> xarray.Dataset:
    """Fit each column of a DataFrame, or each series along `dim` of a DataArray, on its own.

    Parameters
    ----------
    data : DataFrame or DataArray
        A table may be of pandas, polars or Arrow, with its dates as the index or as a column. An
        array from `xarray.open_dataset` is read in parts, so it may be larger than memory.
    levels : array_like, optional
        The quantiles to report.
    years, per_year, per : optional
        The return levels to report, as in `Fit.return_level`.
    location, scale, covariates, link : optional
        As in `fit_nonstationary`, which a formula selects. The covariates are the same for every
        series, and the link is "identity" unless you name it. The result then has the coefficients,
        so that ``result.location.sel(location_term="trend")`` is a map of trends.
    at : time, list of times, dict or DataFrame, optional
        When the levels of such a fit are for; by default the last year.
    dim : hashable, default "time"
        The dimension of time in a DataArray. If none has that name, it is the one with dates.
    prob : float, default 0.95
        The probability of each interval.
    k, threshold, block, tail, adjustment, prior, bound, year_start, random_seed : optional
        As in `fit`.
    sampler : {"direct", "quadrature"}, optional
        Quadrature gives the same posterior many times faster, after compiling once. By default it
        is used for 1,000 series or more, where the other options allow it. A series with a gap,
        rounded values or a warning always gets the direct sampler.
    draws : int, default 4000
        The number of the direct sampler's draws for each series, in all.
    workers : int or dask.distributed.Client, optional
        The number of processes; by default one a core. A Dask-backed array ignores it: the result
        is lazy, and runs wherever Dask computes it.
    progressbar : bool, default True
    layout : {"statistics", "cf"}, default "statistics"
        With "cf", the result has a variable for each statistic and no axis of text, so that tools
        for the CF conventions, such as CDO, can open it.

    Returns
    -------
    xarray.Dataset
        It has the data's coordinates and units. A series that fails gets NaN, a `status` and a
        `message`. `empirical` marks the levels inside a series' threshold, which come from its
        ordered values, and `empirical_return_level` does the same for return levels.

    Examples
    --------
    >>> import pandas as pd, gp_tail as gt
    >>> frame = pd.DataFrame({seed: gt.processes["a"].simulate(2000, seed) for seed in range(3)})
    >>> gt.fit_many(frame, 0.999, workers=1)["quantile"].dims
    ('series', 'level', 'statistic')
    """
    if not is_one_value(threshold):
        raise TailError(
            f"{function('fit_many')} takes one number as the threshold. For a series, use "
            f"{function('fit_nonstationary')}."
        )
    options = TailOptions(k, threshold, block, tail, adjustment, bound)
    check_workers(workers)
    one_of("layout", layout, get_args(Layout))
    dim = _dimension_of_time(data) if dim == "time" else dim
    array, given, unreadable = _as_array(data, dim)
    order = time_order(given)
    in_order = slice(None) if order is None else order
    index = given[in_order]
    number = apart_from("_number", [*array.dims, *array.coords])
    options.check_length(len(index))
    job = Job(
        index,
        np.empty(0) if levels is None else checked_levels(levels, tail),
        Periods.checked(years, per_year, per),
        probability("prob", prob), options, prior,
        Sampling.checked("direct", draws, 1, random_seed), year_start,
    )  # fmt: skip
    if location is not None or scale is not None:
        formulas = with_constants(location, scale, threshold)
        places = np.arange(len(given)) if order is None else order
        job = CovariateJob(
            **vars(job), formulas=formulas, covariates=covariates, at=at, link=link, given=given,
            places=places,
        )  # fmt: skip
    elif not (covariates is None and link is None and at is None):
        raise TailError(
            f"{keyword('covariates')}, {keyword('link')} and {keyword('at')} need a "
            f"{keyword('location')} or a {keyword('scale')} formula."
        )
    job.check()
    if clash := _own_names(job) & {*array.coords, *array.dims} - {dim}:
        if isinstance(data, xarray.DataArray) and clash & set(array.dims):
            # Programs address a grid by its dimensions, so those are never renamed unasked.
            names = sorted(map(str, clash))
            raise TailError(f"The result needs the names {names}. Rename them in the data.")
        taken = [*_own_names(job), *array.coords]
        array = array.rename({name: apart_from(name, taken) for name in clash})
    job = with_sampler(job, sampler, array.size // len(index))

    if lazy := array.chunks is not None:
        numbers, status, message = _by_chunk(job, array.isel({dim: in_order}), dim, number)
    else:
        numbers, status, message = _by_slab(job, array, dim, in_order, number, workers, progressbar)
    for place, reason in unreadable.items():
        message[place] = reason
    if not lazy and (failed := status == FAILED).any():
        warn(
            TailWarning(
                f"{int(failed.sum()):,} of {failed.size:,} series could not be fitted; see "
                f"`status` and `message`. The first: {message.data[failed.data][0]}"
            )
        )
    result = _labelled(job, numbers).assign(status=status, message=message)
    result = described(result, array, job.units_of_data)
    return as_cf(result, numbers.dims[:-1]) if layout == "cf" else result


def _dimension_of_time(data: Any) -> Hashable:
    """The one that is called time, or else the only one with dates, such as ERA5's valid_time."""
    if not isinstance(data, xarray.DataArray) or "time" in data.dims:
        return "time"
    dated = [dim for dim in data.dims if is_dated(data.get_index(dim)) and data.sizes[dim] > 1]
    return dated[0] if len(dated) == 1 else "time"


def _as_array(data: Any, dim: Hashable) -> tuple[xarray.DataArray, pd.Index, dict[int, str]]:
    """The numbers, their times, and the reason for each column that holds no numbers."""
    unreadable = {}
    if is_table(data):
        frame = without_its_years(as_columns(data).frame)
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


def _own_names(job: Job) -> set[Hashable]:
    asked = {dim for dim, labels in job.coords.items() if len(labels)}
    variables = {name: dims for name, dims in job.layout.items() if set(dims) <= asked}
    return {"status", "message", *variables, *(dim for dims in variables.values() for dim in dims)}


def _by_chunk(
    job: Job, array: xarray.DataArray, dim: Hashable, number: Hashable
) -> tuple[xarray.DataArray, ...]:
    """The numbers, the status and the message of a Dask-backed array, left for Dask to compute."""
    lazy = xarray.apply_ufunc(
        partial(_in_a_chunk, job),
        array.chunk({dim: -1}),
        input_core_dims=[[dim]],
        output_core_dims=[[number], [], []],
        dask="parallelized",
        output_dtypes=[np.float64, _STATUS, _MESSAGE],
        dask_gufunc_kwargs={"output_sizes": {number: job.width}},
        keep_attrs=False,
    )
    return tuple(each.assign_coords(array.coords) for each in lazy)


def _in_a_chunk(job: Job, values: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    numbers, status, whole = job.run(values.reshape(-1, values.shape[-1]))
    kept = _LONGEST_MESSAGE - len(_CUT)
    message = [text[:kept] + _CUT if len(text) > _LONGEST_MESSAGE else text for text in whole]
    results = numbers, status.astype(_STATUS), np.array(message, dtype=_MESSAGE)
    return tuple(each.reshape(values.shape[:-1] + each.shape[1:]) for each in results)


def _by_slab(
    job: Job,
    array: xarray.DataArray,
    dim: Hashable,
    order: slice | NDArray[Any],
    number: Hashable,
    workers: Workers,
    progressbar: bool,
) -> tuple[xarray.DataArray, ...]:
    """The same three at once. An array that is still on disk is read one slab at a time."""
    dims, length = [name for name in array.dims if name != dim], array.sizes[dim]
    shape = tuple(array.sizes[name] for name in dims)
    places = np.arange(math.prod(shape)).reshape(shape)
    results = np.empty((places.size, job.width)), *np.empty((2, places.size), dtype=object)
    size = min(max(_VALUES_A_TASK // length, 1), job.series_a_task)
    with progress_bar("Fitting", places.size, progressbar) as advance:
        for slab in slabs(shape, max(_VALUES_A_SLAB // length, 1)):
            read = array.variable.isel(dict(zip(dims, slab, strict=True))).compute()
            rows = read.transpose(..., dim).values.reshape(-1, length)[:, order]
            at = places[slab].ravel()
            tasks = [rows[start : start + size] for start in range(0, len(rows), size)]
            for place, parts in as_finished(job.run, tasks, workers):
                for whole, part in zip(results, parts, strict=True):
                    whole[at[place * size : (place + 1) * size]] = part
                advance(steps=len(parts[0]))
            # Otherwise two slabs are held while the next is read.
            del read, rows, tasks
    return tuple(
        xarray.DataArray(x.reshape(shape + x.shape[1:]), array.coords, [*dims, *last])
        for x, last in zip(results, ([number], [], []), strict=True)
    )


def _labelled(job: Job, numbers: xarray.DataArray) -> xarray.Dataset:
    variables, start = {}, 0
    coords = job.coords
    for name, dims in job.layout.items():
        shape = tuple(len(coords[dim]) for dim in dims)
        stop = start + int(np.prod(shape))
        if stop > start:
            values = numbers.data[..., start:stop].reshape(numbers.shape[:-1] + shape)
            variables[name] = (
                (*numbers.dims[:-1], *dims),
                values == 1 if name in FLAGS else values,
            )
        start = stop
    coords = {name: labels for name, labels in coords.items() if len(labels)}
    attrs = {"tail": job.options.tail, "adjustment": job.options.adjustment, "prob": job.prob}
    attrs |= {"per": job.periods.per, **job.attrs}
    # NetCDF attributes cannot hold None or an object.
    if job.options.bound is not None:
        attrs["bound"] = job.options.bound
    if job.year_start is not None:
        attrs["year_start"] = job.year_start
    if isinstance(job.prior, str):
        attrs["prior"] = job.prior
    seed = job.sampling.random_seed
    attrs["random_seed"] = seed if seed < 2**63 else str(seed)
    return xarray.Dataset(variables, {**numbers.coords, **coords}, attrs)
