"""How often the checks for faulty values warn of a sound record, and how often of a fault."""

import argparse
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import gp_tail as gt
from gp_tail.series.conversion import as_record
from gp_tail.tail.faulty_values import warnings_about_values
from real_records import add_folder_argument, full_years, records
from record_peers import Floats
from shared_with_models import run

YEARS, LENGTHS, FEWEST_MAXIMA = (5, 15, 40), (1000, 20_000), 15
HEAVY, HOTTEST_IN_CELSIUS = 0.2, 60


def warns(values: Floats, is_annual: bool, sign: int = 1) -> bool:
    return any(warnings_about_values(as_record(values), sign, is_annual=is_annual))


def trial(values: Floats, is_annual: bool, kind: str) -> dict[str, Any]:
    """Whether the sound values warn, and whether they do with each fault."""
    order, scaled, coded = values.argsort(), values.copy(), values.copy()
    scaled[order[-1]] *= 1000
    row = {"sound": warns(values, is_annual), "1,000 times": warns(scaled, is_annual)}
    if kind == "tmax" and values.max() < HOTTEST_IN_CELSIUS:
        coded[order[len(order) // 2]] = 99.9
        row["99.9"] = warns(coded, is_annual)
    if is_annual:
        row["six tie"] = warns(np.minimum(values, values[order[-6]]), True)
        row["a 0"] = warns(np.where(np.arange(values.size) == 3, 0, values), True)
    elif kind in ("flow", "tmax", "load"):
        row["sound, lower tail"] = warns(values, False, -1)
    return row | {"kind": kind, "fit": "annual maxima" if is_annual else "series"}


def on_records(folder: Any, pieces: int) -> Iterator[dict[str, Any]]:
    for record in records(folder):
        years = full_years(record.series if record.tail == "upper" else -record.series)
        rng = np.random.default_rng(zlib.crc32(record.name.encode()))
        lengths = [length for length in YEARS if length < len(years)] * pieces
        for length in (*lengths, len(years)):
            chosen = years[(first := rng.integers(len(years) - length + 1)) : first + length]
            yield trial(pd.concat(chosen).dropna().to_numpy(float), False, record.kind)
            if length >= FEWEST_MAXIMA:
                yield trial(np.array([year.max() for year in chosen], float), True, record.kind)


def in_simulation(replications: int) -> Iterator[dict[str, Any]]:
    for name, process in gt.processes.items():
        if type(process) is gt.Process and process.gamma >= HEAVY:
            for seed, n in enumerate(LENGTHS * replications):
                values = np.asarray(process.simulate(n, seed), dtype=np.float64)
                yield trial(values, False, name)
                yield trial(values.reshape(40, -1).max(axis=1), True, name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folder_argument(parser)
    parser.add_argument("--replications", type=int, default=200, help="and a 20th as many pieces")
    options = parser.parse_args()
    pieces = max(options.replications // 20, 1)
    for rows in (on_records(options.folder, pieces), in_simulation(options.replications)):
        table = pd.DataFrame(rows).set_index(["fit", "kind"]).astype(float)
        for levels in (["fit", "kind"], ["fit"]):
            print(table.groupby(levels).mean().round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    run(main)
