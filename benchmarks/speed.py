"""gp_tail beside its peers, in one run, as a Markdown table. Use an idle machine."""

import os
import subprocess
import sys
import tempfile
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import contenders
import gp_tail as gt
from gp_tail.tail.mle import maximum_likelihood


def row(job: str, ours: str, against: str, ratio: str) -> None:
    print(f"| {job} | {ours} | {against} | {ratio} |", flush=True)


def seconds(job: Callable[[], object], repeats: int = 5) -> float:
    return median(timeit.repeat(job, repeat=repeats, number=1))


def shown(time: float) -> str:
    return f"{time:.3g} s" if time >= 1 else f"{1000 * time:.3g} ms"


def repeated(fit: Callable[..., Any], repeats: int) -> tuple[float, float]:
    """The median time and effective draws a second, on new data of a new k each time."""
    fit(contenders.series(0))
    times, rates = [], []
    for seed in range(1, repeats + 1):
        values, start = contenders.series(seed), perf_counter()
        result = fit(values, contenders.K - 3 + seed % 7)
        times.append(perf_counter() - start)
        rates.append(contenders.effective_draws(result) / times[-1])
    return median(times), median(rates)


def samplers() -> float:
    hand_time, hand_rate = repeated(contenders.hand_written, 7)
    hand = f"hand-written: {shown(hand_time)}, {hand_rate:,.0f} ESS/s"
    for job, fit, repeats in (
        ("pyextremes with emcee", contenders.pyextremes_emcee, 3),
        ("A repeated NUTS fit", contenders.nuts, 21),
        ("A direct fit with `idata`", contenders.direct, 101),
    ):
        time, rate = repeated(fit, repeats)
        row(job, f"{shown(time)}, {rate:,.0f} ESS/s", hand, f"{rate / hand_rate:,.1f}× the ESS/s")
    return hand_time


def in_new_process(*arguments: str, **environment: str) -> float:
    command, folder = [sys.executable, *arguments], Path(__file__).parent
    start = perf_counter()
    subprocess.run(
        command, cwd=folder, env=os.environ | environment, check=True, capture_output=True
    )
    return perf_counter() - start


def first_fits() -> None:
    times = {}
    for name in ("nuts", "hand_written"):
        with tempfile.TemporaryDirectory() as cache:
            caches = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
            caches["GP_TAIL_CACHE"] = cache
            code = f"import contenders as c; c.{name}(c.series(0))"
            cold, *warm = (in_new_process("-c", code, **caches) for _ in range(4))
            times[name] = cold, median(warm)
    for kind, ours, hand in zip(("cold", "warm"), *times.values(), strict=True):
        job = f"Imports and the first NUTS fit, {kind} caches"
        row(job, shown(ours), f"hand-written: {shown(hand)}", f"{ours / hand:.2f}× the time")


def start_up() -> None:
    def timed(*arguments: str) -> float:
        return median(in_new_process("-c", *arguments) for _ in range(7))

    pandas = timed("import pandas")
    for job, time in (
        ("`import gp_tail`", timed("import gp_tail")),
        ("The same, then `gp_tail.fit`", timed("import gp_tail; gp_tail.fit")),
        ("`gp-tail --help`", timed("from gp_tail.cli.app import main; main()", "--help")),
    ):
        row(job, shown(time), f"`import pandas`: {shown(pandas)}", f"{time / pandas:.2f}× the time")


def likelihood() -> None:
    samples = [contenders.excesses(contenders.series(seed)) for seed in range(50)]
    ours = seconds(lambda: [maximum_likelihood(x) for x in samples]) / len(samples)
    scipy = seconds(lambda: [stats.genpareto.fit(x, floc=0) for x in samples]) / len(samples)
    row("The MLE", shown(ours), f"SciPy: {shown(scipy)}", f"{scipy / ours:.0f}× as fast")


def long_series() -> None:
    several = [gt.processes["a"].simulate(10**7, seed) for seed in range(5)]
    ours, tenth = (
        median(seconds(partial(gt.fit, x[:n], sampler="direct"), 1) for x in several)
        for n in (10**7, 10**6)
    )
    values = several[0]
    sort = seconds(lambda: np.sort(values))
    job = "A direct fit of 10⁷ values"
    row(job, shown(ours), f"`np.sort`: {shown(sort)}", f"{ours / sort:.2f}× the time")
    row("The same", shown(ours), f"10⁶ values: {shown(tenth)}", f"{ours / tenth:.1f}× the time")
    tracemalloc.start()
    gt.fit(values, sampler="direct")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    row(
        "Its peak memory",
        f"{peak / 1e6:.0f} MB",
        f"the input: {values.nbytes / 1e6:.0f} MB",
        f"{peak / values.nbytes:.2f}×",
    )


def annual_levels() -> None:
    days = pd.date_range("1970", "2019-12-31")
    records = [
        pd.Series(np.asarray(gt.processes[name].simulate(days.size, seed)), days)
        for name in ("rainfall", "temperature", "snowmelt_river")
        for seed in range(4)
    ]
    fit = partial(gt.fit, sampler="direct")
    jobs = (
        lambda: [fit(x).quantile([0.999, 0.9999]) for x in records],
        lambda: [fit(x).return_level([10, 100], per="year") for x in records],
    )
    plain, annual = np.median([[seconds(job, 1) for job in jobs] for _ in range(7)], 0) / len(
        records
    )
    job, against = "A direct fit of 50 years with annual levels", f"quantiles alone: {shown(plain)}"
    row(job, shown(annual), against, f"{annual / plain:.2f}× the time")


def backtest(hand_time: float) -> None:
    y = gt.processes["e_forecast"].simulate(contenders.N + 2000, 0)
    ours = seconds(lambda: gt.backtest(y, gt.ARMA(2, 1), 0.99, contenders.N, progressbar=False), 1)
    against = f"10 hand-written fits: {shown(10 * hand_time)}"
    job = "2,000 daily ARMA(2, 1) refits, workers' start included"
    row(job, shown(ours), against, f"{ours / (10 * hand_time):.2f}× the time")


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Job | Time | Against | Ratio |\n|---|---|---|---|")
    backtest(samplers())
    for benchmark in (likelihood, annual_levels, long_series, start_up, first_fits):
        benchmark()


if __name__ == "__main__":
    main()
