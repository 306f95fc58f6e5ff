"""Coverage of `fit_durations`, on simulated hourly rain and on real gauges.

    python benchmarks/duration_study.py [--replications 100] [--workers 2] [STUDY ...]

The studies are `rain`, `parts`, `trend` and `gauges`. The last needs GP_TAIL_DATA. Each yields, for
one replication, the name of a case with a table of intervals and their true values.
"""

import argparse
import os
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import gp_tail as gt
from gp_tail.tail.durations import departures, estimate
from rain import RAINS, annual_maxima

Cases = Iterator[tuple[str, pd.DataFrame, Any]]
HOURS, FITTED = [1, 2, 3, 6, 12, 24, 48, 72], ["1h", "2h", "6h", "12h", "24h", "48h"]
LONG_RUN, WARMING = 10_000, 0.004


@cache
def long_run(name: str) -> pd.DataFrame:
    return annual_maxima(RAINS[name], LONG_RUN, HOURS, 0)


def some_years(name: str, years: int, seed: int) -> pd.DataFrame:
    table = long_run(name).sample(years, random_state=np.random.default_rng([seed, years]))
    return table[FITTED].set_axis(pd.RangeIndex(2001 - years, 2001))


def fitted(table: pd.DataFrame, seed: int, **options: Any) -> gt.DurationFit:
    return gt.fit_durations(table, draws=300, chains=1, random_seed=seed, **options)


def fifty_years(fit: gt.DurationFit, name: str) -> tuple[pd.DataFrame, pd.Series]:
    truth = long_run(name).quantile(0.98)
    return fit[truth.index].return_level(50).droplevel("years"), truth


def rain(seed: int) -> Cases:
    """The 50-year depth. The durations 3h and 72h were not observed."""
    for name in RAINS:
        for years in (20, 60):
            fit = fitted(some_years(name, years, seed), seed)
            yield f"{name}, {years} years", *fifty_years(fit, name)


def parts(seed: int) -> Cases:
    """The same from 30 years of showers and fronts, without each part, and for other questions."""
    name = "showers_and_fronts"
    table = some_years(name, 30, seed)
    yield "as built", *fifty_years(fit := fitted(table, seed), name)
    with patch.object(departures, "SPREADS", (0.002, 0.002, 0.002)):
        yield "no departures", *fifty_years(fitted(table, seed), name)
    with patch.object(departures, "SPREADS", (0.002, *departures.SPREADS[1:])):
        yield "one gamma", *fifty_years(fitted(table, seed), name)
    with patch.object(estimate, "_MARGIN", 0.0):
        yield "no margin", *fifty_years(fitted(table, seed), name)
    yield "no adjustment", *fifty_years(fitted(table, seed, adjustment="none"), name)
    alone = {
        x: gt.fit_maxima(table[x], sampler="direct", draws=100, random_seed=seed) for x in table
    }
    levels = pd.concat({x: each.return_level(50) for x, each in alone.items()}).droplevel(1)
    truth, fit = long_run(name), fit[long_run(name).columns]
    yield "each duration alone", levels, truth.quantile(0.98)[FITTED]
    yield "2-year depth", fit.return_level(2).droplevel(1), truth.median()
    beyond = truth[truth > truth.quantile(0.95)].mean()
    yield "shortfall at 0.95", fit.expected_shortfall(0.95).droplevel(1), beyond


def trend(seed: int) -> Cases:
    """Sixty years in which all rain grows by 0.4% a year."""
    name, growth = "cells", np.exp(WARMING * np.arange(-59, 1))
    table = some_years(name, 60, seed).mul(growth, axis=0)
    fit, truth = fitted(table, seed, location="trend", link="log"), long_run(name)
    levels = fit[truth.columns].return_level(50, at=2000)
    yield "last year's 50-year depth", levels.set_axis(truth.columns), truth.quantile(0.98)
    slope = fit.coefficients().loc[[("log_location", "trend")]].set_axis(["all"])
    yield "slope", slope, pd.Series({"all": WARMING})
    value = truth["6h"].quantile(0.9)
    ratio = fit["6h"].risk_ratio(value, at=2000, versus=1941).set_axis(["6h"])
    yield "risk ratio", ratio, pd.Series({"6h": 0.1 / (growth[0] * truth["6h"] > value).mean()})


def gauges(seed: int) -> Cases:
    """From 15 years, against the 10-year depth among all of a gauge's years."""
    folder = Path(os.environ["GP_TAIL_DATA"], "durations")
    canada = pd.read_csv(folder / "canada_idfcurves_intensity_mm_h.csv", index_col=[0, 1])
    for station in ("montreal", "toronto"):
        table = canada.loc[station]
        truth = table.quantile(0.9)
        few = table.sample(15, random_state=seed).reset_index(drop=True)
        fit = fitted(few, seed, given="intensity").intensities
        yield station, fit.return_level(10).droplevel(1), truth
        fit = fitted(few[["5min", "1h", "24h"]], seed, given="intensity").intensities
        yield f"{station}, 3 durations", fit[table.columns].return_level(10).droplevel(1), truth


STUDIES = {each.__name__: each for each in (rain, parts, trend, gauges)}


def scored(study: str, seed: int) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=gt.TailWarning):
        ratios = {case: x.div(truth, axis=0) for case, x, truth in STUDIES[study](seed)}
    table = pd.concat(ratios, names=["case", "duration"])
    is_held = (table["lower"] <= 1) & (table["upper"] >= 1)
    return table.assign(covered=is_held, width=table["upper"] - table["lower"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    for study in options.studies:
        jobs = (delayed(scored)(study, seed) for seed in range(options.replications))
        rows = pd.concat(Parallel(options.workers)(jobs))
        by_duration = rows.groupby(["case", "duration"], sort=False)
        table = by_duration["covered"].mean().unstack(sort=False)
        table["width"] = rows.groupby("case")["width"].median()
        table["worst bias"] = (by_duration["median"].median() - 1).groupby("case").agg(_farthest)
        print(
            f"\n{study}, {options.replications} replications\n{table.round(2).to_string()}",
            flush=True,
        )


def _farthest(errors: pd.Series) -> float:
    return float(errors.iloc[errors.abs().argmax()])


if __name__ == "__main__":
    main()
