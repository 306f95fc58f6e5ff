"""The long real records and the tables of sites, which are read from a folder.

data/README.md describes the folder and credits the publishers.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import gp_tail as gt
from gp_tail.typing import Tail
from shared_with_models import local_copy

PRIOR_OF_KIND = {
    "rain": "rainfall", "flow": "streamflow", "tmax": "temperature", "tmin": "temperature",
    "wind": "wind", "wave": "waves", "finance": "returns",
}  # fmt: skip
KIND_OF_TABLE = {"trentino_rain": "rain", "danube_flow": "flow", "mopex_us_flow": "flow"}


class LongRecord(NamedTuple):
    """`source` is the table that it is a column of, or its own name. `steady` means no drift."""

    name: str
    kind: str
    tail: Tail
    steady: bool
    source: str
    series: pd.Series


def add_folder_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=local_copy(""), help="by default GP_TAIL_DATA"
    )


def records(folder: Path | None) -> Iterator[LongRecord]:
    index = pd.read_csv(_file(folder, "records/index.csv"))
    for row in index.itertuples():
        series = _table(_file(folder, f"records/{row.name}.csv.gz"))["value"]
        yield LongRecord(row.name, row.kind, row.tail, row.steady, row.name, series)


def sites(folder: Path | None) -> Iterator[LongRecord]:
    """The sites that are not among the records too."""
    known = " ".join(pd.read_csv(_file(folder, "records/index.csv"))["name"]) + " "
    for source, kind in KIND_OF_TABLE.items():
        for name, series in table_of_sites(folder, source).items():
            if f"_{name} " not in known:
                yield LongRecord(f"{source}_{name}", kind, "upper", False, source, series)


def table_of_sites(folder: Path | None, source: str) -> pd.DataFrame:
    return _table(_file(folder, f"sites/{source}.csv.gz"))


def full_years(series: pd.Series) -> list[pd.Series]:
    """The calendar years that have at least 90% of the usual number of values."""
    observed = series.dropna()
    years = [year for _, year in observed.groupby(observed.index.year)]
    usual = np.median([len(year) for year in years])
    return [year for year in years if len(year) >= 0.9 * usual]


def as_one_record(years: list[pd.Series]) -> pd.Series:
    """The years one after another, each moved by whole weeks so that its weekdays stay."""
    moved = []
    for number, year in enumerate(years):
        gap = pd.Timestamp(1901 + number, 1, 1) - pd.Timestamp(year.index[0].year, 1, 1)
        moved.append(year.shift(7 * round(gap.days / 7), freq="D"))
    series = pd.concat(moved)
    return series[~series.index.duplicated()].sort_index()


def _table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=0, parse_dates=True)


def _file(folder: Path | None, name: str) -> Path:
    if folder is None or not (folder / name).exists():
        raise gt.TailError(
            f"This study needs a folder that holds {name}. Give its path, or set GP_TAIL_DATA; "
            "data/README.md says what goes in it."
        )
    return folder / name
