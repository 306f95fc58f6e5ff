"""Measure pooled fits of annual maxima, and predictions for sites that have no gauge.

docs/pooling-coverage.md explains the designs. The tables are printed as Markdown.
"""

import argparse
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import gp_tail as gt
from gp_tail.tail.shape_priors import USUAL_SHAPES
from real_records import add_folder_argument
from record_peers import gev_by_l_moments
from shared_with_models import DAYS_A_YEAR, Catchments, Region, run

QUICKLY: dict[str, Any] = {"draws": 600, "chains": 1, "random_seed": 0}
SEEN_YEARS, FEWEST_SITES, FEWEST_UNSEEN, NEW_SITES = 12, 12, 20, 10
CATCHMENTS = {
    "Independent": Catchments(0),
    "Half shared": Catchments(0.5),
    "Nearly all shared": Catchments(0.9),
    "Half shared, 12 years": Catchments(0.5, years=12),
    "Nearly all shared, 12 years": Catchments(0.9, years=12),
    "Half shared, no scatter": Catchments(0.5, (0, 0, 0)),
    "Half shared, wide scatter": Catchments(0.5, (0.8, 0.3, 0.15)),
    "Neighbours share, 0.6": Catchments(0.6, storms="nearby"),
    "Gaussian, 0.7, short tails": Catchments(0.7, gamma=-0.25, variation=0.1, storms="normal"),
    "Dry years, heavy tails": Catchments(0.3, gamma=0.35, variation=1.3),
    "Ragged, 2 to 50 years": Catchments(0.5, years=50, ragged=True),
    "Six sites": Catchments(0.5, sites=6),
}
SERIES = {
    "Independent": Region(0, 0.05, sites=12, years=15),
    "Half shared, long storms": Region(0.5, 0.05, 0.5, sites=12, years=15),
    "Nearly all shared": Region(0.9, 0.05, sites=12, years=15),
}


class RealRegion(NamedTuple):
    """`daily` is the table that the maxima came from, if that is at hand."""

    group: str
    name: str
    maxima: pd.DataFrame
    sites: pd.DataFrame
    location: str
    kind: str
    daily: pd.DataFrame | None = None


def real_regions(folder: Path) -> Iterator[RealRegion]:
    def table(name: str, **options: Any) -> pd.DataFrame:
        return pd.read_csv(folder / name, index_col=0, **options)

    daily = table("sites/trentino_rain.csv.gz", parse_dates=True)
    years, sites = daily.groupby(daily.index.year), table("sites/trentino_rain_stations.csv")
    maxima = years.max().where(years.count() >= 0.9 * DAYS_A_YEAR)
    yield RealRegion("Trentino", "Trentino", maxima, sites, "elev", "rainfall", daily)
    flows = table("regions/us_hcdn_annual_max_cfs.csv.gz")
    sites = table("regions/us_hcdn_stations.csv", dtype={"station": str, "huc02": str})
    for name, own in sites.groupby(sites["huc02"].str.lstrip("0")):
        if len(own) >= FEWEST_SITES:
            formula = "log(drainage_km2)"
            yield RealRegion("US rivers", name, flows[own.index], own, formula, "streamflow")
    heat = table("regions/ushcn_summer_max_temperature.csv.gz")
    for name, own in table("regions/ushcn_stations.csv", dtype={"station.id": str}).groupby(
        "state"
    ):
        if len(own) >= FEWEST_SITES:
            formula = "elevation + lat"
            yield RealRegion("US heat", name, heat[own.index], own, formula, "temperature")


def holds(table: pd.DataFrame, truth: Any) -> float:
    truth = np.asarray(truth)
    return float(np.mean((table["lower"] <= truth) & (truth <= table["upper"])))


def simulation(arguments: argparse.Namespace) -> pd.DataFrame:
    def one(region: Catchments, rng: np.random.Generator) -> dict[str, float]:
        (maxima, truth), others = region.simulate(rng), region.parameters(NEW_SITES, rng)
        fit = gt.fit_pooled(maxima, location="log(area)", sites=truth, **QUICKLY)
        truth, new = truth.loc[fit.sites], fit.predict(others)
        found = {}
        for name, asked, known in (("Gauged", fit, truth), ("New", new, others)):
            for years in (2, 10, 100):
                level = region.level(1 / years, known)
                found[f"{name}, {years}"] = holds(asked.return_level(years), level)
            chances = (np.arange(2000)[:, None] + 0.5) / 2000 * 0.02
            mean = region.level(chances, known).mean(axis=0)
            found[f"{name}, shortfall"] = holds(asked.expected_shortfall(0.98), mean)
        slope = fit.coefficients().loc[[("log_location", "log(area)")]]
        return found | {
            "Slope": holds(slope, 0.75),
            "Regional γ": holds(fit.regional().loc[["gamma"]], region.gamma),
            "Stray": any(isinstance(x, gt.PoolingWarning) for x in fit.warnings),
            "Diverged": bool(fit.idata.sample_stats["diverging"].any()),
        }

    return _replicated(CATCHMENTS, one, arguments.replications)


def series(arguments: argparse.Namespace) -> pd.DataFrame:
    def one(region: Region, rng: np.random.Generator) -> dict[str, float]:
        frame, shapes = region.simulate(rng)
        count, shapes = region.sites, np.append(shapes, rng.normal(0.1, region.spread, NEW_SITES))
        area = np.exp(rng.uniform(2, 9, shapes.size))
        sizes, scales = area**0.75 * rng.lognormal(0, 0.3, area.size), np.arange(area.size) + 1

        def flow(level: Any, sites: slice) -> Any:
            """The region's own scales differ, and are taken out."""
            return sizes[sites] * (1 + (level - 10) / scales[sites])

        fit = gt.fit_pooled(
            flow(frame, slice(count)), location="log(area)", sites={"area": area[:count]}, **QUICKLY
        )
        new, chance = fit.predict({"area": area[count:]}), 1 / (100 * DAYS_A_YEAR)
        truths = {
            "Annual, 10": (new.return_level(10, per="year"), region.annual_level(10, shapes)),
            "Annual, 100": (new.return_level(100, per="year"), region.annual_level(100, shapes)),
            "Level, 100": (new.return_level(100), region.level(chance, shapes)),
            "Shortfall": (new.expected_shortfall(1 - chance), region.shortfall(chance, shapes)),
        }
        others = slice(count, None)
        return {name: holds(x, flow(y[others], others)) for name, (x, y) in truths.items()}

    return _replicated(SERIES, one, arguments.replications)


def _replicated(regions: dict[str, Any], one: Callable[..., Any], count: int) -> pd.DataFrame:
    rows = {
        name: pd.DataFrame(
            one(region, np.random.default_rng([zlib.crc32(name.encode()), x])) for x in range(count)
        ).mean()
        for name, region in regions.items()
    }
    return pd.DataFrame(rows).T


def ungauged(arguments: argparse.Namespace) -> pd.DataFrame:
    """Each site is left out in turn. A region's figures are printed as soon as it is done."""
    rows = []
    for region in real_regions(arguments.folder):
        tables = {region.group: region.maxima, f"{region.group}, daily": region.daily}
        for group, table in ((x, y) for x, y in tables.items() if y is not None):
            own = pd.DataFrame(_left_out(region, table, site) for site in table)
            print(group, region.name, len(own), own.mean().round(3).tolist(), flush=True)
            rows.append(own.assign(group=group))
    groups = pd.concat(rows).groupby("group", sort=False)
    return groups.mean().assign(Width=np.exp(groups["Width"].mean()), Sites=groups.size())


def _left_out(region: RealRegion, table: pd.DataFrame, site: str) -> dict[str, float]:
    """The site's own 10-year level is a noisy truth, so it is found in two ways."""
    others, own = table.drop(columns=site), region.maxima[site].dropna().to_numpy()
    fit = gt.fit_pooled(others, location=region.location, sites=region.sites, **QUICKLY)
    new = fit.predict(region.sites.loc[[site]])
    level, by_rank = (
        new.return_level(10, per="year"),
        np.quantile(own, 0.9, method="median_unbiased"),
    )
    return {
        "By rank": holds(level, by_rank),
        "By a GEV": holds(level, stats.genextreme(*gev_by_l_moments(own)).isf(0.1)),
        "Width": np.log(level["upper"] / level["lower"]).item(),
        "Too low": float(level["median"].item() < by_rank),
    }


def unseen_years(arguments: argparse.Namespace) -> pd.DataFrame:
    """The same 12 years are drawn for a whole region, among those that most of its sites have."""
    rows = []
    for region in real_regions(arguments.folder):
        rng, maxima = np.random.default_rng(zlib.crc32(region.name.encode())), region.maxima
        usual = maxima.index[maxima.notna().mean(axis=1) >= 0.8]
        for _ in range(arguments.replications * (5 if region.group == "Trentino" else 1)):
            seen = maxima.loc[np.sort(rng.choice(usual, SEEN_YEARS, replace=False))]
            unseen = maxima.drop(seen.index)
            seen = seen.loc[:, seen.notna().all() & (unseen.count() >= FEWEST_UNSEEN)]
            if seen.shape[1] >= FEWEST_SITES // 2:
                rows += [{"group": region.group, **each} for each in _losses(region, seen, unseen)]
    means = pd.DataFrame(rows).groupby(["group", "method"], sort=False).mean()
    fixed = means["loss"].xs("GEV, fixed shape", level="method")
    return means.assign(loss=means["loss"].div(fixed, level="group"))


def _losses(region: RealRegion, seen: pd.DataFrame, unseen: pd.DataFrame) -> Iterator[Any]:
    def alone(shape: float | None) -> pd.Series:
        return seen.apply(
            lambda x: stats.genextreme(*gev_by_l_moments(x.to_numpy(), shape)).isf(0.01)
        )

    def pooled(prior: str | None) -> pd.Series:
        options = {"location": region.location, "sites": region.sites, "prior": prior, **QUICKLY}
        return gt.fit_pooled(seen, **options).return_level(100)["median"].droplevel("years")

    levels = {
        "GEV": alone(None),
        "GEV, fixed shape": alone(USUAL_SHAPES[region.kind].mean),
        "Pooled": pooled(None),
        "Pooled, named prior": pooled(region.kind),
    }
    for site in levels["Pooled"].index:
        # In units of the whole record's mean absolute deviation, which one flood cannot rule.
        whole = region.maxima[site].dropna()
        unit = (whole - whole.median()).abs().mean()
        for method, level in levels.items():
            over = (unseen[site].dropna() - level[site]) / unit
            loss = np.maximum(0.99 * over, -0.01 * over).mean()
            yield {"method": method, "loss": loss, "exceeded": 100 * (over > 0).mean()}


def speed(arguments: argparse.Namespace) -> pd.DataFrame:
    rows = {}
    for name, shared in {
        "With imports and compilation": 0.5,
        "Independent": 0,
        "Shared": 0.9,
    }.items():
        maxima, truth = Catchments(shared, sites=200, years=70).simulate(np.random.default_rng(0))
        start = time.process_time()
        fit = gt.fit_pooled(maxima, location="log(area)", sites=truth, random_seed=0)
        seconds, summary = time.process_time() - start, fit.summary()
        rows[name] = {
            "processor seconds": seconds,
            "divergences": int(fit.idata.sample_stats["diverging"].sum()),
            "r_hat": summary["r_hat"].max(),
            "ess_bulk": summary["ess_bulk"].min(),
        }
    return pd.DataFrame(rows).T


STUDIES = {x.__name__: x for x in (simulation, series, ungauged, unseen_years, speed)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--replications", type=int, default=40)
    add_folder_argument(parser)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gt.TailWarning)
    table = STUDIES[arguments.study](arguments).round(3).reset_index()
    for row in (table.columns, ["---"] * table.shape[1], *table.to_numpy()):
        print(f"| {' | '.join(map(str, row))} |")


if __name__ == "__main__":
    run(main)
