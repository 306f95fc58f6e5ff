"""Grids of annual maxima: their coverage, and their distance from `fit_maxima` on real tables."""

import argparse
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray
from scipy import signal, stats

import gp_tail as gt

# Each has its years, shape, correlation of successive years, link, and slope for a degree.
CLIMATES = {
    "Rain, 60 years": (60, 0.1, 0.0, "log", 0.07),
    "Heat, 60 years": (60, -0.2, 0.0, "identity", 8.0),
    "Floods in runs, 60 years": (60, 0.2, 0.3, "log", 0.15),
    "No change, 30 years": (30, 0.0, 0.0, "identity", 0.0),
}
TABLES = "us_hcdn_annual_max_cfs", "ushcn_summer_max_temperature"
MU, SIGMA, WARMING = 30.0, 8.0, 1.2
QUIETLY: dict[str, Any] = {"workers": 1, "progressbar": False}


def coverage(count: int) -> None:
    """The risk ratio is of each cell's own 20-year level, as it was before the warming."""
    for seed, (name, (years, gamma, correlation, link, slope)) in enumerate(CLIMATES.items()):
        index = pd.RangeIndex(2021 - years, 2021, name="year")
        warming = pd.DataFrame({"warming": WARMING * np.linspace(0, 1, years) ** 2}, index)

        def law(x: Any, gamma: float = gamma, link: str = link, slope: float = slope) -> Any:
            if link == "log":
                return stats.genextreme(-gamma, MU * np.exp(slope * x), SIGMA * np.exp(slope * x))
            return stats.genextreme(-gamma, MU + slope * x, SIGMA)

        noise = np.random.default_rng(seed).standard_normal((years + 50, count))
        normal = signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=0)
        chances = stats.norm.cdf(normal[50:])
        steady = pd.DataFrame(law(0).ppf(chances), index)
        constant = gt.fit_many(steady, years=100, random_seed=seed, **QUIETLY)
        options: dict[str, Any] = {"location": "warming", "covariates": warming, "link": link}
        result = gt.fit_many(
            pd.DataFrame(law(warming.to_numpy()).ppf(chances), index), years=[20, 100],
            at={"warming": WARMING}, versus={"warming": 0}, random_seed=seed, **options, **QUIETLY,
        )  # fmt: skip
        own = result.sel(years=20)
        now, before, value = law(WARMING), law(0), own["value"].values
        with np.errstate(divide="ignore"):
            ratio = now.sf(value) / before.sf(value)
        shares = {
            "steady level": _held(constant["return_level"].sel(years=100), before.isf(0.01)),
            "level": _held(result["return_level"].sel(years=100), now.isf(0.01)),
            "risk ratio": _held(own["risk_ratio"], ratio),
            "change": _held(own["intensity_change"], value - before.isf(now.sf(value))),
            "failed": float((result["status"] == "failed").mean()),
        }
        print(name, {key: f"{share:.1%}" for key, share in shares.items()}, flush=True)


def _held(answer: xarray.DataArray, truth: Any) -> float:
    lower, upper = (answer.sel(statistic=end).values for end in ("lower", "upper"))
    return float(np.mean((lower <= truth) & (truth <= upper)))


def beside_fit_maxima(folder: Path, count: int) -> None:
    """Errors in the median and the ends, as shares of the width of an interval of 20,000 draws."""
    for name in TABLES:
        table = gt.read_frame(folder / "regions" / f"{name}.csv.gz")
        table = table.iloc[:, :: table.shape[1] // count]
        for location in (None, "trend"):
            at = None if location is None else 2000
            exact = np.array([
                gt.fit_maxima(column, location, sampler="direct", draws=5000, random_seed=1)
                .return_level(100, at=at).to_numpy()[0]
                for _, column in table.items()
            ])  # fmt: skip
            for sampler in ("quadrature", "direct"):
                options: dict[str, Any] = {"location": location, "at": at, "sampler": sampler}
                found = gt.fit_many(table, years=100, random_seed=0, **options, **QUIETLY)
                errors = found["return_level"].values[:, 0] - exact
                errors = np.abs(errors) / np.ptp(exact, axis=1, keepdims=True)
                print(name, len(exact), location, sampler, errors.mean(axis=0).round(4), flush=True)


def held_out(folder: Path) -> None:
    """How often the odd years pass the 20-year level of the even ones."""
    for name in TABLES:
        table = gt.read_frame(folder / "regions" / f"{name}.csv.gz")
        result = gt.fit_many(table[::2], years=20, random_seed=0, **QUIETLY)
        others, levels = table[1::2], result["return_level"].values[:, 0]
        shares = [(others > each).sum().sum() / others.count().sum() for each in levels.T]
        print(name, result["status"].to_series().value_counts().to_dict(), np.round(shares, 3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=1000)
    parser.add_argument("--stations", type=int, default=40)
    given = parser.parse_args()
    warnings.simplefilter("ignore", gt.TailWarning)
    if folder := os.environ.get("GP_TAIL_DATA"):
        beside_fit_maxima(Path(folder), given.stations)
        held_out(Path(folder))
    coverage(given.cells)


if __name__ == "__main__":
    main()
