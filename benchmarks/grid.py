"""`fit_many` beside SciPy, on one core and on two, from a file and on Dask. Use an idle machine."""

import argparse
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from timeit import timeit

import dask.array
import h5netcdf
import numpy as np
import pandas as pd
import psutil
import xarray
from distributed import Client
from scipy import stats

import gp_tail as gt

LENGTH, LEVEL = 10_000, 0.9999
ANY_PORT = "127.0.0.1:0"  # Dask's default port may be in use.


def beside_scipy() -> None:
    """On one core. The contenders take turns, and each gives its median time for one series."""
    rng, days = np.random.default_rng(0), pd.date_range("1990", periods=LENGTH)
    plain = xarray.DataArray(rng.standard_t(4, (1000, LENGTH)), dims=("cell", "time"))
    dated = plain.assign_coords(time=days)
    seasonal = dated + 2 * np.cos(2 * np.pi * np.arange(LENGTH) / 365.25)

    def scipy_loop(grid: xarray.DataArray) -> None:
        for values in grid.values:
            top = np.sort(values)[-201:]
            stats.genpareto.ppf(0.995, *stats.genpareto.fit(top[1:] - top[0], floc=0))

    fit = partial(gt.fit_many, levels=LEVEL, workers=1, random_seed=0, progressbar=False)
    jobs: dict[str, tuple[Callable[[xarray.DataArray], object], xarray.DataArray]] = {
        "SciPy's loop": (scipy_loop, plain[:100]),
        "Quadrature, no dates": (fit, plain),
        "Quadrature, with dates": (fit, dated),
        "Quadrature, with dates and a yearly cycle": (fit, seasonal),
        "Direct, no dates": (partial(fit, sampler="direct"), plain[:100]),
        "Direct, a yearly cycle and annual levels": (
            partial(fit, years=100, per="year"),
            seasonal[:100],
        ),
    }
    fit(plain[:1], sampler="quadrature")
    turns = [
        [timeit(partial(job, grid), number=1) / len(grid) for job, grid in jobs.values()]
        for _ in range(3)
    ]
    times = np.median(turns, axis=0)
    for name, each in zip(jobs, times, strict=True):
        print(f"{name}: {1000 * each:.2f} ms a series, {times[0] / each:.1f} times SciPy's speed")


def from_a_file(count: int) -> None:
    """The command, in a new process with one worker."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "grid.nc")
        with h5netcdf.File(path, "w") as file:
            file.dimensions = {"time": LENGTH, "y": count // 100, "x": 100}
            values = file.create_variable("values", ("time", "y", "x"), "f8")
            for start in range(0, LENGTH, 100):
                values[start : start + 100] = rng.standard_t(4, (100, count // 100, 100))
        command = [sys.executable, "-c", "from gp_tail.cli.app import main; main()", "grid", path]
        command += ["-o", Path(folder, "levels.nc"), "--level", str(LEVEL), "--workers", "1"]
        began, process, peak = time.perf_counter(), psutil.Popen(command), 0
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        print(
            f"gp-tail grid on a file of {path.stat().st_size / 1e6:,.0f} MB: "
            f"{time.perf_counter() - began:.1f} s, and {peak / 1e6:,.0f} MB at the peak"
        )


def scaling(count: int) -> None:
    """The two take turns, as a machine's speed drifts. Only the first turn starts the workers."""
    values = np.random.default_rng(0).standard_t(4, (count, LENGTH))
    grid, times = xarray.DataArray(values, dims=("cell", "time")), []
    for workers in (1, 2) * 3:
        start = time.perf_counter()
        gt.fit_many(grid, levels=LEVEL, workers=workers, random_seed=0, progressbar=False)
        times.append(time.perf_counter() - start)
    one, two = np.reshape(times, (-1, 2)).T
    print(
        f"{count:,} series in memory: {one.round(1)} s on one core, {two.round(1)} s on two; "
        f"{one.sum() / two.sum():.2f} times as fast in all"
    )


def resident_memory() -> int:
    process = psutil.Process()
    return sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])


def on_a_cluster(count: int) -> None:
    values = dask.array.random.default_rng(0).standard_t(4, (count, LENGTH), chunks=(250, -1))
    grid = xarray.DataArray(values, dims=("cell", "time"))
    with (
        Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=ANY_PORT),
        ThreadPoolExecutor(1) as thread,
    ):
        idle = peak = resident_memory()
        start = time.perf_counter()
        result = thread.submit(gt.fit_many(grid, levels=LEVEL, random_seed=0).compute)
        while not result.done():
            peak = max(peak, resident_memory())
            time.sleep(0.1)
        print(
            f"{count:,} lazy series ({grid.nbytes / 1e6:,.0f} MB) on two workers: "
            f"{time.perf_counter() - start:.1f} s; all processes held {idle / 1e6:,.0f} MB before "
            f"and {peak / 1e6:,.0f} MB at the peak"
        )
    print(result.result()["status"].to_series().value_counts().to_dict())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=10_000)
    parser.add_argument("--one-core", action="store_true", help="Leave out what needs two.")
    given = parser.parse_args()
    warnings.simplefilter("ignore", gt.TailWarning)
    beside_scipy()
    from_a_file(given.series)
    if not given.one_core:
        # A cluster leaves a slower setting of malloc in the environment, so it comes last.
        scaling(given.series)
        on_a_cluster(given.series)


if __name__ == "__main__":
    main()
