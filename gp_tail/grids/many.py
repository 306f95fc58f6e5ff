"""The tails of many series at once: the columns of a table, or the cells of a grid."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import xarray
from numpy.typing import ArrayLike

from gp_tail.arguments import Seed, apart_from, one_of, probability
from gp_tail.atomic import PathLike
from gp_tail.errors import TailError, TailWarning, warn
from gp_tail.grids.attributes import described
from gp_tail.grids.cells import Cells, as_array, dimension_of_time
from gp_tail.grids.cf import Layout, as_cf
from gp_tail.grids.checkpoint import Checkpoint
from gp_tail.grids.each import FAILED, FLAGS, Job
from gp_tail.grids.each_of_maxima import MaximaJob, are_maxima
from gp_tail.grids.each_with_covariates import CovariateJob
from gp_tail.grids.running import by_chunk, by_slab
from gp_tail.grids.samplers import GridSampler, with_sampler
from gp_tail.grids.values import values_for
from gp_tail.model.priors import PriorLike
from gp_tail.parallel import Workers, check_workers
from gp_tail.questions.levels import Per, Periods, checked_levels
from gp_tail.sampling.posterior import Sampling
from gp_tail.series.containers import (
    is_one_value,
)
from gp_tail.series.covariates.regressors import with_constants
from gp_tail.series.times import time_order
from gp_tail.spelling import function, keyword
from gp_tail.tail.blocks import Blocks
from gp_tail.tail.estimate import TailOptions
from gp_tail.typing import (
    AdjustmentName,
    Conditions,
    TableLike,
    Tail,
)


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
    values: ArrayLike | pd.Series | xarray.DataArray | None = None,
    versus: Conditions | None = None,
    maxima: bool | None = None,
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
    checkpoint: PathLike | None = None,
) -> xarray.Dataset:
    """Fit each column of a DataFrame, or each series along `dim` of a DataArray, on its own.

    A series with one value a year gets the GEV distribution of `fit_maxima`, and any other gets
    the tail of `fit`.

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
        As in `fit_maxima`, or else in `fit_nonstationary`. The covariates are the same for every
        series, and the link is "identity" unless you name it. The result then has the coefficients,
        so that ``result.location.sel(location_term="trend")`` is a map of trends.
    at : time, list of times, dict or DataFrame, optional
        When the levels of such a fit are for; by default the last year.
    values : array_like, Series or DataArray, optional
        Values whose `return_period` is wanted. Numbers are asked of every series. A Series or a
        DataArray with the series' labels has one for each, as ``grid.sel(year=2021)`` does.
    versus : time or dict, optional
        The climate to compare `at` with, which adds `risk_ratio` and `intensity_change`. They are
        for the `values`, or else for each series' own return levels under `versus`.
    maxima : bool, optional
        Whether to fit annual maxima, or minima for a lower tail. By default they are fitted if the
        labels show one value a year, and no option belongs to a threshold. With True, a whole dated
        series gives its years' extremes, and values with no dates are one year each.
    dim : hashable, default "time"
        The dimension of time in a DataArray. If none has that name, it is the one with dates, or
        else "year".
    prob : float, default 0.95
        The probability of each interval.
    k, threshold, block, tail, adjustment, prior, bound, year_start, random_seed : optional
        As in `fit`.
    sampler : {"direct", "quadrature"}, optional
        Quadrature gives the same posterior many times faster. By default it is used for annual
        maxima, and for 1,000 or more other series, where the other options allow it. Of those
        others, one with a gap, rounded values or a warning always gets the direct sampler.
    draws : int, default 4000
        The number of the direct sampler's draws for each series, in all.
    workers : int or dask.distributed.Client, optional
        The number of processes; by default one a core. A Dask-backed array ignores it: the result
        is lazy, and runs wherever Dask computes it.
    progressbar : bool, default True
    layout : {"statistics", "cf"}, default "statistics"
        With "cf", the result has a variable for each statistic and no axis of text, so that tools
        for the CF conventions, such as CDO, can open it.
    checkpoint : path, optional
        A folder that keeps the finished series, so that the same call resumes where it stopped.
        Other data or options are refused. The result is then never lazy.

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
    >>> import numpy as np
    >>> annual = pd.DataFrame(np.random.default_rng(0).gumbel(size=(60, 3)), range(1961, 2021))
    >>> gt.fit_many(annual, years=50, location="trend", at=2020, versus=1961)["risk_ratio"].dims
    ('series', 'years', 'statistic')
    """
    if not is_one_value(threshold):
        raise TailError(
            f"{function('fit_many')} takes one number as the threshold. For a series, use "
            f"{function('fit_nonstationary')}."
        )
    options = TailOptions(k, threshold, block, tail, adjustment, bound)
    check_workers(workers)
    one_of("layout", layout, get_args(Layout))
    dim = dimension_of_time(data) if dim == "time" else dim
    array, given, unreadable = as_array(data, dim)
    order = time_order(given)
    index = given if order is None else given[order]
    asked, own_values = values_for(values, array, dim)
    job = Job(
        index,
        np.empty(0) if levels is None else checked_levels(levels, tail),
        Periods.checked(years, per_year, per),
        probability("prob", prob), options, prior,
        Sampling.checked("direct", draws, 1, random_seed), year_start, asked,
    )  # fmt: skip
    has_formulas = location is not None or scale is not None
    if not has_formulas and any(x is not None for x in (covariates, link, at, versus)):
        raise TailError(
            f"{keyword('covariates')}, {keyword('link')}, {keyword('at')} and {keyword('versus')} "
            f"need a {keyword('location')} or a {keyword('scale')} formula."
        )
    changing: dict[str, Any] = {
        "formulas": with_constants(location, scale, threshold), "covariates": covariates,
        "given_at": at, "given_versus": versus, "link": link, "given": given,
        "places": np.arange(len(given)) if order is None else order,
    }  # fmt: skip
    if are_maxima(job, maxima):
        job = MaximaJob.of(job, data, has_formulas, **changing)
    else:
        options.check_length(len(index))
        job = CovariateJob(**job.settings, **changing) if has_formulas else job
    job.check()
    if clash := _own_names(job) & {*array.coords, *array.dims} - {dim}:
        if isinstance(data, xarray.DataArray) and clash & set(array.dims):
            # Programs address a grid by its dimensions, so those are never renamed unasked.
            names = sorted(map(str, clash))
            raise TailError(f"The result needs the names {names}. Rename them in the data.")
        taken = [*_own_names(job), *array.coords]
        array = array.rename({name: apart_from(name, taken) for name in clash})
    job = with_sampler(job, sampler, array.size // len(index))

    cells = Cells(array, dim, order, own_values)
    if lazy := array.chunks is not None and checkpoint is None:
        numbers, status, message = by_chunk(job, cells)
    else:
        saved = None
        if checkpoint is not None:
            saved, job = Checkpoint.opened(
                checkpoint, job, cells, random_seed is not None, progressbar
            )
        numbers, status, message = by_slab(job, cells, workers, progressbar, saved)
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


def _own_names(job: Job) -> set[Hashable]:
    variables = {name: job.layout[name] for name in job.places_of}
    return {"status", "message", *variables, *(dim for dims in variables.values() for dim in dims)}


def _labelled(job: Job, numbers: xarray.DataArray) -> xarray.Dataset:
    variables, coords = {}, job.coords
    for name, places in job.places_of.items():
        dims = job.layout[name]
        shape = numbers.shape[:-1] + tuple(len(coords[dim]) for dim in dims)
        values = numbers.data[..., places].reshape(shape)
        variables[name] = (*numbers.dims[:-1], *dims), values == 1 if name in FLAGS else values
    used = {dim for name in variables for dim in job.layout[name]}
    coords = {name: labels for name, labels in coords.items() if name in used}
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
