"""A job run over every series: now and a slab at a time, or later by Dask."""

import math
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray

from gp_tail.arguments import Integers, apart_from
from gp_tail.grids.cells import Cells, as_rows
from gp_tail.grids.checkpoint import Checkpoint
from gp_tail.grids.each import FAILED, OK, WARNED, Job
from gp_tail.parallel import SentOnce, Workers, as_finished
from gp_tail.terminal import progress_bar

_VALUES_A_TASK = 2_000_000
# Lazy text has a fixed width. To write objects, xarray first computes them, several times over.
_LONGEST_MESSAGE, _CUT = 1000, " ... Fit this series alone to see the rest."
_STATUS, _MESSAGE = f"U{max(map(len, (OK, WARNED, FAILED)))}", f"U{_LONGEST_MESSAGE}"


def by_slab(
    job: Job, cells: Cells, workers: Workers, progressbar: bool, saved: Checkpoint | None
) -> tuple[xarray.DataArray, ...]:
    """The numbers, the status and the message. Only one slab is in memory at a time."""
    results = np.empty((cells.count, job.width)), *np.empty((2, cells.count), dtype=object)
    size = min(max(_VALUES_A_TASK // cells.length, 1), job.series_a_task)
    run = SentOnce(job.run)
    with progress_bar("Fitting", cells.count, progressbar) as advance:

        def keep(task: range, parts: tuple[NDArray[Any], ...]) -> None:
            for whole, part in zip(results, parts, strict=True):
                whole[task.start : task.stop] = part
            advance(steps=len(task))

        for slab in cells.slabs():
            places, tasks = cells.places(slab), []
            for task in (places[start : start + size] for start in range(0, len(places), size)):
                if saved is not None and (parts := saved.read(task)) is not None:
                    keep(task, parts)
                else:
                    tasks.append(task)
            if not tasks:
                continue
            rows = cells.rows(slab)
            batches = [rows[task.start - places.start :][: len(task)] for task in tasks]
            for place, parts in as_finished(run, batches, workers):
                if saved is not None:
                    saved.write(tasks[place], parts)
                keep(tasks[place], parts)
            # Otherwise two slabs are held while the next is read.
            del rows, batches
    dims, shape = list(cells.sizes), tuple(cells.sizes.values())
    return tuple(
        xarray.DataArray(x.reshape(shape + x.shape[1:]), cells.array.coords, [*dims, *last])
        for x, last in zip(results, ([_number(cells)], [], []), strict=True)
    )


def by_chunk(job: Job, cells: Cells) -> tuple[xarray.DataArray, ...]:
    """The same three for a Dask-backed array, left for Dask to compute."""
    array, number = cells.array.chunk(_chunks(cells)), _number(cells)
    own = (
        []
        if cells.own_values is None
        else [xarray.DataArray(cells.own_values, dims=list(cells.sizes))]
    )
    lazy = xarray.apply_ufunc(
        partial(_in_a_chunk, job, cells.order),
        array,
        *(each.chunk({name: array.chunksizes[name] for name in each.dims}) for each in own),
        input_core_dims=[[cells.dim], *([] for _ in own)],
        output_core_dims=[[number], [], []],
        dask="parallelized",
        output_dtypes=[np.float64, _STATUS, _MESSAGE],
        dask_gufunc_kwargs={"output_sizes": {number: job.width}},
        keep_attrs=False,
    )
    return tuple(each.assign_coords(array.coords) for each in lazy)


def _chunks(cells: Cells) -> dict[Hashable, Any]:
    """Whole in time, and cut along the first axes until none is larger than a slab."""
    chunks: dict[Hashable, Any] = {cells.dim: -1}
    most = cells.series_a_slab
    for name in reversed(cells.sizes):
        cut = []
        for size in cells.array.chunksizes[name]:
            parts = math.ceil(size / most)
            cut += [(size + part) // parts for part in range(parts)]
        chunks[name], most = tuple(cut), most // max(cut)
    return chunks


def _in_a_chunk(
    job: Job, order: Integers | None, values: NDArray[Any], own: NDArray[Any] | None = None
) -> tuple[NDArray[Any], ...]:
    numbers, status, whole = job.run(as_rows(values, own, order))
    kept = _LONGEST_MESSAGE - len(_CUT)
    message = [text[:kept] + _CUT if len(text) > _LONGEST_MESSAGE else text for text in whole]
    results = numbers, status.astype(_STATUS), np.array(message, dtype=_MESSAGE)
    return tuple(each.reshape(values.shape[:-1] + each.shape[1:]) for each in results)


def _number(cells: Cells) -> Hashable:
    """The name of the dimension along which a series' numbers lie."""
    return apart_from("_number", [*cells.array.dims, *cells.array.coords])
