"""How often the chance that any of a week's values passes a limit holds the truth, in simulation.

The truth is read from many paths of the true model, started where each series ends. With --speed,
this times the paths instead. With --records, it counts the weeks that passed in real records.
"""

import argparse
import time
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import gp_tail as gt
from real_records import records
from record_peers import Floats
from shared_with_models import local_copy
from sum_study import BURN_IN, State, Truth

STEPS, PATHS = 7, 200_000
CHANCES = (0.4, 0.05, 0.005, 0.0005)
# A load is a weekly pattern plus so much for each unit of heat, which has an ensemble.
WEEK, SLOPE, MEMBERS = np.array([3, 3.5, 3.5, 3, 2, -3, -4]), 1.5, 5
WINDOW, MOST_WEEKS, SHARES = 1500, 1000, (0.4, 0.1, 0.02)
TRUTHS = {
    "GARCH": Truth(gt.GARCH(1, 1), alpha=0.08, beta=0.9),
    "AR(1) over GJR": Truth(
        gt.GARCH(1, 1, o=1, mean=gt.ARMA(1, 0)), ar=0.3, alpha=0.02, leverage=0.12, beta=0.9
    ),
    "ARMA(1, 1), heavy": Truth(gt.ARMA(1, 1), ar=0.5, ma=0.3, freedom=4),
    "AR(1), nearly normal": Truth(gt.ARMA(1, 0), ar=0.9, freedom=200),
    "Random walk": Truth(gt.ARMA(0, 0, d=1), ar=1),
    "Load": Truth(gt.ARMA(1, 0), ar=0.7),
}


def series_and_paths(truth: Truth, n: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    state: State = 0.0, 0.0, 1.0
    values = []
    for shock in truth.shocks(rng, BURN_IN + n).tolist():
        state = truth.step(state, shock)
        values.append(state[0])
    paths = np.empty((STEPS, PATHS))
    for step in range(STEPS):
        state = truth.step(state, truth.shocks(rng, PATHS))
        paths[step] = state[0]
    return np.array(values[BURN_IN:]), paths


def replicate(name: str, n: int, number: int, seed: int) -> list[dict[str, Any]]:
    truth, rng = TRUTHS[name], np.random.default_rng([seed, zlib.crc32(name.encode()), number])
    y, paths = series_and_paths(truth, n, rng)
    exog = ensemble = None
    if name == "Load":
        week = np.resize(WEEK, n + STEPS)
        exog = {"week": week[:n], "heat": rng.standard_normal(n)}
        heats = 0.5 * rng.standard_normal((MEMBERS, STEPS)).cumsum(axis=1)
        ensemble = [{"week": week[n:], "heat": heat} for heat in heats]
        y = y - exog["week"] - SLOPE * exog["heat"]
        paths -= np.tile(week[n:] + SLOPE * heats, (PATHS // MEMBERS, 1)).T
    limits = np.quantile(paths.min(axis=0), CHANCES)
    assert truth.model is not None
    with warnings.catch_warnings(action="ignore"):
        fit = gt.fit_dynamic(
            y, truth.model, exog, tail="lower", sampler="direct", draws=250, random_seed=rng
        )
        table = fit.exceedance_probability(limits, STEPS, how="any", ensemble=ensemble).loc[STEPS]
        least = fit.simulate(STEPS, ensemble=ensemble, random_seed=rng).min(axis=1)
    return [
        {
            "chance": chance, "covered": row.lower <= chance <= row.upper,
            "ratio": row.median / chance, "lower": row.lower / chance, "upper": row.upper / chance,
            "paths": np.mean(least < limit) / chance,
        }
        for chance, limit, row in zip(CHANCES, limits, table.itertuples(), strict=True)
    ]  # fmt: skip


def real_records() -> Iterator[tuple[str, pd.Series, gt.Filter, pd.DataFrame | None]]:
    """Returns are negated, so that each has an upper tail. The load's temperatures are known."""
    path = local_copy("applications/zurich_daily_10h_utc.csv")
    if path is None:
        raise gt.TailError("This study needs GP_TAIL_DATA, which data/README.md describes.")
    days = pd.read_csv(path, index_col=0, parse_dates=True)
    heat = days["temp_c"].ffill()
    exog = days[["holiday", "school_vacation"]].assign(cold=heat.clip(upper=15), warm=heat.clip(15))
    load = days["total_kwh"].where(days["ne7_kwh"] > 0) / 1000
    yield "Zurich", load, gt.ARMA(2, 1, seasonal=(0, 1, 1, 7)), exog
    market = next(x for x in records(local_copy("")) if x.name == "finance__sp500")
    yield "S&P 500", -market.series.dropna().reset_index(drop=True), gt.GARCH(1, 1), None


def unseen_week(y: pd.Series, model: gt.Filter, exog: Any, start: int) -> pd.DataFrame:
    """The limits are those that set shares of the paths pass."""
    with warnings.catch_warnings(action="ignore"):
        past = y.iloc[start - WINDOW : start]
        fit = gt.fit_dynamic(past, model, exog, sampler="direct", draws=250, random_seed=start)
        largest = fit.simulate(STEPS, paths=4000, random_seed=start).max(axis=1)
        limits = np.quantile(largest, 1 - np.array(SHARES))
        table = fit.exceedance_probability(limits, STEPS, how="any").loc[STEPS]
    passed = y.iloc[start : start + STEPS].max() > limits
    return table[["median", "lower", "upper"]].assign(paths=SHARES, passed=passed)


def study_records(workers: int) -> None:
    for name, y, model, exog in real_records():
        stride = STEPS * max((y.size - WINDOW) // (STEPS * MOST_WEEKS), 1)
        starts = range(WINDOW, y.size - STEPS, stride)
        weeks = Parallel(workers)(delayed(unseen_week)(y, model, exog, x) for x in starts)
        totals = pd.concat(weeks).groupby("paths", sort=False).sum()
        totals["by paths"] = len(starts) * totals.index
        print(f"{name}: {len(starts)} weeks", totals.round(1), sep="\n", flush=True)


def time_paths(n: int) -> None:
    """Each first call is on a new fit. The time is the processor's, which others do not add to."""
    for name, truth in list(TRUTHS.items())[:-1]:
        assert truth.model is not None
        y = series_and_paths(truth, n, np.random.default_rng(0))[0]
        fit = gt.fit_dynamic(y, truth.model, sampler="direct", random_seed=0)
        times = [time.process_time()]
        fit.simulate(10, paths=10_000)
        times.append(time.process_time())
        fit.exceedance_probability(y.max(), 10, how="any")
        paths, chance = np.diff([*times, time.process_time()])
        print(
            f"{name}: 10,000 ten-step paths in {paths:.2f} s, the chance of any in {chance:.2f} s"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("truths", nargs="*", default=list(TRUTHS))
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--n", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--records", action="store_true", help="use those under GP_TAIL_DATA")
    options = parser.parse_args()
    if options.records:
        study_records(options.workers)
        return
    if options.speed:
        time_paths(options.n)
        return
    for name in options.truths:
        jobs = (
            delayed(replicate)(name, options.n, number, options.seed)
            for number in range(options.replications)
        )
        rows = pd.DataFrame([row for each in Parallel(options.workers)(jobs) for row in each])
        groups = rows.groupby("chance", sort=False)
        table = groups.median().assign(covered=groups["covered"].mean())
        print(name, table.T.round(3).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
