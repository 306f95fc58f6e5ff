"""Trends, annual maxima and peaks on real records whose years have been shuffled.

    python benchmarks/covariate_records.py [FOLDER] [--pieces 6] [--workers 2]

A piece is 25 years drawn at random from a daily record of at least 45. It keeps the record's
seasons and storms and has no trend, so every slope is 0 and every risk ratio is 1. Levels are
judged against the whole record. A refusal counts as a miss.
"""

import argparse
import warnings
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import gp_tail as gt
from real_records import LongRecord, add_folder_argument, full_years, records
from shared_with_models import run

YEARS, FEWEST_YEARS, FIRST, PERIOD = 25, 45, 1981, 10
LAST = FIRST + YEARS - 1
PEAKS_A_YEAR, DAYS_APART, DAYS_POOLED, CHANCE = 3, 7, 7, 0.005


def shuffled(years: list[pd.Series], rng: np.random.Generator) -> pd.Series:
    parts = []
    for place, chosen in enumerate(rng.choice(len(years), YEARS, replace=False)):
        year = years[chosen]
        year = year[(year.index.month != 2) | (year.index.day != 29)]
        parts.append(
            year.set_axis(year.index + pd.DateOffset(years=FIRST + place - year.index[0].year))
        )
    return pd.concat(parts)


def holds(ask: Callable[[], Any], truth: float) -> float:
    try:
        _, lower, upper, *_ = np.ravel(ask())
    except gt.TailError:
        return 0.0
    return float(lower <= truth <= upper)


def holds_or_warns(ask: Callable[[], Any], truth: float) -> float:
    with warnings.catch_warnings(record=True, action="always") as caught:
        return max(holds(ask, truth), float(bool(caught)))


def one_piece(record: LongRecord, years: list[pd.Series], seed: int) -> dict[str, float]:
    rng, sign = np.random.default_rng(seed), 1 if record.tail == "upper" else -1
    piece, whole = shuffled(years, rng), sign * pd.concat(years)
    maxima = [(sign * year).max() for year in years]
    level = sign * np.quantile(maxima, 1 - 1 / PERIOD, method="weibull")
    day = pd.Timestamp(LAST, 1, 1) + pd.Timedelta(days=int(rng.integers(365)))
    is_near = np.abs((whole.index.day_of_year - day.day_of_year + 182) % 365 - 182) <= DAYS_POOLED
    quantile = sign * whole[is_near].quantile(1 - CHANCE)
    options: dict[str, Any] = {
        "tail": record.tail,
        "sampler": "direct",
        "chains": 1,
        "random_seed": seed,
    }

    fit = gt.fit_nonstationary(piece, **options)
    naive = gt.fit_nonstationary(piece, adjustment="none", **options)
    steady = gt.fit_maxima(piece, max_missing=1, **options)
    rising = gt.fit_maxima(piece, "trend", max_missing=1, **options)
    outward = sign * piece
    is_peak = outward == outward.rolling(f"{2 * DAYS_APART + 1}D", center=True).max()
    threshold = outward[is_peak].nlargest(PEAKS_A_YEAR * YEARS).min()
    peaks = piece[is_peak & (outward > threshold)]

    def trend(each: gt.CovariateFit, parameter: int) -> Any:
        return each.coefficients().xs("trend", level="term").iloc[parameter]

    rare = 1 - CHANCE if sign > 0 else CHANCE
    return {
        "threshold trend": holds(lambda: trend(fit, 0), 0),
        "scale trend": holds(lambda: trend(fit, 1), 0),
        "day's quantile": holds(lambda: fit.quantile(rare, at=day), quantile),
        "day's median": holds(lambda: fit.quantile(0.5, at=day), sign * whole[is_near].median()),
        "day's median, or a warning": holds_or_warns(
            lambda: fit.quantile(0.5, at=day), sign * whole[is_near].median()
        ),
        "annual level": holds(lambda: fit.return_level(PERIOD, at=LAST, per="year"), level),
        "risk ratio": holds(lambda: fit.risk_ratio(level, at=LAST, versus=FIRST), 1),
        "intensity change": holds(lambda: fit.intensity_change(level, at=LAST, versus=FIRST), 0),
        "design life": holds(
            lambda: fit.design_life_probability(level, 5), 1 - (1 - 1 / PERIOD) ** 5
        ),
        "unadjusted threshold trend": holds(lambda: trend(naive, 0), 0),
        "unadjusted scale trend": holds(lambda: trend(naive, 1), 0),
        "maxima: level": holds(lambda: steady.return_level(PERIOD), level),
        "maxima: trend": holds(lambda: trend(rising, 0), 0),
        "maxima: level at end": holds(lambda: rising.return_level(PERIOD, at=LAST), level),
        "peaks: level": holds(
            lambda: gt.fit(
                peaks, threshold=sign * threshold, record_years=YEARS, **options
            ).return_level(PERIOD, per="year"),
            level,
        ),
        "warned of change": float(any(isinstance(x, gt.StationarityWarning) for x in fit.warnings)),
    }


def one_record(record: LongRecord, pieces: int, first_seed: int) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore", gt.TailWarning)
    years = full_years(record.series)
    if len(years) < FEWEST_YEARS or len(years[0]) > 366:
        return []
    first = zlib.crc32(record.name.encode()) + first_seed
    return [{"kind": record.kind} | one_piece(record, years, first + x) for x in range(pieces)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folder_argument(parser)
    parser.add_argument("--kind", help="such as rain; by default all")
    parser.add_argument("--pieces", type=int, default=6)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=-1)
    given = parser.parse_args()
    chosen = (x for x in records(given.folder) if given.kind in (None, x.kind))
    jobs = (delayed(one_record)(x, given.pieces, given.first_seed) for x in chosen)
    table = pd.DataFrame([row for rows in Parallel(given.workers)(jobs) for row in rows])
    by_kind = table.groupby("kind").mean().assign(pieces=table.groupby("kind").size())
    by_kind.loc["all"] = [*table.drop(columns="kind").mean(), len(table)]
    print(by_kind.T.round(3).to_string())


if __name__ == "__main__":
    run(main)
