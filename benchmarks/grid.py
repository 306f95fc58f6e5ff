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
from typing import Any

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
FIT = partial(gt.fit_many, workers=1, random_seed=0, progressbar=False)
ANY_PORT = "127.0.0.1:0"  # Dask's default port may be in use.


def _ratios(jobs: dict[str, tuple[Callable[[Any], object], xarray.DataArray]]) -> None:
    """The jobs take turns. Each gives its median CPU time a series, and its ratio to the first."""
    for job, grid in jobs.values():
        job(grid[:2])
    cpu_time = partial(timeit, number=1, timer=time.process_time)
    turns = np.array([
        [cpu_time(partial(job, grid)) / len(grid) for job, grid in jobs.values()]
        for _ in range(5)
    ])  # fmt: skip
    times, ratios = np.median(turns, axis=0), np.median(turns[:, :1] / turns, axis=0)
    for name, each, ratio in zip(jobs, times, ratios, strict=True):
        print(f"{name}: {1000 * each:.2f} ms a series, {ratio:.1f} times SciPy's speed")


def beside_scipy() -> None:
    rng, days = np.random.default_rng(0), pd.date_range("1990", periods=LENGTH)
    plain = xarray.DataArray(rng.standard_t(4, (1000, LENGTH)), dims=("cell", "time"))
    dated = plain.assign_coords(time=days)
    seasonal = dated + 2 * np.cos(2 * np.pi * np.arange(LENGTH) / 365.25)

    def scipy_loop(grid: xarray.DataArray) -> None:
        for values in grid.values:
            top = np.sort(values)[-201:]
            stats.genpareto.ppf(0.995, *stats.genpareto.fit(top[1:] - top[0], floc=0))

    quantile = partial(FIT, levels=LEVEL, sampler="quadrature")
    annual = partial(FIT, years=100, per="year", sampler="quadrature")
    _ratios({
        "A loop of genpareto.fit": (scipy_loop, plain[:100]),
        "A quantile, no dates": (quantile, plain),
        "A quantile, with dates": (quantile, dated),
        "A quantile, with a yearly cycle": (quantile, seasonal),
        "An annual level": (annual, dated),
        "An annual level, with a yearly cycle": (annual, seasonal),
        "A quantile, direct": (partial(quantile, sampler="direct"), plain[:50]),
        "The same annual level, direct": (partial(annual, sampler="direct"), seasonal[:50]),
    })  # fmt: skip


def of_maxima() -> None:
    values = stats.genextreme.rvs(-0.1, 30, 8, (200, 60), random_state=np.random.default_rng(0))
    grid = xarray.DataArray(values, {"year": range(1961, 2021)}, ("cell", "year"))

    def scipy_loop(grid: xarray.DataArray) -> None:
        for maxima in grid.values:
            stats.genextreme.isf(0.01, *stats.genextreme.fit(maxima))

    level = partial(FIT, years=100)
    _ratios({
        "A loop of genextreme.fit": (scipy_loop, grid[:30]),
        "A GEV's level": (level, grid),
        "A trend and a risk ratio": (partial(level, location="trend", versus=1961), grid[:100]),
        "A GEV's level, direct": (partial(level, sampler="direct"), grid[:10]),
    })  # fmt: skip


def in_a_models_calendar() -> None:
    """One fit of a thousand years of days, with an annual level. Each index is new."""
    values = np.random.default_rng(0).gamma(0.5, 8, 365_000)
    for calendar in ("standard", "noleap") * 2:
        if calendar == "standard":
            days: Any = pd.date_range("1700", periods=values.size, unit="s")
        else:
            days = xarray.date_range(
                "0001", periods=values.size, calendar=calendar, use_cftime=True
            )
        series, began = xarray.DataArray(values, {"time": days}), time.process_time()
        gt.fit(series, sampler="direct", random_seed=0).return_level(100, per="year")
        print(f"A thousand years, {calendar}: {time.process_time() - began:.2f} s")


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
    of_maxima()
    in_a_models_calendar()
    from_a_file(given.series)
    if not given.one_core:
        # A cluster leaves a slower setting of malloc in the environment, so it comes last.
        scaling(given.series)
        on_a_cluster(given.series)


if __name__ == "__main__":
    main()
