"""How often answers inside the threshold hold the truth, in simulation and on real records."""

import argparse
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import gp_tail as gt
from real_records import LongRecord, as_one_record, full_years, records
from record_peers import Floats
from record_study import SHARE
from shared_with_models import local_copy, run

LEVELS = np.array([0.25, 0.5, 0.75, 0.9])
LONG_RUN = 2_000_000


def truths_of(values: Floats) -> tuple[Floats, Floats]:
    """The quantiles, and the means beyond them."""
    ordered = np.sort(values)
    places = (LEVELS * values.size).astype(int)
    return ordered[places], np.array([ordered[place:].mean() for place in places])


def judged(
    series: Any, truths: tuple[Floats, Floats], slack: float, rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    """`slack` is half a step of rounded values, whose quantiles are known no more finely."""
    for adjustment in ("calibrated", "none"):
        with warnings.catch_warnings(action="ignore"):
            fit = gt.fit(
                series, adjustment=adjustment, sampler="direct", draws=250, random_seed=rng
            )
            tables = {"quantile": fit.quantile(LEVELS), "shortfall": fit.expected_shortfall(LEVELS)}
        for (answer, table), truth in zip(tables.items(), truths, strict=True):
            near = slack * (answer == "quantile")
            covered = (table["lower"] - near <= truth) & (truth <= table["upper"] + near)
            for level in table.index[table["empirical"]]:
                keys = {"adjustment": adjustment, "answer": answer, "level": level}
                yield keys | {"covered": covered[level]}


def simulate(name: str, n: int, replications: int, seed: int) -> pd.DataFrame:
    process, rng = gt.processes[name], np.random.default_rng([seed, zlib.crc32(name.encode())])
    truths = truths_of(process.simulate(LONG_RUN, rng))
    rows: list[dict[str, Any]] = []
    # A seasonal record's quantiles are those of whole years.
    length = (
        n if process.per_year is None else round(max(n // process.per_year, 10) * process.per_year)
    )
    for _ in range(replications):
        values = process.simulate(length, rng)
        series = values if process.per_year is None else pd.Series(values, process.dates(length))
        rows.extend(judged(series, truths, 0, rng))
    return pd.DataFrame(rows).assign(group=name)


def score_record(record: LongRecord, pieces: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng([seed, zlib.crc32(record.name.encode())])
    years = full_years(record.series if record.tail == "upper" else -record.series)
    values = np.concatenate(years, dtype=float)
    truths, slack = truths_of(values), np.quantile(np.diff(np.unique(values)), 0.25) / 2
    rows: list[dict[str, Any]] = []
    for _ in range(pieces):
        chosen = [years[place] for place in rng.permutation(len(years))[: len(years) // SHARE]]
        rows.extend(judged(as_one_record(chosen), truths, slack, rng))
    return pd.DataFrame(rows).assign(group=record.kind)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("processes", nargs="*")
    parser.add_argument("--records", action="store_true", help="use those under GP_TAIL_DATA")
    parser.add_argument("--replications", type=int, help="200, or 12 pieces of each record")
    parser.add_argument("--n", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    if options.records:
        count = options.replications or 12
        jobs = [delayed(score_record)(x, count, options.seed) for x in records(local_copy(""))]
    else:
        marginal = [
            name for name, x in gt.processes.items() if not isinstance(x, gt.ForecastProcess)
        ]
        count, names = options.replications or 200, options.processes or marginal
        jobs = [delayed(simulate)(name, options.n, count, options.seed) for name in names]
    rows = pd.concat(Parallel(options.workers)(jobs))
    table = rows.pivot_table("covered", "group", ["adjustment", "answer", "level"], sort=False)
    print(table["calibrated"].round(3).to_string(), end="\n\n")
    print(table.agg(["mean", "min"]).T.round(3).to_string())


if __name__ == "__main__":
    run(main)
