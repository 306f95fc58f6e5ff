"""The 100-year daily rainfall at gauges in Trentino, pooled and alone.

Data: MeteoTrentino and FEM, as published in the R package RMAWGEN. Any file with dates and a column
for each site will do. With neither a file nor GP_TAIL_DATA, a simulated region stands in.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import gp_tail as gt
from regions import Region
from sources import local_copy, run


def load(path: Path | None = None) -> pd.DataFrame:
    path = path or local_copy("sites/trentino_rain.csv.gz")
    if path is not None:
        return gt.read_frame(path)
    print("GP_TAIL_DATA is not set, so these sites are simulated.")
    return Region(shared=0.4, spread=0.04, memory=0.2, ragged=True).simulate(
        np.random.default_rng(1)
    )[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path)
    pooled = gt.fit_pooled(load(parser.parse_args().file), random_seed=1)
    fits = {"pooled": pooled, "alone": pooled.separate}
    levels = {name: each.return_level(100, per="year") for name, each in fits.items()}
    print(pooled, "Any one year exceeds these levels with a chance of 1 in 100:", sep="\n\n")
    print(pd.concat(levels, axis=1).round(1).to_string())
    print("Divergences:", int(pooled.idata.sample_stats["diverging"].sum()))


if __name__ == "__main__":
    run(main)
