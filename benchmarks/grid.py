"""`fit_many` on one core and on two, and a lazy grid on a Dask cluster. Use an idle machine."""

import argparse
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import dask.array
import numpy as np
import psutil
import xarray
from distributed import Client

import gp_tail as gt

LENGTH, LEVEL = 10_000, 0.9999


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
        Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None),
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
    count = parser.parse_args().series
    warnings.simplefilter("ignore", gt.TailWarning)
    # A cluster leaves a slower setting of malloc in the environment, for later workers to inherit.
    scaling(count)
    on_a_cluster(count)


if __name__ == "__main__":
    main()
