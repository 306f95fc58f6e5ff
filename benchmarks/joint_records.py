"""`fit_joint` on real records: two buoys' contours, and Miami's rain and sea level.

    python benchmarks/joint_records.py

It needs GP_TAIL_DATA. It also times a contour of ten hourly years, from the table to the curve.
"""

import os
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull

import gp_tail as gt

SEA_STATE, YEARS = ["hs_m", "tz_s"], 20
LEVELS = {"rain_in": [1, 2, 3, 4, 5], "sea_level_ft": [2.8, 3.0, 3.3, 3.6, 4.0]}


def judged(contour: Any, later: pd.DataFrame) -> dict[str, float]:
    """With the share of the later years that pass a line touching it, over 36 directions."""
    angles, points = np.radians(np.arange(0, 360, 10)), later.to_numpy()
    normals = np.array([np.cos(angles), np.sin(angles)]) / points.std(axis=0)[:, None]
    yearly = pd.DataFrame(points @ normals, later.index).resample("YS").max().dropna()
    sides = ConvexHull(contour).equations
    is_outside = (points @ sides[:, :2].T + sides[:, 2] > 0).any(axis=1)
    return contour.max().to_dict() | {
        "hours outside": is_outside.sum(),
        "years past a line": (yearly > (contour.to_numpy() @ normals).max(axis=0)).mean().mean(),
    }


def buoy(folder: Path, name: str) -> None:
    table = pd.read_csv(folder / f"ec_benchmark_{name}.csv.gz", index_col=0, parse_dates=True)
    early, later = (table.loc[table["part"] == x, SEA_STATE] for x in ("provided", "retained"))
    rows: dict[str, Any] = {}
    for label, prior in {"default": None, "waves": {"hs_m": "waves"}}.items():
        start = time.perf_counter()
        joint = gt.fit_joint(early, prior=prior, random_seed=0)
        contour = joint.contour(YEARS)
        seconds = time.perf_counter() - start
        rows |= {f"{label}, {x}": judged(contour[x], later) for x in ("median", "lower", "upper")}
        by_hour = joint.contour(YEARS, per="observation")["median"]
        rows[f"{label}, per observation"] = judged(by_hour, later)
        print(f"Buoy {name}, {label} prior: the fit and its contour took {seconds:.1f} s.")
    teams = pd.read_csv(folder / "ec_benchmark_team_contour_maxima.csv")
    teams = teams[(teams["dataset"] == name) & (teams["return_period"] == YEARS)]
    reaches = teams[[f"max_{x}" for x in SEA_STATE]].set_axis(SEA_STATE, axis=1)
    rows |= {f"{len(teams)} teams, {x}": reaches.agg(x).to_dict() for x in ("min", "median", "max")}
    rows |= {"largest, early": early.max().to_dict(), "largest, later": later.max().to_dict()}
    print(pd.DataFrame(rows).T.round(3).to_string(), end="\n\n")


def miami(folder: Path) -> None:
    frame = gt.read_frame(folder / "miami_s22_daily.csv.gz", list(LEVELS))
    for window in (0, 1):
        joint = gt.fit_joint(frame, window=window, prior={"rain_in": "rainfall"}, random_seed=0)
        print(f"Miami, with a window of {window} days, on {joint.n:,} days")
        print(joint.check_counts(LEVELS).round(3).to_string(), end="\n\n")


def main() -> None:
    folder = Path(os.environ["GP_TAIL_DATA"], "joint")
    warnings.simplefilter("ignore", gt.TailWarning)
    miami(folder)
    for name in "AB":
        buoy(folder, name)


if __name__ == "__main__":
    main()
