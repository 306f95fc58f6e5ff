"""The 100-year flood of the Verde River near Camp Verde, Arizona, from daily mean flows.

Data: US Geological Survey. Any of its files of daily discharge will do.
"""

import argparse
from pathlib import Path

import pandas as pd

import gp_tail as gt
import usgs
from sources import local_copy, run

SITE = "09506000"
USGS = usgs.daily_discharge(SITE, since="1989-01-01")
CUBIC_METRES_IN = {usgs.CUBIC_FEET: 0.3048**3, "ft3/s": 0.3048**3, "m^3/s": 1.0, "m3/s": 1.0}


def load(path: Path | None = None) -> pd.Series:
    flow = USGS.read(gt.read_series, path or local_copy(f"downloads/usgs_{SITE}_verde_daily.rdb"))
    units = usgs.stated_units(flow)
    if units not in CUBIC_METRES_IN:
        raise gt.TailError(
            f"The column {flow.name!r} is in {units or 'unknown units'}, and this script needs a "
            "USGS file of discharge in ft^3/s or m^3/s. Read any other file with gt.read_series."
        )
    flow = (flow * CUBIC_METRES_IN[units]).rename("daily mean flow")
    flow.attrs["units"] = "m³/s"
    return flow


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, help="by default it is downloaded")
    fit = gt.fit(load(parser.parse_args().file), random_seed=1)
    print(fit, "Any one year exceeds the T-year flood (m³/s) with a chance of 1 in T:", sep="\n\n")
    print(fit.check_return_levels([2, 10, 50, 100]).round(1))


if __name__ == "__main__":
    run(main)
