"""Coverage of the 100-year level with a history, censoring, other families and an expert's prior.

    python benchmarks/flood_study.py [--replications 300] [--workers 2] [STUDY ...]

Each study yields, for one replication, the name of a case, its fit and the true level.
"""

import argparse
import importlib
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import NDArray
from scipy import stats

import gp_tail as gt

Floats = NDArray[np.float64]
Cases = Iterator[tuple[str, Any, float]]
GAUGED, OLD = np.arange(1981, 2021), np.arange(1781, 1981)
DIRECT: dict[str, Any] = {"sampler": "direct", "chains": 1, "random_seed": 0}
PROCESSES = "max_ar", "gaussian_ar", "student_ar", "seasonal_river", "rainfall"


def fit_series(series: Any, **options: Any) -> gt.Fit:
    """By NUTS where the direct sampler refuses, as its error tells a user to do."""
    try:
        return gt.fit(series, **options)
    except gt.TailError as error:
        print(error, flush=True)
        options["sampler"] = "nuts"
        return gt.fit(series, **options)


def river(seed: int) -> Any:
    return stats.genextreme(-(-0.1, 0.1, 0.3)[seed % 3], 100, 30)


def history(old: pd.Series, seen: float, stated: float | None = None) -> gt.Historical:
    """The floods beyond `seen` are known, and the user takes those beyond `stated` to be."""
    return gt.Historical(OLD[0], OLD[-1], stated or seen, old[old > seen])


def annual_history(seed: int) -> Cases:
    """Forty gauged years, and 200 before them in which the 50-year flood would be known."""
    rng, law = np.random.default_rng([seed, 1]), river(seed)
    peaks, old = (pd.Series(law.rvs(x.size, random_state=rng), x) for x in (GAUGED, OLD))
    seen = law.isf(1 / 50)
    floods = old[old > seen]
    # Each lies anywhere in an interval whose upper end is 1.5 times its lower one.
    lower = floods / 1.5 ** rng.uniform(size=floods.size)
    intervals = {year: (max(x, seen), 1.5 * x) for year, x in lower.items()}
    histories = {
        "no history": None,
        "exact floods": history(old, seen),
        "intervals": gt.Historical(OLD[0], OLD[-1], seen, intervals),
        "only their number": gt.Historical(OLD[0], OLD[-1], seen, unlisted=floods.size),
        "threshold 10% too low": history(old, seen, 0.9 * seen),
        "threshold 25% too low": history(old, seen, 0.75 * seen),
        "threshold 25% too high": history(old[old > 1.25 * seen], seen, 1.25 * seen),
        "half the floods forgotten": history(old[rng.uniform(size=old.size) < 0.5], seen),
        "period and threshold assumed": gt.Historical(
            floods.index[0], OLD[-1], floods.min(), floods
        )
        if floods.size
        else None,
    }
    for name, each in histories.items():
        yield name, gt.fit_maxima(peaks, historical=each, **DIRECT), law.isf(0.01)
    expert = gt.Normal(law.isf(0.002) * (1 + 0.15 * rng.normal()), 0.15 * law.isf(0.002))
    prior = gt.Prior(return_levels={500: expert})
    yield "a prior on a level", gt.fit_maxima(peaks, prior=prior, **DIRECT), law.isf(0.01)


def low_floods(seed: int) -> Cases:
    """Sixty years, of which the driest 30% fall far below the law of the others."""
    rng = np.random.default_rng([seed, 2])
    for name, law, outer in (
        ("gev", river(seed), np.asarray),
        ("lp3", stats.pearson3((-0.4, 0, 0.4)[seed % 3], 2, 0.25), lambda x: 10**x),
    ):
        peaks, limit = outer(law.rvs(60, random_state=rng)), float(outer(law.ppf(0.3)))
        peaks = np.where(peaks < limit, peaks * rng.uniform(size=60) ** 3, peaks)
        for label, below in (("as they are", None), ("censored", limit), ("by the test", "mgbt")):
            options: dict[str, Any] = {"distribution": name, "censor_below": below} | DIRECT
            yield f"{name}, {label}", gt.fit_maxima(peaks, **options), float(outer(law.isf(0.01)))


def families(seed: int) -> Cases:
    """Forty years from each family. The true skew is drawn from the regional prior."""
    rng = np.random.default_rng([seed, 3])
    shape, skew = (0.05, 0.2, 0.35)[seed % 3], 0.35 * rng.normal()
    laws = {
        "gumbel": stats.gumbel_r(100, 30),
        "glo": stats.fisk(1 / shape, 100 - 20 / shape, 20 / shape),
    }
    for name, law in laws.items():
        options: dict[str, Any] = {"distribution": name} | DIRECT
        yield name, gt.fit_maxima(law.rvs(40, random_state=rng), **options), law.isf(0.01)
    law = stats.pearson3(skew, 2, 0.25)
    peaks, old = (pd.Series(10 ** law.rvs(x.size, random_state=rng), x) for x in (GAUGED, OLD))
    choices: dict[str, dict[str, Any]] = {
        "lp3": {},
        "lp3, regional skew": {"prior": gt.Prior(skew=gt.Normal(0, 0.35))},
        "lp3, history": {"historical": history(old, 10 ** law.isf(1 / 50))},
    }
    for name, each in choices.items():
        yield name, gt.fit_maxima(peaks, distribution="lp3", **each, **DIRECT), 10 ** law.isf(0.01)


@cache
def _annual_maxima(name: str) -> Floats:
    """Of 20,000 years."""
    days = pd.date_range("1801", "2000-12-31")
    runs = (pd.Series(gt.processes[name].simulate(days.size, x), days) for x in range(100))
    return np.concatenate([x.groupby(days.year).max().to_numpy() for x in runs])


def whole_series(seed: int) -> Cases:
    """Twenty years of days, and the largest value of each of 200 other years."""
    name, rng = PROCESSES[seed % len(PROCESSES)], np.random.default_rng([seed, 4])
    days, maxima = pd.date_range("2001", "2020-12-31"), _annual_maxima(name)
    series = pd.Series(gt.processes[name].simulate(days.size, 1000 + seed), days)
    mild, seen, truth = np.quantile(maxima, [0.8, 0.98, 0.99])
    old = pd.Series(rng.choice(maxima, OLD.size), OLD)
    expert = gt.Normal(truth + (sd := 0.2 * (truth - mild)) * rng.normal(), sd)
    yield "no history", fit_series(series, **DIRECT), truth
    yield "history", fit_series(series, historical=history(old, seen), **DIRECT), truth
    yield (
        "a prior on a level",
        fit_series(series, prior=gt.Prior(return_levels={100: expert}), **DIRECT),
        truth,
    )
    yield "capped", fit_series(series.clip(upper=mild), censor_above=mild, **DIRECT), truth


def peaks_and_claims(seed: int) -> Cases:
    """Three peaks a year for 30 years, and 30 claims a year for 15."""
    rng, rate = np.random.default_rng([seed, 5]), -np.log(0.99)
    law = stats.genpareto((-0.1, 0.1, 0.3)[seed % 3], 100, 30)
    peaks, old = (law.rvs(rng.poisson(3 * x), random_state=rng) for x in (30, OLD.size))
    old = old[old > (seen := law.isf(1 / 150))]
    period = gt.Historical(OLD[0], OLD[-1], seen, zip(rng.choice(OLD, old.size), old, strict=True))
    options: dict[str, Any] = {"threshold": 100, "record_years": 30} | DIRECT
    yield "peaks", fit_series(peaks, **options), law.isf(rate / 3)
    yield "peaks, history", fit_series(peaks, historical=period, **options), law.isf(rate / 3)

    law = stats.genpareto((0.3, 0.5, 0.8)[seed % 3], 10, 5)
    claims = law.rvs(rng.poisson(450), random_state=rng)
    options = {"threshold": 10, "record_years": 15} | DIRECT
    one, each = law.isf(0.05), law.isf(rng.choice([0.2, 0.05, 0.005], claims.size))
    for name, limit, given in (("ignored", one, None), ("one", one, one), ("each", each, each)):
        fit = fit_series(np.minimum(claims, limit), censor_above=given, **options)
        yield f"claims, limit {name}", fit, law.isf(rate / 30)


def incomplete_years(seed: int) -> Cases:
    """Thirty years of days, of which ten lack half of them."""
    name, rng = PROCESSES[seed % len(PROCESSES)], np.random.default_rng([seed, 6])
    days = pd.date_range("1991", "2020-12-31")
    series = pd.Series(gt.processes[name].simulate(days.size, 1000 + seed), days)
    is_short = np.isin(days.year, rng.choice(np.arange(1991, 2021), 10, replace=False))
    truth = float(np.quantile(_annual_maxima(name), 0.99))
    halved, whole = series.mask(is_short & (days.month > 6)), series.mask(is_short)
    seen = halved[is_short].groupby(days.year[is_short]).max()
    bounds = [gt.Historical(year, year, floods={year: (x, None)}) for year, x in seen.items()]
    yield "the first half seen", gt.fit_maxima(halved, **DIRECT), truth
    yield "bare bounds", gt.fit_maxima(whole, historical=bounds, **DIRECT), truth
    yield "left out", gt.fit_maxima(whole, **DIRECT), truth
    scattered = series.mask(is_short & (rng.uniform(size=days.size) < 0.5))
    yield "scattered days seen", gt.fit_maxima(scattered, **DIRECT), truth


STUDIES = {
    each.__name__: each
    for each in (
        annual_history, low_floods, families, whole_series, peaks_and_claims, incomplete_years,
    )
}  # fmt: skip


def run(name: str, seeds: range) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore", gt.TailWarning)
    rows = []
    for seed in seeds:
        for case, fit, truth in STUDIES[name](seed):
            median, lower, upper = fit.return_level(100, per="year").iloc[0, :3] / truth
            covered = lower <= 1 <= upper
            rows.append(
                {"case": case, "covered": covered, "median": median, "width": upper - lower}
            )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    seeds = range(given.replications)
    for name in given.studies:
        jobs = (delayed(run)(name, seeds[x :: given.workers]) for x in range(given.workers))
        table = pd.DataFrame([row for rows in Parallel(given.workers)(jobs) for row in rows])
        summary = table.groupby("case", sort=False).agg(
            {"covered": "mean", "median": "median", "width": "median"}
        )
        print(f"\n{name}, with medians and widths over the truth\n{summary.round(3)}", flush=True)


if __name__ == "__main__":
    # Python 3.11 cannot send workers a cached function that a script defines.
    importlib.import_module("flood_study").main()
