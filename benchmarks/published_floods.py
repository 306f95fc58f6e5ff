"""Published flood studies beside our fits, with the time and the divergences of NUTS.

    GP_TAIL_DATA=... python benchmarks/published_floods.py

Every prior is flat unless the case names one, and years count as independent, as in those studies.
"""

import math
import os
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import gp_tail as gt

FLAT = gt.Prior("flat")
# The low floods that Bulletin 17C censors. Santa Cruz's threshold is left to the test.
BULLETIN: dict[str, Any] = {
    "moose": None, "orestimba": 782, "back_creek": 2000, "arkansas": None, "bear_creek": 1200,
    "santa_cruz": "mgbt", "american": None,
}  # fmt: skip


class Study(NamedTuple):
    """`published` has the 100-year flood and the ends of its 90% interval, if there is one."""

    name: str
    peaks: Any
    options: dict[str, Any]
    published: list[float]

    def fitted(self, **options: Any) -> gt.MaximaFit:
        usual: dict[str, Any] = {"prior": FLAT, "adjustment": "none", "random_seed": 1}
        return gt.fit_maxima(self.peaks, **usual | self.options | options)


def record_of(folder: Path, site: str) -> tuple[pd.Series, list[gt.Historical]]:
    """The gauged peaks, and the history. A flood in no period is a period of its own."""
    rows = pd.read_csv(folder / "peaks.csv").query("site == @site")
    gauged, old = rows[rows["kind"] == "exact"], rows[rows["kind"] != "exact"]
    floods = {int(x["year"]): (x["lower"], x["upper"]) for x in old.to_dict("records")}
    periods = []
    for x in (
        pd.read_csv(folder / "perception_thresholds.csv").query("site == @site").to_dict("records")
    ):
        # A period with gauged years gives the least flood that the gauge could see.
        if not gauged["year"].between(x["start"], x["end"]).any():
            own = {
                year: floods.pop(year) for year in list(floods) if x["start"] <= year <= x["end"]
            }
            periods.append(
                gt.Historical(
                    x["start"], x["end"], x["threshold"], own, unlisted=x["n_unlisted_above"]
                )
            )
    periods += [gt.Historical(year, year, floods={year: size}) for year, size in floods.items()]
    peaks = gauged["value"].rename("peak flow")
    return peaks.set_axis(gauged["year"].astype(int)) if gauged[
        "year"
    ].notna().all() else peaks.reset_index(drop=True), periods


def studies(folder: Path) -> Iterator[Study]:
    table = pd.read_csv(folder / "published_quantiles.csv").query("return_period == 100")

    def published(site: str, case: str) -> list[float]:
        rows = table[(table["site"] == site) & table["case"].str.fullmatch(case)]
        return list(rows[["estimate", "lower", "upper"]].iloc[0])

    peaks, history = record_of(folder, "kamp")
    expert = replace(FLAT, return_levels={500: gt.Normal(480, 80)})
    for case in table.loc[table["site"] == "kamp", "case"].unique():
        options = {
            "historical": history if "history" in case else None,
            "prior": expert if "prior" in case else FLAT,
        }
        name = f"Kamp to {case[2:6]}{', with ' * ('+' in case)}{' and '.join(case.split('+')[1:])}"
        yield Study(
            name, peaks.loc[: int(case[2:6])], options, published("kamp", case.replace("+", r"\+"))
        )
    peaks, _ = record_of(folder, "wimmera")
    yield Study("Wimmera", peaks, {}, published("wimmera", "ex6a.*"))
    yield Study("Wimmera, censored", peaks, {"censor_below": 54.4}, published("wimmera", "ex6b.*"))
    (peaks, history), lp3 = record_of(folder, "hunter"), {"distribution": "lp3"}
    yield Study("Hunter", peaks, lp3, published("hunter", "ex3.*"))
    yield Study(
        "Hunter, with history", peaks, lp3 | {"historical": history}, published("hunter", "ex4.*")
    )
    regional = {"prior": gt.Prior(skew=gt.Normal(0, 0.3))}
    yield Study("Hunter, with a regional skew", peaks, lp3 | regional, published("hunter", "ex5.*"))
    levels = pd.read_csv(folder / "b17c_lp3_moments.csv", index_col="site")["derived_q100"]
    for site, limit in BULLETIN.items():
        peaks, history = record_of(folder, site)
        chosen = lp3 | {"historical": history, "censor_below": limit}
        yield Study(
            site.replace("_", " ").title(), peaks, chosen, [levels[site], math.nan, math.nan]
        )


def shown(median: float, lower: float, upper: float) -> str:
    return f"{median:,.0f}" + ("" if math.isnan(lower) else f" ({lower:,.0f} to {upper:,.0f})")


def main() -> None:
    warnings.simplefilter("ignore", gt.TailWarning)
    print("| Case | Published | Ours | Divergences in five fits | Seconds a fit |")
    for study in studies(Path(os.environ["GP_TAIL_DATA"], "floods")):
        ours = study.fitted(sampler="direct", draws=50_000).return_level(100, prob=0.9).iloc[0]
        times, divergences = [], 0
        for seed in range(5):
            start = time.perf_counter()
            fit = study.fitted(random_seed=seed)
            times.append(time.perf_counter() - start)
            divergences += int(fit.idata.sample_stats["diverging"].sum())
        cells = (
            study.name,
            shown(*study.published),
            shown(*ours),
            divergences,
            f"{sorted(times)[2]:.2f}",
        )
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
