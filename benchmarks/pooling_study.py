"""Measure the coverage of pooled fits, in simulation and on real tables of sites.

docs/pooling.md explains the designs. The tables are printed as Markdown.
"""

import argparse
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gp_tail as gt
from real_records import (
    KIND_OF_TABLE,
    LongRecord,
    add_folder_argument,
    as_one_record,
    table_of_sites,
)
from record_study import SHARE, Study
from shared_with_models import DAYS_A_YEAR, Floats, Region, run

YEARS = 100
CHANCE = 1 / (YEARS * DAYS_A_YEAR)
REGIONS = {
    "Independent": Region(0),
    "Independent, unequal": Region(0, spread=0.1, memory=0.5),
    "Some storms shared": Region(0.25, memory=0.5),
    "Half shared": Region(0.5),
    "Half shared, long storms": Region(0.5, memory=0.7),
    "Half shared, unequal": Region(0.5, spread=0.1, memory=0.5),
    "Nearly all shared": Region(0.9, memory=0.5),
    "Nearly all shared, unequal": Region(0.9, spread=0.1),
    "Gaussian field": Region(0.8, spread=0.05, memory=0.7, storms="normal"),
    "Short tails": Region(0.5, spread=0.05, gamma=-0.25),
    "Student margins": Region(0, gamma=0.25, margin="student"),
    "Ragged records": Region(0.5, spread=0.05, memory=0.5, ragged=True),
    "Three sites": Region(0.5, spread=0.1, sites=3),
    "One stray site": Region(0.5, stray=0.4),
}
# One short chain gives an interval's ends well enough for a count of misses.
SAMPLING: dict[str, Any] = {"chains": 1, "draws": 600}


def covered(table: pd.DataFrame, truth: Floats | float) -> float:
    inside = (table["lower"] <= truth) & (truth <= table["upper"])
    return np.nan if np.isnan(truth).any() else float(inside.mean())


def widths(table: pd.DataFrame) -> Floats:
    return (table["upper"] - table["lower"]).to_numpy()


def replicate(region: Region, rng: np.random.Generator) -> dict[str, float]:
    """One more site is simulated than is pooled, to try the prior for a new site on."""
    frame, shapes = replace(region, sites=region.sites + 1).simulate(rng)
    pooled = gt.fit_pooled(frame.iloc[:, :-1], random_seed=rng, **SAMPLING)
    new = gt.fit(frame.iloc[:, -1], prior=pooled.new_site_prior, sampler="direct", random_seed=rng)
    regional, levels = pooled.regional(), pooled.quantile(1 - CHANCE)
    truth, gamma = region.level(CHANCE, shapes), pooled.idata.posterior["gamma"].to_numpy()
    lower, upper = np.quantile(gamma, [0.025, 0.975], axis=(0, 1))
    annual = pooled.return_level(YEARS, per="year")
    shortfalls = pooled.expected_shortfall(1 - CHANCE)
    return {
        "worth": pooled.effective_sites,
        "regional gamma": covered(regional[:1], np.nan if region.stray else region.gamma),
        "spread": covered(regional[1:], region.spread or np.nan),
        "site's gamma": covered(pd.DataFrame({"lower": lower, "upper": upper}), shapes[:-1]),
        "level": covered(levels, truth[:-1]),
        "annual level": covered(annual, region.annual_level(YEARS, shapes)[:-1]),
        "shortfall": covered(shortfalls, region.shortfall(CHANCE, shapes)[:-1]),
        "new site": covered(new.quantile(1 - CHANCE), truth[-1]),
        "first site's level": covered(levels[:1], truth[0]),
        "width": np.median(widths(levels) / widths(pooled.separate.quantile(1 - CHANCE))),
        "warned": any(isinstance(warning, gt.PoolingWarning) for warning in pooled.warnings),
        "divergences": int(pooled.idata.sample_stats["diverging"].sum()),
    }


def simulation(replications: int, only: str | None) -> Iterator[tuple[str, pd.Series]]:
    for name, region in REGIONS.items():
        if only in (None, name):
            rng = np.random.default_rng(zlib.crc32(name.encode()))
            yield name, pd.DataFrame([replicate(region, rng) for _ in range(replications)]).mean()


def copies(replications: int) -> Iterator[tuple[str, pd.Series]]:
    """Widths of pooled intervals over those of each site alone. Near-copies have 2% of noise."""
    rng = np.random.default_rng(1)
    for name in ("Near-copies", "Independent"):
        rows = []
        for _ in range(replications):
            frame = Region(0, memory=0.5).simulate(rng)[0]
            if name == "Near-copies":
                frame[:] = frame.to_numpy()[:, :1] * rng.normal(1, 0.02, frame.shape)
            pooled = gt.fit_pooled(frame, random_seed=rng, chains=1, draws=2000)
            both = pooled, pooled.separate
            shape, alone = (widths(x.summary().xs("gamma", level=1)) for x in both)
            level, lone_level = (widths(x.quantile(1 - CHANCE)) for x in both)
            ratios = {
                "regional gamma": widths(pooled.regional())[0] / alone,
                "site's gamma": shape / alone,
                "level": level / lone_level,
            }
            rows.append({"worth": pooled.effective_sites, **pd.DataFrame(ratios).median()})
        yield name, pd.DataFrame(rows).mean()


def records(folder: Path | None, source: str, pieces: int) -> Iterator[tuple[str, pd.Series]]:
    """The design and the scores of record_study.py, with the same years taken at every site."""
    table, rng = table_of_sites(folder, source), np.random.default_rng(zlib.crc32(source.encode()))
    years = [year for _, year in table.groupby(table.index.year)]
    studies = {
        name: Study.of(LongRecord(name, "", "upper", False, source, series), None, rng)
        for name, series in table.items()
    }
    rows = []
    for _ in range(pieces):
        piece = [years[place] for place in rng.permutation(len(years))[: len(years) // SHARE]]
        pooled = gt.fit_pooled(as_one_record(piece), random_seed=rng, chains=1)
        for method, fits in (("pooled", pooled), ("separate", pooled.separate)):
            for name in fits:
                study, fit = studies[name], fits[name]
                answers = {"quantile": fit.quantile(1 - study.chances)}
                if "annual" in study.truths:
                    answers["annual"] = fit.return_level(study.periods, per="year")
                for target, answer in answers.items():
                    keys = {"target": target, "method": method, "name": name}
                    scores = study.scores(target, answer.to_numpy())
                    rows.append(keys | scores | {"worth": pooled.effective_sites})
    means = pd.DataFrame(rows).drop(columns="refused").groupby(["target", "method", "name"]).mean()
    for (target, method), found in means.groupby(["target", "method"]):
        ratios = found["score"].to_numpy() / means["score"][target, "separate"].to_numpy()
        extra = pd.Series({"ratio": np.exp(np.log(ratios).mean()), "sites": len(found)})
        yield f"{source}, {target}, {method}", pd.concat([found.mean(), extra])


def print_markdown(rows: Iterator[tuple[str, pd.Series]]) -> None:
    for number, (name, row) in enumerate(rows):
        if not number:
            print("| | " + " | ".join(row.index) + " |\n" + "|---" * (row.size + 1) + "|")
        cells = ["" if np.isnan(value) else f"{value:.3f}" for value in row]
        print("| " + " | ".join([name, *cells]) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("design", choices=["simulation", "copies", *KIND_OF_TABLE])
    add_folder_argument(parser)
    parser.add_argument("--replications", type=int, help="regions of each kind, or pieces")
    parser.add_argument("--region", choices=list(REGIONS), help="one simulated region only")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gt.TailWarning)
    if options.design == "simulation":
        print_markdown(simulation(options.replications or 120, options.region))
    elif options.design == "copies":
        print_markdown(copies(options.replications or 12))
    else:
        print_markdown(records(options.folder, options.design, options.replications or 24))


if __name__ == "__main__":
    run(main)
